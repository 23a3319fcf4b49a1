"""A tighter bound for plans with a spare, by cutting planes on the model in which a window needs two stations:

    2 full[window] <= x(window),     full[window] <= x(window) - x[site] for each of its sites

These describe the convex hull of one window. `local_cuts` then ties overlapping windows together.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ...base.libraries import sparse, sparse_rows
from ...base.ragged import Flags, Floats, least_of_each, owners, totals_by
from ...solving.conditions import Conditions
from ...solving.context import Bound, SearchContext
from ...solving.primal_dual import ConstraintRows, PrimalDual, stacked
from ...solving.program import picks
from ...windows.model import Windows, tidied
from ...windows.presolve import compacted
from .integer_program import conjunctions
from .local_cuts import BROKEN, LocalCuts
from .relaxation import Duals

RESTARTS, TRIES = 4, 300  # in each round: of the linear program, and clusters in which a cut is sought
PATIENCE, STALLED = 6, 5e-4  # a budget is left once so many rounds have lowered its bound by less than this share
GUESS = 0.3  # of the weight that rides on a row: about the size of its dual


class DoubleCover:
    """The linear relaxation in which a window needs two stations.

    For plain windows, of whose sites some are `built`. The variables are x, `full`, and its conjunctions.
    """

    def __init__(self, windows: Windows, built: Flags) -> None:
        firsts = windows.distinct[0]
        self._secured, self.site_count = windows.secured, windows.site_count
        self._holds = windows.matrix(firsts)
        self._need = 2 - self._holds @ built.astype(float)
        self._holds.data[built[self._holds.indices]] = 0
        self._holds.eliminate_zeros()
        whole, part, weight = conjunctions(windows)
        count, sites = len(weight), windows.site_count
        self._gain = np.append(np.zeros(sites), weight)
        worth = np.zeros(len(whole))
        riding = passed = weight
        while passed.any():  # each conjunction passes its weight on to its parts
            shares = passed[whole] / np.bincount(whole, minlength=1)[whole]
            passed = totals_by(part, shares, count)
            riding, worth = riding + passed, worth + shares
        self._riding, width = GUESS * riding[: len(firsts)], len(self._gain)
        self._full = picks(sites + np.arange(len(firsts)), width)
        self._held = sparse.hstack([self._holds, sparse_rows((len(firsts), count))], format="csr")
        parts = picks(sites + whole, width) - picks(sites + part, width)
        self._parts = ConstraintRows(parts, np.zeros(len(whole)), GUESS * worth)

    def proofs(self, context: SearchContext, cost: Floats, limit: Callable[[], float]) -> Iterator[Duals]:
        """Yields a proof of a bound for each round of cuts.

        They hold for any budget, and aim at the `limit`, which may change.
        """
        count, sites, dice = len(self._need), self.site_count, context.random(5)
        unit, bounds = max(cost.mean(), 1e-30), [np.inf]
        spending = sparse_rows(np.append(cost / unit, np.zeros(len(self._gain) - sites))[None])
        budget = ConstraintRows(spending, np.zeros(1), GUESS**2 * self._gain.sum(keepdims=True) * unit / limit())
        shared = self._full - picks(np.arange(count), count, 1 / self._need) @ self._held
        program = PrimalDual(
            self._gain, stacked([budget, self._parts, ConstraintRows(shared, np.zeros(count), self._riding)])
        )
        while context.running and (len(bounds) <= PATIENCE or bounds[-PATIENCE] > bounds[-1] * (1 + STALLED)):
            if program.rows.limits[0] != limit() / unit:
                program.rows.limits[0], bounds = limit() / unit, [np.inf]
            for _ in range(RESTARTS):
                if context.running:
                    program.advance()
            rows, duals = program.rows, np.append(0, program.duals[1:])
            profit = self._gain - rows.matrix.T @ duals
            constant = self._secured + float(rows.limits @ duals + np.maximum(profit[sites:], 0).sum())
            proof = Duals(constant, np.maximum(profit[:sites], 0))
            bounds.append(min(bounds[-1], proof.best_buy(Conditions(cost, limit()))[0]))
            yield proof
            duals[: 1 + len(self._parts.limits)] = 0
            local = LocalCuts(self._holds, self._need, program.solution, (rows.matrix.T @ duals)[sites:][:count])
            program.cut([self._without_the_fullest(program.solution), *local.found(TRIES, dice)])

    def _without_the_fullest(self, solution: Floats) -> ConstraintRows:
        """Returns the broken cuts that leave a window's fullest site out."""
        window, site = owners(self._holds.indptr), self._holds.indices
        fullest = least_of_each(-solution[site], window)
        window, site = window[fullest], site[fullest]
        rows = self._full[window] - self._held[window] + picks(site, len(solution))
        broken = np.flatnonzero((rows @ solution > BROKEN) & (self._need[window] == 2))
        return ConstraintRows(rows[broken], np.zeros(len(broken)), self._riding[window[broken]] / 2)


def bound_with_spare(context: SearchContext, plain: Windows, built: Flags, asked: list[Conditions]) -> None:
    """Posts a bound on the weight for each question's costs and budget, giving each an equal share of the time."""
    if len((windows := _unmet(plain, built)).weight):
        model = DoubleCover(windows, built[windows.site_id])
        for key, conditions in enumerate(conditions.on(windows.site_id) for conditions in asked):
            turn, limit = context.portion(1 / (len(asked) - key)), conditions.limit
            for proof in model.proofs(turn, conditions.cost, partial(float, limit)) if limit > 0 else ():
                context.post(Bound(proof.best_buy(conditions)[0], key))


def fewest_with_spare(context: SearchContext, plain: Windows, built: Flags, goals: Floats) -> None:
    """Posts the fewest stations that could reach each of these rising weights."""
    if len((windows := _unmet(plain, built)).weight):
        model, least = DoubleCover(windows, built[windows.site_id]), 0
        for key, goal in enumerate(goals):
            turn = context.portion(1 / (len(goals) - key))
            for proof in model.proofs(turn, np.ones(model.site_count), lambda: max(least, 1)):  # noqa: B023 (it follows)
                least = max(least, proof.fewest_for(goal))
                context.post(Bound(least, key))


def _unmet(plain: Windows, built: Flags) -> Windows:
    return compacted([tidied(plain, plain.sums(built.astype(np.int32)) < 2)], 0.0)
