"""Drawn lines, and their true lengths.

All lines are laid end to end on one long tape measure, so a single number, the chainage in metres, names any
place on any road. Cutting a link or snapping a point never touches coordinates.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from ..base.libraries import spatial
from ..base.progress import Progress
from ..base.ragged import (
    Flags,
    Floats,
    Ints,
    finite_rows,
    flags_at,
    offsets_of,
    owners,
    reduce_rows,
    run_starts,
    running_totals,
    spans,
    take_rows,
    totals_by,
)

Surface = Callable[[Floats], Floats]
"""Takes (n, 2) layer coordinates to (n, 3) positions in metres, where straight distances are true."""

EQUATOR_RADIUS = 6378137.0  # WGS 84
ECCENTRICITY_SQUARED = 6.69437999014e-3
MEAN_RADIUS = 6371008.8
LONGEST_PIECE = 1000.0  # metres; a chord this long sags 2 cm below the ground, well inside any tolerance
MOST_PIECES = 3_000_000
AT_ONCE = 30_000  # points
MARK_SPACING = 1000.0  # metres
BETWEEN_LINES = 100.0  # metres of tape left blank, so that no chainage lies on two lines


def on_ellipsoid(lon_lat: Floats) -> Floats:
    """Returns the earth-centred positions of longitudes and latitudes."""
    lon, lat = np.radians(lon_lat).T
    radius = EQUATOR_RADIUS / np.sqrt(1 - ECCENTRICITY_SQUARED * np.sin(lat) ** 2)
    flat = radius * np.cos(lat)
    return np.column_stack([flat * np.cos(lon), flat * np.sin(lon), radius * (1 - ECCENTRICITY_SQUARED) * np.sin(lat)])


def on_plane(metres_per_unit: float) -> Surface:
    return lambda xy: np.column_stack([xy * metres_per_unit, np.zeros(len(xy))])


def ground_distance(a: Floats, b: Floats) -> Floats:
    """Returns the metres over the ground between positions.

    That is their chord, bent as the ellipsoid curves along it halfway.
    """
    squash = np.array([1.0, 1.0, 1 / (1 - ECCENTRICITY_SQUARED)])
    step, middle = a - b, a + b + 1e-9
    chord = np.linalg.norm(step, axis=-1)
    normal = np.linalg.norm(middle * squash, axis=-1) / np.sqrt(middle**2 @ squash)
    radius = EQUATOR_RADIUS * normal * (chord**2 + 1e-30) / (step**2 @ squash + 1e-30)
    return 2 * radius * np.arcsin(np.minimum(chord / (2 * radius), 1.0))


@dataclass(frozen=True)
class Lines:
    """Polylines in layer coordinates: `xy` (vertices, 2) in rows by `offsets`, and the `feature` each came from."""

    xy: Floats
    offsets: Ints
    feature: Ints

    @classmethod
    def between(cls, start: Floats, end: Floats) -> Lines:
        return cls(np.hstack([start, end]).reshape(-1, 2), 2 * np.arange(len(start) + 1), np.arange(len(start)))

    def __len__(self) -> int:
        return len(self.feature)

    def take(self, rows: Ints) -> Lines:
        offsets, items = take_rows(self.offsets, rows)
        return Lines(self.xy[items], offsets, self.feature[rows])

    def cleaned(self) -> Lines:
        """Returns the lines without repeated vertices, and without those that have no length or a coordinate that is no
        number.
        """
        moved = np.ones(len(self.xy), dtype=bool)
        moved[1:] = (self.xy[1:] != self.xy[:-1]).any(axis=1)
        moved[self.offsets[:-1][np.diff(self.offsets) > 0]] = True
        lines = Lines(self.xy[moved], offsets_of(moved)[self.offsets], self.feature)
        finite = reduce_rows(np.logical_and, finite_rows(lines.xy), lines.offsets, False)
        return lines.take(np.flatnonzero(finite & (np.diff(lines.offsets) > 1)))

    def centres(self, group: Ints) -> tuple[Ints, Floats]:
        """Returns the distinct values of `group` and the mean point of each.

        The lines must be points, with one vertex each.
        """
        groups, member, count = np.unique(group, return_inverse=True, return_counts=True)
        return groups, np.column_stack([totals_by(member, axis, len(groups)) / count for axis in self.xy.T])

    def drawn_lengths(self) -> Floats:
        """Returns the length of each line in layer units."""
        step = np.linalg.norm(np.diff(self.xy, axis=0, prepend=self.xy[:1]), axis=1)
        step[self.offsets[:-1]] = 0
        return reduce_rows(np.add, step, self.offsets, 0)


@dataclass(frozen=True)
class Tape:
    """All lines laid end to end along one measuring tape, so that a chainage in metres names any place on them.

    There are extra points, so that no piece between two points is long.

    Per point: `xy` in layer coordinates, `xyz` in metres, its chainage `at` (rising), and whether it was `drawn`.
    `offsets` gives the points of each line.
    """

    xy: Floats
    xyz: Floats
    at: Floats
    drawn: Flags
    offsets: Ints

    def arrays(self) -> list[Any]:
        return [self.xy, self.xyz, self.at, self.drawn, self.offsets]

    @cached_property
    def _marks(self) -> tuple[Any, Ints, float]:
        """Returns a search tree over a few points of each line, their lines, and the farthest that any place is from
        one.
        """
        starts = flags_at(self.offsets[:-1], len(self.at))
        marks = np.flatnonzero(starts | run_starts(self.at // MARK_SPACING))
        tree = spatial.cKDTree(self.xyz[marks], balanced_tree=False, compact_nodes=False)
        return tree, np.cumsum(starts)[marks] - 1, MARK_SPACING + float(np.diff(self.at).max())

    def lines_near(self, xyz: Floats, radius: Floats | float) -> Flags:
        """Returns all lines that come within this many metres of a point, and some more."""
        tree, line, slack = self._marks
        near = np.fromiter(
            chain.from_iterable(tree.query_ball_point(xyz, radius + slack, return_sorted=False)), dtype=np.int64
        )
        return flags_at(line[near], len(self.offsets) - 1)

    def line_spans(self) -> Floats:
        """Returns an array (lines, 2) with the chainage at which each line starts and ends."""
        return np.column_stack([self.at[self.offsets[:-1]], self.at[self.offsets[1:] - 1]])

    def xy_at(self, at: Floats) -> Floats:
        return self._between_points(self.xy, at)

    def xyz_at(self, at: Floats) -> Floats:
        return self._between_points(self.xyz, at)

    def _between_points(self, values: Floats, at: Floats) -> Floats:
        before = np.clip(np.searchsorted(self.at, at, "right") - 1, 0, len(self.at) - 2)
        start = self.at.take(before)
        share = ((at - start) / np.maximum(self.at.take(before + 1) - start, 1e-12))[:, None]
        return values.take(before, axis=0) * (1 - share) + values.take(before + 1, axis=0) * share

    def stretches(self, span: Floats, drawn_only: bool) -> tuple[Floats, Ints]:
        """Returns the chainages of the points of each (start, end) stretch, its two ends included, and their
        offsets."""
        inner = self.at[self.drawn] if drawn_only else self.at
        first = np.searchsorted(inner, span[:, 0], "right")
        last = np.maximum(np.searchsorted(inner, span[:, 1], "left"), first)
        offsets = offsets_of(last - first + 2)
        at = inner[np.clip(spans(first - 1, last + 1), 0, len(inner) - 1)]
        at[offsets[:-1]], at[offsets[1:] - 1] = span[:, 0], span[:, 1]
        return at, offsets


def _in_blocks(work: Callable[..., Floats], progress: Progress, *arrays: Floats) -> Floats:
    """Applies `work` to the rows in blocks that fit the processor's cache."""
    parts = []
    for start in range(0, max(len(arrays[0]), 1), AT_ONCE):
        progress.check()
        parts.append(work(*(array[start : start + AT_ONCE] for array in arrays)))
    return np.concatenate(parts)


