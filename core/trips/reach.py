"""Where, along each arc, a site comes within reach of a detour and goes out of it again.

By the triangle inequality, the best way from a route to a site leaves it at the first point in reach, and the best
way back joins it at the last. So only those few places are listed, and the work per route grows with its stops
rather than with its nodes times the sites near each.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.libraries import csgraph
from ..base.progress import Progress
from ..base.ragged import Flags, Floats, Ints, flags_at, offsets_of, owners, take_rows
from ..roads.graph import Graph
from ..roads.index import point_tree
from ..roads.network import SAME_PLACE, Network

SITES_AT_ONCE = 128
TRACE = 1e-6  # of the effort is added to the lengths: too little to change a route, and enough to be read off
PASS_BREAK = 2.0  # a point d from a site holds the route in one pass for this many times MAX_DETOUR, less d, each way


@dataclass(frozen=True)
class Reach:
    """The places where sites come within reach of a detour and go out of it.

    Events in driving order, in rows by `offsets`: one row per arc, then per node for a route that starts there, then
    per node for one that ends there.

    An event offers its `site` an `arrive` (if it is `entering`) or else a `leave` in `value`, which is infinite if
    it has none to offer. Where it `opens` a stretch in reach, `edge` is where that begins to hold the route in one
    pass; where it closes one, where that ends. Both are measured from the start of the row's arc.
    Where roads take effort, `used` is the `value` in range used.
    """

    offsets: Ints
    site: Ints
    entering: Flags
    opens: Flags
    value: Floats
    edge: Floats
    used: Floats | None


Events = tuple[Ints, Ints, Floats, Flags, Flags, Floats, Floats, Floats]
"""Row, site, distance along the arc, entering, opens, the drive, the distance to the site either way, and the range
that the drive uses."""


def rows_of(graph: Graph, start: Ints, finish: Ints) -> tuple[Ints, Ints]:
    return graph.ends.size + start, graph.ends.size + graph.node_count + finish


def row_count(graph: Graph) -> int:
    return int(graph.ends.size + 2 * graph.node_count)


def table_of(rows: int, found: list[Events], limit: float, rate: Floats | None = None) -> Reach:
    """Returns events as a table by row. `rate` is the range that a unit of distance uses on each row."""
    nothing = tuple(np.zeros(0, kind) for kind in (int, int, float, bool, bool, float, float, float))
    row, site, along, entering, opens, drive, near, effort = map(np.concatenate, zip(nothing, *found))
    way, order = np.where(entering, 1.0, -1.0), np.lexsort((entering, along, row))
    offsets = offsets_of(np.bincount(row, minlength=rows))
    value, edge = along + way * drive, along - way * (PASS_BREAK * limit - near)
    used = None if rate is None else (along * rate[row] + way * effort)[order]
    return Reach(offsets, site[order].astype(np.int32), entering[order], opens[order], value[order], edge[order], used)


def _rates(graph: Graph, effort: Floats | None) -> Floats | None:
    if effort is None:
        return None
    return np.append(effort / np.maximum(graph.either_way(), 1e-300), np.zeros(2 * graph.node_count))


def _neighbourhoods(xyz: Floats, progress: Progress) -> Iterator[Ints]:
    """Yields the sites, in small groups that lie close together."""
    order = point_tree(xyz).indices if len(xyz) else np.zeros(0, dtype=np.int64)
    for first in range(0, len(order), SITES_AT_ONCE):
        progress.check()
        yield order[first : first + SITES_AT_ONCE]


class Surroundings:
    """The `used` rows of a graph, to be looked at from a few sites at a time."""

    def __init__(self, graph: Graph, used: Flags, limit: float, effort: Floats | None = None) -> None:
        size, nowhere = graph.node_count, np.full(graph.node_count, -1)
        rows, every = np.flatnonzero(used), np.arange(graph.ends.size)
        tail = np.concatenate([graph.tail(every), nowhere, np.arange(size)])[rows]
        head = np.concatenate([graph.head(every), np.arange(size), nowhere])[rows]
        self._length = np.append(graph.length.ravel(), np.zeros(2 * size))[rows]
        self._touching = np.argsort(np.append(tail, head), kind="stable") % len(rows) if len(rows) else rows
        self._offsets = offsets_of(np.bincount(np.append(tail, head) + 1, minlength=size + 1))[1:]
        away = graph.length_matrix
        self._matrices = [away] if graph.is_symmetric else [away.T.tocsr(), away]
        self._traced = None if effort is None else graph.measured_by(graph.length + TRACE * effort).length_matrix
        self._traced_back = None if self._traced is None else self._traced.T.tocsr()
        self._rows, self._tail, self._head, self._limit = rows, tail, head, limit

    def events(self, site: Ints, node: Ints, stub: Floats) -> list[Events]:
        """Returns the events of some sites that lie `stub` away from their `node`."""
        nodes, drives = _drives(self._matrices, node, stub, self._limit)
        efforts = drives
        if self._traced is not None:
            traced = [
                _table_of_drives(traced, nodes, node, stub, 1.01 * self._limit + TRACE)
                for traced in (self._traced_back, self._traced)
            ]
            with np.errstate(invalid="ignore"):
                efforts = [
                    np.where(np.isfinite(b), (a - b) / TRACE + stub, np.inf)
                    for a, b in zip(traced, (drives[0], drives[-1]))
                ]
        near = np.unique(self._touching[take_rows(self._offsets, nodes)[1]])
        line = np.full(len(self._offsets), len(nodes), dtype=np.int32)
        line[nodes] = np.arange(len(nodes))
        tail, head = line[self._tail[near]], line[self._head[near]]
        return _events_at_nodes(self._rows[near], site, tail, head, self._length[near], drives, efforts, self._limit)


def reach_by_road(
    graph: Graph, used: Flags, node: Ints, stub: Floats, limit: float, effort: Floats | None, progress: Progress
) -> Reach:
    """Returns the reach of sites by road, for the `used` rows. The sites lie `stub` away from their `node`."""
    around, groups = Surroundings(graph, used, limit, effort), _neighbourhoods(graph.position[node], progress)
    found = [events for sites in groups for events in around.events(sites, node[sites], stub[sites])]
    return table_of(row_count(graph), found, limit, _rates(graph, effort))


def drives_to_sites(
    graph: Graph, node: Ints, stub: Floats, limit: float, progress: Progress
) -> tuple[Ints, Ints, Floats]:
    """Returns every site, node and drive from that node to the site, up to the limit."""
    matrices, found = [graph.length_matrix.T.tocsr()], [(np.zeros(0, int), np.zeros(0, int), np.zeros(0))]
    for sites in _neighbourhoods(graph.position[node], progress):
        nodes, [drive] = _drives(matrices, node[sites], stub[sites], limit)
        row, column = np.nonzero(np.isfinite(drive))
        found.append((sites[column], nodes[row], drive[row, column]))
    site, start, length = map(np.concatenate, zip(*found))
    return site, start, length


def _drives(matrices: list[Any], node: Ints, stub: Floats, limit: float) -> tuple[Ints, list[Floats]]:
    """Returns the nodes near some sites and, per matrix, (those nodes and one nowhere, sites): the drives that are in
    reach.
    """
    nearest = [csgraph.dijkstra(matrix, indices=np.unique(node), min_only=True, limit=limit) for matrix in matrices]
    nodes = np.flatnonzero(np.isfinite(nearest).any(axis=0))
    return nodes, [_table_of_drives(matrix, nodes, node, stub, limit) for matrix in matrices]


def _table_of_drives(matrix: Any, nodes: Ints, node: Ints, stub: Floats, limit: float) -> Floats:
    sources, source = np.unique(node, return_inverse=True)
    drive = csgraph.dijkstra(matrix[nodes][:, nodes], indices=np.searchsorted(nodes, sources), limit=limit)
    drive = np.vstack([drive[source].T + stub, np.full(len(node), np.inf)])
    return np.where(drive <= limit, drive, np.inf)


def _events_at_nodes(
    row: Ints,
    site: Ints,
    tail: Ints,
    head: Ints,
    length: Floats,
    drives: list[Floats],
    efforts: list[Floats],
    limit: float,
) -> list[Events]:
    """Returns the events at the ends of arcs.

    `tail` and `head` are lines of the tables of `drives` to the sites and from them.
    """
    near = np.minimum(drives[0], drives[-1])
    is_near, found = np.isfinite(near), []
    breaks = np.zeros((len(row), len(site)), dtype=bool)
    long = np.flatnonzero(length > 2 * (PASS_BREAK - 1) * limit)
    breaks[long] = length[long, None] > 2 * PASS_BREAK * limit - near[tail[long]] - near[head[long]]
    for entering, here, there, way in ((True, head, tail, 0), (False, tail, head, -1)):
        drive = drives[way]
        in_reach, turns = np.isfinite(drive), is_near[here] & (breaks | ~is_near[there])
        arc, column = np.nonzero(turns | (in_reach[here] & ~in_reach[there]))
        side, at = np.full(len(arc), entering), (here[arc], column)
        found.append(
            (
                row[arc],
                site[column],
                length[arc] * side,
                side,
                turns[arc, column] & side,
                drive[at],
                near[at],
                efforts[way][at],
            )
        )
    return found


def reach_in_a_straight_line(
    network: Network, used: Flags, xyz: Floats, limit: float, effort: Floats | None, progress: Progress
) -> Reach:
    """Returns the reach of sites at `xyz` for the `used` rows.

    An arc is in reach while it runs inside a circle round the site.
    """
    graph, radius = network.graph, max(limit * network.unit.metres, SAME_PLACE)
    links = np.unique(np.flatnonzero(used[: graph.ends.size]) >> 1)
    at, offsets = network.tape.stretches(network.span[links], drawn_only=False)
    point, link = network.tape.xyz_at(at), links[owners(offsets)]
    point[offsets[:-1]], point[offsets[1:] - 1] = graph.position[graph.ends[links].T]
    share = (at - network.span[link, 0]) / np.maximum(np.diff(network.span)[link, 0], 1e-300)
    first = np.flatnonzero(~flags_at(offsets[1:] - 1, len(at)))
    half = np.linalg.norm(point[first + 1] - point[first], axis=1).max(initial=0) / 2
    pieces, found = point_tree((point[first] + point[first + 1]) / 2), []
    terminals = np.flatnonzero(used[graph.ends.size :])
    ends = point_tree(graph.position[terminals % graph.node_count])
    for sites in _neighbourhoods(xyz, progress):
        group = point_tree(xyz[sites])
        pairs = group.sparse_distance_matrix(pieces, radius + half + SAME_PLACE, output_type="ndarray")
        pairs = pairs[pairs["v"] >= radius - half - SAME_PLACE]
        site, piece = sites[pairs["i"]], first[pairs["j"]]
        for inward, (hit, part) in zip((True, False), _crossings(point[piece], point[piece + 1], xyz[site], radius)):
            along = share[piece[hit]] + part * (share[piece[hit] + 1] - share[piece[hit]])
            for backward in (0, 1):
                arc = 2 * link[piece[hit]] + backward
                kept = used[arc]
                side, drive = np.full(kept.sum(), inward != backward), np.full(kept.sum(), limit)
                distance = np.abs(backward - along[kept]) * graph.length.ravel()[arc[kept]]
                found.append((arc[kept], site[hit[kept]], distance, side, side, drive, drive, drive))
        pairs = group.sparse_distance_matrix(ends, radius, output_type="ndarray")
        row, drive = terminals[pairs["j"]], np.minimum(pairs["v"] / network.unit.metres, limit)
        side = row < graph.node_count
        found.append((graph.ends.size + row, sites[pairs["i"]], np.zeros(len(row)), side, side, drive, drive, drive))
    return table_of(row_count(graph), found, limit, _rates(graph, effort))


def _crossings(start: Floats, end: Floats, centre: Floats, radius: float) -> list[tuple[Ints, Floats]]:
    """Returns which pieces run into their circle, and at what share of their length; and which run out of it."""
    step, offset = end - start, start - centre
    square = np.maximum((step * step).sum(axis=1), 1e-300)
    middle = -(offset * step).sum(axis=1) / square
    room = radius**2 - ((offset + middle[:, None] * step) ** 2).sum(axis=1)
    half = np.sqrt(np.maximum(room, 0) / np.maximum(square, 1e-100))
    inside = [((point - centre) ** 2).sum(axis=1) <= radius**2 for point in (start, end)]
    meets = inside[0] | inside[1] | ((room > 0) & (middle > 0) & (middle < 1))
    hits = [np.flatnonzero(meets & ~within) for within in inside]
    return [(hit, np.clip(middle[hit] + way * half[hit], 0, 1)) for hit, way in zip(hits, (-1, 1))]
