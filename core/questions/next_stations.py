"""Where further stations add the most energy for one operator."""

from __future__ import annotations

import itertools
import time
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..base.messages import SitingError, figure, figure_at_least, tr
from ..base.progress import Progress
from ..base.ragged import Flags, Floats, Ints, flags_at, whole_numbers
from ..models.coverage.budgets import Budgets
from ..models.forecast.expansion import ExpansionSearch
from ..models.forecast.fitting import Fit
from ..models.forecast.model import Forecaster, StationSupply
from ..models.setcover.first_plan import with_start
from ..planning.conditions import SiteConditions
from ..planning.plan import Plan
from ..planning.replay import Columns
from ..roads.graph import groups
from ..roads.index import point_tree
from ..solving.best_known import Verdict
from ..solving.conditions import Conditions
from ..solving.program import Limits
from .calibration import calibrated
from .carrying import carried
from .contradictions import require_affordable
from .coverage import most_within
from .forecast import Forecast, OperatorSettings, explained
from .forecast_study import ForecastInputs, ForecastStudy, forecast_study_of, warn_if_poles_are_slow
from .settings import TINY, named, within
from .site_values import read_costs

ROUNDING = 1e-9
ONE_SITE = 5.0  # metres


@dataclass(frozen=True)
class NextSettings(OperatorSettings):
    """The settings of Best next stations. With a `budget`, the number of `stations` is not used."""

    stations: int = within(10)
    budget: float | None = within(None)
    cost: str | None = named("COST_FIELD")
    new_poles: int = within(8, 1)
    new_pole_kw: float = within(300.0, TINY)
    margin: float | None = within(None, TINY)
    station_cost: float = within(100_000.0)
    pole_cost: float = within(50_000.0)


@dataclass(frozen=True)
class Expansion:
    """A study that is ready to judge any further stations. `price` is per site, and `asked` is what a plan may
    build."""

    forecast_study: ForecastStudy
    conditions: SiteConditions
    price: Floats
    asked: Conditions
    forecaster: Forecaster
    fit: Fit | None
    is_operators: Flags
    search: ExpansionSearch


@dataclass(frozen=True)
class NextStations:
    """The best next stations. `chosen` has their sites in the order of building, `net` the kWh a day that each adds to
    those before it, and `cost` their costs. Each site has its kWh `before`, and whether it `is_operators`.
    """

    after: Forecast
    before: Floats
    is_operators: Flags
    chosen: Ints
    net: Floats
    cost: Floats
    margin: float | None
    verdict: Verdict
    expansion: Expansion

    @property
    def conditions(self) -> SiteConditions:
        return self.expansion.conditions

    @property
    def is_new(self) -> Flags:
        return flags_at(self.chosen, len(self.is_operators))

    @cached_property
    def first_year(self) -> Floats:
        """Returns the share of its energy that each site delivers while the new stations are under a year old."""
        after = self.after
        young = after.forecaster.use(after.markets, replace(after.offer, is_young=after.offer.is_young | self.is_new))
        return np.divide(young.kwh, after.use.kwh, out=np.ones(len(young.kwh)), where=after.use.kwh > 0)

    @property
    def factors(self) -> Floats:
        """Returns an array (2, sites): the factors on each site's energy at the two ends of its range."""
        return np.asarray(self.after.kwh_range / np.maximum(self.after.use.kwh, 1e-300))

    def payback(self, cost: Floats, net: Floats, first_year: Floats) -> Floats:
        """Returns the payback time in years, where the first earns only a share. It is NaN if that never comes, or
        there is no margin.
        """
        earned = 365 * (self.margin or 0.0) * net
        years = np.divide(cost, earned, out=np.full(len(net), np.nan), where=earned > 0)
        return np.where(years > first_year, years + 1 - first_year, years / np.maximum(first_year, 1e-300))

    def station_columns(self) -> tuple[Ints, Columns]:
        after, forecast_study, offer = self.after, self.after.forecast_study, self.after.offer
        is_new, (rank, net, cost) = self.is_new, np.full((3, len(self.is_operators)), np.nan)
        rank[self.chosen], net[self.chosen], cost[self.chosen] = 1 + np.arange(len(self.net)), self.net, self.cost
        first = self.first_year
        columns = {
            "rank": whole_numbers(rank, is_new),
            "kwh": after.use.kwh,
            "visits": after.use.visits,
            "net_kwh": net,
            "kwh_before": np.where(is_new, np.nan, self.before),
            "cost": cost,
            "payback": self.payback(cost, net, first),
            "poles": whole_numbers(offer.poles, is_new | np.isfinite(forecast_study.poles)),
            "pole_kw": np.where(is_new, offer.kw, forecast_study.kw),
            **dict(zip(("kwh_low", "kwh_high"), after.kwh_range)),
            "first_kwh": np.where(is_new, first * after.use.kwh, np.nan),
            **{
                name: self.payback(cost, net * factor, first)
                for name, factor in zip(("pay_high", "pay_low"), self.factors)
            },
            "operator": [forecast_study.names[number] or None for number in offer.operator],
        }
        importance = np.where(is_new, after.use.kwh.max() + len(rank) + 1 - rank, after.use.kwh)
        order, columns = forecast_study.station_columns(
            forecast_study.sites.existing | is_new, is_new, importance, columns
        )
        return order, carried(
            forecast_study.layers, forecast_study.sites, order, self.conditions.marked(order, columns)
        )

    def numbers(self) -> dict[str, Any]:
        numbers = {
            "STATION_COUNT": len(self.chosen),
            "TOTAL_COST": float(self.cost.sum()),
            "OBJECTIVE": self.verdict.objective,
        }
        return numbers | self.verdict.numbers() | self.after.numbers()


