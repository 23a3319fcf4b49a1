"""Where else would do? The sites that could replace each new station of a plan while the others stay."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..base.messages import percent
from ..base.progress import Progress
from ..base.ragged import Flags, Floats, Ints, flags_at
from ..models.corridors.stretches import CorridorTrips
from ..planning.conditions import SiteConditions
from ..planning.demand import NEARLY
from ..planning.plan import Plan
from ..planning.replay import Columns
from ..planning.residents import ResidentPlan
from ..windows.swaps import Swaps, swaps_of
from .next_stations import Expansion
from .settings import Settings, within

MOST_LISTED = 20_000
NOISE = 1e-9  # of the objective


@dataclass(frozen=True)
class AlternativeSettings(Settings):
    alternative_loss: float = within(1.0, 0, 100)


@dataclass(frozen=True)
class Alternatives:
    """Pairs of a `station` and a `site` that could replace it, with the `loss` in an objective that is now `value`.

    Each station's best come first. The losses are `estimated` where they do not come from the plan's own model.
    """

    station: Ints
    site: Ints
    loss: Floats
    value: float
    estimated: bool = False

    def of(self, station: int) -> Ints:
        return self.site[self.station == station]

    def columns(self, order: Ints, stations: Columns) -> tuple[Ints, Columns]:
        """Returns the sites and their fields, given the sites of the plan's stations and theirs."""
        number_of = dict(zip(order.tolist(), np.asarray(stations["station_id"]).tolist()))
        numbers = np.array([number_of[station] for station in self.station.tolist()], dtype=np.int64)
        rows = np.argsort(numbers, kind="stable")
        loss = self.loss[rows]
        return self.site[rows], {"station_id": numbers[rows], "loss": loss, "loss_pct": loss * percent(1, self.value)}


def _listed(
    swaps: Swaps,
    conditions: SiteConditions,
    is_new: Flags,
    value: float,
    most: float,
    cost: Floats | None,
    budget: float,
    each: int | None = None,
) -> Alternatives:
    """Returns the swaps that win something back, lose at `most` so much, and keep to the conditions and the budget;
    for `each` station at most so many."""
    quotas, found = conditions.quotas, [(np.zeros(0, dtype=np.int64),) * 2 + (np.zeros(0),)]
    for station, alone, losses in swaps:
        others = is_new & (np.arange(len(is_new)) != station)
        fits = (losses < alone - NOISE * value) & (losses <= most + NOISE * value) & ~is_new & ~conditions.existing
        if quotas:
            fits &= ~quotas.blocked(others) & quotas.in_all(quotas.counts(others) < quotas.low)
        if cost is not None:
            fits &= cost <= budget * (1 + NOISE) - cost[others].sum()
        sites = np.flatnonzero(fits)
        sites = sites if each is None else np.sort(sites[np.argsort(losses[sites], kind="stable")[:each]])
        loss = np.where(np.abs(losses[sites]) > NOISE * value, losses[sites], 0.0)
        found.append((np.full(len(sites), station), sites[np.argsort(loss, kind="stable")], np.sort(loss)))
    station_of, site_of, loss_of = map(np.concatenate, zip(*found))
    return Alternatives(station_of, site_of, loss_of, value)


def trip_alternatives(
    plan: Plan,
    given: AlternativeSettings,
    progress: Progress,
    budget: float | None = None,
    coverage: float | None = None,
    stations: Ints | None = None,
) -> Alternatives:
    """Returns the alternatives of a plan for trips. One that was made for a `coverage` must still reach it."""
    demand, value, most = plan.demand.planned, plan.objective, plan.objective * given.alternative_loss / 100
    if coverage is not None and coverage >= 100:  # no trip may be lost, however small its volume
        demand, most = replace(demand, worth=np.maximum(demand.worth, 1e3 * NOISE * value)), 0.0
    elif coverage is not None:
        most = min(most, value - demand.total_weight * coverage / 100 * NEARLY)
    swaps = demand.driving.swaps(
        demand, plan.is_open, np.flatnonzero(plan.is_new) if stations is None else stations, progress
    )
    return _listed(
        swaps, plan.demand.conditions, plan.is_new, value, most, None if budget is None else plan.cost, budget or 0.0
    )


def resident_alternatives(
    plan: ResidentPlan, given: AlternativeSettings, progress: Progress, budget: float | None, coverage: float | None
) -> Alternatives:
    """Returns the alternatives of a plan for residents. Of very many stations, each keeps only its best ones."""
    study, value, stations = plan.study, plan.covered_weight, np.flatnonzero(plan.is_new)
    most = value * given.alternative_loss / 100
    if coverage is not None:
        most = min(most, value - float(study.homes.weight.sum()) * coverage / 100 * NEARLY)
    swaps, cost = swaps_of(study.trips, plan.is_open, stations, progress), None if budget is None else plan.cost
    return _listed(
        swaps, study.conditions, plan.is_new, value, most, cost, budget or 0.0, 1 + MOST_LISTED // max(len(stations), 1)
    )


def corridor_alternatives(
    stretches: CorridorTrips,
    conditions: SiteConditions,
    built: Flags,
    progress: Progress,
    cost: Floats | None = None,
    budget: float | None = None,
    stations: Ints | None = None,
) -> Alternatives:
    """Returns the sites that open no gap, for the new ones among the sites that a corridor plan has `built`."""
    trips, is_new = stretches.trips, built & ~conditions.existing
    complying = replace(trips, weights=1.0 * ~stretches.failing(built)[None])
    moving = np.flatnonzero(is_new) if stations is None else stations
    swaps = swaps_of(complying, np.append(built, False) | trips.existing, moving, progress)
    left = 0.0 if budget is None or cost is None else budget - float(cost[built & ~is_new].sum())
    without_end = ((station, alone, losses[:-1]) for station, alone, losses in swaps)
    return _listed(without_end, conditions, is_new, 1.0, 0.0, None if budget is None else cost, left)


def next_alternatives(
    expansion: Expansion, plan: Ints, given: AlternativeSettings, stations: Ints | None = None
) -> Alternatives:
    """Returns the alternatives of the next stations at the sites `plan`."""
    search, asked, moving = expansion.search, expansion.asked, plan if stations is None else stations
    value, is_new = search.gain(plan), flags_at(plan, len(asked.cost))
    swaps = search.swaps(plan, moving, asked.cost)
    found = _listed(
        swaps,
        expansion.conditions,
        is_new,
        value,
        value * given.alternative_loss / 100,
        asked.cost,
        max(asked.limit, asked.cost[plan].sum()),
    )
    return replace(found, estimated=not search.is_exact_for(len(moving), asked.cost))
