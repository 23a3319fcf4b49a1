"""Rows of a register whose latitude and longitude have changed places."""

from __future__ import annotations

import numpy as np

from ..base.progress import Progress
from ..base.ragged import Flags, Floats, finite_rows
from ..roads.index import point_tree
from ..roads.lines import on_ellipsoid

NEAR, AROUND, FAR, CONTINENT = 300e3, 1000e3, 1500e3, 3000e3  # metres
MAJORITY = 1.5
MOST_LOOKED_AT = 2000


def unswapped(xy: Floats, progress: Progress) -> Floats:
    """Returns the coordinates with swapped latitudes and longitudes put right.

    A row is put right only if that takes it from afar into the midst of most others. Overseas stations stay.
    """
    wrong = _swapped(xy)
    if wrong.any():
        progress.warn(
            "{count:,} rows have latitude and longitude swapped, such as {example}, and were put right.",
            "Correct them in the register.",
            count=int(wrong.sum()),
            example="{:g}, {:g}".format(*xy[wrong][0]),
        )
    return np.where(wrong[:, None], xy[:, ::-1], xy)


def _on_earth(xy: Floats) -> Floats:
    return on_ellipsoid(np.where((np.abs(xy) <= (360, 90)).all(axis=1, keepdims=True), xy, np.nan))


def _swapped(xy: Floats) -> Flags:
    given, mirrored, swapped = _on_earth(xy), _on_earth(xy[:, ::-1]), np.zeros(len(xy), dtype=bool)
    placed = np.flatnonzero(finite_rows(given))
    if len(placed) < 2:
        return swapped
    sample = placed[:: -(-len(placed) // MOST_LOOKED_AT)]
    others, middle = point_tree(given[sample]), np.median(given[sample], axis=0)
    rows = np.flatnonzero(np.linalg.norm(mirrored - middle, axis=1) < CONTINENT)
    rows = rows[~(np.linalg.norm(given[rows] - mirrored[rows], axis=1) < FAR)]
    if not len(rows):
        return swapped

    def company(xyz: Floats, radius: float) -> Floats:
        return others.query_ball_point(np.nan_to_num(xyz), radius, return_length=True)

    there, body = company(mirrored[rows], AROUND), xy[sample][np.linalg.norm(given[sample] - middle, axis=1) < FAR]
    low, high = body.min(axis=0, initial=np.inf), body.max(axis=0, initial=-np.inf)
    among = (company(mirrored[rows], NEAR) > 0) | ((xy[rows, ::-1] >= low) & (xy[rows, ::-1] <= high)).all(axis=1)
    is_home = company(mirrored[rows], CONTINENT) >= len(sample) / 2
    swapped[rows] = among & is_home & (there >= MAJORITY * np.maximum(company(given[rows], AROUND), 0.5))
    return swapped
