"""What a local search needs to know of a coverage rule: the worth of adding, dropping and swapping stations."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from ..base.ragged import Flags, Floats, Ints, offsets_of, take_rows, totals_by


@dataclass(frozen=True)
class PlanCoverage:
    """Which trips a plan has `covered`, and its `value`."""

    covered: Flags
    value: float


State = TypeVar("State", bound=PlanCoverage)


class Neighbourhood(Generic[State]):
    """The worth of the changes to a plan under some coverage rule. `weight` is per trip."""

    weight: Floats
    site_count: int

    def gaps(self, is_open: Flags) -> State:
        raise NotImplementedError

    def menders(self, gaps: State) -> tuple[Ints, Ints, Ints]:
        """Returns the trips that are not covered; and the sites that alone would cover each, with how many these
        are."""
        raise NotImplementedError

    def shortfall(self, gaps: State) -> Floats:
        """Returns, for each trip, some measure of how far it is from being covered."""
        raise NotImplementedError

    def completion(self, gaps: State, trip: int, cost: Floats) -> list[int]:
        """Returns few and cheap sites that together cover a trip, or none if there are no such sites."""
        raise NotImplementedError

    def losses(self, gaps: State) -> Floats:
        """Returns, for each site, the weight lost by closing it."""
        raise NotImplementedError

    def swaps(self, gaps: State, is_open: Flags) -> Floats:
        """Returns an array (stations, sites) with the weight won by closing a station and opening a site."""
        raise NotImplementedError

    def gains(self, gaps: State) -> Floats:
        """Returns, for each site, the weight won by opening it."""
        trips, sites, counts = self.menders(gaps)
        return totals_by(sites, np.repeat(self.weight[trips], counts), self.site_count)

    def additions(self, gaps: State, cost: Floats, money: float, count: int) -> list[int]:
        """Returns up to `count` sites, each the best buy after those before it.

        It counts only trips that are one station short.
        """
        trips, sites, counts = self.menders(gaps)
        weight, offsets, size = self.weight[trips], offsets_of(counts), self.site_count
        gains = totals_by(sites, np.repeat(weight, counts), size)
        noise, chosen = 1e-12 * gains.max(initial=0), []
        for _ in range(count):
            worth = np.where((cost <= money) & (gains > noise), gains / np.maximum(cost, 1e-30), 0)
            if not worth.any():
                break
            chosen.append(int(worth.argmax()))
            money -= cost[chosen[-1]]
            won = np.unique(np.searchsorted(offsets, np.flatnonzero(sites == chosen[-1]), "right") - 1)
            gains -= totals_by(sites[take_rows(offsets, won)[1]], np.repeat(weight[won], counts[won]), size)
            weight[won] = 0
        return chosen
