"""Where further poles spare the most drivers a wait."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..base.messages import SitingError, percent, tr
from ..base.progress import Progress
from ..base.ragged import Floats, Ints, whole_numbers
from ..models.capacity.queues import erlang_c
from ..models.forecast.allocation import allocate_poles
from ..planning.replay import Columns
from .forecast import QueueForecast, forecast_use
from .forecast_study import ForecastInputs, UseSettings
from .settings import named, within


@dataclass(frozen=True)
class MorePolesSettings(UseSettings):
    poles: int = within(40)
    max_poles: int = within(20, 1, 1000)
    grid: str | None = named("GRID_FIELD")


@dataclass(frozen=True)
class MorePoles:
    """The poles to add at each site, with the queues `before`. `curve` has the percentage who wait with 0, 1, 2 and
    more poles while the loads stay as they are, and `followed` the queues once drivers have found them."""

    before: QueueForecast
    new: Ints
    curve: Floats
    followed: QueueForecast

    def station_columns(self) -> tuple[Ints, Columns]:
        before, forecast = self.before, self.before.forecast
        forecast_study, known = forecast.forecast_study, np.isfinite(forecast.forecast_study.poles)
        after = np.where(before.poles > 0, erlang_c(before.load, before.poles + self.new[before.first]), np.nan)
        columns = {
            "visits": forecast.use.visits,
            "load": forecast.load,
            "poles_now": whole_numbers(forecast_study.poles, known),
            "new_poles": self.new,
            "poles": whole_numbers(forecast_study.poles + self.new, known),
            "wait_now": 100 * before.waiting,
            "wait_pct": 100 * after,
        }
        spared = forecast.use.visits * np.nan_to_num(before.waiting - after)
        return forecast_study.station_columns(forecast_study.sites.existing, forecast_study.is_planned, spared, columns)

    def numbers(self) -> dict[str, Any]:
        return self.before.forecast.numbers() | {
            "POLE_COUNT": int(self.new.sum()),
            "WAITING_PERCENT": float(self.curve[-1]),
            "BEFORE_PERCENT": float(self.curve[0]),
            "FOLLOWED_PERCENT": self.followed.waiting_percent,
        }


def add_poles(forecast_inputs: ForecastInputs, given: MorePolesSettings, progress: Progress) -> MorePoles:
    if not given.existing_poles:
        raise SitingError("Queues cannot be judged without the poles that are there.", "Set EXISTING_POLES_FIELD.")
    queue_forecast = forecast_use(forecast_inputs, given, progress)
    forecast, forecast_study, stations = (
        queue_forecast.forecast,
        queue_forecast.forecast.forecast_study,
        forecast_inputs.sites.existing,
    )
    poles = queue_forecast.poles * (queue_forecast.first == np.arange(len(queue_forecast.first)))
    most = np.full(len(poles), float(given.max_poles))
    if given.grid and stations is not None:
        grid = forecast_study.sites.values(None, stations.amounts(given.grid), np.inf)
        most = np.minimum(most, np.floor(grid / np.where(forecast_study.kw > 0, forecast_study.kw, given.power) + 1e-9))
    arrivals, load = (queue_forecast.together(values) * (poles > 0) for values in (forecast.use.visits, forecast.load))
    progress.step(tr("Placing poles"), 92)
    new, waiting = allocate_poles(arrivals, load, poles, (most - poles).astype(np.int64), int(given.poles), progress)
    if new.sum() < given.poles:
        progress.warn(
            "Only {built:,} of {allowed:,} poles are added: more would spare nobody a wait, or have no room.",
            "Where queues remain, raise MAX_POLES or the grid limit, or run Best next stations.",
            built=int(new.sum()),
            allowed=int(given.poles),
        )
    offer = replace(forecast.offer, poles=forecast.offer.poles + new)
    grown = replace(forecast, forecast_study=replace(forecast_study, poles=forecast_study.poles + new), offer=offer)
    return MorePoles(
        queue_forecast, new, percent(1, arrivals.sum()) * waiting, QueueForecast(grown, queue_forecast.first)
    )
