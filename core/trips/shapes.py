"""The geometry of paths."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..ragged import Flags, Ints, blocks, flags_at, offsets_of, reversed_rows, take_rows
from ..roads.lines import Lines
from .routing import Paths

ARCS_AT_ONCE = 50_000


def path_lines(links: Lines, paths: Paths, rows: Ints, reverse: Flags) -> Iterator[Lines]:
    """A line for each of these paths, which must have an arc, in batches so that memory stays small."""
    for first, last in blocks(offsets_of(np.diff(paths.offsets)[rows]), ARCS_AT_ONCE):
        yield _strung_together(links, *paths.take(rows[first:last], reverse[first:last]))


def _strung_together(links: Lines, arcs: Ints, offsets: Ints) -> Lines:
    starts, vertices = take_rows(links.offsets, arcs >> 1)
    vertices = vertices[reversed_rows(starts, arcs & 1 == 1)]
    kept = ~flags_at(starts[:-1], len(vertices))  # each link begins where the one before it ended
    kept[starts[offsets[:-1]]] = True
    return Lines(links.xy[vertices[kept]], offsets_of(kept)[starts[offsets]], np.arange(len(offsets) - 1))
