from __future__ import annotations

from ...core.questions.evaluation import evaluate_stations
from ...core.questions.poles import PoleSettings
from .. import parameters
from ..base import Algorithm, Outputs
from ..declare import Parameter
from ..io.inputs import read_study
from ..results import PlanResult, plan_labels
from ..run import Run


class EvaluateStations(Algorithm):
    """Replay the trips against given stations."""

    ID = "evaluatestations"
    GROUP = "evaluate"
    TITLE = "Evaluate stations"
    ADVANCED = "POLE_CAPACITY MAX_POLES CANDIDATES"
    HELP = (
        "Replays every trip against the existing stations, with no optimisation, and returns the same layers and "
        "figures as the siting algorithms.\n"
        "With a pole capacity or a field of poles, it evaluates under capacity. A result of this plugin is recognised: "
        "its stations stay new or existing, and keep their costs and poles."
    )

    def parameters(self) -> list[Parameter]:
        specific = [parameters.trip_kind(), *parameters.poles(always=False), *parameters.weight_by()]
        return [*parameters.study(self.ID, specific, needs="EXISTING"), *parameters.plan_outputs()]

    def numbers(self) -> dict[str, str]:
        return plan_labels()

    def compute(self, run: Run) -> Outputs:
        poles = run.read(PoleSettings)
        inputs = read_study(run, run["TRIP"] == 0, to_build=poles.limit_capacity)
        plan = evaluate_stations(inputs, poles, run["WEIGHT_BY"] == 1, run.progress)
        return PlanResult(run, inputs, plan, None).product()
