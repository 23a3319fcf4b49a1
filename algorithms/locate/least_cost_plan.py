from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core.base.messages import tr
from ...core.capacity.peak_models import LeastCostModel, PoleType, Prices
from ...core.planning.demand import Demand
from .. import parameters
from ..base import Product
from ..declare import Parameter, advanced, count, field, matrix, number
from ..io.inputs import Inputs, read_limits
from ..io.matrix import Matrix
from ..io.site_values import candidate_layer, read_costs, read_poles
from ..peak import peak_labels, peak_parameters, read_peak, with_bill
from ..results import PlanResult
from ..run import Run
from ..siting import SitingAlgorithm


class LeastCostPlan(SitingAlgorithm):
    """Sites and sizes together, with queues, pole types and grid limits."""

    ID = "leastcostplan"
    GROUP = "size"
    SIZES = True
    TITLE = "Least-cost plan"
    HELP = (
        "Chooses sites and sizes together: the cheapest plan that serves a share of the round trips with little "
        "waiting "
        "in the peak hour or, with a budget, the one that serves most.\n"
        "Large stations use their poles better than small ones. Drivers go where there is room, and a flow may be "
        "served in part. Existing stations can be extended. The costs that the dialog starts with are only examples."
    )

    def own_parameters(self) -> list[Parameter]:
        types = matrix(
            "POLE_TYPES",
            "Pole types",
            "A row for each. Every new station then chooses one. Empty: the power and cost above.",
            [tr("Name"), tr("Mean kW"), tr("Cost")],
        )
        return [
            parameters.coverage(),
            number(
                "BUDGET", "Budget", "With one, the most is served for it, and the coverage is not used.", optional=True
            ),
            number("STATION_COST", "Cost of a station", "Without its poles.", 100_000.0),
            number("POLE_COST", "Cost of a pole", "In the same unit.", 50_000.0),
            count("MAX_POLES", "Most poles at a station", "An existing one may have more already.", 20, 1, 1000),
            *peak_parameters(),
            field("COST_FIELD", "Station cost field", "It replaces the cost of a station.", "CANDIDATES"),
            field(
                "GRID_FIELD",
                "Grid limit field (kW)",
                "Also of the existing stations, if they have it. NULL: none.",
                "CANDIDATES",
            ),
            parameters.existing_poles(
                tr("The poles that each existing station has. Empty: the most poles at a station.")
            ),
            *advanced(types),
            *parameters.weight_by(),
        ]

    def numbers(self) -> dict[str, str]:
        return peak_labels()

    def solve(self, run: Run, inputs: Inputs, demand: Demand) -> PlanResult:
        model = LeastCostModel(demand, read_peak(run, demand), _prices(run, inputs), run.progress)
        if run["BUDGET"] is None:
            return PlanResult(run, inputs, *model.reaching(run["COVERAGE"], read_limits(run)), fewest=True)
        return PlanResult(run, inputs, *model.within(run["BUDGET"], read_limits(run)))

    def product(self, result: PlanResult) -> Product:
        return with_bill(result.product(), result.plan)


def _prices(run: Run, inputs: Inputs) -> Prices:
    sites, layers, poles = inputs.study.sites, inputs.sites, read_poles(run, inputs)
    station = read_costs(run, layers, sites) if run["COST_FIELD"] else np.full(len(sites), float(run["STATION_COST"]))
    grid = np.full(len(sites), np.inf)
    if name := run["GRID_FIELD"]:
        own = layers.existing.amounts(name) if layers.existing is not None and layers.existing.has(name) else None
        grid = sites.values(candidate_layer(layers, "GRID_FIELD").amounts(name), own, np.inf)
    present, table = PoleType("", run["POWER"], run["POLE_COST"]), Matrix(run, "POLE_TYPES", 3)
    types = [PoleType(*row) for row in zip(table.texts(0), table.numbers(1).tolist(), table.numbers(2).tolist())]
    table.check(table.numbers(1) <= 0, tr("has a power of 0"), tr("Give its mean kW"))
    present = replace(present, name=tr("as built")) if types else present
    return Prices(types or [present], present, station, poles.built, poles.most, grid)
