"""A first plan that meets the conditions, or the reason why there is none."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...base.messages import SitingError, figure, figure_at_least
from ...base.progress import Progress
from ...solving.best_known import BestKnown
from ...solving.conditions import Conditions
from ...solving.program import Limits
from ...solving.quotas import Quotas
from ...solving.runner import is_tiny, run
from .quotas import cheapest_start


class NoFirstPlan(SitingError):
    """No plan meets the conditions."""

    is_proven = True


class NoFirstPlanInTime(NoFirstPlan):
    is_proven = False


def with_start(conditions: Conditions, limits: Limits, progress: Progress) -> Quotas:
    """Returns the quotas with a `start` that meets all the conditions, or refuses them.

    A greedy choice nearly always gives one. Where it does not, the solver looks for the cheapest.
    """
    quotas, cost = conditions.quotas, conditions.cost
    if not quotas:
        return quotas
    greedy = quotas.with_floors_met(quotas.forced, cost, np.zeros(len(cost)))
    if conditions.allows(greedy):
        return replace(quotas, start=np.flatnonzero(greedy))
    best_known = BestKnown(replace(limits, gap=0.0), progress, maximise=False, trivial=0.0, silent=True)
    priced = np.where(np.isfinite(cost), cost, 0.0)
    run(cheapest_start, (priced, quotas), best_known, is_tiny(len(cost)))
    found, bound = best_known.best(), best_known.bound()
    if np.isfinite(found.objective) and found.objective <= conditions.limit:
        return replace(quotas, start=found.plan)
    if np.isinf(bound):
        raise NoFirstPlan(
            "The conditions contradict each other: no choice of sites meets them all.",
            "Lower MIN_SEPARATION or the regions' least numbers, raise their limits or MAX_CHANGES, or offer more "
            "sites.",
        )
    if bound > conditions.limit * (1 + 1e-7):
        raise NoFirstPlan(
            "The conditions alone need at least {needed} stations or units of cost, and the plan may have {limit}.",
            "Raise STATIONS or BUDGET, or loosen the conditions.",
            needed=figure_at_least(round(bound, 6)),
            limit=figure(conditions.limit),
        )
    raise NoFirstPlanInTime(
        "No plan that meets the conditions was found in time. One may still exist.",
        "Raise TIME_LIMIT, or loosen the conditions.",
    )
