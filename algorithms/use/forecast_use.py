from __future__ import annotations

from functools import partial

from ...core.base.messages import tr
from ...core.questions.forecast import forecast_use
from ...core.questions.survey import UseSettings
from ...ui import styles
from ...ui.report.use import error_sentence, queue_sentence, use_report
from .. import parameters
from ..base import Algorithm, Product
from ..declare import POINTS, Parameter, sink
from ..run import Run
from .ground import read_ground, use_labels, use_parameters


class ForecastUse(Algorithm):
    """Energy, visits and queues at given stations (Huff)."""

    ID = "forecastuse"
    GROUP = "evaluate"
    TITLE = "Forecast station use"
    ADVANCED = "VOLUME_UNIT CONSUMPTION POWER MAX_WAITING"
    HELP = (
        "Forecasts the energy, visits and queues of each station, today or with more demand. Drivers on trips and "
        "from places nearby choose stations by their poles, power and operator.\n"
        "With observed energy at some stations, it is fitted, and its error is measured in regions left out of the "
        "fit. Size and operator explain most of a station's use; what the forecast adds is how use moves when a "
        "station opens, closes or grows."
    )

    def parameters(self) -> list[Parameter]:
        stations = sink("OUTPUT", "Station use", "Each station with its energy, visits and waiting.", POINTS)
        return [*use_parameters(self.ID, []), stations, parameters.report()]

    def numbers(self) -> dict[str, str]:
        return use_labels() | {"WAITING_PERCENT": tr("Peak arrivals who wait (%)")}

    def compute(self, run: Run) -> Product:
        ground = read_ground(run)
        busy = forecast_use(ground, run.read(UseSettings), run.progress)
        survey, (order, columns) = busy.forecast.survey, busy.station_columns()
        run.progress.show_info(f"{queue_sentence(busy)} {error_sentence(busy.forecast)}")
        style = partial(styles.station_queues, run["TRAFFIC_PERCENT"])
        layers = {"OUTPUT": lambda: ground.sheet(survey, order, columns, style)}
        return Product(layers, busy.numbers(), lambda: use_report(busy, order, columns, ground.setting(survey)))
