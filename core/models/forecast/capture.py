"""The maximum capture problem with random utilities (Benati and Hansen 2002; Ljubić and Moreno 2018).

    maximise  sum over markets of  stake · f(weight · x),   f(z) = z / (base + z),   such that   cost · x <= budget,
    the quotas

Plans come from greedy adding and vertex substitution. The bound comes from Frank-Wolfe steps on outer-approximation
cuts, which are lifted because x is 0 or 1: with the tangent to f at t, a site whose weight w exceeds t counts with f(w)
rather than with the tangent's higher value. At t = 0 that is the submodular cut. Every t gives a true bound.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...base.libraries import sparse, sparse_rows
from ...base.progress import Progress
from ...base.ragged import Flags, Floats, Ints, flags_at, reduce_rows, spans, totals_by
from ...solving.conditions import Conditions
from ...solving.fractional import FractionalPlans
from .prospects import Prospects

STEPS, SETTLINGS, KEPT_POINTS = 40, 4, 2
MOST_WEIGHTS = 25_000_000  # that are listed one by one; other sites get a quick overestimate
SITES_AT_ONCE = 4_000
FIRST_BATCH = 64  # sites whose gains are worked out again at a time
SEARCHED = 300  # sites, at least, among which plans are sought


@dataclass(frozen=True)
class Cut:
    """A linear upper bound on the gain of any plan. No plan gains more than the `constant` and its sites' `values`."""

    constant: float
    values: Floats

    def bound(self, conditions: Conditions) -> float:
        return self.constant + float(self.values @ conditions.best_fraction(self.values)[0])


