"""The report on a plan made from traffic counts."""

from __future__ import annotations

from ...core.base.messages import figure, tr
from ...core.base.ragged import Ints
from ...core.models.walks.model import WalkPlan
from ...core.models.walks.walker import WalkRule
from ...core.planning.replay import Columns
from ...core.planning.sites import Sites
from .. import palette
from ..map_context import MapContext
from . import maps, pictures
from .page import Picture, Report
from .plans import station_table
from .wording import gap_sentence


def walk_report(
    plan: WalkPlan, rule: WalkRule, sites: Sites, order: Ints, stations: Columns, map_context: MapContext
) -> Report:
    answer = tr(
        "With {count:,} new stations, {rate} in 10,000 random drives go farther than {distance} without passing one "
        "(at most {upper}, with 95% confidence).",
        count=int(plan.verdict.objective),
        rate=figure(1e4 * plan.miss_rate),
        distance=map_context.network.unit.show(rule.distance),
        upper=figure(1e4 * plan.miss_rate_upper),
    )
    sure = tr(
        "The plan covers the {routes:,} routes that the search kept, and the bound is for those.",
        routes=len(plan.covering.routes),
    )
    size, built = stations["routes"] / max(stations["routes"].max(initial=0), 1), sites.existing[order]
    dots = [
        maps.Dots(
            words,
            colour,
            sites.xy[order[chosen]],
            size[chosen],
            square,
            stations["station_id"][chosen],
            map_context.names(order[chosen]),
        )
        for words, colour, chosen, square in (
            (tr("New station"), palette.NEW_STATION, ~built, False),
            (tr("Existing station"), palette.EXISTING_STATION, built, True),
        )
    ]
    dots.append(maps.required_rings(sites.xy[plan.conditions.required]))
    routes, count, missed = plan.covering.rounds.T
    return Report(
        answer,
        f"{sure} {gap_sentence(plan.verdict, fewest=True)}",
        [
            Picture(
                tr("Map"),
                lambda: maps.road_map(map_context.network, map_context.backdrop, rule.counts.max(axis=1), None, dots),
                tr("Wider roads have higher counts; larger stations cover more routes."),
            ),
            Picture(tr("Convergence"), lambda: pictures.curve(routes, count, tr("Routes kept"), tr("Stations"))),
            Picture(
                tr("Misses during the search"),
                lambda: pictures.curve(
                    routes, 1e4 * missed, tr("Routes kept"), tr("Misses in 10,000"), logarithmic=True
                ),
            ),
            station_table(stations, [map_context.site_name(site) for site in order]),
        ],
    )
