"""Writing the outputs of a run, so that either all of them are whole or the earlier results stay as they were."""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureSink,
    QgsGeometry,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsWkbTypes,
)
from qgis.PyQt import sip

from ...core.base.messages import SitingError, tr
from ...ui.post_processor import LayerPostProcessor
from ..declare import LINES, POINTS, POLYGONS
from ..run import Run
from .destinations import OutputFile, cannot_write, is_about_format, output_file, target_of
from .drafts import Draft, Drafts, not_written_whole
from .features import FormattedLayer
from .formats import Format
from .read_back import gdal_failures, require_readable
from .result_layer import ResultLayer

TRIAL_SHAPES = {
    POINTS: "Point(9 50)",
    LINES: "LineString(9 50, 10 51)",
    POLYGONS: "MultiPolygon(((9 50, 10 50, 10 51, 9 50)))",
}
HOLDS_EVERYTHING = (".gpkg", ".csv", ".geojson")


class Writer:
    """Writes the outputs of one run. Nothing earlier is replaced before `publish`. `written` has their results."""

    def __init__(self, run: Run) -> None:
        self._run, self._drafts = run, Drafts()
        self._last_steps: list[Callable[[], None]] = []
        self.written: dict[str, str] = {}

    def write_layer(self, name: str, sheet: ResultLayer) -> None:
        run, file = self._run, output_file(self._run, name)
        layer = FormattedLayer(sheet, Format.of(target_of(run, name)), run.seam)
        if file is not None and not _appends(run, name):
            self._write_draft(name, file, layer, sheet)
        elif target_of(run, name) is None:
            self._write_directly(name, layer, sheet)
        else:  # a server, or a layer that is appended to, can only be written in place, so that is done last
            self._last_steps.append(partial(self._write_directly, name, layer, sheet))

    def write_text(self, name: str, text: str) -> None:
        self.write_file(name, lambda path: path.write_text(text, encoding="utf-8"))

    def write_file(self, name: str, write: Callable[[Path], object]) -> None:
        run = self._run
        path = run.algorithm.parameterAsFileOutput(run.parameters, name, run.context)
        try:
            draft = self._drafts.begin(name, Path(path))
            write(draft.path)
            draft.require_whole()
        except OSError as error:
            raise not_written_whole(name, Path(path).parent, error) from None
        self.written[name] = path

    def publish(self) -> None:
        self._run.progress.check()
        for step in self._last_steps:
            step()
        self._drafts.publish()
        self._drafts.remove()

    def discard(self) -> None:
        """Removes the drafts and temporary layers of a run that failed, and loads none of its outputs."""
        context, written = self._run.context, self.written.values()
        waiting = context.layersToLoadOnCompletion()
        context.setLayersToLoadOnCompletion({key: details for key, details in waiting.items() if key not in written})
        for key in written:
            if context.temporaryLayerStore().mapLayer(key):
                context.temporaryLayerStore().removeMapLayer(key)
        self._drafts.remove()

    def _write_directly(self, name: str, layer: FormattedLayer, sheet: ResultLayer) -> None:
        try:
            self._fill(name, self._run.parameters[name], layer, sheet.crs)
        except OSError as error:
            raise cannot_write(name, str(error)) from None
        self._announce(name, layer, sheet)

    def _write_draft(self, name: str, file: OutputFile, layer: FormattedLayer, sheet: ResultLayer) -> None:
        try:
            draft = self._drafts.begin(name, file.path, file.table)
        except OSError as error:
            raise not_written_whole(name, file.path.parent, error) from None
        try:
            rows = self._fill(name, self._redirected(name, file.moved_to(draft.path)), layer, sheet.crs)
            draft.require_whole()
            require_readable(_file_with_rows(draft.path), file.table, rows)
        except OSError as error:
            raise _explained(name, draft, error) from None
        source = self.written[name].replace(draft.path.name, _file_with_rows(draft.path).name)
        if file.path.suffix.lower() == ".sqlite" and "|" not in source and sheet.kind == QgsWkbTypes.Type.NoGeometry:
            source += f"|layername={file.table or file.path.stem}"  # GDAL opens such a table only by its name
        self._rename_result(name, draft.published_name(source))
        self._announce(name, layer, sheet)

    def _redirected(self, name: str, destination: str) -> Any:
        """Returns the parameter's value with another destination, and its project and options as they were."""
        value = self._run.parameters[name]
        if not isinstance(value, QgsProcessingOutputLayerDefinition):
            return destination
        moved = QgsProcessingOutputLayerDefinition(destination, value.destinationProject)
        moved.destinationName, moved.createOptions = value.destinationName, value.createOptions
        return moved

    def _rename_result(self, name: str, source: str) -> None:
        context, drafted = self._run.context, self.written[name]
        waiting = context.layersToLoadOnCompletion()
        context.setLayersToLoadOnCompletion({source if key == drafted else key: waiting[key] for key in waiting})
        self.written[name] = source

    def _fill(self, name: str, destination: Any, layer: FormattedLayer, crs: QgsCoordinateReferenceSystem) -> int:
        """Writes and closes a layer, and returns its number of rows. Raises OSError with the reason for a failure."""
        run, rows = self._run, 0
        try:
            sink, self.written[name] = run.algorithm.parameterAsSink(
                {name: destination}, name, run.context, layer.fields, layer.geometry_type, crs
            )
        except QgsProcessingException as error:
            raise OSError(str(error)) from None
        if sink is None:
            raise OSError(tr("QGIS could not create it"))
        try:
            fast = QgsFeatureSink.Flags(QgsFeatureSink.Flag.FastInsert)
            for rows, feature in enumerate(layer.features(), 1):
                if rows % 200 == 1:
                    run.progress.check()
                if not sink.addFeature(feature, fast):
                    raise OSError(sink.lastError())
            if not sink.flushBuffer():
                raise OSError(sink.lastError())
        finally:
            with gdal_failures():  # such as a spatial index that did not fit
                sip.delete(sink)  # closes the file now, even if a traceback still refers to it
        return rows

    def _announce(self, name: str, layer: FormattedLayer, sheet: ResultLayer) -> None:
        """Says what the format changed, and has the layer styled when it is loaded."""
        run, source = self._run, self.written[name]
        if layer.position_fields.count():
            crs, columns = sheet.crs.authid() or sheet.crs.description(), ", ".join(layer.position_fields.names())
            run.progress.show_info(
                tr("{name} has its positions in {columns} ({crs}).", name=name, columns=columns, crs=crs)
            )
        if layer.cut_fields:
            run.progress.warn(
                "Texts in {fields} of {name} were cut to the 254 bytes that a Shapefile holds.",
                "Write it to a GeoPackage to keep them whole.",
                fields=", ".join(sorted(layer.cut_fields)),
                name=name,
            )
        if layer.skipped_rows:
            run.progress.warn(
                "{count:,} rows of {name} have no geometry, which FlatGeobuf cannot hold, and were left out.",
                "Write it to a GeoPackage to keep them.",
                count=layer.skipped_rows,
                name=name,
            )
        if run.context.willLoadLayerOnCompletion(source):
            title = run.context.expressionContext().variable("model_name") or run.algorithm.displayName()
            style = None if layer.position_fields.count() else sheet.style
            is_point = layer.geometry_type == QgsWkbTypes.Type.Point
            arrival = LayerPostProcessor(source, f"{run.algorithm.name()}:{name}", title, is_point, style)
            run.context.layerToLoadOnCompletionDetails(source).setPostProcessor(arrival)

    def check_formats(self) -> None:
        """Refuses a format that cannot hold its output, by writing and reading a row of that kind before the work."""
        for output in self._run.algorithm.destinationParameterDefinitions():
            file = output_file(self._run, output.name()) if output.type() == "sink" else None
            if file is not None and file.path.suffix.lower() not in HOLDS_EVERYTHING:
                self._try_format(output.name(), file, _trial_layer(output.dataType()))

    def _try_format(self, name: str, file: OutputFile, sheet: ResultLayer) -> None:
        layer = FormattedLayer(sheet, Format.of(target_of(self._run, name)), 0.0)
        with tempfile.TemporaryDirectory(dir=QgsProcessingUtils.tempFolder()) as folder:
            trial = Draft(name, file.path, Path(folder))
            try:
                self._fill(name, file.moved_to(trial.path), layer, sheet.crs)
                require_readable(_file_with_rows(trial.path), file.table, 1)
            except OSError as error:
                with suppress(OSError):
                    (trial.folder / "room").touch()
                if (full := _disk_error(trial)) is not None:
                    raise not_written_whole(name, trial.folder, full) from None
                raise SitingError(
                    "{name} cannot be written as a {suffix} file, because that format cannot hold it: {reason}.",
                    "Write it to a GeoPackage.",
                    name=name,
                    suffix=file.path.suffix,
                    reason=str(error).replace(folder, "").strip(" .\n"),
                ) from None
            finally:
                self.written.pop(name, None)


