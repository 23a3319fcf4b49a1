"""Spacing rules: Regulation (EU) 2023/1804, Articles 3 and 4; and the NEVI programme's criteria of 2022."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial

from ...base.messages import figure, tr
from ...base.units import KILOMETRES, MILES, Unit


@dataclass(frozen=True)
class SpacingRule:
    """A rule for the spacing and the size of stations along corridors.

    In each direction, a station at most every `spacing` and within `access`, with `station_kw` in all and so many
    `points` of `point_kw`. It must hold on `share` percent of the length. With `pools`, stations at one place count
    together. `remark` is something more that the law says, and its distances are `written_in` some unit.
    """

    spacing: float
    access: float
    station_kw: float = 0.0
    point_kw: float = 0.0
    points: int = 1
    share: float = 100.0
    trucks: bool = False
    title: str = ""
    pools: bool = False
    remark: str = ""
    written_in: Unit | None = None

    @property
    def least_kw(self) -> float:
        return max(self.station_kw, self.points * self.point_kw)

    @property
    def least_poles(self) -> int:
        """Returns the fewest poles of the rule's rating that give the rule's power."""
        return max(self.points, math.ceil(self.station_kw / self.point_kw - 1e-9) if self.point_kw else 1)

    def as_written(self, unit: Unit) -> SpacingRule:
        """Returns the rule with its distances converted from `unit` to the one that its text uses."""
        factor = unit.metres / (self.written_in or unit).metres
        return replace(self, spacing=round(self.spacing * factor, 9), access=round(self.access * factor, 9))

    def sentence(self, unit: Unit) -> str:
        written, unit = self.as_written(unit), self.written_in or unit
        text = tr(
            "a station every {spacing}, within {access}",
            spacing=unit.show(written.spacing),
            access=unit.show(written.access),
        )
        text += tr(", of {kw} kW", kw=figure(self.station_kw)) * bool(self.station_kw)
        points = tr(", with {count} or more points of {kw} kW", count=self.points, kw=figure(self.point_kw))
        text += points * bool(self.point_kw or self.points > 1)
        return text + tr(", on {share:g}% of the length", share=self.share) * (self.share < 100)


def presets() -> list[SpacingRule]:
    """Returns the preset rules, in kilometres. Their order is that of RULE, so new ones go last."""
    cars, trucks = (
        partial(SpacingRule, 60, 3, pools=True, written_in=KILOMETRES),
        partial(SpacingRule, trucks=True, pools=True, written_in=KILOMETRES),
    )
    together = tr("The law counts this share over the core and the comprehensive network together.")
    return [
        cars(400, 150, 1, title=tr("EU cars, core network, 2025")),
        cars(600, 150, 2, title=tr("EU cars, core network, 2027")),
        cars(300, 150, 1, title=tr("EU cars, comprehensive network, 2030")),
        trucks(60, 3, 3600, 350, 2, title=tr("EU trucks, core network, 2030")),
        trucks(100, 3, 1500, 350, 1, title=tr("EU trucks, comprehensive network, 2030")),
        SpacingRule(50 * 1.609344, 1.609344, 600, 150, 4, title=tr("US NEVI corridors, 50 miles"), written_in=MILES),
        cars(300, 150, 1, 50, title=tr("EU cars, comprehensive network, 2027")),
        cars(600, 150, 2, title=tr("EU cars, comprehensive network, 2035")),
        trucks(120, 3, 1400, 350, 1, 15, title=tr("EU trucks, whole network, 2025")),
        trucks(120, 3, 2800, 350, 2, 50, title=tr("EU trucks, core network, 2027"), remark=together),
        trucks(120, 3, 1400, 350, 1, 50, title=tr("EU trucks, comprehensive network, 2027"), remark=together),
    ]
