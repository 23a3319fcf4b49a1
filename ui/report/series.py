"""The reports on a series of plans: the coverage curve and the cost scenarios."""

from __future__ import annotations

import numpy as np

from ...core.base.messages import figure, percent, tr
from ...core.planning.columns import station_columns
from ...core.planning.plan import BoundedPlan, Plan
from ...core.planning.replay import Columns
from ...core.prepare.cost_classes import CLASSES
from .. import palette
from ..map_context import MapContext
from . import pictures
from .page import Picture, Report, Table
from .plans import plan_map, plan_tables
from .wording import coverage_sentence, series_sentence


def _details(
    plan: Plan, title: str, map_context: MapContext, classes: list[str] | None = None
) -> list[Picture | Table]:
    order, stations = station_columns(plan, classes)
    return [plan_map(plan, order, stations, map_context, title), *plan_tables(plan, order, stations, map_context)]


def curve_report(results: list[BoundedPlan], table: Columns, by_target: bool, map_context: MapContext) -> Report:
    last, demand = results[-1][0], results[-1][0].demand
    if by_target:
        axes = (table["target_pct"], table["stations"], tr("Coverage to reach (%)"), tr("New stations"), table["bound"])
    else:
        share, bound = (percent(1, demand.planned.total_weight) * table[name] for name in ("objective", "bound"))
        axes = (table["step"], share, tr("New stations"), tr("Covered (%)"), bound)
    steps = {tr("Target (%)"): table["target_pct"]} if by_target else {tr("Stations allowed"): table["step"]}
    steps |= {tr("Stations built"): table["stations"], tr("Covered volume"): table["covered"]}
    steps |= {tr("Covered (%)"): table["cover_pct"], tr("Gap (%)"): table["gap_pct"].round(2)}
    answer = tr(
        "Coverage runs from {low:.1f}% with {few:,} to {high:.1f}% with {many:,} new stations.",
        low=table["cover_pct"][0],
        few=table["stations"][0],
        high=table["cover_pct"][-1],
        many=table["stations"][-1],
    )
    return Report(
        f"{answer} {coverage_sentence(last)}" if len(results) > 1 else coverage_sentence(last),
        series_sentence([verdict for _, verdict in results]),
        [
            Picture(tr("Coverage curve"), lambda: pictures.curve(*axes)),
            Table(tr("Steps"), steps),
            *_details(last, tr("Map of the last step"), map_context),
        ],
        last.rule_sentence(),
    )


def scenario_report(results: list[BoundedPlan], table: Columns, classes: list[str], map_context: MapContext) -> Report:
    best, worst = int(np.argmax(table["cover_pct"])), int(np.argmin(table["cover_pct"]))
    answer = tr(
        "Coverage runs from {low:.1f}% in scenario {worst} to {high:.1f}% in scenario {best}.",
        low=table["cover_pct"][worst],
        worst=worst + 1,
        high=table["cover_pct"][best],
        best=best + 1,
    )
    if round(table["cover_pct"][worst], 1) == round(table["cover_pct"][best], 1):
        answer = tr("Every scenario covers {share:.1f}%.", share=table["cover_pct"][best])
    stacks = {name: (palette.CLASS_COLOURS[name], table[name]) for name in CLASSES}
    covered = {"": (palette.BLUE, table["cover_pct"])}
    costs = [" / ".join(figure(table[f"{name[:5]}_cost"][row]) for name in CLASSES) for row in range(len(results))]
    rows = {tr("Scenario"): table["step"], tr("Costs"): costs, tr("Budget"): table["budget"]}
    rows |= {tr("Covered (%)"): table["cover_pct"], **{name.capitalize(): table[name] for name in CLASSES}}
    return Report(
        answer,
        series_sentence([verdict for _, verdict in results]),
        [
            Picture(tr("Coverage"), lambda: pictures.bars(table["step"], covered, tr("Scenario"), tr("Covered (%)"))),
            Picture(
                tr("Cost classes"), lambda: pictures.bars(table["step"], stacks, tr("Scenario"), tr("New stations"))
            ),
            Table(tr("Scenarios"), rows, tr("Costs are for an urban, a suburban and a rural station.")),
            *_details(results[best][0], tr("Map of scenario {best}", best=best + 1), map_context, classes),
        ],
        results[best][0].rule_sentence(),
    )
