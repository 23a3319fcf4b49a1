"""The forecaster for a survey: as it comes, or fitted to what the stations were seen to deliver."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..base.messages import SitingError, figure, tr
from ..base.progress import Progress
from ..base.ragged import Flags, Floats
from ..models.forecast.fitting import Fit, cross_validated, fitted
from ..models.forecast.markets import Markets
from ..models.forecast.model import AttractionParameters, Forecaster, StationSupply
from .forecast_study import ForecastStudy, UseSettings, observed_kwh
from .settings import warn_of_no_effect
from .site_traits import warn_of_unseen_traits

FEWEST, FEW = 5, 30  # observations
OTHER_PERIOD = 12.0  # times what the model expects, or as much less
FULL_DAY, IMPOSSIBLE = (
    18.0,
    0.1,
)  # hours at the full rating that no pole manages; and the share of stations that may seem to
FASTEST = 400.0  # kW


def calibrated(
    forecast_study: ForecastStudy, given: UseSettings, markets: list[Markets], today: StationSupply, progress: Progress
) -> tuple[Forecaster, Fit | None]:
    """Returns the forecaster, and the check of its fit if there are observations.

    `markets` are those of the stations that are open today.
    """
    start = AttractionParameters.unfitted(len(forecast_study.names) + 1, len(forecast_study.kind_names))
    plain = Forecaster(start, np.ones(len(forecast_study.sites)))
    if not given.observed:
        for name in (name for name, field in (("KIND_FIELD", given.kind), ("OPENED_FIELD", given.opened)) if field):
            warn_of_no_effect(name, tr("{name} is empty", name="OBSERVED_FIELD"), progress)
        return replace(plain, growth=given.traffic_percent / 100), None
    progress.step(tr("Fitting the forecast to the observations"), 75)
    observed = _observations(forecast_study, given.observed, today, progress)
    seen, markets = np.isfinite(observed), [market.only(today.is_open[market.site]).merged() for market in markets]
    _warn_if_period_looks_wrong(observed, plain.use(markets, today).kwh[seen].sum(), progress)
    is_young = today.is_young if given.opened else None
    warn_of_unseen_traits(forecast_study.kind_names, today.kind, is_young, seen, progress)
    fit = cross_validated(
        markets, today, observed, forecast_study.network.surface(forecast_study.sites.xy), plain.preferences, progress
    )
    preferences = fitted(markets, today, observed, plain.preferences, progress)
    modelled = replace(plain, preferences=preferences).use(markets, today).kwh
    ratio = np.divide(observed, modelled, out=np.ones(len(seen)), where=seen & (modelled > 0))
    return Forecaster(preferences, ratio, given.traffic_percent / 100), fit


def _observations(forecast_study: ForecastStudy, field: str, today: StationSupply, progress: Progress) -> Floats:
    values = observed_kwh(forecast_study.layers.existing, forecast_study.sites, field)
    values[~today.is_open] = np.nan
    values[_impossible(forecast_study, values, progress)] = np.nan
    if (count := int((values > 0).sum())) < FEWEST:
        raise SitingError(
            '{count} open stations have an observation above 0 in "{field}", which is too few: a fit needs {least}.',
            "Fill in the kWh a day of more stations, or leave OBSERVED_FIELD empty for a forecast without a fit.",
            count=count,
            field=field,
            least=FEWEST,
        )
    if count < FEW:
        progress.warn(
            "{count} observations are too few for a firm fit, or for a firm measure of its error.",
            "Treat the stations without one with care, or add observations.",
            count=count,
        )
    return values


def _impossible(forecast_study: ForecastStudy, observed: Floats, progress: Progress) -> Flags:
    """Returns the stations that are observed to deliver more than their poles can. If many do, the unit is wrong."""
    most = FULL_DAY * forecast_study.poles * np.where(forecast_study.kw > 0, forecast_study.kw, FASTEST)
    beyond, stations = np.asarray(observed > most), forecast_study.layers.existing
    if beyond.sum() > max(IMPOSSIBLE * np.isfinite(observed).sum(), 1):
        raise SitingError(
            "{count:,} stations are observed to deliver more than their poles can in a day, so OBSERVED_FIELD is for "
            "another period or in another unit.",
            "Give kWh a day: divide a month's by 30, a year's by 365, and Wh by 1,000.",
            count=int(beyond.sum()),
        )
    if stations is not None and beyond.any():
        names = [
            f"{stations.label(forecast_study.sites.feature[site])} ({figure(observed[site])} kWh)"
            for site in np.flatnonzero(beyond)
        ]
        progress.warn(
            "{count:,} stations are observed to deliver more than their poles can in a day, and their observations "
            "were set aside: {names}.",
            "Check their meters, and their poles and power.",
            count=len(names),
            names=", ".join(names[:10]),
        )
    return beyond


def _warn_if_period_looks_wrong(observed: Floats, expected: float, progress: Progress) -> None:
    if expected > 0 and not 1 / OTHER_PERIOD < np.nansum(observed) / expected < OTHER_PERIOD:
        progress.warn(
            "The observed stations deliver {seen} kWh, where trips and places would give them {expected} a day. The "
            "observations may be for another period or in another unit.",
            "Check that OBSERVED_FIELD is in kWh a day, and then EV_PERCENT, PERIOD_DAYS and LOCAL_KWH.",
            seen=figure(np.nansum(observed)),
            expected=figure(expected),
        )
