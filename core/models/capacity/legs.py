"""Every leg that a vehicle could drive between two charges, and the cheapest chain of them for each route."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...base.ragged import (
    Flags,
    Floats,
    Ints,
    blocks,
    least_of_each,
    offsets_of,
    owners,
    reduce_rows,
    run_starts,
    spans,
)
from ...trips.routes import Routes
from ...trips.rule import RangeRule


@dataclass(frozen=True)
class Legs:
    """The legs that vehicles could drive between two charges.

    Leg i belongs to `route[i]` and runs from point `tail[i]` to point `head[i]`; -1 is an end of the chain.

    Point p is a stop at `visit[p]`, and is number `depth[p]` of its chain. `length` is the energy that a leg draws at
    its head. Where the trip is `retraced`, it draws as much at its tail on the way back, and the legs at either end
    count double.
    """

    route: Ints
    tail: Ints
    head: Ints
    length: Floats
    visit: Ints
    depth: Ints
    retraced: bool


def energy_marks(routes: Routes) -> tuple[Floats, Floats]:
    """Returns `arrive` and `leave` for counting energy: a detour draws some, but a short cut saves none."""
    half = 0.0 if routes.detour is None else np.maximum(routes.detour, 0) / 2
    return routes.distance + half, routes.distance - half


def legs_of(routes: Routes, rule: RangeRule, unskippable: Flags) -> Legs:
    return _retraced_legs(routes, rule, unskippable) if routes.lap is None else _circle_legs(routes, rule, unskippable)


def leg_counts(routes: Routes, rule: RangeRule) -> Floats:
    """Estimates how many legs each route has if any site may be passed, without making them."""
    counts = []
    for first, last in blocks(routes.offsets):
        part = routes.block(first, last)
        if part.lap is None:
            onward, chains = _onward(part, rule)[1] - np.arange(len(part.site)), np.ones(len(part))
        else:
            onward = _onward_on_circles(part, rule)
            chains = reduce_rows(np.minimum, _passing(part, onward), part.offsets, 0)
        counts.append(reduce_rows(np.add, onward.astype(float), part.offsets, 0) * chains)
    return np.concatenate(counts)


def count_legs(routes: Routes, rule: RangeRule) -> int:
    """Estimates how many legs there are in all, from a sample of the routes."""
    sample = routes.take(np.arange(0, len(routes), max(1, len(routes.site) // 1_000_000)))
    return int(leg_counts(sample, rule).sum() * len(routes.site) / max(len(sample.site), 1))


def _onward(routes: Routes, rule: RangeRule) -> tuple[Ints, Ints]:
    """Returns the end (exclusive) of the visits in reach of each origin, and of the later visits in reach of each
    visit.
    """
    origin = np.cumsum(routes.length + 2 * rule.longest_leg) - routes.length  # all routes on one axis, far apart
    position = routes.distance + origin[routes.route_of_visit]
    from_origin = np.searchsorted(position, origin + rule.end_reach, "right")
    return from_origin, np.searchsorted(position, position + rule.longest_leg, "right")


def _retraced_legs(routes: Routes, rule: RangeRule, unskippable: Flags) -> Legs:
    visits, distance, route = np.arange(len(routes.site)), routes.distance, routes.route_of_visit
    barriers = np.append(np.flatnonzero(unskippable[routes.site]), len(visits))
    next_barrier = barriers[np.searchsorted(barriers, np.arange(len(visits) + 1))]
    from_origin, from_visit = _onward(routes, rule)
    from_origin = np.minimum(from_origin, next_barrier[routes.offsets[:-1]] + 1)
    from_visit = np.minimum(from_visit, next_barrier[1:] + 1)
    to_end = routes.length[route] - distance
    first = spans(routes.offsets[:-1], from_origin)
    last = np.flatnonzero((to_end <= rule.end_reach) & (next_barrier[1:] >= routes.offsets[1:][route]))
    tail, head = np.repeat(visits, from_visit - visits - 1), spans(visits + 1, from_visit)
    return Legs(
        np.concatenate([route[first], route[tail], route[last]]),
        np.concatenate([np.full(len(first), -1), tail, last]),
        np.concatenate([first, head, np.full(len(last), -1)]),
        np.concatenate([2 * distance[first], distance[head] - distance[tail], 2 * to_end[last]]),
        visits,
        visits - routes.offsets[route],
        retraced=True,
    )


def _onward_on_circles(routes: Routes, rule: RangeRule) -> Ints:
    """Returns, for each visit, how many of the following ones, up to itself a lap later, hold all that it can reach."""
    route, size, lap = routes.route_of_visit, np.diff(routes.offsets), np.asarray(routes.lap)
    origin = (np.cumsum(2 * lap + 3 * rule.longest_leg) - 2 * lap)[route]
    arrive = np.insert(routes.arrive + origin, routes.offsets[1:][route], routes.arrive + origin + lap[route])
    soonest = np.minimum.accumulate(arrive[::-1])[::-1]
    end = np.searchsorted(soonest, routes.leave + origin + rule.longest_leg, "right")
    return np.clip(end - (np.arange(len(route)) + routes.offsets[route]) - 1, 0, size[route])


def _passing(routes: Routes, onward: Ints) -> Ints:
    """Returns, for each visit, how many of the following ones hold the head of every leg that starts at it or passes
    over it.
    """
    visits, route, size = np.arange(len(onward)), routes.route_of_visit, np.diff(routes.offsets)
    from_last_lap = reduce_rows(np.maximum, visits + onward, routes.offsets, 0) - size
    apart = routes.offsets[route]
    farthest = np.maximum(np.maximum.accumulate(visits + onward + apart) - apart, from_last_lap[route])
    return np.minimum(farthest - visits, size[route])


def _circle_legs(routes: Routes, rule: RangeRule, unskippable: Flags) -> Legs:
    """Returns the legs of circular routes. A circle becomes several chains, each from one anchor round to it again.

    Every way round stops at one of the visits that follow within reach of any given visit, so the fewest such are the
    anchors.
    """
    size, onward, lap = np.diff(routes.offsets), _onward_on_circles(routes, rule), np.asarray(routes.lap)
    passing, of_visit = _passing(routes, onward), routes.route_of_visit
    narrowest = least_of_each(passing, of_visit)
    route = np.repeat(of_visit[narrowest], passing[narrowest])
    anchor = spans(narrowest + 1, narrowest + 1 + passing[narrowest]) - routes.offsets[route]
    offsets = offsets_of(size[route] + 1)  # the anchor stands at both ends of its chain
    chain = owners(offsets)
    route, depth = route[chain], np.arange(offsets[-1]) - offsets[chain]
    laps, place = np.divmod(anchor[chain] + depth, size[route])
    visit, shift = routes.offsets[route] + place, laps * lap[route]
    points, counts = np.arange(len(visit)), np.minimum(onward[visit], size[route] - depth)
    tail, head = np.repeat(points, counts), spans(points + 1, points + 1 + counts)
    in_range = (routes.arrive[visit] + shift)[head] - (routes.leave[visit] + shift)[tail] <= rule.longest_leg
    # A way round that stops at several anchors belongs to the first of them.
    rank = spans(0 * narrowest, passing[narrowest])[chain]
    has_return = (depth == size[route]) | (depth < size[route] - rank)
    kept = in_range & has_return[head] & has_return[tail]
    if unskippable.any():
        barriers = offsets_of(unskippable[routes.site[visit]])
        kept &= barriers[head] == barriers[tail + 1]
    tail, head = tail[kept], head[kept]
    arrive, leave = (mark[visit] + shift for mark in energy_marks(routes))
    number, last = np.where(depth > 0, np.cumsum(depth > 0) - 1, -1), offsets[1:] - 1
    return Legs(
        np.append(route[tail], route[last]),
        np.append(number[tail], number[last]),
        np.append(number[head], np.full(len(last), -1)),
        np.append(np.maximum(arrive[head] - leave[tail], 1e-9), np.zeros(len(last))),
        visit[depth > 0],
        depth[depth > 0] - 1,
        retraced=False,
    )


class Chains:
    """Shortest paths over the legs of all routes at once, one position along the routes at a time."""

    def __init__(self, routes: Routes, legs: Legs) -> None:
        self._visit, self._points, self._routes = legs.visit, len(legs.visit), len(routes)
        self._retraced = legs.retraced
        # After the points come one end per route, then one origin for all.
        head = np.where(legs.head < 0, self._points + legs.route, legs.head)
        depth = np.append(legs.depth, legs.depth.max(initial=0) + 1)[legs.head]
        order = np.argsort(depth * (self._points + self._routes) + head, kind="stable")
        self._head, self._length = head[order], legs.length[order]
        self._tail = np.where(legs.tail < 0, self._points + self._routes, legs.tail)[order]
        self._layers = []
        bounds = offsets_of(np.bincount(depth))
        for start, end in zip(bounds[:-1], bounds[1:]):
            if end > start:
                starts = np.flatnonzero(run_starts(self._head[start:end]))
                sizes = np.diff(np.append(starts, end - start))
                self._layers.append((slice(start, end), starts, sizes, self._head[start:end][starts]))

    def cheapest(self, rate: Floats, toll: Floats) -> tuple[Floats, Ints]:
        """Returns each route's least cost, and the leg that leads to each point.

        A stop at a visit costs its `toll`, plus its `rate` times the energy that is drawn there.
        """
        blank = np.zeros(self._routes + 1)
        rate, toll = np.append(rate.take(self._visit), blank), np.append(toll.take(self._visit), blank)
        cost, via = np.full(len(rate), np.inf), np.zeros(len(rate), dtype=np.int64)
        cost[-1] = 0
        for legs, starts, sizes, heads in self._layers:
            tail, price = self._tail[legs], np.repeat(rate.take(heads), sizes)
            options = cost.take(tail) + (rate.take(tail) + price if self._retraced else price) * self._length[legs]
            least = np.minimum.reduceat(options, starts)
            cost[heads] = least + toll.take(heads)
            best = np.flatnonzero(options == np.repeat(least, sizes)) + legs.start
            via[self._head.take(best)] = best
        return cost[self._points : -1], via

    def stops(self, via: Ints, routes: Ints) -> tuple[Ints, Floats]:
        """Returns the visits at which these routes stop on their cheapest chains, and the energy drawn at each."""
        leg, points, lengths = via[self._points + routes], [np.zeros(0, np.int64)], [np.zeros(0)]
        while len(leg):
            leg = leg[self._tail.take(leg) < self._points]
            points.append(self._tail.take(leg))
            after, leg = self._length.take(leg), via.take(points[-1])
            lengths.append(after * self._retraced + self._length.take(leg))
        return self._visit[np.concatenate(points)], np.concatenate(lengths)

    def most_drawn(self, visits: int) -> Floats:
        """Returns the most energy that a stop at each visit can draw. For circles only."""
        longest, most = np.zeros(self._points + self._routes), np.zeros(visits)
        for legs, starts, _, heads in self._layers:
            longest[heads] = np.maximum.reduceat(self._length[legs], starts)
        np.maximum.at(most, self._visit, longest[: self._points])
        return most


def stopping_everywhere(stops: Routes, rule: RangeRule) -> tuple[Routes, Floats]:
    """Returns the stops of a driver who passes none that helps, and the energy drawn at each."""
    if stops.lap is None:
        return stops, np.add(*rule.legs(stops))
    stops = rule.helpful(stops)
    return stops, np.maximum(rule.legs(replace(stops, detour=np.maximum(stops.arrive - stops.leave, 0)))[0], 1e-9)
