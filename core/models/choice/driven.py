"""The routes that drivers take when they may choose: for each covered trip, its cheapest chain of legs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...base.libraries import csgraph
from ...base.progress import Progress
from ...base.ragged import Flags, Floats, Ints, offsets_of, owners, reduce_rows, take_rows, totals_by
from ...base.runs import scrambled
from ...planning.study import Study
from ...trips.paths import Paths, joined_paths
from ...trips.routing import Router
from .model import RouteChoice, chain_graph
from .tables import terminals_of


class LegPaths:
    """The paths of the legs that have been asked for so far. Places are the sites, and then the terminals."""

    def __init__(self, study: Study) -> None:
        self._study, self.sites = study, len(study.sites)
        self._node = np.append(study.sites.node, terminals_of(study)[0])
        self.stub = np.append(study.sites.stub, np.zeros(len(self._node) - self.sites))
        self._keys, nothing = np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64)
        self.paths = Paths(nothing, offsets_of(nothing), nothing)

    def rows(self, tail: Ints, head: Ints) -> Ints:
        graph, across = self._study.graph, self._study.across
        keys, asked = np.unique(tail * len(self._node) + head, return_inverse=True)
        new = np.setdiff1d(keys, self._keys)
        start, finish = np.divmod(new, len(self._node))
        kinds = 2 * (start >= self.sites) + (finish >= self.sites)
        for kind in np.unique(kinds):  # only a trip end may use the other carriageway
            is_kind = kinds == kind
            router = Router(graph, across if kind > 1 else None, across if kind % 2 else np.arange(len(across)))
            found = router.route(self._node[start[is_kind]], self._node[finish[is_kind]], Progress())
            self.paths = joined_paths([self.paths, found.paths.chosen(found.path, found.reverse, graph)])
            self._keys = np.append(self._keys, new[is_kind])
        order = np.argsort(self._keys)
        return order[np.searchsorted(self._keys, keys, sorter=order)][asked]


@dataclass(frozen=True)
class DrivenRoutes:
    """The legs of the `covered` routes, in rows by `offsets`: first all outward chains, then any returns of their own.

    Leg i runs from place `tail[i]` to place `head[i]`, along `paths` row `row[i]`, and is `length[i]` long.
    """

    study: Study
    round_trip: bool
    covered: Ints
    offsets: Ints
    tail: Ints
    head: Ints
    row: Ints
    paths: Paths
    length: Floats

    @classmethod
    def by(
        cls, study: Study, choice: RouteChoice, round_trip: bool, is_open: Flags, covered: Ints, legs: LegPaths
    ) -> DrivenRoutes:
        offsets, tail, head = _cheapest_chains(choice.take(covered), np.flatnonzero(is_open))
        row = legs.rows(tail, head)
        length = legs.paths.lengths(study.graph)[row] + legs.stub[tail] + legs.stub[head]
        return cls(study, round_trip, covered, offsets, tail, head, row, legs.paths, length)

    @property
    def _ways(self) -> int:
        return 1 if self.study.back is None else 2

    @cached_property
    def route(self) -> Ints:
        """Returns the route of each leg."""
        return np.tile(self.covered, self._ways)[owners(self.offsets)]

    def _per_way(self, of_legs: Floats, operation: np.ufunc = np.add) -> Floats:
        return reduce_rows(operation, of_legs, self.offsets, 0).reshape(self._ways, -1)

    def _per_trip(self, of_legs: Floats) -> Floats:
        return self._per_way(of_legs).sum(axis=0) * (2 / self._ways if self.round_trip else 1)

    @property
    def distance(self) -> Floats:
        """Returns the length of the way out of each covered route."""
        return self._per_way(self.length)[0]

    @property
    def whole(self) -> Floats:
        return self._per_trip(self.length)

    @property
    def stops(self) -> Ints:
        return self._per_trip((self.head < len(self.study.sites)).astype(float)).round().astype(np.int64)

    @property
    def longest_leg(self) -> Floats:
        at_an_end = np.maximum(self.tail, self.head) >= len(self.study.sites)
        return np.asarray(self._per_way(self.length * (1 + (at_an_end & self.round_trip)), np.maximum).max(axis=0))

    @property
    def is_another(self) -> Flags:
        """Returns whether each covered route leaves the best one, which a fingerprint of the links tells."""
        of_arcs = scrambled(np.arange(self.study.graph.ends.size, dtype=np.uint64) // np.uint64(2) + np.uint64(1))
        best = [paths.totals(of_arcs)[self.covered] for paths in self._best_paths]
        return np.asarray((self._per_way(self.paths.totals(of_arcs)[self.row]) != best).any(axis=0))

    @property
    def _best_paths(self) -> list[Paths]:
        return [paths for paths in (self.study.routing.paths, self.study.back) if paths is not None]

    def station_volume(self) -> Floats:
        size = len(self.study.sites)
        keys = np.unique((self.route * size + self.head)[self.head < size])
        return totals_by(keys % size, self.study.route_volume[keys // size], size)

    def link_volume(self, share: Floats | float = 1.0) -> Floats:
        """Returns the volume of the covered routes on each link."""
        volume = (self.study.route_volume * share)[self.route] / self._ways
        return self.paths.link_totals(totals_by(self.row, volume, len(self.paths)), len(self.study.graph.ends))

    def outward_paths(self) -> Paths:
        """Returns the way out of every route. It is the best one where the route is not covered."""
        best, legs = self.study.routing.paths, self.offsets[: len(self.covered) + 1]
        offsets, arcs = take_rows(self.paths.offsets, self.row[: legs[-1]])
        driven = Paths(self.paths.arcs[arcs], offsets[legs], self.paths.start[self.row[legs[:-1]]])
        rows = np.arange(len(best))
        rows[self.covered] = len(best) + np.arange(len(self.covered))
        return joined_paths([best, driven]).chosen(rows, rows < 0, self.study.graph)


def _cheapest_chains(choice: RouteChoice, stations: Ints) -> tuple[Ints, Ints, Ints]:
    """Returns the offsets of each trip's cheapest chain, and the tail and head of each leg.

    Of equally cheap chains, that with the fewest stops.
    """
    size, sites, reduced = len(stations), len(choice.leg), choice.among(stations)
    origin, destination = choice.origin.ravel(), choice.destination.ravel()
    if not len(origin):
        return offsets_of(origin), origin, origin
    toll = 2e-8 * float(choice.allowance.min())  # more than the tilt that settles ties, and less than the slack
    starts, tree = np.unique(origin, return_inverse=True)
    cost, before = csgraph.dijkstra(
        chain_graph(reduced.first, reduced.leg, toll), indices=size + starts, return_predecessors=True
    )
    least, at = np.full(len(origin), np.inf), np.zeros(len(origin), dtype=np.int64)
    for station in range(size):
        total = cost[tree, station] + reduced.last[station].take(destination)
        at[total < least], least = station, np.minimum(least, total)
    place, chain = np.append(stations, sites + np.arange(reduced.first.shape[1])), np.arange(len(origin))
    steps = [(chain, place[at], sites + destination)]
    while len(chain):
        earlier = before[tree[chain], at]
        steps.append((chain, place[earlier], place[at]))
        chain, at = chain[earlier < size], earlier[earlier < size]
    chain, tail, head = (np.concatenate(column[::-1]) for column in zip(*steps))
    order = np.argsort(chain, kind="stable")
    return offsets_of(np.bincount(chain)), tail[order], head[order]
