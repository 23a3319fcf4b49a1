"""The map tool of the panel: click a station to select it, drag it to move it, click elsewhere to add one."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsCoordinateTransform, QgsCsException, QgsPointXY, QgsProject
from qgis.gui import QgsMapCanvas, QgsMapMouseEvent, QgsMapTool, QgsVertexMarker
from qgis.PyQt.QtCore import QPoint, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor

from ...core.base.ragged import Flags
from ...core.roads.index import point_tree
from ...core.roads.seam import on_the_map
from .. import palette
from .opened import OpenedPlan

GRAB = 12  # pixels within which a click is on a station
DRAG = 5  # pixels that make a click a drag


class StationTool(QgsMapTool):
    """The map tool, which only reports what the user asked for. Stations can stand only at the sites of the study."""

    selected = pyqtSignal(object)
    changed = pyqtSignal(object, object)  # the site to close and the site to build; either may be None

    def __init__(self, canvas: QgsMapCanvas, opened: OpenedPlan) -> None:
        super().__init__(canvas)
        self.setCursor(Qt.CursorShape.CrossCursor)
        self._opened, self._xy = opened, on_the_map(opened.sites.xy, opened.seam)
        self._surface = opened.map_context.network.surface
        self._xyz = self._surface(self._xy)
        self._tree = point_tree(self._xyz)
        self._is_open: Flags = opened.plan.is_open
        self._held: int | None = None
        self._pressed_at = QPoint()
        self._ring, self._target = self._marker(palette.VERMILION, 30), self._marker(palette.INK, 12)

    def _marker(self, colour: str, size: int) -> QgsVertexMarker:
        marker = QgsVertexMarker(self.canvas())
        marker.setIconType(QgsVertexMarker.IconType.ICON_CIRCLE)
        marker.setColor(QColor(colour))
        marker.setIconSize(size)
        marker.setPenWidth(2)
        marker.hide()
        return marker

    def _to_canvas(self) -> QgsCoordinateTransform:
        crs = self.canvas().mapSettings().destinationCrs()
        return QgsCoordinateTransform(self._opened.crs, crs, QgsProject.instance())

    def on_canvas(self, site: int) -> QgsPointXY:
        return self._to_canvas().transform(QgsPointXY(*self._xy[site]))

    def _mark(self, marker: QgsVertexMarker, site: int | None) -> None:
        if site is not None:
            marker.setCenter(self.on_canvas(site))
        marker.setVisible(site is not None)

    def show(self, is_open: Flags, selection: int | None) -> None:
        self._is_open = is_open
        self._mark(self._ring, selection)

    def _position(self, event: QgsMapMouseEvent) -> Any:
        crs = self.canvas().mapSettings().destinationCrs()
        try:
            point = QgsCoordinateTransform(crs, self._opened.crs, QgsProject.instance()).transform(event.mapPoint())
        except QgsCsException:
            return None
        xyz = self._surface(np.array([[point.x(), point.y()]]))[0]
        return xyz if np.isfinite(xyz).all() else None

    def _site_at(self, event: QgsMapMouseEvent) -> int | None:
        xyz = self._position(event)
        return None if xyz is None else int(self._tree.query(xyz)[1])

    def _station_at(self, event: QgsMapMouseEvent) -> int | None:
        xyz, stations = self._position(event), np.flatnonzero(self._is_open)
        if xyz is None or not len(stations):
            return None
        station = int(stations[np.linalg.norm(self._xyz[stations] - xyz, axis=1).argmin()])
        offset = self.toCanvasCoordinates(self.on_canvas(station)) - event.pixelPoint()
        return station if offset.manhattanLength() <= GRAB else None

    def canvasPressEvent(self, event: QgsMapMouseEvent) -> None:
        self._held, self._pressed_at = self._station_at(event), event.pixelPoint()

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        self._mark(self._target, self._site_at(event))

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        held, self._held = self._held, None
        site = self._site_at(event)
        if event.button() == Qt.MouseButton.RightButton:
            if held is not None:
                self.changed.emit(held, None)
        elif held is not None and (event.pixelPoint() - self._pressed_at).manhattanLength() < DRAG:
            self.selected.emit(held)
        elif site is not None and self._is_open[site]:
            self.selected.emit(site)
        elif site is not None:
            self.changed.emit(held, site)

    def deactivate(self) -> None:
        self._target.hide()
        super().deactivate()

    def dispose(self) -> None:
        self.canvas().unsetMapTool(self)
        for marker in (self._ring, self._target):
            self.canvas().scene().removeItem(marker)
        self.deleteLater()
