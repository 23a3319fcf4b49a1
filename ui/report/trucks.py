"""The report on a plan for trucks."""

from __future__ import annotations

import numpy as np

from ...core.base.messages import figure, percent, tr
from ...core.base.ragged import Ints
from ...core.models.trucks.plans import TruckPlan
from ...core.planning.columns import road_columns
from ...core.planning.replay import Columns
from .. import palette
from ..map_context import MapContext
from . import maps, pictures
from .page import Picture, Report, Table
from .plans import range_part

LATE = (15, 45, 90, 240)  # minutes


def truck_reasons(plan: TruckPlan, order: Ints, stations: Columns) -> dict[int, str]:
    return {
        site: tr("Without it, {count} trucks would be late, or not arrive.", count=figure(round(lost)))
        if lost
        else tr("No trip depends on it alone.")
        for site, lost in zip(order.tolist(), stations["at_stake"])
        if plan.is_new[site]
    }


def _map(plan: TruckPlan, order: Ints, stations: Columns, map_context: MapContext) -> bytes:
    xy, roads, numbers = plan.demand.study.sites.xy[order], road_columns(plan), np.asarray(stations["station_id"])
    night, is_new = stations["night_poles"], plan.is_new[order]
    size = stations["poles"] / max(stations["poles"].max(initial=0), 1)
    dots = [
        maps.Dots(words, colour, xy[chosen], size[chosen], square, numbers[chosen], map_context.names(order[chosen]))
        for words, colour, chosen, square in (
            (tr("New, mostly fast poles"), palette.NEW_STATION, is_new & (night <= stations["poles"]), False),
            (tr("New, mostly night poles"), palette.SKY, is_new & (night > stations["poles"]), False),
            (tr("Existing station"), palette.EXISTING_STATION, ~is_new, True),
        )
    ]
    dots.append(maps.required_rings(xy[plan.demand.conditions.required[order]]))
    return maps.road_map(map_context.network, map_context.backdrop, roads["volume"], roads["cover_pct"], dots)


def _delays(plan: TruckPlan) -> Table:
    minutes, volume = (60 * plan.trucks.delays).round(3), plan.demand.volume
    band = np.where(np.isfinite(minutes), np.searchsorted([0, *LATE], minutes), len(LATE) + 2)
    names = [
        tr("None"),
        *(tr("Up to {limit} minutes", limit=limit) for limit in LATE),
        tr("More"),
        tr("Cannot be driven"),
    ]
    trucks = np.bincount(band, volume, len(names))
    rows = np.flatnonzero(trucks)
    return Table(
        tr("Time lost beside a diesel truck"),
        {
            tr("Delay"): [names[row] for row in rows],
            tr("Trucks"): trucks[rows],
            "%": (trucks[rows] * percent(1, volume.sum())).round(1),
        },
    )


def truck_report(plan: TruckPlan, sure: str, order: Ints, stations: Columns, map_context: MapContext) -> Report:
    prices, counts = plan.equipment, [plan.station_count, plan.pole_count, int(plan.night_poles.sum())]
    each = [prices.station_cost, prices.pole_cost, prices.night_pole_cost]
    bill = {
        "": [tr("New stations"), tr("Fast poles"), tr("Night poles"), tr("All")],
        tr("Count"): [*counts, None],
        tr("Each"): [*each, None],
        tr("Cost"): [*np.multiply(counts, each), plan.total_cost],
    }
    headings = {
        "status": tr("Status"),
        "poles": tr("Fast poles"),
        "night_poles": tr("Night poles"),
        "kwh": tr("kWh a day"),
        "kw": tr("kW"),
        "cost": tr("Cost"),
    }
    table = {tr("No."): stations["station_id"], tr("Site"): map_context.places(order)}
    table |= {words: stations[name] for name, words in headings.items()}
    too_large = ", ".join(map(str, np.asarray(stations["station_id"])[plan.is_too_large[order]]))
    note = tr(
        "These stations need more than {most} kW, so each must be split, or the plan needs more sites: {numbers}.",
        most=figure(prices.most_kw),
        numbers=too_large,
    )
    stacks = {
        tr("Fast poles"): (palette.NEW_STATION, stations["poles"]),
        tr("Night poles"): (palette.BLUE, stations["night_poles"]),
    }
    sizes = Picture(tr("Sizes"), lambda: pictures.bars(stations["station_id"], stacks, tr("Station"), tr("Poles")))
    parts: list[Picture | Table] = [
        Table(tr("The bill"), bill, tr("Poles and energy are for the trucks that are on time.")),
        Picture(
            tr("Map"),
            lambda: _map(plan, order, stations, map_context),
            tr("Roads are coloured by the share that is on time. Larger stations have more fast poles."),
        ),
        *[sizes] * bool(len(order)),
        Table(tr("Stations"), table, note * bool(too_large)),
        _delays(plan),
        range_part(plan),
    ]
    return Report(plan.sentence(), sure, parts, plan.rule_sentence())
