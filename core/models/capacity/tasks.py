"""The searches for the capacitated models: most served within a budget (C_FRLP), and least cost for a target
(C+MC_FRLP).

Both start from the pooled relaxation, whose bound holds for all sites. Among thousands of sites they then keep to a
kernel (Angelelli et al. 2010) of those that it prices well. A target is reached through a series of budgets.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...base.ragged import Flags, Floats, flags_at
from ...solving.conditions import Conditions
from ...solving.context import Bound, Fork, Incumbent, SearchContext
from ...solving.program import Solver
from ...windows.model import Windows
from ...windows.presolve import restricted
from ..coverage.local_search import LocalSearch
from ..coverage.subproblem import Subproblem
from .annealing import Annealer
from .branching import BranchingTree
from .column_generation import serve
from .integer_program import SizingProgram
from .knapsack import Knapsack, energy_knapsack
from .lagrangian import MOST_LEGS, Lagrangian, rewarding_trips
from .legs import count_legs
from .sizing import PoleLayout, Sizing
from .smoothing import SmoothedDual
from .surrogate import SurrogateRelaxation, SurrogateSolution

LEAN = (0.21, 0.27, 0.17)
PRICING_STEPS = 1500
FIRST_ANNEALING = 300  # steps; each later round has several times as many
BRANCHING_SHARE = 0.35  # of the first task's time, once the second anneals
MOST_SPLIT = 20_000  # legs; with more, the search ignores splitting or cuts it short, which only understates a plan
SEARCH_TOLERANCE = 4e-3
MOST_SITES, KERNEL = 600, 250  # beyond the first, the search keeps to a kernel of about the second
UNREWARDING = 0.3  # trips that earn less than this share of the price of their load are left out of a kernel
LEGS_PER_SECOND = {Solver.HIGHS: 200, Solver.CBC: 200}  # of the time limit, that the exact model can digest
LEGS_PER_SECOND_OF_OTHERS = 2_000
ALWAYS_EXACT, NEVER_EXACT = 3_000, 4_000_000  # legs


class _BestSoFar:
    """A task's best plan and bound. With a `goal`, the objective is the cost; else the weight served within `budget`.

    Until the goal is reached, the plan that serves most is posted, at an infinite cost.
    """

    def __init__(self, context: SearchContext, sizing: Sizing, budget: float | None, goal: float | None = None) -> None:
        self._board, self._sizing, self.budget, self.goal = context, sizing, budget, goal
        self.layout, self.value, self.cost, self.bound = sizing.unchanged, -1.0, np.inf, np.inf if goal is None else 0.0

    @property
    def money(self) -> float:
        """Returns the budget; for a goal, the least that could do."""
        return self.bound if self.budget is None else self.budget

    def settled(self) -> bool:
        objective = self.value if self.goal is None else self.cost
        return bool(np.isfinite(objective)) and self._board.closes(objective, self.bound)

    def offer(self, layout: PoleLayout, value: float) -> None:
        cost = self._sizing.cost(layout) if self.goal is None or value >= self.goal else np.inf
        if (
            (-value, cost) < (-self.value, self.cost)
            if self.goal is None
            else (cost, -value) < (self.cost, -self.value)
        ):
            self.layout, self.value, self.cost = layout, value, cost
            self._board.post(Incumbent(layout, value, -cost) if self.goal is None else Incumbent(layout, cost, value))

    def learn(self, knapsack: Knapsack) -> None:
        self.tighten(knapsack.bound(self.money) if self.goal is None else knapsack.cheapest_for(self.goal))

    def tighten(self, bound: float) -> None:
        self.bound = min(self.bound, bound) if self.goal is None else max(self.bound, self._sizing.rounded_up(bound))
        self._board.post(Bound(self.bound))


def _annealer(context: SearchContext, sizing: Sizing, standing: _BestSoFar, stream: int = 0) -> Annealer:
    is_small = sizing.split and count_legs(sizing.routes, sizing.rule) <= MOST_SPLIT
    searched = replace(sizing, split=is_small or (sizing.split and bool(sizing.load_per_stop.any())))
    return Annealer(context, searched, standing.money, standing.offer, 0.0 if is_small else SEARCH_TOLERANCE, stream)


def _fits_solver(context: SearchContext, sizing: Sizing) -> bool:
    relative_charge_time = LEGS_PER_SECOND.get(Solver(context.limits.solver), LEGS_PER_SECOND_OF_OTHERS)
    return count_legs(sizing.routes, sizing.rule) <= max(
        ALWAYS_EXACT, min(relative_charge_time * context.limits.seconds, NEVER_EXACT)
    )


def _anneal_until(annealer: Annealer, enough: Callable[[], bool], goal: float | None = None) -> None:
    steps = FIRST_ANNEALING
    while annealer.context.running and not enough():
        annealer.anneal(steps, enough, goal)
        steps *= 5 if annealer.oscillates else 2


def _solve_exactly(context: SearchContext, sizing: Sizing, standing: _BestSoFar) -> None:
    exact = SizingProgram(sizing, standing.budget, standing.goal)
    answer = context.solve(exact.program, may_be_infeasible=np.isinf(standing.cost) and standing.goal is not None)
    if answer.x is None:
        return
    service = serve(sizing, exact.layout(answer.x))
    standing.offer(service.needed(sizing), service.value)
    bound = exact.objective(answer.bound)
    if (standing.goal is None and context.believes(bound, standing.value)) or (
        standing.goal is not None and np.isfinite(bound) and context.believes(-bound, -standing.cost)
    ):
        standing.tighten(bound)


def _uncapacitated_plans(
    context: SearchContext, sizing: Sizing, relaxation: SurrogateRelaxation, pooled: SurrogateSolution, sites: Flags
) -> list[Flags]:
    """Plans that keep the rewarding trips in range, with about as many stations as the fractional plan, and fewer."""
    windows = restricted(relaxation.windows(0.7 * pooled.price), sites)
    plans: list[Flags] = []
    x, cost = pooled.x[windows.site_id], sizing.catalogue.fixed + sizing.catalogue.pole_cost.min()
    for share in (1.0, 0.6, 1.25, 0.35):
        conditions = Conditions(cost, max(share * float(cost @ pooled.x), cost.min()) * 1.001)
        subproblem = Subproblem(conditions, 0.1, windows.total_weight, lambda *plan: None)
        if windows.site_count and (context.running or not plans):
            search = LocalSearch(context, windows, subproblem)
            search.round(x, 0.1)
            search.descend(windows.flags([]))
        plans.append(flags_at(subproblem.sites, len(cost)) | (sizing.built > 0))
    plans += _lean_plans(
        context, restricted(relaxation.windows(0.9 * pooled.price), sites), sizing, float(pooled.x.sum())
    )
    return list({plan.tobytes(): plan for plan in plans}.values())


def _lean_plans(context: SearchContext, windows: Windows, sizing: Sizing, stations: float) -> list[Flags]:
    """Returns greedy plans with a fraction of so many stations.

    Where a station costs nothing beyond its poles, the pooled relaxation opens very many, which no real plan can fill.
    """
    plans, size = [], len(sizing.most)
    for share in LEAN if windows.site_count and not sizing.catalogue.fixed.any() else ():
        subproblem = Subproblem(Conditions(np.ones(size), max(share * stations, 1)), 0.1, np.inf, lambda *plan: None)
        if context.running:
            LocalSearch(context, windows, subproblem).descend(windows.flags([]))
            plans.append(flags_at(subproblem.sites, size) | (sizing.built > 0))
    return plans


def _opening(
    context: SearchContext, sizing: Sizing, standing: _BestSoFar
) -> tuple[Annealer, list[Flags], BranchingTree | None]:
    """Returns the bounds; an annealer on the sites that are worth a look; uncapacitated plans to start from; and a tree
    that could tighten the bounds.
    """
    standing.learn(energy_knapsack(sizing, standing.budget, standing.goal or 0.0))
    is_large = int((sizing.most > 0).sum()) > MOST_SITES
    can_price = not is_large and count_legs(sizing.routes, sizing.rule) <= 1.5 * MOST_LEGS
    relaxation = SurrogateRelaxation(sizing)
    pooled = relaxation.solve(context.portion(0.06 if can_price else 0.2), lambda: standing.money, standing.learn)
    free, liking = (sizing.most > 0) & (sizing.built == 0), np.minimum(pooled.x, 1)
    few, tree = rewarding_trips(sizing, pooled.price) if is_large else None, None
    if few is not None:  # poles are so scarce that only a few trips compete for them, at their own sites
        liking = _priced(context.portion(0.3), Lagrangian(sizing, *few), standing)[0]
        sites, searched = free & (liking > 0.002), np.flatnonzero(few[0])
    elif is_large and SmoothedDual.suits(sizing):  # its moves are quick among all sites, and a full station needs them
        sites, searched = free, np.arange(len(sizing.weight))
    elif is_large:
        appeal = pooled.rent * free / (sizing.catalogue.fixed + sizing.catalogue.pole_cost.min() + 1e-30)
        sites = free & ((pooled.x > 0.01) | flags_at(np.argsort(-appeal)[:KERNEL], len(free)))
        searched = np.flatnonzero(sizing.weight >= UNREWARDING * pooled.price * sizing.least_load)
    plans = _uncapacitated_plans(context.portion(0.08), sizing, relaxation, pooled, sites if is_large else free)
    del relaxation
    annealer = _annealer(context, sizing.at(sites).take(searched) if is_large else sizing, standing)
    annealer.liking = liking * (annealer.sizing.most > 0)
    if standing.goal is None or sizing.catalogue.is_linear:
        annealer.size(plans[0])
    annealer.move_to(annealer.best)  # only now: a late search is stopped at its first plan, which should not be empty
    if can_price and not standing.settled():
        annealer.liking, tree = _priced(context.portion(0.3), Lagrangian(sizing), standing)
    return annealer, [np.zeros(0, dtype=bool)] * (can_price or few is not None) + plans, tree


def _priced(context: SearchContext, pricing: Lagrangian, standing: _BestSoFar) -> tuple[Floats, BranchingTree]:
    """Tighten the bound, and say how often each site was open. For a goal, a first short run says at which budget to
    look."""
    steps, node = min(PRICING_STEPS, 10 * len(pricing.sizing.built)), None
    if standing.goal is not None:
        money = min(1.04 * standing.money + pricing.sizing.catalogue.step, standing.cost)
        node = pricing.run(context.portion(0.3), money, steps // 3 + 1)
        standing.learn(node.proof)
    node = pricing.run(context, standing.money, steps, node)
    standing.learn(node.proof)
    return node.opened, BranchingTree(pricing, node, steps // 6 + 1, standing.goal)


def _construct(annealer: Annealer, plans: list[Flags], context: SearchContext) -> None:
    """Sizes each of these plans as a start. An empty plan stands for rounding the annealer's liking."""
    for plan in plans:
        annealer.size(plan) if len(plan) else annealer.round(annealer.liking)
        if not context.running:
            break


