"""From the parameters of a run to a study: its flows and sites on the network."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...core.base import limits
from ...core.base.messages import SitingError, tr
from ...core.planning.demand import Demand
from ...core.planning.gazetteer import Gazetteer
from ...core.planning.sites import Points, SiteOptions
from ...core.planning.study import Flows
from ...core.questions.counts import CountPoints
from ...core.questions.drivers import Drivers, DriverSettings
from ...core.questions.routed_study import RoutedStudy, flows_of, route_study
from ...core.questions.site_values import Likeness, SiteLayers, likeness_for
from ...core.roads.lines import Lines
from ...core.solving.program import Limits
from ..run import Run
from .conditions import read_conditions
from .frame import ProjectedNetwork
from .gazetteer import read_gazetteer
from .layer import Layer, read_layer
from .roads import read_network


@dataclass(frozen=True)
class Inputs(RoutedStudy):
    """A routed study, with the layers that it was read from."""

    frame: ProjectedNetwork
    flows: Layer
    flow_lines: Lines


def read_flows(run: Run, frame: ProjectedNetwork) -> tuple[Flows, Layer]:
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
    _warn_if_flows_look_wrong(run, layer)
    flows = flows_of(layer, shapes, run["VOLUME_FIELD"], run["FOLLOW_LINES"], run.progress)
    return replace(flows, max_snap=run["MAX_TRIP_SNAP"]), layer


def _warn_if_flows_look_wrong(run: Run, flows: Layer) -> None:
    """Warns if the flows are the road layer again, or their volume field is not used.

    A dialog starts with the same line layer in both places, and either slip gives a plan that looks right.
    """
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


def read_sites(run: Run, frame: ProjectedNetwork, gazetteer: Gazetteer | None = None) -> SiteLayers:
    """Returns the site layers under the client's conditions."""
    return read_site_layers(run, frame, gazetteer).under(read_conditions(run, frame), frame.network)


def read_site_layers(run: Run, frame: ProjectedNetwork, gazetteer: Gazetteer | None = None) -> SiteLayers:
    candidates, existing = (
        None if run[name] is None else read_layer(run, name, as_points=True) for name in ("CANDIDATES", "EXISTING")
    )
    options = SiteOptions(
        None if candidates is None else frame.points(candidates, run.progress),
        Points() if existing is None else frame.points(existing, run.progress),
        run["SITE_SPACING"] or 0.0,
        run["MAX_SITE_SNAP"] or 0.0,
    )
    return SiteLayers(options, candidates, existing, gazetteer=gazetteer or read_gazetteer(run, frame))


def read_count_points(run: Run, frame: ProjectedNetwork) -> CountPoints | None:
    if run["COUNTS"] is None:
        return None
    layer = read_layer(run, "COUNTS", as_points=True)
    return layer, frame.points(layer, run.progress)


def read_drivers(run: Run, round_trip: bool) -> Drivers:
    """Returns the vehicles and their rule of driving. There are no vehicles if the algorithm has no RANGE."""
    if not run.algorithm.parameterDefinition("RANGE"):
        return Drivers()
    return Drivers.of(run.read(DriverSettings), run.rows("FLEET"), round_trip, run.progress)


def check_sizes(run: Run) -> None:
    """Refuses layers that are too large, before anything is read."""
    for name, check in (
        ("FLOWS", limits.check_flows),
        ("CANDIDATES", limits.check_sites),
        ("EXISTING", limits.check_sites),
    ):
        if run[name] is not None:
            check(run[name].featureCount())


def read_study(
    run: Run, round_trip: bool = False, extra_sites: Layer | None = None, to_build: bool = True, for_panel: bool = False
) -> Inputs:
    drivers = read_drivers(run, round_trip)
    check_sizes(run)
    return study_on(run, read_network(run)[0], drivers, extra_sites, to_build, for_panel)


def study_on(
    run: Run,
    frame: ProjectedNetwork,
    drivers: Drivers,
    extra_sites: Layer | None = None,
    to_build: bool = True,
    for_panel: bool = False,
) -> Inputs:
    flows, layer = read_flows(run, frame)
    sites = read_sites(run, frame, read_gazetteer(run, frame, flows=(layer, flows.lines)))
    likeness = likeness_for(run.algorithm.name(), run["COVERAGE"], run["COST_FIELD"], run["CLASS_FIELD"])
    sites = sites.placed(to_build=to_build).represented(likeness or (Likeness() if for_panel else None))
    if extra_sites is not None:
        sites = sites.placed(extra=frame.shapes(extra_sites, run.progress).xy)
    routed_study = route_study(frame.network, flows, sites, drivers, run.progress)
    return Inputs(**vars(routed_study), frame=frame, flows=layer, flow_lines=flows.lines)


def read_demand(run: Run, inputs: Inputs, to_build: bool = True) -> Demand:
    return inputs.demand(run.progress, run["WEIGHT_BY"] == 1, to_build)


def read_limits(run: Run) -> Limits:
    return Limits(run["TIME_LIMIT"], run["GAP"], run["SOLVER"], run["SEED"])
