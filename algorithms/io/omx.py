"""Open Matrix (OMX) files, through GDAL's HDF5 driver: matrices in the group `data`, and zone ids in `lookup`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal

from ...core.base.limits import check_flows
from ...core.base.messages import SitingError, tr
from ...core.base.packed import damaged
from ...core.base.progress import Progress
from ...core.base.ragged import BLOCK
from ...core.tables.matrices import Cells
from ...core.tables.zones import Zones, loose

MOST_ZONES = 50_000


def omx_cells(path: Path, wanted: str | None, zones: Zones, progress: Progress) -> Cells:
    if gdal.GetDriverByName("HDF5") is None:
        raise SitingError(
            "This QGIS cannot read OMX files: its GDAL has no HDF5 driver.",
            "Add it (in OSGeo4W Setup, gdal-hdf5; in conda, libgdal-hdf5), or export the matrix as CSV.",
        )
    try:
        source = gdal.OpenEx(str(path), gdal.OF_MULTIDIM_RASTER, ["HDF5"])
        if source is None:
            raise damaged(path, gdal.GetLastErrorMsg() or tr("it cannot be opened as HDF5"))
        matrices, lookups = (_arrays(source.GetRootGroup(), group) for group in ("data", "lookup"))
        matrix = _chosen(path, matrices, wanted)
        size = _shape(matrix)[0]
        return Cells(_zone_ids(lookups, size, zones, progress), *_filled_cells(path, matrix, size, progress))
    except RuntimeError as error:  # where another plugin has switched GDAL's exceptions on
        raise damaged(path, error) from None


def _arrays(root: Any, name: str) -> dict[str, Any]:
    group = root.OpenGroup(name) if name in (root.GetGroupNames() or []) else None
    return {member: group.OpenMDArray(member) for member in group.GetMDArrayNames() or []} if group else {}


def _shape(array: Any) -> list[int]:
    return [dimension.GetSize() for dimension in array.GetDimensions()] if array else []


def _chosen(path: Path, matrices: dict[str, Any], wanted: str | None) -> Any:
    square = {name: matrix for name, matrix in matrices.items() if _shape(matrix) == _shape(matrix)[:1] * 2 != []}
    square = {name: matrix for name, matrix in square.items() if _shape(matrix)[0] <= MOST_ZONES}
    if not square:
        raise SitingError(
            '"{name}" is an HDF5 file, but has no square OMX matrix of up to {most:,} zones.',
            "Export the matrix as OMX or CSV.",
            name=path.name,
            most=MOST_ZONES,
        )
    names = [wanted] if wanted in square else [name for name in square if not wanted or loose(name) == loose(wanted)]
    if len(names) != 1:
        raise SitingError(
            '"{name}" has the matrices {matrices}.',
            "Name one of them in MATRIX.",
            name=path.name,
            matrices=", ".join(square),
        )
    return square[names[0]]


def _zone_ids(lookups: dict[str, Any], size: int, zones: Zones, progress: Progress) -> list[Any]:
    """Returns the ids of the lookup that names most zones of the layer.

    Other lookups may hold districts or the like.
    """
    options = {name: _values(lookup) for name, lookup in lookups.items() if _shape(lookup) == [size]}
    options = {name: ids for name, ids in options.items() if len(set(ids)) == size}
    if not options:
        progress.warn(
            "The OMX file has no lookup of zone ids, so its rows were taken as the zones 1 to {size:,}.",
            "If they have other ids, export it with a lookup.",
            size=size,
        )
        return list(range(1, size + 1))
    known = {name: sum(map(zones.has, ids)) for name, ids in options.items()}
    best = max(known, key=known.__getitem__)
    if rivals := [name for name in known if known[name] == known[best] > 0 and options[name] != options[best]]:
        progress.warn(
            'The lookups "{best}" and "{other}" of the OMX file both fit the zones; the first was used.',
            "If it is the wrong one, export the file without it.",
            best=best,
            other=rivals[0],
        )
    return options[best]


def _values(array: Any) -> list[Any]:
    is_text = array.GetDataType().GetClass() == gdal.GEDTC_STRING
    return list(array.Read()) if is_text else array.ReadAsArray().tolist()


def _missing_value(matrix: Any) -> float:
    """Returns the value that the matrix's attribute NA reserves for empty cells, or NaN."""
    marks = [attribute for attribute in matrix.GetAttributes() or [] if attribute.GetName() == "NA"]
    return float(marks[0].ReadAsDouble()) if marks else np.nan


def _filled_cells(path: Path, matrix: Any, size: int, progress: Progress) -> list[Any]:
    found, step, missing = [], max(BLOCK // size, 1), _missing_value(matrix)
    for first in range(0, size, step):
        progress.advance(first / size)
        rows = matrix.ReadAsArray([first, 0], [min(step, size - first), size])
        if rows is None:
            raise damaged(path, gdal.GetLastErrorMsg())
        row, column = np.nonzero((rows != 0) & ~np.isnan(rows) & ~np.isclose(rows, missing, rtol=1e-7, atol=0))
        found.append((first + row, column, rows[row, column].astype(float)))
        check_flows(sum(len(part[0]) for part in found))
    return [np.concatenate(column) for column in zip(*found)]
