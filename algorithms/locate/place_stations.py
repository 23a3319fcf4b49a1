from __future__ import annotations

from ...core.planning.demand import Demand
from ...core.questions.coverage import maximise_coverage
from .. import parameters
from ..declare import Parameter
from ..io.inputs import Inputs, read_limits
from ..results import PlanResult
from ..run import Run
from ..siting import SitingAlgorithm


class PlaceStations(SitingAlgorithm):
    """Cover the most round trips with a given number of stations (DFRLP: de Vries and Duijzer, in Kastner et al.)."""

    ID = "placestations"
    HAS_ALTERNATIVES = True
    TITLE = "Place stations for round trips"
    MODEL = "DFRLP"
    HELP = (
        "Places a given number of stations so that as many round trips as possible can be driven.\n"
        "A vehicle cannot charge at either end, so it needs a station within about half its range of each end, and no "
        "two stations farther apart than its range. With a detour, stations beside the route count, and the return "
        "takes its own route.\n"
        "Give roads, flows, a range and a number of stations. Every figure comes from replaying each trip, and BOUND "
        "says how much any plan could cover."
    )

    def specific_parameters(self) -> list[Parameter]:
        return [parameters.stations(), *parameters.weight_by()]

    def solve(self, run: Run, inputs: Inputs, demand: Demand) -> PlanResult:
        return PlanResult(run, inputs, *maximise_coverage(demand, run["STATIONS"], read_limits(run), run.progress))
