"""A plan and its figures. Every figure comes from replaying the trips, never from a solver."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base.messages import percent
from ..base.ragged import Flags, Floats, Ints, totals_by
from ..capacity.queues import Queues
from ..choice.driven import Driven
from ..choice.moves import ChoiceMoves
from ..coverage.moves import Moves
from ..coverage.windows import fleet_windows
from ..trips.routes import Routes
from ..trips.rule import RangeRule
from .demand import Demand

STATES = ("covered", "partly", "uncovered", "uncoverable", "short", "unrouted")


@dataclass(frozen=True)
class Verdict:
    """What a plan achieves, a `bound` on what any plan could, and the `allowed` gap in percent."""

    objective: float
    bound: float
    allowed: float

    @property
    def gap_percent(self) -> float:
        gap = abs(self.bound - self.objective)
        if self.objective <= 0:
            return 100.0 if gap > 0 else 0.0
        return percent(gap, self.objective)

    @property
    def status(self) -> str:
        return "optimal" if self.gap_percent <= self.allowed + 1e-6 else "feasible"


@dataclass(frozen=True)
class Loads:
    """A plan under capacity. Per site: `poles`, of which `new_poles`, and its `energy`, `volume` and `at_stake`.

    `share` is what is served of each route.
    """

    pole_capacity: float
    poles: Ints
    new_poles: Ints
    energy: Floats
    volume: Floats
    at_stake: Floats
    share: Floats

    @property
    def usage_percent(self) -> Floats:
        return 100 * self.energy / (self.pole_capacity * np.maximum(self.poles, 1))


@dataclass(frozen=True)
class Plan:
    """Per site: whether it `is_open`, whether it `is_new`, and its `cost` where the model has costs."""

    demand: Demand
    is_open: Flags
    is_new: Flags
    cost: Floats | None = None
    loads: Loads | None = None
    queues: Queues | None = None

    @classmethod
    def building(cls, demand: Demand, new_sites: Ints, cost: Floats | None = None) -> Plan:
        """The existing stations and these new ones."""
        existing = demand.study.sites.existing
        is_open = existing.copy()
        is_open[new_sites] = True
        return cls(demand, is_open, is_open & ~existing, cost)

    @cached_property
    def stops(self) -> Routes:
        return self.demand.study.routes.at(self.is_open)

    @cached_property
    def covers(self) -> Flags:
        """(kinds, routes), capacity aside."""
        return self.demand.covers(self.is_open, self.stops)

    @cached_property
    def share(self) -> Floats:
        """Per route: the covered share of the volume that needs stations."""
        if self.loads:
            return self.loads.share
        return np.asarray((self.demand.parts * self.covers).sum(axis=0) / np.maximum(self.demand.needing, 1e-300))

    def worst_off(self, routes: Ints) -> list[tuple[RangeRule, Ints]]:
        """Each rule, with the positions in `routes` at which its longest leg takes the largest share of its range."""
        rules, kind = self.demand.rules, np.zeros(len(routes), dtype=np.int64)
        if len(rules) > 1:
            stops = self.stops.take(routes)
            strain = np.array([rule.longest_legs(stops) / rule.range for rule in rules])
            failing = (self.demand.needs & ~self.covers)[:, routes]
            kind = np.lexsort((-strain, ~failing, ~self.demand.needs[:, routes]), axis=0)[0]
        return [(rule, np.flatnonzero(kind == number)) for number, rule in enumerate(rules)]

    def longest_legs(self, routes: Ints) -> Floats:
        """Of the kind that is worst off."""
        legs = np.zeros(len(routes))
        for rule, its in self.worst_off(routes):
            legs[its] = rule.longest_legs(self.stops.take(routes[its]))
        return legs

    @cached_property
    def driven(self) -> Driven | None:
        """Where drivers choose their route: the ones that they take."""
        demand = self.demand
        if demand.choice is None:
            return None
        covered, round_trip = np.flatnonzero(self.share), demand.rule.round_trip
        return Driven.by(demand.study, demand.choice, round_trip, self.is_open, covered, demand.leg_paths)

    @property
    def route_covered(self) -> Floats:
        return self.demand.study.route_volume * self.demand.needing * self.share

    @property
    def covered_weight(self) -> float:
        return float(self.demand.weight @ self.share)

    @property
    def covered_volume(self) -> float:
        return float(self.route_covered.sum())

    @property
    def total_volume(self) -> float:
        return float((self.demand.study.route_volume * self.demand.needing).sum())

    @property
    def covered_percent(self) -> float:
        return percent(self.covered_volume, self.total_volume)

    @property
    def short_volume(self) -> float:
        return float(
            sum(
                kind.share * self.demand.study.route_volume[~needs].sum()
                for kind, needs in zip(self.demand.fleet, self.demand.needs)
            )
        )

    @property
    def unrouted_volume(self) -> float:
        return float(self.demand.study.volume[~self.demand.study.routed].sum())

    @property
    def station_count(self) -> int:
        return int(self.is_new.sum())

    @property
    def pole_count(self) -> int:
        sizes = self.queues or self.loads
        return int(sizes.new_poles.sum()) if sizes else 0

    @property
    def spent(self) -> Floats:
        """Per site. An existing station costs only the poles that a least-cost plan adds to it."""
        cost = np.zeros(len(self.is_open)) if self.cost is None else self.cost
        return cost * (self.is_open if self.loads and self.queues else self.is_new)

    @property
    def total_cost(self) -> float:
        return float(self.spent.sum())

    def flow_states(self) -> Ints:
        """For each flow, its position in STATES."""
        tests = [self.demand.short, self.share >= 1, self.share > 0, self.demand.coverable]
        states = [STATES.index(state) for state in ("short", "covered", "partly", "uncovered")]
        of_routes = np.select(tests, states, STATES.index("uncoverable"))
        return self.demand.study.per_flow(of_routes, STATES.index("unrouted")).astype(int)

    def most_missed(self, count: int) -> tuple[Ints, Floats]:
        """The flows with the most volume that is not covered, and that volume."""
        missed = self.demand.study.volume * self.demand.study.per_flow((1 - self.share) * self.demand.needing, 0)
        flows = np.flatnonzero(missed > 0)
        flows = flows[np.argsort(-missed[flows], kind="stable")[:count]]
        return flows, missed[flows]

    def link_volumes(self) -> tuple[Floats, Floats]:
        """Per link: the volume that needs stations, and the part of it that is covered."""
        covered = self.link_volume(self.share)
        if self.driven is None:
            return self.demand.link_volume, covered
        return covered + self.demand.study.link_volume(~self.demand.short & (self.share == 0)), covered

    def link_volume(self, share: Floats) -> Floats:
        """Per link: this share of what needs stations on each covered route, as it is driven."""
        if self.driven is not None:
            return self.driven.link_volume(share)
        return self.demand.study.link_volume(share * self.demand.needing)

    def station_volume(self) -> Floats:
        """Per site: the covered volume that can stop there."""
        if self.driven is not None:
            return self.driven.station_volume()
        return self.loads.volume if self.loads else self.stops.site_totals(self.route_covered)

    def at_stake(self) -> Floats:
        """Per site: the volume lost if it alone closed."""
        return (
            self.loads.at_stake if self.loads else self.out_of_range(self.demand.study.route_volume * (self.share > 0))
        )

    def out_of_range(self, volume: Floats) -> Floats:
        """Per site: how much of this volume per route could no longer be driven if that site alone closed."""
        if self.demand.choice is not None:
            stations, routes = np.flatnonzero(self.is_open), np.flatnonzero(volume)
            chosen = ChoiceMoves(self.demand.choice.among(stations).take(routes), volume[routes])
            return totals_by(stations, chosen.losses(chosen.gaps(stations >= 0)), len(self.is_open))
        moves = Moves(fleet_windows(self.stops, volume * self.demand.parts, self.demand.rules, exact_moves=True))
        return moves.losses(moves.gaps(self.is_open))
