"""Drivers who choose their route, against brute force over every order of stops."""

import itertools
import random
from functools import cache

import kit
import networkx as nx
import numpy as np
import pytest
from evsiting.algorithms.reopen import reopen
from evsiting.core.base.progress import Progress
from evsiting.core.models.choice.moves import ChoiceMoves
from evsiting.core.planning.editor import PlanEditor
from kit import column, instance, lines, north, points, refusal, rows, run, simple_study
from oracle import random_case
from pytest import approx
from qgis.core import QgsProject


class Choosers:
    """A random case with more links, some of them one-way or faster, and nine of its nodes as sites."""

    def __init__(self, seed, extra, round_trip=True):
        self.case, dice = random_case(seed, nodes=11, flows=16), random.Random(seed)
        self.extra, self.round_trip, self.range = extra, round_trip, 120 if round_trip else 80
        self.links = [(a, b, length, "B") for a, b, length in self.case.graph.edges(data="length")]
        for a, b in dice.sample(sorted(nx.non_edges(self.case.graph)), 6):
            self.links.append((a, b, dice.uniform(25, 80), "F" if seed % 2 else "B"))
        self.speeds = [dice.choice([60, 80, 110]) if seed % 3 == 2 else 50 for _ in self.links]
        roads = nx.DiGraph()
        for (a, b, length, way), speed in zip(self.links, self.speeds):
            roads.add_edges_from([(a, b)] + [(b, a)] * (way == "B"), length=length, time=length / speed)
        paths = dict(nx.all_pairs_dijkstra_path(roads, weight="time"))
        self.time, self.length = (
            {(a, b): nx.path_weight(roads, paths[a][b], key) for a in roads for b in roads}
            for key in ("time", "length")
        )
        self.sites = list(range(9))
        self.trips = [trip for trip in self.case.flows if round_trip or self.length[trip[:2]] > self.range]
        self.ways = cache(self._ways)

    def _ways(self, origin, destination):
        """The stops and the time of every chain that the driver would accept."""
        reach, found, chains = self.range / (1 + self.round_trip), [], [((), origin, 0.0)]
        allowance = self.time[origin, destination] * (1 + self.extra / 100) + 1e-9
        for stops, at, time in chains:
            if stops and self.length[at, destination] <= reach and time + self.time[at, destination] <= allowance:
                found.append((frozenset(stops), time + self.time[at, destination]))
            for site in set(self.sites) - set(stops):
                if (
                    self.length[at, site] <= (self.range if stops else reach)
                    and time + self.time[at, site] + self.time[site, destination] <= allowance
                ):
                    chains.append(((*stops, site), site, time + self.time[at, site]))
        return found

    def covered(self, stations):
        def drivable(a, b):
            return any(stops <= stations for stops, _ in self.ways(a, b))

        return sum(volume for a, b, volume in self.trips if drivable(a, b) and (not self.round_trip or drivable(b, a)))

    def values(self, existing):
        free = [site for site in self.sites if site not in existing]
        subsets = (new for size in range(len(free) + 1) for new in itertools.combinations(free, size))
        return {new: self.covered({*new, *existing}) for new in subsets}

    def parameters(self, existing, **columns):
        a, b, length, way = zip(*self.links)
        shapes = [(self.case.place(one), self.case.place(other)) for one, other in zip(a, b)]
        return self.case.parameters(existing) | {
            "ROADS": kit.lines(shapes, length_km=list(length), way=list(way), speed=self.speeds),
            "CANDIDATES": self.case.sites(self.sites, **columns),
            "DIRECTION_FIELD": "way",
            "SPEED_FIELD": "speed",
            "RANGE": self.range,
            "EXTRA_PERCENT": self.extra,
        }


