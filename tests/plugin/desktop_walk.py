"""Runs inside QGIS Desktop: goes through the plugin's menu as a new user would, and writes down what it saw."""

import json
import os
from pathlib import Path

import desktop
from qgis import utils
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtWidgets import QDockWidget


def walk(seen):
    """Each yield lets QGIS get on with its events."""
    plugin, project, window = utils.plugins["evsiting"], QgsProject.instance(), utils.iface.mainWindow()
    menu = desktop.menu_actions()
    menu["Load the sample region"].trigger()
    dialog = yield from desktop.dialog_from(menu["Place stations for round trips…"].trigger)
    values = dialog.createProcessingParameters()
    seen["prefilled"] = [values[name] for name in ("MAX_DETOUR", "DIRECTION_FIELD", "SPEED_FIELD")]
    yield from desktop.run_dialog(dialog)
    dialog.close()
    yield
    seen["layers"] = sorted(layer.name() for layer in project.mapLayers().values())
    seen["legend"] = [item.label() for item in project.mapLayersByName("Stations")[0].renderer().legendSymbolItems()]
    menu["Plan panel"].trigger()
    plugin.panel.buttons["open"].click()
    seen["panel"] = plugin.panel.headline.text()[:11]
    menu["Help"].trigger()
    seen["help"] = "charging stations" in plugin.help.pages.toPlainText()
    utils.unloadPlugin("evsiting")
    yield
    seen["left"] = {
        "menus": sum("EV Station" in action.text() for action in utils.iface.pluginMenu().actions()),
        "docks": len(window.findChildren(QDockWidget, "EvSitingPlanPanel")),
        "providers": sum(provider.id() == "evsiting" for provider in QgsApplication.processingRegistry().providers()),
        "layers": project.count(),
    }


SEEN = {}
desktop.play(walk(SEEN), lambda: Path(os.environ["SEEN"]).write_text(json.dumps(SEEN)))
