"""Kernel search (Angelelli et al. 2010), and the proof that follows it.

The sites that the relaxation uses or nearly would form a kernel, in which local search finds an incumbent. Reduced-cost
fixing then drops each site with   bound - reduced cost <= incumbent,   and what is left is solved exactly.
"""

from __future__ import annotations

import numpy as np

from ...base.ragged import Flags, Floats, flags_at, totals_by
from ...solving.context import SearchContext
from ...solving.program import Solver
from ...windows.model import Windows
from ...windows.presolve import affordable, restricted
from .aggregation import bound_by_aggregation
from .branch_and_cut import BranchAndCut
from .integer_program import SCALE, window_program
from .local_search import SWAP_CELLS, LocalSearch
from .relaxation import Relaxation, RelaxedSolution
from .subproblem import Subproblem

KERNEL = 400  # sites, beside those of the fractional plan, among which the search moves
SMALL = 1_000  # windows that HiGHS proves about as fast as branch and cut does
SIMPLER = 4  # times as many, if each trip has only one
MOST_EXPORTED = 2_000_000  # windows that are still handed to another solver
SEPARATIONS, ROUNDINGS = 6, 6  # rounds of new windows before branching, and random plans to find them from in each
WORTH_SEPARATING = 0.1  # the share of the gap that a round must promise
CROWDED, MOST_AGGREGATED = 1_500, 40  # sites, and stations
MOST_BRANCHED = 6_000  # sites; the tableau is dense


def kernel(windows: Windows, subproblem: Subproblem, relaxed: RelaxedSolution) -> tuple[Windows, Floats]:
    """Returns the model on only the promising sites, and the fractional plan on those.

    This loses plans: it is for search.
    """
    reduced_cost = relaxed.duals.reduced_costs(subproblem.conditions.on(windows.site_id))
    keep = (relaxed.x > 0.01) | windows.flags(subproblem.sites)
    keep[np.argsort(np.where(keep, np.inf, reduced_cost), kind="stable")[: KERNEL + keep.sum()]] = True
    if keep.sum() > (most := int(0.9 * SWAP_CELLS / max(len(subproblem.sites), 1))) > 2 * len(subproblem.sites):
        keep[np.argsort(-relaxed.x - windows.flags(subproblem.sites), kind="stable")[most:]] = False
    return _narrowed(windows, keep, relaxed.x)


def _narrowed(windows: Windows, keep: Flags, x: Floats) -> tuple[Windows, Floats]:
    small = windows if keep.all() else restricted(windows, keep)
    return small, x[windows.flags(small.site_id)]


def search_near(context: SearchContext, small: Windows, x: Floats, subproblem: Subproblem, kicks: int) -> None:
    """Round the fractional plan, improve the best plan so far, and shake the better of them."""
    if subproblem.settled or not small.site_count or not context.running:
        return
    search = LocalSearch(context, small, subproblem)
    search.round(x, 0.1)
    search.descend(search.best())
    search.wander(x, kicks, context.random())


def prove(context: SearchContext, windows: Windows, subproblem: Subproblem, relaxed: RelaxedSolution) -> None:
    """Search all plans that could still win. Where the model is too large for that, keep looking for better ones."""
    if windows.lazy is None:
        _exhaust(context, windows, subproblem, relaxed)
        return
    lazy, dice, size = windows.lazy, context.random(2), windows.lazy.site_count
    while not subproblem.settled and context.running:
        for plan in (flags_at(sites, size) for sites in subproblem.spurious):
            lazy.separate(plan.astype(float), [plan])
        for turn in range(SEPARATIONS):
            x = totals_by(windows.site_id, relaxed.x, size)
            gained = lazy.separate(x, [x > level for level in (0.02, 0.2, 0.5, *dice.random((ROUNDINGS, size)))])
            if (
                subproblem.settled
                or not context.running
                or (turn and gained < WORTH_SEPARATING * (relaxed.bound - subproblem.floor))
            ):
                break
            windows, relaxed = _narrowed_again(windows, subproblem, relaxed, context)
        subproblem.spurious.clear()
        windows, relaxed = _narrowed_again(windows, subproblem, relaxed, context)
        search_near(context, *kernel(windows, subproblem, relaxed), subproblem, 0)
        _exhaust(context, windows, subproblem, relaxed)


def _narrowed_again(
    windows: Windows, subproblem: Subproblem, relaxed: RelaxedSolution, context: SearchContext
) -> tuple[Windows, RelaxedSolution]:
    """Returns the model with all windows known by now, on the sites that could still be in a better plan, and its
    relaxation.
    """
    if subproblem.settled or not context.running or windows.lazy is None:
        return windows, relaxed
    hopeful = relaxed.bound - relaxed.duals.reduced_costs(subproblem.conditions.on(windows.site_id)) > subproblem.floor
    hopeful |= windows.flags(subproblem.sites)
    every = windows.lazy.windows()
    windows = restricted(every, every.flags(windows.site_id[hopeful]))
    if not len(windows.weight):
        subproblem.tighten(max(subproblem.floor, windows.secured))
        return windows, relaxed
    relaxation, conditions = Relaxation(windows, relaxed.x[hopeful]), subproblem.conditions.on(windows.site_id)
    return windows, relaxation.solve(
        context, conditions, lambda bound: subproblem.tighten(max(bound, subproblem.floor))
    )


def _exhaust(context: SearchContext, windows: Windows, subproblem: Subproblem, relaxed: RelaxedSolution) -> None:
    if subproblem.settled or not context.running:
        return
    reduced_cost = relaxed.duals.reduced_costs(subproblem.conditions.on(windows.site_id))
    rest, _ = _narrowed(windows, relaxed.bound - reduced_cost > subproblem.floor, relaxed.x)
    rest = affordable(rest, subproblem.conditions)
    subproblem.tighten(max(subproblem.floor, rest.total_weight))
    if subproblem.settled:
        return
    search = LocalSearch(context, rest, subproblem)
    small_enough = SMALL * (SIMPLER if len(rest.first) == len(rest.weight) else 1)
    if len(rest.first) <= (small_enough if context.limits.solver == Solver.HIGHS else MOST_EXPORTED):
        _solve_exactly(search)
    if subproblem.spurious:
        return
    if suits_aggregation(search) and not subproblem.settled:
        bound_by_aggregation(search, relaxed.x[windows.flags(rest.site_id)], rest.site_count // 2)
    if not subproblem.settled and rest.site_count <= MOST_BRANCHED:
        BranchAndCut(search).run(relaxed.x[windows.flags(rest.site_id)])
    elif not subproblem.settled:
        small, x = kernel(windows, subproblem, relaxed)
        search_near(context, small, x, subproblem, 10**9)


def suits_aggregation(search: LocalSearch) -> bool:
    """Returns whether a model has so many sites for so few stations that its sites are better aggregated."""
    windows, stations = search.windows, search.conditions.limit / max(search.cost.mean(), 1e-30)
    is_plain = windows.lazy is None and not search.quotas.separation
    return is_plain and windows.site_count > CROWDED and stations <= MOST_AGGREGATED


def _solve_exactly(search: LocalSearch) -> None:
    windows, subproblem = search.windows, search.subproblem
    known = search.descend(search.best())[1]  # a plan to hold the solver's bound against
    answer = search.context.solve(window_program(windows, search.conditions), None if subproblem.goal is None else 0)
    if answer.x is not None:
        search.is_spurious(answer.x[: windows.site_count] > 0.5)
        bound = windows.secured + max(answer.bound, 0) * windows.weight.sum() / SCALE
        if search.context.believes(bound, known):
            subproblem.tighten(max(subproblem.floor, bound))
