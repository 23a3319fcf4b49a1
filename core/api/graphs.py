"""A NetworkX graph and flows between its nodes, as a study."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, Union

import numpy as np

from ..base.messages import SitingError, tr
from ..base.progress import Progress
from ..base.ragged import Ints
from ..base.units import Unit
from ..planning.building import routed_study
from ..planning.conditions import EarlierPlan, Regions, SiteConditions
from ..planning.demand import Demand
from ..planning.plan import Plan
from ..planning.replay import Columns
from ..planning.sites import SiteOptions, Sites
from ..questions.conditions import ConditionSettings
from ..questions.contradictions import require_consistent
from ..questions.drivers import Drivers
from ..questions.routed_study import RoutedStudy
from ..questions.site_values import Likeness, SiteLayers
from ..roads.graph import Graph
from ..tables.attributes import Attributes
from ..tables.numbers import amounts
from ..trips.routing import Router
from .conditions import GivenConditions

FlowList = Union[Iterable[tuple[Hashable, Hashable, float]], Mapping[tuple[Hashable, Hashable], float]]


class Nodes(Attributes):
    def __init__(self, graph: Any, nodes: list[Hashable]) -> None:
        self.name, self._rows, self._nodes = tr("the graph"), [graph.nodes[node] for node in nodes], nodes

    def __len__(self) -> int:
        return len(self._rows)

    def names(self) -> list[str]:
        return list(dict.fromkeys(name for row in self._rows for name in row))

    def column(self, field: str) -> list[Any]:
        return [row.get(field) for row in self._rows]

    def place(self, field: str, row: int) -> str:
        return tr('Attribute "{name}" of node {node}', name=field, node=self._nodes[row])


class GraphSource:
    def __init__(
        self,
        graph: Any,
        flows: FlowList,
        length: str,
        candidates: Iterable[Hashable] | None,
        existing: Iterable[Hashable],
        drivers: Drivers,
        progress: Progress,
    ) -> None:
        self._nodes = list(graph)
        self._number = {node: number for number, node in enumerate(self._nodes)}
        trips = [(*pair, volume) for pair, volume in flows.items()] if isinstance(flows, Mapping) else list(flows)
        if not trips or not graph.number_of_edges():
            raise SitingError("The graph has no edges, or there are no flows.", "Give at least one of each.")
        ends = self._numbers(node for trip in trips for node in trip[:2]).reshape(-1, 2)
        given = [None if trip[2] is None or trip[2] != trip[2] else float(trip[2]) for trip in trips]
        volume = np.nan_to_num(amounts(given, lambda i: tr("Flow {number}", number=i)))
        if missing := given.count(None):
            progress.warn(
                "{count:,} flows have no volume and take 0.",
                "Give them one if that is not what you mean.",
                count=missing,
            )
        built = np.unique(self._numbers(existing))
        node = np.union1d(built, self._numbers(self._nodes if candidates is None else candidates))
        stands = np.isin(node, built)
        row = np.where(stands, np.cumsum(stands), np.cumsum(~stands)) - 1
        sites = Sites(node, np.zeros((len(node), 2)), stands, row, np.zeros(len(node)), row)
        roads = self._graph(graph, length)
        routing = Router(roads).route(ends[:, 0], ends[:, 1], progress)
        study = routed_study(roads, Unit("", 0.0), sites, routing, ends, volume, progress)
        offered, standing = (
            Nodes(graph, [self._nodes[number] for number in node[chosen]])
            for chosen in (~sites.existing, sites.existing)
        )
        self._routed_study = RoutedStudy(None, study, SiteLayers(SiteOptions(), offered, standing), drivers)

    def routed_study(self, to_build: bool, likeness: Likeness | None = None) -> RoutedStudy:
        return self._routed_study

    def demand_under(
        self, conditions: GivenConditions, likeness: Likeness | None, by_distance: bool, progress: Progress
    ) -> tuple[RoutedStudy, Demand]:
        """Returns the study and its demand under conditions on its nodes. The regions map a name to its nodes."""
        given, sites = conditions.given, self._routed_study.study.sites
        for name in ("min_separation", "region_min", "region_max"):
            if getattr(given, name):
                raise SitingError(
                    "{name} needs layers, which a graph does not have.", "Use Problem.from_layers.", name=name
                )
        if conditions.regions is None and (given.min_per_region or given.count_existing):
            raise SitingError("A limit for regions is set, but there are none.", "Give regions.")
        if conditions.previous is None and given.max_changes:
            raise SitingError("MAX_CHANGES is set, but there is no earlier plan.", "Set PREVIOUS.")
        required, excluded, previous = (
            self._numbers(() if nodes is None else nodes)
            for nodes in (conditions.required, conditions.excluded, conditions.previous)
        )
        is_free = ~sites.existing & ~np.isin(sites.node, excluded)
        if len(unusable := np.setdiff1d(required, sites.node[is_free])):
            raise SitingError(
                "The required node {node} is excluded, has a station already, or is no candidate.",
                "Require only candidates that are free.",
                node=self._nodes[unusable[0]],
            )
        staying = np.flatnonzero(is_free & np.isin(sites.node, previous))
        found = SiteConditions(
            sites.existing,
            np.isin(sites.node, required),
            ~is_free & ~sites.existing,
            lambda site: str(self._nodes[sites.node[site]]),
            None if conditions.regions is None else self._regions(conditions.regions, given),
            EarlierPlan(staying, 1 + np.arange(len(staying)), int(given.max_changes), len(staying))
            if len(staying)
            else None,
        )
        require_consistent(found)
        return self._routed_study, self._routed_study.demand(progress, by_distance).under(found, progress)

    def _regions(self, regions: Mapping[Any, Iterable[Hashable]], given: ConditionSettings) -> Regions:
        sites, members = self._routed_study.study.sites, [self._numbers(nodes) for nodes in regions.values()]

        def of_nodes(nodes: Ints) -> tuple[Ints, Ints]:
            region, node = np.nonzero([np.isin(nodes, inside) for inside in members])
            return region, node

        holds = [np.isin(sites.node, inside) for inside in members]
        return Regions(
            [str(name) for name in regions],
            [np.flatnonzero(inside & ~sites.existing) for inside in holds],
            np.full(len(holds), float(given.min_per_region)),
            np.full(len(holds), np.inf),
            np.array([(inside & sites.existing).sum() for inside in holds], dtype=np.int64),
            given.count_existing,
            of_nodes,
        )

    def described(self, plan: Plan, order: Ints, columns: Columns) -> dict[str, Any]:
        """Returns the new stations, in the order of the graph's nodes."""
        rows, nodes = [row for row in np.argsort(order) if plan.is_new[order[row]]], self._routed_study.study.sites.node
        poles = columns["poles"][rows].tolist() if "poles" in columns else []
        return {"stations": [self._nodes[node] for node in nodes[order[rows]]], "poles": poles}

    def stations(self, sites: Sites, order: Ints, columns: Columns) -> Any:
        """Returns the fields of these sites as lists, with their nodes in `node`."""
        return {"node": [self._nodes[node] for node in sites.node[order]]} | self.table(columns)

    def table(self, columns: Columns) -> Any:
        return {name: np.asarray(values).tolist() for name, values in columns.items()}

    def _numbers(self, nodes: Iterable[Hashable]) -> Ints:
        try:
            return np.array([self._number[node] for node in nodes], dtype=np.int64)
        except KeyError as error:
            raise SitingError(
                "{node} is not a node of the graph.", "Use the graph's own node keys.", node=error
            ) from None

    def _graph(self, graph: Any, length: str) -> Graph:
        edges = list(graph.edges(data=length, default=np.nan))

        def place(i: int) -> str:
            return tr('Attribute "{name}" of edge {edge}', name=length, edge=edges[i][:2])

        forward = amounts([float(edge[2]) for edge in edges], place)
        both = np.column_stack([forward, np.full(len(edges), np.inf) if graph.is_directed() else forward])
        ends = self._numbers(node for edge in edges for node in edge[:2]).reshape(-1, 2)
        return Graph(ends, both, both, np.zeros((len(self._nodes), 3)))
