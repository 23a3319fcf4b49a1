"""Plans with poles: those that serve what their capacity allows, and those sized by a queue."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...base.messages import figure, tr
from ...base.ragged import Flags, Floats, Ints
from ...planning.plan import Plan
from ...planning.range_curve import RangeCurve
from ...planning.replay import Columns
from ...solving.best_known import Verdict
from .queues import Queues


@dataclass(frozen=True)
class Loads:
    """A plan under capacity. Per site: `poles`, of which `new_poles`, and its `energy`, `volume` and `at_stake`.

    `share` is what is served of each route.
    """

    pole_capacity: float
    poles: Ints
    new_poles: Ints
    energy: Floats
    volume: Floats
    at_stake: Floats
    share: Floats

    @property
    def usage_percent(self) -> Floats:
        return 100 * self.energy / (self.pole_capacity * np.maximum(self.poles, 1))


@dataclass(frozen=True)
class SizedPlan(Plan):
    loads: Loads

    @cached_property
    def share(self) -> Floats:
        return self.loads.share

    @cached_property
    def range_curve(self) -> RangeCurve | None:
        return None  # another range would also move the loads among the poles

    @property
    def pole_count(self) -> int:
        return int(self.loads.new_poles.sum())

    def station_volume(self) -> Floats:
        return self.loads.volume

    def at_stake(self) -> Floats:
        return self.loads.at_stake

    def extra_columns(self) -> Columns:
        loads = self.loads
        return {
            "poles": loads.poles,
            "new_poles": loads.new_poles,
            "energy": loads.energy,
            "usage_pct": loads.usage_percent,
        }

    def outlay(self) -> str:
        return tr("{poles:,} new poles", poles=self.pole_count)


@dataclass(frozen=True)
class QueuedPlan(Plan):
    queues: Queues

    @property
    def pole_count(self) -> int:
        return int(self.queues.new_poles.sum())

    def numbers(self, verdict: Verdict | None) -> dict[str, Any]:
        queues = self.queues
        return super().numbers(verdict) | {
            "TOTAL_KW": float(queues.kw.sum()),
            "DAILY_KWH": float(queues.kwh.sum()),
            "PLAN_COST": 0.0,
            "ENLARGEMENT_COST": 0.0,
        }

    def extra_columns(self) -> Columns:
        return self.queues.columns()

    def outlay(self) -> str:
        return tr("{poles:,} new poles", poles=self.pole_count)

    def rule_sentence(self) -> str:
        return tr(
            "{text} Stations are sized so that at most {share}% of those who arrive in the peak hour wait.",
            text=super().rule_sentence(),
            share=figure(100 * self.queues.peak.waiting),
        )


@dataclass(frozen=True)
class BilledPlan(QueuedPlan):
    """A plan that is sized by queues and has a bill. An existing station costs the poles that are added to it.

    The stations that the plan `builds` or upgrades are its own. What it spends at the others enlarges them.
    """

    builds: Flags

    @property
    def bills(self) -> tuple[float, float]:
        """Returns what is spent on the plan's own stations, and on enlarging the others."""
        return float(self.spent[self.builds].sum()), float(self.spent[~self.builds].sum())

    def numbers(self, verdict: Verdict | None) -> dict[str, Any]:
        return super().numbers(verdict) | dict(zip(("PLAN_COST", "ENLARGEMENT_COST"), self.bills))

    @property
    def spent(self) -> Floats:
        return self.is_open * np.asarray(self.cost)

    def outlay(self) -> str:
        return f"{super().outlay()}, {Plan.outlay(self)}"


@dataclass(frozen=True)
class CostedPlan(BilledPlan, SizedPlan):
    """A plan whose sites and sizes were chosen together at the least cost."""
