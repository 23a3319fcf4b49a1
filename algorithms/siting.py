"""The base class of every algorithm that returns one plan for trips."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ..core.planning.demand import Demand
from . import parameters
from .base import Algorithm, Outputs
from .conditions import condition_parameters, region_output, with_conditions
from .declare import Parameter
from .io.inputs import Inputs, read_demand, read_study
from .results import PlanResult, plan_labels
from .run import Run


class SitingAlgorithm(Algorithm):
    """An algorithm that returns one plan for trips.

    A subclass adds its own parameters and says how to solve. `NEEDS` names a site layer that is required.
    """

    GROUP = "locate"
    ROUND_TRIP = True
    NEEDS = ""
    SITES_ALIKE = False  # whether candidates differ only in where they are, and one plan is asked for

    def specific_parameters(self) -> list[Parameter]:
        return []

    def solve(self, run: Run, inputs: Inputs, demand: Demand) -> PlanResult:
        raise NotImplementedError

    def parameters(self) -> list[Parameter]:
        study = parameters.study(self.ID, self.specific_parameters(), self.NEEDS)
        return [*study, *condition_parameters(), *parameters.solver(), *parameters.plan_outputs(region_output())]

    def numbers(self) -> dict[str, str]:
        return plan_labels()

    def compute(self, run: Run) -> Outputs:
        inputs = read_study(run, self.ROUND_TRIP, alike=self.SITES_ALIKE)
        demand = read_demand(run, inputs)
        result = self.solve(run, inputs, demand)

        def again(brief: Run) -> dict[str, Any]:
            free = replace(inputs, sites=replace(inputs.sites, conditions=None))
            return self.solve(brief, free, read_demand(brief, free)).numbers()

        return with_conditions(run, result.product(), demand.conditions, result.plan.is_new, result.plan, again)
