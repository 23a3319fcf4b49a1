"""Sizing given stations for the peak hour."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..base.limits import check_segments
from ..base.messages import figure, tr
from ..base.progress import Progress
from ..base.ragged import Floats, Ints, blocks, offsets_of, totals_by
from ..models.capacity.legs import Chains, leg_counts, legs_of
from ..models.capacity.plans import QueuedPlan
from ..models.capacity.queues import Peak, Queues, poles_needed
from ..planning.demand import Demand
from ..planning.plan import Plan
from ..trips.routes import Routes
from ..trips.rule import RangeRule
from .evaluation import evaluate_stations
from .scene import Scene
from .settings import TINY, Settings, named, within
from .site_values import pole_counts

BUSIEST_ROAD, QUIETEST_NETWORK = 400_000.0, 1.0  # vehicles a day on the busiest link
LEGS_AT_ONCE = 2_000_000


def _question_the_period(demand: Demand, days: float, progress: Progress) -> None:
    busiest = float(demand.link_volume.max(initial=0)) / days
    if busiest > BUSIEST_ROAD or (0 < busiest < QUIETEST_NETWORK and days > 1):
        progress.warn(
            "With PERIOD_DAYS {days:g}, the busiest road carries {volume} round trips a day; the volumes may be for "
            "another period.",
            "Set PERIOD_DAYS to the days that the volumes are for: 365 for a year, 1 for a day.",
            days=days,
            volume=figure(busiest),
        )


@dataclass(frozen=True)
class PeakSettings(Settings):
    ev_percent: float = within(100.0, TINY, 100)
    period_days: float = within(1.0, TINY)
    consumption: float = within(20.0, TINY)
    power: float = within(100.0, TINY)
    max_waiting: float = within(10.0, 0.001, 99)
    peak_percent: float = within(8.0, TINY, 100)
    stop_minutes: float = within(5.0, 0, 600)
    existing_poles: str | None = named("EXISTING_POLES_FIELD")

    def peak(self, demand: Demand, progress: Progress) -> Peak:
        _question_the_period(demand, self.period_days, progress)
        daily, kwh = self.ev_percent / 100 / self.period_days, self.consumption * demand.study.unit.metres / 100_000
        return Peak(daily, kwh, self.peak_percent / 100, self.stop_minutes / 60, self.max_waiting / 100)


def size_stations(scene: Scene, demand: Demand, given: PeakSettings, progress: Progress) -> Plan:
    """Each covered trip makes as few stops as it can, and its vehicles spread evenly over the ways to do so."""
    scene.drivers.require_sizable(one_kind=False)
    plan, peak = evaluate_stations(scene, demand, None, progress), given.peak(demand, progress)
    stations, into, today, size = scene.sites.existing, scene.pooled(progress), None, len(plan.is_open)
    if stations is not None and given.existing_poles:
        poles = scene.study.sites.values(None, pole_counts(stations, given.existing_poles, 0, "0", progress), 0)
        today = totals_by(into, poles, size).astype(np.int64)
    progress.step(tr("Spreading the stops over the stations"), 90)
    visits, driven = np.zeros(size), np.zeros(size)
    for kind, covers in zip(demand.fleet, plan.replay.covers):
        covered = np.flatnonzero(covers * demand.study.route_volume)
        volume = peak.daily * kind.share * demand.study.route_volume[covered]
        for site, stopping, drawn in _spread(plan.replay.stops.take(covered).as_circles(), volume, kind.rule, progress):
            visits, driven = visits + totals_by(into[site], stopping, size), driven + totals_by(into[site], drawn, size)
    poles = poles_needed(peak.load(driven * peak.kwh, visits, given.power), peak.waiting)
    limit = ["waiting" if short else None for short in poles > (0 if today is None else today)]
    queues = Queues(peak, visits, driven * peak.kwh, poles, np.full(size, given.power), list(limit), today)
    return QueuedPlan(demand, plan.is_open, plan.is_new, plan.cost, queues)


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
