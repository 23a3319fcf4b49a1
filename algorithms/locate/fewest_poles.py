from __future__ import annotations

from ...core.planning.demand import Demand
from ...core.questions.poles import CapacityModel, PoleSettings
from .. import parameters
from ..declare import Parameter
from ..io.inputs import Inputs, read_limits
from ..results import PlanResult
from ..run import Run
from ..siting import SitingAlgorithm


class FewestPoles(SitingAlgorithm):
    """Serve a share of the round trips with the fewest charging poles (C+MC_FRLP: Kastner et al.)."""

    ID = "fewestpoles"
    GROUP = "size"
    TITLE = "Fewest poles for a coverage target"
    MODEL = "C+MC_FRLP"
    HELP = (
        "Finds the fewest charging poles, and where they stand, that serve a given percentage of the round trips.\n"
        "With the paper's calibration half of all sites are too small for their traffic, so high targets are out of "
        "reach; Calibrate pole capacity tells how high you can go."
    )

    def specific_parameters(self) -> list[Parameter]:
        return [parameters.coverage(), *parameters.poles(), *parameters.weight_by()]

    def solve(self, run: Run, inputs: Inputs, demand: Demand) -> PlanResult:
        model = CapacityModel(inputs, demand, run.read(PoleSettings), run.progress)
        return PlanResult(run, inputs, *model.minimise_poles(run["COVERAGE"], read_limits(run)), fewest=True)
