from __future__ import annotations

from ...core.planning.demand import Demand
from ...core.questions.poles import CapacityModel, PoleSettings
from .. import parameters
from ..declare import Parameter, count
from ..io.inputs import Inputs, read_limits
from ..results import PlanResult
from ..run import Run
from ..siting import SitingAlgorithm


class PlacePoles(SitingAlgorithm):
    """Serve the most round trips with a given number of charging poles (C_FRLP: Kastner et al.)."""

    ID = "placepoles"
    GROUP = "size"
    TITLE = "Place and size stations"
    MODEL = "C_FRLP"
    HELP = (
        "Places a given number of charging poles, in stations of one or more, so that as many round trips as possible "
        "are served.\n"
        "A pole can recharge only so much driving in a period, so a flow may be served in part. Vehicles fill up at "
        "every station they pass unless you let them skip. Existing stations can be extended. Full stations are drawn "
        "in red."
    )

    def specific_parameters(self) -> list[Parameter]:
        poles = count(
            "POLES",
            "Number of new poles",
            "The plan adds at most this many, at new and existing stations together.",
            40,
        )
        return [poles, *parameters.poles(), *parameters.weight_by()]

    def solve(self, run: Run, inputs: Inputs, demand: Demand) -> PlanResult:
        model = CapacityModel(inputs, demand, run.read(PoleSettings), run.progress)
        return PlanResult(run, inputs, *model.maximise_service(run["POLES"], read_limits(run)))
