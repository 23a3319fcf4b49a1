"""What the algorithms that return a series of plans share."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from ...core.base.messages import tr
from ...core.planning.other_rules import warn_if_detour_rule_misleads
from ...core.questions.series import Series
from ...ui import styles
from ...ui.report.page import Report
from ...ui.report.wording import series_sentence
from .. import parameters
from ..base import Outputs
from ..conditions import with_conditions
from ..declare import POINTS, TABLE, Parameter, sink
from ..io.inputs import Inputs
from ..io.result_layer import ResultLayer
from ..results import station_layer
from ..run import Run


def series_outputs() -> list[Parameter]:
    return [
        sink("OUTPUT", "Table", "A row for each step, with its coverage, bound and gap.", TABLE),
        sink("OUTPUT_STATIONS", "Stations of every step", "Filter on the field step to see one plan.", POINTS),
        parameters.report(),
    ]


def series_labels() -> dict[str, str]:
    return {
        "TOTAL_VOLUME": tr("Volume that needs stations"),
        "GAP_PERCENT": tr("Widest gap to the bound (%)"),
        "STATUS": tr("Status (optimal if every step is)"),
    }


def series_outputs_of(run: Run, inputs: Inputs, series: Series, report: Callable[[], Report]) -> Outputs:
    run.progress.show_info(series_sentence([verdict for _, verdict in series.results]))
    largest = max((plan for plan, _ in series.results), key=lambda plan: plan.covered_volume)
    warn_if_detour_rule_misleads(inputs.network, largest, inputs.sites.options.max_snap, run.progress)
    layers = {
        "OUTPUT": lambda: ResultLayer.of_rows(series.table),
        "OUTPUT_STATIONS": lambda: _stations(run, inputs, series),
    }
    return with_conditions(run, Outputs(layers, series.numbers(), report), largest.demand.conditions, largest.is_new)


def _stations(run: Run, inputs: Inputs, series: Series) -> ResultLayer:
    sites, (order, columns) = inputs.study.sites, series.station_columns(run.progress)
    style = partial(styles.stations, list(columns))
    return station_layer(inputs.frame, inputs.sites, sites, order, columns, style)
