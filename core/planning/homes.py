"""Where people live, and the places along their streets at which a charger could stand."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.limits import check_sites
from ..base.progress import Progress
from ..base.ragged import Flags, Floats, Ints, finite_rows, offsets_of, owners, totals_by
from ..base.units import Unit
from ..roads.areas import Areas
from ..roads.joining import Join, Roads, build_network
from ..roads.lines import Lines, Surface
from ..roads.network import Network
from ..roads.snapping import dividing
from .sites import Points

PER_WALK = 4  # homes or sites along a street, within one walk
MOST_ACROSS = 60  # points across a polygon that has no street


@dataclass(frozen=True)
class Homes:
    """Per home: its `xy` in the coordinates of the roads, its `weight`, and the `feature` that it comes from."""

    xy: Floats
    weight: Floats
    feature: Ints


def homes_of(
    points: Points, weight: Floats, areas: Areas, network: Network, has_streets: bool, walk: float, progress: Progress
) -> Homes:
    """Returns the homes of features with these weights. `areas` has their polygons, in the coordinates of the roads.

    One that is wider than the `walk`, in metres, is spread over its streets by their length, or else over its area.
    """
    wide = _wide(areas, network.surface, walk)
    xy, feature, share = np.zeros((0, 2)), np.zeros(0, dtype=np.int64), np.zeros(0)
    if has_streets and wide.polygons:
        along, length = _along_streets(network, walk / PER_WALK)
        feature, inside = wide.holding(along, progress)
        xy, share = along[inside], length[inside]
    parts, with_streets = [(xy, feature, share)], set(feature.tolist())
    for rings, number in zip(wide.polygons, wide.feature):
        if number not in with_streets:
            grid, size = _over_area(rings, network.surface, walk / PER_WALK, progress)
            parts.append((grid, np.full(len(grid), number), np.full(len(grid), size)))
    whole = finite_rows(points.xy) & ~np.isin(points.feature, np.concatenate([part[1] for part in parts]))
    parts.append((points.xy[whole], points.feature[whole], np.ones(whole.sum())))
    xy, feature, share = map(np.concatenate, zip(*parts))
    order, share = np.argsort(feature, kind="stable"), share + 1e-12
    return Homes(
        xy[order], (weight[feature] * share / totals_by(feature, share, len(weight))[feature])[order], feature[order]
    )


def widths(boxes: Floats, surface: Surface) -> Floats:
    """Returns the longer side of each box, given as (n, 2, 2) with its lowest and its highest corner, in metres."""
    low, high = boxes[:, 0], boxes[:, 1]
    corners = [surface(np.column_stack([x[:, 0], y[:, 1]])) for x, y in ((low, low), (high, low), (low, high))]
    return np.asarray(np.max([np.linalg.norm(corner - corners[0], axis=1) for corner in corners[1:]], axis=0))


def _box(rings: list[Floats]) -> Floats:
    return np.array([rings[0].min(axis=0), rings[0].max(axis=0)])


def _wide(areas: Areas, surface: Surface, walk: float) -> Areas:
    """Returns the polygons of the features that are wider than the walk, all their parts taken together."""
    if not areas.polygons:
        return areas
    number, boxes = (
        np.unique(areas.feature, return_inverse=True)[1],
        np.array([_box(rings) for rings in areas.polygons]),
    )
    whole = np.tile([[np.inf], [-np.inf]], (number.max() + 1, 1, 2))
    np.minimum.at(whole[:, 0], number, boxes[:, 0])
    np.maximum.at(whole[:, 1], number, boxes[:, 1])
    kept = np.flatnonzero((widths(whole, surface) > walk)[number]).tolist()
    return Areas([areas.polygons[at] for at in kept], [areas.feature[at] for at in kept], areas.into_crs)


def _along_streets(network: Network, step: float) -> tuple[Floats, Floats]:
    """Returns the middles of pieces of street of at most `step` metres, and their lengths."""
    length = network.graph.link_length * network.unit.metres
    pieces = np.maximum(np.ceil(length / step), 1).astype(np.int64)
    link = owners(offsets := offsets_of(pieces))
    share = (np.arange(len(link)) - offsets[link] + 0.5) / pieces[link]
    return network.tape.xy_at(network.span[link, 0] + share * np.diff(network.span)[link, 0]), (length / pieces)[link]


def _over_area(rings: list[Floats], surface: Surface, step: float, progress: Progress) -> tuple[Floats, float]:
    """Returns a grid of points in a polygon, and the area that each stands for."""
    low, high = box = _box(rings)
    across = int(np.clip(np.ceil(widths(box[None], surface)[0] / step), 1, MOST_ACROSS))
    grid = low + (np.indices((across, across)).reshape(2, -1).T + 0.5) / across * (high - low)
    return grid[Areas([rings], [0], lambda xy: xy).holding(grid, progress)[1]], float(np.prod(high - low)) / across**2


def kerbside(network: Network, for_cars: Flags, walk: float) -> Floats:
    """Returns places along the links that cars can use: their ends, and several within each walk."""
    pieces = np.where(
        for_cars, np.maximum(np.ceil(network.graph.link_length * network.unit.metres * PER_WALK / walk), 1), 1
    )
    check_sites(float((pieces - 1).sum()))
    ends = network.node_xy(np.unique(network.graph.ends[for_cars]))
    return np.vstack([ends, network.tape.xy_at(dividing(network, pieces))])


def without_roads(xy: Floats, surface: Surface, unit: Unit, progress: Progress) -> Network:
    """Returns a network that only marks the extent of these points, for a study that has no roads.

    It has a link of a few metres at two opposite corners. So places can be measured, named and drawn as in any study.
    """
    corners = np.array([xy.min(axis=0), xy.max(axis=0)])
    probe = 1e-6 * max(float(np.abs(corners).max()), 1.0)
    step = 5 * probe / float(np.linalg.norm(np.diff(surface(corners[0] + np.array([[0, 0], [0, probe]])), axis=0)))
    corners += [[-10 * step], [10 * step]]
    lines = Lines.between(corners, corners + np.array([0, step]))
    marks = Roads(lines, np.full(2, np.nan), np.ones(2), np.ones((2, 2), dtype=bool), surface, unit)
    return build_network(marks, Join.ENDS_ONLY, 0.0, progress.quiet())
