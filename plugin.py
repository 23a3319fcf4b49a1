"""The plugin object: the Processing provider, the translation, and in QGIS Desktop the menu and the panel."""

from __future__ import annotations

import html
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProcessingFeedback, QgsProject
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QCoreApplication, Qt, QTranslator
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QMenu

from .algorithms.base import ICON, RESOURCES, group_titles
from .algorithms.provider import ALGORITHMS, Provider
from .algorithms.recipe import PROPERTY
from .algorithms.reopen import reopen
from .core.base.messages import set_translator, tr
from .ui.dialogs.start import SAMPLE, StartPage
from .ui.help import HelpWindow
from .ui.panel.dock import PlanPanel
from .ui.sample import add_sample, zoom_to
from .ui.store import StoreDialog

CONTEXT = "evsiting"  # of all translations
FIRST_STEPS = (
    "roadsfromosm",
    "stationsfromregister",
    "gravityflows",
    "fitflows",
)  # the others that prepare are in the toolbox


class Plugin:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self.provider: Provider | None = None
        self.menu: QMenu | None = None
        self.panel: PlanPanel | None = None
        self.help: HelpWindow | None = None
        self.start: StartPage | None = None
        self._translator = QTranslator()
        if self._translator.load(f"evsiting_{QgsApplication.locale()}", str(RESOURCES / "i18n")):
            QCoreApplication.installTranslator(self._translator)
            set_translator(lambda text: QCoreApplication.translate(CONTEXT, text.encode()))

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)
            self.provider.refreshAlgorithms()  # now the example models can load

    def initGui(self) -> None:
        self.initProcessing()
        self.menu = self._iface.pluginMenu().addMenu(QIcon(ICON), tr("EV Station Siting"))
        self._add(tr("Start a study…"), self.show_start)
        self._add(tr("Load the sample region"), self.load_sample)
        for group, title in group_titles().items():
            self.menu.addSection(title)
            for algorithm in (algorithm for algorithm in ALGORITHMS if group == algorithm.GROUP):
                if group == "prepare" and algorithm.ID not in FIRST_STEPS:
                    continue
                self._add(f"{tr(algorithm.TITLE)}…", partial(_open_dialog, algorithm.ID))
        self.menu.addSeparator()
        self._add(tr("Plan panel"), self.show_panel)
        self._add(tr("Kept networks and routes…"), lambda: StoreDialog(self._iface.mainWindow()).open())
        self._add(tr("Help"), self.show_help)

    def _add(self, text: str, action: Callable[[], None]) -> None:
        if self.menu is not None:
            self.menu.addAction(text).triggered.connect(lambda: action())

    def load_sample(self) -> None:
        feedback, project = QgsProcessingFeedback(), QgsProject.instance()
        if layers := add_sample(project, feedback):
            zoom_to(self._iface.mapCanvas(), layers["OUTPUT_ROADS"], project)
        else:
            self._iface.messageBar().pushCritical(tr("EV Station Siting"), html.escape(feedback.textLog()))

    def show_start(self) -> None:
        self.start = self.start or StartPage(
            lambda name: self.load_sample() if name == SAMPLE else _open_dialog(name), self._iface.mainWindow()
        )
        self.start.show()
        self.start.raise_()

    def show_panel(self) -> None:
        if self.panel is None:
            self.panel = PlanPanel(self._iface.mapCanvas(), reopen, self._iface.mainWindow())
            self._iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.panel)
        layers = QgsProject.instance().layerTreeRoot().layerOrder()
        if results := [layer for layer in layers if layer.customProperty(PROPERTY)]:
            self.panel.results.setLayer(results[0])
        self.panel.setUserVisible(True)

    def show_help(self) -> None:
        self.help = self.help or HelpWindow(Path(__file__).with_name("README.md"), self._iface.mainWindow())
        self.help.show()
        self.help.raise_()

    def unload(self) -> None:
        if self.panel is not None:
            self.panel.dispose()
            self._iface.removeDockWidget(self.panel)
        for widget in (self.panel, self.help, self.start, self.menu):
            if widget is not None:
                sip.delete(widget)
        if self.provider is not None and not sip.isdeleted(self.provider):
            QgsApplication.processingRegistry().removeProvider(self.provider)
        self.provider = self.menu = self.panel = self.help = self.start = None
        QCoreApplication.removeTranslator(self._translator)
        set_translator(None)


def _open_dialog(algorithm: str) -> None:
    import processing  # QGIS's Processing plugin, which is not there when this module is first imported

    processing.execAlgorithmDialog(f"evsiting:{algorithm}")
