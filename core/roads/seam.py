"""Studies across the 180th meridian. They are worked on with x running on past the edge of the map."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..base.ragged import Floats


def seam_of(xy: Floats, x_of: Callable[[float, float], float]) -> float:
    """Returns the width of the world if these points lie on both sides of its edge, and that is a straight line, as in
    degrees and in Mercator; else 0. `x_of` projects a longitude and a latitude.
    """
    x = xy[np.isfinite(xy[:, 0]), 0]
    if not (len(x) and x.min() < 0 < x.max()):
        return 0.0
    west, east, north = x_of(-180, 0), x_of(180, 0), x_of(180, 60)
    if not (0 < east < np.inf and np.allclose([-west, north], east)):
        return 0.0
    width = east - west
    apart = np.diff(np.unique(np.round(x * 360 / width))).max(initial=0) > 180
    return width if apart and np.ptp(x % width) < width / 2 else 0.0


def unrolled(xy: Floats, seam: float) -> Floats:
    return xy + np.outer(xy[:, 0] < 0, [seam, 0]) if seam else xy


def on_the_map(xy: Floats, seam: float) -> Floats:
    return xy - np.outer(xy[:, 0] > seam / 2 * (1 + 1e-12), [seam, 0])
