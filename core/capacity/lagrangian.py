"""A bound for the capacitated models by Lagrangian relaxation (Held and Karp 1971; Fisher 1981).

With a multiplier on each site's capacity, a toll for stopping at a site (it must be open) and a fine for passing one
(it must be closed), each trip simply takes its cheapest chain of legs and each site decides for itself. Any multipliers
give a true bound. Adjusting them by momentum subgradient steps comes within a fraction of a percent of the full linear
program, at a small part of its cost. The work grows with the legs, so it is for a few hundred sites.
"""

from __future__ import annotations

import numpy as np

from ..base.ragged import Flags, Floats, flags_at, totals_by
from ..solving.context import SearchContext
from .knapsack import Knapsack, energy_knapsack, energy_price, knapsack_of
from .legs import Chains, leg_counts, legs_of
from .sizing import Sizing

FIRST_STEP, LAST_STEP = 0.3, 0.003
MOMENTUM = 0.8
POLE_STEP = 0.3
MOST_LEGS, QUICK_LEGS = 4_000_000, 300_000
MOST_REWARDING = 5_000  # trips


def _first(legs: Floats, merit: Floats, most_legs: int) -> Flags:
    order = np.argsort(-merit, kind="stable")
    return flags_at(order[: np.searchsorted(np.cumsum(legs[order]), most_legs)], len(legs))


def rewarding_trips(sizing: Sizing, price: float) -> tuple[Flags, float] | None:
    """The trips with most weight per load, as many as are quickly priced, and the best such ratio among the others.

    None if one of the others would still be worth serving at a fraction of this `price` for load.
    """
    ratio = sizing.weight / sizing.least_load
    near, legs = np.argsort(-ratio)[:MOST_REWARDING], np.full(len(ratio), float(QUICK_LEGS))
    legs[near] = leg_counts(sizing.routes.take(near), sizing.rule)
    priced = _first(legs, ratio, QUICK_LEGS) & (ratio >= price / 3)
    floor = float(ratio[~priced].max(initial=0))
    return (priced, floor) if priced.any() and floor < price / 2 else None


class Lagrangian:
    """Only the `priced` trips take chains; by default those with most weight per leg, as many as can be. Capacity
    costs at least `floor` everywhere, and the others earn whatever that leaves, so the bound stays true."""

    def __init__(self, sizing: Sizing, priced: Flags | None = None, floor: float = 0.0) -> None:
        if priced is None:
            legs = np.maximum(leg_counts(sizing.routes, sizing.rule), 1)
            priced = _first(legs, sizing.weight / legs, MOST_LEGS)
        self._unpriced = float(np.maximum(sizing.weight - floor * sizing.least_load, 0)[~priced].sum())
        self._all, self._floor, sizing = sizing, floor, sizing if priced.all() else sizing.take(np.flatnonzero(priced))
        self.sizing, routes = sizing, sizing.routes
        self._chains = Chains(routes, legs_of(routes, sizing.rule, (sizing.built > 0) & (not sizing.split)))
        self._site, self._route = routes.site.astype(np.int64), routes.route_of_visit.astype(np.int64)
        self._draw, self._halt = sizing.draw[self._route], sizing.halt[self._route]
        self._stride = (sizing.weight / np.sqrt(np.diff(routes.offsets)))[self._route]

    def _scale(self, budget: float) -> float:
        """Of the multipliers on capacity."""
        ratio = self.sizing.weight / self.sizing.least_load
        order = np.argsort(-ratio)
        filled = np.cumsum(self.sizing.least_load[order])
        return max(energy_price(self.sizing, budget), float(ratio[order[np.searchsorted(filled, 0.8 * filled[-1])]]))

    def run(self, context: SearchContext, budget: float, steps: int) -> tuple[Knapsack, Floats]:
        """The best proof found for this budget, and how often each site was open near the end.

        Short of time, the steps shrink faster.
        """
        sizing, site, size, best = self._all, self._site, len(self.sizing.most), energy_knapsack(self._all, budget)
        if not len(self.sizing.routes):
            return best, np.zeros(size)
        worth, least = self._scale(budget), best.bound(budget)
        low, high = (
            sizing.menu.capacity[own.poles] * sizing.stretch[own.kind] for own in (sizing.unchanged, sizing.full_size)
        )
        pole = np.maximum(0.7 * worth * flags_at(site, size), self._floor)
        toll, fine = np.zeros(len(site)), np.zeros(len(site))
        overload, unpaid, passed = np.zeros(size), np.zeros(len(site)), np.zeros(len(site))
        opened, seconds, done = np.zeros(size), max(context.seconds_left, 1e-9), 0.0
        for step in range(1, steps + 1):
            profit, drives, stops, load = self._trips(pole, toll, fine)
            knapsack = knapsack_of(
                sizing, self._unpriced + profit + fine.sum(), pole, totals_by(site, toll - fine, size)
            )
            bought = knapsack.bought(budget)
            if (bound := knapsack.base + float((bought * knapsack.worth).sum())) < least:
                best, least = knapsack, bound
            capacity, is_open = (
                low + (bought * knapsack.capacity).sum(axis=0),
                (low > 0) + (bought * knapsack.open).sum(axis=0),
            )
            before, done = done, max(step / steps, 1 - context.seconds_left / seconds)
            opened += min(max(1 / step, 8 * (done - before)), 1.0) * (is_open - opened)
            if done >= 1:
                break
            stride, open_here = FIRST_STEP * (LAST_STEP / FIRST_STEP) ** done, is_open.take(site)
            overload += (1 - MOMENTUM) * (load - capacity - overload)
            unpaid += (1 - MOMENTUM) * (stops - open_here - unpaid)
            pressure = np.clip(overload / np.maximum(high, 1e-9), -1, 1)
            pole = np.maximum(pole + stride * POLE_STEP * worth * pressure, self._floor)
            toll = np.maximum(toll + stride * self._stride * unpaid, 0)
            if not sizing.split:
                passed += (1 - MOMENTUM) * (drives - stops + open_here - 1 - passed)
                fine = np.maximum(fine + stride * self._stride * passed, 0)
        return best, opened

    def _trips(self, pole: Floats, toll: Floats, fine: Floats) -> tuple[float, Floats, Floats, Floats]:
        """What the trips earn at these prices; per visit, whether it is driven and is a stop; per site, the load."""
        price = pole.take(self._site)
        cost, via = self._chains.cheapest(price * self._draw, toll - fine + price * self._halt)
        profit = self.sizing.weight - cost - totals_by(self._route, fine, len(cost))
        visits, lengths = self._chains.stops(via, np.flatnonzero(profit > 0))
        stops = np.zeros(len(self._site))
        stops[visits] = 1
        load = totals_by(
            self._site.take(visits), lengths * self._draw.take(visits) + self._halt.take(visits), len(pole)
        )
        return float(profit[profit > 0].sum()), (profit > 0).take(self._route), stops, load
