"""One input layer, read once: its attributes as Python values and its geometry as arrays."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsFields,
    QgsGeometry,
    QgsProcessingFeatureSource,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QVariant

from ...core.messages import SitingError, tr
from ...core.progress import Progress
from ...core.ragged import Floats, offsets_of
from ...core.roads.lines import Lines
from ...core.tables.numbers import amounts
from ...ui.features import LINE_HEADER, PLAIN_LINE


@dataclass(frozen=True)
class Layer:
    """`rows` has each feature's attributes, with None for NULL. `shapes` has its lines, or points as short lines."""

    name: str
    crs: QgsCoordinateReferenceSystem
    fields: QgsFields
    ids: list[int]
    rows: list[list[Any]]
    shapes: Lines

    def __len__(self) -> int:
        return len(self.rows)

    def has(self, *fields: str) -> bool:
        return all(self.fields.lookupField(field) >= 0 for field in fields)

    def column(self, field: str) -> list[Any]:
        index = field_index(self.fields, field, self.name)
        return [row[index] for row in self.rows]

    def label(self, row: int, most: int = 1) -> str:
        """What to call a feature: its first texts, or failing those its id."""
        values = [self.rows[row][self.fields.lookupField("name")]] if self.has("name") else self.rows[row]
        texts = [value for value in values if isinstance(value, str) and value.strip()]
        return " \u2013 ".join(texts[:most]) or tr("feature {id}", id=self.ids[row])

    def place(self, field: str, row: int) -> str:
        return tr('Field "{field}" of feature {id} in {layer}', field=field, id=self.ids[row], layer=self.name)

    def amounts(self, field: str) -> Floats:
        """A column of numbers that are not negative, with NaN for NULL."""
        return amounts(self.column(field), lambda row: self.place(field, row))

    def amounts_or(self, field: str | None, default: float, instead: str, progress: Progress) -> Floats:
        """As `amounts`, with `default` (described as `instead`) for NULL and where there is no field."""
        if not field:
            return np.full(len(self), default)
        values = self.amounts(field)
        if np.isnan(values).any():
            progress.warn(
                '{count:,} of {total:,} features of {layer} have no value in "{field}" and take {instead}.',
                "Fill in the field if that is not what you mean.",
                count=int(np.isnan(values).sum()),
                total=len(self),
                layer=self.name,
                field=field,
                instead=instead,
            )
        return np.where(np.isnan(values), default, values)


def field_index(fields: QgsFields, field: str, layer: str) -> int:
    index = fields.lookupField(field)
    if index < 0:
        raise SitingError(
            '{layer} has no field "{field}".',
            "Choose one of: {fields}.",
            layer=layer,
            field=field,
            fields=", ".join(fields.names()) or "-",
        )
    return int(index)


def read_layer(source: Any, progress: Progress, as_points: bool = False, only: list[str] | None = None) -> Layer:
    """Read a feature source; with `only`, just those fields. `as_points` turns each polygon into a point in it."""
    name, fields = tr('layer "{name}"', name=source.sourceName()), source.fields()
    request = QgsFeatureRequest()
    if only is not None:
        request.setSubsetOfAttributes([field_index(fields, field, name) for field in only])
    ids, rows, parts, part_feature = [], [], [], []
    total = max(source.featureCount(), 1)
    for row, feature in enumerate(
        source.getFeatures(request, QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks)
    ):
        if row % 1000 == 0:
            progress.advance(row / total)
        ids.append(feature.id())
        rows.append([None if isinstance(value, QVariant) else value for value in feature.attributes()])
        if feature.hasGeometry():
            for part in _points(feature.geometry()) if as_points else _lines(feature.geometry()):
                parts.append(part)
                part_feature.append(row)
    xy = np.frombuffer(b"".join(parts), dtype="<f8").reshape(-1, 2)
    offsets = offsets_of(np.array([len(part) // 16 for part in parts], dtype=np.int64))
    return Layer(name, _crs(source), fields, ids, rows, Lines(xy, offsets, np.array(part_feature, np.int64)))


def _crs(source: Any) -> QgsCoordinateReferenceSystem:
    """GeoPackage cannot say "none", so it stores a CRS that is called undefined."""
    crs = source.sourceCrs()
    return QgsCoordinateReferenceSystem() if not crs.authid() and '["undefined' in crs.toWkt().casefold() else crs


def _lines(geometry: QgsGeometry) -> list[bytes]:
    """The coordinates of each part, flat and straight."""
    binary = bytes(geometry.asWkb())
    if binary.startswith(PLAIN_LINE):
        return [binary[LINE_HEADER:]]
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
    if geometry.type() != QgsWkbTypes.GeometryType.PointGeometry:
        geometry = _centre(geometry)
    return [np.array([point.x(), point.y()], dtype="<f8").tobytes() for point in geometry.vertices()]


def _centre(shape: QgsGeometry) -> QgsGeometry:
    """The centroid if it lies in the shape, else some point that does. Even a broken polygon gets one."""
    centroid = shape.centroid()
    if not centroid.isEmpty() and shape.intersects(centroid):
        return centroid
    inside = shape.pointOnSurface()
    return QgsGeometry.fromPointXY(shape.boundingBox().center()) if inside.isEmpty() else inside
