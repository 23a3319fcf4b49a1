"""The primal-dual hybrid gradient method (Chambolle and Pock 2011), with Halpern's restarts (Lu and Yang 2024).

It solves a large sparse linear program roughly, and goes on from where it was when rows are added or limits change.
Nothing rests on its accuracy: any duals give a valid bound.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.libraries import sparse
from ..base.ragged import Floats

STEPS = 100  # between two restarts


@dataclass(frozen=True)
class ConstraintRows:
    """Constraints of the form matrix · v ≤ limits.

    `worth` guesses the size of each row's dual, which sets the size of its steps.
    """

    matrix: Any
    limits: Floats
    worth: Floats


def stacked(parts: list[ConstraintRows]) -> ConstraintRows:
    limits, worth = zip(*((part.limits, part.worth) for part in parts))
    matrix = sparse.vstack([part.matrix for part in parts], format="csr")
    return ConstraintRows(matrix, np.concatenate(limits), np.concatenate(worth))


class PrimalDual:
    """The primal-dual solver of one linear program.

    Maximise gain · v where 0 ≤ v ≤ 1, within the first `rows` and the cuts added since.
    """

    def __init__(self, gain: Floats, rows: ConstraintRows) -> None:
        self._gain, self.rows, self._lasting = gain, rows, len(rows.limits)
        self.solution, self.duals = np.zeros(len(gain)), np.zeros(len(rows.limits))

    def cut(self, cuts: list[ConstraintRows]) -> None:
        """Add these, and drop the earlier cuts that are slack."""
        rows, kept = self.rows, np.flatnonzero((np.arange(len(self.duals)) < self._lasting) | (self.duals > 0))
        self.rows = stacked([ConstraintRows(rows.matrix[kept], rows.limits[kept], rows.worth[kept]), *cuts])
        self.duals = np.append(self.duals[kept], np.zeros(len(self.rows.limits) - len(kept)))

    def advance(self) -> None:
        """Take the steps up to the next restart."""
        matrix, limits, size = self.rows.matrix, self.rows.limits, abs(self.rows.matrix)
        back, worth = matrix.T, np.maximum(self.rows.worth, self.duals)
        primal_step = 1 / (size.T @ worth + 1e-12)
        dual_step = worth / (size @ np.ones(len(self._gain)) + 1e-12)
        first_v, first_duals = v, duals = self.solution, self.duals
        for step in range(STEPS):
            self.solution = np.clip(v + primal_step * (self._gain - back @ duals), 0, 1)
            reflected = 2 * self.solution - v
            self.duals = np.maximum(duals + dual_step * (matrix @ reflected - limits), 0)
            anchor = 1 / (step + 2)
            v = (1 - anchor) * reflected + anchor * first_v
            duals = (1 - anchor) * (2 * self.duals - duals) + anchor * first_duals
