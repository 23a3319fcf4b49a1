from __future__ import annotations

import numpy as np

from ...core.base.messages import tr
from ...core.prepare.thinning import thin_sites
from ...ui import styles
from .. import parameters
from ..base import Algorithm, Outputs
from ..declare import POINTS, Parameter, count, number, sink
from ..io.inputs import read_study
from ..results import candidate_layer
from ..run import Run


class ThinSites(Algorithm):
    """Node removal (Algorithm 1 of Wen et al.)."""

    ID = "thinsites"
    GROUP = "prepare"
    TITLE = "Thin candidate sites"
    HELP = (
        "Drops sites that few routes pass and that have close neighbours on those routes. Route ends stay, and sites "
        "on no route go.\n"
        "This trades the quality of a plan for the size of the problem. The siting algorithms already drop what "
        "cannot matter, so thin only when a study is too slow."
    )

    def parameters(self) -> list[Parameter]:
        return [
            *parameters.network(),
            *parameters.trips(),
            count(
                "MIN_ROUTES",
                "Always keep sites on this many routes (LBDegree)",
                "Sites on fewer routes may be dropped.",
                150,
            ),
            number(
                "MAX_GAP",
                "Widest gap that dropping may leave (LBDist)",
                "A site leaves a route only if its neighbours there are closer than this. Keep it below the range.",
                20.0,
            ),
            *parameters.sites(),
            sink(
                "OUTPUT", "Thinned sites", "The remaining candidates, with the number of routes through each.", POINTS
            ),
        ]

    def numbers(self) -> dict[str, str]:
        return {"SITE_COUNT": tr("Sites left"), "REMOVED_COUNT": tr("Sites dropped")}

    def compute(self, run: Run) -> Outputs:
        inputs = read_study(run)
        run.progress.step(tr("Thinning sites"), 90)
        kept, routes = thin_sites(inputs.study, run["MIN_ROUTES"], run["MAX_GAP"], run.progress)
        candidate = ~inputs.study.sites.existing
        left = np.flatnonzero(kept & candidate)
        return Outputs(
            {"OUTPUT": lambda: candidate_layer(inputs, left, {"routes": routes[left]}, styles.small_points)},
            {"SITE_COUNT": len(left), "REMOVED_COUNT": int(candidate.sum()) - len(left)},
        )
