"""A study's trips under a range rule: which count, which can be covered, and what each is worth."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .messages import SitingError
from .progress import Progress
from .ragged import Flags, Floats, blocks
from .study import Study, describe_trips
from .trips.rule import RangeRule

LONGEST_RANGE = 5_000_000.0  # metres; beyond any road vehicle


@dataclass(frozen=True)
class Demand:
    """Per route: whether it is `short`, whether some choice of sites makes it `coverable`, and its `weight`.

    Weight is volume, or volume times length, and 0 for a short trip.
    """

    study: Study
    rule: RangeRule
    short: Flags
    coverable: Flags
    weight: Floats

    @property
    def total_weight(self) -> float:
        return float(self.weight.sum())

    @property
    def reachable_weight(self) -> float:
        return float(self.weight[self.coverable].sum())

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
        if self.reachable_weight <= 0:
            raise SitingError(
                "No trip can be covered with a range of {range}: the shortest link is {shortest}, a typical one "
                "{typical}, and the easiest trip needs a range of {needed} with every site open.",
                "Check RANGE and UNIT, add candidates, or set SITE_SPACING to offer sites along the links.",
                range=study.unit.show(self.rule.range),
                shortest=study.unit.show(study.graph.link_length.min()),
                typical=study.unit.show(float(np.median(study.graph.link_length))),
                needed=study.unit.show(self.rule.longest_legs(study.routes)[self.weight > 0].min()),
            )


def assess_demand(study: Study, rule: RangeRule, by_distance: bool, progress: Progress) -> Demand:
    routes, unit = study.routes, study.unit
    coverable, legs = np.zeros(len(routes), dtype=bool), np.zeros(len(routes))
    for first, last in blocks(routes.offsets):
        progress.check()
        block = routes.block(first, last)
        coverable[first:last], legs[first:last] = rule.covers(block), rule.longest_legs(block)
    short = rule.is_short(routes.length)
    weight = np.where(short, 0.0, study.route_volume * (routes.length if by_distance else 1.0))
    if rule.range * unit.metres > LONGEST_RANGE and rule.range > 2 * routes.length.max():
        progress.warn(
            "The range of {range} is far beyond the longest trip, {longest}.",
            "Check that RANGE is in the chosen UNIT and not in metres.",
            range=unit.show(rule.range),
            longest=unit.show(routes.length.max()),
        )
    hopeless = ~short & ~coverable
    if hopeless.any():
        progress.warn(
            "{trips} cannot be covered by any choice of sites: the longest stretch without a site is {stretch}, "
            "and the range is {range}.",
            "Set SITE_SPACING to offer sites along the links, or add candidates.",
            trips=describe_trips(study.per_flow(hopeless, 0) > 0, study.volume),
            stretch=unit.show(legs[hopeless].max()),
            range=unit.show(rule.range),
        )
    return Demand(study, rule, short, coverable, weight)
