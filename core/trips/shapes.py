"""The geometry of paths."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..base.ragged import (
    Flags,
    Floats,
    Ints,
    blocks,
    flags_at,
    offsets_of,
    owners,
    reversed_rows,
    running_totals,
    take_rows,
)
from ..roads.lines import Lines
from ..roads.network import Network
from .paths import Paths

ARCS_AT_ONCE = 50_000


def path_lines(links: Lines, paths: Paths, rows: Ints, reverse: Flags) -> Iterator[Lines]:
    """Yields a line for each of these paths, which must have an arc, in batches so that memory stays small."""
    for first, last in blocks(offsets_of(np.diff(paths.offsets)[rows]), ARCS_AT_ONCE):
        yield _strung_together(links, *paths.take(rows[first:last], reverse[first:last]))


def stretch_lines(network: Network, out: Paths, back: Paths | None, rows: Ints, span: Floats) -> Iterator[Lines]:
    """Yields a line for the distances `span[i]` of path `rows[i]`; with `back`, of two laps of its circle.

    In batches.
    """
    ways = [out] if back is None else [out, back, out, back]
    for first, last in blocks(offsets_of(np.sum([np.diff(way.offsets)[rows] for way in ways], axis=0)), ARCS_AT_ONCE):
        taken = [way.take(rows[first:last], np.zeros(last - first, dtype=bool)) for way in ways]
        line = np.concatenate([owners(offsets) for _, offsets in taken])
        order = np.argsort(line, kind="stable")
        arcs, line = np.concatenate([arcs for arcs, _ in taken])[order], line[order]
        length = network.graph.length.ravel()[arcs]
        behind = running_totals(length, offsets_of(np.bincount(line, minlength=last - first))) - length
        share = np.clip((span[first:last][line] - behind[:, None]) / np.maximum(length, 1e-12)[:, None], 0, 1)
        kept = share[:, 1] > share[:, 0]
        kept[np.searchsorted(line, np.flatnonzero(np.bincount(line[kept], minlength=last - first) == 0))] = True
        arcs, share = arcs[kept], share[kept]
        share = np.where(arcs[:, None] & 1, 1 - share[:, ::-1], share)
        whole = network.span[arcs >> 1]
        at, offsets = network.tape.stretches(whole[:, :1] + share * np.diff(whole), drawn_only=True)
        pieces = Lines(network.tape.xy_at(at), offsets, np.arange(len(arcs)))
        yield _strung_together(pieces, 2 * pieces.feature + (arcs & 1), offsets_of(np.bincount(line[kept])))


def _strung_together(links: Lines, arcs: Ints, offsets: Ints) -> Lines:
    starts, vertices = take_rows(links.offsets, arcs >> 1)
    vertices = vertices[reversed_rows(starts, arcs & 1 == 1)]
    kept = ~flags_at(starts[:-1], len(vertices))  # each link begins where the one before it ended
    kept[starts[offsets[:-1]]] = True
    return Lines(links.xy[vertices[kept]], offsets_of(kept)[starts[offsets]], np.arange(len(offsets) - 1))
