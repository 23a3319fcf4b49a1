"""A linear or integer program in the form that every solver takes, and what comes back."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

from ..base.libraries import sparse, sparse_rows
from ..base.ragged import Flags, Floats

FEASIBLE = 1e-5


class Solver(IntEnum):
    HIGHS = 0
    CBC = 1
    GUROBI = 2
    CPLEX = 3
    SCIP = 4

    @property
    def title(self) -> str:
        return ("HiGHS", "CBC", "Gurobi", "CPLEX", "SCIP")[self]


@dataclass(frozen=True)
class Limits:
    """The limits of a search. `seconds` for the whole optimisation; the `gap` in percent at which a plan counts as
    optimal.
    """

    seconds: float = 60.0
    gap: float = 0.01
    solver: int = Solver.HIGHS
    seed: int = 0


@dataclass(frozen=True)
class Program:
    """A linear or integer program.

    Maximise gain · x where row_low ≤ matrix · x ≤ row_high and low ≤ x ≤ high, with x whole where `integer`.

    Every program built here has a solution, so a solver that says otherwise has failed.
    """

    gain: Floats
    matrix: Any
    row_low: Floats
    row_high: Floats
    low: Floats
    high: Floats
    integer: Flags

    def allows(self, x: Floats) -> bool:
        if x.shape != self.gain.shape or not np.isfinite(x).all():
            return False
        activity, slack = self.matrix @ x, FEASIBLE * (1 + abs(self.matrix) @ np.abs(x))
        return bool(
            ((activity >= self.row_low - slack) & (activity <= self.row_high + slack)).all()
            and ((x >= self.low - FEASIBLE) & (x <= self.high + FEASIBLE)).all()
            and (np.abs(x - np.round(x))[self.integer] <= 10 * FEASIBLE).all()
        )


@dataclass(frozen=True)
class Answer:
    """The best `x` found, if any, and a proven upper `bound`. A solved linear program also has row `duals`."""

    x: Floats | None = None
    bound: float = np.inf
    duals: Floats | None = None


class SolverFault(Exception):
    """The solver crashed, or its answer cannot be right."""


class Builder:
    """Collects blocks of variables and rows into a Program."""

    def __init__(self) -> None:
        self._columns: list[list[Floats]] = []
        self._rows: list[tuple[dict[int, Any], Floats, Floats]] = []

    def variables(self, count: int, gain: Any = 0.0, low: Any = 0.0, high: Any = 1.0, integer: Any = False) -> int:
        """Add a block of variables, and return the key by which rows name it. Blocks appear in x in this order."""
        self._columns.append([np.broadcast_to(value, count).astype(float) for value in (gain, low, high, integer)])
        return len(self._columns) - 1

    def rows(self, terms: dict[int, Any], low: Any = -np.inf, high: Any = np.inf) -> None:
        """Add rows: low ≤ the sum of each matrix times its block of variables ≤ high."""
        terms = {block: sparse_rows(matrix) for block, matrix in terms.items()}
        count = next(iter(terms.values())).shape[0]
        self._rows.append((terms, np.broadcast_to(low, count), np.broadcast_to(high, count)))

    def program(self) -> Program:
        gain, low, high, integer = (np.concatenate(values) for values in zip(*self._columns))
        widths = [len(block[0]) for block in self._columns]
        grid = [
            [terms.get(block, sparse_rows((len(bound), width))) for block, width in enumerate(widths)]
            for terms, bound, _ in self._rows
        ]
        row_low, row_high = (np.concatenate([row[side] for row in self._rows]).astype(float) for side in (1, 2))
        matrix = sparse.vstack([sparse.hstack(row, format="csr") for row in grid], format="csr")
        matrix.sum_duplicates()  # a route may pass a site twice, and HiGHS refuses a repeated entry
        return Program(gain, matrix, row_low, row_high, low, high, integer > 0)


def whole_bound(bound: float) -> int:
    """Returns a lower bound on a count, rounded up unless only the solver's tolerances put it above a whole number."""
    return max(math.ceil(bound - 1e-6), 0)


def picks(columns: Any, width: int, value: Any = 1.0) -> Any:
    """Returns a matrix whose row i has one entry, in `columns[i]`."""
    count = len(columns)
    values = np.broadcast_to(value, count).astype(float)
    return sparse_rows((values, columns, np.arange(count + 1)), shape=(count, width))
