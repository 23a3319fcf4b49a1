"""The cheapest sites that meet quotas, and with them cover some rows. Unlike a plain cover, this may not exist."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...base.ragged import Flags, Floats
from ...solving.context import Bound, Incumbent, SearchContext
from ...solving.program import Builder
from ...solving.quotas import Quotas


def cheapest_allowed(context: SearchContext, cover: Any, cost: Floats, quotas: Quotas) -> tuple[Flags | None, float]:
    """Returns the cheapest plan found that has a site in each row of `cover` and meets the quotas, and a bound on the
    cost of any. The bound is infinite if it is proven that there is none.
    """
    unit, quotas, bound = max(float(cost.sum()) / max(len(cost), 1), 1e-300), quotas.spelt_out(), 0.0
    everything = float(cost.sum()) / unit
    while context.running:
        build = Builder()
        x = build.variables(len(cost), gain=-cost / unit, integer=True)
        waived = quotas.constrain(build, x, 2 * everything + 2)
        build.rows({x: cover, waived: np.ones((cover.shape[0], 1))}, low=1)
        answer = context.solve(build.program(), min(0.9 * context.limits.gap / 100, 0.1))
        if answer.x is None:
            break
        if -answer.bound > everything + 0.5:
            return None, np.inf
        chosen, bound = answer.x[: len(cost)] > 0.5, max(bound, -answer.bound * unit)
        if answer.x[-1] > 0.5:
            break
        if quotas.allows(chosen):
            return chosen, min(bound, float(cost[chosen].sum()))
        quotas = quotas.with_cuts(chosen.astype(float))
    return None, bound


def cheapest_start(context: SearchContext, cost: Floats, quotas: Quotas) -> None:
    """Posts the cheapest plan that meets the quotas. Until one is found, the objective is infinite."""
    context.post(Incumbent(np.zeros(0, dtype=np.int64), np.inf))
    sites = np.flatnonzero(quotas.reserves(cost, np.zeros(len(cost))))
    fewer = quotas.on(sites)
    chosen, bound = cheapest_allowed(context, fewer.matrix[:0], cost[sites], fewer)
    if chosen is not None:
        context.post(Incumbent(sites[chosen], float(cost[sites][chosen].sum())))
    context.post(Bound(bound))
