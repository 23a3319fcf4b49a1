"""Where one leaves a corridor for each site."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...base.progress import Progress
from ...base.ragged import Floats, Ints, offsets_of, owners, running_totals, take_rows
from ...roads.graph import Graph
from ...trips.reach import drives_to_sites
from ...trips.rule import SLACK
from .strokes import Strokes


@dataclass(frozen=True)
class Exits:
    """The places where one leaves each stroke for a site.

    In driving order, in rows by `offsets`: the `site`, after how many arcs of the stroke (`step`) and how far.
    """

    offsets: Ints
    site: Ints
    step: Ints
    distance: Floats

    def of(self, stroke: int) -> slice:
        return slice(self.offsets[stroke], self.offsets[stroke + 1])


def exits_by_road(
    graph: Graph, corridors: Strokes, node: Ints, stub: Floats, limit: float, progress: Progress
) -> Exits:
    return exits_of(
        graph, corridors, *drives_to_sites(graph, node, stub, limit * (1 + SLACK) + 1e-9, progress), limit, 1
    )


def exits_of(
    graph: Graph, corridors: Strokes, site: Ints, node: Ints, drive: Floats, limit: float, slope: float
) -> Exits:
    """Returns the exits, given the drives between nodes and sites.

    A node is no exit if its neighbour is better by `slope` times the distance between the two, which by road means that
    the drive begins along the corridor.
    """
    paths, length = corridors.paths, corridors.paths.lengths(graph)
    offsets = paths.offsets + np.arange(len(paths.offsets))
    on_stroke = np.insert(graph.head(paths.arcs), paths.offsets[:-1], paths.start)
    along = running_totals(np.insert(graph.length.ravel()[paths.arcs], paths.offsets[:-1], 0.0), offsets)
    by_node = np.argsort(node, kind="stable")
    rows, entry = take_rows(offsets_of(np.bincount(node, minlength=graph.node_count)), on_stroke)
    place, entry = owners(rows), by_node[entry]
    stroke = owners(offsets)[place]
    kept = ~(corridors.ring[stroke] & (place == offsets[stroke + 1] - 1))
    place, entry, stroke = place[kept], entry[kept], stroke[kept]
    # A ring is looked at with a lap on either side.
    ring = np.flatnonzero(corridors.ring[stroke])
    copy = np.concatenate([np.arange(len(place)), ring, ring])
    lap = np.repeat([0, -1, 1], [len(place), len(ring), len(ring)])
    at = along[place[copy]] + lap * length[stroke[copy]]
    order = np.lexsort((at, site[entry[copy]], stroke[copy]))
    copy, lap, apart = copy[order], lap[order], np.diff(at[order])
    pair = (np.diff(site[entry[copy]]) == 0) & (np.diff(stroke[copy]) == 0) & (apart <= 2 * limit + 1e-9)
    longer, worse = np.diff(drive[entry[copy]]), np.zeros(len(copy), dtype=bool)
    worse[1:] |= pair & (longer >= slope * apart - 1e-6)
    worse[:-1] |= pair & (-longer >= slope * apart - 1e-6) & ~(longer >= slope * apart - 1e-6)
    exits = np.sort(copy[~worse & (lap == 0)])
    place, stroke = place[exits], stroke[exits]
    return Exits(
        offsets_of(np.bincount(stroke, minlength=len(paths))), site[entry[exits]], place - offsets[stroke], along[place]
    )
