"""From drivable OpenStreetMap ways to a road layer that joins exactly where they do."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..base.libraries import csgraph, sparse_rows
from ..base.progress import Progress
from ..base.ragged import Flags, Floats, Ints, flags_at, least_of_each, offsets_of, owners, spans
from ..roads.index import point_tree
from ..roads.lines import Lines, Surface
from ..roads.separation import kept_apart
from ..roads.surroundings import surroundings
from .ferries import ferry_approaches
from .tags import Way

CROSS_STREET = 1200.0  # metres of a lower street that may lead from one slip road of a junction to another


def osm_roads(ways: Lines, tags: list[Way], wanted: Flags, surface: Surface, progress: Progress) -> Lines:
    """Returns the `wanted` ways, and the pieces of others that their slip roads and ferries need.

    `tags` are per line.
    """
    node = _nodes(ways, np.array([way.level for way in tags]))
    is_slip, is_ferry = (np.array([way.kind.endswith(kind) for way in tags]) for kind in ("_link", "ferry"))
    drivable = np.array([way.direction for way in tags])[:, None] != np.array(["T", "F"])
    progress.advance(0.2)
    way = owners(ways.offsets)
    kept = wanted[way]  # of the segment that ends at each vertex
    if (wanted & is_slip).any() and not wanted.all():
        kept[_cross_streets(ways, node, wanted, is_slip, drivable, surface, progress)] = True
    if is_ferry.any() and not wanted.all():
        kept[ferry_approaches(ways, node, wanted, is_ferry, drivable, surface, progress)] = True
    kept[ways.offsets[:-1]] = False
    edges = np.flatnonzero(np.diff(kept, append=False))
    first, last = edges[::2], edges[1::2] + 1
    vertices = spans(first, last)
    pieces = Lines(ways.xy[vertices], offsets_of(last - first), ways.feature[way[first]])
    progress.advance(0.4)
    return replace(pieces, xy=kept_apart(pieces, node[vertices], surface, progress))


def _nodes(ways: Lines, level: Floats) -> Ints:
    """Returns a node for each vertex.

    Layers hold no node ids, so equal coordinates are one node, unless ways of different levels only pass through them.
    """
    place = np.unique(ways.xy[:, 0] + 1j * ways.xy[:, 1], return_inverse=True)[1]
    level = np.repeat(level, np.diff(ways.offsets))
    has_end = flags_at(place[np.append(ways.offsets[:-1], ways.offsets[1:] - 1)], len(place))
    raised = np.flatnonzero((level != 0) & ~has_end[place])
    place[raised] = len(place) + np.unique(place[raised] + 1j * level[raised], return_inverse=True)[1]
    return (np.cumsum(flags_at(place, 2 * len(place))) - 1)[place]


def _cross_streets(
    ways: Lines, node: Ints, wanted: Flags, is_slip: Flags, drivable: Flags, surface: Surface, progress: Progress
) -> Ints:
    """Returns the segments of unwanted ways on the shortest drives between a hanging slip road and the others
    nearby."""
    way, size = owners(ways.offsets), node.max() + 1
    on_slip, on_main, on_lower = (
        flags_at(node[chosen[way]], size) for chosen in (wanted & is_slip, wanted & ~is_slip, ~wanted)
    )
    terminal, hanging = on_slip & on_lower, on_slip & on_lower & ~on_main
    if not hanging.any():
        return np.zeros(0, dtype=np.int64)
    # A street from one junction to the next is one arc, however many vertices it has.
    is_junction = (np.bincount(node) > 1)[node] | flags_at(np.append(ways.offsets[:-1], ways.offsets[1:] - 1), len(way))
    lower = np.flatnonzero(~wanted[way])
    xyz = surface(ways.xy[lower])
    chainage = np.append(
        0, np.cumsum(np.nan_to_num(np.linalg.norm(np.diff(xyz, axis=0), axis=1)).clip(0, 2 * CROSS_STREET))
    )
    xyz, chainage, lower = (values[is_junction[lower]] for values in (xyz, chainage, lower))
    nodes, first, number = np.unique(node[lower], return_index=True, return_inverse=True)
    terminal, hanging, xyz = terminal[nodes], hanging[nodes], xyz[first]
    street = np.flatnonzero(way[lower[1:]] == way[lower[:-1]])
    forward, backward = (street[drivable[way[lower[street]], side]] for side in (0, 1))
    street = np.append(forward, backward)
    tail, head = number[np.append(forward, backward + 1)], number[np.append(forward + 1, backward)]
    arcs = least_of_each(np.diff(chainage)[street], tail, head)
    street, tail, head = street[arcs], tail[arcs], head[arcs]
    metres = sparse_rows((np.diff(chainage)[street] + 1e-6, (tail, head)), shape=(len(xyz),) * 2)
    sources, used = np.flatnonzero(terminal), [np.zeros(0, dtype=np.int64)]
    sources = sources[point_tree(xyz[sources]).indices]
    for batch, local, streets in surroundings(metres, sources, CROSS_STREET):
        progress.check()
        options = {"indices": np.searchsorted(local, batch), "limit": CROSS_STREET, "return_predecessors": True}
        before = csgraph.dijkstra(streets, **options)[1]
        tree, at = np.nonzero((before >= 0) & terminal[local] & (hanging[local] | hanging[batch, None]))
        while len(at):
            used.append(local[before[tree, at]] * len(xyz) + local[at])
            at = before[tree, at]
            going = before[tree, at] >= 0
            tree, at = tree[going], at[going]
    street = street[np.searchsorted(tail * len(xyz) + head, np.unique(np.concatenate(used)))]
    return spans(lower[street] + 1, lower[street + 1] + 1)
