"""The base class of every algorithm that returns one plan for trips."""

from __future__ import annotations

from ..core.planning.demand import Demand
from . import parameters
from .base import Algorithm, Outputs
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
        return [*study, *parameters.solver(), *parameters.plan_outputs()]

    def numbers(self) -> dict[str, str]:
        return plan_labels()

    def compute(self, run: Run) -> Outputs:
        inputs = read_study(run, self.ROUND_TRIP, alike=self.SITES_ALIKE)
        return self.solve(run, inputs, read_demand(run, inputs)).product()
