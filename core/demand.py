"""A study's trips under a range rule: which count, which can be covered, and what each is worth."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .choice.driven import LegPaths
from .choice.model import RouteChoice
from .choice.tables import route_choice
from .messages import SitingError, tr
from .progress import Progress
from .ragged import Flags, Floats, blocks
from .study import Study, describe_trips
from .trips.routes import Routes
from .trips.rule import RangeRule

LONGEST_RANGE = 5_000_000.0  # metres; beyond any road vehicle


@dataclass(frozen=True)
class Demand:
    """Per route: whether it is `short`, whether some choice of sites makes it `coverable`, and its `weight`.

    Weight is volume, or volume times length, and 0 for a short trip. With a `choice`, drivers are not held to the
    routes.
    """

    study: Study
    rule: RangeRule
    short: Flags
    coverable: Flags
    weight: Floats
    choice: RouteChoice | None = None

    @property
    def total_weight(self) -> float:
        return float(self.weight.sum())

    @property
    def reachable_weight(self) -> float:
        return float(self.weight[self.coverable].sum())

    @cached_property
    def link_volume(self) -> Floats:
        """Per link: the volume that needs stations."""
        return self.study.link_volume(~self.short)

    @cached_property
    def leg_paths(self) -> LegPaths:
        return LegPaths(self.study)

    def covers(self, is_open: Flags, stops: Routes | None = None) -> Flags:
        """Per route. `stops` are the routes at these stations, if they are at hand."""
        if self.choice is not None:
            return self.choice.covers(is_open) & ~self.short
        return self.rule.covers(self.study.routes.at(is_open) if stops is None else stops.at(is_open))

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
    study: Study, rule: RangeRule, by_distance: bool, progress: Progress, judge_sites: bool = True
) -> Demand:
    """Without `judge_sites` no choice of sites was given, so no trip is called uncoverable."""
    routes, unit = study.routes, study.unit
    legs = np.zeros(len(routes))
    for first, last in blocks(routes.offsets):
        progress.check()
        legs[first:last] = rule.longest_legs(routes.block(first, last))
    short, coverable = rule.is_short(routes.length), rule.fits(routes, legs)
    weight = np.where(short, 0.0, study.route_volume * (routes.length if by_distance else 1.0))
    if rule.range * unit.metres > LONGEST_RANGE and rule.range > 2 * routes.length.max():
        progress.warn(
            "The range of {range} is far beyond the longest trip, {longest}.",
            "Check that RANGE is in the chosen UNIT and not in metres.",
            range=unit.show(rule.range),
            longest=unit.show(routes.length.max()),
        )
    choice = None
    if study.detours is not None and study.detours.extra_percent is not None:
        progress.step(tr("Finding the legs between all sites"), 30)
        choice = route_choice(study, rule, study.detours.extra_percent, progress)
    if not judge_sites:
        if rule.range < study.graph.link_length.min():
            progress.warn(
                "The range of {range} is less than the shortest link, {shortest}.",
                "Check RANGE and UNIT.",
                range=unit.show(rule.range),
                shortest=unit.show(study.graph.link_length.min()),
            )
        return Demand(study, rule, short, ~short, weight, choice)
    if choice is not None:
        coverable = choice.covers_with_all() & ~short
        if (~short & ~coverable).any():
            progress.warn(
                "{trips} cannot be covered by any choice of sites, on any route that EXTRA_PERCENT allows.",
                "Set SITE_SPACING to offer sites along the links, add candidates, or raise EXTRA_PERCENT.",
                trips=describe_trips(study.per_flow(~short & ~coverable, 0) > 0, study.volume),
            )
        return Demand(study, rule, short, coverable, weight, choice)
    stopless = ~short & (np.diff(routes.offsets) == 0)
    if stopless.any():
        progress.warn(
            "{trips} cannot be covered by any choice of sites: they pass none.",
            "Set SITE_SPACING to offer sites along the links, add candidates, or set or raise MAX_DETOUR.",
            trips=describe_trips(study.per_flow(stopless, 0) > 0, study.volume),
        )
    hopeless = ~short & ~coverable & ~stopless
    if hopeless.any():
        progress.warn(
            "{trips} cannot be covered by any choice of sites: with every site open, the hardest of them needs a range "
            "of {stretch}{twice}, and the range is {range}.",
            "Set SITE_SPACING to offer sites along the links, or add candidates.",
            trips=describe_trips(study.per_flow(hopeless, 0) > 0, study.volume),
            stretch=unit.show(legs[hopeless].max()),
            twice=tr(" (a round trip drives to each end and back on one charge)") if rule.round_trip else "",
            range=unit.show(rule.range),
        )
    return Demand(study, rule, short, coverable, weight)
