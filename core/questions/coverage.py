"""The uncapacitated models, as questions about a demand. Each answer is replayed before it is believed."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..base.messages import SitingError, figure, figure_at_least, tr
from ..base.progress import Progress
from ..base.ragged import Floats
from ..models.coverage.asking import search_least, search_most
from ..models.coverage.budgets import Budgets
from ..planning.demand import NEARLY, Demand
from ..planning.plan import BoundedPlan, Plan
from ..solving.best_known import Verdict
from ..solving.program import Limits
from ..windows.trips import Trips, TripSource
from .contradictions import require_affordable
from .settings import Settings, named, within
from .site_values import SiteLayers, read_classes, read_costs
from .slack import with_slack


def trips_of(demand: Demand, progress: Progress) -> Trips:
    demand.planned.require_coverable()
    progress.step(tr("Placing stations"), 92)
    return demand.driving.trips(demand.planned)


def most_within(
    demand: Demand, budgets: Budgets, priced: bool, limits: Limits, progress: Progress, trips: TripSource | None = None
) -> list[BoundedPlan]:
    """Returns the best plan for each of the budgets, which have the quotas of the demand's conditions."""
    found, best_known = search_most(
        trips or trips_of(demand, progress), budgets, demand.planned.reachable_weight, limits, progress
    )
    results = []
    for key, sites in enumerate(found):
        progress.check()
        plan = Plan.building(demand, sites, budgets.costs[budgets.row[key]] if priced else None)
        if len(found) == 1 and not budgets.phased and trips is None:
            plan = with_slack(plan, progress)
        if not budgets.phased:
            demand.conditions.check(plan.is_new)
        results.append((plan, best_known.verdict(plan.objective, key)))
    _point_onward(results[-1][0], progress)
    return results


def _point_onward(plan: Plan, progress: Progress) -> None:
    if not plan.station_count and plan.objective >= plan.demand.planned.reachable_weight * NEARLY:
        progress.show_info(
            tr(
                "The existing stations cover every trip that can be covered. To see where to build all the same, run "
                "Best next stations (nextstations) or Where more poles help most (addpoles)."
            )
        )


def _counts(demand: Demand, stations: Floats) -> Budgets:
    require_affordable(demand.conditions, None, float(stations.min()), "STATIONS")
    ones = np.ones((1, len(demand.study.sites)))
    return Budgets(ones, np.zeros(len(stations), dtype=np.int64), stations, demand.conditions.quotas)


def maximise_coverage(demand: Demand, stations: int, limits: Limits, progress: Progress) -> BoundedPlan:
    """Finds the most covered weight with at most this many new stations (DFRLP; MFCM for one-way trips)."""
    [(plan, verdict)] = most_within(demand, _counts(demand, np.array([float(stations)])), False, limits, progress)
    if plan.station_count < stations:
        explain_unspent(
            tr("{built} of {allowed} stations", built=plan.station_count, allowed=stations), verdict, progress
        )
    if stations and plan.objective <= 0:
        progress.warn(
            "No trip is covered with {allowed} stations: the easiest trip found needs {needed:g}.",
            "Allow more stations, or a longer range.",
            allowed=stations,
            needed=_cheapest_cover(demand, np.ones(len(plan.is_open)), progress),
        )
    return plan, verdict


def _cheapest_cover(demand: Demand, cost: Floats, progress: Progress) -> float:
    barred = demand.conditions.barred
    return demand.driving.trips(demand.planned).given(barred & False, barred).cheapest_cover(cost, progress)


def explain_unspent(built: str, verdict: Verdict, progress: Progress) -> None:
    if verdict.bound <= verdict.objective * (1 + 1e-12):
        progress.show_info(tr("Only {built} are built: it is proven that the rest would add nothing.", built=built))
    else:
        progress.show_info(
            tr("Only {built} are built: the search found no use for the rest, but has not ruled one out.", built=built)
        )


def coverage_by_count(demand: Demand, stations: int, limits: Limits, progress: Progress) -> list[BoundedPlan]:
    """Returns the plans for 1 to `stations` stations, or from as many as are required.

    A step that did worse than the one before takes that one's plan.
    """
    first = min(max(int(demand.conditions.required.sum()), 1), stations)
    results = most_within(demand, _counts(demand, np.arange(first, stations + 1.0)), False, limits, progress)
    bounds = np.minimum.accumulate([verdict.bound for _, verdict in results][::-1])[::-1]
    best, curve = results[0][0], []
    for (plan, _), bound in zip(results, bounds):
        best = plan if plan.objective > best.objective else best
        curve.append((best, Verdict(best.objective, max(float(bound), best.objective), limits.gap)))
    return curve


