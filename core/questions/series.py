"""Questions that are answered by a series of plans: the coverage curve, and the comparison of cost scenarios."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.messages import SitingError, tr
from ..base.progress import Progress
from ..base.ragged import Floats, Ints
from ..planning.columns import station_columns
from ..planning.demand import Demand
from ..planning.plan import BoundedPlan
from ..planning.replay import Columns
from ..prepare.cost_classes import CLASSES, suggested_budget
from ..solving.program import Limits
from ..tables.numbers import amounts
from ..tables.zones import loose
from .coverage import coverage_by_count, coverage_levels, maximise_within_budgets, minimise_stations
from .settings import Settings, named, within
from .site_values import SiteLayers, site_costs

MOST_STEPS = 1000


@dataclass(frozen=True)
class CurveSettings(Settings):
    """The settings of Coverage curve.

    `curve` 0 finds the coverage for 1 to `stations` stations, and 1 the stations for each `coverage_step`.
    """

    curve: int = within(0, 0, 1)
    stations: int = within(10, 1, MOST_STEPS)
    coverage_step: float = within(10.0, 0.1, 100)


@dataclass(frozen=True)
class ScenarioSettings(Settings):
    """The settings of Compare cost scenarios.

    Without a `budget`, each scenario may spend a quarter of what all sites cost.
    """

    budget: float | None = within(None)
    cost_class: str | None = named("CLASS_FIELD")


@dataclass(frozen=True)
class Series:
    """A plan for each step, and a `table` with a row for each. `classes` has the cost class of each site, if any."""

    results: list[BoundedPlan]
    table: Columns
    classes: list[str] | None = None

    def numbers(self) -> dict[str, Any]:
        return {
            "TOTAL_VOLUME": self.results[0][0].total_volume,
            "GAP_PERCENT": float(self.table["gap_pct"].max()),
            "STATUS": "feasible" if "feasible" in self.table["status"] else "optimal",
        }

    def station_columns(self, progress: Progress) -> tuple[Ints, Columns]:
        """Returns the open sites of all steps, one step after another, and their fields."""
        orders, steps = [], []
        for step, (plan, _) in enumerate(self.results, 1):
            progress.check()
            order, columns = station_columns(plan, self.classes)
            orders.append(order)
            steps.append({"step": np.full(len(order), step), **columns})
        return np.concatenate(orders), {
            name: np.concatenate([step[name] for step in steps])
            if isinstance(first, np.ndarray)
            else [value for step in steps for value in step[name]]
            for name, first in steps[0].items()
        }


def _table(results: list[BoundedPlan]) -> Columns:
    plans, verdicts = zip(*results)
    return {
        "step": np.arange(1, len(results) + 1),
        "stations": np.array([plan.station_count for plan in plans]),
        "covered": np.array([plan.covered_volume for plan in plans]),
        "cover_pct": np.array([plan.covered_percent for plan in plans]),
        "objective": np.array([verdict.objective for verdict in verdicts], dtype=float),
        "bound": np.array([verdict.bound for verdict in verdicts], dtype=float),
        "gap_pct": np.array([verdict.gap_percent for verdict in verdicts], dtype=float),
        "status": [verdict.status for verdict in verdicts],
    }


def coverage_curve(demand: Demand, given: CurveSettings, limits: Limits, progress: Progress) -> Series:
    if not given.curve:
        results = coverage_by_count(demand, int(given.stations), limits, progress)
        return Series(results, _table(results))
    levels = coverage_levels(demand, given.coverage_step, progress)
    results = minimise_stations(demand, levels, limits, progress)
    return Series(results, _table(results) | {"target_pct": np.array(levels)})


def scenario_costs(cells: Sequence[Any]) -> Floats:
    """Returns a row of urban, suburban and rural costs for each scenario, from the cells of all rows."""
    costs = amounts(cells, lambda cell: tr("Cell {cell} of SCENARIOS", cell=cell + 1), point_is_decimal=True)
    if not len(costs) or len(costs) % len(CLASSES) or np.isnan(costs).any():
        raise SitingError("SCENARIOS has an incomplete row.", "Give three costs in each row: urban, suburban, rural.")
    return costs.reshape(-1, len(CLASSES))


def cost_scenarios(
    layers: SiteLayers, demand: Demand, scenarios: Floats, given: ScenarioSettings, limits: Limits, progress: Progress
) -> Series:
    sites, of_candidates = demand.study.sites, _classes(layers, given.cost_class or "cost_class")
    costs = np.array([site_costs(sites, scenario[of_candidates], progress) for scenario in scenarios])
    budgets = np.array([suggested_budget(cost) if given.budget is None else given.budget for cost in costs])
    results = maximise_within_budgets(demand, costs, budgets, limits, progress)
    kind = sites.values(of_candidates, None, -1).astype(int)
    table = _table(results) | {"budget": budgets, "cost": np.array([plan.total_cost for plan, _ in results])}
    for position, name in enumerate(CLASSES):
        table[f"{name[:5]}_cost"] = scenarios[:, position]
        table[name] = np.array([(kind[plan.is_new] == position).sum() for plan, _ in results])
    return Series(results, table, [(*CLASSES, tr("no class"))[position] for position in kind])


def _classes(layers: SiteLayers, field: str) -> Ints:
    layer = layers.candidate_layer("CLASS_FIELD")
    classes = [loose(value).replace("-", "") for value in layer.column(field)]
    for row, value in enumerate(classes):
        if value not in CLASSES:
            raise SitingError(
                '{place} is "{value}", but must be urban, suburban or rural.',
                "Correct it, or run Classify sites first.",
                place=layer.place(field, row),
                value=value,
            )
    return np.array([CLASSES.index(value) for value in classes], dtype=np.int64)
