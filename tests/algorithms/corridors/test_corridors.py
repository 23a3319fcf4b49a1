"""Spacing rules, on corridors worked out by hand, against brute force, and on real networks."""

import itertools
import random

import pytest
from kit import column, corridor, data, lines, north, points, positions, refusal, rows, run
from pytest import approx
from qgis.core import QgsVectorLayer


def named(**places):
    return points(list(places.values()), name=list(places))


def gaps(result, output="OUTPUT"):
    """Each as its length, the set of its stations' names, and whether it is open."""
    found = [
        (round(row["length"]), {row["from_name"], row["to_name"]} - {None}, row["open"]) for row in rows(result[output])
    ]
    assert [f.geometry().length() / 1000 for f in result[output].getFeatures()] == approx(
        column(result[output], "length"), 1e-3
    )
    return sorted(found, key=lambda gap: (-gap[0], sorted(gap[1])))


@pytest.mark.parametrize("seed", range(3))
def test_pieces_in_any_order_and_direction_and_a_dead_end(seed):
    dice = random.Random(seed)
    pieces = [north(a, a + 25)[:: dice.choice([1, -1])] for a in dice.sample(range(0, 250, 25), 10)]
    roads = lines(pieces, ref=[dice.choice(["A 1", "a1"]) for _ in pieces])
    result = run(
        "findgaps", "OUTPUT_ROADS", ROADS=roads, CORRIDOR_FIELD="ref", EXISTING=named(a=(0, 20), b=(1, 80), c=(0, 170))
    )
    assert gaps(result) == [(90, {"b", "c"}, 0), (80, {"c"}, 1)]
    assert (result["GAP_COUNT"], result["LONGEST_GAP"], result["COMPLIANT_PERCENT"]) == approx((2, 90, 32))
    assert sum(row["length"] for row in rows(result["OUTPUT_ROADS"]) if row["complies"]) == approx(80)


def test_a_ring_road():
    square = [(0, 0), (40, 0), (40, 40), (0, 40), (0, 0)]
    for ring in (lines(list(zip(square, square[1:]))), lines([square])):
        assert gaps(run("findgaps", ROADS=ring, EXISTING=named(a=(10, 0), b=(40, 20)))) == [(110, {"a", "b"}, 0)]
        assert gaps(run("findgaps", ROADS=ring, EXISTING=named(a=(1, -1)))) == [(160, {"a"}, 0)]
        assert gaps(run("findgaps", ROADS=ring)) == [(160, set(), 0)]
        assert run("fillgaps", ROADS=ring, SITE_SPACING=5)["STATION_COUNT"] == 3


@pytest.mark.parametrize("field", ["ref", None])
def test_a_corridor_that_ends_on_another_runs_on_to_the_nearest_station(field):
    roads = {"ROADS": lines([north(0, 50, 100), [(0, 50), (70, 50)]], ref=["A1", "A2"]), "CORRIDOR_FIELD": field}
    result = run("findgaps", **roads, EXISTING=named(south=(0, 20), north=(0, 70), east=(45, 50)))
    assert gaps(result) == [(65, {"east", "north"}, 0)]
    assert result["COMPLIANT_PERCENT"] == approx(100 * 125 / 170, 1e-3)
    assert not gaps(run("findgaps", **roads, EXISTING=named(south=(0, 20), north=(0, 60), east=(45, 50))))


def test_a_number_is_followed_round_a_corner_and_a_road_without_one_leads_to_a_station():
    roads = lines([north(0, 50), [(0, 50), (50, 50)], north(50, 150), [(0, 10), (2, 10)]], ref=["A1", "A1", None, ""])
    result = run("findgaps", ROADS=roads, CORRIDOR_FIELD="ref", EXISTING=named(a=(2, 10), b=(40, 50), c=(0, 60)))
    assert (gaps(result), column(result["OUTPUT"], "corridor")) == ([(80, {"a", "b"}, 0)], ["A1"])


@pytest.mark.parametrize("tip", [0, 0.015])
def test_a_service_area_serves_one_carriageway(tip):
    up = [(tip, 0), (0.015, 1), (0.015, 49), (0.015, 51), (0.015, 99), (tip, 100)]
    slip = [up[2], (0.1, 50), up[3]]
    roads = {"ROADS": lines([up, [(-x, y) for x, y in up[::-1]], slip], way=["yes"] * 3), "DIRECTION_FIELD": "way"}
    result = run("findgaps", **roads, EXISTING=named(services=(0.12, 50)))
    assert (gaps(result), result["COMPLIANT_PERCENT"]) == ([(100, set(), 1)], approx(50))
    assert result.warned("in straight lines")
    assert not gaps(run("findgaps", **roads, EXISTING=named(services=(0.12, 50)), ACCESS=1))
    assert gaps(run("findgaps", **roads, EXISTING=named(s=(0.12, 50)), MAX_SPACING=50)) == [
        (100, set(), 1),
        (51, {"s"}, 1),
    ]


def test_stations_that_are_too_weak_or_too_far():
    roads = lines([north(0, 50, 100), [(0, 50), (2, 50), (2, 52)]], ref=["A1", None])

    def count(place, kw=600, point=150, **rule):
        station = points([place], kw=[kw], max_kw=[point])
        fields = {"CORRIDOR_FIELD": "ref", "KW_FIELD": "kw", "POINT_KW_FIELD": "max_kw"}
        return run("findgaps", ROADS=roads, EXISTING=station, **fields, **rule)["GAP_COUNT"]

    assert [count((0, 50), kw, point, RULE=2) for kw, point in ((600, 150), (599, 150), (600, 149), (None, 150))] == [
        0,
        1,
        1,
        1,
    ]
    assert (count((2, 50.9)), count((2, 51.1)), count((2, 51.1), MAX_ACCESS=3.2), count((-3.1, 50))) == (0, 1, 0, 1)
    assert (count((1.6, 50), RULE=6), count((1.7, 50), RULE=6), count((1.6, 50), RULE=6, UNIT=1)) == (0, 1, 0)


