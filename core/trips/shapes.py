"""The geometry of paths."""

from __future__ import annotations

import numpy as np

from ..ragged import Ints, flags_at, offsets_of, reversed_rows, take_rows
from ..roads.lines import Lines


def path_lines(links: Lines, arcs: Ints, offsets: Ints) -> Lines:
    """One line per path of at least one arc, from the lines of the links."""
    starts, vertices = take_rows(links.offsets, arcs >> 1)
    vertices = vertices[reversed_rows(starts, arcs & 1 == 1)]
    kept = ~flags_at(starts[:-1], len(vertices))  # each link begins where the one before it ended
    kept[starts[offsets[:-1]]] = True
    return Lines(links.xy[vertices[kept]], offsets_of(kept)[starts[offsets]], np.arange(len(offsets) - 1))
