"""Benders optimality cuts (Benders 1962), separated in closed form as for maximal covering (Cordeau et al. 2019).

With fractional stations x, a trip is covered to min(1, least x(window)). Choosing one window per trip, or the 1,
gives a linear function that is never below that: a cut. Cuts are summed over groups of similar trips, so a linear
program over them stays small however many trips there are.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...base.libraries import sparse_rows
from ...base.ragged import Floats, Ints, flags_at, reduce_rows, run_starts, totals_by
from ...base.runs import scrambled
from ...windows.model import Windows

TOTAL = 1e3  # the trips' weight in the programs, which keeps their numbers in a comfortable range


@dataclass(frozen=True)
class Cuts:
    """Benders cuts, one for each group of trips.

    Group g gains at most constant[g] + slopes[g] · x, with equality at the x they were made for.

    At that x, `held` is the station count in each distinct window and `share` the coverage of each trip.
    """

    constant: Floats
    slopes: Any
    held: Floats
    share: Floats


class BendersSeparator:
    """Makes Benders cuts for a window model. Weights here are divided by `scale`, and leave out the secured trips."""

    def __init__(self, windows: Windows, groups: int) -> None:
        self.windows = windows
        self.scale = windows.weight.sum() / TOTAL
        self.weight = windows.weight / self.scale
        self._group = _similar_groups(windows, groups)
        self.group_weight = np.bincount(self._group, self.weight)
        self._firsts, self._kind = windows.distinct
        self._distinct = windows.each_once()

    def at(self, x: Floats) -> Cuts:
        return self.through(*self.tightest(x), self.weight)

    def tightest(self, x: Floats) -> tuple[Floats, Ints]:
        """Returns the station count in each distinct window, and for each trip the one that holds least."""
        held = self._distinct.sums(x)
        order = np.argsort(held)
        rank = np.empty(len(order), dtype=np.int32)
        rank[order] = np.arange(len(order))
        return held, order.take(np.minimum.reduceat(rank.take(self._kind), self.windows.window_offsets[:-1]))

    def through(self, held: Floats, tightest: Ints, weight: Floats) -> Cuts:
        share, groups = np.minimum(held.take(tightest), 1.0), len(self.group_weight)
        full = share >= 1 - 1e-9
        used = flags_at(tightest[~full], len(held))
        column, width = (np.cumsum(used) - 1).take(tightest[~full]), int(used.sum())
        mix = sparse_rows((weight[~full], (self._group[~full], column)), shape=(groups, width))
        slopes = mix @ self._distinct.matrix(np.flatnonzero(used))
        return Cuts(totals_by(self._group, weight * full, groups), slopes, held, share)

    def riding_on(self, share: Floats) -> Floats:
        """Returns, for each distinct window, the covered weight that needs it."""
        counts = np.diff(self.windows.window_offsets)
        return totals_by(self._kind, np.repeat(self.weight * share, counts), len(self._firsts))

    def sites_of(self, window: int) -> Ints:
        return self._distinct.matrix(np.array([window])).indices

    def true_weight(self, scaled: float) -> float:
        return self.windows.secured + self.scale * scaled


def _similar_groups(windows: Windows, count: int) -> Ints:
    """Returns a group for each trip.

    Sorting by the least of some random site labels puts overlapping routes side by side.
    """
    label, keys = np.arange(windows.site_count, dtype=np.uint64), []
    for salt in (1, 2):
        label = scrambled(label + np.uint64(salt))
        short_label = (label >> np.uint64(40)).astype(np.int32)
        keys.append(reduce_rows(np.minimum, short_label[windows.site], windows.offsets, 0))
    order = np.lexsort(keys)
    size = np.cumsum(np.sqrt(windows.weight[order]))  # heavy trips get smaller groups
    group = np.empty(len(order), dtype=np.int64)
    group[order] = np.cumsum(run_starts((size * count / size[-1] - 1e-9).astype(np.int64))) - 1
    return group
