"""The next stations and poles, against every possible plan."""

import itertools

import numpy as np
import pytest
from evsiting.core.models.forecast import expansion
from kit import column, corridor, lines, north, points, positions, refusal, rows, run, sample
from pytest import approx
from test_forecast import SIZED, observed_region, road
from test_peak_sizing import waits


class Market:
    """A road with a few stations or many, six candidates, and towns."""

    def __init__(self, seed):
        dice = np.random.default_rng(seed)
        count, at = (0, 3, 6, 14)[seed % 4], dice.permutation(600)[:20] + 0.5
        self.old = [(km, int(dice.integers(1, 9)), 150, "ab"[site % 2]) for site, km in enumerate(at[:count])]
        self.sites, self.cost, self.operator = at[14:], dice.integers(1, 5, 6), "a" if count and seed % 3 else ""
        trips = [(*np.sort(dice.choice(600, 2, replace=False)), dice.integers(1, 50)) for _ in range(8)]
        towns = points(north(*dice.uniform(0, 600, 10)), people=dice.integers(1000, 90_000, 10).tolist())
        self.study = road(trips, [], 240) | SIZED | {"PLACES": towns, "WEIGHT_FIELD": "people"}
        if seed > 7:
            self.study["FLEET"] = [200, 50, 1, 300, 50, 0]

    def stations(self, plan=()):
        own = self.old + [(self.sites[site], 8, 300, self.operator or "new") for site in plan]
        km, n, rating, firm = map(list, zip(*own))
        return {"EXISTING": points(north(*km), n=n, rating=rating, firm=firm)}

    def energy(self, plan):
        found = rows(run("forecastuse", **self.study | self.stations(plan))["OUTPUT"]) if self.old or plan else []
        return sum(row["kwh"] for row in found if row["firm"] == (self.operator or "new"))

    def best(self, **own):
        existing = self.stations() if self.old else {"EXISTING": None, **dict.fromkeys(SIZED)}
        sites = points(north(*self.sites), price=self.cost.tolist())
        return run("nextstations", **self.study | existing, CANDIDATES=sites, OPERATOR=self.operator, GAP=0, **own)


@pytest.mark.parametrize("seed", range(6))
def test_plans_equal_brute_force_and_no_bound_is_below_it(seed, monkeypatch):
    case = Market(seed)
    plans = [plan for size in range(4) for plan in itertools.combinations(range(6), size)]
    energy = {plan: case.energy(plan) for plan in plans}
    most = max(energy.values()) - energy[()]
    found = case.best(STATIONS=3)
    assert (found["OBJECTIVE"], found["BOUND"], found["STATUS"]) == (approx(most), approx(most), "optimal")
    assert sum(filter(None, column(found["OUTPUT"], "net_kwh"))) == approx(most)
    cheap = max(kwh for plan, kwh in energy.items() if case.cost[list(plan)].sum() <= 3.5) - energy[()]
    assert case.best(BUDGET=3.5, COST_FIELD="price")["OBJECTIVE"] == approx(cheap)
    monkeypatch.setattr(expansion, "MOST_ENUMERATED", 0)
    monkeypatch.setattr(expansion, "SWAPPED", 0)
    assert case.best(STATIONS=3)["BOUND"] >= most * (1 - 1e-7)


@pytest.mark.parametrize("operator", ["", "007"])
@pytest.mark.parametrize("fit", [None, "seen"])
def test_the_forecast_of_the_output_is_the_output(operator, fit, tmp_path):
    study, report = observed_region(0.3, 40)[0] | {"OBSERVED_FIELD": fit, "TRAFFIC_PERCENT": 130}, tmp_path / "a.html"
    own = {"STATIONS": 4, "SITE_SPACING": 37, "OPERATOR": operator, "MARGIN": 0.25, "OUTPUT_REPORT": str(report)}
    found, today = run("nextstations", **study, **own, load=True), run("forecastuse", **study)
    again = rows(run("forecastuse", **study | {"EXISTING": found["OUTPUT"]})["OUTPUT"])
    assert [(row["kwh"], row["visits"]) for row in again] == [
        approx((row["src_kwh"], row["src_visits"])) for row in again
    ]
    new, old = rows(found["OUTPUT"])[:4], rows(found["OUTPUT"])[4:]
    assert sorted(row["kwh_before"] for row in old) == approx(sorted(column(today["OUTPUT"], "kwh")))
    lost = sum(row["kwh_before"] - row["kwh"] for row in old if row["firm"] == operator)
    assert found["OBJECTIVE"] == approx(sum(row["kwh"] for row in new) - lost)
    assert [(row["rank"], row["payback"]) for row in new] == [
        (at, approx(500_000 / 365 / 0.25 / row["net_kwh"])) for at, row in enumerate(new, 1)
    ]
    assert all(
        words in report.read_text(encoding="utf-8") for words in ("At whose expense", "earn back", "<td>007</td>")
    )


