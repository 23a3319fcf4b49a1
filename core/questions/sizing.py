"""How large given stations must be for the peak hour, and what that costs."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..base.messages import SitingError
from ..base.progress import Progress
from ..models.capacity.plans import BilledPlan, QueuedPlan
from ..models.capacity.queues import Queues, poles_needed
from ..planning.plan import Plan
from .evaluation import as_planned, own_result
from .forecast import Busy, forecast_of
from .settings import within
from .site_values import is_planned
from .survey import Ground, Survey, UseSettings, take_survey


@dataclass(frozen=True)
class SizeSettings(UseSettings):
    station_cost: float | None = within(None)
    pole_cost: float | None = within(None)


def size_stations(ground: Ground, given: SizeSettings, progress: Progress) -> tuple[QueuedPlan, Survey]:
    """The fewest poles at which few wait, and no fewer than the rule of a corridor plan asks. A station that has none
    yet draws drivers as a typical one does."""
    stations = ground.sites.existing
    ruled = (
        stations if stations is not None and is_planned(stations) and stations.has("rule_poles", "rule_kw") else None
    )
    given = replace(given, existing_poles=given.existing_poles or (None if ruled is None else "poles"))
    survey = take_survey(ground, given, False, progress)
    if survey.demand is None:
        raise SitingError("FLOWS is empty.", "Give flows, or run Forecast station use.")
    least, least_kw = (
        survey.sites.values(None, None if ruled is None else ruled.amounts(name), 0)
        for name in ("rule_poles", "rule_kw")
    )
    to_size = replace(survey, poles=np.where(survey.poles > 0, survey.poles, np.nan))
    busy = Busy(forecast_of(to_size, given, progress), survey.pooled(progress))
    use, power = busy.forecast.use, survey.power(given.power)
    visits, kwh, hours = (busy.together(own) for own in (use.visits, use.kwh, use.kwh / power))
    poles = np.maximum(
        poles_needed(busy.together(busy.forecast.load), survey.peak.waiting), busy.together(least)
    ).astype(np.int64)
    there = np.maximum(np.where(np.isnan(survey.poles), least, survey.poles) - survey.planned, 0) * ~survey.is_planned
    today = busy.together(there).astype(np.int64) if given.existing_poles else None
    limit = ["waiting" if short else None for short in poles > (0 if today is None else today)]
    power = np.divide(kwh, hours, out=power, where=hours > 0)
    queues = Queues(survey.peak, visits, kwh, poles, power, list(limit), today, least_kw=busy.together(least_kw))
    plan = as_planned(Plan.building(survey.demand, np.zeros(0, dtype=np.int64)), own_result(stations))
    if given.station_cost is None and given.pole_cost is None:
        return QueuedPlan(plan.demand, plan.is_open, survey.is_planned, plan.cost, queues), survey
    cost = (given.station_cost or 0.0) * survey.is_planned + (given.pole_cost or 0.0) * queues.new_poles
    return BilledPlan(plan.demand, plan.is_open, survey.is_planned, cost, queues), survey
