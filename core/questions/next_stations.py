"""Where further stations add the most energy for one operator."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..base.messages import SitingError, figure, figure_at_least, tr
from ..base.progress import Progress
from ..base.ragged import Flags, Floats, Ints, flags_at, whole_numbers
from ..models.coverage.max_coverage import Budgets
from ..models.forecast.expansion import ExpansionSearch
from ..models.forecast.model import Offer
from ..planning.plan import Plan
from ..planning.replay import Columns
from ..solving.best_known import Verdict
from ..solving.program import Limits
from .calibration import calibrated
from .coverage import most_within
from .forecast import Forecast, explained
from .settings import TINY, named, within
from .site_values import read_costs
from .survey import Ground, Survey, UseSettings, take_survey

ROUNDING = 1e-9


@dataclass(frozen=True)
class NextSettings(UseSettings):
    """With a `budget`, the number of `stations` is not used."""

    stations: int = within(10)
    budget: float | None = within(None)
    cost: str | None = named("COST_FIELD")
    new_poles: int = within(8, 1)
    new_pole_kw: float = within(300.0, TINY)
    for_operator: str | None = named("OPERATOR")
    margin: float | None = within(None, TINY)
    station_cost: float = within(100_000.0)
    pole_cost: float = within(50_000.0)


@dataclass(frozen=True)
class NextStations:
    """The sites that are `chosen`, in the order of building, with the `net` kWh a day that each adds to those before it
    and its `cost`. Per site: its kWh `before`, and whether it is the operator's `own`."""

    after: Forecast
    before: Floats
    own: Flags
    chosen: Ints
    net: Floats
    cost: Floats
    margin: float | None
    verdict: Verdict

    def payback(self, cost: Floats, net: Floats) -> Floats:
        """In years; NaN for never, and without a margin."""
        earned = 365 * (self.margin or 0.0) * net
        return np.divide(cost, earned, out=np.full(len(net), np.nan), where=earned > 0)

    def station_columns(self) -> tuple[Ints, Columns]:
        after, survey, offer = self.after, self.after.survey, self.after.offer
        is_new, (rank, net, cost) = flags_at(self.chosen, len(self.own)), np.full((3, len(self.own)), np.nan)
        rank[self.chosen], net[self.chosen], cost[self.chosen] = 1 + np.arange(len(self.net)), self.net, self.cost
        own = {
            "rank": whole_numbers(rank, is_new),
            "kwh": after.use.kwh,
            "visits": after.use.visits,
            "net_kwh": net,
            "kwh_before": np.where(is_new, np.nan, self.before),
            "cost": cost,
            "payback": self.payback(cost, net),
            "poles": whole_numbers(offer.poles, is_new | np.isfinite(survey.poles)),
            "pole_kw": np.where(is_new, offer.kw, survey.kw),
            "operator": [survey.names[number] or None for number in offer.operator],
        }
        importance = np.where(is_new, after.use.kwh.max() + len(rank) + 1 - rank, after.use.kwh)
        return survey.station_columns(survey.sites.existing | is_new, is_new, importance, own)

    def numbers(self) -> dict[str, Any]:
        own = {
            "STATION_COUNT": len(self.chosen),
            "TOTAL_COST": float(self.cost.sum()),
            "OBJECTIVE": self.verdict.objective,
        }
        return own | self.verdict.numbers() | self.after.numbers()


def next_stations(ground: Ground, given: NextSettings, limits: Limits, progress: Progress) -> NextStations:
    survey = take_survey(ground, given, True, progress)
    survey, operator = _with_operator(survey, given.for_operator)
    price, cost, budget = _costs(survey, given, progress)
    built, full = _offers(survey, given, operator, progress)
    progress.step(tr("Sharing the demand among the stations"), 55)
    today = survey.today(built)
    quick = survey.catchment.beyond(today.is_open, progress)
    forecaster, fit = calibrated(survey, given, quick.markets(today.is_open, progress), today, progress)
    own = (full.operator == operator) & full.is_open
    search = ExpansionSearch(quick, forecaster, built, full, own, limits, progress)
    progress.step(tr("Placing stations"), 88)
    chosen, bound = search.best(cost, budget, partial(_covering, survey, built.is_open, cost, budget, progress))
    progress.step(tr("Forecasting the plan"), 96)
    gains = search.gains(chosen)
    offer = search.offer(chosen)
    after = Forecast(survey, given, offer, survey.catchment.markets(offer.is_open, progress), forecaster, fit)
    gain = float(own @ (after.use.kwh - search.before)) if len(chosen) else 0.0
    if given.budget is None and len(chosen) < given.stations:
        progress.warn(
            "Only {built} of {allowed} stations are built: no other site was found to add any energy.",
            "Offer sites on the routes of FLOWS, or within 40 km of PLACES that the operator does not have to itself.",
            built=len(chosen),
            allowed=int(given.stations),
        )
    verdict = Verdict(gain, gain if bound <= search.gain(chosen) else max(bound, gain), limits.gap)
    return NextStations(
        explained(after, progress), search.before, own, chosen, gains, price[chosen], given.margin, verdict
    )


