"""The stages by which a contest is settled: relax, search, prove."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..choice.model import RouteChoice
from ..choice.separation import Deviations
from ..ragged import Flags, Floats, flags_at, totals_by
from ..solving.board import Board
from ..solving.program import Solver
from ..solving.runner import is_tiny
from ..trips.routes import Routes
from ..trips.rule import RangeRule
from .branching import BranchAndCut
from .contest import Contest
from .exact import SCALE, window_program
from .reductions import affordable, restricted, without_dominated
from .relaxation import Relaxation, Relaxed
from .search import Search
from .windows import Windows, fleet_windows

KERNEL = 400  # sites, beside those of the fractional plan, among which the search moves
SMALL = 1_000  # windows that HiGHS proves about as fast as branch and cut does
MOST_EXPORTED = 2_000_000  # windows that are still handed to another solver
SEPARATIONS, ROUNDINGS = 6, 6  # rounds of new windows before branching, and random plans to find them from in each
WORTH_SEPARATING = 0.1  # the share of the gap that a round must promise
MOST_BRANCHED = 6_000  # sites; the tableau is dense


@dataclass(frozen=True)
class Trips:
    """All that a lane needs to know of a study: which sites are `existing`, and for each of the `rules` a row of
    `weights` per route."""

    routes: Routes
    weights: Floats
    rules: list[RangeRule]
    existing: Flags
    choice: RouteChoice | None = None

    @property
    def is_tiny(self) -> bool:
        return is_tiny(len(self.existing), max(len(self.routes.site), len(self.routes)))

    def windows(self, costs: Floats) -> Windows:
        """The window model, reduced without loss for every row of site costs."""
        if self.choice is not None:
            pool = Deviations.of(self.choice, self.weights[0], self.rules[0], self.existing).pool
            return restricted(pool.windows(), pool.usable)
        windows = restricted(fleet_windows(self.routes, self.weights, self.rules, self.existing), ~self.existing)
        return without_dominated(windows, costs)


def kernel(windows: Windows, contest: Contest, relaxed: Relaxed) -> tuple[Windows, Floats]:
    """The model on only the promising sites, and the fractional plan on those. This loses plans: it is for search."""
    handicap = relaxed.prices.handicaps(contest.cost[windows.site_id], contest.limit)
    keep = (relaxed.x > 0.01) | windows.flags(contest.sites)
    keep[np.argsort(np.where(keep, np.inf, handicap), kind="stable")[: KERNEL + keep.sum()]] = True
    return _narrowed(windows, keep, relaxed.x)


def _narrowed(windows: Windows, keep: Flags, x: Floats) -> tuple[Windows, Floats]:
    small = windows if keep.all() else restricted(windows, keep)
    return small, x[windows.flags(small.site_id)]


def search_near(board: Board, small: Windows, x: Floats, contest: Contest, kicks: int) -> None:
    """Round the fractional plan, improve the best plan so far, and shake the better of them."""
    if contest.settled or not small.site_count or not board.running:
        return
    search = Search(board, small, contest)
    search.round(x, 0.1)
    search.descend(search.best())
    search.wander(x, kicks, board.random())


def prove(board: Board, windows: Windows, contest: Contest, relaxed: Relaxed) -> None:
    """Search all plans that could still win. Where the model is too large for that, keep looking for better ones."""
    if windows.deviations is None:
        _exhaust(board, windows, contest, relaxed)
        return
    pool, dice, size = windows.deviations.pool, board.random(2), len(windows.deviations.built)
    while not contest.settled and board.running:
        for plan in (flags_at(sites, size) for sites in contest.spurious):
            pool.separate(plan.astype(float), [plan])
        for turn in range(SEPARATIONS):
            x = totals_by(windows.site_id, relaxed.x, size)
            gained = pool.separate(x, [x > level for level in (0.02, 0.2, 0.5, *dice.random((ROUNDINGS, size)))])
            if (
                contest.settled
                or not board.running
                or (turn and gained < WORTH_SEPARATING * (relaxed.bound - contest.floor))
            ):
                break
            windows, relaxed = _narrowed_again(windows, contest, relaxed, board)
        contest.spurious.clear()
        windows, relaxed = _narrowed_again(windows, contest, relaxed, board)
        search_near(board, *kernel(windows, contest, relaxed), contest, 0)
        _exhaust(board, windows, contest, relaxed)


def _narrowed_again(windows: Windows, contest: Contest, relaxed: Relaxed, board: Board) -> tuple[Windows, Relaxed]:
    """With all windows known by now, on the sites that could still be in a better plan; and its relaxation."""
    if contest.settled or not board.running or windows.deviations is None:
        return windows, relaxed
    hopeful = relaxed.bound - relaxed.prices.handicaps(contest.cost[windows.site_id], contest.limit) > contest.floor
    hopeful |= windows.flags(contest.sites)
    every = windows.deviations.pool.windows()
    windows = restricted(every, every.flags(windows.site_id[hopeful]))
    if not len(windows.weight):
        contest.tighten(max(contest.floor, windows.secured))
        return windows, relaxed
    relaxation, cost = Relaxation(windows, relaxed.x[hopeful]), contest.cost[windows.site_id]
    return windows, relaxation.solve(
        board, cost, contest.limit, lambda bound: contest.tighten(max(bound, contest.floor))
    )


def _exhaust(board: Board, windows: Windows, contest: Contest, relaxed: Relaxed) -> None:
    if contest.settled or not board.running:
        return
    handicap = relaxed.prices.handicaps(contest.cost[windows.site_id], contest.limit)
    rest, _ = _narrowed(windows, relaxed.bound - handicap > contest.floor, relaxed.x)
    rest = affordable(rest, contest.cost, contest.limit)
    contest.tighten(max(contest.floor, rest.total_weight))
    if contest.settled:
        return
    search = Search(board, rest, contest)
    if len(rest.first) <= (SMALL if board.limits.solver == Solver.HIGHS else MOST_EXPORTED):
        _solve_exactly(search)
    if contest.spurious:
        return
    if not contest.settled and rest.site_count <= MOST_BRANCHED:
        BranchAndCut(search).run(relaxed.x[windows.flags(rest.site_id)])
    elif not contest.settled:
        small, x = kernel(windows, contest, relaxed)
        search_near(board, small, x, contest, 10**9)


def _solve_exactly(search: Search) -> None:
    windows, contest = search.windows, search.contest
    known = search.descend(search.best())[1]  # a plan to hold the solver's bound against
    answer = search.board.solve(
        window_program(windows, search.cost, contest.limit), None if contest.goal is None else 0
    )
    if answer.x is not None:
        search.question(answer.x[: windows.site_count] > 0.5)
        bound = windows.secured + answer.bound * windows.weight.sum() / SCALE
        if search.board.believes(bound, known):
            contest.tighten(max(contest.floor, bound))
