"""Branch and Benders cut (Padberg and Rinaldi 1991), on the master problem of `relaxation`.

It branches on whole windows: either this stretch of road has no station, or it has one. Forbidding a single site
barely moves the bound, since its neighbour takes over; forbidding a window loses every trip that needs it.
"""

from __future__ import annotations

import heapq
from dataclasses import dataclass, field, replace

import numpy as np

from ...base.ragged import Floats, Ints
from ...solving.quotas import BROKEN
from ...solving.tableau import Basis, Tableau
from .benders import BendersSeparator
from .local_search import LocalSearch

GROUPS = 40
ROUNDS, ROOT_ROUNDS = 9, 40
WORTH_CUTTING = 0.15  # branch once the cuts left to add amount to less than this share of the node's gap
PIVOTS = 3000
NODES_PER_DIVE = 16
MEMORY = 500e6  # bytes of saved bases; later nodes resume from the root's
WHOLE = 1e-6


@dataclass(order=True, frozen=True)
class _Node:
    """A node of the search tree: the plans that build nothing where `high` is 0, and something in each of the `must`
    sets.
    """

    minus_bound: float
    serial: int
    high: Floats = field(compare=False)
    must: tuple[Ints, ...] = field(compare=False)
    basis: Basis | None = field(compare=False)
    x: Floats = field(compare=False)


