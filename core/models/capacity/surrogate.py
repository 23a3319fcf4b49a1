"""A bound for any number of sites: the surrogate relaxation (Glover 1968) in which all stations pool their capacity.

    maximise  weight · y   such that   y <= x(window),   load · y <= all capacity bought,   cost <= budget

It is solved by Benders cuts over groups of trips. A cut made at a price p for load reads

    served(group) - p · load(group)  <=  sum over its trips of max(weight - p · load, 0) · min(1, x(window))
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...base.libraries import sparse, sparse_rows
from ...base.ragged import Floats, Ints, flags_at, totals_by
from ...solving.context import SearchContext
from ...solving.program import Builder, picks
from ...windows.building import windows_of
from ...windows.model import Windows
from ..coverage.benders import BendersSeparator
from .knapsack import Knapsack, energy_price, knapsack_of
from .sizing import Sizing

GROUPS, ROUNDS, NEW_COLUMNS, IDLE_ROUNDS = 60, 60, 150, 4
CONVERGED = 2e-3


@dataclass(frozen=True)
class SurrogateSolution:
    """A solution of the surrogate relaxation: a fractional plan `x`, the `price` of load, and each site's `rent`."""

    x: Floats
    price: float
    rent: Floats


class SurrogateRelaxation:
    def __init__(self, sizing: Sizing) -> None:
        self._sizing, size = sizing, len(sizing.built)
        numbered = windows_of(sizing.routes, 1.0 + np.arange(len(sizing.weight)), sizing.rule, sizing.built > 0)
        self._trips = numbered.weight.round().astype(np.int64) - 1
        self._served = ~flags_at(self._trips, len(sizing.weight))  # those in range of what is built: one more group
        self._windows = replace(numbered, weight=sizing.weight[self._trips], secured=0.0)
        self._separator = BendersSeparator(self._windows, GROUPS) if len(self._trips) else None
        self._slopes, self._rows = sparse_rows((0, size)), np.zeros((4, 0))
        self._columns = np.zeros(size, dtype=bool)

    def windows(self, price: float) -> Windows:
        """Returns the window model in which each trip is worth what is left of its weight at this price for its
        load."""
        weight = (self._sizing.weight - price * self._sizing.least_load)[self._trips]
        return replace(self._windows, weight=weight).take(np.flatnonzero(weight > 0))

    def solve(
        self, context: SearchContext, budget: Callable[[], float], report: Callable[[Knapsack], None]
    ) -> SurrogateSolution:
        """Solves the surrogate relaxation.

        The `budget` is asked for in every round, so that it can follow a rising bound.
        """
        sizing, size, separator = self._sizing, len(self._sizing.built), self._separator
        price, rent = 0.8 * energy_price(sizing, budget()), np.zeros(size)
        fallback = float((sizing.weight / sizing.least_load).min())
        if separator is None:
            return SurrogateSolution(rent, price, rent)
        traffic = np.sqrt(
            totals_by(self._windows.site, np.repeat(self._windows.weight, np.diff(self._windows.offsets)), size)
        )
        stations = budget() / max(float(sizing.catalogue.fixed.mean() + 3 * sizing.catalogue.pole_cost.min()), 1e-30)
        centre, best, pool = np.minimum(traffic * stations / traffic.sum(), 1), (np.inf, 0.0), 0.0
        self._separate(separator, separator.tightest(centre), price)
        rent = self._slopes.T @ np.ones(self._slopes.shape[0])
        for turn in range(ROUNDS):
            profit = np.where(
                self._columns | (sizing.most == 0) | (sizing.built > 0),
                0,
                rent / (sizing.catalogue.fixed + sizing.catalogue.pole_cost.min() + 1e-30),
            )
            self._columns[np.argsort(-profit)[: min(NEW_COLUMNS + int(stations), int((profit > 0).sum()))]] = True
            money = budget()
            if (solved := self._solve_master(separator, context, money)) is None:
                break
            x, knapsack, rent, capacity = solved
            report(knapsack)
            best = min(best, (knapsack.bound(money), money)) if money == best[1] else (knapsack.bound(money), money)
            centre, pool = (centre + x) / 2, (pool + capacity) / 2 if pool else capacity
            tightest = separator.tightest(centre)
            value, price = self._filled(np.minimum(tightest[0][tightest[1]], 1), pool)
            self._separate(separator, tightest, price)
            self._separate(separator, tightest, price * (0.6, 1.5)[turn % 2] or fallback)
            if best[0] - value <= CONVERGED * best[0]:
                break
        return SurrogateSolution(centre, price, rent)

    def _filled(self, share: Floats, capacity: float) -> tuple[float, float]:
        """Returns what this much capacity serves if each trip is in range to its share, and the price of its last
        unit."""
        sizing, part = self._sizing, np.ones(len(self._served))
        part[self._trips], order = share, np.argsort(sizing.least_load / sizing.weight)
        load, weight = (
            np.append(0, np.cumsum((values * part)[order])) for values in (sizing.least_load, sizing.weight)
        )
        price = np.append((sizing.weight / sizing.least_load)[order], 0)[np.searchsorted(load[1:], capacity)]
        return float(np.interp(capacity, load, weight)), float(price)

    def _separate(self, separator: BendersSeparator, tightest: tuple[Floats, Ints], price: float) -> None:
        left = np.maximum(self._sizing.weight - price * self._sizing.least_load, 0) / separator.scale
        cuts, kept = separator.through(*tightest, left[self._trips]), self._rows[3] < IDLE_ROUNDS
        constant = np.append(cuts.constant, left[self._served].sum())
        self._slopes = sparse.vstack(
            [self._slopes[kept], cuts.slopes, sparse_rows((1, len(self._columns)))], format="csr"
        )
        new = [constant, np.arange(len(constant)), np.full(len(constant), price), np.zeros(len(constant))]
        self._rows = np.hstack([self._rows[:, kept], new])

    def _solve_master(
        self, separator: BendersSeparator, context: SearchContext, budget: float
    ) -> tuple[Floats, Knapsack, Floats, float] | None:
        """Solves the master problem once.

        Sizes are simplified here, to a smallest station and a pool of additions. The bound is from the real ones.
        """
        sizing, catalogue, columns, scale = (
            self._sizing,
            self._sizing.catalogue,
            np.flatnonzero(self._columns),
            separator.scale,
        )
        constant, group, price = self._rows[0], self._rows[1].astype(np.int64), self._rows[2]
        group_weight = np.append(separator.group_weight, sizing.weight[self._served].sum() / scale)
        groups, unit, money = len(group_weight), sizing.least_load.sum() / 1e3, max(budget, 1e-30) / 1e2
        there, full = (
            catalogue.capacity[layout.poles] * sizing.stretch[layout.kind] / unit
            for layout in (sizing.unchanged, sizing.full_size)
        )
        first, top = catalogue.capacity[1] / unit, max(int(sizing.most.max()), 2)
        slope = (
            float(
                (catalogue.pole_cost / sizing.stretch).min()
                * (top - 1)
                / (catalogue.capacity[top] - catalogue.capacity[1])
            )
            * unit
        )
        build = Builder()
        x, served = build.variables(len(columns)), build.variables(groups, gain=1.0, high=group_weight)
        load, added = build.variables(groups, high=np.inf), build.variables(1, high=np.inf)
        build.rows(
            {
                x: -self._slopes[:, columns],
                served: picks(group, groups),
                load: picks(group, groups, -price * unit / scale),
            },
            high=constant,
        )
        build.rows(
            {load: np.ones((1, groups)), x: np.full((1, len(columns)), -first), added: -np.ones((1, 1))},
            high=there.sum(),
        )
        build.rows(
            {added: np.ones((1, 1)), x: (first - full[columns])[None]}, high=(full - there)[sizing.built > 0].sum()
        )
        build.rows(
            {
                x: (catalogue.fixed[columns] + catalogue.pole_cost.min())[None] / money,
                added: np.full((1, 1), slope / money),
            },
            high=budget / money,
        )
        answer = context.relax(build.program())
        if answer.x is None or answer.duals is None:
            return None
        # Any mix of a group's cuts and its total weight is a cut too, so the bound does not rest on the solver.
        mix = answer.duals[:-3] / np.maximum(totals_by(group, answer.duals[:-3], groups), 1.0)[group]
        earned = scale * float(mix @ constant + np.maximum(1 - totals_by(group, mix, groups), 0) @ group_weight)
        dual, rent = float(totals_by(group, mix * price, groups).max()), scale * (self._slopes.T @ mix)
        self._rows[3] = np.where(mix > 0, 0, self._rows[3] + 1)
        point = totals_by(columns, np.clip(answer.x[: len(columns)], 0, 1), len(rent))
        capacity = unit * (there.sum() + first * point.sum() + answer.x[-1])
        return point, knapsack_of(sizing, earned, np.full(len(rent), dual), rent), rent, capacity
