"""The range that roads use up, by their own factors and by climbing.

Heights are taken along the roads and smoothed along them (Whittaker 1923, on a graph). So the sides of a valley do not
count, and noise makes no hill. Tunnels, bridges and ferries run straight between their ends.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..base.libraries import narrowed, require, sparse_rows
from ..base.messages import SitingError, figure, percent, tr
from ..base.progress import Progress, patiently
from ..base.ragged import Flags, Floats, Ints, flags_at, totals_by
from .graph import groups
from .ground import RARE, Heights, ground_heights, not_metres
from .network import Effort, Network
from .snapping import dividing

SPACING, SMOOTHING = 1000.0, 1100.0  # metres
STEEP = 0.25  # a slope that roads do not keep up


@dataclass(frozen=True)
class Climbing:
    """The `km` of range that 1,000 m of climb cost, and the share of it that a descent `regains`. A road feature that
    `is_structure` runs straight between its ends."""

    heights: Heights
    km: float
    regains: float
    is_structure: Flags


def with_effort(network: Network, factor: Floats | None, climbing: Climbing | None, progress: Progress) -> Network:
    """Returns the network with the range that each road uses up. `factor` is per road feature."""
    pieces = network if climbing is None else network.cut(_every_kilometre(network))[0]
    source = pieces.source.max(axis=1, keepdims=True)
    source = np.where(pieces.source < 0, source, pieces.source) // 2
    used = pieces.graph.either_way() * (1.0 if factor is None else factor[source])
    if climbing is not None:
        rise = (
            _rises(pieces, climbing.heights, climbing.is_structure[source].all(axis=1), progress)[:, None]
            * [1, -1]
            * climbing.km
            / network.unit.metres
        )
        used = np.maximum(used + np.where(rise > 0, rise, climbing.regains * rise), 0)
    total = np.cumsum(used, axis=0)
    options = frozenset(
        name for name, given in (("EFFORT_FIELD", factor), ("ELEVATION", climbing)) if given is not None
    )
    return replace(
        network, effort=Effort(pieces.span.ravel(), np.stack([total - used, total], axis=1).reshape(-1, 2), options)
    )


def _every_kilometre(network: Network) -> Floats:
    return dividing(network, np.maximum(np.ceil(np.diff(network.span)[:, 0] / SPACING), 1))


def _rises(pieces: Network, heights: Heights, is_structure: Flags, progress: Progress) -> Floats:
    """Returns the metres that each link climbs; 0 where an end has no height."""
    graph, metres = pieces.graph, np.maximum(np.diff(pieces.span)[:, 0], 1.0)
    on_ground, on_structure = (flags_at(graph.ends[links], graph.node_count) for links in (~is_structure, is_structure))
    on_ground |= np.bincount(graph.ends.ravel(), minlength=graph.node_count) == 1
    height, over_sea = ground_heights(pieces, heights, on_ground, on_ground & on_structure)
    _tell(pieces, is_structure, over_sea[graph.ends].any(axis=1) & ~is_structure, progress)
    is_spanned = ~on_ground | over_sea
    height = _straight_across(height, is_spanned, graph.ends, metres)
    known = np.asarray(np.isfinite(height)[graph.ends].all(axis=1))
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
    rise[known] = np.diff(_straight_across(smooth, is_spanned[nodes], ends, metres[known])[ends])[:, 0]
    if metres[np.abs(rise) > STEEP * metres].sum() > RARE * metres[known].sum():
        raise not_metres(tr("roads would climb by more than a quarter for kilometres"))
    return rise


def _smoothed(height: Floats, ends: Floats, metres: Floats) -> Floats:
    size, (a, b), pull = len(height), ends.T, SMOOTHING**2 / metres
    mass, every = totals_by(ends.ravel(), metres.repeat(2) / 2, size), np.arange(size)
    cells = np.concatenate([every, a, b, a, b]), np.concatenate([every, a, b, b, a])
    system = sparse_rows((np.concatenate([mass, pull, pull, -pull, -pull]), cells), shape=(size, size))
    factors = require("scipy.sparse.linalg").splu(narrowed(system.tocsc()), "MMD_AT_PLUS_A", 0, relax=1, panel_size=1)
    return factors.solve(mass * factors.solve(mass * height))


def _straight_across(height: Floats, is_spanned: Flags, ends: Ints, metres: Floats) -> Floats:
    """Returns the heights with each spanned node on the straight line between the known ones around it, or NaN.

    Each such node is the mean of its neighbours, weighted by nearness, which also settles tunnels that branch.
    """
    if not is_spanned.any():
        return height
    size, is_known = len(height), np.isfinite(height) & ~is_spanned
    here, there, pull = ends.ravel(), ends[:, ::-1].ravel(), 1 / metres.repeat(2)
    inner, anchored = is_spanned[here] & is_spanned[there], is_spanned[here] & is_known[there]
    span = groups(size, here[inner], there[inner])
    solved = np.flatnonzero(is_spanned & flags_at(span[here[anchored]], size)[span])
    straight = np.where(is_spanned, np.nan, height)
    if len(solved):
        used = inner | anchored
        cells = np.append(here[used], here[inner]), np.append(here[used], there[inner])
        system = sparse_rows((np.append(pull[used], -pull[inner]), cells), shape=(size, size))[solved][:, solved]
        given = totals_by(here[anchored], (pull * height[there])[anchored], size)[solved]
        straight[solved] = require("scipy.sparse.linalg").splu(narrowed(system.tocsc())).solve(given)
    return straight


def _tell(pieces: Network, is_structure: Flags, over_sea: Flags, progress: Progress) -> None:
    length, unit = pieces.graph.link_length, pieces.unit
    if is_structure.any():
        spanned = unit.show(length[is_structure].sum())
        progress.show_info(
            tr("{length} of tunnels, bridges and ferries run straight between their ends.", length=spanned)
        )
    if over_sea.any():
        progress.warn(
            "{length} of road lie far below sea level in ELEVATION. That was taken for the sea bed, and they run "
            "straight from shore to shore.",
            "If they are on land, add a constant to the raster.",
            length=unit.show(length[over_sea].sum()),
        )
