"""A series of questions of the form "most weight within this budget"."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...base.ragged import Floats, Ints
from ...solving.conditions import Conditions
from ...solving.context import Bound, Incumbent, SearchContext
from ...solving.quotas import NO_QUOTAS, Quotas
from .subproblem import Subproblem

ROUNDING = 1e-9  # costs such as 0.1 + 0.2 must fit a budget of 0.3


@dataclass(frozen=True)
class Budgets:
    """The conditions of each of several questions.

    Question k may spend `limit[k]` at the site costs in row `row[k]` of `costs`. All keep to the `quotas`, but of
    questions that are `phased`, only the last has to meet the floors.
    """

    costs: Floats
    row: Ints
    limit: Floats
    quotas: Quotas = NO_QUOTAS
    phased: bool = False

    @classmethod
    def of(cls, conditions: Conditions) -> Budgets:
        return cls(conditions.cost[None], np.zeros(1, dtype=np.int64), np.array([conditions.limit]), conditions.quotas)

    def conditions(self, key: int) -> Conditions:
        cost, limit = self.costs[self.row[key]], self.limit[key] * (1 + ROUNDING)
        if np.array_equal(cost, np.round(cost)):  # whole costs cannot use up a fraction, which tightens the bound
            step = max(int(np.gcd.reduce(cost.astype(np.int64))), 1)
            limit = limit // step * step
        is_early = self.phased and key < len(self.limit) - 1
        return Conditions(cost, limit, self.quotas.without_floors() if is_early else self.quotas)

    def subproblem(self, context: SearchContext, key: int, total: float) -> Subproblem:
        return Subproblem(
            self.conditions(key),
            context.limits.gap,
            total,
            lambda sites, value: context.post(Incumbent(sites, value, key=key)),
            lambda bound: context.post(Bound(bound, key)),
        )
