"""A client's conditions in Processing: their parameters, and what they add to a plan's outputs."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from qgis.core import QgsGeometry, QgsWkbTypes

from ..core.base.messages import SitingError
from ..core.base.ragged import Flags
from ..core.planning.by_region import region_columns
from ..core.planning.conditions import SiteConditions
from ..core.planning.plan import Plan
from ..core.planning.replay import Columns
from ..core.planning.residents import ResidentPlan
from ..core.questions.options import CONDITIONS, TUNES
from ..ui import styles
from ..ui.report.conditions import condition_parts
from ..ui.report.page import Table
from .base import Outputs
from .declare import POINTS, POLYGONS, Parameter, advanced, count, field, layer, number, prefilled, sink, switch
from .io.conditions import POLYGON, geometries
from .io.result_layer import ResultLayer
from .run import Run

SHARE_WITHOUT = 0.25  # of the time limit, for the plan without conditions that the report compares with


def condition_parameters(separation: float | None = None) -> list[Parameter]:
    """Returns the parameters of all conditions. Those that a question does not take are dropped with its layout.

    A dialog opens with the `separation`, if there is one.
    """
    return [
        layer(
            "REQUIRED",
            "Required sites",
            "A new station must be built at each of these points: at the candidate within 100 m, or else at the point "
            "itself. It is counted and costed like any other.",
            [POINTS, POLYGONS],
            optional=True,
        ),
        layer(
            "EXCLUDED",
            "Excluded areas or sites",
            "Nothing is built in these polygons, or within 100 m of these points.",
            [POLYGONS, POINTS],
            optional=True,
        ),
        layer(
            "REGIONS",
            "Regions",
            "The plan is reported for each of these polygons, and each can have a least and a most number of stations. "
            "They may overlap.",
            [POLYGONS],
            optional=True,
        ),
        count("MIN_PER_REGION", "Fewest stations in each region", "0 asks for none.", 0),
        prefilled(
            number(
                "MIN_SEPARATION",
                "Least distance between new stations",
                "It is measured in a straight line. 0 allows any distance.",
                0.0,
            ),
            separation,
        ),
        *advanced(
            field(
                "REGION_MIN_FIELD",
                "Field of a region's fewest stations",
                "NULL means the figure for each region.",
                "REGIONS",
            ),
            field(
                "REGION_MAX_FIELD", "Field of a region's most stations", "NULL means that there is no limit.", "REGIONS"
            ),
            switch(
                "COUNT_EXISTING",
                "Existing stations count for their region",
                "Tick this for a condition such as no county without a charger.",
                False,
            ),
            layer(
                "PREVIOUS",
                "Earlier plan",
                "Its new stations stay, apart from the changes that you allow, and they keep their numbers.",
                [POINTS],
                optional=True,
            ),
            count(
                "MAX_CHANGES",
                "Stations of the earlier plan that may go",
                "Those that are now excluded go in any case, and are not counted.",
                0,
            ),
        ),
    ]


def region_output() -> Parameter:
    return sink(
        "OUTPUT_REGIONS",
        "Plan by region",
        "Each region with its stations and its coverage. It is made only if there are regions.",
        POLYGONS,
        ticked=True,
    )


def with_conditions(
    run: Run,
    outputs: Outputs,
    conditions: SiteConditions,
    is_new: Flags,
    plan: Plan | ResidentPlan | None = None,
    again: Callable[[Run], dict[str, Any]] | None = None,
) -> Outputs:
    """Returns a plan's outputs with the layer of regions, and with the conditions in the report.

    To say what they cost, the report answers the question `again` without them; by default from the start.
    """
    regions = conditions.regions and partial(region_columns, conditions.regions, is_new, plan)
    layers = {"OUTPUT_REGIONS": lambda: _region_layer(run, regions())} if regions else {}

    is_for_residents = isinstance(plan, ResidentPlan)  # whose report opens with the table by region

    def parts() -> list[Table]:
        sentences, without = conditions.sentences(), {}
        if sentences and "BOUND" in outputs.numbers:
            without = _without(run, again or (lambda brief: brief.algorithm.compute(brief).numbers))
        return condition_parts(
            sentences,
            run.algorithm.numbers(),
            outputs.numbers,
            without,
            regions() if regions and not is_for_residents else None,
        )

    return outputs.adding(dict(layers), 1 + is_for_residents, parts)


def _without(run: Run, again: Callable[[Run], dict[str, Any]]) -> dict[str, Any]:
    """Returns the figures of the best plan that a short search finds without the conditions, if it finds one."""
    kept = {name: value for name, value in run.parameters.items() if TUNES.get(name, name) not in CONDITIONS}
    brief = Run(
        run.algorithm,
        kept | {"TIME_LIMIT": SHARE_WITHOUT * run["TIME_LIMIT"]},
        run.context,
        run.progress.quiet(),
        run.opened,
    )
    try:
        return again(brief)
    except SitingError:
        return {}


def _region_layer(run: Run, columns: Columns) -> ResultLayer:
    shapes = map(_multipolygon, geometries(run, "REGIONS"))
    style = partial(styles.regions, "after_pct" in columns)
    return ResultLayer(QgsWkbTypes.Type.MultiPolygon, run["REGIONS"].sourceCrs(), shapes, columns, style)


def _multipolygon(shape: QgsGeometry) -> QgsGeometry | None:
    if shape.isEmpty() or shape.type() != POLYGON:
        return None
    flat = QgsGeometry(shape.constGet().segmentize())
    flat.get().dropZValue()
    flat.get().dropMValue()
    flat.convertToMultiType()
    return flat
