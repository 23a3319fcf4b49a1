"""Which points lie in which polygons, by counting the edges that a ray from each point crosses.

Each polygon of a feature is read by the even-odd rule, and the feature is their union. That is the usual reading of an
outline that crosses itself and of parts that overlap, so invalid polygons need no repair.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..base.progress import Progress
from ..base.ragged import Flags, Floats, Ints, blocks, finite_rows, flags_at, offsets_of, run_starts, spans

ON_THE_BORDER = 1e-8  # of the largest coordinate, which comes to some centimetres in degrees and in metres alike


@dataclass(frozen=True)
class Areas:
    """Polygons in their own CRS. Each is a list of rings (n, 2), and belongs to a `feature`.

    `into_crs` brings points there from the CRS of the roads, so that a long edge runs where it was drawn.
    """

    polygons: list[list[Floats]]
    feature: list[int]
    into_crs: Callable[[Floats], Floats]

    def holding(self, xy: Floats, progress: Progress) -> tuple[Ints, Ints]:
        """Returns the pairs of a feature and a point that lies in it, in the order of the features.

        A point on the border of several features belongs to the first of them alone.
        """
        xy = self.into_crs(xy)
        by_y = np.flatnonzero(finite_rows(xy))
        by_y = by_y[np.argsort(xy[by_y, 1], kind="stable")]
        (x, y), is_claimed, keys = xy[by_y].T, np.zeros(len(xy), dtype=bool), [np.zeros(0, dtype=np.int64)]
        for rings, feature in zip(self.polygons, self.feature):
            progress.check()
            corners = np.vstack(rings)
            margin = ON_THE_BORDER * float(np.abs(corners).max())
            low, high = corners.min(axis=0) - margin, corners.max(axis=0) + margin
            band = np.arange(np.searchsorted(y, low[1]), np.searchsorted(y, high[1], "right"))
            if len(near := by_y[band[(x[band] >= low[0]) & (x[band] <= high[0])]]):
                inside, on_border = _sides(rings, xy[near], margin)
                keys.append(feature * len(xy) + near[np.where(on_border, ~is_claimed[near], inside)])
                is_claimed[near[on_border]] = True
        ordered = np.sort(np.concatenate(keys))
        feature_of, point = np.divmod(ordered[run_starts(ordered)], max(len(xy), 1))
        return feature_of, point


def _sides(rings: list[Floats], xy: Floats, margin: float) -> tuple[Flags, Flags]:
    """Returns which points are inside a polygon, and which are on its border. The points come from south to north.

    >>> square = [np.array([[0.0, 0], [2, 0], [2, 2], [0, 2]])]
    >>> [side.tolist() for side in _sides(square, np.array([[1, 0.5], [2, 1], [3, 1.5]]), 1e-6)]
    [[True, False, False], [False, True, False]]
    """
    start, end = np.vstack(rings), np.vstack([np.roll(ring, -1, axis=0) for ring in rings])
    first = np.searchsorted(xy[:, 1], np.minimum(start[:, 1], end[:, 1]) - margin)
    last = np.searchsorted(xy[:, 1], np.maximum(start[:, 1], end[:, 1]) + margin, "right")
    crossings, on_border = np.zeros(len(xy), dtype=np.int64), np.zeros(len(xy), dtype=bool)
    for low, high in blocks(offsets_of(last - first)):
        point = spans(first[low:high], last[low:high])
        edge = np.repeat(np.arange(low, high), (last - first)[low:high])
        along, to_point = end[edge] - start[edge], xy[point] - start[edge]
        spans_the_ray = (start[edge, 1] > xy[point, 1]) != (end[edge, 1] > xy[point, 1])
        is_left = (along[:, 0] * to_point[:, 1] - along[:, 1] * to_point[:, 0]) * along[:, 1] > 0
        crossings += np.bincount(point[spans_the_ray & is_left], minlength=len(xy))
        share = np.clip((along * to_point).sum(axis=1) / np.maximum((along**2).sum(axis=1), 1e-300), 0, 1)
        on_border |= flags_at(point[np.hypot(*(to_point - share[:, None] * along).T) <= margin], len(xy))
    return crossings % 2 == 1, on_border
