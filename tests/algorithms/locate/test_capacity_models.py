"""The capacitated models against brute force, the paper and the reference answers."""

import itertools
import statistics
import time

import numpy as np
import pytest
from baselines import literal_pole_program
from evsiting.core import Problem
from evsiting.core.base.progress import Progress
from evsiting.core.models.capacity import lagrangian, tasks
from evsiting.core.models.capacity.branching import BranchingTree
from evsiting.core.models.capacity.column_generation import serve
from evsiting.core.models.capacity.lagrangian import Lagrangian
from evsiting.core.models.capacity.sizing import PoleLayout
from evsiting.core.models.capacity.smoothing import SmoothedDual
from evsiting.core.questions.poles import CapacityModel, PoleSettings
from evsiting.core.solving import highs
from evsiting.core.solving.context import SearchContext
from evsiting.core.solving.program import Limits
from kit import column, corridor, instance, lines, north, points, refusal, rows, run, simple_study
from oracle import random_case
from pytest import approx
from window_models import demand_of

CAPACITY = 6000.0


def unhurried():
    return SearchContext(Limits(), time.monotonic() + 600, print)


def sizing_of(case, capacity, split=False):
    """With up to two poles a site."""
    problem, poles = Problem(case.graph, case.flows, case.range), PoleSettings(capacity, 2, split_flows=split)
    return CapacityModel(problem._source.routed_study(True), demand_of(problem), poles, Progress()).sized.sizing


def all_plans(case, built, split=False):
    """The new poles and the served volume of every plan with up to two poles a site."""
    options = [range(built.get(node, 0), 3) for node in case.graph]
    return [
        (sum(poles) - sum(built.values()), case.served(dict(zip(case.graph, poles)), CAPACITY, split))
        for poles in itertools.product(*options)
    ]


@pytest.mark.parametrize("seed", range(5))
def test_both_models_equal_brute_force(seed):
    case, built, split = random_case(seed, nodes=5, flows=6), {2: 1} if seed % 2 else {}, seed % 4 > 1
    plans, total = all_plans(case, built, split), sum(flow[2] for flow in case.flows)
    study = case.parameters() | {"POLE_CAPACITY": CAPACITY, "MAX_POLES": 2, "SPLIT_FLOWS": split}
    if built:
        study |= {"EXISTING": case.sites([2], n=[1]), "EXISTING_POLES_FIELD": "n"}
    for poles in (1, 3, 6):
        result = run("placepoles", **study, POLES=poles)
        best = max(served for count, served in plans if count <= poles)
        assert (result["COVERED_VOLUME"], result["STATUS"]) == (approx(best, rel=1e-6), "optimal")
        assert result["POLE_COUNT"] <= poles
    for share in (0.5, 0.999):
        goal = share * max(served for _, served in plans)
        result = run("fewestpoles", **study, COVERAGE=100 * goal / total)
        assert (result["POLE_COUNT"], result["STATUS"]) == (min(n for n, served in plans if served >= goal), "optimal")
        assert result["COVERED_VOLUME"] >= goal * (1 - 1e-9)