def most_served(context: SearchContext, sizing: Sizing, budget: float) -> None:
    standing = _BestSoFar(context, sizing, budget)
    annealer, plans, tree = _opening(context, sizing, standing)
    if not standing.settled() and context.running:
        _construct(annealer, plans, context.portion(0.3))
    _finish(context, sizing, annealer, standing, tree)


def least_cost(
    context: SearchContext, sizing: Sizing, goal: float, start: PoleLayout | None, start_value: float
) -> None:
    """Searches for the cheapest plan that serves a goal. `start` is a plan that reaches the goal, if one is known."""
    standing = _BestSoFar(context, sizing, None, goal)
    if start is not None:
        standing.offer(start, start_value)
    annealer, plans, tree = _opening(context, sizing, standing)
    budget, dearest = 1.03 * standing.bound, sizing.cost(sizing.full_size)
    if not sizing.catalogue.is_linear and not standing.settled():
        annealer.budget = 2 * budget - standing.bound + sizing.catalogue.step
        annealer.reach(goal, plans[len(plans[0]) == 0])
        budget = max(budget, annealer.budget) if annealer.best.value >= 0.95 * goal else budget
    for turn in range(10**9):
        if standing.settled() or budget >= standing.cost or not context.running:
            break
        annealer.restart(budget, annealer.best.layout)
        if turn % 2 == 0:
            _construct(annealer, plans, context.portion(0.15))
        elif annealer.best.value < goal:
            annealer.grow()
        if budget > 2 * dearest and turn % 2:
            break
        shortfall = max(1 - annealer.best.value / goal, 0) if goal > 0 else 0.0
        budget = budget * (1.01 + min(1.5 * shortfall, 0.5)) + sizing.catalogue.step
    _finish(context, sizing, annealer, standing, tree)


