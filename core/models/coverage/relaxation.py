"""The linear relaxation of the window model, by Benders decomposition with in-out separation (Ben-Ameur and Neto
2007). Sites enter the master problem when their reduced cost says so:

    maximise  sum of covered[group]   such that   covered[group] <= constant + slopes · x for each cut,
                                                  cost · x <= budget,   the quotas,   0 <= x <= 1

The quotas are priced into each proof, as in a Lagrangian relaxation, so a bound is one for the plan that was asked for.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...base.libraries import sparse, sparse_rows
from ...base.ragged import Floats, totals_by
from ...solving.conditions import Conditions
from ...solving.context import SearchContext
from ...solving.program import Builder, picks
from ...solving.quotas import Quotas
from ...windows.model import Windows
from .benders import BendersSeparator

GROUPS = 200
CONVERGED = 5e-4  # the relative distance between the bound and the best fractional plan at which to stop
MOST_ROUNDS = 60
PATIENCE, WORTH_GOING_ON = 15, 0.15  # rounds, and a share of the gap
NEW_COLUMNS = 150
NEARLY_MET = 2e-3  # stations by which a fractional plan may break a quota and still show how near the bound is
IDLE_ROUNDS = 3  # a cut that has not been tight for this long is dropped


@dataclass(frozen=True)
class Duals:
    """A proof of a bound: no plan covers more than `constant` plus the `price` of its sites."""

    constant: float
    price: Floats

    def best_buy(self, conditions: Conditions) -> tuple[float, float]:
        """Returns the bound for a budget, if sites could be bought in part; and the price per cost at the margin."""
        x, margin = conditions.best_fraction(self.price)
        return self.constant + float(self.price @ x), margin

    def pricing(self, quotas: Quotas, multipliers: Floats) -> Duals:
        """Returns the proof for the plans that meet the quotas, given a multiplier of at least 0 for each row."""
        matrix, limits = quotas.rows
        return Duals(self.constant + float(multipliers @ limits), self.price - matrix.T @ multipliers)

    def towards(self, other: Duals, share: float) -> Duals:
        """Returns a mix of two proofs, which is a proof too."""
        return Duals(
            self.constant + share * (other.constant - self.constant), self.price + share * (other.price - self.price)
        )

    def reduced_costs(self, conditions: Conditions) -> Floats:
        """Returns, for each site, by how much the bound falls if the site must be built."""
        return np.maximum(self.best_buy(conditions)[1] * conditions.cost - self.price, 0)

    def fewest_for(self, weight: float) -> int:
        """Returns how many stations it takes, at the least, to cover this weight."""
        reach = self.constant + np.append(0.0, np.cumsum(-np.sort(-np.maximum(self.price, 0))))
        return min(int(np.searchsorted(reach, weight)), len(self.price))


@dataclass(frozen=True)
class RelaxedSolution:
    """A fractional plan `x` near the best, and the `duals` that prove the `bound`."""

    bound: float
    x: Floats
    duals: Duals


class Relaxation:
    """The linear relaxation of a window model.

    Cuts hold for every budget, so one instance serves a whole series of them.
    """

    def __init__(self, windows: Windows, start: Floats | None = None) -> None:
        self.windows, self._separator = windows, BendersSeparator(windows, GROUPS)
        self._slopes = sparse_rows((0, windows.site_count))
        self._constant, self._cut_group, self._idle = np.zeros(0), np.zeros(0, np.int64), np.zeros(0, np.int64)
        self._columns = np.zeros(windows.site_count, dtype=bool)
        self._centre = np.sqrt(windows.traffic()) if start is None or not start.any() else start
        self._columns |= start is not None and start > 0.01

    def solve(
        self,
        context: SearchContext,
        conditions: Conditions,
        report: Callable[[float], None],
        plan_near: Callable[[RelaxedSolution], float] | None = None,
    ) -> RelaxedSolution:
        """Cuts are made halfway between the program's answer and the last such point, which stops it zigzagging.

        If it is slow to converge, `plan_near` is asked for the value of a good plan. There is no use in going on once
        what the bound can still gain is small beside its gap to that plan.
        """
        cost, limit, quotas = conditions.cost, conditions.limit, conditions.quotas
        self._columns[quotas.start] = True
        centre = np.minimum(self._centre * limit / max(cost @ self._centre, 1e-30), 1.0)
        bound = self.windows.total_weight
        proof, reached = Duals(bound, np.zeros(len(cost))), self._separate(centre)
        reached = 0.0 if quotas else reached
        self._price_in(np.asarray(self._slopes.sum(axis=0)).ravel(), cost, 0.0, limit)
        value = np.inf
        for turn in range(MOST_ROUNDS):
            solved = self._solve_master(context, Conditions(cost, limit, quotas))
            if solved is None:
                break
            x, duals, margin = solved
            if (proven := duals.best_buy(conditions)[0]) < bound:
                bound, proof = proven, duals
                report(bound)
            centre = (centre + x) / 2
            covered, quotas = self._separate(centre), quotas.with_cuts(x)
            if not quotas or quotas.excess(centre).max(initial=0) < NEARLY_MET:
                reached = max(reached, covered)
            self._price_in(duals.price, cost, margin, limit)
            if bound - reached <= CONVERGED * min(bound, 4 * (self.windows.total_weight - reached)) + 1e-9 * bound:
                break
            if plan_near is not None and turn == PATIENCE:
                value = plan_near(RelaxedSolution(bound, centre, proof))
            if bound - reached < WORTH_GOING_ON * (bound - value):
                break
        self._centre = centre if centre.any() else self._centre
        return RelaxedSolution(bound, centre, proof)

    def _price_in(self, price: Floats, cost: Floats, margin: float, limit: float) -> None:
        """Let into the program the sites that look best among those that it lacks."""
        profit = np.where(self._columns, 0.0, price - margin * cost)
        count = NEW_COLUMNS + int(min(2 * limit / max(cost.mean(), 1e-30), len(cost)))
        best = np.argsort(-profit / np.maximum(cost, 1e-30), kind="stable")[:count]
        self._columns[best[profit[best] > 1e-9 * np.abs(price).max()]] = True

    def _separate(self, x: Floats) -> float:
        """Add each group's cut that is tight at x, and return the relaxed coverage of x."""
        cuts = self._separator.at(x)
        kept, new = self._idle < IDLE_ROUNDS, np.diff(cuts.slopes.indptr) > 0
        self._slopes = sparse.vstack([self._slopes[kept], cuts.slopes[new]], format="csr")
        self._constant = np.append(self._constant[kept], cuts.constant[new])
        self._cut_group = np.append(self._cut_group[kept], np.flatnonzero(new))
        self._idle = np.append(self._idle[kept], np.zeros(new.sum(), dtype=np.int64))
        return self._separator.true_weight(float(self._separator.weight @ cuts.share))

    def _solve_master(self, context: SearchContext, conditions: Conditions) -> tuple[Floats, Duals, float] | None:
        cost, limit, quotas = conditions.cost, conditions.limit, conditions.quotas
        columns = np.flatnonzero(self._columns)
        group_weight = self._separator.group_weight
        scale = self._separator.scale
        groups, unit = len(group_weight), max(cost.mean(), 1e-30)
        build = Builder()
        x = build.variables(len(columns))
        covered = build.variables(groups, gain=1.0, high=group_weight)
        build.rows({x: -self._slopes[:, columns], covered: picks(self._cut_group, groups)}, high=self._constant)
        build.rows({x: cost[columns][None] / unit}, high=limit / unit)
        if quotas:  # a floor may be missed at a price, because the sites that could meet it may not be in yet
            matrix, limits = quotas.rows
            missed = build.variables(len(limits), gain=-2 * group_weight.sum(), high=np.maximum(-limits, 0))
            build.rows({x: matrix[:, columns], missed: -picks(np.arange(len(limits)), len(limits))}, high=limits)
        answer = context.relax(build.program())
        if answer.x is None or answer.duals is None:
            return None
        # Any mix of a group's cuts and its total weight is a cut too, so the bound does not rest on the solver.
        mix, (margin,), multipliers = np.split(answer.duals, [len(self._constant), len(self._constant) + 1])
        mix = mix / np.maximum(totals_by(self._cut_group, mix, groups), 1.0)[self._cut_group]
        rest = np.maximum(1 - totals_by(self._cut_group, mix, groups), 0)
        constant = self._separator.true_weight(float(mix @ self._constant + rest @ group_weight))
        self._idle = np.where(mix > 0, 0, self._idle + 1)
        point = np.zeros(len(cost))
        point[columns] = np.clip(answer.x[: len(columns)], 0, 1)
        duals = Duals(constant, scale * (self._slopes.T @ mix))
        return point, duals.pricing(quotas, scale * multipliers) if quotas else duals, margin * scale / unit
