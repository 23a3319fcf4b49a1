"""The report on a forecast, and what the reports that rest on one say about it."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ...core.base.messages import figure, percent, span, tr
from ...core.base.ragged import Ints, totals_by
from ...core.planning.plan import Plan
from ...core.planning.replay import Columns
from ...core.questions.forecast import Forecast, QueueForecast
from .. import palette
from ..map_context import MapContext
from . import maps, pictures
from .page import Picture, Report, Table
from .plans import failure_table

LISTED = 25


def queue_sentence(queue_forecast: QueueForecast) -> str:
    forecast, at = queue_forecast.forecast, queue_forecast.queue_at
    total, traffic = forecast.use.kwh.sum(), forecast.given.traffic_percent
    energy = tr(
        "{count:,} stations deliver {kwh} kWh a day", count=int(forecast.offer.is_open.sum()), kwh=figure(round(total))
    )
    if queue_forecast.waiting_percent is None:
        return tr("{energy}. Where queues form cannot be said without their poles.", energy=energy)
    later = palette.queue_bands(traffic)[0][0]
    return tr(
        "Queues form at {now:,} stations today, and at {then:,} by {later:g}% of today's demand. {when}, {energy}, and "
        "{waiting:.1f}% of those who arrive in the peak hour wait.",
        now=int((at <= 100).sum()),
        then=int((at <= later).sum()),
        later=later,
        when=tr("Today") if traffic == 100 else tr("At {traffic:g}%", traffic=traffic),
        energy=energy,
        waiting=queue_forecast.waiting_percent,
    )


def error_sentence(forecast: Forecast) -> str:
    if (fit := forecast.fit) is None:
        return tr(
            "The forecast is not fitted, so its error here is not known, and no range can be given. On France's fast "
            "chargers, such a forecast overstates the differences between sites: it puts 39% of the energy at the "
            "wrong station, and is no better than going by each station's kW."
        )
    fitted, baseline = fit.misplaced(fit.forecast), fit.misplaced(fit.baseline)
    return tr(
        "In regions left out of the fit, the forecast puts {percent:.1f}% of the energy at the wrong station, and its "
        "total is {total:.0f}% of the observed. Each operator's mean per pole, which needs no roads or flows, "
        "misplaces {baseline:.1f}%. {verdict} Its location skill is {skill:.2f}: that is the rank correlation with "
        "what "
        "was observed once operator and size are taken out, where 0 is chance and 1 is perfect.",
        skill=fit.location_skill,
        percent=fitted,
        total=fit.total_percent,
        baseline=baseline,
        verdict=tr("So the forecast is no better than that mean, and serves only to show how use would move.")
        if fitted >= baseline
        else tr("Only the difference is owed to the model; beyond it, the model shows how use would move."),
    )


def model_sentence(forecast: Forecast) -> str:
    trips, places, rest = (percent(part, forecast.use.kwh.sum()) for part in forecast.use.energy.sum(axis=1))
    text = tr(
        "Of the energy, {trips:.0f}% comes from trips and {places:.0f}% from places nearby.", trips=trips, places=places
    )
    if forecast.fit is not None:
        text += " " + tr(
            "Neither explains the other {rest:.0f}%, which is shared among all stations by their size and operator "
            "alone. A station with an observation keeps it as today's use.",
            rest=rest,
        )
    return (
        text
        + " "
        + tr(
            "A station has queues if over {share}% of its peak arrivals wait.", share=figure(forecast.given.max_waiting)
        )
    )


def fit_parts(forecast: Forecast) -> list[Picture | Table]:
    if (fit := forecast.fit) is None:
        return []
    axes = (fit.observed, fit.forecast, tr("Observed (kWh a day)"), tr("Forecast (kWh a day)"))
    note = tr("Each of the {count:,} observed stations, forecast from other regions alone.", count=len(fit.observed))
    return [Picture(tr("Forecast against observed"), lambda: pictures.against(*axes), note), *_traits(forecast)]


def _traits(forecast: Forecast) -> list[Table]:
    """Returns the table of the factors for kinds of site and for young stations, if there are any."""
    offer, names, fitted = forecast.offer, forecast.forecast_study.kind_names, forecast.forecaster.preferences
    rows = [
        (names[kind] or tr("Kind not known"), int(count), fitted.of_kind[kind])
        for kind, count in enumerate(np.bincount(offer.kind[offer.is_open]))
        if count and len(names) > 1
    ]
    rows += [(tr("Under a year old"), int(offer.is_young.sum()), fitted.of_young)] * bool(offer.is_young.any())
    columns = dict(zip((tr("Site"), tr("Stations"), tr("Attraction")), zip(*rows)))
    return [Table(tr("Kinds of site"), columns, tr("Attraction is that of equal stations; 1 is typical."))] * bool(rows)


def failure_parts(forecast: Forecast, map_context: MapContext) -> list[Table]:
    """Returns the tables on what the failure of a station does to the trips, if there are any."""
    demand = forecast.forecast_study.demand
    return [failure_table(Plan.building(demand, np.flatnonzero(forecast.offer.is_open)), map_context)] if demand else []


def operator_names(forecast: Forecast, numbers: Iterable[int]) -> list[str]:
    return [forecast.forecast_study.names[number] or tr("not known") for number in numbers]


def _operators(forecast: Forecast) -> list[Table]:
    offer, count = forecast.offer, len(forecast.forecast_study.names)
    stations, kwh = (totals_by(offer.operator, values, count) for values in (offer.is_open * 1.0, forecast.use.kwh))
    order = np.argsort(-kwh, kind="stable")[: min(LISTED, np.count_nonzero(stations))]
    columns = {
        tr("Operator"): operator_names(forecast, order),
        tr("Stations"): stations[order],
        tr("kWh a day"): kwh[order],
    }
    if forecast.fit is not None:
        columns[tr("Attraction")] = forecast.forecaster.preferences.factor[order]
    note = tr("Attraction is that of equal stations; 1 is typical, and stands in where nothing was observed.")
    return [Table(tr("Operators"), columns, note if forecast.fit else "")] if count > 1 else []


def _operator_sentence(queue_forecast: QueueForecast) -> str:
    if (is_own := queue_forecast.is_operators) is None:
        return ""
    forecast = queue_forecast.forecast
    return tr(
        "The {count:,} stations of {operator} deliver {kwh} kWh a day, and queues form at {now:,} of them today. Among "
        "all operators: ",
        count=int(is_own.sum()),
        operator=operator_names(forecast, forecast.offer.operator[is_own][:1])[0],
        kwh=figure(round(forecast.use.kwh[is_own].sum())),
        now=int((queue_forecast.queue_at[is_own] <= 100).sum()),
    )


def use_report(queue_forecast: QueueForecast, order: Ints, columns: Columns, map_context: MapContext) -> Report:
    forecast, at, kwh = queue_forecast.forecast, columns["queue_at"], columns["kwh"]
    xy, size = forecast.forecast_study.sites.xy[order], kwh / max(kwh.max(), 1e-300)
    kinds = {tr("Poles not known, or no use"): (palette.PALE, np.isnan(at))}
    kinds |= palette.banded(at, palette.queue_bands(forecast.given.traffic_percent))
    is_own = np.asarray(columns.get("is_own", np.ones(len(order))), dtype=bool)
    kinds, few = {words: (colour, chosen & is_own) for words, (colour, chosen) in kinds.items()}, is_own.sum() <= 40
    dots = [
        maps.Dots(
            words,
            colour,
            xy[chosen],
            size[chosen],
            names=map_context.names(order[chosen]) if few else (),
            scale=4 if few else 1.5,
        )
        for words, (colour, chosen) in kinds.items()
    ]
    others = maps.Dots(
        tr("Another operator's"), palette.EXISTING_STATION, xy[~is_own], 0 * size[~is_own], True, scale=1
    )
    top = np.lexsort((-kwh, np.nan_to_num(at, nan=np.inf), ~is_own))[:LISTED]
    ranges = [span(*ends) for ends in zip(columns["kwh_low"][top], columns["kwh_high"][top])]
    table = {
        tr("Site"): [map_context.site_name(site) for site in order[top]],
        tr("Operator"): operator_names(forecast, forecast.offer.operator[order[top]]),
        tr("Poles"): columns["poles_now"][top].tolist(),
        tr("kWh a day"): kwh[top],
        **({tr("Eight in ten like it"): ranges} if forecast.fit else {}),
        tr("Visits a day"): columns["visits"][top],
        tr("Wait (%)"): columns["wait_now"][top],
        tr("Queues from (% of today)"): at[top].round(),
    }
    parts: list[Picture | Table] = [
        Picture(
            tr("Where queues form"),
            lambda: maps.station_map(map_context.network, map_context.backdrop, [others, *dots]),
            tr("Larger stations deliver more."),
        ),
        Table(tr("The stations that fill first"), table),
    ]
    return Report(
        _operator_sentence(queue_forecast) + queue_sentence(queue_forecast),
        error_sentence(forecast),
        [*parts, *failure_parts(forecast, map_context), *fit_parts(forecast), *_operators(forecast)],
        model_sentence(forecast),
    )
