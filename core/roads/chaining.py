"""Making one line of a route that is stored in several parts."""

from __future__ import annotations

from collections import deque

import numpy as np

from ..base.ragged import Flags, Floats, Ints, reversed_rows, run_starts
from .lines import Lines

MOST_PARTS = 5_000  # of one route that are put in order; the search is quadratic


def chained(parts: Lines) -> tuple[Lines, Ints]:
    """Returns one line per feature, and the features whose parts were out of order or reversed."""
    first = run_starts(parts.feature)
    start, end, length = parts.xy[parts.offsets[:-1]], parts.xy[parts.offsets[1:] - 1], parts.drawn_lengths()
    jump = np.where(first, 0.0, np.nan_to_num(np.linalg.norm(start - np.roll(end, 1, axis=0), axis=1)))
    order, reverse, mended = np.arange(len(parts)), np.zeros(len(parts), dtype=bool), []
    for feature in np.unique(parts.feature[jump > 0]):
        rows = slice(*np.searchsorted(parts.feature, [feature, feature + 1]))
        if rows.stop - rows.start <= MOST_PARTS and np.isfinite(length[rows]).all():
            sequence, turned, gaps = _nearest_end_first(start[rows], end[rows], length[rows])
            if gaps < 0.9 * jump[rows].sum():
                order[rows], reverse[rows] = rows.start + sequence, turned
                mended.append(feature)
    parts = parts.take(order)
    xy = parts.xy[reversed_rows(parts.offsets, reverse)]
    return Lines(xy, parts.offsets[np.append(first, True)], parts.feature[first]), np.array(mended, dtype=np.int64)


def _nearest_end_first(start: Floats, end: Floats, length: Floats) -> tuple[Ints, Flags, float]:
    """Returns the order of the parts of a line, and which are reversed.

    The chain grows at both ends. It finally runs the way that most of its length was drawn.
    """
    chain, free, gaps = deque([(0, False)]), np.arange(1, len(length)), 0.0
    head, tail = start[0], end[0]
    while len(free):
        options = np.linalg.norm([start[free] - tail, end[free] - head, end[free] - tail, start[free] - head], axis=2)
        way, at = np.unravel_index(options.argmin(), options.shape)
        part, turned, gaps = int(free[at]), bool(way > 1), gaps + float(options[way, at])
        if way % 2:
            chain.appendleft((part, turned))
            head = (end if turned else start)[part]
        else:
            chain.append((part, turned))
            tail = (start if turned else end)[part]
        free = np.delete(free, at)
    sequence, reverse = (np.array(column) for column in zip(*chain))
    if length[sequence[reverse]].sum() > 0.501 * length.sum():
        return sequence[::-1], ~reverse[::-1], gaps
    return sequence, reverse, gaps
