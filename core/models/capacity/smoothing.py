"""A quick estimate of what stations serve, by entropic smoothing of the dual (Nesterov 2005) and Newton's method.

Where vehicles stop at every station, the dual of the program in `column_generation` asks for prices p >= 0 that

    minimise  sum over routes of max(0, weight - p · load)  +  p · capacity

With log(1 + exp) in place of each maximum this is smooth. From the prices of a similar plan a few Newton steps solve
it, and the first already show most plans to be poor. It only steers a search: no result or bound rests on it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...base.libraries import lapack
from ...base.ragged import Flags, Floats, Ints, totals_by
from .legs import stopping_everywhere
from .sizing import Sizing

SMOOTHING = 0.025  # of what a route's load costs at the usual price
NEWTON_STEPS, DAMPING = 25, 0.05
TRUST = 0.5  # the share of a step's first-order promise that it is expected to keep
ELASTICITY = 8.0  # poles that a station of free size gains if its price doubles
MOST_CELLS = 10_000_000  # routes times sites, at nine bytes each


@dataclass(frozen=True)
class Estimate:
    """The weight served, which errs on the high side; and per site the `price` and the `poles`."""

    value: float
    price: Floats
    poles: Floats


class SmoothedDual:
    """The smoothed dual problem of one set of stations.

    It holds the loads of every route, and the set can be changed and changed back.
    """

    def __init__(self, sizing: Sizing, usual_price: float, precision: float) -> None:
        self._sizing, self._usual, self._precision = sizing, usual_price, precision
        self._cholesky = lapack.dposv
        routes, self._place = sizing.routes, np.cumsum(sizing.most > 0) - 1
        self._load = np.zeros((self._place[-1] + 1, len(routes)))
        self._passes, usable = np.zeros(self._load.shape, dtype=bool), sizing.most[routes.site] > 0
        self._passes[self._place[routes.site[usable]], routes.route_of_visit[usable]] = True
        self._gain, self._is_open = np.zeros(len(routes)), np.zeros(len(sizing.most), dtype=bool)
        self._softness = SMOOTHING * np.minimum(sizing.least_load * usual_price, sizing.weight)

    @staticmethod
    def suits(sizing: Sizing) -> bool:
        cells = len(sizing.routes) * int((sizing.most > 0).sum())
        counts_poles = (
            sizing.catalogue.is_linear and sizing.catalogue.pole_cost[0] == 1 and not sizing.catalogue.fixed.any()
        )
        return bool(counts_poles) and not sizing.split and 0 < cells <= MOST_CELLS

    def change(self, is_open: Flags) -> None:
        """Switches to another set of stations. Only the routes past a site that differs are looked at again."""
        sizing, places = self._sizing, len(self._load)
        rows = np.flatnonzero(self._passes[self._place[is_open != self._is_open]].any(axis=0))
        self._before = rows, self._load[:, rows], self._gain[rows], self._is_open
        self._is_open = is_open
        if len(rows):
            stops = sizing.routes.take(rows).at(is_open)
            in_range = sizing.rule.covers(stops)
            made, energy = stopping_everywhere(stops, sizing.rule)
            load = totals_by(self._place[made.site] * len(rows) + made.route_of_visit, energy, places * len(rows))
            self._load[:, rows] = load.reshape(places, -1) * (sizing.load_per_km[rows] * in_range)
            self._gain[rows] = sizing.weight[rows] * in_range

    def undo(self) -> None:
        rows, self._load[:, rows], self._gain[rows], self._is_open = self._before

    def solve(
        self, poles: Floats, price: Floats, at_least: float, free: Ints | None = None, pole_price: float = 0.0
    ) -> Estimate | None:
        """Estimates what these poles serve.

        The `free` stations buy and sell fractions of poles at about the `pole_price`.

        None as soon as it is plain that the weight served, less what they pay, is below `at_least`.
        """
        sites, low, high = np.flatnonzero(self._is_open), poles.copy(), poles.copy()
        if free is not None:
            low[free], high[free] = np.maximum(self._sizing.built[free], 1), self._sizing.most[free]
        supply = _Supply(poles[sites], low[sites], high[sites], pole_price or self._usual)
        found = self._newton(self._load[self._place[sites]], supply, price[sites], at_least)
        if found is None:
            return None
        return Estimate(found.value, *(totals_by(sites, values, len(poles)) for values in (found.price, found.poles)))

    def _newton(self, load: Floats, supply: _Supply, price: Floats, at_least: float) -> Estimate | None:
        rows = self._gain.nonzero()[0]
        load, gain, softness = load.take(rows, axis=1), self._gain.take(rows), self._softness.take(rows)
        profit = gain - price @ load
        (earned, bonus, share), (poles, rent) = _choices(profit, softness), supply.at(price)
        for _ in range(NEWTON_STEPS if len(price) else 0):
            if earned + rent < at_least:
                return None
            excess, curvature = load @ share - poles, share * (1 - share)
            torn = (curvature > 2e-3).nonzero()[0]
            spread = load.take(torn, axis=1) * np.sqrt((curvature / softness).take(torn))
            hessian = spread @ spread.T
            stays = (price <= 0) & (excess <= 0)
            damping = (DAMPING * poles + 2 * np.abs(excess) + 1e9 * stays) / self._usual
            hessian.ravel()[:: len(price) + 1] += supply.slope(poles) + damping
            step = np.maximum(self._cholesky(hessian.T, excess, overwrite_a=True)[1], -price)
            if not (promise := float(step @ excess)) > self._precision:
                break
            if earned + rent - TRUST * promise < at_least:
                return None
            change, length, before = step @ load, 1.0, earned + bonus + rent
            while True:  # Armijo's line search
                (earned, bonus, share) = _choices(profit - length * change, softness)
                poles, rent = supply.at(price + length * step)
                fall = before - (earned + bonus + rent)
                if fall > 0.1 * length * promise or length < 1e-3:
                    break
                length *= max(0.5 * length * promise / (length * promise - fall), 0.1)
            price, profit = np.maximum(price + length * step, 0), profit - length * change
        return Estimate(earned + float(price @ poles), price, poles)


def _choices(profit: Floats, softness: Floats) -> tuple[float, float, Floats]:
    """Returns what the routes earn; what smoothing adds to that; and the share of each that is served."""
    odds = np.exp(np.maximum(-np.abs(profit) / softness, -30))
    total, pays = 1 + odds, profit > 0
    return float(profit @ pays), float(softness @ np.log(total)), np.maximum(pays, odds) / total


@dataclass(frozen=True)
class _Supply:
    """How many poles each station has at a price.

    Stations have their `usual` poles at the price `par`, and more or fewer at others, from `low` to `high`.
    """

    usual: Floats
    low: Floats
    high: Floats
    par: float

    def at(self, price: Floats) -> tuple[Floats, float]:
        """Returns the poles at these prices, and what they earn beyond the cost of the extra ones."""
        poles = np.minimum(np.maximum(self.usual + ELASTICITY * (price / self.par - 1), self.low), self.high)
        extra = poles - self.usual
        return poles, float(price @ poles - self.par * (extra.sum() + extra @ extra / (2 * ELASTICITY)))

    def slope(self, poles: Floats) -> Floats:
        return ((poles > self.low) & (poles < self.high)) * (ELASTICITY / self.par)
