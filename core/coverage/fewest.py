"""Fewest stations for a coverage target, or for each of a series of targets (MC_FRLP, TFCM)."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..ragged import Floats, Ints
from ..solving.board import Board, Bound, Fork, Offer
from .contest import Contest
from .everything import cover_everything, first_cover
from .moves import moves_of
from .relaxation import Relaxation, Relaxed
from .search import Search
from .stages import Trips, kernel, prove, search_near
from .windows import Windows

KICKS = 15


class _Target:
    """The fewest stations known to reach `goal`, and the fewest that might."""

    def __init__(self, board: Board, windows: Windows, goal: float, key: int) -> None:
        self._board, self.windows, self.goal, self.key = board, windows, goal, key
        self.sites, self.value, self.least = windows.site_id, -1.0, 0

    @property
    def settled(self) -> bool:
        return self._board.closes(len(self.sites), self.least)

    @property
    def needs_every_trip(self) -> bool:
        return bool(self.windows.total_weight - self.windows.weight.min(initial=np.inf) < self.goal)

    def contest(self, stations: int, any_plan_will_do: bool = True) -> Contest:
        cost, goal = np.ones(self.windows.site_id.max(initial=0) + 1), self.goal if any_plan_will_do else None
        return Contest(cost, stations, self._board.limits.gap, self.windows.total_weight, self.offer, goal=goal)

    def offer(self, sites: Ints, value: float) -> None:
        if value >= self.goal and (len(sites), -value) < (len(self.sites), -self.value):
            self.sites, self.value = sites, value
            self._board.post(Offer(sites, len(sites), value, self.key))

    def needs_at_least(self, stations: int) -> None:
        if stations > self.least:
            self.least = stations
            self._board.post(Bound(stations, self.key))


def fewest_stations(board: Board, trips: Trips, goals: Floats) -> None:
    """`goals` are rising weights, all within reach."""
    windows = trips.windows(np.ones((1, len(trips.existing))))
    moves, targets = moves_of(windows), [_Target(board, windows, goal, key) for key, goal in enumerate(goals)]
    is_open = windows.flags([])
    for target in targets:  # first of all, a plan for every question
        if target.needs_every_trip:
            target.offer(windows.site_id[first_cover(windows)], windows.total_weight)
        else:
            search = Search(board, windows, target.contest(windows.site_count), moves)
            is_open = search.filled(is_open)
            search.enter(is_open)
        target.needs_at_least(int(target.goal > windows.secured))
    open_targets = [target for target in targets if len(target.sites)]
    if len(open_targets) > 1:
        others = [(target.key, target.goal, target.sites, target.value) for target in open_targets[1::2]]
        board.post(Fork(settle_others, (windows, others), needed=True))
    _settle_all(board, windows, open_targets[::2], alone=len(targets) == 1)


def settle_others(board: Board, windows: Windows, questions: list[tuple[int, float, Ints, float]]) -> None:
    targets = [_Target(board, windows, goal, key) for key, goal, _, _ in questions]
    for target, (_, _, sites, value) in zip(targets, questions):
        target.offer(sites, value)
    _settle_all(board, windows, targets, alone=False)


def _settle_all(board: Board, windows: Windows, targets: list[_Target], alone: bool) -> None:
    relaxation = None
    for done, target in enumerate(targets):
        turn = board.portion(1 / (len(targets) - done))
        if target.needs_every_trip:
            cover_everything(turn, windows, target.sites, target.key, with_second_lane=alone)
        elif turn.running:
            relaxation = relaxation or Relaxation(windows)
            _settle(turn, relaxation, target, alone)


def _settle(board: Board, relaxation: Relaxation, target: _Target, alone: bool) -> None:
    windows, ones = target.windows, np.ones(target.windows.site_count)

    def relax(contest: Contest, time: Board) -> Relaxed:
        relaxed = relaxation.solve(time, ones, contest.limit, contest.tighten)
        target.needs_at_least(relaxed.prices.fewest_for(target.goal))
        return relaxed

    # The relaxed coverage is concave in the station count, so each solve's prices say where to look next.
    bounding, stations = board.portion(0.5), max(1, int(0.8 * len(target.sites)))
    while True:
        relaxed = relax(target.contest(stations), bounding)
        if stations == target.least or not bounding.running:
            break
        stations = target.least
    start = target.contest(stations)
    start.sites = target.sites
    small, x = kernel(windows, start, relaxed)
    _shrink(board, small, x, target, 0, stream=0)
    if alone and not target.settled:
        board.post(Fork(keep_shrinking, (small, x, target.goal, target.sites)))
    _shrink(board, small, x, target, KICKS, stream=0)

    while not target.settled and board.running:  # refute the lowest count that is still possible, or reach it
        contest = target.contest(target.least)
        prove(board, windows, contest, relax(contest, board))
        if contest.won or not contest.settled:
            break
        target.needs_at_least(int(contest.limit) + 1)
    if target.settled and board.running:  # among plans of this size, more coverage is better
        contest = replace(target.contest(len(target.sites), False), sites=target.sites, value=target.value)
        relaxed = relax(contest, board)
        search_near(board, *kernel(windows, contest, relaxed), contest, KICKS)
        prove(board, windows, contest, relaxed)


def _shrink(board: Board, windows: Windows, x: Floats, target: _Target, kicks: int, stream: int) -> None:
    """Try to do with one station less, for as long as that works."""
    moves, dice = moves_of(windows), board.random(stream)
    if not kicks:
        search = Search(board, windows, target.contest(target.least), moves)
        rounded = search.round(x, 0.1)[0]
        search = Search(board, windows, target.contest(windows.site_count), moves)
        search.enter(search.filled(rounded))
    while not target.settled and board.running:
        search = Search(board, windows, target.contest(len(target.sites) - 1), moves)
        search.descend(search.trimmed(windows.flags(target.sites), x))
        search.wander(x, kicks, dice)
        if not search.contest.won:
            return


def keep_shrinking(board: Board, windows: Windows, x: Floats, goal: float, start: Ints) -> None:
    """The second lane: look for smaller plans until stopped."""
    target = _Target(board, windows, goal, 0)
    target.offer(start, moves_of(windows).gaps(windows.flags(start)).value)
    _shrink(board, windows, x, target, 10**9, stream=1)
