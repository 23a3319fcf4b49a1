from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core.capacity.models import CapacityModel
from ...core.planning.plan import Plan
from .. import parameters
from ..base import Algorithm, Product
from ..declare import Parameter
from ..io.inputs import read_demand, read_study
from ..io.layer import Layer
from ..io.site_values import read_poles
from ..results import PlanResult, plan_labels
from ..run import Run


class EvaluateStations(Algorithm):
    """Replay the trips against given stations."""

    ID = "evaluatestations"
    GROUP = "evaluate"
    TITLE = "Evaluate stations"
    HELP = (
        "Replays every trip against the existing stations, with no optimisation, and returns the same layers and "
        "figures as the siting algorithms.\n"
        "With a pole capacity or a field of poles, it evaluates under capacity. A result of this plugin is recognised: "
        "its stations stay new or existing, and keep their costs and poles."
    )

    def parameters(self) -> list[Parameter]:
        own = [parameters.trip_kind(), *parameters.poles(always=False), *parameters.weight_by()]
        return [*parameters.study(own, needs="EXISTING"), *parameters.plan_outputs()]

    def numbers(self) -> dict[str, str]:
        return plan_labels()

    def compute(self, run: Run) -> Product:
        sized = run["POLE_CAPACITY"] is not None or bool(run["EXISTING_POLES_FIELD"])
        inputs = read_study(run, run["TRIP"] == 0, to_build=sized)  # the paper's calibration opens every node
        offered = run.given("CANDIDATES") or run["SITE_SPACING"] > 0
        demand, stations = read_demand(run, inputs, judge_sites=offered), inputs.sites.existing
        result = own_result(stations)
        if sized:
            own = result is not None and result.has("poles", "new_poles")
            poles = read_poles(run, inputs, "poles" if own else None, pool=not own)
            plan = CapacityModel(demand, poles, run.progress).evaluate()
        else:
            plan = Plan.building(demand, np.zeros(0, dtype=np.int64))
        return PlanResult(run, inputs, as_planned(plan, result) if result else plan, None).product()


def own_result(stations: Layer | None) -> Layer | None:
    return stations if stations is not None and stations.has("station_id", "status", "at_stake") else None


def as_planned(plan: Plan, result: Layer) -> Plan:
    """The plan with what its own result layer says about which stations and poles are new, and their cost."""
    sites = plan.demand.study.sites
    is_new = sites.values(None, np.array([status == "new" for status in result.column("status")]), 0) > 0
    plan = replace(plan, is_new=is_new & plan.is_open)
    # The budget model puts these two right after `at_stake`; elsewhere they are only attributes of the candidates.
    after = result.fields.lookupField("at_stake") + 1
    if result.fields.names()[after : after + 2] == ["cost", "cost_class"]:
        plan = replace(plan, cost=sites.values(None, result.amounts("cost"), 0))
    if plan.loads and result.has("new_poles"):
        new_poles = sites.values(None, result.amounts("new_poles"), 0).astype(np.int64)
        plan = replace(plan, loads=replace(plan.loads, new_poles=new_poles))
    return plan
