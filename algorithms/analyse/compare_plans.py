from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
from qgis.core import QgsCoordinateTransform

from ...core.base.messages import SitingError, tr
from ...core.base.ragged import flags_at
from ...core.base.units import KILOMETRES, MILES
from ...core.planning.sites import Points
from ...core.questions.comparison import (
    CompareSettings,
    Comparison,
    GivenPlan,
    compare_plans,
    replayed,
    walked,
    with_both,
)
from ...core.questions.drivers import Drivers
from ...core.questions.residents import ResidentSettings
from ...core.questions.routed_study import route_study
from ...core.questions.settings import warn_of_no_effect
from ...ui import styles
from ...ui.map_context import Backdrop
from ...ui.report.comparison import comparison_report, comparison_sentence
from .. import parameters
from ..base import Algorithm, Outputs
from ..declare import LINES, POINTS, POLYGONS, Parameter, advanced, layer, number, sink
from ..io.frame import earth_surface, no_crs, transformed
from ..io.gazetteer import read_gazetteer
from ..io.homes import read_residents, walk
from ..io.inputs import Inputs, check_sizes, read_drivers, read_flows, read_sites
from ..io.layer import Layer, read_layer
from ..io.result_layer import ResultLayer
from ..io.roads import read_network
from ..io.trucks import hours, read_trucks
from ..results import map_context_of, route_geometries
from ..run import Run


class ComparePlans(Algorithm):
    """Two plans side by side, with their stations paired by the assignment method (Kuhn 1955)."""

    ID = "compareplans"
    GROUP = "analyse"
    TITLE = "Compare two plans"
    HELP = (
        "Pairs the new stations of two plans, and says which are the same, have moved, were added or were dropped. A "
        "plan is any result of this plugin, or any layer of points, all of which then count as new.\n"
        "With roads, flows and a range, it also replays both plans, and shows the flows that gain or lose. Under "
        "the advanced parameters, set the drivers' hours for plans for trucks, and the homes for plans for residents."
    )

    def parameters(self) -> list[Parameter]:
        study = [
            parameter
            for parameter in parameters.study(self.ID, [parameters.trip_kind()], flows=False)
            if parameter.name() not in ("CANDIDATES", "SITE_SPACING")
        ]
        study[0].setFlags(study[0].flags() | study[0].Flag.FlagOptional)
        return [
            layer("PLAN_A", "Plan A", "The earlier plan, or the one to compare with.", [POINTS, POLYGONS]),
            layer("PLAN_B", "Plan B", "The later plan. Changes are told from A to B.", [POINTS, POLYGONS]),
            number(
                "MATCH_DISTANCE",
                "Farthest that a station counts as moved",
                "A pair that is farther apart counts as one station dropped and one added.",
                25.0,
            ),
            *study,
            *advanced(
                *hours(optional=True),
                layer(
                    "HOMES",
                    "Homes, for plans for residents",
                    "With them, and without flows, the plans are judged by who lives within a walk along the roads.",
                    [POINTS, POLYGONS],
                    optional=True,
                ),
                *walk("HOMES"),
            ),
            sink("OUTPUT", "Changes", "A point for each station, with what became of it.", POINTS),
            sink("OUTPUT_FLOWS", "Flows that change", "It is made only with roads and flows.", LINES, ticked=True),
            parameters.report(),
        ]

    def numbers(self) -> dict[str, str]:
        return {
            "SAME_COUNT": tr("Stations in both plans"),
            "MOVED_COUNT": tr("Stations moved"),
            "ADDED_COUNT": tr("Stations only in plan B"),
            "DROPPED_COUNT": tr("Stations only in plan A"),
            "COVERED_PERCENT_A": tr("Covered by plan A (%)"),
            "COVERED_PERCENT_B": tr("Covered by plan B (%)"),
            "GAINED_VOLUME": tr("Volume that only plan B covers"),
            "LOST_VOLUME": tr("Volume that only plan A covers"),
            "OBJECTIVE_A": tr("Volume that plan A covers, as a mean over any spread of the range"),
            "OBJECTIVE_B": tr("The same for plan B"),
        }

    def compute(self, run: Run) -> Outputs:
        if run.given("FLOWS") and not run.given("ROADS"):
            raise SitingError(
                "FLOWS is set, but the plans cannot be replayed without roads.", "Set ROADS, or empty FLOWS."
            )
        if run.given("FLOWS") and run.given("HOMES"):
            raise SitingError("FLOWS and HOMES ask two different questions.", "Empty one of them.")
        if run["HOURS"] is None and run["MAX_DELAY"]:
            warn_of_no_effect("MAX_DELAY", tr("HOURS is not set"), run.progress)
        idle = [name for name in ("EXISTING", "HOURS") if run.given(name) and not (name == "EXISTING" and run["HOMES"])]
        for name in [*run.chosen_options(), *idle] * (not run.given("FLOWS")):
            warn_of_no_effect(name, tr("FLOWS is empty"), run.progress)
        a, b = (read_layer(run, name, as_points=True) for name in ("PLAN_A", "PLAN_B"))
        if run.given("HOMES"):
            return _for_residents(run, a, b)
        return _on_roads(run, a, b) if run.given("ROADS") else _by_themselves(run, a, b)


