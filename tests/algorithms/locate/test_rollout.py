"""Roll-outs against brute force over every way to give each site a year."""

import itertools
from functools import cache

import numpy as np
import pytest
from detour_oracle import Region
from evsiting.core.models.coverage import multi_period
from evsiting.core.windows.trips import Trips
from kit import column, refusal, rows, run, simple_study
from oracle import random_case
from pytest import approx
from qgis.core import QgsDateTimeRange, QgsFeatureRequest, QgsVectorLayerTemporalContext
from qgis.PyQt.QtCore import QDate, QDateTime, QTime

YEARS, TRAFFIC = (2027, 2030, 2035), (100, 150, 120)


def table(spend):
    return list(zip(YEARS, spend, TRAFFIC))


def best_rollout(covered, free, existing, spend, cost):
    covered, best = cache(covered), 0
    for when in itertools.product(range(4), repeat=len(free)):
        plans = [frozenset(site for site, phase in zip(free, when) if phase <= year) for year in range(3)]
        if all(sum(cost[site] for site in plan) <= money for plan, money in zip(plans, np.cumsum(spend))):
            best = max(best, sum(covered(plan | existing) * share / 100 for plan, share in zip(plans, TRAFFIC)))
    return best


def replayed(result, covered):
    stations = rows(result["OUTPUT"])
    return [covered({s.get("site", s.get("node")) for s in stations if (s["year"] or 0) <= year}) for year in YEARS]


@pytest.mark.parametrize("seed", range(12))
def test_a_rollout_with_detours_costs_and_existing_stations_equals_brute_force(seed):
    case, existing, priced = Region(seed, one_way=seed % 4 != 3), frozenset([0] * (seed % 2)), seed % 3 == 0
    cost, spend = (
        (np.random.default_rng(seed).integers(1, 5, 7).tolist(), (3, 1, 4)) if priced else ([1] * 7, (1, 1, 2))
    )
    drivers, study = case.drivers(80, 6), case.parameters(80, 6) | {"CANDIDATES": case.sites(cost=cost)}
    study |= ({"EXISTING": case.sites(existing)} if existing else {}) | ({"COST_FIELD": "cost"} if priced else {})
    result = run("rollout", **study, PHASES=table(spend), OUTPUT_PHASES="memory:")
    best = best_rollout(drivers.covered, sorted(set(drivers.sites) - existing), existing, spend, cost)
    yearly = np.multiply(replayed(result, drivers.covered), TRAFFIC) / 100
    assert (result["OBJECTIVE"], result["BOUND"], yearly.sum()) == approx([best] * 3)
    assert column(result["OUTPUT_PHASES"], "covered") == approx(yearly.tolist())
    for phase, money in zip(rows(result["OUTPUT_PHASES"]), np.cumsum(spend)):
        alone = max(
            drivers.covered(plan) for new, plan in drivers.plans(existing) if sum(cost[s] for s in new) <= money
        )
        assert phase["alone_pct"] == approx(100 * alone / drivers.total)


@pytest.mark.parametrize("seed", range(4))
def test_the_search_for_large_studies_is_valid_and_close(seed, monkeypatch):
    case = random_case(seed, nodes=8, flows=20, vehicle_range=140)
    best = best_rollout(case.covered, list(case.graph), frozenset(), (1, 2, 1), [1] * 8)
    study = case.parameters() | {"CANDIDATES": case.sites(case.graph), "PHASES": table((1, 2, 1))}
    assert run("rollout", **study)["OBJECTIVE"] == approx(best)
    monkeypatch.setattr(multi_period, "MOST_EXACT", 0)
    monkeypatch.setattr(multi_period, "KERNEL", 0)
    result = run("rollout", **study, TIME_LIMIT=1)
    assert result["OBJECTIVE"] == approx(np.dot(replayed(result, case.covered), TRAFFIC) / 100)
    assert 0.9 * best <= result["OBJECTIVE"] <= best + 1e-6 <= result["BOUND"] + 2e-6


@pytest.mark.parametrize("own", [{}, {"FLEET": [110, 50, 0, 150, 50, 1]}, {"EXTRA_PERCENT": 20}])
def test_one_phase_gives_exactly_the_result_of_placestations(own):
    study = random_case(5).parameters() | own
    once, plain = run("rollout", **study, PHASES=[2030, 3, 100]), run("placestations", **study, STATIONS=3)
    assert rows(once["OUTPUT"]) == [station | {"year": 2030} for station in rows(plain["OUTPUT"])]
    assert all(once[key] == plain[key] for key in plain if not key.startswith("OUTPUT"))
    late = run("rollout", **study, PHASES=[2030, 0, 100, 2031, 3, 100])
    assert late["OBJECTIVE"] == approx(plain["OBJECTIVE"]) and set(column(late["OUTPUT"], "year")) == {2031}


def test_stations_appear_year_by_year_and_the_report_has_a_map_for_each(tmp_path):
    case, report = random_case(1, vehicle_range=140), tmp_path / "r.html"
    study = case.parameters(existing=[0]) | {"OUTPUT_REPORT": str(report), "OUTPUT_PHASES": "memory:"}
    result = run("rollout", **study, PHASES=table((1, 2, 1)), load=True)
    layer, context, shown = result["OUTPUT"], QgsVectorLayerTemporalContext(), []
    context.setLayer(layer)
    for year in (2027, 2029, 2030, 2035):
        frame = QgsDateTimeRange(*(QDateTime(QDate(y, 1, 1), QTime(0, 0)) for y in (year, year + 1)), True, False)
        request = QgsFeatureRequest().setFilterExpression(layer.temporalProperties().createFilterString(context, frame))
        shown.append(len(list(layer.getFeatures(request))) - 1)
    first, second, third = column(result["OUTPUT_PHASES"], "stations")
    assert shown == [first, first, second, third] and first < second < third
    assert report.read_text(encoding="utf-8").count("<img") == 4


@pytest.mark.parametrize(
    "given, words",
    [
        ([2030, 1, 100, 2028, 1, 100], "Row 2 of PHASES is not later than the row before"),
        ([2030, 1, 100, 2031, 1], "Row 2 of PHASES has a cell missing"),
        ([2030, 1.5, 100], "Row 1 of PHASES has a fraction of a station"),
        ([2030.5, 1, 100], "Row 1 of PHASES does not begin with a year"),
        ([2030, 1, 100, 2031, 1, 0], "Row 2 of PHASES has no traffic"),
        ([2030, -1, 100], "row 1 of PHASES"),
    ],
)
def test_a_wrong_row_is_named(given, words):
    assert words in refusal("rollout", **simple_study(PHASES=given))


def test_the_model_is_presolved_once(monkeypatch):
    calls, windows = [], Trips.windows
    monkeypatch.setattr(Trips, "windows", lambda *arguments: (calls.append(1), windows(*arguments))[1])
    result = run("rollout", **simple_study(), PHASES=[2030, 1, 100, 2035, 1, 200])
    assert (result["COVERED_PERCENT"], len(calls)) == (100, 1)