@pytest.mark.parametrize("seed", range(8))
def test_capacity_holds_splitting_never_serves_less_and_ample_capacity_is_no_limit(seed):
    case = random_case(seed, nodes=9, flows=12)
    study = case.parameters() | {"CANDIDATES": case.sites(case.graph), "POLES": 4}
    whole, split = (
        run("placepoles", "OUTPUT_FLOWS", **study, POLE_CAPACITY=CAPACITY, SPLIT_FLOWS=s) for s in (False, True)
    )
    poles = {row["node"]: row["poles"] for row in rows(whole["OUTPUT"])}
    drawn = dict.fromkeys(poles, 0.0)
    for (path, along, volume), share in zip(case.routes, column(whole["OUTPUT_FLOWS"], "share")):
        if share:
            stops = [(node, d) for node, d in zip(path, along) if node in poles]
            for node, load in case.loads(stops, along[-1], volume * share).items():
                drawn[node] += load
    for row in rows(whole["OUTPUT"]):
        assert row["energy"] == approx(drawn[row["node"]])
        assert drawn[row["node"]] <= CAPACITY * row["poles"] * (1 + 1e-8)
        assert row["usage_pct"] == approx(100 * row["energy"] / CAPACITY / row["poles"])
        without = case.served({**poles, row["node"]: 0}, CAPACITY)
        assert row["at_stake"] == approx(whole["COVERED_VOLUME"] - without, abs=1e-5)
    assert max(column(split["OUTPUT"], "usage_pct")) <= 100 + 1e-6
    assert split["COVERED_VOLUME"] >= whole["COVERED_VOLUME"] - 1e-6
    ample = run("placepoles", **study, POLE_CAPACITY=(1e6, 1e15)[seed % 2])["COVERED_VOLUME"]
    assert ample == approx(max(case.covered(plan) for _, plan in case.plans(sizes=[4])))


@pytest.mark.parametrize("seed", range(6))
def test_the_priced_bound_and_the_papers_formulation_against_brute_force(seed, monkeypatch):
    case, split = random_case(seed, nodes=5, flows=6), seed % 2 == 1
    sizing = sizing_of(case, CAPACITY, split)
    root = (pricing := Lagrangian(sizing)).run(unhurried(), 3, 300)
    knapsack = root.proof
    plans = all_plans(case, {}, split)
    assert all(knapsack.bound(count) >= served - 1e-6 for count, served in plans)
    best = max(served for count, served in plans if count <= 3)
    assert knapsack.bound(3) <= 1.5 * best
    for goal, limit in ((None, best), (0.999 * best, -min(n for n, served in plans if served >= 0.999 * best))):
        tree = BranchingTree(pricing, root, 60, goal)
        for _ in range(4):
            assert not tree.branch(unhurried(), 3) or np.copysign(tree.bound, limit) >= limit - 1e-6
    monkeypatch.setattr(lagrangian, "MOST_LEGS", 15)  # as in a study too large to price every trip
    partial = Lagrangian(sizing)
    knapsack = partial.run(unhurried(), 3, 300).proof
    assert len(partial.sizing.weight) < len(sizing.weight)
    assert all(knapsack.bound(count) >= served - 1e-6 for count, served in plans)
    if not split:
        assert highs.solve_integer(literal_pole_program(sizing, 3), 600, 0).bound == approx(best, rel=1e-5)


@pytest.mark.parametrize(("round_trip", "factor"), [(100, 0.5), (200, 1), (400, 1)])
def test_kastners_example_2(round_trip, factor):
    study = {"ROADS": corridor(0, 200), "FLOWS": lines([north(0, round_trip / 2)]), "RANGE": 200, "POLE_CAPACITY": 500}
    study["EXISTING"] = points(north(25, 150))
    for short_trip_factor, expected in ((True, factor), (False, 1)):
        stations = run("evaluatestations", **study, SHORT_TRIP_FACTOR=short_trip_factor)["OUTPUT"]
        assert sum(column(stations, "energy")) == approx(expected * round_trip)


@pytest.mark.parametrize(
    ("name", "capacity"),
    [("s40w20", 7693926), ("s60w30", 2960758), ("s80w40", 2016367), ("s100w50", 2239336), ("s300w74", 996685)],
)
def test_reference_capacities(name, capacity):
    assert any(f"{capacity:,}" in line for line in run("placepoles", **instance(name), POLES=0, TIME_LIMIT=1).log.infos)


def test_reference_answers():
    study = instance("s40w20") | {"POLE_CAPACITY": 7693926}
    result = run("placepoles", **study, POLES=18, TIME_LIMIT=200)
    assert (result["COVERED_VOLUME"], result["STATUS"]) == (approx(339076.38, abs=0.01), "optimal")
    result = run("placepoles", **study, POLES=54, TIME_LIMIT=5)  # the proof takes half a minute
    assert result["COVERED_VOLUME"] - 0.01 <= 630790.20 <= result["BOUND"] + 0.01


