"""Fast interchange (Whitaker 1983; Resende and Werneck 2007): what every single change to a plan is worth, at once.

swap(station, site) = gain(site) - loss(station) + a correction for the trips that both touch
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.ragged import Flags, Floats, Ints, offsets_of, owners, reduce_rows, run_starts, take_rows, totals_by
from .model import Windows
from .neighbourhood import Neighbourhood, PlanCoverage


@dataclass(frozen=True)
class WindowRuns:
    """Runs of windows low:high, in rows by `offsets`. Row r belongs to `trip[r]`, and is mended by filling all."""

    trip: Ints
    offsets: Ints
    low: Ints
    high: Ints

    def take(self, rows: Ints) -> WindowRuns:
        offsets, runs = take_rows(self.offsets, rows)
        return WindowRuns(self.trip[rows], offsets, self.low[runs], self.high[runs])


@dataclass(frozen=True)
class EmptyWindows(PlanCoverage):
    """A plan's `stops`, as visits, and its `empty` windows, with a row for each trip that is not covered."""

    stops: Ints
    empty: WindowRuns


class WindowMoves(Neighbourhood[EmptyWindows]):
    """Works out the worth of every single change to a plan.

    Gains and losses are exact, unless a trip passes a site twice and the windows were made without merging such visits.
    Callers confirm them with `gaps().value`.
    """

    def __init__(self, windows: Windows) -> None:
        self.windows, self.weight, self.site_count = windows, windows.weight, windows.site_count
        self._trip = owners(windows.offsets).astype(np.int32)
        self._visits: dict[int, Ints] = {}

    def _stops(self, is_open: Flags) -> Ints:
        """Returns the visits to open sites. They are remembered per site: a search keeps returning to the same few."""
        stations, site = np.flatnonzero(is_open).tolist(), self.windows.site
        unseen = [station for station in stations if station not in self._visits]
        if len(unseen) > 8:
            found = np.flatnonzero(is_open.take(site)).astype(np.int32)
            found = found[np.argsort(site[found], kind="stable")]
            starts = offsets_of(np.bincount(site[found], minlength=len(is_open)))
            self._visits.update({station: found[starts[station] : starts[station + 1]].copy() for station in unseen})
        else:
            self._visits.update({station: np.flatnonzero(site == station).astype(np.int32) for station in unseen})
        visits = np.concatenate([np.zeros(0, np.int32), *(self._visits[station] for station in stations)])
        return np.sort(visits, kind="stable").astype(np.int64)

    def gaps(self, is_open: Flags) -> EmptyWindows:
        windows, stops = self.windows, self._stops(is_open)
        trips, trip = len(windows.weight), self._trip.take(stops)
        starts = offsets_of(np.bincount(trip, minlength=trips) + 1)
        before = np.arange(len(stops)) + trip  # a trip with n stops has n + 1 gaps, most of them without a window
        low, high = np.empty(starts[-1], dtype=np.int64), np.empty(starts[-1], dtype=np.int64)
        low[starts[:-1]], low[before + 1] = windows.window_offsets[:-1], windows.begun.take(stops)
        high[starts[1:] - 1], high[before] = windows.window_offsets[1:], windows.ended.take(stops)
        if windows.leaving is not None:
            low = np.maximum.accumulate(low)
        broken = np.flatnonzero(low < high)
        low, high = low.take(broken), high.take(broken)
        trip = self._trip.take(windows.first.take(low))
        rows, covered = np.flatnonzero(run_starts(trip)), np.ones(trips, dtype=bool)
        covered[trip] = False
        empty = WindowRuns(trip.take(rows), np.append(rows, len(trip)), low, high)
        return EmptyWindows(covered, windows.secured + float(windows.weight[covered].sum()), stops, empty)

    def menders(self, gaps: EmptyWindows) -> tuple[Ints, Ints, Ints]:
        return gaps.empty.trip, *self._menders(gaps.empty)

    def shortfall(self, gaps: EmptyWindows) -> Floats:
        holes = gaps.empty
        return totals_by(holes.trip[owners(holes.offsets)], holes.high - holes.low, len(self.weight))

    def completion(self, gaps: EmptyWindows, trip: int, cost: Floats) -> list[int]:
        """Returns few sites that cover a trip.

        For its first empty window it takes the cheapest of those that fill most, and so on.
        """
        windows, holes, chosen = self.windows, gaps.empty, []
        start, end = windows.window_offsets[trip : trip + 2]
        visits_of_trip = slice(*windows.offsets[trip : trip + 2])
        site, low, high = (
            windows.site[visits_of_trip],
            windows.ended[visits_of_trip] - start,
            windows.begun[visits_of_trip] - start,
        )
        row, empty = np.searchsorted(holes.trip, trip), np.zeros(end - start, dtype=bool)
        for run in range(*holes.offsets[row : row + 2]):
            empty[holes.low[run] - start : holes.high[run] - start] = True
        while empty.any():
            window, before = empty.argmax(), offsets_of(empty)
            options = site[(low <= window) & (window < high)]
            fills = np.bincount(site, before[high] - before[low])[options]
            options = options[fills == fills.max()]
            chosen.append(int(options[cost[options].argmin()]))
            for visit in np.flatnonzero(site == chosen[-1]):
                empty[low[visit] : high[visit]] = False
        return sorted(chosen)

    def losses(self, gaps: EmptyWindows) -> Floats:
        """Returns, for each site, the weight lost by closing it."""
        station, holes = self._held_alone(gaps.stops[gaps.covered.take(self._trip.take(gaps.stops))])
        return totals_by(station, self.windows.weight[holes.trip], self.windows.site_count)

    def swaps(self, gaps: EmptyWindows, is_open: Flags) -> Floats:
        """Returns an array (stations, sites) with the weight won by closing a station and opening a site."""
        weight, size, stations = self.windows.weight, self.windows.site_count, int(is_open.sum())
        mending, counts = self._mending_visits(gaps.empty)
        sites = self.windows.site.take(mending)
        gains = totals_by(sites, np.repeat(weight[gaps.empty.trip], counts), size)
        fault = np.full(len(weight), -1)  # the row of each trip that one more station would cover
        fault[gaps.empty.trip[counts > 0]] = np.flatnonzero(counts)
        station, holes = self._held_alone(gaps.stops[(gaps.covered | (fault >= 0)).take(self._trip.take(gaps.stops))])
        row, fault, weight = (np.cumsum(is_open) - 1)[station], fault[holes.trip], weight[holes.trip]
        whole, spoilt = np.flatnonzero(fault < 0), np.flatnonzero(fault >= 0)
        # A covered trip is lost with the station, unless the site fills the windows that it leaves...
        savers, saved = self._menders(holes.take(whole))
        # ...and a trip that the site would have won is no longer won unless it fills those too.
        offsets, menders = take_rows(offsets_of(counts), fault[spoilt])
        again = spoilt[owners(offsets)]
        fails = ~self._fills(mending[menders], holes, again)
        cells = np.append(
            np.repeat(row[whole] * size, saved) + savers, row[again[fails]] * size + sites[menders[fails]]
        )
        change = totals_by(cells, np.append(np.repeat(weight[whole], saved), -weight[again[fails]]), stations * size)
        return change.reshape(stations, size) + gains - totals_by(row[whole], weight[whole], stations)[:, None]

    def _held_alone(self, stops: Ints) -> tuple[Ints, WindowRuns]:
        """Returns, for each trip and station, the windows in which it is the only one; where there are any."""
        windows = self.windows
        low, high = windows.ended.take(stops), windows.begun.take(stops)
        # Up to where the next stop begins, one stop reaches farthest; it is alone beyond the one that comes second.
        farthest = np.maximum.accumulate(high)
        earlier = np.append(np.int32(0), farthest[:-1])[: len(stops)]
        if windows.leaving is not None:
            stops = stops[np.maximum.accumulate(np.arange(len(stops)) * (high > earlier))]
            earlier = np.maximum.accumulate(np.minimum(high, earlier))
        low, high = np.maximum(low, earlier), np.minimum(farthest, np.append(low[1:], farthest[-1:]))
        alone = np.flatnonzero(low < high)
        trip, station = self._trip.take(stops[alone]), windows.site.take(stops[alone])
        if windows.twin is not None:
            order = np.argsort(trip.astype(np.int64) * windows.site_count + station, kind="stable")
            alone, trip, station = alone[order], trip[order], station[order]
        rows = np.flatnonzero(run_starts(trip, station))
        return station[rows], WindowRuns(trip[rows], np.append(rows, len(alone)), low[alone], high[alone])

    def _menders(self, holes: WindowRuns) -> tuple[Ints, Ints]:
        """Returns, for each row, the sites that lie in all its windows, and how many these are."""
        visits, counts = self._mending_visits(holes)
        return self.windows.site.take(visits), counts

    def _mending_visits(self, holes: WindowRuns) -> tuple[Ints, Ints]:
        windows, first = self.windows, holes.offsets[:-1]
        if windows.twin is None:
            return windows.holding(holes.low.take(first), holes.high.take(holes.offsets[1:] - 1))
        visits, counts = windows.holding(holes.low.take(first), holes.high.take(first))
        fills = self._fills(visits, holes, np.repeat(np.arange(len(first)), counts), skip=1)
        return visits[fills], reduce_rows(np.add, fills.astype(np.int64), offsets_of(counts), 0)

    def _fills(self, visits: Ints, holes: WindowRuns, row: Ints, skip: int = 0) -> Flags:
        """Returns whether the site of each visit lies in all the windows of a row of holes, past its first `skip`
        runs."""
        windows, run, end = self.windows, holes.offsets.take(row) + skip, holes.offsets.take(row + 1)
        if windows.twin is None:
            return self._spans(visits, holes.low.take(run), holes.high.take(end - 1))
        fills, asked = np.ones(len(visits), dtype=bool), np.flatnonzero(run < end)
        while len(asked):
            unsure, visit = asked, visits.take(asked)
            while len(unsure):  # round the ring of the site's visits
                misses = ~self._spans(visit, holes.low.take(run.take(unsure)), holes.high.take(run.take(unsure)))
                unsure, visit = unsure[misses], windows.twin.take(visit[misses])
                round_again = visit == visits.take(unsure)
                fills[unsure[round_again]] = False
                unsure, visit = unsure[~round_again], visit[~round_again]
            run[asked] += 1
            asked = asked[fills.take(asked) & (run.take(asked) < end.take(asked))]
        return fills

    def _spans(self, visits: Ints, low: Ints, high: Ints) -> Flags:
        return (self.windows.ended.take(visits) <= low) & (self.windows.begun.take(visits) >= high)


def moves_of(windows: Windows) -> Neighbourhood[Any]:
    """Returns the moves of a model. They come from the windows themselves, unless those only relax a lazy rule."""
    return WindowMoves(windows) if windows.lazy is None else windows.lazy.moves(windows.site_id)
