"""A graph without the nodes at which no route has a choice. Searches on it are several times quicker."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.ragged import Flags, Ints, flags_at, offsets_of, reduce_rows, take_rows
from ..roads.graph import Graph
from .paths import Paths

PEELINGS = 8


@dataclass(frozen=True)
class ContractedGraph:
    """A graph whose chains of links are contracted into single links.

    Each link of `graph` is driven forward only, and stands for a row of the original `arcs`. `node` gives the original
    of each of its nodes, in rising order.
    """

    graph: Graph
    node: Ints
    arcs: Ints
    offsets: Ints

    @classmethod
    def of(cls, graph: Graph, needed: Ints) -> ContractedGraph:
        """Contracts a graph, and keeps the `needed` nodes."""
        arcs, stays = _without_dead_ends(graph, flags_at(needed, graph.node_count)), flags_at(needed, graph.node_count)
        tail = graph.tail(arcs)
        links = graph.ends[np.unique(arcs >> 1)]
        stays |= (degree := np.bincount(links.ravel(), minlength=graph.node_count)) > 2
        passed = ~stays & (degree == 2)
        onward = np.full(graph.ends.size, -1)  # through a node that is passed, along its other link
        leaving = np.flatnonzero(passed[graph.ends.ravel()] & flags_at(arcs >> 1, len(graph.ends)).repeat(2))
        one, other = leaving[np.argsort(graph.ends.ravel()[leaving], kind="stable")].reshape(-1, 2).T
        onward[one ^ 1], onward[other ^ 1] = other, one
        is_open, at = np.append(flags_at(arcs, graph.ends.size), False), arcs[stays[tail]]
        chain, steps = np.arange(len(at)), []
        while len(at):
            steps.append((chain, at))
            at = onward[at]
            chain, at = chain[is_open[at]], at[is_open[at]]
        chain, at = (np.concatenate([np.zeros(0, np.int64), *(step[part] for step in steps)]) for part in (0, 1))
        at, offsets, node = at[np.argsort(chain, kind="stable")], offsets_of(np.bincount(chain)), np.flatnonzero(stays)
        offsets, rows = take_rows(offsets, np.flatnonzero(stays[graph.head(at[offsets[1:] - 1])]))
        at = at[rows].astype(np.int32)
        ends = np.searchsorted(node, np.column_stack([graph.tail(at[offsets[:-1]]), graph.head(at[offsets[1:] - 1])]))
        length, cost = (
            np.column_stack([reduce_rows(np.add, values.ravel()[at], offsets, 0), np.full(len(ends), np.inf)])
            for values in (graph.length, graph.cost)
        )
        return cls(Graph(ends, length, cost, graph.position[node]), node, at, offsets)

    def expanded(self, paths: Paths) -> Paths:
        offsets, rows = take_rows(self.offsets, paths.arcs >> 1)
        return Paths(self.arcs[rows], offsets[paths.offsets], self.node[paths.start])


def _without_dead_ends(graph: Graph, needed: Flags) -> Ints:
    """Returns the open arcs, less those that lead only to or from nodes that nobody needs."""
    arcs = graph.open_arcs
    for _ in range(PEELINGS):
        tail, head = graph.tail(arcs), graph.head(arcs)
        links = graph.ends[np.flatnonzero(flags_at(arcs >> 1, len(graph.ends)))]
        through = (
            flags_at(tail, len(needed))
            & flags_at(head, len(needed))
            & (np.bincount(links.ravel(), minlength=len(needed)) > 1)
        )
        arcs = arcs[(through | needed)[tail] & (through | needed)[head]]
    return arcs
