"""Presolve by row and column dominance (Garfinkel and Nemhauser 1972): smaller window models with the same optimum.

Trips with equal windows are merged, and a site goes if one that is no dearer lies in all its windows.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..base.ragged import Flags, Floats, Ints, flags_at, owners, reduce_rows, totals_by
from ..base.runs import scrambled
from ..solving.conditions import Conditions
from .model import Windows, joined, tidied

WORTH_A_PASS = 0.02  # the share of sites that must be dominated for another pass to pay


def restricted(windows: Windows, allowed: Flags) -> Windows:
    """Returns the model in which only the `allowed` sites remain to choose from."""
    parts = [tidied(part.only(allowed[part.site]), np.ones(len(part.first), dtype=bool)) for part in windows.blocks()]
    if windows.lazy is None:
        return compacted(parts, windows.secured, _still_needed(windows, allowed))
    # Trips with equal windows may still differ, and a site that is in none may still help.
    fewer = joined(parts)
    site = (np.cumsum(allowed) - 1).astype(np.int32)[fewer.site]
    return replace(fewer, site=site, site_id=windows.site_id[allowed], secured=windows.secured, lazy=windows.lazy)


def _still_needed(windows: Windows, allowed: Flags) -> Ints | None:
    return None if windows.needed is None else windows.site_id[windows.flags(windows.needed) & allowed]


def compacted(parts: list[Windows], secured: float, needed: Ints | None = None) -> Windows:
    """Returns the parts as one model, with equal trips merged and the sites that no window holds dropped, unless they
    are `needed`."""
    keys = [reduce_rows(np.add, scrambled(part.keys()), part.window_offsets, 0) for part in parts]
    _, firsts, twin = np.unique(np.concatenate(keys), return_index=True, return_inverse=True)
    weight = totals_by(firsts[twin], np.concatenate([part.weight for part in parts]), len(twin))
    weights = np.split(weight, np.cumsum([len(key) for key in keys])[:-1])
    for i, merged in enumerate(weights):
        parts[i] = replace(parts[i], weight=merged).take(np.flatnonzero(merged))
    windows = joined(parts)
    used = flags_at(windows.site, windows.site_count) | (needed is not None and windows.flags(needed))
    site = (np.cumsum(used) - 1).astype(np.int32)[windows.site]
    return replace(windows, site=site, site_id=windows.site_id[used], secured=secured + windows.secured, needed=needed)


def without_dominated(windows: Windows, costs: Floats) -> Windows:
    """Drop each site for which a neighbour is in all the same windows and is no dearer in any row of `costs`.

    The sites that the model has as `needed` stay.
    """
    while True:
        dominated = _dominated(windows, costs[:, windows.site_id])
        if windows.needed is not None:
            dominated &= ~windows.flags(windows.needed)
        if dominated.sum() <= WORTH_A_PASS * windows.site_count:
            return windows
        windows = restricted(windows, ~dominated)


def _dominated(windows: Windows, costs: Floats) -> Flags:
    size, site = windows.site_count, windows.site
    low, high = windows.ended, windows.begun
    ahead, behind = np.full(len(site), -1, dtype=np.int32), np.full(len(site), -1, dtype=np.int32)
    np.copyto(ahead[:-1], site[1:], where=(low[1:] <= low[:-1]) & (high[1:] >= high[:-1]))
    np.copyto(behind[1:], site[:-1], where=high[:-1] >= high[1:])
    memberships = totals_by(site, windows.begun - windows.ended, size)
    rank = np.argsort(np.lexsort((-costs.sum(axis=0), memberships)))  # a strict order, so that one of two twins stays
    dominated = np.zeros(size, dtype=bool)
    for neighbours in (ahead, behind):
        rival = np.full(size, -1, dtype=np.int32)
        rival[site] = neighbours
        always = ~flags_at(site[(ahead != rival[site]) & (behind != rival[site])], size)
        dominated |= always & (rival >= 0) & (rank[rival] > rank) & (costs[:, rival] <= costs).all(axis=0)
    return dominated


def stations_needed(windows: Windows) -> Ints:
    """Returns, for each trip, the fewest stops that cover it: always stop as late as the next open window allows."""
    needed, farthest = np.zeros(len(windows.weight), dtype=np.int64), np.maximum.accumulate(windows.begun)
    trip, window = np.arange(len(needed)), windows.window_offsets[:-1]
    while len(trip):
        needed[trip] += 1
        window = farthest[windows.last[window] - 1]
        going = window < windows.window_offsets[trip + 1]
        trip, window = trip[going], window[going]
    return needed


def revisits(windows: Windows) -> Flags:
    """Returns the trips that pass a site twice, so that one station can be two stops."""
    found = []
    for part in windows.blocks():
        keys = np.sort(owners(part.offsets).astype(np.int64) * part.site_count + part.site)
        found.append(flags_at(keys[1:][np.diff(keys) == 0] // max(part.site_count, 1), len(part.weight)))
    return np.concatenate(found)


def affordable(windows: Windows, conditions: Conditions) -> Windows:
    """Drop the sites that cost more than the budget, and the trips that need more stations than it buys."""
    price, limit = conditions.cost[windows.site_id], conditions.limit
    most = np.searchsorted(np.cumsum(np.sort(price)), limit, "right")
    too_long = stations_needed(windows) > most
    if too_long.any():
        too_long[too_long] = ~revisits(windows.take(np.flatnonzero(too_long)))
    if not too_long.any() and (price <= limit).all():
        return windows
    return restricted(windows.take(np.flatnonzero(~too_long)), price <= limit)
