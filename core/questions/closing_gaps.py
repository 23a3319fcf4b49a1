"""Which stations close the gaps on corridors: all that can be closed, or the most for a budget."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.messages import SitingError, figure, tr
from ..base.progress import Progress
from ..base.ragged import Flags, Floats, Ints, flags_at, whole_numbers
from ..models.corridors.columns import corridors_served
from ..models.corridors.compliance import Compliance, check_spacing
from ..models.corridors.filling import fill_gaps
from ..models.corridors.share import reach_share
from ..models.corridors.stretches import CorridorTrips
from ..planning.conditions import SiteConditions
from ..planning.replay import Columns
from ..solving.best_known import Verdict
from ..solving.program import Limits
from ..tables.attributes import Attributes
from ..tables.numbers import is_blank, is_number
from .carrying import carried
from .contradictions import require_affordable
from .corridors import CorridorAudit
from .settings import Settings, named, within
from .site_values import read_costs


@dataclass(frozen=True)
class FillSettings(Settings):
    """The settings of Close the gaps on corridors. Without a `cost` column, a new station costs 1."""

    cost: str | None = named("COST_FIELD")
    budget: float | None = within(None)
    upgrade_cost: float | None = within(None)
    traffic: str | None = named("TRAFFIC_FIELD")
    target_percent: float | None = within(None, 0, 100)


@dataclass(frozen=True)
class GapPlan:
    """The sites to build or upgrade in their `order`, with the percentage `reached` after each. `cost` is per site."""

    audit: CorridorAudit
    given: FillSettings
    after: Compliance
    verdict: Verdict
    order: Ints
    reached: Floats
    cost: Floats
    conditions: SiteConditions
    stretches: CorridorTrips

    @property
    def is_priced(self) -> bool:
        return bool(self.given.cost) or self.given.upgrade_cost is not None

    @property
    def is_new(self) -> Flags:
        return flags_at(self.order, len(self.cost)) & ~self.audit.study.sites.existing

    def station_columns(self) -> tuple[Ints, Columns]:
        """Returns the sites of the plan and then the existing ones, with their fields.

        Those that do not count for the rule come last, and have the status `other`.
        """
        audit, study, count = self.audit, self.audit.study, len(self.order)
        others = np.setdiff1d(np.flatnonzero(study.sites.existing & ~audit.today.is_open), self.order)
        shown = np.concatenate([self.order, np.flatnonzero(audit.today.is_open), others])
        counts = self.after.is_open[shown]
        planned, old, rule = np.arange(len(shown)) < count, study.sites.existing[shown], study.rule
        times = 1 + audit.both_ways * study.serves_both_ways[shown]
        kw, points = (
            np.nan_to_num(audit.of_sites(values, np.nan), nan=np.nan, posinf=np.nan)[shown]
            for values in (audit.equipment.kw, audit.equipment.points)
        )
        kw, poles = self._carried("kw", shown, kw), self._carried("poles", shown, points)
        # An upgrade has to add only what its neighbours in the same pool do not bring.
        pool_kw, pool_points = (
            np.fmax(np.nan_to_num(alone), np.nan_to_num(audit.of_sites(pooled, np.nan), posinf=0)[shown])
            for alone, pooled in ((kw, audit.pools.kw), (points, audit.pools.points))
        )
        lacking = np.fmax(
            times * rule.points - pool_points, np.ceil((times * rule.least_kw - pool_kw) / (rule.point_kw or np.inf))
        )
        new_poles = np.where(old, np.maximum(lacking, 1) * planned, times * rule.least_poles)
        poles = np.where(planned, np.nan_to_num(poles) + new_poles, poles)
        columns = {
            "station_id": np.arange(1, len(shown) + 1),
            "status": np.where(old, np.select([planned, counts], ["upgraded", "existing"], "other"), "new").tolist(),
            "corridor": corridors_served(self.after, shown.tolist()),
            **({"cost": self.cost[shown] * planned} if self.is_priced else {}),
            "order": whole_numbers(np.arange(1, len(shown) + 1), planned),
            "reach_pct": np.append(self.reached, np.full(len(shown) - count, np.nan)),
            "poles": whole_numbers(poles, np.isfinite(poles)),
            "new_poles": new_poles.astype(np.int64),
            "kw": np.where(planned, np.nan_to_num(kw) + np.fmax(times * rule.least_kw - pool_kw, 0), kw),
            "rule_poles": np.where(planned, poles, times * rule.points * counts).astype(np.int64),
            "rule_kw": times * float(rule.least_kw) * counts,
            "rule_rate": float(rule.point_kw) * counts,
        }
        return shown, carried(audit.layers, study.sites, shown, self.conditions.marked(shown, columns))

    def _carried(self, name: str, shown: Ints, otherwise: Floats) -> Floats:
        stations = self.audit.layers.existing
        if (
            stations is None
            or not stations.has(name)
            or not all(is_blank(cell) or is_number(cell) for cell in stations.column(name))
        ):
            return otherwise
        return self.audit.study.sites.values(None, stations.amounts(name), np.nan)[shown]

    def numbers(self) -> dict[str, Any]:
        upgrades = int(self.audit.study.sites.existing[self.order].sum())
        return {
            "STATION_COUNT": len(self.order) - upgrades,
            "UPGRADE_COUNT": upgrades,
            "TOTAL_COST": float(self.cost[self.order].sum()) * self.is_priced,
            "OBJECTIVE": float(self.verdict.objective),
            **self.verdict.numbers(),
            **self.after.numbers(),
        }


def close_gaps(
    audit: CorridorAudit, roads: Attributes, given: FillSettings, limits: Limits, progress: Progress
) -> GapPlan:
    if given.budget is not None and given.target_percent is not None:
        raise SitingError(
            "BUDGET and TARGET_PERCENT are both set, but they ask different questions.", "Empty one of them."
        )
    study, today, conditions = (
        audit.study,
        audit.today,
        audit.layers.conditions_on(audit.study.sites, audit.study.network, progress),
    )
    offered, cost, stretches = offer_for_gaps(audit, roads, given, conditions, progress)
    quotas = conditions.quotas
    progress.step(tr("Placing stations"), 90)
    priced = cost if given.cost or given.upgrade_cost is not None else None
    if given.target_percent is not None:
        new, verdict = reach_share(today, offered, priced, quotas, given.target_percent, limits, progress)
    elif given.budget is None:
        if study.rule.share < 100:
            progress.warn(
                "The rule asks for {share:g}% of the network only, but this plan closes every gap.",
                "Set TARGET_PERCENT to {share:g} for the fewest stations that meet it.",
                share=study.rule.share,
            )
        new, verdict = fill_gaps(study, today.is_open, offered, priced, quotas, limits, progress)
    else:
        require_affordable(conditions, cost, given.budget, "BUDGET")
        new, verdict = stretches.most_within(cost, given.budget, limits, progress)
    conditions.check(new)
    progress.step(tr("Measuring the gaps that are left"), 95)
    after = check_spacing(study, today.is_open | new, progress)
    if after.gaps and given.budget is None and given.target_percent is None:
        progress.warn(
            "{count:,} gaps cannot be closed by any choice of sites; the longest is {length}.",
            "Add CANDIDATES in them, or set SITE_SPACING to offer sites along the roads.",
            count=len(after.gaps),
            length=study.network.unit.show(after.gaps[0].length),
        )
    elif after.gaps and given.budget is not None and not new.any():
        progress.warn(
            "A budget of {budget} makes no further length comply.",
            "Raise BUDGET, which is in stations or in the unit of COST_FIELD, or offer more sites.",
            budget=figure(given.budget or 0),
        )
    return GapPlan(audit, given, after, verdict, *stretches.in_order(new, cost, progress), cost, conditions, stretches)


def offer_for_gaps(
    audit: CorridorAudit, roads: Attributes, given: FillSettings, conditions: SiteConditions, progress: Progress
) -> tuple[Flags, Floats, CorridorTrips]:
    """Returns the sites that can be built or upgraded, the cost of each site, and the stretches that fail today."""
    study, sites, today = audit.study, audit.study.sites, audit.today
    cost = read_costs(audit.layers, sites, given.cost, progress) if given.cost else np.ones(len(sites))
    far, unfit, *small = audit.faults(audit.both_ways)
    near_miss = audit.of_sites(np.any(small, axis=0) & ~far & ~unfit, False) & (given.upgrade_cost is not None)
    offered, cost = ~sites.existing | near_miss, np.where(sites.existing, (given.upgrade_cost or 0.0) * near_miss, cost)
    offered, quotas = offered & ~conditions.barred, conditions.quotas
    traffic = np.ones(study.network.graph.ends.size)
    if given.traffic:
        counts = roads.amounts(given.traffic)
        usual = float(np.median(counts[counts > 0])) if (counts > 0).any() else 1.0
        traffic = roads.amounts_or(given.traffic, usual, tr("the median"), progress)[study.network.source.ravel() // 2]
    return offered, cost, CorridorTrips.of(today, offered, traffic, progress).under(quotas)
