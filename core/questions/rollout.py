"""A roll-out: the stations to build in each of several years."""

from __future__ import annotations

import time
from dataclasses import dataclass, replace

import numpy as np

from ..base.messages import SitingError, percent, tr
from ..base.progress import Progress
from ..base.ragged import Floats, Ints, whole_numbers
from ..models.coverage.asking import prepared_for_phases
from ..models.coverage.budgets import Budgets
from ..models.coverage.multi_period import Phases, phased_coverage
from ..planning.columns import station_columns
from ..planning.demand import Demand
from ..planning.plan import BoundedPlan, Plan
from ..planning.replay import Columns
from ..solving.best_known import BestKnown, Verdict
from ..solving.program import Limits
from ..solving.runner import compute, run
from ..tables.rows import TypedRows
from ..windows.trips import presolve
from .contradictions import require_affordable
from .coverage import most_within, trips_of
from .site_values import SiteLayers, read_costs

LAST_YEAR = 9000
ALONE = 0.55  # of the time limit, for the years by themselves: they give the bound


@dataclass(frozen=True)
class Schedule:
    """The phases that a user asked for.

    Per phase: its `year`, what it may `spend`, and its `traffic` as a share of the flows.
    """

    year: Ints
    spend: Floats
    traffic: Floats

    @classmethod
    def of(cls, table: TypedRows, in_money: bool) -> Schedule:
        if not len(table):
            raise SitingError("PHASES has no row.", "Give a year, new stations and traffic, such as 2027, 10, 100.")
        year, spend, traffic = (table.numbers(column) for column in range(3))
        table.check(
            (year % 1 > 0) | (year < 1) | (year > LAST_YEAR), tr("does not begin with a year"), tr("Give one like 2030")
        )
        table.check(
            np.diff(year, prepend=0) <= 0, tr("is not later than the row before"), tr("Put the years in rising order")
        )
        table.check(
            (spend % 1 > 0) & (not in_money),
            tr("has a fraction of a station"),
            tr("Give a whole number, or set COST_FIELD to plan with money"),
        )
        table.check(traffic <= 0, tr("has no traffic"), tr("Give 100 for the volumes of FLOWS as they are"))
        return cls(year.astype(np.int64), spend, traffic / 100)


@dataclass(frozen=True)
class Rollout:
    """The plan for each phase of a roll-out.

    Per phase: the plan as it then stands, and the best found for that year `alone` with the same money.
    """

    schedule: Schedule
    plans: list[Plan]
    alone: list[BoundedPlan]
    verdict: Verdict

    def station_columns(self) -> tuple[Ints, Columns]:
        """Returns the stations of the last plan and their fields, with the `year` in which each is built.

        An existing station has none.
        """
        order, columns = station_columns(self.plans[-1])
        built = np.array([plan.is_new[order] for plan in self.plans])
        return order, columns | {"year": whole_numbers(self.schedule.year[built.argmax(axis=0)], built[-1])}

    def phase_columns(self) -> Columns:
        """Returns the table of phases. Percentages are those of the objective."""
        plans, traffic, per_cent = (
            self.plans,
            self.schedule.traffic,
            percent(1, self.plans[0].demand.planned.total_weight),
        )
        spent = {} if plans[0].cost is None else {"cost": np.diff([0.0, *(plan.total_cost for plan in plans)])}
        return {
            "year": self.schedule.year,
            "built": np.diff([0, *(plan.station_count for plan in plans)]),
            "stations": np.array([plan.station_count for plan in plans]),
            **spent,
            "traffic": 100 * traffic,
            "covered": traffic * [plan.covered_volume for plan in plans],
            "cover_pct": np.array([per_cent * plan.objective for plan in plans]),
            "alone_pct": np.array([per_cent * verdict.objective for _, verdict in self.alone]),
            "bound_pct": np.array([per_cent * verdict.bound for _, verdict in self.alone]),
        }


def phase_headers() -> list[str]:
    return [tr("Year"), tr("New stations, or money"), tr("Traffic (%)")]


def roll_out(
    layers: SiteLayers, demand: Demand, schedule: Schedule, cost_field: str | None, limits: Limits, progress: Progress
) -> Rollout:
    """Plans all phases together. Without a `cost_field`, what is spent is a number of stations."""
    cost = read_costs(layers, demand.study.sites, cost_field, progress) if cost_field else None
    count, traffic, end = len(schedule.year), schedule.traffic, time.monotonic() + limits.seconds
    costs = np.ones((1, len(demand.study.sites))) if cost is None else cost[None]
    budgets = Budgets(costs, np.zeros(count, dtype=np.int64), np.cumsum(schedule.spend), demand.conditions.quotas)
    require_affordable(demand.conditions, cost, float(budgets.limit[-1]), "PHASES")
    whole, budgets = prepared_for_phases(trips_of(demand, progress), budgets, limits, progress)
    trips = whole if whole.is_large else compute(presolve, (whole, costs, budgets.quotas), progress, whole.is_tiny)
    limits = replace(limits, seconds=max(end - time.monotonic(), limits.seconds / 2))
    brief = limits if count == 1 else replace(limits, seconds=ALONE * limits.seconds, gap=limits.gap / 2)
    alone = most_within(demand, budgets, cost is not None, brief, progress, trips)
    bound, plans = float(traffic @ [verdict.bound for _, verdict in alone]), [plan for plan, _ in alone]
    if not plans[-1].station_count:
        progress.warn("No station is built: no plan within PHASES covers more.", "Allow more in each phase.")
    demand.conditions.check(plans[-1].is_new)
    if count == 1:
        return Rollout(schedule, plans, alone, Verdict(traffic[0] * plans[0].objective, bound, limits.gap))
    starts = [np.flatnonzero(plan.is_new) for plan in plans]
    progress.step(tr("Fitting the years together"), 94)
    rest = replace(limits, seconds=max(end - time.monotonic(), 0.2 * limits.seconds))
    best_known = BestKnown(rest, progress, maximise=True, trivial=bound)
    run(phased_coverage, (trips, Phases(budgets, traffic, bound), starts), best_known, trips.is_tiny)
    sites, phase = best_known.best().plan
    plans = [Plan.building(demand, sites[phase <= year], cost) for year in range(count)]
    demand.conditions.check(plans[-1].is_new)
    alone = [
        (plan, replace(verdict, objective=plan.objective))
        if plan.objective > verdict.objective
        else (alone_plan, verdict)
        for plan, (alone_plan, verdict) in zip(plans, alone)
    ]
    return Rollout(schedule, plans, alone, best_known.verdict(float(traffic @ [plan.objective for plan in plans])))
