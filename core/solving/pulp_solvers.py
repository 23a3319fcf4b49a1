"""CBC, Gurobi, CPLEX and SCIP, through PuLP 2.6 to 4.x."""

from __future__ import annotations

import contextlib
import importlib.util
import inspect
import os
import re
import shutil
import time
import warnings
from typing import Any

import numpy as np

from ..base.libraries import require
from ..base.messages import SitingError, tr
from .program import Answer, Program, Solver, SolverFault

INTERFACES = {
    Solver.CBC: ("COIN_CMD", "PULP_CBC_CMD"),
    Solver.GUROBI: ("GUROBI", "GUROBI_CMD"),
    Solver.CPLEX: ("CPLEX_PY", "CPLEX_CMD"),
    Solver.SCIP: ("SCIP_PY", "SCIP_CMD"),
}
MODULES = {Solver.GUROBI: "gurobipy", Solver.CPLEX: "cplex", Solver.SCIP: "pyscipopt"}
OLDEST_FOR_MODULES = (2, 8)


def find(solver: Solver, seconds: float = 1.0, gap: float = 0.0) -> Any:
    """Returns PuLP's first working interface to this solver."""
    pulp = require("pulp")
    for name in INTERFACES[solver]:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                interface = getattr(pulp, name)
                options: dict[str, Any] = {"msg": False, "timeLimit": seconds}
                if "gapRel" in inspect.signature(interface).parameters:  # the others solve to the end
                    options["gapRel"] = gap
                if name == "COIN_CMD":  # some builds of PuLP look in one fixed folder only
                    options["path"] = shutil.which("cbc")
                found = interface(**options)
                if found.available():
                    return _clear_of_spaces(found)
        except (AttributeError, TypeError, pulp.PulpError):  # this PuLP lacks the interface, or only has its name
            continue
    _explain_unusable_module(solver, pulp)
    raise SitingError(
        "The solver {solver} is not installed, or PuLP cannot find it.",
        "Install it and put it on the PATH, or set SOLVER to HiGHS, which needs nothing.",
        solver=solver.title,
    )


def _explain_unusable_module(solver: Solver, pulp: Any) -> None:
    """Returns the solver's own Python module is there, so something else is in the way."""
    module = MODULES.get(solver)
    if module is None or importlib.util.find_spec(module) is None:
        return
    library = require(module)
    if tuple(int(part) for part in re.findall(r"\d+", pulp.__version__)[:2]) < OLDEST_FOR_MODULES:
        raise SitingError(
            "The module {module} is installed, but PuLP {version} is too old to use it.",
            "Install PuLP 2.9 or later, or set SOLVER to HiGHS.",
            module=module,
            version=pulp.__version__,
        )
    try:
        getattr(library, "Cplex" if solver == Solver.CPLEX else "Model")()
        reason = tr("PuLP {version} does not recognise it", version=pulp.__version__)
    except Exception as error:  # most often the licence
        reason = str(error).rstrip(".")
    raise SitingError(
        "The module {module} is installed, but cannot be used: {reason}.",
        "Check its licence and version, or set SOLVER to HiGHS.",
        module=module,
        reason=reason,
    )


def _clear_of_spaces(interface: Any) -> Any:
    """Returns the solver with a scratch folder whose name has no space.

    PuLP splits a command line at spaces. A worker runs in its own scratch folder, so "." names that without any.
    """
    if " " in str(getattr(interface, "tmpDir", "")):
        with contextlib.suppress(ValueError):  # on another drive
            interface.tmpDir = os.path.relpath(interface.tmpDir)
    return interface


def _solver_status(solver: Solver, problem: Any) -> tuple[bool, float] | None:
    """Returns whether the solver has a solution, and its lower bound, if its model can be asked. PuLP drops both."""
    model: Any = getattr(problem, "solverModel", None)
    if solver == Solver.GUROBI and hasattr(model, "SolCount"):
        return model.SolCount > 0, getattr(model, "ObjBound", -np.inf)
    if solver == Solver.SCIP and hasattr(model, "getDualbound"):
        return model.getNSols() > 0, model.getDualbound()
    return None


def solve_integer(solver: Solver, program: Program, seconds: float, gap: float) -> Answer:
    pulp, started = require("pulp"), time.monotonic()
    problem, variables = _problem(pulp, program)
    seconds = max(1, int(seconds - (time.monotonic() - started)))
    interface, started = find(solver, seconds, gap), time.monotonic()
    try:
        result = problem.solve(interface)
    except Exception as error:  # a foreign solver can fail in any way, down to a garbled solution file
        raise SolverFault(str(error) or type(error).__name__) from error
    in_time = time.monotonic() - started < 0.95 * seconds
    if hasattr(result, "has_solution"):
        found, proven = result.has_solution, result.status.name in ("Optimal", "GapLimit")
    else:  # before PuLP 4, `status` is Optimal even for a run that was stopped; only `sol_status` tells
        found, proven = problem.sol_status in (1, 2), problem.sol_status == 1
    account = _solver_status(solver, problem)
    if not (found if account is None else account[0]):
        if in_time and time.monotonic() - started < 0.5 * seconds:
            raise SolverFault("no solution")
        return Answer()
    x = np.array([variable.varValue or 0.0 for variable in variables], dtype=float)
    value = float(program.gain @ x)
    if account is not None and abs(account[1]) < 1e19:
        return Answer(x, -float(account[1]))
    # Some interfaces call a run that ran out of time optimal even so; the clock is the second witness.
    return Answer(x, value + gap * abs(value) if proven and in_time else np.inf)


def _problem(pulp: Any, program: Program) -> tuple[Any, list[Any]]:
    problem = pulp.LpProblem("siting", pulp.LpMinimize)  # CBC's handling of maximisation differs between versions
    create = getattr(problem, "add_variable", pulp.LpVariable)
    variables = [
        create(f"x{i}", low, None if np.isinf(high) else high, pulp.LpInteger if integer else pulp.LpContinuous)
        for i, (low, high, integer) in enumerate(zip(program.low.tolist(), program.high.tolist(), program.integer))
    ]

    def total(columns: Any, factors: Any) -> Any:
        return pulp.lpSum(factor * variables[column] for column, factor in zip(columns, factors.tolist()))

    problem += total(range(len(variables)), -program.gain)
    matrix = program.matrix
    for row, (low, high) in enumerate(zip(program.row_low.tolist(), program.row_high.tolist())):
        entries = slice(matrix.indptr[row], matrix.indptr[row + 1])
        if entries.start == entries.stop:
            continue
        activity = total(matrix.indices[entries], matrix.data[entries])
        if low == high:
            problem += activity == high
            continue
        if np.isfinite(low):
            problem += activity >= low
        if np.isfinite(high):
            problem += activity <= high
    return problem, variables
