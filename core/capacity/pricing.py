"""A bound for the capacitated models, by putting prices on everything that ties trips to sites.

With a price on each site's poles, a toll for stopping at a site (it must be open) and a fine for passing one (it
must be closed), each trip simply takes its cheapest chain of legs and each site decides for itself. Any prices give
a true bound. Adjusting them by momentum subgradient steps comes within a fraction of a percent of the full linear
program, at a small part of its cost.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..ragged import Floats, Ints, totals_by
from ..solving.board import Board
from .legs import Chains, leg_counts, legs_of
from .sizing import Sizing

FIRST_STEP, LAST_STEP = 0.3, 0.003
MOMENTUM = 0.8
POLE_STEP = 0.3
MOST_LEGS = 4_000_000


@dataclass(frozen=True)
class Market:
    """A proof: no plan serves more than `base` plus the `worth` of the poles it buys, on offer in lots of `count`."""

    base: float
    worth: Floats
    count: Ints

    def bought(self, poles: float) -> Floats:
        order = np.argsort(-self.worth, kind="stable")
        count, taken = np.where(self.worth > 0, self.count, 0)[order], np.zeros(len(order))
        taken[order] = np.clip(poles - (np.cumsum(count) - count), 0, count)
        return taken

    def bound(self, poles: float) -> float:
        return self.base + float(self.bought(poles) @ self.worth)

    def fewest_for(self, weight: float) -> int:
        """How many poles it takes, at the least, to serve this weight."""
        low, high = 0, int(self.count.sum())
        while low < high:
            middle = (low + high) // 2
            low, high = (low, middle) if self.bound(middle) >= weight else (middle + 1, high)
        return low


def energy_market(sizing: Sizing) -> Market:
    """The bound of a world in which any pole could serve any trip."""
    order = np.argsort(-sizing.weight / sizing.energy)
    poles = np.arange(sizing.built.sum(), min(sizing.most.sum(), max(sizing.energy.sum(), sizing.built.sum()) + 1) + 1)
    served = np.interp(
        poles, np.append(0, np.cumsum(sizing.energy[order])), np.append(0, np.cumsum(sizing.weight[order]))
    )
    return Market(float(served[0]), np.diff(served), np.ones(len(served) - 1, dtype=np.int64))


def _heavy_trips(sizing: Sizing) -> Sizing:
    """The trips with most weight per leg, as many as can be priced."""
    legs = np.maximum(leg_counts(sizing.routes, sizing.rule), 1)
    order = np.argsort(-sizing.weight / legs, kind="stable")
    count = int(np.searchsorted(np.cumsum(legs[order]), MOST_LEGS))
    return sizing if count == len(order) else sizing.take(order[:count])


class Pricing:
    def __init__(self, sizing: Sizing) -> None:
        self._all, sizing = sizing, _heavy_trips(sizing)
        self.sizing, routes = sizing, sizing.routes
        self._unpriced = float(self._all.weight.sum() - sizing.weight.sum())  # counted as served: the bound stays true
        self._chains = Chains(routes, legs_of(routes, sizing.rule, (sizing.built > 0) & (not sizing.split)))
        self._site, self._route = routes.site.astype(np.int64), routes.route_of_visit.astype(np.int64)
        self._draw = sizing.draw[self._route]
        self._stride = (sizing.weight / np.sqrt(np.diff(routes.offsets)))[self._route]

    def _pole_worth(self, poles: int) -> float:
        """What the last pole would win if any pole could serve any trip: the scale of pole prices."""
        ratio = self.sizing.weight / self.sizing.energy
        order = np.argsort(-ratio)
        filled = np.cumsum(self.sizing.energy[order])
        return float(ratio[order[np.searchsorted(filled, min(poles + self.sizing.built.sum(), 0.8 * filled[-1]))]])

    def run(self, board: Board, poles: int, steps: int) -> tuple[Market, Floats]:
        """The best proof found for this many new poles, and how often each site was open near the end.

        Short of time, the steps shrink faster.
        """
        sizing, site, size = self.sizing, self._site, len(self.sizing.most)
        if not len(sizing.routes):
            return energy_market(self._all), np.zeros(size)
        low, high, worth = sizing.built, sizing.most, self._pole_worth(poles)
        pole, toll, fine = np.full(size, 0.7 * worth), np.zeros(len(site)), np.zeros(len(site))
        overload, unpaid, passed = np.zeros(size), np.zeros(len(site)), np.zeros(len(site))
        opened, best, seconds, done = np.zeros(size), energy_market(self._all), max(board.seconds_left, 1e-9), 0.0
        for step in range(1, steps + 1):
            profit, drives, stops, load = self._trips(pole, toll, fine)
            rent = totals_by(site, toll - fine, size)
            market = _market(self._unpriced + profit + fine.sum(), pole, rent, low, high)
            best = min(best, market, key=lambda proof: proof.bound(poles))
            first, more = market.bought(poles).reshape(2, -1)
            count = low + first + more
            is_open = np.where(low > 0, 1.0, np.where(rent >= 0, first, count / np.maximum(high, 1)))
            before, done = done, max(step / steps, 1 - board.seconds_left / seconds)
            opened += min(max(1 / step, 8 * (done - before)), 1.0) * (is_open - opened)
            if done >= 1:
                break
            stride, open_here = FIRST_STEP * (LAST_STEP / FIRST_STEP) ** done, is_open.take(site)
            overload += (1 - MOMENTUM) * (load - count - overload)
            unpaid += (1 - MOMENTUM) * (stops - open_here - unpaid)
            pole = np.maximum(pole + stride * POLE_STEP * worth * np.clip(overload / np.maximum(high, 1), -1, 1), 0)
            toll = np.maximum(toll + stride * self._stride * unpaid, 0)
            if not sizing.split:
                passed += (1 - MOMENTUM) * (drives - stops + open_here - 1 - passed)
                fine = np.maximum(fine + stride * self._stride * passed, 0)
        return best, opened

    def _trips(self, pole: Floats, toll: Floats, fine: Floats) -> tuple[float, Floats, Floats, Floats]:
        """What the trips earn at these prices; per visit, whether it is driven and is a stop; per site, the load."""
        cost, via = self._chains.cheapest(pole.take(self._site) * self._draw, toll - fine)
        profit = self.sizing.weight - cost - totals_by(self._route, fine, len(cost))
        visits, lengths = self._chains.stops(via, np.flatnonzero(profit > 0))
        stops = np.zeros(len(self._site))
        stops[visits] = 1
        load = totals_by(self._site.take(visits), lengths * self._draw.take(visits), len(pole))
        return float(profit[profit > 0].sum()), (profit > 0).take(self._route), stops, load


def _market(earned: float, pole: Floats, rent: Floats, low: Ints, high: Ints) -> Market:
    """Two lots per site: the pole that opens it and earns its `rent`, and the rest. A loss is spread over all."""
    closed = (low == 0) & (high > 0)
    first = closed & (rent >= 0)
    worth = np.append(pole + rent, pole + np.where(closed & ~first, rent / np.maximum(high, 1), 0))
    return Market(earned + float(pole @ low + rent @ (low > 0)), worth, np.append(first, high - low - first))
