"""The stops that a driver really makes: as few as possible and, among those, with the least detour."""

from __future__ import annotations

import numpy as np

from ..base.ragged import BLOCK, Floats, Ints, blocks, least_of_each, offsets_of, owners, spans
from .routes import Routes
from .rule import Charging, RangeRule


def fewest_stops(stops: Routes, rule: RangeRule) -> tuple[Ints, Floats]:
    """Per route: the stops of one trip, there and back if it returns, and their detours; 0 and NaN if not covered."""
    if rule.charging == Charging.BOTH_ENDS:
        out, back = (fewest_stops(half, rule.one_way) for half in stops.as_circles().halves())
        return (out[0] + back[0]) * np.isfinite(out[1] + back[1]), out[1] + back[1]
    if rule.charging:
        rule, stops = rule.unrolled(stops.as_circles())
    count, extra = np.zeros(len(stops), dtype=np.int64), np.where(rule.is_short(stops), 0.0, np.nan)
    covered = np.flatnonzero(rule.covers(stops))
    stops = stops.take(covered)
    stops = rule.helpful(stops.as_circles() if rule.round_trip else stops)
    for first, last in blocks(offsets_of(np.diff(stops.offsets) ** 2), 4 * BLOCK):
        if last > first:
            count[covered[first:last]], extra[covered[first:last]] = _best(stops.block(first, last), rule)
    return count, extra


def _best(stops: Routes, rule: RangeRule) -> tuple[Ints, Floats]:
    """All routes lie on one axis: a circle twice round, a one-way trip between two stops that stand for its ends."""
    size, arrive, leave = np.diff(stops.offsets), stops.arrive, stops.leave
    detour = np.maximum(stops.real_detour, 0)
    if stops.lap is None:
        at, ends = np.repeat(stops.offsets, 2)[1:-1], np.column_stack([0 * stops.length, stops.length]).ravel()
        arrive, leave, detour = np.insert(arrive, at, ends), np.insert(leave, at, ends), np.insert(detour, at, 0.0)
        offsets = offsets_of(size + 2)
        leave[offsets[:-1]] = rule.head_start
    else:
        at, lap = stops.offsets[1:][stops.route_of_visit], stops.lap[stops.route_of_visit]
        arrive, leave = np.insert(arrive, at, arrive + lap), np.insert(leave, at, leave + lap)
        detour, offsets = np.insert(detour, at, detour), 2 * stops.offsets
    shift = owners(offsets) * (arrive.max() + 3 * rule.longest_leg + abs(rule.head_start))
    farthest = np.searchsorted(np.maximum.accumulate(arrive + shift), leave + shift + rule.longest_leg, "right") - 1
    head = offsets[:-1]
    if stops.lap is None:
        count, extra = _chains(farthest, detour, head, offsets[1:] - 1)
        return count - 1, extra
    # Every way round stops somewhere within one range after the first site, so each of those starts is tried.
    last = np.minimum(np.maximum(farthest[head], head + 1), head + size)
    route, start = np.repeat(np.arange(len(size)), last - head), spans(head + 1, last + 1)
    start = np.where(start == (head + size)[route], head[route], start)
    count, extra = _chains(farthest, detour, start, start + size[route])
    best = least_of_each(count * (1 + extra.max()) + extra, route)
    return count[best], extra[best]


def _chains(farthest: Ints, detour: Floats, start: Ints, goal: Ints) -> tuple[Ints, Floats]:
    """Breadth-first search for all chains at once. Its k-th layer is the run of stops that take k legs to reach."""
    count, extra = np.zeros(len(start), dtype=np.int64), np.zeros(len(start))
    nearest = np.searchsorted(np.maximum.accumulate(farthest), np.arange(len(farthest)))
    chain, low, high, cost = np.arange(len(start)), start, start + 1, np.zeros(len(start))
    while len(chain):
        offsets = offsets_of(high - low)
        apart = owners(offsets) * (cost.max() + 1)
        from_here_on = np.minimum.accumulate((cost + apart)[::-1])[::-1] - apart
        reached = np.clip(farthest[high - 1], high, goal[chain]) + 1
        layer, own = spans(high, reached), np.repeat(np.arange(len(chain)), reached - high)
        cost = from_here_on[offsets[own] + np.clip(nearest[layer], low[own], high[own] - 1) - low[own]] + detour[layer]
        count[chain] += 1
        extra[chain] = cost[offsets_of(reached - high)[1:] - 1]
        going = reached <= goal[chain]
        chain, low, high, cost = chain[going], high[going], reached[going], cost[going[own]]
    return count, np.maximum(extra, 0).round(9)
