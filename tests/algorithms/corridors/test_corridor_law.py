"""Corridor rules as the law has them, on roads that are worked out by hand."""

import itertools
import random

import numpy as np
import pytest
from kit import column, corridor, data, lines, north, points, positions, refusal, reprojected, rows, run
from pytest import approx
from test_corridors import gaps, named
from test_example_models import run_model

POWER = {"KW_FIELD": "kw", "POINT_KW_FIELD": "max_kw"}
ENDS = {"a": (0, 1), "b": (0, 149)}


@pytest.mark.parametrize(
    "between, ref",
    [
        ([[(0, 50), (0.03, 50.03), (0, 50.06)], [(0, 50), (-0.03, 50.03), (0, 50.06)]], None),  # a roundabout
        ([[(0, 50), (4, 54), (0, 58)], [(0, 58), (-5, 54), (0, 50)]], "Ring"),
        ([north(50, 60), north(60, 75)], "A9"),
    ],
)
def test_an_interrupted_number_is_one_corridor(between, ref):
    resumes = max(y for line in between for _, y in line)
    roads = lines([north(0, 50), north(resumes, 150), *between], ref=["A1", "A 1", ref, ref])
    result = run("findgaps", "OUTPUT_CORRIDORS", ROADS=roads, CORRIDOR_FIELD="ref", EXISTING=named(**ENDS))
    [row] = (row for row in rows(result["OUTPUT_CORRIDORS"]) if row["corridor"] == "A1")
    assert (row["longest"], row["length"], row["stations"]) == approx((150, 152, 2), abs=2.1)
    assert sum("were joined: A1 at" in line for line in result.log.infos) == 1


def test_carriageways_are_joined_ahead_and_never_to_each_other():
    up = [[(0.02, a), (0.02, b)] for a, b in ((0, 50), (50, 51), (51, 150))]
    across = [[(0.02, y), (-0.02, y)] for y in (0, 50, 51, 150)]
    shapes = up + [[(-x, y) for x, y in line[::-1]] for line in up] + across
    roads = lines(shapes, ref=["A1", None, "A1"] * 2 + [None] * 4, way=["yes"] * 6 + ["no"] * 4)
    result = run(
        "findgaps",
        "OUTPUT_CORRIDORS",
        ROADS=roads,
        CORRIDOR_FIELD="ref",
        DIRECTION_FIELD="way",
        EXISTING=named(**ENDS),
        ACCESS=1,
    )
    assert (gaps(result), column(result["OUTPUT"], "direction")) == ([(148, {"a", "b"}, 0)] * 2, ["both"] * 2)
    assert column(result["OUTPUT_CORRIDORS"], "length") == approx([150], abs=0.2)


def test_loose_ends_that_no_road_joins_are_listed():
    roads = lines([north(0, 50), north(50.2, 100)], ref=["A1"] * 2)
    assert run("findgaps", ROADS=roads, CORRIDOR_FIELD="ref").warned(
        "Loose ends", "A1 at 50.4", "N, 10.0000", "(0.2 km)"
    )


@pytest.mark.parametrize("seed", range(12))
def test_cutting_lines_or_blanking_a_number_never_hides_a_gap(seed):
    dice = random.Random(seed)
    main = [(dice.uniform(-1, 1), 3.0 * at) for at in range(80)]
    branch = [main[40], *((3.0 * at, 120 + dice.uniform(-1, 1)) for at in range(1, 40))]
    study = {
        "EXISTING": points(dice.sample(main, 4) + dice.sample(branch, 1)),
        "CORRIDOR_FIELD": "ref",
        "MAX_ACCESS": 0.1,
    }
    whole = run("findgaps", ROADS=lines([main, branch], ref=["A1", "A2"]), **study)
    pieces = [
        (list(pair)[:: dice.choice([1, -1])], ref)
        for road, ref in ((main, "A1"), (branch, "A2"))
        for pair in zip(road, road[1:])
    ]
    blank = {
        *range(start := dice.randrange(2, 30), start + dice.randint(1, 6)),
        dice.choice([0, 39, 40, 78, 79]),
        dice.randrange(85, 117),
    }
    refs = [None if at in blank else ref for at, (_, ref) in enumerate(pieces)]
    cut = run("findgaps", ROADS=lines([shape for shape, _ in pieces], ref=refs), **study)
    assert whole["GAP_COUNT"] and column(cut["OUTPUT"], "length") == approx(column(whole["OUTPUT"], "length"))
    assert cut["COMPLIANT_PERCENT"] == approx(whole["COMPLIANT_PERCENT"])


