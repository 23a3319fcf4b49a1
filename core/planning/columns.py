"""The attribute columns of a plan, for the result layers, the report and the panel. The names are public."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..base.messages import percent
from ..base.ragged import Flags, Floats, Ints
from ..capacity.queues import Queues, erlang_c
from ..coverage.rollout import Rollout
from ..roads.graph import Graph
from ..trips.itineraries import fewest_stops
from .plan import STATES, Plan

Columns = dict[str, Any]


def ranked(is_open: Flags, is_new: Flags, importance: Floats) -> tuple[Ints, Columns]:
    """The open sites, new before existing and the busiest first, with their `station_id` and `status`."""
    sites = np.flatnonzero(is_open)
    order = sites[np.lexsort((-importance[sites], ~is_new[sites]))]
    status = ["new" if new else "existing" for new in is_new[order]]
    return order, {"station_id": np.arange(1, len(order) + 1), "status": status}


def station_columns(plan: Plan, classes: list[str] | None = None) -> tuple[Ints, Columns]:
    """`classes` has a cost class for every site."""
    volume = plan.station_volume()
    order, columns = ranked(plan.is_open, plan.is_new, volume)
    columns |= {"volume": volume[order], "at_stake": plan.at_stake()[order]}
    if plan.cost is not None:
        columns["cost"] = plan.spent[order]
    if classes is not None:
        columns["cost_class"] = [classes[site] if plan.is_new[site] else None for site in order]
    if plan.queues:
        columns |= _queue_columns(plan.queues, order)
    elif loads := plan.loads:
        columns |= {
            "poles": loads.poles[order],
            "new_poles": loads.new_poles[order],
            "energy": loads.energy[order],
            "usage_pct": loads.usage_percent[order],
        }
    return order, columns


def _queue_columns(queues: Queues, order: Ints) -> Columns:
    load, poles = queues.load, queues.poles
    numbers = {"visits": queues.visits, "kwh": queues.kwh, "load": load, "poles": poles, "kw": poles * queues.power}
    numbers |= {"wait_pct": 100 * erlang_c(load, poles), "wait_min": queues.wait_minutes}
    numbers |= {"usage_pct": 100 * load / np.maximum(poles, 1), "new_poles": queues.new_poles}
    if queues.today is not None:
        numbers |= {
            "poles_now": queues.today,
            "wait_now": np.where(queues.today > 0, 100 * erlang_c(load, queues.today), np.nan),
        }
    texts: Columns = {"limit": queues.limit}
    texts |= {} if queues.kind is None else {"pole_type": list(queues.kind)}
    return {name: values[order] for name, values in numbers.items()} | {
        name: [values[site] for site in order] for name, values in texts.items()
    }


def flow_columns(plan: Plan) -> Columns:
    study, rule, every = plan.demand.study, plan.demand.rule, np.arange(len(plan.share))
    routes = {
        "distance": study.routes.length.copy(),
        "stops": np.diff(plan.stops.offsets),
        "max_leg": plan.longest_legs(every),
    }
    if driven := plan.driven:
        routes["stops"], routes["detour"] = 0 * routes["stops"], np.where(plan.demand.short, 0.0, np.nan)
        own = (
            driven.distance,
            driven.stops,
            driven.longest_leg,
            driven.whole - rule.driven(study.routes)[driven.covered],
        )
        for values, of_covered in zip(routes.values(), own):
            values[driven.covered] = of_covered.round(9)
    elif study.detours is not None:
        routes["detour"] = np.zeros(len(every))
        for own_rule, its in plan.worst_off(every):
            routes["stops"][its], routes["detour"][its] = fewest_stops(plan.stops.take(its), own_rule)
    return {
        "state": [STATES[state] for state in plan.flow_states()],
        "share": study.per_flow(plan.share, 0.0),
        **{name: study.per_flow(values, 0 if name == "stops" else np.nan) for name, values in routes.items()},
    }


def phase_columns(found: Rollout) -> Columns:
    """Percentages are by the chosen weight."""
    plans, traffic = found.plans, found.schedule.traffic
    per_cent = percent(1, plans[0].demand.total_weight)
    spent = {} if plans[0].cost is None else {"cost": np.diff([0.0, *(plan.total_cost for plan in plans)])}
    return {
        "year": found.schedule.year,
        "built": np.diff([0, *(plan.station_count for plan in plans)]),
        "stations": np.array([plan.station_count for plan in plans]),
        **spent,
        "traffic": 100 * traffic,
        "covered": traffic * [plan.covered_volume for plan in plans],
        "cover_pct": np.array([per_cent * plan.covered_weight for plan in plans]),
        "alone_pct": np.array([per_cent * verdict.objective for _, verdict in found.alone]),
        "bound_pct": np.array([per_cent * verdict.bound for _, verdict in found.alone]),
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
    """What a link layer needs to serve as ROADS again: its length, and F, T or B for its direction."""
    forward, backward = np.isfinite(graph.length).T
    return {"length": graph.link_length, "direction": np.select([~backward, ~forward], ["F", "T"], "B").tolist()}
