from __future__ import annotations

from functools import partial

from ...core.base.messages import tr
from ...core.questions.alternatives import AlternativeSettings, resident_alternatives
from ...core.questions.carrying import carried
from ...core.questions.residents import ResidentSettings, place_for_residents, resident_study
from ...ui import styles
from ...ui.report.residents import resident_reasons, resident_report, resident_sentence, sureness
from .. import parameters
from ..base import Algorithm, Outputs
from ..conditions import condition_parameters, region_output, with_conditions
from ..declare import (
    ABOVE_ZERO,
    LINES,
    POINTS,
    POLYGONS,
    Parameter,
    advanced,
    count,
    field,
    layer,
    number,
    prefilled,
    sink,
)
from ..explanations import ExplainedPlan, alternative_loss, alternatives_output, with_explanations
from ..io.homes import read_residents, walk
from ..io.inputs import read_limits
from ..io.result_layer import ResultLayer
from ..results import map_context_for, station_layer, verdict_labels
from ..run import Run

OF_ROADS = ("UNIT", "LENGTH_FIELD", "JOIN", "TOLERANCE", "FROM_LEVEL_FIELD", "TO_LEVEL_FIELD")


class PlaceForResidents(Algorithm):
    """Chargers within a walk of the most homes (maximal covering: Church and ReVelle)."""

    ID = "placeforresidents"
    GROUP = "locate"
    TITLE = "Place chargers for residents"
    MODEL = "MCLP"
    ADVANCED = "UNIT"
    HELP = (
        "Places chargers so that as many people as possible have one within a short walk of home. It is for "
        "households without a driveway.\n"
        "Give homes, buildings or census areas, and the streets and paths. Without streets, walks are straight lines. "
        "You can also ask for the fewest stations that reach a share, or for the most within a budget. With regions, "
        "the report opens with the share that is served in each."
    )

    def parameters(self) -> list[Parameter]:
        return [
            layer(
                "PLACES",
                "Homes",
                "Homes, buildings or census areas. A polygon that is wider than the walk is spread over its streets.",
                [POINTS, POLYGONS],
            ),
            *walk("PLACES"),
            layer(
                "ROADS",
                "Streets and paths",
                "Walks follow them in both directions. Leave it empty for straight lines.",
                [LINES],
                optional=True,
            ),
            *(parameter for parameter in parameters.network() if parameter.name() in OF_ROADS),
            count(
                "STATIONS",
                "Number of new stations",
                "The plan builds at most this many. 0 only judges what is there.",
                20,
            ),
            number(
                "COVERAGE",
                "Or the share to reach (%)",
                "With it, the plan has the fewest stations that reach it.",
                high=100,
                optional=True,
            ),
            number("BUDGET", "Or a budget", "With it, the plan serves the most for this money.", optional=True),
            layer(
                "CANDIDATES",
                "Candidate sites",
                "Leave it empty to offer places along the streets that cars can use, or without streets the homes.",
                [POINTS, POLYGONS],
                optional=True,
            ),
            field("COST_FIELD", "Cost field", "What a station costs at each candidate.", "CANDIDATES"),
            layer(
                "EXISTING",
                "Existing stations",
                "The chargers that are there today, slow ones included.",
                [POINTS, POLYGONS],
                optional=True,
            ),
            *advanced(
                number(
                    "PER_POLE",
                    "Weight that one pole serves",
                    "Each home that is served goes to its nearest station, which gets poles to match.",
                    None,
                    ABOVE_ZERO,
                    optional=True,
                ),
                prefilled(
                    field(
                        "CARS_FIELD",
                        "Field that says where a car can stand",
                        "Sites are offered only where it is yes or 1. Leave it empty to use a field called cars, if "
                        "there is one.",
                        "ROADS",
                    ),
                    "cars",
                ),
            ),
            *parameters.towns(),
            *condition_parameters(),
            *alternative_loss(),
            *parameters.solver(),
            sink("OUTPUT", "Stations", "A point for each open station.", POINTS),
            sink("OUTPUT_PLACES", "Homes served", "Each home with its walk, before and after.", POINTS, ticked=True),
            alternatives_output(ticked=False),  # they would hide who is left out
            region_output(),
            parameters.report(),
        ]

    def numbers(self) -> dict[str, str]:
        return {
            "STATION_COUNT": tr("New stations"),
            "POLE_COUNT": tr("New poles"),
            "TOTAL_COST": tr("Total cost"),
            "TOTAL_VOLUME": tr("Weight of all homes"),
            "COVERED_VOLUME": tr("Weight within a walk of a charger"),
            "COVERED_PERCENT": tr("Within a walk of a charger (%)"),
            "BEFORE_PERCENT": tr("The same without the new stations (%)"),
            "MEAN_WALK": tr("Mean walk of those who are served (metres)"),
            "OBJECTIVE": tr("Objective"),
            **verdict_labels(),
        }

    def compute(self, run: Run) -> Outputs:
        given, (inputs, frame, places) = run.read(ResidentSettings), read_residents(run)
        study, layers = resident_study(inputs, given, run.progress)
        plan, verdict = place_for_residents(study, layers, given, read_limits(run), run.progress)
        run.progress.step(tr("Walking from every home"), 96)
        order, columns = plan.station_columns()
        columns, sure = carried(layers, study.sites, order, columns), sureness(verdict, given.coverage is not None)
        run.progress.show_info(summary := f"{resident_sentence(plan)} {sure}")
        map_context, homes = map_context_for(frame, frame.network, layers, study.sites), study.homes
        made = {
            "OUTPUT": lambda: station_layer(frame, layers, study.sites, order, columns, styles.resident_stations),
            "OUTPUT_PLACES": lambda: ResultLayer.of_points(
                frame.crs, homes.xy, plan.home_columns(order, columns), styles.homes, [(places, homes.feature)]
            ),
        }
        report = partial(resident_report, plan, sure, order, columns, inputs.roads is not None, map_context)
        alternatives = partial(
            resident_alternatives, plan, run.read(AlternativeSettings), run.progress, given.budget, given.coverage
        )
        reasons = partial(resident_reasons, plan, order, columns)
        explained = ExplainedPlan(frame, layers, study.sites, order, columns, map_context, alternatives, reasons)
        outputs = with_explanations(run, Outputs(made, plan.numbers(verdict), report, summary), explained)
        return with_conditions(run, outputs, study.conditions, plan.is_new, plan)
