"""Finding the roads near a point, and the roads that cross."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import chain

import numpy as np

from ..base.libraries import spatial
from ..base.progress import Progress
from ..base.ragged import BLOCK, Floats, Ints, blocks, flags_at, least_of_each, offsets_of, owners
from .network import SAME_CUT, Network

POINTS_AT_ONCE = 20_000


@dataclass(frozen=True)
class Hits:
    """Query `point` is `distance` metres from `link`, whose nearest place is chainage `at`."""

    point: Ints
    link: Ints
    at: Floats
    distance: Floats

    def take(self, chosen: Ints) -> Hits:
        return Hits(self.point[chosen], self.link[chosen], self.at[chosen], self.distance[chosen])


def point_tree(xyz: Floats) -> spatial.cKDTree:
    return spatial.cKDTree(xyz, balanced_tree=False, compact_nodes=False)


class RoadIndex:
    """A KD-tree over the short straight pieces of some links."""

    def __init__(self, network: Network, links: Ints, progress: Progress) -> None:
        at, offsets = network.tape.stretches(network.span[links], drawn_only=False)
        progress.check()
        xyz = network.tape.xyz_at(at)
        first = np.flatnonzero(~flags_at(offsets[1:] - 1, len(at)))
        self._tape, self._progress = network.tape, progress
        self._link = links[owners(offsets)[first]]
        self._span = np.column_stack([at[first], at[first + 1]])
        self._start, self._step = xyz[first], xyz[first + 1] - xyz[first]
        self._half = float(np.linalg.norm(self._step, axis=1).max()) / 2
        progress.check()
        self._tree = point_tree(self._start + self._step / 2)

    def within(self, xyz: Floats, radius: Floats | float) -> Hits:
        """For each point, the nearest place on every link within `radius` metres."""
        radius = np.broadcast_to(radius, len(xyz))
        found = [self._hits(xyz, radius, np.zeros(0, dtype=np.int64))]
        for start in range(0, len(xyz), POINTS_AT_ONCE):
            batch = np.arange(start, min(start + POINTS_AT_ONCE, len(xyz)))
            counts = self._tree.query_ball_point(xyz[batch], radius[batch] + self._half, return_length=True)
            for first, last in blocks(offsets_of(counts), BLOCK // 4):
                self._progress.check()
                found.append(self._hits(xyz, radius, batch[first:last]))
        return Hits(*(np.concatenate(column) for column in zip(*found)))

    def nearest(self, xyz: Floats, limit: float) -> Hits:
        """The nearest place on the roads, for each point that has one within `limit` metres."""
        to_a_piece = self._tree.query(xyz, distance_upper_bound=limit + self._half + SAME_CUT)[0]
        hits = self.within(xyz, np.where(np.isfinite(to_a_piece), np.minimum(to_a_piece + SAME_CUT, limit), 0))
        return hits.take(least_of_each(hits.distance, hits.point))

    def _hits(self, xyz: Floats, radius: Floats, points: Ints) -> tuple[Ints, Ints, Floats, Floats]:
        near = self._tree.query_ball_point(xyz[points], radius[points] + self._half) if len(points) else []
        point = np.repeat(points, [len(pieces) for pieces in near])
        piece = np.fromiter(chain.from_iterable(near), dtype=np.int64, count=len(point))
        offset, step = xyz[point] - self._start[piece], self._step[piece]
        share = np.clip((offset * step).sum(axis=1) / np.maximum((step * step).sum(axis=1), 1e-300), 0, 1)
        distance = np.linalg.norm(offset - share[:, None] * step, axis=1)
        close = np.flatnonzero(distance <= radius[point])
        best = close[least_of_each(distance[close], point[close], self._link[piece[close]])]
        return point[best], self._link[piece[best]], self._along(piece[best], share[best]), distance[best]

    def _along(self, piece: Ints, share: Floats) -> Floats:
        start, end = self._span[piece].T
        return np.clip(start + share * (end - start), start, end)

    def crossings(self) -> tuple[Floats, Floats]:
        """The two chainages of each place where pieces cross."""
        start = self._tape.xy_at(self._span[:, 0])
        step = self._tape.xy_at(self._span[:, 1]) - start
        found = []
        for first in range(0, len(start), POINTS_AT_ONCE):
            self._progress.check()
            batch = point_tree(self._tree.data[first : first + POINTS_AT_ONCE])
            pairs = batch.sparse_distance_matrix(self._tree, 2 * self._half + SAME_CUT, output_type="ndarray")
            a, b = pairs["i"] + first, pairs["j"]
            turn = _cross(step[a], step[b])
            angled = (a < b) & (np.abs(turn) > 1e-6 * np.hypot(*step[a].T) * np.hypot(*step[b].T))
            a, b, turn = a[angled], b[angled], turn[angled]
            on_a, on_b = _cross(start[b] - start[a], step[b]) / turn, _cross(start[b] - start[a], step[a]) / turn
            meet = (np.abs(on_a - 0.5) <= 0.5 + 1e-9) & (np.abs(on_b - 0.5) <= 0.5 + 1e-9)
            found.append(np.column_stack([self._along(a[meet], on_a[meet]), self._along(b[meet], on_b[meet])]))
        at = np.vstack(found)
        at = at[np.abs(at[:, 0] - at[:, 1]) > SAME_CUT]  # neighbouring pieces of one line touch, but do not cross
        return at[:, 0], at[:, 1]


def _cross(a: Floats, b: Floats) -> Floats:
    return a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]