class BranchAndCut:
    """The branch-and-cut search. The node with the highest bound goes first, so the bound is the best possible whenever
    time runs out.
    """

    def __init__(self, search: LocalSearch) -> None:
        self._search, self._contest = search, search.subproblem
        self._separator = BendersSeparator(search.windows, GROUPS)
        self._size, groups = search.windows.site_count, len(self._separator.group_weight)
        self._gain = np.append(np.zeros(self._size), np.ones(groups))
        self._root_basis: Basis | None = None
        self._quotas = search.quotas
        self._stored = 0.0
        self._serial = 0
        self.usage = np.zeros(self._size)  # the sum of the fractional plans of the nodes that were split

    def run(self, x: Floats) -> None:
        subproblem, high = self._contest, np.append(np.ones(self._size), self._separator.group_weight)
        nodes, closed, solved = [_Node(-subproblem.bound, 0, high, (), None, x)], 0.0, 0
        patience = np.inf
        while nodes and not subproblem.settled and self._search.context.running and solved < patience:
            node = heapq.heappop(nodes)
            self._stored -= _bytes(node)
            node = self._solved(node, is_root=solved == 0)
            if -node.minus_bound > subproblem.cutoff:
                self._try_plan(node.x, dive=solved % NODES_PER_DIVE == 0)
            if -node.minus_bound <= subproblem.cutoff:
                closed = max(closed, -node.minus_bound)
            elif _is_whole(node.x) and self._search.is_spurious(node.x > 0.5):
                # Only more windows can settle this node. A few more such plans make the new start worth its cost.
                closed, patience = max(closed, -node.minus_bound), min(patience, 1.3 * solved + 10)
            else:
                self.usage += node.x
                for child in self._children(node):
                    self._stored += _bytes(child)
                    heapq.heappush(nodes, child)
            solved += 1
            subproblem.tighten(max(subproblem.floor, closed, -nodes[0].minus_bound if nodes else 0.0))

    def _start(self, node: _Node) -> Tableau:
        try:
            tableau = Tableau(self._gain, node.high, node.basis)
        except np.linalg.LinAlgError:
            tableau = Tableau(self._gain, node.high)
        unit = max(self._search.cost.mean(), 1e-30)
        rows = np.zeros((1 + len(node.must), len(self._gain)))
        rows[0, : self._size] = self._search.cost / unit
        for row, sites in zip(rows[1:], node.must):
            row[sites] = -1
        tableau.add(rows, np.append(self._search.conditions.limit / unit, -np.ones(len(node.must))))
        return tableau

    def _solved(self, node: _Node, is_root: bool) -> _Node:
        """Returns the node with its own bound, fractional plan and basis, and without the sites that cannot pay."""
        separator, size, cutoff = self._separator, self._size, self._contest.cutoff
        tableau, bound, centre, high = self._start(node), -node.minus_bound, node.x, node.high.copy()
        for turn in range(ROOT_ROUNDS if is_root else ROUNDS):
            tableau.optimise(PIVOTS)
            scaled, profit = tableau.proof()
            proven, point = separator.true_weight(scaled), tableau.solution()
            if not (np.isfinite(proven) and np.isfinite(point).all()):
                return replace(node, basis=None)
            bound, x = min(bound, proven), np.clip(point[:size], 0, high[:size])
            if bound <= cutoff:
                break
            high[:size][proven + separator.scale * profit[:size] <= self._contest.floor] = 0
            centre = (centre + (x - centre) * (0.5 if is_root or turn < 2 else 0.75)) * node.high[:size]
            rows, limits, excess = self._cuts(centre, point)
            if excess.max() < 1e-9:
                centre = x
                rows, limits, excess = self._cuts(x, point)
            enough = WORTH_CUTTING * (bound - cutoff) / separator.scale * (0.01 if is_root else 1)
            fractional = (np.minimum(x, 1 - x) > WHOLE).any()
            is_tight = excess.max() < 1e-9 or (turn and fractional and excess.sum() < enough)
            if (not self._add_broken_quotas(tableau, x) and is_tight) or not self._search.context.running:
                break
            if not is_tight:
                worst = excess > 0.05 * excess.max()
                tableau.add(rows[worst], limits[worst])
        basis = tableau.basis()
        self._root_basis = self._root_basis or basis
        return _Node(-bound, 0, high, node.must, basis if self._stored < MEMORY else self._root_basis, x * high[:size])

    def _add_broken_quotas(self, tableau: Tableau, x: Floats) -> bool:
        """Adds the quotas that x breaks to the tableau as cuts, and returns whether there were any."""
        if not self._quotas:
            return False
        if self._quotas.excess(x).max(initial=0) <= BROKEN:
            self._quotas = self._quotas.with_cuts(x)
        (matrix, limits), broken = self._quotas.rows, np.flatnonzero(self._quotas.excess(x) > BROKEN)
        if len(broken):
            tableau.add(np.pad(matrix[broken].toarray(), [(0, 0), (0, len(self._gain) - self._size)]), limits[broken])
        return bool(len(broken))

    def _cuts(self, x: Floats, point: Floats) -> tuple[Floats, Floats, Floats]:
        """Returns the cuts made at x as rows and limits, and by how much `point` breaks each."""
        cuts = self._separator.at(x)
        rows = np.hstack([-cuts.slopes.toarray(), np.eye(len(cuts.constant))])
        return rows, cuts.constant, np.maximum(rows @ point - cuts.constant, 0)

    def _try_plan(self, x: Floats, dive: bool) -> None:
        search = self._search
        if dive:
            search.round(x, 0.1)
        else:
            order = np.argsort(-x, kind="stable")
            is_open = np.zeros(len(x), dtype=bool)
            is_open[order[np.cumsum(search.cost[order]) <= search.conditions.limit]] = True
            search.enter(is_open)

    def _children(self, node: _Node) -> list[_Node]:
        sites = self._split(node)
        if sites is None:  # every site is decided, so the node holds this one plan at most
            self._search.enter(node.high[: self._size] > 0)
            return []
        without = node.high.copy()
        without[sites] = 0
        self._serial += 2
        return [
            replace(node, serial=self._serial, high=without),
            replace(node, serial=self._serial + 1, must=(*node.must, sites)),
        ]

    def _split(self, node: _Node) -> Ints | None:
        """Returns the sites to branch on: the half-hit window on which most weight depends, or else the most undecided
        site.
        """
        cuts = self._separator.at(node.x)
        held = np.clip(cuts.held, WHOLE, 1)
        score = self._separator.riding_on(cuts.share) ** 2 * (1 - held) / held * ((held > WHOLE) & (held < 1 - WHOLE))
        if score.max() > 0:
            sites = self._separator.sites_of(int(score.argmax()))
            if not any(np.array_equal(sites, decided) for decided in node.must):
                return sites
        doubt = np.where(node.high[: self._size] > 0, node.x * (1 - node.x) + WHOLE * node.x, -1.0)
        doubt[[sites[0] for sites in node.must if len(sites) == 1]] = -1
        return np.array([doubt.argmax()]) if doubt.max() >= 0 else None


def _is_whole(x: Floats) -> bool:
    return bool((np.minimum(x, 1 - x) <= WHOLE).all())


def _bytes(node: _Node) -> float:
    return node.high.nbytes + (node.basis.rows.nbytes / 2 if node.basis else 0)
