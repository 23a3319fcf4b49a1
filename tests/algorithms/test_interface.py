"""The public interface. Saved models and scripts depend on all of it: interface.json may grow, but never change."""

import json

import headless
import pytest
from kit import corridor, layer, lines, north, points, run, saved, simple_study, wkt
from qgis.core import (
    QgsApplication,
    QgsProcessingModelAlgorithm,
    QgsVectorLayer,
)

PINNED = json.loads((headless.ROOT / "tests" / "interface.json").read_text(encoding="utf-8"))
ALGORITHMS = {a.name(): a for a in QgsApplication.processingRegistry().providerById("evsiting").algorithms()}


def declared(parameter):
    found = {"type": parameter.type(), "optional": bool(parameter.flags() & parameter.Flag.FlagOptional)}
    if isinstance(parameter.defaultValue(), (int, float, list)):
        found["default"] = parameter.defaultValue()
    return found | ({"options": parameter.options()} if parameter.type() == "enum" else {})


def small_study(name):
    sites = points(north(0, 100, 200, 300, 400), own=[1] * 5, kind=["rural"] * 5)
    values = simple_study(CANDIDATES=sites, PLACES=sites, ZONES=points(north(0, 9), own=[1, 2]), COVERAGE=20, BUDGET=3)
    values |= {"COST_FIELD": "own", "CLASS_FIELD": "kind", "ZONE_FIELD": "own", "MAX_DISTANCE": 120}
    values |= {"TABLE": sites, "ORIGIN_FIELD": "own", "DESTINATION_FIELD": "own", "EXISTING": points(north(50))}
    values |= {"PHASES": [2030, 2, 100], "MAX_DETOUR": 5, "INPUT": corridor(0, 9, highway=["primary"])}
    values |= {"EXISTING": points(north(50), n=[2]), "EXISTING_POLES_FIELD": "n"} if name == "addpoles" else {}
    values |= {"VOLUME_FIELD": "own"} if name == "flowsfromtable" else {}
    if ALGORITHMS[name].parameterDefinition("REGIONS"):
        values |= {"REGIONS": layer("Polygon", [f"Polygon(({wkt([(-9, -9), (9, -9), (0, 500), (-9, -9)])}))"])}
    values |= {"PLAN_A": points(north(100)), "PLAN_B": points(north(90, 300))}
    values |= {"PLAN": points(north(100), station_id=[1], status=["new"])}
    values |= {"placeforresidents": {"BUDGET": None}, "placetruckstations": {"MAX_DELAY": 45}}.get(name, {})
    if name == "fitflows":
        pairs = [north(a, a + 50) for a in range(0, 400, 50)]
        roads = lines([*pairs, *([(0, a), (9, a)] for a in range(0, 400, 50))], n=[9] * 16)
        values |= {"ROADS": roads, "FLOWS": lines(pairs, volume=[1] * 8), "COUNT_FIELD": "n"}
    return values


def interface(algorithm):
    found = {
        "parameters": {parameter.name(): declared(parameter) for parameter in algorithm.parameterDefinitions()},
        "outputs": {output.name(): output.type() for output in algorithm.outputDefinitions()},
    }
    if isinstance(algorithm, QgsProcessingModelAlgorithm):
        return found
    values = small_study(algorithm.name())
    sinks = [sink.name() for sink in algorithm.destinationParameterDefinitions() if sink.type() == "sink"]
    result = run(algorithm.name(), *sinks, **values)
    assert set(found["outputs"]) - {"OUTPUT_REPORT", "OUTPUT_WORKBOOK"} == set(result)
    return found | {
        "fields": {sink: {field.name(): field.typeName() for field in result[sink].fields()} for sink in sinks}
    }


def test_the_algorithm_ids():
    assert sorted(ALGORITHMS) == sorted(PINNED)


@pytest.mark.parametrize("name", PINNED)
def test_parameters_enums_outputs_and_fields(name):
    found = interface(ALGORITHMS[name])
    assert found == PINNED[name]
    names = {field for fields in found.get("fields", {}).values() for field in fields}
    assert {field for field in names if len(field) > 10} <= {"night_poles"}  # a shapefile would cut them


@pytest.mark.parametrize("name", ALGORITHMS)
def test_everything_has_help(name):
    algorithm = ALGORITHMS[name]
    inputs = [parameter for parameter in algorithm.parameterDefinitions() if not parameter.isDestination()]
    is_model = isinstance(algorithm, QgsProcessingModelAlgorithm)
    assert len(algorithm.shortHelpString()) > 80
    assert all(algorithm.helpContent()[parameter.name()] if is_model else parameter.help() for parameter in inputs)


ALL_IN_ONE = """
import json
from qgis.core import QgsApplication, QgsProcessingAlgorithm

class All(QgsProcessingAlgorithm):
    def name(self): return "all"
    def displayName(self): return "all"
    def createInstance(self): return All()
    def initAlgorithm(self, configuration=None): pass
    def processAlgorithm(self, parameters, context, feedback):
        make = QgsApplication.processingRegistry().createAlgorithmById
        runs = {name: make("evsiting:" + name).run(given, context, feedback)[0] for name, given in STUDIES.items()}
        return {f"{name}:{key}": value for name, results in runs.items() for key, value in results.items()}
"""


def test_every_number_arrives_through_qgis_process(tmp_path):
    """One script passes on the results of all algorithms, so that QGIS starts only once."""
    own = {name: kind for name, kind in ALGORITHMS.items() if not isinstance(kind, QgsProcessingModelAlgorithm)}
    studies = {
        name: {
            key: saved(value, tmp_path / f"{name}-{key}.gpkg") if isinstance(value, QgsVectorLayer) else value
            for key, value in (
                small_study(name) | {"OUTPUT": str(tmp_path / "plan.pdf") if name == "exportplan" else "memory:"}
            ).items()
            if algorithm.parameterDefinition(key)
        }
        for name, algorithm in own.items()
    }
    (scripts := tmp_path / "profiles" / "default" / "processing" / "scripts").mkdir(parents=True)
    (scripts / "all.py").write_text(f"{ALL_IN_ONE}\nSTUDIES = {studies!r}")
    (tmp_path / "evsiting").symlink_to(headless.ROOT)
    results = headless.CommandLine(tmp_path, tmp_path).run("script:all")
    unknown = {
        "MISPLACED_PERCENT",
        "WAITING_PERCENT",
        "BASELINE_PERCENT",
        "LOCATION_SKILL",
    }  # without observations or poles
    unknown |= {"LOW_RANGE_PERCENT"}  # under a capacity, and for trucks
    for name, algorithm in own.items():
        for number in (output.name() for output in algorithm.outputDefinitions() if output.type() == "outputNumber"):
            value = results[f"{name}:{number}"]
            assert isinstance(value, (int, float)) or (value is None and number in unknown and name != "fitflows"), (
                name,
                number,
                value,
            )
