"""Stations from counts: the walks, the cover and the miss rate."""

import math
import random
from collections import Counter

import pytest
from kit import AS_GIVEN, column, corridor, data, lines, north, points, positions, refusal, rows, run
from oracle import random_case
from pytest import approx


def counted(seed, nodes=40):
    case, dice = random_case(seed, nodes), random.Random(seed)
    for _, _, link in case.graph.edges(data=True):
        link["count"] = dice.randint(1, 50)
    edges = list(case.graph.edges(data=True))
    shapes = [(case.place(a), case.place(b)) for a, b, _ in edges]
    roads = lines(shapes, length_km=[e[2]["length"] for e in edges], count=[e[2]["count"] for e in edges])
    return case, {"ROADS": roads, "FLOW_FIELD": "count", "MAX_DISTANCE": 150, "MIN_SPREAD": 40, **AS_GIVEN}


def walks(result):
    shapes = (feature.geometry().asPolyline() for feature in result["OUTPUT_ROUTES"].getFeatures())
    return [[(round(p.x() / 1000, 3), round(p.y() / 1000, 3)) for p in shape] for shape in shapes]


def plain_miss_rate(case, stations, attempts):
    dice, misses, nodes = random.Random(1), 0, list(case.graph)
    for _ in range(attempts):
        path, length = [dice.choice(nodes)], 0.0
        while path[-1] not in stations:
            if length > 150 and math.dist(case.place(path[0]), case.place(path[-1])) > 40:
                misses += 1
                break
            options = {node: link for node, link in case.graph[path[-1]].items() if node not in path}
            if not options:
                break
            [node] = dice.choices(list(options), [link["count"] for link in options.values()])
            path, length = [*path, node], length + options[node]["length"]
    return misses / attempts


@pytest.mark.parametrize("seed", range(3))
def test_every_kept_route_is_covered_long_enough_and_never_revisits_a_node(seed):
    result = run("routenodecoverage", "OUTPUT_ROUTES", "OUTPUT_HISTORY", **counted(seed)[1], SEED=seed)
    stations, routes = set(positions(result["OUTPUT"])), walks(result)
    assert (result["CONVERGED"], len(routes)) == (True, result["ROUTE_COUNT"])
    assert all(stations & set(route) and len(set(route)) == len(route) for route in routes)
    assert min(column(result["OUTPUT_ROUTES"], "distance")) > 150
    assert min(math.dist(route[0], route[-1]) for route in routes) > 39.99
    assert sorted(column(result["OUTPUT"], "routes")) == sorted(sum(s in route for route in routes) for s in stations)
    assert stations <= set(positions(result["OUTPUT_HISTORY"]))
    assert 0 < result["BOUND"] <= result["STATION_COUNT"]


def test_a_seed_repeats_its_result_and_another_walks_differently():
    first, again, other = (run("routenodecoverage", "OUTPUT_ROUTES", **counted(0)[1], SEED=seed) for seed in (4, 4, 5))
    assert (positions(first["OUTPUT"]), first["MISS_RATE"]) == (positions(again["OUTPUT"]), again["MISS_RATE"])
    assert walks(first) == walks(again) != walks(other)


@pytest.mark.parametrize("seed", range(2))
def test_the_miss_rate_agrees_with_a_plain_walker(seed):
    case, study = counted(seed)
    result = run("routenodecoverage", **study, CANDIDATES=case.sites(range(3, 40, 9)), ATTEMPTS=30_000)
    expected = plain_miss_rate(case, case.nodes_of(result["OUTPUT"]), 40_000)
    assert expected > 0.02
    assert result["MISS_RATE"] == approx(expected, abs=4 * math.sqrt(expected * (1 / 40_000 + 1 / 300_000)))
    error = math.sqrt(result["MISS_RATE"] * (1 - result["MISS_RATE"]) / 300_000)
    assert result["MISS_RATE_UPPER"] == approx(result["MISS_RATE"] + 1.645 * error, abs=0.05 * error)
    assert result.warned("pass no candidate") and result["CONVERGED"]


