"""Short searches from very many sources.

A search costs time for every node of its graph, however little of it is reached. So the graph is narrowed in two steps.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..base.libraries import csgraph
from ..base.ragged import Ints

SOURCES_AT_ONCE = 48


def surroundings(lengths: Any, sources: Ints, limit: float) -> Iterator[tuple[Ints, Ints, Any]]:
    """Yields the sources a few at a time, with the nodes within `limit` of them and the matrix of lengths among those.

    It is quick if sources that are close together follow one another.
    """

    def narrowed(matrix: Any, among: Ints, nodes: Ints, size: int) -> Iterator[tuple[Ints, Ints, Any]]:
        for start in range(0, len(among), size):
            batch = among[start : start + size]
            reach = csgraph.dijkstra(matrix, indices=np.searchsorted(nodes, batch), min_only=True, limit=limit)
            local = np.flatnonzero(np.isfinite(reach))
            if size > SOURCES_AT_ONCE:
                yield from narrowed(matrix[local][:, local], batch, nodes[local], SOURCES_AT_ONCE)
            else:
                yield batch, nodes[local], matrix[local][:, local]

    return narrowed(lengths, sources, np.arange(lengths.shape[0]), SOURCES_AT_ONCE**2)
