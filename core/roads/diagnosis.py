"""What is wrong with a network: parts, near misses and one-way traps."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..base.progress import Progress
from ..base.ragged import Flags, Ints, flags_at, least_of_each
from .gaps import find_gaps
from .graph import Graph
from .index import Hits
from .network import Network

MOST_OF_THE_GAIN = 0.95  # a wider tolerance is not worth its false junctions for the last few percent


@dataclass(frozen=True)
class Diagnosis:
    """What is wrong with a network.

    Per node: its `degree`, and whether it is `trapped`. Per gap: whether it `separates` parts or is `mid_link`.
    """

    degree: Ints
    trapped: Flags
    gaps: Hits
    separates: Flags
    mid_link: Flags
    suggested_tolerance: float


def diagnose(network: Network, radius: float, tolerance: float, ends_only: bool, progress: Progress) -> Diagnosis:
    graph = network.graph
    degree = np.bincount(graph.ends.ravel(), minlength=graph.node_count)
    gaps = find_gaps(network, np.flatnonzero((degree == 1) | (graph.part > 0)), radius, False, progress)
    separates = graph.part[gaps.point] != graph.part[graph.ends[gaps.link, 0]]
    mid_link = (network.span[gaps.link] != gaps.at[:, None]).all(axis=1)
    closable = gaps.take(np.flatnonzero(separates & ~(mid_link & ends_only)))
    return Diagnosis(degree, _trapped(graph), gaps, separates, mid_link, max(tolerance, _worthwhile(graph, closable)))


def _trapped(graph: Graph) -> Flags:
    """Returns the nodes that one-way roads cut off, in or out, from the main body of their part."""
    body = graph.strong_part
    main = body[least_of_each(-np.bincount(body)[body], graph.part)]
    return ~flags_at(main, graph.node_count)[body]


def _worthwhile(graph: Graph, gaps: Hits) -> float:
    """Returns the width, in whole metres, up to which closing gaps brings the largest part nearly all that it can
    gain."""
    length = graph.part_length.tolist()
    leader, largest = list(range(len(length))), [length[0]]

    def lead(part: int) -> int:
        while leader[part] != part:
            leader[part] = leader[leader[part]]
            part = leader[part]
        return part

    for one, other in zip(graph.part[gaps.point].tolist(), graph.part[graph.ends[gaps.link, 0]].tolist()):
        one, other = lead(one), lead(other)
        if one != other:
            leader[other], length[one] = one, length[one] + length[other]
        largest.append(max(largest[-1], length[one]))
    needed = int(np.searchsorted(largest, largest[0] + MOST_OF_THE_GAIN * (largest[-1] - largest[0])))
    return float(math.floor(gaps.distance[needed - 1]) + 1) if needed else 0.0
