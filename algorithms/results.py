"""A plan for trips as layers, numbers and a report."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, cached_property, partial
from itertools import chain
from typing import Any

import numpy as np
from qgis.core import QgsGeometry, QgsVectorLayer

from ..core.base.messages import tr
from ..core.base.ragged import Ints
from ..core.models.capacity.plans import QueuedPlan
from ..core.planning.columns import flow_columns, road_columns, station_columns
from ..core.planning.gazetteer import Gazetteer
from ..core.planning.other_rules import warn_if_detour_rule_misleads
from ..core.planning.plan import Plan
from ..core.planning.range_curve import warn_if_on_edge
from ..core.planning.replay import Columns
from ..core.planning.sites import Sites
from ..core.questions.carrying import building_order, carried, listed
from ..core.questions.site_values import SiteLayers
from ..core.roads.network import Network
from ..core.solving.best_known import Verdict
from ..core.trips.paths import Paths
from ..core.trips.shapes import path_lines
from ..ui import styles
from ..ui.features import line_geometries, line_geometry
from ..ui.map_context import Backdrop, MapContext
from ..ui.report import wording
from ..ui.report.page import Report
from ..ui.report.plans import plan_parts
from .base import Outputs
from .io.frame import ProjectedNetwork
from .io.inputs import Inputs
from .io.result_layer import ResultLayer
from .recipe import PROPERTY, write_recipe
from .run import Run
from .shortfalls import stretch_layer

Style = Callable[[QgsVectorLayer], None]


def verdict_labels() -> dict[str, str]:
    return {
        "BOUND": tr("Bound on the best possible"),
        "GAP_PERCENT": tr("Gap to the bound (%)"),
        "STATUS": tr("Status (optimal or feasible)"),
    }


def plan_labels() -> dict[str, str]:
    return {
        "STATION_COUNT": tr("New stations"),
        "POLE_COUNT": tr("New poles"),
        "TOTAL_COST": tr("Total cost"),
        "TOTAL_VOLUME": tr("Volume that needs stations"),
        "COVERED_VOLUME": tr("Covered volume"),
        "COVERED_PERCENT": tr("Covered volume (%)"),
        "LOW_RANGE_PERCENT": tr("Covered with a tenth less range (%)"),
        "WEIGHTED_PERCENT": tr("Covered, by the chosen weight (%)"),
        "SHORT_VOLUME": tr("Volume that needs no station"),
        "UNROUTED_VOLUME": tr("Volume without a route"),
        "OBJECTIVE": tr("Objective"),
        **verdict_labels(),
    }


def candidate_layer(inputs: Inputs, chosen: Ints, columns: Columns, style: Any) -> ResultLayer:
    """Returns some candidates, with their own attributes after these columns."""
    sites = inputs.study.sites
    attributes = replace(inputs.sites, existing=None).behind(sites, chosen)
    return ResultLayer.of_points(inputs.frame.crs, sites.xy[chosen], columns, style, attributes)


def station_layer(
    frame: ProjectedNetwork,
    layers: SiteLayers,
    sites: Sites,
    order: Ints,
    columns: Columns,
    style: Style,
    recipe: str | None = None,
) -> ResultLayer:
    """Returns the layer of a plan's stations. With a `recipe`, the panel can open it."""
    shown, columns = listed(layers, sites, order, columns)
    attributes = layers.behind(shown, np.arange(len(shown)))
    return ResultLayer.of_points(frame.crs, shown.xy, columns, partial(_dress, recipe, style), attributes)


def map_context_for(
    frame: ProjectedNetwork, network: Network, layers: SiteLayers, sites: Sites, flow_name: Any = str
) -> MapContext:
    names, places = cache(partial(layers.site_name, sites)), partial(layers.places, sites)
    gazetteer = layers.gazetteer or Gazetteer(network)

    def node_name(node: int) -> str:
        return gazetteer.describe(network.node_xy(np.array([node])))[0]

    return MapContext(network, Backdrop(frame.crs, gazetteer.towns), names, flow_name, places, node_name)


def map_context_of(inputs: Inputs) -> MapContext:
    def flow_name(flow: int) -> str:
        """Returns the texts of a flow, or else the towns at its ends."""
        ends, gazetteer, label = inputs.study.ends[flow], inputs.sites.gazetteer, inputs.flows.label(flow, most=2)
        if label != inputs.flows.reference(flow) or gazetteer is None or ends.min() < 0:
            return label
        return " \u2013 ".join(gazetteer.town_near(inputs.study.graph.position[node]) for node in ends)

    return map_context_for(inputs.frame, inputs.network, inputs.sites, inputs.study.sites, flow_name)


