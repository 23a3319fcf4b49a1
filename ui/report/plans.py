"""The report on one plan for trips."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ...core.base.messages import figure, percent, tr
from ...core.base.ragged import Ints
from ...core.planning.columns import picked, road_columns
from ...core.planning.editor import build_up
from ...core.planning.plan import STATES, Plan
from ...core.planning.range_curve import range_sentence
from ...core.planning.replay import Columns
from .. import palette
from ..map_context import MapContext
from ..stretches import LongStretches
from . import maps, pictures
from .page import Picture, Table
from .wording import stretch_words

UNCOVERED_SHOWN, LEANED_ON = 10, 5
Legend = dict[str, tuple[str, Any]]  # words, with their colour and the stations that they apply to


def plan_map(
    plan: Plan, order: Ints, stations: Columns, map_context: MapContext, title: str, legend: Legend | None = None
) -> Picture:
    """Returns the map of a plan. `stations` has the columns of some sites, in this `order`; those that are open in the
    plan are drawn.
    """
    xy, roads = plan.demand.study.sites.xy[order], road_columns(plan)
    measure = np.asarray(stations["poles" if "poles" in stations else "volume"], dtype=float)
    size, is_new = measure / max(measure.max(initial=0), 1e-300), plan.is_new[order]

    def dots(words: str, colour: str, chosen: Any, square: bool = False) -> maps.Dots:
        numbers, names = stations["station_id"][chosen], map_context.names(order[chosen])
        return maps.Dots(words, colour, xy[chosen], size[chosen], square, numbers, names)

    kinds, existing = (legend or _kinds(stations)).items(), plan.is_open[order] & ~is_new
    groups = [dots(words, colour, is_new & chosen) for words, (colour, chosen) in kinds]
    if "limit" in stations:
        groups += [
            dots(tr("{words}, existing", words=words), colour, existing & chosen, True)
            for words, (colour, chosen) in kinds
        ]
    else:
        groups.append(dots(tr("Existing station"), palette.EXISTING_STATION, existing, square=True))
    groups.append(maps.required_rings(xy[is_new & plan.demand.conditions.required[order]]))
    return Picture(
        title,
        lambda: maps.road_map(map_context.network, map_context.backdrop, roads["volume"], roads["cover_pct"], groups),
        tr("Wider roads and larger stations carry more traffic. Numbers refer to the table of stations."),
    )


def _kinds(stations: Columns) -> Legend:
    if "limit" in stations:
        limits = np.array([limit or "" for limit in stations["limit"]], dtype=str)
        return {words: (colour, limits == limit) for limit, colour, words in palette.limit_colours()}
    if "usage_pct" in stations:
        return palette.banded(stations["usage_pct"], palette.usage_bands())
    if "cost_class" in stations:
        classes = stations["cost_class"]
        colours = palette.class_colours([name for name in classes if name is not None])
        return {name: (colour, np.array([kind == name for kind in classes])) for name, colour in colours.items()}
    return {tr("New station"): (palette.NEW_STATION, np.ones(len(stations["station_id"]), dtype=bool))}


def plan_parts(plan: Plan, order: Ints, stations: Columns, map_context: MapContext) -> list[Picture | Table]:
    chart = [_chart(plan, stations)] if len(order) else []
    bill = [_bill(stations)] if "limit" in stations else []
    return [
        *bill,
        plan_map(plan, order, stations, map_context, tr("Map")),
        *chart,
        *plan_tables(plan, order, stations, map_context),
    ]


def _bill(stations: Columns) -> Table:
    is_new = np.array([status in ("new", "upgraded") for status in stations["status"]], dtype=bool)
    rows = {
        words: chosen
        for words, chosen in ((tr("The plan's stations"), is_new), (tr("Existing stations"), ~is_new))
        if chosen.any()
    }
    rows |= {tr("All"): is_new | True} if len(rows) > 1 else {}
    headings = {
        "poles": tr("Poles"),
        "new_poles": tr("Of them to build"),
        "kw": tr("kW"),
        "kwh": tr("kWh a day"),
        "cost": tr("Cost"),
    }
    sums = {
        words: [stations[name][chosen].sum() for chosen in rows.values()]
        for name, words in headings.items()
        if name in stations
    }
    return Table(tr("The bill"), {"": list(rows), tr("Stations"): [chosen.sum() for chosen in rows.values()], **sums})


def plan_tables(plan: Plan, order: Ints, stations: Columns, map_context: MapContext) -> list[Picture | Table]:
    failures = failure_table(plan, map_context)
    losses = list(failures.columns.values())[-1]
    is_repeat = "limit" not in stations and all(np.isclose(stations["at_stake"], loss).any() for loss in losses if loss)
    return [
        *([_by_kind(plan)] if len(plan.demand.fleet) > 1 else []),
        station_table(stations, map_context.places(order)),
        range_part(plan),
        replace(failures, columns={}) if is_repeat else failures,
        _uncovered(plan, map_context),
        _by_state(plan),
    ]


def range_part(plan: Plan) -> Picture | Table:
    title, unit, fleet = tr("If the range is not as planned"), plan.demand.study.unit, plan.demand.fleet
    if (curve := plan.range_curve) is None:
        note = tr(
            "The coverage at other ranges cannot be given where poles have a capacity, or drivers choose their route "
            "or keep to their hours, "
            "so LOW_RANGE_PERCENT is empty. To see it, judge this plan's stations with a shorter range."
        )
        return Table(title, {}, note)
    note = range_sentence(curve)
    if (spread := plan.demand.spread) is not None:
        note += " " + tr(
            "The objective is the mean over five ranges, from {low} to {high}: {share:.1f}% is covered on average.",
            low=figure(min(kind.range for kind in spread.fleet)),
            high=unit.show(max(kind.range for kind in spread.fleet)),
            share=percent(plan.objective, spread.total_weight),
        )
    across, scale = tr("Range ({unit})", unit=unit.symbol), fleet[0].range / 100
    if len(fleet) > 1:
        across, scale = tr("Range (% of each vehicle's own)"), 1.0
    return Picture(title, lambda: pictures.range_curve(curve, scale, across), note)


def failure_table(plan: Plan, map_context: MapContext) -> Table:
    safe, losses = plan.replay.failures()
    sites = [site for site in np.argsort(-losses, kind="stable")[:LEANED_ON] if losses[site] > 0]
    covered = float((plan.demand.parts * plan.replay.covers).sum(axis=0) @ plan.demand.study.route_volume)
    note = tr(
        "Of the {covered} vehicles that can be driven, {safe} ({share:.1f}%) still can when any one station fails.",
        covered=figure(covered),
        safe=figure(safe),
        share=percent(safe, covered),
    )
    note += " " + tr("Pole capacity is left aside.") * (plan.pole_count > 0)
    columns = {
        tr("Station"): [map_context.site_name(site) for site in sites] or [tr("Any")],
        tr("Lost while it is out of order"): losses[sites] if sites else [0],
    }
    return Table(tr("When a station fails"), columns, note.strip())


def _by_kind(plan: Plan) -> Table:
    demand, unit = plan.demand, plan.demand.study.unit.symbol
    needing, covered = (part @ demand.study.route_volume for part in (demand.parts, demand.parts * plan.replay.covers))
    places = (tr("nowhere"), tr("at the origin"), tr("at both ends"))
    homes = {tr("Also charges"): [places[rule.charging] for rule in demand.rules]} if demand.rule.round_trip else {}
    return Table(
        tr("Kinds of vehicle"),
        {
            tr("Range ({unit})", unit=unit): [kind.range for kind in demand.fleet],
            tr("Share (%)"): [100 * kind.share for kind in demand.fleet],
            **homes,
            tr("Volume that needs stations"): needing,
            tr("Covered volume"): covered,
            tr("Covered (%)"): [round(percent(*pair), 1) if pair[1] else "" for pair in zip(covered, needing)],
        },
        tr("Below, a flow's longest leg is that of the kind that is worst off."),
    )


def _chart(plan: Plan, stations: Columns) -> Picture:
    kinds, ids = _kinds(stations), stations["station_id"]
    if "limit" in stations:
        stacks = {
            words: (colour, stations["poles"] * chosen) for words, (colour, chosen) in kinds.items() if chosen.any()
        }
        return Picture(tr("Sizes"), lambda: pictures.bars(ids, stacks, tr("Station"), tr("Poles")))
    if "usage_pct" in stations:
        stacks = {words: (colour, stations["usage_pct"] * chosen) for words, (colour, chosen) in kinds.items()}
        return Picture(tr("Utilisation"), lambda: pictures.bars(ids, stacks, tr("Station"), tr("Capacity used (%)")))
    if "cost_class" in stations and kinds:
        one_each = np.eye(len(kinds))
        stacks = {
            name: (colour, one_each[i] * chosen.sum()) for i, (name, (colour, chosen)) in enumerate(kinds.items())
        }
        return Picture(tr("Cost classes"), lambda: pictures.bars(list(kinds), stacks, "", tr("New stations")))
    if not plan.station_count:
        stacks = {"": (palette.BLUE, stations["at_stake"])}
        return Picture(
            tr("Volume at stake"), lambda: pictures.bars(ids, stacks, tr("Station"), tr("Lost if it closed"))
        )
    return Picture(
        tr("How coverage builds up"),
        lambda: pictures.curve(*build_up(plan), tr("New stations of this plan"), tr("Covered (%)")),
        tr("The stations of this plan, the most needed first. A plan made for fewer stations may do better."),
    )


def station_table(stations: Columns, names: list[str]) -> Table:
    headings = {
        "status": tr("Status"),
        "volume": tr("Volume that can stop"),
        "at_stake": tr("Lost if it closed"),
        "routes": tr("Routes covered"),
        "cost_class": tr("Class"),
        "cost": tr("Cost"),
        "poles": tr("Poles"),
        "usage_pct": tr("Used (%)"),
    }
    if "limit" in stations:
        headings = {
            "pole_type": tr("Type"),
            "visits": tr("Visits a day"),
            "kwh": tr("kWh a day"),
            "poles": tr("Poles"),
            "kw": tr("kW"),
        }
        headings |= {
            "wait_pct": tr("Wait (%)"),
            "poles_now": tr("Poles today"),
            "wait_now": tr("Wait today (%)"),
            "cost": tr("Cost"),
        }
        headings = {
            name: words
            for name, words in headings.items()
            if "_now" not in name or np.any(stations.get("poles_now", 0))
        }
    columns = {tr("No."): stations["station_id"], tr("Site"): names}
    for name, words in (("order", tr("Order")), ("rank", tr("Rank")), ("year", tr("Year"))):
        if name in stations:
            columns[words] = [str(value or "") for value in stations[name].tolist()]
    columns |= {words: stations[name] for name, words in headings.items() if name in stations}
    rows = np.lexsort((stations["station_id"], [status != "new" for status in stations["status"]]))
    return Table(tr("Stations"), {words: picked(cells, rows) for words, cells in columns.items()})


def _uncovered(plan: Plan, map_context: MapContext) -> Table:
    study = plan.demand.study
    flows, missed = plan.most_missed(UNCOVERED_SHOWN)
    route, unit, stretches = study.routing.path[flows], study.unit.symbol, LongStretches(plan, flows, map_context)
    legs, where = stretches.columns(), {}
    for leg in np.argsort(legs["length"], kind="stable"):
        where[stretches.flow[leg]] = stretch_words(legs["from_name"][leg], legs["to_name"][leg])
    stopless = np.diff(plan.replay.stops.offsets)[route] == 0
    return Table(
        tr("Largest flows not covered"),
        {
            tr("Flow"): [map_context.flow_name(flow) for flow in flows],
            tr("Volume not covered"): missed,
            tr("Distance ({unit})", unit=unit): study.distance[route],
            tr("Longest leg ({unit})", unit=unit): plan.replay.longest_legs(route),
            tr("Where"): [
                tr("no station on its route") if none else where.get(flow, tr("stations are full") if is_full else "")
                for flow, none, is_full in zip(flows, stopless, plan.replay.covers[:, route].min(axis=0))
            ],
        },
        tr(
            "A trip needs at least one station, and no leg (a drive on one charge) longer than the range. The layer "
            "Stretches too long shows these legs on the map."
        ),
    )


def _by_state(plan: Plan) -> Table:
    states, volume = plan.flow_states(), plan.demand.study.volume
    rows = [(words, states == STATES.index(state)) for state, _, words in palette.state_colours()]
    rows = [(words, flows) for words, flows in rows if flows.any()]
    return Table(
        tr("All flows"),
        {
            tr("State"): [words for words, _ in rows],
            tr("Flows"): [flows.sum() for _, flows in rows],
            tr("Volume"): [volume[flows].sum() for _, flows in rows],
        },
    )
