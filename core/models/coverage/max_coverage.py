"""Most coverage within a budget, or within each of a series of budgets (DFRLP, MFCM, LC_FRLP).

The flow-refuelling location model (Kuby and Lim 2005), in the form of `windows`:

    maximise  weight · y   such that   y[trip] <= x(window) for each of its windows,   cost · x <= budget,   the quotas
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...base.ragged import Floats, Ints
from ...solving.context import Fork, SearchContext
from ...solving.quotas import NO_QUOTAS
from ...windows.model import Windows
from ...windows.moves import moves_of
from ...windows.neighbourhood import Neighbourhood
from ...windows.presolve import affordable
from ...windows.trips import Trips, TripSource
from .budgets import Budgets
from .double_cover import bound_with_spare
from .kernel_search import kernel, prove, search_near, suits_aggregation
from .local_search import LocalSearch
from .many_trips import ManyTrips
from .regions import improve
from .relaxation import Relaxation, RelaxedSolution
from .smoothing import ROUGH, STAGES, SmoothedRelaxation, suits_smoothing
from .subproblem import Subproblem

SIMILAR = 1.3  # budgets within this factor share their relaxation, where there are very many trips
MOST_FOR_BENDERS = 2_000_000  # windows; beyond this, its master problem takes longer than smoothing
MOST_VISITS_FOR_BENDERS = 25_000_000  # beyond this, the windows are not even counted
KICKS = 20  # before the proof begins; the second task goes on from there
EARLY = 0.2  # the share of the time for which a first plan is improved while the model is built or relaxed
SLOW_TO_RELAX = 150_000  # windows


Start = tuple[int, Windows, Floats, Ints]
"""Where the search for one question goes on: its key, a model, a fractional plan on that, and its best sites."""


def most_coverage(context: SearchContext, trips: TripSource, budgets: Budgets) -> None:
    keys = list(range(len(budgets.limit)))
    if isinstance(trips, Trips) and trips.rules[0].spare:
        asked = [replace(budgets.conditions(key), quotas=NO_QUOTAS) for key in keys]
        context.post(Fork(bound_with_spare, (trips.plain_windows(), trips.existing, asked)))
    if isinstance(trips, Trips) and trips.is_large:
        _for_many_trips(context, trips, budgets)
        return
    windows = trips.windows(budgets.costs, budgets.quotas)
    if len(keys) == 1 and windows.lazy is None:
        windows = affordable(windows, budgets.conditions(0))
        if len(windows.first) > SLOW_TO_RELAX:
            context.post(Fork(search_early, (windows, budgets), stopgap=True))
    moves = moves_of(windows)
    starts: list[Ints] = []
    for key in keys:  # first of all, a plan for every question
        subproblem = budgets.subproblem(context, key, windows.total_weight)
        search = LocalSearch(context, windows, subproblem, moves)
        grows = key > 0 and budgets.row[key] == budgets.row[key - 1] and budgets.limit[key] >= budgets.limit[key - 1]
        search.begin(windows.flags(starts[-1] if grows else []))
        subproblem.on_bound(windows.total_weight)
        starts.append(subproblem.sites)
    if len(keys) > 1:
        context.post(Fork(settle_budgets, (windows, budgets, keys[1::2], starts[1::2]), needed=True))
    settle_budgets(context, windows, budgets, keys[::2], starts[::2], moves)


def _for_many_trips(context: SearchContext, trips: Trips, budgets: Budgets) -> None:
    many, groups = ManyTrips(trips, budgets.costs, budgets.quotas, context.random(3)), _similar(budgets)
    subproblems = [budgets.subproblem(context, key, many.total_weight) for key in range(len(budgets.limit))]
    starts: dict[int, Start] = {}

    def search_in_kernel(turn: SearchContext, keys: list[int], x: Floats) -> None:
        small = many.kernel(x, np.concatenate([subproblems[key].sites for key in keys]), len(groups))
        bare = replace(small)  # without what a search caches on it, since many are kept
        for key in keys:
            search = LocalSearch(turn, small, subproblems[key])
            if search.subproblem.value < 0:
                search.round(x[small.site_id], 0.1)
                search.begin(search.best())
            search.descend(search.best())
            starts[key] = key, bare, x[small.site_id], search.subproblem.sites

    first = context.portion(0.4)
    for done, keys in enumerate(groups):
        turn = first.portion(1 / (len(groups) - done))
        search_in_kernel(turn, keys, many.guess(turn.portion(0.6), subproblems[keys[0]].conditions).x)
    if not context.running:
        return
    is_alone = len(subproblems) == 1
    context.post(Fork(keep_searching, (budgets, list(starts.values()), EARLY if is_alone else 1.0), stopgap=is_alone))
    if is_alone and trips.site_tolerance is None and trips.size <= MOST_VISITS_FOR_BENDERS:
        windows = affordable(trips.windows(budgets.costs, budgets.quotas), subproblems[0].conditions)
        subproblems[0].tighten(windows.total_weight)
        if len(windows.first) < MOST_FOR_BENDERS:
            settle_budgets(context, windows, budgets, [0], [starts[0][3]])
            return
        del windows
    for subproblem in subproblems:
        subproblem.tighten(many.whole.total_weight)
    for done, keys in enumerate(groups):
        turn, largest = context.portion(1 / (len(groups) - done)), subproblems[keys[0]]
        for stage, relaxed in enumerate(
            () if largest.settled else many.stages(turn, largest.conditions, largest.tighten)
        ):
            for other in (subproblems[key] for key in (keys if budgets.phased else starts)):
                other.tighten(relaxed.duals.best_buy(other.conditions)[0])
            if largest.settled:
                break
            if is_alone and stage in (ROUGH - 1, len(STAGES) - 1):
                search_in_kernel(context, keys, relaxed.x)
            if is_alone and stage == ROUGH - 1:
                context.post(Fork(keep_searching, (budgets, [starts[0]])))
    _improve_in_turn(context, [(subproblems[key], *start) for key, *start in starts.values()], context.random(5))


def _similar(budgets: Budgets) -> list[list[int]]:
    """Returns the questions in groups that have the same costs and quotas and a similar budget, the largest first."""
    groups: list[list[int]] = []
    for key in np.lexsort((-budgets.limit, budgets.row)).tolist():
        head = groups[-1][0] if groups else key
        is_similar = budgets.row[key] == budgets.row[head] and SIMILAR * budgets.limit[key] >= budgets.limit[head]
        if groups and is_similar and not budgets.phased:
            groups[-1].append(key)
        else:
            groups.append([key])
    return groups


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
    unsettled: list[tuple[Subproblem, RelaxedSolution]] = []
    previous: Ints = np.zeros(0, dtype=np.int64)
    for done, (key, start) in enumerate(zip(keys, starts)):
        turn = context.portion(1 / (len(keys) - done))
        subproblem = budgets.subproblem(context, key, windows.total_weight)
        search = LocalSearch(turn, windows, subproblem, moves)
        search.enter(windows.flags(start))
        if len(previous):
            search.descend(search.trimmed(windows.flags(previous), search.cost))
        if not subproblem.settled:
            plan_near = partial(_plan_near, turn, windows, subproblem) if suits_aggregation(search) else None
            if suits_smoothing(windows, search.conditions):
                relaxed = SmoothedRelaxation(windows).rough(turn.portion(0.6), search.conditions, subproblem.tighten)
            else:
                relaxed = relaxation.solve(turn.portion(0.6), search.conditions, subproblem.tighten, plan_near)
            small, x = kernel(windows, subproblem, relaxed)
            search_near(turn, small, x, subproblem, 0)
            if alone and not subproblem.settled:
                context.post(Fork(keep_searching, (budgets, [(key, small, x, subproblem.sites)])))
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


def _plan_near(context: SearchContext, windows: Windows, subproblem: Subproblem, relaxed: RelaxedSolution) -> float:
    search_near(context, *kernel(windows, subproblem, relaxed), subproblem, 0)
    return subproblem.value


def search_early(context: SearchContext, windows: Windows, budgets: Budgets) -> None:
    """Finds a good plan long before the first task has its relaxation. This is a task for the second core."""
    context, subproblem = context.portion(EARLY), budgets.subproblem(context, 0, windows.total_weight)
    relaxed = SmoothedRelaxation(windows).rough(context, subproblem.conditions.on(windows.site_id))
    subproblem.tighten(relaxed.bound)
    small, x = kernel(windows, subproblem, relaxed)
    search_near(context, small, x, subproblem, 0)
    improve(LocalSearch(context, small, subproblem), x, context.random(4))


def keep_searching(context: SearchContext, budgets: Budgets, starts: list[Start], share: float = 1.0) -> None:
    """Looks for better plans until it is stopped, or for a share of the time. This is a task for the second core."""
    asked = [(budgets.subproblem(context, key, np.inf), *start) for key, *start in starts]
    _improve_in_turn(context.portion(share), asked, context.random(1))


def _improve_in_turn(context: SearchContext, asked: list[tuple[Any, ...]], dice: np.random.Generator) -> None:
    """Improves the plan of each subproblem, from its model, fractional plan and sites, for an equal share of the
    time."""
    kept = windows = None
    for done, (subproblem, model, x, sites) in enumerate(asked):
        if windows is None or model is not kept:  # only one model at a time holds what a search caches on it
            kept, windows = model, replace(model)
        if context.running and windows.site_count:
            search = LocalSearch(context.portion(1 / (len(asked) - done)), windows, subproblem)
            subproblem.bound = min(subproblem.bound, windows.total_weight)  # no plan of this model can do better
            search.enter(windows.flags(sites))
            improve(search, x, dice)
