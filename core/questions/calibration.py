"""The forecaster for a survey: as it comes, or fitted to what the stations were seen to deliver."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..base.messages import SitingError, figure, tr
from ..base.progress import Progress
from ..base.ragged import Flags, Floats
from ..models.forecast.fitting import Fit, cross_validated, fitted
from ..models.forecast.markets import Markets
from ..models.forecast.model import Forecaster, Offer, Tastes
from .site_values import is_planned
from .survey import Survey, UseSettings

FEWEST, FEW = 5, 30  # observations
OTHER_PERIOD = 12.0  # times what the model expects, or as much less
FULL_DAY, IMPOSSIBLE = (
    18.0,
    0.1,
)  # hours at the full rating that no pole manages; and the share of stations that may seem to
FASTEST = 400.0  # kW


def calibrated(
    survey: Survey, given: UseSettings, markets: list[Markets], today: Offer, progress: Progress
) -> tuple[Forecaster, Fit | None]:
    """`markets` are those of the stations that are open today."""
    plain = Forecaster(Tastes.unfitted(len(survey.names) + 1), np.ones(len(survey.sites)))
    if not given.observed:
        return replace(plain, growth=given.traffic_percent / 100), None
    progress.step(tr("Fitting the forecast to the observations"), 75)
    observed = _observations(survey, given.observed, today, progress)
    seen, markets = np.isfinite(observed), [own.only(today.is_open[own.site]).merged() for own in markets]
    _question_the_period(observed, plain.use(markets, today).kwh[seen].sum(), progress)
    fit = cross_validated(markets, today, observed, survey.network.surface(survey.sites.xy), plain.tastes, progress)
    tastes = fitted(markets, today, observed, plain.tastes, progress)
    modelled = replace(plain, tastes=tastes).use(markets, today).kwh
    ratio = np.divide(observed, modelled, out=np.ones(len(seen)), where=seen & (modelled > 0))
    return Forecaster(tastes, ratio, given.traffic_percent / 100), fit


def _observations(survey: Survey, field: str, today: Offer, progress: Progress) -> Floats:
    stations, values = survey.layers.existing, np.full(len(survey.sites), np.nan)
    if stations is not None:
        if is_planned(stations) and stations.has(f"src_{field}"):  # a forecast has taken the name of the observations
            field = f"src_{field}"
        points = np.bincount(survey.sites.feature[survey.sites.existing], minlength=len(stations))
        values = survey.sites.values(None, stations.amounts(field) / np.maximum(points, 1), np.nan)
    values[~today.is_open] = np.nan
    values[_impossible(survey, values, progress)] = np.nan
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


def _impossible(survey: Survey, observed: Floats, progress: Progress) -> Flags:
    """Returns the stations that are observed to deliver more than their poles can. If many do, the unit is wrong."""
    most = FULL_DAY * survey.poles * np.where(survey.kw > 0, survey.kw, FASTEST)
    beyond, stations = np.asarray(observed > most), survey.layers.existing
    if beyond.sum() > max(IMPOSSIBLE * np.isfinite(observed).sum(), 1):
        raise SitingError(
            "{count:,} stations are observed to deliver more than their poles can in a day, so OBSERVED_FIELD is for "
            "another period or in another unit.",
            "Give kWh a day: divide a month's by 30, a year's by 365, and Wh by 1,000.",
            count=int(beyond.sum()),
        )
    if stations is not None and beyond.any():
        names = [
            f"{stations.label(survey.sites.feature[site])} ({figure(observed[site])} kWh)"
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


def _question_the_period(observed: Floats, expected: float, progress: Progress) -> None:
    if expected > 0 and not 1 / OTHER_PERIOD < np.nansum(observed) / expected < OTHER_PERIOD:
        progress.warn(
            "The observed stations deliver {seen} kWh, where trips and places would give them {expected} a day. The "
            "observations may be for another period or in another unit.",
            "Check that OBSERVED_FIELD is in kWh a day, and then EV_PERCENT, PERIOD_DAYS and LOCAL_KWH.",
            seen=figure(np.nansum(observed)),
            expected=figure(expected),
        )
