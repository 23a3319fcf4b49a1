"""The uncapacitated models against brute force, the papers and the reference answers."""

import random

import numpy as np
import pytest
from evsiting.core.base.progress import Progress
from evsiting.core.questions.coverage import explain_unspent
from evsiting.core.solving.best_known import Verdict
from evsiting.core.trips.routes import Routes
from evsiting.core.trips.rule import RangeRule
from kit import (
    column,
    corridor,
    instance,
    lines,
    north,
    points,
    positions,
    refusal,
    rows,
    run,
    simple_study,
)
from oracle import random_case
from pytest import approx

SEEDS = range(10)


def existing_of(seed):
    return (1, 6) if seed % 2 else ()


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("name", "round_trip"), [("placestations", True), ("maxflowcapture", False)])
def test_most_coverage_equals_brute_force(name, round_trip, seed):
    case, existing, by_distance = random_case(seed, nodes=11), existing_of(seed), seed % 3 == 0
    for count in (1, 3, 4):
        result = run(name, **case.parameters(existing), STATIONS=count, WEIGHT_BY=int(by_distance))
        best = max(case.covered(plan, round_trip, by_distance) for _, plan in case.plans(existing, [count]))
        assert (result["OBJECTIVE"], result["BOUND"], result["STATUS"]) == (approx(best), approx(best), "optimal")
        assert result["COVERED_VOLUME"] == approx(case.covered(case.nodes_of(result["OUTPUT"]), round_trip))
        assert result["STATION_COUNT"] <= count


@pytest.mark.parametrize("seed", range(4))
def test_cbc_equals_brute_force(seed):
    case, existing = random_case(seed, nodes=14, flows=40), existing_of(seed)
    result = run("placestations", **case.parameters(existing), STATIONS=3, SOLVER=1)
    assert result["COVERED_VOLUME"] == approx(max(case.covered(plan) for _, plan in case.plans(existing, [3])))
    assert result["STATUS"] == "optimal"


@pytest.mark.parametrize("seed", SEEDS)
def test_fewest_stations_equals_brute_force_and_prefers_more_coverage(seed):
    case, existing = random_case(seed), existing_of(seed)
    total = sum(flow[2] for flow in case.flows)
    plans = [(len(new), case.covered(plan)) for new, plan in case.plans(existing)]
    for target in (0, 35, 70, 100):
        count, covered = min((count, -covered) for count, covered in plans if covered >= total * target / 100 - 1e-9)
        result = run("feweststations", **case.parameters(existing), COVERAGE=target)
        assert (result["STATION_COUNT"], result["COVERED_VOLUME"], result["STATUS"]) == (
            count,
            approx(-covered),
            "optimal",
        )


@pytest.mark.parametrize("seed", SEEDS)
def test_total_capture_equals_brute_force(seed):
    case, existing = random_case(seed, nodes=11, flows=25), existing_of(seed)
    everything = case.covered(set(case.graph), False)
    fewest = next(len(new) for new, plan in case.plans(existing) if case.covered(plan, False) == everything)
    result = run("totalflowcapture", **case.parameters(existing))
    assert (result["STATION_COUNT"], result["BOUND"], result["COVERED_VOLUME"]) == (fewest, fewest, approx(everything))


@pytest.mark.parametrize("seed", SEEDS)
def test_budget_model_equals_brute_force(seed):
    case, existing, dice = random_case(seed), existing_of(seed), random.Random(seed)
    cost = [dice.choice([0.0, 1.0, 2.5, 4.0, 7.0]) if seed % 3 else float(dice.randint(1, 4) * 2) for _ in case.graph]
    best = max(case.covered(plan) for new, plan in case.plans(existing) if sum(cost[node] for node in new) <= 11)
    sites = case.sites(case.graph, price=cost)
    result = run("placewithinbudget", **case.parameters(existing), CANDIDATES=sites, COST_FIELD="price", BUDGET=11)
    assert (result["COVERED_VOLUME"], result["STATUS"]) == (approx(best), "optimal")
    assert result["TOTAL_COST"] == approx(sum(column(result["OUTPUT"], "cost")))
    assert result["TOTAL_COST"] <= 11


@pytest.mark.parametrize("seed", SEEDS)
def test_station_figures_agree_with_an_independent_replay(seed):
    case = random_case(seed)
    result = run("placestations", **case.parameters((2,)), CANDIDATES=case.sites(case.graph), STATIONS=4)
    stations = {row["node"] for row in rows(result["OUTPUT"])}
    for row in rows(result["OUTPUT"]):
        assert row["at_stake"] == approx(case.covered(stations) - case.covered(stations - {row["node"]}))
        assert row["status"] == "existing" or row["at_stake"] > 0
        through = [flow for flow, (path, _, _) in zip(case.flows, case.routes) if row["node"] in path]
        assert row["volume"] == approx(type(case)(case.graph, through, case.range).covered(stations))


