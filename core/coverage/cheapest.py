"""The least that must be spent before any more is covered."""

from __future__ import annotations

import numpy as np

from ..demand import Demand
from ..progress import Progress
from ..ragged import Floats, blocks, offsets_of, reduce_rows, spans
from .stages import Trips
from .windows import Windows


def cheapest_cover(demand: Demand, cost: Floats, progress: Progress) -> float:
    """The cost of the cheapest new stations that cover a trip not yet covered; infinite if there is no such trip."""
    study, best = demand.study, np.inf
    for first, last in blocks(study.routes.offsets):
        progress.check()
        trips = Trips(study.routes.block(first, last), demand.weight[first:last], demand.rule, study.sites.existing)
        windows = trips.windows(cost[None])
        best = min(best, _cheapest_of_trips(windows, cost[windows.site_id]).min(initial=np.inf))
    return float(best)


def _cheapest_of_trips(windows: Windows, cost: Floats) -> Floats:
    """For all trips in step, from their last window back: the least cost of hitting this window and all later ones."""
    counts, ends = np.diff(windows.window_offsets), windows.window_offsets[1:]
    onward = np.zeros(len(windows.first) + 1)
    for back in range(1, int(counts.max(initial=0)) + 1):
        end = ends[counts >= back]
        first, last = windows.first[end - back], windows.last[end - back]
        visit = spans(first, last)
        following = windows.begun[visit]
        total = cost[windows.site[visit]] + np.where(following < np.repeat(end, last - first), onward[following], 0)
        onward[end - back] = reduce_rows(np.minimum, total, offsets_of(last - first), np.inf)
    return onward[windows.window_offsets[:-1]]
