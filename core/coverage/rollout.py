"""A roll-out: the stations to build in each of several years."""

from __future__ import annotations

import time
from dataclasses import dataclass, replace

import numpy as np

from ..base.messages import tr
from ..base.progress import Progress
from ..base.ragged import Floats, Ints
from ..planning.demand import Demand
from ..planning.plan import Plan, Verdict
from ..solving.best_known import BestKnown
from ..solving.program import Limits
from ..solving.runner import run
from .max_coverage import Budgets
from .models import Result, most_within, trips_of
from .multi_period import Phases, phased_coverage

ALONE = 0.55  # of the time limit, for the years by themselves: they give the bound


@dataclass(frozen=True)
class Schedule:
    """Per phase: its `year`, what it may `spend`, and its `traffic` as a share of the flows."""

    year: Ints
    spend: Floats
    traffic: Floats


@dataclass(frozen=True)
class Rollout:
    """Per phase: the plan as it then stands, and the best found for that year `alone` with the same money."""

    schedule: Schedule
    plans: list[Plan]
    alone: list[Result]
    verdict: Verdict

    @property
    def phase(self) -> Ints:
        """Per new station of the last plan, among all sites: the phase in which it is built."""
        return np.asarray(np.argmax([plan.is_new for plan in self.plans], axis=0))


def roll_out(demand: Demand, schedule: Schedule, cost: Floats | None, limits: Limits, progress: Progress) -> Rollout:
    """Without a `cost` per site, what is spent is a number of stations."""
    count, traffic, end = len(schedule.year), schedule.traffic, time.monotonic() + limits.seconds
    costs = np.ones((1, len(demand.study.sites))) if cost is None else cost[None]
    budgets = Budgets(costs, np.zeros(count, dtype=np.int64), np.cumsum(schedule.spend))
    brief = limits if count == 1 else replace(limits, seconds=ALONE * limits.seconds, gap=limits.gap / 2)
    alone = most_within(demand, budgets, cost is not None, brief, progress)
    bound, plans = float(traffic @ [verdict.bound for _, verdict in alone]), [plan for plan, _ in alone]
    if count == 1:
        return Rollout(schedule, plans, alone, Verdict(traffic[0] * plans[0].covered_weight, bound, limits.gap))
    trips, starts = trips_of(demand, progress), [np.flatnonzero(plan.is_new) for plan in plans]
    progress.step(tr("Fitting the years together"), 94)
    rest = replace(limits, seconds=max(end - time.monotonic(), 0.2 * limits.seconds))
    best_known = BestKnown(rest, progress, maximise=True, trivial=bound)
    run(phased_coverage, (trips, Phases(budgets, traffic, bound), starts), best_known, trips.is_tiny)
    sites, phase = best_known.best().plan
    plans = [Plan.building(demand, sites[phase <= year], cost) for year in range(count)]
    alone = [
        (plan, replace(verdict, objective=plan.covered_weight))
        if plan.covered_weight > verdict.objective
        else (own, verdict)
        for plan, (own, verdict) in zip(plans, alone)
    ]
    return Rollout(schedule, plans, alone, best_known.verdict(float(traffic @ [plan.covered_weight for plan in plans])))
