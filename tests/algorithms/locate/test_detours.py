"""Stations beside the route, both carriageways and the way back, on roads worked out by hand and on real ones."""

import pytest
from evsiting.core.trips import routing
from kit import column, corridor, data, lines, north, points, refusal, rows, run, sample
from pytest import approx


def evaluate(*outputs, **changes):
    study = {"ROADS": corridor(0, 200), "FLOWS": lines([north(0, 200)]), "RANGE": 210, "MAX_DETOUR": 5}
    return run("evaluatestations", "OUTPUT_FLOWS", *outputs, **study | changes)


def flow(result):
    return rows(result["OUTPUT_FLOWS"])[0]


def dual_carriageway(length=200):
    """Northbound on the east side, southbound 30 m to the west; they meet only at the ends."""
    up, down = [(0, 0), (0.015, 1), (0.015, length - 1), (0, length)], [(-0.015, length - 1), (-0.015, 1), (0, 0)]
    return {"ROADS": lines([up, [(0, length), *down]], way=["yes", "yes"]), "DIRECTION_FIELD": "way"}


def test_the_way_to_a_station_is_driven_both_ways_and_uses_up_range():
    beside = points([(2, 100)])
    assert (flow(evaluate(EXISTING=beside))["max_leg"], flow(evaluate(EXISTING=beside))["stops"]) == (approx(204), 2)
    assert flow(evaluate(EXISTING=beside))["detour"] == approx(8)
    once = flow(evaluate(EXISTING=beside, RANGE=410))
    assert (once["stops"], once["detour"]) == (1, approx(4))
    assert evaluate(EXISTING=beside, RANGE=203)["COVERED_PERCENT"] == 0
    assert evaluate(EXISTING=beside, MAX_DETOUR=3.9)["COVERED_PERCENT"] == 0


def test_a_station_on_a_service_road_counts_and_the_papers_rule_says_that_it_misses_it():
    roads = lines([north(0, 99.9, 100.1, 200), [(0, 99.9), (0.04, 99.95), (0.04, 100.05), (0, 100.1)]])
    study = {"ROADS": roads, "EXISTING": points([(0.05, 100)])}
    found = evaluate(**study)
    assert found["COVERED_PERCENT"] == 100 and not found.warned("MAX_DETOUR")
    old = evaluate(**study, MAX_DETOUR=None)
    assert (old["COVERED_PERCENT"], old.warned("0.0%", "100.0%", "MAX_DETOUR")) == (0, True)
    assert "detour" not in flow(old)


def test_a_service_area_serves_its_own_carriageway_only():
    one_side, both = points([(0.05, 100)]), points([(0.05, 100), (-0.05, 100)])
    lonely = evaluate("OUTPUT_STRETCHES", "OUTPUT_ROADS", **dual_carriageway(), EXISTING=one_side)
    assert (lonely["COVERED_PERCENT"], flow(lonely)["max_leg"]) == (0, approx(400.07, abs=0.01))
    assert [feature.geometry().length() for feature in lonely["OUTPUT_STRETCHES"].getFeatures()] == approx([4e5], 1e-5)
    assert set(column(lonely["OUTPUT_ROADS"], "volume")) == {0.5}
    assert evaluate(**dual_carriageway(), EXISTING=both)["COVERED_PERCENT"] == 100
    assert evaluate(**dual_carriageway(), EXISTING=one_side, MAX_DETOUR=None).warned("100.0%", "but 0.0%")


def test_straight_lines_reach_what_the_roads_do_not_and_the_log_says_so():
    study = dual_carriageway() | {"EXISTING": points([(0.05, 100)])}
    assert any("100.0% in straight lines" in line for line in evaluate(**study).log.infos)
    assert evaluate(**study, ACCESS=1)["COVERED_PERCENT"] == 100
    # From 4 km before the site to 4 km past it, in two straight lines of 5 km.
    assert flow(evaluate(EXISTING=points([(3, 100)]), ACCESS=1, MAX_SITE_SNAP=4))["detour"] == approx(4, abs=1e-3)
    assert evaluate(EXISTING=points([(4.5, 100)]), ACCESS=1, MAX_SITE_SNAP=5)["COVERED_PERCENT"] == 0
    assert evaluate(EXISTING=points(north(100)), ACCESS=1, MAX_DETOUR=None).warned("ACCESS has no effect")