REFERENCE = {  # DFRLP with 5 and 15, MC_FRLP at 50%, MFCM with 5, TFCM
    "s40w20": (145904.07, 596941.41, 13, 212155.73, 18),
    "s60w30": (172018.02, 706561.87, 11, 236408.91, 21),
    "s80w40": (177388.18, 549417.29, 14, 187417.48, 26),
    "s100w50": (147424.83, 535565.73, 14, 210043.46, 23),
}


@pytest.mark.parametrize(("name", "solver"), [*((name, 0) for name in REFERENCE), ("s40w20", 1)])
def test_reference_answers(name, solver):
    study = instance(name) | {"SOLVER": solver}
    results = [
        run("placestations", **study, STATIONS=5),
        run("placestations", **study, STATIONS=15),
        run("feweststations", **study, COVERAGE=50),
        run("maxflowcapture", **study, STATIONS=5),
        run("totalflowcapture", **study),
    ]
    assert [result["OBJECTIVE"] for result in results] == approx(REFERENCE[name], abs=0.01)
    assert {result["STATUS"] for result in results} == {"optimal"}


def test_reference_answers_on_the_large_instances():
    assert run("placestations", **instance("s300w74"), STATIONS=5)["OBJECTIVE"] == approx(118269.19, abs=0.01)
    assert run("totalflowcapture", **instance("s300w74"))["OBJECTIVE"] == 31
    ten = run("placestations", **instance("germany", 300), STATIONS=10)
    assert (ten["TOTAL_VOLUME"], ten["COVERED_VOLUME"]) == approx((207790511.25, 56711493.75))
    every = run("totalflowcapture", **instance("germany", 300))
    assert (every["TOTAL_VOLUME"], every["STATION_COUNT"], every["STATUS"]) == (approx(34094130), 30, "optimal")


def test_kastners_example_1_segments():
    def legs(*stops):
        route = Routes(np.array([0, len(stops)]), np.arange(len(stops)), np.array(stops, float), np.array([12.0]), 2)
        before, after = RangeRule(100, round_trip=True).legs(route)
        return [*before, after[-1]]

    assert (legs(7), legs(9), legs(7, 9)) == ([14, 10], [18, 6], [14, 2, 6])


@pytest.mark.parametrize(("stations", "longest"), [((7,), 14), ((9,), 18), ((7, 9), 14), ((), 24)])
def test_a_leg_of_exactly_the_range_is_allowed(stations, longest):
    study = {"ROADS": corridor(0, 7, 9, 12), "FLOWS": lines([north(0, 12)]), "EXISTING": points(north(*stations))}
    [flow] = rows(run("evaluatestations", "OUTPUT_FLOWS", **study, RANGE=longest)["OUTPUT_FLOWS"])
    assert (flow["max_leg"], flow["stops"], flow["state"] == "covered") == (
        approx(longest),
        len(stations),
        bool(stations),
    )
    assert run("evaluatestations", **study, RANGE=longest - 0.001)["COVERED_VOLUME"] == 0


def test_wens_windows_neither_admit_a_long_leg_nor_force_a_station_at_the_end():
    study = {"ROADS": corridor(0, 60, 120, 180), "FLOWS": lines([north(0, 180)]), "RANGE": 100}
    assert positions(run("totalflowcapture", **study)["OUTPUT"]) == north(60, 120)
    # Taken literally, the paper's windows are all hit by stations at 60 and 180, which are 120 apart.
    assert run("evaluatestations", **study, TRIP=1, EXISTING=points(north(60, 180)))["COVERED_VOLUME"] == 0


def test_a_path_inside_a_longer_one_keeps_its_volume():
    flows = lines([north(0, 320), north(80, 240)], volume=[1, 50])
    study = {"ROADS": corridor(0, 80, 160, 240, 320), "FLOWS": flows, "VOLUME_FIELD": "volume", "RANGE": 100}
    assert run("maxflowcapture", **study, STATIONS=1)["COVERED_VOLUME"] == 50


def test_short_trips_are_counted_apart():
    study = simple_study(FLOWS=lines([north(0, 400), north(0, 200), north(50, 50)], volume=[10, 3, 7]))
    one_way, round_trip = (
        run(name, "OUTPUT_FLOWS", **study, STATIONS=3) for name in ("maxflowcapture", "placestations")
    )
    assert (one_way["TOTAL_VOLUME"], one_way["SHORT_VOLUME"]) == (10, 10)
    assert (round_trip["TOTAL_VOLUME"], round_trip["SHORT_VOLUME"]) == (13, 7)
    assert column(one_way["OUTPUT_FLOWS"], "state") == ["covered", "short", "short"]


