"""Corridors as strokes (Thomson and Richardson 1999): at each node, the arcs of one road number are paired off, the
straightest continuation first. Each direction of travel is a stroke of its own."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...base.messages import SitingError, tr
from ...base.progress import Progress
from ...base.ragged import Flags, Floats, Ints, flags_at, offsets_of, owners, reduce_rows
from ...roads.network import Network
from ...tables.numbers import is_blank, plain_text
from ...trips.paths import Paths
from .bridging import InterruptionJoiner, followed

HEADING = 150.0  # metres over which a road's direction at a node is taken
U_TURN = -0.85  # the cosine of a turn from one carriageway onto the other
SHARPEST_CHOICE = -0.2  # and of the sharpest turn that is still a through road at a junction
SHALLOW = 0.7  # and of a turn at which a slip road forks or merges
NO_NUMBER = ("nan", "none", "<na>", "<null>", "nat")  # what pandas and others write for a missing value
RELINKINGS = 12
SLIP_ROAD = 5000.0  # metres; without road numbers, a shorter one-way stroke that meets another is a slip road


@dataclass(frozen=True)
class Strokes:
    """The corridors, as one stroke for each direction of travel.

    Per stroke: its path, its `name`, and whether it is a `ring`. Per arc: whether a gap may run on `over` it, and its
    `heading` (2, 3) as it starts and as it ends.
    """

    paths: Paths
    name: list[str]
    ring: Flags
    over: Flags
    heading: Floats
    is_unnumbered: bool = False

    def on(self, network: Network, finer: Network) -> Strokes:
        """Returns the same corridors after links were cut."""
        pieces = network.pieces_in(finer)
        arc = (2 * owners(pieces)[:, None] + np.arange(2)).ravel()
        return replace(self, paths=self.paths.on_pieces(pieces), over=self.over[arc], heading=self.heading[arc])


def road_numbers(value: Any) -> dict[str, str]:
    """Returns the road numbers in a cell such as "I 65;I 70", as written, by a key without case, spaces or hyphens."""
    parts = [] if is_blank(value) else [part.strip() for part in re.split(r"[;/]", plain_text(value))]
    return {
        re.sub(r"[\s-]", "", part).casefold(): part
        for part in parts
        if not is_blank(part) and part.casefold() not in NO_NUMBER
    }


def find_corridors(network: Network, numbers: list[Any] | None, progress: Progress) -> Strokes:
    """Returns the corridors of a network.

    `numbers` has a cell for each road feature. Without it, every road is a corridor.
    """
    graph, heading = network.graph, _headings(network)
    arcs_of: dict[str, list[int]] = defaultdict(list)
    names, open_arcs = {"": ""}, np.flatnonzero(np.isfinite(graph.length.ravel()))
    for arc, feature in zip(open_arcs.tolist(), (network.source.ravel()[open_arcs] // 2).tolist()):
        for key, name in ({"": ""} if numbers is None else road_numbers(numbers[feature])).items():
            arcs_of[key].append(arc)
            names.setdefault(key, name)
    if not arcs_of:
        raise SitingError(
            "CORRIDOR_FIELD is empty for every road, so there is no corridor.",
            "Choose the field with the road numbers, or leave CORRIDOR_FIELD empty to check every road.",
        )
    of_number = [
        [(names[key], *stroke) for stroke in _strokes(network, heading, arcs, progress)]
        for key, arcs in arcs_of.items()
    ]
    strokes = of_number[0]
    if numbers is not None:
        bridges = InterruptionJoiner(network, heading, progress)
        strokes = bridges.run_out([stroke for of_road in of_number for stroke in bridges.joined(of_road)])
        bridges.tell()
    over = flags_at(np.concatenate([arcs for _, arcs, _ in strokes]), graph.ends.size)
    found = _collected(network, strokes, over, heading)
    return found if numbers is not None else _numbered(network, _without_slip_roads(network, found, strokes))


def _collected(network: Network, strokes: list[Any], over: Flags, heading: Floats) -> Strokes:
    names, rows, rings = zip(*strokes)
    arcs, offsets = np.concatenate(rows), offsets_of(np.array([len(row) for row in rows]))
    paths = Paths(arcs, offsets, network.graph.tail(arcs[offsets[:-1]]))
    return Strokes(paths, list(names), np.array(rings), over, heading)


def _without_slip_roads(network: Network, found: Strokes, strokes: list[Any]) -> Strokes:
    graph, paths = network.graph, found.paths
    degree = np.bincount(graph.ends.ravel(), minlength=graph.node_count)
    one_way = reduce_rows(np.logical_or, np.isinf(graph.length.ravel()[paths.arcs ^ 1]), paths.offsets, False)
    meets = reduce_rows(np.maximum, degree[graph.ends[paths.arcs >> 1]].max(axis=1), paths.offsets, 0) > 2
    slip = one_way & meets & (paths.lengths(graph) * network.unit.metres < SLIP_ROAD)
    kept = [stroke for stroke, is_slip in zip(strokes, slip) if not is_slip]
    return _collected(network, kept, found.over, found.heading) if kept else found


def _numbered(network: Network, found: Strokes) -> Strokes:
    """Returns the strokes with numbers for names, the longest first. The two directions of one road share a number."""
    paths = found.paths
    key = reduce_rows(np.minimum, paths.arcs >> 1, paths.offsets, 0).tolist()
    ranks = dict.fromkeys((key[at] for at in np.argsort(-paths.lengths(network.graph), kind="stable")), 0)
    ranks = {link: rank for rank, link in enumerate(ranks, 1)}
    return replace(found, name=[tr("Corridor {number}", number=ranks[link]) for link in key], is_unnumbered=True)


def _headings(network: Network) -> Floats:
    start, end = network.span.T
    reach = np.minimum(HEADING, end - start)
    ahead = [network.tape.xyz_at(b) - network.tape.xyz_at(a) for a, b in ((start, start + reach), (end - reach, end))]
    forward = np.stack([step / np.maximum(np.linalg.norm(step, axis=1), 1e-9)[:, None] for step in ahead], axis=1)
    return np.stack([forward, -forward[:, ::-1]], axis=1).reshape(-1, 2, 3)


def turns_back(is_open: Flags, heading: Floats, arc: int, onto: int) -> bool:
    """Returns whether a turn leads back onto the same link, or from one carriageway onto the other."""
    one_way = not (is_open[arc ^ 1] or is_open[onto ^ 1])
    return onto == arc ^ 1 or bool(one_way and heading[arc, 1] @ heading[onto, 0] < U_TURN)


def _strokes(network: Network, heading: Floats, arcs: list[int], progress: Progress) -> list[tuple[Ints, bool]]:
    graph, is_open = network.graph, np.isfinite(network.graph.length.ravel())
    arriving: dict[int, list[int]] = defaultdict(list)
    leaving: dict[int, list[int]] = defaultdict(list)
    for arc, tail, head in zip(arcs, graph.tail(np.array(arcs)).tolist(), graph.head(np.array(arcs)).tolist()):
        leaving[tail].append(arc)
        arriving[head].append(arc)
    following: dict[int, int] = {}
    for node, into in arriving.items():
        progress.check()
        choice = len({arc >> 1 for arc in into + leaving[node]}) > 2
        pairs = [(arc, onto) for arc in into for onto in leaving[node] if not turns_back(is_open, heading, arc, onto)]
        cosines = [round(float(heading[arc, 1] @ heading[onto, 0]), 9) if choice else 1.0 for arc, onto in pairs]
        taken = set()
        for cosine, (arc, onto) in sorted(zip(cosines, pairs), key=lambda p: (-p[0], sorted(a >> 1 for a in p[1]))):
            if cosine > SHARPEST_CHOICE and arc not in following and onto not in taken:
                following[arc] = onto
                taken.add(onto)
    forks = [
        (arc, onto)
        for node, into in arriving.items()
        for arc in into
        for onto in leaving[node]
        if not (is_open[arc ^ 1] or is_open[onto ^ 1]) and heading[arc, 1] @ heading[onto, 0] > SHALLOW
    ]
    for _ in range(RELINKINGS):
        strokes = followed(arcs, following)
        if not _past_slip_roads(network, strokes, forks, following):
            break
    return followed(arcs, following)


def _past_slip_roads(
    network: Network, strokes: list[tuple[Ints, bool]], forks: list[tuple[int, int]], following: dict[int, int]
) -> bool:
    """Keeps strokes on their carriageway at forks and merges.

    A slip road is often straighter than its carriageway. Where a stroke has only a short way left and a longer one
    begins beside it, it goes on along that one; and likewise at a merge. Says whether anything changed.
    """
    metres, slip = np.diff(network.span)[:, 0], SLIP_ROAD
    stroke_of: dict[int, int] = {}
    behind: dict[int, float] = {}
    ahead: dict[int, float] = {}
    for number, (row, ring) in enumerate(strokes):
        length, arcs = metres[row >> 1], row.tolist()
        stroke_of |= dict.fromkeys(arcs, number)
        behind |= zip(arcs, np.cumsum(length) + (slip if ring else 0))
        ahead |= zip(arcs, np.cumsum(length[::-1])[::-1] + (slip if ring else 0))
    preceding, touched = {onto: arc for arc, onto in following.items()}, set[int]()
    for arc, onto in forks:
        if touched & {stroke_of[arc], stroke_of[onto]}:
            continue
        leaves = ahead[following[arc]] if arc in following else 0.0
        joins = behind[preceding[onto]] if onto in preceding else 0.0
        if following.get(arc) != onto and leaves < min(slip, ahead[onto]) and joins < min(slip, behind[arc]):
            following.pop(preceding.get(onto, -1), None)
            following[arc] = onto
            touched |= {stroke_of[arc], stroke_of[onto]}
    return bool(touched)
