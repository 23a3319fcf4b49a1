"""The maximum capture problem with random utilities (Benati and Hansen 2002; Ljubić and Moreno 2018).

    maximise  sum over markets of  stake · f(weight · x),   f(z) = z / (base + z),   such that   cost · x <= budget

Plans come from greedy adding and vertex substitution. The bound comes from Frank-Wolfe steps on outer-approximation
cuts, which are lifted because x is 0 or 1: with the tangent to f at t, a site whose weight w exceeds t counts with f(w)
rather than with the tangent's higher value. At t = 0 that is the submodular cut. Every t gives a true bound.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...base.libraries import sparse, sparse_rows
from ...base.ragged import Flags, Floats, Ints, flags_at, reduce_rows, spans, totals_by
from .prospects import Prospects

STEPS, SETTLINGS = 40, 4
MOST_WEIGHTS = 25_000_000  # that are listed one by one; other sites get a quick overestimate
SEARCHED = 300  # sites, at least, among which plans are sought


@dataclass(frozen=True)
class Cut:
    """A linear upper bound on the gain of any plan. No plan gains more than the `constant` and its sites' `values`."""

    constant: float
    values: Floats

    def best(self, cost: Floats, budget: float) -> Floats:
        """Returns the fractional plan that it rates highest."""
        order, x = np.argsort(-self.values / cost, kind="stable"), np.zeros(len(cost))
        order = order[self.values[order] > 0]
        x[order] = np.clip((budget - np.cumsum(cost[order])) / cost[order] + 1, 0, 1)
        return x

    def bound(self, cost: Floats, budget: float) -> float:
        return self.constant + float(self.values @ self.best(cost, budget))


