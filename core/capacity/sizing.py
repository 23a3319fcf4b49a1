"""The capacitated problem as a search sees it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..ragged import Floats, Ints
from ..trips.routes import Routes
from ..trips.rule import SLACK, RangeRule


@dataclass(frozen=True)
class Sizing:
    """Per route: its `weight`, and its `draw`, the poles that the whole flow occupies per unit of a leg's length.

    Per site: the poles already `built`, and the `most` it can have. A plan is the number of poles at each site.
    With `split`, vehicles may pass a station without stopping; they always may where the routes are circles.
    """

    routes: Routes
    weight: Floats
    draw: Floats
    rule: RangeRule
    built: Ints
    most: Ints
    split: bool

    @property
    def energy(self) -> Floats:
        """The poles that each route occupies at the least, wherever it stops: its legs add up to the round trip."""
        return self.rule.driven(self.routes) * self.draw

    def take(self, rows: Ints) -> Sizing:
        return replace(self, routes=self.routes.take(rows), weight=self.weight[rows], draw=self.draw[rows])

    def new_poles(self, poles: Ints) -> int:
        return int((poles - self.built).sum())


def charging_share(round_trip: Floats, vehicle_range: float) -> Floats:
    """The paper's e: a round trip that fits n times into the range charges on one trip in n."""
    return 1 / np.maximum(1, np.floor(vehicle_range * (1 + SLACK) / np.maximum(round_trip, 1e-300)))
