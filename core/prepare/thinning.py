"""Node removal: Algorithm 1 of Wen et al. Unlike the engine's own reductions, it trades quality for size."""

from __future__ import annotations

import numpy as np

from ..base.progress import Progress
from ..base.ragged import Flags, Floats, Ints, blocks, flags_at, offsets_of
from ..planning.study import Study
from ..trips.routes import Routes


def thin_sites(study: Study, min_routes: int, max_gap: float, progress: Progress) -> tuple[Flags, Ints]:
    """Returns which sites some route keeps, and the number of flows through each site."""
    routes, path = study.routes, study.routing.path
    flows, parts = np.bincount(path[path >= 0], minlength=len(routes)), list(blocks(routes.offsets, 4_000_000))
    degree = np.zeros(routes.site_count)
    for first, last in parts:
        progress.check()
        degree += routes.block(first, last).site_totals(flows[first:last])
    order = np.argsort(degree, kind="stable")
    order = order[(degree[order] < min_routes) & ~study.sites.existing[order]]
    kept = np.zeros(routes.site_count, dtype=bool)
    for done, (first, last) in enumerate(parts):  # routes do not affect each other
        progress.advance(done / len(parts))
        block = routes.block(first, last)
        kept[block.site[_kept_visits(block, order, max_gap, progress)]] = True
    return kept, degree.astype(np.int64)


def _kept_visits(routes: Routes, order: Ints, max_gap: float, progress: Progress) -> Flags:
    """Take the sites in turn out of doubly linked routes, whose two ends are extra entries after the visits."""
    count, route = len(routes.site), routes.route_of_visit
    distance: Floats = np.concatenate([routes.distance, np.zeros(len(routes)), routes.length])
    before, after = np.arange(len(distance)) - 1, np.arange(len(distance)) + 1
    opens, closes = (flags_at(ends, count + 1)[:count] for ends in (routes.offsets, routes.offsets - 1))
    before[:count][opens], after[:count][closes] = count + route[opens], count + len(routes) + route[closes]
    at_an_end = (routes.distance == 0) | (routes.distance == routes.length[route])
    by_site = np.argsort(routes.site, kind="stable")
    starts = offsets_of(np.bincount(routes.site, minlength=routes.site_count))
    kept, site_at = np.ones(count, dtype=bool), np.append(routes.site, np.full(2 * len(routes), -1))
    for site in order[np.diff(starts)[order] > 0]:
        progress.check()
        visits = by_site[starts[site] : starts[site + 1]]
        visits = visits[~at_an_end[visits] & (distance[after[visits]] - distance[before[visits]] < max_gap)]
        visits = visits[site_at[before[visits]] != site]  # of two visits in a row, only one may go at a time
        kept[visits] = False
        after[before[visits]], before[after[visits]] = after[visits], before[visits]
    return kept
