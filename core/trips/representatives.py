"""Approximate dominance among sites, found before any route's stops are listed.

A site represents another if it serves every pass of a route that the other serves, is reached at most a little later
and left at most a little sooner. Given that much tolerance it is at least as good, so a bound for the representatives
with their tolerance holds for all sites. Thousands of routes pass a neighbourhood in only a few ways, and one route of
each is tried.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..base.libraries import sparse_rows
from ..base.progress import Progress, patiently
from ..base.ragged import Flags, Floats, Ints, flags_at, owners, run_starts, take_rows
from ..base.store import Arrays, disk_cached
from ..roads.graph import Graph
from ..roads.index import point_tree
from ..solving.parallel import each_piece
from .detours import passes, rows_driven
from .paths import Paths
from .reach import Surroundings, row_count, table_of

SITES_AT_ONCE = 192
WORTH_WORKERS = 10_000  # sites


def representatives(
    graph: Graph, paths: Paths, node: Ints, stub: Floats, costs: Floats, limit: float, most: float, progress: Progress
) -> tuple[Ints, Floats]:
    """Returns the sites that represent all others, in rising order, and the tolerance of each on arriving and on
    leaving, which is at `most` this. A site represents only those that are no cheaper in any column of `costs`. The
    `paths` must be best ones, so that two agree between any nodes that they share.
    """

    def work() -> Arrays:
        order = patiently(point_tree, graph.position[node], size=len(node), progress=progress).indices
        arguments = (graph, paths, node[order], stub[order], costs[order], limit, most)
        pieces = each_piece(
            neighbourhoods, arguments, -(-len(node) // SITES_AT_ONCE), len(node) > WORTH_WORKERS, progress
        )
        site, site_tolerance = map(np.concatenate, zip(*(found for _, found in pieces)))
        return [np.sort(order[site]), site_tolerance[np.argsort(order[site])]]

    inputs = [graph.ends, graph.length, graph.position, paths.arcs, paths.offsets, paths.start, node, stub, costs]
    site, site_tolerance = disk_cached(["representatives", *inputs, float(limit), float(most)], work, progress)
    return site, site_tolerance


def neighbourhoods(
    graph: Graph, paths: Paths, node: Ints, stub: Floats, costs: Floats, limit: float, most: float, progress: Progress
) -> Callable[[int], tuple[Ints, Floats]]:
    drivers = _Drivers(graph, paths)
    around = Surroundings(graph, drivers.used, limit)

    def chosen(piece: int) -> tuple[Ints, Floats]:
        sites = np.arange(piece * SITES_AT_ONCE, min((piece + 1) * SITES_AT_ONCE, len(node)))
        events = around.events(np.arange(len(sites)), node[sites], stub[sites])
        rows = np.unique(np.concatenate([event[0] for event in events]))
        reach = table_of(len(rows), [(np.searchsorted(rows, event[0]), *event[1:]) for event in events], limit)
        path, site, [arrive], [leave] = passes(reach, *drivers.ways_through(rows), len(sites))
        stop = arrive - leave <= limit
        found, site_tolerance = _greedy(path[stop], site[stop], arrive[stop], leave[stop], costs[sites], most)
        return sites[found], site_tolerance

    return chosen


class _Drivers:
    """The paths that drive each row of a `Reach`."""

    def __init__(self, graph: Graph, paths: Paths) -> None:
        offsets, done = paths.offsets + 2 * np.arange(len(paths.offsets)), 0
        row, self._km = np.empty(offsets[-1], dtype=np.int32), np.empty(offsets[-1])
        for rows, km, _ in rows_driven(paths, graph):
            row[done : done + len(km)], self._km[done : done + len(km)] = rows, km
            done += len(km)
        steps = (np.arange(len(row), dtype=np.int32), row, offsets.astype(np.int32))
        self._steps = sparse_rows(steps, shape=(len(paths), row_count(graph))).tocsc()
        self._label = np.random.default_rng(0).integers(1, 2**40, (2, row_count(graph))).astype(float)
        self.used: Flags = np.diff(self._steps.indptr) > 0

    def ways_through(self, rows: Ints) -> tuple[Ints, Ints, Floats]:
        """Returns one path for each different set of these rows, with its place in `rows` and its distance."""
        offsets, items = take_rows(self._steps.indptr, rows)
        path, row = self._steps.indices.take(items), owners(offsets)
        one, other = (np.bincount(path, label[rows].take(row)) for label in self._label)
        passing = np.flatnonzero(one)
        firsts = passing[np.unique(one[passing] + 1j * other[passing], return_index=True)[1]]
        chosen = np.flatnonzero(flags_at(firsts, len(one)).take(path))
        chosen = chosen[np.argsort(self._steps.data[items[chosen]])]
        return path[chosen].astype(np.int64), row[chosen], self._km[None, self._steps.data[items[chosen]]]


def pass_numbers(path: Ints, site: Ints) -> Ints:
    """Numbers the passes of paths through a neighbourhood. A path that meets a site a second time is on another pass.

    >>> pass_numbers(np.array([0, 0, 0, 1, 1]), np.array([7, 7, 8, 7, 8])).tolist()
    [0, 1, 0, 2, 2]
    """
    again = np.arange(len(path)) - np.maximum.accumulate(np.arange(len(path)) * run_starts(path, site))
    return np.unique(path * (again.max() + 1) + again, return_inverse=True)[1]


def marks_by_pass(site: Ints, number: Ints, arrive: Floats, leave: Floats) -> Floats:
    """Returns (sites, 2, passes): each arrival and each negated departure, so that lower is better in both.

    A pass that a site does not serve is infinite. Here site 0 could represent site 1 with a tolerance of 1 km:

    >>> marks_by_pass(*map(np.array, ([0, 0, 1], [0, 1, 0], [11, 50, 10], [9, 48, 9]))).tolist()
    [[[11.0, 50.0], [-9.0, -48.0]], [[10.0, inf], [-9.0, inf]]]
    """
    marks = np.full((site.max() + 1, 2, number.max() + 1), np.inf)
    marks[site, 0, number], marks[site, 1, number] = arrive, -leave
    return marks


def _greedy(path: Ints, site: Ints, arrive: Floats, leave: Floats, costs: Floats, most: float) -> tuple[Ints, Floats]:
    """Chooses representatives greedily.

    The stops come by path and site, and the sites that serve most go first, the cheapest and those with the least
    detour among them.
    """
    if not len(path):
        return np.zeros(0, dtype=np.int64), np.zeros((0, 2))
    sites, site = np.unique(site, return_inverse=True)
    needs = marks_by_pass(site, pass_numbers(path, site), arrive, leave)
    offers = np.minimum(needs, 1e30)
    left, found = np.lexsort((np.bincount(site, arrive - leave), costs[sites, 0], -np.bincount(site))), []
    while len(left):
        lacks = (offers[left[0]] - needs[left]).max(axis=2)
        replaced = (lacks <= most).all(axis=1) & (costs[sites[left]] >= costs[sites[left[0]]]).all(axis=1)
        found.append((sites[left[0]], lacks[replaced].max(axis=0)))
        left = left[~replaced]
    return np.array([chosen for chosen, _ in found]), np.array([site_tolerance for _, site_tolerance in found])
