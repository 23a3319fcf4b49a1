"""The lower roads that a ferry needs, to be driven onto from the main roads and off to them."""

from __future__ import annotations

import numpy as np

from ..base.libraries import csgraph, narrowed
from ..base.progress import Progress
from ..base.ragged import Flags, Ints, flags_at, least_of_each, owners, totals_by
from ..roads.graph import Graph, groups
from ..roads.lines import Lines, Surface
from ..roads.snapping import SCRAP


def ferry_approaches(
    ways: Lines, node: Ints, wanted: Flags, is_ferry: Flags, drivable: Flags, surface: Surface, progress: Progress
) -> Ints:
    """Returns the segments, each by its last vertex, on the shortest drives between every landing and the main roads.

    On a shore without main roads, a landing is linked to the other landings, and to each scrap of a wanted road.
    """
    way, size, xyz = owners(ways.offsets), node.max() + 1, surface(ways.xy)
    segment = np.flatnonzero((way[1:] == way[:-1]) & ~is_ferry[way[1:]]) + 1
    ends, metres = np.column_stack([node[segment - 1], node[segment]]), xyz[segment] - xyz[segment - 1]
    metres, is_main = np.nan_to_num(np.linalg.norm(metres, axis=1)), wanted[way[segment]]
    length = np.where(drivable[way[segment]], metres[:, None], np.inf)
    land, part = Graph(ends, length, length, np.zeros((size, 0))), groups(size, *ends[is_main].T)
    part_length = totals_by(part[ends[is_main, 0]], metres[is_main], size)[part]
    landings = np.flatnonzero(flags_at(node[is_ferry[way]], size) & flags_at(ends, size))
    main, steps = np.flatnonzero(part_length >= SCRAP), [np.zeros((2, 0), dtype=np.int64)]
    for way_round, matrix in ((1, land.cost_matrix), (-1, narrowed(land.cost_matrix.T.tocsr()))):
        stranded = landings
        if len(main):
            away, before, _ = csgraph.dijkstra(matrix, indices=main, min_only=True, return_predecessors=True)
            steps.append(_traced(before, landings)[::way_round])
            stranded = landings[np.isinf(away[landings])]
        for landing in stranded:
            progress.check()
            away, before = csgraph.dijkstra(matrix, indices=landing, return_predecessors=True)
            scraps = np.flatnonzero(np.isfinite(away) & (part_length > 0))
            goals = np.append(landings, scraps[least_of_each(away[scraps], part[scraps])])
            steps.append(_traced(before, goals)[::way_round])
    tail, head = np.hstack(steps)
    return segment[land.arc_between(tail, head) >> 1]


def _traced(before: Ints, nodes: Ints) -> Ints:
    """Returns an array (2, steps) with each step of a search tree on the way to these nodes."""
    seen = np.zeros(len(before), dtype=bool)
    while len(nodes := nodes[(before[nodes] >= 0) & ~seen[nodes]]):
        seen[nodes], nodes = True, before[nodes]
    return np.stack([before[seen], np.flatnonzero(seen)])
