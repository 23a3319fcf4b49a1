"""Runs inside QGIS Desktop: goes through the plugin's menu as a new user would, and writes down what it saw."""

import json
import os
import traceback

from qgis import utils
from qgis.core import QgsApplication, QgsProject
from qgis.gui import QgsProcessingAlgorithmDialogBase
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QApplication, QDockWidget


def walk(seen):
    """Each yield lets QGIS get on with its events."""
    plugin, project, window = utils.plugins["evsiting"], QgsProject.instance(), utils.iface.mainWindow()
    menu = {action.text(): action for action in plugin.menu.actions()}
    menu["Load the sample region"].trigger()
    QTimer.singleShot(0, menu["Place stations for round trips (DFRLP)…"].trigger)
    dialogs = []
    while not dialogs:
        yield
        dialogs = [
            w
            for w in QApplication.topLevelWidgets()
            if isinstance(w, QgsProcessingAlgorithmDialogBase) and w.isVisible()
        ]
    dialogs[0].runButton().click()
    while not project.mapLayersByName("Stations"):
        yield
    yield
    dialogs[0].close()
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


def step():
    try:
        next(WALK)
        QTimer.singleShot(300, step)
        return
    except StopIteration:
        pass
    except Exception:
        SEEN["error"] = traceback.format_exc()
    with open(os.environ["SEEN"], "w") as file:
        json.dump(SEEN, file)
    os._exit(0)


SEEN = {}
WALK = walk(SEEN)
QTimer.singleShot(0, step)
