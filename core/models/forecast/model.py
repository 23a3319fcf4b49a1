"""A station's use: its share of the trips that pass it, of the places near it and, once fitted, of all the rest."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...base.progress import Progress
from ...base.ragged import Flags, Floats, Ints
from .markets import NO_MARKETS, Markets
from .trips import VehicleTrips


@dataclass(frozen=True)
class StationSupply:
    """What each site offers to drivers.

    Per site: its `poles` (0 if it is closed), their rating in `kw`, the numbers of its `operator` and
    of its `kind`, and whether it `is_young`.
    """

    poles: Floats
    kw: Floats
    operator: Ints
    kind: Ints
    is_young: Flags

    @property
    def is_open(self) -> Flags:
        return self.poles > 0


@dataclass(frozen=True)
class AttractionParameters:
    """The parameters of the Huff model.

    Attraction is poles ** powers[0] · kW ** powers[1] · factor[operator] · of_kind[kind], times `of_young` in a
    station's first year.

    `scales` multiply the energy of trips and of places, and give that of the rest in kWh a day.
    """

    factor: Floats
    powers: Floats
    scales: Floats
    of_kind: Floats
    of_young: float = 1.0

    @classmethod
    def unfitted(cls, operators: int, kinds: int) -> AttractionParameters:
        return cls(np.ones(operators), np.ones(2), np.array([1.0, 1.0, 0.0]), np.ones(kinds))

    def attraction(self, offer: StationSupply) -> Floats:
        size = offer.poles ** self.powers[0] * (offer.kw / 100) ** self.powers[1]
        traits = self.of_kind[offer.kind] * np.where(offer.is_young, self.of_young, 1.0)
        return offer.is_open * size * traits * self.factor[offer.operator]


@dataclass(frozen=True)
class ChargingDemand:
    """All that wants charging. The markets of the `journeys` depend on which stations are open; the others do not."""

    journeys: list[VehicleTrips]
    places: Markets
    rest: Markets
    steady_trips: Markets = NO_MARKETS

    def markets(self, is_open: Flags, progress: Progress) -> list[Markets]:
        """Returns the markets of trips, those of places, and the market of all other demand."""
        trips = [self.steady_trips, *(kind.markets(is_open, progress) for kind in self.journeys)]
        return [Markets.joined(trips), self.places, self.rest]

    def beyond(self, is_open: Flags, progress: Progress) -> ChargingDemand:
        """Returns a quicker form of this demand for plans that keep these stations. Its visits are only approximate."""
        steady = [kind.is_steady(is_open) for kind in self.journeys]
        fixed = [
            kind.take(np.flatnonzero(is_steady)).markets(is_open | True, progress)
            for kind, is_steady in zip(self.journeys, steady)
        ]
        others = [kind.take(np.flatnonzero(~is_steady)) for kind, is_steady in zip(self.journeys, steady)]
        return replace(self, journeys=others, steady_trips=Markets.joined(fixed))


@dataclass(frozen=True)
class StationUse:
    """The daily use of each station. (3, sites): the `energy` a day from trips, places and the rest.

    Per site: its `visits` a day.
    """

    energy: Floats
    visits: Floats

    @property
    def kwh(self) -> Floats:
        return self.energy.sum(axis=0)


@dataclass(frozen=True)
class Forecaster:
    """Forecasts the use of stations.

    A station's use is that of the model times its `ratio`, by which it pivots on what was observed there.
    """

    preferences: AttractionParameters
    ratio: Floats
    growth: float = 1.0

    def use(self, markets: list[Markets], offer: StationSupply) -> StationUse:
        attraction, scales = self.preferences.attraction(offer), self.growth * self.preferences.scales[:, None, None]
        shares = (
            scales
            * self.ratio
            * np.array([market.shared(attraction, market.energy, market.visits) for market in markets])
        )
        return StationUse(shares[:, 0], shares[:, 1].sum(axis=0))
