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
            "Give a row for each type, and every new station chooses one. Leave it empty to use the power and cost of "
            "a pole.",
            type_headers(),
        )
        return [
            parameters.coverage(),
            number(
                "BUDGET",
                "Budget",
                "With a budget, the plan serves as much as it can for that money, and the coverage is not used.",
                optional=True,
            ),
            number(
                "STATION_COST", "Cost of a station", "This is the cost of the site alone, without its poles.", 100_000.0
            ),
            number("POLE_COST", "Cost of a pole", "Use the same currency as for the station.", 50_000.0),
            count(
                "MAX_POLES",
                "Most poles at a station",
                "An existing station that has more already keeps them.",
                20,
                1,
                1000,
            ),
            *peak_parameters(),
            field("COST_FIELD", "Station cost field", "It replaces the cost of a station.", "CANDIDATES"),
            field(
                "GRID_FIELD",
                "Grid limit field (kW)",
                "The most kW at each candidate, and at each existing station if that layer has the field too. NULL "
                "means no limit.",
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
