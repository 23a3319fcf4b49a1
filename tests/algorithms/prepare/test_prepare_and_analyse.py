"""The tools that prepare inputs and compare plans, each feeding the next."""

import math
import random

import pytest
from kit import column, corridor, lines, north, points, positions, refusal, rows, run, sample, simple_study
from oracle import random_case
from pytest import approx

FIGURES = (
    "STATION_COUNT",
    "POLE_COUNT",
    "TOTAL_COST",
    "TOTAL_VOLUME",
    "COVERED_VOLUME",
    "COVERED_PERCENT",
    "SHORT_VOLUME",
)


def test_gravity_flows_follow_the_formula():
    places = points([*north(0, 100, 400), (60, 0)], name=list("ABCD"), size=[10, 20, 30, 99])
    options = {"ROADS": corridor(0, 400), "PLACES": places, "WEIGHT_FIELD": "size", "EXPONENT": 2, "TOTAL": 500}
    result = run("gravityflows", **options)
    pull = {"AB": 200 / 100**2, "AC": 300 / 400**2, "BC": 600 / 300**2}
    found = {row["origin"] + row["dest"]: row["volume"] for row in rows(result["OUTPUT"])}
    assert found == approx({pair: 500 * value / sum(pull.values()) for pair, value in pull.items()})
    assert result.warned("1 of 4 places")
    assert run("gravityflows", **options, MIN_DISTANCE=150)["FLOW_COUNT"] == 2


def test_routes_run_from_origin_to_destination_and_link_volumes_serve_as_counts():
    flows = lines([north(0, 400), north(300, 0), north(100, 0)], volume=[1, 10, 100])
    result = run(
        "routeflows",
        "OUTPUT_ROADS",
        ROADS=lines([north(0, 100), north(400, 300, 200, 100)]),
        FLOWS=flows,
        VOLUME_FIELD="volume",
    )
    shapes = [[round(p.y() / 1000) for p in f.geometry().asPolyline()] for f in result["OUTPUT"].getFeatures()]
    assert shapes == [[0, 100, 200, 300, 400], [300, 200, 100, 0], [100, 0]]
    assert sorted(column(result["OUTPUT_ROADS"], "volume")) == [1, 11, 111]
    assert (
        run("routenodecoverage", ROADS=result["OUTPUT_ROADS"], FLOW_FIELD="volume", MAX_DISTANCE=250)["STATION_COUNT"]
        == 1
    )


DETOUR = [(0, 0), (10, 0), (10, 10), (0, 10)]


@pytest.mark.parametrize(
    ("drawn", "distance"),
    [
        (DETOUR, 30),
        ([(0, 0), (10.3, 5), (0, 10)], 30),
        (north(0, 10), 10),
        (north(0, 7, 2), 12),
        ([*DETOUR, (0, 0)], 40),
    ],
)
def test_follow_lines_takes_the_drawn_route(drawn, distance):
    result = run(
        "routeflows", "OUTPUT_ROADS", ROADS=lines([north(0, 10), DETOUR]), FLOWS=lines([drawn]), FOLLOW_LINES=True
    )
    [route] = result["OUTPUT"].getFeatures()
    assert (route["distance"], route.geometry().length() / 1000) == approx((distance, distance), abs=0.01)
    assert sum(row["volume"] * row["length"] for row in rows(result["OUTPUT_ROADS"])) == approx(distance, abs=0.01)


def test_follow_lines_ignores_the_side_roads_and_bridges_that_a_noisy_trace_touches():
    dice = random.Random(0)
    across = [[(-1, y), (1, y), (1, -1), (0, -1)] for y in (3, 6, 9)]
    roads = lines([north(-1, 12), *across, *([(0, y), (0.5, y)] for y in (1.5, 4.5, 7.5))])
    trace = [(0, 0), *((dice.uniform(0.01, 0.05), step / 2) for step in range(1, 24)), (0, 12)]
    assert column(
        run("routeflows", ROADS=roads, FLOWS=lines([trace]), FOLLOW_LINES=True)["OUTPUT"], "distance"
    ) == approx([12])


def test_following_routed_flows_gives_the_same_plan():
    study, _ = sample()
    routes = run("routeflows", **study, SPEED_FIELD="speed")["OUTPUT"]
    fastest = run("placestations", **study, SPEED_FIELD="speed")["COVERED_VOLUME"]
    assert run("placestations", **study | {"FLOWS": routes}, FOLLOW_LINES=True)["COVERED_VOLUME"] == approx(fastest)
    assert run("placestations", **study)["COVERED_VOLUME"] != approx(fastest)


