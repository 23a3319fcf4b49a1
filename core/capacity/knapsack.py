"""The form that every bound on a capacitated model takes: a fractional multiple-choice knapsack (Sinha and Zoltners
1979).

Given a `price` for a unit of capacity and a `rent` for being open at each site, and what the trips can earn beyond
those, no plan serves more than that plus the worth of the stations that its budget buys.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.ragged import Floats
from .sizing import Sizing


@dataclass(frozen=True)
class Knapsack:
    """No plan serves more than `base` plus the `worth` of the lots that it buys, in whole or part, at their `cost`.

    The arrays are (steps, sites): each lot leads to a larger station, and adds `capacity` and may `open` the site.
    """

    base: float
    worth: Floats
    cost: Floats
    capacity: Floats
    open: Floats

    def bought(self, budget: float) -> Floats:
        """The share of each lot."""
        worth, cost, share = self.worth.ravel(), self.cost.ravel(), np.zeros(self.worth.size)
        lots = np.flatnonzero(worth > 0)
        lots = lots[np.argsort(cost[lots] / worth[lots], kind="stable")]
        left = budget - (np.cumsum(cost[lots]) - cost[lots])
        share[lots] = np.where(cost[lots] > 0, np.clip(left / np.maximum(cost[lots], 1e-300), 0, 1), 1)
        return share.reshape(self.worth.shape)

    def bound(self, budget: float) -> float:
        return self.base + float((self.bought(budget) * self.worth).sum())

    def cheapest_for(self, weight: float) -> float:
        """What it takes, at the least, to serve this weight; all that there is to buy if nothing does."""
        worth, cost = self.worth[self.worth > 0], self.cost[self.worth > 0]
        order = np.argsort(cost / worth, kind="stable")
        reach = self.base + np.append(0, np.cumsum(worth[order]))
        return float(np.interp(weight, reach, np.append(0, np.cumsum(cost[order]))))


def knapsack_of(sizing: Sizing, earned: float, price: Floats, rent: Floats) -> Knapsack:
    """Capacity is convex in the poles, so only the smallest and the largest station of each kind can be a best buy."""
    menu, built, sites = sizing.menu, sizing.built, np.arange(len(sizing.built))
    poles = np.vstack([np.minimum(np.maximum(built, 1), menu.most), menu.most])
    kind, allowed = np.tile(np.arange(len(menu.pace)), 2)[:, None], np.vstack([menu.most > 0] * 2)
    capacity = menu.capacity[poles] * sizing.stretch[kind]
    cost, worth = menu.pole_cost[kind] * (poles - built) + menu.fixed * (built == 0), price * capacity + rent
    there = menu.capacity[built] * sizing.stretch[sizing.unchanged.kind]
    at = np.stack([price * there + rent * (built > 0), np.zeros(len(built)), there, built > 0])
    base, lots = earned + float(at[0].sum()), []
    for _ in poles:  # along each site's upper convex hull
        rise = np.where(allowed & (worth > at[0]), (worth - at[0]) / np.maximum(cost - at[1], 1e-30), 0)
        best = rise.argmax(axis=0)
        reached = np.stack([worth[best, sites], cost[best, sites], capacity[best, sites], np.ones(len(built))])
        lots.append((reached - at) * (rise[best, sites] > 0))
        at += lots[-1]
    return Knapsack(base, *np.stack(lots, axis=1))


def energy_price(sizing: Sizing, budget: float) -> float:
    """What the last unit of capacity would win if any station could serve any trip."""
    even = knapsack_of(sizing, 0.0, np.ones(len(sizing.built)), np.zeros(len(sizing.built)))
    ratio = sizing.weight / sizing.least_load
    order = np.argsort(-ratio)
    last = np.searchsorted(np.cumsum(sizing.least_load[order]), even.bound(budget))
    return float(np.append(ratio[order], 0)[last])


def energy_knapsack(sizing: Sizing, budget: float | None = None, goal: float = 0.0) -> Knapsack:
    """The bound if any station could serve any trip; at its best for this budget, or else this goal."""
    ratio = sizing.weight / sizing.least_load
    if budget is None:
        order = np.argsort(-ratio)
        price = float(ratio[order[min(int(np.searchsorted(np.cumsum(sizing.weight[order]), goal)), len(order) - 1)]])
    else:
        price = energy_price(sizing, budget)
    earned = float(np.maximum(sizing.weight - price * sizing.least_load, 0).sum())
    return knapsack_of(sizing, earned, np.full(len(sizing.built), price), np.zeros(len(sizing.built)))
