"""A bound for the capacitated models by Lagrangian relaxation (Held and Karp 1971; Fisher 1981).

With a multiplier on each site's capacity, a toll for stopping at a site (it must be open) and a fine for passing one
(it must be closed), each trip simply takes its cheapest chain of legs and each site decides for itself. Any multipliers
give a true bound. Adjusting them by momentum subgradient steps comes within a fraction of a percent of the full linear
program, at a small part of its cost. The work grows with the legs, so it is for a few hundred sites.

Two more kinds of multiplier make that program tighter where routes are circles:

- A circle passes a site twice, so half a station would do for it. A fee on each of its windows (one must hold a whole
  station) rules that out.
- Where large stations are cheaper per unit of capacity, a fraction of one would stand in for a small one. A premium on
  the load of each visit, which a station earns only as far as it has room, makes it pay for its own size (variable
  splitting; Guignard and Kim 1987).
"""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass

import numpy as np

from ...base.ragged import Flags, Floats, flags_at, owners, totals_by
from ...solving.context import SearchContext
from ...windows.building import windows_of
from .knapsack import Knapsack, Premiums, energy_knapsack, energy_price, knapsack_of
from .legs import Chains, leg_counts, legs_of
from .sizing import Sizing

FIRST_STEP, LAST_STEP = 0.3, 0.003
MOMENTUM = 0.85
POLE_STEP = 1.5
MOST_LEGS, QUICK_LEGS = 4_000_000, 300_000
MOST_REWARDING = 5_000  # trips
MOST_SIZES = 64  # of a station, for premiums


def _first(legs: Floats, merit: Floats, most_legs: int) -> Flags:
    order = np.argsort(-merit, kind="stable")
    return flags_at(order[: np.searchsorted(np.cumsum(legs[order]), most_legs)], len(legs))


def rewarding_trips(sizing: Sizing, price: float) -> tuple[Flags, float] | None:
    """Returns the trips with most weight per load, as many as are quickly priced, and the best such ratio among the
    others.

    None if one of the others would still be worth serving at a fraction of this `price` for load.
    """
    ratio = sizing.weight / sizing.least_load
    near, legs = np.argsort(-ratio)[:MOST_REWARDING], np.full(len(ratio), float(QUICK_LEGS))
    legs[near] = leg_counts(sizing.routes.take(near), sizing.rule)
    priced = _first(legs, ratio, QUICK_LEGS) & (ratio >= price / 3)
    floor = float(ratio[~priced].max(initial=0))
    return (priced, floor) if priced.any() and floor < price / 2 else None


class _Multipliers:
    """Lagrange multipliers that move by subgradient steps.

    Each rises by its `stride` for a unit by which its constraint is broken, and stays above the `floor`.

    The excess is limited only after it is averaged: the rare spike of a heavy flow must count in full.
    """

    def __init__(self, stride: Floats, start: Floats | float = 0.0, floor: float = 0.0) -> None:
        self.value, self._drift = np.maximum(start + 0 * stride, floor), 0 * stride
        self._stride, self._floor = stride, floor

    def move(self, step: float, excess: Floats) -> None:
        self._drift = MOMENTUM * self._drift + (1 - MOMENTUM) * excess
        self.value = np.maximum(self.value + step * self._stride * self._drift.clip(-1, 1), self._floor)


@dataclass(frozen=True)
class LagrangianNode:
    """A `sizing` problem, perhaps with narrower limits on its poles, and the `proof` of its bound.

    Per site: how often it was `opened` in the last steps, its mean `capacity` then, and its `rent` and `price` for
    those.
    """

    sizing: Sizing
    multipliers: list[_Multipliers]
    proof: Knapsack
    opened: Floats
    capacity: Floats
    rent: Floats
    price: Floats