def test_a_short_corridor_needs_a_station_on_it_or_near():
    roads = lines([north(0, 20), [(0, 20), (25, 20)], [(50, 0), (50, 9)]], ref=["A1", "A2", "A3"])
    study = {"ROADS": roads, "CORRIDOR_FIELD": "ref", "EXISTING": named(a=(0, 5))}
    assert gaps(run("findgaps", **study)) == [(9, set(), 1)]
    filled = run("fillgaps", **study)
    assert (filled["STATION_COUNT"], filled["GAP_COUNT"]) == (1, 0)


PRESETS = {
    1: (60, 400, 1, 150),
    2: (60, 600, 2, 150),
    3: (60, 300, 1, 150),
    4: (60, 3600, 2, 350),
    5: (100, 1500, 1, 350),
}
PRESETS |= {6: (80.46, 600, 4, 150), 7: (60, 300, 1, 150), 8: (60, 600, 2, 150), 9: (120, 1400, 1, 350)}
PRESETS |= {10: (120, 2800, 2, 350), 11: (120, 1400, 1, 350)}


@pytest.mark.parametrize("rule", PRESETS)
def test_each_preset_and_why_a_station_does_not_count(rule):
    spacing, kw, count, point = PRESETS[rule]
    own = {
        "kw": [kw] * 3 + [kw - 10, kw, kw, kw],
        "max_kw": [point] * 7,
        f"poles_{point}": [count] * 4 + [count - 1, count, count],
    }
    places = north(0, spacing - 0.01, 2 * spacing + 0.1, 70, 71, 72)
    stations = points([*places, (3.1, 73)], lorry=["yes"] * 5 + [None, "yes"], **own)
    study = {"ROADS": corridor(0, 3 * spacing), "EXISTING": stations, "RULE": rule, **POWER}
    result, trucks = run("findgaps", "OUTPUT_STATIONS", **study, TRUCKS_FIELD="lorry"), point == 350
    found = [(row["counts"], row["reason"], row["lacks"]) for row in rows(result["OUTPUT_STATIONS"])]
    assert found[2:5] == [
        (1, None, None),
        (0, "too weak", "10 kW"),
        (0, "too few points", f"1 \u00d7 {point} kW point"),
    ]
    assert [reason for _, reason, _ in found[5:]] == ["not for trucks" if trucks else None, "too far"]
    assert not trucks or result["BETWEEN_PERCENT"] == approx(100 / 3, abs=0.1)
    assert run("findgaps", **study).warned("taken for truck stations") == trucks


def test_what_was_not_checked_opens_the_report(tmp_path):
    stations, report = points(north(50), kw=[4000], max_kw=[400]), tmp_path / "a.html"
    result = run("findgaps", ROADS=corridor(0, 100), EXISTING=stations, RULE=4, **POWER, OUTPUT_REPORT=str(report))
    text = report.read_text(encoding="utf-8")
    assert '"answer">All stations were taken for truck stations' in text and "Twice as much" in text
    assert result.warned("number of points was not checked") and (
        result["COMPLIANT_PERCENT"],
        result["BETWEEN_PERCENT"],
    ) == (100, 0)


@pytest.mark.parametrize(
    "word", ["north", "Nord", "Richtung Norden", "NE", "northbound", "350", "10\u00b0", "nord-ouest"]
)
def test_a_one_sided_station_serves_one_direction(word):
    stations = points(north(10, 60, 110, 150), name=list("abcd"), side=[None, word, "both", None])
    result = run("findgaps", ROADS=corridor(0, 200), EXISTING=stations, HEADING_FIELD="side")
    assert (gaps(result), column(result["OUTPUT"], "direction")) == ([(100, {"a", "c"}, 0)], ["southbound"])
    assert (result["BETWEEN_PERCENT"], result["COMPLIANT_PERCENT"]) == approx(((140 + 40) / 4, 75))


