"""How busy each station will be."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..base.messages import figure, percent, tr
from ..base.progress import Progress
from ..base.ragged import Flags, Floats, Ints, totals_by, whole_numbers
from ..models.capacity.queues import erlang_c, largest_loads
from ..models.forecast.fitting import Fit
from ..models.forecast.markets import Markets
from ..models.forecast.model import Forecaster, StationSupply, StationUse
from ..planning.replay import Columns
from .calibration import calibrated
from .forecast_study import ForecastInputs, ForecastStudy, UseSettings, forecast_study_of
from .settings import named


@dataclass(frozen=True)
class Forecast:
    """The `use` of the stations on `offer`, in these `markets`."""

    forecast_study: ForecastStudy
    given: UseSettings
    offer: StationSupply
    markets: list[Markets]
    forecaster: Forecaster
    fit: Fit | None

    @cached_property
    def use(self) -> StationUse:
        return self.forecaster.use(self.markets, self.offer)

    @cached_property
    def load(self) -> Floats:
        return self.forecast_study.peak.load(self.use.kwh, self.use.visits, self.forecast_study.power(self.given.power))

    @property
    def unserved(self) -> tuple[int, float]:
        """Returns the count of places with no station near, and the kWh a day of all who find theirs too far."""
        places, preferences = self.markets[1], self.forecaster.preferences
        is_alone = (places.sums(self.offer.is_open[places.site].astype(np.int64)) == 0) & (places.energy > 0)
        lost = places.outside / np.maximum(places.totals(preferences.attraction(self.offer)) + places.outside, 1e-300)
        return int(is_alone.sum()), float(places.energy @ lost * preferences.scales[1] * self.forecaster.growth)

    @cached_property
    def kwh_range(self) -> Floats:
        """Returns an array (2, sites): what eight in ten unseen stations like each deliver. It is NaN without a fit.

        The range of an observed station is widened, if need be, to hold its own forecast.
        """
        if self.fit is None:
            return np.full((2, len(self.use.kwh)), np.nan)
        unseen = replace(self.forecaster, ratio=np.ones(len(self.use.kwh))).use(self.markets, self.offer).kwh
        low, high = unseen * self.fit.factors(unseen / self.forecaster.growth)
        return np.array([np.minimum(low, self.use.kwh), np.maximum(high, self.use.kwh)])

    def numbers(self) -> dict[str, Any]:
        fit = self.fit
        return {
            "DAILY_KWH": float(self.use.kwh.sum()),
            "UNSERVED_KWH": self.unserved[1],
            "MISPLACED_PERCENT": fit and fit.misplaced(fit.forecast),
            "BASELINE_PERCENT": fit and fit.misplaced(fit.baseline),
            "LOCATION_SKILL": fit and fit.location_skill,
        }


def forecast_of(forecast_study: ForecastStudy, given: UseSettings, progress: Progress) -> Forecast:
    """Returns the forecast for a study.

    Stations and poles that a plan would add take part, but not in the fit: today's use was seen without them.
    """
    progress.step(tr("Sharing the demand among the stations"), 55)
    offer = forecast_study.offer()
    today, markets = forecast_study.today(offer), forecast_study.catchment.markets(offer.is_open, progress)
    same = not given.observed or np.array_equal(today.is_open, offer.is_open)
    then = markets if same else forecast_study.catchment.markets(today.is_open, progress)
    return explained(
        Forecast(forecast_study, given, offer, markets, *calibrated(forecast_study, given, then, today, progress)),
        progress,
    )


def explained(forecast: Forecast, progress: Progress) -> Forecast:
    count, kwh = forecast.unserved
    if count:
        progress.warn(
            "{count:,} places have no station within 40 km. With those who find theirs too far, {kwh} kWh a day are "
            "unserved.",
            "Best next stations weighs them against the other sites.",
            count=count,
            kwh=figure(kwh),
        )
    return forecast


@dataclass(frozen=True)
class QueueForecast:
    """A forecast as queues. Chargers that stand together share one, that of their `first`.

    If it is for one operator, `is_operators` flags that operator's stations, which then come first.
    """

    forecast: Forecast
    first: Ints
    is_operators: Flags | None = None

    def together(self, values: Floats) -> Floats:
        return totals_by(self.first, values, len(self.first))

    @cached_property
    def poles(self) -> Ints:
        """Returns the poles of each site's queue, or 0 where they are not known."""
        return self.together(np.nan_to_num(self.forecast.forecast_study.poles)).astype(np.int64)[self.first]

    @cached_property
    def load(self) -> Floats:
        return self.together(self.forecast.load)[self.first]

    @cached_property
    def waiting(self) -> Floats:
        return np.where(self.poles > 0, erlang_c(self.load, self.poles), np.nan)

    @property
    def waiting_percent(self) -> float | None:
        """Returns the percentage who wait, of all who arrive in the peak hour at stations whose poles are known."""
        visits = self.forecast.use.visits * (self.poles > 0)
        return percent(float(visits @ np.nan_to_num(self.waiting)), float(visits.sum())) if self.poles.any() else None

    @property
    def queue_at(self) -> Floats:
        """Returns the traffic, in percent of today's, from which too many wait."""
        sizes, size = np.unique(self.poles, return_inverse=True)
        room = (
            largest_loads(sizes, self.forecast.forecast_study.peak.waiting)[size] * self.forecast.given.traffic_percent
        )
        return np.divide(room, self.load, out=np.full(len(room), np.nan), where=(self.poles > 0) & (self.load > 0))

    def station_columns(self) -> tuple[Ints, Columns]:
        use, forecast_study = self.forecast.use, self.forecast.forecast_study
        columns = {
            "kwh": use.kwh,
            "visits": use.visits,
            "trip_pct": 100 * use.energy[0] / np.maximum(use.kwh, 1e-300),
            "load": self.forecast.load,
            "usage_pct": 100 * self.load / np.where(self.poles > 0, self.poles, np.nan),
            "wait_now": 100 * self.waiting,
            "poles_now": whole_numbers(forecast_study.poles, np.isfinite(forecast_study.poles)),
            "queue_at": self.queue_at,
            **dict(zip(("kwh_low", "kwh_high"), self.forecast.kwh_range)),
        }
        importance = use.kwh
        if self.is_operators is not None:
            columns["is_own"], importance = (
                self.is_operators.astype(np.int64),
                use.kwh + self.is_operators * (use.kwh.max() + 1),
            )
        return forecast_study.station_columns(
            forecast_study.sites.existing, forecast_study.is_planned, importance, columns
        )

    def numbers(self) -> dict[str, Any]:
        return self.forecast.numbers() | {"WAITING_PERCENT": self.waiting_percent}


@dataclass(frozen=True)
class OperatorSettings(UseSettings):
    for_operator: str | None = named("OPERATOR")


def forecast_use(
    forecast_inputs: ForecastInputs, given: UseSettings, progress: Progress, for_operator: str | None = None
) -> QueueForecast:
    forecast_study = forecast_study_of(forecast_inputs, given, False, progress)
    operator = forecast_study.operator_called(for_operator)
    is_operators = None if operator is None else forecast_study.operator == operator
    return QueueForecast(forecast_of(forecast_study, given, progress), forecast_study.pooled(progress), is_operators)
