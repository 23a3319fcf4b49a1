"""The attribute columns of gaps, corridors and their stations. The names are public."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable

import numpy as np

from ...base.messages import tr
from ...base.ragged import Ints, owners
from ...planning.columns import picked
from ...planning.replay import Columns
from ...roads.index import point_tree
from .compliance import Compliance, Gap
from .spacing import compass

SAME_JUNCTION = 3000.0  # metres between the exits of the two directions


def gap_columns(found: Compliance, site_name: Callable[[int], str]) -> Columns:
    corridors, gaps = found.study.corridors, found.gaps
    return {
        "corridor": [corridors.name[gap.stroke] for gap in gaps],
        "length": np.array([gap.length for gap in gaps], dtype=float),
        "from_name": [site_name(gap.tail) if gap.tail >= 0 else None for gap in gaps],
        "to_name": [site_name(gap.head) if gap.head >= 0 else None for gap in gaps],
        "open": np.array([min(gap.tail, gap.head) < 0 and not corridors.ring[gap.stroke] for gap in gaps], dtype=bool),
        "direction": directions(found, gaps),
    }


def _names(found: Compliance, things: Ints, strokes: Ints, wanted: Iterable[int]) -> list[str]:
    names: dict[int, dict[str, None]] = defaultdict(dict)
    for thing, stroke in zip(things.tolist(), strokes.tolist()):
        names[thing][found.study.corridors.name[stroke]] = None
    return [";".join(names[thing]) for thing in wanted]


def corridor_columns(found: Compliance) -> tuple[Ints, Columns]:
    """Returns the links that are part of a corridor. `gap` is the longest that a link lies in, in either direction."""
    paths = found.study.corridors.paths
    links = np.unique(paths.arcs >> 1)
    gap = np.nanmax(found.gap_of_arc.reshape(-1, 2)[links], axis=1)
    return links, {
        "corridor": _names(found, paths.arcs >> 1, owners(paths.offsets), links.tolist()),
        "length": found.study.network.graph.link_length[links],
        "complies": gap == 0,
        "gap": np.where(gap > 0, gap, np.nan),
    }


def corridors_served(found: Compliance, sites: Iterable[int]) -> list[str]:
    exits = found.study.exits
    return _names(found, exits.site, owners(exits.offsets), sites)


def _end_nodes(found: Compliance, gaps: list[Gap]) -> Ints:
    """Returns the first and the last node of each gap."""
    graph = found.study.network.graph
    first, last = (np.array([gap.arcs[at] for gap in gaps], dtype=np.int64) for at in (0, -1))
    return np.column_stack([graph.tail(first), graph.head(last)])


def opposites(found: Compliance, gaps: list[Gap], others: list[Gap]) -> list[list[int]]:
    """Returns for each gap the positions of those `others` that are the same stretch of road, driven the other way."""
    if not gaps or not others:
        return [[] for _ in gaps]
    position, strokes = found.study.network.graph.position, found.study.corridors
    ends, other_ends = position[_end_nodes(found, gaps)], position[_end_nodes(found, others)][:, ::-1]
    nearby = point_tree(other_ends.reshape(len(others), -1)).query_ball_point(
        ends.reshape(len(gaps), -1), 1.5 * SAME_JUNCTION
    )
    same = []
    for gap, gap_ends, near in zip(gaps, ends, nearby):
        close = np.array(near, dtype=np.int64)[
            np.linalg.norm(other_ends[near] - gap_ends, axis=2).max(axis=1) <= SAME_JUNCTION
        ]
        same.append(
            [
                at
                for at in close.tolist()
                if gap.stroke != others[at].stroke
                and (strokes.is_unnumbered or strokes.name[gap.stroke] == strokes.name[others[at].stroke])
            ]
        )
    return same


def directions(found: Compliance, gaps: list[Gap]) -> list[str]:
    """Returns where those who meet each gap are heading, unless the other direction has it too."""
    if not gaps:
        return []
    network, nodes = found.study.network, _end_nodes(found, gaps)
    words = [tr("northbound"), tr("eastbound"), tr("southbound"), tr("westbound")]
    step = np.diff(network.graph.position[nodes], axis=1)[:, 0]
    east, north = ((way * step).sum(axis=1) for way in compass(network, network.node_xy(nodes[:, 0])))
    quarter = np.round(np.arctan2(east, north) / np.pi * 2).astype(int) % 4
    return [tr("both") if twins else words[at] for at, twins in zip(quarter, opposites(found, gaps, found.every))]


def summary_columns(found: Compliance) -> Columns:
    """Returns a row for each corridor, those with the most length in gaps first."""
    study, strokes = found.study, defaultdict(list)
    for stroke, name in enumerate(study.corridors.name):
        strokes[name].append(stroke)
    length, complies, between = np.array([found.shares(of_name) for of_name in strokes.values()]).T
    longest = [
        max((gap.length for stroke in of_name for gap in found.of_stroke[stroke] if found.is_gap(gap)), default=0.0)
        for of_name in strokes.values()
    ]
    sites = (
        np.unique(np.concatenate([study.exits.site[study.exits.of(stroke)] for stroke in of_name]))
        for of_name in strokes.values()
    )
    columns = {
        "corridor": list(strokes),
        "length": length,
        "comply_pct": complies,
        "betw_pct": between,
        "longest": np.array(longest),
        "stations": np.array([found.is_open[served].sum() for served in sites]),
    }
    order = np.lexsort((-length, (length * (complies - 100)).round(3)))
    return {name: picked(values, order) for name, values in columns.items()}
