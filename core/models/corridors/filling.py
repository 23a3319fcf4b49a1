"""Meeting a spacing rule as a set covering problem (Toregas et al. 1971).

A stroke is a one-way route and the spacing its range, so every stretch of that length is a window:

    minimise  cost · x   such that   x(window) ≥ 1

A gap that no site can close is shortened to exactly the spacing, which asks for a station at each of its edges.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ...base.progress import Progress
from ...base.ragged import Flags, Floats, Ints, flags_at, offsets_of
from ...solving.best_known import Verdict
from ...solving.program import Limits
from ...solving.quotas import Quotas
from ...trips.routes import Routes
from ...trips.rule import RangeRule
from ...windows.trips import Trips
from ..coverage.asking import search_least
from .onward import OnwardSearch
from .spacing import CorridorStudy

SAME_END = 50.0  # metres from the end of the roads within which a station shortens no gap


def fill_gaps(
    study: CorridorStudy,
    existing: Flags,
    offered: Flags,
    cost: Floats | None,
    quotas: Quotas,
    limits: Limits,
    progress: Progress,
) -> tuple[Flags, Verdict]:
    """Returns the fewest or cheapest `offered` sites that close every gap which all of them together would close."""
    rule = RangeRule(study.rule.spacing, round_trip=False)
    strokes = range(len(study.lengths))
    rows = [
        _route(along, stroke, study) for stroke, along in SitesAlong.of(study, strokes, existing, offered, progress)
    ]
    site, distance, length = zip(*rows)
    offsets = offsets_of(np.array([len(row) for row in site]))
    routes = Routes(
        offsets, np.concatenate(site).astype(np.int32), np.concatenate(distance), np.array(length), len(existing)
    )
    wanted = rule.covers(routes) & ~rule.covers(routes.at(existing))
    if not wanted.any() and not quotas:
        return existing & False, Verdict(0.0, 0.0, limits.gap)
    trips = Trips(routes, wanted.astype(float)[None], [rule], existing, None)
    [sites], best_known = search_least(trips, np.array([wanted.sum() - 0.5]), cost, quotas, limits, progress)
    is_new = flags_at(sites, len(existing))
    return is_new, best_known.verdict(float(is_new.sum() if cost is None else cost[is_new].sum()))


@dataclass(frozen=True)
class SitesAlong:
    """The `site`s on a stroke and past its ends, `at` their distances, and where the roads have their two `ends`.
    An end is infinitely far if it is of no account. A ring has three laps, the second of which begins at 0."""

    site: Ints
    at: Floats
    ends: tuple[float, float]

    @classmethod
    def of(
        cls, study: CorridorStudy, strokes: Iterable[int], existing: Flags, offered: Flags, progress: Progress
    ) -> Iterator[tuple[int, SitesAlong]]:
        """Yields each of the strokes with the existing and offered sites along it."""
        wanted = existing | offered
        search = OnwardSearch(study.onward, wanted, existing, study.rule.spacing)
        for stroke in strokes:
            progress.check()
            yield stroke, cls._of_stroke(study, stroke, wanted, search)

    @classmethod
    def _of_stroke(cls, study: CorridorStudy, stroke: int, wanted: Flags, search: OnwardSearch) -> SitesAlong:
        of_stroke, length = study.exits.of(stroke), float(study.lengths[stroke])
        site, at = (
            values[of_stroke][wanted[study.exits.site[of_stroke]]]
            for values in (study.exits.site, study.exits.distance)
        )
        if study.corridors.ring[stroke]:
            return cls(np.tile(site, 3), np.add.outer(length * np.arange(-1, 2), at).ravel(), (-np.inf, np.inf))
        behind, ahead = (search.beyond(stroke, back) for back in (1, 0))
        before, after = (np.inf if way.end is None else way.end for way in (behind, ahead))
        at = np.concatenate([-np.array(behind.distance[::-1]), at, length + np.array(ahead.distance)])
        return cls(
            np.concatenate([behind.site[::-1], site, ahead.site]).astype(np.int64), at, (-before, length + after)
        )

    def any_one(self, spacing: float) -> tuple[Ints, Floats, float]:
        """Returns the stroke as a route that any one of its sites covers."""
        return self.site, np.full(len(self.site), 0.75 * spacing), 1.5 * spacing


def _route(along: SitesAlong, stroke: int, study: CorridorStudy) -> tuple[Ints, Floats, float]:
    """Returns a stroke as a one-way trip: its sites, their distances, and the length to be covered."""
    spacing = study.rule.spacing
    length = study.lengths[stroke]
    start, end = along.ends
    site = along.site
    at = along.at
    if (length if study.corridors.ring[stroke] else end - start) <= spacing:
        return along.any_one(spacing)
    if study.corridors.ring[stroke]:
        start, end = -length, 2 * length
    elif len(at):
        tip = SAME_END / study.network.unit.metres
        inner = np.concatenate([[start], at[(at > start + tip) & (at < end - tip)], [end]])
        idle = ((at <= start + tip) & (inner[1] - start > spacing + tip)) | (
            (at >= end - tip) & (end - inner[-2] > spacing + tip)
        )
        site, at = site[~idle], at[~idle]
        # Past either end the route goes far enough to need a station on the way, unless the roads end sooner.
        behind, ahead = -at[at < 0][-1:].sum(), (at[at > length][:1] - length).sum()
        start = max(start, -spacing - behind * (behind > spacing))
        end = min(end, length + spacing + ahead * (ahead > spacing))
    steps = np.cumsum(np.clip(np.diff(np.concatenate([[start], at, [end]])), 0, spacing))
    return site, steps[:-1], float(steps[-1])
