"""The legs between all sites and trip ends, from one search per site."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ...base.libraries import csgraph
from ...base.progress import Progress
from ...base.ragged import Floats, Ints
from ...planning.study import Study
from ...roads.graph import Graph
from ...solving.parallel import each_piece
from ...trips.routing import WORTH_WORKERS
from ...trips.rule import SLACK, RangeRule
from .model import RouteChoice, chains

SEARCHES_AT_ONCE = 25


def terminals_of(study: Study) -> tuple[Ints, Ints]:
    """Returns the nodes at which routes start or end, and (2, routes): which are each route's origin and
    destination."""
    routed, ends = study.routed, np.empty((len(study.routes), 2), dtype=np.int64)
    ends[study.routing.path[routed]] = np.where(
        study.routing.reverse[routed, None], study.ends[routed, ::-1], study.ends[routed]
    )
    nodes, terminal = np.unique(ends, return_inverse=True)
    return nodes, terminal.reshape(-1, 2).T


def route_choice(study: Study, rule: RangeRule, extra_percent: float, progress: Progress) -> RouteChoice:
    graph, sites, (nodes, ends) = study.graph, study.sites, terminals_of(study)
    arcs, size = graph.open_arcs, len(sites)
    pace = graph.cost.ravel()[arcs] / np.maximum(graph.length.ravel()[arcs], 1e-300)
    pace = pace[pace > 0]
    # The last metres to a site are driven at the roads' usual pace.
    stub, usual = np.append(sites.stub, np.zeros(len(nodes))), float(np.median(pace))
    # A site has its one node, and a terminal may use the carriageway across from it.
    places = np.stack([np.append(sites.node, nodes), np.append(sites.node, study.across[nodes])])
    searched = size if graph.is_symmetric else size + len(nodes)
    timed = bool(np.ptp(pace) > 1e-7 * usual)
    arguments = (graph, places, searched, rule.longest_leg * float(pace.max()), timed)
    batches = -(-searched // SEARCHES_AT_ONCE)
    found = dict(each_piece(leg_batches, arguments, batches, searched * graph.node_count > WORTH_WORKERS, progress))
    cost, length = np.concatenate([np.zeros((2, 0, len(stub))), *(found[batch] for batch in range(batches))], axis=1)
    stubs = stub[:searched, None] + stub
    length = (length if timed else cost / usual) + stubs
    cost += stubs * usual

    def tables(measure: Floats) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        leg = np.where(length[:size, :size] <= rule.longest_leg, measure[:size, :size], np.inf)
        last = np.where(length[:size, size:] <= rule.end_reach, measure[:size, size:], np.inf)
        progress.check()
        onward = chains(last, leg.T)
        if graph.is_symmetric:
            return leg, last, last, onward, onward
        first = np.where(length[size:, :size] <= rule.end_reach, measure[size:, :size], np.inf).T
        return leg, first, last, chains(first, leg), onward

    costs = tables(cost)
    along, left = tables(length)[3:] if timed else (costs[3] / usual, costs[4] / usual)
    ways = [study.routing.paths] if study.back is None else [study.routing.paths, study.back]
    allowance = np.stack([paths.totals(graph.cost.ravel()) for paths in ways]) * (1 + extra_percent / 100) * (1 + SLACK)
    return RouteChoice(
        *costs, along, left, ends[: len(ways)], ends[::-1][: len(ways)], allowance, allowance < 0, graph.is_symmetric
    )


def leg_batches(
    graph: Graph, places: Ints, searched: int, limit: float, timed: bool, progress: Progress
) -> Callable[[int], Any]:
    """Returns, for a batch, (2, batch, places), the cost of the best route to every place and, if `timed`, its
    length."""

    def legs(batch: int) -> Floats:
        rows = []
        for start in places.T[:searched][batch * SEARCHES_AT_ONCE :][:SEARCHES_AT_ONCE]:
            progress.check()
            options = {"indices": np.unique(start), "min_only": True, "limit": limit * (1 + SLACK)}
            cost, before, _ = csgraph.dijkstra(graph.cost_matrix, return_predecessors=True, **options)
            finish = np.where(cost[places[1]] < cost[places[0]], places[1], places[0])
            length = _lengths_in_tree(graph, before)[finish] if timed else cost[finish]
            rows.append([cost[finish], np.where(np.isfinite(cost[finish]), length, np.inf)])
        return np.array(rows).transpose(1, 0, 2)

    return legs


def _lengths_in_tree(graph: Graph, before: Ints) -> Floats:
    """Returns the length from the root to each node, found by pointer jumping."""
    reached, length = np.flatnonzero(before >= 0), np.zeros(len(before))
    length[reached] = graph.length.ravel()[graph.arc_between(before[reached], reached)]
    above = before.copy()
    while len(reached):
        length[reached] += length[above[reached]]
        above[reached] = above[above[reached]]
        reached = reached[above[reached] >= 0]
    return length
