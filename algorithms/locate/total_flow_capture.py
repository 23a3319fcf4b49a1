from __future__ import annotations

from ...core.planning.demand import Demand
from ...core.questions.coverage import minimise_stations
from ..io.inputs import Inputs, read_limits
from ..results import PlanResult
from ..run import Run
from ..siting import SitingAlgorithm


class TotalFlowCapture(SitingAlgorithm):
    """Cover every one-way trip with the fewest stations (TFCM: Wen et al.)."""

    ID = "totalflowcapture"
    HAS_ALTERNATIVES = True
    TITLE = "Fewest stations for all one-way trips"
    MODEL = "TFCM"
    HELP = (
        "Finds the fewest stations with which every one-way trip can be driven, however small its volume.\n"
        "A vehicle starts full. Trips that no choice of sites can cover are reported and left aside."
    )
    ROUND_TRIP = False

    def coverage(self, run: Run) -> float:
        return 100.0

    def solve(self, run: Run, inputs: Inputs, demand: Demand) -> PlanResult:
        [(plan, verdict)] = minimise_stations(demand, None, read_limits(run), run.progress)
        return PlanResult(run, inputs, plan, verdict, fewest=True)
