"""HiGHS, as SciPy ships it."""

from __future__ import annotations

import numpy as np

from ..base.libraries import narrowed, optimize
from .program import Answer, Program, SolverFault

SOLVED, STOPPED = 0, 1  # SciPy's statuses; the others are infeasible, unbounded and failed


def solve_integer(program: Program, seconds: float, gap: float) -> Answer:
    result = optimize.milp(
        -program.gain,
        constraints=optimize.LinearConstraint(narrowed(program.matrix.tocsc()), program.row_low, program.row_high),
        bounds=optimize.Bounds(program.low, program.high),
        integrality=program.integer.astype(np.uint8),
        options={"time_limit": seconds, "mip_rel_gap": gap},
    )
    if result.status not in (SOLVED, STOPPED):
        raise SolverFault(result.message)
    if result.x is None:  # stopped before its first solution; SciPy then gives no bound either
        return Answer()
    bound = result.get("mip_dual_bound")
    if not program.integer.any() or bound is None or not np.isfinite(bound):
        return Answer(result.x, -result.fun if result.status == SOLVED else np.inf)
    return Answer(result.x, -bound)


def solve_linear(program: Program, seconds: float, interior: bool = False) -> Answer:
    """Solve a program whose rows have upper limits only, ignoring `integer`. Unsolved, it gives an empty answer."""
    result = optimize.linprog(
        -program.gain,
        A_ub=program.matrix,
        b_ub=program.row_high,
        bounds=np.column_stack([program.low, program.high]),
        method="highs-ipm" if interior else "highs-ds",
        options={"time_limit": seconds, "presolve": False},
    )
    if result.status != SOLVED:
        return Answer()
    return Answer(result.x, -result.fun, np.maximum(-result.ineqlin.marginals, 0))
