"""A plan's coverage at other ranges, plans for a spread of ranges, and the preference for slack."""

import subprocess
from dataclasses import replace

import pytest
from evsiting.core import Problem
from evsiting.core.planning.range_curve import RANGE_PERCENTS, RangeCurve
from kit import column, corridor, instance, lines, north, points, positions, refusal, run, sample, saved, simple_study
from oracle import random_case
from pytest import approx
from test_battery import along_the_road

FACTORS = (0.8, 0.9, 1, 1.1, 1.2)


def mean_covered(case, stations, round_trip=True):
    return sum(replace(case, range=case.range * factor).covered(stations, round_trip) for factor in FACTORS) / 5


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", ["placestations", "maxflowcapture"])
def test_a_spread_matches_brute_force(name, seed):
    case, round_trip = random_case(seed), name == "placestations"
    found = run(name, **case.parameters(), STATIONS=3, RANGE_SPREAD=20)
    best = max(mean_covered(case, plan, round_trip) for _, plan in case.plans(sizes=[3]))
    assert (found["OBJECTIVE"], found["BOUND"]) == approx((best, best))
    assert found["COVERED_VOLUME"] == approx(case.covered(case.nodes_of(found["OUTPUT"]), round_trip))


@pytest.mark.parametrize("seed", range(3))
def test_a_spread_keeps_to_conditions_and_reaches_a_target_on_average(seed):
    case = random_case(seed)
    held = {"REQUIRED": case.sites([1]), "EXCLUDED": case.sites([2, 3]), "RANGE_SPREAD": 20}
    allowed = [plan for _, plan in case.plans(sizes=range(5)) if 1 in plan and not plan & {2, 3}]
    best = max(mean_covered(case, plan) for plan in allowed)
    assert run("placestations", **case.parameters(), **held, STATIONS=4)["OBJECTIVE"] == approx(best)
    target = 90 * best / sum(volume for *_, volume in case.flows)
    fewest = min(len(plan) for plan in allowed if mean_covered(case, plan) >= 0.9 * best)
    assert run("feweststations", **case.parameters(), **held, COVERAGE=target)["STATION_COUNT"] == fewest


def test_the_reference_answer():
    found = run("placestations", **instance("s60w30"), STATIONS=12, RANGE_SPREAD=20)
    assert found["OBJECTIVE"] == approx(446_403.90, abs=0.01) and found["STATUS"] == "optimal"


@pytest.mark.parametrize("kind", ["detours", "fleet", "battery", "hills", "one way", "spare"])
def test_the_curve_is_what_evaluate_gives_at_those_ranges(kind, tmp_path):
    study = sample()[0]
    study["EXISTING"] = run("placestations", **study, STATIONS=5)["OUTPUT"]
    if kind == "spare":
        study = simple_study(EXISTING=points(north(40, 90, 150, 230, 310, 380)))
    if kind == "hills":
        hills = along_the_road(tmp_path / "hills.tif", lambda km: 900 * (abs(km % 100 - 50) / 50))
        study = simple_study(EXISTING=points(north(70, 230, 320)), ELEVATION=hills)
    more = {
        "battery": {"RESERVE_PERCENT": 10, "CHARGE_PERCENT": 80, "START_PERCENT": 95, "CHARGING": 1},
        "one way": {"TRIP": 1},
        "spare": {"SPARE": True},
    }.get(kind, {})

    def evaluated(factor):
        fleet = {"FLEET": [120 * factor, 40, 0, 170 * factor, 60, 1]} if kind == "fleet" else {}
        return run("evaluatestations", **study | {"RANGE": study["RANGE"] * factor}, MAX_DETOUR=5, **more, **fleet)

    found = evaluated(1)
    curve = RangeCurve.of_text(column(found["OUTPUT"], "by_range")[0])
    assert found["LOW_RANGE_PERCENT"] == approx(evaluated(0.9)["COVERED_PERCENT"]) and len(set(curve.covered)) > 1
    for share in RANGE_PERCENTS[::4].tolist():
        assert curve.at(share) == approx(evaluated(share / 100)["COVERED_PERCENT"], abs=0.051)


def test_a_station_shifts_to_where_it_has_slack():
    """Any site from 80 to 100 km covers the trip at a range of 200, but only the middle does at 180."""
    study = {"ROADS": corridor(0, 80, 90, 100, 179), "FLOWS": lines([north(0, 179)]), "RANGE": 200}
    for name, asked in (("placestations", {"STATIONS": 1}), ("feweststations", {"COVERAGE": 100})):
        found = run(name, **study, **asked)
        assert positions(found["OUTPUT"]) == [(0, 90)] and found["LOW_RANGE_PERCENT"] == 100
        assert not found.warned("edge")
    barred = run("placestations", **study, STATIONS=1, EXCLUDED=points(north(90)))
    assert barred["LOW_RANGE_PERCENT"] == 0 and barred.warned("edge", "RANGE_SPREAD")
    sites = points(north(80, 90), cost=[1, 2])
    assert run("placewithinbudget", **study, CANDIDATES=sites, COST_FIELD="cost", BUDGET=1)["TOTAL_COST"] == 1


@pytest.mark.parametrize("asked", [("placepoles", {"POLES": 4}), ("placestations", {"EXTRA_PERCENT": 10})])
def test_a_question_that_cannot_tell_says_so(asked, tmp_path):
    found = run(asked[0], **simple_study(**asked[1]), OUTPUT_REPORT=str(tmp_path / "report.html"))
    assert found["LOW_RANGE_PERCENT"] is None
    assert "cannot be given" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_pdf_has_the_curve_even_from_a_bare_file(tmp_path):
    plan = saved(run("placestations", **simple_study(), STATIONS=2)["OUTPUT"], tmp_path / "plan.shp")
    run("exportplan", PLAN=plan, OUTPUT=str(tmp_path / "plan.pdf"))
    text = subprocess.run(["pdftotext", tmp_path / "plan.pdf", "-"], capture_output=True, text=True, check=True).stdout
    assert "100.0% at the planned range, 0.0% with a tenth less" in " ".join(text.split())


def test_a_spread_that_is_too_wide_is_refused():
    assert "below 100" in refusal("placestations", **simple_study(RANGE_SPREAD=100))
    assert "lower MAX_DETOUR to 10" in refusal("placestations", **simple_study(RANGE_SPREAD=80, MAX_DETOUR=11))


def test_the_api_takes_a_spread_and_gives_the_curve():
    case = random_case(1)
    plan = Problem(case.graph, case.flows, case.range, range_spread=20).place_stations(3, gap=0)
    assert plan.objective == approx(max(mean_covered(case, sites) for _, sites in case.plans(sizes=[3])))
    low = replace(case, range=0.9 * case.range).covered(set(plan.stations))
    assert plan.numbers["low_range_percent"] == approx(100 * low / plan.total_volume)
    assert plan.numbers["low_range_percent"] in list(plan.tables["range"]["cover_pct"])
