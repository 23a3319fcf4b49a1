"""The file behind a parameter, where the plugin reads it without QGIS."""

from __future__ import annotations

import re
from pathlib import Path

from qgis.core import QgsProviderRegistry

from ...core.base.packed import check_size
from ...core.tables.kinds import FileKind, kind_of
from ..run import Run, existing_file


def own_file(run: Run, name: str) -> tuple[Path, FileKind] | tuple[None, None]:
    """Its path and kind, if the parameter takes the whole of such a file, with no filter or selection."""
    path = existing_file(run.raw(name))
    if path is None and not run.is_subset(name) and (layer := run.layer_behind(name)) is not None:
        source = re.sub(r"^/vsi(gzip|zip)/|\|(layername|layerid|geometrytype)=[^|]*", "", layer.source())
        path = existing_file(source) if layer.providerType() == "ogr" and not layer.isModified() else None
    if path is None:
        return None, None
    check_size(path)
    return (None, None) if (kind := kind_of(path)) is None else (path, kind)


def file_behind(run: Run, name: str) -> Path | None:
    """The file of a layer, whatever part of it is taken."""
    if (layer := run.layer_behind(name)) is None:
        return None
    return existing_file(QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()).get("path"))
