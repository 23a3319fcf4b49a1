"""A study's routes with their times, and the windows that a truck's stations must meet to keep it on time.

More stations never delay a trip, so the rule yields windows. For any place on a route, some leg of an itinerary that is
on time passes it, and so the ends of all such legs are a window. These windows are necessary, and nearly always
sufficient. Where a plan fills them and is late all the same, the stops that it could go on to are one more
(logic-based Benders decomposition: Hooker and Ottosson 2003).
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...base.progress import Progress
from ...base.ragged import BLOCK, Flags, Floats, Ints, blocks, offsets_of, owners, run_starts, running_totals, take_rows
from ...planning.study import Study
from ...trips.routes import Routes
from ...trips.rule import RangeRule
from .hours import Hours
from .schedules import TOLERANCE, Labels, Scheduler, Timeline

MOST_LEGS = (
    40_000_000  # pairs of stops on all routes that are tried, beyond which neighbouring stops are taken together
)
FEWEST_GROUPS = 30  # on a route


@dataclass(frozen=True)
class TimedRoutes:
    """Routes under a `law`. Per visit: the hours of driving until it is `passed`, and those of its `detour`.

    Per route: its hours of `driving`, and the idle time that is `allowed` if it is to be on time.
    """

    routes: Routes
    rule: RangeRule
    law: Hours
    passed: Floats
    detour: Floats
    driving: Floats
    allowed: Floats

    @staticmethod
    def of(study: Study, rule: RangeRule, law: Hours, max_delay: float) -> TimedRoutes:
        """The costs of the study's graph must be hours. A detour is driven at the speed of the road at its site."""
        graph, routes, paths = study.graph, study.routes, study.routing.paths
        km, hours = (running_totals(values.ravel()[paths.arcs], paths.offsets) for values in (graph.length, graph.cost))
        driving = np.append(0.0, hours)[paths.offsets[1:]] * (np.diff(paths.offsets) > 0)
        km, hours = (np.insert(values, paths.offsets[:-1], 0.0) for values in (km, hours))
        origin = np.cumsum(routes.length + 1) - routes.length - 1
        along = origin[routes.route_of_visit] + np.clip(routes.distance, 0, routes.length[routes.route_of_visit])
        passed = np.interp(along, km + np.repeat(origin, np.diff(paths.offsets) + 1), hours)
        pace = np.full(graph.node_count, np.inf)
        np.minimum.at(
            pace, graph.ends.ravel(), np.repeat(graph.cost.min(axis=1) / np.maximum(graph.link_length, 1e-300), 2)
        )
        detour = np.maximum(routes.real_detour, 0) * pace[study.sites.node[routes.site]]
        return TimedRoutes(routes, rule, law, passed, detour, driving, law.least_idle(driving) + max_delay)

    def take(self, rows: Ints) -> TimedRoutes:
        visits = take_rows(self.routes.offsets, rows)[1]
        of_visits, of_routes = (self.passed[visits], self.detour[visits]), (self.driving[rows], self.allowed[rows])
        return TimedRoutes(self.routes.take(rows), self.rule, self.law, *of_visits, *of_routes)

    def only(self, visits: Flags) -> TimedRoutes:
        return replace(
            self,
            routes=self.routes.only(np.flatnonzero(visits)),
            passed=self.passed[visits],
            detour=self.detour[visits],
        )

    def at(self, sites: Flags) -> TimedRoutes:
        return self.only(sites[self.routes.site])

    def parts(self, progress: Progress) -> Iterator[tuple[int, TimedRoutes]]:
        """Yields the routes a few at a time, with the number of the first."""
        for first, last in blocks(self.routes.offsets + 2 * np.arange(len(self.routes) + 1), BLOCK // 4):
            progress.check()
            yield first, self.take(np.arange(first, last))

    @property
    def scheduler(self) -> Scheduler:
        routes, at = self.routes, np.repeat(self.routes.offsets, 2)[1:-1]

        def with_ends(values: Floats, origin: float, destination: Floats) -> Floats:
            return np.insert(values, at, np.column_stack([origin + 0 * destination, destination]).ravel())

        km = [with_ends(marks, self.rule.head_start, routes.length) for marks in (routes.arrive, routes.leave)]
        hours = [with_ends(self.passed + side * self.detour / 2, 0.0, self.driving) for side in (1, -1)]
        offsets, extra = offsets_of(np.diff(routes.offsets) + 2), with_ends(self.detour, 0.0, 0 * self.driving)
        return Scheduler(
            Timeline(offsets, np.column_stack(km), np.column_stack(hours), extra), self.law, self.rule.longest_leg
        )

    def delays(self, progress: Progress) -> Floats:
        """Returns the hours that each trip loses beside a diesel truck, with all these stops open; or infinity."""
        idle = np.concatenate([part.scheduler.least_idle() for _, part in self.parts(progress)])
        return np.maximum(idle - self.law.least_idle(self.driving), 0)

    def on_time(self, progress: Progress) -> Flags:
        return np.asarray(self.delays(progress) + self.law.least_idle(self.driving) <= self.allowed + TOLERANCE)

    def menders(self, is_open: Flags) -> Flags:
        """Returns the visits to sites that alone, beside the open ones, would keep their trip on time."""
        scheduler = self.scheduler
        opened = _with_ends(scheduler.timeline, is_open[self.routes.site])
        return self._leading_on(scheduler, opened, scheduler.to_come(opened, self.allowed))

    def next_stops(self, is_open: Flags, groups: int) -> Flags:
        """Returns the visits that can be the first stop outside a plan in some itinerary that is on time."""
        scheduler = self.scheduler
        coarse, group = _grouped(scheduler, groups)
        to_come = coarse.to_come(allowed=self.allowed)
        offsets, rows = take_rows(offsets_of(np.bincount(to_come.node, minlength=len(coarse.timeline.extra))), group)
        of_nodes = replace(to_come.take(rows), node=owners(offsets))
        return self._leading_on(scheduler, _with_ends(scheduler.timeline, is_open[self.routes.site]), of_nodes)

    def _leading_on(self, scheduler: Scheduler, opened: Flags, to_come: Labels) -> Flags:
        line, arrived = scheduler.timeline, scheduler.arrivals(opened)
        total = replace(arrived, idle=scheduler.completion(to_come)(arrived)[0]).least(len(opened))
        return np.asarray(((total <= self.allowed[line.trip] + TOLERANCE) & ~opened)[line.is_stop])


def _with_ends(line: Timeline, of_stops: Flags) -> Flags:
    flags = np.ones(len(line.extra), dtype=bool)
    flags[line.is_stop] = of_stops
    return flags


def _grouped(scheduler: Scheduler, most: int) -> tuple[Scheduler, Ints]:
    """Returns the trips with their stops in at most so many groups, and the group of each node.

    A group is reached as soon as its first stop and left as late as its last, so it is as good as any of them.
    """
    line = scheduler.timeline
    length = np.maximum(line.km[line.destinations, 0], 1e-300)[line.trip]
    place = np.where(
        np.diff(line.offsets)[line.trip] > most + 2,
        (line.km.mean(axis=1) / length * most).astype(np.int64),
        np.arange(len(length)),
    )
    begins = run_starts(line.trip, line.is_stop, place) | ~line.is_stop
    first, group = np.flatnonzero(begins), np.cumsum(begins) - 1
    km, hours = (
        np.column_stack([np.minimum.reduceat(marks[:, 0], first), np.maximum.reduceat(marks[:, 1], first)])
        for marks in (line.km, line.hours)
    )
    coarse = Timeline(
        np.append(group[line.offsets[:-1]], len(first)), km, hours, np.minimum.reduceat(line.extra, first)
    )
    return replace(scheduler, timeline=coarse), group


@dataclass(frozen=True)
class TruckWindows:
    """The windows of all routes. A `site` lies in the windows `low`:`high` of its `route`, which has `count` in all.

    A route that needs a station and cannot be on time has a window without any site. `groups` is how many groups of
    stops a route may have.
    """

    route: Ints
    site: Ints
    low: Ints
    high: Ints
    count: Ints
    groups: int

    @staticmethod
    def of(timed: TimedRoutes, needs: Flags, progress: Progress) -> TruckWindows:
        wanted, count = np.flatnonzero(needs), np.zeros(len(needs), dtype=np.int64)
        groups, found = max(int(np.sqrt(MOST_LEGS / max(len(wanted), 1))), FEWEST_GROUPS), [(count[:0],) * 4]
        for first, part in timed.take(wanted).parts(progress) if len(wanted) else ():
            progress.advance(first / len(wanted))
            coarse, group = _grouped(scheduler := part.scheduler, groups)
            line, earliest = coarse.timeline, _earliest_sources(coarse, part.allowed)
            start, trip = line.offsets[:-1], part.routes.route_of_visit
            needed = np.where(earliest[line.destinations] < len(line.extra), earliest[line.destinations] - start, 0)
            node = group[scheduler.timeline.is_stop]
            low, high = earliest[node] - start[trip], np.minimum(node - start[trip], needed[trip])
            rows, used = wanted[first : first + len(needed)], low < high
            found.append((rows[trip[used]], part.routes.site[used], low[used], high[used]))
            count[rows] = np.maximum(needed, 1)
        route, site, low, high = map(np.concatenate, zip(*found))
        return TruckWindows(route, site, low, high, count, groups)

    def adding(self, routes: Ints, route: Ints, site: Ints) -> TruckWindows:
        """Returns the windows with one more for each of these `routes`, which holds these pairs of a route and a
        site."""
        count, low = self.count + np.bincount(routes, minlength=len(self.count)), self.count[route]
        pairs = zip((self.route, self.site, self.low, self.high), (route, site, low, low + 1))
        route, site, low, high = map(np.concatenate, pairs)
        return TruckWindows(route, site, low, high, count, self.groups)

    def as_routes(self, site_count: int) -> Routes:
        """Returns one-way routes that have just these windows at a range of 1."""
        order = np.lexsort((self.high, self.low, self.route))
        arrive, leave = self.low[order] + 0.5, self.high[order] - 0.5
        offsets = offsets_of(np.bincount(self.route, minlength=len(self.count)))
        return Routes(
            offsets,
            self.site[order].astype(np.int32),
            (arrive + leave) / 2,
            self.count + 0.5,
            site_count,
            arrive - leave,
        )


def _earliest_sources(scheduler: Scheduler, allowed: Floats) -> Ints:
    """Returns, for each node, the earliest from which an itinerary that is on time comes to it; or one past the
    last."""
    line, completed = scheduler.timeline, scheduler.completion(scheduler.to_come(allowed=allowed))
    earliest = np.full(len(line.extra), len(line.extra))

    def keep(source: Ints, labels: Labels) -> Flags:
        on_time = completed(labels)[0] <= allowed[line.trip[labels.node]] + TOLERANCE
        np.minimum.at(earliest, labels.node[on_time], source[on_time])
        return np.asarray(on_time)

    scheduler.arrivals(keep=keep)
    return earliest
