"""The report on two plans side by side."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...core.base.messages import figure, tr
from ...core.base.units import Unit
from ...core.planning.columns import picked
from ...core.questions.comparison import CHANGES, Comparison
from ...core.roads.lines import Lines
from ...core.roads.network import Network
from .. import palette
from ..map_context import Backdrop
from . import maps
from .page import Picture, Report, Table

FLOWS_LISTED = 10


def comparison_sentence(found: Comparison) -> str:
    counts = {change: found.columns["change"].count(change) for change in CHANGES}
    text = tr(
        "From plan A to plan B, the new stations change like this: {same:,} the same, {moved:,} moved, {added:,} added "
        "and {dropped:,} dropped.",
        **counts,
    )
    if not found.outcomes:
        return text
    numbers = found.numbers()
    return tr(
        "{text} Coverage goes from {a:.1f}% to {b:.1f}%: {gained} {who} gain, and {lost} lose.",
        who=tr("vehicles") if found.replayed else tr("residents"),
        text=text,
        a=numbers["COVERED_PERCENT_A"],
        b=numbers["COVERED_PERCENT_B"],
        gained=figure(numbers["GAINED_VOLUME"]),
        lost=figure(numbers["LOST_VOLUME"]),
    )


def comparison_report(
    found: Comparison,
    unit: Unit,
    backdrop: Backdrop,
    network: Network | None = None,
    flow_name: Callable[[int], str] = str,
) -> Report:
    parts: list[Picture | Table] = [Picture(tr("Map"), lambda: _map(found, backdrop, network))] * bool(len(found.xy))
    parts += [_side_by_side(found), _changes(found, unit)]
    if not found.outcomes:
        return Report(comparison_sentence(found), tr("The plans were not replayed, because there are no flows."), parts)
    if not found.replayed:
        return Report(comparison_sentence(found), tr("Every home's walk was measured under each plan."), parts)
    gains = found.gains
    flows = np.argsort(-np.abs(gains), kind="stable")[: min(FLOWS_LISTED, np.count_nonzero(gains))]
    columns = {tr("Flow"): [flow_name(flow) for flow in flows.tolist()], tr("Volume gained by plan B"): gains[flows]}
    parts.append(Table(tr("The largest flows that change"), columns))
    sure = tr("Every trip was replayed against each plan, without a limit on what a pole can deliver.")
    return Report(comparison_sentence(found), sure, parts)


def _side_by_side(found: Comparison) -> Table:
    rows: dict[str, list[float | None]] = {
        tr("New stations"): [len(plan.new) for plan in found.plans],
        tr("Other stations"): [len(plan.points.xy) - len(plan.new) for plan in found.plans],
        tr("New poles"): [plan.poles for plan in found.plans],
        tr("Cost"): [plan.cost for plan in found.plans],
    }
    if found.outcomes:
        covered = tr("Covered volume") if found.replayed else tr("Residents served")
        rows[covered] = [float(outcome.covered.sum()) for outcome in found.outcomes]
        rows[tr("Covered (%)")] = [round(outcome.percent, 1) for outcome in found.outcomes]
    rows = {words: pair for words, pair in rows.items() if any(pair)}
    a, b = (
        [tr("not given") if pair[side] is None else figure(pair[side] or 0) for pair in rows.values()]
        for side in (0, 1)
    )
    names = tr("Plan A is {a}, and plan B is {b}.", a=found.plans[0].layer.name, b=found.plans[1].layer.name)
    return Table(tr("Side by side"), {"": list(rows), tr("Plan A"): a, tr("Plan B"): b}, names)


def _changes(found: Comparison, unit: Unit) -> Table:
    words, columns = {change: text for change, _, text in palette.change_colours()}, found.columns
    order = np.argsort([-CHANGES.index(change) for change in columns["change"]], kind="stable")
    table = {
        tr("Change"): [words[change] for change in columns["change"]],
        tr("No. in A"): columns["id_a"].tolist(),
        tr("Site in A"): columns["place_a"],
        tr("No. in B"): columns["id_b"].tolist(),
        tr("Site in B"): columns["place_b"],
        tr("Moved ({unit})", unit=unit.symbol): [
            round(distance, 1) if change == "moved" else None
            for change, distance in zip(columns["change"], columns["distance"])
        ],
    }
    return Table(tr("The stations"), {heading: picked(cells, order) for heading, cells in table.items()})


def _map(found: Comparison, backdrop: Backdrop, network: Network | None) -> bytes:
    change, start = (
        np.array(found.columns["change"]),
        np.column_stack([found.columns["from_x"], found.columns["from_y"]]),
    )
    picture = maps.Map(network, backdrop, np.vstack([found.xy, start[change == "moved"]]) if network is None else None)
    picture.stroke(picture.links, np.full(len(picture.links), 0.7), palette.PALE)
    ways = Lines.between(start[change == "moved"], found.xy[change == "moved"])
    picture.stroke(ways, np.full(len(ways), 1.8), palette.INK)
    numbers = np.where(change == "dropped", found.columns["id_a"].filled(0), found.columns["id_b"].filled(0))
    names = [b or a for a, b in zip(found.columns["place_a"], found.columns["place_b"])]
    kinds = [(np.flatnonzero(change == kind), colour, words) for kind, colour, words in palette.change_colours()[::-1]]
    return picture.finished(
        [
            maps.Dots(words, colour, found.xy[rows], np.zeros(len(rows)), False, numbers[rows], picked(names, rows))
            for rows, colour, words in kinds
        ]
    )
