"""Solvers that fail, outputs that cannot be written, cancels, missing libraries and limits."""

import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from evsiting.core.base.progress import Progress
from evsiting.core.solving import highs, runner
from evsiting.core.solving.best_known import BestKnown
from evsiting.core.solving.context import Fork
from evsiting.core.solving.program import Answer, Limits, Solver
from evsiting.core.solving.pulp_solvers import solve_integer
from evsiting.core.windows.trips import presolve
from kit import Log, north, points, refusal, run, simple_study
from oracle import random_case
from pytest import approx
from qgis.core import QgsApplication, QgsProcessingContext, QgsProject
from test_platforms import knapsack_split


def children():
    found = subprocess.run(["pgrep", "-P", str(os.getpid())], capture_output=True, text=True)
    return [int(pid) for pid in found.stdout.split()]


@pytest.fixture
def stand_in_cbc(tmp_path, monkeypatch):
    """Puts a shell script first on the PATH as cbc. It finds the name of its solution file in $answer."""

    def install(script):
        find = 'while [ $# -gt 0 ]; do case "$1" in solution|-solution) answer=$2;; esac; shift; done'
        (tmp_path / "cbc").write_text(f"#!/bin/sh\n{find}\n{script}\n")
        (tmp_path / "cbc").chmod(0o755)
        monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")

    return install


def needs_the_solver():
    """A study whose relaxation alone does not prove the optimum."""
    return random_case(0, nodes=36, flows=200).parameters() | {"STATIONS": 4}


def hard_study():
    return random_case(1, nodes=150, flows=1500).parameters() | {"POLES": 60}


ALL_ONES = 'for i in 0 1 2 3 4 5 6 7 8 9; do echo "$i X000000$i 1 0"; done'


class OnFirstPlan(Log):
    def __init__(self, action):
        super().__init__()
        self._actions = [action]

    def pushInfo(self, text):
        if text.startswith("Best plan") and self._actions:
            self._actions.pop()(self)


def hide(monkeypatch, library):
    for name in [library, *(name for name in sys.modules if name.startswith(f"{library}."))]:
        monkeypatch.setitem(sys.modules, name, None)


@pytest.mark.parametrize(
    "script",
    [
        "exit 3",
        "kill -SEGV $$",
        'echo "%%% garbage" > "$answer"',
        'echo "Infeasible - objective value 0" > "$answer"',
        'echo "Optimal - objective value 0" > "$answer"',
        f'(echo "Optimal - objective value -99999"; {ALL_ONES}) > "$answer"',
    ],
)
def test_a_solver_that_crashes_or_lies_costs_a_warning_and_not_the_plan(stand_in_cbc, script):
    expected = run("placestations", **needs_the_solver())["COVERED_VOLUME"]
    stand_in_cbc(script)
    result = run("placestations", **needs_the_solver(), SOLVER=1)
    assert result.warned("The solver CBC failed")
    assert result["COVERED_VOLUME"] == approx(expected)
    assert result["BOUND"] >= expected


def test_a_solver_that_hangs_is_killed_at_the_time_limit(stand_in_cbc, tmp_path):
    stand_in_cbc(f"echo $$ > {tmp_path}/pid; exec sleep 600")
    result = run("placestations", **needs_the_solver(), SOLVER=1, TIME_LIMIT=3)
    assert (result["STATUS"], result["COVERED_VOLUME"] > 0, children()) == ("feasible", True, [])
    state = subprocess.run(["ps", "-o", "stat=", "-p", (tmp_path / "pid").read_text().strip()], capture_output=True)
    assert state.stdout.strip()[:1] in (b"", b"Z")


def test_a_killed_worker_leaves_the_best_plan_so_far():
    log = OnFirstPlan(lambda _: [os.kill(pid, signal.SIGKILL) for pid in children()])
    result = run("placestations", **random_case(1, 150, 1500).parameters(), STATIONS=30, log=log)
    assert result.warned("killed") and 0 < result["COVERED_VOLUME"] <= result["BOUND"]


def test_a_cancel_during_a_long_solve_leaves_no_process():
    assert "Cancelled" in refusal("placepoles", **hard_study(), TIME_LIMIT=3000, log=OnFirstPlan(Log.cancel))
    assert children() == []


