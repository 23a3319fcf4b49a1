"""Searching for the stations and sizes that serve most within a budget, by simulated annealing (Kirkpatrick et al.
1983).

A state is a set of stations. It is sized by a linear program in which capacity is fluid, and then rounded.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...base.ragged import Flags, Floats, Ints, flags_at
from ...solving.context import SearchContext
from .column_generation import OpenStations, Service, serve
from .moves import RandomMoves
from .oscillation import Oscillation
from .sizing import PoleLayout, Sizing
from .smoothing import SmoothedDual

HEAT = 0.08  # at the start, a loss of this share of one station's weight is accepted with probability 1/e
COOLING = 0.07
STEPS_PER_STATION = 60
ROUTES_PER_STATION = 4  # with fewer, most are served in part, and the smoothed dual is too rough
POLE_TRIES = 2
LIKED, SCALINGS = 0.04, 7
OUT_OF_REACH = 0.85  # of a goal; sites that serve less need neighbours, not money


class Annealer:
    """The simulated annealing search.

    It holds a current plan within its `budget`, and reports each plan that is its best so far.
    """

    def __init__(
        self,
        context: SearchContext,
        sizing: Sizing,
        budget: float,
        report: Callable[[PoleLayout, float], None],
        tolerance: float = 0.0,
        stream: int = 0,
    ) -> None:
        self.context, self.sizing, self.budget = context, sizing, budget
        self._report, self._tolerance = report, tolerance
        self._dice = context.random(stream)
        self.moves = RandomMoves(sizing, self._dice)
        self.liking: Floats = np.zeros(len(sizing.most))
        self._unchanged = self.current = self.best = serve(sizing, sizing.unchanged, tolerance)

    def restart(self, budget: float, start: PoleLayout) -> None:
        """Go on with another budget, from the stations of `start`, less the smallest if it cannot pay for all."""
        sizing = self.sizing
        self.budget, self.current, self.best = budget, self._unchanged, self._unchanged
        is_open = (start.poles > 0) & (sizing.most > 0)
        new = np.flatnonzero(is_open & (sizing.built == 0))
        new = new[np.lexsort((-self.liking[new], -start.poles[new]))]
        is_open[new[np.cumsum(sizing.costs(PoleLayout(is_open * 1, start.kind))[new]) > self._money]] = False
        start = PoleLayout(start.poles * (sizing.most > 0), start.kind)
        if sizing.cost(start) <= self._money:
            self.move_to(serve(sizing, start, self._tolerance))
        self.move_to(self.fitted(is_open, start))

    @property
    def _money(self) -> float:
        return self.budget * (1 + 1e-9)

    def move_to(self, service: Service | None) -> None:
        if service is not None:
            self.current = service
            if service.value >= self.best.value:
                self.best = service
                self._report(service.needed(self.sizing), service.value)

    def _slopes(self, low: Ints, guess: Ints, kind: Ints) -> Floats:
        """Returns the cost of a unit of capacity, on the way from each site's smallest size to the guess."""
        catalogue, top = self.sizing.catalogue, np.maximum(guess, low + 1)
        return (
            np.maximum(catalogue.pole_cost[kind], 1e-12)
            * (top - low)
            / (catalogue.capacity[top] - catalogue.capacity[low])
        )

    def fitted(
        self, is_open: Flags, like: PoleLayout, at_least: float = -np.inf, stations: OpenStations | None = None
    ) -> Service | None:
        """Sizes these stations, of the kinds in `like`, and returns their service.

        Returns None if they cannot serve `at_least`.
        """
        sizing, capacity = self.sizing, self.sizing.catalogue.capacity
        kind = np.where(sizing.most_of(like.kind) > 0, like.kind, sizing.unchanged.kind)
        low, high = np.where(is_open, np.maximum(sizing.built, 1), 0), sizing.most_of(kind) * is_open
        if (money := self._money - sizing.cost(PoleLayout(low, kind))) < 0:
            return None
        stations = stations or OpenStations(sizing, is_open, kind, self._tolerance)
        slopes = self._slopes(low, np.where(like.poles > 0, like.poles, high), kind)
        fluid = stations.fluid(capacity[low], capacity[high], slopes, money)
        if fluid.value < at_least:
            return None
        best = stations.serve(self._whole(fluid, low, high))
        for _ in range(0 if stations.is_grouped else POLE_TRIES):
            moved = (
                self._pole_moved(best, 0.0) if best.value < fluid.value * (1 - 1e-9) and self.context.running else None
            )
            if moved is None or (tried := stations.serve(moved)).value <= best.value:
                break
            best = tried
        return best if best.value >= at_least else None

    def _whole(self, fluid: Service, low: Ints, high: Ints) -> Ints:
        """Rounds fractional poles to whole ones within the budget, by the largest remainders."""
        sizing, catalogue, kind = self.sizing, self.sizing.catalogue, fluid.layout.kind
        wanted = np.maximum(np.interp(fluid.used(sizing), catalogue.capacity, np.arange(len(catalogue.capacity))), low)
        poles, each = np.minimum(np.floor(wanted + 1e-7).astype(np.int64), high), catalogue.pole_cost[kind]
        while sizing.cost(PoleLayout(poles, kind)) > self._money:
            poles[np.where((poles > low) & (each > 0), poles - wanted, -np.inf).argmax()] -= 1
        for _ in range(1 if catalogue.is_linear else 3):  # slopes that were guessed can leave more over
            gets = np.argsort(poles - wanted, kind="stable")
            gets = gets[(poles < high)[gets]]
            poles[gets[np.cumsum(each[gets]) <= self._money - sizing.cost(PoleLayout(poles, kind))]] += 1
        return poles

    def _pole_moved(self, service: Service, noise: float) -> Ints | None:
        """Returns the poles after one has moved to where poles are dearest, from the spare ones or from where they are
        cheapest.
        """
        sizing, poles, kind = self.sizing, service.layout.poles.copy(), service.layout.kind
        capacity, each = sizing.catalogue.capacity, np.maximum(sizing.catalogue.pole_cost[kind], 1e-12)
        price = service.price + noise * service.price.max() * self._dice.random(len(poles))
        takers = np.flatnonzero((poles > 0) & (poles < sizing.most_of(kind)))
        if not len(takers):
            return None
        taker = takers[(price * (capacity[poles + 1] - capacity[poles]) / each)[takers].argmax()]
        poles[taker] += 1
        spare = 1e-6 * service.price.max() * (service.capacity - service.used(sizing))
        while sizing.cost(PoleLayout(poles, kind)) > self._money:
            givers = np.setdiff1d(np.flatnonzero(poles > np.maximum(sizing.built, 1)), taker)
            if not len(givers):
                return None
            poles[givers[((price * (capacity[poles] - capacity[poles - 1]) - spare) / each)[givers].argmin()]] -= 1
        return poles

    def _of_each_kind(self) -> list[PoleLayout]:
        none = 0 * self.sizing.built
        return [
            PoleLayout(none, none + kind)
            for kind in range(len(self.sizing.catalogue.relative_charge_time))
            if (self.sizing.catalogue.most[kind] * (self.sizing.built == 0)).any()
        ] or [self.sizing.unchanged]

    def round(self, liking: Floats) -> None:
        """Try the best-liked sites, in several numbers."""
        self.liking = liking * (self.sizing.most > 0)
        if not self.sizing.catalogue.is_linear:
            for like in self._of_each_kind():
                self.move_to(self.scaled(like))
            if self.best.value > self._unchanged.value:
                return
        new = np.where(self.sizing.built > 0, 0, self.liking)
        order, most = np.argsort(-new, kind="stable"), int((new > 0).sum())
        if self.sizing.catalogue.is_linear:
            most = min(most, int(self._money))
        for count in dict.fromkeys(min(round(share * new.sum()), most) for share in (1, 0.9, 1.1, 0.8, 1.25)):
            is_open = self.sizing.built > 0
            is_open[order[:count]] = True
            for like in self._of_each_kind():
                self.move_to(self.fitted(is_open, like))
            if not self.context.running:
                break

    def scaled(self, like: PoleLayout, noise: float = 0.0, goal: float | None = None) -> Service | None:
        """Returns the service of a plan that is found by dynamic slope scaling.

        Dynamic slope scaling (Kim and Pardalos 1999) among the liked sites: each pays its average cost for its load,
        again and again, until the loads have gathered at few stations. Those in `like` start from its sizes.

        With a `goal`, the budget follows what that takes, and the sizes that reach it are reported on the way.
        """
        sizing, catalogue, sizes = self.sizing, self.sizing.catalogue, np.arange(len(self.sizing.catalogue.capacity))
        kind = np.where(sizing.most_of(like.kind) > 0, like.kind, sizing.unchanged.kind)
        liked = np.argsort(-self.liking)[: min(int((self.liking > LIKED).sum()), int(1.3 * self.liking.sum()) + 20)]
        is_open = (flags_at(liked, len(kind)) | (like.poles > 0) | (sizing.built > 0)) & (sizing.most_of(kind) > 0)
        low, high = catalogue.capacity[sizing.built], catalogue.capacity[sizing.most_of(kind)] * is_open

        def average_cost(load: Floats) -> Floats:
            poles = np.maximum(np.interp(load, catalogue.capacity, sizes), 1) - sizing.built
            return np.maximum(catalogue.fixed + catalogue.pole_cost[kind] * poles, 1e-9) / np.maximum(load - low, 1e-9)

        load = np.where(like.poles > sizing.built, catalogue.capacity[like.poles], np.maximum(high, low + 1e-3))
        slope = average_cost(load) / np.where(like.poles > 0, 1, np.maximum(self.liking, LIKED) ** 0.2)
        slope *= np.exp(noise * self._dice.standard_normal(len(slope)))
        stations = OpenStations(sizing, is_open, kind, self._tolerance)
        for turn in range(2 * SCALINGS):
            fluid = stations.fluid(low, high, slope, self._money, rounds=2 - (turn > 0))
            load = fluid.used(sizing)
            slope = np.where(load > low + 1e-3, average_cost(load), 1.1 * slope)
            if goal is not None and turn and fluid.value < OUT_OF_REACH * goal:
                return None
            if goal is not None and fluid.value > 0:
                self._report(fluid.needed(sizing), fluid.value)
                self.budget = float(slope @ np.maximum(load - low, 0)) * min(1.003 * goal / fluid.value, 2) ** 1.5
            if not self.context.running or (turn >= SCALINGS and fluid.value >= (goal or 0)):
                break
        is_open = (load > 1e-3) | (sizing.built > 0)
        like = PoleLayout(np.minimum(catalogue.poles_for(load), sizing.most_of(kind)) * is_open, kind)
        return self.fitted(is_open, like, stations=stations)

    def reach(self, goal: float, is_open: Flags) -> None:
        """Finds a first plan for a goal, among these sites and those that the relaxation favours."""
        for like in self._of_each_kind():
            if self.context.running:
                self.move_to(self.scaled(PoleLayout(self.sizing.most_of(like.kind) * is_open, like.kind), goal=goal))

    def size(self, is_open: Flags) -> None:
        """Size a plan that ignores capacity. A station that would be too large gets neighbours to share its load."""
        sizing, catalogue = self.sizing, self.sizing.catalogue
        for like in self._of_each_kind():
            kind = np.where(sizing.most_of(like.kind) > 0, like.kind, sizing.unchanged.kind)
            low, high = np.where(is_open, np.maximum(sizing.built, 1), 0), np.maximum(sizing.most_of(kind), 1)
            if (money := self._money - sizing.cost(PoleLayout(low, kind))) < 0:
                continue
            slope, full = self._slopes(low, high, kind), catalogue.capacity[high]
            unlimited = OpenStations(sizing, is_open, kind, 0.03)
            load = unlimited.fluid(
                catalogue.capacity[low],
                is_open * sizing.least_load.sum() + full,
                slope + 0.5 * catalogue.fixed / full,
                money,
            ).used(sizing)
            helped = is_open & ((load > 0) | (sizing.built > 0))
            for station in np.argsort(-load / full)[: int((load > 1.1 * full).sum())]:
                helped[self._neighbours(station, helped, int(load[station] / full[station] - 0.1))] = True
            guess = PoleLayout(np.minimum(catalogue.poles_for(load), high) * is_open, kind)
            self.move_to(self.fitted(helped, guess) or self.fitted(is_open, guess))

    def grow(self) -> None:
        """Add neighbours to the stations that are full and cannot grow, as many as the money left would fill."""
        best, sizing = self.best, self.sizing
        is_open, layout = best.layout.poles > 0, best.needed(sizing)
        jammed = np.flatnonzero(is_open & (best.layout.poles >= sizing.most_of(best.layout.kind)) & (best.price > 0))
        jammed = jammed[np.argsort(-best.price[jammed])]
        left = self._money - sizing.cost(layout)
        for station in jammed[np.cumsum(sizing.costs(best.layout)[jammed]) / 2 <= left]:
            for helper in self._neighbours(station, is_open, 1):
                is_open[helper], layout.kind[helper] = True, layout.kind[station]
        self.move_to(self.fitted(is_open, layout, best.value) if len(jammed) else None)

    def _neighbours(self, station: int, is_open: Flags, count: int) -> Ints:
        """Returns the closed sites that the most traffic of this one passes too."""
        routes, weight = self.sizing.routes, np.zeros(len(self.sizing.weight))
        passing = routes.route_of_visit[routes.site == station]
        weight[passing] = self.sizing.weight[passing]
        shared = np.bincount(routes.site, weight[routes.route_of_visit], len(is_open)) * (
            ~is_open & (self.sizing.most > 0)
        )
        return np.argsort(-shared, kind="stable")[: min(count, int((shared > 0).sum()))]

    @property
    def oscillates(self) -> bool:
        """Returns whether `anneal` takes quick steps, and follows a budget that changes under way."""
        stations = int((self.best.layout.poles > 0).sum())
        return SmoothedDual.suits(self.sizing) and len(self.sizing.routes) >= ROUTES_PER_STATION * stations

    def anneal(self, steps: int, enough: Callable[[], bool], goal: float | None = None) -> None:
        """Cool over this many steps, or over the time left if that ends sooner.

        Whenever the best plan reaches the `goal`, the budget falls by a pole.
        """
        seconds, self.current = max(self.context.seconds_left, 1e-9), self.best
        stations = max((self.best.layout.poles > 0).sum(), 1)
        move = Oscillation(self).step if self.oscillates else self._step
        # A short search of many stations has no time to undo much heat.
        heat = HEAT * min(1.0, steps / STEPS_PER_STATION / stations) * self.best.value / stations
        for step in range(steps):
            done = max(step / steps, self.context.hurry(seconds))
            if done >= 1 or enough():
                return
            if goal is not None and self.best.value >= goal and self.budget >= 1:
                needed = self.best.needed(self.sizing)
                self.restart(max(self.sizing.cost(needed) - 1, 0), needed)
            move(-heat * COOLING**done * np.log(1 - self._dice.random()))

    def _step(self, loss: float) -> None:
        """Try one move within the budget, and take it if it loses no more than this."""
        sizing, current, at_least = self.sizing, self.current, self.current.value - loss
        if not sizing.catalogue.is_linear and self._dice.random() < 0.5:
            tried = self.scaled(current.layout, 0.3 * self._dice.random())
        elif self._dice.random() < 0.1:
            poles = self._pole_moved(current, 0.5)
            tried = None if poles is None else serve(sizing, replace(current.layout, poles=poles), self._tolerance)
        else:
            layout = current.needed(sizing) if len(sizing.catalogue.relative_charge_time) > 1 else current.layout
            is_open, like, _ = self.moves.neighbour(layout, current.price, self.liking)
            tried = self.fitted(is_open, like, at_least)
        self.move_to(tried if tried and tried.value >= at_least else None)
