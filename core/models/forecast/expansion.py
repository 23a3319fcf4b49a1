"""The search for further stations. `capture` proposes plans and bounds them all; the forecast itself judges each."""

from __future__ import annotations

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...base.progress import Progress
from ...base.ragged import Flags, Floats, Ints, flags_at
from ...solving.conditions import Conditions
from ...solving.fractional import FractionalPlans
from ...solving.program import Limits
from ...windows.swaps import Swaps
from .capture import Capture, Cut, plans_above
from .markets import NO_MARKETS
from .model import ChargingDemand, Forecaster, StationSupply
from .prospects import Competition, Prospects
from .trips import VehicleTrips

MOST_ENUMERATED = 30_000  # plans
WORTH_COVERING = 0.005  # of the bound: the energy of trips not yet covered for which the coverage model is asked too
# The size of a forecast is the number of times that a trip or a place meets a site.
FIXED_SIZE = 10_000  # what any forecast costs, in that measure
SMALL = 600_000  # the size up to which swaps are judged by the forecast itself
SIZE_PER_SECOND = 20_000_000  # of TIME_LIMIT, for forecasting every plan that could be better
SIZE_OF_ALL_SWAPS = 60_000_000  # up to which the alternatives of a plan are forecast one by one
SAMPLE = 400_000  # visits of the trips whose markets can change, by which plans are sought
VISITS_FOR_GAINS = 60_000_000  # those visits times the new stations, up to which the gain of each is forecast
FOR_PLANS, FOR_ALL_TRIPS = 0.4, 0.8  # shares of the time that the relaxation leaves, in a small and a large study
SWAPPED = 80  # sites

Covering = Callable[[Limits], tuple[list[Ints], float]]
"""Plans that make many more trips possible, and a bound on the kWh of those trips."""


