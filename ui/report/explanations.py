"""Why each new station is where it is, and where else would do."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from ...core.base.messages import figure, percent, tr
from ...core.base.ragged import Floats, Ints
from ...core.models.corridors.compliance import Gap
from ...core.planning.editor import PlanEditor
from ...core.planning.plan import Plan
from ...core.planning.replay import Columns
from ...core.planning.sites import Sites
from ...core.questions.alternatives import Alternatives
from ...core.questions.closing_gaps import GapPlan
from ...core.questions.next_stations import NextStations
from .. import palette
from ..map_context import MapContext
from . import maps
from .page import MOST_ROWS, Picture, Table

FLOWS_NAMED = 2
Reasons = dict[int, str]


def trip_reasons(plan: Plan, order: Ints, map_context: MapContext) -> Reasons:
    """Returns, for each new station, the largest flows that depend on it."""
    study, editor, at_stake, reasons = plan.demand.study, PlanEditor(plan), plan.at_stake(), {}
    for station in order[plan.is_new[order]][:MOST_ROWS].tolist():
        flows = np.flatnonzero(study.per_flow(editor.dependent_routes(station), 0))
        largest = flows[np.argsort(-study.volume[flows], kind="stable")[: 2 * FLOWS_NAMED]]
        names = {frozenset(name.split(" \u2013 ")): name for name in map(map_context.flow_name, largest[::-1].tolist())}
        reasons[station] = (
            tr(
                "{volume} vehicles depend on it, above all on {flows}.",
                volume=figure(at_stake[station]),
                flows=tr(" and ").join(list(names.values())[::-1][:FLOWS_NAMED]),
            )
            if len(flows)
            else tr("It is there for the conditions; no trip depends on it.")
        )
    return reasons


def corridor_reasons(filled: GapPlan, map_context: MapContext) -> Reasons:
    """Returns, for each new station, the longest gap that there would be without it."""
    found, unit, reasons = filled.after, map_context.network.unit, {}
    ahead: dict[tuple[int, int], Gap] = {}
    behind: dict[int, list[Gap]] = defaultdict(list)
    for stretch in found.stretches:
        ahead[stretch.stroke, stretch.tail] = stretch
        behind[stretch.head].append(stretch)
    for station in np.flatnonzero(filled.is_new).tolist():
        pairs = [(first, ahead[first.stroke, station]) for first in behind[station] if (first.stroke, station) in ahead]
        first, second = max(pairs, key=lambda pair: pair[0].length + pair[1].length, default=(None, None))
        if first is None or second is None or first.length + second.length <= found.study.rule.spacing:
            reasons[station] = tr("A condition, or the way from another corridor, needs it.")
            continue
        start, end = (
            map_context.site_name(site) if site >= 0 else tr("the end of the road")
            for site in (first.tail, second.head)
        )
        reasons[station] = tr(
            "Without it, {corridor} has a gap of {length}, from {start} to {end}.",
            corridor=found.study.corridors.name[first.stroke],
            length=unit.show(round(first.length + second.length)),
            start=start,
            end=end,
        )
    return reasons


def energy_reasons(found: NextStations) -> Reasons:
    """Returns, for each of the next stations, where its energy comes from."""
    use = found.after.use
    return {
        site: tr(
            "Of its {kwh} kWh a day, {trips:.0f}% is for trips that pass and {local:.0f}% for people who live near.",
            kwh=figure(round(use.kwh[site])),
            trips=percent(use.energy[0, site], use.kwh[site]),
            local=percent(use.energy[1, site], use.kwh[site]),
        )
        for site in found.chosen.tolist()
    }


def explanation_parts(
    sites: Sites, order: Ints, stations: Columns, found: Alternatives, reasons: Reasons, map_context: MapContext
) -> list[Picture | Table]:
    rows = [row for row, site in enumerate(order.tolist()) if site in reasons]
    new, numbers, network = order[rows], np.asarray(stations["station_id"])[rows], map_context.network
    areas = [found.of(station) for station in new.tolist()]
    lengths = [_length(network.surface(sites.xy[np.append(station, area)])) for station, area in zip(new, areas)]
    table = Table(
        tr("Why here, and where else?"),
        {
            tr("No."): numbers,
            tr("Site"): map_context.places(new),
            tr("Reason"): [reasons[station] for station in new.tolist()],
            tr("Other sites"): [len(area) for area in areas],
            tr("Search area ({unit})", unit=network.unit.symbol): [
                round(length / network.unit.metres, 1) for length in lengths
            ],
            tr("Runner-up"): [_runner_up(found, station, map_context) for station in new.tolist()],
        },
        tr(
            "A search area has the sites that could replace one station while all others stay, and its length is the "
            "straight distance between its far ends. Two neighbours may not both move apart: the stretch between them "
            "can then become too long."
        ),
    )
    if not len(found.site):
        return [table]
    dots = [
        maps.Dots("", palette.area_colour(number), sites.xy[area], np.full(len(area), 0.5), edged=False)
        for number, area in zip(numbers.tolist(), areas)
    ]
    dots.append(
        maps.Dots(
            tr("New station, with its search area in colour"),
            palette.NEW_STATION,
            sites.xy[new],
            np.zeros(len(new)),
            labels=numbers,
        )
    )
    return [table, Picture(tr("Search areas"), lambda: maps.station_map(network, map_context.backdrop, dots))]


def _length(xyz: Floats) -> float:
    """Returns the distance from the point that is farthest from the first to the one that is farthest from that."""
    end = xyz[np.linalg.norm(xyz - xyz[0], axis=1).argmax()]
    return float(np.linalg.norm(xyz - end, axis=1).max())


def _runner_up(found: Alternatives, station: int, map_context: MapContext) -> str:
    if not len(rows := np.flatnonzero(found.station == station)):
        return tr("none")
    name, loss = map_context.site_name(int(found.site[rows[0]])), percent(found.loss[rows[0]], found.value)
    return name if abs(loss) < 0.005 else tr("{name} ({change:+.2f}%)", name=name, change=-loss)
