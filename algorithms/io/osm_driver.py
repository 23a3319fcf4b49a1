"""Guarding a layer that GDAL reads from an OpenStreetMap file. When GDAL fails, QGIS stops as if the file had ended."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from osgeo import gdal
from qgis.core import QgsProcessingUtils

from ...core.base.messages import SitingError
from ...core.osm.text import has_ways_first
from ...core.tables.kinds import FileKind, kind_of
from ..run import Run
from .files import file_behind


@contextmanager
def read_whole(run: Run, name: str, title: str) -> Iterator[None]:
    layer = run.layer_behind(name)
    if layer is None or layer.storageType() != "OSM":
        yield
        return
    if (path := file_behind(run, name)) and kind_of(path) == FileKind.OSM_XML and has_ways_first(path):
        raise SitingError(
            "{layer} lists ways before their nodes, and QGIS loses most roads of such a file.",
            "Run Roads from OpenStreetMap on the whole file, with no filter or selection, and use its result.",
            layer=title,
        )
    errors: list[str] = []
    folder = gdal.GetThreadLocalConfigOption("CPL_TMPDIR", None)
    if not gdal.GetConfigOption("CPL_TMPDIR"):  # else its temporary file goes to the current folder
        gdal.SetThreadLocalConfigOption("CPL_TMPDIR", QgsProcessingUtils.tempFolder())
    gdal.PushErrorHandler(lambda level, number, text: errors.append(text) if level >= gdal.CE_Failure else None)
    try:
        yield
    finally:
        gdal.PopErrorHandler()
        gdal.SetThreadLocalConfigOption("CPL_TMPDIR", folder)
    if errors:
        raise SitingError(
            "{layer} could be read only in part: {detail}.",
            "Run Roads from OpenStreetMap on the whole file. If it is damaged or cut short, download it again.",
            layer=title,
            detail=errors[0].strip(" .\n"),
        )
