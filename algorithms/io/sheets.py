"""Writing result layers. If one cannot be finished, none is left behind."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureSink,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsProcessingException,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingUtils,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt import sip

from ...core.ragged import Floats, Ints
from ...core.roads.lines import Lines
from ...ui.columns import Columns
from ...ui.features import fields_of, line_geometries, point_geometries, rows_of
from ..run import Run
from .destinations import cannot_write, file_of
from .layer import Layer

Style = Callable[[QgsVectorLayer], None]
RESERVED = frozenset({"fid", "ogc_fid", "geom"})  # GeoPackage takes these for its own key and geometry
SHAPEFILE_NAME = 10  # characters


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


def _all_fields(sheet: Sheet, longest: int) -> tuple[QgsFields, list[list[int]]]:
    """The sheet's own fields and then the carried ones, renamed where they clash; and where each carried one went."""
    fields, places = fields_of(sheet.columns), []
    shared: dict[tuple[str, Any], int] = {}
    for layer, _ in sheet.carried:
        for source in layer.fields:
            key = (source.name(), source.type())
            if key not in shared:
                shared[key] = fields.count()
                name = _free_name(source.name(), fields.names(), layer.fields.names(), longest)
                fields.append(
                    QgsField(name, source.type(), subType=source.subType())
                )  # no width, so none is too narrow
        places.append([shared[source.name(), source.type()] for source in layer.fields])
    return fields, places


def _free_name(name: str, taken: list[str], coming: list[str], longest: int) -> str:
    used = {other.casefold() for other in taken} | RESERVED
    if name[:longest].casefold() not in used:
        return name[:longest]
    used |= {other[:longest].casefold() for other in coming}
    options = (f"src{number if number > 1 else ''}_{name}"[:longest] for number in itertools.count(1))
    return next(option for option in options if option.casefold() not in used)


class _Styler(QgsProcessingLayerPostProcessorInterface):
    """QGIS does not keep the Python half of a post-processor alive, so each waits in `pending` until it has run."""

    pending: set[_Styler] = set()  # noqa: RUF012

    def __init__(self, style: Style) -> None:
        super().__init__()
        self._style = style
        self.pending.add(self)

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        if isinstance(layer, QgsVectorLayer):
            self._style(layer)
            layer.triggerRepaint()
        self.pending.discard(self)


class Writer:
    def __init__(self, run: Run) -> None:
        self._run = run
        self.written: dict[str, str] = {}

    def write(self, name: str, sheet: Sheet) -> None:
        run = self._run
        target = file_of(run, name)
        fields, places = _all_fields(
            sheet, SHAPEFILE_NAME if target and target.suffix.lower() in (".shp", ".dbf") else 60
        )
        try:
            sink, self.written[name] = run.algorithm.parameterAsSink(
                run.parameters, name, run.context, fields, sheet.kind, sheet.crs
            )
        except QgsProcessingException as error:
            raise cannot_write(name, str(error)) from None
        try:
            self._fill(sink, name, sheet, fields, places)
        finally:
            if sink is not None:
                sip.delete(sink)  # closes the file now, even if a traceback still refers to it
        if sheet.style and run.context.willLoadLayerOnCompletion(self.written[name]):
            run.context.layerToLoadOnCompletionDetails(self.written[name]).setPostProcessor(_Styler(sheet.style))

    def _fill(self, sink: Any, name: str, sheet: Sheet, fields: QgsFields, places: list[list[int]]) -> None:
        padding, accepted = [None] * (fields.count() - len(sheet.columns)), sink is not None
        for row, (values, geometry) in enumerate(zip(rows_of(sheet.columns), sheet.geometries)):
            if row % 200 == 0:
                self._run.progress.check()
            values += padding
            for (layer, features), columns in zip(sheet.carried, places):
                for column, value in zip(columns, layer.rows[features[row]] if features[row] >= 0 else ()):
                    values[column] = value
            feature = QgsFeature(fields)
            feature.setAttributes(values)
            if geometry is not None:
                feature.setGeometry(geometry)
            if not (accepted := accepted and sink.addFeature(feature, QgsFeatureSink.Flag.FastInsert)):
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
