"""The public interface. Saved models and scripts depend on all of it: interface.json may grow, but never change."""

import json
from pathlib import Path

import pytest
from kit import corridor, lines, north, points, run, simple_study
from qgis.core import QgsApplication, QgsProcessingModelAlgorithm

PINNED = json.loads(Path(__file__).with_name("interface.json").read_text(encoding="utf-8"))
ALGORITHMS = {a.name(): a for a in QgsApplication.processingRegistry().providerById("evsiting").algorithms()}


def declared(parameter):
    found = {"type": parameter.type(), "optional": bool(parameter.flags() & parameter.Flag.FlagOptional)}
    if isinstance(parameter.defaultValue(), (int, float, list)):
        found["default"] = parameter.defaultValue()
    return found | ({"options": parameter.options()} if parameter.type() == "enum" else {})


def interface(algorithm):
    found = {
        "parameters": {parameter.name(): declared(parameter) for parameter in algorithm.parameterDefinitions()},
        "outputs": {output.name(): output.type() for output in algorithm.outputDefinitions()},
    }
    if isinstance(algorithm, QgsProcessingModelAlgorithm):
        return found
    sites = points(north(0, 100, 200, 300, 400), own=[1] * 5, kind=["rural"] * 5)
    values = simple_study(CANDIDATES=sites, PLACES=sites, ZONES=points(north(0, 9), own=[1, 2]), COVERAGE=20, BUDGET=3)
    values |= {"COST_FIELD": "own", "CLASS_FIELD": "kind", "ZONE_FIELD": "own", "MAX_DISTANCE": 120}
    values |= {"TABLE": sites, "ORIGIN_FIELD": "own", "DESTINATION_FIELD": "own", "EXISTING": points(north(50))}
    values |= {"PHASES": [2030, 2, 100], "MAX_DETOUR": 5, "INPUT": corridor(0, 9, highway=["primary"])}
    values |= (
        {"EXISTING": points(north(50), n=[2]), "EXISTING_POLES_FIELD": "n"} if algorithm.name() == "addpoles" else {}
    )
    values |= {"VOLUME_FIELD": "own"} if algorithm.name() == "flowsfromtable" else {}
    if algorithm.name() == "fitflows":
        pairs = [north(a, a + 50) for a in range(0, 400, 50)]
        roads = lines([*pairs, *([(0, a), (9, a)] for a in range(0, 400, 50))], n=[9] * 16)
        values |= {"ROADS": roads, "FLOWS": lines(pairs, volume=[1] * 8), "COUNT_FIELD": "n"}
    sinks = [sink.name() for sink in algorithm.destinationParameterDefinitions() if sink.type() == "sink"]
    result = run(algorithm.name(), *sinks, **values)
    assert set(found["outputs"]) - {"OUTPUT_REPORT"} == set(result)
    return found | {
        "fields": {sink: {field.name(): field.typeName() for field in result[sink].fields()} for sink in sinks}
    }


def test_the_algorithm_ids():
    assert sorted(ALGORITHMS) == sorted(PINNED)


@pytest.mark.parametrize("name", PINNED)
def test_parameters_enums_outputs_and_fields(name):
    found = interface(ALGORITHMS[name])
    assert found == PINNED[name]
    assert all(len(field) <= 10 for fields in found.get("fields", {}).values() for field in fields)


@pytest.mark.parametrize("name", ALGORITHMS)
def test_everything_has_help(name):
    algorithm = ALGORITHMS[name]
    inputs = [parameter for parameter in algorithm.parameterDefinitions() if not parameter.isDestination()]
    is_model = isinstance(algorithm, QgsProcessingModelAlgorithm)
    assert len(algorithm.shortHelpString()) > 80
    assert all(algorithm.helpContent()[parameter.name()] if is_model else parameter.help() for parameter in inputs)
