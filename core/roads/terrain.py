"""The range that roads use up, by their own factors and by climbing.

Heights are taken along the roads and smoothed along them (Whittaker 1923, on a graph). So the sides of a valley do not
count, and a bridge, a tunnel or noise makes no hill.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..base.libraries import narrowed, require, sparse_rows
from ..base.messages import SitingError, figure, percent, tr
from ..base.progress import Progress, patiently
from ..base.ragged import Floats, totals_by
from .network import Effort, Network
from .snapping import dividing

Heights = Callable[[Floats], Floats]
"""Metres at (n, 2) coordinates of the roads; NaN where unknown."""

SPACING, SMOOTHING = 1000.0, 1100.0  # metres
ONE_HEIGHT = 750.0  # metres: the side of a cube whose nodes share a height
LOWEST, HIGHEST = -500.0, 6000.0  # metres; no road is beyond, so what is must be the sea bed or a mark for no data
STEEP, RARE = 0.25, 0.02  # a slope that roads do not keep up, and the share of them that may be implausible


@dataclass(frozen=True)
class Climbing:
    """The `km` of range that 1,000 m of climb cost, and the share of it that a descent `regains`."""

    heights: Heights
    km: float
    regains: float


def with_effort(network: Network, factor: Floats | None, climbing: Climbing | None, progress: Progress) -> Network:
    """`factor` is per road feature."""
    pieces = network if climbing is None else network.cut(_every_kilometre(network))[0]
    source = pieces.source.max(axis=1, keepdims=True)
    source = np.where(pieces.source < 0, source, pieces.source) // 2
    used = pieces.graph.either_way() * (1.0 if factor is None else factor[source])
    if climbing is not None:
        rise = _rises(pieces, climbing.heights, progress)[:, None] * [1, -1] * climbing.km / network.unit.metres
        used = np.maximum(used + np.where(rise > 0, rise, climbing.regains * rise), 0)
    total = np.cumsum(used, axis=0)
    return replace(network, effort=Effort(pieces.span.ravel(), np.stack([total - used, total], axis=1).reshape(-1, 2)))


def _every_kilometre(network: Network) -> Floats:
    return dividing(network, np.maximum(np.ceil(np.diff(network.span)[:, 0] / SPACING), 1))


def _rises(pieces: Network, heights: Heights, progress: Progress) -> Floats:
    """Per link, in metres; 0 where an end has no height."""
    graph, metres = pieces.graph, np.maximum(np.diff(pieces.span)[:, 0], 1.0)
    cube = np.floor(graph.position / ONE_HEIGHT).astype(np.int64) @ [1 << 40, 1 << 20, 1]
    _, taken, own = np.unique(cube, return_index=True, return_inverse=True)
    height = np.asarray(heights(pieces.node_xy(taken)), dtype=float)[own]
    if (height > HIGHEST).sum() > RARE * np.isfinite(height).sum():
        raise _not_metres(tr("they reach {top} on the roads", top=figure(np.nanmax(height))))
    known = np.asarray(((height >= LOWEST) & (height <= HIGHEST))[graph.ends].all(axis=1))
    if not known.any():
        raise SitingError("ELEVATION has no height on any road.", "Check its CRS, its extent and its no-data value.")
    if not known.all():
        progress.warn(
            "{length} of road ({share}%) have no height in ELEVATION, and are taken as flat.",
            "Use a raster that covers them, if they are not.",
            length=pieces.unit.show(graph.link_length[~known].sum()),
            share=figure(percent(graph.link_length[~known].sum(), graph.link_length.sum())),
        )
    nodes, ends = np.unique(graph.ends[known], return_inverse=True)
    ends, rise = ends.reshape(-1, 2), np.zeros(len(known))
    smooth = patiently(_smoothed, height[nodes], ends, metres[known], size=len(nodes), progress=progress)
    rise[known] = np.diff(smooth[ends])[:, 0]
    if metres[np.abs(rise) > STEEP * metres].sum() > RARE * metres[known].sum():
        raise _not_metres(tr("roads would climb by more than a quarter for kilometres"))
    return rise


def _smoothed(height: Floats, ends: Floats, metres: Floats) -> Floats:
    size, (a, b), pull = len(height), ends.T, SMOOTHING**2 / metres
    mass, every = totals_by(ends.ravel(), metres.repeat(2) / 2, size), np.arange(size)
    cells = np.concatenate([every, a, b, a, b]), np.concatenate([every, a, b, b, a])
    system = sparse_rows((np.concatenate([mass, pull, pull, -pull, -pull]), cells), shape=(size, size))
    factors = require("scipy.sparse.linalg").splu(narrowed(system.tocsc()), "MMD_AT_PLUS_A", 0, relax=1, panel_size=1)
    return factors.solve(mass * factors.solve(mass * height))


def _not_metres(why: str) -> SitingError:
    return SitingError(
        "The heights of ELEVATION are not in metres: {why}.",
        "Convert them with the raster calculator; feet are 0.3048 m.",
        why=why,
    )
