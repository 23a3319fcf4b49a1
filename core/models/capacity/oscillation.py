"""Simulated annealing over whole poles with strategic oscillation (Glover and Hao 2011) about the budget.

The search maximises  served weight - pole price · poles.  The pole price rises while the plan is over its budget and
falls while it is under, so a move need not find its poles elsewhere and stays local. Moves are judged by the smoothed
dual, and only a plan that promises to be the best is served exactly.
"""

from __future__ import annotations

from collections import Counter
from typing import Protocol

import numpy as np

from ...base.ragged import Floats
from .column_generation import Service, serve
from .moves import RandomMoves
from .sizing import PoleLayout, Sizing
from .smoothing import Estimate, SmoothedDual

POLE_MOVES = 0.25  # the share of the moves that leave the stations where they are
RESIZED = 5  # stations around a change
ROUNDING_NOISE = 0.3
AVERSION = 2.0
PRICE_STEP, PULL = 0.001, 0.01  # of the pole price, for each pole beside the budget
PRECISION = 5e-4  # of the weight of a station


class BestPlanHolder(Protocol):
    """The object that keeps the best plan and the budget."""

    sizing: Sizing
    moves: RandomMoves
    best: Service
    budget: float
    liking: Floats

    def move_to(self, service: Service | None) -> None: ...


class Oscillation:
    """The strategic oscillation search. It starts from the annealer's best plan, and hands it each better one."""

    def __init__(self, annealer: BestPlanHolder) -> None:
        self._annealer, self._sizing, self._moves, start = annealer, annealer.sizing, annealer.moves, annealer.best
        poles, self._built = start.layout.poles * 1.0, float(annealer.sizing.built.sum())
        mean = max(start.value, 1e-3 * float(self._sizing.weight.sum())) / max(poles.sum(), 1)
        self._pole_price = max(float(start.price @ poles) / max(poles.sum(), 1), 0.3 * mean)
        self._prices = 1e-3 * self._pole_price, 10 * max(self._pole_price, mean)
        self._dual = SmoothedDual(
            self._sizing, self._pole_price, PRECISION * mean * max(poles.sum(), 1) / max((poles > 0).sum(), 1)
        )
        self._dual.change(poles > 0)
        self._current = self._dual.solve(poles, start.price, -np.inf) or Estimate(start.value, start.price, poles)
        self._excess = 0.0  # of an estimate over the truth
        self._failures: Counter[bytes] = Counter()

    def step(self, loss: float) -> None:
        """Try one move, and take it if it loses no more than this."""
        current, dice = self._current, self._moves.dice
        over = np.clip(self._over(current.poles), -3, 3)
        self._pole_price = float(np.clip(self._pole_price * np.exp(PRICE_STEP * over), *self._prices))
        needed = current.value - self._charge(current.poles) - loss
        tried = self._pole_moved(needed) if dice.random() < POLE_MOVES else self._station_moved(needed)
        if tried is None or tried.value - self._charge(tried.poles) < needed:
            self._dual.undo()
            return
        self._current = tried
        best = self._annealer.best
        if self._over(tried.poles) <= 0 and tried.value > best.value + self._excess:
            layout = PoleLayout(tried.poles.astype(np.int64), self._sizing.unchanged.kind)
            self._annealer.move_to(exact := serve(self._sizing, layout))
            self._excess = 0.7 * (tried.value - exact.value)

    def _over(self, poles: Floats) -> float:
        return float(poles.sum()) - self._built - self._annealer.budget

    def _charge(self, poles: Floats) -> float:
        over = self._over(poles)
        return self._pole_price * (over + PULL * over**2)

    def _pole_moved(self, needed: float) -> Estimate | None:
        """Returns the estimate after a pole is added where the price is high, or taken where it is low, or both
        nearby."""
        moves, poles, price = self._moves, self._current.poles.copy(), self._current.price
        pressure, choice = (price / self._pole_price + 0.3) ** 4, moves.dice.random()
        taker = moves.pick((poles > 0) * (poles < self._sizing.most) * pressure) if choice < 0.8 else None
        appeal = (poles > np.maximum(self._sizing.built, 1)) / pressure
        if taker is not None:
            poles[taker] += 1
            appeal *= moves.around(taker) * (choice < 0.6)
            appeal[taker] = 0
        if (giver := moves.pick(appeal)) is not None:
            poles[giver] -= 1
        self._dual.change(poles > 0)
        if taker is None and giver is None:
            return None
        return self._dual.solve(poles, price, needed + self._charge(poles))

    def _station_moved(self, needed: float) -> Estimate | None:
        """Returns the estimate after a station has moved.

        The stations around it are sized in fractions, which are then rounded.
        """
        sizing, moves, current = self._sizing, self._moves, self._current
        layout, was_open = PoleLayout(current.poles, sizing.unchanged.kind), current.poles > 0
        for _ in range(20):  # a move that has often failed is seldom tried
            is_open, like, price = moves.neighbour(layout, current.price, self._annealer.liking)
            changed = np.flatnonzero(is_open != was_open)
            name = np.where(is_open[changed], changed, ~changed).tobytes()
            if len(changed) and moves.dice.random() * (1 + AVERSION * self._failures[name]) < 1:
                break
        self._dual.change(is_open)
        if not len(changed):
            return None
        poles = np.clip(np.where(like.poles > 0, like.poles, min(current.poles.max(), 2)), 1, sizing.most) * is_open
        sites = np.flatnonzero(is_open)
        near = sum(moves.around(site)[sites] for site in changed) * np.exp(0.5 * moves.dice.standard_normal(len(sites)))
        free = sites[np.argsort(-near - 1e9 * ~was_open[sites])[:RESIZED]]
        fluid = self._dual.solve(poles, price, needed + self._pole_price * self._over(poles), free, self._pole_price)
        self._failures[name] = (self._failures[name] + 1) * (fluid is None)
        if fluid is None:
            return None
        noise = ROUNDING_NOISE * moves.dice.uniform(-1, 1, len(free))
        poles[free] = np.round(fluid.poles[free] + noise)
        return self._dual.solve(poles, fluid.price, needed + self._charge(poles))