def test_turns_follow_the_counts():
    import numpy as np
    from evsiting.core.models.walks.walker import Walker, WalkRule
    from evsiting.core.roads.graph import Graph

    ends = np.array([[0, 1], [1, 2], [1, 3], [1, 4], [1, 5]])  # from 0 to a hub with four exits
    counts = np.array([[900.0] * 2, [10.0] * 2, [30.0] * 2, [60.0] * 2, [0.0] * 2])
    rule = WalkRule(Graph(ends, np.ones((5, 2)), np.ones((5, 2)), np.zeros((6, 3))), counts, 1.5, 0)
    routes = Walker(rule, np.random.default_rng(0), lambda: None).attempt(120_000, np.zeros(6, bool)).routes
    exits = Counter((routes.arcs[routes.offsets[1:] - 1][routes.start == 0] // 2).tolist())
    assert {link: n / sum(exits.values()) for link, n in exits.items()} == approx({1: 0.1, 2: 0.3, 3: 0.6}, abs=0.012)
    assert sum(exits.values()) == approx(20_000, rel=0.03)  # every node is as likely a start


@pytest.mark.parametrize(("distance", "stations"), [(16.1, 8), (32.2, 6), (48.3, 5)])
def test_sioux_falls(distance, stations):
    roads = {"ROADS": data("sioux_falls", "roads"), "FLOW_FIELD": "flow", "DEFAULT_DIRECTION": 0, **AS_GIVEN}
    result = run("routenodecoverage", **roads, MAX_DISTANCE=distance, MIN_SPREAD=0, ATTEMPTS=200_000)
    assert (result["STATION_COUNT"], result["STATUS"], result["CONVERGED"]) == (stations, "optimal", True)


def test_walks_obey_one_way_roads_and_reverse_counts():
    roads = corridor(0, 10, 20, 30, 40, there=[5] * 4, back=[0] * 4)
    for options in ({"DEFAULT_DIRECTION": 0}, {"FLOW_FIELD": "there", "REVERSE_FLOW_FIELD": "back"}):
        routes = walks(run("routenodecoverage", "OUTPUT_ROUTES", ROADS=roads, MAX_DISTANCE=15, **options))
        assert routes and all(route == sorted(route) for route in routes)


def test_existing_stations_are_kept_and_not_counted():
    study = {"ROADS": corridor(*range(0, 61, 10)), "MAX_DISTANCE": 25}
    assert positions(run("routenodecoverage", **study)["OUTPUT"]) == north(30)
    result = run("routenodecoverage", **study, EXISTING=points(north(30)))
    assert (result["STATION_COUNT"], column(result["OUTPUT"], "status"), result["MISS_RATE"]) == (0, ["existing"], 0)


def test_shape_vertices_are_not_nodes_and_a_missing_count_is_borrowed():
    roads = lines([north(0, 5, 10, 15, 20), north(20, 30, 40)], count=[7, None])
    result = run("routenodecoverage", "OUTPUT_ROUTES", ROADS=roads, FLOW_FIELD="count", MAX_DISTANCE=25)
    assert {round(row["distance"]) for row in rows(result["OUTPUT_ROUTES"])} == {40}
    assert result.warned("1 of 2 links have no traffic count")


def test_if_no_walk_can_become_a_route_it_says_why():
    roads = corridor(0, 10, 20, none=[0, 0])
    assert "MAX_DISTANCE is 50 km" in refusal("routenodecoverage", ROADS=roads, MAX_DISTANCE=50)
    assert "at most 20 km apart" in refusal("routenodecoverage", ROADS=roads, MAX_DISTANCE=15, MIN_SPREAD=30)
    assert "every traffic count is zero" in refusal("routenodecoverage", ROADS=roads, FLOW_FIELD="none", MAX_DISTANCE=5)


def test_when_time_runs_out_the_plan_still_covers_every_route_found():
    result = run("routenodecoverage", "OUTPUT_ROUTES", **counted(1, nodes=300)[1], TIME_LIMIT=0.01)
    stations = set(positions(result["OUTPUT"]))
    assert (result["CONVERGED"], result.warned("Time ran out")) == (False, True)
    assert walks(result) and all(stations & set(route) for route in walks(result))