def test_a_site_joins_neither_a_trap_nor_a_fragment():
    roads = lines([north(0, 100, 200), [(0, 100), (1, 100)], [(1.2, 90), (1.2, 110)]], way=["B", "F", "B"])
    found = flow(evaluate(ROADS=roads, DIRECTION_FIELD="way", EXISTING=points([(1.1, 100)])))
    assert (found["state"], found["detour"]) == ("covered", approx(4.4))


@pytest.mark.parametrize("access", [0, 1])
def test_a_route_that_comes_within_reach_twice_has_two_stops(access):
    there_and_back = [(0, 0), (0, 100), (2, 100), (2, 0)]
    study = {"ROADS": lines([there_and_back, [(0, 50), (2, 50)]]), "FLOWS": lines([there_and_back]), "TRIP": 1}
    study |= {"FOLLOW_LINES": True, "EXISTING": points([(1, 50)]), "ACCESS": access}
    assert flow(evaluate(**study, RANGE=106))["stops"] == 2
    assert evaluate(**study, RANGE=100)["COVERED_PERCENT"] == 0


def test_the_stretches_that_are_too_long():
    stations = points(north(40, 160), name=["South", "North"])
    result = evaluate("OUTPUT_STRETCHES", EXISTING=stations, RANGE=70, FLOWS=lines([north(200, 10), north(30, 50)]))
    found = {(row["from_name"], row["to_name"]): row["length"] for row in rows(result["OUTPUT_STRETCHES"])}
    assert found == approx({("origin", "North"): 80, ("North", "South"): 120})
    boxes = [feature.geometry().boundingBox() for feature in result["OUTPUT_STRETCHES"].getFeatures()]
    assert sorted((round(box.yMinimum()), round(box.yMaximum())) for box in boxes) == [(4e4, 16e4), (16e4, 2e5)]


def test_a_detour_above_a_quarter_of_the_range_is_refused():
    study = {"ROADS": corridor(0, 200), "FLOWS": lines([north(0, 200)]), "RANGE": 100}
    assert "EXTRA_PERCENT" in refusal("placestations", **study, MAX_DETOUR=26)


def test_a_round_trip_with_no_way_back_is_unrouted():
    study = {"ROADS": corridor(0, 100, 200, way=["B", "F"]), "DIRECTION_FIELD": "way", "EXISTING": points(north(50))}
    result = evaluate(**study, FLOWS=lines([north(0, 200), north(0, 100)]))
    assert (column(result["OUTPUT_FLOWS"], "state"), result.warned("no way back")) == (["unrouted", "covered"], True)
    assert "way back" in refusal("evaluatestations", **study, FLOWS=lines([north(0, 200)]), RANGE=99, MAX_DETOUR=5)


def test_a_trip_uses_the_carriageway_that_runs_its_way():
    west = [(-1, 20), (-1, 60)]
    routes = run("routeflows", **dual_carriageway(), FLOWS=lines([west, west[::-1]]))["OUTPUT"]
    assert column(routes, "distance") == approx([40, 40], abs=1e-3)
    towns = points([*west, (-1, 140)])
    volume = column(run("gravityflows", **dual_carriageway(), PLACES=towns, EXPONENT=1)["OUTPUT"], "volume")
    assert [volume[0] / other for other in volume] == approx([1, 3, 2], rel=1e-4)


@pytest.mark.parametrize(("metres", "parts"), [(0, 1), (0.4, 2)])
def test_stacked_carriageways_join_only_at_the_very_same_vertex(metres, parts):
    roads = lines([north(0, 5, 10), [(-1, 0), (metres / 1000, 5), (1, 10)]], way=["F", "F"])
    assert run("checknetwork", ROADS=roads, DIRECTION_FIELD="way")["PART_COUNT"] == parts


