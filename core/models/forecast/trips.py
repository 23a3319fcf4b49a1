"""Round trips as markets: each kilometre that is driven is recharged at a station ahead of it.

The choice is among the stations within half a range ahead that can be reached from the last station passed; if there
is none so near, among all that can be reached. So a stop that cannot be skipped draws the leg before it, and the
energy adds up to what is driven. Where stations are at most half a range apart, a kilometre's market is the half range
ahead, whatever else is open. That makes the energy which further stations capture concave.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...base.progress import Progress
from ...base.ragged import Flags, Floats, Ints, blocks, offsets_of, sampled_rows
from ...trips.routes import Routes
from ...trips.rule import RangeRule
from .markets import Markets

DETOUR_DECAY = 6000.0  # metres
VISITS_AT_ONCE = 25_000


@dataclass(frozen=True)
class VehicleTrips:
    """The round trips of one kind of vehicle, past all sites. Per route: its `vehicles` a day. A unit of distance is
    so many `metres`, and takes `kwh`."""

    routes: Routes
    rule: RangeRule
    vehicles: Floats
    kwh: float
    metres: float

    def markets(self, is_open: Flags, progress: Progress) -> Markets:
        """Returns the markets of the trips that these stations cover."""
        parts = []
        for part in self.parts(progress):
            stops = part.routes.at(is_open)
            covered = np.flatnonzero(self.rule.covers(stops) & (part.vehicles > 0))
            if len(covered):
                pieces = RoutePieces(replace(part, routes=stops).take(covered))
                parts.append(pieces.markets())
                if sum(len(part.energy) for part in parts[1:]) > max(len(parts[0].energy), 20 * VISITS_AT_ONCE):
                    parts = [Markets.joined(parts).merged()]
        return Markets.joined(parts).merged()

    def is_steady(self, is_open: Flags) -> Flags:
        """Returns the routes whose markets stay as they are, whatever opens beside these stations."""
        stops = self.routes.at(is_open)
        close = self.rule.longest_legs(replace(stops, detour=None, extra=None)) <= self.rule.range / 2
        return (
            self.rule.covers(stops)
            & (close | (self.rule.driven(stops) <= self.rule.longest_leg))
            & (not self.rule.charging)
        )

    def still_to_cover(self, is_open: Flags) -> float:
        """Returns the kWh a day of the trips that these stations do not cover, and all sites would."""
        waiting = self.rule.covers(self.routes) & ~self.rule.covers(self.routes.at(is_open))
        return float(self.kwh * (self.vehicles * self.rule.driven(self.routes)) @ waiting)

    def take(self, rows: Ints) -> VehicleTrips:
        return replace(self, routes=self.routes.take(rows), vehicles=self.vehicles[rows])

    def sampled(self, visits: float, dice: np.random.Generator) -> VehicleTrips:
        """Returns a sample of the trips with about so many visits, each weighted by its odds."""
        rows, odds = sampled_rows(self.vehicles * self.routes.length, np.diff(self.routes.offsets), visits, dice)
        return replace(self, routes=self.routes.take(rows), vehicles=self.vehicles[rows] / odds)

    @property
    def energy(self) -> float:
        """Returns the kWh a day of all the trips."""
        return float(self.kwh * self.vehicles @ self.rule.driven(self.routes))

    def parts(self, progress: Progress) -> Iterator[VehicleTrips]:
        for first, last in blocks(self.routes.offsets, VISITS_AT_ONCE):
            progress.check()
            yield replace(self, routes=self.routes.block(first, last), vehicles=self.vehicles[first:last])


def _with_home_chargers(journeys: VehicleTrips) -> Routes:
    """Returns the round trips as circles, with a visit at each end where the vehicles charge."""
    circles = journeys.routes.as_circles()
    for end in (0 * circles.length, circles.length)[: journeys.rule.charging]:
        circles = circles.with_stop_at(end)
    return circles


def _detour_weights(circles: Routes, metres_per_unit: float) -> Floats:
    """Returns how much of its attraction a site keeps at each visit: 1 on the route, and 1/e after 6 km of detour."""
    return np.exp(-np.maximum(circles.real_detour * metres_per_unit, 0).round() / DETOUR_DECAY)


def three_laps(offsets: Ints, along: Floats, lap: Floats, origin: Floats) -> tuple[Ints, Floats]:
    """Lays three laps of each circle on one axis, from its `origin`, and returns each visit and its place there.

    A circle of 100 km with visits at 0 and 30 km gives:

    >>> [part.tolist() for part in three_laps(np.array([0, 2]), np.array([0, 30]), np.array([100]), np.array([0]))]
    [[0, 1, 0, 1, 0, 1], [0, 30, 100, 130, 200, 230]]
    """
    size = np.diff(offsets)
    route = np.repeat(np.arange(len(lap)), 3 * size)
    laps, visit = np.divmod(np.arange(len(route)) - 3 * offsets[route], size[route])
    visit += offsets[route]
    return visit, origin[route] + along[visit] + laps * lap[route]


def pieces_of_middle_lap(
    of_visit: Ints, along: Floats, half: Floats, lap: Floats, origin: Floats
) -> tuple[Ints, Floats, Floats]:
    """Cuts each middle lap at its visits and half a range before them, and returns each piece's route, length and
    middle.

    The middle lap is used so that what lies behind and what lies ahead are both on the axis. The circle above, with a
    half range of 20 km, is cut at 0, 10, 30 and 80 km:

    >>> route, length, middle = pieces_of_middle_lap(*map(np.array, ([0, 0], [0, 30], [20], [100], [0])))
    >>> length.tolist(), middle.tolist()
    ([10, 20, 50, 20], [105.0, 120.0, 155.0, 190.0])
    """
    cuts = origin[of_visit] + lap[of_visit] + np.stack([along, (along - half[of_visit]) % lap[of_visit]])
    cuts = np.sort(np.append(cuts, origin + 2 * lap), kind="stable")
    length, middle = np.diff(cuts), (cuts[:-1] + cuts[1:]) / 2
    route = np.searchsorted(origin, cuts[:-1], "right") - 1
    real = (length > 1e-9 * lap[route]) & (middle < (origin + 2 * lap)[route])
    return route[real], length[real], middle[real]


class RoutePieces:
    """Circles, cut wherever a visit is passed or comes within half a range. Each must have a visit.

    Their visits lie on one axis `at`, three laps of each, with their `site` and `weight`. A piece has its `route`,
    `middle` and `energy`. The visits ahead of it begin at `first`, and those within half a range end at `near`.
    """

    def __init__(self, journeys: VehicleTrips) -> None:
        rule, circles = journeys.rule, _with_home_chargers(journeys)
        lap = np.asarray(circles.lap)
        self.range, self.farthest, self._from_home = (
            np.minimum(rule.longest_leg + head_start, lap * (1 + 1e-9))
            for head_start in (0.0, max(rule.head_start, 0), rule.head_start)
        )
        self.half = np.where(lap <= rule.longest_leg, lap, rule.range / 2)  # one stop is enough, anywhere
        origin, of_visit = np.cumsum(4 * lap) - 4 * lap, circles.route_of_visit
        along = circles.distance - circles.distance[circles.offsets[:-1]][of_visit]
        visit, self.at = three_laps(circles.offsets, along, lap, origin)
        self.is_home = circles.site[visit] == circles.site_count
        self.site = circles.site[visit] * ~self.is_home
        self.weight = _detour_weights(circles, journeys.metres)[visit] * ~self.is_home
        self.route, self.length, self.middle = pieces_of_middle_lap(of_visit, along, self.half, lap, origin)
        self.first = self.passing(self.middle)
        self.near = self.passing(self.middle + self.half[self.route])
        self._driven = journeys.vehicles[self.route] * self.length
        self.energy = self._driven * journeys.kwh

    def passing(self, at: Floats) -> Ints:
        """Returns the first visit beyond each of these places on the axis."""
        return np.searchsorted(self.at, at, "right")

    def choice(self, behind: Ints, ahead: Ints) -> tuple[Ints, Ints, Flags]:
        """Returns the stations that each piece can choose from.

        From each piece's last and next open visit: where those in range end, where those to choose from end, and
        whether it is recharged at a station rather than at the driver's own charger.
        """
        leg = np.where(self.is_home[behind], self._from_home[self.route], self.range[self.route])
        reach = np.maximum(self.passing(self.at[behind] + leg), ahead + 1)
        homes = offsets_of(self.is_home)
        return reach, np.where(self.near > ahead, np.minimum(self.near, reach), reach), homes[reach] == homes[ahead]

    def markets(self) -> Markets:
        """Returns the markets of the pieces, with every visit open.

        Vehicles stop as seldom as they can, which gives each piece its share of a stop.
        """
        reach, last, public = self.choice(self.first - 1, self.first)
        visits = self._driven / (self.at[reach - 1] - self.at[self.first - 1])
        return Markets(
            self.energy[public], visits[public], self.first[public], last[public], self.site, self.weight
        ).merged()