def test_total_capture_also_covers_a_trip_without_volume():
    assert (
        run(
            "totalflowcapture", **simple_study(FLOWS=lines([north(0, 300), north(150, 400)], volume=[1, 0]), RANGE=100)
        )["STATION_COUNT"]
        == 3
    )


def test_a_station_that_adds_nothing_is_not_built():
    result = run("placestations", **simple_study(), STATIONS=8)
    assert result["COVERED_PERCENT"] == 100
    assert min(column(result["OUTPUT"], "at_stake")) > 0
    assert any("would add nothing" in line for line in result.log.infos)


def test_trips_that_no_site_can_cover_are_named_with_the_remedy():
    study = simple_study(ROADS=corridor(0, 100, 400))
    result = run("placestations", "OUTPUT_FLOWS", **study, STATIONS=3)
    assert result.warned("1 of 2 trips", "300 km", "SITE_SPACING")
    assert (result["TOTAL_VOLUME"], column(result["OUTPUT_FLOWS"], "state")) == (13, ["uncoverable", "covered"])
    assert run("placestations", **study, STATIONS=3, SITE_SPACING=100)["COVERED_VOLUME"] == 13


def test_an_unreachable_target_states_the_highest_and_that_can_be_reached():
    study = simple_study(ROADS=corridor(0, 100, 400))
    assert "23.07%" in refusal("feweststations", **study, COVERAGE=50)
    assert run("feweststations", **study, COVERAGE=23.07)["STATION_COUNT"] == 1


def test_a_budget_below_the_cheapest_useful_plan_states_its_cost():
    sites = points(north(100, 200, 300, 400), cost=[4.0, 3.0, 2.5, 0.5])
    study = simple_study(FLOWS=lines([north(0, 400)], volume=[1]), CANDIDATES=sites, COST_FIELD="cost")
    assert "costs 6.5" in refusal("placewithinbudget", **study, BUDGET=6)
    assert run("placewithinbudget", **study, BUDGET=6.5)["COVERED_PERCENT"] == 100


def test_too_few_stations_for_any_trip_says_how_many_it_takes():
    result = run("placestations", **simple_study(FLOWS=lines([north(0, 400)], volume=[1])), STATIONS=1)
    assert result.warned("easiest trip found needs 2")


def test_costs_in_tenths_fill_the_budget_exactly():
    study = simple_study(CANDIDATES=points(north(100, 300), cost=[0.1, 0.2]), COST_FIELD="cost")
    assert run("placewithinbudget", **study, BUDGET=0.3)["COVERED_PERCENT"] == 100


def test_a_seed_repeats_its_plan():
    study = random_case(3, nodes=60, flows=300).parameters()
    plans = [positions(run("placestations", **study, STATIONS=9, SEED=5)["OUTPUT"]) for _ in range(3)]
    assert plans[0] == plans[1] == plans[2]


def test_a_tiny_flow_counts_for_a_target_of_100_percent():
    study = simple_study(FLOWS=lines([north(0, 100), north(300, 400)], volume=[1e9, 1e-9]))
    assert run("feweststations", **study, COVERAGE=100)["STATION_COUNT"] == 2
    assert column(run("coveragecurve", **study, CURVE=1, COVERAGE_STEP=50)["OUTPUT"], "stations") == [1, 2]
    assert run("fewestpoles", **study, COVERAGE=100, POLE_CAPACITY=1e12)["STATION_COUNT"] == 2
    assert "99.99" in refusal("feweststations", **study, COVERAGE=100, CANDIDATES=points(north(50)))


def test_evaluating_without_candidates_calls_no_trip_uncoverable():
    result = run("evaluatestations", "OUTPUT_FLOWS", **simple_study(ROADS=corridor(0, 400)), EXISTING=points(north(50)))
    assert (column(result["OUTPUT_FLOWS"], "state"), result.log.warnings) == (["uncovered", "covered"], [])


def test_the_range_that_a_hopeless_trip_needs_says_why_it_exceeds_the_route():
    result = run("placestations", **simple_study(), CANDIDATES=points(north(50)))
    assert result.warned("needs a range of 700 km", "to each end and back")


def test_unspent_stations_are_called_useless_only_when_that_is_proven():
    assert any("proven that the rest" in line for line in run("placestations", **simple_study()).log.infos)
    said = []
    progress = Progress()
    progress.show_info = said.append
    explain_unspent("3 of 4 poles", Verdict(100.0, 100.005, 0.01), progress)
    assert "has not ruled one out" in said[0]
