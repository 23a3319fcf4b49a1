"""From the parameters of a run to a study: its flows and sites on the network."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...core.base import limits
from ...core.base.messages import SitingError, tr
from ...core.planning.demand import Demand, assess_demand
from ...core.planning.sites import Points, SiteOptions
from ...core.planning.study import Flows, Study, build_study
from ...core.roads.chaining import chained
from ...core.roads.lines import Lines
from ...core.roads.network import Network
from ...core.solving.program import Limits
from ...core.trips.detours import Detours, check_detour
from ...core.trips.rule import Charging, Vehicle
from ..run import Run
from .fleet import read_fleet
from .frame import Frame
from .layer import Layer, read_layer
from .roads import read_network


@dataclass(frozen=True)
class SiteLayers:
    options: SiteOptions
    candidates: Layer | None
    existing: Layer | None


@dataclass(frozen=True)
class Inputs:
    """A study, with the layers that it was read from."""

    frame: Frame
    network: Network
    study: Study
    flows: Layer
    flow_lines: Lines
    sites: SiteLayers
    fleet: list[Vehicle]


def read_flows(run: Run, frame: Frame) -> tuple[Flows, Layer]:
    run.progress.step(tr("Reading flows"), 12)
    layer = read_layer(run, "FLOWS")
    limits.check_flows(len(layer))
    shapes = frame.shapes(layer, run.progress)
    shapes = shapes.take(np.flatnonzero(np.diff(shapes.offsets) > 1))
    if not len(shapes):
        raise SitingError(
            "There are no flows: {layer} has no line.",
            "Choose a line layer, and check its filter and selection.",
            layer=layer.name,
        )
    _question_settings(run, layer)
    lines, mended = chained(shapes)
    if len(mended):
        run.progress.warn(
            "The parts of {count:,} flows of {layer} do not follow one another, and were chained by their nearest "
            "ends; "
            "the first is feature {id}.",
            "Check in Routed flows that they run from origin to destination.",
            count=len(mended),
            layer=layer.name,
            id=layer.ids[mended[0]],
        )
    volume = layer.amounts_or(run["VOLUME_FIELD"], 0.0 if run["VOLUME_FIELD"] else 1.0, "0", run.progress)
    return Flows(lines, volume, run["FOLLOW_LINES"], run["MAX_TRIP_SNAP"]), layer


def _question_settings(run: Run, flows: Layer) -> None:
    """A dialog starts with the same line layer in both places, and either slip gives a plan that looks right."""
    roads, trips = run.layer_behind("ROADS"), run.layer_behind("FLOWS")
    if roads is not None and trips is not None and roads.source() == trips.source() and not run["FOLLOW_LINES"]:
        run.progress.warn(
            "ROADS and FLOWS are both {layer}.",
            "Choose the road layer for one and the flows for the other.",
            layer=flows.name,
        )
    if not run["VOLUME_FIELD"] and flows.has("volume"):
        run.progress.warn(
            'Each flow counts as 1, although {layer} has a field "volume".',
            "Set VOLUME_FIELD to use it.",
            layer=flows.name,
        )


def read_sites(run: Run, frame: Frame) -> SiteLayers:
    candidates, existing = (
        None if run[name] is None else read_layer(run, name, as_points=True) for name in ("CANDIDATES", "EXISTING")
    )
    options = SiteOptions(
        None if candidates is None else frame.points(candidates, run.progress),
        Points() if existing is None else frame.points(existing, run.progress),
        run["SITE_SPACING"] or 0.0,
        run["MAX_SITE_SNAP"] or 0.0,
    )
    return SiteLayers(options, candidates, existing)


def read_detours(run: Run, shortest_range: float) -> Detours | None:
    if run["EXTRA_PERCENT"] is not None:
        return _route_choice(run)
    if run["MAX_DETOUR"] is None:
        if run["ACCESS"]:
            run.progress.warn("ACCESS has no effect while MAX_DETOUR is empty.", "Set MAX_DETOUR to allow detours.")
        return None
    check_detour(run["MAX_DETOUR"], shortest_range)
    return Detours(run["MAX_DETOUR"], run["ACCESS"] == 1)


def _route_choice(run: Run) -> Detours:
    if run["FOLLOW_LINES"]:
        raise SitingError(
            "EXTRA_PERCENT lets drivers choose their route, but FOLLOW_LINES holds them to the one drawn.",
            "Switch FOLLOW_LINES off, or empty EXTRA_PERCENT and use MAX_DETOUR.",
        )
    if run.algorithm.SIZES or run["POLE_CAPACITY"] is not None or run["EXISTING_POLES_FIELD"]:
        raise SitingError(
            "EXTRA_PERCENT does not apply where poles have a capacity.",
            "Empty it and use MAX_DETOUR; or place stations with it first, and then size those.",
        )
    if run["MAX_DETOUR"] is not None:
        run.progress.show_info(tr("EXTRA_PERCENT replaces MAX_DETOUR, which is not used."))
    return Detours(0.0, extra_percent=run["EXTRA_PERCENT"])


def read_study(run: Run, round_trip: bool = False, extra_sites: Layer | None = None, to_build: bool = True) -> Inputs:
    fleet = read_fleet(run, round_trip)
    detours = read_detours(run, min((kind.rule.range for kind in fleet), default=np.inf))
    limits.check_flows(run["FLOWS"].featureCount())
    for name in ("CANDIDATES", "EXISTING"):
        if run[name] is not None:
            limits.check_sites(run[name].featureCount())
    frame, _ = read_network(run)
    flows, layer = read_flows(run, frame)
    sites = read_sites(run, frame)
    options = replace(sites.options, to_build=to_build)
    if extra_sites is not None:
        options = replace(options, extra=frame.shapes(extra_sites, run.progress).xy)
    each_way = any(kind.rule.charging == Charging.ORIGIN for kind in fleet)
    network, study = build_study(frame.network, flows, options, run.progress, detours, round_trip, each_way)
    run.progress.show_info(
        tr("{routes:,} different routes, {sites:,} sites.", routes=len(study.routes), sites=len(study.sites))
    )
    return Inputs(frame, network, study, layer, flows.lines, sites, fleet)


def read_demand(run: Run, inputs: Inputs, judge_sites: bool = True) -> Demand:
    return assess_demand(inputs.study, inputs.fleet, run["WEIGHT_BY"] == 1, run.progress, judge_sites)


def read_limits(run: Run) -> Limits:
    return Limits(run["TIME_LIMIT"], run["GAP"], run["SOLVER"], run["SEED"])
