"""Among plans that cover the same trips, preferring one that still covers them with less range.

Each new station in turn shifts to the site that loses no covered trip and wins most at the low range.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..base.progress import Progress
from ..base.ragged import Flags, Floats, Ints, flags_at
from ..planning.plan import Plan
from ..planning.range_curve import LOW_RANGE
from ..windows.building import fleet_windows
from ..windows.moves import WindowMoves
from ..windows.swaps import swaps_of
from ..windows.trips import Trips

SAMPLE = 500_000  # visits of covered trips, by which most sites are ruled out
MOST_VISITS = 2_000_000  # to the sites that are then tried, which are thinned out to fit


def with_slack(plan: Plan, progress: Progress) -> Plan:
    """Returns a plan that covers all that this one does, costs no more, and covers at least as much at the low
    range."""
    demand, conditions = plan.demand.planned, plan.demand.conditions
    movable = plan.is_new & ~conditions.required
    if conditions.earlier is not None:
        movable[conditions.earlier.sites] = False
    if not movable.any() or (curve := plan.range_curve) is None or curve.low >= curve.at(100):
        return plan
    covers = Plan(demand, plan.is_open, plan.is_new, None).replay.covers
    covered = replace(demand.driving.trips(demand), weights=covers.astype(float))
    routes = covered.routes.at(plan.is_open | _sites_to_try(covered, plan.is_open, movable, progress))
    low, fixed = plan.demand.with_range_times(LOW_RANGE / 100), plan.is_open & ~movable
    keeping = WindowMoves(fleet_windows(routes, covered.weights, covered.rules, fixed, exact_moves=True))
    winning = WindowMoves(fleet_windows(routes, low.weights, low.rules, fixed, exact_moves=True))
    if not len(winning.weight):
        return plan
    stations = _shifted(plan, movable, keeping, winning, progress)
    shifted = Plan.building(plan.demand, np.flatnonzero(stations | (plan.is_new & ~movable)), plan.cost)
    return shifted if shifted.objective >= plan.objective and shifted.covered_weight >= plan.covered_weight else plan


def _sites_to_try(covered: Trips, is_open: Flags, movable: Flags, progress: Progress) -> Flags:
    """Returns sites to which some station could move without losing any of a sample of the covered trips."""
    sample, hopeful = (
        covered.sampled(SAMPLE // len(covered.rules), np.random.default_rng(0)),
        np.zeros(len(is_open), dtype=bool),
    )
    for _, alone, losses in swaps_of(sample, is_open, np.flatnonzero(movable), progress):
        hopeful |= (losses <= 1e-9 * alone) & (alone > 0)
    visits = int(np.count_nonzero(hopeful[covered.routes.site])) * len(covered.rules)
    return flags_at(np.flatnonzero(hopeful)[:: 1 + visits // MOST_VISITS], len(is_open))


def _shifted(plan: Plan, stations: Flags, keeping: WindowMoves, winning: WindowMoves, progress: Progress) -> Flags:
    """Returns the stations after the best shift has been made until none wins anything."""
    quotas, fixed = plan.demand.conditions.quotas, plan.is_new & ~stations
    cost = np.zeros(len(stations)) if plan.cost is None else plan.cost
    while True:
        progress.check()
        at, now = np.flatnonzero(stations), winning.gaps(stations)
        loses = keeping.swaps(keeping.gaps(stations), stations) < -0.5 if len(keeping.weight) else False
        gains = winning.swaps(now, stations) * ~(loses | stations | plan.is_open | (cost > cost[at, None]))
        if quotas:
            gains *= quotas.swaps_allowed(stations | fixed)[stations[stations | fixed]]
        before, value = stations, now.value
        for row in _winners(gains.max(axis=1), 1e-9 * winning.weight.sum()):  # those far apart do not affect each other
            moved = stations.copy()
            moved[[at[row], gains[row].argmax()]] = False, True
            is_allowed = moved.sum() == len(at) and keeping.gaps(moved).covered.all() and quotas.allows(moved | fixed)
            if is_allowed and (reached := winning.gaps(moved).value) > value:
                stations, value = moved, reached
        if stations is before:
            return stations


def _winners(gains: Floats, noise: float) -> Ints:
    return np.argsort(-gains, kind="stable")[: np.count_nonzero(gains > noise)]
