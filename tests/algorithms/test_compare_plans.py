"""Compare two plans."""

import itertools
import math
import random

import pytest
from kit import column, north, points, refusal, reprojected, rows, run, sample, simple_study
from pytest import approx

COUNTS = ("SAME_COUNT", "MOVED_COUNT", "ADDED_COUNT", "DROPPED_COUNT")


def test_hand_drawn_layers_in_different_crss(tmp_path):
    a, b = points(north(0, 100, 200), name=["one", "two", "three"]), points(north(0.05, 110, 300, 400))
    result = run("compareplans", PLAN_A=reprojected(a, "EPSG:4326"), PLAN_B=b, OUTPUT_REPORT=str(tmp_path / "r.html"))
    assert [result[name] for name in COUNTS] == [1, 1, 2, 1] and result["COVERED_PERCENT_A"] is None
    changes = {row["place_a"]: (row["change"], row["distance"]) for row in rows(result["OUTPUT"])}
    assert (changes["two"], changes["three"]) == (("moved", approx(10, abs=0.01)), ("dropped", None))
    assert run("compareplans", PLAN_A=a, PLAN_B=b, MATCH_DISTANCE=6, UNIT=1)["MOVED_COUNT"] == 0
    assert "<img" in (tmp_path / "r.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("seed", range(5))
def test_the_total_distance_of_the_pairs_is_least(seed):
    dice = random.Random(seed)
    a, b = ([(dice.uniform(-20, 20), dice.uniform(0, 40)) for _ in range(count)] for count in (4, 5))
    result = run("compareplans", PLAN_A=points(a), PLAN_B=points(b), MATCH_DISTANCE=999)
    least = min(sum(map(math.dist, a, order)) for order in itertools.permutations(b, 4))
    assert sum(filter(None, column(result["OUTPUT"], "distance"))) == approx(least, rel=1e-4)


@pytest.mark.parametrize("study", [dict, simple_study])
def test_an_empty_plan(study, tmp_path):
    full, report = points(north(100, 300)), {"OUTPUT_REPORT": str(tmp_path / "r.html")}
    for a, b, counts in (
        (points([]), full, [0, 0, 2, 0]),
        (full, points([]), [0, 0, 0, 2]),
        (points([]), points([]), [0] * 4),
    ):
        result = run("compareplans", **study(), **report, PLAN_A=a, PLAN_B=b)
        assert [result[name] for name in COUNTS] == counts
        assert result["GAINED_VOLUME"] == (13 * bool(counts[2]) if study() else None)


@pytest.mark.parametrize(
    "options", [{"MAX_DETOUR": 5}, {"SPARE": True, "RANGE": 300}, {"EXTRA_PERCENT": 20}, {"TRIP": 1}]
)
def test_plans_of_different_questions_agree_with_evaluate_stations(options):
    study, made = sample()
    sites = {"CANDIDATES": made["OUTPUT_SITES"], "EXISTING": made["OUTPUT_CHARGERS"]}
    a, b = (
        run("placestations", **study, **sites, STATIONS=5)["OUTPUT"],
        run("fillgaps", **study, **sites, BUDGET=7)["OUTPUT"],
    )
    result = run("compareplans", "OUTPUT_FLOWS", **study | options, PLAN_A=a, PLAN_B=reprojected(b, "EPSG:4326"))
    before, after = (run("evaluatestations", **study | options, EXISTING=plan) for plan in (a, b))
    assert [result["COVERED_PERCENT_A"], result["COVERED_PERCENT_B"]] == approx(
        [before["COVERED_PERCENT"], after["COVERED_PERCENT"]]
    )
    gain = after["COVERED_VOLUME"] - before["COVERED_VOLUME"]
    assert (
        result["GAINED_VOLUME"] - result["LOST_VOLUME"] == approx(gain) == sum(column(result["OUTPUT_FLOWS"], "gain"))
    )
    assert result["SAME_COUNT"] + result["MOVED_COUNT"] + result["DROPPED_COUNT"] == 5


def test_flows_need_roads():
    assert "without roads" in refusal("compareplans", **simple_study(ROADS=None), PLAN_A=points([]), PLAN_B=points([]))
