"""Route node coverage (RNC): the fewest stations that every likely long drive passes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...base.libraries import special
from ...base.messages import SitingError, figure, tr
from ...base.progress import Progress
from ...base.ragged import Flags, Ints, flags_at
from ...base.units import Unit
from ...planning.columns import ranked
from ...planning.conditions import SiteConditions
from ...planning.replay import Columns
from ...planning.sites import Sites
from ...solving.best_known import BestKnown, Verdict
from ...solving.program import Limits
from ...solving.runner import is_tiny, run
from ..setcover.cover import column_counts
from .covering import Covering, cover_walks, incidence
from .walker import Walker, WalkRule

FEWEST_FRESH, MOST_FRESH = 200_000, 2_000_000  # attempts that measure the miss rate: ten times ATTEMPTS, within these
CONFIDENCE = 0.95


@dataclass(frozen=True)
class WalkPlan:
    """A plan that was made from traffic counts.

    Per site: whether it `is_open`, and the kept `routes` that pass it. `misses` are of `fresh` new attempts.
    """

    covering: Covering
    is_open: Flags
    routes: Ints
    verdict: Verdict
    misses: int
    fresh: int
    conditions: SiteConditions

    @property
    def miss_rate(self) -> float:
        return self.misses / self.fresh

    @property
    def miss_rate_upper(self) -> float:
        """Returns the one-sided Clopper-Pearson limit."""
        if self.misses == self.fresh:
            return 1.0
        return float(special.betaincinv(self.misses + 1, self.fresh - self.misses, CONFIDENCE))

    def station_columns(self, sites: Sites) -> tuple[Ints, Columns]:
        order, columns = ranked(self.is_open, ~sites.existing, self.routes)
        return order, self.conditions.marked(order, columns | {"routes": self.routes[order]})

    def numbers(self) -> dict[str, Any]:
        return {
            "STATION_COUNT": int(self.verdict.objective),
            "ROUTE_COUNT": len(self.covering.routes),
            **self.verdict.numbers(),
            "CONVERGED": self.covering.converged,
            "MISS_RATE": self.miss_rate,
            "MISS_RATE_UPPER": self.miss_rate_upper,
        }


def cover_routes(
    rule: WalkRule,
    sites: Sites,
    conditions: SiteConditions,
    attempts: int,
    unit: Unit,
    limits: Limits,
    progress: Progress,
) -> WalkPlan:
    size = rule.graph.node_count
    fresh = int(np.clip(10 * attempts, FEWEST_FRESH, MOST_FRESH))
    walker = Walker(rule, np.random.default_rng([limits.seed, 3]), progress.check)
    _require_a_route(walker, rule, fresh, unit)

    progress.step(tr("Walking routes and placing stations"), 88)
    is_open, required = sites.existing | conditions.required, int(conditions.required.sum())
    free = np.flatnonzero(~is_open & ~conditions.excluded)
    best_known = BestKnown(limits, progress, maximise=False, trivial=required, growing=True, paid=required)
    run(
        cover_walks,
        (rule, sites.node[free], sites.node[is_open], attempts),
        best_known,
        is_tiny(size),
    )
    covering: Covering = best_known.best().plan
    nodes, first_site = np.unique(sites.node[free], return_index=True)
    is_open = is_open | flags_at(free[first_site[np.isin(nodes, covering.stations)]], len(sites))
    conditions.check(is_open)
    stations = flags_at(sites.node[is_open], size)
    routes = column_counts(incidence(covering.routes, rule.graph, stations))[sites.node]

    progress.step(tr("Measuring the miss rate on fresh walks"), 94)
    misses = len(walker.attempt(fresh, stations).routes)
    plan = WalkPlan(
        covering, is_open, routes, best_known.verdict(len(covering.stations) + required), misses, fresh, conditions
    )
    _explain(plan, progress)
    return plan


def _require_a_route(walker: Walker, rule: WalkRule, attempts: int, unit: Unit) -> None:
    trial = walker.attempt(attempts, np.zeros(rule.graph.node_count, dtype=bool), lambda routes: routes > 0)
    if len(trial.routes):
        return
    if trial.longest <= rule.distance:
        raise SitingError(
            "No walk becomes a route: the longest of {attempts:,} is {longest}, and MAX_DISTANCE is {distance}.",
            "Lower MAX_DISTANCE and check UNIT, or run Check road network to see whether the roads join up.",
            attempts=trial.attempts,
            longest=unit.show(trial.longest),
            distance=unit.show(rule.distance),
        )
    raise SitingError(
        "No walk becomes a route: the ends of long walks are at most {widest} apart, and MIN_SPREAD is {spread}.",
        "Lower MIN_SPREAD.",
        widest=unit.show(trial.widest / unit.metres),
        spread=unit.show(rule.spread / unit.metres),
    )


def _explain(plan: WalkPlan, progress: Progress) -> None:
    progress.show_info(
        tr(
            "{misses:,} of {fresh:,} fresh attempts missed every station: at most {upper} in 10,000 (95% confidence).",
            misses=plan.misses,
            fresh=plan.fresh,
            upper=figure(1e4 * plan.miss_rate_upper),
        )
    )
    if plan.covering.stranded:
        progress.warn(
            "{count:,} routes pass no candidate and cannot be covered; such routes count as misses.",
            "Add CANDIDATES, or set SITE_SPACING.",
            count=plan.covering.stranded,
        )
    if not plan.covering.converged:
        progress.warn(
            "Time ran out while uncovered routes were still turning up; the plan covers those that were kept.",
            "Judge it by MISS_RATE, or raise TIME_LIMIT.",
        )
