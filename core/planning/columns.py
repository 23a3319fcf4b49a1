"""The attribute columns of a plan, for the result layers, the report and the panel. The names are public."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..base.ragged import Flags, Floats, Ints
from ..roads.graph import Graph
from .plan import STATES, Plan
from .replay import Columns


def ranked(is_open: Flags, is_new: Flags, importance: Floats) -> tuple[Ints, Columns]:
    """Returns the open sites, new before existing and the busiest first, with their `station_id` and `status`."""
    sites = np.flatnonzero(is_open)
    order = sites[np.lexsort((-importance[sites], ~is_new[sites]))]
    status = ["new" if new else "existing" for new in is_new[order]]
    return order, {"station_id": np.arange(1, len(order) + 1), "status": status}


def station_columns(plan: Plan, classes: list[str] | None = None) -> tuple[Ints, Columns]:
    """Returns the open sites in their order, and their fields. `classes` has a cost class for every site."""
    volume = plan.station_volume()
    order, columns = ranked(plan.is_open, plan.is_new, volume)
    columns |= {"volume": volume[order], "at_stake": plan.at_stake()[order]}
    if plan.cost is not None:
        columns["cost"] = plan.spent[order]
    if classes is not None:
        columns["cost_class"] = [classes[site] if plan.is_new[site] else None for site in order]
    further = plan.extra_columns().items()
    columns |= {name: picked(values, order) for name, values in further}
    columns = plan.demand.conditions.marked(order, columns)
    # This tells the plan's own `cost` from a field of that name that an unpriced plan carries from its candidates.
    return order, columns | ({} if plan.cost is None else {"priced": np.ones(len(order), dtype=np.int64)})


def picked(values: Any, rows: Ints) -> Any:
    """Returns some rows of a column, which is an array of numbers or a list of texts."""
    return values[rows] if isinstance(values, np.ndarray) else [values[row] for row in rows]


def flow_columns(plan: Plan) -> Columns:
    study, routes = plan.demand.study, plan.replay.columns()
    return {
        "state": [STATES[state] for state in plan.flow_states()],
        "share": study.per_flow(plan.share, 0.0),
        **{name: study.per_flow(values, 0 if name == "stops" else np.nan) for name, values in routes.items()},
    }


def road_columns(plan: Plan) -> Columns:
    return coverage_columns(*plan.link_volumes())


def coverage_columns(volume: Floats, covered: Floats) -> Columns:
    return {
        "volume": volume,
        "covered": covered,
        "cover_pct": np.minimum(covered / np.maximum(volume, 1e-300) * 100, 100),
    }


def link_columns(graph: Graph) -> Columns:
    """Returns what a link layer needs to serve as ROADS again: its length, and F, T or B for its direction."""
    forward, backward = np.isfinite(graph.length).T
    return {"length": graph.link_length, "direction": np.select([~backward, ~forward], ["F", "T"], "B").tolist()}
