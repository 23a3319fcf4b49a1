"""The plan panel, driven through its buttons and real mouse events on a real canvas."""

import json

import pytest
from evsiting.algorithms.recipe import PROPERTY
from evsiting.algorithms.reopen import reopen
from evsiting.ui.panel.dock import PlanPanel
from kit import column, layer, lines, north, points, positions, rows, run, saved, simple_study
from pytest import approx
from qgis.core import QgsPointXY, QgsProcessingFeatureSourceDefinition, QgsProject, QgsRectangle, QgsVectorLayer
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QCoreApplication, QEvent, QPoint, Qt
from qgis.PyQt.QtTest import QTest

MARKUP = "<b>Bold</b> & co"


class Desk:
    def __init__(self):
        self.project, self.canvas = QgsProject.instance(), QgsMapCanvas()
        flows = lines([north(0, 400), north(0, 100), north(350, 400)], name=["long", MARKUP, "far"], volume=[10, 3, 2])
        self.study = simple_study(FLOWS=flows, CANDIDATES=points(north(*range(0, 401, 50)), name=[MARKUP] * 9))
        self.project.addMapLayers([self.study[name] for name in ("ROADS", "FLOWS", "CANDIDATES")])
        self.canvas.setDestinationCrs(flows.crs())
        self.canvas.resize(600, 600)
        self.canvas.show()
        self.canvas.setExtent(QgsRectangle(-50_000, -20_000, 50_000, 420_000))
        self.panel = PlanPanel(self.canvas, reopen)

    def open(self, layer=None):
        self.result = layer or run("placestations", **self.study, STATIONS=2, load=True)["OUTPUT"]
        self.panel.results.setLayer(self.result)
        self.press("open")
        QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)

    def press(self, name):
        self.panel.buttons[name].click()

    def pixel(self, km):
        point = self.canvas.getCoordinateTransform().transform(QgsPointXY(2000, km * 1000))
        return QPoint(round(point.x()), round(point.y()))

    def drag(self, start, end, button=Qt.MouseButton.LeftButton):
        QTest.mousePress(self.canvas.viewport(), button, pos=self.pixel(start))
        QTest.mouseRelease(self.canvas.viewport(), button, pos=self.pixel(end))

    def stations(self):
        return positions(self.panel.editor.layers.stations)

    def covered(self):
        return self.panel.editor.explorer.plan.covered_volume


@pytest.fixture
def desk():
    made = Desk()
    yield made
    made.panel.dispose()


def test_add_move_remove_and_undo_update_the_map_and_leave_the_original(desk):
    desk.open()
    before = rows(desk.result)
    assert (desk.stations(), desk.covered()) == (north(100, 300), 13)
    desk.drag(390, 390)
    assert (desk.stations(), desk.covered()) == (north(100, 300, 400), 15)
    desk.drag(100, 55)
    assert (desk.stations(), desk.covered()) == (north(50, 300, 400), 5)
    assert column(desk.panel.editor.layers.roads, "cover_pct") == approx([300 / 13] * 2 + [0] * 5 + [200 / 12])
    assert "33.3%" in desk.panel.headline.text()
    desk.drag(400, 400, Qt.MouseButton.RightButton)
    assert desk.covered() == 3
    for expected in (5, 15, 13):
        desk.press("undo")
        assert desk.covered() == expected
    assert not desk.panel.buttons["undo"].isEnabled()
    assert (rows(desk.result), positions(desk.result)) == (before, north(100, 300))


def test_selecting_a_station_shows_the_flows_that_depend_on_it_as_plain_text(desk):
    desk.open()
    desk.drag(100, 100)
    listed = [desk.panel.flows.topLevelItem(row).text(0) for row in range(desk.panel.flows.topLevelItemCount())]
    assert (listed, desk.panel.editor.layers.dependent.featureCount()) == (["long", MARKUP], 8)
    assert MARKUP in desk.panel.station.text() and desk.panel.station.textFormat() == Qt.TextFormat.PlainText
    desk.press("remove")
    assert desk.stations() == north(300)


def test_suggest_and_save(desk):
    desk.open()
    desk.press("suggest")
    assert desk.covered() == 15
    desk.press("suggest")
    assert (len(desk.stations()), "No single" in desk.panel.message.text()) == (3, True)
    desk.press("save")
    [kept] = desk.project.mapLayersByName(f"{desk.result.name()} (edited)")
    assert run("evaluatestations", **desk.study, EXISTING=kept)["COVERED_VOLUME"] == 15


def test_closing_or_removing_a_scratch_layer_leaves_nothing_behind(desk):
    desk.open()
    items = len(desk.canvas.scene().items())
    desk.project.removeMapLayer(desk.panel.editor.layers.roads)
    assert (desk.panel.editor, desk.project.count(), desk.canvas.mapTool()) == (None, 4, None)
    assert len(desk.canvas.scene().items()) == items - 2
    assert desk.project.layerTreeRoot().findLayer(desk.result.id()).isVisible()
    desk.open(desk.result)
    desk.project.clear()
    assert desk.panel.editor is None


