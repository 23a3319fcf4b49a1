"""Routes that follow drawn lines: every vertex is a waypoint, and waypoints are joined by the best path."""

from __future__ import annotations

import numpy as np

from ..base.progress import Progress
from ..base.ragged import Flags, Floats, Ints, flags_at, offsets_of, owners, reduce_rows, run_starts
from ..roads.lines import Lines
from ..roads.network import SAME_PLACE, Network
from ..roads.snapping import locate
from .paths import Paths, Routing
from .routing import Router

TRACE_STEP = 500.0  # metres between the off-road points of a GPS trace that are used
TRACE_GAP = 2000.0  # metres; waypoints farther apart were placed on purpose, and are never second-guessed
REPAIRS = 3


def follow(network: Network, lines: Lines, ends: Ints, max_snap: float, progress: Progress) -> tuple[Network, Routing]:
    """Returns a path of its own for each flow, between its (flows, 2) end nodes, along its line."""
    flow, at, drawn = _waypoints(network, lines, ends, max_snap, progress)
    fine, node = network.cut(at)
    is_end = run_starts(flow) | run_starts(flow[::-1])[::-1]
    node[is_end] = ends[flow[run_starts(flow)]].ravel()
    off_road = np.linalg.norm(fine.graph.position[node] - drawn, axis=1) > 2 * SAME_PLACE
    keep = is_end | (fine.graph.part[node] == fine.graph.part[ends[flow, 0]])
    router = Router(fine.graph)
    for _ in range(REPAIRS + 1):
        flow, node, drawn, off_road, is_end = flow[keep], node[keep], drawn[keep], off_road[keep], is_end[keep]
        arcs, offsets, found = _legs(router, flow, node, progress)
        keep = is_end | ~_strays(fine, arcs, offsets, found, drawn, off_road)
        if keep.all():
            break
    routed = (ends >= 0).all(axis=1) & ~flags_at(flow[~found], len(ends))
    arc_flow = flow[owners(offsets)]
    arcs, arc_flow = arcs[routed[arc_flow]], arc_flow[routed[arc_flow]]
    network, kept, arcs = _on_whole_links(network, fine, arcs, arc_flow)
    counts = np.bincount(arc_flow[kept], minlength=len(ends))[routed]
    paths = Paths(arcs.astype(np.int32), offsets_of(counts), ends[routed, 0])
    return network, Routing(paths, np.where(routed, np.cumsum(routed) - 1, -1), np.zeros(len(ends), dtype=bool))


def _waypoints(
    network: Network, lines: Lines, ends: Ints, max_snap: float, progress: Progress
) -> tuple[Ints, Floats, Floats]:
    """Returns the flow, chainage and drawn position of each waypoint; a flow's first and last are its ends."""
    lines = lines.take(np.flatnonzero((ends[lines.feature] >= 0).all(axis=1)))
    line = owners(lines.offsets)
    at = locate(network, lines.xy, max_snap, progress)
    drawn = network.surface(lines.xy)
    progress.check()
    is_end = flags_at(np.append(lines.offsets[:-1], lines.offsets[1:] - 1), len(line))
    on_road = np.linalg.norm(network.tape.xyz_at(at) - drawn, axis=1) <= SAME_PLACE
    along = np.cumsum(np.nan_to_num(np.linalg.norm(np.diff(drawn, axis=0, prepend=drawn[:1]), axis=1)))
    keep = is_end | on_road | (run_starts(along // TRACE_STEP) & np.isfinite(at))
    return lines.feature[line[keep]], np.nan_to_num(at[keep]), drawn[keep]


def _legs(router: Router, flow: Ints, node: Ints, progress: Progress) -> tuple[Ints, Ints, Flags]:
    """Returns the arcs that lead to each waypoint from the one before, in rows, and whether a way was found."""
    previous = np.where(run_starts(flow), node, np.roll(node, 1))
    direct = router.graph.arc_between(previous, node)
    distant = np.flatnonzero((direct < 0) & (previous != node))
    routing = router.route(previous[distant], node[distant], progress)
    reached = routing.path >= 0
    detours, detour_offsets = routing.paths.take(routing.path[reached], routing.reverse[reached])
    counts = (direct >= 0).astype(np.int64)
    counts[distant[reached]] = np.diff(detour_offsets)
    arcs = np.repeat(direct, counts)
    arcs[arcs < 0] = detours
    return arcs, offsets_of(counts), ~flags_at(distant[~reached], len(node))


def _strays(fine: Network, arcs: Ints, offsets: Ints, found: Flags, drawn: Floats, off_road: Flags) -> Flags:
    """Returns the points of a dense trace that landed on a side road, a bridge or the wrong carriageway."""
    if not len(arcs):
        return np.zeros(len(found), dtype=bool)
    driven = np.where(found, reduce_rows(np.add, np.diff(fine.span)[arcs >> 1, 0], offsets, 0), np.inf)
    straight = np.linalg.norm(drawn - np.roll(drawn, 1, axis=0), axis=1)
    driven, straight = driven + np.roll(driven, -1), straight + np.roll(straight, -1)
    turns_back = arcs[offsets[1:] - 1] == arcs[np.minimum(offsets[1:], len(arcs) - 1)] ^ 1
    noisy = off_road | np.roll(off_road, 1) | np.roll(off_road, -1)  # a noisy point can land exactly on a wrong road
    return noisy & (straight < 2 * TRACE_GAP) & (turns_back | (driven > 1.5 * straight))


def _on_whole_links(network: Network, fine: Network, arcs: Ints, flow: Ints) -> tuple[Network, Flags, Ints]:
    """Restates paths from the network that is cut at every waypoint on one that is cut only where a path turns back."""
    turns = fine.graph.head(arcs[:-1][(arcs[:-1] == arcs[1:] ^ 1) & (flow[:-1] == flow[1:])])
    turns = np.unique(turns[turns >= network.graph.node_count])
    is_node = flags_at(turns, fine.graph.node_count) | (np.arange(fine.graph.node_count) < network.graph.node_count)
    network = network.cut(fine.node_at[turns])[0]
    kept = is_node[fine.graph.tail(arcs)]
    link = network.link_at(fine.span.mean(axis=1))
    return network, kept, 2 * link[arcs[kept] >> 1] + (arcs[kept] & 1)
