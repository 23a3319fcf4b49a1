from __future__ import annotations

from ...core.planning.demand import Demand
from ...core.questions.coverage import minimise_stations
from .. import parameters
from ..declare import Parameter
from ..io.inputs import Inputs, read_limits
from ..results import PlanResult
from ..run import Run
from ..siting import SitingAlgorithm


class FewestStations(SitingAlgorithm):
    """Reach a coverage of round trips with the fewest stations (MC_FRLP: Kastner et al.)."""

    ID = "feweststations"
    HAS_ALTERNATIVES = True
    TITLE = "Fewest stations for a coverage target"
    MODEL = "MC_FRLP"
    HELP = (
        "Finds the fewest stations with which a given percentage of the round trips can be driven. Among plans of that "
        "size it prefers the one that covers more.\n"
        "A vehicle cannot charge at either end. With a detour, stations beside the route count."
    )

    def specific_parameters(self) -> list[Parameter]:
        return [parameters.coverage(), *parameters.weight_by()]

    def solve(self, run: Run, inputs: Inputs, demand: Demand) -> PlanResult:
        [(plan, verdict)] = minimise_stations(demand, [run["COVERAGE"]], read_limits(run), run.progress)
        return PlanResult(run, inputs, plan, verdict, fewest=True)
