"""The attribute columns of gaps, corridors and their stations. The names are public."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable

import numpy as np

from ...base.ragged import Floats, Ints, owners
from ...planning.columns import ranked
from ...planning.replay import Columns
from .spacing import Compliance


def gap_columns(found: Compliance, site_name: Callable[[int], str]) -> Columns:
    corridors, gaps = found.study.corridors, found.gaps
    return {
        "corridor": [corridors.name[gap.stroke] for gap in gaps],
        "length": np.array([gap.length for gap in gaps], dtype=float),
        "from_name": [site_name(gap.tail) if gap.tail >= 0 else None for gap in gaps],
        "to_name": [site_name(gap.head) if gap.head >= 0 else None for gap in gaps],
        "open": np.array([min(gap.tail, gap.head) < 0 and not corridors.ring[gap.stroke] for gap in gaps], dtype=bool),
    }


def _names(found: Compliance, things: Ints, strokes: Ints, wanted: Iterable[int]) -> list[str]:
    names: dict[int, dict[str, None]] = defaultdict(dict)
    for thing, stroke in zip(things.tolist(), strokes.tolist()):
        names[thing][found.study.corridors.name[stroke]] = None
    return [";".join(names[thing]) for thing in wanted]


def corridor_columns(found: Compliance) -> tuple[Ints, Columns]:
    """The links that are part of a corridor. `gap` is the longest that a link lies in, in either direction."""
    paths = found.study.corridors.paths
    links = np.unique(paths.arcs >> 1)
    gap = np.nanmax(found.gap_of_arc.reshape(-1, 2)[links], axis=1)
    return links, {
        "corridor": _names(found, paths.arcs >> 1, owners(paths.offsets), links.tolist()),
        "length": found.study.network.graph.link_length[links],
        "complies": gap == 0,
        "gap": np.where(gap > 0, gap, np.nan),
    }


def corridor_station_columns(found: Compliance, cost: Floats | None) -> tuple[Ints, Columns]:
    sites, exits = found.study.sites, found.study.exits
    order, columns = ranked(found.in_reach(), ~sites.existing, np.zeros(len(sites)))
    columns["corridor"] = _names(found, exits.site, owners(exits.offsets), order.tolist())
    return order, columns | ({} if cost is None else {"cost": cost[order]})
