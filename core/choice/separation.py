"""Windows for route choice: sets of sites of which a trip needs one. They are necessary, but not sufficient, so more
are generated as plans pass them and fail the replay (logic-based Benders decomposition: Hooker and Ottosson 2003).

To begin with, a trip's usable sites are put in order of their distance from its origin, and again from its
destination. No leg advances either by more than the range, so ordinary windows hold. Later, for a set B of stations
with which a trip fails, every chain that works has a first stop outside B. So the trip needs one of

    { j not in B : cost to j by way of B + cost from j by way of any sites <= allowance }

and likewise from the other end.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..base.ragged import Flags, Floats, Ints, flags_at, owners, reduce_rows, run_starts, take_rows
from ..coverage.windows import Windows, joined, windows_of
from ..trips.routes import Routes
from ..trips.rule import RangeRule
from .model import RouteChoice
from .moves import ChoiceMoves

VIOLATED = 0.02  # of a trip, by which a new window must lower its fractional coverage


@dataclass(frozen=True)
class Deviations:
    """The trips that some more sites would cover, with their `weight`; `secured` is that of those covered already."""

    choice: RouteChoice
    weight: Floats
    secured: float
    rule: RangeRule
    built: Flags

    @classmethod
    def of(cls, choice: RouteChoice, weight: Floats, rule: RangeRule, built: Flags) -> Deviations:
        coverable, choice = choice.covers_with_all(), choice.given(built)
        covered = choice.done.all(axis=0)
        trips = np.flatnonzero((weight > 0) & coverable & ~covered)
        return cls(choice.take(trips), weight[trips], float(weight @ covered), rule, built)

    def moves(self, sites: Ints) -> ChoiceMoves:
        return ChoiceMoves(self.choice.among(sites), self.weight, self.secured)

    @cached_property
    def pool(self) -> Pool:
        return Pool(self)


class Pool:
    """All windows known so far. Each part has a row for some trips, whose numbers stand in for its weights."""

    def __init__(self, model: Deviations) -> None:
        self._model, choice = model, model.choice
        self._offsets, self._site = choice.ellipses()
        self.usable = flags_at(self._site, len(model.built)) & ~model.built
        self._parts = [
            self._in_order(way, *side)
            for way in range(len(choice.origin))
            for side in (
                (choice.along, choice.last, choice.origin, choice.destination),
                (choice.left, choice.first, choice.destination, choice.origin),
            )
        ]
        self._parts += self._frontiers(model.built & False, np.arange(len(model.weight)))
        self._all: Windows | None = None

    def _in_order(self, way: int, distance: Floats, closing: Floats, start: Ints, finish: Ints) -> Windows:
        model, site, trip = self._model, self._site, owners(self._offsets)
        at, finishes = distance[site, start[way, trip]], np.isfinite(closing[site, finish[way, trip]])
        nearest = reduce_rows(np.minimum, np.where(finishes, at, np.inf), self._offsets, np.inf)
        wanted = ~model.choice.done[way] & np.isfinite(nearest)
        kept = np.flatnonzero(wanted[trip] & np.isfinite(at))
        kept = kept[np.argsort(at[kept] + trip[kept] * (at[kept].max(initial=0) + 1))]
        offsets, length = (
            np.searchsorted(trip[kept], np.arange(len(wanted) + 1)),
            np.where(wanted, nearest, 0) + model.rule.end_reach,
        )
        routes = Routes(offsets, site[kept], at[kept], length * (1 - 1e-12), len(model.built))
        return windows_of(routes, (1.0 + np.arange(len(wanted))) * wanted, model.rule, model.built)

    def _frontiers(
        self, is_open: Flags, trips: Ints, x: Floats | None = None, share: Floats | None = None
    ) -> list[Windows]:
        """Two windows for each failing direction of these trips; with `x`, those that hold less than its `share`."""
        choice, stations, parts = self._model.choice, np.flatnonzero(is_open), []
        (forward, backward), closed = choice.frontiers(stations), self.usable & ~is_open
        for way, drivable in enumerate(choice.drivable(stations, trips)):
            failing = trips[~drivable]
            offsets, entries = take_rows(self._offsets, failing)
            site, trip = self._site[entries], np.repeat(failing, np.diff(offsets))
            to, on = (site * forward.shape[1] + ends[way].take(trip) for ends in (choice.origin, choice.destination))
            allowance = np.where(closed.take(site), choice.allowance[way].take(trip), -1)
            for before, after in ((forward, choice.quickest), (choice.soonest, backward)):
                inside = before.take(to) + after.take(on) <= allowance
                if x is not None and share is not None:
                    held = reduce_rows(np.add, x.take(site) * inside, offsets, 0)
                    inside &= np.repeat(held < share[failing] - VIOLATED, np.diff(offsets))
                    share[failing] = np.minimum(share[failing], held + 0.9 * VIOLATED)
                starts = np.flatnonzero(run_starts(trip[inside]))
                rows = np.append(starts, inside.sum())
                first, last, sites = rows[:-1].astype(np.int32), rows[1:].astype(np.int32), np.arange(len(closed))
                parts.append(
                    Windows(1.0 + trip[inside][starts], rows, site[inside], np.arange(len(rows)), first, last, sites)
                )
        return parts

    def missed_by(self, is_open: Flags) -> Windows:
        """Windows that this plan leaves empty, some for each trip that it fails to cover."""
        return joined(self._frontiers(is_open, np.arange(len(self._model.weight))))

    def separate(self, x: Floats, plans: list[Flags]) -> float:
        """Add windows that x violates, found from the failures of these plans. Yields the weight that x loses."""
        windows = self.windows()
        before = np.minimum(windows.least(windows.sums(x)), 1)
        share = before.copy()
        for is_open in plans:
            self._parts += self._frontiers(is_open, np.flatnonzero(share > VIOLATED), x, share)
        self._all = None if (share < before).any() else self._all
        return float(self._model.weight @ (before - share))

    def windows(self) -> Windows:
        """A row for each trip."""
        if self._all is None:
            rows = joined(self._parts)
            rows = rows.take(np.argsort(rows.weight, kind="stable"))
            self._parts, heads = [rows], np.append(np.flatnonzero(run_starts(rows.weight)), len(rows.weight))
            model, offsets, window_offsets = self._model, rows.offsets[heads], rows.window_offsets[heads]
            self._all = replace(
                rows,
                weight=model.weight,
                offsets=offsets,
                window_offsets=window_offsets,
                secured=model.secured,
                deviations=model,
            )
        return self._all
