"""The uncapacitated models, as questions about a demand. Each answer is replayed before it is believed."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..base.messages import SitingError, figure, percent, tr
from ..base.progress import Progress
from ..base.ragged import Floats
from ..planning.demand import Demand
from ..planning.plan import Plan, Verdict
from ..solving.best_known import BestKnown
from ..solving.program import Limits
from ..solving.runner import run
from .cheapest_trip import cheapest_cover
from .kernel_search import Trips
from .max_coverage import Budgets, most_coverage
from .min_stations import fewest_stations

Result = tuple[Plan, Verdict]
NEARLY = 1 - 1e-9  # sums of the same weights in another order differ in their last digits


def trips_of(demand: Demand, progress: Progress) -> Trips:
    demand.require_coverable()
    progress.step(tr("Placing stations"), 92)
    return Trips(demand.study.routes, demand.weights, demand.rules, demand.study.sites.existing, demand.choice)


def most_within(demand: Demand, budgets: Budgets, priced: bool, limits: Limits, progress: Progress) -> list[Result]:
    trips, count = trips_of(demand, progress), len(budgets.limit)
    best_known = BestKnown(limits, progress, maximise=True, trivial=demand.reachable_weight, keys=count)
    run(most_coverage, (trips, budgets), best_known, trips.is_tiny)
    results = []
    for key in range(count):
        progress.check()
        cost = budgets.costs[budgets.row[key]] if priced else None
        plan = Plan.building(demand, best_known.best(key).plan, cost)
        results.append((plan, best_known.verdict(plan.covered_weight, key)))
    return results


def _counts(demand: Demand, stations: Floats) -> Budgets:
    return Budgets(np.ones((1, len(demand.study.sites))), np.zeros(len(stations), dtype=np.int64), stations)


def maximise_coverage(demand: Demand, stations: int, limits: Limits, progress: Progress) -> Result:
    """Most covered weight with at most this many new stations (DFRLP; MFCM for one-way trips)."""
    [(plan, verdict)] = most_within(demand, _counts(demand, np.array([float(stations)])), False, limits, progress)
    if plan.station_count < stations:
        explain_unspent(
            tr("{built} of {allowed} stations", built=plan.station_count, allowed=stations), verdict, progress
        )
    if stations and plan.covered_weight <= 0:
        progress.warn(
            "No trip is covered with {allowed} stations: the easiest trip found needs {needed:g}.",
            "Allow more stations, or a longer range.",
            allowed=stations,
            needed=cheapest_cover(demand, np.ones(len(plan.is_open)), progress),
        )
    return plan, verdict


def explain_unspent(built: str, verdict: Verdict, progress: Progress) -> None:
    if verdict.bound <= verdict.objective * (1 + 1e-12):
        progress.show_info(tr("Only {built} are built: it is proven that the rest would add nothing.", built=built))
    else:
        progress.show_info(
            tr("Only {built} are built: the search found no use for the rest, but has not ruled one out.", built=built)
        )


def coverage_by_count(demand: Demand, stations: int, limits: Limits, progress: Progress) -> list[Result]:
    """The plans for 1 to `stations` stations. A step that did worse than the one before takes that one's plan."""
    results = most_within(demand, _counts(demand, np.arange(1.0, stations + 1)), False, limits, progress)
    bounds = np.minimum.accumulate([verdict.bound for _, verdict in results][::-1])[::-1]
    best, curve = results[0][0], []
    for (plan, _), bound in zip(results, bounds):
        best = plan if plan.covered_weight > best.covered_weight else best
        curve.append((best, Verdict(best.covered_weight, max(float(bound), best.covered_weight), limits.gap)))
    return curve


def maximise_within_budgets(
    demand: Demand, costs: Floats, budgets: Floats, limits: Limits, progress: Progress
) -> list[Result]:
    """Most covered weight for each row of site costs and its budget (LC_FRLP)."""
    return most_within(demand, Budgets(costs, np.arange(len(costs)), budgets), True, limits, progress)


def maximise_within_budget(demand: Demand, cost: Floats, budget: float, limits: Limits, progress: Progress) -> Result:
    [(plan, verdict)] = maximise_within_budgets(demand, cost[None], np.array([budget]), limits, progress)
    needed = 0.0 if plan.station_count else cheapest_cover(demand, cost, progress)
    if budget < needed < np.inf:
        raise SitingError(
            "A budget of {budget} buys no coverage: the cheapest plan found that covers a further trip costs {needed}.",
            "Raise BUDGET to at least that, and check that it is in the unit of COST_FIELD.",
            budget=figure(budget),
            needed=figure(needed),
        )
    return plan, verdict


def floored_percent(weight: float, demand: Demand) -> float:
    """Rounded down to two decimals, so that a user who types it as the target can reach it."""
    floored = float(np.floor(100 * percent(weight, demand.total_weight) / np.sqrt(NEARLY)) / 100)
    return floored if is_reachable(demand, 100) else min(floored, 99.99)


def is_reachable(demand: Demand, coverage: float) -> bool:
    if coverage >= 100:  # however small a flow is
        return bool(demand.possible[demand.weights > 0].all())
    return demand.total_weight * coverage / 100 * NEARLY <= demand.reachable_weight


def minimise_stations(
    demand: Demand, coverages: list[float] | None, limits: Limits, progress: Progress
) -> list[Result]:
    """Fewest new stations for each rising percentage (MC_FRLP), or with None for all coverable trips (TFCM)."""
    if coverages and len(coverages) > 1 and coverages[-1] >= 100:  # covering everything is a question of its own
        share = limits.seconds / len(coverages)
        top = minimise_stations(demand, [100.0], replace(limits, seconds=share), progress)
        return (
            minimise_stations(demand, coverages[:-1], replace(limits, seconds=limits.seconds - share), progress) + top
        )
    trips = trips_of(demand, progress)
    if coverages is None or (coverages[-1] >= 100 and is_reachable(demand, 100)):
        wanted = demand.possible if coverages is None else demand.weights > 0  # TFCM covers trips with no volume too
        trips, goals = replace(trips, weights=wanted.astype(float)), np.array([wanted.sum() - 0.5])
    elif is_reachable(demand, coverages[-1]):
        goals = np.minimum(demand.total_weight * np.array(coverages) / 100, demand.reachable_weight) * NEARLY
    else:
        raise SitingError(
            "A coverage of {target:g}% cannot be reached: with every site open it is {reachable:.2f}%.",
            "Lower COVERAGE to that, or offer more sites with SITE_SPACING or CANDIDATES.",
            target=coverages[-1],
            reachable=floored_percent(demand.reachable_weight, demand),
        )
    best_known = BestKnown(limits, progress, maximise=False, trivial=0.0, keys=len(goals))
    run(fewest_stations, (trips, goals), best_known, trips.is_tiny)
    plans = [Plan.building(demand, best_known.best(key).plan) for key in range(len(goals))]
    for key in range(len(plans) - 2, -1, -1):  # a plan for a higher target also meets a lower one
        plans[key] = min(plans[key], plans[key + 1], key=lambda plan: plan.station_count)
    return [(plan, best_known.verdict(plan.station_count, key)) for key, plan in enumerate(plans)]
