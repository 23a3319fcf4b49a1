"""Whether a station is large enough for a rule, and if not, what it lacks."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...base.messages import figure, tr
from ...base.ragged import Flags, Floats, Ints, totals_by
from .rules import SpacingRule

REASONS = ("too far", "not for trucks", "too weak", "too few points")


@dataclass(frozen=True)
class Equipment:
    """The power and points of the existing stations.

    Per station: its `kw`, that of its `strongest` point, and its `points` of the rule's rating; whether it is for the
    rule's `vehicles`. A value that needs no check is infinite. Unknown power is NaN and fails; so is an unknown number
    of points, which passes.
    """

    kw: Floats
    strongest: Floats
    points: Floats
    vehicles: Flags

    def pooled(self, pool: Ints, is_repeat: Flags, rule: SpacingRule) -> Equipment:
        """Returns each station with the equipment of its whole `pool`. A repeat of a station adds nothing."""
        size = pool.max(initial=-1) + 1
        kw, strongest = np.full(size, np.nan), np.full(size, np.nan)
        np.fmax.at(kw, pool, np.where(np.isnan(self.kw), np.nan, 0))
        np.fmax.at(strongest, pool, self.strongest)
        kw += totals_by(pool, np.where(is_repeat | np.isnan(self.kw), 0, self.kw), size)
        points = totals_by(pool, np.where(is_repeat | ~(self.strongest >= rule.point_kw), 0, self.points), size)
        is_alone = np.bincount(pool, minlength=size)[pool] == 1
        return Equipment(kw[pool], strongest[pool], np.where(is_alone, self.points, points[pool]), self.vehicles)

    def faults(self, rule: SpacingRule, near: Flags, times: Ints) -> Flags:
        """Returns which of the REASONS keep each station from counting.

        A station must meet the rule so many `times`.
        """
        weak = ~(self.kw >= times * rule.station_kw) | ~(self.strongest >= rule.point_kw)
        return np.array([~near, ~self.vehicles, weak, self.points < times * rule.points])

    def lacks(self, rule: SpacingRule, times: Ints) -> list[str | None]:
        def of(kw: float, strongest: float, points: float, times: int) -> Iterator[str]:
            if np.isnan(kw) or np.isnan(strongest):
                yield tr("a known power")
            if kw < times * rule.station_kw:
                yield tr("{kw} kW", kw=figure(times * rule.station_kw - kw))
            if (missing := times * rule.points - (0 if strongest < rule.point_kw else points)) > 0:
                yield tr("{count:g} \u00d7 {kw} kW point", count=missing, kw=figure(rule.point_kw))

        return ["; ".join(of(*station)) or None for station in zip(self.kw, self.strongest, self.points, times)]