def route_geometries(inputs: Inputs, paths: Paths) -> Iterator[QgsGeometry | None]:
    """Yields each flow along its route; as drawn if it has none."""
    routing, drawn, links = inputs.study.routing, inputs.flow_lines, inputs.network.link_lines()
    line_of = dict(zip(drawn.feature.tolist(), range(len(drawn))))
    size = np.append(np.diff(paths.offsets), 0)[routing.path]
    batches = path_lines(links, paths, routing.path[size > 0], routing.reverse[size > 0])
    routed = chain.from_iterable(map(line_geometries, batches))
    for flow, arcs in enumerate(size):
        if arcs:
            yield next(routed)
        elif (line := line_of.get(flow)) is None:
            yield None
        else:
            xy = drawn.xy[drawn.offsets[line] : drawn.offsets[line + 1]]
            yield line_geometry(xy) if np.isfinite(xy).all() else None


def flow_layer_of(inputs: Inputs, columns: Columns, style: Any, paths: Paths | None = None) -> ResultLayer:
    paths = inputs.study.routing.paths if paths is None else paths
    attributes = [(inputs.flows, np.arange(len(inputs.flows)))]
    return ResultLayer.of_lines(inputs.frame.crs, route_geometries(inputs, paths), columns, style, attributes)


class PlanResult:
    """Turns a plan for trips into layers, numbers and a report.

    Without a `verdict` the plan was given, not optimised. `fewest` says that the objective is a count.
    """

    def __init__(
        self,
        run: Run,
        inputs: Inputs,
        plan: Plan,
        verdict: Verdict | None,
        fewest: bool = False,
        classes: list[str] | None = None,
    ) -> None:
        self._run, self._inputs, self.plan = run, inputs, plan
        self._verdict, self._fewest, self._classes = verdict, fewest, classes

    def product(self, answer: str = "") -> Outputs:
        """Returns the outputs of the plan. The report opens with `answer`, or else with the coverage."""
        plan, inputs = self.plan, self._inputs
        self._run.progress.step(tr("Replaying the plan trip by trip"), 96)
        self._run.progress.show_info(f"{wording.answer_sentence(plan)} {self._sure}")
        if not plan.demand.driving.keeps_to_routes:
            self._run.progress.show_info(plan.rule_sentence())
        warn_if_detour_rule_misleads(inputs.network, plan, inputs.sites.options.max_snap, self._run.progress)
        warn_if_on_edge(plan.range_curve, self._run.progress)
        layers = {
            "OUTPUT": self._stations,
            "OUTPUT_STRETCHES": lambda: stretch_layer(inputs, plan, map_context_of(inputs)),
            "OUTPUT_FLOWS": lambda: flow_layer_of(inputs, flow_columns(plan), styles.flow_states, plan.replay.paths()),
            "OUTPUT_ROADS": lambda: ResultLayer.of_lines(
                inputs.frame.crs, inputs.network.link_lines(), road_columns(plan), styles.road_coverage
            ),
        }
        bare = Plan(plan.demand, plan.is_open, plan.is_new, None) if isinstance(plan, QueuedPlan) else plan
        summary = f"{wording.coverage_sentence(bare)} {self._sure * (self._verdict is not None)}".strip()
        return Outputs(layers, self.numbers(), lambda: self._report(answer), summary)

    def numbers(self) -> dict[str, Any]:
        return self.plan.numbers(self._verdict)

    @property
    def _sure(self) -> str:
        return wording.gap_sentence(self._verdict, self._fewest, self._fewest and self.plan.cost is not None)

    @cached_property
    def ranked(self) -> tuple[Ints, Columns]:
        order, columns = station_columns(self.plan, self._classes)
        return order, carried(self._inputs.sites, self._inputs.study.sites, order, columns)

    def _stations(self) -> ResultLayer:
        return self.station_layer(*self.ranked, partial(styles.stations, list(self.ranked[1])))

    def station_layer(self, order: Ints, columns: Columns, style: Style) -> ResultLayer:
        plan, inputs = self.plan, self._inputs
        recipe = (
            None if "poles" in columns else write_recipe(self._run, plan.demand.rule.round_trip, plan.covered_volume)
        )
        columns = columns | {"by_range": [plan.range_curve and plan.range_curve.as_text()] * len(order)}
        return station_layer(inputs.frame, inputs.sites, inputs.study.sites, order, columns, style, recipe)

    def _report(self, answer: str) -> Report:
        order, columns = self.ranked
        columns = building_order(self._inputs.sites, self._inputs.study.sites, order) | columns
        parts = plan_parts(self.plan, order, columns, map_context_of(self._inputs))
        sure = self._sure
        return Report(answer or wording.answer_sentence(self.plan), sure, parts, self.plan.rule_sentence())


def _dress(recipe: str | None, style: Style, layer: QgsVectorLayer) -> None:
    style(layer)
    if recipe:
        layer.setCustomProperty(PROPERTY, recipe)
