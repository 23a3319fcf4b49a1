"""Every model, with detours and one-way roads, against brute force over a simulated battery."""

import itertools

import numpy as np
import pytest
from detour_oracle import Region
from kit import column, refusal, rows, run
from pytest import approx

RANGE, LIMIT = 70, 6


def region(seed, **more):
    return Region(seed, one_way=seed % 4 != 3, **more)


@pytest.mark.parametrize("seed", range(16))
def test_the_most_coverage_and_evaluating_the_plan_returns_it(seed):
    case, round_trip, existing = region(seed), seed % 3 > 0, [0] * (seed % 2)
    vehicle_range = RANGE if round_trip else 30
    drivers, study = case.drivers(vehicle_range, LIMIT, round_trip), case.parameters(vehicle_range, LIMIT)
    name, sites = "placestations" if round_trip else "maxflowcapture", {"CANDIDATES": case.sites()}
    sites |= {"EXISTING": case.sites(existing)} if existing else {}
    if not drivers.covered(drivers.sites):
        assert "No trip" in refusal(name, **study, **sites)
        return
    for stations in (1, 3):
        best = max(drivers.covered(plan) for new, plan in drivers.plans(existing) if len(new) <= stations)
        result = run(name, **study, **sites, STATIONS=stations)
        plan = set(column(result["OUTPUT"], "site"))
        assert (result["COVERED_VOLUME"], result["BOUND"], drivers.covered(plan)) == approx([best] * 3)
        for station in rows(result["OUTPUT"]):
            assert station["at_stake"] == approx(best - drivers.covered(plan - {station["site"]}))
    if plan:
        again = run("evaluatestations", **study, EXISTING=result["OUTPUT"], TRIP=int(not round_trip))
        assert (again["COVERED_VOLUME"], again["TOTAL_VOLUME"]) == approx((best, drivers.total))


@pytest.mark.parametrize("seed", range(10))
def test_fewest_stations_budgets_and_the_curve(seed):
    case, cost = region(seed), np.random.default_rng(seed).integers(1, 5, 7).tolist()
    drivers, study = case.drivers(90, LIMIT), case.parameters(90, LIMIT) | {"CANDIDATES": case.sites(cost=cost)}
    value = {new: drivers.covered(plan) for new, plan in drivers.plans()}
    goal = 0.9 * max(value.values())
    fewest = run("feweststations", **study, COVERAGE=100 * goal / drivers.total)
    assert fewest["STATION_COUNT"] == fewest["BOUND"] == min(len(new) for new in value if value[new] >= goal)
    within = run("placewithinbudget", **study, COST_FIELD="cost", BUDGET=8)
    assert within["COVERED_VOLUME"] == max(v for new, v in value.items() if sum(cost[site] for site in new) <= 8)
    curve = column(run("coveragecurve", **study, STATIONS=4)["OUTPUT"], "covered")
    assert curve == [max(v for new, v in value.items() if len(new) <= count) for count in range(1, 5)]


@pytest.mark.parametrize("seed", range(5))
def test_total_flow_capture(seed):
    case = region(seed, flows=20)
    drivers = case.drivers(40, LIMIT, round_trip=False)
    fewest = min(len(new) for new, plan in drivers.plans() if drivers.covered(plan) == drivers.covered(drivers.sites))
    assert run("totalflowcapture", **case.parameters(40, LIMIT), CANDIDATES=case.sites())["STATION_COUNT"] == fewest


@pytest.mark.parametrize("seed", range(12))
def test_a_longer_detour_never_covers_less_and_each_trip_makes_the_fewest_stops(seed):
    case, round_trip, covered = region(seed, sites=8), seed % 3 > 0, []
    vehicle_range = RANGE if round_trip else 40
    for limit in (0, 2, 4, 7, 10):
        study = case.parameters(vehicle_range, limit) | {"EXISTING": case.sites(), "TRIP": int(not round_trip)}
        result, drivers = (
            run("evaluatestations", "OUTPUT_FLOWS", **study),
            case.drivers(vehicle_range, limit, round_trip),
        )
        covered.append(result["COVERED_VOLUME"])
        assert covered[-1] == drivers.covered(drivers.sites)
        for trip, flow in enumerate(flow for flow in rows(result["OUTPUT_FLOWS"]) if flow["state"] != "short"):
            ways = [(len(w), sum(max(stop.detour, 0) for stop in w)) for w in drivers.ways(trip, drivers.sites)]
            assert (flow["stops"], flow["detour"]) == approx(min(ways, default=(0, None)), abs=5e-3)
    assert covered == sorted(covered)


@pytest.mark.parametrize("seed", [0, 1, 3, 4, 5, 7, 8, 9])
def test_the_capacitated_models(seed):
    case, capacity = region(seed, sites=4, flows=6), 4000
    drivers = case.drivers(120, LIMIT)
    study = case.parameters(120, LIMIT) | {"CANDIDATES": case.sites(), "POLE_CAPACITY": capacity, "MAX_POLES": 2}
    served = {p: drivers.served(dict(enumerate(p)), capacity) for p in itertools.product(range(3), repeat=4)}
    result = run("placepoles", **study, POLES=3)
    best = max(value for poles, value in served.items() if sum(poles) <= 3)
    assert (result["COVERED_VOLUME"], result["BOUND"]) == approx((best, best), rel=1e-3)
    again = run("evaluatestations", **study, EXISTING=result["OUTPUT"])
    assert again["COVERED_VOLUME"] == approx(result["COVERED_VOLUME"])
    goal = 0.83 * max(served.values())
    fewest = run("fewestpoles", **study, COVERAGE=100 * goal / drivers.total)
    assert fewest["POLE_COUNT"] == fewest["BOUND"] == min(sum(p) for p, value in served.items() if value >= goal)
