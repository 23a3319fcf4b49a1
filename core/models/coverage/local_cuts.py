"""Local cuts (Applegate et al. 2001) for windows that must hold several stations.

A fractional plan can fill each window by another mix of whole plans. So take a cluster of a few sites, list all its
whole plans, and project the fractional one onto their convex hull. If it lies outside, the way there gives a cut

    gain · full  <=  price · x(cluster)  +  gain · x(window without the cluster)  +  constant

whose constant is the largest over the listed plans. It is true however badly the projection was solved.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from ...base.libraries import optimize, sparse_rows
from ...base.ragged import Floats, Ints
from ...solving.primal_dual import ConstraintRows

CLUSTER = 8  # sites
MOST_WINDOWS, MOST_SITES = 2000, 500  # those that matter most, among which clusters are made
WEIGHED = 40  # windows in one cut
USED, BROKEN = 0.01, 1e-3


class LocalCuts:
    """Separates local cuts. Row w of `holds` has the sites of a window that is full with `need[w]` stations.

    `solution` begins with x per site and `full` per window, and `worth` is the dual price of each window.
    """

    def __init__(self, holds: Any, need: Ints, solution: Floats, worth: Floats) -> None:
        self._site_count, self._width = holds.shape[1], len(solution)
        x, full = solution[: self._site_count], solution[self._site_count :][: len(need)]
        self._windows = _largest(worth * full * (full > USED), MOST_WINDOWS)
        self._sites = _largest(x * (x > USED), MOST_SITES)
        self._holds = holds[self._windows]
        self._within = self._holds[:, self._sites].toarray()
        self._need, self._full, self._worth = need[self._windows], full[self._windows], worth[self._windows]
        self._x, self._held = x[self._sites], np.maximum(self._holds @ x, USED)

    def found(self, tries: int, dice: np.random.Generator) -> Iterator[ConstraintRows]:
        if not len(self._windows) or len(self._sites) < 2:
            return
        odds = np.sqrt(self._worth * self._full)
        clusters = {self._cluster(window, dice) for window in dice.choice(len(odds), tries, p=odds / odds.sum())}
        for cluster in sorted(clusters):
            with suppress(RuntimeError, np.linalg.LinAlgError):  # the projection did not converge
                yield from self._cut(np.array(cluster))

    def _cluster(self, window: int, dice: np.random.Generator) -> tuple[int, ...]:
        """Returns the sites of a window, and then those that complete the windows that it overlaps."""
        cluster = _largest(self._within[window] * self._x, CLUSTER).tolist()
        while len(cluster) < min(CLUSTER, len(self._x)):
            inside = self._within[:, cluster] @ self._x[cluster] / self._held
            near = np.flatnonzero(inside)
            appeal = (self._worth * self._full * inside**4)[near] @ self._within[near] * self._x
            appeal[cluster] = -1
            cluster.append(int((appeal * dice.uniform(0.5, 1, len(appeal))).argmax()))
        return tuple(sorted(cluster))

    def _cut(self, cluster: Ints) -> Iterator[ConstraintRows]:
        within, x, bit = self._within[:, cluster], self._x[cluster], 2 ** np.arange(len(cluster))
        full = self._full - (self._held - within @ x)  # at least this much is owed to the cluster alone
        windows = _largest(full * self._worth * (full > 0.3 * self._full), len(full))
        kinds = 2 * (within[windows] @ bit) + self._need[windows]
        windows = windows[np.sort(np.unique(kinds, return_index=True)[1])][:WEIGHED]
        if len(windows) < 2:
            return
        plans = (np.arange(2 * bit[-1])[:, None] & bit > 0).astype(float)
        corners = np.hstack([plans @ within[windows].T >= self._need[windows], -plans])
        point = np.append(full[windows], -x)
        scale = np.append(np.sqrt(self._worth[windows] / self._worth[windows].max()), np.ones(len(x)))
        slope = _way_out(corners * scale, point * scale) * scale
        constant = (corners @ slope).max()
        if slope @ point > constant + BROKEN:
            gain, row = slope[: len(windows)], np.zeros(self._width)
            row[self._site_count + self._windows[windows]] = gain
            row[: self._site_count] = -(self._holds[windows].T @ gain)
            row[self._sites[cluster]] = -slope[len(windows) :]
            yield ConstraintRows(
                sparse_rows(row[None]), np.array([constant]), 0.1 * self._worth[windows].max(keepdims=True)
            )


def _largest(values: Floats, count: int) -> Ints:
    """Returns the positions of up to so many, all above 0, the largest first."""
    positive = np.flatnonzero(values > 0)
    return positive[np.argsort(-values[positive], kind="stable")[:count]]


def _way_out(corners: Floats, point: Floats) -> Floats:
    """Returns the direction to the point from the nearest one that is at or below a mix of the corners; zeros if
    none."""
    size = len(point)
    system = np.block([[(corners - point).T, -np.eye(size)], [np.ones(len(corners)), np.zeros(size)]])
    mix = optimize.nnls(system, np.append(np.zeros(size), 1.0))[0]
    way = np.maximum(-(system @ mix)[:size], 0)
    return way * (way > 0.02 * way.max()) / way.max() if way.max() > BROKEN else np.zeros(size)