def test_a_station_for_both_directions_may_need_twice_as_much():
    stations = points(north(0, 50, 50, 100), kw=[800, 400, 400, 799], side=[None, "s\u00fcd", "nord", None])
    study = {"ROADS": corridor(0, 100), "EXISTING": stations, "HEADING_FIELD": "side", "KW_FIELD": "kw", "MIN_KW": 400}
    assert [run("findgaps", **study, BOTH_WAYS=way)["BETWEEN_PERCENT"] for way in (0, 1)] == approx([100, 50])
    assert "no direction of travel" in refusal("findgaps", **study | {"EXISTING": points(north(5), kw=[1], side=["O"])})


def test_a_near_miss_is_upgraded_if_that_is_cheaper():
    stations = points(north(50, 100), kw=[350, 600], max_kw=[150] * 2, poles=[2, 4], poles_150=[2, 4])
    study = {"ROADS": corridor(0, 150), "EXISTING": stations, "RULE": 2, **POWER, "CANDIDATES": points(north(50))}
    cheap, dear = (run("fillgaps", **study, UPGRADE_COST=cost) for cost in (0.4, 1.5))
    fields = ("status", "poles", "new_poles", "kw", "cost")
    assert [[row[name] for name in fields] for row in rows(cheap["OUTPUT"])] == [
        ["upgraded", 4, 2, 600, 0.4],
        ["existing", 4, 0, 600, 0],
    ]
    assert (dear["STATION_COUNT"], dear["UPGRADE_COUNT"], dear["TOTAL_COST"]) == (1, 0, 1)
    assert run("findgaps", ROADS=study["ROADS"], EXISTING=cheap["OUTPUT"], RULE=2, **POWER)["GAP_COUNT"] == 0


def test_a_station_that_shortens_no_gap_is_not_built():
    result = run("fillgaps", ROADS=corridor(0, 200), EXISTING=points(north(10)), CANDIDATES=points(north(60, 200)))
    assert (positions(result["OUTPUT"]), result["STATUS"]) == (north(10, 60), "optimal")


class Country:
    """A road that shares a stretch with a second, a branch, and a ring; with sites, of which some are one-sided."""

    def __init__(self, seed):
        dice = random.Random(seed)
        shapes = [north(0, 60), north(60, 100), north(100, 170), [(0, 100), (70, 100)], [(-50, 60), (0, 60)]]
        shapes += [[(30, 0), (60, 0), (60, 30), (30, 30), (30, 0)]] * (seed % 2)
        self.traffic = [dice.randint(1, 9) for _ in shapes]
        roads = lines(shapes, ref=["A1", "A1;A2", "A1", "A2", "A2", "R"][: len(shapes)], count=self.traffic)
        places = [(0, y) for y in range(5, 170, 10)] + [(x, 100) for x in (15, 35, 55)] + [(-25, 60)]
        self.places = dice.sample(places, 7) + [(45, 0), (45, 30)][: 2 * (seed % 2)]
        self.side = [dice.choice([None, None, None, "ne", "sw"]) for _ in self.places]
        self.cost = [dice.randint(1, 4) for _ in self.places]
        self.study = {
            "ROADS": roads,
            "CORRIDOR_FIELD": "ref",
            "HEADING_FIELD": "side",
            "MAX_SPACING": 60.5,
            "MAX_ACCESS": 0.1,
        }

    def layer(self, sites):
        own = {"side": self.side, "price": self.cost}
        return points(
            [self.places[at] for at in sites], **{name: [values[at] for at in sites] for name, values in own.items()}
        )

    def check(self, sites):
        return run("findgaps", **self.study, EXISTING=self.layer([0, *sites]))

    def fill(self, **own):
        offer = {"EXISTING": self.layer([0]), "CANDIDATES": self.layer(range(1, len(self.places)))}
        result = run("fillgaps", **self.study, **offer, GAP=0, **own)
        new = [feature.geometry().asPoint() for feature in result["OUTPUT"].getFeatures() if feature["status"] == "new"]
        return result, [self.places.index((round(at.x() / 1000), round(at.y() / 1000))) for at in new]


