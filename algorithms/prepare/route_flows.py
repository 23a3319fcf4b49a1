from __future__ import annotations

import numpy as np

from ...core.base.messages import tr
from ...core.planning.columns import link_columns
from ...ui import styles
from .. import parameters
from ..base import Algorithm, Outputs
from ..declare import LINES, Parameter, sink
from ..io.inputs import read_study
from ..io.result_layer import ResultLayer
from ..results import flow_layer_of
from ..run import Run


class RouteFlows(Algorithm):
    """All-or-nothing assignment."""

    ID = "routeflows"
    GROUP = "prepare"
    TITLE = "Route flows over the roads"
    HELP = (
        "Sends each flow along its shortest or fastest route, as the siting algorithms do, and adds up the volume on "
        "each link. Congestion is not modelled.\n"
        "The link volumes can serve as traffic counts for Stations from traffic counts."
    )

    def parameters(self) -> list[Parameter]:
        return [
            *parameters.network(),
            *parameters.trips(),
            sink("OUTPUT", "Routes", "Each flow along its route, with its attributes.", LINES),
            sink("OUTPUT_ROADS", "Link volumes", "Each link with the volume in both directions.", LINES, ticked=True),
        ]

    def numbers(self) -> dict[str, str]:
        return {"TOTAL_VOLUME": tr("Routed volume"), "UNROUTED_VOLUME": tr("Volume without a route")}

    def compute(self, run: Run) -> Outputs:
        inputs = read_study(run)
        study, network = inputs.study, inputs.network
        routes = {
            "state": np.where(study.routed, "routed", "unrouted").tolist(),
            "distance": study.per_flow(study.routes.length, np.nan),
        }
        links = {"volume": study.link_volume(), **link_columns(study.graph)}
        layers = {
            "OUTPUT": lambda: flow_layer_of(inputs, routes, styles.plain_lines),
            "OUTPUT_ROADS": lambda: ResultLayer.of_lines(
                inputs.frame.crs, network.link_lines(), links, styles.lines_by_volume
            ),
        }
        routed, unrouted = (float(study.volume[flows].sum()) for flows in (study.routed, ~study.routed))
        return Outputs(layers, {"TOTAL_VOLUME": routed, "UNROUTED_VOLUME": unrouted})