@pytest.mark.parametrize(
    "name", ["placestations", "fewestpoles", "routenodecoverage", "gravityflows", "checknetwork", "thinsites"]
)
def test_a_cancel_in_each_step_writes_nothing(tmp_path, name):
    study = simple_study(
        COVERAGE=20, PHASES=[2030, 2, 100, 2031, 1, 100], MAX_DISTANCE=120, PLACES=points(north(0, 400))
    )
    steps = run(name, **study).log.steps
    assert len(steps) >= 4
    for step in steps:
        log = Log(lambda log, text, step=step: text == step and log.cancel())
        assert "Cancelled" in refusal(name, **study, OUTPUT=str(tmp_path / "out.gpkg"), log=log)
        assert (list(tmp_path.iterdir()), children()) == ([], [])


def test_two_runs_at_once_give_their_own_results():
    studies, results = [random_case(seed, 40, 200).parameters() for seed in (1, 2)], {}

    def solve(key):
        results[key] = run("placestations", **studies[key], STATIONS=5)["COVERED_VOLUME"]

    threads = [threading.Thread(target=solve, args=(key,)) for key in (0, 1)]
    for action in (threading.Thread.start, threading.Thread.join):
        for thread in threads:
            action(thread)
    assert results == {key: run("placestations", **studies[key], STATIONS=5)["COVERED_VOLUME"] for key in (0, 1)}


def test_without_a_worker_process_it_solves_inside_qgis(monkeypatch):
    expected = run("coveragecurve", **needs_the_solver())
    for broken in (None, "/bin/false"):
        monkeypatch.setattr(runner, "interpreter", lambda broken=broken: broken)
        result = run("coveragecurve", **needs_the_solver())
        assert result.warned("runs inside QGIS")
        assert (result["STATUS"], result["GAP_PERCENT"]) == (expected["STATUS"], approx(0, abs=1e-6))


def test_missing_libraries(monkeypatch, tmp_path):
    assert "Gurobi is not installed" in refusal("placestations", **simple_study(), SOLVER=2)
    for library in ("shapely", "networkx", "pulp", "matplotlib"):
        hide(monkeypatch, library)
    result = run("placestations", **simple_study(), OUTPUT_REPORT=str(tmp_path / "report.html"))
    assert (result["COVERED_PERCENT"], result.warned("matplotlib is missing")) == (100, True)
    assert "python3-pulp" in refusal("placestations", **simple_study(), SOLVER=1)
    hide(monkeypatch, "scipy")
    assert "python3-scipy" in refusal("placestations", **simple_study())


def test_a_run_that_time_cut_short_proves_nothing_false():
    program = knapsack_split()
    stopped = solve_integer(Solver.CBC, program, 1, 0)
    assert program.allows(stopped.x) and stopped.bound == np.inf
    stopped = highs.solve_integer(program, 0.3, 0)
    assert program.allows(stopped.x) and stopped.bound > program.gain @ stopped.x
    assert highs.solve_integer(program, 1e-9, 0) == Answer()


def test_a_stopgap_gives_its_core_to_the_next_task(tmp_path):
    best_known = BestKnown(Limits(), Progress(), maximise=True, trivial=0.0)
    crew, before = (
        runner._WorkerPool(runner.interpreter(), str(tmp_path), best_known, time.monotonic() + 60),
        set(children()),
    )
    running = []
    for stopgap in (True, False, False):
        crew.hire(Fork(presolve, (), stopgap=stopgap))
        running.append(set(children()) - before)
    for worker in crew.needed:
        worker.stop()
    assert [len(own) for own in running] == [1, 1, 2] and running[0] != running[1]


def test_a_run_looks_no_layer_up_in_the_project_once_it_is_prepared():
    """A lookup from the run's own thread can crash QGIS while the map is drawn."""
    project, context, other = QgsProject.instance(), QgsProcessingContext(), QgsProject()
    study = simple_study(EXISTING=points(north(100, 300)), OUTPUT="memory:")
    study |= {name: project.addMapLayer(study[name]).id() for name in ("ROADS", "FLOWS", "EXISTING")}
    algorithm, log = QgsApplication.processingRegistry().createAlgorithmById("evsiting:evaluatestations"), Log()
    context.setProject(project)
    assert algorithm.prepare(study, context, log)
    context.setProject(other)
    assert algorithm.runPrepared(study, context, log)["COVERED_PERCENT"] == 100
