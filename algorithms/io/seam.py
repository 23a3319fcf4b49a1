"""Studies across the 180th meridian. They are worked on with x running on past the edge of the map."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsCsException, QgsGeometry, QgsPointXY

from ...core.base.ragged import Floats
from ..run import Run


def find_seam(run: Run, crs: QgsCoordinateReferenceSystem, xy: Floats) -> None:
    """Set `run.seam` to the width of the world, if these points lie on both sides of its edge."""
    x = xy[np.isfinite(xy[:, 0]), 0]
    if len(x) and x.min() < 0 < x.max() and (width := _world_width(run, crs)):
        steps = np.diff(np.unique(np.round(x * 360 / width)))
        if steps.max(initial=0) > 180 and np.ptp(x % width) < width / 2:
            run.seam = width


def _world_width(run: Run, crs: QgsCoordinateReferenceSystem) -> float:
    """0 unless the edge is a straight line, as in degrees and in Mercator."""
    transform = QgsCoordinateTransform(QgsCoordinateReferenceSystem("EPSG:4326"), crs, run.context.transformContext())
    try:
        west, east, north = (transform.transform(QgsPointXY(*at)).x() for at in ((-180, 0), (180, 0), (180, 60)))
    except QgsCsException:
        return 0.0
    return float(east - west) if crs.isValid() and east > 0 and np.allclose([-west, north], east) else 0.0


def unrolled(xy: Floats, seam: float) -> Floats:
    return xy + np.outer(xy[:, 0] < 0, [seam, 0]) if seam else xy


def put_back(geometry: QgsGeometry, seam: float) -> None:
    """Move what lies beyond the edge back onto the map. A line that crosses the edge stays in one piece."""
    box = geometry.boundingBox()
    if seam and box.center().x() > seam / 2 * (1 + 1e-12):
        geometry.translate(-seam, 0)
