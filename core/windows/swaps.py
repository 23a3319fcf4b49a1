"""What each station of a plan is worth, and what it would be worth at any other site."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..base.progress import Progress
from ..base.ragged import Flags, Floats, Ints, blocks, flags_at
from .building import fleet_windows
from .moves import WindowMoves
from .trips import Trips

CELLS = 20_000_000  # stations times sites that are weighed at a time

Swaps = Iterator[tuple[int, float, Floats]]
"""Each station, the weight that is lost without it, and the weight that is lost if it moves to each site."""


def swaps_of(trips: Trips, is_open: Flags, stations: Ints, progress: Progress) -> Swaps:
    """Yields the swaps of these stations, while all other open sites stay. No site is presolved away."""
    size = len(is_open)
    for first in range(0, len(stations), step := max(CELLS // size, 1)):
        moving = flags_at(stations[first : first + step], size)
        alone, moved = np.zeros(size), np.zeros((moving.sum(), size))
        for rows in blocks(trips.routes.offsets):
            progress.check()
            routes, weights = trips.routes.block(*rows), trips.weights[:, slice(*rows)]
            moves = WindowMoves(fleet_windows(routes, weights, trips.rules, is_open & ~moving, exact_moves=True))
            if len(moves.weight):
                gaps = moves.gaps(moving)
                alone, moved = alone + moves.losses(gaps), moved - moves.swaps(gaps, moving)
        for station, losses in zip(np.flatnonzero(moving).tolist(), moved):
            yield station, float(alone[station]), losses
