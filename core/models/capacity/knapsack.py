"""The form that every bound on a capacitated model takes: a fractional multiple-choice knapsack (Sinha and Zoltners
1979).

Given a `price` for a unit of capacity and a `rent` for being open at each site, and what the trips can earn beyond
those, no plan serves more than that plus the worth of the stations that its budget buys.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...base.ragged import Floats, Ints, offsets_of
from .sizing import Sizing


@dataclass(frozen=True)
class Knapsack:
    """A bound in the form of a knapsack problem.

    No plan serves more than `base` plus the `worth` of the lots that it buys, in whole or part, at their `cost`.

    The arrays are (steps, sites): each lot leads to a larger station, and adds `capacity` and may `open` the site.
    """

    base: float
    worth: Floats
    cost: Floats
    capacity: Floats
    open: Floats

    def bought(self, budget: float) -> Floats:
        """Returns the share of each lot."""
        worth, cost, share = self.worth.ravel(), self.cost.ravel(), np.zeros(self.worth.size)
        lots = np.flatnonzero(worth > 0)
        lots = lots[np.argsort(cost[lots] / worth[lots], kind="stable")]
        left = budget - (np.cumsum(cost[lots]) - cost[lots])
        share[lots] = np.where(cost[lots] > 0, np.clip(left / np.maximum(cost[lots], 1e-300), 0, 1), 1)
        return share.reshape(self.worth.shape)

    def bound(self, budget: float) -> float:
        return self.base + float((self.bought(budget) * self.worth).sum())

    def cheapest_for(self, weight: float) -> float:
        """Returns what it takes, at the least, to serve this weight; all that there is to buy if nothing does."""
        worth, cost = self.worth[self.worth > 0], self.cost[self.worth > 0]
        order = np.argsort(cost / worth, kind="stable")
        reach = self.base + np.append(0, np.cumsum(worth[order]))
        return float(np.interp(weight, reach, np.append(0, np.cumsum(cost[order]))))


class Premiums:
    """The Lagrangian prices that visits pay to a station.

    Each visit to a `site` pays a `premium` for each unit of load, of which it has at `most` so much. A station takes
    the best payers until it is full.
    """

    def __init__(self, site: Ints, most: Floats, premium: Floats, size: int) -> None:
        self._order = np.argsort(site - premium / (2 * premium.max(initial=0) + 1e-300))
        self._site, self._most = site[self._order], most[self._order]
        self._load, self._paid = (np.append(0, np.cumsum(values[self._order])) for values in (most, most * premium))
        self._offsets = offsets_of(np.bincount(site, minlength=size))

    def earned(self, capacity: Floats) -> Floats:
        """Returns the premiums earned by stations of this capacity, whose last axis is the sites."""
        first, last = self._offsets[:-1], self._offsets[1:]
        full = np.minimum(self._load[first] + capacity, self._load[last])
        return np.asarray(np.interp(full.T, self._load, self._paid).T - self._paid[first])

    def taken(self, capacity: Floats, is_open: Floats) -> Floats:
        """Returns the load of each visit at stations that are open in part, and have this capacity in all."""
        full, load = self._load[self._offsets[:-1]] + capacity / np.maximum(is_open, 1e-9), np.empty(len(self._site))
        load[self._order] = np.clip(full[self._site] - self._load[:-1], 0, self._most) * is_open[self._site]
        return load


def knapsack_of(
    sizing: Sizing, earned: float, price: Floats, rent: Floats, premiums: Premiums | None = None
) -> Knapsack:
    """Returns the knapsack of the station sizes that could be bought at these prices.

    Capacity is convex in the poles, so without `premiums` only the smallest and the largest station of each kind can be
    a best buy.
    """
    catalogue, built, sites = sizing.catalogue, sizing.built, np.arange(len(sizing.built))
    largest = max(int(catalogue.most.max(initial=0)), 1)
    sizes = np.arange(1, largest + 1) if premiums else np.array([1, largest])
    poles = np.minimum(np.maximum(built, sizes[:, None, None]), catalogue.most).reshape(-1, len(built))
    kind, allowed = (
        np.tile(np.arange(len(catalogue.relative_charge_time)), len(sizes))[:, None],
        np.vstack([catalogue.most > 0] * len(sizes)),
    )
    capacity = catalogue.capacity[poles] * sizing.stretch[kind]
    cost, worth = catalogue.pole_cost[kind] * (poles - built) + catalogue.fixed * (built == 0), price * capacity + rent
    there = catalogue.capacity[built] * sizing.stretch[sizing.unchanged.kind]
    at = np.stack([price * there + rent * (built > 0), np.zeros(len(built)), there, built > 0])
    if premiums:
        worth, at[0] = worth + premiums.earned(capacity), at[0] + premiums.earned(there)
    base = earned + float(at[0].sum())
    lots: list[Floats] = []
    for _ in poles:  # along each site's upper convex hull
        rise = np.where(allowed & (worth > at[0]), (worth - at[0]) / np.maximum(cost - at[1], 1e-30), 0)
        best = rise.argmax(axis=0)
        if lots and not rise.any():
            break
        reached = np.stack([worth[best, sites], cost[best, sites], capacity[best, sites], np.ones(len(built))])
        rises = rise[best, sites] > 0
        lots.append((reached - at) * rises)
        at = np.where(rises, reached, at)
    return Knapsack(base, *np.stack(lots, axis=1))


def energy_price(sizing: Sizing, budget: float) -> float:
    """Returns what the last unit of capacity would win if any station could serve any trip."""
    even = knapsack_of(sizing, 0.0, np.ones(len(sizing.built)), np.zeros(len(sizing.built)))
    ratio = sizing.weight / sizing.least_load
    order = np.argsort(-ratio)
    last = np.searchsorted(np.cumsum(sizing.least_load[order]), even.bound(budget))
    return float(np.append(ratio[order], 0)[last])


def energy_knapsack(sizing: Sizing, budget: float | None = None, goal: float = 0.0) -> Knapsack:
    """Returns the bound if any station could serve any trip; at its best for this budget, or else this goal."""
    ratio = sizing.weight / sizing.least_load
    if budget is None:
        order = np.argsort(-ratio)
        price = float(ratio[order[min(int(np.searchsorted(np.cumsum(sizing.weight[order]), goal)), len(order) - 1)]])
    else:
        price = energy_price(sizing, budget)
    earned = float(np.maximum(sizing.weight - price * sizing.least_load, 0).sum())
    return knapsack_of(sizing, earned, np.full(len(sizing.built), price), np.zeros(len(sizing.built)))
