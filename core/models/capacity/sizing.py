"""The capacitated problem as a search sees it: which stations to build, of which kind and size.

A station's load is its energy times the pace of its kind, plus a fixed amount for each stop. The papers' models are
the special case with one kind, no load per stop, a capacity of 1 per pole, and a cost of 1 per pole.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...base.ragged import Flags, Floats, Ints, blocks, reduce_rows
from ...trips.routes import Routes
from ...trips.rule import SLACK, RangeRule


@dataclass(frozen=True)
class PoleLayout:
    """The poles that a plan has at each site, and their `kind`."""

    poles: Ints
    kind: Ints


@dataclass(frozen=True)
class PoleCatalogue:
    """The kinds and numbers of poles that may be built, with their costs. n poles carry a load of `capacity[n]`, which
    is linear or convex. Per kind: its `relative_charge_time` (1 for the slowest) and `pole_cost`. Per site: the `fixed`
    cost of opening it. (kinds, sites): the `most` poles.
    """

    capacity: Floats
    relative_charge_time: Floats
    pole_cost: Floats
    fixed: Floats
    most: Ints

    @classmethod
    def counting_poles(cls, most: Ints) -> PoleCatalogue:
        return cls(np.arange(most.max(initial=0) + 2.0), np.ones(1), np.ones(1), np.zeros(len(most)), most[None])

    @cached_property
    def is_linear(self) -> bool:
        return len(self.relative_charge_time) == 1 and bool((np.diff(self.capacity) == 1).all())

    def poles_for(self, load: Floats) -> Ints:
        """Returns the fewest poles that carry each load. However small a load is, it needs one."""
        return np.maximum(np.searchsorted(self.capacity, load * (1 - 1e-9) - 1e-7), load > 0)

    @cached_property
    def step(self) -> float:
        """Returns what every plan's cost is a multiple of; 0 if there is no such thing."""
        costs = np.append(self.pole_cost, self.fixed)
        return float(np.gcd.reduce(costs.astype(np.int64))) if np.array_equal(costs, np.round(costs)) else 0.0


@dataclass(frozen=True)
class Sizing:
    """A problem of placing and sizing stations.

    Per route: its `weight`; its `load_per_km`, the load of the whole flow per unit of a leg's length on the slowest
    poles; and its `load_per_stop`, that per stop.

    Per site: the poles already `built`. With `split`, vehicles may pass a station without stopping; they always may
    where the routes are circles.
    """

    routes: Routes
    weight: Floats
    load_per_km: Floats
    load_per_stop: Floats
    rule: RangeRule
    built: Ints
    catalogue: PoleCatalogue
    split: bool

    @cached_property
    def most(self) -> Ints:
        return np.asarray(self.catalogue.most.max(axis=0))

    @cached_property
    def least_load(self) -> Floats:
        """Returns the least load of each route on the slowest poles, wherever it stops.

        Its legs add up to the round trip, and none exceeds the range.
        """
        driven = self.rule.driven(self.routes)
        longest = self.rule.longest_leg - (0 if self.routes.detour is None else self.routes.detour.min(initial=0))
        return driven * self.load_per_km + np.ceil(driven / longest) * self.load_per_stop

    @cached_property
    def stretch(self) -> Floats:
        """Returns, for each kind, the most load on the slowest poles that one unit of its capacity can stand for."""
        per_stop = self.rule.longest_leg * self.load_per_km
        halting = float((self.load_per_stop / np.maximum(per_stop, 1e-300)).min()) if len(per_stop) else 0.0
        return (1 + halting) / (self.catalogue.relative_charge_time + halting)

    @cached_property
    def unchanged(self) -> PoleLayout:
        """Returns what is there, with the kind at each site that can carry most."""
        return PoleLayout(
            self.built, (self.catalogue.capacity[self.catalogue.most] * self.stretch[:, None]).argmax(axis=0)
        )

    @property
    def full_size(self) -> PoleLayout:
        return replace(self.unchanged, poles=self.most_of(self.unchanged.kind))

    def most_of(self, kind: Ints) -> Ints:
        return self.catalogue.most[kind, np.arange(len(kind))]

    def take(self, rows: Ints) -> Sizing:
        values = {name: getattr(self, name)[rows] for name in ("weight", "load_per_km", "load_per_stop")}
        return replace(self, routes=self.routes.take(rows), **values)

    def at(self, sites: Flags) -> Sizing:
        """Returns the same problem with only these sites and the built ones to choose from."""
        sites = sites | (self.built > 0)
        return replace(
            self, routes=self.routes.at(sites), catalogue=replace(self.catalogue, most=self.catalogue.most * sites)
        )

    def tightened(self) -> Sizing:
        """Returns the same problem with each flow cut to the most that any plan could serve of it, which tightens every
        bound.

        Where vehicles stop at every station, no plan spreads a flow's load more thinly than opening all its sites.
        """
        if self.split:
            return self
        heaviest, room = [], self.catalogue.capacity[self.most]
        for first, last in blocks(self.routes.offsets):
            part = self.routes.block(first, last)
            drawn = reduce_rows(np.maximum, np.add(*self.rule.legs(part)), part.offsets, 0)
            heaviest.append(drawn / reduce_rows(np.maximum, room[part.site], part.offsets, 1))
        share = 1 / np.maximum(self.load_per_km * np.concatenate(heaviest), 1)
        return replace(self, weight=self.weight * share, load_per_km=self.load_per_km * share)

    def costs(self, layout: PoleLayout) -> Floats:
        opened = (layout.poles > 0) & (self.built == 0)
        return self.catalogue.pole_cost[layout.kind] * (layout.poles - self.built) + self.catalogue.fixed * opened

    def cost(self, layout: PoleLayout) -> float:
        return float(self.costs(layout).sum())

    def rounded_up(self, bound: float) -> float:
        """Returns a lower bound on a cost, raised to the next cost that a plan can have."""
        step = self.catalogue.step
        return max(float(np.ceil(bound / step - 1e-6) * step if step else bound), 0.0)


def charging_share(round_trip: Floats, vehicle_range: float) -> Floats:
    """Returns the paper's e: a round trip that fits n times into the range charges on one trip in n."""
    return 1 / np.maximum(1, np.floor(vehicle_range * (1 + SLACK) / np.maximum(round_trip, 1e-300)))
