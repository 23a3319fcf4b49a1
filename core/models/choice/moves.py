"""What every single change to a plan is worth when drivers choose their route: two min-plus products per plan."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...base.libraries import csgraph
from ...base.ragged import Flags, Floats, Ints, offsets_of, owners, take_rows, totals_by
from ...windows.neighbourhood import Neighbourhood, PlanCoverage
from .model import RouteChoice, chain_graph

TOLLS = (1.0, 0.1, 0.01, 0.0)  # for a new station, as a share of the allowance: the first that gives a chain within it


@dataclass(frozen=True)
class DrivableTrips(PlanCoverage):
    """The plan's `stations`, and (directions, trips): what is `drivable`."""

    stations: Ints
    drivable: Flags


class ChoiceMoves(Neighbourhood[DrivableTrips]):
    def __init__(self, choice: RouteChoice, weight: Floats, secured: float = 0.0) -> None:
        self.choice, self.weight, self._secured, self.site_count = choice, weight, secured, len(choice.leg)
        self.offsets, self.site = choice.ellipses()
        self._latest: DrivableTrips | None = None

    @cached_property
    def _trips_near(self) -> tuple[Ints, Ints]:
        order = np.argsort(self.site.astype(np.uint16) if self.site_count < 2**16 else self.site, kind="stable")
        return offsets_of(np.bincount(self.site, minlength=self.site_count)), owners(self.offsets)[order]

    def _near(self, site: int) -> Ints:
        """Returns the trips that could use a site."""
        return self._trips_near[1][slice(*self._trips_near[0][site : site + 2])]

    def gaps(self, is_open: Flags) -> DrivableTrips:
        stations = np.flatnonzero(is_open)
        if self._latest is None or not np.array_equal(stations, self._latest.stations):
            drivable = self.choice.drivable(stations)
            covered = np.asarray(drivable.all(axis=0))
            self._latest = DrivableTrips(covered, self._secured + float(self.weight @ covered), stations, drivable)
        return self._latest

    def menders(self, gaps: DrivableTrips) -> tuple[Ints, Ints, Ints]:
        trips = np.flatnonzero(~gaps.covered)
        return trips, *self._menders(gaps.stations, trips, gaps.drivable[:, trips])

    def _menders(self, stations: Ints, trips: Ints, drivable: Flags) -> tuple[Ints, Ints]:
        choice, (forward, backward) = self.choice, self.choice.frontiers(stations)
        offsets, entries = take_rows(self.offsets, trips)
        site, size = self.site.take(entries), np.diff(offsets)
        cell, mends = site * np.int32(forward.shape[1]), np.ones(len(site), dtype=bool)
        for origin, destination, allowance, done in zip(choice.origin, choice.destination, choice.allowance, drivable):
            cost = forward.take(cell + np.repeat(origin[trips], size)) + backward.take(
                cell + np.repeat(destination[trips], size)
            )
            mends &= cost <= np.repeat(np.where(done, np.inf, allowance[trips]), size)
        return site[mends], np.diff(np.searchsorted(np.flatnonzero(mends), offsets))

    def shortfall(self, gaps: DrivableTrips) -> Floats:
        return np.asarray((self.choice.allowance * ~gaps.drivable).sum(axis=0))

    def completion(self, gaps: DrivableTrips, trip: int, cost: Floats) -> list[int]:
        choice, sites = self.choice, self.site[slice(*self.offsets[trip : trip + 2])]
        is_new, leg = ~np.isin(sites, gaps.stations), choice.leg[np.ix_(sites, sites)]
        price = 0.1 + np.clip(cost[sites], 0, 1e30) / max(
            np.abs(cost[sites][np.isfinite(cost[sites])]).max(initial=0), 1e-30
        )
        chosen: list[int] = []
        for way in np.flatnonzero(~gaps.drivable[:, trip]):
            first = choice.first[sites, choice.origin[way, trip]]
            last = choice.last[sites, choice.destination[way, trip]]
            for toll in TOLLS if len(sites) else ():
                tolls = (toll + 1e-10) * choice.allowance[way, trip] * np.minimum(price, 10) * is_new + 1e-300
                total, before = csgraph.dijkstra(
                    chain_graph(first[:, None], leg, tolls), indices=len(sites), return_predecessors=True
                )
                chain = [int((total[:-1] + last).argmin())]
                while 0 <= before[chain[-1]] < len(sites):
                    chain.append(int(before[chain[-1]]))
                if total[chain[0]] + last[chain[0]] - tolls[chain].sum() <= choice.allowance[way, trip]:
                    chosen += sites[chain][is_new[chain]].tolist()
                    is_new[chain] = False
                    break
            else:
                return []
        return sorted(chosen)

    def _without(self, gaps: DrivableTrips, station: int, trips: Ints) -> tuple[Ints, Flags]:
        others = gaps.stations[gaps.stations != station]
        return others, self.choice.drivable(others, trips)

    def losses(self, gaps: DrivableTrips) -> Floats:
        lost = np.zeros(self.site_count)
        for station in gaps.stations:
            trips = self._near(station)
            if len(trips := trips[gaps.covered[trips]]):
                lost[station] = self.weight[trips] @ ~self._without(gaps, station, trips)[1].all(axis=0)
        return lost

    def swaps(self, gaps: DrivableTrips, is_open: Flags) -> Floats:
        """Returns the weight won by each swap of a station for a site.

        Closing a station changes only the trips that could use it, and none that no one site would win.
        """
        waiting, sites, counts = self.menders(gaps)
        row, offsets = np.full(len(self.weight), -1), offsets_of(counts)
        row[waiting[counts > 0]] = np.flatnonzero(counts)
        gains = totals_by(sites, np.repeat(self.weight[waiting], counts), self.site_count)
        change = np.tile(gains, (len(gaps.stations), 1))
        for won, station in zip(change, gaps.stations):
            trips = self._near(station)
            trips = trips[gaps.covered[trips] | (row[trips] >= 0)]
            others, drivable = self._without(gaps, station, trips)
            trips, drivable = trips[~drivable.all(axis=0)], drivable[:, ~drivable.all(axis=0)]
            savers, saved = self._menders(others, trips, drivable)
            before = row[trips][row[trips] >= 0]
            won += (
                totals_by(savers, np.repeat(self.weight[trips], saved), self.site_count)
                - self.weight[trips] @ gaps.covered[trips]
            )
            won -= totals_by(
                sites[take_rows(offsets, before)[1]],
                np.repeat(self.weight[waiting[before]], counts[before]),
                self.site_count,
            )
        return change
