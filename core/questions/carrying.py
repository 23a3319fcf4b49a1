"""Carrying one plan through several steps: its stations keep their numbers, status and names, and no charger is
lost."""

from __future__ import annotations

from numbers import Real
from typing import Any

import numpy as np

from ..base.ragged import Floats, Ints, flags_at, whole_numbers
from ..planning.columns import picked
from ..planning.replay import Columns
from ..planning.sites import Sites
from ..tables.attributes import Attributes
from ..tables.plans import ORDER_FIELDS, is_planned, station_numbers, with_status
from .site_values import SiteLayers

NOTHING_THERE = ("volume", "at_stake", "routes", "energy", "usage_pct", "new_poles", "cost", "required")


def carried(layers: SiteLayers, sites: Sites, order: Ints, columns: Columns) -> Columns:
    """Returns the fields of some stations with what an earlier plan says of them, if the existing stations are one.

    Its stations keep their `station_id`, and the others get higher ones. A step that does not judge corridors also
    keeps their status, though one that builds more may call an earlier new station existing.
    """
    if (earlier := layers.existing) is None or not is_planned(earlier):
        return columns
    row, known = np.where(sites.existing, sites.feature, -1)[order], station_numbers(earlier)
    is_old = (row >= 0) & flags_at(np.unique(row, return_index=True)[1], len(row))
    numbers, fresh = np.append(known, 0)[row] * is_old, np.asarray(columns["station_id"])
    if layers.conditions is not None and layers.conditions.previous is not None:
        numbers = np.where(is_old | np.isin(fresh, known), numbers, fresh)
    numbers = np.where(
        numbers > 0, numbers, max(known.max(initial=0), numbers.max(initial=0)) + np.cumsum(numbers == 0)
    )
    before, status = [*earlier.column("status"), None], list(columns["status"])
    if "corridor" not in columns:
        kept = ("upgraded", "other", "existing", *["new"] * bool(sites.existing[order].all() and "other" in status))
        status = [before[at] if before[at] in kept else now for at, now in zip(row.tolist(), status)]
    return columns | {"station_id": numbers, "status": status}


def building_order(layers: SiteLayers, sites: Sites, order: Ints) -> Columns:
    """Returns the order, rank or year in which an earlier plan builds these stations, if it has one."""
    if (earlier := layers.existing) is None or not is_planned(earlier):
        return {}
    cells = {name: earlier.column(name) for name in ORDER_FIELDS if earlier.has(name)}
    turns = {
        name: sites.values(
            None,
            np.array([cell if isinstance(cell, (int, float)) else 0 for cell in column])
            * with_status(earlier, "new", "upgraded"),
            0,
        )[order]
        for name, column in cells.items()
    }
    return {name: whole_numbers(turn, turn > 0) for name, turn in turns.items() if turn.any()}


def listed(layers: SiteLayers, sites: Sites, order: Ints, columns: Columns) -> tuple[Sites, Columns]:
    """Returns the rows of a plan's layer, each with its `place`.

    Chargers that were left out of the study, being far from its roads, come last and have the status `other`.
    """
    points, shown = layers.options.existing, sites.take(order)
    if "status" not in columns or "step" in columns:
        return shown, columns | {"place": layers.places(sites, order)}
    far = np.flatnonzero(~flags_at(sites.point[sites.existing], len(points.xy)) & np.isfinite(points.xy).all(axis=1))
    if len(far):
        others = Sites(0 * far, points.xy[far], far >= 0, points.feature[far], 0.0 * far, far)
        shown = Sites(*(np.concatenate(pair) for pair in zip(vars(shown).values(), vars(others).values())))
        columns = {
            name: _extended(name, values, _own_sizes(layers.existing, name, others.feature))
            for name, values in columns.items()
        }
    rows = np.arange(len(shown))
    columns = carried(layers, shown, rows, columns) | {"place": layers.places(shown, rows)}
    if layers.existing is not None and is_planned(layers.existing) and shown.existing.all():
        rows = np.argsort(columns["station_id"])
    return shown.take(rows), {name: picked(values, rows) for name, values in columns.items()}


def _own_sizes(stations: Attributes | None, name: str, features: Ints) -> Floats:
    """Returns what some chargers that play no part have in a field: their own size, 0 for a result, and else NaN."""
    if stations is not None and name in ("poles", "kw") and stations.has(name):
        cells = (stations.cell(name, feature) for feature in features.tolist())
        return np.array([cell if isinstance(cell, Real) else np.nan for cell in cells], dtype=float)
    return np.full(len(features), 0.0 if name in NOTHING_THERE else np.nan)


def _extended(name: str, values: Any, further: Floats) -> Any:
    """Returns a column with further rows, for chargers that play no part."""
    count = len(further)
    if not isinstance(values, np.ndarray):
        return [*values, *["other" if name == "status" else None] * count]
    if name == "station_id":
        return np.append(values, values.max(initial=0) + 1 + np.arange(count))
    if values.dtype.kind == "f":
        return np.append(values, further)
    is_known = ~np.append(np.broadcast_to(getattr(values, "mask", False), len(values)), np.isnan(further))
    return whole_numbers(np.append(np.asarray(values), np.nan_to_num(further)), is_known)
