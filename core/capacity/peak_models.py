"""Sizing for the peak hour: given stations, or sites and sizes together at the least cost."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..base.limits import check_segments
from ..base.messages import SitingError, figure, tr
from ..base.progress import Progress
from ..base.ragged import Flags, Floats, Ints, blocks, offsets_of, totals_by
from ..coverage.models import Result, floored_percent
from ..planning.demand import Demand
from ..planning.plan import Plan
from ..solving.program import Limits
from ..trips.routes import Routes
from ..trips.rule import RangeRule
from .legs import Chains, leg_counts, legs_of
from .questions import SizedDemand, Unreached
from .queues import Peak, Queues, capacities, poles_needed
from .replay import Replayed
from .sizing import Menu

BUSIEST_ROAD, QUIETEST_NETWORK = 400_000.0, 1.0  # vehicles a day on the busiest link
LEGS_AT_ONCE = 2_000_000


def question_the_period(demand: Demand, days: float, progress: Progress) -> None:
    busiest = float(demand.link_volume.max(initial=0)) / days
    if busiest > BUSIEST_ROAD or (0 < busiest < QUIETEST_NETWORK and days > 1):
        progress.warn(
            "With PERIOD_DAYS {days:g}, the busiest road carries {volume} round trips a day; the volumes may be for "
            "another period.",
            "Set PERIOD_DAYS to the days that the volumes are for: 365 for a year, 1 for a day.",
            days=days,
            volume=figure(busiest),
        )


def size_stations(plan: Plan, peak: Peak, power: float, today: Ints | None, into: Ints, progress: Progress) -> Plan:
    """Each covered trip makes as few stops as it can, and its vehicles spread evenly over the ways to do so.

    A site's visits count for the site that it goes `into`.
    """
    demand, size = plan.demand, len(plan.is_open)
    visits, driven = np.zeros(size), np.zeros(size)
    for kind, covers in zip(demand.fleet, plan.covers):
        covered = np.flatnonzero(covers * demand.study.route_volume)
        volume = peak.daily * kind.share * demand.study.route_volume[covered]
        for site, stopping, drawn in _spread(plan.stops.take(covered).as_circles(), volume, kind.rule, progress):
            visits, driven = visits + totals_by(into[site], stopping, size), driven + totals_by(into[site], drawn, size)
    poles = poles_needed(peak.load(driven * peak.kwh, visits, power), peak.waiting)
    limit = ["waiting" if short else None for short in poles > (0 if today is None else today)]
    return replace(
        plan, queues=Queues(peak, visits, driven * peak.kwh, poles, np.full(size, power), list(limit), today)
    )


def _spread(
    circles: Routes, volume: Floats, rule: RangeRule, progress: Progress
) -> Iterator[tuple[Ints, Floats, Floats]]:
    """Stations, with the vehicles that stop there and the distance that they recharge."""
    for end in (0 * circles.length, circles.length)[: rule.charging]:
        circles = circles.with_stop_at(end)
    legs, is_own = leg_counts(circles, rule), np.arange(circles.site_count + 1) == circles.site_count
    check_segments(int(legs.sum()) // 10)  # they are never held all at once
    for first, last in blocks(offsets_of(legs.astype(np.int64)), LEGS_AT_ONCE):
        progress.advance(first / max(len(circles), 1))
        part = circles.block(first, last)
        visit, share, length = Chains(part, legs_of(part, rule, is_own)).spread()
        vehicles, public = volume[first:last][part.route_of_visit[visit]], ~is_own[part.site[visit]]
        yield part.site[visit][public], (vehicles * share)[public], (vehicles * length)[public]


@dataclass(frozen=True)
class PoleType:
    name: str
    power: float
    cost: float


@dataclass(frozen=True)
class Prices:
    """New stations choose among `types`; existing ones keep to the `present` type. Per site: the `station` cost, the
    poles `built`, the `most` poles, and the kW that the `grid` allows."""

    types: list[PoleType]
    present: PoleType
    station: Floats
    built: Ints
    most: Ints
    grid: Floats


class LeastCostModel:
    """The further research of Kastner et al.: concave costs and pole types, here from the queue at each station."""

    def __init__(self, demand: Demand, peak: Peak, prices: Prices, progress: Progress) -> None:
        demand.require_coverable()
        existing, self._peak, self._prices, self._progress = demand.study.sites.existing, peak, prices, progress
        self._types = list(dict.fromkeys([*prices.types, *[prices.present] * bool(existing.any())]))
        power, cost = (
            np.array([getattr(kind, name) for kind in self._types], dtype=float) for name in ("power", "cost")
        )
        allowed = np.array([np.where(existing, kind == prices.present, kind in prices.types) for kind in self._types])
        self._by_grid = np.floor(np.minimum(prices.grid / power[:, None] + 1e-9, 1e9)).astype(np.int64)
        most = np.maximum(np.minimum(self._by_grid, prices.most), prices.built) * allowed
        menu = Menu(
            capacities(int(most.max()) + 2, peak.waiting), power.min() / power, cost, prices.station * ~existing, most
        )
        vehicles = demand.study.route_volume * peak.daily * peak.share
        self._kwh_per_load, self._power = power.min() / peak.share, power
        draw, halt = vehicles * peak.kwh / power.min(), vehicles * peak.hours
        self._sized = SizedDemand(demand, draw, halt, prices.built, menu, True, True, progress)

    def within(self, budget: float, limits: Limits) -> Result:
        found, verdict = self._sized.most_within(budget, limits)
        if not found.value and verdict.bound <= 0:
            self._progress.warn(
                "A budget of {budget} serves no trip.",
                "Raise BUDGET, and check the unit of the costs.",
                budget=figure(budget),
            )
        return self._plan(found), verdict

    def reaching(self, coverage: float, limits: Limits) -> Result:
        try:
            found, verdict = self._sized.cheapest_for(coverage, limits)
        except Unreached as failure:
            raise self._refusal(coverage, failure) from None
        return self._plan(found), verdict

    def _at_limit(self, found: Replayed) -> tuple[Flags, Flags]:
        """The stations that the grid keeps from growing, and those that MAX_POLES does."""
        poles, by_grid = found.layout.poles, self._by_grid[found.layout.kind, np.arange(len(found.drawn))]
        return (poles > 0) & (poles >= by_grid), (poles > 0) & (poles >= self._prices.most) & (poles < by_grid)

    def _refusal(self, coverage: float, failure: Unreached) -> SitingError:
        best, demand = failure.best, self._sized.demand
        grid, poles = (int((limited & best.jammed).sum()) for limited in self._at_limit(best))
        limits = [tr("the grid (GRID_FIELD) at {count:,} sites", count=grid)] * bool(grid)
        limits += [tr("MAX_POLES at {count:,} sites", count=poles)] * bool(poles)
        reachable = floored_percent(float(demand.weight[self._sized.rows].sum()), demand)
        limits += [tr("the range: the sites can keep {share:.2f}% in range", share=reachable)] * (reachable < coverage)
        return SitingError(
            "A coverage of {target:g}% was not reached: {which} serves {best:.2f}%. The limit is {limits}.",
            "Lower COVERAGE to that, raise that limit, or offer more sites.",
            target=coverage,
            which=tr("the largest station at every site") if best is failure.full else tr("the best plan found"),
            best=floored_percent(self._sized.weight_of(best), demand),
            limits="; ".join(limits) or tr("TIME_LIMIT"),
        )

    def _plan(self, found: Replayed) -> Plan:
        layout, peak, (grid, most) = found.layout, self._peak, self._at_limit(found)
        names = (
            [self._types[kind].name for kind in layout.kind] if len(self._types) > 1 or self._types[0].name else None
        )
        queues = Queues(
            peak,
            found.stops * peak.daily,
            found.drawn * self._kwh_per_load,
            layout.poles,
            self._power[layout.kind],
            [],
            self._prices.built,
            names,
        )
        full = queues.load >= 0.999 * self._sized.sizing.menu.capacity[layout.poles]
        limit = [str(word) or None for word in np.select([grid, most, full], ["grid", "poles", "waiting"], "")]
        plan = self._sized.plan(found, self._kwh_per_load / peak.kwh / peak.daily)
        return replace(plan, cost=self._sized.sizing.costs(layout), queues=replace(queues, limit=limit))