class ExpansionSearch:
    """The search for the best sites to add to those `built`.

    `full` offers a station at every site, and `is_operators` flags those whose energy counts. The time limit runs
    from when the work was `started`, on the monotonic clock.
    """

    def __init__(
        self,
        catchment: ChargingDemand,
        forecaster: Forecaster,
        built: StationSupply,
        full: StationSupply,
        is_operators: Flags,
        limits: Limits,
        started: float,
        progress: Progress,
    ) -> None:
        self._catchment, self._forecaster, self._built, self._full, self._is_operators = (
            catchment,
            forecaster,
            built,
            full,
            is_operators,
        )
        self._limits, self._progress, self._end = limits, progress, started + limits.seconds
        self.before = self._kwh(np.zeros(0, dtype=np.int64), catchment)
        self._visits = sum(len(kind.routes.site) for kind in catchment.journeys)
        self._size, self._is_large = FIXED_SIZE + len(catchment.places.site) + self._visits, self._visits > 2 * SAMPLE
        self._known: dict[bytes, float] = {}

    def _running(self) -> bool:
        self._progress.advance(1 - (self._end - time.monotonic()) / self._limits.seconds)
        return time.monotonic() < self._end

    def offer(self, sites: Ints) -> StationSupply:
        return replace(
            self._full, poles=self._full.poles * (self._built.is_open | flags_at(sites, len(self._is_operators)))
        )

    def _kwh(self, sites: Ints, catchment: ChargingDemand) -> Floats:
        offer = self.offer(sites)
        return self._forecaster.use(catchment.markets(offer.is_open, self._progress), offer).kwh

    def gain(self, sites: Ints) -> float:
        if (key := np.sort(sites).astype(np.int64).tobytes()) not in self._known:
            self._known[key] = float(self._is_operators @ (self._kwh(sites, self._catchment) - self.before))
        return self._known[key]

    def gains(self, sites: Ints, total: float) -> tuple[Floats, bool]:
        """Returns the energy that each site adds to those before it, which comes to the `total`, and whether that is
        estimated because the trips are too many to forecast for each."""
        is_estimate = len(sites) * self._visits > VISITS_FOR_GAINS and self._is_large
        kept = self._built.is_open | flags_at(sites, len(self._is_operators))
        journeys = [
            replace(kind, routes=kind.routes.at(kept))
            for kind in (self._sample if is_estimate else self._catchment).journeys
        ]
        trips = ChargingDemand(journeys, NO_MARKETS, NO_MARKETS)
        gains = Capture(self._fixed, Conditions(np.ones(len(kept)), np.inf), self._running).gains_in_turn(sites)
        gains += [self._difference(sites[:count], sites[: count + 1], trips) for count in range(len(sites))]
        return gains * (total / gains.sum() if gains.sum() else 0.0), is_estimate

    def gain_after_change(self, sites: Ints) -> float:
        """Returns the gain of a plan from that of the most similar plan known, which is quick after a small change."""
        plans = [np.frombuffer(key, dtype=np.int64) for key in self._known]
        if plans and (key := np.sort(sites).astype(np.int64).tobytes()) not in self._known:
            known = min(plans, key=lambda plan: len(np.setxor1d(plan, sites)))
            self._known[key] = self.gain(known) + self._difference(known, sites, self._catchment)
        return self.gain(sites)

    def _difference(self, before: Ints, after: Ints, catchment: ChargingDemand) -> float:
        """Returns what one plan adds to another. Only the trips that pass a site in which they differ can change."""
        changed = flags_at(np.setxor1d(before, after), len(self._is_operators))
        passing = [
            kind.take(
                np.unique(
                    np.searchsorted(kind.routes.offsets, np.flatnonzero(changed.take(kind.routes.site)), "right") - 1
                )
            )
            for kind in catchment.journeys
        ]
        near = replace(catchment, journeys=passing)
        return float(self._is_operators @ (self._kwh(after, near) - self._kwh(before, near)))

    @cached_property
    def _competition(self) -> Competition:
        attraction = self._forecaster.preferences.attraction(self._full)
        return Competition(self._built.is_open, attraction, self._is_operators * self._forecaster.ratio)

    @property
    def _scales(self) -> Floats:
        return self._forecaster.growth * self._forecaster.preferences.scales

    @cached_property
    def _prospects(self) -> Prospects:
        """Returns the prospects by which plans are sought. They are those of the sample, and bound only a small
        study."""
        parts = (part for kind in self._sample.journeys for part in kind.parts(self._progress))
        return Prospects.joined([self._fixed, *(self._competition.on_trips(part, self._scales[0]) for part in parts)])

    @cached_property
    def _fixed(self) -> Prospects:
        return self._competition.in_fixed_markets(self._catchment, self._scales)

    @cached_property
    def _sample(self) -> ChargingDemand:
        """Returns the demand, with only a sample of the trips whose markets can change if those are very many."""
        dice, journeys = np.random.default_rng(self._limits.seed), self._catchment.journeys
        sample = [kind.sampled(SAMPLE / len(journeys), dice) for kind in journeys] if self._is_large else journeys
        return replace(self._catchment, journeys=sample)

    def _cut_of_all_trips(self, capture: Capture, conditions: Conditions) -> Cut:
        """Returns a cut for the whole demand, at the fractional plans that were found for the sample.

        The trips are taken a few at a time. Those for which no time is left count with all their energy.
        """
        scale, most_worth = self._scales[0], self._competition.most_worth

        def cut_of(prospects: Prospects) -> Cut:
            return Capture(prospects, conditions, lambda: True).cut_at(capture.points, capture.listed)

        def of_trips(trips: VehicleTrips) -> Cut:
            if time.monotonic() > self._end or self._progress.cancelled():
                return Cut(scale * most_worth * trips.energy, np.zeros(len(conditions.cost)))
            return cut_of(self._competition.on_trips(trips, scale))

        cut = cut_of(self._fixed)
        with ThreadPoolExecutor(2) as pool:  # NumPy releases the interpreter lock
            for part in pool.map(
                of_trips, [part for kind in self._catchment.journeys for part in kind.parts(self._progress)]
            ):
                self._running()
                cut = Cut(cut.constant + part.constant, cut.values + part.values)
        _, constant, values = FractionalPlans(conditions).best(cut.values)
        return min(cut, Cut(cut.constant + constant, values), key=lambda option: option.bound(conditions))

    def is_exact_for(self, stations: int, cost: Floats) -> bool:
        """Returns whether the study is so small that `swaps` forecasts every swap of so many stations."""
        return bool(stations * np.isfinite(cost).sum() * self._size <= SIZE_OF_ALL_SWAPS)

    def swaps(self, plan: Ints, stations: Ints, cost: Floats) -> Swaps:
        """Yields what is lost if each of these stations closes, and if it moves to each site of finite cost.

        In a large study the figures come from the capture model, which does not see trips become possible or fail.
        """
        if not self.is_exact_for(len(stations), cost):
            alone, moved = Capture(self._prospects, Conditions(cost, np.inf), lambda: True).swaps(
                plan, stations, self._progress
            )
            yield from zip(stations.tolist(), alone.tolist(), moved)
            return
        value, free = self.gain(plan), np.setdiff1d(np.flatnonzero(np.isfinite(cost)), plan)
        for station in stations.tolist():
            others, losses = plan[plan != station], np.full(len(cost), np.inf)
            losses[free] = [value - self.gain(np.append(others, site)) for site in free]
            yield station, value - self.gain(others), losses

    def best(self, conditions: Conditions, covering: Covering) -> tuple[Ints, float]:
        """Returns the sites in the order of building, and a bound on the gain of any plan."""
        is_open, competition, scales = self._built.is_open, self._competition, self._scales
        pause = self._end - (self._end - time.monotonic()) * (FOR_ALL_TRIPS if self._is_large else FOR_PLANS)
        capture = Capture(self._prospects, conditions, self._running)
        cut, x = capture.relax(pause)
        greedy = capture.greedy()
        worth = competition.most_worth * scales[0]
        waiting = worth * sum(kind.still_to_cover(is_open) for kind in self._catchment.journeys)
        starts: list[Ints] = []
        if waiting > WORTH_COVERING * cut.bound(conditions):
            seconds = max((self._end - time.monotonic()) / (6 if self._is_large else 2), 0.01)
            starts, most = covering(replace(self._limits, seconds=seconds, gap=max(self._limits.gap, 1.0)))
            waiting = min(waiting, worth * most)
        plans = [*capture.plans(cut, x, greedy, starts), *(start for start in starts if _allows(conditions, start))]
        if self._is_large:
            plan = max(plans, key=lambda sites: float(self._is_operators @ self._kwh(sites, self._sample)))
            cut = self._cut_of_all_trips(capture, conditions)
        else:
            plan = max(plans, key=self.gain)
        cut = replace(cut, constant=cut.constant + waiting)
        bound = min(cut.bound(conditions), self._all_demand())
        if not self._is_large and not self._closes(plan, bound):
            plan, proven = self._enumerated(plan, cut, conditions)
            bound = min(bound, proven)
        if (
            self._size < SMALL
            and not self._closes(plan, bound)
            and any(len(kind.routes) for kind in self._catchment.journeys)
        ):
            plan = self._swapped(plan, cut, conditions)
        return capture.in_order(self._pruned(plan, conditions)), bound

    def _all_demand(self) -> float:
        """Returns what the operator would gain if it won every kWh that it does not have."""
        catchment, scales = self._catchment, self._scales
        trips = catchment.steady_trips.energy.sum() + sum(kind.energy for kind in catchment.journeys)
        energy = scales @ [trips, catchment.places.energy.sum(), catchment.rest.energy.sum()]
        return float(self._competition.most_worth * energy - self._is_operators @ self.before)

    def _closes(self, plan: Ints, bound: float) -> bool:
        return bound <= self.gain(plan) * (1 + self._limits.gap / 100)

    def _enumerated(self, plan: Ints, cut: Cut, conditions: Conditions) -> tuple[Ints, float]:
        """Forecast every plan that could be better, if they are few enough."""
        most = int(min(MOST_ENUMERATED, self._limits.seconds * SIZE_PER_SECOND / self._size))
        if (rivals := plans_above(cut, conditions, self.gain(plan), most)) is None:
            return plan, cut.bound(conditions)
        rivals = [(rating, rival) for rating, rival in rivals if _allows(conditions, rival)]
        for rating, rival in sorted(rivals, key=lambda rated: -rated[0]):
            if self._closes(plan, rating) or not self._running():
                return plan, max(rating, self.gain(plan))
            plan = max(plan, rival, key=self.gain)
        return plan, self.gain(plan)

    def _swapped(self, plan: Ints, cut: Cut, conditions: Conditions) -> Ints:
        """Returns the plan after vertex substitution by the forecast itself, which also sees trips become possible."""
        cost = conditions.cost
        sites = np.argsort(np.where(np.isfinite(cost), -cut.values / cost, np.inf), kind="stable")[
            : min(int(np.isfinite(cost).sum()), SWAPPED)
        ]
        while True:
            before = plan
            for site in (site for site in sites if site not in plan and self._running()):
                options = [np.append(np.delete(plan, slice(at, at + 1)), site) for at in range(len(plan) + 1)]
                plan = max([plan, *(option for option in options if _allows(conditions, option))], key=self.gain)
            if plan is before:
                return plan

    def _pruned(self, plan: Ints, conditions: Conditions) -> Ints:
        """Returns the plan without the stations that add nothing and that no floor needs.

        Where forecasts are large, the search has seen to that.
        """
        for site in plan if self._size < SMALL else ():
            fewer = plan[plan != site]
            if _allows(conditions, fewer) and self.gain(fewer) >= self.gain(plan) - 1e-12 * self.before.sum():
                plan = fewer
        return plan


def _allows(conditions: Conditions, plan: Ints) -> bool:
    return conditions.allows(flags_at(plan, len(conditions.cost)))
