"""Rebuilding the study behind a result layer, for the plan panel."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from qgis.core import QgsApplication, QgsProcessingContext, QgsProject, QgsVectorLayer

from ..core.base.messages import SitingError, figure
from ..core.base.progress import Progress
from ..core.base.ragged import Flags, Floats, Ints, flags_at
from ..core.planning.conditions import SiteConditions
from ..core.planning.plan import Plan
from ..core.planning.sites import Sites
from ..core.questions.alternatives import AlternativeSettings, trip_alternatives
from ..core.questions.closing_gaps import FillSettings, offer_for_gaps
from ..core.questions.next_stations import NextSettings, expansion_of
from ..core.questions.site_values import read_costs
from ..core.questions.what_if import CorridorPlan, EnergyPlan
from ..core.roads.index import point_tree
from ..core.roads.network import SAME_PLACE, Network
from ..core.tables.plans import station_numbers, with_status
from ..ui.map_context import MapContext
from ..ui.panel.opened import OpenedPlan
from .corridors.rule import read_corridors
from .io.frame import ProjectedNetwork
from .io.inputs import read_demand, read_drivers, read_limits, read_study
from .io.layer import Layer, read_layer
from .recipe import read_recipe
from .replanning import comparison_job, job_again
from .results import map_context_of
from .run import Run
from .siting import SitingAlgorithm
from .use.forecast_layers import read_forecast_layers

FEW_ROADS = 1_000


@dataclass(frozen=True)
class _Rebuilt:
    """A plan in its study, with the `figure` that it has there and the `site` of each feature of its layer, or -1."""

    plan: Any
    figure: float
    site: Ints
    frame: ProjectedNetwork
    sites: Sites
    conditions: SiteConditions
    map_context: MapContext
    alternatives: Callable[[Any, int], Ints] = lambda plan, station: plan.alternatives(station)


def reopen(result: QgsVectorLayer, project: QgsProject, progress: Progress) -> OpenedPlan:
    recipe, parameters = read_recipe(result, project)
    context = QgsProcessingContext()
    context.setProject(project)
    algorithm = QgsApplication.processingRegistry().createAlgorithmById(recipe["algorithm"])
    run = Run(algorithm, parameters, context, progress)
    stations = read_layer(Run(algorithm, {"ROADS": result}, context, progress), "ROADS", as_points=True)
    rebuild = {"fillgaps": _corridor_plan, "nextstations": _energy_plan}.get(algorithm.name())
    found = rebuild(run, stations) if rebuild else _trip_plan(run, stations, recipe)
    known = len(progress.warnings)  # those so far were given when the plan was made
    if not np.isclose(found.figure, recipe["covered_volume"], rtol=1e-6):
        progress.warn(
            "This plan reached {then} when it was made, and reaches {now} with the layers as they are now.",
            "The panel shows the present state; run the algorithm again for a plan that fits it.",
            then=figure(recipe["covered_volume"]),
            now=figure(found.figure),
        )
    numbers = {
        site: number for site, number in zip(found.site.tolist(), station_numbers(stations).tolist()) if site >= 0
    }
    return OpenedPlan(
        result.name(),
        found.plan,
        found.sites,
        found.conditions,
        numbers,
        found.frame.crs,
        found.map_context,
        progress.warnings[known:],
        run.seam,
        found.alternatives,
        partial(job_again, run, found.frame),
        partial(comparison_job, run, recipe["round_trip"], result),
    )


def _trip_plan(run: Run, stations: Layer, recipe: dict[str, Any]) -> _Rebuilt:
    # A rule that leaves the routes cannot weigh every node of a large network, and an evaluation did not need to.
    any_number = read_drivers(run, recipe["round_trip"]).driving.keeps_to_routes
    to_build = any_number or run["GAP"] is not None or run["ROADS"].featureCount() < FEW_ROADS
    inputs = read_study(run, recipe["round_trip"], to_build=to_build, for_panel=True)
    # Before MAX_DETOUR, a station could stand at a trip's end in a one-way trap; and another site may stand in for it.
    may_lack = "MAX_DETOUR" not in recipe["values"] or inputs.study.site_tolerance is not None
    points, may_be_far = inputs.frame.points(stations, run.progress), ~with_status(stations, "new")
    every = np.arange(len(inputs.study.sites))
    if (
        may_lack
        and ((_sites_at(inputs.network, inputs.study.sites, every, points.xy) < 0) & ~may_be_far[points.feature]).any()
    ):
        inputs = read_study(run, recipe["round_trip"], extra_sites=stations, for_panel=True)
    demand, sites = read_demand(run, inputs), inputs.study.sites
    site = _located(run, inputs.frame, sites, stations, np.ones(len(sites), dtype=bool), ~may_be_far)
    is_new = flags_at(site[with_status(stations, "new") & (site >= 0)], len(sites))
    plan, given = Plan(demand, flags_at(site[site >= 0], len(sites)), is_new, None), run.read(AlternativeSettings)
    cost = read_costs(inputs.sites, sites, run["COST_FIELD"], Progress()) if run["BUDGET"] is not None else None
    coverage = run.algorithm.coverage(run) if isinstance(run.algorithm, SitingAlgorithm) else None
    budget = run["BUDGET"]

    def alternatives(version: Plan, station: int) -> Ints:
        return trip_alternatives(
            replace(version, cost=cost), given, Progress(), budget, coverage, np.array([station])
        ).site

    return _Rebuilt(
        plan, plan.covered_volume, site, inputs.frame, sites, demand.conditions, map_context_of(inputs), alternatives
    )


def _corridor_plan(run: Run, stations: Layer) -> _Rebuilt:
    inputs, given = read_corridors(run, to_build=True), run.read(FillSettings)
    audit, sites = inputs.audit, inputs.audit.study.sites
    conditions = audit.layers.conditions_on(sites, audit.study.network, run.progress)
    offered, cost, stretches = offer_for_gaps(audit, inputs.roads, given, conditions, run.progress)
    site, is_new = _built(run, inputs.frame, sites, stations, offered)
    plan = CorridorPlan(audit.today.is_open | is_new, is_new, offered, conditions, audit, stretches, cost, given.budget)
    return _Rebuilt(plan, plan.figure, site, inputs.frame, sites, conditions, inputs.map_context)


def _energy_plan(run: Run, stations: Layer) -> _Rebuilt:
    layers = read_forecast_layers(run)
    expansion = expansion_of(layers, run.read(NextSettings), read_limits(run), run.progress)
    sites, offered, given = (
        expansion.forecast_study.sites,
        np.isfinite(expansion.asked.cost),
        run.read(AlternativeSettings),
    )
    site, is_new = _built(run, layers.frame, sites, stations, offered)
    plan = EnergyPlan(sites.existing | is_new, is_new, offered, expansion.conditions, expansion, given)
    return _Rebuilt(
        plan, plan.figure, site, layers.frame, sites, expansion.conditions, layers.map_context(expansion.forecast_study)
    )


def _built(run: Run, frame: ProjectedNetwork, sites: Sites, stations: Layer, offered: Flags) -> tuple[Ints, Flags]:
    """Returns the site of each feature of a plan that has an order, and the offered sites that the plan builds."""
    turn = "order" if run.algorithm.name() == "fillgaps" else "rank"
    builds = np.array([cell is not None for cell in stations.column(turn)], dtype=bool)
    as_built = _located(run, frame, sites, stations, offered, builds)
    site = np.where(builds, as_built, _located(run, frame, sites, stations, sites.existing, builds & False))
    return site, flags_at(site[builds & (site >= 0)], len(sites))


def _located(run: Run, frame: ProjectedNetwork, sites: Sites, stations: Layer, among: Flags, needed: Flags) -> Ints:
    """Returns the site of each feature among some sites, or -1. It refuses a layer if a `needed` feature has none."""
    points, site = frame.points(stations, run.progress), np.full(len(stations), -1)
    site[points.feature] = _sites_at(frame.network, sites, np.flatnonzero(among), points.xy)
    if astray := int((needed & (site < 0))[points.feature].sum()):
        raise SitingError(
            "{count:,} stations of this layer are no longer at a site of their study.",
            "Run Evaluate stations on the layer, and open that result.",
            count=astray,
        )
    return site


def _sites_at(network: Network, sites: Sites, among: Ints, xy: Floats) -> Ints:
    """Returns which of some sites is at each point, or -1."""
    if not len(among):
        return np.full(len(xy), -1)
    distance, nearest = point_tree(network.surface(sites.xy[among])).query(network.surface(xy))
    return np.where(distance <= SAME_PLACE, among[nearest], -1)
