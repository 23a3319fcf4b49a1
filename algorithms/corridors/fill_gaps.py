from __future__ import annotations

from functools import partial

from ...core.base.messages import tr
from ...core.base.ragged import flags_at
from ...core.questions.alternatives import corridor_alternatives
from ...core.questions.closing_gaps import FillSettings, close_gaps
from ...ui import styles
from ...ui.report.corridors import compliance_sentence, corridor_report
from ...ui.report.explanations import corridor_reasons
from .. import parameters
from ..base import Algorithm, Outputs
from ..conditions import condition_parameters, region_output, with_conditions
from ..declare import LINES, POINTS, Parameter, advanced, field, number, sink
from ..explanations import ExplainedPlan, alternatives_output, with_explanations
from ..io.inputs import read_limits
from ..recipe import write_recipe
from ..results import station_layer, verdict_labels
from ..run import Run
from .rule import audit_outputs, gap_labels, read_corridors, rule_parameters


class FillGaps(Algorithm):
    """The fewest stations that meet a spacing rule (location set covering: Toregas et al.)."""

    ID = "fillgaps"
    GROUP = "locate"
    TITLE = "Close the gaps on corridors"
    ADVANCED = "TRUCKS_FIELD"
    HELP = (
        "Finds the fewest new stations, or the cheapest, with which there is one every so far along each corridor, in "
        "each direction of travel. It needs no flows. With a budget, it makes the most length comply; with a target, "
        "it meets the rule on that share of the length. New stations "
        "get the size that the rule asks for, and an order.\n"
        "A gap that no choice of sites can close is made as short as it can be, and is written out. Find gaps on "
        "corridors explains the rule."
    )

    def parameters(self) -> list[Parameter]:
        specific = [
            field(
                "COST_FIELD",
                "Cost field",
                "The cost of a station at each candidate. Leave it empty to find the fewest stations.",
                "CANDIDATES",
            ),
            number(
                "BUDGET",
                "Budget",
                "Give a number of stations, or money if there is a cost field. Leave it empty to close every gap that "
                "can be closed.",
                optional=True,
            ),
            number(
                "TARGET_PERCENT",
                "Share that must lie between stations (%)",
                "The plan has the fewest stations that reach this BETWEEN_PERCENT. Leave it empty to close every gap "
                "that can be closed.",
                high=100,
                optional=True,
            ),
            *advanced(
                number(
                    "UPGRADE_COST",
                    "Cost of upgrading a station",
                    "An existing station that is only too small may be upgraded at this cost. Without a cost field, a "
                    "new station costs 1. Leave it empty to allow no upgrades.",
                    optional=True,
                ),
                field(
                    "TRAFFIC_FIELD",
                    "Traffic field",
                    "Roads with more traffic count for more, both within a budget and in the order of building.",
                    "ROADS",
                ),
            ),
        ]
        return [
            *rule_parameters([*parameters.sites(), *parameters.towns(), *specific], "CANDIDATES"),
            *condition_parameters(),
            *parameters.solver(),
            sink("OUTPUT", "Stations", "The new stations, and all existing ones.", POINTS),
            sink("OUTPUT_GAPS", "Gaps left", "What the plan does not close.", LINES, ticked=True),
            alternatives_output(),
            region_output(),
            *audit_outputs(),
        ]

    def numbers(self) -> dict[str, str]:
        labels = {
            "STATION_COUNT": tr("New stations"),
            "UPGRADE_COUNT": tr("Upgraded stations"),
            "TOTAL_COST": tr("Total cost"),
            "OBJECTIVE": tr("Objective"),
        }
        return labels | verdict_labels() | gap_labels()

    def compute(self, run: Run) -> Outputs:
        inputs = read_corridors(run, to_build=True)
        audit = inputs.audit
        filled = close_gaps(audit, inputs.roads, run.read(FillSettings), read_limits(run), run.progress)
        found, sites, (order, columns) = filled.after, audit.study.sites, filled.station_columns()
        run.progress.show_info(compliance_sentence(audit, filled))
        recipe, map_context = write_recipe(run, False, found.percent), inputs.map_context
        layers = {
            "OUTPUT": lambda: station_layer(
                inputs.frame, audit.layers, sites, order, columns, styles.corridor_plan, recipe
            ),
            "OUTPUT_GAPS": lambda: inputs.gap_layer(found),
            **inputs.sheets(found),
        }
        outputs = Outputs(
            layers,
            filled.numbers(),
            lambda: corridor_report(audit, map_context, filled),
            tr("Without the plan: {today}", today=compliance_sentence(audit)),
        )
        built = flags_at(filled.order, len(sites))
        alternatives = partial(
            corridor_alternatives,
            filled.stretches,
            filled.conditions,
            built,
            run.progress,
            filled.cost,
            filled.given.budget,
        )
        reasons = partial(corridor_reasons, filled, map_context)
        explained = ExplainedPlan(inputs.frame, audit.layers, sites, order, columns, map_context, alternatives, reasons)
        outputs = with_explanations(run, outputs, explained)
        return with_conditions(run, outputs, filled.conditions, filled.is_new)
