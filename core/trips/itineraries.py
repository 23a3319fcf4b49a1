"""The stops that a driver really makes: as few as possible and, among those, with the least detour."""

from __future__ import annotations

import numpy as np

from ..base.ragged import BLOCK, Floats, Ints, blocks, least_of_each, offsets_of, owners, spans
from .routes import Routes
from .rule import Charging, RangeRule


def fewest_stops(stops: Routes, rule: RangeRule) -> tuple[Ints, Floats]:
    """Returns, for each route, the stops of one trip, there and back if it returns, and their detours; 0 and NaN if not
    covered.
    """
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
    """Returns the fewest stops of each route, and their least detour.

    All routes lie on one axis: a circle twice round, a one-way trip between two stops that stand for its ends.
    """
    offsets, arrive, leave, detour = _between_ends(stops, rule) if stops.lap is None else _twice_round(stops, stops.lap)
    shift = owners(offsets) * (arrive.max() + 3 * rule.longest_leg + abs(rule.head_start))
    farthest, first, size = (
        farthest_in_range(arrive + shift, leave + shift, rule.longest_leg),
        offsets[:-1],
        np.diff(stops.offsets),
    )
    if stops.lap is None:
        count, extra = shortest_chains(farthest, detour, first, offsets[1:] - 1)
        return count - 1, extra
    route, start = _starts_on_circles(farthest, first, size)
    count, extra = shortest_chains(farthest, detour, start, start + size[route])
    best = least_of_each(count * (1 + extra.max()) + extra, route)
    return count[best], extra[best]


def _between_ends(stops: Routes, rule: RangeRule) -> tuple[Ints, Floats, Floats, Floats]:
    """Returns the offsets, arrivals, departures and detours of one-way trips, with a stop added for either end."""
    at, ends = np.repeat(stops.offsets, 2)[1:-1], np.column_stack([0 * stops.length, stops.length]).ravel()
    offsets, leave = offsets_of(np.diff(stops.offsets) + 2), np.insert(stops.leave, at, ends)
    leave[offsets[:-1]] = rule.head_start
    return offsets, np.insert(stops.arrive, at, ends), leave, np.insert(np.maximum(stops.real_detour, 0), at, 0.0)


def _twice_round(stops: Routes, lap: Floats) -> tuple[Ints, Floats, Floats, Floats]:
    """Returns the offsets, arrivals, departures and detours of circles, with every stop repeated a lap later."""
    at, later, detour = (
        stops.offsets[1:][stops.route_of_visit],
        lap[stops.route_of_visit],
        np.maximum(stops.real_detour, 0),
    )
    arrive, leave = (np.insert(marks, at, marks + later) for marks in (stops.arrive, stops.leave))
    return 2 * stops.offsets, arrive, leave, np.insert(detour, at, detour)


def farthest_in_range(arrive: Floats, leave: Floats, longest_leg: float) -> Ints:
    """Returns, for each stop, the last stop that one leg from it reaches.

    >>> at = np.array([0, 40, 90, 130, 220])
    >>> farthest_in_range(at, at, 100).tolist()
    [2, 3, 3, 4, 4]
    """
    return np.searchsorted(np.maximum.accumulate(arrive), leave + longest_leg, "right") - 1


def _starts_on_circles(farthest: Ints, first: Ints, size: Ints) -> tuple[Ints, Ints]:
    """Returns the route and the stop of each start worth trying. Every way round stops within a range of its first."""
    last = np.minimum(np.maximum(farthest[first], first + 1), first + size)
    route, start = np.repeat(np.arange(len(size)), last - first), spans(first + 1, last + 1)
    return route, np.where(start == (first + size)[route], first[route], start)


def least_from_here_on(cost: Floats, offsets: Ints) -> Floats:
    """Returns, for each item, the least cost among it and the later items of its row.

    >>> least_from_here_on(np.array([3, 1, 2, 5, 4]), np.array([0, 3, 5])).tolist()
    [1, 1, 2, 4, 4]
    """
    apart = owners(offsets) * (cost.max() + 1)
    return np.asarray(np.minimum.accumulate((cost + apart)[::-1])[::-1] - apart)


def shortest_chains(farthest: Ints, detour: Floats, start: Ints, goal: Ints) -> tuple[Ints, Floats]:
    """Returns the fewest legs from each `start` to its `goal`, and the least detour with so few.

    This is a breadth-first search for all chains at once, whose k-th layer is the run of stops that take k legs to
    reach. For the stops above, with detours of 1, 5 and 2 km at the three in the middle, the best chain is 0, 1, 3, 4:

    >>> legs, detour = shortest_chains(*map(np.array, ([2, 3, 3, 4, 4], [0.0, 1, 5, 2, 0], [0], [4])))
    >>> legs.tolist(), detour.tolist()
    ([3], [3.0])
    """
    count, extra = np.zeros(len(start), dtype=np.int64), np.zeros(len(start))
    nearest = np.searchsorted(np.maximum.accumulate(farthest), np.arange(len(farthest)))
    chain, low, high, cost = np.arange(len(start)), start, start + 1, np.zeros(len(start))
    while len(chain):
        offsets = offsets_of(high - low)
        reached = np.clip(farthest[high - 1], high, goal[chain]) + 1
        layer, layer_chain = spans(high, reached), np.repeat(np.arange(len(chain)), reached - high)
        earliest_before = np.clip(nearest[layer], low[layer_chain], high[layer_chain] - 1) - low[layer_chain]
        cost = least_from_here_on(cost, offsets)[offsets[layer_chain] + earliest_before] + detour[layer]
        count[chain] += 1
        extra[chain] = cost[offsets_of(reached - high)[1:] - 1]
        going = reached <= goal[chain]
        chain, low, high, cost = chain[going], high[going], reached[going], cost[going[layer_chain]]
    return count, np.maximum(extra, 0).round(9)
