"""Covering every trip: a set cover with one row per different window (TFCM, and MC_FRLP at 100%)."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...base.libraries import sparse
from ...base.ragged import Flags, Floats, Ints, flags_at
from ...solving.context import Bound, Fork, Incumbent, SearchContext
from ...solving.quotas import NO_QUOTAS, Quotas
from ...windows.model import Windows
from ...windows.trips import Trips
from ..setcover.cover import SetCover
from ..setcover.quotas import cheapest_allowed
from ..setcover.weighting import improved

POOL_ENTRIES = 2_000_000  # added to the pool at a time; smaller models are in it whole from the start
STEPS = 3_000  # of local search, between two looks at the windows outside the pool
MOST_EXACT = 1_000_000  # entries, after reductions


class _Pool:
    """The windows that some plan has missed. A bound for these holds for all."""

    def __init__(self, windows: Windows) -> None:
        self._windows, self._pooled = windows, np.zeros(0, dtype=np.int64)
        self._dice = np.random.default_rng(0)
        self._generated: list[Any] = []
        self.cover = SetCover(windows.matrix(self._pooled))

    def completed(self, is_open: Flags) -> Flags:
        """Returns the plan with stations added until it covers every trip; the windows that it missed join the pool."""
        windows = self._windows
        firsts = windows.distinct[0]
        while True:
            is_open = self.cover.completed(is_open)
            empty = np.concatenate([part.sums(is_open.astype(np.int32)) == 0 for part in windows.blocks()])
            missed = firsts[empty[firsts]]
            if not len(missed) and not self._grew_by_replay(is_open):
                return is_open
            size = windows.last[missed] - windows.first[missed]
            order = np.argsort(size * self._dice.random(len(size)))
            self._pooled = np.append(self._pooled, missed[order[np.cumsum(size[order]) - size[order] < POOL_ENTRIES]])
            self.cover = SetCover(sparse.vstack([windows.matrix(self._pooled), *self._generated], format="csr"))

    def _grew_by_replay(self, is_open: Flags) -> bool:
        """Adds the windows that the replay of a plan shows to be missing, and returns whether there were any.

        Under a lazy rule, a plan can fill every window and still fail some trips.
        """
        windows = self._windows
        if windows.lazy is None:
            return False
        missed = windows.lazy.missed_by(flags_at(windows.site_id[is_open], windows.lazy.site_count))
        self._generated.append(missed.matrix(missed.distinct[0])[:, windows.site_id])
        return bool(len(missed.first))


def first_cover(windows: Windows) -> Flags:
    return _Pool(windows).completed(windows.flags([]))


def cover_everything(context: SearchContext, windows: Windows, start: Ints, key: int, with_second_task: bool) -> None:
    pool, best, least = _Pool(windows), windows.flags(start), 0
    pool.completed(windows.flags([]))
    dice, forked = context.random(), not with_second_task

    def enter(is_open: Flags) -> None:
        nonlocal best
        is_open = pool.completed(is_open)
        if is_open.sum() < best.sum():
            best = is_open
            context.post(Incumbent(windows.site_id[best], int(best.sum()), windows.total_weight, key))

    bounded = None
    while context.running and not context.closes(best.sum(), least):
        cover = pool.cover
        core = cover.reduced()
        if cover is not bounded:
            least, bounded = max(least, core.lower_bound(context.portion(0.3))), cover
            context.post(Bound(least, key))
        enter(core.expanded(improved(core, core.completed(best[core.columns]), STEPS, least, dice, context)))
        if context.closes(best.sum(), least):
            return
        if not forked:
            context.post(Fork(keep_covering, (windows, windows.site_id[best], key)))
            forked = True
        if pool.cover is cover and core.matrix.nnz <= MOST_EXACT:
            chosen, proven = core.solved_exactly(context, int(best.sum()))
            least = max(least, proven)
            context.post(Bound(least, key))
            if chosen is not None:
                enter(core.expanded(chosen))


def keep_covering(context: SearchContext, windows: Windows, start: Ints, key: int) -> None:
    """Looks for smaller covers until it is stopped. This is a task for the second core."""
    pool, dice, is_open = _Pool(windows), context.random(1), windows.flags(start)
    pool.completed(windows.flags([]))
    steps = STEPS
    while context.running:
        cover = pool.cover
        core = cover.reduced()
        found = improved(core, core.completed(is_open[core.columns]), steps, 0, dice, context.portion(0.5))
        is_open = pool.completed(core.expanded(found))
        context.post(Incumbent(windows.site_id[is_open], int(is_open.sum()), windows.total_weight, key))
        steps = min(2 * steps, 30 * STEPS) if pool.cover is cover else STEPS


def cheapest_total_cover(context: SearchContext, trips: Trips, cost: Floats, quotas: Quotas = NO_QUOTAS) -> None:
    """Finds the cheapest cover of every trip. The windows must be few enough for the solver to take them all."""
    windows = trips.windows(cost[None], quotas)
    cover, price = SetCover(windows.matrix(windows.distinct[0])), cost[windows.site_id]
    if quotas := quotas.on(windows.site_id):
        greedy = quotas.with_floors_met(cover.completed(windows.flags([]), price), price, windows.traffic())
        context.post(
            Incumbent(windows.site_id[greedy], float(price[greedy].sum()) if quotas.allows(greedy) else np.inf)
        )
        chosen, bound = cheapest_allowed(context, cover.matrix, price, quotas)
        if chosen is not None:
            context.post(Incumbent(windows.site_id[chosen], float(price[chosen].sum())))
        context.post(Bound(bound))
        return
    if not windows.site_count:
        context.post(Incumbent(windows.site_id, 0.0))
        return
    unit = max(float(price.mean()), 1e-300)

    def enter(is_open: Flags) -> float:
        is_open = cover.completed(is_open, price)
        context.post(Incumbent(windows.site_id[is_open], float(price[is_open].sum()), -float(is_open.sum())))
        return float(price[is_open].sum())

    known = enter(windows.flags([]))
    answer = context.solve(cover.program(price / unit))
    if answer.x is not None:
        known = min(known, enter(answer.x > 0.5))
        if np.isfinite(answer.bound) and context.believes(answer.bound * unit, -known):
            context.post(Bound(min(-answer.bound * unit, known)))
