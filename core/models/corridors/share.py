"""The fewest or cheapest stations with which a share of the corridors lies between two stations."""

from __future__ import annotations

import time
from dataclasses import replace

import numpy as np

from ...base.messages import SitingError, figure, figure_at_most
from ...base.progress import Progress
from ...base.ragged import Flags, Floats, flags_at
from ...solving.best_known import Verdict
from ...solving.program import Limits
from ...solving.quotas import Quotas
from ..setcover.first_plan import NoFirstPlan
from .compliance import Compliance, check_spacing
from .stretches import CorridorTrips

ROUNDING = 1e-9  # of the whole length
MOST_BUDGETS = 30


def reach_share(
    today: Compliance,
    offered: Flags,
    cost: Floats | None,
    quotas: Quotas,
    target: float,
    limits: Limits,
    progress: Progress,
) -> tuple[Flags, Verdict]:
    """Returns the `offered` sites that raise BETWEEN_PERCENT to `target`: the fewest, or with a `cost` the cheapest.

    The model also counts a stretch from a station back to itself, as on a short ring, which the law does not. So its
    bound is a true one, and a plan whose replay falls short is searched again for a higher goal.
    """
    study, deadline = today.study, time.monotonic() + limits.seconds

    def shortfall(new: Flags) -> float:
        return target - check_spacing(study, today.is_open | new, progress).overall[2]

    if target - today.overall[2] <= 100 * ROUNDING and not quotas:
        return offered & False, Verdict(0.0, 0.0, limits.gap)
    if (missing := shortfall(offered)) > 100 * ROUNDING:
        raise SitingError(
            "TARGET_PERCENT is {target}, but even with every site open only {most}% lies between two stations.",
            "Lower TARGET_PERCENT to that. You can also add CANDIDATES, or set SITE_SPACING.",
            target=figure(target),
            most=figure_at_most(target - missing),
        )
    trips = CorridorTrips.of(today, offered, np.ones(study.network.graph.ends.size), progress, between=True).under(
        quotas
    )
    goal, most, bounds = (target / 100 - ROUNDING) * trips.total, trips.worth(offered) - ROUNDING * trips.total, []
    while True:
        new, bound = _least_for(trips, min(goal, most), cost, limits, progress)
        bounds.append(bound)
        if (missing := shortfall(new)) <= 100 * ROUNDING or goal >= most:
            break
        goal = trips.worth(new) + missing / 100 * trips.total
        limits = replace(limits, seconds=max(deadline - time.monotonic(), 0.1))
    new = new if missing <= 100 * ROUNDING else offered
    return new, Verdict(float(new.sum() if cost is None else cost[new].sum()), bounds[0], limits.gap)


def _least_for(
    trips: CorridorTrips, goal: float, cost: Floats | None, limits: Limits, progress: Progress
) -> tuple[Flags, float]:
    """Returns a plan that reaches the goal, and a bound on its count or cost. Costs are found by halving a budget."""
    if cost is None:
        new, verdict = trips.fewest_for(goal, limits, progress)
        return new, verdict.bound
    deadline, each = time.monotonic() + limits.seconds, replace(limits, seconds=limits.seconds / 6, gap=0.0)
    new, verdict = trips.fewest_for(goal, each, progress)
    usable = flags_at(trips.trips.routes.site, len(cost) + 1) | trips.quotas.sites_of(trips.quotas.low > 0)
    prices = np.sort(cost[(usable & ~trips.trips.existing)[:-1]])
    bound = too_little = float(prices[: int(verdict.bound)].sum())
    for attempt in range(MOST_BUDGETS):
        best = float(cost[new].sum())
        if best - too_little <= max(limits.gap / 100, 1e-6) * best or time.monotonic() > deadline:
            break
        # Every other budget is just under the best plan's cost, which proves that plan if it buys too little.
        budget = best * (1 - max(limits.gap / 101, 1e-6)) if attempt % 2 else (too_little + best) / 2
        try:
            plan, bought = trips.most_within(cost, budget, each, progress)
        except NoFirstPlan as failure:  # the floors alone cost more
            too_little, bound = budget, budget if failure.is_proven else bound
            continue
        if bought.objective >= goal:
            new = plan
        else:
            too_little, bound = budget, budget if bought.bound < goal else bound
    return new, min(bound, float(cost[new].sum()))
