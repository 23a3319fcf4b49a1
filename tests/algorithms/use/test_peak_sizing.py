"""Sizing for the peak hour, against a simulated queue and against brute force."""

import heapq
import itertools
import math
import random

import numpy as np
import pytest
from detour_oracle import Region
from evsiting.core.models.capacity import column_generation, sized_demand, tasks
from evsiting.core.models.capacity.queues import erlang_c
from kit import column, corridor, lines, north, points, refusal, rows, run, simple_study
from oracle import random_case
from pytest import approx
from scipy.optimize import brentq, linprog


def waits(load, poles):
    """Erlang's C formula as the textbooks write it."""
    busy = load**poles / math.factorial(poles) * poles / (poles - load)
    return busy / (busy + sum(load**k / math.factorial(k) for k in range(poles)))


def test_erlangs_formula():
    assert erlang_c(np.array([10.0, 0, 3, 5000]), np.array([14, 0, 3, 5100])) == approx(
        [0.1741319, 0, 1, 0.1028], rel=2e-3
    )
    assert erlang_c(np.array([10.0]), np.array([14]))[0] == approx(0.1741319, abs=1e-7)


def simulated(arrivals_an_hour, minutes, poles, drivers=300_000):
    """The share who wait, and the mean wait in minutes, with random arrivals and stays."""
    dice, free, now, waited = random.Random(1), [0.0] * poles, 0.0, []
    for _ in range(drivers):
        now += dice.expovariate(arrivals_an_hour / 60)
        start = max(now, free[0])
        heapq.heapreplace(free, start + dice.gammavariate(1 / 0.4, 0.4 * minutes))
        waited.append(start - now)
    return np.mean(np.array(waited) > 0), np.mean(waited)


def test_a_simulated_peak_hour_confirms_the_waiting():
    study = simple_study(
        FLOWS=lines([north(0, 400)], volume=[146_000.0]), EXISTING=points(north(100, 300), now=[9, 30])
    )
    result = run("sizestations", **study, PERIOD_DAYS=365, EV_PERCENT=50, EXISTING_POLES_FIELD="now")
    small, large = sorted(rows(result["OUTPUT"]), key=lambda row: row["poles_now"])
    assert (small["visits"], small["kwh"], small["load"]) == approx((400, 16_000, 0.08 * (160 + 400 / 12)))
    arrivals, minutes = 0.08 * 400, 60 * 40 / 100 + 5
    share, mean = simulated(arrivals, minutes, small["poles"])
    assert (small["wait_pct"] / 100, small["wait_min"]) == (approx(share, rel=0.1), approx(mean, rel=0.2))
    assert small["wait_pct"] <= 10 < 100 * simulated(arrivals, minutes, small["poles"] - 1)[0]
    assert (small["wait_now"], small["new_poles"], small["limit"]) == (100, small["poles"] - 9, "waiting")
    assert (large["new_poles"], large["limit"], result["POLE_COUNT"], result["DAILY_KWH"]) == (
        0,
        None,
        small["new_poles"],
        approx(32_000),
    )


TYPES, STATION = {"slow": (50, 20), "fast": (150, 45)}, 60


def served(drivers, plan):
    """`plan` has each site's type and poles."""
    columns = []
    for trip, (_, length, volume) in enumerate(drivers.trips):
        for way in drivers.ways(trip, {site for site, (_, poles) in enumerate(plan) if poles}):
            load = np.zeros(len(plan) + len(drivers.trips))
            for site, drawn in drivers.energies(way, length):
                load[site] += 0.2 * volume * 0.08 * (0.2 * drawn / TYPES[plan[site][0]][0] + 5 / 60)
            load[len(plan) + trip] = 1
            columns.append((volume, load))
    room = [brentq(lambda load, n=poles: waits(load, n) - 0.1, 1e-9, poles - 1e-9) if poles else 0 for _, poles in plan]
    return (
        -linprog([-c[0] for c in columns], np.array([c[1] for c in columns]).T, room + [1] * len(drivers.trips)).fun
        if columns
        else 0
    )


@pytest.mark.parametrize("seed", [0, 1, 3, 4, 5, 7])
def test_the_least_cost_plan_equals_brute_force(seed, monkeypatch):
    proofs, learn = [], tasks._BestSoFar.learn
    monkeypatch.setattr(tasks._BestSoFar, "learn", lambda self, proof: (proofs.append(proof), learn(self, proof)))
    case, grid = Region(seed, one_way=seed % 4 != 3, sites=3, flows=7), random.Random(seed).sample([120, 300, 1000], 3)
    drivers, study = case.drivers(150, 8), case.parameters(150, 8)
    options = [[("slow", 0)] + [(t, n) for t in TYPES for n in (1, 2, 3) if n * TYPES[t][0] <= kw] for kw in grid]
    plans = [
        (served(drivers, p), sum(STATION * (n > 0) + n * TYPES[t][1] for t, n in p))
        for p in itertools.product(*options)
    ]
    study |= {
        "CANDIDATES": case.sites(grid=grid),
        "GRID_FIELD": "grid",
        "STATION_COST": STATION,
        "MAX_POLES": 3,
        "EV_PERCENT": 20,
    }
    study["POLE_TYPES"] = [cell for name, own in TYPES.items() for cell in (name, *own)]
    for share in (0.45, 0.97):
        goal = share * max(plans)[0]
        result = run("leastcostplan", **study, COVERAGE=100 * goal / drivers.total)
        assert (result["TOTAL_COST"], result["BOUND"]) == approx(
            [min(cost for value, cost in plans if value >= goal)] * 2
        )
        for row in rows(result["OUTPUT"]):
            assert row["wait_pct"] <= 10.0001 and row["kw"] == row["poles"] * TYPES[row["pole_type"]][0] <= row["grid"]
    result = run("leastcostplan", **study, BUDGET=260)
    assert (result["COVERED_VOLUME"], result["BOUND"]) == approx(
        [max(v for v, cost in plans if cost <= 260)] * 2, rel=1e-3
    )
    assert proofs and all(proof.bound(cost) >= value - 1e-6 for proof in proofs for value, cost in plans)


