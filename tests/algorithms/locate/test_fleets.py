"""FLEET against brute force over a simulated battery that is also filled at home."""

import itertools

import numpy as np
import pytest
from detour_oracle import Region, battery_lasts
from evsiting.algorithms.reopen import reopen
from evsiting.core.base.progress import Progress
from evsiting.core.planning.editor import PlanEditor
from kit import column, corridor, lines, north, points, refusal, rows, run, simple_study
from oracle import random_case
from pytest import approx
from qgis.core import QgsProject

FLEET = [[70, 50, 0], [60, 30, 1], [45, 20, 2]]


class Fleet:
    """The drivers of each kind. One who charges at an end drives one-way trips from there."""

    def __init__(self, region, fleet, limit):
        self.kinds = [(region.drivers(reach, limit), percent / 100, home) for reach, percent, home in fleet]
        self.out = region.drivers(0, limit, round_trip=False).trips
        region.flows, flows = [(b, a, volume) for a, b, volume in region.flows], region.flows
        self.back, region.flows = region.drivers(0, limit, round_trip=False).trips, flows

    def _drives(self, drivers, home, trip, stations):
        parts = [self.out[trip], self.back[trip]] if home == 2 else [drivers.trips[trip]]
        return all(
            any(
                battery_lasts(made, length, drivers.range, round_trip=not home)
                for size in range(len(stops) + 1)
                for made in itertools.combinations([stop for stop in stops if stop.site in stations], size)
            )
            for stops, length, _ in parts
        )

    def volume(self, stations):
        """Of all that can drive, with or without need of a station."""
        return sum(
            share * volume
            for drivers, share, home in self.kinds
            for trip, (*_, volume) in enumerate(drivers.trips)
            if self._drives(drivers, home, trip, stations)
        )


@pytest.mark.parametrize("seed", [0, 1, 3, 4, 5, 6, 7, 8, 9, 11])
def test_a_fleet_with_detours_equals_brute_force(seed):
    case, existing = Region(seed, one_way=seed % 3 > 0, sites=6, flows=8), [0] * (seed % 2)
    case.flows += [(b, a, 7.0) for a, b, _ in case.flows[:3]]  # opposite flows have their homes at opposite ends
    fleet, cost = Fleet(case, FLEET, 6), np.random.default_rng(seed).integers(1, 4, 6).tolist()
    study = case.parameters(None, 6) | {"FLEET": FLEET, "CANDIDATES": case.sites(cost=cost)}
    study |= {"EXISTING": case.sites(existing)} if existing else {}
    short = fleet.volume(set())
    value = {new: fleet.volume(plan) - short for new, plan in fleet.kinds[0][0].plans(existing)}
    result = run("placestations", **study, STATIONS=2, OUTPUT_FLOWS="memory:", OUTPUT_STRETCHES="memory:")
    plan, best = set(column(result["OUTPUT"], "site")), max(v for new, v in value.items() if len(new) <= 2)
    assert (result["COVERED_VOLUME"], result["BOUND"], fleet.volume(plan) - short) == approx([best] * 3)
    assert (result["SHORT_VOLUME"], result["TOTAL_VOLUME"]) == approx((short, sum(f[2] for f in case.flows) - short))
    for station in rows(result["OUTPUT"]):
        assert station["at_stake"] == approx(fleet.volume(plan) - fleet.volume(plan - {station["site"]}))
    failing = [state not in ("covered", "short") for state in column(result["OUTPUT_FLOWS"], "state")]
    assert len(set(column(result["OUTPUT_STRETCHES"], "flow_id"))) == sum(failing)
    within = run("placewithinbudget", **study, COST_FIELD="cost", BUDGET=6)
    assert within["COVERED_VOLUME"] == approx(max(v for new, v in value.items() if sum(cost[s] for s in new) <= 6))
    goal = 0.9 * max(value.values())
    fewest = run("feweststations", **study, COVERAGE=100 * goal / result["TOTAL_VOLUME"])
    assert fewest["STATION_COUNT"] == min(len(new) for new in value if value[new] >= goal)


