"""Most coverage within a budget, or within each of a series of budgets (DFRLP, MFCM, LC_FRLP).

The flow-refuelling location model (Kuby and Lim 2005), in the form of `windows`:

    maximise  weight · y   such that   y[trip] <= x(window) for each of its windows,   cost · x <= budget
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...base.ragged import Floats, Ints
from ...solving.context import Bound, Fork, Incumbent, SearchContext
from ...windows.model import Windows
from ...windows.moves import moves_of
from ...windows.neighbourhood import Neighbourhood
from ...windows.presolve import affordable
from ...windows.trips import TripSource
from .kernel_search import kernel, prove, search_near
from .local_search import Search
from .relaxation import Relaxation, Relaxed
from .subproblem import Subproblem

KICKS = 20  # before the proof begins; the second task goes on from there
ROUNDING = 1e-9  # costs such as 0.1 + 0.2 must fit a budget of 0.3


@dataclass(frozen=True)
class Budgets:
    """Question k may spend `limit[k]` at the site costs in row `row[k]` of `costs`."""

    costs: Floats
    row: Ints
    limit: Floats

    def subproblem(self, context: SearchContext, key: int, windows: Windows) -> Subproblem:
        cost, limit = self.costs[self.row[key]], self.limit[key] * (1 + ROUNDING)
        if np.array_equal(cost, np.round(cost)):  # whole costs cannot use up a fraction, which tightens the bound
            step = max(int(np.gcd.reduce(cost.astype(np.int64))), 1)
            limit = limit // step * step
        return Subproblem(
            cost,
            limit,
            context.limits.gap,
            windows.total_weight,
            lambda sites, value: context.post(Incumbent(sites, value, key=key)),
            lambda bound: context.post(Bound(bound, key)),
        )


def most_coverage(context: SearchContext, trips: TripSource, budgets: Budgets) -> None:
    windows = trips.windows(budgets.costs)
    keys = list(range(len(budgets.limit)))
    if len(keys) == 1 and windows.lazy is None:
        only = budgets.subproblem(context, 0, windows)
        windows = affordable(windows, only.cost, only.limit)
    moves = moves_of(windows)
    starts: list[Ints] = []
    for key in keys:  # first of all, a plan for every question
        subproblem = budgets.subproblem(context, key, windows)
        search = Search(context, windows, subproblem, moves)
        grows = key > 0 and budgets.row[key] == budgets.row[key - 1] and budgets.limit[key] >= budgets.limit[key - 1]
        search.enter(search.filled(windows.flags(starts[-1] if grows else [])))
        subproblem.on_bound(windows.total_weight)
        starts.append(subproblem.sites)
    if len(keys) > 1:
        context.post(Fork(settle_budgets, (windows, budgets, keys[1::2], starts[1::2]), needed=True))
    settle_budgets(context, windows, budgets, keys[::2], starts[::2], moves)


def settle_budgets(
    context: SearchContext,
    windows: Windows,
    budgets: Budgets,
    keys: list[int],
    starts: list[Ints],
    moves: Neighbourhood[Any] | None = None,
) -> None:
    """Relax and search every question before proving any, each with an equal share of the time that is left."""
    if not windows.site_count or not context.running:
        return
    relaxation, moves, alone = Relaxation(windows), moves or moves_of(windows), len(budgets.limit) == 1
    unsettled: list[tuple[Subproblem, Relaxed]] = []
    previous: Ints = np.zeros(0, dtype=np.int64)
    for done, (key, start) in enumerate(zip(keys, starts)):
        turn, subproblem = context.portion(1 / (len(keys) - done)), budgets.subproblem(context, key, windows)
        search = Search(turn, windows, subproblem, moves)
        search.enter(windows.flags(start))
        if len(previous):
            search.descend(search.trimmed(windows.flags(previous), search.cost))
        if not subproblem.settled:
            relaxed = relaxation.solve(turn.portion(0.6), search.cost, subproblem.limit, subproblem.tighten)
            small, x = kernel(windows, subproblem, relaxed)
            search_near(turn, small, x, subproblem, 0)
            if alone and not subproblem.settled:
                context.post(Fork(keep_searching, (small, x, budgets, subproblem.sites)))
            search_near(
                turn,
                small,
                x,
                subproblem,
                (KICKS if alone else KICKS // 4) // (1 if windows.lazy is None else 10),
            )
            if small is not windows and not subproblem.settled:
                search.descend(search.best())
            unsettled.append((subproblem, relaxed))
        previous = subproblem.sites
    for _ in range(2):  # the second time round, the hard questions get the time that the easy ones left
        unsettled = [(subproblem, relaxed) for subproblem, relaxed in unsettled if not subproblem.settled]
        for done, (subproblem, relaxed) in enumerate(unsettled):
            prove(context.portion(1 / (len(unsettled) - done)), windows, subproblem, relaxed)


def keep_searching(context: SearchContext, windows: Windows, x: Floats, budgets: Budgets, start: Ints) -> None:
    """The second task: look for better plans until stopped."""
    subproblem = budgets.subproblem(context, 0, windows)
    search = Search(context, windows, subproblem)
    search.enter(windows.flags(start))
    search.wander(x, 10**9, context.random(1))
