"""Takes the manual's screenshots in QGIS Desktop, by following the tutorial. Run it with QGIS's Python."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import desktop


def tutorial(folder: Path) -> Iterator[None]:
    from qgis import utils
    from qgis.core import QgsProcessingContext, QgsProject
    from qgis.PyQt.QtCore import QPoint
    from qgis.PyQt.QtWidgets import QApplication, QDockWidget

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

    def open_dialog(title: str) -> Any:
        return desktop.dialog_from(
            next(own for text, own in desktop.menu_actions().items() if text.startswith(title)).trigger
        )

    def solve(title: str, values: dict[str, Any], name: str = "") -> Iterator[None]:
        for old in ("Stations", "Road coverage"):
            project.removeMapLayers([layer.id() for layer in project.mapLayersByName(old)])
        dialog = yield from open_dialog(title)
        dialog.resize(980, 860)
        dialog.setParameters({**dialog.createProcessingParameters(), **values})
        if name:
            yield from picture(name, dialog)
        yield from desktop.run_dialog(dialog)
        dialog.close()

    desktop.menu_actions()["Load the sample region"].trigger()
    yield from (None for _ in range(4))
    plugin.menu.popup(QPoint(290, 90))
    yield from picture("menu")
    plugin.menu.close()
    yield from solve("Place stations for round trips", {"STATIONS": 5}, "dialog")
    yield from picture("result")
    desktop.menu_actions()["Plan panel"].trigger()
    plugin.panel.buttons["open"].click()
    plugin.panel.flows.setCurrentItem(plugin.panel.flows.topLevelItem(0))
    yield from picture("panel")
    plugin.panel.close()
    dialog = yield from open_dialog("Place stations for round trips")
    settings = dialog.createProcessingParameters() | {"STATIONS": 5}
    batch = yield from desktop.dialog_from(dialog.runAsBatchButton.click)
    rows, context = batch.mainWidget(), QgsProcessingContext()
    context.setProject(project)
    rows.addRow(2)
    for row, vehicle_range in enumerate((100, 150, 250)):
        for wrapper in filter(None, rows.wrappers[row]):
            if (name := wrapper.parameterDefinition().name()) in settings:
                wrapper.setParameterValue(vehicle_range if name == "RANGE" else settings[name], context)
    batch.resize(1250, 330)
    yield from picture("batch", batch)
    batch.close()
    yield from solve("Least-cost plan", {"COVERAGE": 80, "EV_PERCENT": 3, "TIME_LIMIT": 10})
    yield from picture("poles")


if "PICTURES" in os.environ:
    desktop.play(tutorial(Path(os.environ["PICTURES"])))
else:
    with tempfile.TemporaryDirectory() as home:
        root = Path(__file__).resolve().parents[1]
        (desktop.plugin_folder(Path(home)) / "evsiting").symlink_to(root)
        desktop.launch(Path(home), Path(__file__).resolve(), PICTURES=root / "docs" / "images")