def test_a_short_time_limit_still_gives_a_plan_and_a_true_bound():
    result = run("placepoles", **instance("s100w50"), POLES=54, TIME_LIMIT=0.1)
    assert 0 < result["COVERED_VOLUME"] <= 305493
    assert (result["BOUND"] >= 297278, result["STATUS"]) == (True, "feasible")


def test_calibration_and_its_two_pretests():
    case = random_case(1, nodes=5, flows=6)
    loads = dict.fromkeys(case.graph, 0.0)
    for path, along, volume in case.routes:
        for node, load in case.loads(list(zip(path, along)), along[-1], volume).items():
            loads[node] += load
    capacity = statistics.median(load for load in loads.values() if load) / 2
    assert run("calibratepoles", **case.parameters(), MAX_POLES=2)["POLE_CAPACITY"] == approx(capacity)
    result = run("calibratepoles", **case.parameters(), MAX_POLES=2, POLE_CAPACITY=CAPACITY)
    most = case.served(dict.fromkeys(case.graph, 2), CAPACITY)
    fewest = min(count for count, served in all_plans(case, {}) if served >= most - 1e-7)
    assert (result["MAX_VOLUME"], result["EVCP"]) == (approx(most), fewest)


def test_capacity_from_kilowatts():
    power = {"POWER": 150, "CONSUMPTION": 20, "HOURS": 8}  # 1,200 kWh, at 5 km each
    assert run("calibratepoles", **simple_study(), **power)["POLE_CAPACITY"] == approx(6000)
    assert run("calibratepoles", **simple_study(UNIT=1), **power)["POLE_CAPACITY"] == approx(6000 / 1.609344)
    assert "POWER and HOURS" in refusal("calibratepoles", **simple_study(), POWER=150)


def one_station_study(**changes):
    """Ten vehicles that draw 200 each at the only site."""
    flows = lines([north(0, 100)], volume=[10])
    return simple_study(FLOWS=flows, CANDIDATES=points(north(50), limit=[2]), POLE_CAPACITY=300, **changes)


def test_flows_carry_their_served_share_and_sites_keep_their_limit():
    result = run("placepoles", "OUTPUT_FLOWS", **one_station_study(MAX_POLES_FIELD="limit"), POLES=9)
    [flow] = rows(result["OUTPUT_FLOWS"])
    assert (flow["state"], flow["share"], result["POLE_COUNT"]) == ("partly", approx(0.3), 2)


def test_an_existing_station_is_extended_and_its_poles_are_free():
    result = run(
        "placepoles", **one_station_study(EXISTING=points(north(50), n=[1]), EXISTING_POLES_FIELD="n"), POLES=2
    )
    [station] = rows(result["OUTPUT"])
    assert (station["status"], station["poles"], result["POLE_COUNT"], result["STATION_COUNT"]) == ("existing", 3, 2, 0)


def test_a_target_beyond_full_size_stations_gives_the_reachable_percentage():
    assert "60.00%" in refusal("fewestpoles", **one_station_study(), COVERAGE=61)
    assert run("fewestpoles", **one_station_study(), COVERAGE=60)["POLE_COUNT"] == 4


def test_a_target_that_only_fewer_stations_reach_is_not_refused():
    sites = points(north(40, 50), limit=[1, 4])  # open, the small one holds up every vehicle
    study = one_station_study(MAX_POLES_FIELD="limit") | {"CANDIDATES": sites}
    assert run("calibratepoles", **study)["MAX_PERCENT"] < 50
    assert run("fewestpoles", **study, COVERAGE=60)["POLE_COUNT"] == 4


