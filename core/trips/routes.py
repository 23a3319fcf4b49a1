"""Routes as the models see them: the sites each one passes, and how far along."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..progress import Progress
from ..ragged import (
    Flags,
    Floats,
    Ints,
    blocks,
    offsets_of,
    owners,
    reduce_rows,
    running_totals,
    spans,
    take_rows,
    totals_by,
)
from ..roads.graph import Graph
from .routing import Paths


@dataclass(frozen=True)
class Routes:
    """Visits in driving order, in rows by `offsets`: the `site`, and its `distance` from the origin.

    `length` is per route. A route that follows a drawn line may visit a site more than once.
    """

    offsets: Ints
    site: Ints
    distance: Floats
    length: Floats
    site_count: int

    def __len__(self) -> int:
        return len(self.length)

    def block(self, first: int, last: int) -> Routes:
        offsets = self.offsets[first : last + 1]
        visits = slice(offsets[0], offsets[-1])
        length = self.length[first:last]
        return Routes(offsets - offsets[0], self.site[visits], self.distance[visits], length, self.site_count)

    def take(self, rows: Ints) -> Routes:
        offsets, visits = take_rows(self.offsets, rows)
        return Routes(offsets, self.site[visits], self.distance[visits], self.length[rows], self.site_count)

    def at(self, sites: Flags) -> Routes:
        """The same routes with only their visits to the flagged sites."""
        visits = np.flatnonzero(sites[self.site])
        offsets = np.searchsorted(visits, self.offsets)
        return Routes(offsets, self.site[visits], self.distance[visits], self.length, self.site_count)

    @cached_property
    def route_of_visit(self) -> Ints:
        return owners(self.offsets).astype(np.int32)

    def site_totals(self, value: Floats, visits: Flags | slice = slice(None)) -> Floats:
        """For each site, the sum of `value` over the routes with one of these visits to it, each counted once."""
        keys = np.unique(self.route_of_visit[visits].astype(np.int64) * self.site_count + self.site[visits])
        return totals_by(keys % self.site_count, value[keys // self.site_count], self.site_count)


def routes_along(paths: Paths, graph: Graph, site_node: Ints, progress: Progress) -> Routes:
    """The visits of each path to sites that stand at the given nodes. A node may have several sites."""
    by_node = np.argsort(site_node, kind="stable").astype(np.int32)
    node_offsets = offsets_of(np.bincount(site_node, minlength=graph.node_count))
    sites, distances, counts, lengths = [], [], [], []
    for first, last in blocks(paths.offsets):
        progress.check()
        offsets = paths.offsets[first : last + 1] - paths.offsets[first]
        arcs = paths.arcs[paths.offsets[first] : paths.offsets[last]]
        node = np.insert(graph.head(arcs), offsets[:-1], paths.start[first:last])
        step = np.insert(graph.length.ravel()[arcs], offsets[:-1], 0.0)
        offsets = offsets + np.arange(len(offsets))
        distance = running_totals(step, offsets)
        here = node_offsets[node + 1] - node_offsets[node]
        sites.append(by_node[spans(node_offsets[node], node_offsets[node + 1])])
        distances.append(np.repeat(distance, here))
        counts.append(reduce_rows(np.add, here, offsets, 0))
        lengths.append(distance[offsets[1:] - 1])
    offsets = offsets_of(np.concatenate(counts))
    return Routes(offsets, np.concatenate(sites), np.concatenate(distances), np.concatenate(lengths), len(site_node))
