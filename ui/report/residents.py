"""The report on a plan for residents."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core.base.messages import figure, new_stations, tr
from ...core.base.ragged import Ints
from ...core.planning.by_region import region_columns
from ...core.planning.replay import Columns
from ...core.planning.residents import ResidentPlan
from ...core.solving.best_known import Verdict
from .. import palette
from ..map_context import MapContext
from . import maps, pictures
from .conditions import region_table
from .page import MOST_ROWS, Picture, Report, Table
from .wording import gap_sentence

BANDS = np.array([0.5, 1, 1.5, 2, 3])  # walks, as multiples of the longest


def resident_sentence(plan: ResidentPlan) -> str:
    numbers = plan.numbers(None)
    values = {
        "walk": figure(plan.study.max_walk),
        "before": numbers["BEFORE_PERCENT"],
        "after": numbers["COVERED_PERCENT"],
    }
    if not numbers["STATION_COUNT"]:
        return tr("Today, {before:.1f}% of the residents have a charger within a walk of {walk} m.", **values)
    return tr(
        "With {stations}, {after:.1f}% of the residents have a charger within a walk of {walk} m, against "
        "{before:.1f}% today: {covered} of {total}.",
        stations=new_stations(numbers["STATION_COUNT"]),
        covered=figure(round(numbers["COVERED_VOLUME"])),
        total=figure(round(numbers["TOTAL_VOLUME"])),
        **values,
    )


def sureness(verdict: Verdict | None, fewest: bool) -> str:
    return (
        tr("No station was placed: this judges the existing ones.")
        if verdict is None
        else gap_sentence(verdict, fewest)
    )


def resident_reasons(plan: ResidentPlan, order: Ints, stations: Columns) -> dict[int, str]:
    return {
        site: tr("Residents who have no other charger within their walk: {count}.", count=figure(round(alone)))
        if alone
        else tr("It is there for the conditions; no home depends on it.")
        for site, alone in list(zip(order[plan.is_new[order]].tolist(), stations["at_stake"][plan.is_new[order]]))[
            :MOST_ROWS
        ]
    }


def _map(plan: ResidentPlan, order: Ints, stations: Columns, map_context: MapContext) -> bytes:
    homes, xy, is_new = plan.study.homes, plan.study.sites.xy[order], plan.is_new[order]
    lived_in, state = homes.weight > 0, plan.after.is_covered * (1 + plan.before.is_covered)
    picture, scale = (
        maps.Map(map_context.network, replace(map_context.backdrop, has_land=False), homes.xy[lived_in]),
        min(0.6, 500 / lived_in.sum()),
    )
    picture.stroke(picture.links, np.full(len(picture.links), 0.4), palette.PALE)
    dots = [
        maps.Dots(words, colour, homes.xy[chosen], homes.weight[chosen] / homes.weight.max(), scale=scale, edged=False)
        for number, (colour, words) in enumerate(palette.home_colours())
        for chosen in [lived_in & (state == number)]
    ]
    numbers, size = np.asarray(stations["station_id"]), np.zeros(len(xy))
    dots.append(
        maps.Dots(tr("Existing station"), palette.EXISTING_STATION, xy[~is_new], size[~is_new], square=True, scale=2)
    )
    dots.append(maps.Dots(tr("New station"), palette.NEW_STATION, xy[is_new], size[is_new], labels=numbers[is_new]))
    return picture.finished([*dots, maps.required_rings(plan.study.sites.xy[plan.study.conditions.required])])


def _walks(plan: ResidentPlan) -> bytes:
    limits, weight = BANDS * plan.study.max_walk, plan.study.homes.weight
    shares = (
        100 * np.bincount(np.searchsorted(limits * (1 + 1e-7), plan.after.walk), weight, len(limits) + 1) / weight.sum()
    )
    names = [*(tr("up to {walk}", walk=figure(limit)) for limit in limits), tr("farther")]
    is_served = np.append(BANDS <= 1, False)
    stacks = {
        tr("Served"): (palette.BLUE, shares * is_served),
        tr("Left out"): (palette.VERMILION, shares * ~is_served),
    }
    return pictures.bars(names, stacks, tr("Walk to the nearest charger (m)"), tr("Residents (%)"))


def resident_report(
    plan: ResidentPlan, sure: str, order: Ints, stations: Columns, has_streets: bool, map_context: MapContext
) -> Report:
    headings = {
        "status": tr("Status"),
        "volume": tr("Residents nearest to it"),
        "at_stake": tr("With no other"),
        "poles": tr("Poles"),
        "cost": tr("Cost"),
    }
    table = {tr("No."): stations["station_id"], tr("Site"): map_context.places(order)}
    table |= {words: stations[name] for name, words in headings.items() if name in stations}
    regions = plan.study.conditions.regions
    districts = [] if regions is None else [region_table(region_columns(regions, plan.is_new, plan), tr("Residents"))]
    parts: list[Picture | Table] = [
        *districts,
        Picture(
            tr("Who is left out"),
            lambda: _map(plan, order, stations, map_context),
            tr("Larger dots have more residents."),
        ),
        Picture(tr("How far people walk"), lambda: _walks(plan)),
        Table(tr("Stations"), table),
    ]
    way = (
        tr(
            "Walks follow the streets in both directions, and include the straight way from a home or a site to its "
            "street."
        )
        if has_streets
        else tr("Walks are straight lines, so they know nothing of rivers and railways.")
    )
    return Report(
        resident_sentence(plan), sure, parts, f"{way} " + tr("Residents are counted by the weight of the homes.")
    )
