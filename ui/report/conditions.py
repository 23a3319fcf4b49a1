"""The parts of a report that are about the client's conditions."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.base.messages import figure, percent, tr
from ...core.planning.columns import picked
from ...core.planning.replay import Columns
from .page import Table

COMPARED = ("STATION_COUNT", "POLE_COUNT", "TOTAL_COST", "COVERED_PERCENT", "COMPLIANT_PERCENT", "OBJECTIVE")


def condition_parts(
    sentences: list[str],
    labels: dict[str, str],
    found: dict[str, Any],
    without: dict[str, Any],
    regions: Columns | None,
) -> list[Table]:
    """Returns the conditions, the figures `found` under them beside those `without`, and the table by region."""
    parts = [Table(tr("The conditions"), {"": sentences})]
    parts += [_cost(labels, found, without)] if without else []
    return parts + ([] if regions is None else [region_table(regions)])


def _cost(labels: dict[str, str], found: dict[str, Any], without: dict[str, Any]) -> Table:
    names = [name for name in COMPARED if found.get(name) or without.get(name)]
    objective = "OBJECTIVE" if "OBJECTIVE" in found else "STATION_COUNT"
    change, gap = found[objective] - without[objective], figure(round(without["GAP_PERCENT"], 2))
    note = tr(
        "The conditions change the objective by {change:+.1f}%. The plan without them is the best that a shorter "
        "search "
        "found, and is within {gap}% of the best possible.",
        change=percent(change, without[objective]),
        gap=gap,
    )
    columns = {
        "": [labels[name] for name in names],
        tr("With the conditions"): [figure(round(found[name], 2)) for name in names],
        tr("Without them"): [figure(round(without[name], 2)) for name in names],
    }
    return Table(tr("What the conditions cost"), columns, note)


def region_table(regions: Columns, volume: str = "") -> Table:
    """Returns the table by region, with the worst served first. `volume` is the heading of a volume that is not of
    trips."""
    stations = regions["new"] + regions["existing"]
    order = np.lexsort((stations, np.nan_to_num(regions.get("after_pct", stations), nan=np.inf)))
    headings = {
        "region": tr("Region"),
        "new": tr("New stations"),
        "existing": tr("Existing"),
        "least": tr("At least"),
        "most": tr("At most"),
        "volume": volume or tr("Volume"),
        "before_pct": tr("Covered before (%)"),
        "after_pct": tr("Covered after (%)"),
    }
    cells = {name: _cells(picked(regions[name], order)) for name in headings if name in regions}
    note = tr("The volume is that of the trips which start or end in a region and need a station.") * (
        "volume" in cells and not volume
    )
    columns = {headings[name]: values for name, values in cells.items() if any(value is not None for value in values)}
    return Table(tr("By region"), columns, note)


def _cells(values: Any) -> list[Any]:
    cells = values if isinstance(values, list) else values.tolist()
    return [(None if cell != cell else round(cell, 1)) if isinstance(cell, float) else cell for cell in cells]
