"""The conditions that a plan must meet, as every search takes them: a budget, and quotas."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..base.ragged import Flags, Floats, Ints, flags_at
from .quotas import NO_QUOTAS, Quotas


@dataclass(frozen=True)
class Conditions:
    """What a plan may build: sites whose `cost` adds up to at most `limit`, and that meet the `quotas`.

    A limit on the number of stations is a budget in which every site costs 1.
    """

    cost: Floats
    limit: float
    quotas: Quotas = NO_QUOTAS

    def on(self, sites: Ints) -> Conditions:
        """Returns the conditions for a model that has only these sites, numbered from 0."""
        return Conditions(self.cost[sites], self.limit, self.quotas.on(sites))

    def money_left(self, is_open: Flags) -> float:
        return self.limit - float(self.cost[is_open].sum())

    def allows(self, is_open: Flags) -> bool:
        return self.money_left(is_open) >= 0 and self.quotas.allows(is_open)

    def given(self, built: Ints) -> Conditions:
        """Returns the conditions for the other sites, once these are built."""
        is_built = flags_at(built, len(self.cost))
        return replace(self, limit=self.money_left(is_built), quotas=self.quotas.given(is_built))

    def best_fraction(self, values: Floats) -> tuple[Floats, float]:
        """Returns the most valuable plan within the budget if sites could be bought in part, quotas aside; and the
        value per cost at its margin.

        >>> Conditions(np.array([1.0, 2.0, 1.0]), 2.0).best_fraction(np.array([3.0, 4.0, -1.0]))[0].tolist()
        [1.0, 0.5, 0.0]
        """
        ratio, x = values / np.maximum(self.cost, 1e-30), np.zeros(len(values))
        order = np.argsort(-ratio, kind="stable")[: np.count_nonzero(ratio > 0)]
        whole = int(np.searchsorted(np.cumsum(self.cost[order]), self.limit, "right"))
        x[order[:whole]] = 1
        if whole == len(order):
            return x, 0.0
        x[order[whole]] = (self.limit - self.cost[order[:whole]].sum()) / max(self.cost[order[whole]], 1e-30)
        return x, float(ratio[order[whole]])
