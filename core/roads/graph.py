"""The network without its geometry: all that routing needs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..base.libraries import csgraph, narrowed, sparse_rows
from ..base.ragged import Flags, Floats, Ints, least_of_each, offsets_of


@dataclass(frozen=True)
class Graph:
    """Links between nodes. Arc 2·i drives link i from `ends[i, 0]` to `ends[i, 1]`; arc 2·i + 1 drives it back.

    `length` and `cost` are (links, 2), one column per direction, and infinite where that direction is closed.
    Length is in the study's unit; cost is what a route minimises. `position` is (nodes, 3) in metres.
    """

    ends: Ints
    length: Floats
    cost: Floats
    position: Floats

    @property
    def node_count(self) -> int:
        return len(self.position)

    @property
    def link_length(self) -> Floats:
        return self.length.min(axis=1)

    def either_way(self) -> Floats:
        """Returns the lengths, as if no direction were closed."""
        return np.where(np.isfinite(self.length), self.length, self.link_length[:, None])

    def measured_by(self, length: Floats) -> Graph:
        return Graph(self.ends, length, self.cost, self.position)

    @property
    def is_one_way(self) -> Flags:
        return np.isinf(self.length.max(axis=1))

    @property
    def open_arcs(self) -> Ints:
        """Returns the arcs that can be driven and lead somewhere else."""
        leaves = np.repeat(self.ends[:, 0] != self.ends[:, 1], 2)
        return np.flatnonzero(np.isfinite(self.length.ravel()) & leaves)

    def tail(self, arcs: Ints) -> Ints:
        return self.ends.ravel()[arcs]

    def head(self, arcs: Ints) -> Ints:
        return self.ends.ravel()[arcs ^ 1]

    @cached_property
    def is_symmetric(self) -> bool:
        """Returns whether every link is the same in both directions, so that the best way back is the way out."""
        return bool(np.array_equal(*self.cost.T) and np.array_equal(*self.length.T))

    @cached_property
    def best_arcs(self) -> Ints:
        """Returns the open arcs by tail and head; of parallel ones, only the cheapest."""
        return self._least(self.cost)

    def _least(self, measure: Floats) -> Ints:
        arcs = self.open_arcs
        return arcs[least_of_each(measure.ravel()[arcs], self.tail(arcs), self.head(arcs))].astype(np.int32)

    @cached_property
    def cost_matrix(self) -> Any:
        return self._matrix(self.best_arcs, self.cost)

    @cached_property
    def length_matrix(self) -> Any:
        return self._matrix(self._least(self.length), self.length)

    def _matrix(self, arcs: Ints, measure: Floats) -> Any:
        size = self.node_count
        rows = offsets_of(np.bincount(self.tail(arcs), minlength=size)).astype(np.int32)
        values = measure.ravel()[arcs] + 1e-300  # the crumb keeps links of length 0 in the matrix
        return sparse_rows((values, self.head(arcs).astype(np.int32), rows), shape=(size, size))

    @cached_property
    def _arc_keys(self) -> Ints:
        return self.tail(self.best_arcs) * self.node_count + self.head(self.best_arcs)

    def arc_between(self, tail: Ints, head: Ints) -> Ints:
        """Returns the best arc from each tail to its head, or -1."""
        key, keys = tail.astype(np.int64) * self.node_count + head, self._arc_keys
        if not len(keys):
            return np.full(len(key), -1)
        found = np.minimum(np.searchsorted(keys, key), len(keys) - 1)
        return np.where(keys[found] == key, self.best_arcs[found], -1)

    def between(self, starts: Ints, finishes: Ints) -> Flags:
        """Returns the nodes that can be reached from one of `starts`, and left for one of `finishes`."""
        if self.is_symmetric:
            return np.isin(self.part, np.intersect1d(self.part[starts], self.part[finishes]))
        label = self.strong_part  # the search is among those, which are far fewer than the nodes
        tail, head = label[self.tail(self.open_arcs)], label[self.head(self.open_arcs)]
        size, onward = int(label.max()) + 1, tail != head
        matrix = sparse_rows((np.ones(onward.sum()), (tail[onward], head[onward])), shape=(size, size))
        searches = ((matrix, starts), (narrowed(matrix.T.tocsr()), finishes))
        costs = [csgraph.dijkstra(matrix, indices=np.unique(label[nodes]), min_only=True) for matrix, nodes in searches]
        return np.asarray(np.isfinite(costs).all(axis=0))[label]

    @cached_property
    def strong_part(self) -> Ints:
        """Returns a label for each node, equal among nodes that can all reach each other."""
        arcs = self.open_arcs
        return groups(self.node_count, self.tail(arcs), self.head(arcs), "strong")

    @cached_property
    def part(self) -> Ints:
        """Returns the connected part of each node, whatever the directions; 0 is the longest."""
        label = groups(self.node_count, self.ends[:, 0], self.ends[:, 1])
        length = np.bincount(label[self.ends[:, 0]], self.link_length, label.max() + 1)
        return np.argsort(np.argsort(-length, kind="stable"))[label]

    @property
    def part_length(self) -> Floats:
        return np.bincount(self.part[self.ends[:, 0]], self.link_length, self.part.max() + 1)


def groups(size: int, a: Ints, b: Ints, connection: str = "weak") -> Ints:
    """Returns a label from 0 for each of `size` items, equal where the pairs (a, b) connect them."""
    pairs = sparse_rows((np.ones(len(a), dtype=bool), (a, b)), shape=(size, size))
    return csgraph.connected_components(pairs, connection=connection)[1].astype(np.int64)
