"""A NetworkX graph and flows between its nodes, as a study."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, Union

import numpy as np

from ..base.messages import SitingError, tr
from ..base.progress import Progress
from ..base.ragged import Floats, Ints
from ..base.units import Unit
from ..capacity.models import Poles
from ..planning.plan import Plan
from ..planning.sites import Sites
from ..planning.study import routed_study
from ..roads.graph import Graph
from ..tables.numbers import amounts
from ..trips.routing import Router

FlowList = Union[Iterable[tuple[Hashable, Hashable, float]], Mapping[tuple[Hashable, Hashable], float]]


class GraphSource:
    def __init__(
        self,
        graph: Any,
        flows: FlowList,
        length: str,
        candidates: Iterable[Hashable] | None,
        existing: Iterable[Hashable],
        progress: Progress,
    ) -> None:
        self._nodes, self._attributes = list(graph), graph.nodes
        self._number = {node: number for number, node in enumerate(self._nodes)}
        trips = [(*pair, volume) for pair, volume in flows.items()] if isinstance(flows, Mapping) else list(flows)
        if not trips or not graph.number_of_edges():
            raise SitingError("The graph has no edges, or there are no flows.", "Give at least one of each.")
        ends = self._numbers(node for trip in trips for node in trip[:2]).reshape(-1, 2)
        volume = np.nan_to_num(amounts([float(trip[2]) for trip in trips], lambda i: tr("Flow {number}", number=i)))
        built = np.unique(self._numbers(existing))
        node = np.union1d(built, self._numbers(self._nodes if candidates is None else candidates))
        sites = Sites(node, np.zeros((len(node), 2)), np.isin(node, built), np.full(len(node), -1), np.zeros(len(node)))
        roads = self._graph(graph, length)
        routing = Router(roads).route(ends[:, 0], ends[:, 1], progress)
        self.study = routed_study(roads, Unit("", 0.0), sites, routing, ends, volume, progress)

    def site_values(self, name: str, existing: bool = False) -> Floats:
        """A node attribute of the candidates, or of the existing stations; NaN for the other sites."""
        sites = self.study.sites
        nodes = [self._nodes[node] for node in sites.node]
        values = [
            self._attributes[node].get(name) if its else None for node, its in zip(nodes, sites.existing == existing)
        ]
        return amounts(values, lambda i: tr('Attribute "{name}" of node {node}', name=name, node=nodes[i]))

    def pooled(self, poles: Poles) -> Poles:
        """Each node is a station of its own."""
        return poles

    def described(self, plan: Plan) -> dict[str, Any]:
        poles = [] if plan.loads is None else plan.loads.poles[plan.is_new].tolist()
        return {"stations": [self._nodes[node] for node in self.study.sites.node[plan.is_new]], "poles": poles}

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
