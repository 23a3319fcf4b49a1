"""The quickest itineraries under drivers' hours and a range, by labelling (Desrochers and Soumis 1988).

A label at a stop says how long the truck has stood still or driven out of its way, and how long it has driven since its
last rest. One that is no better in either than another is dropped. The rules read the same in both directions, so
the same sweep from the destination says what is still to come, and the two meet at any stop.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...base.ragged import Flags, Floats, Ints, least_of_each, offsets_of, owners, reduce_rows, spans, take_rows
from .hours import ROUNDING, Hours

PER_CHARGE = 1e-7  # hours, which make the itinerary with fewer charges the quicker of two equal ones
TOLERANCE = 1e-5  # hours; more than all those together


@dataclass(frozen=True)
class Timeline:
    """One-way trips as rows of nodes by `offsets`: the origin, the stops in their order, and the destination.

    (nodes, 2): `km` and `hours` have a mark on arriving and one on leaving, so that a leg is the first mark of its end
    less the second of its start. A stop takes `extra` hours of detour.
    """

    offsets: Ints
    km: Floats
    hours: Floats
    extra: Floats

    @cached_property
    def trip(self) -> Ints:
        return owners(self.offsets)

    @cached_property
    def is_stop(self) -> Flags:
        is_stop = np.ones(len(self.extra), dtype=bool)
        is_stop[self.offsets[:-1]] = is_stop[self.offsets[1:] - 1] = False
        return is_stop

    @property
    def destinations(self) -> Ints:
        return self.offsets[1:] - 1

    def only(self, offsets: Ints, nodes: Ints) -> Timeline:
        return Timeline(offsets, self.km[nodes], self.hours[nodes], self.extra[nodes])

    def backwards(self) -> Timeline:
        """Returns all trips the other way round, the last one first."""
        return Timeline(
            len(self.extra) - self.offsets[::-1], -self.km[::-1, ::-1], -self.hours[::-1, ::-1], self.extra[::-1]
        )


@dataclass(frozen=True)
class Labels:
    """Ways to be at a `node`, having lost so many `idle` hours and driven so long `since_rest`."""

    node: Ints
    idle: Floats
    since_rest: Floats

    def take(self, rows: Ints | Flags) -> Labels:
        return Labels(self.node[rows], self.idle[rows], self.since_rest[rows])

    @staticmethod
    def joined(parts: list[Labels]) -> Labels:
        return Labels(*map(np.concatenate, zip(*(vars(part).values() for part in parts))))

    def undominated(self) -> Labels:
        """Returns the labels that no other at their node beats, in the order of the nodes."""
        ordered = self.take(np.lexsort((self.since_rest, self.idle.round(9), self.node)))
        key = ordered.since_rest - 16.0 * np.cumsum(np.diff(ordered.node, prepend=-1) > 0)
        return ordered.take(key < np.append(np.inf, np.minimum.accumulate(key)[:-1])[: len(key)] - 1e-8)

    def least(self, size: int) -> Floats:
        """Returns the least idle time at each of so many nodes. The labels must be in the order of the nodes."""
        return reduce_rows(np.minimum, self.idle, offsets_of(np.bincount(self.node, minlength=size)), np.inf)


Filter = Callable[[Ints, Labels], Flags]
"""Given labels and the nodes that they come from, it says which to keep."""


@dataclass(frozen=True)
class Scheduler:
    """The itineraries of a `timeline`, under a `law` and with legs of at most `longest_leg`."""

    timeline: Timeline
    law: Hours
    longest_leg: float

    def _driven(self, leaving: Labels, to: Ints) -> tuple[Ints, Labels]:
        """Returns the labels on arrival after a leg from each label to a node, and the label that each comes from."""
        line = self.timeline
        rows = np.flatnonzero(line.km[to, 0] - line.km[leaving.node, 1] <= self.longest_leg)
        leg = np.maximum(line.hours[to[rows], 0] - line.hours[leaving.node[rows], 1], 0)
        way, idle, since_rest = self.law.ways(leaving.since_rest[rows], leg)
        return rows[way], Labels(to[rows[way]], leaving.idle[rows[way]] + idle, since_rest)

    def _halted(self, arrived: Labels) -> Labels:
        """Returns the labels on leaving the stops, after a break or a rest."""
        at = arrived.take(self.timeline.is_stop[arrived.node])
        idle = at.idle + self.timeline.extra[at.node] + PER_CHARGE
        rested = Labels(at.node, idle + self.law.rest, 0 * idle)
        return Labels.joined([replace(at, idle=idle + self.law.pause), rested]).undominated()

    def _origins(self) -> Labels:
        return Labels(self.timeline.offsets[:-1], *np.zeros((2, len(self.timeline.offsets) - 1)))

    def arrivals(self, is_open: Flags | None = None, keep: Filter | None = None) -> Labels:
        """Returns the labels on arrival at every node, where a truck can charge only at those that are open.

        All trips go in step, from one open node to the next. Each is also driven on to the closed nodes after it.
        """
        line, active, found = self.timeline, self._origins(), [self._origins()]
        opened = np.flatnonzero(~line.is_stop | (True if is_open is None else is_open))
        nearest_ahead = np.minimum.accumulate((line.km[:, 0] + self._apart)[::-1])[::-1] - self._apart
        place = np.searchsorted(opened, line.offsets[:-1])  # of each trip, among the open nodes
        while len(active.node):
            trip = line.trip[active.node]
            first, last = opened[place[trip]] + 1, opened[place[trip] + 1] + 1
            leaving = active.take(np.repeat(np.arange(len(trip)), last - first))
            source, arrived = self._driven(leaving, spans(first, last))
            found.append((arrived.take(keep(leaving.node[source], arrived)) if keep else arrived).undominated())
            goes_on = line.is_stop[last - 1]
            goes_on[goes_on] = (
                nearest_ahead[last[goes_on]] - line.km[active.node[goes_on], 1] <= self.longest_leg + 1e-6
            )
            stops = found[-1] if is_open is None else found[-1].take(is_open[found[-1].node])
            active, place = Labels.joined([active.take(goes_on), self._halted(stops)]), place + 1
        labels = Labels.joined(found)
        return labels.take(np.argsort(labels.node, kind="stable"))

    @cached_property
    def _apart(self) -> Floats:
        """Returns a shift for each node that lays all trips on one axis."""
        return self.timeline.trip * (float(np.ptp(self.timeline.km)) + 1 if len(self.timeline.extra) else 0.0)

    def to_come(self, is_open: Flags | None = None, allowed: Floats | None = None) -> Labels:
        """Returns the labels of the rest of the trip from every node, which lose at most what is `allowed` per trip."""
        line, last = self.timeline, len(self.timeline.extra) - 1

        def keep(source: Ints, labels: Labels) -> Flags:
            return np.asarray(labels.idle <= np.asarray(allowed)[line.trip[last - labels.node]] + TOLERANCE)

        backwards = replace(self, timeline=line.backwards())
        labels = backwards.arrivals(None if is_open is None else is_open[::-1], None if allowed is None else keep)
        return Labels(last - labels.node[::-1], labels.idle[::-1], labels.since_rest[::-1])

    def completion(self, to_come: Labels) -> Callable[[Labels], tuple[Floats, Flags]]:
        """Returns the function that gives, for labels on arrival, the least idle time of the whole trip with a stop
        there, and whether that stop is then a rest."""
        line, law = self.timeline, self.law
        at_node, least = (
            offsets_of(np.bincount(to_come.node, minlength=len(line.extra))),
            to_come.least(len(line.extra)),
        )

        def completed(arrived: Labels) -> tuple[Floats, Flags]:
            offsets, rows = take_rows(at_node, arrived.node)
            fits = to_come.since_rest[rows] + np.repeat(arrived.since_rest, np.diff(offsets)) <= law.shift + ROUNDING
            after_break = law.pause + reduce_rows(
                np.minimum, np.where(fits, to_come.idle[rows], np.inf), offsets, np.inf
            )
            after_rest = law.rest + least[arrived.node]
            onward = np.minimum(after_break, after_rest) + line.extra[arrived.node] + PER_CHARGE
            return arrived.idle + np.where(line.is_stop[arrived.node], onward, 0), after_rest < after_break - 1e-9

        return completed

    def least_idle(self) -> Floats:
        """Returns the least idle time of each trip with every stop open; infinity if it cannot be driven."""
        return self.arrivals().least(len(self.timeline.extra))[self.timeline.destinations]

    def itineraries(self) -> tuple[Ints, Flags, Floats]:
        """Returns the stops of each trip's quickest itinerary, whether each is a rest, and the leg before it.

        Of equal itineraries it takes the fewest charges, and then stops and rests as late as it can.
        """
        line, completed, here = self.timeline, self.completion(self.to_come()), self._origins()
        found = [(here.node[:0], np.zeros(0, dtype=bool), np.zeros(0))]
        while len(here.node):
            first, last = here.node + 1, line.offsets[line.trip[here.node] + 1]
            leaving = here.take(np.repeat(np.arange(len(first)), last - first))
            source, arrived = self._driven(leaving, spans(first, last))
            (total, is_rest), trip = completed(arrived), line.trip[arrived.node]
            least = np.full(len(line.offsets), np.inf)
            np.minimum.at(least, trip, total)
            best = np.flatnonzero(np.isfinite(total) & (total <= least[trip] + PER_CHARGE / 2))
            lateness = 100.0 * arrived.node[best] - 20 * is_rest[best] - arrived.since_rest[best]
            chosen = best[least_of_each(-lateness, trip[best])]
            chosen = chosen[line.is_stop[arrived.node[chosen]]]
            stop, rests = arrived.take(chosen), is_rest[chosen]
            found.append((stop.node, rests, line.km[stop.node, 0] - line.km[leaving.node[source[chosen]], 1]))
            idle = stop.idle + line.extra[stop.node] + PER_CHARGE + np.where(rests, self.law.rest, self.law.pause)
            here = Labels(stop.node, idle, stop.since_rest * ~rests)
        node, is_rest, leg = map(np.concatenate, zip(*found))
        return node, is_rest, leg
