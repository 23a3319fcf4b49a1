"""What further stations could win for an operator, market by market.

If they bring the attraction z into a market whose stations have `base`, the operator gains  stake · z / (base + z).
That is exact for a market that stays as it is. Where stations are far apart, a new one changes the markets of a trip,
and the terms here are an upper limit.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...base.ragged import Flags, Floats, Ints, totals_by
from ...base.runs import scrambled
from .markets import Markets
from .model import ChargingDemand
from .trips import RoutePieces, VehicleTrips


@dataclass(frozen=True)
class Prospects:
    """What an operator could win in each market.

    The `markets` have the stake as their energy, and the candidates' attraction as their weights.
    """

    markets: Markets
    base: Floats

    @staticmethod
    def joined(parts: list[Prospects]) -> Prospects:
        bases = [np.zeros(0), *(part.base for part in parts)]
        return Prospects(Markets.joined([part.markets for part in parts]), np.concatenate(bases))


@dataclass(frozen=True)
class Competition:
    """The competition among the stations.

    Per site: whether it `is_open`, its `attraction` if it is, and what a kWh there is `worth` to the operator.
    """

    is_open: Flags
    attraction: Floats
    worth: Floats

    @property
    def most_worth(self) -> float:
        return max(float(self.worth.max()), 1.0)

    def in_fixed_markets(self, catchment: ChargingDemand, scales: Floats) -> Prospects:
        """Returns what further stations could win in the markets that stay as they are."""
        fixed = zip((catchment.steady_trips, catchment.places, catchment.rest), scales)
        parts = (
            self._against(markets.scaled(scale), markets.first, markets.last) for markets, scale in fixed if scale > 0
        )
        return Prospects.joined([self._of_candidates(part) for part in parts])

    def on_trips(self, trips: VehicleTrips, scale: float) -> Prospects:
        """Returns the most that further stations could win on a few trips. Those not covered yet are left aside."""
        covered = np.flatnonzero(trips.rule.covers(trips.routes.at(self.is_open)) & (trips.vehicles > 0))
        parts = self._at_most(RoutePieces(trips.take(covered)), scale) if len(covered) else []
        return Prospects.joined([self._of_candidates(part) for part in parts])

    def _held(self, markets: Markets) -> tuple[Floats, Floats]:
        """Returns, for each market, the attraction of the open stations, and what the operator has of each kWh."""
        base = markets.totals(self.attraction * self.is_open) + markets.outside
        operators = markets.totals(self.attraction * self.is_open * self.worth)
        return base, np.divide(operators, base, out=np.zeros(len(base)), where=base > 0)

    def _against(self, markets: Markets, first: Ints, last: Ints) -> Prospects:
        """Returns the prospects of the candidates among the entries first:last, against the open stations of these
        markets.
        """
        base, share = self._held(markets)
        return Prospects(replace(markets, energy=markets.energy * (1 - share), first=first, last=last), base)

    def _at_most(self, pieces: RoutePieces, scale: float) -> list[Prospects]:
        opened = np.flatnonzero(self.is_open[pieces.site] | pieces.is_home)
        rank = np.searchsorted(opened, pieces.first)
        behind, ahead = opened[rank - 1], opened[rank]
        reach, last, public = pieces.choice(behind, ahead)
        first, near, energy = pieces.first, pieces.near, scale * pieces.energy * public
        today, alone = Markets(energy, energy, first, last, pieces.site, pieces.weight), near <= ahead
        farthest = np.where(alone, pieces.passing(pieces.middle + pieces.farthest[pieces.route]), near)
        beside = self._against(today, np.where(alone, near, first), farthest)
        # With no station within half a range, a new one there takes all. One behind brings farther ones into range.
        (base, share), worth = self._held(today), self.is_open * self.attraction * self.worth
        nearer = replace(today, energy=energy * alone * (1 - share), last=near)
        farther = replace(today, first=reach, last=np.maximum(farthest, reach)).totals(worth)
        rise = np.minimum(farther / np.maximum(base, 1e-300), self.most_worth - share)
        operators_visits = np.append(np.flatnonzero(worth[pieces.site] > 0), len(pieces.at) - 1)
        helpful = np.searchsorted(
            pieces.at,
            pieces.at[operators_visits[np.searchsorted(operators_visits[:-1], reach)]] - pieces.range[pieces.route],
        )
        onward = replace(today, energy=energy * rise, first=np.clip(helpful, behind + 1, first), last=first)
        return [beside, Prospects(nearer, 0 * energy), Prospects(onward, 0 * energy)]

    def _of_candidates(self, part: Prospects) -> Prospects:
        """Returns the prospects without the open stations and the markets that are then empty, and with equal markets
        merged.
        """
        offered = part.markets.only(~self.is_open[part.markets.site] & (part.markets.weight > 0))
        real = np.flatnonzero((offered.last > offered.first) & (offered.energy != 0))
        marks = offered.sums(offered.marks())[real] + scrambled(
            part.base[real].astype(np.float32).view(np.uint32).astype(np.uint64)
        )
        _, kept, kind = np.unique(marks, return_index=True, return_inverse=True)
        stake, kept = totals_by(kind, offered.energy[real], len(kept)), real[kept]
        weight = offered.weight * self.attraction[offered.site]
        return Prospects(
            Markets(stake, stake, offered.first[kept], offered.last[kept], offered.site, weight).tidied(),
            part.base[kept],
        )
