"""The legs that are too long: why a trip is not covered, and where."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.ragged import Floats, Ints
from .routes import Routes
from .rule import RangeRule


@dataclass(frozen=True)
class Shortfalls:
    """The legs that are too long.

    Leg i of `route[i]` is `length[i]` long as driven, which is `excess[i]` too long. It runs from the site `tail[i]` to
    the site `head[i]`, or -1 for an end of the trip, and over the distances `span[i]` of the route, on a circle perhaps
    into a second lap. A circle's destination, if it charges, is the site past the last.
    """

    route: Ints
    tail: Ints
    head: Ints
    span: Floats
    length: Floats
    excess: Floats


def shortfalls(stops: Routes, rule: RangeRule) -> Shortfalls:
    """Returns the legs that are too long, in the order of the routes and along each."""
    rule, stops = rule.unrolled(stops)
    stops = rule.helpful(stops)
    (before, after), stopping = rule.legs(stops), np.diff(stops.offsets) > 0
    first = stops.offsets[:-1][stopping]
    # A leg follows each stop, and one follows each origin.
    route = np.insert(stops.route_of_visit, stops.offsets[:-1], np.arange(len(stops)))
    opening = rule.without_stops(stops).copy()
    opening[stopping] = before[first] if stops.lap is None else 0.0
    length, tail = np.insert(after, stops.offsets[:-1], opening), np.insert(stops.site, stops.offsets[:-1], -1)
    final_site, final = np.full(len(stops), -1), (stops.length if stops.lap is None else stops.lap).copy()
    if stops.lap is not None:
        final_site[stopping], final[stopping] = stops.site[first], final[stopping] + stops.distance[first]
    head = np.insert(stops.site, stops.offsets[1:], final_site)
    start, end = np.insert(stops.distance, stops.offsets[:-1], 0.0), np.insert(stops.distance, stops.offsets[1:], final)
    too_long = np.flatnonzero((length > rule.longest_leg) | (~stopping & ~rule.is_short(stops))[route])
    span = np.column_stack([start[too_long], end[too_long]])
    tail, excess = tail[too_long], np.maximum(length[too_long] - rule.range, 0)
    driven = length[too_long] + rule.head_start * ((tail < 0) | (tail == stops.site_count))
    return Shortfalls(route[too_long], tail, head[too_long], span, driven, excess)
