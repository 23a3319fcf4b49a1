"""The range rule: when a trip can be driven."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..ragged import Flags, Floats, Ints, reduce_rows
from .routes import Routes

SLACK = 1e-7  # a leg of exactly the range is allowed, whatever the rounding


@dataclass(frozen=True)
class RangeRule:
    """No leg between two charges may be longer than `range`.

    A one-way trip starts full. A round trip returns the same way and cannot charge at either end, so the legs
    before its first stop and after its last are driven twice on one charge.
    """

    range: float
    round_trip: bool

    @property
    def longest_leg(self) -> float:
        return self.range * (1 + SLACK)

    @property
    def end_factor(self) -> float:
        """How many times the stretch between a trip's end and its nearest stop is driven."""
        return 2.0 if self.round_trip else 1.0

    @property
    def end_reach(self) -> float:
        """How far from either end of a trip its nearest stop may be."""
        return self.longest_leg / self.end_factor

    def is_short(self, length: Floats) -> Flags:
        """Trips that need no station."""
        return length <= (0.0 if self.round_trip else self.longest_leg)

    def legs(self, stops: Routes) -> tuple[Floats, Floats]:
        """The distance driven on one charge before each stop, and after it."""
        step = np.diff(stops.distance)
        before, after = np.append(0.0, step)[: len(stops.site)], np.append(step, 0.0)[: len(stops.site)]
        stopping = np.diff(stops.offsets) > 0
        first, last = stops.offsets[:-1][stopping], stops.offsets[1:][stopping] - 1
        before[first] = self.end_factor * stops.distance[first]
        after[last] = self.end_factor * (stops.length[stopping] - stops.distance[last])
        return before, after

    def longest_legs(self, stops: Routes) -> Floats:
        """The longest leg of each route; the whole drive where it has no stop."""
        longest = reduce_rows(np.maximum, np.maximum(*self.legs(stops)), stops.offsets, 0)
        return np.where(np.diff(stops.offsets) > 0, longest, self.end_factor * stops.length)

    def covers(self, stops: Routes) -> Flags:
        """Which routes can be driven by charging at these stops. Short trips are not `covered`: they need no cover."""
        fits = self.longest_legs(stops) <= self.longest_leg
        return fits & (np.diff(stops.offsets) > 0) & ~self.is_short(stops.length)

    def reach(self, routes: Routes) -> tuple[Ints, Ints, Flags]:
        """How far one charge goes, in visits.

        Yields, per route, the end (exclusive) of the visits in reach of the origin; per visit, the end of the later
        visits in reach of it; and per visit, whether the trip can be finished from there.
        """
        route = routes.route_of_visit
        origin = np.cumsum(routes.length + 2 * self.longest_leg) - routes.length  # all routes on one axis, far apart
        position = routes.distance + origin[route]
        from_origin = np.searchsorted(position, origin + self.end_reach, "right")
        from_visit = np.searchsorted(position, position + self.longest_leg, "right")
        return from_origin, from_visit, routes.length[route] - routes.distance <= self.end_reach
