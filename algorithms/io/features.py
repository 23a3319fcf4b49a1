"""A result layer as the fields and features that one output format can hold."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from qgis.core import QgsFeature, QgsFields, QgsGeometry, QgsWkbTypes
from qgis.PyQt.QtCore import QVariant

from ...ui.features import fields_of, put_back, rows_of
from .formats import SHAPEFILE_TEXT, Format, as_text
from .result_layer import ResultLayer


class FormattedLayer:
    """The fields and features of a result layer in one format.

    Once the features have been read, `cut_fields` names the fields whose text was too long, and `skipped_rows` counts
    the rows that the format cannot hold for lack of a geometry.
    """

    def __init__(self, sheet: ResultLayer, file_format: Format, seam: float) -> None:
        self._sheet, self._format, self._seam = sheet, file_format, seam
        self.position_fields = _position_fields(sheet, file_format)
        self.fields, self._places = _all_fields(sheet, file_format, self.position_fields)
        self.geometry_type = QgsWkbTypes.Type.NoGeometry if self.position_fields.count() else sheet.kind
        self.cut_fields: set[str] = set()
        self.skipped_rows = 0

    def features(self) -> Iterator[QgsFeature]:
        """Yields one feature that is filled again for each row, which is safe because a sink copies it."""
        sheet, fields, position = self._sheet, self.fields, self.position_fields.count()
        padding = [None] * (fields.count() - len(sheet.columns) - position)
        texts = [at for at in range(fields.count() - position) if fields[at].type() == QVariant.String]
        changes_text, needs_geometry = self._format.changes_text, self._format.needs_geometry
        feature, nothing = QgsFeature(fields), QgsGeometry()
        for row, (values, geometry) in enumerate(zip(rows_of(sheet.columns), sheet.geometries)):
            if geometry is None and needs_geometry:
                self.skipped_rows += 1
                continue
            values += padding
            for (layer, features), columns in zip(sheet.carried, self._places):
                for column, value in zip(columns, layer.rows[features[row]] if features[row] >= 0 else ()):
                    values[column] = value
            for at in texts:
                if changes_text or not (values[at] is None or type(values[at]) is str):
                    values[at] = self._text(values[at], at)
            if geometry is not None and self._seam:
                put_back(geometry, self._seam)
            if not position:
                feature.setGeometry(nothing if geometry is None else geometry)
            feature.setAttributes(values + _position(geometry, position) if position else values)
            yield feature

    def _text(self, value: Any, column: int) -> str | None:
        text: str | None = self._format.guarded(as_text(value))
        if self._format.is_shapefile and text and len(text.encode()) > SHAPEFILE_TEXT:
            self.cut_fields.add(self.fields[column].name())
            return text.encode()[:SHAPEFILE_TEXT].decode(errors="ignore")
        return text


def _all_fields(sheet: ResultLayer, kind: Format, last: QgsFields) -> tuple[QgsFields, list[list[int]]]:
    """Returns the sheet's own fields, the carried ones (renamed where they clash) and `last`; and where each carried
    went.
    """
    fields, places = fields_of(sheet.columns), []
    shared: dict[tuple[str, Any], int] = {}
    for layer, _ in sheet.carried:
        for source in layer.fields:
            key = (source.name(), source.type())
            if key not in shared:
                shared[key] = fields.count()
                name = kind.free_name(source.name(), fields.names() + last.names(), layer.fields.names())
                fields.append(kind.field(source, name))
        places.append([shared[source.name(), source.type()] for source in layer.fields])
    fields.extend(last)
    return fields, places


def _position_fields(sheet: ResultLayer, kind: Format) -> QgsFields:
    """Returns the columns that stand in for geometry where the format has none."""
    if not kind.is_spreadsheet or sheet.kind == QgsWkbTypes.Type.NoGeometry:
        return QgsFields()
    return fields_of({"x": np.zeros(0), "y": np.zeros(0)} if sheet.kind == QgsWkbTypes.Type.Point else {"wkt": []})


def _position(geometry: QgsGeometry | None, columns: int) -> list[Any]:
    if geometry is None or not columns:
        return [None] * columns
    return [geometry.asWkt(7)] if columns == 1 else [geometry.asPoint().x(), geometry.asPoint().y()]