def _branch(context: SearchContext, tree: BranchingTree, standing: _BestSoFar) -> None:
    """Tightens the bound by branching.

    A bound on a cost rises by whole steps, so the work on its first is not given up as soon.
    """
    brief, long, first = context.portion(BRANCHING_SHARE), context.portion(2.2 * BRANCHING_SHARE), standing.bound
    while not standing.settled():
        turn = long if standing.goal is not None and standing.bound == first else brief
        if not (turn.running and tree.branch(turn, standing.money)):
            return
        standing.tighten(tree.bound)


def _finish(
    context: SearchContext, sizing: Sizing, annealer: Annealer, standing: _BestSoFar, tree: BranchingTree | None
) -> None:
    if standing.settled() or not context.running:
        return
    order = (annealer.sizing, standing.budget, standing.goal, annealer.liking, standing.layout, standing.value)
    context.post(Fork(keep_annealing, order))
    if _fits_solver(context, sizing):
        _solve_exactly(context, sizing, standing)
        if (
            np.isinf(standing.cost)
            and standing.goal is not None
            and context.seconds_left > 0.1 * context.limits.seconds
        ):
            return  # the solver gave up early, so no plan reaches the goal
    elif tree is not None:
        _branch(context, tree, standing)
    _improve(annealer, standing)