@pytest.mark.parametrize("seed", range(6))
def test_thinning_equals_wens_algorithm_1(seed):
    case = random_case(seed, nodes=40, flows=25)
    routes = [dict(zip(path, along)) for path, along, _ in case.routes]
    degree = {node: sum(node in route for route in routes) for node in case.graph}
    for node in sorted(case.graph, key=degree.get):
        for route in (route for route in routes if node in route and degree[node] < 7):
            order = list(route)
            at = order.index(node)
            if 0 < at < len(order) - 1 and route[order[at + 1]] - route[order[at - 1]] < 140:
                del route[node]
    result = run("thinsites", **case.parameters(), CANDIDATES=case.sites(case.graph), MIN_ROUTES=7, MAX_GAP=140)
    kept = {node: degree[node] for route in routes for node in route}
    assert {row["node"]: row["routes"] for row in rows(result["OUTPUT"])} == kept
    assert len(kept) < sum(map(bool, degree.values()))


@pytest.mark.parametrize("seed", range(3))
def test_classes_follow_density_and_trip_ends(seed):
    case = random_case(seed, nodes=40, flows=25)
    options = {"CANDIDATES": case.sites(case.graph), "URBAN_RADIUS": 25, "SUBURBAN_RADIUS": 40, "NEIGHBOURS": 3}
    result, total = run("classifysites", **case.parameters(), **options), sum(flow[2] for flow in case.flows)
    for row in rows(result["OUTPUT"]):
        third = sorted(math.dist(case.place(row["node"]), case.place(other)) for other in case.graph)[3]
        share = sum(flow[2] for flow in case.flows if row["node"] in flow[:2]) / total
        expected = "urban" if third <= 25 or share > 0.1 else "suburban" if third <= 40 or share >= 0.05 else "rural"
        assert (row["cost_class"], row["cost"]) == (expected, {"urban": 7, "suburban": 2, "rural": 1}[expected])
    assert result["SUGGESTED_BUDGET"] == sum(column(result["OUTPUT"], "cost")) / 4


TABLE_5 = {  # the class counts of Table 4, and the budgets of Table 5
    (13, 11, 16): [32.25, 35, 37.75, 40.5, 43.25, 39, 41.75, 44.5, 47.25, 45.75, 48.5, 51.25, 52.5, 55.25, 59.25],
    (9, 27, 24): [35.25, 42, 48.75, 55.5, 62.25, 48, 54.75, 61.5, 68.25, 60.75, 67.5, 74.25, 73.5, 80.25, 86.25],
    (24, 28, 28): [63, 70, 77, 84, 91, 77, 84, 91, 98, 91, 98, 105, 105, 112, 119],
    (18, 38, 48): [62.5, 72, 81.5, 91, 100.5, 84, 93.5, 103, 112.5, 105.5, 115, 124.5, 127, 136.5, 148.5],
}


@pytest.mark.parametrize("counts", TABLE_5)
def test_kastners_table_5_budgets_from_table_4(counts):
    classes = [name for name, count in zip(("urban", "Sub-urban", "rural"), counts) for _ in range(count)]
    sites = points(north(*(3.5 * i for i in range(len(classes)))), cost_class=classes)
    assert column(run("costscenarios", **simple_study(), CANDIDATES=sites)["OUTPUT"], "budget") == TABLE_5[counts]


def test_cost_scenarios_equal_brute_force():
    case, names, scenarios = random_case(2), ("urban", "suburban", "rural"), [[7, 2, 1], [1, 3, 6], [2, 2, 2.5]]
    sites = case.sites(case.graph, kind=[names[node % 3] for node in case.graph])
    options = {
        "CANDIDATES": sites,
        "CLASS_FIELD": "kind",
        "SCENARIOS": [cost for row in scenarios for cost in row],
        "BUDGET": 8,
    }
    table = rows(run("costscenarios", **case.parameters(), **options)["OUTPUT"])
    for row, cost in zip(table, scenarios):
        assert row["covered"] == approx(
            max(case.covered(p) for new, p in case.plans() if sum(cost[n % 3] for n in new) <= 8)
        )
        assert row["cost"] == sum(row[name] * price for name, price in zip(names, cost))
    assert "incomplete row" in refusal("costscenarios", **case.parameters(), **options | {"SCENARIOS": [1, 2]})


