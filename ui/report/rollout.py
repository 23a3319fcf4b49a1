"""The report on a roll-out, with a map for each year."""

from __future__ import annotations

from ...core.base.messages import tr
from ...core.base.ragged import Ints
from ...core.planning.replay import Columns
from ...core.questions.rollout import Rollout
from .. import palette
from ..map_context import MapContext
from .page import Picture, Report, Table
from .plans import plan_map, plan_tables
from .wording import gap_sentence


def rollout_sentence(found: Rollout) -> str:
    steps = [
        tr("{share:.1f}% in {year} with {count:,}", share=plan.covered_percent, year=year, count=plan.station_count)
        for plan, year in zip(found.plans, found.schedule.year)
    ]
    return tr("The share of trips covered, and the new stations by then: {steps}.", steps="; ".join(steps))


def rollout_report(found: Rollout, order: Ints, stations: Columns, map_context: MapContext) -> Report:
    """Returns the report on a roll-out.

    `stations` has the columns of the last year's stations, in this `order`. They keep their numbers on every map.
    """
    table, years, last = found.phase_columns(), found.schedule.year, found.plans[-1]
    headings = {
        "built": tr("New stations"),
        "cost": tr("Cost"),
        "traffic": tr("Traffic (%)"),
        "covered": tr("Covered volume"),
        "cover_pct": tr("Covered (%)"),
        "alone_pct": tr("Planned for this year alone (%)"),
        "bound_pct": tr("Bound (%)"),
    }
    summary = Table(
        tr("Year by year"),
        {tr("Year"): list(map(str, years))}
        | {words: table[name].round(1) for name, words in headings.items() if name in table},
        tr("A plan for one year alone may place all the stations up to that year anew, and so may cover more."),
    )
    built, colours = stations["year"].filled(0), palette.year_colours(len(years))
    kinds = {str(year): (colour, built == year) for year, colour in zip(years, colours)}
    maps = [plan_map(plan, order, stations, map_context, str(year), kinds) for plan, year in zip(found.plans, years)]
    parts: list[Picture | Table] = [summary, *maps, *plan_tables(last, order, stations, map_context)]
    return Report(rollout_sentence(found), gap_sentence(found.verdict, False), parts, last.rule_sentence())
