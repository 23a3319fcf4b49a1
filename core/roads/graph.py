"""The network without its geometry: all that routing needs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..libraries import csgraph, sparse
from ..ragged import Floats, Ints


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

    @property
    def open_arcs(self) -> Ints:
        """Arcs that can be driven and lead somewhere else."""
        leaves = np.repeat(self.ends[:, 0] != self.ends[:, 1], 2)
        return np.flatnonzero(np.isfinite(self.length.ravel()) & leaves)

    def tail(self, arcs: Ints) -> Ints:
        return self.ends.ravel()[arcs]

    def head(self, arcs: Ints) -> Ints:
        return self.ends.ravel()[arcs ^ 1]

    @cached_property
    def part(self) -> Ints:
        """The connected part of each node, whatever the directions; 0 is the longest."""
        label = groups(self.node_count, self.ends[:, 0], self.ends[:, 1])
        length = np.bincount(label[self.ends[:, 0]], self.link_length, label.max() + 1)
        return np.argsort(np.argsort(-length, kind="stable"))[label]

    @property
    def part_length(self) -> Floats:
        return np.bincount(self.part[self.ends[:, 0]], self.link_length, self.part.max() + 1)


def groups(size: int, a: Ints, b: Ints, connection: str = "weak") -> Ints:
    """A label from 0 for each of `size` items, equal where the pairs (a, b) connect them."""
    pairs = sparse.csr_matrix((np.ones(len(a), dtype=bool), (a, b)), shape=(size, size))
    return csgraph.connected_components(pairs, connection=connection)[1].astype(np.int64)
