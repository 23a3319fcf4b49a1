"""The searches for the capacitated models: most served within a budget (C_FRLP), and least cost for a target
(C+MC_FRLP).

Both start from the pooled relaxation, whose bound holds for all sites. Among thousands of sites they then keep to a
kernel (Angelelli et al. 2010) of those that it prices well. A target is reached through a series of budgets.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..coverage.contest import Contest
from ..coverage.reductions import restricted
from ..coverage.relaxation import Relaxation
from ..coverage.search import Search
from ..coverage.stages import Trips, kernel, prove, search_near
from ..ragged import Flags, Floats, flags_at
from ..solving.board import Board, Bound, Fork, Offer
from ..solving.program import Solver
from .annealing import Annealer
from .exact import SizingProgram
from .legs import count_legs
from .market import Market, energy_market
from .pooled import Pooled, PooledRelaxation
from .pricing import MOST_LEGS, Pricing, rewarding_trips
from .serving import serve
from .sizing import Layout, Sizing

PRICING_STEPS = 1500
FIRST_ANNEALING = 150  # steps; each later round has twice as many
MOST_SPLIT = 20_000  # legs; with more, the search ignores splitting or cuts it short, which only understates a plan
SEARCH_TOLERANCE = 4e-3
MOST_SITES, KERNEL = 600, 250  # beyond the first, the search keeps to a kernel of about the second
UNREWARDING = 0.3  # trips that earn less than this share of the price of their load are left out of a kernel
LEGS_PER_SECOND = {Solver.HIGHS: 200, Solver.CBC: 200}  # of the time limit, that the exact model can digest
LEGS_PER_SECOND_OF_OTHERS = 2_000
ALWAYS_EXACT, NEVER_EXACT = 3_000, 4_000_000  # legs


class _Standing:
    """A lane's best plan and bound. With a `goal`, the objective is the cost; else the weight served within `budget`.

    Until the goal is reached, the plan that serves most is posted, at an infinite cost.
    """

    def __init__(self, board: Board, sizing: Sizing, budget: float | None, goal: float | None = None) -> None:
        self._board, self._sizing, self.budget, self.goal = board, sizing, budget, goal
        self.layout, self.value, self.cost, self.bound = sizing.unchanged, -1.0, np.inf, np.inf if goal is None else 0.0

    @property
    def money(self) -> float:
        """The budget; for a goal, the least that could do."""
        return self.bound if self.budget is None else self.budget

    def settled(self) -> bool:
        objective = self.value if self.goal is None else self.cost
        return bool(np.isfinite(objective)) and self._board.closes(objective, self.bound)

    def offer(self, layout: Layout, value: float) -> None:
        cost = self._sizing.cost(layout) if self.goal is None or value >= self.goal else np.inf
        if (
            (-value, cost) < (-self.value, self.cost)
            if self.goal is None
            else (cost, -value) < (self.cost, -self.value)
        ):
            self.layout, self.value, self.cost = layout, value, cost
            self._board.post(Offer(layout, value, -cost) if self.goal is None else Offer(layout, cost, value))

    def learn(self, market: Market) -> None:
        self.tighten(market.bound(self.money) if self.goal is None else market.cheapest_for(self.goal))

    def tighten(self, bound: float) -> None:
        self.bound = min(self.bound, bound) if self.goal is None else max(self.bound, self._sizing.rounded_up(bound))
        self._board.post(Bound(self.bound))


def _annealer(board: Board, sizing: Sizing, standing: _Standing, stream: int = 0) -> Annealer:
    is_small = sizing.split and count_legs(sizing.routes, sizing.rule) <= MOST_SPLIT
    searched = replace(sizing, split=is_small or (sizing.split and bool(sizing.halt.any())))
    return Annealer(board, searched, standing.money, standing.offer, 0.0 if is_small else SEARCH_TOLERANCE, stream)


def _fits_solver(board: Board, sizing: Sizing) -> bool:
    pace = LEGS_PER_SECOND.get(Solver(board.limits.solver), LEGS_PER_SECOND_OF_OTHERS)
    return count_legs(sizing.routes, sizing.rule) <= max(ALWAYS_EXACT, min(pace * board.limits.seconds, NEVER_EXACT))


def _anneal_until(annealer: Annealer, enough: Callable[[], bool]) -> None:
    steps = FIRST_ANNEALING
    while annealer.board.running and not enough():
        steps *= 2
        annealer.anneal(steps, enough)


def _solve_exactly(board: Board, sizing: Sizing, standing: _Standing) -> None:
    exact = SizingProgram(sizing, standing.budget, standing.goal)
    answer = board.solve(exact.program, may_be_infeasible=np.isinf(standing.cost) and standing.goal is not None)
    if answer.x is None:
        return
    service = serve(sizing, exact.layout(answer.x))
    standing.offer(service.needed(sizing), service.value)
    bound = exact.objective(answer.bound)
    if (standing.goal is None and board.believes(bound, standing.value)) or (
        standing.goal is not None and np.isfinite(bound) and board.believes(-bound, -standing.cost)
    ):
        standing.tighten(bound)


def _ignoring_capacity(board: Board, annealer: Annealer, standing: _Standing) -> None:
    """Where capacity is ample, the uncapacitated model with the smallest stations gives both the plan and the bound."""
    sizing = annealer.sizing
    cost = sizing.menu.fixed + sizing.menu.pole_cost.min()
    windows = Trips(sizing.routes, sizing.weight[None], [sizing.rule], sizing.built > 0).windows(cost[None])
    contest = Contest(cost, standing.money * (1 + 1e-9), board.limits.gap / 2, windows.total_weight, lambda *plan: None)
    search = Search(board, windows, contest)
    search.enter(search.filled(windows.flags([])))
    annealer.move_to(annealer.fitted(flags_at(contest.sites, len(cost)) | (sizing.built > 0), sizing.unchanged))
    if not contest.settled and board.running and annealer.best.value > 0.95 * contest.value:
        relaxed = Relaxation(windows).solve(board, search.cost, contest.limit, contest.tighten)
        search_near(board, *kernel(windows, contest, relaxed), contest, 10)
        prove(board, windows, contest, relaxed)
        annealer.move_to(annealer.fitted(flags_at(contest.sites, len(cost)) | (sizing.built > 0), sizing.unchanged))
    standing.tighten(contest.bound)


def _uncapacitated_plans(
    board: Board, sizing: Sizing, relaxation: PooledRelaxation, pooled: Pooled, sites: Flags
) -> list[Flags]:
    """Plans that keep the rewarding trips in range, with about as many stations as the fractional plan, and fewer."""
    windows = restricted(relaxation.windows(0.7 * pooled.price), sites)
    plans: list[Flags] = []
    x, cost = pooled.x[windows.site_id], sizing.menu.fixed + sizing.menu.pole_cost.min()
    for share in (1.0, 0.6, 1.25, 0.35):
        contest = Contest(
            cost, max(share * float(cost @ pooled.x), cost.min()) * 1.001, 0.1, windows.total_weight, lambda *plan: None
        )
        if windows.site_count and (board.running or not plans):
            search = Search(board, windows, contest)
            search.round(x, 0.1)
            search.descend(windows.flags([]))
        plans.append(flags_at(contest.sites, len(cost)) | (sizing.built > 0))
    return list({plan.tobytes(): plan for plan in plans}.values())


def _opening(board: Board, sizing: Sizing, standing: _Standing) -> tuple[Annealer, list[Flags]]:
    """The bounds; an annealer on the sites that are worth a look; and uncapacitated plans to start from."""
    standing.learn(energy_market(sizing, standing.budget, standing.goal or 0.0))
    is_large = int((sizing.most > 0).sum()) > MOST_SITES
    can_price = not is_large and count_legs(sizing.routes, sizing.rule) <= 1.5 * MOST_LEGS
    relaxation = PooledRelaxation(sizing)
    pooled = relaxation.solve(board.portion(0.06 if can_price else 0.3), lambda: standing.money, standing.learn)
    free, liking = (sizing.most > 0) & (sizing.built == 0), np.minimum(pooled.x, 1)
    few = rewarding_trips(sizing, pooled.price) if is_large else None
    if few is not None:  # poles are so scarce that only a few trips compete for them, at their own sites
        liking = _priced(board.portion(0.3), Pricing(sizing, *few), standing)
        sites, searched = free & (liking > 0.002), np.flatnonzero(few[0])
    elif is_large:
        appeal = pooled.rent * free / (sizing.menu.fixed + sizing.menu.pole_cost.min() + 1e-30)
        sites = free & ((pooled.x > 0.01) | flags_at(np.argsort(-appeal)[:KERNEL], len(free)))
        searched = np.flatnonzero(sizing.weight >= UNREWARDING * pooled.price * sizing.least_load)
    plans = _uncapacitated_plans(board.portion(0.08), sizing, relaxation, pooled, sites if is_large else free)
    del relaxation
    annealer = _annealer(board, sizing.at(sites).take(searched) if is_large else sizing, standing)
    annealer.liking = liking * (annealer.sizing.most > 0)
    annealer.move_to(annealer.best)
    if standing.goal is None or sizing.menu.is_linear:
        annealer.size(plans[0])
    if standing.goal is None and not is_large and not standing.settled():
        _ignoring_capacity(board.portion(0.1), annealer, standing)
    if can_price and not standing.settled():
        annealer.liking = _priced(board.portion(0.3), Pricing(sizing), standing)
    return annealer, [np.zeros(0, dtype=bool)] * (can_price or few is not None) + plans


def _priced(board: Board, pricing: Pricing, standing: _Standing) -> Floats:
    """Tighten the bound, and say how often each site was open. Served weight is concave in the budget, so for a goal
    each proof says where to look next."""
    sizing, money = pricing.sizing, -1.0
    for rounds_left in (1,) if standing.goal is None else (3, 2, 1):
        if money >= 0 and (standing.settled() or money == standing.money or not board.running):
            break
        money = min(1.1 * standing.money + sizing.menu.step, standing.cost) if rounds_left == 3 else standing.money
        market, liking = pricing.run(board.portion(1 / rounds_left), money, min(PRICING_STEPS, 10 * len(sizing.built)))
        standing.learn(market)
    return liking


def _construct(annealer: Annealer, plans: list[Flags], board: Board) -> None:
    """An empty plan stands for rounding the annealer's liking."""
    for plan in plans:
        annealer.size(plan) if len(plan) else annealer.round(annealer.liking)
        if not board.running:
            break


