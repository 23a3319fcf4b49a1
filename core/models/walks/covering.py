"""Route node coverage by row generation (Fredriksson et al. 2019): find walks that miss every station, add them to a
set cover, solve it, and repeat.
"""

from __future__ import annotations

import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...base.libraries import sparse, sparse_rows
from ...base.ragged import Flags, Floats, Ints, flags_at, take_rows
from ...roads.graph import Graph
from ...solving.context import Bound, Incumbent, SearchContext
from ...trips.paths import Paths
from ..setcover.cover import SetCover
from ..setcover.weighting import improved
from .walker import Walker, WalkRule, joined_paths

ROUTES_PER_STATION = 10  # new routes sought in a round
MOST_SOUGHT = 400_000  # attempts in a round, unless the stopping rule asks for more
STEPS_PER_STATION = 15
TINY, SMALL = 2_000, 15_000  # entries of a reduced pool that is solved exactly in every round, or at the end
IMPROVE_SHARE, SEARCH_SHARE = 0.7, 0.88  # of the time: then only patch the plan; then stop and work out the bound
EXACT_SHARE = 0.2
SECOND_LOOK = 20  # times the attempts of the stopping rule
POST_PAUSE = 2.0


@dataclass(frozen=True)
class Covering:
    """The new `stations` (nodes) that cover all `routes`, and per node, how often it was `chosen`.

    `rounds` has a row per round: routes so far, stations, and the share of that round's attempts
    that missed the stations before it. `stranded` routes pass no candidate.
    """

    stations: Ints
    routes: Paths
    chosen: Ints
    rounds: Floats
    stranded: int
    converged: bool


def incidence(routes: Paths, graph: Graph, allowed: Flags) -> Any:
    """Returns a row per route, with a 1 for each allowed node on it."""
    node = np.insert(graph.head(routes.arcs), routes.offsets[:-1], routes.start)
    offsets = routes.offsets + np.arange(len(routes.offsets))
    matrix = sparse_rows((allowed[node].astype(float), node, offsets), shape=(len(routes), graph.node_count))
    matrix.eliminate_zeros()
    return matrix


class _RowGeneration:
    def __init__(self, context: SearchContext, rule: WalkRule, candidate: Flags, existing: Flags) -> None:
        self.context, self._graph, self._candidate, self._existing = context, rule.graph, candidate, existing
        self._walker, self._dice = Walker(rule, context.random(1), context.check), context.random(2)
        self._routes = [Paths(np.zeros(0, np.int32), np.zeros(1, np.int64), np.zeros(0, np.int64))]
        self.pool = SetCover(incidence(self._routes[0], self._graph, candidate))
        self.plan, self.least = np.zeros(len(candidate), dtype=bool), 0
        self._chosen, self._stranded = np.zeros(len(candidate), dtype=np.int64), 0
        self._rounds: list[tuple[float, ...]] = []
        self._missed, self._posted = 0.0, -np.inf

    def passes(self, attempts: int, clock: SearchContext) -> bool:
        """Returns whether this many attempts in a row find no route that a station could cover."""
        while True:  # a look may stop early for routes that nothing can cover
            made, found = self.look(attempts, clock)
            attempts -= made
            if found or not attempts or not clock.running:
                return not (found or attempts)

    def look(self, attempts: int, clock: SearchContext) -> tuple[int, int]:
        """Walk, and pool the routes that a station could cover. Yields the attempts made and the routes pooled."""
        stations, wanted = self.plan | self._existing, 50 + ROUTES_PER_STATION * int(self.plan.sum())
        batch = self._walker.attempt(attempts, stations, lambda n: n >= wanted or not clock.running)
        rows = incidence(batch.routes, self._graph, self._candidate)
        usable = np.flatnonzero(np.diff(rows.indptr))
        self._stranded += rows.shape[0] - len(usable)
        self._missed, usable = rows.shape[0] / batch.attempts, usable[: 2 * wanted]
        if len(usable):
            offsets, arcs = take_rows(batch.routes.offsets, usable)
            self._routes.append(Paths(batch.routes.arcs[arcs], offsets, batch.routes.start[usable]))
            self.pool = SetCover(sparse.vstack([self.pool.matrix, rows[usable]], format="csr"))
        return batch.attempts, len(usable)

    def cover(self, clock: SearchContext, only_patch: bool) -> None:
        plan = self.pool.completed(self.plan)
        if not only_patch:
            plan = improved(self.pool, plan, STEPS_PER_STATION * int(plan.sum()), self.least, self._dice, clock)
        self.plan = self.pool.centred(plan)  # of equally small plans, one with cover to spare misses fewer new walks
        if self.pool.matrix.nnz <= 10 * TINY and self.pool.reduced().matrix.nnz <= TINY:
            self.solve_exactly(clock.portion(0.1))
        self.record()
        if time.monotonic() > self._posted + POST_PAUSE:
            self.post(converged=False)

    def record(self) -> None:
        self._chosen += self.plan
        self._rounds.append((self.pool.matrix.shape[0], int(self.plan.sum()), self._missed))

    def solve_exactly(self, clock: SearchContext) -> bool:
        """Returns whether that gave a smaller plan.

        Only a proven one is taken, so that the machine's speed does not show.
        """
        core, size = self.pool.reduced(), int(self.plan.sum())
        if size <= self.least or core.matrix.nnz > SMALL:
            return False
        chosen, proven = core.solved_exactly(clock, size)
        self.least = max(self.least, proven)
        if chosen is None or not (chosen.sum() < size and self.context.closes(chosen.sum(), self.least)):
            return False
        self.plan = core.expanded(chosen)
        return True

    def post(self, converged: bool) -> None:
        self._routes, self._posted = [joined_paths(self._routes)], time.monotonic()
        stations, rounds = np.flatnonzero(self.plan), np.array(self._rounds, dtype=float).reshape(-1, 3)
        found = Covering(stations, self._routes[0], self._chosen.copy(), rounds, self._stranded, converged)
        self.context.post(Incumbent(found, len(stations)))
        self.context.post(Bound(self.least))


def cover_walks(context: SearchContext, rule: WalkRule, candidates: Ints, existing: Ints, attempts: int) -> None:
    """Searches for the fewest stations that every walk passes.

    Tested round after round, a plan with many misses will pass once by luck. So the first pass only ends the
    re-optimising: a longer look follows, and the plan is patched until it passes again.
    """
    size = rule.graph.node_count
    loop = _RowGeneration(context, rule, flags_at(candidates, size), flags_at(existing, size))
    search, improve = context.portion(SEARCH_SHARE), context.portion(IMPROVE_SHARE)
    while not loop.passes(attempts, search):
        if improve.running:
            loop.look(MOST_SOUGHT, improve)
        loop.cover(search, only_patch=not improve.running)
        if not improve.running:
            break
    if improve.running and loop.solve_exactly(improve.portion(EXACT_SHARE)):
        loop.record()
    if improve.running and loop.look(min(SECOND_LOOK * attempts, MOST_SOUGHT), search)[1]:
        loop.cover(search, only_patch=True)
    converged = False
    while search.running and not (converged := loop.passes(attempts, search)):
        loop.cover(search, only_patch=True)
    loop.record()
    loop.post(converged)
    if loop.plan.sum() > loop.least:
        context.post(Bound(max(loop.least, loop.pool.lower_bound(context))))
