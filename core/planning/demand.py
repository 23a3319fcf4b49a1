"""Traffic under a rule of driving: what some choice of sites could cover."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..base.messages import SitingError, percent
from ..base.progress import Progress
from ..base.ragged import Flags
from ..trips.rule import RangeRule, Vehicle
from .conditions import SiteConditions, no_conditions
from .driving import Driving
from .study import Study
from .traffic import Traffic

LONGEST_RANGE = 5_000_000.0  # metres; beyond any road vehicle
NEARLY = 1 - 1e-9  # sums of the same weights in another order differ in their last digits


@dataclass(frozen=True)
class Demand(Traffic):
    """Traffic under a rule of driving.

    For each kind and each route: whether some choice of sites makes it `possible`, among those that the client's
    conditions leave. Where the range is uncertain, `spread` is the same demand for a mix of ranges around this one.
    """

    possible: Flags
    driving: Driving
    given_conditions: SiteConditions | None = None
    spread: Demand | None = None

    @property
    def planned(self) -> Demand:
        """Returns the demand that the objective and any target refer to."""
        return self.spread or self

    @cached_property
    def conditions(self) -> SiteConditions:
        return self.given_conditions or no_conditions(self.study.sites.existing)

    def under(self, conditions: SiteConditions, progress: Progress) -> Demand:
        """Returns the demand under these conditions, and warns of the trips that they put out of reach."""
        spread = self.spread and self.spread.under(conditions, progress.quiet())
        if not conditions.barred.any():
            return replace(self, given_conditions=conditions, spread=spread)
        possible = self.possible
        if self.study.site_tolerance is None:  # else sites that are not in the study may still cover a trip
            possible = possible & self.driving.replay(self, ~conditions.barred).covers
        if (lost := np.asarray((self.possible & ~possible & self.needs).any(axis=0))).any():
            progress.warn(
                "{trips} could be covered, but not from the sites that the conditions leave.",
                "Exclude less, or offer more sites.",
                trips=self.study.describe_routes(lost),
            )
        return replace(self, possible=possible, given_conditions=conditions, spread=spread)

    @property
    def reachable_weight(self) -> float:
        return float(self.weights[self.possible].sum())

    def can_reach(self, coverage: float) -> bool:
        if coverage >= 100:  # however small a flow is
            return bool(self.possible[self.weights > 0].all())
        return self.total_weight * coverage / 100 * NEARLY <= self.reachable_weight

    def floored_percent(self, weight: float) -> float:
        """Returns a weight as a percentage, rounded down to two decimals so that a user who types it as the target can
        reach it.
        """
        floored = float(np.floor(100 * percent(weight, self.total_weight) / np.sqrt(NEARLY)) / 100)
        return floored if self.can_reach(100) else min(floored, 99.99)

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
        if self.reachable_weight <= 0 and self.conditions.barred.any():
            raise SitingError(
                "No trip can be covered from the sites that the conditions leave.",
                "Check EXCLUDED and the regions' limits, or offer more sites.",
            )
        if self.reachable_weight <= 0:
            raise self.driving.refusal(self)


def assess_demand(
    study: Study,
    fleet: list[Vehicle],
    driving: Driving,
    by_distance: bool,
    progress: Progress,
    judge_sites: bool,
) -> Demand:
    """Returns the demand of a study.

    Without `judge_sites` no choice of sites was given, so no trip is called uncoverable.
    """
    for kind in fleet:
        _warn_if_range_looks_wrong(study, kind.rule, judge_sites, progress)
    driving = driving.prepared(study, fleet, progress)
    traffic = Traffic.of(study, fleet, study.route_volume * (study.distance if by_distance else 1.0))
    possible = driving.possible(traffic, progress) if judge_sites else traffic.needs
    return Demand(study, fleet, traffic.needs, traffic.worth, possible, driving)


def _warn_if_range_looks_wrong(study: Study, rule: RangeRule, judge_sites: bool, progress: Progress) -> None:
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
