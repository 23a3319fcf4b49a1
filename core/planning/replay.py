"""The trips, driven one by one past a set of stations."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..base.messages import tr
from ..base.ragged import Flags, Floats, Ints
from ..trips.detours import Detours
from ..trips.itineraries import fewest_stops
from ..trips.paths import Paths
from ..trips.routes import Routes
from ..trips.rule import RangeRule
from ..windows.model import fleet_windows
from ..windows.moves import Moves
from .traffic import Traffic

Columns = dict[str, Any]


@dataclass(frozen=True)
class Replay:
    """On fixed routes. Each rule of driving has its own kind."""

    traffic: Traffic
    is_open: Flags

    @cached_property
    def stops(self) -> Routes:
        return self.traffic.study.routes.at(self.is_open)

    @cached_property
    def covers(self) -> Flags:
        """(kinds, routes)."""
        return np.array([rule.covers(self.stops) for rule in self.traffic.rules])

    def worst_off(self, routes: Ints) -> list[tuple[RangeRule, Ints]]:
        """Each rule, with the positions in `routes` at which its longest leg takes the largest share of its range."""
        rules, kind = self.traffic.rules, np.zeros(len(routes), dtype=np.int64)
        if len(rules) > 1:
            stops = self.stops.take(routes)
            strain = np.array([rule.longest_legs(stops) / rule.range for rule in rules])
            failing = (self.traffic.needs & ~self.covers)[:, routes]
            kind = np.lexsort((-strain, ~failing, ~self.traffic.needs[:, routes]), axis=0)[0]
        return [(rule, np.flatnonzero(kind == number)) for number, rule in enumerate(rules)]

    def longest_legs(self, routes: Ints) -> Floats:
        """Of the kind that is worst off."""
        legs = np.zeros(len(routes))
        for rule, its in self.worst_off(routes):
            legs[its] = rule.longest_legs(self.stops.take(routes[its]))
        return legs

    def columns(self) -> Columns:
        """Per route, how it is driven."""
        length = self.traffic.study.routes.length.copy()
        legs = self.longest_legs(np.arange(len(length)))
        return {"distance": length, "stops": np.diff(self.stops.offsets), "max_leg": legs}

    def paths(self) -> Paths:
        """Per route, the way out."""
        return self.traffic.study.routing.paths

    def link_volume(self, share: Floats) -> Floats:
        """Per link: this share of what needs stations on each covered route."""
        return self.traffic.study.link_volume(share * self.traffic.needing)

    def needing_on_links(self, covered: Floats) -> Floats:
        """Per link: the volume that needs stations, of which this much is `covered`."""
        return self.traffic.link_volume

    def station_volume(self, covered: Floats) -> Floats:
        """Per site: how much of this volume per route can stop there."""
        return self.stops.site_totals(covered)

    def losses(self, volume: Floats) -> Floats:
        """Per site: how much of this volume per route could no longer be driven if that site alone closed."""
        moves = Moves(fleet_windows(self.stops, volume * self.traffic.parts, self.traffic.rules, exact_moves=True))
        return moves.losses(moves.gaps(self.is_open))

    def sentence(self) -> str:
        """Which stations count for a trip, and how it comes back."""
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
        for rule, its in self.worst_off(np.arange(len(self.stops))):
            columns["stops"][its], columns["detour"][its] = fewest_stops(self.stops.take(its), rule)
        return columns

    def sentence(self) -> str:
        stops = tr(
            "A driver accepts a detour of up to {limit} for a stop, {access}, and it uses up range.",
            limit=self.traffic.study.unit.show(self.detours.limit),
            access=tr("measured in straight lines") if self.detours.straight else tr("by road"),
        )
        return self._with_return(stops, tr("The return takes its own route, and obeys the one-way roads."))
