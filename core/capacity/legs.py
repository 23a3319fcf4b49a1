"""Every leg that a vehicle could drive between two charges, and the cheapest chain of them for each route."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..ragged import Flags, Floats, Ints, offsets_of, run_starts, spans
from ..trips.routes import Routes
from ..trips.rule import RangeRule


@dataclass(frozen=True)
class Legs:
    """Leg i belongs to `route[i]` and runs from visit `tail[i]` to visit `head[i]`; -1 is an end of the trip.

    `length` is as driven on one charge, so twice the distance at either end.
    """

    route: Ints
    tail: Ints
    head: Ints
    length: Floats


def _reach(routes: Routes, rule: RangeRule, unskippable: Flags) -> tuple[Ints, Ints, Flags]:
    """The rule's reach, cut short at the first site that may not be passed."""
    from_origin, from_visit, can_finish = rule.reach(routes)
    count = len(routes.site)
    barriers = np.append(np.flatnonzero(unskippable[routes.site]), count)
    next_barrier = barriers[np.searchsorted(barriers, np.arange(count + 1).clip(max=count))]
    can_finish &= next_barrier[1:] >= routes.offsets[1:][routes.route_of_visit]
    from_origin = np.minimum(from_origin, next_barrier[routes.offsets[:-1]] + 1)
    return from_origin, np.minimum(from_visit, next_barrier[1:] + 1), can_finish


def count_legs(routes: Routes, rule: RangeRule) -> int:
    """About how many legs there are if any site may be passed, without making them."""
    sample = routes.take(np.arange(0, len(routes), max(1, len(routes.site) // 1_000_000)))
    onward = rule.reach(sample)[1] - np.arange(len(sample.site))
    return int(onward.mean() * len(routes.site)) if len(onward) else 0


def legs_of(routes: Routes, rule: RangeRule, unskippable: Flags) -> Legs:
    from_origin, from_visit, can_finish = _reach(routes, rule, unskippable)
    visits, distance, route = np.arange(len(routes.site)), routes.distance, routes.route_of_visit
    first, last = spans(routes.offsets[:-1], from_origin), visits[can_finish]
    tail, head = np.repeat(visits, from_visit - visits - 1), spans(visits + 1, from_visit)
    to_end = routes.length[route[last]] - distance[last]
    return Legs(
        np.concatenate([route[first], route[tail], route[last]]),
        np.concatenate([np.full(len(first), -1), tail, last]),
        np.concatenate([first, head, np.full(len(last), -1)]),
        np.concatenate([rule.end_factor * distance[first], distance[head] - distance[tail], rule.end_factor * to_end]),
    )


class Chains:
    """Shortest paths over the legs of all routes at once, one position along the routes at a time."""

    def __init__(self, routes: Routes, legs: Legs) -> None:
        self._visits, self._routes = len(routes.site), len(routes)
        # Points are the visits, then one end per route, then one origin for all.
        head = np.where(legs.head < 0, self._visits + legs.route, legs.head)
        depth = np.where(legs.head < 0, np.diff(routes.offsets).max(initial=0), legs.head - routes.offsets[legs.route])
        order = np.lexsort((head, depth))
        self._head, self._length = head[order], legs.length[order]
        self._tail = np.where(legs.tail < 0, self._visits + self._routes, legs.tail)[order]
        self._layers = []
        bounds = offsets_of(np.bincount(depth))
        for start, end in zip(bounds[:-1], bounds[1:]):
            if end > start:
                starts = np.flatnonzero(run_starts(self._head[start:end]))
                sizes = np.diff(np.append(starts, end - start))
                self._layers.append((slice(start, end), starts, sizes, self._head[start:end][starts]))

    def cheapest(self, rate: Floats, toll: Floats) -> tuple[Floats, Ints]:
        """Each route's least cost, and the leg that leads to each point.

        A stop at a visit costs its `toll`, plus its `rate` times the length of the legs on both sides of it.
        """
        blank = np.zeros(self._routes + 1)
        rate, toll = np.concatenate([rate, blank]), np.concatenate([toll, blank])
        cost, via = np.full(len(rate), np.inf), np.zeros(len(rate), dtype=np.int64)
        cost[-1] = 0
        for legs, starts, sizes, heads in self._layers:
            tail = self._tail[legs]
            options = cost.take(tail) + (rate.take(tail) + np.repeat(rate.take(heads), sizes)) * self._length[legs]
            least = np.minimum.reduceat(options, starts)
            cost[heads] = least + toll.take(heads)
            best = np.flatnonzero(options == np.repeat(least, sizes)) + legs.start
            via[self._head.take(best)] = best
        return cost[self._visits : -1], via

    def stops(self, via: Ints, routes: Ints) -> tuple[Ints, Floats]:
        """The visits at which these routes stop on their cheapest chains, and the two legs' length at each."""
        leg, visits, lengths = via[self._visits + routes], [np.zeros(0, np.int64)], [np.zeros(0)]
        while len(leg):
            leg = leg[self._tail.take(leg) < self._visits]
            visits.append(self._tail.take(leg))
            after, leg = self._length.take(leg), via.take(visits[-1])
            lengths.append(after + self._length.take(leg))
        return np.concatenate(visits), np.concatenate(lengths)
