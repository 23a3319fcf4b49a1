from __future__ import annotations

from ...core.base.messages import tr
from ...core.questions.peak import PeakSettings, size_stations
from .. import parameters
from ..base import Algorithm, Product
from ..declare import Parameter
from ..io.inputs import read_demand, read_study
from ..peak import peak_labels, peak_parameters
from ..results import PlanResult
from ..run import Run


class SizeStations(Algorithm):
    """Poles for given stations, by Erlang's C formula."""

    ID = "sizestations"
    GROUP = "size"
    SIZES = True
    TITLE = "Size stations for the peak hour"
    HELP = (
        "Gives each of some stations, planned or real, the fewest poles at which few drivers wait in the peak hour.\n"
        "Each covered round trip makes as few stops as it can and fills its battery at each, and its vehicles spread "
        "over the equally good choices. With a field of existing poles, it also gives the waiting today and the poles "
        "to add."
    )

    def parameters(self) -> list[Parameter]:
        own = [*peak_parameters(), parameters.existing_poles(tr("The poles that each station has today. Empty: none."))]
        study = parameters.study(own, needs="EXISTING")
        return [*(p for p in study if p.name() not in ("CANDIDATES", "SITE_SPACING")), *parameters.plan_outputs()]

    def numbers(self) -> dict[str, str]:
        return peak_labels()

    def compute(self, run: Run) -> Product:
        inputs = read_study(run, round_trip=True, to_build=False)
        plan = size_stations(inputs, read_demand(run, inputs, False), run.read(PeakSettings), run.progress)
        return PlanResult(run, inputs, plan, None).product()
