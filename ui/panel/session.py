"""One opened result: its changes, its locks and bars, and all that it put on the map."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsProject, QgsVectorLayer
from qgis.gui import QgsMapCanvas

from ...core.base.messages import figure, tr
from ...core.planning.editor import PlanEditor, StationEditor
from ...core.planning.plan import Plan
from ...core.questions.what_if import CorridorPlan
from .layers import CorridorLayers, PanelLayers, TripLayers
from .opened import Job, OpenedPlan
from .tool import StationTool


class PanelSession:
    """The state of the panel for one result. The stations that its run required are `locked` from the start."""

    def __init__(self, opened: OpenedPlan, result: QgsVectorLayer, canvas: QgsMapCanvas, project: QgsProject) -> None:
        self.opened, self.result_id, self._project = opened, result.id(), project
        self.is_for_trips = isinstance(opened.plan, Plan)
        self.explorer: Any = (PlanEditor if self.is_for_trips else StationEditor)(opened.plan)
        kind = (
            TripLayers
            if self.is_for_trips
            else CorridorLayers
            if isinstance(opened.plan, CorridorPlan)
            else PanelLayers
        )
        self.layers: Any = kind(opened, project)
        self.tool = StationTool(canvas, opened)
        self.selection: int | None = None
        self._canvas, self._is_stale = canvas, False
        canvas.mapCanvasRefreshed.connect(self._redraw_if_stale)
        self.locked, self.barred = set(np.flatnonzero(opened.conditions.required).tolist()), set[int]()
        self.layers.show_conditions(self.locked, self.barred)
        node = project.layerTreeRoot().findLayer(result.id())
        self._hidden = result.id() if node and node.itemVisibilityChecked() else ""
        self._show_original(False)

    def headline(self) -> str:
        plan, original = self.explorer.plan, self.explorer.original
        if self.is_for_trips:
            return tr(
                "{count} stations cover {share:.1f}% ({change:+.1f} points against the original)",
                count=int(plan.is_open.sum()),
                share=plan.covered_percent,
                change=plan.covered_percent - original.covered_percent,
            )
        count, change = int(plan.is_new.sum()), plan.figure - original.figure
        if isinstance(plan, CorridorPlan):
            return tr(
                "With {count} new stations, {share:.1f}% of the corridors lies in no gap ({change:+.1f} points against "
                "the original)",
                count=count,
                share=plan.figure,
                change=change,
            )
        return tr(
            "{count} new stations add {kwh} kWh a day ({change:+,.0f} against the original)",
            count=count,
            kwh=figure(round(plan.figure)),
            change=change,
        )

    def objection(self, close: int | None, build: int | None) -> str:
        """Returns why a change cannot be made, or nothing if it can."""
        plan = self.explorer.plan
        if close in self.locked:
            return tr("That station is locked. Unlock it first.")
        if self.is_for_trips:
            return ""
        if close is not None and not plan.is_new[close]:
            return tr("In this kind of plan, only the new stations can be moved or removed.")
        return tr("Nothing can be built at that site.") if build is not None and not plan.offered[build] else ""

    def change(self, close: int | None, build: int | None) -> None:
        self.explorer.change(close, build)
        self.refresh()

    def refresh(self) -> None:
        """Shows the plan as it now is. A site that has a station again is no longer barred, nor an empty one locked."""
        is_open = self.explorer.is_open
        self.locked = {site for site in self.locked if is_open[site]}
        self.barred = {site for site in self.barred if not is_open[site]}
        self.layers.show(self.explorer.plan)
        self.layers.show_conditions(self.locked, self.barred)

    def note_change(self) -> None:
        """Notes that the layers have changed. If the map is being drawn, QGIS will keep their old images by mistake."""
        self._is_stale |= self._canvas.isDrawing()

    def _redraw_if_stale(self) -> None:
        if self._is_stale:
            self._is_stale = False
            for key in self.layers.ids:
                self._project.mapLayer(key).triggerRepaint()

    @property
    def has_new_selected(self) -> bool:
        site = self.selection
        return site is not None and bool(self.explorer.plan.is_new[site]) and not self.opened.sites.existing[site]

    def job_again(self) -> Job:
        xy = self.opened.sites.xy
        return self.opened.again(xy[sorted(self.locked)], xy[sorted(self.barred)])

    def _show_original(self, visible: bool) -> None:
        if node := self._project.layerTreeRoot().findLayer(self._hidden):
            node.setItemVisibilityChecked(visible)

    def close(self, leaving: list[str]) -> None:
        self._canvas.mapCanvasRefreshed.disconnect(self._redraw_if_stale)
        self.tool.dispose()
        self.layers.remove(leaving)
        self._show_original(True)
