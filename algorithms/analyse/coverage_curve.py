from __future__ import annotations

from ...core.base.messages import tr
from ...core.questions.series import MOST_STEPS, CurveSettings, coverage_curve
from ...ui.report.series import curve_report
from .. import parameters
from ..base import Algorithm, Outputs
from ..conditions import condition_parameters
from ..declare import Parameter, advanced, choice, count, number
from ..io.inputs import read_demand, read_limits, read_study
from ..results import map_context_of
from ..run import Run
from .series import series_labels, series_outputs, series_outputs_of


class CoverageCurve(Algorithm):
    """What each further station buys."""

    ID = "coveragecurve"
    GROUP = "analyse"
    TITLE = "Coverage curve"
    HELP = (
        "Finds the best plan for 1, 2, 3 and more stations, or the fewest stations for each level of coverage, and "
        "returns a table, every step's plan and, in the report, a chart.\n"
        "The steps are separate plans: a larger one need not contain a smaller one. The time limit is for all of them "
        "together."
    )

    def parameters(self) -> list[Parameter]:
        specific = [
            choice(
                "CURVE",
                "Curve",
                "Choose whether the number of stations or the coverage is given at each step.",
                [tr("Coverage for each number of stations"), tr("Stations for each level of coverage")],
            ),
            count(
                "STATIONS",
                "Up to this many new stations",
                "This is used for the curve of coverage for each number of stations.",
                10,
                1,
                MOST_STEPS,
            ),
            parameters.trip_kind(),
            *advanced(
                number(
                    "COVERAGE_STEP",
                    "Step between levels (%)",
                    "This is used for the curve of stations for each level of coverage.",
                    10.0,
                    0.1,
                    100,
                )
            ),
            *parameters.weight_by(),
        ]
        return [*parameters.study(self.ID, specific), *condition_parameters(), *parameters.solver(), *series_outputs()]

    def numbers(self) -> dict[str, str]:
        return series_labels()

    def compute(self, run: Run) -> Outputs:
        inputs = read_study(run, run["TRIP"] == 0)
        given = run.read(CurveSettings)
        series = coverage_curve(read_demand(run, inputs), given, read_limits(run), run.progress)
        return series_outputs_of(
            run,
            inputs,
            series,
            lambda: curve_report(series.results, series.table, given.curve == 1, map_context_of(inputs)),
        )
