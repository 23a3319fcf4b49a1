from __future__ import annotations

from qgis.core import QgsProcessingParameterMatrix

from ...core.base.messages import tr
from ...core.prepare.cost_classes import PAPER_SCENARIOS
from ...core.questions.series import ScenarioSettings, cost_scenarios, scenario_costs
from ...ui.report.series import scenario_report
from .. import parameters
from ..base import Algorithm, Outputs
from ..conditions import condition_parameters
from ..declare import Parameter, described, field, number
from ..io.inputs import read_demand, read_limits, read_study
from ..results import map_context_of
from ..run import Run
from .series import series_labels, series_outputs, series_outputs_of


class CostScenarios(Algorithm):
    """The budget model under several sets of class costs (Kastner et al., Tables 4 to 6)."""

    ID = "costscenarios"
    GROUP = "analyse"
    TITLE = "Compare cost scenarios"
    MODEL = "LC_FRLP"
    HELP = (
        "Solves the budget model once for each row of urban, suburban and rural costs, and returns the coverage and "
        "the stations per class as a table and, in the report, as charts.\n"
        "The candidates need a class, as Classify sites gives them. The time limit is for all scenarios together."
    )

    def parameters(self) -> list[Parameter]:
        scenarios = QgsProcessingParameterMatrix(
            "SCENARIOS",
            tr("Costs per scenario"),
            numberRows=len(PAPER_SCENARIOS),
            headers=[tr("Urban"), tr("Suburban"), tr("Rural")],
            defaultValue=[cost for scenario in PAPER_SCENARIOS for cost in scenario],
            optional=True,
        )
        specific = [
            described(scenarios, "One row for each scenario. The default is the paper's fifteen."),
            number(
                "BUDGET",
                "Budget",
                "Leave it empty to let each scenario spend a quarter of the cost of all sites.",
                optional=True,
            ),
            field(
                "CLASS_FIELD",
                "Cost class field",
                "It must hold urban, suburban or rural. Leave it empty to use the field cost_class.",
                "CANDIDATES",
            ),
            *parameters.weight_by(),
        ]
        return [
            *parameters.study(self.ID, specific, needs="CANDIDATES"),
            *condition_parameters(),
            *parameters.solver(),
            *series_outputs(),
        ]

    def numbers(self) -> dict[str, str]:
        return series_labels()

    def compute(self, run: Run) -> Outputs:
        scenarios, inputs = scenario_costs(run["SCENARIOS"]), read_study(run, round_trip=True)
        demand, given = read_demand(run, inputs), run.read(ScenarioSettings)
        series = cost_scenarios(inputs.sites, demand, scenarios, given, read_limits(run), run.progress)
        return series_outputs_of(
            run,
            inputs,
            series,
            lambda: scenario_report(series.results, series.table, series.classes or [], map_context_of(inputs)),
        )
