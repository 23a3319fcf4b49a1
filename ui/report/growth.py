"""The reports on where the next stations, and the next poles, should go."""

from __future__ import annotations

from functools import partial

import numpy as np

from ...core.base.messages import figure, percent, span, tr
from ...core.base.ragged import Floats, Ints, totals_by
from ...core.planning.replay import Columns
from ...core.questions.more_poles import MorePoles
from ...core.questions.next_stations import NextStations
from .. import palette
from ..map_context import MapContext
from . import maps, pictures
from .page import Picture, Report, Table
from .use import LISTED, error_sentence, failure_parts, fit_parts, model_sentence, operator_names


def gain_sentence(found: NextStations) -> str:
    if not len(found.chosen):
        return tr("No new station would add any energy.")
    after, gain = found.after, found.verdict.objective
    text = tr(
        "{count:,} new stations add {gain} kWh a day for {operator}. They deliver {kwh}, of which {percent:.0f}% is "
        "taken "
        "from the operator's own stations.",
        count=len(found.chosen),
        gain=figure(round(gain)),
        operator=operator_names(after, after.offer.operator[found.chosen[:1]])[0],
        kwh=figure(round(kwh := after.use.kwh[found.chosen].sum())),
        percent=max(percent(kwh - gain, kwh), 0),
    )
    first = np.array([np.average(found.first_year[found.chosen], weights=after.use.kwh[found.chosen] + 1e-300)])
    [years] = found.payback(found.cost.sum(keepdims=True), np.array([gain]), first)
    shortlist = tr("Read them as a shortlist: the forecast is surer of the group than of any one site.")
    if np.isnan(years):
        return f"{text} {shortlist}"
    return tr(
        "{text} They cost {cost}, which they earn back in {years}. {shortlist}",
        text=text,
        cost=figure(found.cost.sum()),
        years=tr("about a year or less")
        if years < 1.5
        else tr("about {count} years", count=span(round(years), round(years))),
        shortlist=shortlist,
    )


def _shortlist(found: NextStations, map_context: MapContext) -> Table:
    after, new = found.after, found.chosen
    is_fitted, first = after.fit is not None, found.first_year[new]
    factors = found.factors[:, new] if is_fitted else np.ones((2, len(new)))
    columns = {
        tr("No."): 1 + np.arange(len(new)),
        tr("Site"): map_context.places(new),
        tr("Adds (kWh a day)"): [span(kwh, kwh) for kwh in found.net],
        tr("Delivers (kWh a day)"): [span(*ends) for ends in (after.use.kwh[new] * factors).T],
        tr("Cost"): found.cost,
    }
    if found.margin:
        slow, quick = (np.ceil(found.payback(found.cost, found.net * factor, first)) for factor in factors)
        columns[tr("Pays back within (years)")] = [span(*ends) for ends in zip(quick, slow)]
    note = tr(
        "A station adds this to those before it, net of what the operator's other stations lose. It delivers this "
        "once all are built. Payback is without interest or growth."
    )
    ranges = (
        tr("Eight in ten stations that the fit had not seen fell within such ranges.")
        if is_fitted
        else tr("Without a fit no range is known, and the differences between the sites are overstated.")
    )
    young = tr(
        "In its first year a station delivers {share:.0f}% of this, and payback allows for that.",
        share=100 * first.sum() / max(len(new), 1),
    )
    return Table(
        tr("The shortlist"), columns, " ".join([note, ranges, *[young] * bool((np.abs(first - 1) > 0.005).any())])
    )


def _losers(found: NextStations, lost: Floats) -> Table:
    operator, count = found.after.offer.operator, len(found.after.forecast_study.names)
    before, loss = (totals_by(operator, values, count) for values in (found.before, lost))
    order = np.argsort(-loss, kind="stable")[: min(LISTED, int((loss > 0).sum()))]
    columns = {
        tr("Operator"): operator_names(found.after, order),
        tr("kWh a day before"): before[order],
        tr("Lost"): loss[order],
        tr("Lost (%)"): (100 * loss[order] / before[order]).round(1),
    }
    return Table(tr("At whose expense"), columns, tr("At existing stations."))