@pytest.mark.parametrize(("goes_on", "parts"), [(False, 1), (True, 2)])
def test_a_street_that_is_split_above_a_tunnel_does_not_join_it(goes_on, parts):
    shapes = [north(0, 10), [(-1, 5), (0.0004, 5)], [(0.0004, 5), (1, 5)]][: 2 + goes_on]
    assert (
        run("checknetwork", ROADS=lines(shapes, way=list("FBB")[: len(shapes)]), DIRECTION_FIELD="way")["PART_COUNT"]
        == parts
    )


def test_a_trip_end_avoids_a_one_way_trap():
    roads = {"ROADS": lines([north(0, 50, 100), [(0, 50), (3, 50)]], way=["B", "F"]), "DIRECTION_FIELD": "way"}
    result = run("routeflows", **roads, FLOWS=lines([[(3, 51), (0, 100)]]))
    assert (column(result["OUTPUT"], "distance"), result["UNROUTED_VOLUME"]) == (approx([49]), 0)
    assert run("gravityflows", **roads, PLACES=points([(3, 51), (0, 100)]))["FLOW_COUNT"] == 1


@pytest.mark.parametrize("turn", [1, -1])
def test_sites_and_other_flows_do_not_change_which_of_two_equal_routes_is_taken(turn):
    ways = [[(0, 0), (side, 1), (side, 199), (0, 200)] for side in (turn, -turn)]
    study = {"ROADS": lines(ways, km=[210.0, 210.0]), "LENGTH_FIELD": "km", "MAX_DETOUR": None, "RANGE": 220}
    sides = set()
    for places in ([(1, 100)], [(-1, 100)], [(1, 30), (-1, 170)], [(1, 170), (-1, 30)]):
        result = evaluate(**study, EXISTING=points(places), FLOWS=lines([north(0, 200), [places[0], (0, 0)]]))
        sides.add(round(next(result["OUTPUT_FLOWS"].getFeatures()).geometry().boundingBox().center().x()))
    assert len(sides) == 1


def test_routing_in_two_processes_gives_the_same_routes(monkeypatch):
    study = sample()[0] | {"DIRECTION_FIELD": "direction"}
    monkeypatch.setattr(routing, "TREE_CELLS", 500)
    alone = [feature.geometry().asWkb() for feature in run("routeflows", **study)["OUTPUT"].getFeatures()]
    monkeypatch.setattr(routing, "WORTH_WORKERS", 0)
    monkeypatch.setattr(routing, "_Trees", None)  # so only the workers can do it
    assert [feature.geometry().asWkb() for feature in run("routeflows", **study)["OUTPUT"].getFeatures()] == alone


def state(name):
    return {"ROADS": data(name, "roads"), "DIRECTION_FIELD": "oneway", "SPEED_FIELD": "kmh", "VOLUME_FIELD": "volume"}


@pytest.mark.parametrize(
    ("name", "detour", "everything", "best"), [("indiana", 5, 41.60, 69.35), ("washington", 2, 48.92, 61.88)]
)
def test_the_reference_figures_on_openstreetmap_roads(name, detour, everything, best):
    study, chargers = state(name) | {"FLOWS": data(name, "flows"), "MAX_DETOUR": detour}, data(name, "chargers")
    assert run("evaluatestations", **study, EXISTING=chargers, RANGE=150)["COVERED_PERCENT"] == approx(
        everything, abs=0.1
    )
    plan = run("placestations", **study, CANDIDATES=chargers, RANGE=250, STATIONS=8)
    assert (plan["COVERED_PERCENT"], plan["STATUS"]) == (approx(best, abs=0.1), "optimal")


@pytest.mark.parametrize("name", ["indiana", "washington"])
def test_trips_between_real_towns_are_routed(name):
    roads = state(name) | {"MAX_TRIP_SNAP": 150}  # so that every town has a usable road
    flows = run("gravityflows", **roads, PLACES=data(name, "towns"), WEIGHT_FIELD="population")
    assert not flows.warned("no road between them")
    result = run(
        "evaluatestations", **roads, FLOWS=flows["OUTPUT"], EXISTING=data(name, "chargers"), RANGE=250, MAX_DETOUR=5
    )
    assert result["UNROUTED_VOLUME"] < 0.01 * flows["TOTAL_VOLUME"]