def test_settings_that_contradict_each_other():
    study = {"ROADS": corridor(0, 100, ref=[" "]), "EXISTING": points(north(50))}
    assert "MAX_SPACING is also given as 40" in refusal("findgaps", **study, RULE=1, MAX_SPACING=40)
    assert "KW_FIELD is empty" in refusal("fillgaps", **study, MIN_KW=100)
    assert "CORRIDOR_FIELD is empty for every road" in refusal("findgaps", **study, CORRIDOR_FIELD="ref")


def test_a_gap_that_cannot_be_closed_is_made_as_short_as_it_can_be():
    result = run(
        "fillgaps",
        "OUTPUT_GAPS",
        ROADS=corridor(0, 200),
        CANDIDATES=named(a=(0, 30), b=(0, 50), c=(0, 150), d=(0, 170)),
    )
    assert (positions(result["OUTPUT"]), gaps(result, "OUTPUT_GAPS")) == (north(50, 150), [(100, {"b", "c"}, 0)])
    assert result.warned("1 gaps cannot be closed")


def too_long(main, branch, junction, ends, spacing):
    """The gaps of a road with one branch, from the distances of the stations along each."""
    marks = [0, *sorted(main), ends[0]]
    ahead = min((abs(at - junction) for at in main), default=max(junction, ends[0] - junction))
    side = [-ahead, *sorted(branch), ends[1]]
    return [(road, a, b) for road, at in enumerate((marks, side)) for a, b in zip(at, at[1:]) if b - a > spacing]


@pytest.mark.parametrize("seed", range(14))
def test_filling_equals_brute_force(seed):
    dice = random.Random(seed)
    ends, spacing, junction = (dice.choice([50, 160, 200]), 85), dice.choice([45, 60, 70]), 24.5
    sites = [(0, at) for at in dice.sample(range(5, ends[0]), 7)] + [(1, at) for at in dice.sample(range(5, 85), 4)]
    cost = [dice.randint(1, 9) if seed % 2 else 1 for _ in sites]

    def left(chosen):
        return too_long(*([at for road, at in chosen if road == own] for own in (0, 1)), junction, ends, spacing)

    def layer(chosen, **columns):
        return points([(at, junction) if road else (0, at) for road, at in chosen], **columns)

    subsets = (chosen for size in range(11) for chosen in itertools.combinations(range(1, 11), size))
    best = min(sum(cost[i] for i in new) for new in subsets if left([sites[i] for i in (0, *new)]) == left(sites))
    study = {
        "ROADS": lines([north(0, junction, ends[0]), [(0, junction), (85, junction)]]),
        "MAX_SPACING": spacing + 0.01,
        "MAX_ACCESS": 0.1,
    }
    offer = {
        "EXISTING": layer(sites[:1]),
        "CANDIDATES": layer(sites[1:], price=cost[1:]),
        "COST_FIELD": "price" * (seed % 2),
    }
    result = run("fillgaps", "OUTPUT_GAPS", **study, **offer, GAP=0)
    assert (result["OBJECTIVE"], result["BOUND"], result["GAP_COUNT"]) == approx((best, best, len(left(sites))))
    assert [gap[::2] for gap in gaps(run("findgaps", **study, EXISTING=result["OUTPUT"]))] == [
        gap[::2] for gap in gaps(result, "OUTPUT_GAPS")
    ]


def france():
    return {
        "ROADS": data("france", "roads"),
        "CORRIDOR_FIELD": "NATIONALRO",
        "MIN_POINT_KW": 150,
        "POINT_KW_FIELD": "p_max",
    }


def test_the_gaps_of_france():
    found = rows(run("findgaps", **france(), EXISTING=data("france", "chargers"))["OUTPUT"])
    for road, length in {"A28": 110, "A77": 98, "A4": 94, "N88": 93, "N7": 83}.items():
        assert any(gap["corridor"] == road and gap["length"] == approx(length, rel=0.05) for gap in found), road


@pytest.mark.parametrize("at_areas", [True, False])
def test_closing_the_gaps_of_france(at_areas):
    offer = {"CANDIDATES": data("france", "service_areas")} if at_areas else {"SITE_SPACING": 5}
    result = run("fillgaps", "OUTPUT_GAPS", **france(), EXISTING=data("france", "chargers"), **offer)
    again = run("findgaps", **france(), EXISTING=result["OUTPUT"])
    assert (result["STATUS"], result["GAP_COUNT"] > 0) == ("optimal", "CANDIDATES" in offer)
    assert column(again["OUTPUT"], "length") == approx(column(result["OUTPUT_GAPS"], "length"), abs=0.01)


def test_motorways_without_numbers_give_no_gap_per_slip_road():
    motorways = QgsVectorLayer(data("washington", "roads"))
    motorways.setSubsetString("highway = 'motorway'")
    result = run(
        "findgaps", ROADS=motorways, DIRECTION_FIELD="oneway", EXISTING=data("washington", "chargers"), ACCESS=1
    )
    assert 0 < result["GAP_COUNT"] < 40 and result["COMPLIANT_PERCENT"] > 40
