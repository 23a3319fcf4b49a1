"""A station's use: its share of the trips that pass it, of the places near it and, once fitted, of all the rest."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...base.progress import Progress
from ...base.ragged import Flags, Floats, Ints
from .markets import NO_MARKETS, Markets
from .trips import Journeys


@dataclass(frozen=True)
class Offer:
    """Per site: its `poles` (0 if it is closed), their rating in `kw`, and the number of its `operator`."""

    poles: Floats
    kw: Floats
    operator: Ints

    @property
    def is_open(self) -> Flags:
        return self.poles > 0


@dataclass(frozen=True)
class Tastes:
    """Attraction is  poles ** powers[0] · kW ** powers[1] · factor[operator].

    `scales` multiply the energy of trips and of places, and give that of the rest in kWh a day.
    """

    factor: Floats
    powers: Floats
    scales: Floats

    @classmethod
    def unfitted(cls, operators: int) -> Tastes:
        return cls(np.ones(operators), np.ones(2), np.array([1.0, 1.0, 0.0]))

    def attraction(self, offer: Offer) -> Floats:
        size = offer.poles ** self.powers[0] * (offer.kw / 100) ** self.powers[1]
        return offer.is_open * size * self.factor[offer.operator]


@dataclass(frozen=True)
class Catchment:
    """All that wants charging. The markets of the `journeys` depend on which stations are open; the others do not."""

    journeys: list[Journeys]
    places: Markets
    rest: Markets
    steady_trips: Markets = NO_MARKETS

    def markets(self, is_open: Flags, progress: Progress) -> list[Markets]:
        """Of trips, of places, and the rest."""
        trips = [self.steady_trips, *(own.markets(is_open, progress) for own in self.journeys)]
        return [Markets.joined(trips), self.places, self.rest]

    def beyond(self, is_open: Flags, progress: Progress) -> Catchment:
        """The same for plans that keep these stations, and quicker. Its visits are only approximate."""
        steady = [own.is_steady(is_open) for own in self.journeys]
        fixed = [
            own.take(np.flatnonzero(its)).markets(is_open | True, progress) for own, its in zip(self.journeys, steady)
        ]
        others = [own.take(np.flatnonzero(~its)) for own, its in zip(self.journeys, steady)]
        return replace(self, journeys=others, steady_trips=Markets.joined(fixed))


@dataclass(frozen=True)
class Use:
    """(3, sites): the `energy` a day from trips, places and the rest. Per site: its `visits` a day."""

    energy: Floats
    visits: Floats

    @property
    def kwh(self) -> Floats:
        return self.energy.sum(axis=0)


@dataclass(frozen=True)
class Forecaster:
    """A station's use is that of the model times its `ratio`, by which it pivots on what was observed there."""

    tastes: Tastes
    ratio: Floats
    growth: float = 1.0

    def use(self, markets: list[Markets], offer: Offer) -> Use:
        attraction, scales = self.tastes.attraction(offer), self.growth * self.tastes.scales[:, None, None]
        shares = scales * self.ratio * np.array([own.shared(attraction, own.energy, own.visits) for own in markets])
        return Use(shares[:, 0], shares[:, 1].sum(axis=0))
