"""A spacing rule on corridors, and the gaps that a set of stations leaves."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...base.messages import percent, tr
from ...base.progress import Progress
from ...base.ragged import Flags, Floats, Ints, flags_at, offsets_of
from ...planning.sites import SiteOptions, Sites, place_sites
from ...roads.index import RoadIndex
from ...roads.lines import Lines
from ...roads.network import SAME_PLACE, Network
from ...roads.snapping import attach
from ...trips.paths import Paths
from ...trips.rule import SLACK
from ...trips.shapes import path_lines
from .exits import Beyond, Exits, Onward, exits_by_road, exits_of
from .strokes import Strokes


@dataclass(frozen=True)
class SpacingRule:
    """The most `spacing` and `access`, and the kW that an existing station needs in all and at its strongest point."""

    spacing: float
    access: float
    station_kw: float = 0.0
    point_kw: float = 0.0


def presets() -> dict[str, SpacingRule]:
    """In kilometres. Regulation (EU) 2023/1804, Articles 2 to 4; the NEVI programme's criteria of 2022."""
    return {
        tr("EU cars, core network, 2025"): SpacingRule(60, 3, 400, 150),
        tr("EU cars, core network, 2027"): SpacingRule(60, 3, 600, 150),
        tr("EU cars, comprehensive network, 2030"): SpacingRule(60, 3, 300, 150),
        tr("EU trucks, core network, 2030"): SpacingRule(60, 3, 3600, 350),
        tr("EU trucks, comprehensive network, 2030"): SpacingRule(100, 3, 1500, 350),
        tr("US corridors, 2022 criteria"): SpacingRule(50 * 1.609344, 1.609344, 600, 150),
    }


@dataclass(frozen=True)
class CorridorStudy:
    network: Network
    corridors: Strokes
    sites: Sites
    exits: Exits
    rule: SpacingRule
    straight: bool

    @cached_property
    def onward(self) -> Onward:
        return Onward(self.network.graph, self.corridors, self.exits)

    @cached_property
    def lengths(self) -> Floats:
        return self.corridors.paths.lengths(self.network.graph)


def build_corridor_study(
    network: Network, corridors: Strokes, options: SiteOptions, rule: SpacingRule, straight: bool, progress: Progress
) -> CorridorStudy:
    nodes = np.unique(network.graph.ends[corridors.paths.arcs >> 1])
    options = replace(options, max_snap=max(options.max_snap, rule.access), far_is_usual=True)
    finer, sites, _ = place_sites(network, options, network.node_at[nodes], True, progress)
    corridors = corridors.on(network, finer)
    if not straight:
        exits = exits_by_road(finer.graph, corridors, sites.node, sites.stub, rule.access, progress)
        return CorridorStudy(finer, corridors, sites, exits, rule, straight)
    index = RoadIndex(finer, np.unique(corridors.paths.arcs >> 1), progress)
    hits = index.within(finer.surface(sites.xy), max(rule.access * finer.unit.metres * (1 + SLACK), SAME_PLACE))
    finest, node = attach(finer, hits.at)
    corridors, drive = corridors.on(finer, finest), hits.distance / finer.unit.metres
    exits = exits_of(finest.graph, corridors, hits.point, node, drive, rule.access, 0)
    return CorridorStudy(finest, corridors, sites, exits, rule, straight)


@dataclass(frozen=True)
class Gap:
    """It lies on a `stroke` from `start` to `end`, and may run on past either. `tail` and `head` are its stations, or
    -1 where the roads end. Of its `arcs`, the `own` ones are the stroke's."""

    stroke: int
    start: float
    end: float
    tail: int
    head: int
    arcs: Ints
    own: Ints

    @property
    def length(self) -> float:
        return self.end - self.start


@dataclass(frozen=True)
class Compliance:
    """`every` gap that is too long, in each direction of travel."""

    study: CorridorStudy
    is_open: Flags
    every: list[Gap]

    @cached_property
    def gaps(self) -> list[Gap]:
        """The longest first. One that lies on the same links in both directions, or of two strokes, comes once."""
        distinct = {
            frozenset((gap.arcs >> 1).tolist()): gap for gap in sorted(self.every, key=lambda gap: len(gap.own))
        }
        return sorted(distinct.values(), key=lambda gap: (-round(gap.length, 6), gap.stroke, gap.start))

    @cached_property
    def gap_of_arc(self) -> Floats:
        """The length of the gap in which each arc lies; 0 if it complies, and NaN if it is no corridor."""
        longest = np.full(self.study.network.graph.ends.size, np.nan)
        longest[self.study.corridors.paths.arcs] = 0
        for gap in self.every:
            longest[gap.own] = np.maximum(longest[gap.own], gap.length)
        return longest

    @cached_property
    def link_lengths(self) -> tuple[Floats, Floats]:
        """Per link: its length as corridor, and how much of that complies. A two-way link counts half each way."""
        length, gap = self.study.network.graph.length, self.gap_of_arc.reshape(-1, 2)
        share = np.where(np.isnan(gap), 0, length) / np.isfinite(length).sum(axis=1, keepdims=True)
        return share.sum(axis=1), (share * (gap == 0)).sum(axis=1)

    @property
    def percent(self) -> float:
        whole, compliant = self.link_lengths
        return percent(float(compliant.sum()), float(whole.sum()))

    def numbers(self) -> dict[str, Any]:
        longest = self.gaps[0].length if self.gaps else 0.0
        return {"GAP_COUNT": len(self.gaps), "LONGEST_GAP": longest, "COMPLIANT_PERCENT": self.percent}

    def gap_lines(self) -> Iterator[Lines]:
        if rows := [gap.arcs for gap in self.gaps]:
            network, arcs, every = self.study.network, np.concatenate(rows), np.arange(len(rows))
            offsets = offsets_of(np.array([len(row) for row in rows]))
            paths = Paths(arcs, offsets, network.graph.tail(arcs[offsets[:-1]]))
            yield from path_lines(network.link_lines(), paths, every, every < 0)

    def in_reach(self) -> Flags:
        """The open sites that serve some corridor."""
        return self.is_open & flags_at(self.study.exits.site, len(self.is_open))


def check_spacing(study: CorridorStudy, is_open: Flags, progress: Progress) -> Compliance:
    gaps: list[Gap] = []
    for stroke in range(len(study.lengths)):
        progress.check()
        gaps += [gap for gap in _spacings(study, stroke, is_open) if gap.length > study.rule.spacing * (1 + SLACK)]
    return Compliance(study, is_open, gaps)


def _spacings(study: CorridorStudy, stroke: int, is_open: Flags) -> list[Gap]:
    paths, exits, length = study.corridors.paths, study.exits, float(study.lengths[stroke])
    arcs, own = paths.arcs[paths.offsets[stroke] : paths.offsets[stroke + 1]], exits.of(stroke)
    kept = is_open[exits.site[own]]
    marks = list(zip(*(column[own][kept].tolist() for column in (exits.distance, exits.step, exits.site))))
    behind = ahead = Beyond()
    if study.corridors.ring[stroke] and marks:
        marks.append((marks[0][0] + length, marks[0][1] + len(arcs), marks[0][2]))
        arcs = np.tile(arcs, 2)
    else:
        if not study.corridors.ring[stroke]:
            behind, ahead = (study.onward.beyond(stroke, back, is_open, is_open, 0.0) for back in (1, 0))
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
