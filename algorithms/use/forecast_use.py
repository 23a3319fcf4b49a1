from __future__ import annotations

from functools import partial

from ...core.base.messages import tr
from ...core.questions.forecast import forecast_use
from ...core.questions.forecast_study import UseSettings
from ...ui import styles
from ...ui.report.use import error_sentence, queue_sentence, use_report
from .. import parameters
from ..base import Algorithm, Outputs
from ..declare import POINTS, Parameter, sink, text
from ..run import Run
from .forecast_layers import read_forecast_layers, use_labels, use_parameters


class ForecastUse(Algorithm):
    """Energy, visits and queues at given stations (Huff)."""

    ID = "forecastuse"
    GROUP = "evaluate"
    TITLE = "Forecast station use"
    ADVANCED = "RANGE_SPREAD VOLUME_UNIT CONSUMPTION POWER MAX_WAITING"
    HELP = (
        "Forecasts the energy, visits and queues of each station, today or with more demand. Drivers on trips and "
        "from places nearby choose stations by their poles, power and operator.\n"
        "With observed energy at some stations, it is fitted, and its error is measured in regions left out of the "
        "fit. Size and operator explain most of a station's use; what the forecast adds is how use moves when a "
        "station opens, closes or grows."
    )

    def parameters(self) -> list[Parameter]:
        stations = sink("OUTPUT", "Station use", "Each station with its energy, visits and waiting.", POINTS)
        operator = text(
            "OPERATOR",
            "Operator to lead with",
            "Its stations come first in the table and stand out on the map. Write it as in the operator field.",
        )
        return [*use_parameters(self.ID, [operator]), stations, parameters.report()]

    def numbers(self) -> dict[str, str]:
        return use_labels() | {"WAITING_PERCENT": tr("Peak arrivals who wait (%)")}

    def compute(self, run: Run) -> Outputs:
        forecast_inputs = read_forecast_layers(run)
        queue_forecast = forecast_use(forecast_inputs, run.read(UseSettings), run.progress, run["OPERATOR"])
        forecast_study, (order, columns) = queue_forecast.forecast.forecast_study, queue_forecast.station_columns()
        run.progress.show_info(f"{queue_sentence(queue_forecast)} {error_sentence(queue_forecast.forecast)}")
        style = partial(styles.station_queues, run["TRAFFIC_PERCENT"], "is_own" in columns)
        layers = {"OUTPUT": lambda: forecast_inputs.sheet(forecast_study, order, columns, style)}
        return Outputs(
            layers,
            queue_forecast.numbers(),
            lambda: use_report(queue_forecast, order, columns, forecast_inputs.map_context(forecast_study)),
        )
