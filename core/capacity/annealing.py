"""Searching for the stations and poles that serve most, by simulated annealing."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..libraries import sparse_rows
from ..ragged import Flags, Floats, Ints
from ..solving.board import Board
from .serving import Service, Stations, serve
from .sizing import Sizing

HEAT = 0.1  # at the start, a loss of this share of one station's weight is accepted with probability 1/e
COOLING = 0.05
STEPS_PER_STATION = 60
POLE_TRIES = 2


class Annealer:
    """It holds a current plan of at most `poles` new poles, and reports each plan that is its best so far."""

    def __init__(
        self, board: Board, sizing: Sizing, poles: int, report: Callable[[Ints, float], None], stream: int = 0
    ) -> None:
        self.board, self.sizing, self.poles, self._report = board, sizing, poles, report
        self._dice = board.random(stream)
        routes, size = sizing.routes, len(sizing.most)
        along = np.flatnonzero(routes.route_of_visit[1:] == routes.route_of_visit[:-1])
        traffic = sizing.weight[routes.route_of_visit[along]]
        near = sparse_rows((traffic, (routes.site[along], routes.site[along + 1])), shape=(size, size))
        self._near = (near + near.T).sqrt().tocsr()
        self.liking: Floats = np.zeros(size)
        self._unchanged = self.current = self.best = serve(sizing, sizing.built)

    def restart(self, poles: int, start: Ints) -> None:
        """Go on with another number of poles, from the stations of `start`, less any that are too many."""
        self.poles, self.current, self.best = poles, self._unchanged, self._unchanged
        is_open = start > 0
        new = np.flatnonzero(is_open & (self.sizing.built == 0))
        is_open[new[np.lexsort((-self.liking[new], -start[new]))[poles:]]] = False
        if start.sum() <= self._total:
            self.move_to(serve(self.sizing, start))
        self.move_to(self.fitted(is_open))

    @property
    def _total(self) -> int:
        return self.poles + int(self.sizing.built.sum())

    def move_to(self, service: Service | None) -> None:
        if service is not None:
            self.current = service
            if service.value >= self.best.value:
                self.best = service
                self._report(service.needed_poles(self.sizing.built), service.value)

    def fitted(self, is_open: Flags, at_least: float = -np.inf, price: Floats | None = None) -> Service | None:
        """These stations with well-chosen whole poles; None if they cannot serve `at_least` this weight."""
        low = np.where(is_open, np.maximum(self.sizing.built, 1), 0)
        if low.sum() > self._total:
            return None
        stations, high = Stations(self.sizing, is_open), self.sizing.most * is_open
        if price is not None and not self.sizing.split and stations.ceiling(price, low, high, self._total) < at_least:
            return None
        fluid = stations.serve(low, high, self._total)
        if fluid.value < at_least:
            return None
        wanted = np.maximum(fluid.used, low)
        poles = np.floor(wanted + 1e-7).astype(np.int64)
        short = np.where(poles < high, wanted - poles, -1)
        gets = np.argsort(-short, kind="stable")[: self._total - poles.sum()]
        poles[gets[short[gets] >= 0]] += 1
        best = stations.serve(poles)
        for _ in range(POLE_TRIES):
            moved = self._pole_moved(best, 0.0) if best.value < fluid.value * (1 - 1e-9) else None
            if moved is None or (tried := stations.serve(moved)).value <= best.value:
                break
            best = tried
        return best if best.value >= at_least else None

    def _pole_moved(self, service: Service, noise: float) -> Ints | None:
        """One pole goes to where poles are dearest, from the spare ones or from where they are cheapest."""
        poles = service.poles.round().astype(np.int64)
        price = service.price + noise * service.price.max() * self._dice.random(len(poles))
        takers = np.flatnonzero((poles > 0) & (poles < self.sizing.most))
        if not len(takers):
            return None
        taker = takers[price[takers].argmax()]
        poles[taker] += 1
        if poles.sum() > self._total:
            givers = np.setdiff1d(np.flatnonzero(poles > np.maximum(self.sizing.built, 1)), taker)
            if not len(givers):
                return None
            poles[givers[(price - 1e-6 * service.price.max() * (poles - service.used))[givers].argmin()]] -= 1
        return poles

    def round(self, liking: Floats) -> None:
        """Try the best-liked sites, in several numbers."""
        self.liking = liking * (self.sizing.most > 0)
        new = np.where(self.sizing.built > 0, 0, self.liking)
        order, most = np.argsort(-new, kind="stable"), min(self.poles, int((new > 0).sum()))
        for count in dict.fromkeys(min(round(share * new.sum()), most) for share in (1, 0.9, 1.1, 0.8, 1.25)):
            is_open = self.sizing.built > 0
            is_open[order[:count]] = True
            self.move_to(self.fitted(is_open))
            if not self.board.running:
                break

    def anneal(self, steps: int, enough: Callable[[], bool]) -> None:
        """Cool over this many steps, or over the time left if that ends sooner."""
        seconds, self.current = max(self.board.seconds_left, 1e-9), self.best
        # A short search of many stations has no time to undo much heat.
        heat = HEAT * min(1.0, steps / STEPS_PER_STATION / max((self.best.poles > 0).sum(), 1))
        for step in range(steps):
            done = max(step / steps, 1 - self.board.seconds_left / seconds)
            if done >= 1 or enough():
                return
            current = self.current
            warmth = heat * COOLING**done * current.value / max((current.poles > 0).sum(), 1)
            at_least = current.value + warmth * np.log(1 - self._dice.random())
            if self._dice.random() < 0.1:
                poles = self._pole_moved(current, 0.5)
                tried = None if poles is None else serve(self.sizing, poles)
                self.move_to(tried if tried and tried.value >= at_least else None)
            else:
                is_open, price = self._neighbour(current)
                self.move_to(self.fitted(is_open, at_least, price))

    def _neighbour(self, service: Service) -> tuple[Flags, Floats]:
        """A slightly different set of stations, and a guess at its pole prices."""
        dice, is_open, price = self._dice, service.poles > 0, service.price.copy()
        usual = float(np.median(price[is_open])) if is_open.any() else 0.0
        focus = None
        for _ in range(1 + (dice.random() < 0.35) + (dice.random() < 0.15)):
            kind, nearby = dice.random(), np.ones(len(is_open)) if focus is None else self._around(focus)
            if kind < 0.7:
                focus = self._pick((is_open & (self.sizing.built == 0)) * (1.15 - self.liking) * nearby)
                if focus is not None:
                    is_open[focus] = False
            if kind > 0.2:
                moves = kind < 0.55 and focus is not None  # the station moves nearby; else one opens anywhere
                appeal = (~is_open & (self.sizing.most > 0)) * (self.liking + (0.15 if moves else 0.02))
                if focus is not None:
                    appeal[focus] = 0
                arrival = self._pick(appeal * (self._around(focus or 0) if moves else nearby if kind >= 0.7 else 1))
                if arrival is not None:
                    is_open[arrival], price[arrival], focus = True, price[focus] if moves else usual, arrival
        return is_open, price

    def _around(self, site: int) -> Floats:
        """How closely each site follows this one along the routes."""
        closeness, ring = np.zeros(len(self.liking)), np.zeros(len(self.liking))
        ring[site] = 1
        for _ in range(3):
            ring = self._near @ ring
            ring /= max(ring.sum(), 1e-30)
            closeness += ring
        return closeness + 1e-6

    def _pick(self, appeal: Floats) -> int | None:
        running = np.cumsum(appeal)
        return int(np.searchsorted(running, (1 - self._dice.random()) * running[-1])) if running[-1] > 0 else None
