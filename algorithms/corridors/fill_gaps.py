from __future__ import annotations

from functools import partial

from ...core.base.messages import tr
from ...core.questions.corridors import close_gaps
from ...ui import styles
from ...ui.report.corridors import compliance_sentence, corridor_report
from .. import parameters
from ..base import Algorithm, Product
from ..declare import LINES, POINTS, Parameter, field, sink
from ..io.inputs import read_limits
from ..io.sheets import Sheet
from ..results import verdict_labels
from ..run import Run
from .rule import gap_labels, read_corridors, rule_parameters


class FillGaps(Algorithm):
    """The fewest stations that meet a spacing rule (location set covering: Toregas et al.)."""

    ID = "fillgaps"
    GROUP = "locate"
    TITLE = "Close the gaps on corridors"
    HELP = (
        "Finds the fewest new stations, or the cheapest, with which there is one every so far along each corridor, in "
        "each direction of travel. It needs no flows. New stations are taken to be as strong as the rule asks.\n"
        "A gap that no choice of sites can close is made as short as it can be, and is written out. Find gaps on "
        "corridors explains the rule."
    )

    def parameters(self) -> list[Parameter]:
        cost = field("COST_FIELD", "Cost field", "Empty: the fewest stations.", "CANDIDATES")
        return [
            *rule_parameters([*parameters.sites(), cost]),
            *parameters.solver(),
            sink("OUTPUT", "Stations", "The new stations, and the existing ones that count.", POINTS),
            sink("OUTPUT_GAPS", "Gaps left", "What no choice of sites can close.", LINES, ticked=True),
            sink("OUTPUT_ROADS", "Corridors", "Each link of a corridor, with whether it complies.", LINES, ticked=True),
            parameters.report(),
        ]

    def numbers(self) -> dict[str, str]:
        own = {"STATION_COUNT": tr("New stations"), "TOTAL_COST": tr("Total cost"), "OBJECTIVE": tr("Objective")}
        return own | verdict_labels() | gap_labels()

    def compute(self, run: Run) -> Product:
        inputs = read_corridors(run, to_build=True)
        filled = close_gaps(inputs.study, inputs.sites, run["COST_FIELD"], read_limits(run), run.progress)
        found, sites = filled.after, inputs.study.sites
        run.progress.show_info(compliance_sentence(found, filled))
        style, carried = partial(styles.stations, list(filled.columns)), inputs.sites.behind(sites, filled.order)
        layers = {
            "OUTPUT": lambda: Sheet.of_points(inputs.frame.crs, sites.xy[filled.order], filled.columns, style, carried),
            "OUTPUT_GAPS": lambda: inputs.gap_sheet(found),
            "OUTPUT_ROADS": lambda: inputs.road_sheet(found),
        }
        return Product(
            layers, filled.numbers(), lambda: corridor_report(found, inputs.setting, inputs.rule_name, filled)
        )
