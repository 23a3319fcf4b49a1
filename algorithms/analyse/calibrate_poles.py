from __future__ import annotations

from dataclasses import replace

from ...core.base.messages import figure, tr
from ...core.questions.pole_calibration import CalibrationSettings, calibrate_poles
from .. import parameters
from ..base import Outputs
from ..declare import ABOVE_ZERO, Parameter, number
from ..io.inputs import read_demand, read_limits, read_study
from ..results import PlanResult
from ..run import Run
from ..siting import SitingAlgorithm


class CalibratePoles(SitingAlgorithm):
    """Pole capacity, and the two pre-tests of Kastner et al."""

    ID = "calibratepoles"
    GROUP = "size"
    TITLE = "Calibrate pole capacity"
    ADVANCED = "MAX_POLES"
    HELP = (
        "Works out the capacity of a pole, from its power, the consumption of the vehicles and its hours in use, or "
        "else by the paper's rule: the median load with every site open, divided by the most poles at a station.\n"
        "It then finds the volume that full-size stations everywhere can serve, and the fewest poles that serve as "
        "much (EVCP). The stations of that plan are the output."
    )

    def specific_parameters(self) -> list[Parameter]:
        return [
            number(
                "POWER",
                "Power of a pole (kW)",
                "Together with the hours in use, it gives the capacity. Leave it empty to use the paper's rule.",
                None,
                ABOVE_ZERO,
                optional=True,
            ),
            parameters.consumption(),
            number(
                "HOURS",
                "Hours in use per period",
                "Count them over the period of the flows: 8 hours a day are 2,920 for yearly flows.",
                None,
                ABOVE_ZERO,
                optional=True,
            ),
            *parameters.poles(),
        ]

    def numbers(self) -> dict[str, str]:
        return {
            "POLE_CAPACITY": tr("Pole capacity"),
            "MAX_VOLUME": tr("Volume served by full-size stations everywhere"),
            "MAX_PERCENT": tr("Volume served by full-size stations everywhere (%)"),
            "EVCP": tr("Fewest poles found that serve as much"),
            **super().numbers(),
        }

    def compute(self, run: Run) -> Outputs:
        given, inputs = run.read(CalibrationSettings), read_study(run, round_trip=True)
        found = calibrate_poles(inputs, read_demand(run, inputs), given, read_limits(run), run.progress)
        summary = tr(
            "With a pole capacity of {capacity}, full-size stations everywhere serve {share:.2f}%; {poles:,} new poles "
            "serve as much.",
            capacity=figure(found.capacity),
            share=found.served_percent,
            poles=found.plan.pole_count,
        )
        run.progress.show_info(summary)
        product = PlanResult(run, inputs, found.plan, found.verdict, fewest=True).product(summary)
        return replace(product, numbers=found.numbers())
