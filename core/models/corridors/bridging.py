"""A road's number is often interrupted: by a roundabout, a town's ring, or a stretch that it shares with another road.
Its pieces are made one corridor again by the drive between them, where that is short and direct."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from ...base.libraries import csgraph
from ...base.messages import tr
from ...base.progress import Progress
from ...base.ragged import Floats, Ints, flags_at, offsets_of
from ...roads.index import point_tree
from ...roads.lines import place_text
from ...roads.network import Network

ALWAYS, LONGEST = 5_000.0, 30_000.0  # metres of a drive: up to the first however it winds, up to the second if direct
DIRECT = 2.2  # times the straight line; half of a ring road is 1.6
OPPOSITE, STRAIGHT_ON = -0.5, 0.7  # cosines
LISTED = 25

Stroke = tuple[str, Ints, bool]
"""Its name, its arcs, and whether it is a ring."""


class InterruptionJoiner:
    """Joins the pieces of a road number that is interrupted. `heading` is per arc, as it starts and as it ends."""

    def __init__(self, network: Network, heading: Floats, progress: Progress) -> None:
        self._network, self._graph, self._heading, self._progress = network, network.graph, heading, progress
        self._is_open = np.isfinite(network.graph.length.ravel())
        self._joins: dict[tuple[str, frozenset[int]], str] = {}
        self._loose: dict[tuple[str, frozenset[int]], str] = {}

    def joined(self, strokes: list[Stroke]) -> list[Stroke]:
        """Returns the strokes of one road number with their interruptions bridged."""
        rows, name = [arcs for _, arcs, ring in strokes if not ring], strokes[0][0]
        following: dict[int, int] = {}
        bridge: dict[int, Ints] = {}
        drives = sorted(self._drives(rows), key=lambda drive: drive[:3])
        for length, one, other, arcs in drives:
            if np.isfinite(length) and one not in following and other not in following.values():
                following[one], bridge[one] = other, arcs
                self._note(self._joins, name, rows[one], rows[other], length)
        for _, one, other, _ in drives:
            if one not in following and other not in following.values():
                self._note(self._loose, name, rows[one], rows[other], None)
        chains = followed(list(range(len(rows))), following)
        made = [
            (name, np.concatenate([np.append(rows[at], bridge.get(at, rows[at][:0])) for at in chain]), ring)
            for chain, ring in chains
        ]
        return [stroke for stroke in strokes if stroke[2]] + made

    def _drives(self, rows: list[Ints]) -> Iterator[tuple[float, int, int, Ints]]:
        """Yields the drives from the end of one piece to the start of another near it.

        The length is infinite if it will not do.
        """
        if not rows:
            return
        graph, metres = self._graph, self._network.unit.metres
        last, first = (np.array([arcs[at] for arcs in rows]) for at in (-1, 0))
        ends, starts, numbered_links = graph.head(last), graph.tail(first), np.concatenate(rows) >> 1
        for one, near in enumerate(point_tree(graph.position[starts]).query_ball_point(graph.position[ends], LONGEST)):
            others = [other for other in near if self._could_follow(rows[one], rows[other])]
            if not others:
                continue
            self._progress.check()
            far, before = csgraph.dijkstra(
                graph.length_matrix, indices=ends[one], limit=LONGEST / metres, return_predecessors=True
            )
            for other in others:
                nodes, line = [starts[other]], np.linalg.norm(graph.position[starts[other]] - graph.position[ends[one]])
                while before[nodes[-1]] >= 0:
                    nodes.append(before[nodes[-1]])
                arcs = graph.arc_between(np.array(nodes[:0:-1], int), np.array(nodes[-2::-1], int))
                drive = far[starts[other]]
                if not np.isin(arcs >> 1, numbered_links).any():
                    yield drive if drive * metres <= max(ALWAYS, DIRECT * line) else np.inf, one, other, arcs

    def _could_follow(self, one: Ints, other: Ints) -> bool:
        """Returns whether one piece could lead on to another, which is neither the way back along the same road nor the
        other carriageway.
        """
        last, first = one[-1], other[0]
        if self._is_open[last ^ 1] and self._is_open[first ^ 1]:
            return bool(self._graph.head(last) != self._graph.tail(first) and one[0] ^ 1 != other[-1])
        return bool(self._heading[last, 1] @ self._heading[first, 0] > OPPOSITE and first != last ^ 1)

    def _note(
        self, notes: dict[tuple[str, frozenset[int]], str], name: str, one: Ints, other: Ints, drive: float | None
    ) -> None:
        nodes, unit = np.array([self._graph.head(one[-1]), self._graph.tail(other[0])]), self._network.unit
        line = float(np.linalg.norm(np.diff(self._graph.position[nodes], axis=0)))
        if drive is not None or line <= ALWAYS:
            where = place_text(self._graph.position[nodes[0]])
            length = line / unit.metres if drive is None else drive
            notes[name, frozenset(nodes.tolist())] = tr(
                "{name} at {where} ({length})", name=name, where=where, length=unit.show(round(length, 2))
            )

    def run_out(self, strokes: list[Stroke]) -> list[Stroke]:
        """Returns the strokes with their ends extended.

        Where a number stops just short of another corridor or of the road's end, the corridor goes on to there.
        """
        graph = self._graph
        taken = flags_at(np.concatenate([arcs for _, arcs, _ in strokes]) >> 1, len(graph.ends))
        corridors_at, tail = np.bincount(graph.ends[taken].ravel(), minlength=graph.node_count), graph.ends.ravel()
        leaving, offsets = np.argsort(tail, kind="stable"), offsets_of(np.bincount(tail, minlength=graph.node_count))

        def onward(arc: int, back: int) -> Ints:
            """Returns the arcs by which a corridor goes on past its end.

            Going `back`, arcs are looked at from their far end.
            """
            way, metres, node = [arc], 0.0, tail[arc ^ 1]
            while corridors_at[node] == (len(way) == 1):
                options = [
                    leaving_arc
                    for leaving_arc in leaving[offsets[node] : offsets[node + 1]]
                    if leaving_arc != way[-1] ^ 1
                ]
                cosines = [
                    self._heading[way[-1], 1] @ self._heading[option, 0] * self._is_open[option ^ back]
                    for option in options
                ]
                if not options:
                    break
                way.append(options[int(np.argmax(cosines))])
                metres = metres + graph.length.ravel()[way[-1] ^ back] * self._network.unit.metres
                node = tail[way[-1] ^ 1]
                if metres > ALWAYS or (len(options) > 1 and max(cosines) < STRAIGHT_ON):
                    return np.zeros(0, dtype=np.int64)
            return np.array(way[1:], dtype=np.int64) ^ back

        return [
            (name, arcs if ring else np.concatenate([onward(arcs[0] ^ 1, 1)[::-1], arcs, onward(arcs[-1], 0)]), ring)
            for name, arcs, ring in strokes
        ]

    def tell(self) -> None:
        def listed(notes: Iterable[str]) -> str:
            texts = list(notes)
            return "; ".join(texts[:LISTED]) + tr("; and {count:,} more", count=len(texts) - LISTED) * (
                len(texts) > LISTED
            )

        if self._joins:
            self._progress.show_info(
                tr("Interruptions of a road's number that were joined: {joins}.", joins=listed(self._joins.values()))
            )
        if self._loose:
            self._progress.warn(
                "Loose ends of one road number lie near each other with no short drive between them, so a gap across "
                "them is not seen whole: {ends}.",
                "Join the roads there, or raise TOLERANCE.",
                ends=listed(self._loose.values()),
            )


def followed(arcs: list[int], following: dict[int, int]) -> list[tuple[Ints, bool]]:
    """Returns the arcs of each stroke, and whether it is a ring."""
    continued, seen, strokes = set(following.values()), set(), []
    for first in sorted(arcs, key=lambda arc: arc in continued):  # what is left after those with a start are rings
        row, at = [], first
        while at >= 0 and at not in seen:
            seen.add(at)
            row.append(at)
            at = following.get(at, -1)
        if row:
            strokes.append((np.array(row), at == first))
    return strokes
