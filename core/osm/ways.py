"""The drivable ways of a file as lines, cut where nodes are missing and where a barrier stands."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Optional

import numpy as np

from ..base.messages import SitingError, tr
from ..base.progress import Progress
from ..base.ragged import Flags, Floats, Ints, finite_rows, flags_at, offsets_of, owners, run_starts
from ..roads.lines import Lines, on_ellipsoid
from ..tables.kinds import FileKind
from .extract import ObjectFilter, Tags
from .files import read_extract
from .tags import ACCESS, KEYS, LABELS, Travel, Way, bars, way_of

CLEARANCE = 4.0  # metres before a barrier at which a road ends

Named = tuple[Way, Optional[str], Optional[str]]  # with its ref and its name


@dataclass(frozen=True)
class Ways:
    """The drivable ways of a file. The `feature` of a line is a position in `named`."""

    lines: Lines
    named: list[Named]
    left_out: Counter[str]


def read_ways(path: Path, kind: FileKind, travel: Travel, only: Ints | None, progress: Progress) -> Ways:
    """Reads the drivable ways of a file. With `only`, it reads just the ways with these ids."""

    @lru_cache(maxsize=100_000)
    def meaning(pairs: tuple[tuple[str, str], ...]) -> Way | str:
        return way_of(dict(pairs), travel)

    def named(tags: Tags) -> Named | str:
        ref, name = tags.pop("ref", None), tags.pop("name", None)
        way = meaning(tuple(tags.items()))
        return way if isinstance(way, str) else (way, ref, name)

    marks = frozenset({"highway", "route", "railway", "barrier", "hgv", "foot", *ACCESS})
    keys = re.compile("|".join((*KEYS, *LABELS, "barrier", "locked")))
    found = read_extract(path, kind, ObjectFilter(marks, keys, named, lambda tags: bars(tags, travel)), progress)
    way, missing, barred = owners(found.offsets), ~finite_rows(found.xy), np.isin(found.node, list(found.nodes))
    chosen = np.ones(len(way), dtype=bool) if only is None else np.isin(found.way_id, only)[way]
    if len(way) and missing.all():
        raise SitingError(
            '"{name}" has {count:,} roads, but none of their nodes.',
            'End the Overpass query with "out geom;", or with "(._;>;); out;".',
            name=path.name,
            count=len(found.ways),
        )
    if (missing & chosen).any():
        progress.warn(
            "{count:,} roads have nodes that the file lacks; only their known pieces were kept.",
            "At the edge of an extract this is usual. Elsewhere, download the roads with all their nodes.",
            count=len(np.unique(way[missing & chosen])),
        )
    if count := len(np.unique(found.node[barred & chosen])):
        progress.show_info(tr("Roads were cut at {count:,} barriers.", count=count))
    xy, way = _clear_of_barriers(np.where(chosen[:, None], found.xy, np.nan), way, barred)
    known = finite_rows(xy)
    starts = run_starts(way, known)[known]
    lines = Lines(xy[known], np.append(np.flatnonzero(starts), len(starts)), way[known][starts])
    return Ways(lines, found.ways, found.left_out)


def _clear_of_barriers(xy: Floats, way: Ints, barred: Flags) -> tuple[Floats, Ints]:
    """Cuts ways at their barriers.

    Each barred vertex becomes three: one a little before it, a hole, and one a little after it.
    """
    at, offsets = np.flatnonzero(barred), offsets_of(1 + 2 * barred)
    made, is_first = np.repeat(xy, 1 + 2 * barred, axis=0), np.append(run_starts(way), True)
    made[flags_at(offsets[at] + 1, len(made))] = np.nan
    for place, other, is_end in ((0, at - 1, is_first[at]), (2, (at + 1) % max(len(xy), 1), is_first[at + 1])):
        metres = np.linalg.norm(on_ellipsoid(xy[other]) - on_ellipsoid(xy[at]), axis=1)
        share = np.where(is_end | ~(metres > 2.5 * CLEARANCE), np.nan, CLEARANCE / np.fmax(metres, 1.0))
        made[offsets[at] + place] += share[:, None] * (xy[other] - xy[at])
    return made, np.repeat(way, 1 + 2 * barred)
