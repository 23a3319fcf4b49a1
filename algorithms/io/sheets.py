"""Writing result layers. If one cannot be finished, none is left behind."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureSink,
    QgsFields,
    QgsGeometry,
    QgsProcessingException,
    QgsProcessingUtils,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QVariant

from ...core.base.messages import tr
from ...core.base.ragged import Floats, Ints
from ...core.planning.replay import Columns
from ...core.roads.lines import Lines
from ...ui.arrival import Arrival
from ...ui.features import fields_of, line_geometries, point_geometries, put_back, rows_of
from ..run import Run
from .destinations import cannot_write, target_of
from .formats import SHAPEFILE_TEXT, Format, as_text
from .layer import Layer

Style = Callable[[QgsVectorLayer], None]


@dataclass(frozen=True)
class Sheet:
    """A result layer. Each of `carried` is an input layer and, per result row, its feature there or -1."""

    kind: Any
    crs: QgsCoordinateReferenceSystem
    geometries: Iterable[QgsGeometry | None]
    columns: Columns
    style: Style | None = None
    carried: list[tuple[Layer, Ints]] = field(default_factory=list)

    @classmethod
    def of_points(cls, crs: Any, xy: Floats, columns: Columns, style: Style, carried: Any = ()) -> Sheet:
        return cls(QgsWkbTypes.Type.Point, crs, point_geometries(xy), columns, style, list(carried))

    @classmethod
    def of_lines(
        cls, crs: Any, lines: Lines | Iterable[Any], columns: Columns, style: Style, carried: Any = ()
    ) -> Sheet:
        geometries = line_geometries(lines) if isinstance(lines, Lines) else lines
        return cls(QgsWkbTypes.Type.LineString, crs, geometries, columns, style, list(carried))

    @classmethod
    def of_rows(cls, columns: Columns) -> Sheet:
        return cls(QgsWkbTypes.Type.NoGeometry, QgsCoordinateReferenceSystem(), itertools.repeat(None), columns)


def _all_fields(sheet: Sheet, kind: Format, last: QgsFields) -> tuple[QgsFields, list[list[int]]]:
    """The sheet's own fields, the carried ones (renamed where they clash) and `last`; and where each carried went."""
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


def _position_fields(sheet: Sheet, kind: Format) -> QgsFields:
    """The columns that stand in for geometry where the format has none."""
    if not kind.is_spreadsheet or sheet.kind == QgsWkbTypes.Type.NoGeometry:
        return QgsFields()
    return fields_of({"x": np.zeros(0), "y": np.zeros(0)} if sheet.kind == QgsWkbTypes.Type.Point else {"wkt": []})


def _position(geometry: QgsGeometry | None, columns: int) -> list[Any]:
    if geometry is None or not columns:
        return [None] * columns
    return [geometry.asWkt(7)] if columns == 1 else [geometry.asPoint().x(), geometry.asPoint().y()]


class Writer:
    def __init__(self, run: Run) -> None:
        self._run = run
        self.written: dict[str, str] = {}

    def write(self, name: str, sheet: Sheet) -> None:
        run = self._run
        kind = Format.of(target_of(run, name))
        position = _position_fields(sheet, kind)
        fields, places = _all_fields(sheet, kind, position)
        if position.count():
            sheet = replace(sheet, kind=QgsWkbTypes.Type.NoGeometry, style=None)
            crs, columns = sheet.crs.authid() or sheet.crs.description(), ", ".join(position.names())
            run.progress.show_info(
                tr("{name} has its positions in {columns} ({crs}).", name=name, columns=columns, crs=crs)
            )
        try:
            sink, self.written[name] = run.algorithm.parameterAsSink(
                run.parameters, name, run.context, fields, sheet.kind, sheet.crs
            )
        except QgsProcessingException as error:
            raise cannot_write(name, str(error)) from None
        try:
            self._fill(sink, name, self._features(name, sheet, kind, fields, places, position.count()))
        finally:
            if sink is not None:
                sip.delete(sink)  # closes the file now, even if a traceback still refers to it
        if run.context.willLoadLayerOnCompletion(self.written[name]):
            title = run.context.expressionContext().variable("model_name") or run.algorithm.displayName()
            arrival = Arrival(
                self.written[name],
                f"{run.algorithm.name()}:{name}",
                title,
                sheet.kind == QgsWkbTypes.Type.Point,
                sheet.style,
            )
            run.context.layerToLoadOnCompletionDetails(self.written[name]).setPostProcessor(arrival)

    def _features(
        self, name: str, sheet: Sheet, kind: Format, fields: QgsFields, places: list[list[int]], position: int
    ) -> Iterator[QgsFeature]:
        padding, cut = [None] * (fields.count() - len(sheet.columns) - position), set()
        texts = [at for at, own in enumerate(fields) if own.type() == QVariant.String][: -1 if position == 1 else None]
        is_particular, seam = kind.is_shapefile or kind.is_spreadsheet, self._run.seam
        feature, nothing = QgsFeature(fields), QgsGeometry()  # a sink copies what it is given
        for row, (values, geometry) in enumerate(zip(rows_of(sheet.columns), sheet.geometries)):
            values += padding
            for (layer, features), columns in zip(sheet.carried, places):
                for column, value in zip(columns, layer.rows[features[row]] if features[row] >= 0 else ()):
                    values[column] = value
            for at in texts:
                if is_particular or not (values[at] is None or type(values[at]) is str):
                    values[at] = text = kind.guarded(as_text(values[at]))
                    if kind.is_shapefile and text and len(text.encode()) > SHAPEFILE_TEXT:
                        values[at] = text.encode()[:SHAPEFILE_TEXT].decode(errors="ignore")
                        cut.add(fields[at].name())
            if geometry is not None and seam:
                put_back(geometry, seam)
            if not position:
                feature.setGeometry(nothing if geometry is None else geometry)
            feature.setAttributes(values + _position(geometry, position) if position else values)
            yield feature
        if cut:
            self._run.progress.warn(
                "Texts in {fields} of {name} were cut to the 254 bytes that a Shapefile holds.",
                "Write it to a GeoPackage to keep them whole.",
                fields=", ".join(sorted(cut)),
                name=name,
            )

    def _fill(self, sink: Any, name: str, features: Iterator[QgsFeature]) -> None:
        accepted, fast = sink is not None, QgsFeatureSink.Flags(QgsFeatureSink.Flag.FastInsert)
        for row, feature in enumerate(features):
            if row % 200 == 0:
                self._run.progress.check()
            if not (accepted := accepted and sink.addFeature(feature, fast)):
                break
        if not (accepted and sink.flushBuffer()):
            raise cannot_write(name, sink.lastError() if sink else "")

    def discard(self) -> None:
        context = self._run.context
        waiting = context.layersToLoadOnCompletion()
        context.setLayersToLoadOnCompletion({k: v for k, v in waiting.items() if k not in self.written.values()})
        for destination in self.written.values():
            with contextlib.suppress(OSError):
                self._remove(destination)

    def _remove(self, destination: str) -> None:
        context = self._run.context
        if context.temporaryLayerStore().mapLayer(destination):
            context.temporaryLayerStore().removeMapLayer(destination)
        elif "|" not in destination and Path(destination).is_file():
            if destination.lower().endswith(".shp"):
                QgsVectorFileWriter.deleteShapeFile(destination)
            for suffix in ("", "-wal", "-shm", "-journal"):
                Path(destination + suffix).unlink(missing_ok=True)
        elif (table := QgsProcessingUtils.mapLayerFromString(destination, context)) is not None:
            table.dataProvider().truncate()  # a table in a database that holds other things too
