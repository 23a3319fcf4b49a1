"""One input layer, read once: its attributes as Python values and its geometry as arrays."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsFields,
    QgsGeometry,
    QgsProcessingFeatureSource,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QVariant

from ...core.base.messages import SitingError, tr
from ...core.base.ragged import offsets_of
from ...core.roads.lines import Lines
from ...core.tables.attributes import Attributes
from ...ui.features import LINE_HEADER, PLAIN_LINE
from ..run import Run
from .files import warn_of_swallowed_rows
from .osm_driver import read_whole
from .stores import table_name


@dataclass(frozen=True)
class Layer(Attributes):
    """An input layer in memory. `rows` has each feature's attributes, with None for NULL. `shapes` has its lines, or
    points as short lines.
    """

    name: str
    crs: QgsCoordinateReferenceSystem
    fields: QgsFields
    ids: list[int]
    rows: list[list[Any]]
    shapes: Lines
    is_table: bool = False

    def __len__(self) -> int:
        return len(self.rows)

    def require_geometry(self) -> None:
        if self.is_table:
            raise SitingError(
                "{layer} has no geometry.",
                "If it has columns of coordinates, add it with Add Delimited Text Layer or, for a charger register, "
                "run Stations from a charger register.",
                layer=self.name,
            )

    def has(self, *fields: str) -> bool:
        return all(self.fields.lookupField(field) >= 0 for field in fields)

    def names(self) -> list[str]:
        return list(self.fields.names())

    def column(self, field: str) -> list[Any]:
        index = field_index(self.fields, field, self.name)
        return [row[index] for row in self.rows]

    def label(self, row: int, most: int = 1) -> str:
        """Returns what to call a feature: its first texts, or failing those its id."""
        values = [self.rows[row][self.fields.lookupField("name")]] if self.has("name") else self.rows[row]
        texts = [value for value in values if isinstance(value, str) and value.strip()]
        return " \u2013 ".join(texts[:most]) or tr("feature {id}", id=self.ids[row])

    def reference(self, row: int) -> str:
        return tr("feature {id}", id=self.ids[row])

    def cell(self, field: str, row: int) -> Any:
        return self.rows[row][self.fields.lookupField(field)]

    def place(self, field: str, row: int) -> str:
        return tr('Field "{field}" of feature {id} in {layer}', field=field, id=self.ids[row], layer=self.name)


def field_index(fields: QgsFields, field: str, layer: str) -> int:
    index = fields.lookupField(field)
    if not fields.count():
        raise SitingError('{layer} has no fields, so no "{field}".', "Choose another layer.", layer=layer, field=field)
    if index < 0:
        raise SitingError(
            '{layer} has no field "{field}".',
            "Choose one of: {fields}.",
            layer=layer,
            field=field,
            fields=", ".join(fields.names()),
        )
    return int(index)


def layer_title(run: Run, parameter: str) -> str:
    """Returns what a message calls a layer.

    One that was given by its file is named after that, so its table is added.
    """
    name, layer = run[parameter].sourceName(), run.layer_behind(parameter)
    table = "" if layer is None else table_name(layer)
    return tr('layer "{name}"', name=name if table.casefold() in name.casefold() else f"{name} \u2014 {table}")


def _values(feature: QgsFeature, places: list[int] | None, count: int) -> list[Any]:
    """Returns a feature's attributes, with None for NULL and, if `places` are given, for all other fields."""
    if places is None:
        return [None if type(value) is QVariant else value for value in feature.attributes()]
    values: list[Any] = [None] * count
    for at in places:
        if type(value := feature[at]) is not QVariant:
            values[at] = value
    return values


