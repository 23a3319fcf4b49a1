"""Iterated local search (Lourenço et al. 2003) with greedy adding and vertex substitution (Teitz and Bart 1968).

A plan is filled by the best gain per cost, improved by the best swap until none helps, and then perturbed.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from ...base.ragged import Flags, Floats, flags_at
from ...solving.context import SearchContext
from ...windows.model import Windows
from ...windows.moves import moves_of
from ...windows.neighbourhood import Neighbourhood, PlanCoverage
from .subproblem import Subproblem

SWAP_CELLS = 20_000_000  # stations times sites; beyond this, swaps are not weighed
MANY_STATIONS = 200
BATCHES = 12  # a large plan is built, or cut down, in about this many batches
HEAVY_TRIPS = 30  # tried for completion when no single station wins anything
DRIFT = 0.003  # the search goes on from a plan this much worse than the best; near full coverage, less


class LocalSearch:
    """The local search on one subproblem.

    Plans are flags over the sites of `windows`. Every plan that is finished is entered in the subproblem.
    """

    def __init__(
        self, context: SearchContext, windows: Windows, subproblem: Subproblem, moves: Neighbourhood[Any] | None = None
    ) -> None:
        self.context, self.windows, self.subproblem = context, windows, subproblem
        self.moves, self.conditions = moves or moves_of(windows), subproblem.conditions.on(windows.site_id)
        self.cost, self.quotas = self.conditions.cost, self.conditions.quotas

    def best(self) -> Flags:
        return self.windows.flags(self.subproblem.sites)

    def money_left(self, is_open: Flags) -> float:
        return self.conditions.money_left(is_open)

    def begin(self, is_open: Flags) -> None:
        """Enters a first plan: this one filled up, or failing that the one that is known to meet the quotas."""
        self.enter(self.completed(is_open))
        if self.quotas:
            self.enter(self.filled(flags_at(self.quotas.start, len(is_open))))

    def enter(self, is_open: Flags) -> float:
        """Enters a plan and returns its value, which is -1 if it breaks a quota."""
        if not self.quotas.allows(is_open):
            return -1.0
        gaps = self.moves.gaps(is_open)
        if self.subproblem.improves(gaps.value) and self.money_left(is_open) >= 0:
            self.subproblem.record(self.windows.site_id[self.pruned(is_open, gaps)], gaps.value)
        return gaps.value

    def is_spurious(self, is_open: Flags) -> bool:
        """Enters a plan that the windows promise much for, and returns whether they promise more than the replay
        gives."""
        value = self.enter(is_open)
        if self.windows.lazy is None or value < 0:
            return False
        if self.windows.value(is_open) <= max(value * (1 + 1e-9), self.subproblem.cutoff):
            return False
        self.subproblem.spurious.append(self.windows.site_id[is_open])
        return True

    def pruned(self, is_open: Flags, gaps: PlanCoverage) -> Flags:
        """Returns the plan without the stations that add nothing and that no floor needs. The dearest go first."""
        is_open = is_open.copy()
        idle = np.flatnonzero(is_open & (self.moves.losses(gaps) == 0))
        for station in idle[np.argsort(-self.cost[idle], kind="stable")]:
            is_open[station] = False
            is_open[station] = not self.quotas.allows(is_open) or self.moves.gaps(is_open).value < gaps.value
        return is_open

    def filled(self, is_open: Flags, barred: Flags | None = None) -> Flags:
        """Returns the plan with the best buys added until the money is spent or the goal is reached."""
        is_open, goal = is_open.copy(), self.subproblem.goal
        while True:
            money = self.money_left(is_open)
            closed = is_open | self.quotas.blocked(is_open)
            cost = np.where(closed if barred is None else closed | barred, np.inf, self.cost)
            if not (cost <= money).any():
                return is_open
            gaps = self.moves.gaps(is_open)
            if goal is not None and gaps.value >= goal:
                return is_open
            size = is_open.sum() if goal is not None else min(money / max(self.cost.mean(), 1e-30), len(cost))
            added = self.moves.additions(gaps, cost, money, 1 + int(size // BATCHES))
            added = self.quotas.accepted(is_open, added or self._completion(gaps, cost, money))
            if not added:
                return is_open
            is_open[added] = True

    def completed(self, is_open: Flags) -> Flags:
        """Returns the plan filled up, and then changed as little as it takes to meet the quotas."""
        is_open = self.filled(is_open)
        return is_open if self.quotas.allows(is_open) else self.filled(self.trimmed(is_open, -self.cost))

    def _completion(self, gaps: PlanCoverage, cost: Floats, money: float) -> list[int]:
        """Returns several stations that together cover one more trip."""
        worth = np.where(gaps.covered, 0, self.moves.weight)
        empty = self.moves.shortfall(gaps)
        trips = np.append(np.argsort(-worth)[:HEAVY_TRIPS], np.argsort(np.where(worth > 0, empty, np.inf))[:3])
        options = [(worth[trip], self.moves.completion(gaps, trip, cost)) for trip in trips if worth[trip] > 0]
        ratios = [
            (gain / max(cost[sites].sum(), 1e-30), sites)
            for gain, sites in options
            if sites and cost[sites].sum() <= money
        ]
        return max(ratios)[1] if ratios else []

    def trimmed(self, is_open: Flags, liking: Floats, kept: Flags | None = None) -> Flags:
        """Returns the plan fitted to the quotas, with the least missed stations dropped until the budget holds.

        `liking` settles ties, and the `kept` stations go last. Under quotas this can fail, which `enter` notices.
        """
        is_open = is_open.copy() if self.quotas.allows(is_open) else self._within_quotas(is_open, liking, kept)
        while self.money_left(is_open) < 0:
            stations = np.flatnonzero(is_open & (self.cost > 0))
            loss = self.moves.losses(self.moves.gaps(is_open))[stations] / self.cost[stations]
            last_resort = np.zeros(len(stations)) if kept is None else kept[stations]
            order = stations[np.lexsort((liking[stations], loss, last_resort))]
            if not len(order := self.quotas.droppable(is_open, order)):
                break
            excess = int(np.searchsorted(np.cumsum(self.cost[order]), -self.money_left(is_open)))
            is_open[order[: 1 + excess // (BATCHES if self.context.running else 1)]] = False
        return is_open

    def _within_quotas(self, is_open: Flags, liking: Floats, kept: Flags | None) -> Flags:
        """Returns the plan without the least missed of the stations that are in each other's way, and with the most
        useful sites for the floors that are then not met.
        """
        stations, losses = np.flatnonzero(is_open), self.moves.losses(self.moves.gaps(is_open))
        last_resort = np.zeros(len(stations)) if kept is None else kept[stations]
        order = stations[np.lexsort((liking[stations], losses[stations], last_resort))[::-1]]
        is_open = flags_at(np.array(self.quotas.accepted(is_open & False, order), dtype=np.int64), len(is_open))
        if self.quotas.allows(is_open):
            return is_open
        rank = np.argsort(np.lexsort((self._traffic, liking, self.moves.gains(self.moves.gaps(is_open)))))
        return self.quotas.with_floors_met(is_open, self.cost, rank.astype(float))

    @cached_property
    def _traffic(self) -> Floats:
        return self.windows.traffic()

    def descend(self, is_open: Flags) -> tuple[Flags, float]:
        """Make the best swap until none helps."""
        is_open = self.completed(is_open)
        if self.quotas and not self.conditions.allows(is_open):
            return is_open, -1.0
        gaps = self.moves.gaps(is_open)
        while self.context.running and 0 < is_open.sum() * len(is_open) <= SWAP_CELLS:
            stations = np.flatnonzero(is_open)
            change = self.moves.swaps(gaps, is_open)
            change[is_open | (self.cost > self.cost[stations, None] + self.money_left(is_open))] = 0
            if self.quotas:
                change *= self.quotas.swaps_allowed(is_open)
            leaves, arrives = np.unravel_index(change.argmax(), change.shape)
            if change[leaves, arrives] <= 1e-12 * gaps.value:
                break
            moved = is_open.copy()
            moved[[stations[leaves], arrives]] = False, True
            if len(stations) > MANY_STATIONS:
                moved = self._swapped_at_once(is_open, change, gaps.value, moved)
            moved = self.filled(moved)
            after = self.moves.gaps(moved)
            if after.value <= gaps.value:
                break
            is_open, gaps = moved, after
        return is_open, self.enter(is_open)

    def _swapped_at_once(self, is_open: Flags, change: Floats, value: float, otherwise: Flags) -> Flags:
        """Returns the plan after the best swap of many stations, since in a large plan few of them interfere."""
        best_site, won = change.argmax(axis=1), change.max(axis=1)
        rows = np.argsort(-won)[: np.count_nonzero(won > 0)]
        rows = rows[np.sort(np.unique(best_site[rows], return_index=True)[1])]
        while len(rows) > 1:
            moved = is_open.copy()
            moved[np.flatnonzero(is_open)[rows]], moved[best_site[rows]] = False, True
            if self.conditions.allows(moved) and self.moves.gaps(moved).value > value + won[rows].sum() / 2:
                return moved
            rows = rows[: len(rows) // 2]
        return otherwise

    def round(self, x: Floats, least: float) -> tuple[Flags, float]:
        """Open every site with at least this much in a fractional plan, then drop: chains of stations stay whole."""
        return self.descend(self.trimmed(x >= least, x))

    def wander(self, x: Floats, kicks: int, dice: np.random.Generator) -> None:
        """Shake the plan and descend again, `kicks` times. The fractional plan x says which sites deserve a try."""
        current = self.best()
        for _ in range(kicks):
            if self.subproblem.settled or not self.context.running:
                return
            plan, value = self.descend(self.kicked(current, x, dice))
            best = self.subproblem.value
            if value >= best - DRIFT * dice.random() * min(best, 2 * (self.windows.total_weight - best)):
                current = plan

    def kicked(self, is_open: Flags, x: Floats, dice: np.random.Generator) -> Flags:
        kind, size = dice.random(), int(dice.integers(1, 6))
        chosen = np.zeros(len(is_open), dtype=bool)
        if kind < 0.25 and is_open.any():  # close some stations, and spend their cost elsewhere
            chosen[dice.choice(np.flatnonzero(is_open), size)] = True
            return self.filled(is_open & ~chosen, barred=chosen)
        if kind < 0.5:  # open all that some uncovered trip needs
            gaps = self.moves.gaps(is_open)
            worth = np.where(gaps.covered, 0, self.moves.weight)
            if worth.any():
                trip = int(dice.choice(len(worth), p=worth / worth.sum()))
                chosen[self.moves.completion(gaps, trip, self.cost - x * self.cost.mean())] = True
        else:  # open sites that the fractional plan favours
            appeal = np.where(is_open, 0, x) + 0.05 * x.mean() + 1e-12
            chosen[dice.choice(len(x), size if kind < 0.9 else 4 * size, p=appeal / appeal.sum())] = True
        return self.trimmed(is_open | chosen, dice.random(len(x)), kept=chosen if kind < 0.9 else None)
