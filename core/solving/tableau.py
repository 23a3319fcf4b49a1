"""A small dense dual simplex method (Lemke 1954) that can be resumed after rows are added or bounds are lowered.

SciPy's HiGHS starts every solve from nothing, which is too slow for a search over thousands of nearly equal
programs. Nothing rests on this code's accuracy: `proof` turns any duals into a valid bound.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.libraries import blas
from ..base.ragged import Floats, Ints, flags_at

INFEASIBLE = 1e-8
SMALLEST_PIVOT = 1e-7
PRICE_SLACK = 1e-10
SHORTLIST = 12  # the worst lines, of which the steepest is mended first
LONG_STEP = 1e6  # along a ray of duals that shows the program to have no solution


@dataclass(frozen=True)
class Basis:
    """The `rows` (≤ `limits`) that are tight, and as many `basic` variables: enough to resume from."""

    rows: Floats
    limits: Floats
    basic: Ints


class Tableau:
    """The simplex tableau of one linear program. Maximise gain · v where rows · v ≤ limits and 0 ≤ v ≤ high.

    Variable j < len(gain) is v[j]; variable len(gain) + i is the slack of row i. Raising the free variable of
    column c by one lowers the basic variable of line r by table[r, c], and raises the objective by profit[c].
    """

    def __init__(self, gain: Floats, high: Floats, basis: Basis | None = None) -> None:
        size = len(gain)
        basis = basis or Basis(np.zeros((0, size)), np.zeros(0), np.zeros(0, dtype=np.int64))
        self._gain, self._high, self._subtract = gain, high, blas.dger
        self._rows, self._limits, self._basic = basis.rows, basis.limits, basis.basic.copy()
        free = np.flatnonzero(~flags_at(basis.basic, size) & (high > 0))
        inverse = np.linalg.inv(self._rows[:, basis.basic]) if len(basis.basic) else np.zeros((0, 0))
        self._free = np.append(free, size + np.arange(len(basis.basic)))
        self._table = np.hstack([inverse @ self._rows[:, free], inverse])
        self._profit = np.append(gain[free], np.zeros(len(basis.basic))) - gain[basis.basic] @ self._table
        self._free_high = np.append(high[free], np.full(len(basis.basic), np.inf))
        self._basic_high = high[basis.basic]
        self._way = np.where((self._profit > 0) & (self._free < size), -1.0, 1.0)  # -1: at its upper bound
        raised = self._way < 0
        self._value = inverse @ basis.limits - self._table[:, raised] @ self._free_high[raised]

    def solution(self) -> Floats:
        values = np.zeros(len(self._gain) + len(self._limits))
        values[self._basic] = self._value
        values[self._free[self._way < 0]] = self._free_high[self._way < 0]
        return values[: len(self._gain)]

    def add(self, rows: Floats, limits: Floats) -> None:
        """Add constraints; `optimise` then mends those that the solution breaks."""
        size = len(self._gain)
        is_variable, structural = self._basic < size, self._free < size
        lines = -rows[:, self._basic[is_variable]] @ self._table[is_variable]
        lines[:, structural] += rows[:, self._free[structural]]
        self._value = np.append(self._value, limits - rows @ self.solution())
        self._table = np.vstack([self._table, lines])
        self._basic = np.append(self._basic, size + len(self._limits) + np.arange(len(limits)))
        self._basic_high = np.append(self._basic_high, np.full(len(limits), np.inf))
        self._rows, self._limits = np.vstack([self._rows, rows]), np.append(self._limits, limits)

    def basis(self) -> Basis:
        size = len(self._gain)
        tight = self._free[self._free >= size] - size
        return Basis(self._rows[tight], self._limits[tight], self._basic[self._basic < size])

    def optimise(self, pivots: int) -> None:
        for _ in range(pivots):
            excess = np.maximum(-self._value, self._value - self._basic_high)
            wrong = np.flatnonzero(excess > INFEASIBLE)
            if not len(wrong):
                return
            if len(wrong) > SHORTLIST:
                wrong = wrong[np.argpartition(excess[wrong], -SHORTLIST)[-SHORTLIST:]]
            lines = self._table[wrong]
            line = wrong[np.argmax(excess[wrong] ** 2 / (np.einsum("ij,ij->i", lines, lines) + 1))]
            sign = 1.0 if self._value[line] > 0 else -1.0
            pull = sign * self._way * self._table[line]
            helps = np.flatnonzero((pull > SMALLEST_PIVOT) & (self._free_high > 0))
            if not len(helps):
                self._profit += LONG_STEP * sign * self._table[line]
                return
            pull, cost = pull[helps], np.maximum(-self._way[helps] * self._profit[helps], 0)
            cheapest = cost <= pull * ((cost + PRICE_SLACK) / pull).min()
            self._pivot(line, helps[np.argmax(pull * cheapest)], sign, excess[line])

    def _pivot(self, line: int, column: int, sign: float, excess: float) -> None:
        table = self._table
        pivot, down = table[line, column], table[:, column].copy()
        step = sign * excess / pivot
        self._value -= step * down
        self._value[line] = step + (self._free_high[column] if self._way[column] < 0 else 0.0)
        across = table[line] / pivot
        across[column] = 1 / pivot
        table[:, column] = 0
        self._table = table = self._subtract(-1.0, across, down, a=table.T, overwrite_a=True).T
        table[line] = across
        profit, self._profit[column] = self._profit[column], 0.0
        self._profit -= profit * across
        self._way[column] = -sign
        self._basic[line], self._free[column] = self._free[column], self._basic[line]
        self._basic_high[line], self._free_high[column] = self._free_high[column], self._basic_high[line]

    def proof(self) -> tuple[float, Floats]:
        """Returns an upper bound worked out afresh from the rows and their duals, and each variable's profit at
        them."""
        slack = self._free >= len(self._gain)
        tight, price = self._free[slack] - len(self._gain), np.maximum(-self._profit[slack], 0)
        profit = self._gain - price @ self._rows[tight]
        return float(price @ self._limits[tight] + np.maximum(profit, 0) @ self._high), profit
