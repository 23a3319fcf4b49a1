from __future__ import annotations

import numpy as np

from ...core.base.messages import tr
from ...core.prepare.cost_classes import CLASSES, ClassRule, classify_sites, suggested_budget
from ...ui import styles
from .. import parameters
from ..base import Algorithm, Outputs
from ..declare import POINTS, Parameter, count, number, sink
from ..io.inputs import read_study
from ..results import candidate_layer
from ..run import Run


class ClassifySites(Algorithm):
    """Cost classes from the density of sites and the volume that starts or ends there (Kastner et al.)."""

    ID = "classifysites"
    GROUP = "prepare"
    TITLE = "Classify sites by cost"
    HELP = (
        "Calls a site urban or suburban if enough other sites lie within that radius, and else rural, and gives it "
        "the cost of its class. A site where over 10% of all volume starts or ends is urban; from 5% it is at least "
        "suburban.\n"
        "The default radii are the paper's, for sites some 80 km apart; use smaller ones for a denser network. The "
        "suggested budget is a quarter of the cost of all sites."
    )

    def parameters(self) -> list[Parameter]:
        return [
            *parameters.network(),
            *parameters.trips(),
            *parameters.sites(),
            count("NEIGHBOURS", "Neighbours", "How many other sites must lie within a radius.", 4, 1, 10_000),
            number("URBAN_RADIUS", "Urban radius", "It is measured in a straight line.", 100.0),
            number("SUBURBAN_RADIUS", "Suburban radius", "It is measured in a straight line.", 150.0),
            number("URBAN_COST", "Urban cost", "The cost of a station at an urban site.", 7.0),
            number("SUBURBAN_COST", "Suburban cost", "The cost of a station at a suburban site.", 2.0),
            number("RURAL_COST", "Rural cost", "The cost of a station at a rural site.", 1.0),
            sink("OUTPUT", "Classified sites", "The candidates with the fields cost_class and cost.", POINTS),
        ]

    def numbers(self) -> dict[str, str]:
        return {
            "SUGGESTED_BUDGET": tr("Suggested budget"),
            "URBAN_COUNT": tr("Urban sites"),
            "SUBURBAN_COUNT": tr("Suburban sites"),
            "RURAL_COUNT": tr("Rural sites"),
        }

    def compute(self, run: Run) -> Outputs:
        inputs = read_study(run)
        run.progress.step(tr("Classifying sites"), 90)
        sites, metres = inputs.study.sites, inputs.study.unit.metres
        radii = (run[name] * metres for name in ("URBAN_RADIUS", "SUBURBAN_RADIUS", "MAX_SITE_SNAP"))
        rule, candidates = ClassRule(run["NEIGHBOURS"], *radii), np.flatnonzero(~sites.existing)
        kind = classify_sites(inputs.study, inputs.network.surface(sites.xy), rule, run.progress)[candidates]
        cost = np.array([float(run[f"{name.upper()}_COST"]) for name in CLASSES])[kind]
        columns = {"cost_class": [CLASSES[position] for position in kind], "cost": cost}
        counts = {f"{name.upper()}_COUNT": int((kind == position).sum()) for position, name in enumerate(CLASSES)}
        return Outputs(
            {"OUTPUT": lambda: candidate_layer(inputs, candidates, columns, styles.site_classes)},
            {"SUGGESTED_BUDGET": suggested_budget(cost), **counts},
        )
