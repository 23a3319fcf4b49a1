"""Settling ties between equally short routes, once, on the roads as they were joined.

Later cuts share out a link's cost in proportion, so no site and no other flow can change which route wins.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..base.ragged import Floats, Ints, run_starts
from .graph import Graph

TILT = 1e-8  # the most by which a cost is changed, relatively
PARALLEL = 1e-10  # and for each earlier link of the same cost between the same nodes


def untied(graph: Graph) -> Graph:
    """Returns the graph with its costs tilted very slightly across the map.

    Of two equally short routes, the one on the cheaper side then wins.
    """
    factor = 1 + TILT * _mean_heights(graph) + PARALLEL * _earlier_parallels(graph)
    return replace(graph, cost=graph.cost * factor[:, None])


def _mean_heights(graph: Graph) -> Floats:
    """Returns the mean height of each link on a made-up surface that depends on neither the order, the direction nor
    the CRS of the features.
    """
    low, high = graph.position.min(axis=0), graph.position.max(axis=0)
    place = (graph.position - low) / max((high - low).max(), 1e-9)

    def height(at: Floats) -> Floats:  # curved, so that routes on either side of a line do not cancel out
        return (at @ np.array([0.3377, 0.1193, 0.2399])) ** 2 + (at @ np.array([0.1009, 0.5407, 0.0523])) ** 3

    start, end = place[graph.ends[:, 0]], place[graph.ends[:, 1]]
    return (height(start) + height(end) + 4 * height((start + end) / 2)) / 6


def _earlier_parallels(graph: Graph) -> Ints:
    keys = (graph.cost.min(axis=1), *np.sort(graph.ends, axis=1).T)
    order = np.lexsort(keys)
    position, rank = np.arange(len(order)), np.empty_like(order)
    rank[order] = position - np.maximum.accumulate(position * run_starts(*(key[order] for key in keys)))
    return rank
