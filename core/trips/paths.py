"""Paths over the links of a graph."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..base.ragged import Flags, Floats, Ints, blocks, offsets_of, reduce_rows, reversed_rows, spans, take_rows
from ..roads.graph import Graph


@dataclass(frozen=True)
class Paths:
    """The `arcs` of each path in driving order, in rows by `offsets`, and the node at which each path `start`s."""

    arcs: Ints
    offsets: Ints
    start: Ints

    def __len__(self) -> int:
        return len(self.start)

    def blocks(self, size: int | None = None) -> Iterator[Paths]:
        for first, last in blocks(self.offsets) if size is None else blocks(self.offsets, size):
            offsets = self.offsets[first : last + 1]
            yield Paths(self.arcs[offsets[0] : offsets[-1]], offsets - offsets[0], self.start[first:last])

    def take(self, rows: Ints, reverse: Flags) -> tuple[Ints, Ints]:
        """Returns the arcs and offsets of some paths, the flagged ones driven the other way."""
        offsets, items = take_rows(self.offsets, rows)
        if not reverse.any():
            return self.arcs[items], offsets
        arcs = self.arcs[items[reversed_rows(offsets, reverse)]]
        return arcs ^ np.repeat(reverse, np.diff(offsets)), offsets

    def chosen(self, rows: Ints, reverse: Flags, graph: Graph) -> Paths:
        """Returns some paths as `take` does, but as a `Paths`."""
        start, parts = np.where(reverse, self.finish(graph)[rows], self.start[rows]), []
        for first, last in blocks(offsets_of(np.diff(self.offsets)[rows])):
            parts.append(Paths(*self.take(rows[first:last], reverse[first:last]), start[first:last]))
        return joined_paths(parts)

    def retraced(self, graph: Graph) -> Paths:
        return self.chosen(np.arange(len(self)), np.ones(len(self), dtype=bool), graph)

    def finish(self, graph: Graph) -> Ints:
        """Returns the node at which each path ends."""
        node, moves = self.start.copy(), np.diff(self.offsets) > 0
        node[moves] = graph.head(self.arcs[self.offsets[1:][moves] - 1])
        return node

    def lengths(self, graph: Graph) -> Floats:
        return self.totals(graph.length.ravel())

    def totals(self, of_arcs: Floats) -> Floats:
        return np.concatenate([reduce_rows(np.add, of_arcs[part.arcs], part.offsets, 0) for part in self.blocks()])

    def link_totals(self, value: Floats, link_count: int) -> Floats:
        """Returns, for each link, the sum of `value` over the paths that use it."""
        if np.count_nonzero(value) < len(value) / 3:
            rows = np.flatnonzero(value)
            offsets, items = take_rows(self.offsets, rows)
            return Paths(self.arcs[items], offsets, self.start[rows]).link_totals(value[rows], link_count)
        totals, done = np.zeros(link_count), 0
        for part in self.blocks():
            weights = np.repeat(value[done : done + len(part)], np.diff(part.offsets))
            totals += np.bincount(part.arcs >> 1, weights, link_count)
            done += len(part)
        return totals

    def on_pieces(self, pieces: Ints) -> Paths:
        """Returns the same paths on a graph in which link i is cut into the links pieces[i]:pieces[i + 1]."""
        counts, parts = np.diff(pieces).repeat(2), []
        firsts = np.column_stack([2 * pieces[:-1], 2 * pieces[1:] - 1]).ravel().astype(np.int32)
        for part in self.blocks():
            count = counts.take(part.arcs)
            offsets, arcs = offsets_of(count), np.repeat(firsts.take(part.arcs), count)
            cut = np.flatnonzero(count > 1)
            later = spans(offsets[cut] + 1, offsets[cut + 1])
            arcs[later] += (later - np.repeat(offsets[cut], count[cut] - 1)) * np.where(arcs[later] & 1, -2, 2)
            parts.append(Paths(arcs, offsets[part.offsets], part.start))
        return joined_paths(parts)


def joined_paths(parts: list[Paths]) -> Paths:
    return Paths(
        np.concatenate([part.arcs.astype(np.int32, copy=False) for part in parts]),
        offsets_of(np.concatenate([np.diff(part.offsets) for part in parts])),
        np.concatenate([part.start for part in parts]),
    )


@dataclass(frozen=True)
class Routing:
    """Which of the `paths` each request takes (-1 for none), and whether it drives that path in `reverse`."""

    paths: Paths
    path: Ints
    reverse: Flags

    def only(self, requests: slice, graph: Graph) -> Routing:
        """Returns the routing of some requests, with no paths but the ones that they take."""
        path = self.path[requests]
        used = np.unique(path[path >= 0])
        return Routing(
            self.paths.chosen(used, used < 0, graph),
            np.where(path < 0, -1, np.searchsorted(used, path)),
            self.reverse[requests],
        )

    def each_way(self, graph: Graph) -> Routing:
        """Returns the routing with a separate path for each direction that is driven."""
        routed, path = self.path >= 0, self.path.copy()
        ways, path[routed] = np.unique(2 * self.path[routed] + self.reverse[routed], return_inverse=True)
        return Routing(self.paths.chosen(ways // 2, ways % 2 > 0, graph), path, self.reverse & False)
