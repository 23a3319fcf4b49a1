"""The sites that could replace each station, against trying every one."""

import random

import numpy as np
import pytest
from detour_oracle import Region
from evsiting.core.models.forecast import expansion
from kit import corridor, lines, north, points, rows, run, simple_study
from oracle import random_case
from pytest import approx
from qgis.core import QgsProcessingException
from test_conditions import RandomConditions


def listed(name, given, field="node"):
    """The new stations of a plan, and the loss for each pair of a station and an alternative."""
    try:
        result = run(name, "OUTPUT_ALTERNATIVES", **given)
    except QgsProcessingException as error:
        assert any(words in str(error) for words in ("No trip", "conditions", "cannot be", "These ")), error
        return set(), {}
    site = {row["station_id"]: row[field] for row in rows(result["OUTPUT"]) if row["status"] == "new"}
    return set(site.values()), {
        (site[row["station_id"]], row[field]): row["loss"] for row in rows(result["OUTPUT_ALTERNATIVES"])
    }


def tried(plan, sites, value, percent, allowed=lambda plan: True):
    swaps = {(station, site): plan - {station} | {site} for station in plan for site in set(sites) - plan}
    return {
        pair: value(plan) - value(other)
        for pair, other in swaps.items()
        if allowed(other) and value(plan - {pair[0]}) + 1e-6 < value(other) >= value(plan) * (1 - percent / 100) - 1e-9
    }


@pytest.mark.parametrize("seed", range(6))
def test_trips_under_conditions_a_budget_and_a_target(seed):
    case, existing = random_case(seed), {0} if seed % 2 else set()
    conditions = RandomConditions(seed, {node: case.place(node) for node in case.graph}, existing)
    cost, free = [1.0 + node * seed % 3 for node in case.graph], set(case.graph) - existing
    given = case.parameters(existing) | conditions.parameters() | {"CANDIDATES": case.sites(case.graph, cost=cost)}
    goal = 0.3 * sum(volume for *_, volume in case.flows)

    def value(plan):
        return case.covered(plan | existing)

    for name, asked, fits in (
        ("placestations", {"STATIONS": 4}, lambda plan: True),
        ("placewithinbudget", {"BUDGET": 7, "COST_FIELD": "cost"}, lambda plan: sum(cost[node] for node in plan) <= 7),
        ("feweststations", {"COVERAGE": 30}, lambda plan: value(plan) >= goal),
    ):
        plan, found = listed(name, given | asked | {"ALTERNATIVE_LOSS": 40})
        assert found == approx(
            tried(plan, free, value, 40, lambda other, fits=fits: fits(other) and conditions.allow(other))
        )


@pytest.mark.parametrize("seed", range(6))
def test_detours_and_one_way_roads(seed):
    case = Region(seed)
    given = case.parameters(70, 6) | {"CANDIDATES": case.sites(), "STATIONS": 3, "ALTERNATIVE_LOSS": 60}
    plan, found = listed("placestations", given, "site")
    assert found == approx(tried(plan, range(7), case.drivers(70, 6).covered, 60))


@pytest.mark.parametrize(
    ("name", "judge", "figure", "option"),
    [
        ("placestations", "evaluatestations", "COVERED_VOLUME", {"SPARE": True, "RANGE": 260}),
        ("placestations", "evaluatestations", "COVERED_VOLUME", {"EXTRA_PERCENT": 30}),
        ("nextstations", "forecastuse", "DAILY_KWH", {}),
    ],
)
@pytest.mark.parametrize("seed", range(2))
def test_a_spare_route_choice_and_next_stations(name, judge, figure, option, seed):
    case, known = random_case(seed, nodes=7), {}
    study = case.parameters() | option

    def value(plan):
        if frozenset(plan) not in known:
            known[frozenset(plan)] = run(judge, **study, EXISTING=case.sites(plan))[figure] if plan else 0
        return known[frozenset(plan)]

    plan, found = listed(name, study | {"CANDIDATES": case.sites(case.graph), "STATIONS": 3, "ALTERNATIVE_LOSS": 50})
    assert plan and found == approx(tried(plan, case.graph, value, 50), abs=1e-6)


def test_the_estimate_for_large_studies_is_exact_where_no_trip_changes(monkeypatch):
    towns = points(north(20, 50, 90, 130), population=[9e4, 4e4, 7e4, 2e4])
    given = {
        "ROADS": corridor(0, 150),
        "PLACES": towns,
        "WEIGHT_FIELD": "population",
        "EXISTING": points(north(35, 110)),
    }
    given |= {
        "CANDIDATES": points(north(*range(0, 150, 15)), node=list(range(10))),
        "STATIONS": 3,
        "ALTERNATIVE_LOSS": 20,
    }
    exact = listed("nextstations", given)
    monkeypatch.setattr(expansion, "SIZE_OF_ALL_SWAPS", 0)
    estimated = listed("nextstations", given)
    assert len(exact[1]) > 3 and estimated[1] == approx(exact[1], abs=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_corridors_list_the_sites_that_open_no_gap(seed):
    dice = random.Random(seed)
    at = np.cumsum([dice.uniform(4, 20) for _ in range(20)])
    end, budget = at[-1] + 10, {"BUDGET": 2} if seed % 2 else {}
    given = {
        "ROADS": corridor(0, end),
        "MAX_SPACING": 60,
        "CANDIDATES": points(north(*at), node=list(range(20))),
        **budget,
    }
    plan, found = listed("fillgaps", given)

    def complying(stations):
        marks = np.array([0, *sorted(at[list(stations)]), end])
        return {
            part
            for part, middle in enumerate(np.append(at - 1, end - 1))
            if np.diff(marks)[np.searchsorted(marks, middle) - 1] <= 60
        }

    pairs = ((station, site) for station in plan for site in set(range(20)) - plan)
    assert set(found) == {
        (station, site) for station, site in pairs if complying(plan - {station} | {site}) >= complying(plan)
    }


def test_the_report_gives_a_reason_and_a_runner_up(tmp_path):
    sites = points(north(90, 100, 295, 300), name=["Ash", "Beech", "Cedar", "Dove"])
    flows = lines([north(0, 400)], volume=[10.0], origin=["Ayr"], dest=["Zell"])
    run(
        "placestations",
        **simple_study(CANDIDATES=sites, FLOWS=flows, RANGE=212),
        STATIONS=2,
        OUTPUT_REPORT=str(tmp_path / "r.html"),
    )
    table = (tmp_path / "r.html").read_text(encoding="utf-8").partition("Why here")[2].partition("</table>")[0]
    assert table.count("10 vehicles depend on it, above all on Ayr \u2013 Zell.") == 2
    assert all(name in table for name in ("Ash", "Beech", "Cedar", "Dove"))


@pytest.mark.parametrize("name", ["placestations", "feweststations", "totalflowcapture", "fillgaps", "nextstations"])
@pytest.mark.parametrize("required", [False, True])
def test_a_plan_with_nothing_left_to_do_has_no_alternatives_or_only_the_required_station(name, required, tmp_path):
    given = simple_study(
        EXISTING=points(north(*range(25, 400, 50))), STATIONS=int(required), OUTPUT_REPORT=str(tmp_path / "r.html")
    )
    result = run(name, "OUTPUT_ALTERNATIVES", **given, REQUIRED=points(north(10)) if required else None)
    assert (result["STATION_COUNT"], result["OUTPUT_ALTERNATIVES"].featureCount()) == (required, 0)
