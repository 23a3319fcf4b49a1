"""The file behind a parameter, where the plugin reads it without QGIS."""

from __future__ import annotations

import re
from pathlib import Path

from qgis.core import QgsProviderRegistry

from ...core.base.packed import check_size
from ...core.tables.kinds import TEXT_SUFFIXES, FileKind, kind_of
from ...core.tables.text import cells_of
from ..run import Run, existing_file


def directly_read_file(run: Run, name: str) -> tuple[Path, FileKind] | tuple[None, None]:
    """Returns the path and kind of a parameter's file, if it takes the whole of such a file, with no filter or
    selection.
    """
    path = existing_file(run.raw(name))
    if path is None and not run.is_subset(name) and (layer := run.layer_behind(name)) is not None:
        source = re.sub(r"^/vsi(gzip|zip)/|\|(layername|layerid|geometrytype)=[^|]*", "", layer.source())
        path = existing_file(source) if layer.providerType() == "ogr" and not layer.isModified() else None
    if path is None:
        return None, None
    check_size(path)
    return (None, None) if (kind := kind_of(path)) is None else (path, kind)


def file_behind(run: Run, name: str) -> Path | None:
    """Returns the file of a layer, whatever part of it is taken."""
    if (layer := run.layer_behind(name)) is None:
        return None
    return existing_file(QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()).get("path"))


def warn_of_swallowed_rows(run: Run, name: str, title: str, rows_read: int) -> None:
    """Warns if a stray quote in a delimited text file made QGIS read several rows as one."""
    path, layer = file_behind(run, name), run.layer_behind(name)
    if path is None or path.suffix.lower() not in TEXT_SUFFIXES or run.is_subset(name) or layer.subsetString():
        return
    data = path.read_bytes()
    line = next((number for number, text in enumerate(data.splitlines(), 1) if text.count(b'"') % 2), None)
    if line is not None and (rows := sum(map(any, (text := cells_of(data)).rows)) - 1) > rows_read:
        run.progress.warn(
            "QGIS reads only {read:,} of the {rows:,} rows of {layer}, whose line {line} has a quote that is not "
            "closed.",
            "Remove the stray quote, and load the file again.",
            read=rows_read,
            rows=rows,
            layer=title,
            line=(text.stray_quotes or [line])[0],
        )