def _with_operator(survey: Survey, name: str | None) -> tuple[Survey, int]:
    keys, key = [own.casefold() for own in survey.names], " ".join((name or "").split()).casefold()
    if not key:
        title = next(
            own
            for own in (tr("Newcomer") + f" {n}" * (n > 1) for n in itertools.count(1))
            if own.casefold() not in keys
        )
        return replace(survey, names=[*survey.names, title]), len(keys)
    if key not in keys:
        largest = np.argsort(-np.bincount(survey.operator, minlength=len(keys)), kind="stable")
        raise SitingError(
            'No existing station has the operator "{name}". The largest are: {known}.',
            "Check OPERATOR and OPERATOR_FIELD, or leave OPERATOR empty to plan for a newcomer.",
            name=name,
            known=", ".join([survey.names[own] for own in largest if own][:12]) or tr("none"),
        )
    return survey, keys.index(key)


def _costs(survey: Survey, given: NextSettings, progress: Progress) -> tuple[Floats, Floats, float]:
    """Per site: its price, and what it takes of the allowance (infinite where it is no option); and that allowance."""
    sites = survey.sites
    price = np.full(len(sites), given.station_cost + given.new_poles * given.pole_cost)
    price = read_costs(survey.layers, sites, given.cost, progress) if given.cost else price
    if sites.existing.all():
        raise SitingError(
            "There is no site to build on.", "Check the filter and selection of CANDIDATES, or leave it empty."
        )
    if given.budget is None:
        return price, np.where(sites.existing, np.inf, 1.0), float(given.stations)
    if (cheapest := price[~sites.existing].min()) > given.budget * (1 + ROUNDING):
        raise SitingError(
            "A budget of {budget} buys no station: the cheapest costs {cost}.",
            "Raise BUDGET, and check that it is in the unit of the costs.",
            budget=figure(given.budget),
            cost=figure_at_least(cheapest),
        )
    budget = max(given.budget, 1e-9) * (1 + ROUNDING)
    return price, np.where(sites.existing | (price > budget), np.inf, np.maximum(price, 1e-15 * budget)), budget


def _offers(survey: Survey, given: NextSettings, operator: int, progress: Progress) -> tuple[Offer, Offer]:
    """With the existing stations; and with a new one at every other site too."""
    built, old = survey.offer(given.new_poles, given.new_pole_kw), survey.sites.existing
    if old.any() and not (given.existing_poles and given.pole_kw):
        progress.warn(
            "Where a field is not set, existing stations are taken to be as large and as fast as the new ones.",
            "Set EXISTING_POLES_FIELD and POLE_KW_FIELD.",
        )
    own = ((built.poles, given.new_poles), (built.kw, given.new_pole_kw), (built.operator, operator))
    return built, Offer(*(np.where(old, there, new) for there, new in own))


def _covering(
    survey: Survey, is_open: Flags, cost: Floats, budget: float, progress: Progress, limits: Limits
) -> tuple[list[Ints], float]:
    """By the coverage model, with energy as the weight: for all of the budget, and for half."""
    if (demand := survey.demand) is None:
        return [], 0.0
    study, peak = demand.study, survey.peak
    study = replace(
        study, sites=replace(study.sites, existing=is_open), routes=study.routes.at(is_open | np.isfinite(cost))
    )
    demand = replace(
        demand, study=study, worth=peak.daily * peak.kwh * study.route_volume * demand.rule.driven(study.routes)
    )
    costs = np.where(np.isfinite(cost), cost, 0.0)[None]
    found = most_within(
        demand, Budgets(costs, np.zeros(2, dtype=np.int64), np.array([budget / 2, budget])), False, limits, progress
    )
    covered = Plan.building(demand, np.zeros(0, dtype=np.int64)).covered_weight
    return [np.flatnonzero(plan.is_new) for plan, _ in found], found[1][1].bound - covered
