"""Which sites lie beyond the ends of a corridor, along the others."""

from __future__ import annotations

import heapq
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from ...base.libraries import csgraph, sparse_rows
from ...base.ragged import Flags, Floats, flags_at, least_of_each, owners
from ...roads.graph import Graph, groups
from .exits import Exits
from .strokes import Strokes, turns_back

MANY_STROKES = 40


@dataclass(frozen=True)
class PastTheEnd:
    """What lies past one end of a stroke.

    Past one end of a stroke: some sites, nearest first, with their `distance`; and where the roads have all ended, if
    the search got that far. `arcs` lead away to the first site, or else to that end.
    """

    site: list[int] = field(default_factory=list)
    distance: list[float] = field(default_factory=list)
    end: float | None = 0.0
    arcs: list[int] = field(default_factory=list)


class CorridorGraph:
    """The corridors as a search past the end of a stroke sees them. Each list has an entry for ahead and one for
    back."""

    def __init__(self, graph: Graph, corridors: Strokes, exits: Exits) -> None:
        self.graph, self.corridors, self.exits = graph, corridors, exits
        self.is_open = np.isfinite(graph.length.ravel())
        self.length, self.nodes = graph.length.ravel().tolist(), graph.ends.ravel().tolist()
        self.touching: list[dict[int, list[int]]] = [defaultdict(list), defaultdict(list)]
        for arc in np.flatnonzero(corridors.over).tolist():
            for back in (0, 1):
                self.touching[back][self.nodes[arc ^ back]].append(arc)
        # The sites that one can leave for at the far end of each arc.
        self.sites: list[dict[int, list[int]]] = [defaultdict(list), defaultdict(list)]
        stroke, arcs, offsets = owners(exits.offsets), corridors.paths.arcs, corridors.paths.offsets
        for site, step, exit_stroke in zip(exits.site.tolist(), exits.step.tolist(), stroke.tolist()):
            size = offsets[exit_stroke + 1] - offsets[exit_stroke]
            for back, at in ((0, step - 1), (1, step)):
                if 0 <= at < size or corridors.ring[exit_stroke]:
                    self.sites[back][int(arcs[offsets[exit_stroke] + at % size])].append(site)

    def distances_to(self, wanted: Flags, back: int) -> Floats:
        """Returns for each node the distance along corridors to the nearest exit for a wanted site, by any turns."""
        graph, arcs = self.graph, np.flatnonzero(self.corridors.over)
        goals = [self.nodes[arc ^ back ^ 1] for arc, sites in self.sites[back].items() if wanted[sites].any()]
        if not goals:
            return np.full(graph.node_count, np.inf)
        near, far, length = graph.tail(arcs ^ back), graph.head(arcs ^ back), graph.length.ravel()[arcs]
        kept = least_of_each(length, near, far)
        reverse = sparse_rows((length[kept] + 1e-300, (far[kept], near[kept])), shape=(graph.node_count,) * 2)
        return np.asarray(csgraph.dijkstra(reverse, indices=np.unique(goals), min_only=True))

    def in_large_empty_part(self, wanted: Flags) -> Flags:
        """Returns which strokes belong to a large connected part of the corridors that has no wanted site."""
        graph, arcs = self.graph, np.flatnonzero(self.corridors.over)
        part = groups(graph.node_count, graph.tail(arcs), graph.head(arcs))
        of_stroke = part[self.corridors.paths.start]
        has_site = flags_at(of_stroke[owners(self.exits.offsets)[wanted[self.exits.site]]], graph.node_count)
        return np.asarray(~has_site & (np.bincount(of_stroke, minlength=graph.node_count) > MANY_STROKES))[of_stroke]


class OnwardSearch:
    """Finds the `wanted` sites past the ends of strokes: those up to `at_least` away, and in any case the nearest, but
    none past a `certain` one.

    Beyond `at_least` it is an A* search that heads for the nearest site, so that its time does not grow with the
    network. Where a large network has no site at all, nothing is searched, and a stroke's gap ends with the stroke.
    """

    def __init__(self, onward: CorridorGraph, wanted: Flags, certain: Flags, at_least: float) -> None:
        self._onward, self._wanted, self._certain, self._at_least = onward, wanted, certain, at_least
        self._to_site = [onward.distances_to(wanted, back).tolist() for back in (0, 1)]
        self._is_hopeless = onward.in_large_empty_part(wanted)

    def beyond(self, stroke: int, back: int) -> PastTheEnd:
        if self._is_hopeless[stroke]:
            return PastTheEnd()
        onward, at_least, to_site = self._onward, self._at_least, self._to_site[back]
        paths, heading, nodes = onward.corridors.paths, onward.corridors.heading, onward.nodes
        arcs = paths.arcs[paths.offsets[stroke] : paths.offsets[stroke + 1]]
        last, barred = int(arcs[back - 1]), set((arcs >> 1).tolist())
        queue, before, expanded = [(0.0, 0.0, last, -1)], {}, set()
        found: dict[int, float] = {}
        limit, farthest, first_exit = np.inf, (0.0, last), None
        while queue and queue[0][0] <= limit:
            _, distance, arc, earlier = heapq.heappop(queue)
            before[arc], farthest = earlier, (distance, arc) if distance >= farthest[0] else farthest
            for site in onward.sites[back].get(arc, ()):
                if self._wanted[site] and earlier >= 0:
                    first_exit = first_exit if found else arc
                    found.setdefault(site, distance)
                    limit = min(limit, (distance if self._certain[site] else max(distance, at_least)) + 1e-9)
            if (node := nodes[arc ^ back ^ 1]) not in expanded:
                expanded.add(node)
                for onto in onward.touching[back].get(node, ()):
                    turn = (onto, arc) if back else (arc, onto)
                    if onto >> 1 not in barred and not turns_back(onward.is_open, heading, *turn):
                        onto_end = distance + onward.length[onto]
                        estimate = onto_end + to_site[nodes[onto ^ back ^ 1]] if onto_end > at_least else onto_end
                        heapq.heappush(queue, (estimate, onto_end, onto, arc))
        way, arc = [], farthest[1] if first_exit is None else first_exit
        while before[arc] >= 0:
            way.append(arc)
            arc = before[arc]
        return PastTheEnd(list(found), list(found.values()), None if queue else farthest[0], way[::-1])
