"""What one pole can recharge, and what full-size stations everywhere can serve (the pre-tests of Kastner et al.)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from ..base.messages import SitingError, percent
from ..base.progress import Progress
from ..planning.demand import Demand
from ..planning.plan import Plan
from ..solving.best_known import Verdict
from ..solving.program import Limits
from .poles import CapacityModel, PoleSettings
from .routed_study import RoutedStudy
from .settings import TINY, within


@dataclass(frozen=True)
class CalibrationSettings(PoleSettings):
    """The settings of Calibrate pole capacity.

    The `power` of a pole and its `hours` in use give its capacity. Without them, the paper's rule does.
    """

    power: float | None = within(None, TINY)
    consumption: float = within(20.0, TINY)
    hours: float | None = within(None, TINY)

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.power is None) != (self.hours is None) or None not in (self.power, self.pole_capacity):
            raise SitingError(
                "The capacity is given in part, or in two ways.",
                "Give both POWER and HOURS, or POLE_CAPACITY, or none of the three.",
            )


@dataclass(frozen=True)
class PoleCalibration:
    """The `capacity` of a pole, the volume `served` by full-size stations, and the smallest plan that serves as
    much."""

    capacity: float
    served: float
    plan: Plan
    verdict: Verdict

    @property
    def served_percent(self) -> float:
        return percent(self.served, self.plan.total_volume)

    def numbers(self) -> dict[str, Any]:
        numbers = {"POLE_CAPACITY": self.capacity, "MAX_VOLUME": self.served, "MAX_PERCENT": self.served_percent}
        return numbers | {"EVCP": self.plan.pole_count} | self.plan.numbers(self.verdict)


def calibrate_poles(
    routed_study: RoutedStudy, demand: Demand, given: CalibrationSettings, limits: Limits, progress: Progress
) -> PoleCalibration:
    if given.power is not None and given.hours is not None:
        if not routed_study.study.unit.metres:
            raise SitingError("POWER needs lengths in a known unit, which a graph lacks.", "Give POLE_CAPACITY.")
        metres = given.power * given.hours / given.consumption * 100_000
        given = replace(given, power=None, hours=None, pole_capacity=metres / routed_study.study.unit.metres)
    model = CapacityModel(routed_study, demand, given, progress)
    served, (plan, verdict) = model.viable_poles(limits)
    return PoleCalibration(model.capacity, served, plan, verdict)