def expansion_of(forecast_inputs: ForecastInputs, given: NextSettings, limits: Limits, progress: Progress) -> Expansion:
    forecast_study = forecast_study_of(forecast_inputs, given, True, progress)
    started = time.monotonic()
    forecast_study, operator = _with_operator(forecast_study, given.for_operator)
    conditions = forecast_study.layers.conditions_on(forecast_study.sites, forecast_study.network, progress)
    price, cost, budget = _costs(forecast_study, given, progress)
    if given.budget is None:
        require_affordable(conditions, None, budget, "STATIONS")
    else:
        require_affordable(conditions, price, given.budget, "BUDGET")
    cost = np.where(conditions.barred, np.inf, cost)
    quotas = conditions.quotas.adding([np.flatnonzero(np.isinf(cost))] * bool(conditions.quotas), high=0)
    quotas = quotas.adding(_shared_sites(forecast_study, np.isfinite(cost) & ~conditions.required), high=1)
    warn_if_poles_are_slow(given.new_pole_kw, progress)
    asked = Conditions(cost, budget, with_start(Conditions(cost, budget, quotas), limits, progress))
    built, full = _offers(forecast_study, given, operator, progress)
    progress.step(tr("Sharing the demand among the stations"), 55)
    today = forecast_study.today(built)
    quick = forecast_study.catchment.beyond(today.is_open, progress)
    forecaster, fit = calibrated(forecast_study, given, quick.markets(today.is_open, progress), today, progress)
    is_operators = (full.operator == operator) & full.is_open
    search = ExpansionSearch(quick, forecaster, built, full, is_operators, limits, started, progress)
    return Expansion(forecast_study, conditions, price, asked, forecaster, fit, is_operators, search)


def next_stations(
    forecast_inputs: ForecastInputs, given: NextSettings, limits: Limits, progress: Progress
) -> NextStations:
    expansion = expansion_of(forecast_inputs, given, limits, progress)
    forecast_study, search, asked = expansion.forecast_study, expansion.search, expansion.asked
    is_operators, is_open = expansion.is_operators, search.offer(np.zeros(0, dtype=np.int64)).is_open
    progress.step(tr("Placing stations"), 88)
    chosen, bound = search.best(asked, partial(_covering, forecast_study, is_open, asked, progress))
    expansion.conditions.check(flags_at(chosen, len(is_open)))
    progress.step(tr("Forecasting the plan"), 96)
    offer = search.offer(chosen)
    after = Forecast(
        forecast_study,
        given,
        offer,
        forecast_study.catchment.markets(offer.is_open, progress),
        expansion.forecaster,
        expansion.fit,
    )
    gain = float(is_operators @ (after.use.kwh - search.before)) if len(chosen) else 0.0
    gains, are_estimates = search.gains(chosen, gain)
    if are_estimates:
        progress.show_info(
            tr("In a study this large, each station's part of the gain is estimated from a sample of the trips.")
        )
    if given.budget is None and len(chosen) < given.stations:
        progress.warn(
            "Only {built} of {allowed} stations are built: no other site was found to add any energy.",
            "Offer sites on the routes of FLOWS, or within 40 km of PLACES that the operator does not have to itself.",
            built=len(chosen),
            allowed=int(given.stations),
        )
    verdict = Verdict(gain, gain if bound <= gain * (1 + 1e-7) else bound, limits.gap)
    return NextStations(
        explained(after, progress),
        search.before,
        is_operators,
        chosen,
        gains,
        expansion.price[chosen],
        given.margin,
        verdict,
        expansion,
    )


