from __future__ import annotations

import numpy as np

from ...core.base.messages import tr
from ...core.base.ragged import totals_by
from ...core.capacity.peak_models import size_stations
from ...core.planning.plan import Plan
from .. import parameters
from ..base import Algorithm, Product
from ..declare import Parameter
from ..io.inputs import read_demand, read_study
from ..io.site_values import pole_counts, pooled_stations
from ..peak import peak_labels, peak_parameters, read_peak, with_bill
from ..results import PlanResult
from ..run import Run
from .evaluate_stations import as_planned, own_result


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
        demand, sites, stations = read_demand(run, inputs, judge_sites=False), inputs.study.sites, inputs.sites.existing
        plan, into, today = Plan.building(demand, np.zeros(0, dtype=np.int64)), pooled_stations(run, inputs), None
        if result := own_result(stations):
            plan = as_planned(plan, result)
        if stations is not None and run["EXISTING_POLES_FIELD"]:
            poles = sites.values(None, pole_counts(run, stations, run["EXISTING_POLES_FIELD"], 0), 0)
            today = totals_by(into, poles, len(sites)).astype(np.int64)
        run.progress.step(tr("Spreading the stops over the stations"), 90)
        plan = size_stations(plan, read_peak(run, demand), run["POWER"], today, into, run.progress)
        return with_bill(PlanResult(run, inputs, plan, None).product(), plan)
