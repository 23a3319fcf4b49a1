"""Fewest stations for a coverage target, or for each of a series of targets (MC_FRLP, TFCM).

    minimise  sum of x   such that   y[trip] <= x(window) for each of its windows,   weight · y >= target,   the quotas

The model is that of Kastner et al. It is solved as a series of decision problems: can k stations reach the target?
"""

from __future__ import annotations

from dataclasses import replace
from itertools import islice

import numpy as np

from ...base.ragged import Floats, Ints
from ...solving.conditions import Conditions
from ...solving.context import Bound, Fork, Incumbent, SearchContext
from ...solving.program import whole_bound
from ...solving.quotas import NO_QUOTAS, Quotas
from ...windows.model import Windows
from ...windows.moves import moves_of
from ...windows.trips import Trips
from ..setcover.quotas import cheapest_allowed
from .double_cover import fewest_with_spare
from .kernel_search import kernel, prove, search_near
from .local_search import LocalSearch
from .many_trips import ManyTrips
from .regions import improve
from .relaxation import Relaxation, RelaxedSolution
from .set_cover import cover_everything, first_cover
from .smoothing import ROUGH, SmoothedRelaxation, suits_smoothing
from .subproblem import Subproblem

KICKS, ENDLESS = 15, 10**9
TRIES = 3  # counts of stations at which the relaxation of very many trips is solved
MOST_ROWS = 50_000  # different windows, up to which covering them all under quotas is left to the solver


class _Target:
    """The fewest stations known to reach `goal`, and the fewest that might."""

    def __init__(self, context: SearchContext, windows: Windows, goal: float, key: int, quotas: Quotas) -> None:
        self._board, self.windows, self.goal, self.key, self.quotas = context, windows, goal, key, quotas
        self.sites, self.value, self.least = windows.site_id, -1.0, 0

    @property
    def settled(self) -> bool:
        return self.has_plan and self._board.closes(len(self.sites), self.least)

    @property
    def needs_every_trip(self) -> bool:
        return bool(self.windows.total_weight - self.windows.weight.min(initial=np.inf) < self.goal)

    @property
    def has_plan(self) -> bool:
        return self.value >= self.goal

    def subproblem(self, stations: int, any_plan_will_do: bool = True) -> Subproblem:
        cost = np.ones(max(self.windows.site_id.max(initial=0) + 1, self.quotas.size))
        conditions, goal = Conditions(cost, stations, self.quotas), self.goal if any_plan_will_do else None
        return Subproblem(conditions, self._board.limits.gap, self.windows.total_weight, self.offer, goal=goal)

    def offer(self, sites: Ints, value: float) -> None:
        if value >= self.goal and (not self.has_plan or (len(sites), -value) < (len(self.sites), -self.value)):
            self.sites, self.value = sites, value
            self._board.post(Incumbent(sites, len(sites), value, self.key))

    def needs_at_least(self, stations: int) -> None:
        if stations > self.least:
            self.least = stations
            self._board.post(Bound(stations, self.key))


def fewest_stations(context: SearchContext, trips: Trips, goals: Floats, quotas: Quotas = NO_QUOTAS) -> None:
    """Searches for the fewest stations that reach each goal. `goals` are rising weights, all within reach of the sites.

    Quotas may still put a goal out of reach. Its plan then has an infinite objective, and so has its bound if that is
    proven.
    """
    if trips.rules[0].spare:
        context.post(Fork(fewest_with_spare, (trips.plain_windows(), trips.existing, goals)))
    if trips.is_large and _for_many_trips(context, trips, goals, quotas):
        return
    windows = trips.windows(np.ones((1, len(trips.existing))), quotas)
    if quotas.on(windows.site_id):
        for key, goal in enumerate(goals):
            _settle_under_quotas(context.portion(1 / (len(goals) - key)), _Target(context, windows, goal, key, quotas))
        return
    moves = moves_of(windows)
    targets = [_Target(context, windows, goal, key, NO_QUOTAS) for key, goal in enumerate(goals)]
    is_open = windows.flags([])
    for target in targets:  # first of all, a plan for every question
        if target.needs_every_trip:
            target.offer(windows.site_id[first_cover(windows)], windows.total_weight)
        else:
            search = LocalSearch(context, windows, target.subproblem(windows.site_count), moves)
            is_open = search.filled(is_open)
            search.enter(is_open)
        target.needs_at_least(int(target.goal > windows.secured))
    open_targets = [target for target in targets if len(target.sites)]
    if len(open_targets) > 1:
        others = [(target.key, target.goal, target.sites, target.value) for target in open_targets[1::2]]
        context.post(Fork(settle_others, (windows, others), needed=True))
    _settle_all(context, windows, open_targets[::2], alone=len(targets) == 1)


