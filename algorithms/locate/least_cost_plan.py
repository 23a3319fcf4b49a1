from __future__ import annotations

from ...core.base.messages import tr
from ...core.planning.demand import Demand
from ...core.questions.least_cost import CostSettings, least_cost_plan, type_headers
from .. import parameters
from ..declare import Parameter, advanced, count, field, matrix, number
from ..io.inputs import Inputs, read_limits
from ..peak import peak_labels, peak_parameters
from ..results import PlanResult
from ..run import Run
from ..siting import SitingAlgorithm


class LeastCostPlan(SitingAlgorithm):
    """Sites and sizes together, with queues, pole types and grid limits."""

    ID = "leastcostplan"
    GROUP = "size"
    TITLE = "Least-cost plan"
    ADVANCED = "VOLUME_UNIT CONSUMPTION"
    HELP = (
        "Chooses sites and sizes together: the cheapest plan that serves a share of the round trips with little "
        "waiting "
        "in the peak hour or, with a budget, the one that serves most.\n"
        "Large stations use their poles better than small ones. Drivers go where there is room, and a flow may be "
        "served in part. Existing stations can be extended. The costs that the dialog starts with are only examples."
    )

    def specific_parameters(self) -> list[Parameter]:
        types = matrix(
            "POLE_TYPES",
            "Pole types",
            "A row for each. Every new station then chooses one. Empty: the power and cost above.",
            type_headers(),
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
        given = run.read(CostSettings)
        found = least_cost_plan(inputs, demand, given, run.rows("POLE_TYPES"), read_limits(run), run.progress)
        return PlanResult(run, inputs, *found, fewest=given.budget is None)
