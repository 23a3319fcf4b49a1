from __future__ import annotations

from dataclasses import replace
from functools import partial

from ...core.questions.carrying import carried
from ...core.questions.rollout import Schedule, phase_headers, roll_out
from ...ui import styles
from ...ui.report.rollout import rollout_report, rollout_sentence
from .. import parameters
from ..base import Algorithm, Outputs
from ..conditions import condition_parameters, region_output, with_conditions
from ..declare import TABLE, Parameter, field, matrix, prefilled, sink
from ..io.inputs import read_demand, read_limits, read_study
from ..io.result_layer import ResultLayer
from ..results import PlanResult, map_context_of, plan_labels
from ..run import Run


class PlanRollout(Algorithm):
    """Stations for each of several years (multi-period flow refuelling: Chung and Kwon)."""

    ID = "rollout"
    GROUP = "locate"
    TITLE = "Plan a roll-out"
    HELP = (
        "Says which stations to build in which year, so that the most traffic is covered over all the years together. "
        "What is built stays, and what is not spent carries over.\n"
        "Stations are coloured by year and play in the temporal controller. The table of phases sets each year's "
        "coverage beside the best that a plan for that year alone could do. The other layers and figures are those of "
        "the last year."
    )

    def parameters(self) -> list[Parameter]:
        phases = matrix(
            "PHASES",
            "Phases",
            "A row for each phase: its year, its new stations (or money, with a cost field), and its traffic as a "
            "percentage of the flows.",
            phase_headers(),
            optional=False,
        )
        specific = [
            prefilled(phases, [2027, 4, 100, 2030, 4, 200, 2035, 4, 400]),
            parameters.trip_kind(),
            field(
                "COST_FIELD",
                "Cost field",
                "The cost of a station at each candidate. Leave it empty if the phases count stations.",
                "CANDIDATES",
            ),
            *parameters.weight_by(),
        ]
        stations, *others = parameters.plan_outputs(region_output())
        table = sink("OUTPUT_PHASES", "Table of phases", "A row for each year, with its coverage.", TABLE, ticked=True)
        return [
            *parameters.study(self.ID, specific),
            *condition_parameters(),
            *parameters.solver(),
            stations,
            table,
            *others,
        ]

    def numbers(self) -> dict[str, str]:
        return plan_labels()

    def compute(self, run: Run) -> Outputs:
        schedule, inputs = Schedule.of(run.rows("PHASES"), bool(run["COST_FIELD"])), read_study(run, run["TRIP"] == 0)
        demand, limits = read_demand(run, inputs), read_limits(run)
        found = roll_out(inputs.sites, demand, schedule, run["COST_FIELD"], limits, run.progress)
        run.progress.show_info(rollout_sentence(found))
        order, columns = found.station_columns()
        columns = carried(inputs.sites, inputs.study.sites, order, columns)
        result = PlanResult(run, inputs, found.plans[-1], found.verdict)
        style = partial(styles.stations_by_year, schedule.year.tolist())
        product = result.product()
        layers = {
            "OUTPUT": lambda: result.station_layer(order, columns, style),
            "OUTPUT_PHASES": lambda: ResultLayer.of_rows(found.phase_columns()),
        }
        report = partial(rollout_report, found, order, columns, map_context_of(inputs))
        outputs = replace(product, layers=product.layers | layers, report=report)
        return with_conditions(run, outputs, demand.conditions, result.plan.is_new, result.plan)
