"""What the algorithms that return a series of plans share."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ...core.base.messages import tr
from ...core.planning.columns import station_columns
from ...core.planning.other_rules import question_the_rule
from ...core.planning.plan import Result
from ...core.planning.replay import Columns
from ...ui import styles
from ...ui.report.page import Report
from ...ui.report.wording import series_sentence
from .. import parameters
from ..base import Product
from ..declare import POINTS, TABLE, Parameter, sink
from ..io.inputs import Inputs
from ..io.sheets import Sheet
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


def series_table(results: list[Result]) -> Columns:
    plans, verdicts = zip(*results)
    return {
        "step": np.arange(1, len(results) + 1),
        "stations": np.array([plan.station_count for plan in plans]),
        "covered": np.array([plan.covered_volume for plan in plans]),
        "cover_pct": np.array([plan.covered_percent for plan in plans]),
        "objective": np.array([verdict.objective for verdict in verdicts], dtype=float),
        "bound": np.array([verdict.bound for verdict in verdicts], dtype=float),
        "gap_pct": np.array([verdict.gap_percent for verdict in verdicts], dtype=float),
        "status": [verdict.status for verdict in verdicts],
    }


def series_product(
    run: Run, inputs: Inputs, results: list[Result], table: Columns, report: Callable[[], Report], classes: Any = None
) -> Product:
    run.progress.show_info(series_sentence([verdict for _, verdict in results]))
    largest = max((plan for plan, _ in results), key=lambda plan: plan.covered_volume)
    question_the_rule(inputs.network, largest, inputs.sites.options.max_snap, run.progress)
    numbers = {
        "TOTAL_VOLUME": results[0][0].total_volume,
        "GAP_PERCENT": float(table["gap_pct"].max()),
        "STATUS": "feasible" if "feasible" in table["status"] else "optimal",
    }
    layers = {
        "OUTPUT": lambda: Sheet.of_rows(table),
        "OUTPUT_STATIONS": lambda: _stations(run, inputs, results, classes),
    }
    return Product(layers, numbers, report)


def _stations(run: Run, inputs: Inputs, results: list[Result], classes: list[str] | None) -> Sheet:
    orders, steps = [], []
    for step, (plan, _) in enumerate(results, 1):
        run.progress.check()
        order, columns = station_columns(plan, classes)
        orders.append(order)
        steps.append({"step": np.full(len(order), step), **columns})
    merged = {
        name: np.concatenate([step[name] for step in steps])
        if isinstance(first, np.ndarray)
        else [value for step in steps for value in step[name]]
        for name, first in steps[0].items()
    }
    sites, order = inputs.study.sites, np.concatenate(orders)
    style = partial(styles.stations, list(merged))
    return Sheet.of_points(inputs.frame.crs, sites.xy[order], merged, style, inputs.sites.behind(sites, order))
