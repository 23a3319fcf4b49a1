"""From road lines to a joined network."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import partial

import numpy as np

from ..base.progress import Progress, beside
from ..base.ragged import Flags, Floats, Ints, flags_at, least_of_each, owners, totals_by
from ..base.store import Arrays, disk_cached
from ..base.units import Unit
from .gaps import find_gaps
from .graph import Graph, groups
from .index import RoadIndex, point_tree
from .lines import MEAN_RADIUS, Lines, Surface, Tape, measure
from .network import SAME_PLACE, Network, Stacks
from .ties import untied

ROUNDING = 1e-4  # metres: what reprojection and arithmetic may move a point, so it joins even at tolerance 0
SAME_VERTEX = 0.02  # metres: the last digit of OpenStreetMap's coordinates


class Join(IntEnum):
    SHARED_VERTICES = 0
    ENDS_ONLY = 1
    CROSSINGS = 2


@dataclass(frozen=True)
class Roads:
    """The road lines before they are joined.

    Cleaned lines, and per feature: `length` (NaN to measure it), `speed`, and `drivable` (forward, backward).

    With `levels` (start, end), only equal levels join; a place on a line has the level of the nearer end.
    """

    lines: Lines
    length: Floats
    speed: Floats
    drivable: Flags
    surface: Surface
    unit: Unit
    levels: Floats | None = None

    def on_one_level(self, tape: Tape, a: Floats, b: Floats) -> Flags:
        """Returns whether the two chainages of each pair are on the same level."""
        if self.levels is None:
            return np.ones(len(a), dtype=bool)
        span, feature = tape.line_spans(), self.lines.feature
        first, last = (np.searchsorted(feature, feature, side) for side in ("left", "right"))
        middle, at = (span[first, 0] + span[last - 1, 1]) / 2, np.stack([a, b])
        line = np.searchsorted(span[:, 0], at + SAME_PLACE, "right") - 1
        level = self.levels[feature[line], (at > middle[line]).astype(int)]
        return np.asarray(level[0] == level[1])


def build_network(roads: Roads, join: Join, tolerance: float, progress: Progress) -> Network:
    lines = roads.lines
    projection = roads.surface(lines.xy[:: 1 + len(lines.xy) // 5000])
    inputs = ["network", *vars(lines).values(), roads.length, roads.speed, roads.drivable, roads.levels, projection]

    def arrays() -> Arrays:
        made = _joined(roads, join, tolerance, progress)
        graph = made.graph
        return [
            graph.ends,
            graph.length,
            graph.cost,
            graph.position,
            *made.tape.arrays(),
            made.span,
            made.source,
            made.node_at,
            *vars(made.stacks).values(),
        ]

    *graph_and_tape, span, source, node_at, stack_span, stack_source = disk_cached(
        [*inputs, roads.unit.metres, int(join), float(tolerance)], arrays, progress
    )
    return Network(
        Graph(*graph_and_tape[:4]),
        Tape(*graph_and_tape[4:]),
        span,
        source,
        node_at,
        roads.unit,
        roads.surface,
        None,
        Stacks(stack_span, stack_source),
    )


def _joined(roads: Roads, join: Join, tolerance: float, progress: Progress) -> Network:
    """Join the lines, closing gaps of up to `tolerance` metres.

    Things within a metre are simply merged. Wider gaps are closed one by one and only where the roads do not
    already meet nearby: merging all that is within a wide tolerance would shrink a chain of short links to a point.
    """
    network = _unjoined(roads, measure(roads.lines, roads.surface, progress))
    progress.advance(0.2)
    touch = min(max(tolerance, ROUNDING), SAME_PLACE)
    a, b = np.concatenate(_meetings(network, roads, join, touch, progress), axis=1)
    level = roads.on_one_level(network.tape, a, b)
    a, b = a[level], b[level]
    progress.advance(0.7)
    network, node = network.cut(np.concatenate([a, b]), touch)
    network = network.merged(node[: len(a)], node[len(a) :])
    progress.advance(0.8)
    if tolerance > SAME_PLACE:
        nodes, may_join = np.arange(network.graph.node_count), partial(roads.on_one_level, network.tape)
        gaps = find_gaps(network, nodes, tolerance, join == Join.ENDS_ONLY, progress, may_join)
        network, across = network.cut(gaps.at)
        network = network.merged(gaps.point, across)
    network = network.without_twins()
    return replace(network, graph=untied(network.graph))


def _unjoined(roads: Roads, tape: Tape) -> Network:
    """Returns each line as a link with two nodes of its own."""
    span, feature = tape.line_spans(), roads.lines.feature
    metres = np.maximum(span[:, 1] - span[:, 0], 1e-9)
    share_of_feature = metres / totals_by(feature, metres, len(roads.length))[feature]
    given = roads.length[feature]
    length = np.where(np.isnan(given), metres / roads.unit.metres, given * share_of_feature)
    drivable = roads.drivable[feature]
    length = np.where(drivable, length[:, None], np.inf)
    ends = np.arange(span.size).reshape(-1, 2)
    graph = Graph(ends, length, length / roads.speed[feature, None], tape.xyz_at(span.ravel()))
    source = np.where(drivable, 2 * feature[:, None] + np.arange(2), -1)
    return Network(graph, tape, span, source, span.ravel(), roads.unit, roads.surface)


def _meetings(network: Network, roads: Roads, join: Join, touch: float, progress: Progress) -> list[Floats]:
    """Returns arrays (2, n) of chainages that are one place.

    Carriageways often run over or under other roads, so only a loose end joins one that it merely comes close to.
    """
    position, at = network.graph.position, network.node_at
    pairs = point_tree(position).query_pairs(touch, output_type="ndarray")
    pairs = pairs[roads.on_one_level(network.tape, *at[pairs.T])]
    place = groups(len(at), *pairs[~_differ(*position[pairs.T])].T)
    is_loose = np.bincount(place)[place] == 1
    goes_on, is_one_way = _going_on(network.graph, place), network.graph.is_one_way
    pairs = pairs[~(goes_on[pairs].all(axis=1) & _differ(*position[pairs.T]))]
    found = [at[pairs.T]]
    if join != Join.ENDS_ONLY:
        ends = np.unique(groups(len(at), pairs[:, 0], pairs[:, 1]), return_index=True)[1]
        with beside(_shared_vertices, network, goes_on, touch, size=len(network.tape.at), progress=progress) as shared:
            index = RoadIndex(network, np.arange(len(network.span)), progress)
            hits = index.within(position[ends], touch)
            crossings = [np.stack(index.crossings())] if join == Join.CROSSINGS else []
            del index
            end = ends[hits.point]
            passes = goes_on[end] | (~is_loose[end] & is_one_way[network.link_at(hits.at)])
            stacked = passes & _is_beside(network.tape, position[end], hits.at)
            found += [np.stack([at[end], hits.at])[:, ~stacked], shared(), *crossings]
    return found


def _differ(a: Floats, b: Floats) -> Flags:
    return np.asarray(np.linalg.norm(a - b, axis=1) > SAME_VERTEX)


def _is_beside(tape: Tape, xyz: Floats, at: Floats) -> Flags:
    """Returns whether points are farther from these chainages than millimetre rounding and the sag of the chord
    explain.
    """
    after = np.clip(np.searchsorted(tape.at, at), 1, len(tape.at) - 1)
    sag = (tape.at[after] - tape.at[after - 1]) ** 2 / (8 * MEAN_RADIUS)
    return np.asarray(np.linalg.norm(xyz - tape.xyz_at(at), axis=1) > 0.005 + 3 * sag)


def _going_on(graph: Graph, place: Ints) -> Flags:
    """Returns, for each line end, whether a one-way line arrives at its very `place` and another leaves it."""
    closed = np.isinf(graph.length)
    leaves, arrives = (flags_at(place[graph.ends[ways]], len(place)) for ways in (closed[:, ::-1], closed))
    return np.asarray((leaves & arrives)[place])


def _shared_vertices(network: Network, goes_on: Flags, touch: float) -> Floats:
    """Returns the chainages of the vertices at which lines meet or part.

    Where lines only run on top of each other, there is no junction.
    """
    tape = network.tape
    line, at, xyz = owners(tape.offsets).astype(np.int32)[tape.drawn], tape.at[tape.drawn], tape.xyz[tape.drawn]
    a, b = point_tree(xyz).query_pairs(touch, output_type="ndarray").T
    is_end = np.ones(len(at), dtype=bool)
    is_end[1:-1] = line[:-2] != line[2:]
    passing = network.graph.is_one_way[line]
    passing[is_end] &= goes_on
    stacked = passing[a] & passing[b] & _differ(xyz[a], xyz[b])
    kept = (np.abs(at[a] - at[b]) > 4 * touch) & ~stacked
    a, b = a[kept], b[kept]
    # Only a vertex's nearest partner on the other line counts, or closely spaced vertices would chain together.
    distance = np.linalg.norm(xyz[a] - xyz[b], axis=1)
    mutual = np.intersect1d(least_of_each(distance, a, line[b]), least_of_each(distance, b, line[a]))
    a, b = a[mutual], b[mutual]
    place = groups(len(at), a, b)
    is_junction = (_neighbour_counts(place, line, flags_at(np.append(a, b), len(at))) > 2) | flags_at(
        place[is_end], place.max() + 1
    )
    return at[np.stack([a, b])[:, is_junction[place[a]]]]


def _neighbour_counts(place: Ints, line: Ints, wanted: Flags) -> Ints:
    """Returns how many different places follow or precede the place of each `wanted` vertex along the lines."""
    size, joined = place.max() + 1, (line[:-1] == line[1:]) & (wanted[:-1] | wanted[1:])
    here, there = place[:-1][joined], place[1:][joined]
    segments = np.unique(np.minimum(here, there) * size + np.maximum(here, there))
    return np.bincount(segments // size, minlength=size) + np.bincount(segments % size, minlength=size)