def maximise_within_budgets(
    demand: Demand, costs: Floats, budgets: Floats, limits: Limits, progress: Progress
) -> list[BoundedPlan]:
    """Finds the most covered weight for each row of site costs and its budget (LC_FRLP)."""
    for cost, budget in zip(costs, budgets):
        require_affordable(demand.conditions, cost, float(budget), "BUDGET")
    asked = Budgets(costs, np.arange(len(costs)), budgets, demand.conditions.quotas)
    return most_within(demand, asked, True, limits, progress)


def maximise_within_budget(
    demand: Demand, cost: Floats, budget: float, limits: Limits, progress: Progress
) -> BoundedPlan:
    [(plan, verdict)] = maximise_within_budgets(demand, cost[None], np.array([budget]), limits, progress)
    needed = 0.0 if plan.station_count else _cheapest_cover(demand, cost, progress)
    if budget < needed < np.inf:
        raise SitingError(
            "A budget of {budget} buys no coverage: the cheapest plan found that covers a further trip costs {needed}.",
            "Raise BUDGET to at least that, and check that it is in the unit of COST_FIELD.",
            budget=figure(budget),
            needed=figure_at_least(needed),
        )
    return plan, verdict


def minimise_stations(
    demand: Demand, coverages: list[float] | None, limits: Limits, progress: Progress
) -> list[BoundedPlan]:
    """Finds the fewest new stations for each rising percentage (MC_FRLP), or with None for all coverable trips
    (TFCM)."""
    if coverages and len(coverages) > 1 and coverages[-1] >= 100:  # covering everything is a question of its own
        share = limits.seconds / len(coverages)
        top = minimise_stations(demand, [100.0], replace(limits, seconds=share), progress)
        return (
            minimise_stations(demand, coverages[:-1], replace(limits, seconds=limits.seconds - share), progress) + top
        )
    trips, goals = _goals(trips_of(demand, progress), demand.planned, coverages)
    found, best_known = search_least(trips, goals, None, demand.conditions.quotas, limits, progress)
    plans = [Plan.building(demand, sites) for sites in found]
    plans = [with_slack(plans[0], progress)] if len(plans) == 1 else plans
    for plan in plans:
        demand.conditions.check(plan.is_new)
    for key in range(len(plans) - 2, -1, -1):  # a plan for a higher target also meets a lower one
        plans[key] = min(plans[key], plans[key + 1], key=lambda plan: plan.station_count)
    _point_onward(plans[-1], progress)
    return [(plan, best_known.verdict(plan.station_count, key)) for key, plan in enumerate(plans)]


def _goals(trips: Trips, demand: Demand, coverages: list[float] | None) -> tuple[Trips, Floats]:
    """Returns the trips with the weights that count, and the weight that each percentage asks for."""
    if coverages is None or (coverages[-1] >= 100 and demand.can_reach(100)):
        wanted = demand.possible if coverages is None else demand.weights > 0  # TFCM covers trips with no volume too
        return replace(trips, weights=wanted.astype(float)), np.array([wanted.sum() - 0.5])
    if not demand.can_reach(coverages[-1]):
        raise SitingError(
            "A coverage of {target:g}% cannot be reached: with every site open it is {reachable:.2f}%.",
            "Lower COVERAGE to that, or offer more sites with SITE_SPACING or CANDIDATES.",
            target=coverages[-1],
            reachable=demand.floored_percent(demand.reachable_weight),
        )
    return trips, np.minimum(demand.total_weight * np.array(coverages) / 100, demand.reachable_weight) * NEARLY


def coverage_levels(demand: Demand, step: float, progress: Progress) -> list[float]:
    """Returns the multiples of the step, and last the most that can be reached."""
    demand = demand.planned
    if demand.study.site_tolerance is not None:  # a plan is made of the sites that stand in for the others
        demand = replace(demand, possible=demand.driving.replay(demand, ~demand.conditions.barred).covers)
    top = 100.0 if demand.can_reach(100) else demand.floored_percent(demand.reachable_weight)
    if top < 100:
        progress.show_info(tr("The curve ends at {top:g}%, the most that these sites can cover.", top=top))
    return [*np.arange(step, top - 1e-9, step).round(9).tolist(), top]


@dataclass(frozen=True)
class BudgetSettings(Settings):
    budget: float = within(None)
    cost: str = named("COST_FIELD", "cost")
    cost_class: str | None = named("CLASS_FIELD")


def place_within_budget(
    layers: SiteLayers, demand: Demand, given: BudgetSettings, limits: Limits, progress: Progress
) -> tuple[Plan, Verdict, list[str]]:
    """Returns the best plan for a budget at the candidates' costs, its verdict, and the cost class of each site."""
    cost = read_costs(layers, demand.study.sites, given.cost, progress)
    classes = read_classes(layers, demand.study.sites, given.cost_class, given.cost)
    return *maximise_within_budget(demand, cost, given.budget, limits, progress), classes
