"""The best fractional plan for a linear objective under conditions, by column and cut generation."""

from __future__ import annotations

import numpy as np

from ..base.ragged import Floats, flags_at
from . import highs
from .conditions import Conditions
from .program import Builder

ROUNDS = 6  # for each objective; what they find serves the next one too
NEW_COLUMNS = 300
SECONDS = 60.0  # for one linear program, which normally takes a fraction of one


class FractionalPlans:
    """Finds the best fractional plan for one objective after another. A site of infinite cost is never used."""

    def __init__(self, conditions: Conditions) -> None:
        self._conditions, self._quotas = conditions, conditions.quotas
        self._usable = np.isfinite(conditions.cost)
        self._columns = flags_at(conditions.quotas.start, len(conditions.cost))

    def best(self, values: Floats) -> tuple[Floats, float, Floats]:
        """Returns the plan, and the objective with the quotas priced in: a constant, and a value for each site.

        No plan that meets the quotas is worth less by those than by `values`, so their best buy is a true bound.
        """
        conditions = self._conditions
        x, constant, priced = conditions.best_fraction(values)[0], 0.0, values
        if not self._quotas:
            return x, constant, priced
        bound, profit = float(values @ x), values
        for turn in range(ROUNDS):
            worth = np.where(self._columns, 0, profit) / conditions.cost
            entering = np.argsort(-worth, kind="stable")[
                : min(NEW_COLUMNS, np.count_nonzero(worth > 1e-9 * abs(bound)))
            ]
            quotas = self._quotas.with_cuts(x)
            if turn and not len(entering) and quotas is self._quotas:
                break
            self._columns[entering], self._quotas = True, quotas
            if (solved := self._solved(values)) is None:
                break
            (x, margin, multipliers), (matrix, limits) = solved, quotas.rows
            charged = (values - matrix.T @ multipliers) * self._usable
            profit = charged - margin * np.where(self._usable, conditions.cost, 0)
            if (proven := float(multipliers @ limits + charged @ conditions.best_fraction(charged)[0])) < bound:
                bound, constant, priced = proven, float(multipliers @ limits), charged
        return x, constant, priced

    def _solved(self, values: Floats) -> tuple[Floats, float, Floats] | None:
        """Returns the best plan on the columns so far, with the duals of the budget and of the quotas."""
        columns, (matrix, limits) = np.flatnonzero(self._columns), self._quotas.rows
        if not len(columns):
            return None
        cost = self._conditions.cost[columns]
        scale, unit, build = max(float(values[columns].max()), 1e-30), max(float(cost.mean()), 1e-30), Builder()
        x = build.variables(len(columns), gain=values[columns] / scale)
        build.rows({x: cost[None] / unit}, high=self._conditions.limit / unit)
        build.rows({x: matrix[:, columns]}, high=limits)
        answer = highs.solve_linear(build.program(), SECONDS)
        if answer.x is None or answer.duals is None:
            return None
        plan = np.zeros(len(values))
        plan[columns] = np.clip(answer.x, 0, 1)
        return plan, answer.duals[0] * scale / unit, answer.duals[1:] * scale
