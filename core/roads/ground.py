"""The height of the ground under each node, without the values of a raster that are no such height."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..base.messages import SitingError, figure, tr
from ..base.ragged import Flags, Floats, flags_at
from .graph import groups
from .network import Network

Heights = Callable[[Floats], Floats]
"""Metres at (n, 2) coordinates of the roads; NaN where unknown."""

ONE_HEIGHT = 750.0  # metres: the side of a cube whose nodes share a height
LOWEST, HIGHEST = -500.0, 6000.0  # metres; no road is beyond
RARE = 0.02  # the share of the roads that may be implausible
CLIFF = 120.0  # metres of drop to exactly 0 from one node to the next, which are at most a kilometre apart
BELOW_POLDERS = -12.0  # metres: lower than any land outside the great depressions
DEPRESSIONS = (  # west, south, east and north of the lands far below sea level
    (35.0, 30.3, 36.0, 33.1),  # the Jordan valley
    (44.0, 36.0, 56.0, 50.0),  # around the Caspian
    (25.0, 28.5, 31.3, 30.6),  # Qattara and Faiyum
    (39.5, 11.0, 42.7, 15.0),  # Afar
    (88.0, 42.3, 90.2, 43.2),  # Turpan
    (-117.3, 32.0, -115.0, 36.8),  # Death Valley and the Salton Sea
    (-72.0, 18.3, -71.2, 18.7),  # Enriquillo
    (-69.0, -50.0, -63.5, -40.0),  # Patagonia
    (5.5, 33.5, 8.5, 34.7),  # the chotts of the Sahara
)


def not_metres(why: str) -> SitingError:
    return SitingError(
        "The heights of ELEVATION are not in metres: {why}.",
        "Convert them with the raster calculator; feet are 0.3048 m.",
        why=why,
    )


def ground_heights(pieces: Network, heights: Heights, on_ground: Flags, is_portal: Flags) -> tuple[Floats, Flags]:
    """Returns the height of each node that is `on_ground`, or NaN; and which of those nodes lie over the sea bed.

    Nodes that are close together share one reading, except the portals of tunnels and the ends of bridges.
    """
    graph, nodes = pieces.graph, np.flatnonzero(on_ground)
    cube = np.floor(graph.position[nodes] / ONE_HEIGHT).astype(np.int64) @ [1 << 40, 1 << 20, 1]
    _, read, reading = np.unique(
        np.where(is_portal[nodes], (1 << 62) + nodes, cube), return_index=True, return_inverse=True
    )
    height = np.full(graph.node_count, np.nan)
    if len(nodes):
        height[nodes] = np.asarray(heights(pieces.node_xy(nodes[read])), dtype=float)[reading]
    height[_marks_for_no_data(height)] = np.nan
    if (height > HIGHEST).sum() > RARE * np.isfinite(height).sum():
        raise not_metres(tr("they reach {top} on the roads", top=figure(np.nanmax(height))))
    height[(height > HIGHEST) | _clipped_to_zero(height, graph.ends)] = np.nan
    over_sea = (height < LOWEST) | ((height < BELOW_POLDERS) & ~_in_depression(graph.position))
    return np.where(over_sea, np.nan, height), over_sea


def _marks_for_no_data(height: Floats) -> Flags:
    """Returns the values beyond any road that are one constant, such as 32767 or -9999. Heights in feet would vary."""
    marks = ~np.isfinite(height)
    for beyond in (height > HIGHEST, height < LOWEST):
        values, counts = np.unique(height[beyond], return_counts=True)
        marks |= np.isin(height, values[(counts > 0.3 * beyond.sum()) | (np.abs(values) > 30_000)])
    return marks


def _clipped_to_zero(height: Floats, ends: Floats) -> Flags:
    """Returns the stretches at exactly 0 that a cliff leads down to, as where a raster was cut along a border."""
    is_zero = height == 0
    area = groups(len(height), *ends[is_zero[ends].all(axis=1)].T)
    is_foot = is_zero[ends] & (height[ends[:, ::-1]] > CLIFF)
    return np.asarray(is_zero & flags_at(area[ends[is_foot]], len(height))[area])


def _in_depression(xyz: Floats) -> Flags:
    longitude = np.degrees(np.arctan2(xyz[:, 1], xyz[:, 0]))
    latitude = np.degrees(np.arctan2(xyz[:, 2], 0.9933 * np.hypot(xyz[:, 0], xyz[:, 1])))
    inside = [
        (west <= longitude) & (longitude <= east) & (south <= latitude) & (latitude <= north)
        for west, south, east, north in DEPRESSIONS
    ]
    return np.asarray(np.any(inside, axis=0))
