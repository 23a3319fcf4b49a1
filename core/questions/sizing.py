"""How large given stations must be for the peak hour, and what that costs."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..base.messages import SitingError
from ..base.progress import Progress
from ..base.ragged import Floats
from ..models.capacity.plans import BilledPlan, QueuedPlan
from ..models.capacity.queues import Queues, poles_needed
from ..tables.plans import is_planned, paid_poles, planned_costs, with_status
from .forecast import QueueForecast, forecast_of
from .forecast_study import ForecastInputs, ForecastStudy, UseSettings, forecast_study_of
from .settings import within


@dataclass(frozen=True)
class SizeSettings(UseSettings):
    station_cost: float | None = within(None)
    pole_cost: float | None = within(None)


def size_stations(
    forecast_inputs: ForecastInputs, given: SizeSettings, progress: Progress
) -> tuple[QueuedPlan, ForecastStudy]:
    """Returns the fewest poles at which few wait, and no fewer than the rule of a corridor plan asks.

    A station that has none yet draws drivers as a typical one does.
    """
    stations = forecast_inputs.sites.existing
    ruled = (
        stations if stations is not None and is_planned(stations) and stations.has("rule_poles", "rule_kw") else None
    )
    given = replace(given, existing_poles=given.existing_poles or (None if ruled is None else "poles"))
    forecast_study = forecast_study_of(forecast_inputs, given, False, progress)
    if forecast_study.demand is None:
        raise SitingError("FLOWS is empty.", "Give flows, or run Forecast station use.")
    least, least_kw = (
        forecast_study.sites.values(None, None if ruled is None else ruled.amounts(name), 0)
        for name in ("rule_poles", "rule_kw")
    )
    to_size = replace(forecast_study, poles=np.where(forecast_study.poles > 0, forecast_study.poles, np.nan))
    queue_forecast = QueueForecast(forecast_of(to_size, given, progress), forecast_study.pooled(progress))
    use, power = queue_forecast.forecast.use, forecast_study.power(given.power)
    visits, kwh, hours = (queue_forecast.together(values) for values in (use.visits, use.kwh, use.kwh / power))
    poles = np.maximum(
        poles_needed(queue_forecast.together(queue_forecast.forecast.load), forecast_study.peak.waiting),
        queue_forecast.together(least),
    ).astype(np.int64)
    there = (
        np.maximum(np.where(np.isnan(forecast_study.poles), least, forecast_study.poles) - forecast_study.planned, 0)
        * ~forecast_study.is_planned
    )
    today = queue_forecast.together(there).astype(np.int64) if given.existing_poles else None
    limit = ["waiting" if short else None for short in poles > (0 if today is None else today)]
    power = np.divide(kwh, hours, out=power, where=hours > 0)
    rating = forecast_study.sites.values(
        None, ruled.amounts("rule_rate") if ruled is not None and ruled.has("rule_rate") else None, 0
    )
    least_kw = np.maximum(queue_forecast.together(least_kw), poles * rating * forecast_study.is_planned)
    queues = Queues(forecast_study.peak, visits, kwh, poles, power, list(limit), today, least_kw=least_kw)
    demand, is_new = forecast_study.demand, forecast_study.is_planned
    if (cost := _bill(forecast_study, queues, given, progress)) is None:
        return QueuedPlan(demand, demand.study.sites.existing, is_new, None, queues), forecast_study
    is_upgraded = (
        np.zeros(len(is_new)) if ruled is None else demand.study.sites.values(None, with_status(ruled, "upgraded"), 0)
    )
    return BilledPlan(
        demand, demand.study.sites.existing, is_new, cost, queues, is_new | (is_upgraded > 0)
    ), forecast_study


def _bill(forecast_study: ForecastStudy, queues: Queues, given: SizeSettings, progress: Progress) -> Floats | None:
    """Returns what is spent at each station, if anything is known of that.

    Without a STATION_COST, a plan keeps its own costs, and only the poles that those did not include are added.
    """
    stations, sites, pole_cost = forecast_study.layers.existing, forecast_study.sites, given.pole_cost or 0.0
    planned = planned_costs(stations)
    if stations is not None and planned is not None and given.station_cost is None:
        further = queues.new_poles - sites.values(None, paid_poles(stations), 0)
        return np.asarray(sites.values(None, planned, 0) + pole_cost * np.maximum(further, 0))
    if given.station_cost is None and given.pole_cost is None:
        return None
    if planned is not None:
        progress.warn(
            "STATION_COST takes the place of the costs that the plan has for its stations.",
            "Empty it to keep those, and to add only the poles.",
        )
    return np.asarray((given.station_cost or 0.0) * forecast_study.is_planned + pole_cost * queues.new_poles)