def most_served(board: Board, sizing: Sizing, budget: float) -> None:
    standing = _Standing(board, sizing, budget)
    annealer, plans = _opening(board, sizing, standing)
    if not standing.settled() and board.running:
        _construct(annealer, plans, board.portion(0.3))
    _finish(board, sizing, annealer, standing)


def least_cost(board: Board, sizing: Sizing, goal: float, start: Layout | None, start_value: float) -> None:
    """`start` is a plan that reaches the goal, if one is known."""
    standing = _Standing(board, sizing, None, goal)
    if start is not None:
        standing.offer(start, start_value)
    annealer, plans = _opening(board, sizing, standing)
    budget, dearest = 1.03 * standing.bound, sizing.cost(sizing.full_size)
    if not sizing.menu.is_linear and not standing.settled():
        annealer.budget = 2 * budget - standing.bound + sizing.menu.step
        annealer.reach(goal, plans[len(plans[0]) == 0])
        budget = max(budget, annealer.budget)
    for turn in range(10**9):
        if standing.settled() or budget >= standing.cost or not board.running:
            break
        annealer.restart(budget, annealer.best.layout)
        if turn % 2 == 0:
            _construct(annealer, plans, board.portion(0.15))
        elif annealer.best.value < goal:
            annealer.grow()
        if budget > 2 * dearest and turn % 2:
            break
        shortfall = max(1 - annealer.best.value / goal, 0) if goal > 0 else 0.0
        budget = budget * (1.01 + min(1.5 * shortfall, 0.5)) + sizing.menu.step
    _finish(board, sizing, annealer, standing)


