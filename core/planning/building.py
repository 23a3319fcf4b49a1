"""From roads, flows and sites to a study: snapping and routing, and what is said of the trips that fail."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..base.messages import SitingError, tr
from ..base.progress import Progress, patiently
from ..base.ragged import Flags, Floats, Ints, finite_rows
from ..base.units import Unit
from ..roads.graph import Graph
from ..roads.network import Network
from ..roads.trip_ends import locate_trip_ends
from ..trips.detours import Approaches, Detours, routes_with_detours
from ..trips.following import follow
from ..trips.paths import Paths, Routing, joined_paths
from ..trips.representatives import representatives
from ..trips.returns import with_returns
from ..trips.routes import Routes, circles, routes_along
from ..trips.routing import Router
from .driving import FIXED_ROUTES, Driving
from .sites import SiteOptions, Sites, place_sites, standing_together
from .study import Flows, Study, describe_trips

CROWD, BUSY = 50_000, 3_000_000  # sites, and links on all routes, beyond which some sites stand in for the others
LEEWAY = 1000.0  # metres


def build_study(
    network: Network,
    flows: Flows,
    options: SiteOptions,
    progress: Progress,
    driving: Driving = FIXED_ROUTES,
    round_trip: bool = False,
    each_way: bool = False,
    unfold: bool = False,
) -> tuple[Network, Study]:
    """Snap and route. The network comes back with the nodes that snapping added.

    Opposite flows share a route where they can, unless it matters which end is the origin: `each_way`. A return
    that retraces the way out is spelt out only if it must `unfold`. Roads that take effort call for both.
    """
    each_way, unfold = (wanted or network.effort is not None for wanted in (each_way, unfold))
    progress.step(tr("Snapping trips and sites to the roads"), 15)
    ends_xy, followed, detours = flows.ends(), bool(flows.follow_lines), driving.detours
    located = locate_trip_ends(network, ends_xy.reshape(-1, 2), flows.max_snap, not followed, progress)
    located.warn_of_moves(flows.volume, tr("trips"), network.unit, progress)
    network, sites, nodes, plain = place_sites(network, options, located.chainages, detours is not None, progress)
    driving.check_size(len(sites), len(flows.volume), len(np.unique(nodes[: len(located.at)])))
    ends = nodes[: len(located.at)].reshape(-1, 2)
    _explain_distant_ends(flows, finite_rows(ends_xy), ends, network.unit, progress)

    progress.step(tr("Routing trips"), 22)
    returns, own_return = None, round_trip and detours is not None and not network.graph.is_symmetric
    if followed:
        network, routing = follow(network, flows.lines, ends, flows.max_snap, progress)
    graph, across = network.graph, located.nodes(nodes, network.graph.node_count)[1]
    if not followed:
        routing, returns = _routed(plain, network, across, ends, own_return, progress)
    if each_way and routing.reverse[routing.path >= 0].any():
        routing = routing.each_way(graph)
    _explain_missing_routes(graph, routing, ends, flows.volume, progress)
    if own_return:
        routing, back = _returning(graph, across, routing, returns, ends, flows, progress)
    else:
        back = routing.paths.retraced(graph) if round_trip and unfold else None
    del returns

    site_tolerance, used = None, network.range_used if unfold else None
    if detours is None:
        routes = _on_the_way(routing.paths, back, graph if used is None else graph.measured_by(used), sites, progress)
    else:
        progress.step(tr("Finding the stops beside each route"), 25)
        if not followed:
            sites, site_tolerance = _fewer(sites, options, network, routing.paths, back, detours, progress)
        approaches = Approaches(sites.node, sites.stub, network.surface(sites.xy))
        routes = routes_with_detours(network, routing.paths, back, approaches, detours, progress)
    study = Study(graph, network.unit, sites, routes, routing, ends, flows.volume, across, followed, detours, back)
    return network, replace(
        study, site_tolerance=site_tolerance, range_used=used, station=standing_together(sites, network)
    )


def _on_the_way(out: Paths, back: Paths | None, graph: Graph, sites: Sites, progress: Progress) -> Routes:
    routes = routes_along(out, graph, sites.node, progress)
    return routes if back is None else circles(routes, routes_along(back, graph, sites.node, progress))


def _fewer(
    sites: Sites,
    options: SiteOptions,
    network: Network,
    out: Paths,
    back: Paths | None,
    detours: Detours,
    progress: Progress,
) -> tuple[Sites, Floats | None]:
    """Returns fewer sites for a crowded study: the existing stations, the extra sites, those that a floor may need, and
    the representatives of the candidates, with their tolerance.
    """
    is_crowded = len(sites) > CROWD and len(out.arcs) > BUSY
    if options.costs_on is None or not is_crowded or detours.straight or network.effort:
        return sites, None
    ways = out if back is None else joined_paths([out, back])
    stays = sites.existing | ((sites.point >= 0) & (sites.feature < 0))
    costs = options.costs_on(sites)
    if options.quotas_on and (quotas := replace(options.quotas_on(sites, network), separation=0.0)):
        stays = stays | np.any([quotas.reserves(cost, np.zeros(len(sites))) for cost in costs], axis=0)
        costs = np.vstack([costs, quotas.kinds, -quotas.kinds])  # so that only sites of one kind are compared
    built, free = np.flatnonzero(stays), np.flatnonzero(~stays)
    most = LEEWAY / network.unit.metres
    chosen, site_tolerance = representatives(
        network.graph, ways, sites.node[free], sites.stub[free], costs.T[free], detours.allowed, most, progress
    )
    progress.show_info(
        tr(
            "{chosen:,} sites stand in for all {count:,}: each serves the trips of those within {most} along their "
            "routes. The bound holds for them all.",
            chosen=len(chosen),
            count=len(free),
            most=network.unit.show(most),
        )
    )
    return sites.take(np.append(built, free[chosen])), np.vstack([np.zeros((len(built), 2)), site_tolerance])


def _routed(
    plain: Network, finer: Network, across: Ints, ends: Ints, and_back: bool, progress: Progress
) -> tuple[Routing, Routing | None]:
    """Returns the ways out and back, from one search for each end.

    They are found without the sites, which change no route, so that a question about other sites finds them kept.
    """
    count, pairs = len(ends), np.vstack([ends, ends[:, ::-1]]) if and_back else ends
    found = Router(plain.graph, across[: plain.graph.node_count]).route(pairs[:, 0], pairs[:, 1], progress)
    if finer is not plain:
        paths = patiently(found.paths.on_pieces, plain.pieces_in(finer), size=len(found.paths.arcs), progress=progress)
        found = replace(found, paths=paths)
    if not and_back:
        return found, None
    return found.only(slice(count), finer.graph), Routing(found.paths, found.path[count:], found.reverse[count:])


def routed_study(
    graph: Graph, unit: Unit, sites: Sites, routing: Routing, ends: Ints, volume: Floats, progress: Progress
) -> Study:
    """Returns a study in which only the sites on a route serve it."""
    _explain_missing_routes(graph, routing, ends, volume, progress)
    routes = routes_along(routing.paths, graph, sites.node, progress)
    return Study(graph, unit, sites, routes, routing, ends, volume, np.arange(graph.node_count))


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


def _returning(
    graph: Graph, across: Ints, out: Routing, returns: Routing | None, ends: Ints, flows: Flows, progress: Progress
) -> tuple[Routing, Paths | None]:
    """Returns the trips that have a way back, and those ways."""
    progress.step(tr("Routing the returns"), 24)
    routing, back = with_returns(graph, across, out, ends, bool(flows.follow_lines), progress, returns)
    lost = (out.path >= 0) & (routing.path < 0)
    if lost.any() and not len(routing.paths.arcs):
        raise SitingError(
            "No round trip can be routed: the one-way roads leave none a way back.",
            "Check the direction settings with Check road network, or plan for one-way trips.",
        )
    if lost.any():
        progress.warn(
            "{trips} have no way back that obeys the one-way roads, and are unrouted.",
            "Run Check road network to see the one-way traps.",
            trips=describe_trips(lost, flows.volume),
        )
    return routing, back
