"""Traffic counts as points, and on lines that lie on top of each other."""

import pytest
from kit import column, lines, north, points, positions, refusal, run
from pytest import approx

STARTS = range(0, 300, 50)
LEGS, SPURS = [north(a, a + 50) for a in STARTS], [[(0, a), (9, a)] for a in STARTS]
COUNTS = [1000.0 + 10 * a for a in STARTS]
FIT = {"FLOWS": lines(LEGS), "COUNT_FIELD": "aadt"}


def counted(result):
    return sorted(count for count in column(result["OUTPUT_ROADS"], "count") if count)


def test_points_give_the_fit_of_the_same_counts_on_the_lines():
    on_lines = run("fitflows", ROADS=lines(LEGS + SPURS, aadt=COUNTS + [None] * 6), **FIT)
    spots = [(side, a + 20) for side in (0.01, -0.01) for a in STARTS] + [(5, 25)]
    rows = points(spots, aadt=[share * count for share in (0.7, 0.3) for count in COUNTS] + [9e4])
    result = run("fitflows", "OUTPUT_ROADS", ROADS=lines(LEGS + SPURS), COUNTS=rows, **FIT)
    assert counted(result) == approx(COUNTS) and result.warned("1 of 13 rows", "left out")
    assert column(result["OUTPUT"], "volume") == approx(column(on_lines["OUTPUT"], "volume"), rel=0.01)


@pytest.mark.parametrize("beside", [[(0.005, 1.0)], [(0.005, 0.5), (0.005, 0.5)], [(-0.005, 0.5), (0.045, 0.5)]])
def test_a_dual_carriageway_shares_a_count_for_both_directions(beside):
    back = [[(0, a + 50), (0.04, a + 49), (0.04, a + 1), (0, a)] for a in STARTS]
    roads = lines(LEGS + back + SPURS, way=["F"] * 12 + ["B"] * 6)
    rows = points(
        [(x, a + 20) for x, _ in beside for a in STARTS],
        aadt=[share * count for _, share in beside for count in COUNTS],
    )
    result = run("fitflows", "OUTPUT_ROADS", ROADS=roads, DIRECTION_FIELD="way", COUNTS=rows, **FIT)
    assert counted(result) == approx(sorted([count / 2 for count in COUNTS] * 2))
    assert result["TOTAL_VOLUME"] == approx(sum(COUNTS) / 2, rel=0.03)


@pytest.mark.parametrize("shares", [(1, None), (None, 1), (0.4, 0.6)])
def test_a_count_belongs_to_the_link_whichever_stacked_line_carries_it(shares):
    aadt = [share and share * count for share in shares for count in COUNTS] + [None] * 6
    result = run("fitflows", "OUTPUT_ROADS", ROADS=lines(LEGS + [leg[::-1] for leg in LEGS] + SPURS, aadt=aadt), **FIT)
    assert counted(result) == approx(COUNTS) and result.warned("on top of each other") == all(shares)


def test_walks_follow_counts_at_points():
    roads, walks = (
        lines([*LEGS, north(0, -50), north(-50, -300)], n=[9] * 6 + [0, 0]),
        {"MAX_DISTANCE": 90, "ATTEMPTS": 200},
    )
    rows = points(north(*(a + 9 for a in STARTS), -20, -99), aadt=[9] * 6 + [0, 0])
    found = [
        run("routenodecoverage", ROADS=roads, **walks, **given)
        for given in ({"FLOW_FIELD": "n"}, {"COUNTS": rows, "FLOW_FIELD": "aadt"})
    ]
    assert positions(found[0]["OUTPUT"]) == positions(found[1]["OUTPUT"]) != []
    assert "FLOW_FIELD must name" in refusal("routenodecoverage", ROADS=roads, COUNTS=rows, **walks)