def _finish(board: Board, sizing: Sizing, annealer: Annealer, standing: _Standing) -> None:
    if standing.settled() or not board.running:
        return
    order = (annealer.sizing, standing.budget, standing.goal, annealer.liking, standing.layout, standing.value)
    board.post(Fork(keep_annealing, order))
    if _fits_solver(board, sizing):
        _solve_exactly(board, sizing, standing)
        if np.isinf(standing.cost) and standing.goal is not None and board.seconds_left > 0.1 * board.limits.seconds:
            return  # the solver gave up early, so no plan reaches the goal
    _improve(annealer, standing)


def _improve(annealer: Annealer, standing: _Standing) -> None:
    """Anneal until the time is up; for a goal, with a budget just below the best cost so far."""
    if standing.goal is None:
        _anneal_until(annealer, standing.settled)
    while standing.goal is not None and annealer.board.running and not standing.settled():
        sizing, cost = annealer.sizing, standing.cost
        if np.isinf(cost):
            annealer.restart(sizing.cost(sizing.full_size), standing.layout)
        else:  # what the plan serves beyond the goal is worth about as much of its cost
            spare = 0.7 * cost * (1 - standing.goal / max(standing.value, 1e-300))
            annealer.restart(max(cost - max(sizing.menu.step, spare, 1e-6 * cost), 0), standing.layout)
        _anneal_until(annealer, lambda: standing.cost < cost)  # noqa: B023 (it is used at once)


def keep_annealing(
    board: Board, sizing: Sizing, budget: float | None, goal: float | None, liking: Floats, start: Layout, value: float
) -> None:
    """The second lane: look for better plans until stopped."""
    standing = _Standing(board, sizing, budget, goal)
    standing.offer(start, value)
    annealer = _annealer(board, sizing, standing, stream=1)
    annealer.liking = liking
    if budget is not None:
        annealer.restart(budget, start)
    _improve(annealer, standing)