def test_a_result_opens_from_a_saved_project_with_the_selection_it_was_made_from(desk, tmp_path):
    for name in ("ROADS", "FLOWS", "CANDIDATES"):
        desk.study[name] = desk.project.addMapLayer(QgsVectorLayer(saved(desk.study[name], tmp_path / f"{name}.gpkg")))
    desk.study["FLOWS"].selectByExpression("volume < 5")
    desk.study["FLOWS"] = QgsProcessingFeatureSourceDefinition(desk.study["FLOWS"].id(), True)
    key = run("placestations", **desk.study, STATIONS=2, load=True)["OUTPUT"].id()
    result = desk.project.mapLayer(key)
    result.setDataSource(saved(result, tmp_path / "result.gpkg"), "result", "ogr")
    desk.project.write(str(tmp_path / "study.qgz"))
    desk.project.clear()
    desk.project.read(str(tmp_path / "study.qgz"))
    desk.open(desk.project.mapLayer(key))
    assert desk.panel.editor.explorer.plan.total_volume == desk.covered() == 5


def test_a_recipe_in_format_1_opens(desk):
    """Projects hold these. This text must keep opening in every later version."""
    where = {
        name: {"id": desk.study[name].id(), "source": "", "provider": "memory", "features": None}
        for name in ("ROADS", "FLOWS")
    }
    recipe = {"format": 1, "algorithm": "evsiting:placestations", "round_trip": True, "covered_volume": 3.0}
    stations = desk.project.addMapLayer(points(north(50), status=["new"]))
    stations.setCustomProperty(
        "evsiting/recipe", json.dumps(recipe | {"values": {"RANGE": 200.0, "VOLUME_FIELD": "volume"}, "layers": where})
    )
    desk.open(stations)
    assert desk.covered() == 3


def test_what_cannot_be_opened_says_why(desk):
    desk.open(desk.study["CANDIDATES"])
    assert (desk.panel.editor, "Evaluate stations" in desk.panel.message.text()) == (None, True)
    desk.open()
    desk.press("close")
    desk.study["FLOWS"].dataProvider().deleteFeatures([2])
    desk.open(desk.result)
    assert "reached 13 when it was made, and reaches 10" in desk.panel.message.text()
    desk.project.removeMapLayer(desk.study["FLOWS"])
    desk.open(desk.result)
    assert "FLOWS for this result is gone" in desk.panel.message.text()
    desk.result.setCustomProperty(PROPERTY, '{"format": 2}')
    desk.open(desk.result)
    assert "newer version" in desk.panel.message.text()


def test_choosing_a_flow_that_is_not_covered_shows_its_long_stretch_under_the_runs_own_rule(desk):
    beside = points([(2, 100), (2, 350)], name=["South", "North"])
    desk.project.addMapLayer(beside)
    desk.open(
        run("evaluatestations", **desk.study | {"RANGE": 210}, EXISTING=beside, MAX_DETOUR=5, load=True)["OUTPUT"]
    )
    assert (desk.covered(), "detour of up to 5 km" in desk.panel.message.text()) == (5, True)
    desk.panel.flows.setCurrentItem(desk.panel.flows.topLevelItem(0))
    assert desk.panel.station.text() == "South to North: 254 km on one charge"
    assert column(desk.panel.editor.layers.stretches, "length") == [254]
    desk.press("suggest")
    assert (desk.covered(), desk.panel.editor.layers.stretches.featureCount()) == (15, 0)


def test_a_plan_across_the_180th_meridian_stays_on_the_map(desk):
    roads, flows = (layer("LineString", ["LineString(179.2 -16, -179.2 -16)"], crs="EPSG:4326") for _ in range(2))
    desk.project.addMapLayers([roads, flows])
    desk.canvas.setDestinationCrs(roads.crs())
    desk.open(run("placestations", ROADS=roads, FLOWS=flows, RANGE=90, SITE_SPACING=43, load=True)["OUTPUT"])
    editor = desk.panel.editor
    drawn = sorted(feature.geometry().asPoint().x() for feature in editor.layers.stations.getFeatures())
    grabbed = sorted(editor.tool.on_canvas(site).x() for site in editor.explorer.plan.is_open.nonzero()[0])
    assert (drawn, grabbed, desk.covered()) == (approx([-179.6, 179.6]), approx([-179.6, 179.6]), 1)


def test_a_corridor_plan_shows_the_gap_that_a_barred_station_leaves_and_keeps_what_was_excluded(desk):
    excluded = layer("Polygon", ["Polygon((-9000 40000, 9000 40000, 9000 60000, -9000 60000, -9000 40000))"])
    desk.project.addMapLayer(excluded)
    desk.open(run("fillgaps", **desk.study, MAX_SPACING=160, EXCLUDED=excluded, load=True)["OUTPUT"])
    editor, (_, km) = desk.panel.editor, desk.stations()[0]
    desk.drag(km, km)
    desk.press("lock")
    desk.press("remove")
    assert "locked" in desk.panel.message.text() and set(column(editor.layers.roads, "complies")) == {1}
    desk.press("bar")
    assert set(column(editor.layers.roads, "complies")) == {0, 1}
    assert (positions(editor.layers.conditions), column(editor.layers.conditions, "condition")) == (
        [(0, km)],
        ["barred"],
    )
    name, parameters = editor.job_again()
    again = positions(run(name.partition(":")[2], **parameters)["OUTPUT"])
    assert again and not {(0, 50), (0, km)} & set(again)