class Capture:
    """A maximum capture problem. The cost of a site is above 0, and infinite where nothing may be built."""

    def __init__(self, prospects: Prospects, conditions: Conditions, running: Callable[[], bool]) -> None:
        self._markets, self._conditions, self._running = prospects.markets, conditions, running
        self._cost = conditions.cost
        self.points: list[Floats] = []  # the last fractional plans of the relaxation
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

    def cut_at(self, points: list[Floats], sites: Ints) -> Cut:
        """Returns the mean of the cuts at some fractional plans, lifted for these sites, which must hold those
        plans."""
        self._list(sites)
        cuts = [self._cut(self._tangent_points(x)) for x in points]
        return Cut(float(np.mean([cut.constant for cut in cuts])), np.mean([cut.values for cut in cuts], axis=0))

    @property
    def listed(self) -> Ints:
        """Returns the sites that the relaxation has looked at closely."""
        return self._listed

    def greedy(self) -> Ints:
        """Returns the plan of best buys among all sites, with their gains worked out lazily (Minoux 1978).

        If all their weights are too many to list, it chooses among the sites that the relaxation has looked at.
        """
        is_small = (self._markets.last - self._markets.first).sum() <= MOST_WEIGHTS
        sites = np.flatnonzero(np.isfinite(self._cost)) if is_small else self._listed
        weights, conditions, z = self._columns(sites), self._conditions.on(sites), np.zeros(len(self._stake))
        is_open, plan = np.zeros(len(sites), dtype=bool), list[int]()
        worth = self._gains(weights, z) / conditions.cost
        while True:
            worth[is_open | conditions.quotas.blocked(is_open) | (conditions.cost > conditions.money_left(is_open))] = 0
            is_fresh, batch = np.zeros(len(sites), dtype=bool), FIRST_BATCH
            while worth.max(initial=0) > 0 and not is_fresh[worth.argmax()]:
                stale = np.flatnonzero(~is_fresh & (worth > 0))
                stale = stale[np.argpartition(-worth[stale], min(batch, len(stale)) - 1)[:batch]]
                worth[stale], is_fresh[stale], batch = (
                    self._gains(weights[stale], z) / conditions.cost[stale],
                    True,
                    4 * batch,
                )
            if worth.max(initial=0) <= 0:
                return sites[np.array(plan, dtype=np.int64)]
            plan.append(int(worth.argmax()))
            is_open[plan[-1]], entries = True, slice(*weights.indptr[plan[-1] : plan[-1] + 2])
            z[weights.indices[entries]] += weights.data[entries]

    def relax(self, until: float) -> tuple[Cut, Floats]:
        """Returns the best cut that was found by the time `until`, and a fractional plan.

        A mean of cuts is a cut too, and often a better one.
        """
        conditions, cost, x = self._conditions, self._cost, np.zeros(len(self._cost))
        batch, fractional = 50 + 4 * int(min(conditions.limit / cost.min(), 1000)), FractionalPlans(conditions)
        best = mean = self._cut(self._tangent_points(x))
        self._list(conditions.quotas.start)
        for step in range(STEPS):
            cut = self._cut(t := self._tangent_points(x))
            aim, constant, values = fractional.best(cut.values)
            while len(np.setdiff1d(np.flatnonzero(aim), self._listed)):
                if len(self._listed) and not (self._weights.nnz < MOST_WEIGHTS and self._running()):
                    aim = fractional.best(cut.values * flags_at(self._listed, len(x)))[0]
                    break
                order = np.argsort(-values / cost)[: np.count_nonzero(values > 0)]
                self._list(np.append(order[~np.isin(order, self._listed)][:batch], np.flatnonzero(aim)))
                cut = self._cut(t)
                aim, constant, values = fractional.best(cut.values)
            rate, priced = 2 / (step + 2), Cut(cut.constant + constant, values)
            mean = Cut((1 - rate) * mean.constant + rate * priced.constant, (1 - rate) * mean.values + rate * values)
            best = min((best, mean, priced), key=lambda candidate: candidate.bound(conditions))
            x += rate * (aim - x)
            self.points = [*self.points, x.copy()][-KEPT_POINTS:]
            is_close = best.bound(conditions) <= (cut.constant + cut.values @ x) * (1 + 1e-4) * bool(step > 9)
            if is_close or not self._running() or time.monotonic() > until:
                break
        return best, x

    def plans(self, cut: Cut, x: Floats, greedy: Ints, starts: list[Ints]) -> list[Ints]:
        """Returns good plans that meet the conditions, begun from the `greedy` one, from the fractional plan, and from
        each of the `starts`, whose stations stay.
        """
        count, known = max(SEARCHED, 3 * np.count_nonzero(x)), self._conditions.quotas.start
        hopeful = self._listed[np.argsort(-(cut.values / self._cost)[self._listed])[:count]]
        sites = np.unique(np.concatenate([hopeful, np.flatnonzero(x), known, greedy, *starts]))
        weights, conditions = self._columns(sites), self._conditions.on(sites)
        liked = np.argsort(-x[sites], kind="stable")[: np.count_nonzero(x > 0.3)]
        begun = [
            (np.searchsorted(sites, greedy), False),
            (liked, False),
            *((np.searchsorted(sites, start), True) for start in starts),
        ]
        found: list[list[int]] = []
        for wanted, stay in begun:
            if found and not self._running():
                break
            plan = _fitted(conditions, wanted, x[sites])
            found.append(
                self._descended(weights, conditions, plan, len(plan) * (stay and not conditions.quotas.low.any()))
            )
        return [sites[np.array(plan, dtype=np.int64)] for plan in found]

    def _gains(self, weights: Any, z: Floats) -> Floats:
        market = weights.indices.astype(np.intp)
        base = self._base.take(market)
        held = base + z.take(market)
        gained = self._stake.take(market) * base / held * weights.data / (held + weights.data)
        return reduce_rows(np.add, gained, weights.indptr, 0)

    def _descended(self, weights: Any, conditions: Conditions, plan: list[int], kept: int) -> list[int]:
        """Add the best buys; then let each station but the first `kept` give way to a better one, until none does."""
        cost, quotas = conditions.cost, conditions.quotas

        def gains(others: list[int]) -> tuple[Floats, Flags]:
            is_open = flags_at(np.array(others, dtype=np.int64), len(cost))
            fits = (cost <= conditions.money_left(is_open)) & ~is_open & ~quotas.blocked(is_open)
            if quotas:
                fits &= quotas.in_all(quotas.counts(is_open) < quotas.low)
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

    def swaps(self, plan: Ints, stations: Ints, progress: Progress) -> tuple[Floats, Floats]:
        """Returns what is lost without each of these stations of a plan, and an array (stations, sites) with what is
        lost if it moves. Only the markets of a station change when it goes.
        """
        built, size = self._columns(plan), len(self._stake)
        z, leaving = totals_by(built.indices, built.data, size), self._columns(stations)
        rows = [slice(*leaving.indptr[row : row + 2]) for row in range(len(stations))]
        parts = [(leaving.indices[row], leaving.data[row]) for row in rows]
        alone = np.array(
            [self._gains(leaving[row : row + 1], z - totals_by(*part, size))[0] for row, part in enumerate(parts)]
        )
        moved, usable = np.full((len(stations), len(self._cost)), np.inf), np.flatnonzero(np.isfinite(self._cost))
        for sites in np.array_split(usable, 1 + len(usable) // SITES_AT_ONCE):
            weights = self._columns(sites)
            gains, by_market = self._gains(weights, z), weights.T.tocsr()
            for row, (markets, weight) in enumerate(parts):
                progress.check()
                shared = by_market[markets]
                market, gone = (np.repeat(values, np.diff(shared.indptr)) for values in (markets, weight))
                held, worth = (self._base + z)[market], (self._stake * self._base)[market] * shared.data
                more = worth / (held - gone) / (held - gone + shared.data) - worth / held / (held + shared.data)
                moved[row, sites] = alone[row] - gains - totals_by(shared.indices, more, len(sites))
        return alone, moved

    def gains_in_turn(self, plan: Ints) -> Floats:
        """Returns what each of these sites gains after those before it."""
        weights, z, gains = self._columns(plan), np.zeros(len(self._stake)), np.zeros(len(plan))
        for turn in range(len(plan)):
            row = weights[turn : turn + 1]
            gains[turn] = self._gains(row, z)[0]
            z[row.indices] += row.data
        return gains

    def in_order(self, plan: Ints) -> Ints:
        """Returns the plan's sites in order, each being the best buy after those before it."""
        weights, z, left, order = self._columns(plan), np.zeros(len(self._stake)), np.ones(len(plan), dtype=bool), []
        for _ in plan:
            order.append(int(np.where(left, self._gains(weights, z) / self._cost[plan], -np.inf).argmax()))
            entries, left[order[-1]] = slice(*weights.indptr[order[-1] : order[-1] + 2]), False
            z[weights.indices[entries]] += weights.data[entries]
        return plan[np.array(order, dtype=np.int64)]


def _fitted(conditions: Conditions, wanted: Ints, liking: Floats) -> list[int]:
    """Returns a plan that meets the conditions, with as many of the `wanted` sites as it can have, in their order."""
    quotas, size = conditions.quotas, len(liking)
    is_open = np.zeros(size, dtype=bool)
    if quotas:
        is_open = quotas.with_floors_met(quotas.forced, conditions.cost, liking + flags_at(wanted, size))
        is_open = is_open if conditions.allows(is_open) else flags_at(quotas.start, size)
    added = np.array(quotas.accepted(is_open, wanted[~is_open[wanted]]), dtype=np.int64)
    added = added[np.cumsum(conditions.cost[added]) <= conditions.money_left(is_open)]
    return [*np.flatnonzero(is_open).tolist(), *added.tolist()]


def plans_above(cut: Cut, conditions: Conditions, floor: float, most: int) -> list[tuple[float, Ints]] | None:
    """Returns the plans that the cut may rate above `floor`, and parts of them, each with its rating; or None if
    they are over `most`.

    This is implicit enumeration. It keeps to the budget, and leaves the quotas to the caller.
    """
    cost, budget = conditions.cost, conditions.limit
    sites = np.flatnonzero(np.isfinite(cost))
    sites = sites[np.argsort(-cut.values[sites] / cost[sites], kind="stable")]
    values, price = cut.values[sites], cost[sites]
    earned, spent = np.append(0, np.cumsum(np.maximum(values, 0))), np.append(0, np.cumsum(price))
    waiting: list[tuple[tuple[int, ...], float, float]] = [((), cut.constant, budget)]
    found = []
    while waiting:
        plan, value, money = waiting.pop()
        found.append((value, sites[np.array(plan, dtype=np.int64)]))
        at = np.arange(plan[-1] + 1 if plan else 0, len(sites))
        at = at[(price[at] <= money) & (value + np.interp(spent[at] + money, spent, earned) - earned[at] > floor)]
        if len(found) + len(waiting) + len(at) > most:
            return None
        waiting += [((*plan, site), value + values[site], money - price[site]) for site in at[::-1].tolist()]
    return found
