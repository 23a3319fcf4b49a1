"""A study's trips for a fleet of vehicles: which count, which can be covered, and what each is worth."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base.messages import SitingError, tr
from ..base.progress import Progress
from ..base.ragged import Flags, Floats, blocks
from ..choice.driven import LegPaths
from ..choice.model import RouteChoice
from ..choice.tables import route_choice
from ..trips.routes import Routes
from ..trips.rule import RangeRule, Vehicle
from .study import Study, describe_trips

LONGEST_RANGE = 5_000_000.0  # metres; beyond any road vehicle


@dataclass(frozen=True)
class Demand:
    """For each kind of the `fleet` and each route: whether it `needs` stations, and whether some choice of sites makes
    it `possible`. A route's `worth` is its volume, or volume times length.

    With a `choice`, there is one kind, and drivers are not held to the routes.
    """

    study: Study
    fleet: list[Vehicle]
    needs: Flags
    possible: Flags
    worth: Floats
    choice: RouteChoice | None = None

    @property
    def rules(self) -> list[RangeRule]:
        return [kind.rule for kind in self.fleet]

    @property
    def rule(self) -> RangeRule:
        """That of the shortest range."""
        return min(self.rules, key=lambda rule: rule.range)

    @cached_property
    def parts(self) -> Floats:
        """(kinds, routes): the share of the route's volume, if it needs stations."""
        return np.array([[kind.share] for kind in self.fleet]) * self.needs

    @cached_property
    def needing(self) -> Floats:
        """Per route: the share of its volume that needs stations."""
        return np.asarray(self.parts.sum(axis=0))

    @cached_property
    def short(self) -> Flags:
        return np.asarray(~self.needs.any(axis=0))

    @cached_property
    def coverable(self) -> Flags:
        return np.asarray(self.possible.any(axis=0))

    @cached_property
    def weights(self) -> Floats:
        return self.parts * self.worth

    @cached_property
    def weight(self) -> Floats:
        return self.needing * self.worth

    @property
    def total_weight(self) -> float:
        return float(self.weight.sum())

    @property
    def reachable_weight(self) -> float:
        return float(self.weights[self.possible].sum())

    @cached_property
    def link_volume(self) -> Floats:
        """Per link: the volume that needs stations."""
        return self.study.link_volume(self.needing)

    @cached_property
    def leg_paths(self) -> LegPaths:
        return LegPaths(self.study)

    def covers(self, is_open: Flags, stops: Routes | None = None) -> Flags:
        """(kinds, routes). `stops` are the routes at these stations, if they are at hand."""
        if self.choice is not None:
            return self.choice.covers(is_open) & self.needs
        stops = (self.study.routes if stops is None else stops).at(is_open)
        return np.array([rule.covers(stops) for rule in self.rules])

    def require_coverable(self) -> None:
        """Stop a siting model that could only return an empty plan."""
        study = self.study
        if self.short.all():
            raise SitingError(
                "No trip needs a station: the longest is {longest} and the range is {range}.",
                "Check RANGE and UNIT; the range is not in metres.",
                longest=study.unit.show(study.routes.length.max()),
                range=study.unit.show(self.rule.range),
            )
        if self.total_weight <= 0:
            raise SitingError("Every trip that needs a station has a volume of 0.", "Check VOLUME_FIELD.")
        if self.choice is not None and self.reachable_weight <= 0:
            raise SitingError(
                "No trip can be covered with a range of {range}, on any route that EXTRA_PERCENT allows.",
                "Check RANGE and UNIT, raise EXTRA_PERCENT, add candidates, or set SITE_SPACING.",
                range=study.unit.show(self.rule.range),
            )
        if self.reachable_weight > 0:
            return
        needed = (self.weight > 0) & (np.diff(study.routes.offsets) > 0)
        if not needed.any():
            raise SitingError(
                "No trip can be covered: no site lies on any route, or within MAX_DETOUR of one.",
                "Set or raise MAX_DETOUR, add candidates, or set SITE_SPACING to offer sites along the links.",
            )
        raise SitingError(
            "No trip can be covered with a range of {range}: the shortest link is {shortest}, a typical one "
            "{typical}, and the easiest trip needs a range of {needed} with every site open.",
            "Check RANGE and UNIT, add candidates, or set SITE_SPACING to offer sites along the links.",
            range=study.unit.show(self.rule.range),
            shortest=study.unit.show(study.graph.link_length.min()),
            typical=study.unit.show(float(np.median(study.graph.link_length))),
            needed=study.unit.show(self.rule.longest_legs(study.routes)[needed].min()),
        )


