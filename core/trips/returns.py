"""The way back of a round trip, where one-way roads may make it differ from the way out."""

from __future__ import annotations

import numpy as np

from ..base.progress import Progress
from ..base.ragged import Flags, Ints
from ..roads.graph import Graph
from .paths import Paths, Routing, joined_paths
from .routing import Router


def with_returns(
    graph: Graph,
    across: Ints,
    routing: Routing,
    ends: Ints,
    retrace: bool,
    progress: Progress,
    returns: Routing | None = None,
) -> tuple[Routing, Paths | None]:
    """Returns the routing without the paths that have no way back, and the return of each path that is left.

    There are no returns where every road is the same both ways. With `retrace`, a path is its own return if it may be.
    `returns` has the way back of each pair of `ends`, if those are at hand.
    """
    if graph.is_symmetric:
        return routing, None
    out, routed = routing.paths, routing.path >= 0
    of_path = np.empty((len(out), 2), dtype=np.int64)
    of_path[routing.path[routed]] = ends[routed]
    retraced = np.isfinite(out.totals(graph.length[:, ::-1].ravel())) if retrace else np.zeros(len(out), dtype=bool)
    if returns is None:
        found = Router(graph, across).route(np.where(retraced, -1, of_path[:, 1]), of_path[:, 0], progress)
    else:
        path = np.full(len(out), -1)
        path[routing.path[routed]] = returns.path[routed]
        found = Routing(returns.paths, path, retraced)
    kept: Flags = retraced | (found.path >= 0)
    rows = np.flatnonzero(kept)
    options = joined_paths([found.paths, out]) if retraced.any() else found.paths
    back = options.chosen(np.where(retraced[rows], len(found.paths) + rows, found.path[rows]), retraced[rows], graph)
    if kept.all():
        return routing, back
    path = np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1)[routing.path]
    return Routing(out.chosen(rows, np.zeros(len(rows), dtype=bool), graph), path, routing.reverse), back
