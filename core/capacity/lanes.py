"""The searches for the capacitated models (C_FRLP and C+MC_FRLP)."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..coverage.contest import Contest
from ..coverage.relaxation import Relaxation
from ..coverage.search import Search
from ..coverage.stages import Trips, kernel, prove, search_near
from ..ragged import Floats, Ints, flags_at
from ..solving.board import Board, Bound, Fork, Offer
from ..solving.program import Solver, whole_bound
from .annealing import Annealer
from .exact import SCALE, pole_program
from .legs import count_legs
from .pricing import Pricing, energy_market
from .serving import serve
from .sizing import Sizing

PRICING_STEPS = 1500
FIRST_ANNEALING = 150  # steps; each later round has twice as many
MOST_SPLIT = 20_000  # legs; with more, the search ignores splitting, which only understates a plan
LEGS_PER_SECOND = {Solver.HIGHS: 200, Solver.CBC: 200}  # of the time limit, that the exact model can digest
LEGS_PER_SECOND_OF_OTHERS = 2_000
ALWAYS_EXACT, NEVER_EXACT = 3_000, 4_000_000  # legs


class _Standing:
    """A lane's best plan and bound. With a `goal`, the objective is the number of poles; else the weight served."""

    def __init__(self, board: Board, sizing: Sizing, goal: float | None = None) -> None:
        self._board, self._sizing, self.goal = board, sizing, goal
        self.poles, self.value, self.bound = sizing.most, -1.0, np.inf if goal is None else 0.0

    @property
    def count(self) -> int:
        return self._sizing.new_poles(self.poles)

    def settled(self) -> bool:
        return self._board.closes(self.value if self.goal is None else self.count, self.bound)

    def offer(self, poles: Ints, value: float) -> None:
        count = self._sizing.new_poles(poles)
        if self.goal is None and value > self.value:
            self.poles, self.value = poles, value
            self._board.post(Offer(poles, value, -count))
        elif self.goal is not None and value >= self.goal and (count, -value) < (self.count, -self.value):
            self.poles, self.value = poles, value
            self._board.post(Offer(poles, count, value))

    def tighten(self, bound: float) -> None:
        self.bound = min(self.bound, bound) if self.goal is None else max(self.bound, bound)
        self._board.post(Bound(self.bound))


def _annealer(board: Board, sizing: Sizing, poles: int, standing: _Standing, stream: int = 0) -> Annealer:
    split = sizing.split and count_legs(sizing.routes, sizing.rule) <= MOST_SPLIT
    return Annealer(board, replace(sizing, split=split), poles, standing.offer, stream)


def _pricing_steps(sizing: Sizing) -> int:
    return min(PRICING_STEPS, 10 * len(sizing.most))


def _fits_solver(board: Board, sizing: Sizing) -> bool:
    pace = LEGS_PER_SECOND.get(Solver(board.limits.solver), LEGS_PER_SECOND_OF_OTHERS)
    return count_legs(sizing.routes, sizing.rule) <= max(ALWAYS_EXACT, min(pace * board.limits.seconds, NEVER_EXACT))


def _anneal_until(annealer: Annealer, enough: Callable[[], bool]) -> None:
    steps = FIRST_ANNEALING
    while annealer.board.running and not enough():
        steps *= 2
        annealer.anneal(steps, enough)


def _solve_exactly(board: Board, sizing: Sizing, standing: _Standing, poles: int | None) -> None:
    answer = board.solve(pole_program(sizing, poles, standing.goal))
    if answer.x is None:
        return
    service = serve(sizing, answer.x[: len(sizing.most)].round().astype(np.int64))
    standing.offer(service.needed_poles(sizing.built), service.value)
    if poles is not None:
        if board.believes(bound := answer.bound * sizing.weight.sum() / SCALE, standing.value):
            standing.tighten(bound)
    elif np.isfinite(answer.bound) and board.believes(answer.bound, -float(standing.poles.sum())):
        standing.tighten(whole_bound(-answer.bound) - int(sizing.built.sum()))