def assess_demand(
    study: Study, fleet: list[Vehicle], by_distance: bool, progress: Progress, judge_sites: bool = True
) -> Demand:
    """Without `judge_sites` no choice of sites was given, so no trip is called uncoverable."""
    routes, choice = study.routes, None
    for kind in fleet:
        _question_the_range(study, kind.rule, judge_sites, progress)
    if study.detours is not None and study.detours.extra_percent is not None:
        progress.step(tr("Finding the legs between all sites"), 30)
        choice = route_choice(study, fleet[0].rule, study.detours.extra_percent, progress)
    needs = possible = np.array([~kind.rule.is_short(routes) for kind in fleet])
    if judge_sites and choice is not None:
        possible = choice.covers_with_all() & needs
        if (needs & ~possible).any():
            progress.warn(
                "{trips} cannot be covered by any choice of sites, on any route that EXTRA_PERCENT allows.",
                "Set SITE_SPACING to offer sites along the links, add candidates, or raise EXTRA_PERCENT.",
                trips=_trips_on(study, (needs & ~possible)[0]),
            )
    elif judge_sites:
        stopless = needs.any(axis=0) & (np.diff(routes.offsets) == 0)
        if stopless.any():
            progress.warn(
                "{trips} cannot be covered by any choice of sites: they pass none.",
                "Set SITE_SPACING to offer sites along the links, add candidates, or set or raise MAX_DETOUR.",
                trips=_trips_on(study, stopless),
            )
        possible = np.array([_with_every_site(study, kind.rule, progress) for kind in fleet])
    return Demand(study, fleet, needs, possible, study.route_volume * (routes.length if by_distance else 1.0), choice)


def _trips_on(study: Study, routes: Flags) -> str:
    return describe_trips(study.per_flow(routes, 0) > 0, study.volume)


def _question_the_range(study: Study, rule: RangeRule, judge_sites: bool, progress: Progress) -> None:
    routes, unit = study.routes, study.unit
    if rule.range * unit.metres > LONGEST_RANGE and rule.range > 2 * routes.length.max():
        progress.warn(
            "The range of {range} is far beyond the longest trip, {longest}.",
            "Check that RANGE is in the chosen UNIT and not in metres.",
            range=unit.show(rule.range),
            longest=unit.show(routes.length.max()),
        )
    if not judge_sites and rule.range < study.graph.link_length.min():
        progress.warn(
            "The range of {range} is less than the shortest link, {shortest}.",
            "Check RANGE and UNIT.",
            range=unit.show(rule.range),
            shortest=unit.show(study.graph.link_length.min()),
        )


def _with_every_site(study: Study, rule: RangeRule, progress: Progress) -> Flags:
    """The routes that are then covered."""
    routes, unit, legs = study.routes, study.unit, np.zeros(len(study.routes))
    for first, last in blocks(routes.offsets):
        progress.check()
        legs[first:last] = rule.longest_legs(routes.block(first, last))
    coverable = rule.fits(routes, legs)
    hopeless = ~rule.is_short(routes) & ~coverable & (np.diff(routes.offsets) > 0)
    if hopeless.any():
        progress.warn(
            "{trips} cannot be covered by any choice of sites: with every site open, the hardest of them needs a range "
            "of {stretch}{twice}, and the range is {range}.",
            "Set SITE_SPACING to offer sites along the links, or add candidates.",
            trips=_trips_on(study, hopeless),
            stretch=unit.show(legs[hopeless].max()),
            twice=tr(" (a round trip drives to each end and back on one charge)") if rule.first_factor > 1 else "",
            range=unit.show(rule.range),
        )
    return coverable
