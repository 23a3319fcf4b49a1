"""The methods for large studies, made to run on small ones and held against the exact answers."""

import itertools
import time
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from detour_oracle import Region
from evsiting.algorithms.reopen import reopen
from evsiting.core.base.progress import Progress
from evsiting.core.models.coverage import regions
from evsiting.core.models.coverage.aggregation import Aggregation, bound_by_aggregation
from evsiting.core.models.coverage.local_search import LocalSearch
from evsiting.core.models.coverage.relaxation import Relaxation
from evsiting.core.models.coverage.smoothing import SmoothedRelaxation
from evsiting.core.models.coverage.subproblem import Subproblem
from evsiting.core.planning import building
from evsiting.core.roads.graph import Graph
from evsiting.core.solving.conditions import Conditions
from evsiting.core.solving.context import SearchContext
from evsiting.core.solving.program import Limits
from evsiting.core.solving.quotas import Quotas
from evsiting.core.trips import routing
from evsiting.core.trips.routes import Routes
from evsiting.core.trips.rule import RangeRule
from evsiting.core.windows.trips import Trips
from kit import points, positions, rows, run
from pytest import approx
from qgis.core import QgsProject


@pytest.mark.parametrize("seed", range(12))
def test_routes_without_chains_are_shortest(seed, monkeypatch):
    monkeypatch.setattr(routing, "WORTH_CONTRACTING", 0)
    dice, size = np.random.default_rng(seed), 60
    ends = np.column_stack([np.maximum(np.arange(size) - dice.geometric(0.7, size), 0), np.arange(size)])
    ends = np.vstack([ends, dice.integers(0, size, (12, 2))])
    length = dice.uniform(1, 9, (len(ends), 1)) * [1, 1]
    length[dice.random(len(ends)) < 0.2 * (seed % 3), 1] = np.inf
    graph, roads = Graph(ends, length, length, dice.random((size, 3))), nx.MultiDiGraph()
    roads.add_weighted_edges_from(
        (*link[::way], own[way < 0]) for link, own in zip(ends.tolist(), length.tolist()) for way in (1, -1)
    )
    origin, destination = dice.choice(dice.choice(size, 8), (2, 30))
    found = routing.Router(graph).route(origin, destination, Progress())
    best = [nx.shortest_path_length(roads, a, b, "weight") for a, b in zip(origin, destination)]
    assert np.append(found.paths.lengths(graph), np.inf)[found.path] == approx(best)
    for arcs in np.split(found.paths.arcs, found.paths.offsets[1:-1]):
        assert (graph.head(arcs[:-1]) == graph.tail(arcs[1:])).all()


@pytest.mark.parametrize("seed", range(4))
def test_the_bound_of_the_stand_ins_holds_for_every_site(seed, monkeypatch):
    case, name = Region(seed, one_way=seed % 4 != 3), "placestations" if seed % 3 else "maxflowcapture"
    study = case.parameters(70 if seed % 3 else 30, 6) | {"SITE_SPACING": 1.5, "STATIONS": 2}
    study |= {"EXISTING": case.sites([0])} if seed % 2 else {}
    QgsProject.instance().addMapLayers([own for own in study.values() if hasattr(own, "crs")])
    exact = run(name, **study, load=True)
    for constant, value in (("CROWD", 0), ("BUSY", 0), ("LEEWAY", 8000)):
        monkeypatch.setattr(building, constant, value)
    few = run(name, **study, TIME_LIMIT=1.5, load=True)
    assert any("stand in for all" in line for line in few.log.infos) and not few.warned("solver")
    assert exact["STATUS"] == "optimal" and few["OBJECTIVE"] <= exact["OBJECTIVE"] <= few["BOUND"] + 1e-6
    for result in (exact, few):
        opened = reopen(result["OUTPUT"], QgsProject.instance(), Progress())
        assert opened.plan.covered_volume == result["COVERED_VOLUME"]


@pytest.mark.parametrize("seed", [2])
@pytest.mark.parametrize("name", ["feweststations", "placewithinbudget", "coveragecurve", "rollout"])
def test_every_question_uses_representatives_and_its_bound_holds_for_every_site(name, seed, monkeypatch):
    case, dice = Region(seed, one_way=bool(seed)), np.random.default_rng(seed)
    study = case.parameters(70, 6) | {"COVERAGE": 40, "STATIONS": 2, "PHASES": [2030, 1, 100, 2035, 1, 200]}
    sites = run("classifysites", **study, SITE_SPACING=1.5)["OUTPUT"]
    places = positions(sites)
    study |= {"CANDIDATES": points(places, price=dice.integers(2, 6, len(places)).tolist())}
    study |= {"COST_FIELD": "price", "BUDGET": 6} if name == "placewithinbudget" else {}
    study |= {"REQUIRED": points(places[:1]), "EXCLUDED": points(places[5:20])} if seed else {}

    def figures(result):
        table = (
            rows(result["OUTPUT"])
            if name == "coveragecurve"
            else [{"objective": result["OBJECTIVE"], "bound": result["BOUND"]}]
        )
        return np.array([(row["objective"], row["bound"]) for row in table]).T * (-1 if name == "feweststations" else 1)

    best, most = figures(run(name, **study, TIME_LIMIT=3))
    for constant, value in (("CROWD", 0), ("BUSY", 0), ("LEEWAY", 8000)):
        monkeypatch.setattr(building, constant, value)
    few = run(name, **study, TIME_LIMIT=1.5)
    reached, bound = figures(few)
    assert any("stand in for all" in line for line in few.log.infos) and not few.warned("solver")
    assert (reached <= most + 1e-6).all() and (best <= bound + 1e-6).all()


