"""Where one leaves a corridor for each site, and which sites lie beyond its ends."""

from __future__ import annotations

import heapq
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from ...base.progress import Progress
from ...base.ragged import Flags, Floats, Ints, offsets_of, owners, running_totals, take_rows
from ...roads.graph import Graph
from ...trips.reach import drives_to_sites
from ...trips.rule import SLACK
from .strokes import Strokes, turns_back


@dataclass(frozen=True)
class Exits:
    """In driving order, in rows by `offsets`: the `site`, after how many arcs of the stroke (`step`) and how far."""

    offsets: Ints
    site: Ints
    step: Ints
    distance: Floats

    def of(self, stroke: int) -> slice:
        return slice(self.offsets[stroke], self.offsets[stroke + 1])


def exits_by_road(
    graph: Graph, corridors: Strokes, node: Ints, stub: Floats, limit: float, progress: Progress
) -> Exits:
    return exits_of(
        graph, corridors, *drives_to_sites(graph, node, stub, limit * (1 + SLACK) + 1e-9, progress), limit, 1
    )


def exits_of(
    graph: Graph, corridors: Strokes, site: Ints, node: Ints, drive: Floats, limit: float, slope: float
) -> Exits:
    """From the drives between nodes and sites. A node is no exit if its neighbour is better by `slope` times the
    distance between the two, which by road means that the drive begins along the corridor."""
    paths, length = corridors.paths, corridors.paths.lengths(graph)
    offsets = paths.offsets + np.arange(len(paths.offsets))
    on_stroke = np.insert(graph.head(paths.arcs), paths.offsets[:-1], paths.start)
    along = running_totals(np.insert(graph.length.ravel()[paths.arcs], paths.offsets[:-1], 0.0), offsets)
    by_node = np.argsort(node, kind="stable")
    rows, entry = take_rows(offsets_of(np.bincount(node, minlength=graph.node_count)), on_stroke)
    place, entry = owners(rows), by_node[entry]
    stroke = owners(offsets)[place]
    kept = ~(corridors.ring[stroke] & (place == offsets[stroke + 1] - 1))
    place, entry, stroke = place[kept], entry[kept], stroke[kept]
    # A ring is looked at with a lap on either side.
    ring = np.flatnonzero(corridors.ring[stroke])
    copy = np.concatenate([np.arange(len(place)), ring, ring])
    lap = np.repeat([0, -1, 1], [len(place), len(ring), len(ring)])
    at = along[place[copy]] + lap * length[stroke[copy]]
    order = np.lexsort((at, site[entry[copy]], stroke[copy]))
    copy, lap, apart = copy[order], lap[order], np.diff(at[order])
    pair = (np.diff(site[entry[copy]]) == 0) & (np.diff(stroke[copy]) == 0) & (apart <= 2 * limit + 1e-9)
    longer, worse = np.diff(drive[entry[copy]]), np.zeros(len(copy), dtype=bool)
    worse[1:] |= pair & (longer >= slope * apart - 1e-6)
    worse[:-1] |= pair & (-longer >= slope * apart - 1e-6) & ~(longer >= slope * apart - 1e-6)
    exits = np.sort(copy[~worse & (lap == 0)])
    place, stroke = place[exits], stroke[exits]
    return Exits(
        offsets_of(np.bincount(stroke, minlength=len(paths))), site[entry[exits]], place - offsets[stroke], along[place]
    )


@dataclass(frozen=True)
class Beyond:
    """Past one end of a stroke: some sites, nearest first, with their `distance`; and where the roads have all ended,
    if the search got that far. `arcs` lead away to the first site, or else to that end."""

    site: list[int] = field(default_factory=list)
    distance: list[float] = field(default_factory=list)
    end: float | None = 0.0
    arcs: list[int] = field(default_factory=list)


class Onward:
    """Searches along the other corridors, ahead of the end of a stroke or back from its start."""

    def __init__(self, graph: Graph, corridors: Strokes, exits: Exits) -> None:
        self._corridors, self._is_open = corridors, np.isfinite(graph.length.ravel())
        self._length, self._nodes = graph.length.ravel().tolist(), graph.ends.ravel().tolist()
        self._touching: list[dict[int, list[int]]] = [defaultdict(list), defaultdict(list)]
        for arc in np.flatnonzero(corridors.over).tolist():
            for back in (0, 1):
                self._touching[back][self._nodes[arc ^ back]].append(arc)
        # The sites that one can leave for at the far end of each arc, going ahead and going back.
        self._sites: list[dict[int, list[int]]] = [defaultdict(list), defaultdict(list)]
        stroke, arcs, offsets = owners(exits.offsets), corridors.paths.arcs, corridors.paths.offsets
        for site, step, own in zip(exits.site.tolist(), exits.step.tolist(), stroke.tolist()):
            size = offsets[own + 1] - offsets[own]
            for back, at in ((0, step - 1), (1, step)):
                if 0 <= at < size or corridors.ring[own]:
                    self._sites[back][int(arcs[offsets[own] + at % size])].append(site)

    def beyond(self, stroke: int, back: int, wanted: Flags, certain: Flags, at_least: float) -> Beyond:
        """The `wanted` sites up to `at_least` away, and in any case the nearest; but none past a `certain` one."""
        paths, heading, nodes = self._corridors.paths, self._corridors.heading, self._nodes
        own = paths.arcs[paths.offsets[stroke] : paths.offsets[stroke + 1]]
        last, barred = int(own[back - 1]), set((own >> 1).tolist())
        queue, before, expanded = [(0.0, last, -1)], {}, set()
        found: dict[int, float] = {}
        limit, goal, distance = np.inf, -1, 0.0
        while queue and queue[0][0] <= limit:
            distance, arc, earlier = heapq.heappop(queue)
            before[arc] = earlier
            for site in (site for site in self._sites[back].get(arc, ()) if wanted[site] and earlier >= 0):
                goal = goal if found else arc
                found.setdefault(site, distance)
                limit = min(limit, (distance if certain[site] else max(distance, at_least)) + 1e-9)
            goal = goal if found else arc
            if (node := nodes[arc ^ back ^ 1]) not in expanded:
                expanded.add(node)
                for onto in self._touching[back].get(node, ()):
                    turn = (onto, arc) if back else (arc, onto)
                    if onto >> 1 not in barred and not turns_back(self._is_open, heading, *turn):
                        heapq.heappush(queue, (distance + self._length[onto], onto, arc))
        way = []
        while before[goal] >= 0:
            way.append(goal)
            goal = before[goal]
        return Beyond(list(found), list(found.values()), None if queue else distance, way[::-1])
