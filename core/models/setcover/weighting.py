"""Row-weighting local search for set covers (Gao et al. 2015).

Each step swaps columns so as to lower the weight of the uncovered rows, and each row that stays uncovered grows
heavier.
"""

from __future__ import annotations

import numpy as np

from ...base.ragged import Flags
from ...solving.context import SearchContext
from .cover import SetCover


class _State:
    """The state of the row-weighting search.

    Per row: how many chosen columns hold it, and the sum of their numbers, which names the one if it is alone.
    """

    def __init__(self, cover: SetCover, chosen: Flags) -> None:
        self.cover, self.chosen = cover, np.flatnonzero(chosen)
        self.held = (cover.matrix @ chosen.astype(float)).astype(np.int64)
        self.holders = (cover.matrix @ (chosen * np.arange(cover.width)).astype(float)).astype(np.int64)
        self.weight = np.ones(len(self.held))
        self.loss = np.bincount(self.holders[self.held == 1], minlength=cover.width).astype(float)
        self.moved_at = np.zeros(cover.width)
        self.uncovered = np.flatnonzero(self.held == 0)
        self._size = np.diff(cover.matrix.indptr)

    def drop_cheapest(self, step: int, spared: int) -> int:
        """Drops the column whose loss is least.

        Of equally cheap columns, the one that has been left alone longest goes.
        """
        loss = self.loss[self.chosen] + self.moved_at[self.chosen] / (step + 1) + 1e15 * (self.chosen == spared)
        at = loss.argmin()
        column = int(self.chosen[at])
        self.chosen[at] = self.chosen[-1]
        self.chosen = self.chosen[:-1]
        rows = self.cover.rows_of(column)
        self.held[rows] = held = self.held[rows] - 1
        self.holders[rows] -= column
        alone = rows[held == 1]
        np.add.at(self.loss, self.holders[alone], self.weight[alone])
        self.uncovered = np.concatenate([self.uncovered, rows[held == 0]])
        self.moved_at[column] = step
        return column

    def add_best(self, step: int, spared: int, luck: float) -> int:
        """Adds the column that covers the most weight among those of one random uncovered row."""
        matrix, uncovered = self.cover.matrix, self.uncovered
        weights = np.repeat(self.weight[uncovered], self._size[uncovered])
        gain = np.bincount(self.cover.columns_of(uncovered), weights, self.cover.width)
        row = uncovered[int(luck * len(uncovered))]
        options = matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]]
        column = int(
            options[(gain[options] - self.moved_at[options] / (step + 1) - 1e15 * (options == spared)).argmax()]
        )
        rows = self.cover.rows_of(column)
        held = self.held[rows]
        shared = rows[held == 1]
        np.subtract.at(self.loss, self.holders[shared], self.weight[shared])
        self.held[rows] = held + 1
        self.holders[rows] += column
        self.loss[column], self.moved_at[column] = gain[column], step
        self.chosen = np.append(self.chosen, column)
        self.uncovered = uncovered[self.held[uncovered] == 0]
        return column


def improved(
    cover: SetCover, chosen: Flags, steps: int, least: int, dice: np.random.Generator, context: SearchContext
) -> Flags:
    """Returns the smallest cover met in `steps` swaps, starting from the cover `chosen`.

    It stops at `least` columns.
    """
    state, best, added = _State(cover, chosen), chosen, -1
    for step, luck in enumerate(dice.random(steps).tolist(), 1):
        while not len(state.uncovered):
            best = np.isin(np.arange(cover.width), state.chosen)
            if len(state.chosen) <= max(least, 1):
                return best
            state.drop_cheapest(step, -1)
        if step % 64 == 0 and not context.running:
            break
        added = state.add_best(step, state.drop_cheapest(step, added), luck)
        state.weight[state.uncovered] += 1
    return best
