"""The panel itself."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from qgis.core import QgsMapLayerProxyModel, QgsProject, QgsVectorLayer
from qgis.gui import QgsDockWidget, QgsMapCanvas, QgsMapLayerComboBox
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QGridLayout, QHeaderView, QLabel, QPushButton, QTreeWidget, QTreeWidgetItem, QWidget

from ...core.base.messages import Cancelled, SitingError, figure, figures, tr
from ...core.base.progress import Progress
from ..report.wording import stretch_words
from ..stretches import LongStretches
from .background import BackgroundRun
from .opened import Job, OpenedPlan
from .session import PanelSession
from .waiting import ProgressDialog

FLOWS_LISTED = 50

Opener = Callable[[QgsVectorLayer, QgsProject, Progress], OpenedPlan]


class PlanPanel(QgsDockWidget):
    def __init__(self, canvas: QgsMapCanvas, opener: Opener, parent: QWidget | None = None) -> None:
        super().__init__(tr("Plan panel"), parent)
        self.setObjectName("EvSitingPlanPanel")
        self._canvas, self._opener, self._project = canvas, opener, QgsProject.instance()
        self.editor: PanelSession | None = None
        self.running: BackgroundRun | None = None
        self._earlier = ""  # the id of the result from which the open one was planned again
        self.results = QgsMapLayerComboBox()
        self.results.setFilters(QgsMapLayerProxyModel.Filter.PointLayer)
        self.headline, self.message, self.station = _label(bold=True), _label(), _label(bold=True)
        self.flows = QTreeWidget()
        self.flows.setColumnCount(2)
        self.flows.currentItemChanged.connect(self._show_stretches)
        self.flows.setRootIsDecorated(False)
        self.flows.header().setStretchLastSection(False)
        self.flows.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.buttons = {
            "open": _button(tr("Open"), self.open_result),
            "edit": _button(tr("Edit on the map"), self.edit),
            "suggest": _button(tr("Suggest the next station"), self.suggest),
            "remove": _button(tr("Remove selected"), self.remove_selected),
            "undo": _button(tr("Undo"), self.undo),
            "lock": _button(tr("Lock or unlock selected"), self.lock_selected),
            "bar": _button(tr("Bar selected site"), self.bar_selected),
            "again": _button(tr("Plan again"), self.plan_again),
            "cancel": _button(tr("Cancel"), self.cancel),
            "compare": _button(tr("Compare with the plan before"), self.compare),
            "save": _button(tr("Save as layer"), self.save),
            "missed": _button(tr("List flows not covered"), lambda: self.select(None)),
            "close": _button(tr("Close plan"), self.close_plan),
        }
        self._lay_out()
        self._project.layersWillBeRemoved.connect(self._on_removal)
        self.closed.connect(self.close_plan)
        self.close_plan()

    def _lay_out(self) -> None:
        self.setWidget(QWidget())
        grid, buttons = QGridLayout(self.widget()), list(self.buttons.values())
        grid.addWidget(self.results, 0, 0)
        grid.addWidget(buttons[0], 0, 1)
        for position, button in enumerate(buttons[1:]):
            grid.addWidget(button, 3 + position // 2, position % 2)
        for row, widget in ((1, self.headline), (2, self.message), (9, self.station), (10, self.flows)):
            grid.addWidget(widget, row, 0, 1, 2)

    def open_result(self) -> None:
        result = self.results.currentLayer()
        if result is None:
            return
        waiting = ProgressDialog(self)
        try:
            opened = self._opener(result, self._project, waiting)
        except (SitingError, Cancelled) as error:
            self.message.setText(str(error))
            return
        finally:
            waiting.close()
        self.close_plan()
        self._earlier = ""
        self.editor = PanelSession(opened, result, self._canvas, self._project)
        self.editor.tool.selected.connect(self.inspect)
        self.editor.tool.changed.connect(self.change)
        self.edit()
        self.select(None)

    def edit(self) -> None:
        if self.editor:
            self._canvas.setMapTool(self.editor.tool)

    def change(self, close: int | None, build: int | None) -> None:
        if self.editor and (objection := self.editor.objection(close, build)):
            self.message.setText(objection)
        elif self.editor:
            self.editor.change(close, build)
            self.select(build)

    def lock_selected(self) -> None:
        if (editor := self.editor) and editor.selection is not None:
            editor.locked ^= {editor.selection}
            editor.note_change()
            editor.layers.show_conditions(editor.locked, editor.barred)

    def bar_selected(self) -> None:
        if (editor := self.editor) and (site := editor.selection) is not None:
            editor.locked.discard(site)
            editor.barred.add(site)
            self.change(site, None)

    def plan_again(self) -> None:
        """Solves the plan's question anew, under its locks and bars, and opens the answer."""
        if (editor := self.editor) is None:
            return

        def open_answer(answer: QgsVectorLayer) -> None:
            self.results.setLayer(answer)
            self.open_result()
            self._earlier = editor.result_id

        try:
            self._start(editor.job_again(), tr("Planning again under the locks and bars."), open_answer)
        except SitingError as error:
            self.message.setText(str(error))

    def compare(self) -> None:
        if self.editor and (earlier := self._project.mapLayer(self._earlier)):
            self._start(self.editor.opened.compared(earlier), tr("Comparing the two plans."), lambda changes: None)

    def _start(self, job: Job, doing: str, then: Callable[[QgsVectorLayer], None]) -> None:
        def done(layer: QgsVectorLayer | None, message: str) -> None:
            if self.running is not started:  # the plan was closed meanwhile
                return
            if layer is not None:
                then(layer)
            self.running = None
            self.message.setText(message or tr("Cancelled. The plan is as it was."))
            self._enable()

        self.running = started = BackgroundRun(job, self._project, done)
        self.message.setText(doing)
        self._enable()

    def cancel(self) -> None:
        if self.running:
            self.running.cancel()

    def remove_selected(self) -> None:
        if self.editor:
            self.change(self.editor.selection, None)

    def undo(self) -> None:
        if self.editor:
            self.editor.explorer.undo()
            self.change(None, None)

    def suggest(self) -> None:
        site = self.editor.explorer.suggestion() if self.editor else None
        if site is None:
            self.message.setText(tr("No single further station would cover more."))
        else:
            self.change(None, site)
            self.message.setText(tr("The best next station was added and selected. Undo takes it back."))

    def save(self) -> None:
        if self.editor:
            name = tr("{name} (edited)", name=self.editor.opened.name)
            self._project.addMapLayer(self.editor.layers.station_layer(self.editor.explorer.plan, name))
            self.message.setText(tr('Added the temporary layer "{name}". Use Make Permanent to keep it.', name=name))

    def inspect(self, station: int) -> None:
        """Selects a station and shows its alternatives, which take too long to be found after every change."""
        self.select(station)
        if (editor := self.editor) and editor.has_new_selected:
            sites = editor.opened.alternatives(editor.explorer.plan, station)
            editor.layers.show_alternatives(sites)
            found = tr("Other sites that could replace it: {count:,}.", count=len(sites))
            self.station.setText(f"{self.station.text()}\n{found}")

    def select(self, station: int | None) -> None:
        editor = self.editor
        if editor is None:
            return
        editor.selection, plan = station, editor.explorer.plan
        editor.note_change()
        editor.tool.show(plan.is_open, station)
        editor.layers.show_alternatives(np.zeros(0, dtype=np.int64))
        self.headline.setText(editor.headline())
        hint = tr(
            "Click a road to add a station. Click a station to select it, drag to move it, right-click to remove it."
        )
        rule = [plan.rule_sentence()] if editor.is_for_trips else []
        self.message.setText("\n".join([hint, *rule, *editor.opened.notes]))
        if editor.is_for_trips:
            self._show_dependants(editor, station)
        else:
            self.station.setText("" if station is None else editor.opened.map_context.site_name(station))
        self._enable()

    def _show_dependants(self, editor: PanelSession, station: int | None) -> None:
        """Shows the flows that need the selected station or, with none selected, those that are not covered."""
        routes = None if station is None else editor.explorer.dependent_routes(station)
        editor.layers.show_dependent(editor.explorer.plan, routes)
        self.flows.clear()
        editor.layers.show_stretches(None)
        study, map_context = editor.opened.plan.demand.study, editor.opened.map_context
        if station is None or routes is None:
            flows, title = editor.explorer.plan.most_missed(FLOWS_LISTED)[0], tr("Largest flows not covered")
            self.station.setText(tr("Choose a flow to see which stretch is too long.") if len(flows) else "")
        else:
            flows, title = np.flatnonzero(study.per_flow(routes, 0)), tr("Largest flows that need it")
            name, volume = map_context.site_name(station), figure(study.volume[flows].sum())
            self.station.setText(
                tr("{name} is needed by {count:,} flows (volume {volume})", name=name, count=len(flows), volume=volume)
            )
        self.flows.setHeaderLabels([title, tr("Volume")])
        flows = flows[np.argsort(-study.volume[flows], kind="stable")[:FLOWS_LISTED]]
        for flow, volume in zip(flows, figures(study.volume[flows].tolist())):
            item = QTreeWidgetItem(self.flows, [map_context.flow_name(flow), volume])
            item.setTextAlignment(1, Qt.AlignmentFlag.AlignRight)
            item.setData(0, Qt.ItemDataRole.UserRole, int(flow))

    def _show_stretches(self, item: QTreeWidgetItem | None) -> None:
        editor = self.editor
        if editor is None or item is None or editor.selection is not None:
            return
        flow, plan = np.array([item.data(0, Qt.ItemDataRole.UserRole)]), editor.explorer.plan
        stretches = LongStretches(plan, flow, editor.opened.map_context)
        editor.layers.show_stretches(stretches)
        legs, unit = stretches.columns(), plan.demand.study.unit
        lines = [
            tr("{where}: {length} on one charge", where=stretch_words(start, end), length=unit.show(length))
            for start, end, length in zip(legs["from_name"], legs["to_name"], legs["length"])
        ]
        stopless = not len(plan.replay.stops.take(plan.demand.study.routing.path[flow]).site)
        self.station.setText(tr("No station is on the route of this trip.") if stopless else "\n".join(lines))

    def _enable(self) -> None:
        editor = self.editor
        for name, button in self.buttons.items():
            button.setEnabled(name == "open" or editor is not None)
        self.buttons["undo"].setEnabled(bool(editor and editor.explorer.can_undo))
        self.buttons["remove"].setEnabled(bool(editor and editor.selection is not None))
        for name in ("lock", "bar"):
            self.buttons[name].setEnabled(bool(editor and editor.has_new_selected))
        for name in ("suggest", "missed"):
            self.buttons[name].setEnabled(bool(editor and editor.is_for_trips))
        self.flows.setEnabled(bool(editor and editor.is_for_trips))
        self.buttons["again"].setEnabled(bool(editor and not self.running))
        self.buttons["compare"].setEnabled(bool(editor and not self.running and self._project.mapLayer(self._earlier)))
        self.buttons["cancel"].setEnabled(self.running is not None)

    def close_plan(self, leaving: list[str] | None = None) -> None:
        self.cancel()
        editor, self.editor, self.running = self.editor, None, None
        if editor:
            editor.close(leaving or [])
        for widget in (self.headline, self.station, self.flows):
            widget.clear()
        self.message.setText(tr("Choose the stations of a result and press Open. The result itself is never changed."))
        self._enable()

    def _on_removal(self, leaving: list[Any]) -> None:
        leaving = [layer if isinstance(layer, str) else layer.id() for layer in leaving]
        if self.editor and set(leaving) & set(self.editor.layers.ids):
            self.close_plan(leaving)

    def dispose(self) -> None:
        self.close_plan()
        self._project.layersWillBeRemoved.disconnect(self._on_removal)


def _label(bold: bool = False) -> QLabel:
    label = QLabel()
    label.setTextFormat(Qt.TextFormat.PlainText)  # names come from users' data
    label.setWordWrap(True)
    font = label.font()
    font.setBold(bold)
    label.setFont(font)
    return label


def _button(text: str, action: Callable[[], None]) -> QPushButton:
    button = QPushButton(text)
    button.clicked.connect(lambda: action())
    return button
