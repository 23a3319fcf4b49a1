"""The Python API, and the rule that the engine stands without QGIS."""

import re
import subprocess
import sys

import headless
import networkx as nx
import pytest
from evsiting import core
from evsiting.core import Problem, SitingError
from oracle import random_case
from pytest import approx


def test_the_public_names():
    assert core.__all__ == ["Problem", "Result", "SitingError"]
    assert [name for name in vars(Problem) if not name.startswith("_")] == ["place_stations", "fewest_stations"]
    assert " ".join(core.Result.__dataclass_fields__) == (
        "stations states total_volume covered_volume covered_percent objective bound gap_percent status warnings"
    )


@pytest.mark.parametrize("seed", range(4))
def test_plans_equal_brute_force(seed):
    case, round_trip = random_case(seed), seed % 2 == 0
    problem = Problem(case.graph, case.flows, case.range, existing=[0], round_trip=round_trip)
    result = problem.place_stations(3, gap=0)
    assert result.covered_volume == approx(max(case.covered(plan, round_trip) for _, plan in case.plans([0], [3])))
    assert result.covered_volume == approx(
        sum(flow[2] for flow, state in zip(case.flows, result.states) if state == "covered")
    )
    assert case.covered({0, *problem.fewest_stations().stations}, round_trip) == case.covered(
        set(case.graph), round_trip
    )


def test_directed_multigraphs_as_osmnx_makes_them():
    graph = nx.MultiDiGraph([("a", "b", {"m": 900}), ("a", "b", {"m": 400}), ("b", "c", {"m": 400})])
    result = Problem(graph, {("a", "c"): 5, ("c", "a"): 2}, 800, length="m", candidates=["b"]).fewest_stations(100)
    assert (result.stations, result.states, len(result.warnings)) == (["b"], ["covered", "unrouted"], 1)


def test_bad_input_raises_a_siting_error():
    graph = nx.Graph([(1, 2, {"length": 5})])
    for arguments in (
        (graph, [(1, 3, 1)], 9),
        (graph, [(1, 2, -1)], 9),
        (graph, [], 9),
        (graph, [(1, 2, 1)], 0),
        (nx.path_graph(3), [(0, 2, 1)], 9),
    ):
        with pytest.raises(SitingError):
            Problem(*arguments)


def test_imports_run_one_way():
    forbidden = {
        "core": r"qgis|PyQt|\.+(ui|algorithms)\b",
        "ui": r"\.+(algorithms|plugin)\b",
        "algorithms": r"\.+plugin\b",
    }
    for folder, pattern in forbidden.items():
        for path in (headless.ROOT / folder).rglob("*.py"):
            assert not re.search(rf"^\s*(from|import) ({pattern})", path.read_text(encoding="utf-8"), re.M), path


def test_pip_installs_the_engine_and_the_documented_example_runs_without_qgis(tmp_path):
    headless.copy_checkout(tmp_path / "any name")
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-build-isolation", "--no-index"]
    subprocess.run([*pip, "--target", tmp_path / "site", tmp_path / "any name"], check=True)
    sources = [
        sorted(path.name for path in (root / "core").rglob("*.py"))
        for root in (tmp_path / "site" / "evsiting", headless.ROOT)
    ]
    assert sources[0] == sources[1]
    manual = (headless.ROOT / "docs" / "python-api.md").read_text(encoding="utf-8")
    example, printed = re.search(r"```python\n(.*?)```\s+```text\n(.*?)```", manual, re.S).groups()
    script = f"import sys; sys.modules['qgis'] = sys.modules['PyQt5'] = None\n{example}"
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path / "site", capture_output=True, text=True)
    assert done.stdout == printed, done.stderr
