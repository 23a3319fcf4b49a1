from __future__ import annotations

from ...core.base.messages import tr
from ...core.questions.more_poles import MorePolesSettings, add_poles
from ...ui import styles
from ...ui.report.growth import poles_report, poles_sentence
from .. import parameters
from ..base import Algorithm, Outputs
from ..declare import POINTS, Parameter, advanced, count, field, sink
from ..run import Run
from .forecast_layers import read_forecast_layers, use_labels, use_parameters


class AddPoles(Algorithm):
    """Poles for existing stations, so that the fewest wait."""

    ID = "addpoles"
    GROUP = "size"
    TITLE = "Where more poles help most"
    ADVANCED = "RANGE_SPREAD VOLUME_UNIT CONSUMPTION POWER MAX_WAITING"
    HELP = (
        "Adds a number of poles to the existing stations so that the fewest drivers wait in the peak hour, by the "
        "forecast of Forecast station use.\n"
        "The choice is exact while each station's load stays as forecast. The report also gives the waiting once "
        "drivers have followed the new poles."
    )

    def parameters(self) -> list[Parameter]:
        specific = [
            count("POLES", "Number of new poles", "The plan adds at most this many.", 40),
            count(
                "MAX_POLES",
                "Most poles at a station",
                "A station that has this many already gets no more.",
                20,
                1,
                1000,
            ),
            *advanced(
                field(
                    "GRID_FIELD",
                    "Grid limit field (kW)",
                    "The most kW for all poles of a station at their rating. NULL means no limit.",
                    "EXISTING",
                )
            ),
        ]
        stations = sink("OUTPUT", "Poles to add", "Each station with its new poles, and its waiting.", POINTS)
        return [*use_parameters(self.ID, specific), stations, parameters.report()]

    def numbers(self) -> dict[str, str]:
        return use_labels() | {
            "POLE_COUNT": tr("New poles"),
            "WAITING_PERCENT": tr("Peak arrivals who wait (%)"),
            "BEFORE_PERCENT": tr("The same without the new poles (%)"),
            "FOLLOWED_PERCENT": tr("The same once drivers have followed them (%)"),
        }

    def compute(self, run: Run) -> Outputs:
        forecast_inputs = read_forecast_layers(run)
        found = add_poles(forecast_inputs, run.read(MorePolesSettings), run.progress)
        forecast_study, (order, columns) = found.before.forecast.forecast_study, found.station_columns()
        run.progress.show_info(poles_sentence(found))
        layers = {"OUTPUT": lambda: forecast_inputs.sheet(forecast_study, order, columns, styles.more_poles)}
        return Outputs(
            layers,
            found.numbers(),
            lambda: poles_report(found, order, columns, forecast_inputs.map_context(forecast_study)),
        )
