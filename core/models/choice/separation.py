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

from ...base.progress import Progress
from ...base.ragged import Flags, Floats, Ints, flags_at, owners, reduce_rows, run_starts, take_rows
from ...solving.quotas import NO_QUOTAS, Quotas
from ...trips.routes import Routes
from ...trips.rule import RangeRule
from ...windows.building import windows_of
from ...windows.model import Windows, joined
from ...windows.presolve import restricted
from ...windows.trips import Trips
from .model import RouteChoice
from .moves import ChoiceMoves

MOST_TRIED = 300  # trips for which the cheapest stations are searched
VIOLATED = 0.02  # of a trip, by which a new window must lower its fractional coverage


@dataclass(frozen=True)
class Deviations:
    """The trips of the deviation-flow model, with the windows found for them so far.

    The trips that some more sites would cover, with their `weight`; `secured` is that of those covered already.
    """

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

    @property
    def site_count(self) -> int:
        return len(self.built)

    @cached_property
    def _ellipses(self) -> tuple[Ints, Ints]:
        return self.choice.ellipses()

    @cached_property
    def usable(self) -> Flags:
        return flags_at(self._ellipses[1], len(self.built)) & ~self.built

    @cached_property
    def _parts(self) -> list[Windows]:
        """Returns all windows known so far.

        Each part has a row for some trips, whose numbers stand in for its weights.
        """
        choice = self.choice
        sides = (
            (choice.along, choice.last, choice.origin, choice.destination),
            (choice.left, choice.first, choice.destination, choice.origin),
        )
        ordered = [self._in_order(way, *side) for way in range(len(choice.origin)) for side in sides]
        return ordered + self._frontiers(self.built & False, np.arange(len(self.weight)))

    def _in_order(self, way: int, distance: Floats, closing: Floats, start: Ints, finish: Ints) -> Windows:
        site, trip = self._ellipses[1], owners(self._ellipses[0])
        at, finishes = distance[site, start[way, trip]], np.isfinite(closing[site, finish[way, trip]])
        nearest = reduce_rows(np.minimum, np.where(finishes, at, np.inf), self._ellipses[0], np.inf)
        wanted = ~self.choice.done[way] & np.isfinite(nearest)
        kept = np.flatnonzero(wanted[trip] & np.isfinite(at))
        kept = kept[np.argsort(at[kept] + trip[kept] * (at[kept].max(initial=0) + 1))]
        offsets = np.searchsorted(trip[kept], np.arange(len(wanted) + 1))
        length = np.where(wanted, nearest, 0) + self.rule.end_reach
        routes = Routes(offsets, site[kept], at[kept], length * (1 - 1e-12), len(self.built))
        return windows_of(routes, (1.0 + np.arange(len(wanted))) * wanted, self.rule, self.built)

    def _frontiers(
        self, is_open: Flags, trips: Ints, x: Floats | None = None, share: Floats | None = None
    ) -> list[Windows]:
        """Returns two windows for each failing direction of these trips.

        With `x`, it returns those that hold less than their `share`.
        """
        choice, stations, parts = self.choice, np.flatnonzero(is_open), []
        (forward, backward), closed = choice.frontiers(stations), self.usable & ~is_open
        for way, drivable in enumerate(choice.drivable(stations, trips)):
            failing = trips[~drivable]
            offsets, entries = take_rows(self._ellipses[0], failing)
            site, trip = self._ellipses[1][entries], np.repeat(failing, np.diff(offsets))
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
        return joined(self._frontiers(is_open, np.arange(len(self.weight))))

    def separate(self, x: Floats, plans: list[Flags]) -> float:
        windows = self.windows()
        before = np.minimum(windows.least(windows.sums(x)), 1)
        share = before.copy()
        for is_open in plans:
            self._parts.extend(self._frontiers(is_open, np.flatnonzero(share > VIOLATED), x, share))
        return float(self.weight @ (before - share))

    def windows(self) -> Windows:
        """Returns the windows known so far, with a row for each trip."""
        if len(self._parts) > 1:
            rows = joined(self._parts)
            self._parts[:] = [rows.take(np.argsort(rows.weight, kind="stable"))]
        [rows] = self._parts
        heads = np.append(np.flatnonzero(run_starts(rows.weight)), len(rows.weight))
        offsets, windows = rows.offsets[heads], rows.window_offsets[heads]
        return replace(
            rows, weight=self.weight, offsets=offsets, window_offsets=windows, secured=self.secured, lazy=self
        )


@dataclass(frozen=True)
class ChoiceTrips(Trips):
    choice: RouteChoice

    @property
    def is_large(self) -> bool:
        """Returns False, because a sample of the routes would know nothing of the others."""
        return False

    def _deviations(self) -> Deviations:
        return Deviations.of(self.choice, self.weights[0], self.rules[0], self.existing)

    def windows(self, costs: Floats, quotas: Quotas = NO_QUOTAS) -> Windows:
        model = self._deviations()
        if not quotas:
            return restricted(model.windows(), model.usable)
        return restricted(model.windows(), (model.usable | quotas.sites_of(quotas.low > 0)) & ~quotas.barred)

    def cheapest_cover(self, cost: Floats, progress: Progress) -> float:
        sites = np.flatnonzero(~self.existing)
        moves = self._deviations().moves(sites)
        state = moves.gaps(sites < 0)
        plans = (moves.completion(state, trip, cost[sites]) for trip in np.argsort(moves.shortfall(state))[:MOST_TRIED])
        return float(min((cost[sites[plan]].sum() for plan in plans if plan), default=np.inf))