def _appends(run: Run, name: str) -> bool:
    value = run.parameters.get(name)
    return isinstance(value, QgsProcessingOutputLayerDefinition) and bool(value.useRemapping())


def _file_with_rows(path: Path) -> Path:
    """Returns the file that holds an output's rows. A table that is written as a Shapefile has only a .dbf file."""
    return path.with_suffix(".dbf") if path.suffix.lower() == ".shp" and not path.exists() else path


def _trial_layer(data_type: Any) -> ResultLayer:
    columns = {"station_id": np.array([1]), "volume": np.array([1.5]), "status": ["new"]}
    if data_type not in TRIAL_SHAPES:
        return ResultLayer.of_rows(columns)
    shape = QgsGeometry.fromWkt(TRIAL_SHAPES[data_type])
    return ResultLayer(shape.wkbType(), QgsCoordinateReferenceSystem("EPSG:4326"), [shape], columns)


def _disk_error(draft: Draft) -> OSError | None:
    try:
        draft.require_whole()
    except OSError as error:
        return error
    return None


def _explained(name: str, draft: Draft, error: OSError) -> SitingError:
    """Blames the disk, unless it has room and the reason speaks of a field or geometry that the format refuses."""
    reason = _disk_error(draft) or draft.published_name(str(error))
    if isinstance(reason, str) and is_about_format(reason):
        return cannot_write(name, reason)
    return not_written_whole(name, draft.target.parent, reason)
