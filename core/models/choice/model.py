"""The deviation-flow refuelling model (Kim and Kuby 2012).

A trip is covered if, in each of its directions, a chain of legs through open sites costs at most its allowance. A leg
is the best route between its ends and is no longer than the range; the first and last of a round trip, than half.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...base.libraries import csgraph, sparse_rows
from ...base.ragged import BLOCK, Flags, Floats, Ints, offsets_of

FEW = 64  # sites among which dense arithmetic is quicker than a graph search


@dataclass(frozen=True)
class RouteChoice:
    """The deviation-flow model of one study.

    Costs are those that routes minimise, and are infinite for a leg that is out of range.

    `leg` is (sites, sites). `first` and `last` are (sites, terminals): the leg from a terminal to a site, and from a
    site to a terminal; `soonest` and `quickest` are the same for whole chains with every site open, and `along` and
    `left` are their least lengths. `origin`, `destination` and `allowance` are (directions, trips). A direction that
    is `done` needs no further site. In a `symmetric` model every leg is the same both ways.
    """

    leg: Floats
    first: Floats
    last: Floats
    soonest: Floats
    quickest: Floats
    along: Floats
    left: Floats
    origin: Ints
    destination: Ints
    allowance: Floats
    done: Flags
    symmetric: bool

    def among(self, sites: Ints) -> RouteChoice:
        tables = {
            name: getattr(self, name)[sites] for name in ("first", "last", "soonest", "quickest", "along", "left")
        }
        return replace(self, leg=self.leg[np.ix_(sites, sites)], **tables)

    def take(self, trips: Ints | slice) -> RouteChoice:
        return replace(
            self, **{name: getattr(self, name)[:, trips] for name in ("origin", "destination", "allowance", "done")}
        )

    def given(self, built: Flags) -> RouteChoice:
        """Returns the model in which legs may pass through the built sites, which then need no further thought."""
        if not built.any():
            return self
        leg = self.leg.copy()
        first = self.first.copy()
        last = self.last.copy()
        done = self.drivable(np.flatnonzero(built))
        for site in np.flatnonzero(built):
            into, out = np.flatnonzero(np.isfinite(leg[:, site])), np.flatnonzero(np.isfinite(leg[site]))
            first[out] = np.minimum(first[out], leg[site, out, None] + first[site])
            last[into] = np.minimum(last[into], leg[into, site, None] + last[site])
            leg[into] = np.minimum(leg[into], leg[into, site, None] + leg[site])
        return replace(self, leg=leg, first=first, last=last, done=done)

    def drivable(self, stations: Ints, trips: Ints | slice = slice(None)) -> Flags:
        """Returns an array (directions, trips) that says which can be driven by way of these stations."""
        reached = chains(self.first[stations], self.leg[np.ix_(stations, stations)])
        return self.take(trips)._finished(reached, self.last[stations])

    def _finished(self, reached: Floats, last: Floats) -> Flags:
        done = self.done.copy()
        for arrival, onward in zip(reached, last):
            done |= arrival.take(self.origin) + onward.take(self.destination) <= self.allowance
        return done

    def covers(self, is_open: Flags) -> Flags:
        return np.asarray(self.drivable(np.flatnonzero(is_open)).all(axis=0))

    def covers_with_all(self) -> Flags:
        return np.asarray(self._finished(self.soonest, self.last).all(axis=0))

    def frontiers(self, stations: Ints) -> tuple[Floats, Floats]:
        """Returns an array (sites, terminals) with the cost of reaching each site by way of these stations, and of
        going on from it.
        """
        forward = _extended(self.first, self.leg, stations)
        return forward, forward if self.symmetric else _extended(self.last, self.leg.T, stations)

    def ellipses(self) -> tuple[Ints, Ints]:
        """Returns the sites that each trip could use with every site open, as offsets and sites."""
        soonest, quickest, counts, sites = self.soonest.T.copy(), self.quickest.T.copy(), [], []
        trips = self.origin.shape[1]
        for start in range(0, max(trips, 1), step := max(BLOCK // max(len(self.leg), 1), 1)):
            part = (slice(None), slice(start, start + step))
            fits = soonest[self.origin[part]] + quickest[self.destination[part]] <= self.allowance[part][:, :, None]
            fits = np.asarray((fits & ~self.done[part][:, :, None]).any(axis=0))
            counts.append(fits.sum(axis=1))
            sites.append(np.nonzero(fits)[1].astype(np.int32))
        return offsets_of(np.concatenate(counts)), np.concatenate(sites)


def _extended(start: Floats, leg: Floats, stations: Ints) -> Floats:
    table = start.copy()
    for station, cost in zip(stations, chains(start[stations], leg[np.ix_(stations, stations)])):
        near = np.flatnonzero(np.isfinite(leg[station]))
        table[near] = np.minimum(table[near], leg[station, near, None] + cost)
    return table


def chains(start: Floats, leg: Floats) -> Floats:
    """Returns an array (sites, terminals) with the least cost of a `start` followed by any number of legs."""
    size, terminals = start.shape
    if size > FEW:
        return csgraph.dijkstra(chain_graph(start, leg), indices=size + np.arange(terminals))[:, :size].T
    leg, reached = leg.copy(), start.copy()
    for via in range(size):  # Floyd and Warshall
        np.minimum(leg, leg[:, via, None] + leg[via], out=leg)
    for via in range(size):
        np.minimum(reached, leg[via, :, None] + start[via], out=reached)
    return reached


def chain_graph(start: Floats, leg: Floats, toll: Any = 1e-300) -> Any:
    """Returns a graph whose nodes are the sites and then the terminals. Arriving at a site costs its `toll`."""
    costs = np.vstack([leg, start.T]) + toll
    tail, head = np.nonzero(np.isfinite(costs))
    return sparse_rows(
        (costs[tail, head], head, offsets_of(np.bincount(tail, minlength=len(costs)))), shape=(len(costs),) * 2
    )