@pytest.mark.parametrize("seed", range(4))
def test_a_budget_plan_equals_brute_force_and_no_station_is_idle(seed):
    case = Country(seed)
    plans = [plan for size in range(4) for plan in itertools.combinations(range(1, len(case.places)), size)]
    share = {plan: case.check(plan)["COMPLIANT_PERCENT"] for plan in plans}
    result, new = case.fill(BUDGET=3)
    assert (result["COMPLIANT_PERCENT"], result["STATUS"]) == (approx(max(share.values())), "optimal")
    assert result["OBJECTIVE"] == approx(result["COMPLIANT_PERCENT"] / 100 * (290 + 120 * (seed % 2)), rel=1e-3)
    assert column(result["OUTPUT"], "reach_pct")[: len(new)] == approx(
        [share[tuple(sorted(new[: at + 1]))] for at in range(len(new))]
    )
    assert all(share[tuple(sorted(set(new) - {site}))] < result["COMPLIANT_PERCENT"] for site in new)
    cheap = max(value for plan, value in share.items() if sum(case.cost[at] for at in plan) <= 3)
    assert case.fill(BUDGET=3, COST_FIELD="price")[0]["COMPLIANT_PERCENT"] == approx(cheap)
    result, new = case.fill()
    for site in new:
        without = case.check(set(new) - {site})
        assert without["COMPLIANT_PERCENT"] < result["COMPLIANT_PERCENT"] - 1e-6 or column(
            without["OUTPUT"], "length"
        ) != approx(column(case.check(new)["OUTPUT"], "length"))


def test_traffic_decides_where_a_budget_goes():
    roads = lines([north(0, 110), [(20, 0), (20, 70)]], count=[1000, 9000])
    study = {"ROADS": roads, "CANDIDATES": points([(0, 55), (20, 35)]), "BUDGET": 1}
    assert [positions(run("fillgaps", **study, TRAFFIC_FIELD=field)["OUTPUT"]) for field in (None, "count")] == [
        [(0, 55)],
        [(20, 35)],
    ]


def test_the_example_model_runs_from_a_register_to_a_bill(tmp_path):
    (tmp_path / "register.csv").write_text("lon,lat,power\n" + "10,50.45,150\n" * 5)
    study = {"ROADS": corridor(0, 280), "FLOWS": lines([north(0, 100)], volume=[250]), "VOLUME_FIELD": "volume"}
    outputs = {"sizestations:Bill": str(tmp_path / "bill.html"), "STATION_COST": 100_000, "POLE_COST": 50_000}
    found = rows(
        run_model("Register to bill", **study, **outputs, TABLE=str(tmp_path / "register.csv"), RULE=2, RANGE=150)[
            "Sized stations"
        ]
    )
    assert sorted(row["status"] for row in found) == ["existing", "new", "new", "new"]
    assert all(row["kw"] >= 600 and row["poles"] >= 2 and row["wait_pct"] <= 10 for row in found)
    assert [row["cost"] for row in found] == [
        100_000 * (row["status"] == "new") + 50_000 * row["new_poles"] for row in found
    ]
    assert (
        {row["poles_now"] for row in found} == {0, 5}
        and max(row["poles"] for row in found) > 5
        and min(row["visits"] for row in found) == 0
    )
    assert f"{sum(row['cost'] for row in found):,.0f}" in (tmp_path / "bill.html").read_text(encoding="utf-8")


def test_france_accounts_for_every_station_and_corridor():
    study = {"ROADS": data("france", "roads"), "CORRIDOR_FIELD": "NATIONALRO", "EXISTING": data("france", "chargers")}
    result = run(
        "findgaps", "OUTPUT_STATIONS", "OUTPUT_CORRIDORS", **study, RULE=1, KW_FIELD="p_cum", POINT_KW_FIELD="p_max"
    )
    stations, corridors = rows(result["OUTPUT_STATIONS"]), column(result["OUTPUT_CORRIDORS"], "corridor")
    assert len(stations) == 3255 and all(bool(row["counts"]) != bool(row["reason"]) for row in stations)
    xy = np.array(
        [
            list(feature.geometry().asPoint())
            for feature in reprojected(result["OUTPUT_STATIONS"], "EPSG:2154").getFeatures()
        ]
    )
    for row, place in zip(stations, xy):
        if row["counts"] and not (row["p_cum"] >= 400 and row["p_max"] >= 150):
            pool = [stations[at] for at in np.flatnonzero(np.linalg.norm(xy - place, axis=1) < 400)]
            assert sum(other["p_cum"] for other in pool) >= 400 and max(other["p_max"] for other in pool) >= 150
    assert len(corridors) == len(set(corridors)) and {"A4", "A28", "N7"} <= set(corridors)
