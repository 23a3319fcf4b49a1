"""Runs inside QGIS Desktop: a study of several steps through the real dialogs, and then every dialog on the sample."""

import faulthandler
import json
import os
import re
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import desktop
from qgis import utils
from qgis.core import (
    QgsExpressionContextUtils,
    QgsFeature,
    QgsGeometry,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsRenderContext,
    QgsVectorLayer,
)
from qgis.PyQt.QtWidgets import QTextEdit

faulthandler.enable(sys.__stderr__)
FOLDER, PROJECT = Path(os.environ["FOLDER"]), QgsProject.instance()


def shown(dialog):
    """The inputs that have a value, with layers by their names."""
    wrappers = dialog.mainWidget().wrappers
    values = {name: own.parameterValue() for name, own in wrappers.items() if not name.startswith("OUTPUT")}
    values = {name: value for name, value in values.items() if isinstance(value, (str, int, float)) and value != ""}
    return {name: own.name() if (own := PROJECT.mapLayer(str(value))) else value for name, value in values.items()}


def ask(seen, name, run=True, **entered):
    """Opens a dialog, notes how it starts, enters some values and runs it."""
    dialog = yield from desktop.open_dialog(name)
    seen["opened"] = shown(dialog)
    dialog.setParameters(entered)
    seen["entered"] = shown(dialog)
    seen["locked"] = [
        own for own, wrapper in dialog.mainWidget().wrappers.items() if not wrapper.wrappedWidget().isEnabled()
    ]
    if run:
        seen["refused"] = dialog.algorithm().checkParameterValues(
            dialog.createProcessingParameters(), dialog.mainWidget().processing_context
        )[1]
        if not seen["refused"]:
            yield from desktop.run_dialog(dialog)
        seen["results"] = {
            own: value for own, value in dialog.results().items() if isinstance(value, (str, int, float))
        }
        seen["log"] = dialog.findChild(QTextEdit, "txtLog").toPlainText()
        if report := seen["results"].get("OUTPUT_REPORT"):
            seen["opening"] = re.search(r"<p[^>]*>(.*?)</p>", Path(report).read_text(encoding="utf-8"), re.S)[1]
    dialog.close()
    yield


def tree():
    return {group.name(): [own.name() for own in group.findLayers()] for group in PROJECT.layerTreeRoot().findGroups()}


def unseen_points():
    """The layers with a point that has no symbol."""
    found = []
    for layer in (node.layer() for node in PROJECT.layerTreeRoot().findLayers()):
        if isinstance(layer, QgsVectorLayer) and layer.isSpatial() and int(layer.geometryType()) == 0:
            context, renderer = QgsRenderContext(), layer.renderer().clone()
            context.expressionContext().appendScope(QgsExpressionContextUtils.layerScope(layer))
            renderer.startRender(context, layer.fields())
            for feature in layer.getFeatures():
                context.expressionContext().setFeature(feature)
                found += [layer.name()] * (not renderer.willRenderFeature(feature, context))
            renderer.stopRender(context)
    return found


