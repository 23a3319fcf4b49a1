"""Shortest or fastest paths between many pairs of nodes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..libraries import csgraph, sparse
from ..limits import check_route_links
from ..progress import Progress
from ..ragged import Flags, Floats, Ints, blocks, least_of_each, offsets_of, reduce_rows, reversed_rows, take_rows
from ..roads.graph import Graph

TREE_CELLS = 4_000_000  # predecessors held at once
TIE_BREAK = 1e-8  # the most by which a cost is changed, relatively, to settle ties
SEARCH_MARGIN = 1.25  # a first search goes this much farther than earlier ones suggest; if too short, it is repeated


@dataclass(frozen=True)
class Paths:
    """The `arcs` of each path in driving order, in rows by `offsets`, and the node at which each path `start`s."""

    arcs: Ints
    offsets: Ints
    start: Ints

    def __len__(self) -> int:
        return len(self.start)

    def take(self, rows: Ints, reverse: Flags) -> tuple[Ints, Ints]:
        """The arcs and offsets of some paths, the flagged ones driven the other way."""
        offsets, items = take_rows(self.offsets, rows)
        arcs = self.arcs[items[reversed_rows(offsets, reverse)]]
        return arcs ^ np.repeat(reverse, np.diff(offsets)), offsets

    def lengths(self, graph: Graph) -> Floats:
        length, totals = graph.length.ravel(), []
        for first, last in blocks(self.offsets):
            offsets = self.offsets[first : last + 1]
            totals.append(reduce_rows(np.add, length[self.arcs[offsets[0] : offsets[-1]]], offsets - offsets[0], 0))
        return np.concatenate(totals)

    def link_totals(self, value: Floats, link_count: int) -> Floats:
        """For each link, the sum of `value` over the paths that use it."""
        totals = np.zeros(link_count)
        for first, last in blocks(self.offsets):
            offsets = self.offsets[first : last + 1]
            links = self.arcs[offsets[0] : offsets[-1]] >> 1
            totals += np.bincount(links, np.repeat(value[first:last], np.diff(offsets)), link_count)
        return totals


@dataclass(frozen=True)
class Routing:
    """Which of the `paths` each request takes (-1 for none), and whether it drives that path in `reverse`."""

    paths: Paths
    path: Ints
    reverse: Flags


class Router:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        arcs, size = graph.open_arcs, graph.node_count
        cost = _untied_costs(graph, arcs)
        best = least_of_each(cost, graph.tail(arcs), graph.head(arcs))  # of parallel links, only the best
        self._arcs = arcs[best].astype(np.int32)
        tail, head = graph.tail(self._arcs), graph.head(self._arcs)
        self._keys = tail * size + head
        rows = offsets_of(np.bincount(tail, minlength=size)).astype(np.int32)
        self._matrix = sparse.csr_matrix((cost[best], head.astype(np.int32), rows), shape=(size, size))
        crow = np.linalg.norm(graph.position[tail] - graph.position[head], axis=1).sum()
        self._cost_per_metre = float(cost[best].sum()) / max(crow, 1e-9)
        self._two_way = bool(np.array_equal(*graph.cost.T) and np.array_equal(*graph.length.T))

    def arc_between(self, tail: Ints, head: Ints) -> Ints:
        """The best arc from each tail to its head, or -1."""
        key = tail.astype(np.int64) * self.graph.node_count + head
        if not len(self._keys):
            return np.full(len(key), -1)
        found = np.minimum(np.searchsorted(self._keys, key), len(self._keys) - 1)
        return np.where(self._keys[found] == key, self._arcs[found], -1)

    def route(self, origin: Ints, destination: Ints, progress: Progress) -> Routing:
        """A path for each pair of nodes; pairs with a -1 get none. Equal pairs share theirs."""
        asked, reverse, pairs, pair = self._distinct_pairs(origin, destination)
        batches: list[tuple[Ints, Ints, Flags]] = [(np.zeros(0, np.int32), np.zeros(0, np.int64), np.zeros(0, bool))]
        for batch in self._traced(pairs, progress):
            batches.append(batch)
            check_route_links(sum(len(arcs) for arcs, _, _ in batches))
        arcs, counts, reached = (np.concatenate(column) for column in zip(*batches))
        paths = Paths(arcs, offsets_of(counts[reached]), pairs[reached, 0])
        path = np.full(len(origin), -1)
        path[asked] = np.where(reached, np.cumsum(reached) - 1, -1)[pair]
        return Routing(paths, path, reverse)

    def distances(self, origin: Ints, destination: Ints, progress: Progress) -> Floats:
        """The length of the path for each pair, infinite where there is none. The paths are not kept."""
        asked, _, pairs, pair = self._distinct_pairs(origin, destination)
        lengths = [np.zeros(0)]
        for arcs, counts, reached in self._traced(pairs, progress):
            length = reduce_rows(np.add, self.graph.length.ravel()[arcs], offsets_of(counts), 0)
            lengths.append(np.where(reached, length, np.inf))
        distance = np.full(len(origin), np.inf)
        distance[asked] = np.concatenate(lengths)[pair]
        return distance

    def _distinct_pairs(self, origin: Ints, destination: Ints) -> tuple[Flags, Flags, Ints, Ints]:
        """Which requests can have a path, which are turned round, the distinct pairs, and each request's pair."""
        size, part = self.graph.node_count, self.graph.part
        asked = (origin >= 0) & (destination >= 0) & (part[origin] == part[destination])
        reverse = np.zeros(len(origin), dtype=bool)
        if self._two_way:  # search from the busier end: fewer searches, and both directions share a path
            busy = np.bincount(np.append(origin[asked], destination[asked]), minlength=size) * size + np.arange(size)
            reverse = busy[destination] > busy[origin]
        keys = np.where(reverse, destination * size + origin, origin * size + destination)[asked]
        keys, pair = np.unique(keys, return_inverse=True)
        return asked, reverse, np.column_stack([keys // size, keys % size]), pair

    def _traced(self, pairs: Ints, progress: Progress) -> Iterator[tuple[Ints, Ints, Flags]]:
        """For batches of the sorted pairs: their arcs, the arc count of each, and which were reached."""
        sources, starts = np.unique(pairs[:, 0], return_index=True)
        starts = np.append(starts, len(pairs))
        at_once = max(1, min(TREE_CELLS // self.graph.node_count, 20_000 * len(sources) // max(len(pairs), 1)))
        for first in range(0, len(sources), at_once):
            last = min(first + at_once, len(sources))
            trees = np.empty((last - first, self.graph.node_count), dtype=np.int32)
            for i in range(first, last):  # one search per call: SciPy holds the interpreter lock throughout
                progress.advance(i / len(sources))
                trees[i - first] = self._tree(sources[i], pairs[starts[i] : starts[i + 1], 1])
            batch = pairs[starts[first] : starts[last]]
            yield self._trace(trees, np.searchsorted(sources, batch[:, 0]) - first, batch)

    def _tree(self, source: int, targets: Ints) -> Ints:
        """Each node's predecessor on its best path from `source`, at least as far out as the targets."""
        crow = np.linalg.norm(self.graph.position[targets] - self.graph.position[source], axis=1).max()
        limit = SEARCH_MARGIN * crow * self._cost_per_metre if crow > 0 else np.inf
        for reach in (limit, 2 * limit, np.inf):
            cost, before = csgraph.dijkstra(self._matrix, indices=source, return_predecessors=True, limit=reach)
            if np.isinf(reach) or np.isfinite(cost[targets]).all():
                break
        if crow > 0 and np.isfinite(cost[targets]).all():
            self._cost_per_metre += 0.1 * (
                min(cost[targets].max() / crow, 3 * self._cost_per_metre) - self._cost_per_metre
            )
        return before

    def _trace(self, trees: Ints, tree: Ints, pairs: Ints) -> tuple[Ints, Ints, Flags]:
        """Walk back from all destinations at once."""
        node = pairs[:, 1]
        reached = (trees[tree, node] >= 0) | (node == pairs[:, 0])
        walking, counts, steps = np.arange(len(pairs)), np.zeros(len(pairs), dtype=np.int64), []
        while len(walking):
            before = trees[tree[walking], node]
            going = before >= 0
            walking = walking[going]
            steps.append((walking, self.arc_between(before[going], node[going])))
            counts[walking] += 1
            node = before[going]
        ends = np.cumsum(counts)
        arcs = np.empty(ends[-1], dtype=np.int32)
        for back, (walking, arc) in enumerate(steps):
            arcs[ends[walking] - 1 - back] = arc
        return arcs, counts, reached


def _untied_costs(graph: Graph, arcs: Ints) -> Floats:
    """Costs tilted very slightly across the map.

    Of two equally short routes the one on the cheaper side then wins, whatever the order, direction or CRS of the
    features. The added crumb keeps links of length 0 in the sparse matrix.
    """
    low, high = graph.position.min(axis=0), graph.position.max(axis=0)
    place = (graph.position - low) / max((high - low).max(), 1e-9)

    def height(at: Floats) -> Floats:  # curved, so that routes on either side of a line do not cancel out
        return (at @ np.array([0.3377, 0.1193, 0.2399])) ** 2 + (at @ np.array([0.1009, 0.5407, 0.0523])) ** 3

    start, end = place[graph.tail(arcs)], place[graph.head(arcs)]
    tilt = (height(start) + height(end) + 4 * height((start + end) / 2)) / 6  # its exact mean, so cuts change nothing
    return graph.cost.ravel()[arcs] * (1 + TIE_BREAK * tilt) + 1e-300