def _for_many_trips(context: SearchContext, trips: Trips, goals: Floats, quotas: Quotas) -> bool:
    """Searches a model with very many trips. It returns False, having done nothing, if the ordinary search is needed
    because a kernel of the sites cannot reach a goal.
    """
    ones = np.ones(len(trips.existing))
    many, first, found = ManyTrips(trips, ones[None], quotas, context.random(3)), context.portion(0.4), []
    for key, goal in enumerate(goals):
        turn, count = first.portion(1 / (len(goals) - key)), max(len(quotas.start), 30)
        for _ in range(TRIES):  # the relaxed coverage is concave in the count, so the duals say where to look next
            relaxed = many.guess(turn.portion(0.3), Conditions(ones, count, quotas))
            count = max(
                relaxed.duals.fewest_for(goal * many.sample.total_weight / many.total_weight), len(quotas.start), 1
            )
        small = many.kernel(relaxed.x, quotas.start)
        if small.total_weight < goal and trips.site_tolerance is None:
            return False
        found.append((small if small.total_weight >= goal else trips.among(ones > 0, quotas), relaxed.x, count))
    targets = [_Target(context, found[key][0], goal, key, quotas) for key, goal in enumerate(goals)]
    for target, (small, x, count) in zip(targets, found):
        _round_up(context, target, x[small.site_id], count)
    if len(targets) == 1 and targets[0].has_plan:
        small, x, _ = found[0]
        context.post(Fork(keep_shrinking, (small, x[small.site_id], goals[0], targets[0].sites, quotas), stopgap=True))
    bounding = context.portion(0.6)
    for done, (target, (_, x, count)) in enumerate(zip(targets, found)):
        x = _bound_by_smoothing(bounding.portion(1 / (len(targets) - done)), many, targets, target, count, x)
        if context.running and target.has_plan and not target.settled:
            target.windows = many.kernel(x, target.sites)
        found[done] = target.windows, x[target.windows.site_id], count
    for done, (target, (small, x, _)) in enumerate(zip(targets, found)):
        if context.running and target.has_plan and not target.settled:
            _round_up(context, target, x, target.least)
            if len(targets) == 1:
                context.post(Fork(keep_shrinking, (small, x, target.goal, target.sites, quotas)))
            _shrink(context.portion(1 / (len(targets) - done)), small, x, target, ENDLESS, stream=2)
    return True


def _round_up(context: SearchContext, target: _Target, x: Floats, count: int) -> None:
    """Rounds a fractional plan to so many stations, and adds more until the goal is reached, if it can be."""
    windows = target.windows
    rounded = LocalSearch(context, windows, target.subproblem(count)).round(x, 0.1)[0]
    LocalSearch(context, windows, target.subproblem(windows.site_count)).begin(rounded)
    if not target.has_plan:
        context.post(Incumbent(target.sites[:0], np.inf, key=target.key))


def _bound_by_smoothing(
    context: SearchContext, many: ManyTrips, targets: list[_Target], target: _Target, count: int, x: Floats
) -> Floats:
    """Raises the bounds of all targets from the relaxation near one of them, and returns its fractional plan."""
    for turn in range(TRIES if context.running and not target.settled else 0):
        conditions = Conditions(np.ones(len(x)), count, target.quotas)
        for relaxed in islice(many.stages(context, conditions, lambda bound: None), ROUGH + 1 + turn):
            x = relaxed.x
            for other in targets:
                other.needs_at_least(relaxed.duals.fewest_for(other.goal))
        if count == target.least or target.settled or not context.running:
            break
        count = max(target.least, 1)
    return x


def _settle_under_quotas(context: SearchContext, target: _Target) -> None:
    """Settles one target under quotas, where even a first plan has to be searched for."""
    windows, subproblem = target.windows, target.subproblem(target.windows.site_count)
    LocalSearch(context, windows, subproblem).begin(windows.flags([]))
    if not target.has_plan:
        context.post(Incumbent(target.sites[:0], np.inf, key=target.key))
    is_met_anyway = target.goal <= windows.secured
    if is_met_anyway or (target.needs_every_trip and windows.lazy is None and len(windows.distinct[0]) <= MOST_ROWS):
        if target.has_plan and not is_met_anyway:
            order = (windows, np.zeros(windows.site_count), target.goal, target.sites, target.quotas)
            context.post(Fork(keep_shrinking, order))
        cover = windows.matrix(windows.distinct[0][: 0 if is_met_anyway else None])
        conditions = subproblem.conditions.on(windows.site_id)
        chosen, bound = cheapest_allowed(context, cover, conditions.cost, conditions.quotas)
        if chosen is not None:
            target.offer(windows.site_id[chosen], moves_of(windows).gaps(chosen).value)
        context.post(Bound(whole_bound(bound) if np.isfinite(bound) else bound, target.key))
        return
    relaxation = Relaxation(windows)
    if not target.has_plan:
        relaxed = relaxation.solve(context.portion(0.3), subproblem.conditions.on(windows.site_id), subproblem.tighten)
        search_near(context, *kernel(windows, subproblem, relaxed), subproblem, KICKS)
        prove(context, windows, subproblem, relaxed)
    if target.has_plan:
        _settle(context, relaxation, target, alone=True)
    elif subproblem.settled:
        context.post(Bound(np.inf, target.key))


