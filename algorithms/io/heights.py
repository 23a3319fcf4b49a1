"""Heights from an elevation raster. Only small pieces under the roads are read, so it may be of any size."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsRectangle

from ...core.base.messages import SitingError, tr
from ...core.base.progress import Progress, beside
from ...core.base.ragged import Floats, Ints, owners, run_starts
from ...core.roads.seam import on_the_map
from ...core.roads.terrain import Heights
from ..run import Run
from .frame import transformed

TILE = 256  # cells; the points of a tile are read as one piece


@dataclass(frozen=True)
class Grid:
    """A raster's top left corner, and the size of a cell."""

    left: float
    top: float
    width: float
    depth: float

    def cells(self, x: Floats, y: Floats) -> Ints:
        """(n, 2): rows and columns."""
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
    grid = Grid(box.xMinimum(), box.yMaximum(), raster.rasterUnitsPerPixelX(), raster.rasterUnitsPerPixelY())
    cell, height = grid.cells(x[inside], y[inside]), np.full(len(xy), np.nan)
    halves = np.array_split(np.argsort(cell // TILE @ [1 << 32, 1], kind="stable"), 2)
    north, south = (partial(_values, raster.dataProvider().clone(), grid, cell[own], run.progress) for own in halves)
    with beside(south, size=len(cell) * TILE, progress=run.progress) as southern:
        height[inside[np.concatenate(halves)]] = north() + southern()
    return height


def _values(provider: Any, grid: Grid, cell: Ints, progress: Progress) -> list[float]:
    """Of cells that come tile by tile; NaN for no data."""
    offsets = np.append(np.flatnonzero(run_starts(*(cell // TILE).T)), len(cell))
    first, end = np.minimum.reduceat(cell, offsets[:-1]), np.maximum.reduceat(cell, offsets[:-1]) + 1
    within = (cell - first[owners(offsets)]).tolist()
    found: list[float] = []
    for (row, column), (end_row, end_column), last in zip(first.tolist(), end.tolist(), offsets[1:].tolist()):
        progress.check()
        piece = QgsRectangle(*grid.corner(end_row, column), *grid.corner(row, end_column))
        block = provider.block(1, piece, end_column - column, end_row - row)
        found += [np.nan if block.isNoData(*at) else block.value(*at) for at in within[len(found) : last]]
    return found
