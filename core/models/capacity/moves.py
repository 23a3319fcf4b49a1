"""Random changes to a set of stations, which prefer the sites that a relaxation likes."""

from __future__ import annotations

import numpy as np

from ...base.libraries import sparse_rows
from ...base.ragged import Flags, Floats
from .sizing import PoleLayout, Sizing

REMEMBERED = 5_000_000  # numbers that say how close two sites are


class RandomMoves:
    def __init__(self, sizing: Sizing, dice: np.random.Generator) -> None:
        self._sizing, self.dice = sizing, dice
        routes, size = sizing.routes, len(sizing.most)
        along = np.flatnonzero(routes.route_of_visit[1:] == routes.route_of_visit[:-1])
        traffic = sizing.weight[routes.route_of_visit[along]]
        near = sparse_rows((traffic, (routes.site[along], routes.site[along + 1])), shape=(size, size))
        self._near = (near + near.T).sqrt().tocsr()
        self._around: dict[int, Floats] = {}

    def neighbour(self, layout: PoleLayout, price: Floats, liking: Floats) -> tuple[Flags, PoleLayout, Floats]:
        """Returns a slightly different set of stations, and a guess at its sizes and prices.

        `liking` is from 0 to 1.
        """
        sizing, dice, is_open, price = self._sizing, self.dice, layout.poles > 0, price.copy()
        usual, kinds = (
            float(price[is_open].mean()) if is_open.any() else 0.0,
            len(sizing.catalogue.relative_charge_time),
        )
        like, focus = PoleLayout(layout.poles.copy(), layout.kind.copy()), None
        if kinds > 1 and dice.random() < 0.25 and (station := self.pick(is_open * 1.0)) is not None:
            like.kind[station] = dice.integers(kinds)
            return is_open, like, price
        for _ in range(1 + (dice.random() < 0.35) + (dice.random() < 0.15)):
            move, nearby = dice.random(), 1.0 if focus is None else self.around(focus)
            if move < 0.7:
                focus = self.pick((is_open & (sizing.built == 0)) * (1.15 - liking) * nearby)
                if focus is not None:
                    is_open[focus] = False
            if move > 0.2:
                moves = move < 0.55 and focus is not None  # the station moves nearby; else one opens anywhere
                appeal = (~is_open & (sizing.most > 0)) * (liking + (0.15 if moves else 0.02))
                if focus is not None:
                    appeal[focus] = 0
                arrival = self.pick(appeal * (self.around(focus or 0) if moves else nearby if move >= 0.7 else 1))
                if arrival is not None:
                    like.kind[arrival] = like.kind[focus] if moves else dice.integers(kinds) if kinds > 1 else 0
                    like.poles[arrival] = like.poles[focus] if moves else 0
                    is_open[arrival], price[arrival], focus = True, price[focus] if moves else usual, arrival
        return is_open, like, price

    def around(self, site: int) -> Floats:
        """Returns how closely each site follows this one along the routes."""
        if site not in self._around:
            if len(self._around) * len(self._sizing.most) > REMEMBERED:
                self._around.clear()
            closeness, ring = np.zeros((2, len(self._sizing.most)))
            ring[site] = 1
            for _ in range(3):
                ring = self._near @ ring
                ring /= max(ring.sum(), 1e-30)
                closeness += ring
            self._around[site] = closeness + 1e-6
        return self._around[site]

    def pick(self, appeal: Floats) -> int | None:
        running = np.cumsum(appeal)
        return int(np.searchsorted(running, (1 - self.dice.random()) * running[-1])) if running[-1] > 0 else None
