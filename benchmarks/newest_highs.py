"""Solves an exported program with highspy. It runs in a Python of its own, since SciPy holds an older HiGHS."""

from __future__ import annotations

import json
import sys

import highspy
import numpy as np


def main(path: str, seconds: float) -> None:
    saved, solver = dict(np.load(path)), highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("time_limit", seconds)
    size, integer = len(saved["gain"]), np.flatnonzero(saved["integer"])
    solver.addVars(size, saved["low"], saved["high"])
    solver.changeColsCost(size, np.arange(size), saved["gain"])
    solver.changeColsIntegrality(len(integer), integer, np.ones(len(integer), dtype=np.uint8))
    rows = (saved["indptr"][:-1], saved["indices"], saved["data"])
    solver.addRows(len(saved["row_low"]), saved["row_low"], saved["row_high"], len(saved["data"]), *rows)
    solver.changeObjectiveSense(highspy.ObjSense.kMaximize)
    solver.run()
    found = np.array([solver.getInfo().objective_function_value, solver.getInfo().mip_dual_bound]) * saved["scale"]
    plan, bound = (float(value) if 0 < value < np.inf else None for value in found)
    print(json.dumps({"version": solver.version(), "seconds": solver.getRunTime(), "OBJECTIVE": plan, "BOUND": bound}))


if __name__ == "__main__":
    main(sys.argv[1], float(sys.argv[2]))
