from __future__ import annotations

import numpy as np

from ...core.base.messages import tr
from ...core.questions.coverage import coverage_by_count, coverage_levels, minimise_stations
from ...ui.report.series import curve_report
from .. import parameters
from ..base import Algorithm, Product
from ..declare import Parameter, advanced, choice, count, number
from ..io.inputs import read_demand, read_limits, read_study
from ..results import setting_of
from ..run import Run
from .series import series_labels, series_outputs, series_product, series_table

MOST_STEPS = 1000


class CoverageCurve(Algorithm):
    """What each further station buys."""

    ID = "coveragecurve"
    GROUP = "analyse"
    TITLE = "Coverage curve"
    ADVANCED = "COVERAGE_STEP"
    HELP = (
        "Finds the best plan for 1, 2, 3 and more stations, or the fewest stations for each level of coverage, and "
        "returns a table, every step's plan and, in the report, a chart.\n"
        "The steps are separate plans: a larger one need not contain a smaller one. The time limit is for all of them "
        "together."
    )

    def parameters(self) -> list[Parameter]:
        own = [
            choice(
                "CURVE",
                "Curve",
                "Which of the two is given, and which is found.",
                [tr("Coverage for each number of stations"), tr("Stations for each level of coverage")],
            ),
            count("STATIONS", "Up to this many new stations", "For the first kind of curve.", 10, 1, MOST_STEPS),
            parameters.trip_kind(),
            *advanced(number("COVERAGE_STEP", "Step between levels (%)", "For the second kind.", 10.0, 0.1, 100)),
            *parameters.weight_by(),
        ]
        return [*parameters.study(own), *parameters.solver(), *series_outputs()]

    def numbers(self) -> dict[str, str]:
        return series_labels()

    def compute(self, run: Run) -> Product:
        inputs = read_study(run, run["TRIP"] == 0)
        demand, by_target = read_demand(run, inputs), run["CURVE"] == 1
        if by_target:
            levels = coverage_levels(demand, run["COVERAGE_STEP"], run.progress)
            results = minimise_stations(demand, levels, read_limits(run), run.progress)
            table = series_table(results) | {"target_pct": np.array(levels)}
        else:
            results = coverage_by_count(demand, run["STATIONS"], read_limits(run), run.progress)
            table = series_table(results)
        return series_product(
            run, inputs, results, table, lambda: curve_report(results, table, by_target, setting_of(inputs))
        )