def test_a_capacity_in_the_wrong_unit_gets_a_warning():
    study = simple_study(FLOWS=lines([north(0, 400)], volume=[100_000]), POLES=4)
    assert run("placepoles", **study, POLE_CAPACITY=150).warned("wrong unit")
    assert not run("placepoles", **study, POLE_CAPACITY=3e6).log.warnings


@pytest.mark.parametrize("seed", range(6))
def test_cutting_flows_to_size_and_pricing_only_the_rewarding_ones_keep_the_bound_true(seed):
    case, capacity = random_case(seed, nodes=5, flows=6), 900.0
    sizing = sizing_of(case, capacity)
    tight, plans = sizing.tightened(), [poles for poles in itertools.product(range(3), repeat=5) if sum(poles) == 3]
    served = [case.served(dict(enumerate(poles)), capacity) for poles in plans]
    assert tight.weight.sum() < sizing.weight.sum()
    assert [serve(tight, PoleLayout(np.array(poles), np.zeros(5, int))).value for poles in plans] == approx(served)
    ratio = tight.weight / tight.least_load
    few = Lagrangian(tight, ratio >= np.median(ratio), 0.8 * ratio.min())
    knapsack = few.run(unhurried(), 3, 200).proof
    assert knapsack.bound(3) >= max(served) - 1e-6


def test_branching_rules_out_parts_of_stations():
    case = random_case(4, nodes=5, flows=6)
    sizing = sizing_of(case, CAPACITY)
    best, pricing = max(served for count, served in all_plans(case, {}) if count <= 2), Lagrangian(sizing)
    tree = BranchingTree(pricing, root := pricing.run(unhurried(), 2, 200), 200, None)
    while tree.branch(unhurried(), 2):
        pass
    assert best - 1e-6 <= tree.bound < 1.02 * best < 0.99 * root.proof.bound(2)


@pytest.mark.parametrize("seed", range(4))
def test_the_smoothed_dual_is_just_above_what_stations_serve(seed):
    case, dice = random_case(seed, nodes=9, flows=14), np.random.default_rng(seed)
    sizing = sizing_of(case, CAPACITY)
    total = sizing.weight.sum()
    dual = SmoothedDual(sizing, total / 9, 1e-6 * total)
    for _ in range(8):
        poles, other = dice.integers(3, size=(2, 9)) * (sizing.most > 0)
        dual.change(poles > 0)
        dual.change(other > 0)
        dual.undo()
        served, price = case.served(dict(enumerate(poles)), CAPACITY), np.full(9, total / 9)
        assert served - 1e-6 <= dual.solve(1.0 * poles, price, -np.inf).value <= served + 0.01 * total
        assert dual.solve(1.0 * poles, price, served + 0.05 * total) is None


def test_annealing_alone_comes_close_to_the_proven_plans(monkeypatch):
    case = random_case(3, nodes=11, flows=50)
    study = case.parameters() | {
        "POLE_CAPACITY": CAPACITY,
        "EXISTING": case.sites([2], n=[1]),
        "EXISTING_POLES_FIELD": "n",
    }
    asked = [("placepoles", {"POLES": 9}), ("fewestpoles", {"COVERAGE": 20})]
    best = [run(name, **study, **own)["OBJECTIVE"] for name, own in asked]

    def briefly(annealer, enough, goal=None):
        assert annealer.oscillates
        annealer.anneal(500, enough, goal)
        annealer.context = annealer.context.portion(0)

    monkeypatch.setattr(tasks, "_anneal_until", briefly)
    monkeypatch.setattr(tasks, "_fits_solver", lambda *_: False)
    monkeypatch.setattr(tasks, "BRANCHING_SHARE", 0)
    monkeypatch.setattr(tasks, "_construct", lambda *_: None)
    served, poles = (run(name, **study, **own)["OBJECTIVE"] for name, own in asked)
    assert served == approx(best[0], rel=1e-3) and best[1] <= poles <= best[1] + 1