def _outputs(run: Run, found: Comparison, crs: object) -> Outputs:
    run.progress.show_info(comparison_sentence(found))
    return Outputs(
        {"OUTPUT": lambda: ResultLayer.of_points(crs, found.xy, found.columns, styles.changes)}, found.numbers()
    )


def _by_themselves(run: Run, a: Layer, b: Layer) -> Outputs:
    """Compares two plans in the CRS of the first that has any station."""
    crs, context, plans = (a if len(a) else b).crs, run.context.transformContext(), []
    for stations in (a, b):
        stations.require_geometry()
        if len(stations) and not stations.crs.isValid():
            raise no_crs(stations)
        xy = transformed(stations.shapes.xy, QgsCoordinateTransform(stations.crs, crs, context), run.progress)
        plans.append(GivenPlan(stations, Points(xy, stations.shapes.feature, stations.name)))
    surface = earth_surface(crs, context, run.progress) or (lambda xy: np.pad(xy, [(0, 0), (0, 1)]))
    unit = (KILOMETRES, MILES)[run["UNIT"]]
    found = compare_plans(plans[0], plans[1], surface, unit.metres, run.read(CompareSettings), None)
    return replace(_outputs(run, found, crs), report=partial(comparison_report, found, unit, Backdrop(crs)))


def _for_residents(run: Run, a: Layer, b: Layer) -> Outputs:
    inputs, frame, _ = read_residents(run, "HOMES")
    network, gazetteer = frame.network, inputs.sites.gazetteer
    first, second = (GivenPlan(stations, frame.points(stations, run.progress)) for stations in (a, b))
    found = compare_plans(first, second, network.surface, network.unit.metres, run.read(CompareSettings), gazetteer)
    found = walked(found, inputs, run.read(ResidentSettings), run.progress)
    report = partial(
        comparison_report, found, network.unit, Backdrop(frame.crs, has_land=False), network if inputs.roads else None
    )
    return replace(_outputs(run, found, frame.crs), report=report)


def _on_roads(run: Run, a: Layer, b: Layer) -> Outputs:
    drivers: Drivers | None
    if run.given("FLOWS") and run["HOURS"] is not None:
        frame, drivers = read_trucks(run)
    else:
        drivers = read_drivers(run, run["TRIP"] == 0) if run.given("FLOWS") else None
        check_sizes(run)
        frame = read_network(run)[0]
    trips, network = read_flows(run, frame) if drivers else None, frame.network
    gazetteer = read_gazetteer(run, frame, flows=trips and (trips[1], trips[0].lines))
    first, second = (GivenPlan(stations, frame.points(stations, run.progress)) for stations in (a, b))
    found = compare_plans(first, second, network.surface, network.unit.metres, run.read(CompareSettings), gazetteer)
    report = partial(
        comparison_report, unit=network.unit, backdrop=Backdrop(frame.crs, gazetteer.towns), network=network
    )
    if drivers is None or trips is None:
        return replace(_outputs(run, found, frame.crs), report=partial(report, found))
    (flows, flow_layer), sites = trips, with_both(read_sites(run, frame, gazetteer), first, second)
    routed_study = route_study(network, flows, sites, drivers, run.progress)
    inputs = Inputs(**vars(routed_study), frame=frame, flows=flow_layer, flow_lines=flows.lines)
    found = replayed(found, inputs.demand(run.progress, to_build=False), run.progress)
    outputs = _outputs(run, found, frame.crs)
    layers = outputs.layers | {"OUTPUT_FLOWS": lambda: _changed_flows(inputs, found)}
    return replace(outputs, layers=layers, report=partial(report, found, flow_name=map_context_of(inputs).flow_name))


def _changed_flows(inputs: Inputs, found: Comparison) -> ResultLayer:
    flows, columns = found.changed_flows()
    routes = route_geometries(inputs, inputs.study.routing.paths)
    lines = (line for line, changes in zip(routes, flags_at(flows, len(inputs.flows))) if changes)
    return ResultLayer.of_lines(inputs.frame.crs, lines, columns, styles.changed_flows, [(inputs.flows, flows)])
