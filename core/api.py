"""The public Python API: a NetworkX graph and flows in, a plan out. See docs/python-api.md."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Union

import numpy as np

from .coverage.models import maximise_coverage, minimise_stations
from .demand import Demand, assess_demand
from .libraries import require_scipy
from .messages import SitingError, tr
from .plan import STATES, Plan, Verdict
from .progress import Progress
from .ragged import Ints
from .roads.graph import Graph
from .sites import Sites
from .solving.program import Limits
from .study import routed_study
from .tables.numbers import amounts
from .trips.routing import Router
from .trips.rule import RangeRule, Vehicle
from .units import Unit

FlowList = Union[Iterable[tuple[Hashable, Hashable, float]], Mapping[tuple[Hashable, Hashable], float]]


@dataclass(frozen=True)
class Result:
    """`stations` are the new ones, as nodes of the graph. `states` has one entry per flow, in their order."""

    stations: list[Hashable]
    states: list[str]
    total_volume: float
    covered_volume: float
    covered_percent: float
    objective: float
    bound: float
    gap_percent: float
    status: str
    warnings: list[str]


class Problem:
    """Flows routed over a graph, ready for any number of questions. Distances are in the unit of the edge lengths."""

    def __init__(
        self,
        graph: Any,
        flows: FlowList,
        vehicle_range: float,
        *,
        length: str = "length",
        candidates: Iterable[Hashable] | None = None,
        existing: Iterable[Hashable] = (),
        round_trip: bool = True,
    ) -> None:
        require_scipy()
        _require("vehicle_range", vehicle_range, 1e-300)
        self._nodes, self._progress = list(graph), Progress()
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
        routing = Router(roads).route(ends[:, 0], ends[:, 1], self._progress)
        study = routed_study(roads, Unit("", 0.0), sites, routing, ends, volume, self._progress)
        self._demand: Demand = assess_demand(
            study, [Vehicle(RangeRule(vehicle_range, round_trip))], False, self._progress
        )

    def place_stations(self, stations: int, *, time_limit: float = 60.0, gap: float = 0.01, seed: int = 0) -> Result:
        """Cover the most volume with at most this many new stations."""
        _require("stations", stations, 0)
        progress = Progress()
        plan, verdict = maximise_coverage(self._demand, int(stations), _limits(time_limit, gap, seed), progress)
        return self._result(plan, verdict, progress)

    def fewest_stations(
        self, coverage: float | None = None, *, time_limit: float = 60.0, gap: float = 0.01, seed: int = 0
    ) -> Result:
        """The fewest new stations that cover this percentage of the volume; with None, every coverable trip."""
        _require("coverage", coverage or 0, 0)
        progress, coverages = Progress(), None if coverage is None else [coverage]
        [(plan, verdict)] = minimise_stations(self._demand, coverages, _limits(time_limit, gap, seed), progress)
        return self._result(plan, verdict, progress)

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

    def _result(self, plan: Plan, verdict: Verdict, progress: Progress) -> Result:
        return Result(
            [self._nodes[node] for node in self._demand.study.sites.node[plan.is_new]],
            [STATES[state] for state in plan.flow_states()],
            plan.total_volume,
            plan.covered_volume,
            plan.covered_percent,
            verdict.objective,
            verdict.bound,
            verdict.gap_percent,
            verdict.status,
            self._progress.warnings + progress.warnings,
        )


def _require(name: str, value: float, least: float) -> None:
    if not least <= value < np.inf:
        raise SitingError("{name} cannot be {value}.", "Give a finite number above zero.", name=name, value=value)


def _limits(seconds: float, gap: float, seed: int) -> Limits:
    for name, value, least in (("time_limit", seconds, 1e-300), ("gap", gap, 0), ("seed", seed, 0)):
        _require(name, value, least)
    return Limits(seconds, gap, seed=seed)
