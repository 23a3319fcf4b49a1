from __future__ import annotations

from dataclasses import replace
from functools import partial

from ...core.base.messages import tr
from ...core.questions.alternatives import AlternativeSettings, trip_alternatives
from ...core.questions.trucks import TruckSettings, place_truck_stations
from ...ui import styles
from ...ui.report.trucks import truck_reasons, truck_report
from ...ui.report.wording import gap_sentence
from .. import parameters
from ..base import Algorithm, Outputs
from ..conditions import condition_parameters, region_output, with_conditions
from ..declare import ABOVE_ZERO, Parameter, advanced, count, number, prefilled
from ..explanations import ExplainedPlan, alternative_loss, alternatives_output, with_explanations
from ..io.inputs import read_demand, read_limits, study_on
from ..io.trucks import hours, read_trucks
from ..peak import electric_share, max_waiting, peak_share, period_days
from ..results import PlanResult, map_context_of, plan_labels
from ..run import Run


class PlaceTruckStations(Algorithm):
    """Stations at which trucks charge during their drivers' breaks and rests, with their sizes."""

    ID = "placetruckstations"
    GROUP = "locate"
    TITLE = "Place stations for trucks"
    HELP = (
        "Places stations so that as many trucks as possible charge while their drivers must stand still anyway, and "
        "lose no time beside a diesel truck.\n"
        "A flow is a one-way trip that starts with a rested driver and a full battery. The plan comes with its fast "
        "poles for the breaks, its slow poles for the night, and its bill. With 0 new stations it judges the existing "
        "ones."
    )

    def parameters(self) -> list[Parameter]:
        stations = count(
            "STATIONS", "Number of new stations", "The plan builds at most this many. 0 only judges what is there.", 10
        )
        study = {
            parameter.name(): parameter
            for parameter in parameters.study(self.ID, [stations, *hours(), *_sizing(), *parameters.weight_by()])
        }
        study["RANGE"] = number("RANGE", "Vehicle range", "How far a truck drives on one charge.", 400.0, ABOVE_ZERO)
        prefilled(study["MAX_DETOUR"], None)
        return [
            *(parameter for name, parameter in study.items() if name not in ("DEFAULT_SPEED", "EXTRA_PERCENT")),
            *condition_parameters(),
            *alternative_loss(),
            *parameters.solver(),
            *parameters.plan_outputs(alternatives_output(), region_output()),
        ]

    def numbers(self) -> dict[str, str]:
        return plan_labels() | {
            "POLE_COUNT": tr("New fast poles"),
            "COVERED_VOLUME": tr("Volume that is on time"),
            "COVERED_PERCENT": tr("On time (%)"),
            "DRIVABLE_PERCENT": tr("Volume that arrives at all (%)"),
            "NIGHT_POLE_COUNT": tr("Night poles"),
            "DAILY_KWH": tr("Energy a day (kWh)"),
            "TOTAL_KW": tr("Power of all poles (kW)"),
        }

    def compute(self, run: Run) -> Outputs:
        given, (frame, drivers) = run.read(TruckSettings), read_trucks(run)
        inputs = study_on(run, frame, drivers, to_build=given.stations > 0)
        demand = read_demand(run, inputs, to_build=given.stations > 0)
        plan, verdict = place_truck_stations(inputs.sites, demand, given, read_limits(run), run.progress)
        result, map_context, sure = (
            PlanResult(run, inputs, plan, verdict),
            map_context_of(inputs),
            gap_sentence(verdict, False),
        )
        outputs, (order, columns) = result.product(), result.ranked
        outputs = replace(
            outputs,
            layers=outputs.layers | {"OUTPUT": lambda: result.station_layer(order, columns, styles.truck_stations)},
            report=partial(truck_report, plan, sure, order, columns, map_context),
            summary=f"{plan.sentence()} {sure}",
        )
        alternatives = partial(trip_alternatives, plan, run.read(AlternativeSettings), run.progress)
        reasons = partial(truck_reasons, plan, order, columns)
        explained = ExplainedPlan(
            frame, inputs.sites, inputs.study.sites, order, columns, map_context, alternatives, reasons
        )
        return with_conditions(run, with_explanations(run, outputs, explained), demand.conditions, plan.is_new, plan)


def _sizing() -> list[Parameter]:
    return [
        electric_share(10),
        period_days(),
        number("STATION_COST", "Cost of a new station", "This is the cost without its poles.", 500_000.0),
        number("POLE_COST", "Cost of a fast pole", "Use the same currency as for the station.", 300_000.0),
        number("NIGHT_POLE_COST", "Cost of a night pole", "Use the same currency as for the station.", 50_000.0),
        *advanced(
            parameters.consumption(120.0),
            number("POWER", "Power of a fast pole (kW)", "It must refill a leg within a break.", 750.0, ABOVE_ZERO),
            number(
                "NIGHT_POWER", "Power of a night pole (kW)", "It must refill a leg within a rest.", 100.0, ABOVE_ZERO
            ),
            number(
                "MAX_STATION_KW",
                "Most power at one station (kW)",
                "A station that needs more is marked.",
                20_000.0,
                ABOVE_ZERO,
            ),
            peak_share(6.0),
            max_waiting(),
            prefilled(parameters.existing_poles(tr("The fast poles for trucks that each station has today.")), None),
        ),
    ]