class Lagrangian:
    """The Lagrangian relaxation of a sizing problem.

    Only the `priced` trips take chains; by default those with most weight per leg, as many as can be. Capacity costs at
    least `floor` everywhere, and the others earn whatever that leaves, so the bound stays true.
    """

    def __init__(self, sizing: Sizing, priced: Flags | None = None, floor: float = 0.0) -> None:
        if priced is None:
            legs = np.maximum(leg_counts(sizing.routes, sizing.rule), 1)
            priced = _first(legs, sizing.weight / legs, MOST_LEGS)
        self._unpriced = float(np.maximum(sizing.weight - floor * sizing.least_load, 0)[~priced].sum())
        self._all, self._floor, sizing = sizing, floor, sizing if priced.all() else sizing.take(np.flatnonzero(priced))
        self.sizing, routes = sizing, sizing.routes
        self._chains = Chains(routes, legs_of(routes, sizing.rule, (sizing.built > 0) & (not sizing.split)))
        self._site, self._route = routes.site.astype(np.int64), routes.route_of_visit.astype(np.int64)
        self._load_per_km, self._load_per_stop = sizing.load_per_km[self._route], sizing.load_per_stop[self._route]
        self._stride = (sizing.weight / np.sqrt(np.diff(routes.offsets)))[self._route]
        is_circle, numbers = routes.lap is not None, 1.0 + np.arange(len(routes))
        windows = windows_of(routes, numbers * is_circle, sizing.rule, sizing.built > 0, exact_moves=is_circle)
        self._holds = windows.matrix(np.arange(len(windows.first)))
        self._trip = (windows.weight.round().astype(np.int64) - 1)[owners(windows.window_offsets)]
        self._most_load = None
        if is_circle and not sizing.catalogue.is_linear and sizing.most.max() <= MOST_SIZES:
            self._most_load = self._chains.most_drawn(len(self._site)) * self._load_per_km + self._load_per_stop + 1e-12

    def _scale(self, budget: float) -> float:
        """Returns the typical size of the multipliers on capacity."""
        ratio = self.sizing.weight / self.sizing.least_load
        order = np.argsort(-ratio)
        filled = np.cumsum(self.sizing.least_load[order])
        return max(energy_price(self.sizing, budget), float(ratio[order[np.searchsorted(filled, 0.8 * filled[-1])]]))

    def start(self, budget: float) -> LagrangianNode:
        """Returns the whole problem, with first guesses at its multipliers."""
        site, trip, size, worth = self._site, self._trip, len(self._all.most), self._scale(budget)
        multipliers = [
            _Multipliers(np.full(size, POLE_STEP * worth), 0.7 * worth * flags_at(site, size), self._floor),
            _Multipliers(self._stride),
            _Multipliers(self._stride),
            _Multipliers(self.sizing.weight[trip] / np.sqrt(np.bincount(trip)[trip])),
            _Multipliers(self._stride if self._most_load is None else self._stride / self._most_load),
        ]
        return LagrangianNode(self._all, multipliers, energy_knapsack(self._all, budget), *np.zeros((4, size)))

    def run(
        self,
        context: SearchContext,
        budget: float,
        steps: int,
        start: LagrangianNode | None = None,
        step: float = FIRST_STEP,
    ) -> LagrangianNode:
        """Returns the best proof found for this budget. Short of time, the steps shrink faster."""
        node = start or self.start(budget)
        if not len(self.sizing.routes):
            return node
        sizing, site, size, most_load = node.sizing, self._site, len(node.opened), self._most_load
        low, high = (
            sizing.catalogue.capacity[layout.poles] * sizing.stretch[layout.kind]
            for layout in (sizing.unchanged, self._all.full_size)
        )
        pole, toll, fine, fee, premium = multipliers = [copy(multiplier) for multiplier in node.multipliers]
        toll.value = np.where(sizing.most[site] > 0, toll.value, self.sizing.weight[self._route] + fine.value)
        best, least, held = node.proof, node.proof.bound(budget), self._holds.T.tocsr()
        means, seconds, done = np.zeros((2, size)), max(context.seconds_left, 1e-9), 0.0
        for turn in range(1, steps + 1):
            profit, stops, load = self._trips(pole.value.take(site) + premium.value, toll.value, fine.value, fee.value)
            earned = self._unpriced + float(profit[profit > 0].sum() + fine.value.sum())
            rent = totals_by(site, toll.value - fine.value, size) + held @ fee.value
            premiums = None if most_load is None else Premiums(site, most_load, premium.value, size)
            knapsack = knapsack_of(sizing, earned, pole.value, rent, premiums)
            bought = knapsack.bought(budget)
            if (bound := knapsack.base + float((bought * knapsack.worth).sum())) < least:
                best, least = knapsack, bound
            capacity = low + (bought * knapsack.capacity).sum(axis=0)
            is_open = (low > 0) + (bought * knapsack.open).sum(axis=0)
            before, done = done, max(turn / steps, context.hurry(seconds))
            means += min(max(1 / turn, 8 * (done - before)), 1.0) * ((is_open, capacity) - means)
            if done >= 1:
                break
            stride, open_here, drives = step * (LAST_STEP / step) ** done, is_open.take(site), profit > 0
            pole.move(stride, (totals_by(site, load, size) - capacity) / np.maximum(high, 1e-9))
            toll.move(stride, stops - open_here)
            fee.move(stride, drives.take(self._trip) - self._holds @ is_open)
            if not sizing.split:
                fine.move(stride, drives.take(self._route) - stops + open_here - 1)
            if premiums:
                premium.move(stride, (load - premiums.taken(capacity, is_open)) / most_load)
        return LagrangianNode(sizing, multipliers, best, means[0], means[1], rent, pole.value)

    def _trips(self, price: Floats, toll: Floats, fine: Floats, fee: Floats) -> tuple[Floats, Floats, Floats]:
        """Returns what each trip would earn at these prices; and per visit of those that do, whether it is a stop, and
        its load.
        """
        cost, via = self._chains.cheapest(price * self._load_per_km, toll - fine + price * self._load_per_stop)
        charges = totals_by(self._route, fine, len(cost)) + totals_by(self._trip, fee, len(cost))
        profit = self.sizing.weight - cost - charges
        visits, lengths = self._chains.stops(via, np.flatnonzero(profit > 0))
        stops, load = np.zeros((2, len(self._site)))
        stops[visits], load[visits] = 1, lengths * self._load_per_km.take(visits) + self._load_per_stop.take(visits)
        return profit, stops, load