def _ignoring_capacity(board: Board, annealer: Annealer) -> float:
    """Try plans, and return a bound, from the uncapacitated model, which is all it takes where capacity is ample."""
    sizing, size = annealer.sizing, len(annealer.sizing.most)
    windows = Trips(sizing.routes, sizing.weight, sizing.rule, sizing.built > 0).windows(np.ones((1, size)))

    def size_stations(contest: Contest) -> None:
        annealer.move_to(annealer.fitted(flags_at(contest.sites, size) | (sizing.built > 0)))

    for stations in dict.fromkeys((math.ceil(annealer.poles / 2.5), annealer.poles)):
        contest = Contest(np.ones(size), stations, board.limits.gap / 2, windows.total_weight, lambda *plan: None)
        search = Search(board, windows, contest)
        search.enter(search.filled(windows.flags([])))
        size_stations(contest)
    if not contest.settled and board.running:
        relaxed = Relaxation(windows).solve(board, search.cost, contest.limit, contest.tighten)
        if annealer.best.value > 0.95 * contest.value:
            search_near(board, *kernel(windows, contest, relaxed), contest, 10)
            prove(board, windows, contest, relaxed)
            size_stations(contest)
    return contest.bound


def most_served(board: Board, sizing: Sizing, poles: int) -> None:
    standing = _Standing(board, sizing)
    annealer = _annealer(board, sizing, poles, standing)
    standing.tighten(min(_ignoring_capacity(board.portion(0.15), annealer), energy_market(sizing).bound(poles)))
    if standing.settled() or not board.running:
        return
    market, liking = Pricing(sizing).run(board.portion(0.3), poles, _pricing_steps(sizing))
    standing.tighten(market.bound(poles))
    annealer.round(liking)
    if not standing.settled():
        board.post(Fork(keep_annealing, (sizing, poles, annealer.liking, standing.poles)))
    if not standing.settled() and _fits_solver(board, sizing):
        _solve_exactly(board, sizing, standing, poles)
    _anneal_until(annealer, standing.settled)


def keep_annealing(board: Board, sizing: Sizing, poles: int, liking: Floats, start: Ints) -> None:
    """The second lane: look for better plans until stopped."""
    annealer = _annealer(board, sizing, poles, _Standing(board, sizing), stream=1)
    annealer.liking = liking
    annealer.restart(poles, start)
    _anneal_until(annealer, lambda: False)


def fewest_poles(board: Board, sizing: Sizing, goal: float, start: Ints, start_value: float) -> None:
    """`start` is a plan that reaches the goal."""
    standing = _Standing(board, sizing, goal)
    standing.offer(start, start_value)
    standing.tighten(energy_market(sizing).fewest_for(goal))
    annealer, pricing = _annealer(board, sizing, standing.count, standing), Pricing(sizing)
    liking, poles, bounding = (start > 0) * 0.5, 0, board.portion(0.35)
    for rounds_left in (3, 2, 1):  # served weight is concave in the poles, so each proof says where to look next
        if standing.settled() or poles == standing.bound or not bounding.running:
            break
        poles = int(standing.bound if poles else min(1.3 * standing.bound + 1, standing.count))
        market, liking = pricing.run(bounding.portion(1 / rounds_left), poles, _pricing_steps(sizing))
        standing.tighten(market.fewest_for(goal))
    poles = int(standing.bound)
    while poles < standing.count and board.running:
        annealer.restart(poles, sizing.built)
        annealer.round(liking)
        poles += 1 + poles // 25
    del pricing
    if not standing.settled():
        board.post(Fork(keep_shrinking, (sizing, goal, annealer.liking, standing.poles, standing.value)))
    if not standing.settled() and _fits_solver(board, sizing):
        _solve_exactly(board, sizing, standing, None)
    _shrink(annealer, standing)


def _shrink(annealer: Annealer, standing: _Standing) -> None:
    """Try to do with one pole less, until the time is up."""
    while annealer.board.running and not standing.settled():
        annealer.restart(standing.count - 1, standing.poles)
        _anneal_until(annealer, lambda: standing.count <= annealer.poles)


def keep_shrinking(board: Board, sizing: Sizing, goal: float, liking: Floats, start: Ints, value: float) -> None:
    """The second lane: look for smaller plans until stopped."""
    standing = _Standing(board, sizing, goal)
    standing.offer(start, value)
    annealer = _annealer(board, sizing, standing.count, standing, stream=1)
    annealer.liking = liking
    _shrink(annealer, standing)
