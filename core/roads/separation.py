"""Keeping roads that do not meet from being joined.

By default, vertices within a metre of each other join, and so does a line that ends within a metre of another. Where
the source says that they do not meet, as at a bridge, one node is moved aside by about that much.
"""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from ..base.progress import Progress
from ..base.ragged import Floats, Ints, flags_at, least_of_each, offsets_of, owners, spans, take_rows
from .index import point_tree
from .lines import Lines, Surface
from .network import SAME_PLACE

TOO_CLOSE, CLEAR = 1.05 * SAME_PLACE, 1.3 * SAME_PLACE
ROUNDS = 6
PIECE = 60.0  # metres of a segment that one entry of the search tree stands for
ENDS_AT_ONCE = 200_000


def kept_apart(lines: Lines, node: Ints, surface: Surface, progress: Progress) -> Floats:
    """Returns new coordinates that keep unconnected roads apart. Those with the same `node` stay together."""
    place = np.empty((node.max() + 1, 2))
    place[node] = lines.xy
    involved, of_line = np.arange(len(lines)), owners(lines.offsets)
    for turn in range(ROUNDS):
        progress.check()
        offsets, vertices = take_rows(lines.offsets, involved)
        their_node = node[vertices]
        xyz = surface(place[their_node])
        vertex, other, push = _conflicts(replace(lines, offsets=offsets), their_node, xyz, progress)
        if not len(vertex):
            break
        first = least_of_each(-np.linalg.norm(push, axis=1), their_node[vertex])
        moved = their_node[vertex[first]]
        place[moved] += _on_the_map(place[moved], push[first], surface, turn)
        touched = flags_at(their_node[np.append(vertex, other)], len(place))
        involved = np.unique(of_line[touched[node]])
    return place[node]


def _conflicts(lines: Lines, node: Ints, xyz: Floats, progress: Progress) -> tuple[Ints, Ints, Floats]:
    """Returns the vertices that are too close to another line, a vertex of that line, and the direction away from
    it."""
    line = owners(lines.offsets)
    distinct = np.zeros(node.max() + 1, dtype=np.int64)
    distinct[node] = np.arange(len(node))
    distinct = distinct[flags_at(node, len(distinct))]  # a vertex for each node, in the order of the nodes
    with ThreadPoolExecutor(1) as beside:  # the tree releases the interpreter lock
        pairs = beside.submit(lambda: point_tree(xyz[distinct]).query_pairs(TOO_CLOSE, output_type="ndarray"))
        end, segment, away = _ends_near_segments(lines, node, xyz, progress)
    a, b = distinct[pairs.result().T]
    vertex, other, away = np.append(a, end), np.append(b, segment), np.vstack([xyz[a] - xyz[b], away])
    # Neighbours along one line meet anyway.
    size = node.max() + 1
    follows = np.flatnonzero((line[1:] == line[:-1]) & (np.linalg.norm(np.diff(xyz, axis=0), axis=1) <= TOO_CLOSE))
    linked = np.append(node[follows] * size + node[follows + 1], node[follows + 1] * size + node[follows])
    apart = ~np.isin(node[vertex] * size + node[other], linked)
    apart[len(a) :] &= ~np.isin(node[end] * size + node[segment + 1], linked)
    return vertex[apart], other[apart], away[apart]


def _ends_near_segments(lines: Lines, node: Ints, xyz: Floats, progress: Progress) -> tuple[Ints, Ints, Floats]:
    ends = np.append(lines.offsets[:-1], lines.offsets[1:] - 1)
    ends = ends[np.unique(node[ends], return_index=True)[1]]
    tree, found = point_tree(xyz[ends]), []
    segments = np.flatnonzero(~flags_at(lines.offsets[1:] - 1, len(xyz)))
    for first in range(0, len(segments), ENDS_AT_ONCE):
        progress.check()
        start = segments[first : first + ENDS_AT_ONCE]
        count = np.ceil(np.linalg.norm(xyz[start + 1] - xyz[start], axis=1) / PIECE + 1e-9).astype(np.int64)
        start, share = start[owners(offsets_of(count))], (spans(0 * count, count) + 0.5) / np.repeat(count, count)
        middles = point_tree(xyz[start] + share[:, None] * (xyz[start + 1] - xyz[start]))
        pairs = middles.sparse_distance_matrix(tree, PIECE / 2 + TOO_CLOSE, output_type="ndarray")
        start, end = start[pairs["i"]], ends[pairs["j"]]
        foreign = (node[end] != node[start]) & (node[end] != node[start + 1])
        start, end = start[foreign], end[foreign]
        step, offset = xyz[start + 1] - xyz[start], xyz[end] - xyz[start]
        along = np.clip((offset * step).sum(axis=1) / np.maximum((step * step).sum(axis=1), 1e-300), 0, 1)
        away = offset - along[:, None] * step
        close = np.linalg.norm(away, axis=1) <= TOO_CLOSE
        found.append((end[close], start[close], away[close]))
    end, start, away = map(np.concatenate, zip(*found))
    return end, start, away


def _on_the_map(xy: Floats, away: Floats, surface: Surface, turn: int) -> Floats:
    """Returns the steps in layer coordinates that take points clear.

    One that lies dead on a line tries a new way each turn.
    """
    small = 1e-7 * np.maximum(np.abs(xy).max(), 1.0)
    axes = np.stack([(surface(xy + step) - surface(xy)) / small for step in small * np.eye(2)], axis=1)
    metres = np.linalg.norm(axes, axis=2)
    flat = np.einsum("ijk,ik->ij", axes, away) / metres
    gap = np.linalg.norm(flat, axis=1, keepdims=True)
    heading = np.where(gap > 0.02, flat / np.maximum(gap, 1e-9), [np.cos(1.0 + turn), np.sin(1.0 + turn)])
    return heading * (CLEAR - gap) / metres
