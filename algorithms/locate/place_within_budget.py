from __future__ import annotations

from ...core.planning.demand import Demand
from ...core.questions.coverage import BudgetSettings, place_within_budget
from .. import parameters
from ..declare import Parameter, field, number, prefilled
from ..io.inputs import Inputs, read_limits
from ..results import PlanResult
from ..run import Run
from ..siting import SitingAlgorithm


class PlaceWithinBudget(SitingAlgorithm):
    """Cover the most round trips for a budget, where sites differ in cost (LC_FRLP: Kastner et al.)."""

    ID = "placewithinbudget"
    HAS_ALTERNATIVES = True
    TITLE = "Place stations within a budget"
    MODEL = "LC_FRLP"
    ADVANCED = "CLASS_FIELD"
    HELP = (
        "Chooses among candidates of different cost so that as many round trips as possible can be driven for the "
        "budget. Existing stations are free.\n"
        "If your candidates have no costs, Classify sites gives them urban, suburban and rural ones."
    )
    NEEDS = "CANDIDATES"

    def specific_parameters(self) -> list[Parameter]:
        return [
            prefilled(number("BUDGET", "Budget", "The most that may be spent, in the unit of the cost field."), 20),
            prefilled(
                field(
                    "COST_FIELD", "Cost field", "What a station costs at each candidate.", "CANDIDATES", optional=False
                ),
                "cost",
            ),
            field(
                "CLASS_FIELD",
                "Cost class field",
                "It colours the stations on the map. Leave it empty to use the field cost_class, or else the cost.",
                "CANDIDATES",
            ),
            *parameters.weight_by(),
        ]

    def solve(self, run: Run, inputs: Inputs, demand: Demand) -> PlanResult:
        given, limits = run.read(BudgetSettings), read_limits(run)
        plan, verdict, classes = place_within_budget(inputs.sites, demand, given, limits, run.progress)
        return PlanResult(run, inputs, plan, verdict, classes=classes)
