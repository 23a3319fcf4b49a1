"""Route choice as a rule of driving."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...base.messages import SitingError, figure, figures, percent, tr
from ...base.progress import Progress
from ...base.ragged import Flags, Floats, Ints, totals_by
from ...planning.driving import Driving
from ...planning.replay import Columns, Replay
from ...planning.study import Study
from ...planning.traffic import Traffic
from ...trips.detours import Detours
from ...trips.paths import Paths
from ...trips.rule import Vehicle
from ...windows.neighbourhood import Neighbourhood
from ...windows.swaps import Swaps
from ...windows.trips import Trips
from .driven import DrivenRoutes, LegPaths
from .moves import ChoiceMoves
from .separation import ChoiceTrips
from .tables import route_choice

MOST_SITES, MOST_CELLS, MOST_LEGS = 3_000, 200_000_000, 20_000_000


@dataclass(frozen=True)
class AnyRoute(Driving):
    """The rule by which drivers of one kind take any route that is at most `extra_percent` longer than the best."""

    extra_percent: float
    choice: Any = None
    legs: Any = None
    detours = Detours(0.0)
    keeps_to_routes = False

    def check_size(self, sites: int, flows: int, ends: int) -> None:
        if sites > (most := min(MOST_SITES, MOST_CELLS // max(flows, 1))):
            raise SitingError(
                "EXTRA_PERCENT can weigh {most:,} sites for {flows:,} flows, but there are {sites:,}.",
                "Give fewer CANDIDATES, for example from Thin candidate sites, or use MAX_DETOUR instead.",
                most=most,
                flows=flows,
                sites=sites,
            )
        if (sites + ends) * max(sites, ends) > MOST_LEGS:
            raise SitingError(
                "EXTRA_PERCENT cannot weigh {sites:,} sites for trips that end at {ends:,} different places.",
                "Merge the trip ends into at most 2,000 zones, or use MAX_DETOUR instead.",
                sites=sites,
                ends=ends,
            )

    def prepared(self, study: Study, fleet: list[Vehicle], progress: Progress) -> Driving:
        progress.step(tr("Finding the legs between all sites"), 30)
        choice = route_choice(study, fleet[0].rule, self.extra_percent, progress)
        return replace(self, choice=choice, legs=LegPaths(study))

    def possible(self, traffic: Traffic, progress: Progress) -> Flags:
        possible = self.choice.covers_with_all() & traffic.needs
        if (hopeless := traffic.needs & ~possible).any():
            progress.warn(
                "{trips} cannot be covered by any choice of sites, on any route that EXTRA_PERCENT allows.",
                "Raise EXTRA_PERCENT. You can also add CANDIDATES, or set SITE_SPACING to offer sites along the links.",
                trips=traffic.study.describe_routes(hopeless[0]),
            )
        return possible

    def refusal(self, traffic: Traffic) -> SitingError:
        return SitingError(
            "No trip can be covered with a range of {range}, on any route that EXTRA_PERCENT allows.",
            "Check RANGE and UNIT, or raise EXTRA_PERCENT. You can also add CANDIDATES, or set SITE_SPACING.",
            range=traffic.study.unit.show(traffic.rule.range),
        )

    def trips(self, traffic: Traffic) -> Trips:
        return ChoiceTrips(**vars(super().trips(traffic)), choice=self.choice)

    def moves(self, traffic: Traffic) -> Neighbourhood[Any]:
        return ChoiceMoves(self.choice, traffic.weight)

    def swaps(self, traffic: Traffic, is_open: Flags, stations: Ints, progress: Progress) -> Swaps:
        moves = self.moves(traffic)
        value = moves.gaps(is_open).value
        for station in stations.tolist():
            progress.check()
            without = moves.gaps(is_open & (np.arange(len(is_open)) != station))
            yield station, value - without.value, value - without.value - moves.gains(without)

    def replay(self, traffic: Traffic, is_open: Flags) -> Replay:
        return ChoiceReplay(traffic, is_open, self)


@dataclass(frozen=True)
class ChoiceReplay(Replay):
    driving: AnyRoute

    @cached_property
    def covers(self) -> Flags:
        return self.driving.choice.covers(self.is_open) & self.traffic.needs

    @cached_property
    def _driven(self) -> DrivenRoutes:
        traffic, driving, covered = self.traffic, self.driving, np.flatnonzero(self.covers[0])
        return DrivenRoutes.by(
            traffic.study, driving.choice, traffic.rule.round_trip, self.is_open, covered, driving.legs
        )

    @cached_property
    def _extra(self) -> Floats:
        """Returns, for each covered route, how much farther than on the best it is driven."""
        return self._driven.whole - self.traffic.rule.driven(self.traffic.study.routes)[self._driven.covered]

    def columns(self) -> Columns:
        columns, driven = super().columns(), self._driven
        columns |= {"stops": 0 * columns["stops"], "detour": np.where(self.traffic.short, 0.0, np.nan)}
        for values, of_covered in zip(
            columns.values(), (driven.distance, driven.stops, driven.longest_leg, self._extra)
        ):
            values[driven.covered] = of_covered.round(9)
        return columns

    def paths(self) -> Paths:
        return self._driven.outward_paths()

    def link_volume(self, share: Floats) -> Floats:
        return self._driven.link_volume(share)

    def needing_on_links(self, covered: Floats) -> Floats:
        return covered + self.traffic.study.link_volume((self.traffic.needs & ~self.covers)[0])

    def station_volume(self, covered: Floats) -> Floats:
        return self._driven.station_volume()

    def losses(self, volume: Floats) -> Floats:
        stations, routes = np.flatnonzero(self.is_open), np.flatnonzero(volume)
        moves = ChoiceMoves(self.driving.choice.among(stations).take(routes), volume[routes])
        return totals_by(stations, moves.losses(moves.gaps(stations >= 0)), len(self.is_open))

    def percent_at(self, factors: Floats) -> Floats | None:
        return None  # the routes to choose from were worked out for one range

    def failures(self) -> tuple[float, Floats]:
        stations, volume = np.flatnonzero(self.is_open), self.traffic.study.route_volume * self.covers[0]
        choice, safe, lost = self.driving.choice.among(stations), self.covers[0].copy(), self.losses(volume)
        for station in np.flatnonzero(lost > 0):
            safe &= choice.covers(stations != station)
        return float(volume[safe].sum()), lost

    def sentence(self) -> str:
        study, driven, extra = self.traffic.study, self._driven, figure(self.driving.extra_percent)
        covered = study.route_volume[driven.covered]
        volume = covered * driven.is_another
        text = tr("Drivers take any route that is at most {extra}% longer or slower than the best.", extra=extra)
        if not volume.any():
            return tr("{text} None of those covered has to.", text=text)
        return tr(
            "{text} Of those covered, {volume} ({share:.1f}%) take another route, which is on average {more} longer "
            "({rise:.1f}%).",
            text=text,
            volume=figures([volume.sum(), self.traffic.volume.sum()])[0],
            share=percent(volume.sum(), covered.sum()),
            more=study.unit.show(round(volume @ self._extra / volume.sum(), 1) + 0.0),
            rise=round(percent(volume @ self._extra, volume @ (driven.whole - self._extra)), 1) + 0.0,
        )
