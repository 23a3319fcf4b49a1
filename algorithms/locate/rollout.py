from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...core.base.messages import SitingError, tr
from ...core.coverage.rollout import Rollout, Schedule, roll_out
from ...core.planning.columns import phase_columns, station_columns
from ...ui import styles
from ...ui.report.rollout import rollout_report, rollout_sentence
from .. import parameters
from ..base import Algorithm, Product
from ..declare import TABLE, Parameter, field, matrix, prefilled, sink
from ..io.inputs import read_demand, read_limits, read_study
from ..io.matrix import Matrix
from ..io.sheets import Sheet
from ..io.site_values import read_costs
from ..results import PlanResult, plan_labels, setting_of
from ..run import Run

LAST_YEAR = 9000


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
            [tr("Year"), tr("New stations, or money"), tr("Traffic (%)")],
            optional=False,
        )
        own = [
            prefilled(phases, [2027, 4, 100, 2030, 4, 200, 2035, 4, 400]),
            parameters.trip_kind(),
            field("COST_FIELD", "Cost field", "What a station costs. Empty: phases count stations.", "CANDIDATES"),
            *parameters.weight_by(),
        ]
        stations, *others = parameters.plan_outputs()
        table = sink("OUTPUT_PHASES", "Table of phases", "A row for each year, with its coverage.", TABLE, ticked=True)
        return [*parameters.study(own), *parameters.solver(), stations, table, *others]

    def numbers(self) -> dict[str, str]:
        return plan_labels()

    def compute(self, run: Run) -> Product:
        schedule, inputs = _read_schedule(run), read_study(run, run["TRIP"] == 0)
        cost = read_costs(run, inputs.sites, inputs.study.sites) if run["COST_FIELD"] else None
        found = roll_out(read_demand(run, inputs), schedule, cost, read_limits(run), run.progress)
        run.progress.show_info(rollout_sentence(found))
        if not found.plans[-1].station_count:
            run.progress.warn("No station is built: no plan within PHASES covers more.", "Allow more in each phase.")
        order, columns = station_columns(found.plans[-1])
        columns["year"] = _years(found, order.tolist())
        result = PlanResult(run, inputs, found.plans[-1], found.verdict)
        style = partial(styles.stations_by_year, schedule.year.tolist())
        product = result.product()
        layers = {
            "OUTPUT": lambda: result.station_sheet(order, columns, style),
            "OUTPUT_PHASES": lambda: Sheet.of_rows(phase_columns(found)),
        }
        report = partial(rollout_report, found, order, columns, setting_of(inputs))
        return replace(product, layers=product.layers | layers, report=report)


def _years(found: Rollout, sites: list[int]) -> Any:
    """An existing station has none."""
    years: Any = found.schedule.year[found.phase[sites]].view(np.ma.MaskedArray)
    years.mask = ~found.plans[-1].is_new[sites]
    return years


def _read_schedule(run: Run) -> Schedule:
    if not len(table := Matrix(run, "PHASES", 3)):
        raise SitingError("PHASES has no row.", "Give a year, new stations and traffic, such as 2027, 10, 100.")
    year, spend, traffic = (table.numbers(column) for column in range(3))
    table.check(
        (year % 1 > 0) | (year < 1) | (year > LAST_YEAR), tr("does not begin with a year"), tr("Give one like 2030")
    )
    table.check(
        np.diff(year, prepend=0) <= 0, tr("is not later than the row before"), tr("Put the years in rising order")
    )
    table.check(
        (spend % 1 > 0) & (not run["COST_FIELD"]),
        tr("has a fraction of a station"),
        tr("Give a whole number, or set COST_FIELD to plan with money"),
    )
    table.check(traffic <= 0, tr("has no traffic"), tr("Give 100 for the volumes of FLOWS as they are"))
    return Schedule(year.astype(np.int64), spend, traffic / 100)
