"""Corridors, and where along them one leaves for each site."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...base.progress import Progress
from ...base.ragged import Flags, Floats, Ints, flags_at, offsets_of, owners, reduce_rows, take_rows
from ...planning.sites import SiteOptions, Sites, place_sites
from ...roads.index import RoadIndex
from ...roads.network import SAME_PLACE, Network
from ...roads.snapping import attach
from ...trips.rule import SLACK
from .exits import Exits, exits_by_road, exits_of
from .onward import CorridorGraph
from .rules import SpacingRule
from .strokes import Strokes

NEARBY, AT_LARGE = 300.0, 15_000.0  # metres over which a direction of travel is taken


@dataclass(frozen=True)
class CorridorStudy:
    network: Network
    corridors: Strokes
    sites: Sites
    exits: Exits
    rule: SpacingRule
    straight: bool

    @cached_property
    def onward(self) -> CorridorGraph:
        return CorridorGraph(self.network.graph, self.corridors, self.exits)

    @cached_property
    def arc_lengths(self) -> Floats:
        """Returns what each arc counts for in the compliant share: a two-way link half each way."""
        length = self.network.graph.length
        return (
            np.where(np.isfinite(length), length, 0) / np.maximum(np.isfinite(length).sum(axis=1, keepdims=True), 1)
        ).ravel()

    @cached_property
    def road_lengths(self) -> Floats:
        """Returns what each arc counts for when two carriageways are one road."""
        paths, graph = self.corridors.paths, self.network.graph
        one_way, name = graph.is_one_way[paths.arcs >> 1], np.unique(self.corridors.name, return_inverse=True)[1]
        has_one_way = reduce_rows(np.logical_or, one_way, paths.offsets, False)
        is_dual = (np.bincount(name, has_one_way)[name] > 1) | (self.corridors.is_unnumbered & (has_one_way.sum() > 1))
        return self.arc_lengths / (1 + flags_at(paths.arcs[one_way & is_dual[owners(paths.offsets)]], graph.ends.size))

    @cached_property
    def lengths(self) -> Floats:
        return self.corridors.paths.lengths(self.network.graph)

    def bearings(self, stroke: Ints, at: Floats, reach: Floats | float) -> Floats:
        """Returns an array (n, 3) with the direction of travel at these distances along strokes, over `reach` metres
        before and after.
        """
        paths, network = self.corridors.paths, self.network
        length = network.graph.length.ravel()[paths.arcs]
        ends, first, last = np.cumsum(length), paths.offsets[stroke], paths.offsets[stroke + 1] - 1

        def place(along: Floats) -> Floats:
            along = np.where(self.corridors.ring[stroke], along % self.lengths[stroke], along) + (ends - length)[first]
            row = np.clip(np.searchsorted(ends, along), first, last)
            share = np.clip(1 - (ends[row] - along) / np.maximum(length[row], 1e-300), 0, 1)
            start, end = network.span[paths.arcs[row] >> 1].T
            return network.tape.xyz_at(start + (end - start) * np.where(paths.arcs[row] & 1, 1 - share, share))

        reach = np.minimum(reach / network.unit.metres, self.lengths[stroke] / 8)
        step = place(at + reach) - place(at - reach)
        return step / np.maximum(np.linalg.norm(step, axis=1, keepdims=True), 1e-300)

    def one_sided(self, degrees: Floats, is_rough: Flags) -> CorridorStudy:
        """Returns the study without the exits that face the wrong way.

        A site with a heading serves only those who travel that way. A rough one is that of the road at large.
        """
        exits, angle = self.exits, np.radians(degrees[self.exits.site])[:, None]
        east, north = compass(self.network, self.sites.xy[exits.site])
        driven = self.bearings(owners(exits.offsets), exits.distance, np.where(is_rough[exits.site], AT_LARGE, NEARBY))
        kept = ~((driven * (np.sin(angle) * east + np.cos(angle) * north)).sum(axis=1) <= 0)
        return replace(
            self, exits=Exits(offsets_of(kept)[exits.offsets], exits.site[kept], exits.step[kept], exits.distance[kept])
        )

    @cached_property
    def serves_both_ways(self) -> Flags:
        exits = self.exits
        driven = self.bearings(owners(exits.offsets), exits.distance, NEARBY)
        order = np.argsort(exits.site, kind="stable")
        rows, other = take_rows(offsets_of(np.bincount(exits.site, minlength=len(self.sites))), exits.site)
        opposed = (driven[owners(rows)] * driven[order[other]]).sum(axis=1) < -0.7
        return flags_at(exits.site[owners(rows)][opposed], len(self.sites))


def compass(network: Network, xy: Floats) -> tuple[Floats, Floats]:
    """Returns an array (n, 3) with east and north at these points."""
    step, here = 1e-6 * np.ptp(network.tape.xy, axis=0).max(), network.surface(xy)
    east, north = (network.surface(xy + way) - here for way in step * np.eye(2))
    return east / np.linalg.norm(east, axis=1, keepdims=True), north / np.linalg.norm(north, axis=1, keepdims=True)


def build_corridor_study(
    network: Network, corridors: Strokes, options: SiteOptions, rule: SpacingRule, straight: bool, progress: Progress
) -> CorridorStudy:
    nodes = np.unique(network.graph.ends[corridors.paths.arcs >> 1])
    options = replace(options, max_snap=max(options.max_snap, rule.access), far_is_usual=True, displaces=False)
    finer, sites, *_ = place_sites(network, options, network.node_at[nodes], True, progress)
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
