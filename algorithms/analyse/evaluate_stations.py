from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core.capacity.models import CapacityModel
from ...core.demand import Demand
from ...core.plan import Plan
from .. import parameters
from ..base import Algorithm, Product
from ..declare import Parameter
from ..io.inputs import Inputs, read_demand, read_study
from ..io.site_values import read_poles
from ..results import PlanResult, plan_labels
from ..run import Run


class EvaluateStations(Algorithm):
    """Replay the trips against given stations."""

    ID = "evaluatestations"
    GROUP = "analyse"
    TITLE = "Evaluate stations"
    HELP = (
        "Replays every trip against the existing stations, with no optimisation, and returns the same layers and "
        "figures as the siting algorithms.\n"
        "With a pole capacity or a field of poles, it evaluates under capacity. A result of this plugin is recognised: "
        "its stations stay new or existing, and keep their costs and poles."
    )

    def parameters(self) -> list[Parameter]:
        own = [parameters.trip_kind(), *parameters.poles(), *parameters.weight_by()]
        return [*parameters.study(own, needs="EXISTING"), *parameters.plan_outputs()]

    def numbers(self) -> dict[str, str]:
        return plan_labels()

    def compute(self, run: Run) -> Product:
        inputs = read_study(run)
        demand, stations = read_demand(run, inputs.study, run["TRIP"] == 0), inputs.sites.existing
        is_result = stations is not None and stations.has("station_id", "status", "at_stake")
        sized = is_result and stations is not None and stations.has("poles", "new_poles", "usage_pct")
        if run["POLE_CAPACITY"] is not None or run["EXISTING_POLES_FIELD"]:
            plan = _under_capacity(run, inputs, demand, "poles" if sized else None)
        else:
            plan = Plan.building(demand, np.zeros(0, dtype=np.int64))
        return PlanResult(run, inputs, _as_planned(plan, inputs) if is_result else plan, None).product()


def _under_capacity(run: Run, inputs: Inputs, demand: Demand, poles_field: str | None) -> Plan:
    poles = read_poles(run, inputs, poles_field)
    return CapacityModel(demand, poles, run.progress).evaluate(poles.built)


def _as_planned(plan: Plan, inputs: Inputs) -> Plan:
    """The plan with what its own result layer says about which stations and poles are new, and their cost."""
    sites, layer = inputs.study.sites, inputs.sites.existing
    if layer is None:
        return plan
    is_new = sites.values(None, np.array([status == "new" for status in layer.column("status")]), 0) > 0
    plan = replace(plan, is_new=is_new & plan.is_open)
    if layer.has("cost") and layer.fields.lookupField("cost") == layer.fields.lookupField("at_stake") + 1:
        plan = replace(plan, cost=sites.values(None, layer.amounts("cost"), 0))
    if plan.loads and layer.has("new_poles"):
        new_poles = sites.values(None, layer.amounts("new_poles"), 0).astype(np.int64)
        plan = replace(plan, loads=replace(plan.loads, new_poles=new_poles))
    return plan
