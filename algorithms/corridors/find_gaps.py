from __future__ import annotations

from ...ui.report.corridors import compliance_sentence, corridor_report
from .. import parameters
from ..base import Algorithm, Outputs
from ..declare import LINES, Parameter, sink
from ..run import Run
from .rule import audit_outputs, gap_labels, read_corridors, rule_parameters


class FindGaps(Algorithm):
    """Where stations are farther apart than a rule allows."""

    ID = "findgaps"
    GROUP = "evaluate"
    TITLE = "Find gaps on corridors"
    ADVANCED = "TRUCKS_FIELD"
    HELP = (
        "Checks that there is a strong enough station every so far along each corridor, in each direction of travel. "
        "It "
        "needs no flows.\n"
        "A corridor is a through road of one number. Where it ends on another, its last gap runs on to the nearest "
        "station ahead; at a dead end it is marked open. The presets follow the EU and US rules in part, and the "
        "result is no legal finding."
    )

    def parameters(self) -> list[Parameter]:
        return [
            *rule_parameters(
                [site for site in parameters.sites() if site.name() in ("EXISTING", "MAX_SITE_SNAP")]
                + parameters.towns(),
                "EXISTING",
            ),
            sink("OUTPUT", "Gaps", "A line for each gap that is longer than the spacing.", LINES),
            *audit_outputs(),
        ]

    def numbers(self) -> dict[str, str]:
        return gap_labels()

    def compute(self, run: Run) -> Outputs:
        inputs = read_corridors(run, to_build=False)
        audit, found = inputs.audit, inputs.audit.today
        run.progress.show_info(compliance_sentence(audit))
        layers = {"OUTPUT": lambda: inputs.gap_layer(found), **inputs.sheets(found)}
        return Outputs(layers, found.numbers(), lambda: corridor_report(audit, inputs.map_context))
