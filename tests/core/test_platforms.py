"""What differs between systems. Nothing here needs QGIS, so `scripts/test-releases` also runs it on Windows Python."""

import importlib.util
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
from evsiting.core import Problem, SitingError
from evsiting.core.base import libraries
from evsiting.core.base.files import is_same_file, why_unwritable
from evsiting.core.base.messages import Cancelled
from evsiting.core.base.progress import Progress
from evsiting.core.questions.coverage import maximise_coverage
from evsiting.core.solving import processes, pulp_solvers, runner
from evsiting.core.solving.program import Builder, Limits, Solver
from oracle import random_case
from pytest import approx
from window_models import demand_of

WINDOWS = sys.platform == "win32"


def demand(nodes, flows):
    case = random_case(0, nodes, flows)
    return demand_of(Problem(case.graph, case.flows, case.range))


def test_a_cancel_leaves_no_worker(monkeypatch):
    started = []

    class Watched(processes.Worker):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            started.append(self._process)

    class Impatient(Progress):
        def show_info(self, text):  # the first plan is there, so the worker is at work
            self.cancelled = lambda: True

    monkeypatch.setattr(runner, "Worker", Watched)
    with pytest.raises(Cancelled):
        maximise_coverage(demand(150, 1500), 20, Limits(600, 0), Impatient())
    assert started and all(process.poll() is not None for process in started)


PARENT = """
import sys, time, headless
headless.import_plugin()
from evsiting.core.solving import windows_job
import subprocess
sleeper = "import subprocess, sys; input(); subprocess.run([sys.executable, '-c', sys.argv[1]])"
solver = "import sys, time; print('up', flush=True); time.sleep(600)"
worker = subprocess.Popen([sys.executable, "-c", sleeper, solver], stdin=subprocess.PIPE, stdout=sys.stdout)
job = windows_job.holding(worker.pid)
worker.stdin.write(b"go\\n"); worker.stdin.flush()
time.sleep(600)
"""


@pytest.mark.skipif(not WINDOWS, reason="job objects exist only on Windows")
def test_a_solver_does_not_outlive_a_parent_that_dies():
    scripts = Path(__file__).parents[2] / "scripts"
    parent = subprocess.Popen(
        [sys.executable, "-c", PARENT], cwd=scripts, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE
    )
    assert parent.stdout.readline().strip() == b"up"
    parent.kill()
    assert parent.communicate(timeout=60)[0] == b""  # the pipe closes only once every descendant is gone


def test_an_unwritable_folder_is_found_at_once(tmp_path):
    assert why_unwritable(tmp_path / "new.gpkg") is None and not list(tmp_path.iterdir())
    locked = Path(os.environ.get("EVSITING_LOCKED_FOLDER", "/proc"))  # which not even root may write to
    assert locked.is_dir() and str(locked) in why_unwritable(locked / "new.gpkg")
    assert why_unwritable(tmp_path / "nowhere" / "new.gpkg") and "folder" in why_unwritable(tmp_path)


def test_letter_case_matters_only_where_the_system_says_so(tmp_path):
    (tmp_path / "roads.gpkg").touch()
    assert is_same_file(tmp_path / "roads.gpkg", tmp_path / "ROADS.gpkg") == (tmp_path / "ROADS.gpkg").exists()


def test_a_library_that_fails_to_load_is_not_called_missing(tmp_path, monkeypatch):
    (tmp_path / "broken.py").write_text("raise ImportError('dlopen: libgfortran.5.dylib not found')")
    (tmp_path / "needy.py").write_text("import absent_helper")
    monkeypatch.syspath_prepend(tmp_path)
    for name, words in (("broken", "fails to load.*libgfortran"), ("needy", "absent_helper"), ("absent", "is missing")):
        with pytest.raises(SitingError, match=words):
            libraries.require(name)