def study(seen):
    def step(title, name=None, **entered):
        return ask(seen.setdefault(title, {}), name or title, **entered)

    sample = Path(os.environ["SAMPLE"])
    towns = f"{(sample / 'towns.csv').as_uri()}?xField=lon&yField=lat&crs=EPSG:4326"
    PROJECT.addMapLayer(QgsVectorLayer(towns, "kommuner", "delimitedtext"))
    desktop.menu_actions()["Start a study…"].trigger()
    first = yield from desktop.dialog_from(utils.plugins["evsiting"].start.buttons["roadsfromosm"].click)
    seen["start"] = first.algorithm().name()
    first.close()
    yield from step("roadsfromosm", INPUT=str(sample / "extract.osm"), **kept("roads"))
    yield from step("stationsfromregister", TABLE=str(sample / "register.csv"), **kept("chargers"))
    yield from step("findgaps", RULE=1, ACCESS=1)
    yield from step("fillgaps")
    yield from step("no flows yet", "placestations", run=False)
    yield from step("gravityflows", MIN_DISTANCE=60, TOTAL=100_000, **kept("flows"))
    yield from step("forecastuse", RANGE=300, CHARGING=1, EV_PERCENT=5)
    PROJECT.removeMapLayers([own.id() for own in PROJECT.mapLayers().values() if own.providerType() == "memory"])
    assert PROJECT.write(str(FOLDER / "study.qgs"))
    PROJECT.clear()
    yield from step("another project", "nextstations", run=False)
    assert PROJECT.read(str(FOLDER / "study.qgs"))
    yield from step("nextstations", STATIONS=3, GAP=20)
    yield from step("again", "nextstations")
    yield from step("evaluatestations", MAX_DETOUR=None, SPEED_FIELD="")
    for name in ("evaluatestations", "forecastuse"):
        yield from ask(seen.setdefault("too far", {}).setdefault(name, {}), name, MAX_DETOUR=200)
    seen["tree"], seen["stored"] = tree(), json.loads(PROJECT.readEntry("evsiting", "study")[0])

    import processing

    plain = {name: PROJECT.mapLayer(seen["stored"]["layers"][name]) for name in ("ROADS", "FLOWS", "EXISTING")}
    seen["script"] = processing.run("evsiting:evaluatestations", plain | {"RANGE": 300, "OUTPUT": "memory:"})[
        "SHORT_VOLUME"
    ]
    plain["FLOWS"].setName("old flows")
    yield from step("renamed", "evaluatestations", run=False)
    yield from step("chosen again", "evaluatestations", FLOWS=plain["FLOWS"].id())
    plain["FLOWS"].startEditing()
    plain["FLOWS"].renameAttribute(plain["FLOWS"].fields().lookupField("volume"), "other")
    assert plain["FLOWS"].commitChanges()
    PROJECT.removeMapLayer(plain["EXISTING"])
    yield from step("changed", "placestations", run=False)

    PROJECT.clear()
    for name, fields in (
        ("export", "field=ref:string&field=oneway:string&field=direction:string"),
        ("Gaps left", "field=from_name:string&field=to_name:string"),
    ):
        layer = PROJECT.addMapLayer(QgsVectorLayer(f"LineString?crs=EPSG:4326&{fields}", name, "memory"))
        road = QgsFeature(layer.fields())
        road.setAttributes(["A1", "yes", "north"][: layer.fields().count()])
        road.setGeometry(QgsGeometry.fromWkt("LineString(9 55, 9 56)"))
        layer.dataProvider().addFeatures([road])
    yield from step("own roads", "findgaps", run=False)
    yield from step("own flows", "placestations", run=False)
    yield from step("a share", "fillgaps", run=False, RULE=9)
    spots = PROJECT.addMapLayer(QgsVectorLayer("Point?crs=EPSG:4326&field=aadt:integer", "spots", "memory"))
    yield from step("count points", "fitflows", run=False, COUNTS=spots.id())
    yield from changed_interface(step)


def changed_interface(step):
    """The dialog as QGIS 4.4 is to have it, and then with each part that the plugin uses failing in turn."""
    from evsiting.ui.dialogs.unstable import ProcessingDialog

    def fail(*_):
        raise AttributeError("not in this QGIS")

    def as_in_qgis_4(dialog, window, begin=ProcessingDialog.__init__):
        old = window.mainWidget()
        panel = SimpleNamespace(
            wrapper=old.wrappers.get, wrappers=old.wrappers.values, processingContext=lambda: old.processing_context
        )
        begin(dialog, SimpleNamespace(algorithm=window.algorithm, mainWidget=lambda: panel))
        dialog.window = window

    for title, part, stand_in in [("QGIS 4", "__init__", as_in_qgis_4)] + [
        (f"without {part}", part, fail) for part in ("__init__", "set_value", "on_success")
    ]:
        with mock.patch.object(ProcessingDialog, part, stand_in):
            yield from step(title, "findgaps", run=False)


def kept(name):
    return {"OUTPUT": QgsProcessingOutputLayerDefinition(str(FOLDER / f"{name}.gpkg"), PROJECT)}


def every_dialog(seen):
    for name in os.environ["ALGORITHMS"].split(","):
        PROJECT.clear()
        desktop.menu_actions()["Load the sample region"].trigger()
        if name == "exportplan":  # it has nothing to hand over until there is a plan
            yield from ask({}, "placestations", STATIONS=2)
        asked = {"TIME_LIMIT": 1} if name in ("routenodecoverage", "calibratepoles") else {"GAP": 100}
        yield from ask(seen.setdefault(name, {}), name, **asked, OUTPUT_REPORT=str(FOLDER / "report.html"))
        seen[name] |= {"tree": tree(), "unseen": unseen_points()}


SEEN = {}
STEPS = every_dialog if "ALGORITHMS" in os.environ else study
desktop.play(STEPS(SEEN), lambda: (FOLDER / "seen.json").write_text(json.dumps(SEEN)), pause=20)
