"""What explains a plan in Processing: the layer of its alternatives, and its part of the report."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

from ..core.base.messages import tr
from ..core.base.ragged import Ints
from ..core.planning.replay import Columns
from ..core.planning.sites import Sites
from ..core.questions.alternatives import Alternatives
from ..core.questions.site_values import SiteLayers
from ..ui import styles
from ..ui.map_context import MapContext
from ..ui.report.explanations import explanation_parts
from ..ui.report.page import Picture, Table
from .base import Outputs
from .declare import POINTS, Parameter, advanced, number, sink
from .io.frame import ProjectedNetwork
from .io.result_layer import ResultLayer
from .run import Run


def alternative_loss() -> list[Parameter]:
    return advanced(
        number(
            "ALTERNATIVE_LOSS",
            "Most that an alternative may lose (%)",
            "A site is an alternative to a station if moving there loses at most this percentage of the objective.",
            1.0,
            high=100,
        )
    )


def alternatives_output(ticked: bool = True) -> Parameter:
    return sink(
        "OUTPUT_ALTERNATIVES",
        "Search areas",
        "For each new station, the sites that could replace it while the others stay.",
        POINTS,
        ticked=ticked,
    )


@dataclass(frozen=True)
class ExplainedPlan:
    """The stations of a plan, as the sites in their `order` and their `columns`, and the ways to explain them.

    `reasons` returns a sentence for each new station, by its site.
    """

    frame: ProjectedNetwork
    layers: SiteLayers
    sites: Sites
    order: Ints
    columns: Columns
    map_context: MapContext
    alternatives: Callable[[], Alternatives]
    reasons: Callable[[], dict[int, str]]


def with_explanations(run: Run, outputs: Outputs, plan: ExplainedPlan) -> Outputs:
    """Returns a plan's outputs with its alternatives and reasons, which are worked out only if they are asked for."""

    @cache
    def alternatives() -> Alternatives:
        found = plan.alternatives()
        if found.estimated:
            run.progress.show_info(tr("In a study this large, the losses of the alternatives are estimates."))
        return found

    def layer() -> ResultLayer:
        sites, columns = alternatives().columns(plan.order, plan.columns)
        columns["place"] = list(plan.layers.places(plan.sites, sites))
        attributes = replace(plan.layers, existing=None).behind(plan.sites, sites)
        return ResultLayer.of_points(plan.frame.crs, plan.sites.xy[sites], columns, styles.search_areas, attributes)

    def parts() -> list[Picture | Table]:
        return explanation_parts(plan.sites, plan.order, plan.columns, alternatives(), plan.reasons(), plan.map_context)

    return outputs.adding({"OUTPUT_ALTERNATIVES": layer}, 4, parts)
