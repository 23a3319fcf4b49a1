"""The model of `max_coverage` as an integer program, with common subexpressions found as in Re-Pair (Larsson and
Moffat 2000).

A trip is covered if all its windows are hit. Trips share long runs of windows, so each run that recurs gets one
variable ("both halves are hit"), which shrinks the program several times over without weakening it.
"""

from __future__ import annotations

import numpy as np

from ...base.ragged import Floats, Ints, owners, run_starts, totals_by
from ...solving.conditions import Conditions
from ...solving.program import Builder, Program, picks
from ...windows.model import Windows

SCALE = 1e4  # the total weight in the program, so that the solver's absolute tolerances do not matter


def window_program(windows: Windows, conditions: Conditions) -> Program:
    """Returns the integer program for the most weight under conditions on the model's own sites.

    The first variables are the sites; the gain leaves out `secured`.
    """
    cost, limit, quotas = conditions.cost, conditions.limit, conditions.quotas
    whole, part, weight = conjunctions(windows)
    firsts, count, unit = windows.distinct[0], len(weight), max(cost.mean(), 1e-300)
    build = Builder()
    x = build.variables(windows.site_count, integer=True)
    holds = build.variables(count, gain=weight * SCALE / windows.weight.sum())
    build.rows({holds: picks(np.arange(len(firsts)), count), x: -windows.matrix(firsts)}, high=0)
    build.rows({holds: picks(whole, count) - picks(part, count)}, high=0)
    build.rows({x: cost[None] / unit}, high=limit / unit)
    if quotas:
        quotas.spelt_out().constrain(build, x, 2 * SCALE)
    return build.program()


def conjunctions(windows: Windows) -> tuple[Ints, Ints, Floats]:
    """Returns the pairs (whole, part of it) among the distinct windows and their recurring runs, and the weight that
    each wins.
    """
    firsts, kind = windows.distinct
    whole, part, of_trip = _paired(owners(windows.window_offsets), kind.astype(np.int64), len(firsts))
    return whole, part, totals_by(of_trip, windows.weight, max(len(firsts), int(whole.max(initial=0)) + 1))


def _paired(trip: Ints, symbol: Ints, count: int) -> tuple[Ints, Ints, Ints]:
    """Name recurring neighbours, round after round. Yields pairs (whole, part of it), and each trip's symbol."""
    wholes, parts = [], []
    while True:
        at = np.flatnonzero(trip[:-1] == trip[1:])
        low, high = np.minimum(symbol[at], symbol[at + 1]), np.maximum(symbol[at], symbol[at + 1])
        _, kind, uses = np.unique(low * count + high, return_inverse=True, return_counts=True)
        rank = np.zeros(len(symbol) + 1, dtype=np.int64)
        rank[at + 1] = np.where(uses[kind] > 2, uses[kind] * len(uses) + kind, 0)
        chosen = (rank[at + 1] > rank[at]) & (rank[at + 1] > rank[at + 2])  # so that chosen pairs never overlap
        if not chosen.any():
            break
        _, firsts, new = np.unique(kind[chosen], return_index=True, return_inverse=True)
        wholes += [count + np.arange(len(firsts))] * 2
        parts += [low[chosen][firsts], high[chosen][firsts]]
        symbol[at[chosen]] = count + new
        count += len(firsts)
        trip, symbol = np.delete(trip, at[chosen] + 1), np.delete(symbol, at[chosen] + 1)
    several = np.bincount(trip) > 1
    of_trip = np.where(several, count + np.cumsum(several) - 1, symbol[run_starts(trip)])
    rest = several[trip]
    return np.concatenate([*wholes, of_trip[trip[rest]]]), np.concatenate([*parts, symbol[rest]]), of_trip