class Capture:
    """A maximum capture problem. `cost` is per site: above 0, and infinite where nothing may be built."""

    def __init__(self, prospects: Prospects, cost: Floats, budget: float, running: Callable[[], bool]) -> None:
        self._markets, self._cost, self._budget, self._running = prospects.markets, cost, budget, running
        self._typical = float(self._markets.weight.max(initial=1e-30))
        self._stake, self._base = self._markets.energy, np.maximum(prospects.base, 1e-12 * self._typical)
        self._listed, self._weights = np.zeros(0, dtype=np.int64), self._columns(np.zeros(0, dtype=np.int64))

    def _columns(self, sites: Ints) -> Any:
        """Returns an array (sites, markets) with their weights."""
        markets = self._markets.only(flags_at(sites, len(self._cost))[self._markets.site])
        row = np.zeros(len(self._cost), int)
        entries, row[sites] = spans(markets.first, markets.last), np.arange(len(sites))
        market = np.repeat(np.arange(len(markets.first)), markets.last - markets.first)
        return sparse_rows(
            (markets.weight[entries], (row[markets.site[entries]], market)), shape=(len(sites), len(markets.first))
        )

    def _list(self, sites: Ints) -> None:
        if len(sites := np.setdiff1d(sites, self._listed)):
            self._weights = sparse.vstack([self._weights, self._columns(sites)], format="csr")
            self._listed = np.append(self._listed, sites)

    def _tangent_points(self, x: Floats) -> Floats:
        """Returns the t that makes each market's cut tightest at x. It solves t = sum of x · min(weight, t)."""
        used = np.flatnonzero(x[self._listed])
        weights, size = self._weights[used], len(self._stake)
        market = weights.indices.astype(np.intp)
        part = np.repeat(x[self._listed[used]], np.diff(weights.indptr))
        t = totals_by(market, part * weights.data, size) * (totals_by(market, part, size) > 1)
        for _ in range(SETTLINGS):  # Newton's method, from above
            small = weights.data < t.take(market)
            large = totals_by(market, part * ~small, size)
            t = np.where(
                large < 1 - 1e-9, totals_by(market, part * small * weights.data, size) / np.maximum(1 - large, 1e-9), t
            )
        return t

    def _cut(self, t: Floats) -> Cut:
        stake, base, size = np.maximum(self._stake, 0), self._base, len(self._cost)
        slope, constant = base / (base + t) ** 2, (t / (base + t)) ** 2
        steep = slope * self._typical > 1 - constant  # then the most that any site could add is the lesser estimate
        even = replace(self._markets, weight=np.ones(len(self._markets.site)))
        values = self._markets.spread(stake * slope * ~steep, size) + even.spread(stake * (1 - constant) * steep, size)
        weight, market = self._weights.data, self._weights.indices.astype(np.intp)
        lifted = weight / (base.take(market) + weight) - constant.take(market)
        slopes = stake.take(market) * np.where(weight > t.take(market), lifted, slope.take(market) * weight)
        values[self._listed] = reduce_rows(np.add, slopes, self._weights.indptr, 0)
        return Cut(float(stake @ constant), values * np.isfinite(self._cost))

    def relax(self) -> tuple[Cut, Floats]:
        """Returns the best cut that was found, and a fractional plan.

        A mean of cuts is a cut too, and often a better one.
        """
        cost, budget, x = self._cost, self._budget, np.zeros(len(self._cost))
        batch = 50 + 4 * int(min(budget / cost.min(), 1000))
        best = mean = self._cut(self._tangent_points(x))
        for step in range(STEPS):
            cut = self._cut(t := self._tangent_points(x))
            while len(np.setdiff1d(np.flatnonzero(cut.best(cost, budget)), self._listed)):
                if len(self._listed) and not (self._weights.nnz < MOST_WEIGHTS and self._running()):
                    break
                order = np.argsort(-cut.values / cost)[: np.count_nonzero(cut.values)]
                self._list(order[~np.isin(order, self._listed)][:batch])
                cut = self._cut(t)
            rate = 2 / (step + 2)
            mean = Cut((1 - rate) * mean.constant + rate * cut.constant, (1 - rate) * mean.values + rate * cut.values)
            best = min((best, mean, cut), key=lambda candidate: candidate.bound(cost, budget))
            listed = Cut(0.0, cut.values * flags_at(self._listed, len(x)))
            x += rate * (listed.best(cost, budget) - x)
            if not self._running() or best.bound(cost, budget) <= (cut.constant + cut.values @ x) * (1 + 1e-4) * bool(
                step > 9
            ):
                break
        return best, x

    def plans(self, cut: Cut, x: Floats, starts: list[Ints]) -> list[Ints]:
        """Returns good plans, begun from nothing, from the fractional plan, and from each of the `starts`, whose
        stations stay.
        """
        count = max(SEARCHED, 3 * np.count_nonzero(x))
        hopeful = self._listed[np.argsort(-(cut.values / self._cost)[self._listed])[:count]]
        sites = np.unique(np.concatenate([hopeful, np.flatnonzero(x), *starts]))
        weights, cost, liked = self._columns(sites), self._cost[sites], np.argsort(-x[sites], kind="stable")
        rounded = liked[(np.cumsum(cost[liked]) <= self._budget) & (x[sites][liked] > 0.3)]
        found = [self._descended(weights, cost, list(start), 0) for start in (rounded[:0], rounded)]
        found += [self._descended(weights, cost, list(np.searchsorted(sites, start)), len(start)) for start in starts]
        return [sites[np.array(plan, dtype=np.int64)] for plan in found]

    def _gains(self, weights: Any, z: Floats) -> Floats:
        held = self._base + z
        gained = (
            (self._stake * self._base / held).take(weights.indices)
            * weights.data
            / (held.take(weights.indices) + weights.data)
        )
        return reduce_rows(np.add, gained, weights.indptr, 0)

    def _descended(self, weights: Any, cost: Floats, plan: list[int], kept: int) -> list[int]:
        """Add the best buys; then let each station but the first `kept` give way to a better one, until none does."""

        def gains(others: list[int]) -> tuple[Floats, Flags]:
            fits = (cost <= self._budget - cost[others].sum()) & ~flags_at(np.array(others, dtype=np.int64), len(cost))
            held = weights[others] if others else weights[:0]
            return self._gains(weights, totals_by(held.indices, held.data, len(self._stake))), fits

        while True:
            while (worth := np.prod(gains(plan), axis=0) / cost).max(initial=0) > 0:
                plan.append(int(worth.argmax()))
            before = list(plan)
            for at in range(kept, len(plan)):
                if self._running():
                    gain, fits = gains(plan[:at] + plan[at + 1 :])
                    plan[at] = (
                        int((gain * fits).argmax())
                        if (gain * fits).max() > max(gain[plan[at]], 0) * (1 + 1e-9)
                        else plan[at]
                    )
            if plan == before:
                return plan

    def in_order(self, plan: Ints) -> Ints:
        """Returns the plan's sites in order, each being the best buy after those before it."""
        weights, z, left, order = self._columns(plan), np.zeros(len(self._stake)), np.ones(len(plan), dtype=bool), []
        for _ in plan:
            order.append(int(np.where(left, self._gains(weights, z) / self._cost[plan], -np.inf).argmax()))
            entries, left[order[-1]] = slice(*weights.indptr[order[-1] : order[-1] + 2]), False
            z[weights.indices[entries]] += weights.data[entries]
        return plan[np.array(order, dtype=np.int64)]


def plans_above(cut: Cut, cost: Floats, budget: float, floor: float) -> Iterator[tuple[float, Ints]]:
    """Yields the plans that the cut may rate above `floor`, and parts of them, each with its rating.

    This is implicit enumeration.
    """
    sites = np.flatnonzero(np.isfinite(cost))
    sites = sites[np.argsort(-cut.values[sites] / cost[sites], kind="stable")]
    values, price = cut.values[sites], cost[sites]
    earned, spent = np.append(0, np.cumsum(values)), np.append(0, np.cumsum(price))
    waiting: list[tuple[tuple[int, ...], float, float]] = [((), cut.constant, budget)]
    while waiting:
        plan, value, money = waiting.pop()
        yield value, sites[np.array(plan, dtype=np.int64)]
        at = np.arange(plan[-1] + 1 if plan else 0, len(sites))
        at = at[(price[at] <= money) & (value + np.interp(spent[at] + money, spent, earned) - earned[at] > floor)]
        waiting += [((*plan, site), value + values[site], money - price[site]) for site in at[::-1].tolist()]
