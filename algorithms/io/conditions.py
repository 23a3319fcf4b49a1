"""Reading the layers of a client's conditions."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateTransform, QgsFeatureRequest, QgsGeometry, QgsProcessingFeatureSource, QgsWkbTypes

from ...core.base.messages import SitingError
from ...core.base.ragged import Floats, flags_at
from ...core.planning.sites import Points
from ...core.questions.conditions import ConditionLayers, ConditionSettings
from ...core.roads.areas import Areas
from ...core.roads.seam import on_the_map
from ...ui.features import LINE_HEADER
from ..run import Run
from .frame import ProjectedNetwork, no_crs, transformed
from .layer import Layer, read_layer

POLYGON, LINE = QgsWkbTypes.GeometryType.PolygonGeometry, QgsWkbTypes.GeometryType.LineGeometry


def read_conditions(run: Run, frame: ProjectedNetwork) -> ConditionLayers:
    excluded_areas, excluded_points, regions = None, None, None
    if run["EXCLUDED"] is not None:
        layer, excluded_areas = read_areas(run, "EXCLUDED", frame.crs, frame.lenient)
        shapes = frame.shapes(layer, run.progress) if len(set(excluded_areas.feature)) < len(layer) else None
        if shapes is not None:
            is_point = ~flags_at(np.array(excluded_areas.feature, dtype=np.int64), len(layer))[shapes.feature]
            excluded_points = Points(shapes.xy[is_point], shapes.feature[is_point], layer.name)
    if run["REGIONS"] is not None:
        regions = read_areas(run, "REGIONS", frame.crs, frame.lenient)
        if not regions[1].polygons:
            raise SitingError(
                "REGIONS must be polygons, and {layer} has none.",
                "Choose a polygon layer, and check its filter and selection.",
                layer=regions[0].name,
            )
    required, previous = (read_points(run, name, frame) for name in ("REQUIRED", "PREVIOUS"))
    return ConditionLayers(run.read(ConditionSettings), required, excluded_areas, excluded_points, regions, previous)


def read_points(run: Run, name: str, frame: ProjectedNetwork) -> tuple[Layer, Points] | None:
    if run[name] is None:
        return None
    layer = read_layer(run, name, as_points=True)
    return layer, frame.points(layer, run.progress)


def geometries(run: Run, name: str) -> Iterator[QgsGeometry]:
    """Yields the geometry of each feature, valid or not, in the order of `read_layer`."""
    unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    for feature in run[name].getFeatures(QgsFeatureRequest(), unchecked):
        run.progress.check()
        yield feature.geometry()


def read_areas(run: Run, name: str, crs: Any, lenient: bool = False) -> tuple[Layer, Areas]:
    """Returns a layer and its polygons, for points in this CRS. If `lenient`, the layer need not have one."""
    layer = read_layer(run, name, as_points=True)
    layer.require_geometry()
    if not layer.crs.isValid() and not lenient:
        raise no_crs(layer)
    polygons, feature = [], []
    for row, geometry in enumerate(geometries(run, name)):
        if geometry.type() == LINE:
            raise SitingError(
                "{name} is {layer}, which has lines.", "Buffer them to get polygons.", name=name, layer=layer.name
            )
        for rings in polygons_of(geometry):
            polygons.append(rings)
            feature.append(row)
    transform = QgsCoordinateTransform(crs, layer.crs, run.context.transformContext())
    return layer, Areas(polygons, feature, lambda xy: transformed(on_the_map(xy, run.seam), transform, run.progress))


def polygons_of(geometry: QgsGeometry) -> Iterator[list[Floats]]:
    """Yields the rings of each polygon, flat and straight."""
    for part in geometry.asGeometryCollection():
        if part.type() != POLYGON or part.isEmpty():
            continue
        if part.isMultipart():
            yield from polygons_of(part)
            continue
        shape, rings = part.constGet(), []
        for ring in (shape.exteriorRing(), *(shape.interiorRing(at) for at in range(shape.numInteriorRings()))):
            line = ring.curveToLine()
            line.dropZValue()
            line.dropMValue()
            rings.append(np.frombuffer(bytes(line.asWkb())[LINE_HEADER:], dtype="<f8").reshape(-1, 2))
        yield rings