def measure(lines: Lines, surface: Surface, progress: Progress) -> Tape:
    """Lay cleaned lines on the tape. A segment is as long as the shortest way over the ground between its ends."""
    corner = _in_blocks(surface, progress, lines.xy)
    is_first = np.zeros(len(corner), dtype=bool)
    is_first[lines.offsets[:-1]] = True
    segment = np.where(is_first, 0.0, _in_blocks(ground_distance, progress, np.roll(corner, 1, axis=0), corner))
    piece = max(min(2 * segment[~is_first].mean(), LONGEST_PIECE), segment.sum() / MOST_PIECES, 1e-3)

    # Each vertex owns the points of the segment that ends on it.
    counts = np.maximum(np.ceil(segment / piece), 1).astype(np.int64)
    offsets = offsets_of(counts)
    vertex = owners(offsets)
    remaining = (offsets[vertex + 1] - 1 - np.arange(len(vertex))) / counts[vertex]
    drawn = remaining == 0
    xy, xyz, added = lines.xy.take(vertex, axis=0), corner.take(vertex, axis=0), np.flatnonzero(~drawn)
    xy[added] += remaining[added, None] * (lines.xy[vertex[added] - 1] - xy[added])
    xyz[added] = _in_blocks(surface, progress, xy[added])

    # Equal steps on the map are unequal on the ground, so each segment's length is shared out by true distance.
    del corner
    step = _in_blocks(lambda a, b: np.linalg.norm(a - b, axis=1), progress, xyz, np.roll(xyz, 1, axis=0))
    along = running_totals(np.where(is_first[vertex], 1.0, np.maximum(step, 1e-6)), offsets)
    share_left = 1 - along / along[offsets[1:] - 1][vertex]
    at = np.cumsum(np.where(is_first, BETWEEN_LINES, segment))[vertex] - share_left * segment[vertex]
    return Tape(xy, xyz, at, drawn, offsets[lines.offsets])


def lon_lat_of(xyz: Floats) -> tuple[float, float] | None:
    """Returns the longitude and latitude of a position, or None if it is on a plane that is not tied to the Earth."""
    x, y, z = xyz
    if not 6.35e6 < np.linalg.norm(xyz) < 6.39e6:
        return None
    latitude, longitude = np.degrees([np.arctan2(z, (1 - ECCENTRICITY_SQUARED) * np.hypot(x, y)), np.arctan2(y, x)])
    return float(longitude), float(latitude)


def place_text(xyz: Floats) -> str:
    """Returns a position as latitude and longitude, as a web map takes them, or as metres on a plane that is not tied
    to the Earth.
    """
    if (lon_lat := lon_lat_of(xyz)) is None:
        return f"{xyz[0]:.0f}, {xyz[1]:.0f}"
    longitude, latitude = lon_lat
    return f"{abs(latitude):.4f}\u00b0 {'NS'[int(latitude < 0)]}, {abs(longitude):.4f}\u00b0 {'EW'[int(longitude < 0)]}"
