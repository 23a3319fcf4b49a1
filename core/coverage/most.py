"""Most coverage within a budget, or within each of a series of budgets (DFRLP, MFCM, LC_FRLP)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..ragged import Floats, Ints
from ..solving.board import Board, Bound, Fork, Offer
from .contest import Contest
from .moves import moves_of
from .neighbourhood import Neighbourhood
from .reductions import affordable
from .relaxation import Relaxation, Relaxed
from .search import Search
from .stages import Trips, kernel, prove, search_near
from .windows import Windows

KICKS = 20  # before the proof begins; the second lane goes on from there
ROUNDING = 1e-9  # costs such as 0.1 + 0.2 must fit a budget of 0.3


@dataclass(frozen=True)
class Budgets:
    """Question k may spend `limit[k]` at the site costs in row `row[k]` of `costs`."""

    costs: Floats
    row: Ints
    limit: Floats

    def contest(self, board: Board, key: int, windows: Windows) -> Contest:
        cost, limit = self.costs[self.row[key]], self.limit[key] * (1 + ROUNDING)
        if np.array_equal(cost, np.round(cost)):  # whole costs cannot use up a fraction, which tightens the bound
            step = max(int(np.gcd.reduce(cost.astype(np.int64))), 1)
            limit = limit // step * step
        return Contest(
            cost,
            limit,
            board.limits.gap,
            windows.total_weight,
            lambda sites, value: board.post(Offer(sites, value, key=key)),
            lambda bound: board.post(Bound(bound, key)),
        )


def most_coverage(board: Board, trips: Trips, budgets: Budgets) -> None:
    windows = trips.windows(budgets.costs)
    keys = list(range(len(budgets.limit)))
    if len(keys) == 1 and windows.deviations is None:
        only = budgets.contest(board, 0, windows)
        windows = affordable(windows, only.cost, only.limit)
    moves = moves_of(windows)
    starts: list[Ints] = []
    for key in keys:  # first of all, a plan for every question
        contest = budgets.contest(board, key, windows)
        search = Search(board, windows, contest, moves)
        grows = key > 0 and budgets.row[key] == budgets.row[key - 1] and budgets.limit[key] >= budgets.limit[key - 1]
        search.enter(search.filled(windows.flags(starts[-1] if grows else [])))
        contest.on_bound(windows.total_weight)
        starts.append(contest.sites)
    if len(keys) > 1:
        board.post(Fork(settle_budgets, (windows, budgets, keys[1::2], starts[1::2]), needed=True))
    settle_budgets(board, windows, budgets, keys[::2], starts[::2], moves)


def settle_budgets(
    board: Board,
    windows: Windows,
    budgets: Budgets,
    keys: list[int],
    starts: list[Ints],
    moves: Neighbourhood[Any] | None = None,
) -> None:
    """Relax and search every question before proving any, each with an equal share of the time that is left."""
    if not windows.site_count or not board.running:
        return
    relaxation, moves, alone = Relaxation(windows), moves or moves_of(windows), len(budgets.limit) == 1
    unsettled: list[tuple[Contest, Relaxed]] = []
    previous: Ints = np.zeros(0, dtype=np.int64)
    for done, (key, start) in enumerate(zip(keys, starts)):
        turn, contest = board.portion(1 / (len(keys) - done)), budgets.contest(board, key, windows)
        search = Search(turn, windows, contest, moves)
        search.enter(windows.flags(start))
        if len(previous):
            search.descend(search.trimmed(windows.flags(previous), search.cost))
        if not contest.settled:
            relaxed = relaxation.solve(turn.portion(0.6), search.cost, contest.limit, contest.tighten)
            small, x = kernel(windows, contest, relaxed)
            search_near(turn, small, x, contest, 0)
            if alone and not contest.settled:
                board.post(Fork(keep_searching, (small, x, budgets, contest.sites)))
            search_near(
                turn, small, x, contest, (KICKS if alone else KICKS // 4) // (1 if windows.deviations is None else 10)
            )
            if small is not windows and not contest.settled:
                search.descend(search.best())
            unsettled.append((contest, relaxed))
        previous = contest.sites
    for _ in range(2):  # the second time round, the hard questions get the time that the easy ones left
        unsettled = [(contest, relaxed) for contest, relaxed in unsettled if not contest.settled]
        for done, (contest, relaxed) in enumerate(unsettled):
            prove(board.portion(1 / (len(unsettled) - done)), windows, contest, relaxed)


def keep_searching(board: Board, windows: Windows, x: Floats, budgets: Budgets, start: Ints) -> None:
    """The second lane: look for better plans until stopped."""
    contest = budgets.contest(board, 0, windows)
    search = Search(board, windows, contest)
    search.enter(windows.flags(start))
    search.wander(x, 10**9, board.random(1))