def test_a_target_that_is_ruled_out_names_the_limit_and_the_most_that_can_be_served():
    study = {
        "ROADS": corridor(0, 100),
        "FLOWS": lines([north(0, 100)], volume=[100]),
        "VOLUME_FIELD": "volume",
        "RANGE": 250,
    }
    study["CANDIDATES"] = points(north(50), grid=[250])
    most = 100 * brentq(lambda load: waits(load, 2) - 0.1, 1e-9, 1.9) / (8 * (0.4 + 5 / 60))
    for limit, words in (({"GRID_FIELD": "grid"}, "the grid"), ({"MAX_POLES": 2}, "MAX_POLES at 1")):
        message = refusal("leastcostplan", **study, **limit)
        assert words in message and f"{math.floor(100 * most) / 100:.2f}%" in message
    assert column(run("leastcostplan", **study, GRID_FIELD="grid", COVERAGE=10)["OUTPUT"], "limit") == ["grid"]
    assert "Row 2 of POLE_TYPES" in refusal("leastcostplan", **study, POLE_TYPES=["a", 50, 1, "b", None, 2])
    yearly = study | {"FLOWS": lines([north(0, 100)], volume=[2e6]), "EXISTING": study["CANDIDATES"]}
    assert (
        run("sizestations", **yearly).warned("PERIOD_DAYS")
        and not run("sizestations", **yearly, PERIOD_DAYS=365).log.warnings
    )


def test_the_bound_buys_no_fraction_of_a_large_station(monkeypatch):
    """One short trip needs one small station, although it passes each site twice and large ones cost less per pole."""
    monkeypatch.setattr(tasks, "_finish", lambda *_: None)
    study = simple_study(FLOWS=lines([north(0, 50)], volume=[400]), CANDIDATES=points(north(25)), RANGE=100)
    result = run("leastcostplan", **study, COVERAGE=100)
    assert 3 < result["POLE_COUNT"] < 16 and result["TOTAL_COST"] - 50_000 <= result["BOUND"] <= result["TOTAL_COST"]


def test_an_existing_station_is_extended_for_the_price_of_its_poles():
    study = simple_study(FLOWS=lines([north(0, 100)], volume=[100]), EXISTING=points(north(50), poles=[2]), RANGE=250)
    result = run("leastcostplan", **study, EXISTING_POLES_FIELD="poles", COVERAGE=100)
    needed = next(n for n in range(4, 20) if waits(8 * (0.4 + 5 / 60), n) <= 0.1)
    assert (result["STATION_COUNT"], result["POLE_COUNT"], result["TOTAL_COST"]) == (
        0,
        needed - 2,
        50_000 * (needed - 2),
    )


@pytest.mark.parametrize("seed", range(2))
def test_the_methods_for_large_studies_keep_their_plans_valid_and_their_bounds_true(seed, monkeypatch):
    study = random_case(seed, nodes=9, flows=14).parameters() | {
        "POLE_CAPACITY": 6000,
        "MAX_DETOUR": [None, 5, 5][seed],
    }
    questions_asked = [
        ("placepoles", {"POLES": 7}),
        ("fewestpoles", {"COVERAGE": 30}),
        ("leastcostplan", {"COVERAGE": 30, "MAX_POLES": 6}),
    ]
    best = [run(name, **study, **own)["OBJECTIVE"] for name, own in questions_asked]
    for module, name, value in (
        (tasks, "MOST_SITES", 0),
        (sized_demand, "MOST_SITES", 0),
        (column_generation, "MOST_SINGLE", 0),
        (column_generation, "GROUPS", 4),
        (tasks, "_fits_solver", lambda *_: False),
    ):
        monkeypatch.setattr(module, name, value)
    for (name, own), optimum in zip(questions_asked, best):
        found = run(name, **study, **own, TIME_LIMIT=1)
        low, high = sorted((found["BOUND"], found["OBJECTIVE"]))
        assert low * (1 - 1e-6) <= optimum <= high * (1 + 1e-6) and found["OBJECTIVE"] == approx(optimum, rel=0.3)
        assert found["COVERED_PERCENT"] >= own.get("COVERAGE", 0) - 1e-6