def test_each_installer_gets_its_own_advice(tmp_path, monkeypatch):
    def advice():
        with pytest.raises(SitingError) as caught:
            libraries.require("absent")
        return str(caught.value)

    monkeypatch.setattr(sys, "prefix", str(tmp_path))
    monkeypatch.setattr(sys, "executable", str(tmp_path / "QGIS"))
    (tmp_path / "python").touch()
    for platform, words in (
        ("linux", "apt install"),
        ("win32", "OSGeo4W Setup"),
        ("darwin", f'{tmp_path / "python"}" -m'),
    ):
        monkeypatch.setattr(sys, "platform", platform)
        assert words in advice()
    (tmp_path / "conda-meta").mkdir()
    assert "conda install absent" in advice()
    monkeypatch.setenv("FLATPAK_ID", "org.qgis.qgis")
    assert "flatpak run --devel --command=pip3 org.qgis.qgis install absent --user" in advice()


def test_the_engine_runs_without_sparse_matrices(monkeypatch):
    if not libraries._has_sparse_arrays():
        pytest.skip("this SciPy is from before sparse arrays were fit for use")
    for name in ("csr_matrix", "csc_matrix", "coo_matrix", "diags"):  # for the engine only: SciPy itself uses them
        monkeypatch.setitem(vars(libraries.sparse), name, None)
    monkeypatch.setattr(runner, "interpreter", lambda: None)
    assert maximise_coverage(demand(36, 200), 4, Limits(gap=0), Progress())[1].status == "optimal"


def needs(solver):
    try:
        pulp_solvers.find(solver)
    except SitingError as error:
        if solver.title in os.environ.get("EVSITING_SOLVERS", ""):
            raise
        pytest.skip(str(error))


@pytest.mark.parametrize("solver", [Solver.CBC, Solver.GUROBI, Solver.SCIP], ids=lambda solver: solver.title)
def test_each_solver_proves_a_plan_from_a_temporary_folder_with_a_space(solver, tmp_path, monkeypatch):
    needs(solver)
    (tmp_path / "my temp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "my temp"))
    study, progress = demand(36, 200), Progress()
    verdict = maximise_coverage(study, 4, Limits(gap=0, solver=solver), progress)[1]
    best = maximise_coverage(study, 4, Limits(gap=0), Progress())[1].objective
    assert (verdict.objective, verdict.status, progress.warnings) == (approx(best), "optimal", [])


def knapsack_split():
    """A small program that no solver finishes quickly, although x = 0 is a solution."""
    weights, build = np.random.default_rng(0).integers(1, 100, (7, 70)), Builder()
    build.rows({build.variables(70, gain=weights.sum(axis=0), integer=True): weights}, high=weights.sum(axis=1) // 2)
    return build.program()


@pytest.mark.parametrize("solver", [Solver.GUROBI, Solver.SCIP], ids=lambda solver: solver.title)
@pytest.mark.parametrize(("seconds", "gap"), [(2, 0), (300, 0.05)], ids=["time limit", "gap"])
def test_a_solver_that_is_stopped_keeps_its_plan_and_its_bound(solver, seconds, gap):
    needs(solver)
    program = knapsack_split()
    answer = pulp_solvers.solve_integer(solver, program, seconds, gap)
    assert program.allows(answer.x) and 0 < program.gain @ answer.x < answer.bound <= program.row_high.sum() + 1e-3
    assert answer.bound <= 1.051 * program.gain @ answer.x


@pytest.mark.skipif(not importlib.util.find_spec("pulp"), reason="PuLP is not installed")
def test_an_installed_module_that_an_old_pulp_cannot_use_is_not_called_missing(tmp_path, monkeypatch):
    import pulp

    (tmp_path / "cplex.py").touch()
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(pulp, "__version__", "2.6.0")
    with pytest.raises(SitingError, match="cplex is installed, but PuLP 2.6.0 is too old"):  # noqa: RUF043
        pulp_solvers.find(Solver.CPLEX)
    del sys.modules["cplex"]
