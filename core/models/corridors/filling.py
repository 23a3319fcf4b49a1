"""Meeting a spacing rule as a set covering problem (Toregas et al. 1971).

A stroke is a one-way route and the spacing its range, so every stretch of that length is a window:

    minimise  cost · x   such that   x(window) ≥ 1

A gap that no site can close is shortened to exactly the spacing, which asks for a station at each of its edges.
"""

from __future__ import annotations

import numpy as np

from ...base.progress import Progress
from ...base.ragged import Flags, Floats, Ints, flags_at, offsets_of
from ...solving.best_known import BestKnown, Verdict
from ...solving.program import Limits
from ...solving.runner import is_tiny, run
from ...trips.routes import Routes
from ...trips.rule import RangeRule
from ...windows.trips import Trips
from ..coverage.min_stations import fewest_stations
from ..coverage.set_cover import cheapest_total_cover
from .exits import Beyond
from .spacing import CorridorStudy


def fill_gaps(study: CorridorStudy, cost: Floats | None, limits: Limits, progress: Progress) -> tuple[Flags, Verdict]:
    """The open sites that leave only the gaps that every site together would leave: the fewest, or the cheapest."""
    existing, rule = study.sites.existing, RangeRule(study.rule.spacing, round_trip=False)
    rows = [_route(study, stroke, progress) for stroke in range(len(study.lengths))]
    site, distance, length = zip(*rows)
    offsets = offsets_of(np.array([len(row) for row in site]))
    routes = Routes(
        offsets, np.concatenate(site).astype(np.int32), np.concatenate(distance), np.array(length), len(existing)
    )
    wanted = rule.covers(routes) & ~rule.covers(routes.at(existing))
    if not wanted.any():
        return existing, Verdict(0.0, 0.0, limits.gap)
    trips, best_known = (
        Trips(routes, wanted.astype(float)[None], [rule], existing),
        BestKnown(limits, progress, maximise=False, trivial=0.0),
    )
    tiny = is_tiny(len(existing), len(routes.site))
    if cost is None:
        run(fewest_stations, (trips, np.array([wanted.sum() - 0.5])), best_known, tiny)
    else:
        run(cheapest_total_cover, (trips, cost), best_known, tiny)
    is_new = flags_at(best_known.best().plan, len(existing))
    return existing | is_new, best_known.verdict(float(is_new.sum() if cost is None else cost[is_new].sum()))


def _route(study: CorridorStudy, stroke: int, progress: Progress) -> tuple[Ints, Floats, float]:
    """The sites along a stroke and past its ends, their distances, and the length to be covered."""
    progress.check()
    own, length, spacing = study.exits.of(stroke), float(study.lengths[stroke]), study.rule.spacing
    site, at = study.exits.site[own], study.exits.distance[own]
    if study.corridors.ring[stroke]:  # twice round holds every window of the circle
        laps = 2 if length > spacing else 0
        site, at, ends = np.tile(site, laps), np.add.outer(length * np.arange(laps), at).ravel(), (0.0, laps * length)
    else:
        every = np.ones(len(study.sites), dtype=bool)
        behind, ahead = (study.onward.beyond(stroke, back, every, study.sites.existing, spacing) for back in (1, 0))
        site = np.concatenate([behind.site[::-1], site, ahead.site])
        at = np.concatenate([-np.array(behind.distance[::-1]), at, length + np.array(ahead.distance)])
        ends = (-_run_on(behind, spacing), length + _run_on(ahead, spacing))
    steps = np.diff(np.concatenate([ends[:1], at, ends[1:]]))
    along = np.cumsum(np.clip(steps, 0, spacing))
    return site, along[:-1], float(along[-1])


def _run_on(beyond: Beyond, spacing: float) -> float:
    """How far past the end the route goes: far enough to need a station on the way, unless the roads end sooner."""
    if beyond.site and beyond.distance[0] > spacing:
        return beyond.distance[0] + spacing
    return spacing if beyond.end is None else min(beyond.end, spacing) if beyond.site else beyond.end
