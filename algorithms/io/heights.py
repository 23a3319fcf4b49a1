"""Heights from an elevation raster. Only small pieces under the roads are read, so it may be of any size."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsRectangle

from ...core.base.messages import SitingError, tr
from ...core.base.progress import Progress, beside
from ...core.base.ragged import Floats, Ints, owners, run_starts
from ...core.roads.ground import Heights
from ...core.roads.seam import on_the_map
from ..run import Run
from .frame import transformed

METRES_PER_UNIT = {
    r"(us.?)?(survey.?|international.?|intl.?)?(ft|foot|feet).*": 0.3048,
    "c(enti)?m.*": 0.01,
    "d(eci)?m.*": 0.1,
    "mm|millim.*": 0.001,
    "k(ilo)?m.*": 1000.0,
    "m|met(er|re)s?": 1.0,
}
TILE = 256  # cells; the points of a tile are read as one piece


@dataclass(frozen=True)
class RasterGrid:
    """A raster's top left corner, and the size of a cell."""

    left: float
    top: float
    width: float
    depth: float

    def cells(self, x: Floats, y: Floats) -> Ints:
        """Returns the row and the column of the cell at each point."""
        return np.column_stack([(self.top - y) / self.depth, (x - self.left) / self.width]).astype(np.int64)

    def corner(self, row: int, column: int) -> tuple[float, float]:
        return self.left + column * self.width, self.top - row * self.depth


def read_heights(run: Run, crs: QgsCoordinateReferenceSystem) -> Heights | None:
    if (raster := run["ELEVATION"]) is None:
        return None
    if not (raster.crs().isValid() and crs.isValid()):
        raise SitingError("ELEVATION and ROADS must both have a CRS.", "Set it in each layer's properties.")
    if raster.bandCount() >= 3 or not raster.width():
        raise SitingError("ELEVATION is a picture or a web map.", "Choose a raster with one band, of heights.")
    return partial(_heights, run, raster, QgsCoordinateTransform(crs, raster.crs(), run.context.transformContext()))


def _heights(run: Run, raster: Any, to_raster: QgsCoordinateTransform, xy: Floats) -> Floats:
    run.progress.step(tr("Reading heights"), 11)
    box, (x, y) = raster.extent(), transformed(on_the_map(xy, run.seam), to_raster, run.progress).T
    inside = np.flatnonzero((x >= box.xMinimum()) & (x < box.xMaximum()) & (y > box.yMinimum()) & (y <= box.yMaximum()))
    grid = RasterGrid(box.xMinimum(), box.yMaximum(), raster.rasterUnitsPerPixelX(), raster.rasterUnitsPerPixelY())
    cell, height = grid.cells(x[inside], y[inside]), np.full(len(xy), np.nan)
    halves = np.array_split(np.argsort(cell // TILE @ [1 << 32, 1], kind="stable"), 2)
    north, south = (partial(_values, raster.dataProvider().clone(), grid, cell[half], run.progress) for half in halves)
    with beside(south, size=len(cell) * TILE, progress=run.progress) as southern:
        height[inside[np.concatenate(halves)]] = north() + southern()
    return height * _metres_per_unit(raster, run.progress)


def _metres_per_unit(raster: Any, progress: Progress) -> float:
    """Returns what the band declares as its unit, or else the vertical part of the CRS. Without either it is 1."""
    with suppress(RuntimeError):
        source = gdal.OpenEx(raster.source(), gdal.OF_RASTER) if raster.providerType() == "gdal" else None
        system = None if source is None else source.GetSpatialRef()
        unit = "" if source is None else source.GetRasterBand(1).GetUnitType().strip()
        metres = next((size for name, size in METRES_PER_UNIT.items() if re.fullmatch(name, unit, re.I)), None)
        if metres is None and system is not None and system.IsVertical():
            metres = system.GetTargetLinearUnits("VERT_CS")
        if metres is None and system is not None and system.IsProjected() and system.GetLinearUnits() != 1:
            progress.warn(
                "ELEVATION has its coordinates in {unit} and declares no unit for its heights, which were read as "
                "metres.",
                "If they are feet, multiply them by 0.3048 with the raster calculator.",
                unit=system.GetLinearUnitsName(),
            )
        if metres not in (None, 1):
            progress.show_info(
                tr("The heights of ELEVATION are in units of {metres:g} m, and were converted.", metres=metres)
            )
        return float(metres or 1)
    return 1.0


def _values(provider: Any, grid: RasterGrid, cell: Ints, progress: Progress) -> list[float]:
    """Returns the raster's value in each cell, with NaN for no data. The cells must come tile by tile."""
    offsets = np.append(np.flatnonzero(run_starts(*(cell // TILE).T)), len(cell))
    first, end = np.minimum.reduceat(cell, offsets[:-1]), np.maximum.reduceat(cell, offsets[:-1]) + 1
    within = (cell - first[owners(offsets)]).tolist()
    found: list[float] = []
    # QGIS shows a mask as a further band, and calls it an alpha band too.
    bands = [1, 2] if provider.bandCount() > 1 and "alpha" in provider.colorInterpretationName(2).casefold() else [1]
    for (row, column), (end_row, end_column), last in zip(first.tolist(), end.tolist(), offsets[1:].tolist()):
        progress.check()
        piece = QgsRectangle(*grid.corner(end_row, column), *grid.corner(row, end_column))
        block, *masks = (provider.block(band, piece, end_column - column, end_row - row) for band in bands)
        found += [
            np.nan if block.isNoData(*at) or (masks and masks[0].value(*at) == 0) else block.value(*at)
            for at in within[len(found) : last]
        ]
    return found
