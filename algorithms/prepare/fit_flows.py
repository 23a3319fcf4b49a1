from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from qgis.core import QgsGeometry

from ...core.base.messages import tr
from ...core.base.ragged import flags_at
from ...core.questions.drivers import Drivers
from ...core.questions.fitting import FitSettings, fit_flows
from ...core.roads.lines import Lines
from ...ui import styles
from ...ui.features import line_geometries
from ...ui.map_context import Backdrop
from ...ui.report.counts import fit_report, fit_sentence
from .. import parameters
from ..base import Algorithm, Outputs
from ..declare import ABOVE_ZERO, LINES, Parameter, advanced, field, number, sink
from ..io.inputs import read_count_points, study_on
from ..io.result_layer import ResultLayer
from ..io.roads import read_network
from ..run import Run


class FitFlows(Algorithm):
    """Origin-destination matrix estimation."""

    ID = "fitflows"
    GROUP = "prepare"
    TITLE = "Fit flows to traffic counts"
    HELP = (
        "Scales flows, such as those of Flows from places, so that they agree with the traffic counts on the roads. "
        "Each place gets a factor of its own. The error is measured on roads left out of the fit.\n"
        "Counts cannot tell long trips from short ones, so the mean length of a trip is held. They make the volumes "
        "real enough to size stations on, and change little about where stations should stand."
    )

    def parameters(self) -> list[Parameter]:
        return [
            *parameters.network(),
            parameters.count_points(),
            field(
                "COUNT_FIELD",
                "Traffic count field",
                "This is a field of the count points if they are given, and else of the roads. It holds vehicles a "
                "day, in both directions unless the road is one-way. NULL and 0 mean not counted.",
                "ROADS",
                optional=False,
            ),
            *parameters.trips(),
            parameters.volume_unit(),
            number(
                "COUNT_PERCENT",
                "Share of a count that is trips like these (%)",
                "Give the share of trucks, for example, or of long trips.",
                100.0,
                ABOVE_ZERO,
                100,
            ),
            number(
                "MEAN_LENGTH",
                "Mean length of a trip, one way",
                "Take it from a travel survey. Leave it empty to keep the mean of the given flows.",
                None,
                ABOVE_ZERO,
                optional=True,
            ),
            *advanced(
                number(
                    "TOWN_RADIUS",
                    "Counts are local traffic within",
                    "Counts this near a flow's end serve only as upper limits. Leave it empty for 5 km, or a third of "
                    "the usual distance between ends if that is less.",
                    optional=True,
                )
            ),
            sink("OUTPUT", "Fitted flows", "Each flow with its fitted volume, and its attributes.", LINES),
            sink(
                "OUTPUT_ROADS",
                "Counted and fitted",
                "Each road with its count and its fitted traffic.",
                LINES,
                ticked=True,
            ),
            parameters.report(),
        ]

    def numbers(self) -> dict[str, str]:
        return {
            "TOTAL_VOLUME": tr("Total volume"),
            "MEAN_LENGTH": tr("Mean length of a trip"),
            "ERROR_PERCENT": tr("Error on counts left out of the fit (%)"),
            "BASELINE_PERCENT": tr("The same, of the given flows at their best scale (%)"),
        }

    def compute(self, run: Run) -> Outputs:
        frame, roads = read_network(run)
        inputs = study_on(run, frame, Drivers(), to_build=False)
        network, crs = inputs.network, inputs.frame.crs
        found = fit_flows(
            network, inputs.study, roads, read_count_points(run, frame), run.read(FitSettings), run.progress
        )
        run.progress.show_info(fit_sentence(found, network.unit))
        layers = {
            "OUTPUT": lambda: ResultLayer.of_lines(
                crs,
                _as_drawn(inputs.flow_lines, len(found.volume)),
                {"volume": found.volume},
                styles.desire_lines,
                [(inputs.flows, np.arange(len(inputs.flows)))],
            ),
            "OUTPUT_ROADS": lambda: ResultLayer.of_lines(
                crs, network.link_lines(), found.link_columns(), styles.count_misses
            ),
        }
        return Outputs(layers, found.numbers(), lambda: fit_report(found, network, Backdrop(crs)))


def _as_drawn(lines: Lines, count: int) -> Iterator[QgsGeometry | None]:
    shapes = line_geometries(lines)
    return (next(shapes) if drawn else None for drawn in flags_at(lines.feature, count))
