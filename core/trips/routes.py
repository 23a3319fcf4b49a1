"""Routes as the models see them: the sites each one passes, and how far along."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..base.progress import Progress
from ..base.ragged import (
    Flags,
    Floats,
    Ints,
    offsets_of,
    owners,
    reduce_rows,
    reversed_rows,
    running_totals,
    spans,
    take_rows,
    totals_by,
)
from ..roads.graph import Graph
from .paths import Paths


@dataclass(frozen=True)
class Routes:
    """The sites that each route visits.

    Visits in driving order, in rows by `offsets`: the `site`, and its `distance` from the origin.

    Where sites may lie beside the route, a stop makes the trip longer by its `detour`, half of it before `distance`
    and half after. A short cut past the site makes that negative.

    `length` is per route, one way. With `lap`, each route is a circle of that length, and its visits go on along the
    return. A route may visit a site more than once.

    Where roads take effort, all of these are range used, and `extra` has each detour in real distance.
    """

    offsets: Ints
    site: Ints
    distance: Floats
    length: Floats
    site_count: int
    detour: Floats | None = None
    lap: Floats | None = None
    extra: Floats | None = None

    def __len__(self) -> int:
        return len(self.length)

    @property
    def arrive(self) -> Floats:
        """Returns, for each visit, the distance driven from the origin to the site."""
        return self.distance if self.detour is None else self.distance + self.detour / 2

    @property
    def leave(self) -> Floats:
        """Returns a mark for each visit, such that a leg from here to a later stop is that one's `arrive` less this
        mark.
        """
        return self.distance if self.detour is None else self.distance - self.detour / 2

    @property
    def real_detour(self) -> Floats:
        given = self.detour if self.extra is None else self.extra
        return np.zeros(len(self.site)) if given is None else given

    def _part(self, offsets: Ints, visits: Ints | slice, rows: Ints | slice) -> Routes:
        detour, extra = (None if values is None else values[visits] for values in (self.detour, self.extra))
        lap = None if self.lap is None else self.lap[rows]
        return Routes(
            offsets, self.site[visits], self.distance[visits], self.length[rows], self.site_count, detour, lap, extra
        )

    def block(self, first: int, last: int) -> Routes:
        offsets = self.offsets[first : last + 1]
        return self._part(offsets - offsets[0], slice(offsets[0], offsets[-1]), slice(first, last))

    def take(self, rows: Ints) -> Routes:
        return self._part(*take_rows(self.offsets, rows), rows)

    def only(self, visits: Ints) -> Routes:
        """Returns the same routes with only these visits, which are in rising order."""
        return self._part(np.searchsorted(visits, self.offsets), visits, slice(None))

    def at(self, sites: Flags) -> Routes:
        """Returns the same routes with only their visits to the flagged sites."""
        return self.only(np.flatnonzero(sites[self.site]))

    def widened(self, site_tolerance: Floats | None) -> Routes:
        """Returns the routes as if each site were reached so much sooner, and left so much later.

        Visits may then be out of order.
        """
        if site_tolerance is None or self.detour is None:
            return self
        sooner, later = site_tolerance[self.site].T
        return replace(self, distance=self.distance + (later - sooner) / 2, detour=self.detour - sooner - later)

    def with_stop_at(self, distance: Floats, head_start: float = 0.0) -> Routes:
        """Returns the routes with a visit to the driver's own charger, which has the number `site_count`."""
        distance = distance + head_start / 2
        passed = (self.distance < distance[self.route_of_visit]).astype(np.int64)
        at = self.offsets[:-1] + reduce_rows(np.add, passed, self.offsets, 0)
        return replace(
            self,
            offsets=self.offsets + np.arange(len(self.offsets)),
            site=np.insert(self.site, at, self.site_count),
            distance=np.insert(self.distance, at, distance),
            detour=None if self.detour is None else np.insert(self.detour, at, -head_start),
            extra=None if self.extra is None else np.insert(self.extra, at, 0.0),
        )

    def halves(self) -> tuple[Routes, Routes]:
        """Returns the way out and the way back of circular routes, as one-way routes."""
        turn = self.length[self.route_of_visit]
        back = replace(self, distance=self.distance - turn, length=self.lap - self.length, lap=None)
        outward = self.distance <= turn
        return replace(self, lap=None).only(np.flatnonzero(outward)), back.only(np.flatnonzero(~outward))

    def as_circles(self) -> Routes:
        """Returns the round trips with their returns spelt out."""
        if self.lap is not None:
            return self
        back = self._part(self.offsets, reversed_rows(self.offsets, np.ones(len(self), dtype=bool)), slice(None))
        return circles(self, replace(back, distance=self.length[self.route_of_visit] - back.distance))

    @cached_property
    def route_of_visit(self) -> Ints:
        return owners(self.offsets).astype(np.int32)

    def site_totals(self, value: Floats, visits: Flags | slice = slice(None)) -> Floats:
        """Returns, for each site, the sum of `value` over the routes with one of these visits to it, each counted
        once."""
        keys = np.unique(self.route_of_visit[visits].astype(np.int64) * self.site_count + self.site[visits])
        return totals_by(keys % self.site_count, value[keys // self.site_count], self.site_count)


def circles(out: Routes, back: Routes) -> Routes:
    """Returns each route followed by its return."""
    returning = np.repeat(np.tile([False, True], len(out)), np.diff([out.offsets, back.offsets]).T.ravel())

    def woven(outward: Floats, homeward: Floats) -> Floats:
        values = np.empty(len(returning), dtype=outward.dtype)
        values[~returning], values[returning] = outward, homeward
        return values

    site = woven(out.site, back.site)
    distance = woven(out.distance, back.distance + np.repeat(out.length, np.diff(back.offsets)))
    detour = np.zeros(len(site)) if out.detour is None or back.detour is None else woven(out.detour, back.detour)
    offsets = out.offsets + back.offsets
    extra = None if out.extra is None else woven(out.extra, back.real_detour)
    return Routes(offsets, site, distance, out.length, out.site_count, detour, out.length + back.length, extra)


def joined_routes(parts: list[Routes]) -> Routes:
    def column(name: str) -> Any:
        return None if getattr(parts[0], name) is None else np.concatenate([getattr(part, name) for part in parts])

    offsets = offsets_of(np.concatenate([np.diff(part.offsets) for part in parts]))
    site, distance, length, detour, lap = map(column, ("site", "distance", "length", "detour", "lap"))
    return Routes(offsets, site, distance, length, parts[0].site_count, detour, lap, column("extra"))


def routes_along(paths: Paths, graph: Graph, site_node: Ints, progress: Progress) -> Routes:
    """Returns the visits of each path to sites that stand at the given nodes. A node may have several sites."""
    by_node = np.argsort(site_node, kind="stable").astype(np.int32)
    node_offsets = offsets_of(np.bincount(site_node, minlength=graph.node_count))
    here, head, length, parts = np.diff(node_offsets), graph.head(np.arange(graph.ends.size)), graph.length.ravel(), []
    site_at = np.append(by_node, np.int32(0))[node_offsets[:-1]] if here.max() <= 1 else None
    for part in paths.blocks():
        progress.check()
        node = np.insert(head.take(part.arcs), part.offsets[:-1], part.start)
        offsets = part.offsets + np.arange(len(part.offsets))
        distance = running_totals(np.insert(length.take(part.arcs), part.offsets[:-1], 0.0), offsets)
        count, total = here.take(node), distance[offsets[1:] - 1]
        if site_at is None:
            site, distance = by_node[spans(node_offsets[node], node_offsets[node + 1])], np.repeat(distance, count)
        else:
            site, distance = site_at.take(node)[count > 0], distance[count > 0]
        parts.append(Routes(offsets_of(reduce_rows(np.add, count, offsets, 0)), site, distance, total, len(site_node)))
    return joined_routes(parts)
