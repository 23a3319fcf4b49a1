"""Putting points onto the network."""

from __future__ import annotations

import numpy as np

from ..base.limits import check_sites
from ..base.progress import Progress
from ..base.ragged import Floats, Ints, finite_rows, flags_at, offsets_of, owners
from .index import RoadIndex, point_tree
from .network import SAME_CUT, SAME_PLACE, Network

SCRAP = 5000.0  # metres: a shorter unconnected part takes only the points that lie on it


def locate(network: Network, xy: Floats, limit: float, progress: Progress) -> Floats:
    """Returns the chainage nearest to each point, or NaN if no road is within `limit` (in the study's unit)."""
    at = np.full(len(xy), np.nan)
    valid = np.flatnonzero(finite_rows(xy))
    if not len(valid):
        return at
    # As complex numbers the rows sort far faster than with np.unique(axis=0).
    places, place = np.unique(xy[valid, 0] + 1j * xy[valid, 1], return_inverse=True)
    xyz, graph = network.surface(np.column_stack([places.real, places.imag])), network.graph
    part = graph.part[graph.ends[:, 0]]
    is_scrap = (graph.part_length[part] * network.unit.metres < SCRAP) & (part > 0)
    found, distance = locate_on(network, np.flatnonzero(~is_scrap), xyz, limit, progress)
    on_scrap, to_scrap = locate_on(network, np.flatnonzero(is_scrap), xyz, 0.0, progress)
    at[valid] = np.where(to_scrap < distance, on_scrap, found)[place]
    return at


def locate_on(network: Network, links: Ints, xyz: Floats, limit: float, progress: Progress) -> tuple[Floats, Floats]:
    """Returns the nearest chainage on these links and the metres to it; NaN and infinity beyond `limit`."""
    at, distance = np.full(len(xyz), np.nan), np.full(len(xyz), np.inf)
    usable = np.flatnonzero(finite_rows(xyz))
    if not len(links) or not len(usable):
        return at, distance

    # A point on a node belongs to that node, even if a bridge passes over it.
    farthest = max(limit * network.unit.metres, SAME_PLACE)
    nodes = np.flatnonzero(flags_at(network.graph.ends[links], network.graph.node_count))
    to_node, node = point_tree(network.graph.position[nodes]).query(xyz[usable], distance_upper_bound=farthest)
    on_node = to_node < SAME_CUT
    at[usable[on_node]], distance[usable[on_node]] = network.node_at[nodes[node[on_node]]], 0.0
    if len(rest := usable[~on_node]):
        radius = np.minimum(to_node[~on_node] + 2 * SAME_PLACE, farthest)
        hits = RoadIndex.near(network, links, xyz[rest], radius, progress).nearest(xyz[rest], farthest)
        at[rest[hits.point]], distance[rest[hits.point]] = hits.at, hits.distance
    return at, distance


def attach(network: Network, at: Floats) -> tuple[Network, Ints]:
    """Returns a network with a node at each chainage, and those nodes; -1 for NaN."""
    found = np.isfinite(at)
    node = np.full(len(at), -1, dtype=np.int64)
    network, node[found] = network.cut(at[found])
    return network, node


def spaced_chainages(network: Network, spacing: float) -> Floats:
    """Returns the chainages that divide every link evenly into stretches of at most `spacing`."""
    pieces = np.maximum(np.ceil(network.graph.link_length / spacing - 1e-9), 1)
    check_sites(float((pieces - 1).sum()))
    return dividing(network, pieces)


def dividing(network: Network, pieces: Floats) -> Floats:
    """Returns the chainages that divide each link evenly into so many pieces."""
    offsets = offsets_of(pieces.astype(np.int64) - 1)
    link = owners(offsets)
    share = (np.arange(len(link)) - offsets[link] + 1) / pieces[link]
    return network.span[link, 0] + share * np.diff(network.span)[link, 0]
