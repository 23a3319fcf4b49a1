"""Walks between homes and sites, in straight lines or along the streets. All lengths here are in metres."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ..base.libraries import csgraph, sparse, sparse_rows
from ..base.limits import check_neighbours
from ..base.progress import Progress
from ..base.ragged import Floats, Ints, blocks, offsets_of, owners, take_rows
from ..roads.index import point_tree
from ..roads.network import Network
from ..roads.snapping import attach, locate_on
from ..roads.surroundings import surroundings

SCRAP = 150.0  # an unconnected piece of path that is shorter than this is nobody's street
FARTHEST_STREET = 5_000.0


class Walks(Protocol):
    def within(self, limit: float, progress: Progress) -> tuple[Ints, Ints]:
        """Returns the pairs of a home and a site that are at most this walk apart."""

    def to_nearest(self, stations: Ints) -> tuple[Floats, Ints]:
        """Returns each home's walk to the nearest of these sites, and that site; infinity and -1 if there is none."""


@dataclass(frozen=True)
class StraightWalks:
    """The earth-centred positions of `homes` and `sites`."""

    homes: Floats
    sites: Floats

    def within(self, limit: float, progress: Progress) -> tuple[Ints, Ints]:
        tree, found = point_tree(self.sites), []
        counts = tree.query_ball_point(self.homes, limit, return_length=True)
        check_neighbours(int(counts.sum()))
        for first, last in blocks(offsets_of(counts)):
            progress.advance(first / len(counts))
            pairs = point_tree(self.homes[first:last]).sparse_distance_matrix(tree, limit, output_type="ndarray")
            found.append(((first + pairs["i"]).astype(np.int32), pairs["j"].astype(np.int32)))
        home, site = map(np.concatenate, zip(*found))
        return home, site

    def to_nearest(self, stations: Ints) -> tuple[Floats, Ints]:
        if not len(stations):
            return np.full(len(self.homes), np.inf), np.full(len(self.homes), -1)
        metres, nearest = point_tree(self.sites[stations]).query(self.homes)
        return metres, stations[nearest]


@dataclass(frozen=True)
class StreetWalks:
    """Walks along the streets, in both directions. `lengths` is the matrix of the links between nodes at `position`.

    Each home and each site joins them at its node, by the straight way of its stub, which is infinite if none is near.
    """

    lengths: Any
    position: Floats
    home_node: Ints
    home_stub: Floats
    site_node: Ints
    site_stub: Floats

    @staticmethod
    def on(network: Network, homes: Floats, sites: Floats, progress: Progress) -> StreetWalks:
        graph, metres = network.graph, network.unit.metres
        part = graph.part[graph.ends[:, 0]]
        streets = np.flatnonzero((graph.part_length[part] * metres >= SCRAP) | (part == 0))
        at, stub = locate_on(network, streets, np.vstack([homes, sites]), FARTHEST_STREET / metres, progress)
        graph, node = (joined := attach(network, at))[0].graph, np.maximum(joined[1], 0)
        both_ways = graph.measured_by(np.repeat(graph.link_length[:, None], 2, axis=1) * metres).length_matrix
        count = len(homes)
        return StreetWalks(both_ways, graph.position, node[:count], stub[:count], node[count:], stub[count:])

    def within(self, limit: float, progress: Progress) -> tuple[Ints, Ints]:
        by_node = np.argsort(self.home_node, kind="stable").astype(np.int32)
        homes_at = offsets_of(np.bincount(self.home_node, minlength=len(self.position)))
        sites, done, count = np.flatnonzero(self.site_stub <= limit).astype(np.int32), 0, 0
        sites = sites[point_tree(self.position[self.site_node[sites]]).indices] if len(sites) else sites
        found = [(by_node[:0], sites[:0])]
        for batch, local, streets in surroundings(self.lengths, self.site_node[sites], limit):
            progress.advance(done / len(sites))
            site, (offsets, places) = sites[done : done + len(batch)], take_rows(homes_at, local)
            along = csgraph.dijkstra(streets, indices=np.searchsorted(local, batch), limit=limit)[:, owners(offsets)]
            row, column = np.nonzero(along + self.site_stub[site, None] + self.home_stub[by_node[places]] <= limit)
            found.append((by_node[places[column]], site[row]))
            done, count = done + len(batch), count + len(row)
            check_neighbours(count)
        home, site = map(np.concatenate, zip(*found))
        return home, site

    def to_nearest(self, stations: Ints) -> tuple[Floats, Ints]:
        """Each station becomes a node of its own at the end of its stub, and one search starts from them all."""
        stations, size = stations[np.isfinite(self.site_stub[stations])], len(self.position)
        if not (count := len(stations)):
            return np.full(len(self.home_node), np.inf), np.full(len(self.home_node), -1)
        rows = np.arange(count + 1, dtype=np.int32)
        stubs = sparse_rows(
            (self.site_stub[stations] + 1e-300, self.site_node[stations].astype(np.int32), rows), shape=(count, size)
        )
        matrix = sparse.vstack([self.lengths, stubs], format="csr")
        matrix = sparse_rows((matrix.data, matrix.indices, matrix.indptr), shape=(size + count, size + count))
        metres, _, source = csgraph.dijkstra(matrix, indices=size + rows[:-1], min_only=True, return_predecessors=True)
        walk = metres[self.home_node] + self.home_stub
        return walk, np.where(np.isfinite(walk), stations[np.maximum(source[self.home_node] - size, 0)], -1)