def _with_operator(forecast_study: ForecastStudy, name: str | None) -> tuple[ForecastStudy, int]:
    if (known := forecast_study.operator_called(name)) is not None:
        return forecast_study, known
    taken = [name.casefold() for name in forecast_study.names]
    titles = (tr("Newcomer") + f" {number}" * (number > 1) for number in itertools.count(1))
    title = next(title for title in titles if title.casefold() not in taken)
    return replace(forecast_study, names=[*forecast_study.names, title]), len(taken)


def _shared_sites(forecast_study: ForecastStudy, usable: Flags) -> list[Ints]:
    """Returns the groups of usable sites that are so close together that they are one site."""
    sites = np.flatnonzero(usable)
    xyz = np.nan_to_num(forecast_study.network.surface(forecast_study.sites.xy[sites]))
    group = groups(len(sites), *point_tree(xyz).query_pairs(ONE_SITE, output_type="ndarray").T)
    shared = np.flatnonzero(np.bincount(group)[group] > 1)
    shared = shared[np.argsort(group[shared], kind="stable")]
    return np.split(sites[shared], np.flatnonzero(np.diff(group[shared])) + 1) if len(shared) else []


def _costs(forecast_study: ForecastStudy, given: NextSettings, progress: Progress) -> tuple[Floats, Floats, float]:
    """Returns, for each site, its price, and what it takes of the allowance (infinite where it is no option); and that
    allowance.
    """
    sites = forecast_study.sites
    price = np.full(len(sites), given.station_cost + given.new_poles * given.pole_cost)
    price = read_costs(forecast_study.layers, sites, given.cost, progress) if given.cost else price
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


def _offers(
    forecast_study: ForecastStudy, given: NextSettings, operator: int, progress: Progress
) -> tuple[StationSupply, StationSupply]:
    """Returns the supply of the existing stations, and the supply with a new station at every other site too."""
    built, old = forecast_study.offer(given.new_poles, given.new_pole_kw), forecast_study.sites.existing
    if old.any() and not (given.existing_poles and given.pole_kw):
        progress.warn(
            "Where a field is not set, existing stations are taken to be as large and as fast as the new ones.",
            "Set EXISTING_POLES_FIELD and POLE_KW_FIELD.",
        )
    pairs = ((built.poles, given.new_poles), (built.kw, given.new_pole_kw), (built.operator, operator))
    poles, kw, operators = (np.where(old, there, new) for there, new in pairs)
    return built, replace(built, poles=poles, kw=kw, operator=operators)


def _covering(
    forecast_study: ForecastStudy, is_open: Flags, asked: Conditions, progress: Progress, limits: Limits
) -> tuple[list[Ints], float]:
    """Returns plans that make the most trips possible, for half of the budget and for all of it, and a bound on the
    energy of those trips.
    """
    if (demand := forecast_study.demand) is None:
        return [], 0.0
    cost, budget, caps = asked.cost, asked.limit, asked.quotas.without_floors()
    demand, study, peak = demand.planned, demand.study, forecast_study.peak
    study = replace(
        study, sites=replace(study.sites, existing=is_open), routes=study.routes.at(is_open | np.isfinite(cost))
    )
    demand = replace(
        demand, study=study, worth=peak.daily * peak.kwh * study.route_volume * demand.rule.driven(study.routes)
    )
    costs = np.where(np.isfinite(cost), cost, 0.0)[None]
    found = most_within(
        demand,
        Budgets(costs, np.zeros(2, dtype=np.int64), np.array([budget / 2, budget]), caps),
        False,
        limits,
        progress,
    )
    covered = Plan.building(demand, np.zeros(0, dtype=np.int64)).covered_weight
    return [np.flatnonzero(plan.is_new) for plan, _ in found], found[1][1].bound - covered
