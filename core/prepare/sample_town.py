"""A made-up small town for the sample: a bent grid of streets on both banks of a river, with one bridge."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.ragged import Floats
from ..roads.lines import Lines

CENTRE = np.array([9.30, 56.05])  # longitude and latitude
METRES_PER_DEGREE = np.array([62_300.0, 111_300.0])
COLUMNS, ROWS, BLOCK = 17, 13, 130.0  # junctions, and the metres between them
RIVER, BRIDGE, FOOTBRIDGE = 6, 3, 10  # the river runs after this column of junctions, and is crossed in these rows
HOMES_PER_STREET = 4


@dataclass(frozen=True)
class SampleTown:
    """The streets and homes in longitude and latitude, each with its attributes."""

    streets: Lines
    street_columns: dict[str, object]
    homes: Floats
    home_columns: dict[str, object]


def sample_town() -> SampleTown:
    dice, (column, row) = np.random.default_rng(0), np.indices((COLUMNS, ROWS)).reshape(2, -1)
    across, up = column - COLUMNS // 2, row - ROWS // 2
    xy = BLOCK * np.column_stack([across + 0.6 * np.sin(up / 2.5) + 0.4 * (column > RIVER), up + 0.03 * across**2])
    east, north = np.flatnonzero(column < COLUMNS - 1), np.flatnonzero(row < ROWS - 1)
    start, end = np.append(east, north), np.append(east + ROWS, north + 1)
    runs_east = row[start] == row[end]
    crosses, centrality = runs_east & (column[start] == RIVER), 1 - np.hypot(across / 9.5, up / 7.2)
    kept = (np.minimum(centrality[start], centrality[end]) > 0) & (~crosses | np.isin(row[start], (BRIDGE, FOOTBRIDGE)))
    start, end, runs_east, crosses = (values[kept] for values in (start, end, runs_east, crosses))
    names = [f"Street {row[at] + 1}" if is_east else f"Lane {column[at] + 1}" for at, is_east in zip(start, runs_east)]
    street = np.repeat(np.flatnonzero(~crosses), HOMES_PER_STREET)
    along = xy[end[street]] - xy[start[street]]
    side = np.column_stack([-along[:, 1], along[:, 0]]) * dice.choice([-0.12, 0.12], len(street))[:, None]
    homes = xy[start[street]] + along * dice.uniform(0.15, 0.85, (len(street), 1)) + side
    households = 1 + dice.poisson(8 * centrality[start[street]] ** 2)
    return SampleTown(
        Lines.between(*(CENTRE + xy[ends] / METRES_PER_DEGREE for ends in (start, end))),
        {"name": names, "cars": (~crosses).astype(np.int64)},
        CENTRE + homes / METRES_PER_DEGREE,
        {"households": households},
    )
