"""Stops beside a route.

With km(n) the distance along a route to its point n, and each drive at most the limit:

    arrive = least of    km(n) + drive from n to the site
    leave  = greatest of km(n) - drive from the site to n

taken over one pass of the route by the site. The site is a possible stop if arrive - leave is within the limit.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import repeat

import numpy as np

from ..base.limits import check_stops
from ..base.messages import SitingError, figure, figure_at_least, figure_at_most
from ..base.progress import Progress, beside
from ..base.ragged import (
    BLOCK,
    Floats,
    Ints,
    blocks,
    offsets_of,
    owners,
    reduce_rows,
    run_starts,
    running_totals,
    spans,
)
from ..roads.graph import Graph
from ..roads.network import Network
from .paths import Paths
from .reach import Reach, reach_by_road, reach_in_a_straight_line, row_count, rows_of
from .routes import Routes, circles, joined_routes
from .rule import SLACK

USUAL_DETOUR = 5000.0  # metres
TIE = 1e-6  # the difference within which two ways are equally long


@dataclass(frozen=True)
class Detours:
    """The most extra distance for one stop, and whether it is driven in a `straight` line rather than by road."""

    limit: float
    straight: bool = False

    @property
    def allowed(self) -> float:
        """Returns the limit, whatever the rounding."""
        return self.limit * (1 + SLACK) + 1e-9


@dataclass(frozen=True)
class Approaches:
    """How each site is reached. Per site: its `node`, the straight `stub` from there to the site, and its own place
    `xyz`.
    """

    node: Ints
    stub: Floats
    xyz: Floats


def longest_detour(vehicle_range: float) -> float:
    """Returns the longest detour that a range allows.

    Beyond it, two stops close together can no longer be taken as drivable one after the other.
    """
    return vehicle_range / 4


def routes_with_detours(
    network: Network, out: Paths, back: Paths | None, sites: Approaches, detours: Detours, progress: Progress
) -> Routes:
    """Returns the possible stops of each path; with `back`, those of the circle that it makes with its return."""
    graph, ways = network.graph, [out] if back is None else [out, back]
    used, limit = np.zeros(row_count(graph), dtype=bool), detours.allowed
    for paths in ways:
        for rows in (paths.arcs, *rows_of(graph, paths.start, paths.finish(graph))):
            used[rows] = True
    effort = None if network.effort is None else network.range_used
    if detours.straight:
        reach = reach_in_a_straight_line(network, used, sites.xyz, limit, effort, progress)
    else:
        reach = reach_by_road(graph, used, sites.node, sites.stub, limit, effort, progress)
    listed = partial(_routes, graph, effort, reach, len(sites.node), limit, progress)
    if back is None:
        return listed(out)
    with beside(listed, back, size=len(back.arcs), progress=progress) as returns:
        return circles(listed(out), returns())


def rows_driven(paths: Paths, graph: Graph) -> Iterator[tuple[Ints, Floats, Ints]]:
    """Yields, for some paths at a time, the rows of a `Reach` that each drives, the distance to each, and their
    offsets.
    """
    length = np.append(graph.length.ravel(), np.zeros(2 * graph.node_count))
    for part in paths.blocks():
        ends = np.column_stack(rows_of(graph, part.start, part.finish(graph))).ravel()
        row = np.insert(part.arcs, np.repeat(part.offsets, 2)[1:-1], ends)
        offsets, step = part.offsets + 2 * np.arange(len(part.offsets)), length.take(row)
        yield row, running_totals(step, offsets) - step, offsets


def _routes(
    graph: Graph, effort: Floats | None, reach: Reach, site_count: int, limit: float, progress: Progress, paths: Paths
) -> Routes:
    events, parts = np.diff(reach.offsets), []
    in_range = repeat(None) if effort is None else rows_driven(paths, graph.measured_by(effort))
    for (row, km, offsets), other in zip(rows_driven(paths, graph), in_range):
        marks = km[None] if other is None else np.stack([km, other[1]])
        total, busy = marks[-1, offsets[1:] - 1], np.flatnonzero(events.take(row))
        row, marks, offsets = row[busy], marks[:, busy], np.searchsorted(busy, offsets)
        for first, last in blocks(offsets_of(reduce_rows(np.add, events[row], offsets, 0)), BLOCK // 2):
            progress.check()
            rows_of_block = slice(offsets[first], offsets[last])
            path, site, arrive, leave = passes(
                reach, owners(offsets[first : last + 1]), row[rows_of_block], marks[:, rows_of_block], site_count
            )
            stop = np.flatnonzero(arrive[0] - leave[0] <= limit)
            middle = np.clip((arrive[-1, stop] + leave[-1, stop]) / 2, 0, total[first:last][path[stop]])
            order = np.argsort(middle + path[stop] * (total.max(initial=0) + 1))
            stop, stops = stop[order], offsets_of(np.bincount(path[stop], minlength=last - first))
            detour = arrive[:, stop] - leave[:, stop]
            extra = None if other is None else detour[0]
            parts.append(
                Routes(stops, site[stop], middle[order], total[first:last], site_count, detour[-1], None, extra)
            )
            check_stops(sum(len(routes.site) for routes in parts))
    return joined_routes(parts)


def passes(reach: Reach, path: Ints, row: Ints, marks: Floats, site_count: int) -> tuple[Ints, Ints, Floats, Floats]:
    """Returns the path, site, arrive and leave of each pass, from the rows that the paths drive and the `marks` at
    which those begin. Marks, arrive and leave have a row of distances and, where roads take effort, one of range used.
    """
    first, last = reach.offsets[row], reach.offsets[row + 1]
    event = spans(first, last)
    key = np.repeat(path * site_count, last - first) + reach.site.take(event)
    order = np.argsort(key, kind="stable")
    key, event = key.take(order), event.take(order)
    at = np.repeat(np.arange(len(row)), last - first).take(order)
    km = marks[0].take(at)
    edge, begins = km + reach.edge.take(event), run_starts(key)
    begins[1:] |= reach.opens.take(event[1:]) & (edge[1:] > edge[:-1])
    value, entering = km + reach.value.take(event), reach.entering.take(event)
    offsets, found = np.append(np.flatnonzero(begins), len(key)), []
    for best, side, worst in ((np.minimum, entering, np.inf), (np.maximum, ~entering, -np.inf)):
        found.append(reduce_rows(best, np.where(side, value, worst), offsets, worst)[None])
        if reach.used is not None:  # the driver takes the shortest way, and of equal ones the easiest
            shortest = np.repeat(found[-1][0], np.diff(offsets))
            taken = side & (value >= shortest - TIE) & (value <= shortest + TIE)
            used = marks[1].take(at[taken]) + reach.used.take(event[taken])
            found[-1] = np.vstack([found[-1], reduce_rows(best, used, offsets_of(taken)[offsets], worst)])
    return key[begins] // max(site_count, 1), reach.site.take(event[begins]), found[0], found[1]


def check_detour(limit: float, vehicle_range: float) -> None:
    if limit > longest_detour(vehicle_range):
        raise SitingError(
            "MAX_DETOUR is {detour}, which is more than a quarter of the range of {range}.",
            "Lower it to {most} or less. For drivers who go farther out of their way, use EXTRA_PERCENT.",
            detour=figure_at_least(limit),
            range=figure(vehicle_range),
            most=figure_at_most(longest_detour(vehicle_range)),
        )
