"""A demand as a search sees it."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Union

import numpy as np

from ..base.progress import Progress
from ..base.ragged import BLOCK, Flags, Floats, Ints, blocks, flags_at, offsets_of, reduce_rows, sampled_rows
from ..solving.context import Incumbent, SearchContext
from ..solving.quotas import NO_QUOTAS, Quotas
from ..solving.runner import is_tiny
from ..trips.routes import Routes
from ..trips.rule import RangeRule
from .building import fleet_windows
from .condensed import CondensedWindows, condensed
from .model import Windows
from .moves import WindowMoves
from .presolve import compacted, without_dominated
from .spare import covers

LARGE = 12_000_000  # visits
MOST_TRIED = 30  # trips that pass a site twice, for which the cheapest stations are searched


@dataclass(frozen=True)
class Trips:
    """The trips as a search takes them.

    Which sites are `existing`, and for each of the `rules` a row of `weights` per route.

    Sites with `site_tolerance` stand in for others as well.
    """

    routes: Routes
    weights: Floats
    rules: list[RangeRule]
    existing: Flags
    site_tolerance: Floats | None

    @property
    def is_large(self) -> bool:
        return self.site_tolerance is not None or self.size > LARGE

    @property
    def size(self) -> float:
        return float(self._sizes.sum())

    @property
    def _sizes(self) -> Floats:
        """Estimates the visits in each route's windows.

        With a spare, each is there once for every site within a range.
        """
        visits = np.diff(self.routes.offsets).astype(float)
        if not self.rules[0].spare:
            return visits
        length = self.routes.length if self.routes.lap is None else self.routes.lap
        return visits**2 * np.minimum(self.rules[0].range / np.maximum(length, 1e-9), 1) / 4

    @property
    def is_tiny(self) -> bool:
        return is_tiny(len(self.existing), max(len(self.routes.site), len(self.routes)))

    def windows(self, costs: Floats, quotas: Quotas = NO_QUOTAS) -> Windows:
        """Returns the window model, reduced without loss for every row of site costs and for the quotas.

        With tolerance, it only gives bounds.
        """
        reserves = None
        if quotas:
            visits = np.bincount(self.routes.site, minlength=quotas.size).astype(float)
            reserves = np.flatnonzero(np.any([quotas.reserves(cost, visits) for cost in costs], axis=0))
            costs = np.vstack([costs, quotas.kinds, -quotas.kinds])  # so that only sites of one kind are compared
        windows = self._windows(lambda part: part.widened(self.site_tolerance), reserves)
        if self.site_tolerance is None and not quotas.separation:
            windows = without_dominated(windows, costs)
        return replace(windows, needed=np.flatnonzero(quotas.sites_of(quotas.low > 0))) if quotas else windows

    def given(self, built: Flags, barred: Flags) -> Trips:
        """Returns the trips for a search in which some sites are built already, and others cannot be."""
        routes = self.routes.at(~barred) if barred.any() else self.routes
        return replace(self, routes=routes, existing=self.existing | built)

    def value(self, built: Ints) -> float:
        stops = self.routes.at(self.existing | flags_at(built, len(self.existing)))
        return float(sum(weight @ covers(stops, rule) for weight, rule in zip(self.weights, self.rules)))

    def plain_windows(self) -> Windows:
        """Returns the window model without a spare, and with the existing stations among the sites."""
        return fleet_windows(self.routes, self.weights, [replace(rule, spare=False) for rule in self.rules], None, True)

    def among(self, sites: Flags, quotas: Quotas = NO_QUOTAS) -> Windows:
        """Returns the window model of just these sites."""
        needed = np.flatnonzero(sites & quotas.sites_of(quotas.low > 0)) if quotas else None
        return self._windows(lambda part: part.at(sites | self.existing), needed)

    def condensed(self) -> CondensedWindows:
        """Returns the model on all sites in little memory. With tolerance, it only gives bounds."""
        return condensed(self._parts(lambda part: part.widened(self.site_tolerance)))

    def _windows(self, changed: Callable[[Routes], Routes], needed: Ints | None) -> Windows:
        return compacted(list(self._parts(changed)), 0.0, needed)

    def _parts(self, changed: Callable[[Routes], Routes]) -> Iterator[Windows]:
        """Yields the windows of some trips at a time. Two threads make them, since NumPy releases the interpreter
        lock."""

        def of_block(rows: tuple[int, int]) -> Windows:
            routes, weights = changed(self.routes.block(*rows)), self.weights[:, slice(*rows)]
            return fleet_windows(routes, weights, self.rules, self.existing)

        with ThreadPoolExecutor(2) as pool:
            waiting: deque[Future[Windows]] = deque()
            for rows in blocks(self.routes.offsets, BLOCK // 2):
                waiting.append(pool.submit(of_block, rows))
                if len(waiting) > 2:
                    yield waiting.popleft().result()
            yield from (future.result() for future in waiting)

    def sampled(self, visits: int, dice: np.random.Generator) -> Trips:
        """Returns a sample of the trips with about so many visits, each weighted by its odds."""
        rows, odds = sampled_rows(self.weights.sum(axis=0), self._sizes, visits, dice)
        return Trips(self.routes.take(rows), self.weights[:, rows] / odds, self.rules, self.existing, None)

    def cheapest_cover(self, cost: Floats, progress: Progress) -> float:
        """Returns the cost of the cheapest new stations found that cover one more trip; infinite if there is no such
        trip.

        It is the least possible unless trips pass a site twice, as those with a return of their own do.
        """
        best = np.inf
        for first, last in blocks(self.routes.offsets):
            progress.check()
            routes, weights = self.routes.block(first, last), self.weights[:, first:last]
            part = replace(self, routes=routes, weights=weights, site_tolerance=None)
            windows = part.windows(cost[None])
            price = cost[windows.site_id]
            each_stop_paid = _cheapest_of_trips(windows, price)
            best = min(best, each_stop_paid.min(initial=np.inf))
            if windows.twin is not None:
                moves = WindowMoves(windows)
                gaps = moves.gaps(windows.flags([]))
                for trip in np.argsort(each_stop_paid)[:MOST_TRIED]:
                    best = min(best, price[moves.completion(gaps, trip, price)].sum())
        return float(best)


def _cheapest_of_trips(windows: Windows, cost: Floats) -> Floats:
    """Returns the least cost of covering each trip.

    All trips go in step, from their last window back to their first.
    """
    counts, ends = np.diff(windows.window_offsets), windows.window_offsets[1:]
    onward = np.zeros(len(windows.first) + 1)
    for back in range(1, int(counts.max(initial=0)) + 1):
        end = ends[counts >= back]
        visit, sizes = windows.holding(end - back, end - back + 1)
        following = windows.begun[visit]
        total = cost[windows.site[visit]] + np.where(following < np.repeat(end, sizes), onward[following], 0)
        onward[end - back] = reduce_rows(np.minimum, total, offsets_of(sizes), np.inf)
    return onward[windows.window_offsets[:-1]]


@dataclass(frozen=True)
class PresolvedTrips:
    """Trips whose windows are at hand, for several searches at the same costs and quotas."""

    model: Windows
    is_tiny: bool

    def windows(self, costs: Floats, quotas: Quotas = NO_QUOTAS) -> Windows:
        return self.model


TripSource = Union[Trips, PresolvedTrips]


def presolve(context: SearchContext, trips: Trips, costs: Floats, quotas: Quotas) -> None:
    context.post(Incumbent(PresolvedTrips(trips.windows(costs, quotas), trips.is_tiny), 0))
