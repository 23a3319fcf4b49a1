"""A study's trips for a fleet of vehicles: which count, and what each is worth."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base.ragged import Flags, Floats
from ..trips.routes import Routes
from ..trips.rule import RangeRule, Vehicle
from .study import Study


@dataclass(frozen=True)
class Traffic:
    """The trips of a study for a fleet.

    For each kind of the `fleet` and each route: whether it `needs` stations. A route's `worth` is its volume, or volume
    times length.
    """

    study: Study
    fleet: list[Vehicle]
    needs: Flags
    worth: Floats

    @staticmethod
    def of(study: Study, fleet: list[Vehicle], worth: Floats) -> Traffic:
        return Traffic(study, fleet, ~np.array([kind.rule.is_short(study.routes) for kind in fleet]), worth)

    def with_range_times(self, factor: float) -> Traffic:
        return Traffic.of(self.study, [kind.with_range_times(factor) for kind in self.fleet], self.worth)

    @property
    def rules(self) -> list[RangeRule]:
        return [kind.rule for kind in self.fleet]

    @property
    def rule(self) -> RangeRule:
        """Returns the rule of the kind of vehicle with the shortest range."""
        return min(self.rules, key=lambda rule: rule.range)

    def as_judged(self, routes: Routes) -> Routes:
        """Returns the routes as the range rule judges them. With a spare, the chargers of one station are one site."""
        return self.study.by_station(routes) if self.rule.spare else routes

    @cached_property
    def parts(self) -> Floats:
        """Returns an array (kinds, routes) with the share of the route's volume, if it needs stations."""
        return np.array([[kind.share] for kind in self.fleet]) * self.needs

    @cached_property
    def needing(self) -> Floats:
        """Returns, for each route, the share of its volume that needs stations."""
        return np.asarray(self.parts.sum(axis=0))

    @cached_property
    def short(self) -> Flags:
        return np.asarray(~self.needs.any(axis=0))

    @cached_property
    def volume(self) -> Floats:
        """Returns, for each route, the volume that needs stations."""
        return self.study.route_volume * self.needing

    @cached_property
    def weights(self) -> Floats:
        return self.parts * self.worth

    @cached_property
    def weight(self) -> Floats:
        return self.needing * self.worth

    @property
    def total_weight(self) -> float:
        return float(self.weight.sum())

    @cached_property
    def link_volume(self) -> Floats:
        """Returns, for each link, the volume that needs stations."""
        return self.study.link_volume(self.needing)
