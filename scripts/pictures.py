"""Takes the manual's screenshots in QGIS Desktop, by following the tutorial. Run it with QGIS's Python."""

from __future__ import annotations

import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import desktop


def tutorial(folder: Path) -> Iterator[None]:
    from qgis import utils
    from qgis.core import QgsProject
    from qgis.PyQt.QtWidgets import QApplication, QDockWidget, QTextEdit

    window, project, plugin = utils.iface.mainWindow(), QgsProject.instance(), utils.plugins["evsiting"]
    window.setGeometry(0, 0, 1300, 860)
    for dock in window.findChildren(QDockWidget):
        dock.setVisible(dock.objectName() == "Layers")

    def picture(name: str, widget: Any = None) -> Iterator[None]:
        utils.iface.messageBar().clearWidgets()
        for _ in range(5):
            yield
        whole = QApplication.primaryScreen().grabWindow(0, 0, 0, window.width(), window.height())
        (whole if widget is None else widget.grab()).save(str(folder / f"{name}.png"))

    def ask(algorithm: str, values: dict[str, Any], name: str = "") -> Iterator[None]:
        dialog = yield from desktop.open_dialog(algorithm)
        dialog.resize(980, 860)
        dialog.setParameters(values)
        if name:
            yield from picture(name, dialog)
        yield from desktop.run_dialog(dialog)
        print(dialog.findChild(QTextEdit, "txtLog").toPlainText(), file=sys.__stdout__, flush=True)  # for its figures
        dialog.close()
        yield

    def show_only(*names: str) -> None:
        """Of the groups and layers at the top of the tree."""
        for node in project.layerTreeRoot().children():
            node.setItemVisibilityChecked(node.name().startswith(("Sample", *names)))

    desktop.menu_actions()["Start a study…"].trigger()
    yield from picture("start", plugin.start)
    plugin.start.buttons["sampledata"].click()
    plugin.start.close()
    yield from (None for _ in range(4))
    for name in ("Sites", "Chargers", "Roads"):
        project.layerTreeRoot().findLayer(project.mapLayersByName(name)[0]).setItemVisibilityChecked(False)
    yield from ask("roadsfromosm", {})
    yield from ask("stationsfromregister", {})
    yield from ask("gravityflows", {"MIN_DISTANCE": 60, "TOTAL": 100_000})
    yield from ask("findgaps", {"RULE": 1}, "dialog")
    show_only("Find gaps")
    yield from picture("gaps")
    yield from ask("forecastuse", {"RANGE": 300, "CHARGING": 1})
    yield from ask("nextstations", {"STATIONS": 8})
    show_only("Best next", "Roads from")
    yield from picture("next")
    yield from ask("placestations", {"RANGE": 150, "CHARGING": 0, "STATIONS": 5})
    show_only("Place stations")
    desktop.menu_actions()["Plan panel"].trigger()
    plugin.panel.buttons["open"].click()
    plugin.panel.flows.setCurrentItem(plugin.panel.flows.topLevelItem(0))
    yield from picture("panel")


if "PICTURES" in os.environ:
    desktop.play(tutorial(Path(os.environ["PICTURES"])))
else:
    with tempfile.TemporaryDirectory() as home:
        root = Path(__file__).resolve().parents[1]
        (desktop.plugin_folder(Path(home)) / "evsiting").symlink_to(root)
        desktop.launch(Path(home), Path(__file__).resolve(), PICTURES=root / "docs" / "images")
