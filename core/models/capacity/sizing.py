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
class Layout:
    """A plan: per site, its `poles` and their `kind`."""

    poles: Ints
    kind: Ints


@dataclass(frozen=True)
class Menu:
    """n poles carry a load of `capacity[n]`, which is linear or convex. Per kind: its `pace` (1 for the slowest) and
    `pole_cost`. Per site: the `fixed` cost of opening it. (kinds, sites): the `most` poles.
    """

    capacity: Floats
    pace: Floats
    pole_cost: Floats
    fixed: Floats
    most: Ints

    @classmethod
    def counting_poles(cls, most: Ints) -> Menu:
        return cls(np.arange(most.max(initial=0) + 2.0), np.ones(1), np.ones(1), np.zeros(len(most)), most[None])

    @cached_property
    def is_linear(self) -> bool:
        return len(self.pace) == 1 and bool((np.diff(self.capacity) == 1).all())

    def poles_for(self, load: Floats) -> Ints:
        """However small a load, it needs one."""
        return np.maximum(np.searchsorted(self.capacity, load * (1 - 1e-9) - 1e-7), load > 0)

    @cached_property
    def step(self) -> float:
        """What every plan's cost is a multiple of; 0 if there is no such thing."""
        costs = np.append(self.pole_cost, self.fixed)
        return float(np.gcd.reduce(costs.astype(np.int64))) if np.array_equal(costs, np.round(costs)) else 0.0


@dataclass(frozen=True)
class Sizing:
    """Per route: its `weight`; its `draw`, the load of the whole flow per unit of a leg's length at pace 1; and its
    `halt`, that per stop.

    Per site: the poles already `built`. With `split`, vehicles may pass a station without stopping; they always may
    where the routes are circles.
    """

    routes: Routes
    weight: Floats
    draw: Floats
    halt: Floats
    rule: RangeRule
    built: Ints
    menu: Menu
    split: bool

    @cached_property
    def most(self) -> Ints:
        return np.asarray(self.menu.most.max(axis=0))

    @cached_property
    def least_load(self) -> Floats:
        """Of each route at pace 1, wherever it stops: its legs add up to the round trip, and none exceeds the range."""
        driven = self.rule.driven(self.routes)
        longest = self.rule.longest_leg - (0 if self.routes.detour is None else self.routes.detour.min(initial=0))
        return driven * self.draw + np.ceil(driven / longest) * self.halt

    @cached_property
    def stretch(self) -> Floats:
        """Per kind: the most load at pace 1 that one unit of its capacity can stand for."""
        per_stop = self.rule.longest_leg * self.draw
        halting = float((self.halt / np.maximum(per_stop, 1e-300)).min()) if len(per_stop) else 0.0
        return (1 + halting) / (self.menu.pace + halting)

    @cached_property
    def unchanged(self) -> Layout:
        """What is there, with the kind at each site that can carry most."""
        return Layout(self.built, (self.menu.capacity[self.menu.most] * self.stretch[:, None]).argmax(axis=0))

    @property
    def full_size(self) -> Layout:
        return replace(self.unchanged, poles=self.most_of(self.unchanged.kind))

    def most_of(self, kind: Ints) -> Ints:
        return self.menu.most[kind, np.arange(len(kind))]

    def take(self, rows: Ints) -> Sizing:
        own = {name: getattr(self, name)[rows] for name in ("weight", "draw", "halt")}
        return replace(self, routes=self.routes.take(rows), **own)

    def at(self, sites: Flags) -> Sizing:
        """With only these sites and the built ones to choose from."""
        sites = sites | (self.built > 0)
        return replace(self, routes=self.routes.at(sites), menu=replace(self.menu, most=self.menu.most * sites))

    def tightened(self) -> Sizing:
        """The same problem with each flow cut to the most that any plan could serve of it, which tightens every bound.

        Where vehicles stop at every station, no plan spreads a flow's load more thinly than opening all its sites.
        """
        if self.split:
            return self
        heaviest, room = [], self.menu.capacity[self.most]
        for first, last in blocks(self.routes.offsets):
            part = self.routes.block(first, last)
            drawn = reduce_rows(np.maximum, np.add(*self.rule.legs(part)), part.offsets, 0)
            heaviest.append(drawn / reduce_rows(np.maximum, room[part.site], part.offsets, 1))
        share = 1 / np.maximum(self.draw * np.concatenate(heaviest), 1)
        return replace(self, weight=self.weight * share, draw=self.draw * share)

    def costs(self, layout: Layout) -> Floats:
        opened = (layout.poles > 0) & (self.built == 0)
        return self.menu.pole_cost[layout.kind] * (layout.poles - self.built) + self.menu.fixed * opened

    def cost(self, layout: Layout) -> float:
        return float(self.costs(layout).sum())

    def rounded_up(self, bound: float) -> float:
        """A lower bound on a cost, raised to the next cost that a plan can have."""
        step = self.menu.step
        return max(float(np.ceil(bound / step - 1e-6) * step if step else bound), 0.0)


def charging_share(round_trip: Floats, vehicle_range: float) -> Floats:
    """The paper's e: a round trip that fits n times into the range charges on one trip in n."""
    return 1 / np.maximum(1, np.floor(vehicle_range * (1 + SLACK) / np.maximum(round_trip, 1e-300)))
