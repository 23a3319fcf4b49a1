"""Near misses: places where roads almost meet."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from ..base.progress import Progress
from ..base.ragged import Flags, Floats, Ints
from .index import Hits, RoadIndex
from .network import Network

DETOUR = 4.0  # roads that already meet within this many search radii have no gap between them


def find_gaps(
    network: Network,
    nodes: Ints,
    radius: float,
    ends_only: bool,
    progress: Progress,
    may_join: Callable[[Floats, Floats], Flags] | None = None,
) -> Hits:
    """Returns the gaps of up to `radius` metres from `nodes` (in `point`) to other roads, narrowest first.

    A gap is left out if closing the narrower ones has already joined its two sides.
    """
    near = _near_misses(network, nodes, radius, ends_only, progress)
    if may_join is not None:
        near = near.take(np.flatnonzero(may_join(network.node_at[near.point], near.at)))
    near = near.take(np.lexsort((network.graph.position[near.point, 0], near.distance.round(4))))
    roads = _Neighbourhood(network)
    to_ends = np.abs(network.span[near.link] - near.at[:, None]).tolist()
    sides = network.graph.ends[near.link].tolist()
    gaps = []
    for gap, (node, width) in enumerate(zip(near.point.tolist(), near.distance.tolist())):
        progress.check()
        across = list(zip(sides[gap], to_ends[gap]))
        if not roads.reaches(node, across, DETOUR * radius):
            roads.close(node, across, width)
            gaps.append(gap)
    return near.take(np.array(gaps, dtype=np.int64))


def _near_misses(network: Network, nodes: Ints, radius: float, ends_only: bool, progress: Progress) -> Hits:
    """Returns the links that are near each node but not at it.

    A link's end is preferred to its middle, so that no stub is left.
    """
    graph = network.graph
    hits = RoadIndex(network, np.arange(len(graph.ends)), progress).within(graph.position[nodes], radius)
    node, sides = nodes[hits.point], graph.ends[hits.link]
    to_sides = np.linalg.norm(graph.position[sides] - graph.position[node][:, None], axis=2)
    side = to_sides.argmin(axis=1)
    at_end = to_sides.min(axis=1) <= radius
    near = Hits(
        node,
        hits.link,
        np.where(at_end, network.span[hits.link, side], hits.at),
        np.where(at_end, to_sides.min(axis=1), hits.distance),
    )
    return near.take(np.flatnonzero((sides != node[:, None]).all(axis=1) & (at_end | (not ends_only))))


class _Neighbourhood:
    """Short searches over the drawn lengths, in a graph to which closed gaps are added."""

    def __init__(self, network: Network) -> None:
        self._next: dict[int, list[tuple[int, float]]] = defaultdict(list)
        for (tail, head), metres in zip(network.graph.ends.tolist(), np.diff(network.span)[:, 0].tolist()):
            self.close(tail, [(head, metres)], 0.0)

    def close(self, node: int, across: list[tuple[int, float]], width: float) -> None:
        for other, metres in across:
            self._next[node].append((other, width + metres))
            self._next[other].append((node, width + metres))

    def reaches(self, start: int, goals: list[tuple[int, float]], limit: float) -> bool:
        """Returns whether some goal node, and the metres beyond it, lie within `limit` of `start`."""
        queue, seen = [(0.0, start)], set()
        while queue:
            distance, node = heapq.heappop(queue)
            if node in seen:
                continue
            if any(node == goal and distance + beyond <= limit for goal, beyond in goals):
                return True
            seen.add(node)
            for other, metres in self._next[node]:
                if distance + metres <= limit:
                    heapq.heappush(queue, (distance + metres, other))
        return False
