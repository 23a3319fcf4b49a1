"""What given stations achieve."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..base.progress import Progress
from ..planning.demand import Demand
from ..planning.plan import Plan
from ..tables.attributes import Attributes
from .poles import CapacityModel, PoleSettings
from .scene import Scene
from .site_values import marked_new


def evaluate_stations(scene: Scene, demand: Demand, poles: PoleSettings | None, progress: Progress) -> Plan:
    """Under capacity, if there are `poles`. A result of the plugin keeps what it says is new."""
    result, sites = own_result(scene.sites.existing), scene.study.sites
    if poles is None:
        return as_planned(Plan.building(demand, np.zeros(0, dtype=np.int64)), result)
    if sized := result is not None and result.has("poles", "new_poles"):
        poles = replace(poles, existing_poles=poles.existing_poles or "poles")
    plan = CapacityModel(scene, demand, poles, progress, pool=not sized).evaluate()
    if result is not None and result.has("new_poles"):
        new_poles = sites.values(None, result.amounts("new_poles"), 0).astype(np.int64)
        plan = replace(plan, loads=replace(plan.loads, new_poles=new_poles))
    return as_planned(plan, result)


def own_result(stations: Attributes | None) -> Attributes | None:
    return stations if stations is not None and stations.has("station_id", "status", "at_stake") else None


def as_planned(plan: Plan, result: Attributes | None) -> Plan:
    """The plan with what its own result layer says about which stations are new, and their cost."""
    if result is None:
        return plan
    sites, names = plan.demand.study.sites, [name.casefold() for name in result.names()]
    # The budget model puts these two right after `at_stake`; elsewhere they are only attributes of the candidates.
    priced = names[names.index("at_stake") + 1 :][:2] == ["cost", "cost_class"]
    cost = sites.values(None, result.amounts("cost"), 0) if priced else None
    return replace(plan, is_new=marked_new(result, sites) & plan.is_open, cost=cost)