def test_odd_requests_get_a_sensible_answer_or_a_clear_message():
    study = road([(0, 200, 100)], [100], 250, n=[8], rating=[300], firm=["Rival"]) | SIZED
    study["CANDIDATES"] = points([(0, 100), (80, 500)], price=[5, 7])
    beside = run("nextstations", **study, STATIONS=2)
    assert (positions(beside["OUTPUT"]), beside["OBJECTIVE"]) == (north(100, 100), approx(4000))
    assert beside.warned("Only 1 of 2")
    assert run("nextstations", **study, OPERATOR=" rival")["STATION_COUNT"] == 0
    assert "The largest are: Rival" in refusal("nextstations", **study, OPERATOR="Rivla")
    assert "the cheapest costs 5" in refusal("nextstations", **study, BUDGET=4, COST_FIELD="price")


def test_without_any_station_the_first_ones_make_trips_possible():
    study = {"ROADS": corridor(*range(0, 601, 10)), "FLOWS": lines([north(0, 600)]), "RANGE": 150}
    found = run("nextstations", **study, STATIONS=6)
    assert (found["OBJECTIVE"], found["STATUS"]) == (approx(240), "optimal") and found["STATION_COUNT"] == 5


@pytest.mark.parametrize("name, own", [("placestations", {}), ("feweststations", {"COVERAGE": 90})])
def test_a_coverage_model_with_nothing_to_do_points_onward(name, own):
    said = " ".join(run(name, **road([(0, 200, 100)], [100], 250), **own).log.infos)
    assert "Best next stations" in said and "Where more poles help most" in said


@pytest.mark.parametrize("seed", range(6))
def test_poles_go_where_brute_force_puts_them(seed, tmp_path):
    dice = np.random.default_rng(seed)
    own = {
        "n": dice.integers(1, 6, 4).tolist(),
        "rating": [150] * 4,
        "firm": list("abcd"),
        "grid": [None, 750, None, 300],
    }
    study = road([(0, 600, 15), (0, 250, 60)], [90, 200, 350, 510], **own) | SIZED
    found = run(
        "addpoles", **study, POLES=6, MAX_POLES=7, GRID_FIELD="grid", OUTPUT_REPORT=str(tmp_path / "a.html"), load=True
    )
    stations = rows(run("forecastuse", **study)["OUTPUT"])
    options = [range(row["n"], max(min(7, (row["grid"] or 9000) // 150), row["n"]) + 1) for row in stations]

    def waiting(sizes):
        share = [waits(row["load"], size) if size > row["load"] else 1 for row, size in zip(stations, sizes)]
        return 100 * np.average(share, weights=[row["visits"] for row in stations])

    least = min(waiting(sizes) for sizes in itertools.product(*options) if sum(sizes) <= sum(own["n"]) + 6)
    added = {row["km"]: row["poles_now"] + row["new_poles"] for row in rows(found["OUTPUT"])}
    assert found["WAITING_PERCENT"] == approx(least) == waiting([added[row["km"]] for row in stations])
    followed = run("forecastuse", **study | {"EXISTING": found["OUTPUT"], "EXISTING_POLES_FIELD": "poles"})
    assert followed["WAITING_PERCENT"] == approx(found["FOLLOWED_PERCENT"])


def test_both_answer_on_the_sample():
    study, made = sample()
    study |= {"EXISTING": made["OUTPUT_CHARGERS"], "EXISTING_POLES_FIELD": "poles", "POLE_KW_FIELD": "pole_kw"}
    study |= {"MAX_DETOUR": 5, "EV_PERCENT": 2, "PLACES": made["OUTPUT_PLACES"], "WEIGHT_FIELD": "population"}
    poles = run("addpoles", **study)
    assert poles["WAITING_PERCENT"] < poles["BEFORE_PERCENT"]
    assert run("nextstations", **study, TIME_LIMIT=5)["STATION_COUNT"] == 10


@pytest.mark.parametrize("seed", [1, 6, 9, 10])
def test_the_bound_from_a_sample_of_the_trips_is_a_true_one(seed, monkeypatch):
    case = Market(seed)
    most = case.best(STATIONS=3)["OBJECTIVE"]
    monkeypatch.setattr(expansion, "SAMPLE", 4)
    found = case.best(STATIONS=3)
    assert 0 < found["OBJECTIVE"] <= most * (1 + 1e-9) and most <= found["BOUND"] * (1 + 1e-7)
