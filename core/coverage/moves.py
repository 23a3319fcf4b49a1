"""What every single change to a plan is worth, found for all changes at once."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..ragged import Flags, Floats, Ints, offsets_of, owners, spans, take_rows, totals_by
from .windows import Windows


@dataclass(frozen=True)
class Gaps:
    """A plan's stops, and the gaps between them: a trip with n stops has n + 1.

    Gap g leaves the windows low[g]:high[g] without a station. Stop s lies between gaps `before[s]` and the next.
    """

    stop_site: Ints
    stop_trip: Ints
    before: Ints
    low: Ints
    high: Ints
    broken: Ints  # the gaps that leave a window empty
    broken_trip: Ints
    faults: Ints  # per trip, how many of its gaps are broken
    value: float


class Moves:
    """Gains and losses are exact unless a trip passes a site twice, so callers confirm them with `gaps().value`."""

    def __init__(self, windows: Windows) -> None:
        self.windows = windows
        self._trip = owners(windows.offsets).astype(np.int32)
        self._visits: dict[int, Ints] = {}

    def _stops(self, is_open: Flags) -> Ints:
        """The visits to open sites. They are remembered per site: a search keeps returning to the same few."""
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

    def gaps(self, is_open: Flags) -> Gaps:
        windows, stops = self.windows, self._stops(is_open)
        trips, trip = len(windows.weight), self._trip.take(stops).astype(np.int64)
        starts = offsets_of(np.bincount(trip, minlength=trips) + 1)
        before = np.arange(len(stops)) + trip
        low, high = np.empty(starts[-1], dtype=np.int64), np.empty(starts[-1], dtype=np.int64)
        low[starts[:-1]], low[before + 1] = windows.window_offsets[:-1], windows.begun.take(stops)
        high[starts[1:] - 1], high[before] = windows.window_offsets[1:], windows.ended.take(stops)
        broken = np.flatnonzero(low < high)
        broken_trip = self._trip.take(windows.first.take(low.take(broken)))
        faults = np.bincount(broken_trip, minlength=trips)
        value = windows.secured + float(windows.weight[faults == 0].sum())
        return Gaps(windows.site.take(stops), trip, before, low, high, broken, broken_trip, faults, value)

    def gains(self, gaps: Gaps) -> Floats:
        """Per site: the weight won by opening it."""
        single = gaps.faults[gaps.broken_trip] == 1
        gap, weight = gaps.broken[single], self.windows.weight[gaps.broken_trip[single]]
        return self._credit(gaps.low[gap], gaps.high[gap], weight, np.zeros(len(gap), dtype=np.int64), 1)[0]

    def additions(self, gaps: Gaps, cost: Floats, money: float, count: int) -> list[int]:
        """Up to `count` sites, each the best buy after those before it, counting only trips one station short."""
        single = gaps.faults[gaps.broken_trip] == 1
        gap, weight = gaps.broken[single], self.windows.weight[gaps.broken_trip[single]]
        sites, counts = self._menders(gaps.low[gap], gaps.high[gap])
        offsets, size = offsets_of(counts), self.windows.site_count
        gains = totals_by(sites, np.repeat(weight, counts), size)
        noise, chosen = 1e-12 * gains.max(initial=0), []
        for _ in range(count):
            worth = np.where((cost <= money) & (gains > noise), gains / np.maximum(cost, 1e-30), 0)
            if not worth.any():
                break
            chosen.append(int(worth.argmax()))
            money -= cost[chosen[-1]]
            won = np.unique(np.searchsorted(offsets, np.flatnonzero(sites == chosen[-1]), "right") - 1)
            gains -= totals_by(sites[take_rows(offsets, won)[1]], np.repeat(weight[won], counts[won]), size)
            weight[won] = 0
        return chosen

    def completion(self, gaps: Gaps, trip: int, cost: Floats) -> list[int]:
        """The fewest sites that cover a trip, each the cheapest of those that would do."""
        windows, sites = self.windows, []
        for gap in gaps.broken[gaps.broken_trip == trip]:
            window = gaps.low[gap]
            while window < gaps.high[gap]:
                after = min(windows.begun[windows.last[window] - 1], gaps.high[gap])
                options = windows.site[windows.first[after - 1] : windows.last[window]]
                sites.append(int(options[cost[options].argmin()]))
                window = after
        return sorted(set(sites))

    def losses(self, gaps: Gaps) -> Floats:
        """Per site: the weight lost by closing it."""
        vital = (gaps.faults[gaps.stop_trip] == 0) & (gaps.low[gaps.before] < gaps.high[gaps.before + 1])
        return totals_by(gaps.stop_site[vital], self.windows.weight[gaps.stop_trip[vital]], self.windows.site_count)

    def swaps(self, gaps: Gaps, is_open: Flags, gains: Floats) -> Floats:
        """(stations, sites): the weight won by closing a station and opening a site."""
        faults, stations = gaps.faults[gaps.stop_trip], np.flatnonzero(is_open)
        vital = np.flatnonzero((faults <= 1) & (gaps.low[gaps.before] < gaps.high[gaps.before + 1]))
        before, trip = gaps.before[vital], gaps.stop_trip[vital]
        row, weight = (np.cumsum(is_open) - 1)[gaps.stop_site[vital]], self.windows.weight[trip]
        fault = np.full(len(gaps.faults), -1)
        fault[gaps.broken_trip] = gaps.broken
        fault = fault[trip]
        # Without the stop its two gaps become one. A site that mends that wins the trip if nothing else is broken...
        mends = (fault < 0) | (fault == before) | (fault == before + 1)
        # ...and a site that mended the trip's one fault before no longer wins it by that alone.
        spoilt = fault >= 0
        change = self._credit(
            np.concatenate([gaps.low[before[mends]], gaps.low[fault[spoilt]]]),
            np.concatenate([gaps.high[before[mends] + 1], gaps.high[fault[spoilt]]]),
            np.concatenate([weight[mends], -weight[spoilt]]),
            np.concatenate([row[mends], row[spoilt]]),
            len(stations),
        )
        return change + gains - totals_by(row[~spoilt], weight[~spoilt], len(stations))[:, None]

    def _credit(self, low: Ints, high: Ints, weight: Floats, row: Ints, rows: int) -> Floats:
        """(rows, sites): each weight, credited in its row to every site that lies in all the windows low:high."""
        (sites, counts), size = self._menders(low, high), self.windows.site_count
        cells = np.repeat(row * size, counts) + sites
        return totals_by(cells, np.repeat(weight, counts), rows * size).reshape(rows, size)

    def _menders(self, low: Ints, high: Ints) -> tuple[Ints, Ints]:
        """For each run of windows low:high, the sites that lie in all of them, and how many these are."""
        windows = self.windows
        first, last = windows.first.take(high - 1).astype(np.int64), windows.last.take(low).astype(np.int64)
        counts = np.maximum(last - first, 0)
        return windows.site.take(spans(first, first + counts)), counts
