"""Benchmarks beside other methods and solvers."""

from __future__ import annotations

import json
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from measure import measure
from studies import SCRATCH, SMALL, Row, generated, present, run, study
from suites import number, outcome, suite


def is_proven(found: Row) -> bool:
    return bool(found.get("OBJECTIVE")) and found.get("BOUND", 1e300) <= found["OBJECTIVE"] * 1.00011


@suite
def methods() -> Iterator[Row]:
    """Ours runs alone, first. The others run two at a time, so the ratio uses their processor time if less."""
    names = present(*SMALL) or ["generated"]
    studies = {
        name: {**(generated(100, 300, long_trips=True) if name == "generated" else study(name)), "STATIONS": 5}
        for name in names
    }
    ours = {(name, solver): run("placestations", **studies[name], SOLVER=solver) for name in names for solver in (0, 1)}
    titles = {("literal", 0): "Literal, HiGHS", ("literal", 1): "Literal, CBC", ("windows", 0): "Plain windows, HiGHS"}
    titles["greedy", 0] = "Greedy with swaps"
    with ThreadPoolExecutor(2) as pool:
        others = {
            (name, *key): pool.submit(
                measure, "baseline", patience=315, method=key[0], solver=key[1], parameters=studies[name], seconds=300
            )
            for name in names
            for key in titles
            if key[0] != "literal" or name in (names[0], names[-1])
        }
    for name in names:
        own = {solver: ours[name, solver]["solved"] - ours[name, solver]["prepared"] for solver in (0, 1)}
        for solver, title in enumerate(("Ours, HiGHS", "Ours, CBC")):
            yield {
                "Network": name,
                "Method": title,
                "Solve s": f"{own[solver]:.2f}",
                "Result": outcome(ours[name, solver]),
            }
        for (method, solver), title in titles.items():
            if (name, method, solver) not in others:
                continue
            found = others[name, method, solver].result()
            seconds = found.get("seconds", 300)
            ratio = "more than " * (not is_proven(found)) + f"{min(seconds, found['cpu'], 300) / own[solver]:.0f}"
            row = {"Network": name, "Method": title, "Solve s": f"{seconds:.2f}", "Result": outcome(found)}
            yield row | ({"Times slower to prove": ratio} if method == "literal" else {})


@suite
def highspy() -> Iterator[Row]:
    for name in present("germany"):
        program, home = str(SCRATCH / "windows.npz"), SCRATCH / "highspy"
        subprocess.run([sys.executable, "-m", "venv", "--without-pip", home], check=True)
        python = home / "bin" / "python"
        subprocess.run([sys.executable, "-m", "pip", "--python", python, "install", "--quiet", "highspy"], check=True)
        command = [python, "-I", Path(__file__).with_name("newest_highs.py"), program, "60"]
        results = {"Ours": run("placestations", **study(name), STATIONS=30)}
        for form, presolved in (("plain", False), ("presolved", True)):
            size = measure("window_program", parameters=study(name), stations=30, presolved=presolved, path=program)
            theirs = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
            results[f"HiGHS {theirs['version']}, {form} ({size['rows']:,} rows)"] = theirs
        for title, found in results.items():
            plan, bound = found["OBJECTIVE"], found["BOUND"]
            gap = f"{100 * (bound / plan - 1):,.2f}" if plan and bound else ""
            row = {"Network": name, "Stations": 30, "Method": title, "Total s": f"{found['seconds']:.1f}"}
            yield row | {"Objective": number(plan), "Bound": number(bound), "Gap %": gap}
