"""Sharing out poles so that the fewest wait: the resource allocation problem, by dynamic programming (Bellman 1957).

A queue that is far too long gains nothing from its first pole, so the best poles cannot be picked one at a time.
"""

from __future__ import annotations

import numpy as np

from ...base.messages import SitingError
from ...base.progress import Progress
from ...base.ragged import Floats, Ints
from ..capacity.queues import erlang_c

MOST_STATES = 400_000_000  # stations times poles


def allocate_poles(
    arrivals: Floats, load: Floats, poles: Ints, room: Ints, count: int, progress: Progress
) -> tuple[Ints, Floats]:
    """Returns the poles to add at each station, and the arrivals who wait with 0 to `count` more in all."""
    stations = np.flatnonzero((room > 0) & (load > 0))
    count = min(count, int(room[stations].sum()))
    if len(stations) * count > MOST_STATES:
        raise SitingError(
            "{poles:,} poles are too many to share out among {stations:,} stations.",
            "Lower POLES, or run Size stations for the peak hour.",
            poles=count,
            stations=len(stations),
        )
    spared, choice = np.zeros(count + 1), np.zeros((len(stations), count + 1), dtype=np.int16)
    for row, station in enumerate(stations):
        progress.advance(row / len(stations))
        more, before = np.arange(min(room[station], count) + 1), spared.copy()
        waiting = arrivals[station] * erlang_c(np.full(len(more), load[station]), poles[station] + more)
        for added in np.flatnonzero(np.diff(waiting) < 0) + 1:
            option = before[:-added] + (waiting[0] - waiting[added])
            better = np.flatnonzero(option > spared[added:])
            spared[better + added], choice[row, better + added] = option[better], added
    new, left = np.zeros(len(poles), dtype=np.int64), int(spared.argmax())
    for row in reversed(range(len(stations))):
        new[stations[row]] = choice[row, left]
        left -= int(choice[row, left])
    return new, np.maximum(arrivals @ erlang_c(load, poles) - spared, 0)