def _improve(annealer: Annealer, standing: _BestSoFar) -> None:
    """Anneal until the time is up; for a goal, with a budget just below the best cost so far."""
    if standing.goal is None:
        _anneal_until(annealer, standing.settled)
    while standing.goal is not None and annealer.context.running and not standing.settled():
        sizing, cost = annealer.sizing, standing.cost
        if np.isinf(cost):
            annealer.restart(sizing.cost(sizing.full_size), standing.layout)
        else:  # what the plan serves beyond the goal is worth about as much of its cost
            spare = 0.7 * cost * (1 - standing.goal / max(standing.value, 1e-300))
            annealer.restart(max(cost - max(sizing.catalogue.step, spare, 1e-6 * cost), 0), standing.layout)
        if annealer.oscillates and np.isfinite(cost):
            _anneal_until(annealer, standing.settled, standing.goal)
        _anneal_until(annealer, lambda: standing.cost < cost)  # noqa: B023 (it is used at once)


def keep_annealing(
    context: SearchContext,
    sizing: Sizing,
    budget: float | None,
    goal: float | None,
    liking: Floats,
    start: PoleLayout,
    value: float,
) -> None:
    """Looks for better plans until it is stopped. This is the task for the second core."""
    standing = _BestSoFar(context, sizing, budget, goal)
    standing.offer(start, value)
    annealer = _annealer(context, sizing, standing, stream=1)
    annealer.liking = liking
    if budget is not None:
        annealer.restart(budget, start)
    _improve(annealer, standing)
