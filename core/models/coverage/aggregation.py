"""Bounds from aggregated sites, with iterative disaggregation (Rogers et al. 1991).

Branching drowns among sites that are nearly the same. So each site gives way to a leader, which then lies in the
windows of all its followers and costs as much as the cheapest. Every plan is worth at least as much in that model, so
its bound holds for all sites. Where the bound stays high, followers become leaders themselves.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...base.ragged import Floats, owners, totals_by
from ...solving.conditions import Conditions
from ...windows.building import with_sites_merged
from ...windows.model import Windows
from ...windows.presolve import compacted
from .branch_and_cut import BranchAndCut
from .local_search import LocalSearch
from .subproblem import Subproblem

SAMPLED = 4096  # windows by which sites are compared
FIRST_LEADERS = 160
GROWTH = 0.25  # the share by which the leaders grow at a time
UNUSED = 0.01  # how much a leader that no plan uses deserves refining, beside one that is too good to be true
AIM = 0.3  # the share of the gap that one tree is to leave
KICKS = 20


class Aggregation:
    """The `leader` of each site of a window model, under conditions on those sites that have no separation.

    A site follows the leader that lacks the fewest of its windows, among those that are in the same quotas.
    """

    def __init__(self, windows: Windows, conditions: Conditions, dice: np.random.Generator) -> None:
        self._windows, self._cost, size, quotas = windows, conditions.cost, windows.site_count, conditions.quotas
        share = (windows.weight / np.diff(windows.window_offsets))[owners(windows.window_offsets)]
        drawn = np.searchsorted(np.cumsum(share), (np.arange(SAMPLED) + dice.random(SAMPLED)) * share.sum() / SAMPLED)
        self._holds = windows.matrix(np.minimum(drawn, len(share) - 1))
        self._lies_in = self._holds.T.tocsr()
        self._count = np.diff(self._lies_in.indptr)
        self._kind = quotas.kinds if quotas else np.zeros(size, dtype=np.int64)
        self.leader, self._lack = np.arange(size), np.full(size, np.inf)
        for site in np.flatnonzero(quotas.reserves(self._cost, self._count)) if quotas else ():
            self._promote(site)  # a floor may need several stations where one leader would cover as much
        while np.isinf(self._lack).any():
            self._promote(int(np.where(np.isinf(self._lack), self._count, -1).argmax()))

    @property
    def leaders(self) -> int:
        return int((self._lack == 0).sum())

    def _promote(self, site: int) -> None:
        """Makes a site a leader. A follower that is cheaper than its leader counts as lacking that share of it."""
        rows = self._lies_in.indices[slice(*self._lies_in.indptr[site : site + 2])]
        missing = self._count - np.bincount(self._holds[rows].indices, minlength=len(self._count))
        discount = np.maximum(1 - self._cost / max(self._cost[site], 1e-30), 0)
        lack = 0.5 + missing + self._count[site] * (discount + 1e-4)
        follows = (lack < self._lack) & (self._kind == self._kind[site])
        self.leader[follows], self._lack[follows] = site, lack[follows]
        self.leader[site], self._lack[site] = site, 0.0

    def refine(self, usage: Floats, count: int) -> None:
        """Promotes the followers that differ most from their leaders, weighed by the `usage` of those."""
        weight = usage[self.leader]
        for _ in range(count):
            self._promote(int((weight * self._lack).argmax()))

    def model(self, of_study: Conditions) -> tuple[Windows, Conditions]:
        """Returns the windows of the leaders, and the conditions on all sites of the study with the leaders' costs."""
        windows, cost, leaders = self._windows, of_study.cost.copy(), self._windows.site_id[self.leader]
        np.minimum.at(cost, leaders, cost[windows.site_id])
        needed = None if windows.needed is None else np.intersect1d(windows.needed, leaders)
        merged = compacted([with_sites_merged(windows, self.leader)], windows.secured, needed)
        return merged, replace(of_study, cost=cost)


def bound_by_aggregation(search: LocalSearch, x: Floats, most_leaders: int) -> None:
    """Tightens the bound, and enters the plans that it meets, until so many sites are leaders that nothing is saved."""
    context, windows, subproblem, dice = search.context, search.windows, search.subproblem, search.context.random(5)
    groups = Aggregation(windows, search.conditions, dice)
    groups.refine(np.ones(len(x)), min(FIRST_LEADERS, most_leaders // 2))
    while context.running and not subproblem.settled and groups.leaders < most_leaders:
        merged, conditions = groups.model(subproblem.conditions)
        slack = AIM * (subproblem.bound - subproblem.floor) * (subproblem.goal is None)
        aim = float(np.nextafter(max(subproblem.floor + slack, subproblem.cutoff), np.inf))
        coarse = Subproblem(conditions, 0.0, subproblem.bound, lambda sites, value: None, subproblem.tighten, goal=aim)
        among, usage = windows.flags(merged.site_id), np.full(len(x), UNUSED)
        inner, start = LocalSearch(context, merged, coarse), np.minimum(totals_by(groups.leader, x, len(x))[among], 1)
        inner.descend(merged.flags(windows.site_id[groups.leader[search.best()]]))
        inner.wander(start, KICKS, dice)
        if not coarse.won:
            tree = BranchAndCut(inner)
            tree.run(start)
            usage[among] += tree.usage / max(tree.usage.max(), 1e-30)
        search.descend(search.trimmed(windows.flags(coarse.sites), x))
        if coarse.won:
            groups.refine(usage + windows.flags(coarse.sites), 1 + int(GROWTH * groups.leaders))
