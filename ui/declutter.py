"""Moving the numbers of stations apart, so that none hides another."""

from __future__ import annotations

import numpy as np

from ..core.base.ragged import Floats

TURN = np.pi * (3 - 5**0.5)  # the golden angle, by which a spiral fills the plane evenly


def spread_out(xy: Floats, apart: float) -> Floats:
    """Returns a place near each point, such that no two are closer than `apart`. The first points move least.

    >>> spread_out(np.array([[0.0, 0], [9, 0], [0, 0]]), 2).round().tolist()[:2]
    [[0.0, 0.0], [9.0, 0.0]]
    """
    step = np.arange(8 * len(xy) + 8)
    spiral = 0.5 * apart * np.sqrt(step)[:, None] * np.column_stack([np.cos(TURN * step), np.sin(TURN * step)])
    placed = np.array(xy, dtype=float)
    for at in range(1, len(xy)):
        for tries in np.array_split(xy[at] + spiral, 1 + len(spiral) // 64):
            is_free = np.linalg.norm(tries[:, None] - placed[:at], axis=2).min(axis=1) >= apart
            if is_free.any():
                placed[at] = tries[is_free.argmax()]
                break
    return placed
