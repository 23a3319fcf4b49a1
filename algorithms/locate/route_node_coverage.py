from __future__ import annotations

from functools import partial
from itertools import chain

import numpy as np

from ...core.base.messages import tr
from ...core.models.walks.model import WalkPlan
from ...core.questions.carrying import carried
from ...core.questions.counts import WalkSettings, cover_counts
from ...core.roads.network import Network
from ...core.trips.shapes import path_lines
from ...ui import styles
from ...ui.features import line_geometries
from ...ui.report.walks import walk_report
from .. import parameters
from ..base import Algorithm, Outputs
from ..conditions import condition_parameters, with_conditions
from ..declare import ABOVE_ZERO, LINES, POINTS, Parameter, advanced, count, field, number, prefilled, sink
from ..io.inputs import read_count_points, read_limits, read_sites
from ..io.result_layer import ResultLayer
from ..io.roads import read_network
from ..results import map_context_for, station_layer, verdict_labels
from ..run import Run


class RouteNodeCoverage(Algorithm):
    """Stations from traffic counts alone (RNC: Fredriksson, Dahl and Holmgren)."""

    ID = "routenodecoverage"
    GROUP = "locate"
    TITLE = "Stations from traffic counts"
    MODEL = "RNC"
    HELP = (
        "Finds the fewest stations that every likely long drive passes, from counts on the roads and no flows.\n"
        "Drives are random walks that turn in proportion to the counts and never return to a node. A walk becomes a "
        "route, which must pass a station, once it is longer than the distance and its ends are far enough apart. A "
        "route may exceed the distance by its last link, so set the distance below the range of the vehicles.\n"
        "MISS_RATE is the share of fresh attempts that still find a route with no station."
    )

    def parameters(self) -> list[Parameter]:
        return [
            *parameters.network(),
            parameters.count_points(),
            field(
                "FLOW_FIELD",
                "Traffic count field",
                "This is a field of the count points if they are given, and else of the roads. A road with a count of "
                "0 is never walked. Leave it empty to treat all roads alike.",
                "ROADS",
            ),
            prefilled(
                number(
                    "MAX_DISTANCE",
                    "Longest drive without a station",
                    "It is measured along the roads.",
                    None,
                    ABOVE_ZERO,
                ),
                100,
            ),
            number(
                "MIN_SPREAD",
                "Least distance between a route's ends",
                "It is measured in a straight line, and keeps out walks that go round in circles. Leave it empty to "
                "use half the longest drive.",
                optional=True,
            ),
            *parameters.sites(),
            *parameters.towns(),
            *advanced(
                field("REVERSE_FLOW_FIELD", "Reverse count field", "The count against the drawn direction.", "ROADS"),
                count("ATTEMPTS", "Attempts", "The search ends when this many in a row find no new route.", 10_000, 1),
            ),
            *condition_parameters(),
            *parameters.solver(),
            sink("OUTPUT", "Stations", "A point for each station, with the routes that it covers.", POINTS),
            sink("OUTPUT_ROUTES", "Routes", "The walks that the plan had to cover.", LINES),
            sink("OUTPUT_HISTORY", "Nodes ever chosen", "Each node that was in some plan, and how often.", POINTS),
            parameters.report(),
        ]

    def numbers(self) -> dict[str, str]:
        return {
            "STATION_COUNT": tr("New stations"),
            "ROUTE_COUNT": tr("Routes covered"),
            **verdict_labels(),
            "CONVERGED": tr("Converged"),
            "MISS_RATE": tr("Miss rate per fresh attempt"),
            "MISS_RATE_UPPER": tr("Miss rate, 95% upper limit"),
        }

    def compute(self, run: Run) -> Outputs:
        frame, roads = read_network(run)
        layers = read_sites(run, frame)
        given, limits = run.read(WalkSettings), read_limits(run)
        network, sites, rule, plan = cover_counts(
            frame.network, roads, read_count_points(run, frame), layers, given, limits, run.progress
        )
        order, columns = plan.station_columns(sites)
        columns = carried(layers, sites, order, columns)
        style = partial(styles.stations, list(columns))
        map_context = map_context_for(frame, network, layers, sites)
        sheets = {
            "OUTPUT": lambda: station_layer(frame, layers, sites, order, columns, style),
            "OUTPUT_ROUTES": lambda: _routes(plan, network, frame.crs),
            "OUTPUT_HISTORY": lambda: _history(plan, network, frame.crs),
        }
        outputs = Outputs(sheets, plan.numbers(), lambda: walk_report(plan, rule, sites, order, columns, map_context))
        return with_conditions(run, outputs, plan.conditions, plan.is_open & ~sites.existing)


def _routes(plan: WalkPlan, network: Network, crs: object) -> ResultLayer:
    routes = plan.covering.routes
    columns = {"route_id": np.arange(1, len(routes) + 1), "distance": routes.lengths(network.graph)}
    batches = path_lines(network.link_lines(), routes, np.arange(len(routes)), np.zeros(len(routes), dtype=bool))
    return ResultLayer.of_lines(crs, chain.from_iterable(map(line_geometries, batches)), columns, styles.plain_lines)


def _history(plan: WalkPlan, network: Network, crs: object) -> ResultLayer:
    nodes = np.flatnonzero(plan.covering.chosen)
    columns = {"chosen": plan.covering.chosen[nodes], "final": np.isin(nodes, plan.covering.stations)}
    return ResultLayer.of_points(crs, network.node_xy(nodes), columns, styles.site_history)
