from __future__ import annotations

import numpy as np
from qgis.core import QgsProcessingParameterMatrix

from ...core.base.messages import SitingError, tr
from ...core.base.ragged import Floats, Ints
from ...core.prepare.cost_classes import CLASSES, PAPER_SCENARIOS, suggested_budget
from ...core.questions.coverage import maximise_within_budgets
from ...core.questions.site_values import site_costs
from ...core.tables.numbers import amounts
from ...core.tables.zones import loose
from ...ui.report.series import scenario_report
from .. import parameters
from ..base import Algorithm, Product
from ..declare import Parameter, described, field, number
from ..io.inputs import Inputs, read_demand, read_limits, read_study
from ..results import setting_of
from ..run import Run
from .series import series_labels, series_outputs, series_product, series_table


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
        own = [
            described(scenarios, "One row for each scenario. The default is the paper's fifteen."),
            number("BUDGET", "Budget", "Empty: in each scenario, a quarter of the cost of all sites.", optional=True),
            field(
                "CLASS_FIELD", "Cost class field", "Holds urban, suburban or rural. Empty: cost_class.", "CANDIDATES"
            ),
            *parameters.weight_by(),
        ]
        return [*parameters.study(own, needs="CANDIDATES"), *parameters.solver(), *series_outputs()]

    def numbers(self) -> dict[str, str]:
        return series_labels()

    def compute(self, run: Run) -> Product:
        scenarios, inputs = _scenarios(run), read_study(run, round_trip=True)
        demand, of_candidates = read_demand(run, inputs), _classes(run, inputs)
        costs = np.array(
            [site_costs(inputs.study.sites, scenario[of_candidates], run.progress) for scenario in scenarios]
        )
        budgets = np.array([suggested_budget(cost) if run["BUDGET"] is None else run["BUDGET"] for cost in costs])
        results = maximise_within_budgets(demand, costs, budgets, read_limits(run), run.progress)

        kind = inputs.study.sites.values(of_candidates, None, -1).astype(int)
        classes = [(*CLASSES, tr("no class"))[position] for position in kind]
        table = series_table(results) | {"budget": budgets, "cost": np.array([plan.total_cost for plan, _ in results])}
        for position, name in enumerate(CLASSES):
            table[f"{name[:5]}_cost"] = scenarios[:, position]
            table[name] = np.array([(kind[plan.is_new] == position).sum() for plan, _ in results])
        return series_product(
            run, inputs, results, table, lambda: scenario_report(results, table, classes, setting_of(inputs)), classes
        )


def _scenarios(run: Run) -> Floats:
    costs = amounts(run["SCENARIOS"], lambda cell: tr("Cell {cell} of SCENARIOS", cell=cell + 1), point_is_decimal=True)
    if len(costs) % len(CLASSES) or np.isnan(costs).any():
        raise SitingError("SCENARIOS has an incomplete row.", "Give three costs in each row: urban, suburban, rural.")
    return costs.reshape(-1, len(CLASSES))


def _classes(run: Run, inputs: Inputs) -> Ints:
    layer, name = inputs.sites.candidate_layer("CLASS_FIELD"), run["CLASS_FIELD"] or "cost_class"
    classes = [loose(value).replace("-", "") for value in layer.column(name)]
    for row, value in enumerate(classes):
        if value not in CLASSES:
            raise SitingError(
                '{place} is "{value}", but must be urban, suburban or rural.',
                "Correct it, or run Classify sites first.",
                place=layer.place(name, row),
                value=value,
            )
    return np.array([CLASSES.index(value) for value in classes], dtype=np.int64)
