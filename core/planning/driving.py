"""Rules of driving: which ways a driver will take to reach stations. All that the rest knows of one is `Driving`."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..base.limits import check_spare
from ..base.messages import SitingError, tr
from ..base.progress import Progress
from ..base.ragged import Flags, Ints, blocks
from ..trips.detours import Detours
from ..trips.rule import RangeRule, Vehicle
from ..windows.building import fleet_windows
from ..windows.moves import WindowMoves
from ..windows.neighbourhood import Neighbourhood
from ..windows.spare import survives
from ..windows.swaps import Swaps, swaps_of
from ..windows.trips import Trips
from .replay import DetourReplay, Replay
from .study import Study
from .traffic import Traffic


class Driving:
    """The papers' rule, which the others vary: only the stations on a trip's best route serve it.

    `detours` says which sites a study lists as a route's stops. A rule that `keeps_to_routes` decides by those alone.
    """

    detours: Detours | None = None
    keeps_to_routes = True
    has_direction = False  # whether a trip and its opposite differ even on the same roads

    def check_size(self, sites: int, flows: int, ends: int) -> None:
        """Refuse a study that is too large for this rule, before it is routed."""

    def prepared(self, study: Study, fleet: list[Vehicle], progress: Progress) -> Driving:
        """Returns this rule with whatever it must work out once for a study."""
        return self

    def possible(self, traffic: Traffic, progress: Progress) -> Flags:
        """Returns an array (kinds, routes) that says what is covered with every site open. The rest is warned of."""
        study = traffic.study
        if (stopless := ~traffic.short & (np.diff(study.routes.offsets) == 0)).any():
            progress.warn(
                "{trips} cannot be covered by any choice of sites: they pass none.",
                "Set or raise MAX_DETOUR. You can also add CANDIDATES, or set SITE_SPACING to offer sites along links.",
                trips=study.describe_routes(stopless),
            )
        return np.array([_with_every_site(study, rule, progress) for rule in traffic.rules])

    def refusal(self, traffic: Traffic) -> SitingError:
        """Returns the error that says why no trip at all can be covered."""
        study = traffic.study
        needed = (traffic.weight > 0) & (np.diff(study.routes.offsets) > 0)
        if not needed.any():
            return SitingError(
                "No trip can be covered: no site lies on any route, or within MAX_DETOUR of one.",
                "Set or raise MAX_DETOUR. You can also add CANDIDATES, or set SITE_SPACING to offer sites along links.",
            )
        if traffic.rule.spare and traffic.rule.covers(study.routes)[needed].any():
            return SitingError(
                "No trip can be covered with a spare: each depends on one site, even with all of them open.",
                "Add CANDIDATES, set SITE_SPACING to offer sites along the links, or untick SPARE.",
            )
        return SitingError(
            "No trip can be covered with a range of {range}: the shortest link is {shortest}, a typical one "
            "{typical}, and the easiest trip needs a range of {needed} with every site open.",
            "Check RANGE and UNIT. You can also add CANDIDATES, or set SITE_SPACING to offer sites along links.",
            range=study.unit.show(traffic.rule.range),
            shortest=study.unit.show(study.graph.link_length.min()),
            typical=study.unit.show(float(np.median(study.graph.link_length))),
            needed=study.unit.show(traffic.rule.longest_legs(study.routes)[needed].min()),
        )

    def trips(self, traffic: Traffic) -> Trips:
        """Returns the trips as a search takes them."""
        study = traffic.study
        routes = traffic.as_judged(study.routes)
        trips = Trips(routes, traffic.weights, traffic.rules, study.sites.existing, study.site_tolerance)
        if traffic.rule.spare:
            check_spare(trips.size)
        return trips

    def moves(self, traffic: Traffic) -> Neighbourhood[Any]:
        """Returns what each change of stations is worth, among all sites."""
        return WindowMoves(fleet_windows(self.trips(traffic).routes, traffic.weights, traffic.rules))

    def swaps(self, traffic: Traffic, is_open: Flags, stations: Ints, progress: Progress) -> Swaps:
        """Yields what is lost if each of these stations closes, and if it moves to each site."""
        return swaps_of(self.trips(traffic), is_open, stations, progress)

    def replay(self, traffic: Traffic, is_open: Flags) -> Replay:
        return Replay(traffic, is_open)


FIXED_ROUTES = Driving()


class WithDetours(Driving):
    """The rule by which drivers leave their route for a stop, and the return takes its own route."""

    def __init__(self, detours: Detours) -> None:
        self.detours = self._detours = detours

    def replay(self, traffic: Traffic, is_open: Flags) -> Replay:
        return DetourReplay(traffic, is_open, self._detours)


def _with_every_site(study: Study, rule: RangeRule, progress: Progress) -> Flags:
    """Returns the routes that are covered with every site open, and warns of the others."""
    routes, unit, legs = study.routes, study.unit, np.zeros(len(study.routes))
    for first, last in blocks(routes.offsets):
        progress.check()
        legs[first:last] = rule.longest_legs(routes.block(first, last))
    coverable = rule.fits(
        routes, legs - (0.0 if study.site_tolerance is None else 2 * study.site_tolerance.max(initial=0))
    )
    hopeless = ~rule.is_short(routes) & ~coverable & (np.diff(routes.offsets) > 0)
    if hopeless.any():
        progress.warn(
            "{trips} cannot be covered by any choice of sites: with every site open, the hardest of them needs a range "
            "of {stretch}{twice}, and the range is {range}.",
            "Set SITE_SPACING to offer sites along the links, or add CANDIDATES.",
            trips=study.describe_routes(hopeless),
            stretch=unit.show(legs[hopeless].max()),
            twice=tr(" (a round trip drives to each end and back on one charge)") if rule.first_factor > 1 else "",
            range=unit.show(rule.range),
        )
    if not rule.spare:
        return coverable
    safe = coverable & survives(study.by_station(routes), rule)
    if (coverable & ~safe).any():
        progress.warn(
            "{trips} can be covered, but by no choice of sites with a spare.",
            "Set SITE_SPACING to offer sites along the links, or add CANDIDATES.",
            trips=study.describe_routes(coverable & ~safe),
        )
    return safe
