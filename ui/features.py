"""Arrays as QGIS fields, attribute values and geometries."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from qgis.core import QgsField, QgsFields, QgsGeometry, QgsPointXY
from qgis.PyQt.QtCore import QVariant

from ..core.base.ragged import Floats
from ..core.planning.replay import Columns
from ..core.roads.lines import Lines

PLAIN_LINE = b"\x01\x02\x00\x00\x00"  # well-known binary: little-endian, two-dimensional line
LINE_HEADER = len(PLAIN_LINE) + 4


def _line(count: int, coordinates: bytes) -> QgsGeometry:
    geometry = QgsGeometry()
    geometry.fromWkb(PLAIN_LINE + count.to_bytes(4, "little") + coordinates)
    return geometry


def line_geometry(xy: Floats) -> QgsGeometry:
    return _line(len(xy), xy.astype("<f8", copy=False).tobytes())


def line_geometries(lines: Lines) -> Iterator[QgsGeometry]:
    offsets, coordinates = lines.offsets.tolist(), lines.xy.astype("<f8", copy=False).tobytes()
    return (_line(last - first, coordinates[16 * first : 16 * last]) for first, last in zip(offsets, offsets[1:]))


def point_geometries(xy: Floats) -> Iterator[QgsGeometry]:
    return (QgsGeometry.fromPointXY(QgsPointXY(x, y)) for x, y in xy.tolist())


def fields_of(columns: Columns) -> QgsFields:
    """Returns a field for each column. Arrays become number fields, and lists text fields."""
    fields = QgsFields()
    for name, values in columns.items():
        if not isinstance(values, np.ndarray):
            fields.append(QgsField(name, QVariant.String))
        else:
            fields.append(QgsField(name, QVariant.Double if values.dtype.kind == "f" else QVariant.Int))
    return fields


def rows_of(columns: Columns) -> Iterator[list[Any]]:
    """Yields the attributes of each row, with NULL for NaN."""
    return map(list, zip(*map(_plain, columns.values())))


def _plain(values: Any) -> list[Any]:
    if not isinstance(values, np.ndarray):
        return list(values)
    if values.dtype.kind != "f":
        return list(values.astype(np.int64).tolist())  # None where it is masked
    return [None if math.isnan(value) else value for value in values.tolist()]


def put_back(geometry: QgsGeometry, seam: float) -> None:
    """Move what lies beyond the edge back onto the map. A line that crosses the edge stays in one piece."""
    box = geometry.boundingBox()
    if seam and box.center().x() > seam / 2 * (1 + 1e-12):
        geometry.translate(-seam, 0)
