"""Flow-weighted self-avoiding random walks, thousands at a time (Fredriksson, Dahl and Holmgren)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...base.ragged import Flags, Floats, Ints, offsets_of, spans, totals_by
from ...roads.graph import Graph
from ...roads.lines import ground_distance
from ...trips.paths import Paths
from ...trips.rule import SLACK

AT_ONCE = 10_000
VISITED_BYTES = 64_000_000  # one bit per walker and node


@dataclass(frozen=True)
class WalkRule:
    """The rule by which random walks are made.

    A walk is a route once it is longer than `distance` (study unit) and its ends are over `spread` metres apart.
    """

    graph: Graph
    counts: Floats
    distance: float
    spread: float


@dataclass(frozen=True)
class Batch:
    """The `routes` that some `attempts` found, and the `longest` length and `widest` spread that any reached."""

    attempts: int
    routes: Paths
    longest: float
    widest: float


def joined_paths(parts: list[Paths]) -> Paths:
    offsets = offsets_of(np.concatenate([np.diff(part.offsets) for part in parts]))
    return Paths(np.concatenate([part.arcs for part in parts]), offsets, np.concatenate([part.start for part in parts]))


class Walker:
    def __init__(self, rule: WalkRule, dice: np.random.Generator, check: Callable[[], None]) -> None:
        self._rule, self._dice, self._check = rule, dice, check
        graph = rule.graph
        arcs = graph.open_arcs[rule.counts.ravel()[graph.open_arcs] > 0]
        self._arcs = arcs = arcs[np.argsort(graph.tail(arcs), kind="stable")].astype(np.int32)
        tail, count = graph.tail(arcs), rule.counts.ravel()[arcs]
        self._offsets = offsets_of(np.bincount(tail, minlength=graph.node_count))
        self._head, self._length = graph.head(arcs), graph.length.ravel()[arcs]
        self._chance = count / totals_by(tail, count, graph.node_count)[tail]
        self._byte, self._bit = self._head >> 3, (1 << (self._head & 7)).astype(np.uint8)
        row_bytes = graph.node_count // 8 + 1
        self._at_once = max(1, min(AT_ONCE, VISITED_BYTES // row_bytes))
        self._visited = np.zeros((self._at_once, row_bytes), dtype=np.uint8)

    def attempt(self, attempts: int, stations: Flags, enough: Callable[[int], bool] = lambda routes: False) -> Batch:
        """Make this many attempts, or stop early once there are `enough` routes. `stations` flags nodes."""
        batches: list[Batch] = []
        made = found = 0
        while made < attempts and not (made and enough(found)):
            batches.append(self._walk(min(self._at_once, attempts - made), stations))
            made, found = made + batches[-1].attempts, found + len(batches[-1].routes)
        routes = joined_paths([batch.routes for batch in batches])
        return Batch(made, routes, max(b.longest for b in batches), max(b.widest for b in batches))

    def _walk(self, attempts: int, stations: Flags) -> Batch:
        """Makes a batch of walks. Each walker has a `row` of visited bits, and a `trail`: its last entry in the log of
        all steps.
        """
        rule, visited = self._rule, self._visited
        start = self._dice.integers(rule.graph.node_count, size=attempts)
        node = start = start[~stations[start]]
        row, length, trail = np.arange(len(node)), np.zeros(len(node)), np.full(len(node), -1)
        visited[:attempts] = 0
        visited[row, node >> 3] = 1 << (node & 7)
        log, logged, ends, longest, widest = [(trail[:0], trail[:0])], 0, [trail[:0]], 0.0, 0.0
        while len(row):
            self._check()
            moves, option = self._next(row, node)
            alive = ~stations.take(self._head.take(option))
            moves, option = moves[alive], option[alive]
            log.append((trail.take(moves), option))
            row, node = row.take(moves), self._head.take(option)
            length, trail = length.take(moves) + self._length.take(option), logged + np.arange(len(row))
            logged += len(row)
            visited.ravel()[row * visited.shape[1] + self._byte.take(option)] |= self._bit.take(option)
            longest = max(longest, length.max(initial=0.0))
            if len(far := np.flatnonzero(length > rule.distance * (1 + SLACK))):
                spread = ground_distance(rule.graph.position[node[far]], rule.graph.position[start[row[far]]])
                widest, done = max(widest, spread.max()), far[(spread > rule.spread) | (rule.spread == 0)]
                ends.append(trail[done])
                row, node, length, trail = (np.delete(values, done) for values in (row, node, length, trail))
        earlier, option = (np.concatenate(column) for column in zip(*log))
        return Batch(attempts, self._routes(np.concatenate(ends), earlier, option), float(longest), float(widest))

    def _next(self, row: Ints, node: Ints) -> tuple[Ints, Ints]:
        """Returns which walkers have somewhere to go, and the option that each draws."""
        first, last = self._offsets.take(node), self._offsets.take(node + 1)
        options, ends = spans(first, last), np.cumsum(last - first)
        seen = self._visited.take(np.repeat(row * self._visited.shape[1], last - first) + self._byte.take(options))
        running = np.append(0.0, np.cumsum(self._chance.take(options) * ((seen & self._bit.take(options)) == 0)))
        low, high = running.take(ends - (last - first)), running.take(ends)
        moves = np.flatnonzero(high > low)
        low, high = low.take(moves), high.take(moves)
        drawn = np.minimum(low + self._dice.random(len(moves)) * (high - low), np.nextafter(high, 0))
        return moves, options.take(np.searchsorted(running, drawn, "right") - 1)

    def _routes(self, ends: Ints, earlier: Ints, option: Ints) -> Paths:
        """Trace the log back from the last step of each route."""
        route, entry, found = np.arange(len(ends)), ends, [(ends[:0], ends[:0])]
        while len(route):
            found.append((route, entry))
            route, entry = route[earlier[entry] >= 0], earlier[entry][earlier[entry] >= 0]
        route, entry = (np.concatenate(column) for column in zip(*found))
        arcs, offsets = self._arcs[option[entry[np.lexsort((entry, route))]]], offsets_of(np.bincount(route))
        return Paths(arcs, offsets, self._rule.graph.tail(arcs[offsets[:-1]]))