def next_report(found: NextStations, map_context: MapContext) -> Report:
    after, new, net = found.after, found.chosen, found.net
    xy, ranks, old = after.forecast_study.sites.xy, 1 + np.arange(len(new)), after.forecast_study.sites.existing
    lost = (found.before - after.use.kwh) * old
    hit = old & (lost > found.before / 10)
    kinds = (
        (tr("Other station"), palette.EXISTING_STATION, old & ~found.is_operators & ~hit),
        (tr("The operator's own"), palette.SKY, old & found.is_operators & ~hit),
        (tr("Loses a tenth or more"), palette.PURPLE, hit),
    )
    dots = [
        maps.Dots(words, colour, xy[chosen], np.zeros(chosen.sum()), True, scale=4 if old.sum() <= 40 else 1)
        for words, colour, chosen in kinds
    ]
    dots.append(
        maps.Dots(
            tr("New station"),
            palette.NEW_STATION,
            xy[new],
            np.maximum(net, 0) / net.max(initial=1e-300),
            False,
            ranks,
            map_context.names(new),
            scale=2,
        )
    )
    dots.append(maps.required_rings(xy[found.conditions.required]))
    steps = partial(pictures.bars, list(ranks), {"": (palette.BLUE, net)}, tr("Rank"), tr("kWh a day"))
    parts: list[Picture | Table] = [
        Picture(
            tr("Where"),
            lambda: maps.station_map(map_context.network, map_context.backdrop, dots),
            tr(
                "The numbers go by what each adds in the forecast, which is not sure enough to fix an order of "
                "building."
            ),
        ),
        *([Picture(tr("What each further station adds"), steps)] if len(new) else []),
        _shortlist(found, map_context),
        _losers(found, lost),
        *failure_parts(after, map_context),
    ]
    bound = tr(
        "By this forecast, no choice of sites adds more than {bound} kWh a day, which is {gap:.1f}% more.",
        bound=figure(round(found.verdict.bound)),
        gap=found.verdict.gap_percent,
    )
    return Report(
        gain_sentence(found), f"{bound} {error_sentence(after)}", [*parts, *fit_parts(after)], model_sentence(after)
    )


def poles_sentence(found: MorePoles) -> str:
    return tr(
        "{poles:,} new poles at {stations:,} stations cut the peak arrivals who wait from {before:.1f}% to "
        "{after:.1f}%, at {traffic:g}% of today's demand. Once drivers have followed the new poles, {followed:.1f}% "
        "wait.",
        poles=int(found.new.sum()),
        stations=int((found.new > 0).sum()),
        before=found.curve[0],
        after=found.curve[-1],
        traffic=found.before.forecast.given.traffic_percent,
        followed=found.followed.waiting_percent or 0.0,
    )


def poles_report(found: MorePoles, order: Ints, columns: Columns, map_context: MapContext) -> Report:
    forecast, new = found.before.forecast, columns["new_poles"]
    xy, grows = forecast.forecast_study.sites.xy[order], new > 0
    still = ~grows & (columns["wait_pct"] > forecast.given.max_waiting)
    kinds = (
        (tr("Has room"), palette.EXISTING_STATION, ~grows & ~still),
        (tr("Gets none, and has queues"), palette.VERMILION, still),
    )
    dots = [
        maps.Dots(words, colour, xy[chosen], np.zeros(chosen.sum()), True, scale=4 if len(order) <= 40 else 1)
        for words, colour, chosen in kinds
    ]
    dots.append(
        maps.Dots(
            tr("Gets poles"),
            palette.NEW_STATION,
            xy[grows],
            new[grows] / new.max(initial=1),
            False,
            new[grows],
            map_context.names(order[grows][:12]),
            scale=2,
        )
    )
    headings = {
        "poles_now": tr("Poles today"),
        "new_poles": tr("To add"),
        "visits": tr("Visits a day"),
        "wait_now": tr("Wait without (%)"),
        "wait_pct": tr("Wait with (%)"),
    }
    table = {
        tr("Site"): [map_context.site_name(site) for site in order[grows]],
        tr("Operator"): operator_names(forecast, forecast.offer.operator[order[grows]]),
    }
    table |= {words: columns[name][grows].tolist() for name, words in headings.items()}
    curve = partial(
        pictures.curve, np.arange(len(found.curve)), found.curve, tr("New poles"), tr("Peak arrivals who wait (%)")
    )
    parts: list[Picture | Table] = [
        Picture(
            tr("Where"),
            lambda: maps.station_map(map_context.network, map_context.backdrop, dots),
            tr("Larger stations get more poles."),
        ),
        Picture(tr("Waiting against poles"), curve, tr("The best that each number of poles can do.")),
        Table(tr("The stations, by the drivers spared a wait"), table),
        *failure_parts(forecast, map_context),
    ]
    sure = tr("While the loads stay as forecast, no other choice of as many poles leaves fewer waiting.")
    return Report(
        poles_sentence(found),
        f"{sure} {error_sentence(forecast)}",
        [*parts, *fit_parts(forecast)],
        model_sentence(forecast),
    )
