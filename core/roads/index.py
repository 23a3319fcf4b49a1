"""Finding the roads near a point, and the roads that cross."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import chain

import numpy as np

from ..base.libraries import spatial
from ..base.progress import Progress, patiently
from ..base.ragged import BLOCK, Floats, Ints, blocks, flags_at, least_of_each, offsets_of, owners
from .network import SAME_CUT, SAME_PLACE, Network

POINTS_AT_ONCE = 20_000
FEW_POINTS = 100  # points of the roads for each one that is looked up


@dataclass(frozen=True)
class Hits:
    """The links that were found near some points.

    Query `point` is `distance` metres from `link`, whose nearest place is chainage `at`.
    """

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
        self._tape, self._progress, parts = network.tape, progress, []
        sizes = np.diff(np.searchsorted(network.tape.at, network.span[links]))[:, 0] + 2
        for first, last in blocks(offsets_of(sizes), BLOCK // 20):
            progress.check()
            at, offsets = network.tape.stretches(network.span[links[first:last]], drawn_only=False)
            xyz, start = network.tape.xyz_at(at), np.flatnonzero(~flags_at(offsets[1:] - 1, len(at)))
            step = np.diff(xyz, axis=0).take(start, axis=0)
            link = links[first:last][owners(offsets)[start]].astype(np.int32)
            parts.append(
                (
                    link,
                    np.column_stack([at[start], at[start + 1]]),
                    xyz.take(start, axis=0) + step / 2,
                    np.einsum("ij,ij->i", step, step).max(initial=0, keepdims=True),
                )
            )
        self._link, self._span, middle, squares = map(np.concatenate, zip(*parts))
        del parts
        self._half = float(np.sqrt(squares.max())) / 2
        self._tree = patiently(point_tree, middle, size=len(middle), progress=progress)

    @classmethod
    def near(cls, network: Network, links: Ints, xyz: Floats, radius: Floats | float, progress: Progress) -> RoadIndex:
        """Returns an index for these points alone, which is much quicker where they are few and the roads many."""
        tape = network.tape
        if len(tape.at) > FEW_POINTS * (len(xyz) + 1000):
            line = np.searchsorted(tape.at[tape.offsets[:-1]], network.span[links].mean(axis=1), "right") - 1
            links = links[tape.lines_near(xyz, radius)[line]]
        return cls(network, links, progress)

    def within(self, xyz: Floats, radius: Floats | float) -> Hits:
        """Returns, for each point, the nearest place on every link within `radius` metres."""
        radius = np.broadcast_to(radius, len(xyz))
        found = [self._hits(xyz, radius, np.zeros(0, dtype=np.int64))]
        for start in range(0, len(xyz), POINTS_AT_ONCE):
            batch = np.arange(start, min(start + POINTS_AT_ONCE, len(xyz)))
            if radius[batch].max() <= SAME_PLACE:  # so few can be that near that they need no counting
                self._progress.check()
                found.append(self._hits(xyz, radius, batch))
                continue
            counts = self._tree.query_ball_point(xyz[batch], radius[batch] + self._half, return_length=True, workers=2)
            for first, last in blocks(offsets_of(counts), BLOCK // 4):
                self._progress.check()
                found.append(self._hits(xyz, radius, batch[first:last]))
        return Hits(*(np.concatenate(column) for column in zip(*found)))

    def nearest(self, xyz: Floats, limit: float) -> Hits:
        """Returns the nearest place on the roads, for each point that has one within `limit` metres."""
        to_a_piece = self._tree.query(xyz, distance_upper_bound=limit + self._half + SAME_CUT)[0]
        hits = self.within(xyz, np.where(np.isfinite(to_a_piece), np.minimum(to_a_piece + SAME_CUT, limit), 0))
        return hits.take(least_of_each(hits.distance, hits.point))

    def _hits(self, xyz: Floats, radius: Floats, points: Ints) -> tuple[Ints, Ints, Floats, Floats]:
        near = self._tree.query_ball_point(xyz[points], radius[points] + self._half, workers=2) if len(points) else []
        point = np.repeat(points, np.fromiter(map(len, near), dtype=np.int64, count=len(near)))
        piece = np.fromiter(chain.from_iterable(near), dtype=np.int64, count=len(point))
        # A piece cannot be nearer than its middle, less half its length; and a bent one is longer than its chainage.
        span = self._span.take(piece, axis=0)
        apart = xyz.take(point, axis=0) - self._tree.data.take(piece, axis=0)
        may = np.einsum("ij,ij->i", apart, apart) <= (radius[point] + 0.8 * (span[:, 1] - span[:, 0]) + SAME_CUT) ** 2
        point, piece = point[may], piece[may]
        start, end = (self._tape.xyz_at(at) for at in span[may].T)
        offset, step = xyz.take(point, axis=0) - start, end - start
        share = np.clip((offset * step).sum(axis=1) / np.maximum((step * step).sum(axis=1), 1e-300), 0, 1)
        distance = np.linalg.norm(offset - share[:, None] * step, axis=1)
        close = np.flatnonzero(distance <= radius[point])
        best = close[least_of_each(distance[close], point[close], self._link[piece[close]])]
        return point[best], self._link[piece[best]], self._along(piece[best], share[best]), distance[best]

    def _along(self, piece: Ints, share: Floats) -> Floats:
        start, end = self._span[piece].T
        return np.clip(start + share * (end - start), start, end)

    def crossings(self) -> tuple[Floats, Floats]:
        """Returns the two chainages of each place where pieces cross."""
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
