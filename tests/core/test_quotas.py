"""The searches under quotas, against every possible plan of small random models."""

import itertools
import time
from dataclasses import replace

import numpy as np
import pytest
from evsiting.core.base.messages import SitingError
from evsiting.core.base.progress import Progress
from evsiting.core.base.ragged import flags_at, offsets_of
from evsiting.core.models.coverage import kernel_search, many_trips, min_stations
from evsiting.core.models.coverage.asking import search_least, search_most
from evsiting.core.models.coverage.budgets import Budgets
from evsiting.core.models.coverage.smoothing import SmoothedRelaxation
from evsiting.core.solving.conditions import Conditions
from evsiting.core.solving.context import SearchContext
from evsiting.core.solving.fractional import FractionalPlans
from evsiting.core.solving.program import Limits
from evsiting.core.solving.quotas import Quotas
from evsiting.core.trips.routes import Routes
from evsiting.core.trips.rule import RangeRule
from evsiting.core.windows import trips as trips_module
from evsiting.core.windows.trips import Trips
from pytest import approx

SITES, EXACT = 12, Limits(gap=0.0)
PLANS = np.array(list(itertools.product([False, True], repeat=SITES)))


class RandomModel:
    """One-way trips along a line of sites, two of which no trip passes, with random quotas and costs."""

    def __init__(self, seed):
        dice = np.random.default_rng(seed)
        km = np.cumsum(dice.integers(8, 30, SITES)).astype(float)
        rows = [np.arange(first, min(first + dice.integers(3, 9), SITES - 2)) for first in dice.integers(0, 7, 9)]
        starts = [km[row[0]] - dice.integers(5, 50) for row in rows]
        length = np.array([km[row[-1]] - start + dice.integers(20, 50) for row, start in zip(rows, starts)])
        along = [km[row] - start for row, start in zip(rows, starts)]
        offsets = offsets_of(np.array([len(row) for row in rows]))
        routes = Routes(offsets, np.concatenate(rows).astype(np.int32), np.concatenate(along), length, SITES)
        weight = dice.integers(1, 20, len(rows)) * (length > 55.0)
        self.trips = Trips(routes, weight[None] * 1.0, [RangeRule(55.0, round_trip=False)], PLANS[0], None)
        self.cost = dice.integers(1, 4, SITES) * 1.0 if seed % 2 else np.ones(SITES)
        groups = [np.sort(dice.choice(SITES, dice.integers(1, 6), replace=False)) for _ in range(dice.integers(1, 4))]
        low = np.minimum(dice.integers(0, 3, len(groups)), [len(group) for group in groups])
        high = low + dice.choice([0, 1, np.inf], len(groups))
        separation = float(dice.choice([0, 0, 20, 35]))
        self.quotas = Quotas(SITES, separation=separation, position=np.outer(km, [1, 0, 0])).adding(groups, low, high)
        counts = np.array([PLANS[:, group].sum(axis=1) for group in groups]).T
        close = np.triu(np.abs(km - km[:, None]) < separation, 1)
        self.allowed = ((counts >= low) & (counts <= high)).all(axis=1) & ~((PLANS @ close) & PLANS).any(axis=1)
        self.value = np.zeros(len(PLANS))
        for row, at, end, worth in zip(rows, along, length, weight):
            last = np.maximum.accumulate(np.column_stack([0 * self.value, PLANS[:, row] * at]), axis=1)
            self.value += worth * (np.append(at, end) - last <= 55).all(axis=1)

    def row_of(self, sites):
        return int(flags_at(sites, SITES) @ 2 ** np.arange(SITES)[::-1])


@pytest.fixture(params=["solver", "branch and cut", "many trips"])
def method(request, monkeypatch):
    """Makes small models take the ways that large ones take."""
    if request.param != "solver":
        monkeypatch.setattr(kernel_search, "SMALL", -1)
        monkeypatch.setattr(min_stations, "MOST_ROWS", -1)
    if request.param == "many trips":
        monkeypatch.setattr(trips_module, "LARGE", 0)
        monkeypatch.setattr(many_trips, "SAMPLE", 25)


@pytest.mark.parametrize("seed", range(18))
def test_the_most_coverage_equals_brute_force(seed, method):
    model = RandomModel(seed)
    limit = 3 * model.cost.mean() + seed % 3
    allowed = model.allowed & (PLANS @ model.cost <= limit)
    asked = (
        model.trips,
        Budgets.of(Conditions(model.cost, limit, model.quotas)),
        model.trips.weights.sum(),
        EXACT,
        Progress(),
    )
    if not allowed.any():
        with pytest.raises(SitingError, match=r"contradict|alone need"):
            search_most(*asked)
        return
    [sites], best_known = search_most(*asked)
    assert allowed[model.row_of(sites)]
    assert model.value[model.row_of(sites)] == model.value[allowed].max() == approx(best_known.bound(), abs=1e-5)


@pytest.mark.parametrize("seed", range(18))
def test_the_fewest_stations_equal_brute_force(seed, method):
    model = RandomModel(seed)
    reachable = model.value[~PLANS[:, model.quotas.barred].any(axis=1)].max()
    goal = reachable * (0, 0.6, 1)[seed % 3] - 1e-6
    allowed = model.allowed & (model.value >= goal)
    limits = Limits(3.0, gap=0.0) if model.trips.is_large else EXACT  # without a proof, only the clock ends the search
    asked = (model.trips, np.array([goal]), None, model.quotas, limits, Progress())
    if not allowed.any():
        with pytest.raises(SitingError, match=r"contradict|rule out"):
            search_least(*asked)
        return
    [sites], best_known = search_least(*asked)
    assert allowed[model.row_of(sites)]
    assert len(sites) == PLANS[allowed].sum(axis=1).min() >= best_known.bound()
    assert len(sites) == best_known.bound() or model.trips.is_large  # very many trips get a bound, but no proof


@pytest.mark.parametrize("seed", range(8))
def test_bounds_that_price_the_quotas_are_true(seed):
    model, limit = RandomModel(seed), 6.0
    if not (allowed := model.allowed & (PLANS @ model.cost <= limit)).any():
        return
    windows = model.trips.windows(model.cost[None], model.quotas)
    conditions = Conditions(model.cost, limit, model.quotas)
    context = SearchContext(EXACT, time.monotonic() + 600, lambda message: None)
    assert (
        SmoothedRelaxation(windows).rough(context, conditions.on(windows.site_id)).bound
        >= model.value[allowed].max() - 1e-6
    )

    values, start = np.random.default_rng(seed).random(SITES), np.flatnonzero(PLANS[allowed][0])
    begun = Conditions(model.cost, limit, replace(model.quotas, start=start))
    _, constant, priced = FractionalPlans(begun).best(values)
    assert (constant + PLANS[allowed] @ priced >= PLANS[allowed] @ values - 1e-9).all()
