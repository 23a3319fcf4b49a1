"""A study: roads, sites and routed flows, ready for any trip model."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .messages import SitingError, figure, percent, tr
from .progress import Progress
from .ragged import Flags, Floats, Ints, finite_rows, totals_by
from .roads.graph import Graph
from .roads.lines import Lines
from .roads.network import Network
from .sites import SiteOptions, Sites, place_sites
from .trips.following import follow
from .trips.routes import Routes, routes_along
from .trips.routing import Router, Routing
from .units import Unit


@dataclass(frozen=True)
class Flows:
    """A `volume` per flow, and `lines` for the flows that have a geometry: one each, of two vertices or more."""

    lines: Lines
    volume: Floats
    follow_lines: bool = False
    max_snap: float = 25.0

    def ends(self) -> Floats:
        """(flows, 2, 2): the coordinates of origin and destination; NaN without a geometry."""
        ends = np.full((len(self.volume), 2, 2), np.nan)
        ends[self.lines.feature, 0] = self.lines.xy[self.lines.offsets[:-1]]
        ends[self.lines.feature, 1] = self.lines.xy[self.lines.offsets[1:] - 1]
        return ends


@dataclass(frozen=True)
class Study:
    """Flow i has `volume[i]`, runs between the nodes `ends[i]` and takes route `routing.path[i]`, if any."""

    graph: Graph
    unit: Unit
    sites: Sites
    routes: Routes
    routing: Routing
    ends: Ints
    volume: Floats

    @property
    def routed(self) -> Flags:
        return self.routing.path >= 0

    @cached_property
    def route_volume(self) -> Floats:
        return totals_by(self.routing.path[self.routed], self.volume[self.routed], len(self.routes))

    def per_flow(self, of_routes: Floats, unrouted: float) -> Floats:
        return np.append(of_routes, unrouted)[self.routing.path]

    def link_volume(self, share: Floats | float = 1.0) -> Floats:
        """The volume on each link, of which only `share` of each route is counted."""
        return self.routing.paths.link_totals(self.route_volume * share, len(self.graph.ends))


def build_study(network: Network, flows: Flows, options: SiteOptions, progress: Progress) -> tuple[Network, Study]:
    """Snap and route. The network comes back with the nodes that snapping added."""
    progress.step(tr("Snapping trips and sites to the roads"), 15)
    ends_xy = flows.ends()
    network, sites, ends = place_sites(network, options, ends_xy.reshape(-1, 2), flows.max_snap, progress)
    ends = ends.reshape(-1, 2)
    _explain_distant_ends(flows, finite_rows(ends_xy), ends, network.unit, progress)
    progress.step(tr("Routing trips"), 25)
    if flows.follow_lines:
        network, routing = follow(network, flows.lines, ends, flows.max_snap, progress)
    else:
        routing = Router(network.graph).route(ends[:, 0], ends[:, 1], progress)
    return network, routed_study(network.graph, network.unit, sites, routing, ends, flows.volume, progress)


def routed_study(
    graph: Graph, unit: Unit, sites: Sites, routing: Routing, ends: Ints, volume: Floats, progress: Progress
) -> Study:
    _explain_missing_routes(graph, routing, ends, volume, progress)
    routes = routes_along(routing.paths, graph, sites.node, progress)
    return Study(graph, unit, sites, routes, routing, ends, volume)


def describe_trips(chosen: Flags, volume: Floats) -> str:
    return tr(
        "{count:,} of {total:,} trips (volume {volume}, {share}% of all)",
        count=int(chosen.sum()),
        total=len(chosen),
        volume=figure(volume[chosen].sum()),
        share=figure(percent(volume[chosen].sum(), volume.sum())),
    )


def _explain_distant_ends(flows: Flows, drawn: Flags, ends: Ints, unit: Unit, progress: Progress) -> None:
    distant = drawn & (ends < 0).any(axis=1)
    if not (drawn & ~distant).any():
        raise SitingError(
            "No trip can be routed: none has both ends within {limit} of a road.",
            "Check the CRS of the road and flow layers, or raise MAX_TRIP_SNAP.",
            limit=unit.show(flows.max_snap),
        )
    if not drawn.all():
        progress.warn(
            "{trips} have no usable geometry and are unrouted.",
            "Draw or delete these flows.",
            trips=describe_trips(~drawn, flows.volume),
        )
    if distant.any():
        progress.warn(
            "{trips} start or end more than {limit} from a road and are unrouted.",
            "Raise MAX_TRIP_SNAP, or extend the road layer.",
            trips=describe_trips(distant, flows.volume),
            limit=unit.show(flows.max_snap),
        )


def _explain_missing_routes(graph: Graph, routing: Routing, ends: Ints, volume: Floats, progress: Progress) -> None:
    lost = (ends >= 0).all(axis=1) & (routing.path < 0)
    apart = lost & (graph.part[ends[:, 0]] != graph.part[ends[:, 1]])
    parts = len(graph.part_length)
    if lost.any() and not len(routing.paths.arcs):
        raise SitingError(
            "No trip can be routed: gaps or one-way roads separate every origin from its destination "
            "(connected parts: {parts:,}).",
            "Run Check road network, then raise TOLERANCE or change JOIN or the direction settings.",
            parts=parts,
        )
    if apart.any():
        progress.warn(
            "{trips} have no route: the roads fall into {parts:,} unconnected parts.",
            "Run Check road network to see the gaps.",
            trips=describe_trips(apart, volume),
            parts=parts,
        )
    if (lost & ~apart).any():
        progress.warn(
            "{trips} have no route that obeys the one-way roads.",
            "Run Check road network to see the one-way traps.",
            trips=describe_trips(lost & ~apart, volume),
        )
