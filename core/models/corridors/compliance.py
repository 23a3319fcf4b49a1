"""The gaps that a set of stations leaves on the corridors."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...base.messages import percent
from ...base.progress import Progress
from ...base.ragged import Flags, Floats, Ints, flags_at, offsets_of
from ...roads.lines import Lines
from ...trips.paths import Paths
from ...trips.rule import SLACK
from ...trips.shapes import path_lines
from .onward import OnwardSearch, PastTheEnd
from .spacing import CorridorStudy


@dataclass(frozen=True)
class Gap:
    """A stretch of a corridor between two stations, or up to the end of the roads.

    It lies on a `stroke` from `start` to `end`, and may run on past either. `tail` and `head` are its stations, or -1
    where the roads end. Of its `arcs`, the `stroke_arcs` are on the stroke itself.
    """

    stroke: int
    start: float
    end: float
    tail: int
    head: int
    arcs: Ints
    stroke_arcs: Ints

    @property
    def length(self) -> float:
        return self.end - self.start


@dataclass(frozen=True)
class Compliance:
    """How a set of stations meets a spacing rule.

    `stretches` are all those from one station to the next, in each direction of travel.
    """

    study: CorridorStudy
    is_open: Flags
    stretches: list[Gap]

    def is_gap(self, stretch: Gap) -> bool:
        """Returns whether a stretch is too long, or has no station at all."""
        return stretch.length > self.study.rule.spacing * (1 + SLACK) or max(stretch.tail, stretch.head) < 0

    def is_between(self, stretch: Gap) -> bool:
        """Returns whether the law counts a stretch: it lies between two stations that are near enough."""
        return not self.is_gap(stretch) and min(stretch.tail, stretch.head) >= 0 and stretch.tail != stretch.head

    @cached_property
    def every(self) -> list[Gap]:
        """Returns the gaps of every stroke, including those that several strokes share."""
        return list(filter(self.is_gap, self.stretches))

    @cached_property
    def of_stroke(self) -> dict[int, list[Gap]]:
        """Returns the stretches of each stroke."""
        stretches = defaultdict(list)
        for stretch in self.stretches:
            stretches[stretch.stroke].append(stretch)
        return stretches

    def shares(self, strokes: Iterable[int]) -> tuple[float, float, float]:
        """Returns the length of these strokes as roads, and the percentages that comply and that lie between
        stations."""
        study, stretches = self.study, [stretch for stroke in strokes for stretch in self.of_stroke[stroke]]
        arcs, bad, outside = (
            np.unique(np.concatenate([np.zeros(0, int), *(gap.stroke_arcs for gap in gaps)]))
            for gaps in (
                stretches,
                filter(self.is_gap, stretches),
                [gap for gap in stretches if not self.is_between(gap)],
            )
        )
        whole, road = study.arc_lengths, study.road_lengths
        return (
            float(road[arcs].sum()),
            percent(whole[np.setdiff1d(arcs, bad)].sum(), whole[arcs].sum()),
            percent(road[np.setdiff1d(arcs, outside)].sum(), road[arcs].sum()),
        )

    @cached_property
    def overall(self) -> tuple[float, float, float]:
        return self.shares(range(len(self.study.lengths)))

    @cached_property
    def gaps(self) -> list[Gap]:
        """Returns the distinct gaps, the longest first.

        One that lies on the same links in both directions, or of two strokes, comes once.
        """
        distinct = {
            frozenset((gap.arcs >> 1).tolist()): gap for gap in sorted(self.every, key=lambda gap: len(gap.stroke_arcs))
        }
        return sorted(distinct.values(), key=lambda gap: (-round(gap.length, 6), gap.stroke, gap.start))

    @cached_property
    def gap_of_arc(self) -> Floats:
        """Returns the length of the gap in which each arc lies; 0 if it complies, and NaN if it is no corridor."""
        longest = np.full(self.study.network.graph.ends.size, np.nan)
        longest[self.study.corridors.paths.arcs] = 0
        for gap in self.every:
            longest[gap.stroke_arcs] = np.maximum(longest[gap.stroke_arcs], gap.length)
        return longest

    @property
    def percent(self) -> float:
        return float(self.overall[1])

    def numbers(self) -> dict[str, Any]:
        longest = self.gaps[0].length if self.gaps else 0.0
        return {
            "GAP_COUNT": len(self.gaps),
            "LONGEST_GAP": longest,
            "COMPLIANT_PERCENT": self.percent,
            "BETWEEN_PERCENT": float(self.overall[2]),
        }

    def gap_lines(self, gaps: list[Gap] | None = None) -> Iterator[Lines]:
        if rows := [gap.arcs for gap in (self.gaps if gaps is None else gaps)]:
            network, arcs, every = self.study.network, np.concatenate(rows), np.arange(len(rows))
            offsets = offsets_of(np.array([len(row) for row in rows]))
            paths = Paths(arcs, offsets, network.graph.tail(arcs[offsets[:-1]]))
            yield from path_lines(network.link_lines(), paths, every, every < 0)

    def in_reach(self) -> Flags:
        """Returns the open sites that serve some corridor."""
        return self.is_open & flags_at(self.study.exits.site, len(self.is_open))


def check_spacing(study: CorridorStudy, is_open: Flags, progress: Progress) -> Compliance:
    gaps: list[Gap] = []
    search = OnwardSearch(study.onward, is_open, is_open, 0.0)
    for stroke in range(len(study.lengths)):
        progress.check()
        gaps += _spacings(study, stroke, is_open, search)
    return Compliance(study, is_open, gaps)


def _spacings(study: CorridorStudy, stroke: int, is_open: Flags, search: OnwardSearch) -> list[Gap]:
    paths, exits, length = study.corridors.paths, study.exits, float(study.lengths[stroke])
    arcs, of_stroke = paths.arcs[paths.offsets[stroke] : paths.offsets[stroke + 1]], exits.of(stroke)
    kept = is_open[exits.site[of_stroke]]
    marks = list(zip(*(column[of_stroke][kept].tolist() for column in (exits.distance, exits.step, exits.site))))
    behind = ahead = PastTheEnd()
    if study.corridors.ring[stroke] and marks:
        marks.append((marks[0][0] + length, marks[0][1] + len(arcs), marks[0][2]))
        arcs = np.tile(arcs, 2)
    else:
        if not study.corridors.ring[stroke]:
            behind, ahead = (search.beyond(stroke, back) for back in (1, 0))
        (before, first), (after, last) = (
            (way.distance[0], way.site[0]) if way.site else (way.end, -1) for way in (behind, ahead)
        )
        marks = [(-(before or 0.0), 0, first), *marks, (length + (after or 0.0), len(arcs), last)]
    gaps = []
    for at, ((start, low, tail), (end, high, head)) in enumerate(zip(marks, marks[1:])):
        if high > low:  # else it lies wholly on other corridors, and is theirs
            whole = [
                *(behind.arcs[::-1] if at == 0 else ()),
                *arcs[low:high],
                *(ahead.arcs if at == len(marks) - 2 else ()),
            ]
            gaps.append(Gap(stroke, start, end, tail, head, np.array(whole, dtype=np.int64), arcs[low:high]))
    return gaps
