"""The least that must be spent before any more is covered."""

from __future__ import annotations

import numpy as np

from ..base.progress import Progress
from ..base.ragged import Floats, blocks, offsets_of, reduce_rows
from ..choice.separation import Deviations
from ..planning.demand import Demand
from .kernel_search import Trips
from .moves import Moves
from .windows import Windows

MOST_TRIED = 30  # trips that pass a site twice, for which the cheapest stations are searched


def cheapest_cover(demand: Demand, cost: Floats, progress: Progress) -> float:
    """The cost of the cheapest new stations found that cover a trip not yet covered; infinite if there is no such trip.

    It is the least possible unless trips pass a site twice, as those with a return of their own do.
    """
    study, best = demand.study, np.inf
    if demand.choice is not None:
        sites = np.flatnonzero(~study.sites.existing)
        chosen = Deviations.of(demand.choice, demand.weight, demand.rule, study.sites.existing).moves(sites)
        state = chosen.gaps(sites < 0)
        plans = (
            chosen.completion(state, trip, cost[sites])
            for trip in np.argsort(chosen.shortfall(state))[: 10 * MOST_TRIED]
        )
        return float(min((cost[sites[plan]].sum() for plan in plans if plan), default=np.inf))
    for first, last in blocks(study.routes.offsets):
        progress.check()
        trips = Trips(
            study.routes.block(first, last), demand.weights[:, first:last], demand.rules, study.sites.existing
        )
        windows = trips.windows(cost[None])
        price = cost[windows.site_id]
        each_stop_paid = _cheapest_of_trips(windows, price)
        best = min(best, each_stop_paid.min(initial=np.inf))
        if windows.twin is not None:
            moves = Moves(windows)
            gaps = moves.gaps(windows.flags([]))
            for trip in np.argsort(each_stop_paid)[:MOST_TRIED]:
                best = min(best, price[moves.completion(gaps, trip, price)].sum())
    return float(best)


def _cheapest_of_trips(windows: Windows, cost: Floats) -> Floats:
    """For all trips in step, from their last window back: the least cost of hitting this window and all later ones."""
    counts, ends = np.diff(windows.window_offsets), windows.window_offsets[1:]
    onward = np.zeros(len(windows.first) + 1)
    for back in range(1, int(counts.max(initial=0)) + 1):
        end = ends[counts >= back]
        visit, sizes = windows.holding(end - back, end - back + 1)
        following = windows.begun[visit]
        total = cost[windows.site[visit]] + np.where(following < np.repeat(end, sizes), onward[following], 0)
        onward[end - back] = reduce_rows(np.minimum, total, offsets_of(sizes), np.inf)
    return onward[windows.window_offsets[:-1]]
