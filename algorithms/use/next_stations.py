from __future__ import annotations

from functools import partial

from ...core.base.messages import tr
from ...core.questions.alternatives import AlternativeSettings, next_alternatives
from ...core.questions.next_stations import NextSettings, next_stations
from ...ui import styles
from ...ui.report.explanations import energy_reasons
from ...ui.report.growth import gain_sentence, next_report
from ...ui.report.use import error_sentence
from .. import parameters
from ..base import Algorithm, Outputs
from ..conditions import condition_parameters, region_output, with_conditions
from ..declare import ABOVE_ZERO, POINTS, Parameter, count, field, number, prefilled, sink, text
from ..explanations import ExplainedPlan, alternative_loss, alternatives_output, with_explanations
from ..io.inputs import read_limits
from ..recipe import write_recipe
from ..results import verdict_labels
from ..run import Run
from .forecast_layers import read_forecast_layers, use_labels, use_parameters


class BestNextStations(Algorithm):
    """The stations that add the most energy for one operator (maximum capture: Benati and Hansen)."""

    ID = "nextstations"
    GROUP = "locate"
    TITLE = "Best next stations"
    ADVANCED = "RANGE_SPREAD VOLUME_UNIT CONSUMPTION POWER MAX_WAITING TRAFFIC_PERCENT"
    HELP = (
        "Opens the stations that add the most energy a day for one operator, or for a newcomer, by the forecast of "
        "Forecast station use. What they take from the operator's own stations counts against them.\n"
        "It is for regions where most trips can be driven already. The result is a shortlist: it says who loses "
        "what and, with a margin, about when each site pays back."
    )

    def parameters(self) -> list[Parameter]:
        specific = [
            parameters.stations(),
            text(
                "OPERATOR",
                "Operator to plan for",
                "Write it as in the operator field. Leave it empty to plan for a newcomer.",
            ),
            count("NEW_POLES", "Poles of a new station", "It is the same for all new stations.", 8, 1, 1000),
            number(
                "NEW_POLE_KW", "Rating of a new pole (kW)", "It is the same for all new stations.", 300.0, ABOVE_ZERO
            ),
            number("BUDGET", "Budget", "With a budget, the number of stations is not used.", optional=True),
            field(
                "COST_FIELD",
                "Cost field",
                "The cost of a station with its poles at each candidate. Leave it empty to use the costs of a station "
                "and of a pole.",
                "CANDIDATES",
            ),
            number(
                "STATION_COST", "Cost of a station", "This is the cost of the site alone, without its poles.", 100_000.0
            ),
            number("POLE_COST", "Cost of a pole", "Use the same currency as for the station.", 50_000.0),
            prefilled(
                number(
                    "MARGIN",
                    "Margin per kWh",
                    "This is what is left after energy and running costs. Leave it empty to get no payback time.",
                    None,
                    ABOVE_ZERO,
                    optional=True,
                ),
                0.2,
            ),
        ]
        stations = sink("OUTPUT", "Next stations", "The new stations in their order, and the existing ones.", POINTS)
        return [
            *use_parameters(self.ID, specific, to_build=True),
            *condition_parameters(separation=10),
            *alternative_loss(),
            *parameters.solver(),
            stations,
            alternatives_output(),
            region_output(),
            parameters.report(),
        ]

    def numbers(self) -> dict[str, str]:
        labels = {
            "STATION_COUNT": tr("New stations"),
            "TOTAL_COST": tr("Total cost"),
            "OBJECTIVE": tr("The operator's net gain (kWh a day)"),
        }
        return labels | verdict_labels() | use_labels()

    def compute(self, run: Run) -> Outputs:
        forecast_inputs = read_forecast_layers(run)
        found = next_stations(forecast_inputs, run.read(NextSettings), read_limits(run), run.progress)
        forecast_study, (order, columns) = found.after.forecast_study, found.station_columns()
        run.progress.show_info(gain_sentence(found))
        recipe, map_context = (
            write_recipe(run, True, found.verdict.objective),
            forecast_inputs.map_context(forecast_study),
        )
        layers = {"OUTPUT": lambda: forecast_inputs.sheet(forecast_study, order, columns, styles.next_stations, recipe)}
        alternatives = partial(next_alternatives, found.expansion, found.chosen, run.read(AlternativeSettings))
        stations = (forecast_inputs.frame, forecast_inputs.sites, forecast_study.sites, order, columns)
        explained = ExplainedPlan(*stations, map_context, alternatives, partial(energy_reasons, found))
        outputs = with_explanations(
            run,
            Outputs(layers, found.numbers(), lambda: next_report(found, map_context), error_sentence(found.after)),
            explained,
        )
        return with_conditions(run, outputs, found.conditions, found.is_new)
