"""From routes and a range rule to their windows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..base.ragged import BLOCK, Flags, Floats, Ints, blocks, offsets_of, owners, run_starts, stable_order
from ..trips.routes import Routes
from ..trips.rule import CoveredStretches, RangeRule
from .model import Windows, joined, tidied


def windows_of(
    routes: Routes, weight: Floats, rule: RangeRule, built: Flags | None = None, exact_moves: bool = False
) -> Windows:
    """Returns the windows of the routes that have a weight and can be covered, less those that hold a `built` site.

    Repeated visits to a site are merged where there are detours, or if `exact_moves` asks for it.
    """
    parts, size = [], routes.site_count
    charges = np.append(np.zeros(size, dtype=bool) if built is None else built, True).astype(np.int32)
    for start, end in blocks(routes.offsets, BLOCK // (10 if rule.spare else 1)):
        wanted = np.flatnonzero(weight[start:end] > 0)
        raw = raw_windows(routes.block(start, end).take(wanted), weight[start:end][wanted], rule)
        if rule.spare:
            without_own_charger = raw.sums((np.arange(size + 1) == size).astype(np.int32)) == 0
            once = _with_visits_merged(tidied(raw, without_own_charger))
            raw = less_each_site(tidied(once, once.sums(charges) < 2))
        part = tidied(raw, raw.sums(charges) == 0)
        parts.append(_with_visits_merged(part) if exact_moves or routes.detour is not None or rule.spare else part)
    return joined(parts)


def raw_windows(routes: Routes, weight: Floats, rule: RangeRule) -> Windows:
    """Returns the windows of every route, before they are tidied. A driver's own charger is the site past the last."""
    plain, unrolled = rule.unrolled(routes)
    return _past_each_end(plain.stretches(unrolled), weight, routes.site_count, routes.detour is None)


def less_each_site(windows: Windows) -> Windows:
    """Returns the windows for a plan with a spare.

    A window holds two stations exactly when it holds one without any one of its sites. So each gives way to a window
    for each of its sites, which lies in those before its own and in those after. Untidied.
    """
    visits, counts = windows.holding(np.arange(len(windows.first)), np.arange(1, len(windows.first) + 1))
    offsets, position = offsets_of(counts), np.arange(len(visits))
    low = np.append(np.repeat(offsets[:-1], counts), position + 1)
    high = np.append(position, np.repeat(offsets[1:], counts))
    real = low < high
    site, trip = (np.tile(values[visits], 2)[real] for values in (windows.site, owners(windows.offsets)))
    return _of_runs(replace(windows, window_offsets=offsets[windows.window_offsets]), site, trip, low[real], high[real])


def fleet_windows(
    routes: Routes, weights: Floats, rules: Sequence[RangeRule], built: Flags | None = None, exact_moves: bool = False
) -> Windows:
    """Returns the windows for a fleet.

    Each kind of vehicle is another set of trips, with its own rule and row of weights.
    """
    parts = [windows_of(routes, weight, rule, built, exact_moves) for weight, rule in zip(weights, rules)]
    return parts[0] if len(parts) == 1 else joined(parts)


def _past_each_end(stretches: CoveredStretches, weight: Floats, site_count: int, in_order: bool) -> Windows:
    """Returns one window where cover must start, and one just past the end of each stretch that does not finish the
    trip.
    """
    offsets, site, finishes, leaving = stretches.offsets, stretches.site, stretches.finishes, None
    width = max(stretches.end.max(initial=0), stretches.arrive.max(initial=0)) - stretches.arrive.min(initial=0)
    origin = np.arange(len(weight)) * (width + stretches.start + 1)  # all routes on one axis, apart
    shift = np.repeat(origin, np.diff(offsets))
    arrive, end = stretches.arrive + shift, np.maximum(stretches.end, stretches.start) + shift
    if not in_order:
        arriving = np.argsort(arrive, kind="stable")
        site, arrive, end, finishes = site[arriving], arrive[arriving], end[arriving], finishes[arriving]
        leaving = np.argsort(end, kind="stable").astype(np.int32)
        end, finishes = end[leaving], finishes[leaving]
    visit = np.flatnonzero(~finishes)
    heads = np.searchsorted(visit, offsets)
    first = np.insert(visit + 1, heads[:-1], offsets[:-1])
    last = np.searchsorted(arrive, np.insert(end[visit], heads[:-1], origin + stretches.start), "right")
    window_offsets = heads + np.arange(len(heads))
    return Windows(weight, offsets, site, window_offsets, first, last, np.arange(site_count), leaving=leaving)


def _with_visits_merged(windows: Windows) -> Windows:
    """Returns the windows with a trip's visits to one site merged where their runs of windows overlap or touch."""
    count = len(windows.first)
    order = stable_order(windows.site, windows.site_count + 1)
    site, trip = windows.site[order], owners(windows.offsets)[order]
    shift = site.astype(np.int64) * (count + 1)
    low, high = windows.ended[order], np.maximum.accumulate(windows.begun[order] + shift) - shift
    begins = run_starts(site, trip)
    begins[1:] |= low[1:] > high[:-1]
    site, trip, low, high = site[begins], trip[begins], low[begins], high[np.roll(begins, -1)]
    return tidied(_of_runs(windows, site, trip, low, high), np.ones(count, dtype=bool))


def with_sites_merged(windows: Windows, leader: Ints) -> Windows:
    """Returns the windows in which each site has given way to its `leader`, which then lies in the windows of both."""
    return joined(
        [_with_visits_merged(replace(part, site=leader.astype(np.int32)[part.site])) for part in windows.blocks()]
    )


def _of_runs(windows: Windows, site: Ints, trip: Ints, low: Ints, high: Ints) -> Windows:
    """Returns the same trips and count of windows, with a visit for each run of windows low:high."""
    count = int(windows.window_offsets[-1])
    order = np.argsort(low.astype(np.int64) * (count + 1) + high)
    return replace(
        windows,
        offsets=offsets_of(np.bincount(trip, minlength=len(windows.weight))),
        site=site[order],
        first=np.cumsum(np.bincount(high, minlength=count + 1))[:-1],
        last=np.cumsum(np.bincount(low, minlength=count)),
        leaving=np.argsort(high[order], kind="stable").astype(np.int32),
    )
