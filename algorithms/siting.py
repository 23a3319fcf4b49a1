"""The base class of every algorithm that returns one plan for trips."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

from ..core.planning.demand import Demand
from ..core.questions.alternatives import AlternativeSettings, trip_alternatives
from ..ui.report.explanations import trip_reasons
from . import parameters
from .base import Algorithm, Outputs
from .conditions import condition_parameters, region_output, with_conditions
from .declare import Parameter
from .explanations import ExplainedPlan, alternative_loss, alternatives_output, with_explanations
from .io.inputs import Inputs, read_demand, read_study
from .results import PlanResult, map_context_of, plan_labels
from .run import Run


class SitingAlgorithm(Algorithm):
    """An algorithm that returns one plan for trips.

    A subclass adds its own parameters and says how to solve. `NEEDS` names a site layer that is required.
    """

    GROUP = "locate"
    ROUND_TRIP = True
    NEEDS = ""
    HAS_ALTERNATIVES = False

    def specific_parameters(self) -> list[Parameter]:
        return []

    def solve(self, run: Run, inputs: Inputs, demand: Demand) -> PlanResult:
        raise NotImplementedError

    def coverage(self, run: Run) -> float | None:
        """Returns the percentage that a plan must reach, if the question has one."""
        return None if run["COVERAGE"] is None else float(run["COVERAGE"])

    def parameters(self) -> list[Parameter]:
        study = parameters.study(self.ID, self.specific_parameters(), self.NEEDS)
        loss, outputs = (alternative_loss(), [alternatives_output()]) if self.HAS_ALTERNATIVES else ([], [])
        outputs = parameters.plan_outputs(*outputs, region_output())
        return [*study, *condition_parameters(), *loss, *parameters.solver(), *outputs]

    def numbers(self) -> dict[str, str]:
        return plan_labels()

    def compute(self, run: Run) -> Outputs:
        inputs = read_study(run, self.ROUND_TRIP)
        demand = read_demand(run, inputs)
        result = self.solve(run, inputs, demand)

        def again(brief: Run) -> dict[str, Any]:
            free = replace(inputs, sites=replace(inputs.sites, conditions=None))
            return self.solve(brief, free, read_demand(brief, free)).numbers()

        outputs, plan = result.product(), result.plan
        if self.HAS_ALTERNATIVES:
            (order, columns), map_context = result.ranked, map_context_of(inputs)
            alternatives = partial(
                trip_alternatives, plan, run.read(AlternativeSettings), run.progress, run["BUDGET"], self.coverage(run)
            )
            reasons = partial(trip_reasons, plan, order, map_context)
            explained = ExplainedPlan(
                inputs.frame, inputs.sites, inputs.study.sites, order, columns, map_context, alternatives, reasons
            )
            outputs = with_explanations(run, outputs, explained)
        return with_conditions(run, outputs, demand.conditions, plan.is_new, plan, again)
