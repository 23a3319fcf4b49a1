"""Rules that hold on a share of the network, pools of stations, and corridors without a station."""

import itertools
import re

import numpy as np
import pytest
from evsiting.core.models.corridors import onward
from kit import column, corridor, lines, north, points, refusal, run
from pytest import approx


def between_percent(stations, length, spacing):
    steps = np.diff(sorted(stations))
    return 100 * steps[steps <= spacing].sum() / length


@pytest.mark.parametrize("seed", range(10))
def test_a_target_takes_the_fewest_or_cheapest_stations(seed):
    dice = np.random.default_rng(seed)
    old, *offered = dice.choice(np.arange(5, 400, 5), 10, replace=False).tolist()
    cost = dice.integers(2, 9, 9) if seed % 2 else np.ones(9, int)
    target = dice.uniform(0.3, 0.95) * between_percent([old, *offered], 400, 72)
    plans = (list(plan) for count in range(10) for plan in itertools.combinations(range(9), count))
    least = min(
        cost[plan].sum() for plan in plans if between_percent([old, *np.take(offered, plan)], 400, 72) >= target
    )
    study = {
        "ROADS": corridor(0, 400),
        "EXISTING": points(north(old)),
        "CANDIDATES": points(north(*offered), cost=cost.tolist()),
    }
    result = run(
        "fillgaps", **study, MAX_SPACING=72, TARGET_PERCENT=float(target), COST_FIELD="cost" if seed % 2 else None
    )
    assert (result["OBJECTIVE"], result["STATUS"]) == (least, "optimal")
    assert result["BOUND"] <= least and result["BETWEEN_PERCENT"] >= target


def test_one_station_on_a_short_ring_reaches_no_share():
    ring = lines([[(0, 0), (10, 0), (10, 10)], [(10, 10), (0, 10), (0, 0)]], ref=["R", "R"])
    result = run("fillgaps", ROADS=ring, CORRIDOR_FIELD="ref", TARGET_PERCENT=50)
    assert result["STATION_COUNT"] == 2 and result["BETWEEN_PERCENT"] >= 50 and result["BOUND"] <= 2


def test_a_share_that_is_left_out_or_out_of_reach():
    study = {"ROADS": corridor(0, 700), "CANDIDATES": points(north(0, 100, 200, 700)), "RULE": 10}
    result = run("fillgaps", **study)
    assert result.warned("TARGET_PERCENT to 50") and any(
        "comprehensive network together" in line for line in result.log.infos
    )
    most = float(re.search(r"only ([\d.]+)%", refusal("fillgaps", **study, TARGET_PERCENT=50))[1])
    assert most == 28.57 and run("fillgaps", **study, TARGET_PERCENT=most)["STATION_COUNT"] == 3
    assert "both set" in refusal("fillgaps", **study, TARGET_PERCENT=20, BUDGET=2)


def test_stations_at_one_place_count_together_under_the_eu_rules_only():
    stations = points([(0, 10), (0.05, 10.03), (0, 60), (0, 60.4)], kw=[300.0] * 4, top=[150.0, 50.0, 150.0, 150.0])
    study = {"ROADS": corridor(0, 70), "EXISTING": stations, "KW_FIELD": "kw", "POINT_KW_FIELD": "top"}
    for rule, counts in (({"RULE": 1}, [1, 1, 0, 0]), ({"MIN_KW": 400}, [0] * 4), ({"RULE": 6}, [0] * 4)):
        assert column(run("findgaps", "OUTPUT_STATIONS", **study, **rule)["OUTPUT_STATIONS"], "counts") == counts


def test_stations_on_opposite_carriageways_are_no_pool():
    roads = lines([north(0, 70), [(0.03, 70), (0.03, 0)]], way=["F", "F"])
    stations = points([(-0.01, 30), (0.04, 30)], kw=[300.0] * 2, top=[150.0] * 2)
    result = run(
        "findgaps",
        "OUTPUT_STATIONS",
        ROADS=roads,
        DIRECTION_FIELD="way",
        EXISTING=stations,
        KW_FIELD="kw",
        POINT_KW_FIELD="top",
        RULE=1,
    )
    assert column(result["OUTPUT_STATIONS"], "reason") == ["too weak"] * 2


def test_a_truck_rule_reads_the_field_trucks_of_a_register():
    stations = points(north(10, 60), kw=[4000.0] * 2, top=[400.0] * 2, trucks=[1, 0])
    result = run(
        "findgaps",
        "OUTPUT_STATIONS",
        ROADS=corridor(0, 70),
        EXISTING=stations,
        KW_FIELD="kw",
        POINT_KW_FIELD="top",
        RULE=9,
    )
    assert column(result["OUTPUT_STATIONS"], "reason") == [None, "not for trucks"]


def test_words_for_a_missing_number_are_no_corridors():
    roads = corridor(0, 50, 100, 150, 200, ref=["A1;nan", "nan", "None", "<NA>"])
    assert column(
        run("findgaps", "OUTPUT_CORRIDORS", ROADS=roads, CORRIDOR_FIELD="ref")["OUTPUT_CORRIDORS"], "corridor"
    ) == ["A1"]


def test_the_report_agrees_with_the_outputs_and_says_where_stations_stop_paying(tmp_path):
    roads = lines([north(0, 300), [(50, 0), (51, 0)], [(50, 9), (51, 9)]])
    result = run("fillgaps", ROADS=roads, SITE_SPACING=10, OUTPUT_REPORT=str(tmp_path / "r.html"))
    assert f"stop paying after number {result['STATION_COUNT'] - 2}" in (tmp_path / "r.html").read_text()
    dual = lines([north(0, 100), [(0.03, 100), (0.03, 0)]], way=["F", "F"])
    result = run("findgaps", ROADS=dual, DIRECTION_FIELD="way", OUTPUT_REPORT=str(tmp_path / "r.html"))
    assert result["GAP_COUNT"] == 2 and "Gaps: 2," in (tmp_path / "r.html").read_text()


def test_a_large_network_without_a_station_is_not_searched_from_every_corridor(monkeypatch):
    monkeypatch.setattr(onward, "heapq", None)
    rungs = [[(0, y), (5, y)] for y in range(1, 200)]
    result = run("findgaps", ROADS=lines([north(0, 200), [(5, 0), (5, 200)], *rungs]))
    assert (result["GAP_COUNT"], result["LONGEST_GAP"]) == (201, approx(200, abs=0.1))
