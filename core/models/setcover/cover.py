"""Set covering (Toregas et al. 1971): the fewest or cheapest columns such that every row holds one.

minimise  cost · x   such that   matrix · x >= 1,   x binary
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...base.ragged import Flags, Floats, Ints, flags_at, take_rows
from ...solving.context import SearchContext
from ...solving.program import Builder, Program, whole_bound

MOST_PAIRS = 3e8  # multiplications spent on finding rows or columns that hold others
MOST_SOLVED = 200_000  # entries; a larger relaxation is bounded by ascent instead
ASCENT_STEPS = 1500


class SetCover:
    """A set covering problem. `matrix` has a 1 where a column covers a row.

    In a reduced cover, `columns` are those of the original.
    """

    def __init__(self, matrix: Any, columns: Ints | None = None, original_width: int | None = None) -> None:
        matrix.sum_duplicates()
        matrix.data[:] = 1
        self.matrix, self.by_column = matrix, matrix.T.tocsr()
        self.width: int = matrix.shape[1]
        self.columns = np.arange(self.width) if columns is None else columns
        self._original_width = self.width if original_width is None else original_width
        self._reduced: SetCover | None = None

    def rows_of(self, column: int) -> Ints:
        return self.by_column.indices[self.by_column.indptr[column] : self.by_column.indptr[column + 1]]

    def columns_of(self, rows: Ints) -> Ints:
        return self.matrix.indices[take_rows(self.matrix.indptr, rows)[1]]

    def expanded(self, chosen: Flags) -> Flags:
        return flags_at(self.columns[chosen], self._original_width)

    def completed(self, chosen: Flags, cost: Floats | None = None) -> Flags:
        """Returns the cover with the most useful columns added until all rows are covered, and the needless ones then
        dropped.
        """
        chosen, held = chosen.copy(), self.matrix @ chosen.astype(float)
        gain = self.by_column @ (held == 0).astype(float)
        while gain.max(initial=0) > 0:
            column = int((gain if cost is None else gain / np.maximum(cost, 1e-30)).argmax())
            rows = self.rows_of(column)
            gain -= np.bincount(self.columns_of(rows[held[rows] == 0]), minlength=self.width)
            chosen[column] = True
            held[rows] += 1
        for column in sorted(np.flatnonzero(chosen), key=lambda column: len(self.rows_of(column))):
            if (held[self.rows_of(column)] > 1).all():
                chosen[column] = False
                held[self.rows_of(column)] -= 1
        return chosen

    def centred(self, chosen: Flags) -> Flags:
        """Returns an equally small cover with more to spare: each column gives way to the one that best backs up the
        others.
        """
        chosen, held = chosen.copy(), self.matrix @ chosen.astype(float)
        for column in np.flatnonzero(chosen):
            rows = self.rows_of(column)
            held[rows] -= 1
            alone = rows[held[rows] == 0]
            options = np.flatnonzero(np.bincount(self.columns_of(alone), minlength=self.width) == len(alone))
            if len(alone) and len(options) > 1:
                chosen[column] = False
                column = max(options, key=lambda option: (0.25 ** held[self.rows_of(option)]).sum())
                chosen[column] = True
            held[self.rows_of(column)] += 1
        return chosen

    def reduced(self) -> SetCover:
        """Returns the same problem without rows that hold another row, or columns that another column holds."""
        if self._reduced is None:
            matrix, columns = self.matrix, self.columns
            while True:
                shape = matrix.shape
                matrix = matrix[~_nested(matrix, drop_larger=True)]
                useful = ~_nested(matrix.T.tocsr(), drop_larger=False) & (column_counts(matrix) > 0)
                matrix, columns = matrix[:, useful], columns[useful]
                if sum(matrix.shape) >= 0.98 * sum(shape):
                    break
            self._reduced = SetCover(matrix, columns, self._original_width)
        return self._reduced

    def program(self, cost: Floats | float = 1.0) -> Program:
        build = Builder()
        build.rows({build.variables(self.width, gain=-cost, integer=True): -self.matrix}, high=-1)
        return build.program()

    def solved_exactly(self, context: SearchContext, known: int) -> tuple[Flags | None, int]:
        """Returns the solver's best cover, if it found one, and its bound. `known` is the size of some cover."""
        answer = context.solve(self.program())
        if answer.x is None:
            return None, 0
        believed = np.isfinite(answer.bound) and context.believes(answer.bound, -known)
        return answer.x > 0.5, whole_bound(-answer.bound) if believed else 0

    def lower_bound(self, context: SearchContext) -> int:
        """Returns a lower bound from prices on the rows: their sum, less what any column collects beyond its cost of
        1."""
        if not self.matrix.nnz:
            return 0
        prices = context.relax(self.program(), interior=True).duals if self.matrix.nnz <= MOST_SOLVED else None
        return whole_bound(self._ascent(context) if prices is None else self._worth(prices))

    def _worth(self, prices: Floats) -> float:
        return float(prices.sum() - np.maximum(self.by_column @ prices - 1, 0).sum())

    def _ascent(self, context: SearchContext) -> float:
        """Returns the bound of good prices, found by a primal-dual gradient method whose every step is two passes over
        the matrix.
        """
        per_row, per_column = np.diff(self.matrix.indptr), np.maximum(column_counts(self.matrix), 1)
        balance = 5 * math.sqrt(self.matrix.shape[0] / self.width)  # prices are much smaller than x
        x, prices, best = np.zeros(self.width), np.zeros(len(per_row)), 1.0
        for step in range(ASCENT_STEPS):
            moved = np.maximum(x + (self.by_column @ prices - 1) * balance / per_column, 0)
            prices = np.maximum(prices + (1 - self.matrix @ (2 * moved - x)) / (balance * per_row), 0)
            x = moved
            if step % 20 == 19:
                best = max(best, self._worth(prices))
                if not context.running:
                    break
        return best


def column_counts(matrix: Any) -> Ints:
    return np.bincount(matrix.indices, minlength=matrix.shape[1])


def _nested(matrix: Any, drop_larger: bool) -> Flags:
    """Flags one of each two rows of which one holds the other. Of equal rows it flags all but the first."""
    size, flagged = np.diff(matrix.indptr), np.zeros(matrix.shape[0], dtype=bool)
    if (column_counts(matrix).astype(float) ** 2).sum() > MOST_PAIRS:
        return flagged
    across = matrix.T.tocsr()
    for start in range(0, len(size), 1000):
        shared = (matrix[start : start + 1000] @ across).tocoo()
        inside = shared.data == size[shared.row + start]
        smaller, larger = shared.row[inside] + start, shared.col[inside]
        dropped, kept = (larger, smaller) if drop_larger else (smaller, larger)
        flagged[dropped[(size[smaller] < size[larger]) | (dropped > kept)]] = True
    return flagged
