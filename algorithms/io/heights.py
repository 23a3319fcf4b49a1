"""Heights from an elevation raster. Only the cells under the roads are read, so it may be of any size."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsPointXY

from ...core.base.messages import SitingError, tr
from ...core.base.ragged import Floats
from ...core.roads.seam import on_the_map
from ...core.roads.terrain import Heights
from ..run import Run
from .frame import transformed

TILE = 256  # cells; points are taken tile by tile, so that GDAL reads each of its blocks once
AT_ONCE = 2000


def read_heights(run: Run, crs: QgsCoordinateReferenceSystem) -> Heights | None:
    if (raster := run["ELEVATION"]) is None:
        return None
    if not (raster.crs().isValid() and crs.isValid()):
        raise SitingError("ELEVATION and ROADS must both have a CRS.", "Set it in each layer's properties.")
    if raster.bandCount() >= 3:
        raise SitingError(
            "ELEVATION has {count} bands, so it is a picture.", "Choose a raster of heights.", count=raster.bandCount()
        )
    return partial(_heights, run, raster, QgsCoordinateTransform(crs, raster.crs(), run.context.transformContext()))


def _heights(run: Run, raster: Any, to_raster: QgsCoordinateTransform, xy: Floats) -> Floats:
    run.progress.step(tr("Reading heights"), 11)
    provider, box = raster.dataProvider().clone(), raster.extent()
    x, y = transformed(on_the_map(xy, run.seam), to_raster, run.progress).T
    inside = np.flatnonzero((x >= box.xMinimum()) & (x < box.xMaximum()) & (y > box.yMinimum()) & (y <= box.yMaximum()))
    column = ((x[inside] - box.xMinimum()) / raster.rasterUnitsPerPixelX()).astype(np.int64)
    row = ((box.yMaximum() - y[inside]) / raster.rasterUnitsPerPixelY()).astype(np.int64)
    order, height = inside[np.lexsort((row, column // TILE, row // TILE))], np.full(len(xy), np.nan)
    for first in range(0, len(order), AT_ONCE):
        run.progress.advance(first / len(order))
        own = order[first : first + AT_ONCE]
        height[own] = [provider.sample(point, 1)[0] for point in map(QgsPointXY, x[own].tolist(), y[own].tolist())]
    return height
