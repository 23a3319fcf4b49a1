"""Rebuilding the study behind a result layer, for the plan panel."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsApplication, QgsProcessingContext, QgsProject, QgsVectorLayer

from ..core.base.messages import SitingError, figure
from ..core.base.progress import Progress
from ..core.base.ragged import Flags, Floats, Ints, flags_at
from ..core.planning.plan import Plan
from ..core.roads.index import point_tree
from ..core.roads.network import SAME_PLACE
from ..ui.panel.opened import OpenedPlan
from .io.inputs import Inputs, read_demand, read_drivers, read_study
from .io.layer import read_layer
from .recipe import read_recipe
from .results import map_context_of
from .run import Run

FEW_ROADS = 1_000


def reopen(result: QgsVectorLayer, project: QgsProject, progress: Progress) -> OpenedPlan:
    recipe, parameters = read_recipe(result, project)
    context = QgsProcessingContext()
    context.setProject(project)
    algorithm = QgsApplication.processingRegistry().createAlgorithmById(recipe["algorithm"])
    run = Run(algorithm, parameters, context, progress)
    stations = read_layer(Run(algorithm, {"ROADS": result}, context, progress), "ROADS", as_points=True)
    # A rule that leaves the routes cannot weigh every node of a large network, and an evaluation did not need to.
    any_number = read_drivers(run, recipe["round_trip"]).driving.keeps_to_routes
    to_build = any_number or run["GAP"] is not None or run["ROADS"].featureCount() < FEW_ROADS
    inputs = read_study(run, recipe["round_trip"], to_build=to_build, alike=True)
    # Before MAX_DETOUR, a station could stand at a trip's end in a one-way trap; and another site may stand in for it.
    may_lack = "MAX_DETOUR" not in recipe["values"] or inputs.study.site_tolerance is not None
    if may_lack and _astray(inputs, inputs.frame.shapes(stations, progress).xy)[0].any():
        inputs = read_study(run, recipe["round_trip"], extra_sites=stations, alike=True)
    demand = read_demand(run, inputs)
    points = inputs.frame.points(stations, progress)
    site = _sites_at(inputs, points.xy)
    is_new = np.array([status == "new" for status in stations.column("status")], dtype=bool)[points.feature]
    size = len(inputs.study.sites)
    plan = Plan(demand, flags_at(site, size), flags_at(site[is_new], size), None)
    known = len(progress.warnings)  # those so far were given when the plan was made
    if not np.isclose(plan.covered_volume, recipe["covered_volume"], rtol=1e-6):
        progress.warn(
            "This plan covered {then} when it was made, and covers {now} with the layers as they are now.",
            "The panel shows the present state; run the algorithm again for a plan that fits it.",
            then=figure(recipe["covered_volume"]),
            now=figure(plan.covered_volume),
        )
    return OpenedPlan(
        result.name(), plan, inputs.frame.crs, map_context_of(inputs), progress.warnings[known:], run.seam
    )


def _astray(inputs: Inputs, xy: Floats) -> tuple[Flags, Ints]:
    """Returns which points are at no site, and the nearest site of each."""
    surface = inputs.network.surface
    distance, site = point_tree(surface(inputs.study.sites.xy)).query(surface(xy))
    return distance > SAME_PLACE, site


def _sites_at(inputs: Inputs, xy: Floats) -> Ints:
    astray, site = _astray(inputs, xy)
    if astray.any():
        raise SitingError(
            "{count:,} stations of this layer are no longer at a site of their study.",
            "Run Evaluate stations on the layer, and open that result.",
            count=int(astray.sum()),
        )
    return site
