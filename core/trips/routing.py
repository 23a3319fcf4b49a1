"""Shortest or fastest paths between many pairs of nodes, by Dijkstra's algorithm."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..base.libraries import csgraph
from ..base.limits import check_route_links
from ..base.progress import Progress, patiently
from ..base.ragged import Flags, Floats, Ints, offsets_of
from ..base.store import Arrays, disk_cached
from ..roads.graph import Graph
from ..solving.parallel import each_piece
from .chains import ContractedGraph
from .paths import Paths, Routing, joined_paths

TREE_CELLS = 2_000_000  # predecessors held at once
WORTH_WORKERS = 15_000_000  # searches times nodes that take longer than starting two processes
WORTH_CONTRACTING = 3_000_000  # the same, that take longer than simplifying the graph
PAIRS_AT_ONCE = 20_000
SEARCH_MARGIN = 1.25  # a first search goes this much farther than earlier ones suggest; if too short, it is repeated


class Router:
    """Finds the best paths on a graph.

    A trip may start or end at the node `across` from its own instead, if that makes it shorter. With `arrival`, that
    says the same for where it ends.
    """

    def __init__(self, graph: Graph, across: Ints | None = None, arrival: Ints | None = None) -> None:
        across = np.arange(graph.node_count) if across is None else across
        self.graph, self._across = graph, np.stack([across, across if arrival is None else arrival])

    def route(self, origin: Ints, destination: Ints, progress: Progress) -> Routing:
        """Returns a path for each pair of nodes; pairs with a -1 get none. Equal pairs share theirs."""
        asked, reverse, pairs, pair = self._distinct_pairs(origin, destination)

        def work() -> Arrays:
            batches: dict[int, tuple[Paths, Flags]] = {}
            for number, batch in self._batches(path_batches, pairs, progress):
                batches[number] = batch
                check_route_links(sum(len(paths.arcs) for paths, _ in batches.values()))
            parts, found = zip(*(batches[number] for number in sorted(batches)))
            return [*vars(joined_paths(list(parts))).values(), np.concatenate(found)]

        *paths, reached = disk_cached(["paths", *self._inputs, pairs], work, progress)
        path = np.full(len(origin), -1)
        path[asked] = np.where(reached, np.cumsum(reached) - 1, -1)[pair]
        return Routing(Paths(*paths), path, reverse)

    def distances(self, origin: Ints, destination: Ints, progress: Progress) -> Floats:
        """Returns the length of the path for each pair, infinite where there is none. The paths are not kept."""
        asked, _, pairs, pair = self._distinct_pairs(origin, destination)

        def work() -> Arrays:
            lengths = dict(self._batches(length_batches, pairs, progress))
            return [np.concatenate([lengths[number] for number in sorted(lengths)])]

        distance = np.full(len(origin), np.inf)
        distance[asked] = disk_cached(["distances", *self._inputs, pairs], work, progress)[0][pair]
        return distance

    @property
    def _inputs(self) -> Arrays:
        return [self.graph.ends, self.graph.length, self.graph.cost, self._across]

    def _distinct_pairs(self, origin: Ints, destination: Ints) -> tuple[Flags, Flags, Ints, Ints]:
        """Returns which requests can have a path, which are turned round, the distinct pairs, and each request's
        pair."""
        size, part = self.graph.node_count, np.column_stack([self.graph.part, *self.graph.part[self._across]])
        together = (part[origin][:, :, None] == part[destination][:, None, :]).any(axis=(1, 2))
        asked, reverse = (origin >= 0) & (destination >= 0) & together, np.zeros(len(origin), dtype=bool)
        if self.graph.is_symmetric:  # search from the busier end: fewer searches, and both directions share a path
            busy = np.bincount(np.append(origin[asked], destination[asked]), minlength=size) * size + np.arange(size)
            reverse = busy[destination] > busy[origin]
        keys = np.where(reverse, destination * size + origin, origin * size + destination)[asked]
        keys, pair = np.unique(keys, return_inverse=True)
        return asked, reverse, np.column_stack([keys // size, keys % size]), pair

    def _batches(self, prepare: Any, pairs: Ints, progress: Progress) -> Any:
        """Splits the sorted pairs into batches of whole sources."""
        starts, graph, across, chains = np.unique(pairs[:, 0], return_index=True)[1], self.graph, self._across, None
        if len(starts) * graph.node_count > WORTH_CONTRACTING:
            chains = patiently(
                ContractedGraph.of,
                graph,
                np.append(pairs, across[:, np.unique(pairs)]),
                size=graph.node_count,
                progress=progress,
            )
            graph, pairs = chains.graph, np.searchsorted(chains.node, pairs)
            across = np.minimum(np.searchsorted(chains.node, across[:, chains.node]), graph.node_count - 1)
        size = graph.node_count
        at_once = max(1, min(TREE_CELLS // size, PAIRS_AT_ONCE * len(starts) // max(len(pairs), 1)))
        bounds = np.concatenate([[0], starts[at_once::at_once], [len(pairs)]])
        arguments = (graph, across, pairs, bounds, chains)
        return each_piece(prepare, arguments, len(bounds) - 1, len(starts) * size > WORTH_WORKERS, progress)


def path_batches(
    graph: Graph, across: Ints, pairs: Ints, bounds: Ints, chains: ContractedGraph | None, progress: Progress
) -> Callable[[int], Any]:
    """Returns, for a batch, the paths of the pairs that have one, and which those are."""
    trees = _Trees(graph, across, progress)

    def paths(batch: int) -> tuple[Paths, Flags]:
        found, reached = trees.paths(pairs[bounds[batch] : bounds[batch + 1]])
        return found if chains is None else chains.expanded(found), reached

    return paths


def length_batches(
    graph: Graph, across: Ints, pairs: Ints, bounds: Ints, chains: ContractedGraph | None, progress: Progress
) -> Callable[[int], Any]:
    paths_of = path_batches(graph, across, pairs, bounds, None, progress)

    def lengths(batch: int) -> Floats:
        paths, reached = paths_of(batch)
        length = np.full(len(reached), np.inf)
        length[reached] = paths.lengths(graph)
        return length

    return lengths


class _Trees:
    def __init__(self, graph: Graph, across: Ints, progress: Progress) -> None:
        self._graph, self._across, self._progress, self._matrix = graph, across, progress, graph.cost_matrix
        arcs = graph.best_arcs
        crow = np.linalg.norm(graph.position[graph.tail(arcs)] - graph.position[graph.head(arcs)], axis=1).sum()
        self._cost_per_metre = float(self._matrix.data.sum()) / max(crow, 1e-9)

    def paths(self, pairs: Ints) -> tuple[Paths, Flags]:
        sources, starts, tree = np.unique(pairs[:, 0], return_index=True, return_inverse=True)
        before = np.empty((len(sources), self._graph.node_count), dtype=np.int32)
        finish = np.empty(len(pairs), dtype=np.int64)
        for i, batch in enumerate(map(slice, starts, [*starts[1:], len(pairs)])):
            self._progress.check()  # one search per call: SciPy holds the interpreter lock throughout
            before[i], finish[batch] = self._tree(sources[i], pairs[batch, 1])
        return self._traced(before, tree[finish >= 0], finish[finish >= 0]), finish >= 0

    def _tree(self, source: int, targets: Ints) -> tuple[Ints, Ints]:
        """Returns each node's predecessor, at least as far out as the targets; and the node that serves each target, or
        -1.
        """
        position, (across, arrival) = self._graph.position, self._across
        crow = np.linalg.norm(position[targets] - position[source], axis=1).max()
        limit = SEARCH_MARGIN * crow * self._cost_per_metre if crow > 0 else np.inf
        if (self._graph.strong_part[targets] != self._graph.strong_part[source]).any():  # some may never be reached
            limit = np.inf
        start = (
            {"indices": source} if across[source] == source else {"indices": [source, across[source]], "min_only": True}
        )
        for reach in (limit, 2 * limit, np.inf):
            cost, before = csgraph.dijkstra(self._matrix, return_predecessors=True, limit=reach, **start)[:2]
            finish = np.where(cost[arrival[targets]] < cost[targets], arrival[targets], targets)
            if np.isinf(reach) or np.isfinite(cost[finish]).all():
                break
        if crow > 0 and np.isfinite(cost[finish]).all():
            seen = min(cost[finish].max() / crow, 3 * self._cost_per_metre)
            self._cost_per_metre += 0.1 * (seen - self._cost_per_metre)
        return before, np.where(np.isfinite(cost[finish]), finish, -1)

    def _traced(self, trees: Ints, tree: Ints, node: Ints) -> Paths:
        """Walk back from all destinations at once. Paths share most of their steps, so each arc is looked up once."""
        size, before, start = trees.shape[1], trees.ravel(), node.copy()
        walking, counts = np.arange(len(node)), np.zeros(len(node), dtype=np.int64)
        steps: list[tuple[Ints, Ints]] = []
        root, cell = tree * size, tree * size + node
        while len(walking):
            earlier = before.take(cell)
            if (done := earlier < 0).any():
                start[walking[done]], counts[walking[done]] = (cell - root)[done], len(steps)
                walking, root, cell, earlier = walking[~done], root[~done], cell[~done], earlier[~done]
            steps.append((walking, cell))
            cell = root + earlier
        offsets = offsets_of(counts)
        cells, last = np.empty(offsets[-1], dtype=np.int64), offsets[1:] - 1
        for back, (walking, cell) in enumerate(steps):
            cells[last.take(walking) - back] = cell
        arc = np.zeros(len(before), dtype=np.int32)
        arc[cells] = 1
        used = np.flatnonzero(arc)
        arc[used] = self._graph.arc_between(before[used], used % size)
        return Paths(arc.take(cells), offsets, start)