@pytest.mark.parametrize("seed", range(12))
def test_aggregated_sites_bound_brute_force_with_costs_and_conditions(seed):
    dice, size = np.random.default_rng(seed), 14
    start, length = dice.integers(0, 9, 12), dice.integers(2, 6, 12)
    step = np.concatenate([np.arange(count) for count in length])
    routes = Routes(np.append(0, length.cumsum()), start.repeat(length) + step, 10.0 * step, 10.0 * (length - 1), size)
    trips = Trips(routes, dice.uniform(1, 9, (1, 12)), [RangeRule(25, True)], np.zeros(size, dtype=bool), None)
    quotas = Quotas(size).adding([np.arange(4), np.arange(6, 10)], [2, 0], [np.inf, 1]) if seed % 2 else Quotas()
    conditions = Conditions(dice.integers(1, 4, size).astype(float), 7, quotas)
    plans = [
        np.isin(np.arange(size), plan)
        for count in range(8)
        for plan in itertools.combinations(range(size), count)
        if conditions.cost[list(plan)].sum() <= 7
    ]
    windows = trips.among(np.ones(size, dtype=bool), quotas)
    groups = Aggregation(windows, conditions.on(windows.site_id), dice)
    best = max(windows.value(plan[windows.site_id]) for plan in plans if quotas.allows(plan))
    groups.refine(np.ones(windows.site_count), seed % 5)
    merged, cheaper = groups.model(conditions)
    every = (np.array(flags) for flags in itertools.product([False, True], repeat=merged.site_count))
    assert merged.site_count < windows.site_count
    assert max(merged.value(plan) for plan in every if cheaper.on(merged.site_id).allows(plan)) >= best - 1e-9
    found = Subproblem(conditions, 0, windows.total_weight, lambda sites, value: None)
    search = LocalSearch(_context(5), windows, found)
    search.begin(windows.flags([]))
    bound_by_aggregation(search, np.full(windows.site_count, 0.2), windows.site_count - 2)
    assert found.value <= best + 1e-9 and best <= found.bound + 1e-9


def _road(seed):
    """Trips along one road with a site every 10 km."""
    dice = np.random.default_rng(seed)
    start, size = dice.integers(0, 150, 200), dice.integers(5, 50, 200)
    step = np.concatenate([np.arange(own) for own in size])
    routes = Routes(np.append(0, size.cumsum()), start.repeat(size) + step, 10.0 * step, 10.0 * (size - 1), 200)
    trips = Trips(routes, dice.pareto(1.5, (1, 200)), [RangeRule(95, True)], np.zeros(200, dtype=bool), None)
    return trips, trips.windows(np.ones((1, 200))), dice


def _context(seconds):
    return SearchContext(Limits(), time.monotonic() + seconds, lambda message: None)


@pytest.mark.parametrize("seed", range(3))
def test_smoothing_bounds_the_relaxation_from_above_and_closely(seed):
    _, windows, dice = _road(seed)
    cost = dice.uniform(1, 1 + seed, windows.site_count)
    exact = Relaxation(windows).solve(_context(60), Conditions(cost, 8), lambda bound: None)
    *_, last = SmoothedRelaxation(windows).stages(_context(60), Conditions(cost, 8), lambda bound: None)
    assert windows.weight @ np.minimum(windows.least(windows.sums(exact.x)), 1) <= last.bound <= 1.01 * exact.bound


def test_fix_and_optimise_improves_a_poor_plan_and_keeps_the_budget(monkeypatch):
    monkeypatch.setattr(regions, "FREED", (3, 7))
    trips, windows, dice = _road(0)
    asked = Subproblem(Conditions(np.ones(200), 12), 0, windows.total_weight, lambda sites, value: None)
    poor = LocalSearch(_context(60), windows, replace(asked)).descend(windows.flags(np.arange(12)))[1]
    search = LocalSearch(_context(1.5), windows, asked)
    search.enter(windows.flags(windows.site_id[::5][:12]))
    regions.improve(search, SmoothedRelaxation(windows).rough(_context(60), search.conditions).x, dice)
    assert len(asked.sites) <= 12 and trips.value(asked.sites) == approx(asked.value) and asked.value >= poor