def drivable(case, stations, reach, home):
    for path, along, volume in case.routes:
        lap = 2 * along[-1]
        stops = [d for node, d in zip(path, along) if node in stations] + [0, along[-1]][:home]
        marks = sorted(mark + turn for d in stops for mark in (d, lap - d) for turn in (0, lap))
        yield volume * (bool(marks) and max(np.diff(marks)) <= reach + 1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_a_fleet_under_the_papers_rule_equals_brute_force(seed):
    case, fleet = random_case(seed, nodes=8), [110, 40, 0, 130, 35, 1, 90, 25, 2]
    kinds = list(zip(fleet[::3], fleet[1::3], fleet[2::3]))

    def volume(plan):
        return sum(percent / 100 * sum(drivable(case, plan, reach, home)) for reach, percent, home in kinds)

    result = run("placestations", **case.parameters(), FLEET=fleet, STATIONS=3)
    assert result["COVERED_VOLUME"] + result["SHORT_VOLUME"] == approx(max(volume(p) for _, p in case.plans(sizes=[3])))

    def one_way(plan):
        return sum(
            percent / 100 * type(case)(case.graph, case.flows, reach).covered(plan, False)
            for reach, percent, _ in kinds
        )

    most = one_way(set(case.graph))
    needed = next(len(plan) for _, plan in case.plans() if one_way(plan) >= most - 1e-9)
    assert run("totalflowcapture", **case.parameters(), FLEET=fleet)["STATION_COUNT"] == needed


@pytest.mark.parametrize("name", ["placestations", "maxflowcapture", "feweststations"])
def test_a_fleet_of_one_row_gives_exactly_the_result_of_range(name):
    study = random_case(3).parameters() | {"STATIONS": 3, "COVERAGE": 40, "OUTPUT_FLOWS": "memory:"}
    plain, fleet = run(name, **study), run(name, **study | {"RANGE": None}, FLEET=[110, 100, 0])
    assert plain["COVERED_VOLUME"] > 0
    for key in plain:
        assert (rows(plain[key]) == rows(fleet[key])) if key.startswith("OUTPUT") else plain[key] == fleet[key]


@pytest.mark.parametrize(
    "fleet, words",
    [
        ([200, 60, 0, 300, 40], "Row 2 of FLEET has a cell missing"),
        ([[200, 60, 0], [300, None, 1]], "Row 2 of FLEET has a cell missing"),
        ([200, 60, 0, 300, 30, 1], "Row 2 of FLEET brings the percentages to 90"),
        ([200, 60, 0, 300, 50, 1, 400, 5, 1], "Row 2 of FLEET brings the percentages to 110"),
        ([200, 60, 3, 300, 40, 1], "Row 1 of FLEET does not say where"),
        ([200, 60, 0, 0, 40, 1], "Row 2 of FLEET has a range of 0"),
        (["far", 100, 0], "row 1 of FLEET"),
    ],
)
def test_a_wrong_row_is_named(fleet, words):
    assert words in refusal("placestations", **simple_study(FLEET=fleet))


def test_where_a_fleet_does_not_apply_it_is_refused():
    study = simple_study(FLEET=FLEET)
    assert "RANGE has no value" in refusal("placestations", **simple_study(RANGE=None))
    assert "EXTRA_PERCENT does not apply to a fleet" in refusal("placestations", **study, EXTRA_PERCENT=5)
    assert "FLEET does not apply" in refusal("placepoles", **study, POLES=4)
    assert "under a pole capacity" in refusal("evaluatestations", **study, EXISTING=points([(0, 50)]), POLE_CAPACITY=5)


@pytest.mark.parametrize("home, visits, km", [(0, 2, 400), (1, 2, 300), (2, 2, 200)])
def test_stations_give_only_the_energy_that_home_does_not(home, visits, km):
    study = {"ROADS": corridor(0, 100, 200), "FLOWS": lines([north(0, 200)], volume=[10]), "VOLUME_FIELD": "volume"}
    fleet = [250 if home < 2 else 150, 50, home, 900, 50, 1]
    [station] = rows(run("sizestations", **study, EXISTING=points([(0, 100)]), FLEET=fleet)["OUTPUT"])
    assert (station["visits"], station["kwh"]) == approx((5 * visits, 5 * km * 0.2), rel=0.01)


def test_the_panel_reopens_a_fleet_and_the_report_gives_each_kind(tmp_path):
    case, report = random_case(2), tmp_path / "report.html"
    study = case.parameters() | {"RANGE": None, "FLEET": [[110, 40, 0], [130, 60, 1], [None] * 3]}
    QgsProject.instance().addMapLayers([study["ROADS"], study["FLOWS"]])
    two, three = (run("placestations", **study, STATIONS=n, OUTPUT_REPORT=str(report), load=True) for n in (2, 3))
    opened = reopen(two["OUTPUT"], QgsProject.instance(), Progress())
    explorer = PlanEditor(opened.plan)
    explorer.change(build=explorer.suggestion())
    assert not opened.notes and opened.plan.covered_volume == approx(two["COVERED_VOLUME"])
    assert two["COVERED_VOLUME"] < explorer.plan.covered_volume <= three["COVERED_VOLUME"] + 1e-9
    assert all(
        words in report.read_text(encoding="utf-8") for words in ("Kinds of vehicle", "at the origin", "110 to 130 km")
    )
    QgsProject.instance().clear()
