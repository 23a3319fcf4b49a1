"""A plan for trucks with its sizes: fast poles for the breaks, which queue, and a slow pole for each night's rest."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np

from ...base.messages import figure, new_stations, percent, tr
from ...base.ragged import Flags, Floats, Ints, totals_by
from ...planning.plan import Plan
from ...planning.replay import Columns
from ...solving.best_known import Verdict
from ..capacity.queues import Peak, poles_needed
from .driving import TruckReplay


@dataclass(frozen=True)
class Equipment:
    """The `power` of a fast pole and of one for the night in kW, the most for one station, and the costs of each."""

    power: float
    night_power: float
    most_kw: float
    station_cost: float
    pole_cost: float
    night_pole_cost: float


@dataclass(frozen=True)
class TruckPlan(Plan):
    """A plan whose stations are sized for a `peak`. `poles_now` has the fast poles that each site has already."""

    peak: Peak
    equipment: Equipment
    poles_now: Ints

    @property
    def trucks(self) -> TruckReplay:
        return cast(TruckReplay, self.replay)

    def _daily(self, of_charges: Floats) -> Floats:
        charges = self.trucks.charges
        return totals_by(
            charges.site,
            self.peak.daily * self.demand.study.route_volume[charges.route] * of_charges,
            len(self.is_open),
        )

    @cached_property
    def breaks(self) -> Floats:
        return self._daily(~self.trucks.charges.is_rest)

    @cached_property
    def rests(self) -> Floats:
        return self._daily(self.trucks.charges.is_rest)

    @cached_property
    def kwh(self) -> Floats:
        return self._daily(self.trucks.charges.leg * self.peak.kwh)

    @cached_property
    def poles(self) -> Ints:
        """Returns the fast poles that each site needs. A break holds its pole for its whole length."""
        return poles_needed(self.peak.share * self.breaks * self.trucks.driving.law.pause, self.peak.waiting)

    @property
    def new_poles(self) -> Ints:
        return np.maximum(self.poles - self.poles_now, 0)

    @property
    def night_poles(self) -> Ints:
        return np.ceil(self.rests - 1e-9).astype(np.int64)

    @property
    def kw(self) -> Floats:
        return self.poles * self.equipment.power + self.night_poles * self.equipment.night_power

    @property
    def is_too_large(self) -> Flags:
        return self.kw > self.equipment.most_kw

    @property
    def pole_count(self) -> int:
        return int(self.new_poles.sum())

    @property
    def spent(self) -> Floats:
        prices = self.equipment
        return (
            prices.station_cost * self.is_new
            + prices.pole_cost * self.new_poles
            + prices.night_pole_cost * self.night_poles
        )

    @property
    def drivable_percent(self) -> float:
        return percent(float(self.demand.volume @ np.isfinite(self.trucks.delays)), self.total_volume)

    def numbers(self, verdict: Verdict | None) -> dict[str, Any]:
        return super().numbers(verdict) | {
            "DRIVABLE_PERCENT": self.drivable_percent,
            "NIGHT_POLE_COUNT": int(self.night_poles.sum()),
            "DAILY_KWH": float(self.kwh.sum()),
            "TOTAL_KW": float(self.kw.sum()),
        }

    def extra_columns(self) -> Columns:
        return {
            "visits": self.breaks + self.rests,
            "poles": self.poles,
            "new_poles": self.new_poles,
            "night_poles": self.night_poles,
            "kwh": self.kwh,
            "kw": self.kw,
            "too_large": self.is_too_large.astype(np.int64),
        }

    def sentence(self) -> str:
        """Returns the share on time and the bill."""
        return tr(
            "With {stations}, {share:.1f}% of the trucks that need a station are on time, and {drivable:.1f}% arrive. "
            "That takes {poles:,} fast poles and {night:,} night poles, and the bill is {cost}.",
            stations=new_stations(self.station_count),
            share=self.covered_percent,
            drivable=self.drivable_percent,
            poles=self.pole_count,
            night=int(self.night_poles.sum()),
            cost=figure(self.total_cost),
        )