@pytest.mark.parametrize(("seed", "nodes"), [(0, 9), (1, 13)])
def test_both_coverage_curves_equal_brute_force(seed, nodes):
    case = random_case(seed, nodes, flows=20)
    best = [max(case.covered(plan) for _, plan in case.plans(sizes=[size])) for size in range(nodes + 1)]
    result = run("coveragecurve", "OUTPUT_STATIONS", **case.parameters(), CANDIDATES=case.sites(case.graph), STATIONS=7)
    assert (column(result["OUTPUT"], "covered"), result["STATUS"]) == (approx(best[1:8]), "optimal")
    plans = [{row["node"] for row in rows(result["OUTPUT_STATIONS"]) if row["step"] == step} for step in range(1, 8)]
    assert [case.covered(plan) for plan in plans] == approx(best[1:8])
    table = rows(run("coveragecurve", **case.parameters(), CURVE=1, COVERAGE_STEP=25)["OUTPUT"])
    assert [row["target_pct"] for row in table] == [25, 50, 75, 100]
    assert [row["stations"] for row in table] == [
        sum(value < best[-1] * share for value in best) for share in (0.25, 0.5, 0.75, 1)
    ]


def test_a_curve_cut_short_still_has_every_step_and_never_falls():
    table = rows(run("coveragecurve", **random_case(0, 80, 500).parameters(), STATIONS=40, TIME_LIMIT=0.5)["OUTPUT"])
    covered = [row["covered"] for row in table]
    assert (len(covered), covered) == (40, sorted(covered))
    assert all(row["bound"] >= row["covered"] and row["stations"] <= row["step"] for row in table)


@pytest.mark.parametrize(
    ("name", "own", "again"),
    [
        ("placestations", {"STATIONS": 3, "SITE_SPACING": 30}, {}),
        ("feweststations", {"COVERAGE": 60, "WEIGHT_BY": 1}, {}),
        ("placewithinbudget", {"BUDGET": 9, "COST_FIELD": "cost"}, {}),
        ("maxflowcapture", {"STATIONS": 2}, {"TRIP": 1}),
        ("totalflowcapture", {}, {"TRIP": 1}),
        ("placepoles", {"POLES": 5, "POLE_CAPACITY": 5000}, {}),
        ("placepoles", {"POLES": 5, "SPLIT_FLOWS": True}, {"EXISTING_POLES_FIELD": "poles"}),
        ("fewestpoles", {"COVERAGE": 40, "POLE_CAPACITY": 9000}, {}),
    ],
)
def test_evaluating_any_models_output_returns_its_figures(name, own, again):
    case = random_case(5)
    study = case.parameters((4,)) | own
    if name == "placewithinbudget":
        study["CANDIDATES"] = case.sites(case.graph, cost=[1.0 + node % 3 for node in case.graph])
    made = run(name, **study)
    evaluated = run("evaluatestations", **study | again | {"EXISTING": made["OUTPUT"]})
    assert made["COVERED_VOLUME"] > 0
    assert [evaluated[figure] for figure in FIGURES] == approx([made[figure] for figure in FIGURES])
    assert sorted(column(evaluated["OUTPUT"], "at_stake")) == approx(sorted(column(made["OUTPUT"], "at_stake")))


def test_the_preparation_tools_feed_one_another():
    study, made = sample()
    roads = run("checknetwork", **study)
    assert (roads["PART_COUNT"], made["OUTPUT_PLACES"].featureCount() >= 60) == (1, True)
    study["ROADS"] = roads["OUTPUT"]
    study["FLOWS"] = run("gravityflows", **study, PLACES=made["OUTPUT_PLACES"], WEIGHT_FIELD="population")["OUTPUT"]
    thinned = run("thinsites", **study, CANDIDATES=made["OUTPUT_SITES"], MAX_GAP=40)
    assert 0 < thinned["SITE_COUNT"] < made["OUTPUT_SITES"].featureCount()
    classified = run("classifysites", **study, CANDIDATES=thinned["OUTPUT"], URBAN_RADIUS=20, SUBURBAN_RADIUS=30)
    plan = run(
        "placewithinbudget",
        **study,
        CANDIDATES=classified["OUTPUT"],
        COST_FIELD="cost",
        BUDGET=classified["SUGGESTED_BUDGET"],
    )
    assert 0 < plan["TOTAL_COST"] <= classified["SUGGESTED_BUDGET"]
    assert set(positions(plan["OUTPUT"])) <= set(positions(made["OUTPUT_SITES"]))
