"""The trips, driven one by one past a set of stations."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..base.messages import percent, tr
from ..base.ragged import Flags, Floats, Ints
from ..trips.detours import Detours
from ..trips.itineraries import fewest_stops
from ..trips.paths import Paths
from ..trips.routes import Routes
from ..trips.rule import RangeRule
from ..windows import spare
from .traffic import Traffic

Columns = dict[str, Any]


@dataclass(frozen=True)
class Replay:
    """The replay of trips on fixed routes. Each other rule of driving has its own subclass."""

    traffic: Traffic
    is_open: Flags

    @cached_property
    def stops(self) -> Routes:
        return self.traffic.study.routes.at(self.is_open)

    @cached_property
    def covers(self) -> Flags:
        """Returns whether each kind of vehicle can drive each route."""
        return np.array([spare.covers(self._stations, rule) for rule in self.traffic.rules])

    @cached_property
    def _stations(self) -> Routes:
        return self.traffic.as_judged(self.stops)

    def percent_at(self, factors: Floats) -> Floats | None:
        """Returns the percentage covered if every range were each of these factors times as long, or None if this
        rule of driving cannot tell."""
        stations, rules, percentages = self._stations, self.traffic.rules, []
        # The range that a trip needs is the same at every factor, unless a head start grows with the battery.
        needed = [None if rule.head_start or rule.spare else rule.longest_legs(stations) for rule in rules]
        for factor in factors.tolist():
            traffic = self.traffic.with_range_times(factor)
            covers = [
                spare.covers(stations, rule) if legs is None else rule.fits(stations, legs)
                for rule, legs in zip(traffic.rules, needed)
            ]
            covered = (traffic.parts * covers).sum(axis=0) @ traffic.study.route_volume
            percentages.append(percent(float(covered), float(traffic.volume.sum())))
        return np.array(percentages)

    def failures(self) -> tuple[float, Floats]:
        """Returns the covered volume that survives any one failure; and per site, what its failure stops."""
        traffic, stops = self.traffic, self.traffic.study.by_station(self.stops)
        volume, rules = traffic.parts * self.covers * traffic.study.route_volume, traffic.rules
        safe = np.array([spare.survives(stops, rule) for rule in rules])
        plain = [replace(rule, spare=False) for rule in rules]
        return float(volume[safe].sum()), spare.losses(stops, volume * ~safe, plain)

    def worst_off(self, routes: Ints) -> list[tuple[RangeRule, Ints]]:
        """Returns each rule, with the positions in `routes` at which its longest leg takes the largest share of its
        range.
        """
        rules, kind = self.traffic.rules, np.zeros(len(routes), dtype=np.int64)
        if len(rules) > 1:
            stops = self.stops.take(routes)
            strain = np.array([rule.longest_legs(stops) / rule.range for rule in rules])
            failing = (self.traffic.needs & ~self.covers)[:, routes]
            kind = np.lexsort((-strain, ~failing, ~self.traffic.needs[:, routes]), axis=0)[0]
        return [(rule, np.flatnonzero(kind == number)) for number, rule in enumerate(rules)]

    def longest_legs(self, routes: Ints) -> Floats:
        """Returns the longest leg of each route, for the kind of vehicle that is worst off."""
        legs = np.zeros(len(routes))
        for rule, positions in self.worst_off(routes):
            legs[positions] = rule.longest_legs(self.stops.take(routes[positions]), as_driven=True)
        return legs

    def columns(self) -> Columns:
        """Returns, for each route, how it is driven."""
        study = self.traffic.study
        passed = np.diff(self.stops.offsets) // (1 + (study.detours is None and study.back is not None))
        return {
            "distance": study.distance.copy(),
            "stops": passed,
            "max_leg": self.longest_legs(np.arange(len(passed))),
        }

    def paths(self) -> Paths:
        """Returns, for each route, the way out."""
        return self.traffic.study.routing.paths

    def link_volume(self, share: Floats) -> Floats:
        """Returns, for each link, this share of what needs stations on each covered route."""
        return self.traffic.study.link_volume(share * self.traffic.needing)

    def needing_on_links(self, covered: Floats) -> Floats:
        """Returns, for each link, the volume that needs stations, of which this much is `covered`."""
        return self.traffic.link_volume

    def station_volume(self, covered: Floats) -> Floats:
        """Returns, for each site, how much of this volume per route can stop there."""
        return self.stops.site_totals(covered)

    def losses(self, volume: Floats) -> Floats:
        """Returns, for each site, how much of this volume per route could no longer be driven if that site alone
        closed.
        """
        return spare.losses(self._stations, volume * self.traffic.parts, self.traffic.rules)

    def sentence(self) -> str:
        """Returns a sentence on which stations count for a trip, and how it comes back."""
        stops = tr("Only stations on the route itself count, as in the papers: nobody makes a detour.")
        return self._with_return(stops, tr("The return retraces the way out, even against one-way roads."))

    def _with_return(self, stops: str, back: str) -> str:
        return (
            f"{stops} {back}" if self.traffic.rule.round_trip and not self.traffic.study.graph.is_symmetric else stops
        )


@dataclass(frozen=True)
class DetourReplay(Replay):
    detours: Detours

    def columns(self) -> Columns:
        columns = super().columns() | {"detour": np.zeros(len(self.stops))}
        for rule, positions in self.worst_off(np.arange(len(self.stops))):
            columns["stops"][positions], columns["detour"][positions] = fewest_stops(self.stops.take(positions), rule)
        return columns

    def sentence(self) -> str:
        stops = tr(
            "A driver accepts a detour of up to {limit} for a stop, {access}, and it uses up range.",
            limit=self.traffic.study.unit.show(self.detours.limit),
            access=tr("measured in straight lines") if self.detours.straight else tr("by road"),
        )
        return self._with_return(stops, tr("The return takes its own route, and obeys the one-way roads."))
