"""The range rule: when a trip can be driven.

An open site covers the stretch of a route from where a driver arrives at it to one range past where they leave. A trip
is covered when those stretches cover its route.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from ..base.ragged import Flags, Floats, Ints, reduce_rows, totals_by
from .routes import Routes

SLACK = 1e-7  # a leg of exactly the range is allowed, whatever the rounding


class Charging(IntEnum):
    """Where a round trip also charges, besides at stations."""

    NOWHERE, ORIGIN, BOTH_ENDS = range(3)


@dataclass(frozen=True)
class CoveredStretches:
    """The stretches of routes that their sites cover.

    In rows by `offsets`: a `site` covers its route from `arrive` to `end`. Each route needs cover from `start` on,
    until a stretch that `finishes` it.
    """

    offsets: Ints
    site: Ints
    arrive: Floats
    end: Floats
    finishes: Flags
    start: float


@dataclass(frozen=True)
class RangeRule:
    """The rule that no leg between two charges may be longer than `range`.

    A one-way trip starts full. A round trip's route is either a circle, or one way that is retraced, so that the leg
    to an end without `charging` is driven twice on one charge. A vehicle that leaves a charger of its own has a
    `head_start`, which may be negative; a round trip with one must be a circle. With a `spare`, a trip must survive
    the failure of any one station, which `windows/spare.py` decides.
    """

    range: float
    round_trip: bool
    charging: Charging = Charging.NOWHERE
    head_start: float = 0.0
    spare: bool = False

    @property
    def longest_leg(self) -> float:
        return self.range * (1 + SLACK)

    @property
    def first_factor(self) -> float:
        """Returns how many times the stretch between the origin and the first stop is driven on one charge."""
        return 2.0 if self.round_trip and not self.charging else 1.0

    @property
    def last_factor(self) -> float:
        return 2.0 if self.round_trip and self.charging != Charging.BOTH_ENDS else 1.0

    @property
    def end_reach(self) -> float:
        """Returns how far from the destination its nearest stop may be; and from the origin, unless only that
        charges."""
        return self.longest_leg / self.last_factor

    @property
    def one_way(self) -> RangeRule:
        return replace(self, round_trip=False, charging=Charging.NOWHERE)

    def is_short(self, routes: Routes) -> Flags:
        """Returns which trips need no station."""
        if self.first_factor > 1:
            return routes.length <= 0
        if routes.lap is None:
            return routes.length <= self.end_reach + self.head_start
        both = self.charging == Charging.BOTH_ENDS
        longest = np.maximum(routes.length, routes.lap - routes.length) if both else routes.lap
        return longest <= self.longest_leg + self.head_start

    def unrolled(self, routes: Routes) -> tuple[RangeRule, Routes]:
        """Returns an equivalent rule and routes without circles that start full.

        A circle that starts full is a one-way trip along both its routes. Any other route stays as it is.
        """
        if routes.lap is None or not self.charging:
            return self, routes
        if self.charging == Charging.BOTH_ENDS:
            routes = routes.with_stop_at(routes.length, self.head_start)
        return self.one_way, replace(routes, length=np.asarray(routes.lap), lap=None)

    def helpful(self, stops: Routes) -> Routes:
        """Returns the stops without those whose stretch lies inside that of another.

        Arrivals and departures then both rise.
        """
        if (stops.detour is None and self.head_start <= 0) or not len(stops.site):
            return stops
        route, arrive, leave = stops.route_of_visit, stops.arrive, stops.leave
        if stops.lap is not None:  # the lap before, and the next one
            behind = reduce_rows(np.maximum, leave, stops.offsets, 0) - stops.lap
            ahead = reduce_rows(np.minimum, arrive, stops.offsets, 0) + stops.lap
        else:
            behind = np.full(len(stops), -np.inf if self.first_factor > 1 else self.head_start)
            ahead = np.full(len(stops), np.inf) if self.last_factor > 1 else stops.length
        rounding = self.range * SLACK / 4
        shift = route * (max(arrive.max(), leave.max()) - min(leave.min(), arrive.min(), 0) + 1)
        helps = (leave > behind[route]) & (arrive <= ahead[route] + rounding)
        arrive, leave = arrive + shift, leave + shift
        helps[1:] &= leave[1:] > np.maximum.accumulate(leave)[:-1]
        helps &= arrive <= np.minimum.accumulate(arrive[::-1])[::-1] + rounding
        return stops.only(np.flatnonzero(helps))

    def legs(self, stops: Routes) -> tuple[Floats, Floats]:
        """Returns the distance driven on one charge before each stop, and after it, by a driver who makes all of them.
        A head start is taken off the leg that has it.
        """
        arrive, leave = stops.arrive, stops.leave
        step = arrive[1:] - leave[:-1]
        before, after = np.append(0.0, step)[: len(stops.site)], np.append(step, 0.0)[: len(stops.site)]
        stopping = np.diff(stops.offsets) > 0
        first, last = stops.offsets[:-1][stopping], stops.offsets[1:][stopping] - 1
        if stops.lap is None:
            before[first] = self.first_factor * arrive[first] - self.head_start
            after[last] = self.last_factor * (stops.length[stopping] - leave[last])
        else:
            before[first] = after[last] = arrive[first] + stops.lap[stopping] - leave[last]
        return before, after

    def longest_legs(self, stops: Routes, as_driven: bool = False) -> Floats:
        """Returns the least range on which each route can be driven; the whole drive where it has no stop.

        A leg `as_driven` includes its head start.
        """
        rule, stops = self.unrolled(stops)
        stops, head_start = rule.helpful(stops), self.head_start * as_driven
        (before, after), stopping = rule.legs(stops), np.diff(stops.offsets) > 0
        if head_start:
            after += head_start * (stops.site == stops.site_count)
            first = stops.offsets[:-1][stopping]
            before = totals_by(first, before[first] + head_start, len(before))
        longest = reduce_rows(np.maximum, np.maximum(before, after), stops.offsets, 0)
        return np.where(stopping, longest, rule.without_stops(stops) + head_start)

    def without_stops(self, routes: Routes) -> Floats:
        """Returns what is driven on one charge if no stop is made."""
        return (self.last_factor * routes.length if routes.lap is None else routes.lap) - self.head_start

    def driven(self, routes: Routes) -> Floats:
        """Returns the length of each trip without detours."""
        return (1 + self.round_trip) * routes.length if routes.lap is None else routes.lap

    def covers(self, stops: Routes) -> Flags:
        """Returns which routes can be driven by charging at these stops.

        Short trips are not `covered`: they need no cover.
        """
        return self.fits(stops, self.longest_legs(stops))

    def fits(self, stops: Routes, longest_legs: Floats) -> Flags:
        return (longest_legs <= self.longest_leg) & (np.diff(stops.offsets) > 0) & ~self.is_short(stops)

    def stretches(self, routes: Routes) -> CoveredStretches:
        """Returns the stretch that each visit covers.

        A circle is cut open at its origin, and a stretch that runs past the cut comes twice.
        """
        route, arrive, leave = routes.route_of_visit, routes.arrive, routes.leave
        if routes.lap is None:
            finishes = routes.length[route] - leave <= self.end_reach
            start = self.longest_leg / self.first_factor + self.head_start
            return CoveredStretches(routes.offsets, routes.site, arrive, leave + self.longest_leg, finishes, start)
        lap = routes.lap[route]
        laps = np.floor(arrive / lap) * lap
        arrive, end = arrive - laps, leave + self.longest_leg - laps
        wraps = np.flatnonzero(end >= lap)
        at = routes.offsets[route[wraps]]
        site, arrive, end, lap = (
            np.insert(values, at, values[wraps] - shift)
            for values, shift in ((routes.site, 0), (arrive, lap[wraps]), (end, lap[wraps]), (lap, 0))
        )
        return CoveredStretches(
            routes.offsets + np.searchsorted(wraps, routes.offsets), site, arrive, end, end >= lap, 0.0
        )


@dataclass(frozen=True)
class Vehicle:
    """A kind of vehicle, its `share` of every flow, and the range of its `full` battery where the rule's is less."""

    rule: RangeRule
    share: float = 1.0
    full: float | None = None

    @property
    def range(self) -> float:
        return self.full or self.rule.range

    def with_range_times(self, factor: float) -> Vehicle:
        """Returns the vehicle with a larger or smaller battery, of which it uses the same percentages."""
        rule = replace(self.rule, range=factor * self.rule.range, head_start=factor * self.rule.head_start)
        return Vehicle(rule, self.share, self.full and factor * self.full)
