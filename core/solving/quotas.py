"""Quotas: "between this many and that many of these sites". Every condition of a client is said in this form.

A required site is a quota of one site with a floor of 1, and an excluded area is a quota with a cap of 0. A separation
is a cap of 1 for every group of sites that are all too close together. There are too many such groups to list, so they
are found when a fractional plan breaks them (clique cuts: Padberg 1973).
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..base.libraries import sparse, sparse_rows, spatial
from ..base.ragged import Flags, Floats, Ints, flags_at, offsets_of, owners, run_starts
from .program import Builder

BROKEN = 1e-4  # by how much a fractional plan must break a quota for it to count
MOST_PAIRS = 100_000  # pairs of sites that are too close, up to which an integer program lists them all
MOST_IN_GROUP = 1500  # the sites nearest to a group that are tried as further members
FAR_AWAY = 1e10  # metres


def _no_sites() -> Ints:
    return np.zeros(0, dtype=np.int64)


@dataclass(frozen=True)
class Quotas:
    """Limits on which of `size` sites are built.

    A plan builds between `low[q]` and `high[q]` of the sites in row q of `site` (rows by `offsets`). No two of its
    stations have `position`s that are closer than the `separation`, in metres. `start` is a plan that is known to meet
    all this. Quotas that limit nothing are false.
    """

    size: int = 0
    offsets: Ints = field(default_factory=lambda: np.zeros(1, dtype=np.int64))
    site: Ints = field(default_factory=_no_sites)
    low: Floats = field(default_factory=lambda: np.zeros(0))
    high: Floats = field(default_factory=lambda: np.zeros(0))
    separation: float = 0.0
    position: Floats = field(default_factory=lambda: np.zeros((0, 3)))
    start: Ints = field(default_factory=_no_sites)

    def __bool__(self) -> bool:
        return bool(len(self.low)) or self.separation > 0

    @cached_property
    def matrix(self) -> Any:
        """Returns a row for each quota, with a 1 for each of its sites."""
        return sparse_rows((np.ones(len(self.site)), self.site, self.offsets), shape=(len(self.low), self.size))

    def adding(self, groups: list[Ints], low: Any = 0.0, high: Any = np.inf) -> Quotas:
        """Returns these quotas and one more for each group of sites."""
        counts = np.append(np.diff(self.offsets), [len(group) for group in groups]).astype(np.int64)
        return replace(
            self,
            offsets=offsets_of(counts),
            site=np.concatenate([self.site, *groups]).astype(np.int64),
            low=np.append(self.low, np.broadcast_to(low, len(groups))),
            high=np.append(self.high, np.broadcast_to(high, len(groups))),
        )

    def on(self, sites: Ints) -> Quotas:
        """Returns the quotas for a model that has only these sites, numbered from 0."""
        if not self:
            return self
        number = np.full(self.size, -1)
        number[sites] = np.arange(len(sites))
        position, start = self.position[sites] if self.separation else self.position, number[self.start]
        renumbered = replace(self, size=len(sites), site=number[self.site], position=position, start=start[start >= 0])
        return renumbered._only(renumbered.site >= 0)

    def with_free_site(self) -> Quotas:
        """Returns the quotas for a model with one more site, which they do not concern."""
        position = np.vstack([self.position, np.full((1, 3), -FAR_AWAY)]) if self.separation else self.position
        return replace(self, size=self.size + 1, position=position)

    def _only(self, entries: Flags) -> Quotas:
        """Returns the quotas with only these entries of `site`, and without those that then limit nothing."""
        quota = owners(self.offsets)
        counts = np.bincount(quota[entries], minlength=len(self.low))
        limits = (self.low > 0) | (self.high < counts)
        site = self.site[entries & limits[quota]]
        return replace(
            self, offsets=offsets_of(counts[limits]), site=site, low=self.low[limits], high=self.high[limits]
        )

    def without_floors(self) -> Quotas:
        return replace(self, low=np.zeros(len(self.low)), start=_no_sites())

    def sites_of(self, quotas: Flags) -> Flags:
        return flags_at(self.site[quotas[owners(self.offsets)]], self.size)

    def in_all(self, quotas: Flags) -> Flags:
        """Returns the sites that are in every one of these quotas."""
        return np.asarray(self._by_site @ quotas.astype(float) == quotas.sum())

    def counts(self, is_open: Flags) -> Floats:
        return np.asarray(self.matrix @ is_open.astype(float))

    def too_close(self, some: Ints | list[int], others: Ints | slice = slice(None)) -> Flags:
        """Returns an array (some, others) that says which two sites are closer than the separation."""
        return np.asarray(spatial.distance.cdist(self.position[some], self.position[others]) < self._reach)

    @property
    def _reach(self) -> float:
        return self.separation * (1 - 1e-9)

    def allows(self, is_open: Flags) -> bool:
        if not self:
            return True
        counts, stations = self.counts(is_open), np.flatnonzero(is_open)
        if (counts < self.low).any() or (counts > self.high).any():
            return False
        return not self.separation or int(self.too_close(stations, stations).sum()) == len(stations)

    def blocked(self, is_open: Flags) -> Flags:
        """Returns the sites that cannot be added to a plan, because a cap is reached or a station is too close."""
        if not self:
            return np.zeros(len(is_open), dtype=bool)
        blocked = self.sites_of(self.counts(is_open) >= self.high)
        if self.separation and is_open.any():
            tree = spatial.cKDTree(self.position[is_open])
            blocked |= tree.query(self.position, distance_upper_bound=self.separation)[0] < self._reach
        return blocked & ~is_open

    def accepted(self, is_open: Flags, sites: Ints | list[int]) -> list[int]:
        """Returns those of the sites that can be added to a plan, when they are tried in this order."""
        sites = np.asarray(sites, dtype=np.int64)
        if not self:
            return list(sites.tolist())
        room, stations, added = self.high - self.counts(is_open), np.flatnonzero(is_open).tolist(), list[int]()
        for site in sites.tolist():
            quotas = self.quotas_of(site)
            if (room[quotas] >= 1).all() and not (self.separation and self.too_close([site], stations + added).any()):
                room[quotas] -= 1
                added.append(site)
        return added

    @cached_property
    def _by_site(self) -> Any:
        return self.matrix.T.tocsr()

    def quotas_of(self, site: int) -> Ints:
        return np.asarray(self._by_site.indices[slice(*self._by_site.indptr[site : site + 2])])

    def droppable(self, is_open: Flags, stations: Ints) -> Ints:
        """Returns those of the stations that can close without breaking a floor, when they are tried in this order."""
        if not (self.low > 0).any():
            return stations
        spare, dropped = np.where(self.low > 0, self.counts(is_open) - self.low, np.inf), []
        for station in stations.tolist():
            if (spare[quotas := self.quotas_of(station)] >= 1).all():
                spare[quotas] -= 1
                dropped.append(station)
        return np.array(dropped, dtype=np.int64)

    def swaps_allowed(self, is_open: Flags) -> Flags:
        """Returns an array (stations, sites) that says which station may give way to which site."""
        counts, stations = self.counts(is_open), np.flatnonzero(is_open)
        allowed = np.ones((len(stations), self.size), dtype=bool)
        if (at_floor := (counts <= self.low) & (self.low > 0)).any():  # the site must be in each of the station's
            rows = self.matrix[np.flatnonzero(at_floor)]
            shared = (rows[:, stations].T @ rows).toarray()
            allowed &= shared == shared[np.arange(len(stations)), stations][:, None]
        if (at_cap := counts >= self.high).any():  # the station must be in each of the site's
            rows = self.matrix[np.flatnonzero(at_cap)]
            allowed &= (rows[:, stations].T @ rows).toarray() == np.bincount(rows.indices, minlength=self.size)
        if self.separation:
            close = self.too_close(stations)
            allowed &= close.sum(axis=0) == close
        return allowed

    def with_floors_met(self, is_open: Flags, cost: Floats, liking: Floats) -> Flags:
        """Returns a plan with stations added until every floor is met, or no site can help.

        The site that serves most floors for its cost goes first, and `liking` settles ties.
        """
        is_open = is_open.copy()
        while (unmet := self.counts(is_open) < self.low).any():
            served = (self._by_site @ unmet.astype(float)) * ~(is_open | self.blocked(is_open))
            worth = served / np.maximum(cost, 1e-30)
            if not worth.any():
                break
            is_open[np.where(worth >= worth.max() * (1 - 1e-9), liking, -np.inf).argmax()] = True
        return is_open

    def given(self, built: Flags) -> Quotas:
        """Returns the quotas for the other sites, once these are built."""
        if not self:
            return self
        counts, closed = self.counts(built), self.blocked(built)
        rest = replace(self, low=self.low - counts, high=self.high - counts, start=self.start[~built[self.start]])
        return rest._only(~(built | closed)[self.site]).adding([np.flatnonzero(closed)] * int(closed.any()), high=0)

    @cached_property
    def forced(self) -> Flags:
        """Returns the sites that every plan must build, because some floor needs all the sites that it has left."""
        built = np.zeros(self.size, dtype=bool)
        while True:
            usable = ~self.blocked(built)
            needed = self.sites_of((self.low > 0) & (self.counts(usable) <= self.low)) & usable
            if not (needed & ~built).any():
                return built
            built |= needed

    @cached_property
    def barred(self) -> Flags:
        """Returns the sites that no plan can build."""
        return self.blocked(self.forced)

    @cached_property
    def kinds(self) -> Ints:
        """Returns a number for each site, which it shares with the sites that are in the same quotas."""
        labels = np.random.default_rng(0).integers(1, 2**40, (len(self.low), 2)).astype(float)
        return np.asarray(np.unique((self._by_site @ labels) @ [1, 1j], return_inverse=True)[1])

    def reserves(self, cost: Floats, liking: Floats) -> Flags:
        """Returns enough sites to meet the floors in the place of any others: the cheapest of each kind.

        A presolve must keep them, even if they serve no trip. Under a separation, no site can stand in for another.
        """
        need = np.zeros(self.size)
        np.maximum.at(need, self.site, self.low[owners(self.offsets)])
        if self.separation:
            return need > 0
        order = np.lexsort((-liking, cost, self.kinds))
        place = np.arange(self.size)
        place -= np.maximum.accumulate(place * run_starts(self.kinds[order]))
        return flags_at(order[place < need[order]], self.size) | flags_at(self.start, self.size)

    @cached_property
    def rows(self) -> tuple[Any, Floats]:
        """Returns the quotas that are listed as linear rows: matrix · x <= limits. The floors come first."""
        floors, caps = np.flatnonzero(self.low > 0), np.flatnonzero(np.isfinite(self.high))
        matrix = sparse.vstack([-self.matrix[floors], self.matrix[caps]], format="csr")
        return matrix, np.append(-self.low[floors], self.high[caps])

    def excess(self, x: Floats) -> Floats:
        """Returns by how much a fractional plan breaks each of the `rows`."""
        return np.asarray(self.rows[0] @ x - self.rows[1])

    def with_cuts(self, x: Floats) -> Quotas:
        """Returns the quotas with a cap of 1 for groups of close sites to which a fractional plan gives more."""
        if not self.separation:
            return self
        used = np.flatnonzero(x > BROKEN)
        used = used[np.argsort(-x[used], kind="stable")][: 2 * MOST_IN_GROUP]
        close, grouped, groups = self.too_close(used, used), np.zeros(len(used), dtype=bool), []
        for seed in np.flatnonzero(close @ x[used] > 1 + BROKEN):
            if grouped[seed]:
                continue
            core = _greedy_clique(close, seed)
            if x[used[core]].sum() > 1 + BROKEN:
                grouped[core] = True
                groups.append(self._grown(used[core], x))
        return self.adding(groups, high=1) if groups else self

    def _grown(self, core: Ints, x: Floats) -> Ints:
        """Returns a group of sites that are all too close together, with as many further ones as will fit."""
        near = np.flatnonzero(self.too_close(core[:1])[0])
        near = np.setdiff1d(near[self.too_close(core, near).all(axis=0)], core)
        away = np.linalg.norm(self.position[near] - x[core] @ self.position[core] / x[core].sum(), axis=1)
        inner = near[away < self._reach / 2]  # any two of these are close enough
        rest = near[np.argsort(away)][len(inner) :][:MOST_IN_GROUP]
        rest = rest[self.too_close(rest, inner).all(axis=1)]
        return np.concatenate([core, inner, rest[_greedy_clique(self.too_close(rest, rest), 0)] if len(rest) else rest])

    def spelt_out(self) -> Quotas:
        """Returns the quotas with the separation listed as caps: in full, unless very many sites are too close."""
        if not self.separation:
            return self
        listed, tree = self.with_cuts(np.full(self.size, 0.6)), spatial.cKDTree(self.position)
        if tree.count_neighbors(tree, self._reach) > self.size + 2 * MOST_PAIRS:
            return listed
        pairs, groups = tree.query_pairs(self._reach, output_type="ndarray"), listed.matrix[len(self.low) :].T.tocsr()
        in_a_group = np.diff(groups[pairs[:, 0]].multiply(groups[pairs[:, 1]]).tocsr().indptr) > 0
        return listed.adding(list(pairs[~in_a_group]), high=1)

    def constrain(self, build: Builder, x: int, penalty: float) -> int:
        """Adds the listed quotas to an integer program, and returns the block of one further variable.

        That variable waives all floors at a `penalty`, so that the program has a solution even if no plan exists.
        """
        waived = build.variables(1, gain=-penalty, integer=True)
        if self:
            matrix, limits = self.rows
            build.rows({x: matrix, waived: np.minimum(limits, 0)[:, None]}, high=limits)
        return waived


NO_QUOTAS = Quotas()


def out_of_reach(count: int) -> Floats:
    """Returns positions for sites to which a separation does not apply."""
    return FAR_AWAY * np.arange(1.0, count + 1)[:, None].repeat(3, axis=1)


def _greedy_clique(close: Flags, seed: int) -> Ints:
    """Returns the seed, and in order each other row that is close to all those taken so far.

    >>> _greedy_clique(np.array([[1, 1, 1], [1, 1, 0], [1, 0, 1]], dtype=bool), 2).tolist()
    [2, 0]
    """
    members, fits = [seed], close[seed].copy()
    fits[seed] = False
    while fits.any():
        members.append(int(fits.argmax()))
        fits &= close[members[-1]]
        fits[members[-1]] = False
    return np.array(members, dtype=np.int64)
