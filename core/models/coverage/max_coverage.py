"""Most coverage within a budget, or within each of a series of budgets (DFRLP, MFCM, LC_FRLP).

The flow-refuelling location model (Kuby and Lim 2005), in the form of `windows`:

    maximise  weight · y   such that   y[trip] <= x(window) for each of its windows,   cost · x <= budget,   the quotas
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...base.ragged import Floats, Ints, flags_at, totals_by
from ...solving.conditions import Conditions
from ...solving.context import Bound, Fork, Incumbent, SearchContext
from ...solving.quotas import NO_QUOTAS, Quotas
from ...windows.model import Windows
from ...windows.moves import moves_of
from ...windows.neighbourhood import Neighbourhood
from ...windows.presolve import affordable
from ...windows.trips import Trips, TripSource
from .double_cover import bound_with_spare
from .kernel_search import KERNEL, kernel, prove, search_near
from .local_search import LocalSearch
from .regions import improve
from .relaxation import Relaxation, RelaxedSolution
from .smoothing import ROUGH, SmoothedRelaxation
from .subproblem import Subproblem

KICKS = 20  # before the proof begins; the second task goes on from there
SAMPLE = 500_000  # visits
EARLY = 0.2  # the share of the time for which a first plan is improved while the model is built or relaxed
SLOW_TO_RELAX = 150_000  # windows
MOST_FOR_BENDERS = 2_000_000  # windows; beyond this, its master problem takes longer than smoothing
ROUNDING = 1e-9  # costs such as 0.1 + 0.2 must fit a budget of 0.3


@dataclass(frozen=True)
class Budgets:
    """The conditions of each of several questions.

    Question k may spend `limit[k]` at the site costs in row `row[k]` of `costs`. All keep to the `quotas`, but of
    questions that are `phased`, only the last has to meet the floors.
    """

    costs: Floats
    row: Ints
    limit: Floats
    quotas: Quotas = NO_QUOTAS
    phased: bool = False

    @classmethod
    def of(cls, conditions: Conditions) -> Budgets:
        return cls(conditions.cost[None], np.zeros(1, dtype=np.int64), np.array([conditions.limit]), conditions.quotas)

    def conditions(self, key: int) -> Conditions:
        cost, limit = self.costs[self.row[key]], self.limit[key] * (1 + ROUNDING)
        if np.array_equal(cost, np.round(cost)):  # whole costs cannot use up a fraction, which tightens the bound
            step = max(int(np.gcd.reduce(cost.astype(np.int64))), 1)
            limit = limit // step * step
        is_early = self.phased and key < len(self.limit) - 1
        return Conditions(cost, limit, self.quotas.without_floors() if is_early else self.quotas)

    def subproblem(self, context: SearchContext, key: int, total: float) -> Subproblem:
        return Subproblem(
            self.conditions(key),
            context.limits.gap,
            total,
            lambda sites, value: context.post(Incumbent(sites, value, key=key)),
            lambda bound: context.post(Bound(bound, key)),
        )


def most_coverage(context: SearchContext, trips: TripSource, budgets: Budgets) -> None:
    keys = list(range(len(budgets.limit)))
    if isinstance(trips, Trips) and trips.rules[0].spare:
        asked = [replace(budgets.conditions(key), quotas=NO_QUOTAS) for key in keys]
        context.post(Fork(bound_with_spare, (trips.plain_windows(), trips.existing, asked)))
    if len(keys) == 1 and isinstance(trips, Trips) and trips.is_large:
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
    """Searches a model with very many trips.

    A sample of the trips says where to look, so that a good plan comes before the whole model is even built.
    """
    subproblem, dice = budgets.subproblem(context, 0, float(trips.weights.sum())), context.random(3)
    sample = trips.sampled(SAMPLE, dice).windows(budgets.costs, budgets.quotas)
    guess, x = replace(subproblem, on_plan=lambda sites, value: None, bound=np.inf), np.zeros(len(trips.existing))
    search = LocalSearch(context, sample, guess)
    search.begin(sample.flags([]))
    if len(sample.weight):
        relaxed = SmoothedRelaxation(sample).rough(context.portion(0.3), search.conditions)
        search_near(context, *kernel(sample, guess, relaxed), guess, 0)
        x[sample.site_id] = relaxed.x
    subproblem.record(guess.sites, trips.value(guess.sites))
    search = _among_all_trips(context, trips, subproblem, x, guess.sites)
    if not context.running:
        return
    context.post(Fork(keep_searching, (search.windows, x[search.windows.site_id], budgets, subproblem.sites, EARLY)))
    windows = affordable(trips.windows(budgets.costs, budgets.quotas), subproblem.conditions)
    subproblem.tighten(windows.total_weight)
    if subproblem.settled or not len(windows.weight):
        return
    if trips.site_tolerance is None and len(windows.first) < MOST_FOR_BENDERS:
        settle_budgets(context, windows, budgets, [0], [subproblem.sites])
        return
    conditions = subproblem.conditions.on(windows.site_id)
    if trips.site_tolerance is not None:  # a site may stand in for one that is just far enough from the next station
        conditions = replace(conditions, quotas=replace(conditions.quotas, separation=0.0))
    stages = SmoothedRelaxation(windows).stages(context, conditions, subproblem.tighten)
    for stage, relaxed in enumerate(stages):
        x = totals_by(windows.site_id, relaxed.x, len(x))
        if subproblem.settled or not context.running:
            return
        if stage == ROUGH - 1:
            small = _among_all_trips(context, trips, subproblem, x, subproblem.sites).windows
            context.post(Fork(keep_searching, (small, x[small.site_id], budgets, subproblem.sites)))
    search = _among_all_trips(context, trips, subproblem, x, subproblem.sites)
    improve(search, x[search.windows.site_id], dice)


def _among_all_trips(
    context: SearchContext, trips: Trips, subproblem: Subproblem, x: Floats, start: Ints
) -> LocalSearch:
    """Returns a search on the sites that a fractional plan favours, begun from this plan."""
    favoured = np.argsort(-x, kind="stable")[: KERNEL + 2 * np.count_nonzero(x > 0.01)]
    sites = flags_at(np.append(favoured, start), len(x))
    search = LocalSearch(context, trips.among(sites, subproblem.conditions.quotas), subproblem)
    search.enter(search.windows.flags(start))
    search.descend(search.best())
    return search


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
            relaxed = relaxation.solve(turn.portion(0.6), search.conditions, subproblem.tighten)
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


def search_early(context: SearchContext, windows: Windows, budgets: Budgets) -> None:
    """Finds a good plan long before the first task has its relaxation. This is a task for the second core."""
    context, subproblem = context.portion(EARLY), budgets.subproblem(context, 0, windows.total_weight)
    relaxed = SmoothedRelaxation(windows).rough(context, subproblem.conditions.on(windows.site_id))
    subproblem.tighten(relaxed.bound)
    small, x = kernel(windows, subproblem, relaxed)
    search_near(context, small, x, subproblem, 0)
    improve(LocalSearch(context, small, subproblem), x, context.random(4))


def keep_searching(
    context: SearchContext, windows: Windows, x: Floats, budgets: Budgets, start: Ints, share: float = 1.0
) -> None:
    """Looks for better plans until it is stopped, or for a share of the time. This is a task for the second core."""
    subproblem = budgets.subproblem(context, 0, windows.total_weight)
    search = LocalSearch(context.portion(share), windows, subproblem)
    search.enter(windows.flags(start))
    improve(search, x, context.random(1))
