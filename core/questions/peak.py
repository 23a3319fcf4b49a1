"""From volumes to energy, and to the load of the peak hour."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.messages import figure
from ..base.progress import Progress
from ..base.units import Unit
from ..models.capacity.queues import Peak
from ..planning.demand import Demand
from ..planning.study import Study
from .settings import TINY, Settings, named, within

BUSIEST_ROAD, QUIETEST_NETWORK = 400_000.0, 1.0  # vehicles a day on the busiest link
ALIKE = 0.7  # of the larger of two opposite flows


def _warn_if_period_looks_wrong(demand: Demand, days: float, progress: Progress) -> None:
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
    volume_unit: int = within(0, 0, 1)
    existing_poles: str | None = named("EXISTING_POLES_FIELD")

    def peak(self, unit: Unit) -> Peak:
        daily = self.ev_percent / 100 / self.period_days / (1 + self.volume_unit)
        kwh = self.consumption * unit.metres / 100_000
        return Peak(daily, kwh, self.peak_percent / 100, self.stop_minutes / 60, self.max_waiting / 100)

    def warn_if_volumes_look_wrong(self, demand: Demand, progress: Progress) -> None:
        _warn_if_period_looks_wrong(demand, self.period_days, progress)
        if not self.volume_unit:
            warn_if_trips_are_one_way(demand.study, progress)


def warn_if_trips_are_one_way(study: Study, progress: Progress) -> None:
    """Warns if the flows look like one-way trips.

    Transport models count the way out and the way back as a trip each.
    """
    ends, volume = study.ends[study.routed], study.volume[study.routed]
    pair = np.unique(np.sort(ends, axis=1) @ [study.graph.node_count, 1], return_inverse=True)[1]
    out, back = (np.bincount(pair, volume * way) for way in (ends[:, 0] < ends[:, 1], ends[:, 0] > ends[:, 1]))
    if (out + back) @ (np.minimum(out, back) >= ALIKE * np.maximum(out, back)) > volume.sum() / 2:
        progress.warn(
            "Most pairs of places have about the same volume in both directions. If these are one-way trips, as a "
            "transport model writes them, all energy is counted twice.",
            "Set VOLUME_UNIT to one-way trips if so.",
        )
