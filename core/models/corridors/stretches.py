"""The length that complies, as a coverage problem.

A stretch from one exit to the next complies if one hop of at most the spacing spans it. That is a one-way trip from a
spacing before its end to a spacing past its start. The end of the roads is a station that is always open, and a link on
several corridors drives their trips one after another.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from ...base.messages import percent
from ...base.progress import Progress
from ...base.ragged import Flags, Floats, Ints, flags_at, offsets_of
from ...solving.best_known import Verdict
from ...solving.conditions import Conditions
from ...solving.program import Limits
from ...solving.quotas import NO_QUOTAS, Quotas
from ...trips.routes import Routes
from ...trips.rule import SLACK, RangeRule
from ...windows.building import fleet_windows
from ...windows.moves import WindowMoves
from ...windows.trips import Trips
from ..coverage.asking import search_least, search_most
from ..coverage.budgets import Budgets
from .compliance import Compliance
from .filling import SitesAlong

BEYOND = 1e-6  # of the spacing: more than the slack of the range rule


@dataclass(frozen=True)
class CorridorTrips:
    """The stretches of corridors as the trips of a coverage problem.

    The `trips` have one more site than the study, which is always open. Per trip: the `length` and the `arcs` that it
    stands for. All corridors are `whole` long, and worth `total`. Every plan keeps to the `quotas`.
    """

    trips: Trips
    length: Floats
    whole: float
    total: float
    arcs: list[list[int]]
    quotas: Quotas = NO_QUOTAS

    @classmethod
    def of(
        cls, today: Compliance, offered: Flags, traffic: Floats, progress: Progress, between: bool = False
    ) -> CorridorTrips:
        """Makes the trips of the stretches that fail today. `traffic` is per arc.

        With `between`, a stretch complies only between two stations, as the law has it, and the end of a road is none.
        """
        study, paths, size = today.study, today.study.corridors.paths, len(offered)
        parts: list[tuple[Ints, Floats, float]] = []
        needs: dict[int, list[int]] = defaultdict(list)
        failing_of: dict[int, list[Ints]] = defaultdict(list)
        for stretch in today.stretches:
            if not today.is_between(stretch) if between else today.is_gap(stretch):
                failing_of[stretch.stroke].append(stretch.stroke_arcs)
        for stroke, along in SitesAlong.of(study, failing_of, today.is_open, offered, progress):
            along = replace(along, ends=(-np.inf, np.inf)) if between else along
            arcs = paths.arcs[slice(*paths.offsets[stroke : stroke + 2])]
            length = study.network.graph.length.ravel()[arcs]
            failing = np.isin(arcs, np.concatenate(failing_of[stroke]))
            places, row = np.unique(
                np.searchsorted(along.at, (np.cumsum(length) - length / 2)[failing]), return_inverse=True
            )
            for arc, part in zip(arcs[failing].tolist(), (len(parts) + row).tolist()):
                needs[arc].append(part)
            parts += [_spanning(along, place, study.rule.spacing, size) for place in places]
        arcs_of = defaultdict(list)
        for arc, needed in needs.items():
            arcs_of[tuple(needed)].append(arc)
        rows = [_in_turn([parts[part] for part in needed], size) for needed in arcs_of]
        site, at = (np.concatenate([np.zeros(0), *(row[column] for row in rows)]) for column in (0, 1))
        offsets = offsets_of(np.array([len(row[0]) for row in rows], dtype=np.int64))
        routes = Routes(offsets, site.astype(np.int32), at, np.array([row[2] for row in rows], dtype=float), size + 1)
        counted = study.road_lengths if between else study.arc_lengths
        every, weight = np.unique(paths.arcs), counted * traffic
        length, worth = (
            np.array([values[arcs].sum() for arcs in arcs_of.values()], dtype=float) for values in (counted, weight)
        )
        trips = Trips(
            routes, worth[None], [RangeRule(study.rule.spacing, round_trip=False)], np.append(today.is_open, True), None
        )
        return cls(trips, length, float(counted[every].sum()), float(weight[every].sum()), list(arcs_of.values()))

    def under(self, quotas: Quotas) -> CorridorTrips:
        return replace(self, quotas=quotas.with_free_site())

    def failing(self, new: Flags) -> Flags:
        return ~self.trips.rules[0].covers(self.trips.routes.at(np.append(new, False) | self.trips.existing))

    def most_within(self, cost: Floats, budget: float, limits: Limits, progress: Progress) -> tuple[Flags, Verdict]:
        """Returns the new sites that make the most comply within a budget.

        The objective is all that then complies, by its weight.
        """
        trips, [weight] = self.trips, self.trips.weights
        secured, winnable = self.total - weight.sum(), float(weight @ ~self.failing(np.ones(len(cost), dtype=bool)))
        if winnable <= 0 and not self.quotas:
            return np.zeros(len(cost), dtype=bool), Verdict(secured, secured, limits.gap)
        budgets = Budgets.of(Conditions(np.append(cost, 0), budget, self.quotas))
        [sites], best_known = search_most(trips, budgets, winnable, limits, progress)
        new = flags_at(sites, len(cost))
        gain = best_known.verdict(float(weight @ ~self.failing(new)))
        return new, Verdict(secured + gain.objective, secured + gain.bound, limits.gap)

    def worth(self, new: Flags) -> float:
        """Returns the weight of all that complies with these new sites."""
        return self.total - float(self.trips.weights[0] @ self.failing(new))

    def fewest_for(self, goal: float, limits: Limits, progress: Progress) -> tuple[Flags, Verdict]:
        """Returns the fewest new sites with which a weight of `goal` complies. All sites together must reach it."""
        missing = goal - (self.total - self.trips.weights.sum())
        [sites], best_known = search_least(self.trips, np.array([missing]), None, self.quotas, limits, progress)
        new = flags_at(sites, len(self.trips.existing) - 1)
        return new, best_known.verdict(float(new.sum()))

    def in_order(self, new: Flags, cost: Floats, progress: Progress) -> tuple[Ints, Floats]:
        """Returns the new sites, with what is missed least for its cost built last; and the percentage after each."""
        is_open, order, reached = np.append(new, False), [], []
        planned = replace(self, trips=replace(self.trips, routes=self.trips.routes.at(is_open | self.trips.existing)))
        trips = planned.trips
        moves = WindowMoves(fleet_windows(trips.routes, trips.weights, trips.rules, trips.existing, exact_moves=True))
        while len(left := np.flatnonzero(is_open)):
            progress.check()
            reached.append(100 - percent(self.length[planned.failing(is_open[:-1])].sum(), self.whole))
            order.append(left[(moves.losses(moves.gaps(is_open))[left] / np.maximum(cost[left], 1e-30)).argmin()])
            is_open[order[-1]] = False
        return np.array(order[::-1], dtype=np.int64), np.array(reached[::-1])


def _spanning(along: SitesAlong, place: int, spacing: float, end: int) -> tuple[Ints, Floats, float]:
    """Returns the trip for the stretch that ends at site number `place` of a stroke.

    `end` stands for the end of the roads.
    """
    if along.ends[1] - along.ends[0] <= spacing * (1 + SLACK):
        return along.any_one(spacing)
    site, at = np.concatenate([[end], along.site, [end]]), np.concatenate([along.ends[:1], along.at, along.ends[1:]])
    if at[place + 1] - at[place] > spacing * (1 + SLACK):
        return site[:0], at[:0], 2 * spacing
    start, finish = at[place + 1] - spacing * (1 + BEYOND), at[place] + spacing * (1 + BEYOND)
    near = (at >= start) & (at <= finish)
    return site[near], at[near] - start, finish - start


def _in_turn(parts: list[tuple[Ints, Floats, float]], end: int) -> tuple[Ints, Floats, float]:
    starts = np.cumsum([0, *(length for *_, length in parts)])
    site = np.concatenate([np.append(end, site) for site, _, _ in parts])
    return (
        site[1:],
        np.concatenate([np.append(0, at) + start for (_, at, _), start in zip(parts, starts)])[1:],
        starts[-1],
    )
