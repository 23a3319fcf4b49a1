from __future__ import annotations

from functools import partial

import numpy as np

from ...core.base.messages import tr
from ...core.corridors.filling import fill_gaps
from ...core.corridors.spacing import check_spacing
from ...ui import styles
from ...ui.corridors import corridor_station_columns
from ...ui.report.corridors import Filled, compliance_sentence, corridor_report
from .. import parameters
from ..base import Algorithm, Product
from ..declare import LINES, POINTS, Parameter, field, sink
from ..io.inputs import read_limits
from ..io.sheets import Sheet
from ..io.site_values import read_costs
from ..results import carried_by_sites, verdict_labels, verdict_numbers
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
        study, sites = inputs.study, inputs.study.sites
        cost = read_costs(run, inputs.sites, sites) if run["COST_FIELD"] else None
        run.progress.step(tr("Placing stations"), 90)
        is_open, verdict = fill_gaps(study, cost, read_limits(run), run.progress)
        run.progress.step(tr("Measuring the gaps"), 95)
        found, before = (check_spacing(study, stations, run.progress) for stations in (is_open, sites.existing))
        filled = Filled(before, verdict, *corridor_station_columns(found, cost))
        run.progress.show_info(compliance_sentence(found, filled))
        if found.gaps:
            run.progress.warn(
                "{count:,} gaps cannot be closed by any choice of sites; the longest is {length}.",
                "Add candidates in them, or set SITE_SPACING to offer sites along the roads.",
                count=len(found.gaps),
                length=study.network.unit.show(found.gaps[0].length),
            )
        style, carried = (
            partial(styles.stations, list(filled.columns)),
            carried_by_sites(inputs.sites, sites, filled.order),
        )
        layers = {
            "OUTPUT": lambda: Sheet.of_points(inputs.frame.crs, sites.xy[filled.order], filled.columns, style, carried),
            "OUTPUT_GAPS": lambda: inputs.gap_sheet(found),
            "OUTPUT_ROADS": lambda: inputs.road_sheet(found),
        }
        numbers = {
            "STATION_COUNT": int(np.sum(is_open & ~sites.existing)),
            "TOTAL_COST": 0.0 if cost is None else verdict.objective,
            "OBJECTIVE": verdict.objective,
            **verdict_numbers(verdict),
            **inputs.numbers(found),
        }
        return Product(layers, numbers, lambda: corridor_report(found, inputs.setting, inputs.rule_name, filled))
