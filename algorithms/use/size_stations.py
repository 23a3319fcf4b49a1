from __future__ import annotations

from ...core.questions.sizing import SizeSettings, size_stations
from .. import parameters
from ..base import Algorithm, Outputs
from ..declare import Parameter, number
from ..peak import peak_labels
from ..results import PlanResult
from ..run import Run
from .forecast_layers import read_forecast_layers, use_parameters


class SizeStations(Algorithm):
    """Poles for given stations, by Erlang's C formula."""

    ID = "sizestations"
    GROUP = "size"
    TITLE = "Size stations for the peak hour"
    ADVANCED = "RANGE_SPREAD VOLUME_UNIT CONSUMPTION"
    HELP = (
        "Gives each of some stations, planned or real, the fewest poles at which few drivers wait in the peak hour.\n"
        "Drivers share themselves among the stations as in Forecast station use, so large stations draw more. With a "
        "field of existing poles, it also gives the waiting today and the poles to add. A corridor plan keeps the "
        "size that its rule asks for."
    )

    def parameters(self) -> list[Parameter]:
        costs = [
            number(
                "STATION_COST",
                "Cost of a new station",
                "This is the cost without its poles. If you give a cost, the result has a bill.",
                optional=True,
            ),
            number("POLE_COST", "Cost of a new pole", "Use the same currency as for the station.", optional=True),
        ]
        return [*use_parameters(self.ID, costs, flows=True), *parameters.plan_outputs()]

    def numbers(self) -> dict[str, str]:
        return peak_labels()

    def compute(self, run: Run) -> Outputs:
        forecast_inputs = read_forecast_layers(run)
        plan, forecast_study = size_stations(forecast_inputs, run.read(SizeSettings), run.progress)
        inputs = forecast_inputs.inputs(forecast_study.network, plan.demand.study)
        return PlanResult(run, inputs, plan, None).product()
