"""What users saved with a release still opens, and gives the figures that it gave then.

Each folder in `released/` was written by the commit that it is named after, and is never rewritten.
"""

import json
import shutil
from pathlib import Path

import pytest
from evsiting.algorithms.recipe import PROPERTY
from evsiting.algorithms.reopen import reopen
from evsiting.core.base.progress import Progress
from evsiting.ui.dialogs.guesses import guessed_layers
from evsiting.ui.dialogs.memory import Memory
from kit import Log, column, corridor, lines, north, points, run
from pytest import approx
from qgis.core import QgsProcessingContext, QgsProcessingModelAlgorithm, QgsProject

RELEASED = Path(__file__).parents[1] / "released"


@pytest.fixture
def saved(tmp_path):
    shutil.copytree(RELEASED / "247f5e6", tmp_path, dirs_exist_ok=True)
    assert QgsProject.instance().read(str(tmp_path / "plan.qgs"))
    return {layer.name(): layer for layer in QgsProject.instance().mapLayers().values()}


def test_a_project_opens_in_the_panel_with_the_same_figures(saved):
    opened = reopen(saved["stations"], QgsProject.instance(), Progress())
    plan = opened.plan
    assert (plan.covered_volume, plan.total_volume, plan.station_count, opened.notes) == (17, 19, 2, [])
    assert sorted(plan.at_stake()[plan.is_open]) == sorted(column(saved["stations"], "at_stake")) == [10, 13, 14]
    assert plan.demand.study.detours is None


def test_a_project_with_a_fleet_and_detours_opens_whole(tmp_path):
    shutil.copytree(RELEASED / "93f6c50", tmp_path, dirs_exist_ok=True)
    project = QgsProject.instance()
    assert project.read(str(tmp_path / "plan.qgs")) and all(own.isValid() for own in project.mapLayers().values())
    [stations] = project.mapLayersByName("stations")
    opened = reopen(stations, project, Progress())
    assert (opened.plan.covered_volume, opened.plan.total_volume, opened.notes) == (7, approx(14.8), [])
    assert stations.renderer().type() == "categorizedSymbol"
    offered = {role: layer.name() for role, layer in guessed_layers(project, Memory(project).is_renamed).items()}
    assert offered == {"ROADS": "roads", "FLOWS": "flows", "EXISTING": "chargers"}


def test_a_model_gives_the_same_figures(saved, tmp_path):
    model, context = QgsProcessingModelAlgorithm(), QgsProcessingContext()
    assert model.fromFile(str(tmp_path / "plan.model3"))
    inputs = {"ROADS": saved["roads"], "FLOWS": saved["flows"], "EXISTING": saved["chargers"], "STATIONS": 2}
    outputs = {output.name(): "TEMPORARY_OUTPUT" for output in model.destinationParameterDefinitions()}
    made = model.run(inputs | outputs, context, Log())[0]
    stations, flows = (context.getMapLayer(made[name]) for name in ("placestations:Stations", "evaluatestations:Flows"))
    assert column(stations, "at_stake") == [14, 10, 13]
    # The second step replays at a shorter range, so its figures depend on which of several equal plans the first chose.
    second_step = {"EXISTING": stations, "RANGE": 150, "DIRECTION_FIELD": "way"}
    alone = run("evaluatestations", "OUTPUT_FLOWS", **inputs | second_step)["OUTPUT_FLOWS"]
    assert all(column(flows, name) == column(alone, name) for name in ("state", "stops", "max_leg"))
    assert set(column(flows, "state")) == {"covered", "uncovered"}


def test_a_station_that_a_release_put_at_a_trip_end_in_a_trap_still_opens():
    study = {"ROADS": corridor(0, 50, 60, way=["B", "F"]), "FLOWS": lines([north(0, 55)]), "DIRECTION_FIELD": "way"}
    old = points(north(55), status=["new"])
    QgsProject.instance().addMapLayers([study["ROADS"], study["FLOWS"]])
    recipe = json.loads(run("placestations", **study, RANGE=120, load=True)["OUTPUT"].customProperty(PROPERTY))
    del recipe["values"]["MAX_DETOUR"], recipe["values"]["ACCESS"]
    old.setCustomProperty(PROPERTY, json.dumps(recipe))
    opened = reopen(old, QgsProject.instance(), Progress())
    assert opened.plan.station_count == 1 and "when it was made" in opened.notes[0]


def test_a_project_opens_with_what_its_dialogs_remember(tmp_path):
    shutil.copytree(RELEASED / "834caf9", tmp_path, dirs_exist_ok=True)
    project = QgsProject.instance()
    assert project.read(str(tmp_path / "plan.qgs"))
    memory, [stations] = Memory(project), project.mapLayersByName("Stations")
    assert {name: memory.values[name] for name in ("RANGE", "STATIONS", "RESERVE_PERCENT")} == {
        "RANGE": 230,
        "STATIONS": 2,
        "RESERVE_PERCENT": 10,
    }
    assert [project.mapLayer(memory.layers[name]).name() for name in ("ROADS", "FLOWS")] == ["roads", "flows"]
    assert memory.fields[memory.layers["FLOWS"]]["VOLUME_FIELD"] == "volume"
    opened = reopen(stations, project, Progress())
    assert opened.notes == [] and sorted(opened.plan.at_stake()[opened.plan.is_open]) == sorted(
        column(stations, "at_stake")
    )