def settle_others(context: SearchContext, windows: Windows, questions: list[tuple[int, float, Ints, float]]) -> None:
    targets = [_Target(context, windows, goal, key, NO_QUOTAS) for key, goal, _, _ in questions]
    for target, (_, _, sites, value) in zip(targets, questions):
        target.offer(sites, value)
    _settle_all(context, windows, targets, alone=False)


def _settle_all(context: SearchContext, windows: Windows, targets: list[_Target], alone: bool) -> None:
    relaxation = None
    for done, target in enumerate(targets):
        turn = context.portion(1 / (len(targets) - done))
        if target.needs_every_trip:
            cover_everything(turn, windows, target.sites, target.key, with_second_task=alone)
        elif turn.running:
            relaxation = relaxation or Relaxation(windows)
            _settle(turn, relaxation, target, alone)


def _settle(context: SearchContext, relaxation: Relaxation, target: _Target, alone: bool) -> None:
    windows = target.windows

    def relax(subproblem: Subproblem, time: SearchContext) -> RelaxedSolution:
        conditions = subproblem.conditions.on(windows.site_id)
        solve = SmoothedRelaxation(windows).rough if suits_smoothing(windows, conditions) else relaxation.solve
        relaxed = solve(time, conditions, subproblem.tighten)
        target.needs_at_least(relaxed.duals.fewest_for(target.goal))
        return relaxed

    # The relaxed coverage is concave in the station count, so each solve's duals say where to look next.
    bounding, stations = context.portion(0.5), max(1, int(0.8 * len(target.sites)))
    while True:
        relaxed = relax(target.subproblem(stations), bounding)
        if stations == target.least or not bounding.running:
            break
        stations = target.least
    start = target.subproblem(stations)
    start.sites = target.sites
    small, x = kernel(windows, start, relaxed)
    _shrink(context, small, x, target, 0, stream=0)
    if alone and not target.settled:
        context.post(Fork(keep_shrinking, (small, x, target.goal, target.sites, target.quotas)))
    _shrink(context, small, x, target, KICKS, stream=0)

    while not target.settled and context.running:  # refute the lowest count that is still possible, or reach it
        subproblem = target.subproblem(target.least)
        prove(context, windows, subproblem, relax(subproblem, context))
        if subproblem.won or not subproblem.settled:
            break
        target.needs_at_least(int(subproblem.conditions.limit) + 1)
    if target.settled and context.running:  # among plans of this size, more coverage is better
        subproblem = replace(target.subproblem(len(target.sites), False), sites=target.sites, value=target.value)
        relaxed = relax(subproblem, context)
        search_near(context, *kernel(windows, subproblem, relaxed), subproblem, KICKS)
        prove(context, windows, subproblem, relaxed)


def _shrink(context: SearchContext, windows: Windows, x: Floats, target: _Target, kicks: int, stream: int) -> None:
    """Try to do with one station less, for as long as that works."""
    moves, dice = moves_of(windows), context.random(stream)
    if not kicks:
        search = LocalSearch(context, windows, target.subproblem(target.least), moves)
        rounded = search.round(x, 0.1)[0]
        search = LocalSearch(context, windows, target.subproblem(windows.site_count), moves)
        search.enter(search.completed(rounded))
    while not target.settled and context.running:
        search = LocalSearch(context, windows, target.subproblem(len(target.sites) - 1), moves)
        search.descend(search.trimmed(windows.flags(target.sites), x))
        if kicks == ENDLESS:
            improve(search, x, dice)
        else:
            search.wander(x, kicks, dice)
        if not search.subproblem.won:
            return


def keep_shrinking(
    context: SearchContext, windows: Windows, x: Floats, goal: float, start: Ints, quotas: Quotas
) -> None:
    """Looks for smaller plans until it is stopped. This is a task for the second core."""
    target = _Target(context, windows, goal, 0, quotas)
    target.offer(start, moves_of(windows).gaps(windows.flags(start)).value)
    _shrink(context, windows, x, target, ENDLESS, stream=1)
