"""Runs inside QGIS Desktop: lock one station, bar another, plan again, compare the plans, size the new one, and hand it
over."""

import json
import os
from pathlib import Path

import desktop
from qgis import utils
from qgis.core import Qgis, QgsLayoutExporter, QgsLayoutItemLabel, QgsLayoutItemMap, QgsProject

FOLDER, PROJECT = Path(os.environ["FOLDER"]), QgsProject.instance()


def new_places(layer):
    return [rounded(feature.geometry().asPoint()) for feature in layer.getFeatures() if feature["status"] == "new"]


def rounded(xy):
    return f"{xy[0]:.0f} {xy[1]:.0f}"


def pressed(panel, name):
    panel.buttons[name].click()
    while panel.running:
        yield
    yield


def replan(name, entered, seen):
    PROJECT.clear()
    desktop.menu_actions()["Load the sample region"].trigger()
    dialog = yield from desktop.open_dialog(name)
    dialog.setParameters(entered)
    yield from desktop.run_dialog(dialog)
    dialog.close()
    yield
    desktop.menu_actions()["Plan panel"].trigger()
    panel = utils.plugins["evsiting"].panel
    yield from pressed(panel, "open")
    editor = panel.editor
    seen |= {
        "first": new_places(panel.results.currentLayer()),
        "headline": panel.headline.text(),
        "notes": editor.opened.notes,
    }
    stations = editor.explorer.plan.is_new.nonzero()[0].tolist()
    for site, button in ((stations[0], "lock"), (stations[1], "bar")):
        editor.tool.selected.emit(site)
        seen[button] = rounded(editor.opened.sites.xy[site])
        seen["alternatives"] = panel.station.text()
        yield from pressed(panel, button)
    seen["changed"] = panel.headline.text()
    editor.tool.selected.emit(stations[2])
    for _ in range(10):
        yield
        while utils.iface.mapCanvas().isDrawing():
            yield
    utils.iface.mainWindow().grab().save(str(FOLDER / f"{name}.png"))
    panel.buttons["again"].click()
    yield from pressed(panel, "cancel")
    seen["cancelled"] = [panel.message.text(), panel.editor is editor]
    yield from pressed(panel, "again")
    second = panel.results.currentLayer()
    seen |= {"second": new_places(second), "locked": len(panel.editor.locked)}
    yield from pressed(panel, "compare")
    [changes] = PROJECT.mapLayersByName("Changes")
    seen |= {
        "message": panel.message.text(),
        "changes": {
            rounded([row["from_x"], row["from_y"]]): row["change"]
            for row in changes.getFeatures()
            if row["change"] != "added"
        },
    }
    yield from pressed(panel, "close")
    dialog = yield from desktop.open_dialog("sizestations")
    seen["sizes"] = dialog.mainWidget().wrappers["EXISTING"].parameterValue() == second.id()
    seen["says"] = dialog.messageBar().currentItem().text()
    dialog.close()
    yield


def hand_over(seen):
    """Exports the last plan, saves and reopens the project, edits the layout and exports it again."""
    dialog = yield from desktop.open_dialog("exportplan")
    dialog.setParameters({"TITLE": "First title", "OUTPUT": str(FOLDER / "first.pdf")})
    yield from desktop.run_dialog(dialog)
    dialog.close()
    yield
    assert PROJECT.write(str(FOLDER / "study.qgz"))
    PROJECT.clear()
    assert PROJECT.read(str(FOLDER / "study.qgz"))
    layout = PROJECT.layoutManager().layoutByName("First title")
    for item in layout.items():
        if isinstance(item, QgsLayoutItemLabel):
            item.setText(item.text().replace("First", "Second"))
    seen["layers"] = [
        layer.featureCount() for item in layout.items() if isinstance(item, QgsLayoutItemMap) for layer in item.layers()
    ]
    settings = QgsLayoutExporter.PdfExportSettings()
    settings.textRenderFormat = Qgis.TextRenderFormat.AlwaysText
    QgsLayoutExporter.exportToPdf(layout.atlas(), str(FOLDER / "second.pdf"), settings)


def steps(seen):
    for name, entered in (
        ("placestations", {"STATIONS": 5}),
        ("fillgaps", {}),
        ("nextstations", {"STATIONS": 4, "GAP": 50}),
    ):
        yield from replan(name, entered, seen.setdefault(name, {}))
    yield from hand_over(seen.setdefault("export", {}))


SEEN = {}
desktop.play(steps(SEEN), lambda: (FOLDER / "seen.json").write_text(json.dumps(SEEN)), pause=20)
