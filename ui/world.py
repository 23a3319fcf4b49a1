"""The Natural Earth map that comes with QGIS, as a backdrop that needs no network."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsFeatureRequest,
    QgsGeometry,
    QgsRectangle,
    QgsVectorLayer,
)

LAND, WATER, BORDER = "#f4f2ec", "#dfeaf2", "#bdb9ad"


def world_layer(name: str) -> QgsVectorLayer:
    """Returns a layer of the world map. It is invalid where this QGIS has none."""
    path = Path(QgsApplication.pkgDataPath(), "resources", "data", "world_map.gpkg")
    return QgsVectorLayer(f"{path}|layername={name}", name, "ogr", QgsVectorLayer.LayerOptions(False))


def world_shapes(name: str, view: QgsRectangle, crs: QgsCoordinateReferenceSystem) -> Iterator[QgsGeometry]:
    """Yields the countries or provinces around a view, as multipolygons in its CRS."""
    world = world_layer(name)
    transform = QgsCoordinateTransform(world.crs(), crs, QgsCoordinateTransformContext())
    if not (world.isValid() and transform.isValid()):
        return
    try:
        box = QgsCoordinateTransform(crs, world.crs(), transform.context()).transformBoundingBox(view)
        box = box.buffered(max(box.width(), box.height(), 2.0) / 2).intersect(QgsRectangle(-180, -85, 180, 85))
        for feature in world.getFeatures(QgsFeatureRequest(box).setNoAttributes()):
            shape = feature.geometry().clipped(box).densifyByDistance(0.5)
            if not shape.isEmpty() and shape.convertToMultiType():
                shape.transform(transform)
                yield shape
    except QgsCsException:  # a view that the CRS cannot place has no backdrop
        return
