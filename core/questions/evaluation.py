"""What given stations achieve."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..base.progress import Progress
from ..planning.plan import Plan
from ..tables.attributes import Attributes
from ..tables.plans import is_planned, planned_costs
from .options import UNDER_CAPACITY, require_taken
from .poles import CapacityModel, PoleSettings
from .routed_study import RoutedStudy
from .site_values import marked_new


def evaluate_stations(routed_study: RoutedStudy, poles: PoleSettings, by_distance: bool, progress: Progress) -> Plan:
    """Replays the existing stations, under capacity if `poles` asks for that. A result of the plugin keeps what it says
    is new. Under capacity the study must offer every site, because the paper's calibration opens them all."""
    require_taken(UNDER_CAPACITY if poles.limit_capacity else "evaluatestations", routed_study.options, progress)
    result, sites = plugin_result(routed_study.sites.existing), routed_study.study.sites
    demand = routed_study.demand(progress, by_distance, to_build=False)
    if not poles.limit_capacity:
        return as_planned(Plan.building(demand, np.zeros(0, dtype=np.int64)), routed_study.sites.existing)
    if sized := result is not None and result.has("poles", "new_poles"):
        poles = replace(poles, existing_poles=poles.existing_poles or "poles")
    plan = CapacityModel(routed_study, demand, poles, progress, pool=not sized).evaluate()
    if result is not None and result.has("new_poles"):
        new_poles = sites.values(None, result.amounts("new_poles"), 0).astype(np.int64)
        plan = replace(plan, loads=replace(plan.loads, new_poles=new_poles))
    return as_planned(plan, routed_study.sites.existing)


def plugin_result(stations: Attributes | None) -> Attributes | None:
    return stations if stations is not None and stations.has("station_id", "status", "at_stake") else None


def as_planned(plan: Plan, stations: Attributes | None) -> Plan:
    """Returns the plan with what its own layer says about which stations are new, and their cost."""
    if stations is None or not is_planned(stations):
        return plan
    sites, cost = plan.demand.study.sites, planned_costs(stations)
    return replace(
        plan,
        is_new=marked_new(stations, sites) & plan.is_open,
        cost=None if cost is None else sites.values(None, cost, 0),
    )
