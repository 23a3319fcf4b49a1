"""Drivers' hours as a rule of driving: a trip is covered if it loses little or no time beside a diesel truck."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...base.messages import SitingError, figure, tr
from ...base.progress import Progress
from ...base.ragged import Flags, Floats, Ints, flags_at, totals_by
from ...planning.driving import Driving
from ...planning.replay import Columns, Replay
from ...planning.study import Study
from ...planning.traffic import Traffic
from ...trips.detours import Detours
from ...trips.rule import RangeRule, Vehicle
from ...windows.swaps import Swaps
from ...windows.trips import Trips
from .hours import Hours
from .schedules import TOLERANCE
from .trips import TimedRoutes, TruckWindows


@dataclass(frozen=True)
class UnderHours(Driving):
    """The rule by which a trip may lose `max_delay` hours under a `law`. The graph's costs must be hours of driving."""

    law: Hours
    max_delay: float
    detours: Detours | None = None
    timed: Any = None
    windows: Any = None
    keeps_to_routes = False
    has_direction = True

    def prepared(self, study: Study, fleet: list[Vehicle], progress: Progress) -> Driving:
        progress.step(tr("Finding the itineraries that are on time"), 35)
        timed = TimedRoutes.of(study, rule := fleet[0].rule, self.law, self.max_delay)
        return replace(self, timed=timed, windows=TruckWindows.of(timed, ~rule.is_short(study.routes), progress))

    def possible(self, traffic: Traffic, progress: Progress) -> Flags:
        possible = flags_at(self.windows.route, len(traffic.worth))[None] & traffic.needs
        if (hopeless := traffic.needs & ~possible).any():
            progress.warn(
                "{trips} cannot be on time with any choice of sites.",
                "Raise MAX_DELAY. You can also add CANDIDATES, or set SITE_SPACING to offer sites along the links.",
                trips=traffic.study.describe_routes(hopeless[0]),
            )
        return possible

    def refusal(self, traffic: Traffic) -> SitingError:
        if not traffic.rule.covers(traffic.study.routes).any():
            return super().refusal(traffic)
        return SitingError(
            "No trip can be on time with a range of {range}: each needs more stops, or more detour, than its "
            "driver's breaks allow.",
            "Raise MAX_DELAY or RANGE. You can also add CANDIDATES, or set SITE_SPACING to offer sites along the "
            "links.",
            range=traffic.study.unit.show(traffic.rule.range),
        )

    def trips(self, traffic: Traffic) -> Trips:
        sites = traffic.study.sites
        return Trips(self.windows.as_routes(len(sites)), traffic.weights, [RangeRule(1.0, False)], sites.existing, None)

    def corrected(self, traffic: Traffic, replay: Replay, progress: Progress) -> UnderHours | None:
        """Returns the rule with a further window for each trip that the windows wrongly call on time under this plan,
        or None if there is no such trip."""
        windows, opened = self.windows, replay.is_open[self.windows.site]
        start = np.cumsum(windows.count) - windows.count
        first, last = (start[windows.route[opened]] + ends[opened] for ends in (windows.low, windows.high))
        size = int(windows.count.sum())
        is_empty = np.cumsum(np.bincount(first, minlength=size + 1) - np.bincount(last, minlength=size + 1))[:-1] == 0
        promised = totals_by(np.repeat(np.arange(len(start)), windows.count), is_empty, len(start)) == 0
        if not len(late := np.flatnonzero(promised & (traffic.weight > 0) & ~replay.covers[0])):
            return None
        found = []
        for at, part in self.timed.take(late).parts(progress):
            visits = part.next_stops(replay.is_open, windows.groups)
            found.append((late[at + part.routes.route_of_visit[visits]], part.routes.site[visits]))
        return replace(self, windows=windows.adding(late, *map(np.concatenate, zip(*found))))

    def swaps(self, traffic: Traffic, is_open: Flags, stations: Ints, progress: Progress) -> Swaps:
        weight, size = traffic.weight, len(is_open)

        def gains(rows: Ints, opened: Flags) -> Floats:
            """Returns what each site alone wins among these trips, which are late with the stations that are opened."""
            parts = self.timed.take(rows).parts(progress) if len(rows) else ()
            won = (part.routes.site_totals(weight[rows[at:]], part.menders(opened)) for at, part in parts)
            return np.asarray(sum(won, np.zeros(size)))

        replay = self.replay(traffic, is_open)
        is_late = flags_at(self.windows.route, len(weight)) & ~replay.covers[0]
        everywhere, (route, station) = gains(np.flatnonzero(is_late), is_open), replay.dependences
        for moving in stations.tolist():
            passing = np.unique(replay.stops.route_of_visit[replay.stops.site == moving])
            lost, late = route[station == moving], passing[is_late[passing]]
            others, alone = is_open & (np.arange(size) != moving), float(weight[route[station == moving]].sum())
            yield moving, alone, alone - everywhere + gains(late, is_open) - gains(np.append(late, lost), others)

    def replay(self, traffic: Traffic, is_open: Flags) -> TruckReplay:
        return TruckReplay(traffic, is_open, self)


