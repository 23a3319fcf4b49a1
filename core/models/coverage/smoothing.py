"""The linear relaxation of a very large window model, by smoothing and accelerated mirror ascent (Nesterov 2005).

A trip is covered to the least of 1 and its windows' sums. A soft minimum stands in for that, sharpened in stages.
Its gradient mixes each trip's windows, so every step yields a cut, and with it a true bound. No solver is called.
Quotas enter as soft penalties, whose slopes are their multipliers in that cut.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from ...base.ragged import Floats
from ...solving.conditions import Conditions
from ...solving.context import SearchContext
from ...solving.quotas import Quotas
from ...windows.condensed import CondensedWindows, condensed
from ...windows.model import Windows
from .relaxation import GROUPS, Duals, RelaxedSolution

STAGES = (
    (0.1, 40),
    (0.05, 60),
    (0.025, 100),
    (0.012, 200),
    (0.006, 300),
    (0.003, 600),
    (0.002, 1000),
)  # softness, and steps
ROUGH = 3  # stages after which the fractional plan is good to round
FRESH = 1.0  # times the softness: the share of the budget that is spread over all sites again at each stage
PENALTY = 2.0  # for each station by which a quota is broken, in units of the mean weight that a station wins
QUOTA_SOFTNESS = 2.0  # times that of the windows
MANY_SITES = 2_000
CHECK_EVERY = 3  # steps between two tests of the step size


def suits_smoothing(windows: Windows, conditions: Conditions) -> bool:
    """Returns whether a plan has more stations than Benders' method has groups of trips, which makes that crawl."""
    return windows.site_count > MANY_SITES and conditions.limit > GROUPS * conditions.cost.mean()


class SmoothedRelaxation:
    def __init__(self, windows: Windows | CondensedWindows) -> None:
        model = windows if isinstance(windows, CondensedWindows) else condensed(windows.blocks())
        self._weight, self._secured, self._traffic = model.weight, windows.secured, model.traffic
        self._changes, self._runs_of_trips, self._windows_of_runs = (
            model.changes,
            model.runs_of_trips,
            model.windows_of_runs,
        )
        self._back = self._changes.T, self._windows_of_runs.T, self._runs_of_trips.T

    def _value(self, x: Floats, softness: float) -> tuple[float, Callable[[], Duals]]:
        """Returns the soft coverage of x, and the way to its cut."""
        lack = np.exp(np.minimum(np.cumsum(self._changes @ x), 1 + 20 * softness) / -softness)  # per distinct window
        full = np.exp(-1 / softness)
        total = self._runs_of_trips @ (self._windows_of_runs @ lack) + full

        def cut() -> Duals:
            share = self._weight / total
            worth = lack * (self._back[1] @ (self._back[2] @ share))
            price = np.maximum(self._back[0] @ np.cumsum(worth[::-1])[::-1], 0)
            return Duals(self._secured + float(full * share.sum()), price)

        return -softness * float(self._weight @ np.log(total)), cut

    def _penalised(
        self, x: Floats, softness: float, quotas: Quotas, penalty: float
    ) -> tuple[float, Callable[[], Duals]]:
        """Returns what `_value` does, less a soft penalty for breaking the quotas."""
        value, cut = self._value(x, softness)
        if not quotas:
            return value, cut
        excess = quotas.excess(x) / (QUOTA_SOFTNESS * softness)
        soft = np.logaddexp(0, excess)
        value -= penalty * QUOTA_SOFTNESS * softness * float(soft.sum())
        return value, lambda: cut().pricing(quotas, penalty * np.exp(excess - soft))

    def rough(
        self, context: SearchContext, conditions: Conditions, report: Callable[[float], None] = lambda bound: None
    ) -> RelaxedSolution:
        return next(islice(self.stages(context, conditions, report), ROUGH - 1, None))

    def stages(
        self, context: SearchContext, conditions: Conditions, report: Callable[[float], None]
    ) -> Iterator[RelaxedSolution]:
        """Yields ever sharper solutions of the relaxation. The steps are taken on shares of the budget."""
        cost, limit, quotas = conditions.cost, conditions.limit, conditions.quotas
        penalty = PENALTY * float(self._weight.sum()) / max(limit / max(float(cost.mean()), 1e-30), 1.0)
        buys = limit / np.maximum(cost, max(1e-4 * limit, 1e-30))
        spread = np.sqrt(self._traffic) + 1e-30
        if quotas:  # a floor may need sites that no trip passes
            spread += 0.01 * spread.mean()
        spent = spread = spread / spread.sum()
        bound, stiffness = self._secured + float(self._weight.sum()), float(self._weight.sum())
        proof = Duals(bound, np.zeros(len(cost)))
        for softness, steps in STAGES:
            spent = aim = spent + softness * FRESH * (spread - spent)
            liking, travelled, mean = np.log(aim), 0.0, proof
            for step in range(steps):
                if not context.running:
                    break
                stride = (1 + np.sqrt(1 + 4 * stiffness * travelled)) / (2 * stiffness)
                part = stride / (travelled + stride)
                probe = spent + part * (aim - spent)
                value, cut = self._penalised(probe * buys, softness, quotas, penalty)
                duals = cut()
                mean = mean.towards(duals, min(1.0, 3 * part))
                for candidate in (duals, mean) * (step % 10 == 9):
                    if (found := candidate.best_buy(conditions)[0]) < bound:
                        bound, proof = found, candidate
                        report(bound)
                new_liking = liking + stride * duals.price * buys
                new_liking -= new_liking.max()
                new_liking -= np.log(np.exp(new_liking).sum())
                new_aim = np.exp(new_liking)
                moved = spent + part * (new_aim - spent)
                if step % CHECK_EVERY == 0:
                    reached = self._penalised(moved * buys, softness, quotas, penalty)[0]
                    missed = value + (duals.price * buys) @ (moved - probe) - reached
                    needed = missed / max(part**2 * float(new_aim @ (new_liking - liking)), 1e-12)
                    if needed > stiffness:
                        stiffness = float(np.clip(needed, 1.5 * stiffness, 4 * stiffness))
                        continue
                    stiffness = max(0.85 * stiffness, 1e-3 * float(self._weight.sum()))
                liking, aim, spent, travelled = new_liking, new_aim, moved, travelled + stride
            yield RelaxedSolution(bound, np.minimum(spent * buys, 1.0), proof)
            if quotas:  # several stations at one site must not count towards a floor
                crowded = np.flatnonzero((spent * buys > 1.05) & quotas.sites_of(quotas.low > 1))
                quotas = quotas.with_cuts(spent * buys).adding(list(crowded[:, None]), high=1)