@pytest.mark.parametrize("seed", range(8))
def test_every_model_equals_brute_force(seed):
    drivers, existing = Choosers(seed, [0, 15, 30, 60][seed % 4], seed % 5 < 4), [3] * (seed % 3 == 1)
    cost = np.random.default_rng(seed).integers(1, 4, 9).tolist()
    study, value = drivers.parameters(existing, cost=cost), drivers.values(existing)
    best = [max(v for new, v in value.items() if len(new) <= count) for count in (1, 2, 3, 4)]
    curve = run("coveragecurve", **study, STATIONS=4, TRIP=int(not drivers.round_trip))["OUTPUT"]
    assert column(curve, "covered") == best and column(curve, "bound") == approx(best)
    result = run("placestations" if drivers.round_trip else "maxflowcapture", **study, STATIONS=3)
    plan = set(column(result["OUTPUT"], "node"))
    assert (result["COVERED_VOLUME"], result["BOUND"], drivers.covered(plan)) == approx([best[2]] * 3)
    assert all(row["at_stake"] == best[2] - drivers.covered(plan - {row["node"]}) for row in rows(result["OUTPUT"]))
    again = run("evaluatestations", **study | {"EXISTING": result["OUTPUT"]}, TRIP=int(not drivers.round_trip))
    assert again["COVERED_VOLUME"] == best[2]
    goal = max(value.values()) * (0.8 if drivers.round_trip else 1)
    fewest = min(len(new) for new, v in value.items() if v >= goal)
    if drivers.round_trip:
        found = run("feweststations", **study, COVERAGE=100 * goal / result["TOTAL_VOLUME"])
        within = run("placewithinbudget", **study, COST_FIELD="cost", BUDGET=6)
        assert within["COVERED_VOLUME"] == max(v for new, v in value.items() if sum(cost[site] for site in new) <= 6)
    else:
        found = run("totalflowcapture", **study)
    assert (found["STATION_COUNT"], found["BOUND"]) == (fewest, fewest)


def opened(study, **more):
    QgsProject.instance().addMapLayers([value for value in study.values() if hasattr(value, "featureCount")])
    result = run("placestations", **study, **more, load=True)
    return reopen(result["OUTPUT"], QgsProject.instance(), Progress()).plan


@pytest.mark.parametrize("seed", range(6))
def test_every_predicted_move_is_exact_and_the_panel_follows_the_rule(seed):
    drivers, one = Choosers(seed, 40), np.eye(9, dtype=bool)
    plan = opened(drivers.parameters([]), STATIONS=3)
    moves, is_open = (
        ChoiceMoves(plan.demand.driving.choice, plan.demand.weight),
        np.random.default_rng(seed).random(9) < 0.45,
    )

    def value(flags):
        return drivers.covered(set(np.flatnonzero(flags).tolist()))

    gaps = moves.gaps(is_open)
    assert moves.gains(gaps) == approx([value(is_open | site) - gaps.value for site in one])
    for leaves, swaps in zip(one[is_open], moves.swaps(gaps, is_open)):
        assert swaps[~is_open] == approx([value(is_open ^ leaves | site) - gaps.value for site in one[~is_open]])
    explorer = PlanEditor(plan)
    explorer.change(None, explorer.suggestion())
    assert explorer.plan.covered_volume == max(value(plan.is_open | site) for site in one)


def test_the_outputs_show_the_route_that_is_driven(tmp_path):
    study = {"ROADS": lines([north(0, 80), [(0, 0), (30, 40), (0, 80)]]), "FLOWS": lines([north(0, 80), north(80, 0)])}
    study |= {"EXISTING": points([(30, 40)]), "RANGE": 101, "MAX_DETOUR": 5, "OUTPUT_REPORT": str(tmp_path / "r.html")}
    assert run("evaluatestations", **study, EXTRA_PERCENT=24)["COVERED_PERCENT"] == 0
    result = run("evaluatestations", "OUTPUT_FLOWS", "OUTPUT_ROADS", "OUTPUT_STRETCHES", **study, EXTRA_PERCENT=26)
    for flow, start in zip(result["OUTPUT_FLOWS"].getFeatures(), (0, 80_000)):
        assert [flow[name] for name in ("distance", "stops", "max_leg", "detour")] == approx(
            [100, 2, 100, 40], abs=0.01
        )
        assert (flow.geometry().length(), flow.geometry().asPolyline()[0].y()) == approx((100_000, start))
    assert (column(result["OUTPUT_ROADS"], "covered"), result["OUTPUT_STRETCHES"].featureCount()) == ([0, 2, 2], 0)
    assert (
        "2 (100.0%) take another route, which is on average 40 km longer (25.0%)" in (tmp_path / "r.html").read_text()
    )
    assert any("replaces MAX_DETOUR" in line for line in result.log.infos)


def test_where_it_does_not_apply():
    for name, more in (
        ("placepoles", {}),
        ("placestations", {"FOLLOW_LINES": True}),
        ("placestations", {"SITE_SPACING": 0.1}),
    ):
        assert "use MAX_DETOUR" in refusal(name, **simple_study(), **more, EXTRA_PERCENT=5)


@pytest.mark.parametrize(
    ("vehicle_range", "extra", "stations", "best"), [(4, 0, 9, 53.60), (8, 10, 8, 77.86), (8, 50, 6, 71.61)]
)
def test_the_25_node_network(vehicle_range, extra, stations, best):
    result = run("placestations", **instance("25_nodes", vehicle_range), EXTRA_PERCENT=extra, STATIONS=stations)
    assert (result["COVERED_PERCENT"], result["STATUS"]) == (approx(best, abs=0.006), "optimal")