@dataclass(frozen=True)
class Charges:
    """The stops of the covered trips. Each is on a `route` at a `site`, `is_rest` or a break, and refills a `leg`."""

    route: Ints
    site: Ints
    is_rest: Flags
    leg: Floats


@dataclass(frozen=True)
class TruckReplay(Replay):
    driving: UnderHours

    @cached_property
    def _timed(self) -> TimedRoutes:
        timed: TimedRoutes = self.driving.timed
        return timed.at(self.is_open)

    @cached_property
    def delays(self) -> Floats:
        """Returns the hours that each route loses beside a diesel truck, or infinity if it cannot be driven."""
        delays, rows = np.zeros(len(self.traffic.worth)), np.flatnonzero(self.traffic.needs[0])
        delays[rows] = self._timed.take(rows).delays(Progress())
        return delays

    @cached_property
    def covers(self) -> Flags:
        return np.asarray((self.delays <= self.driving.max_delay + TOLERANCE) & self.traffic.needs)

    @cached_property
    def charges(self) -> Charges:
        rows, found = np.flatnonzero(self.covers[0]), []
        for first, part in self._timed.take(rows).parts(Progress()):
            node, is_rest, leg = (scheduler := part.scheduler).itineraries()
            trip = scheduler.timeline.trip[node]
            is_first = flags_at(np.unique(trip, return_index=True)[1], len(trip))
            found.append(
                (
                    rows[first + trip],
                    part.routes.site[node - 2 * trip - 1],
                    is_rest,
                    leg + part.rule.head_start * is_first,
                )
            )
        return Charges(*map(np.concatenate, zip(*found)))

    @cached_property
    def dependences(self) -> tuple[Ints, Ints]:
        """Returns the pairs of a covered route and a station without which it would be late."""
        route, site = np.unique(np.column_stack([self.charges.route, self.charges.site]), axis=0).T
        again = self._timed.take(route)
        is_late = ~again.only(again.routes.site != site[again.routes.route_of_visit]).on_time(Progress())
        return route[is_late], site[is_late]

    def percent_at(self, factors: Floats) -> Floats | None:
        return None  # every range would need its own itineraries

    def losses(self, volume: Floats) -> Floats:
        route, site = self.dependences
        return totals_by(site, volume[route], len(self.is_open))

    def failures(self) -> tuple[float, Floats]:
        volume = self.traffic.study.route_volume * self.covers[0]
        return float(volume.sum() - volume[np.unique(self.dependences[0])].sum()), self.losses(volume)

    def columns(self) -> Columns:
        stops = np.bincount(self.charges.route, minlength=len(self.delays))
        return super().columns() | {
            "stops": stops,
            "delay": np.where(np.isfinite(self.delays), (60 * self.delays).round(3), np.nan),
        }

    def sentence(self) -> str:
        law = self.driving.law
        return tr(
            "A driver breaks for {pause} minutes within {drive} hours of driving, and rests for {rest} hours within "
            "{shift}. A truck charges only in a break or a rest, and is on time if it loses at most {delay} minutes "
            "beside a diesel truck. Split breaks, longer days, second drivers and hours driven before the study's "
            "border are left out.",
            pause=figure(60 * law.pause),
            drive=figure(law.drive),
            rest=figure(law.rest),
            shift=figure(law.shift),
            delay=figure(60 * self.driving.max_delay),
        )