def read_layer(
    run: Run,
    parameter: str,
    as_points: bool = False,
    only: list[str] | None = None,
    row_of: Callable[[list[Any]], Any] | None = None,
) -> Layer:
    """Read a source parameter; with `only`, just those fields. `as_points` turns each polygon into a point in it.

    `row_of` says what to keep of a feature's attributes, if not all.
    """
    source, progress = run[parameter], run.progress
    name, fields = layer_title(run, parameter), source.fields()
    request, count = QgsFeatureRequest(), fields.count()
    places = None if only is None else [field_index(fields, field, name) for field in only]
    if places is not None:
        request.setSubsetOfAttributes(places)
    ids: list[int] = []
    rows, parts, part_feature = [], [], []
    total, parts_of = max(source.featureCount(), 1), _points if as_points else _lines
    with read_whole(run, parameter, name):
        features = source.getFeatures(request, QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks)
        feature = QgsFeature()  # filled again and again, which is much quicker than a new one for each
        while features.nextFeature(feature):
            if (row := len(ids)) % 1000 == 0:
                progress.advance(row / total)
            ids.append(feature.id())
            values = _values(feature, places, count)
            rows.append(row_of(values) if row_of else values)
            for part in parts_of(feature.geometry()):
                parts.append(part)
                part_feature.append(row)
    warn_of_swallowed_rows(run, parameter, name, len(ids))
    xy = np.frombuffer(b"".join(parts), dtype="<f8").reshape(-1, 2)
    offsets = offsets_of(np.array([len(part) // 16 for part in parts], dtype=np.int64))
    shapes = Lines(xy, offsets, np.array(part_feature, np.int64))
    is_table = source.wkbType() == QgsWkbTypes.Type.NoGeometry
    return Layer(name, _crs(source), fields, ids, rows, shapes, is_table)


def _crs(source: Any) -> QgsCoordinateReferenceSystem:
    """Returns the CRS of a source, or an invalid one if it has none.

    GeoPackage cannot say "none", so it stores a CRS that is called undefined.
    """
    crs = source.sourceCrs()
    return QgsCoordinateReferenceSystem() if not crs.authid() and '["undefined' in crs.toWkt().casefold() else crs


def _is_collection(geometry: QgsGeometry) -> bool:
    return bool(QgsWkbTypes.flatType(geometry.wkbType()) == QgsWkbTypes.Type.GeometryCollection)


def _lines(geometry: QgsGeometry) -> list[bytes]:
    """Returns the coordinates of each part, flat and straight."""
    binary = geometry.asWkb().data()
    if binary.startswith(PLAIN_LINE):
        return [binary[LINE_HEADER:]]
    if _is_collection(geometry):
        return [line for member in geometry.asGeometryCollection() for line in _lines(member)]
    if geometry.type() != QgsWkbTypes.GeometryType.LineGeometry:
        return []
    parts = []
    for part in geometry.constParts():
        line = part.curveToLine()
        line.dropZValue()
        line.dropMValue()
        parts.append(bytes(line.asWkb())[LINE_HEADER:])
    return parts


def _points(geometry: QgsGeometry) -> list[bytes]:
    if geometry.isEmpty():
        return []
    if _is_collection(geometry):  # its points, if it has any: the rest is then their outline or approach
        members = [member for member in geometry.asGeometryCollection() if not member.isEmpty()]
        points = [member for member in members if member.type() == QgsWkbTypes.GeometryType.PointGeometry]
        return [point for member in points or members[:1] for point in _points(member)]
    if geometry.type() != QgsWkbTypes.GeometryType.PointGeometry:
        geometry = _centre(geometry)
    return [np.array([point.x(), point.y()], dtype="<f8").tobytes() for point in geometry.vertices()]


def _centre(shape: QgsGeometry) -> QgsGeometry:
    """Returns the centroid if it lies in the shape, else some point that does. Even a broken polygon gets one."""
    centroid = shape.centroid()
    if not centroid.isEmpty() and shape.intersects(centroid):
        return centroid
    inside = shape.pointOnSurface()
    return QgsGeometry.fromPointXY(shape.boundingBox().center()) if inside.isEmpty() else inside
