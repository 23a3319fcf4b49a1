"""The Python API, and the rule that the engine stands without QGIS."""

import json
import re

import headless
import networkx as nx
import numpy as np
import pytest
from detour_oracle import Region
from evsiting import core
from evsiting.core import Problem, SitingError
from kit import data, run
from oracle import random_case
from pytest import approx
from qgis.core import QgsCoordinateTransformContext, QgsVectorFileWriter


def test_the_public_names():
    assert core.__all__ == ["Corridors", "Problem", "Result", "SitingError"]
    assert [name for name in vars(Problem) if not name.startswith("_")] == [
        "from_layers",
        "evaluate",
        "place_stations",
        "fewest_stations",
        "place_within_budget",
        "roll_out",
        "coverage_curve",
        "cost_scenarios",
        "place_poles",
        "fewest_poles",
        "calibrate_poles",
        "forecast_use",
        "next_stations",
        "add_poles",
        "size_stations",
        "least_cost_plan",
        "place_truck_stations",
        "compare_plans",
        "for_residents",
        "from_counts",
        "fit_flows",
    ]
    assert " ".join(core.Result.__dataclass_fields__) == (
        "stations states total_volume covered_volume covered_percent objective bound gap_percent status warnings "
        "poles flows miss_rate numbers tables"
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
    assert (result.stations, result.states, len(result.warnings)) == (["b"], ["covered", "unrouted"], 2)
    assert "edge of the range" in result.warnings[1]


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


def test_the_documented_examples_run_without_qgis(installed):
    manual = (headless.ROOT / "docs" / "python-api.md").read_text(encoding="utf-8")
    examples = re.findall(r"```python\n(.*?)```\s+```text\n(.*?)```", manual, re.S)
    assert len(examples) == manual.count("```python")
    assert installed("".join(code for code, _ in examples)) == "".join(printed for _, printed in examples)


EIGHT_MODELS = """
import json, sys, geopandas
from evsiting.core import Problem
roads, flows, sites = (geopandas.read_file(sys.argv[1], layer=name) for name in ("roads", "flows", "sites"))
study = dict(volume="volume", candidates=sites.to_crs(3035), existing=sites[:1], direction="way", max_detour=6, gap=0)
exact, poles = {"gap": study.pop("gap")}, {"pole_capacity": 9000, "max_poles": 2, "gap": 0}
back = Problem.from_layers(roads, flows, 90, **study)
out = Problem.from_layers(roads, flows, 40, **study, round_trip=False)
found = [
    back.place_stations(2, **exact), back.fewest_stations(40, **exact), back.place_within_budget(5, **exact),
    back.place_poles(3, **poles), back.fewest_poles(40, **poles), out.place_stations(1, **exact), out.fewest_stations(),
    Problem.from_counts(roads, 40, min_spread=0),
]
print(json.dumps([(result.objective, result.bound) for result in found]))
"""


def test_the_eight_models_give_the_figures_of_the_algorithms(installed, tmp_path):
    case, path = Region(1, flows=20), tmp_path / "study.gpkg"
    given = case.parameters(90, 6)
    layers = {"roads": given["ROADS"], "flows": given["FLOWS"], "sites": case.sites(cost=[3, 1, 2, 4, 2, 3, 1])}
    for name, layer in layers.items():
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.layerName, options.actionOnExistingFile = (
            name,
            QgsVectorFileWriter.ActionOnExistingFile(int(path.exists())),
        )
        QgsVectorFileWriter.writeAsVectorFormatV3(layer, str(path), QgsCoordinateTransformContext(), options)
    study = {
        "ROADS": layers["roads"],
        "FLOWS": layers["flows"],
        "CANDIDATES": layers["sites"],
        "EXISTING": case.sites([0]),
    }
    study |= {"VOLUME_FIELD": "volume", "DIRECTION_FIELD": "way", "MAX_DETOUR": 6, "RANGE": 90, "GAP": 0}
    poles = {"POLE_CAPACITY": 9000, "MAX_POLES": 2}
    expected = [
        run("placestations", **study, STATIONS=2),
        run("feweststations", **study, COVERAGE=40),
        run("placewithinbudget", **study, BUDGET=5, COST_FIELD="cost"),
        run("placepoles", **study, **poles, POLES=3),
        run("fewestpoles", **study, **poles, COVERAGE=40),
        run("maxflowcapture", **study | {"RANGE": 40}, STATIONS=1),
        run("totalflowcapture", **study | {"RANGE": 40}),
    ]
    figures = [(result["OBJECTIVE"], result["BOUND"]) for result in expected]
    walks = run("routenodecoverage", ROADS=layers["roads"], MAX_DISTANCE=40, MIN_SPREAD=0)
    assert np.array(json.loads(installed(EIGHT_MODELS, path))) == approx(
        np.array([*figures, (walks["STATION_COUNT"], walks["BOUND"])])
    )


def test_layers_give_the_figures_of_the_algorithm_on_washington(installed):
    script = """
import sys, geopandas
from evsiting.core import Problem
roads, flows, chargers = (geopandas.read_file(sys.argv[1], layer=name) for name in ("roads", "flows", "chargers"))
own = dict(volume="volume", candidates=chargers, direction="oneway", speed="kmh", max_detour=5)
print(Problem.from_layers(roads, flows, 250, **own).place_stations(8).covered_volume)
"""
    study = {
        "ROADS": data("washington", "roads"),
        "FLOWS": data("washington", "flows"),
        "CANDIDATES": data("washington", "chargers"),
    }
    study |= {
        "VOLUME_FIELD": "volume",
        "DIRECTION_FIELD": "oneway",
        "SPEED_FIELD": "kmh",
        "RANGE": 250,
        "MAX_DETOUR": 5,
    }
    expected = run("placestations", **study, STATIONS=8)["COVERED_VOLUME"]
    assert float(installed(script, study["ROADS"].partition("|")[0])) == approx(expected)


AS_DATABASES_GIVE_THEM = """
from decimal import Decimal
import geopandas as gpd, numpy, pandas
from shapely import LineString, Point
from evsiting.core import Problem
shapes = [LineString([(9, 50), (9, 51)]), LineString([(9, 50), (9.4, 50.5), (9, 51)])]
own = {"maxspeed": [["30", "20 mph"], numpy.array([100, 120])], "oneway": [[False, False], False]}
roads = gpd.GeoDataFrame(own, geometry=shapes, crs=4326, index=pandas.MultiIndex.from_tuples([(1, 2, 0), (1, 2, 1)]))
flows = gpd.GeoDataFrame({"n": [Decimal("2.5")], "state": ["Ohio"], "src_state": [1]}, geometry=shapes[:1], crs=4326)
sites = gpd.GeoDataFrame({"status": ["leased"], "cost": [Decimal(3)]}, geometry=[Point(9.4, 50.5)], crs=4326)
problem = Problem.from_layers(roads, flows, 200, volume="n", speed="maxspeed", direction="oneway", candidates=sites)
plan = problem.place_within_budget(3)
print(plan.covered_volume, *plan.flows[["state", "src2_state", "src_state"]].iloc[0], end=" ")
print(*plan.stations[["status", "src_status"]].iloc[0])
"""


def test_lists_decimals_and_columns_named_like_results(installed):
    assert installed(AS_DATABASES_GIVE_THEM) == "2.5 covered Ohio 1 new leased\n"
