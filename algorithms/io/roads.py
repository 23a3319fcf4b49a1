"""From the road layer and the Network parameters to a joined network."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core.base import limits
from ...core.base.messages import SitingError, figure, percent, tr
from ...core.base.ragged import Floats, finite_rows, reduce_rows
from ...core.planning.gazetteer import ROAD_NAME_FIELDS, STREET_NAME_FIELDS, first_field
from ...core.questions.effort import EffortSettings, taking_effort
from ...core.questions.network import NetworkSettings, network_of
from ...core.roads.lines import Lines, Surface, on_plane
from ...core.roads.network import Network
from ...core.roads.seam import unrolled
from ...core.tables.structures import structure_fields
from ..run import Run
from .frame import ProjectedNetwork, earth_surface, find_seam, no_crs, warn_of_missing_geometry
from .heights import read_heights
from .layer import Layer, read_layer
from .road_fields import is_dbase_logical, warn_of_unused_fields

ROAD_FIELDS = [
    f"{name}_FIELD"
    for name in (
        "LENGTH",
        "DIRECTION",
        "SPEED",
        "FLOW",
        "REVERSE_FLOW",
        "FROM_LEVEL",
        "TO_LEVEL",
        "CORRIDOR",
        "TRAFFIC",
        "EFFORT",
        "COUNT",
        "CARS",
    )
]


def read_network(run: Run, default_kmh: float | None = None, streets: bool = False) -> tuple[ProjectedNetwork, Layer]:
    """Returns the joined roads and their layer. `default_kmh` takes the place of DEFAULT_SPEED.

    A town's `streets` go by their names rather than their numbers, and may say where a car can stand.
    """
    progress, source = run.progress, run["ROADS"]
    limits.check_roads(source.featureCount())
    progress.step(tr("Reading roads"), 4)
    elsewhere = ("COUNT_FIELD", "FLOW_FIELD") if run["COUNTS"] is not None else ()
    fields = [run[name] for name in ROAD_FIELDS if run[name] and name not in elsewhere]
    fields += [] if run["ELEVATION"] is None else structure_fields(source.fields().names())
    fields += ["cars"] * (streets and source.fields().lookupField("cars") >= 0)
    named_by = run["CORRIDOR_FIELD"] or first_field(
        source.fields().names(), STREET_NAME_FIELDS if streets else ROAD_NAME_FIELDS
    )
    layer = read_layer(run, "ROADS", only=fields + [named_by] * bool(named_by))
    layer.require_geometry()
    find_seam(run, layer.crs, layer.shapes.xy)
    lines = replace(layer.shapes, xy=unrolled(layer.shapes.xy, run.seam)).cleaned()
    if not len(lines):
        raise SitingError(
            "There are no roads: {layer} has no line with a length.",
            "Choose a line layer, and check its filter and selection.",
            layer=layer.name,
        )
    limits.check_roads(len(lines))
    given = run.read(NetworkSettings)
    given = (
        given if default_kmh is None else replace(given, default_speed=1000 * default_kmh / given.distance_unit.metres)
    )
    unit, length = given.distance_unit, given.given_lengths(layer, progress)
    surface = earth_surface(layer.crs, run.context.transformContext(), progress)
    if surface is None:
        surface = _surface_from_lengths(layer, lines, length * unit.metres)
    lines = _on_the_earth(layer, lines, surface)
    warn_of_missing_geometry(layer, lines, progress)
    warn_of_unused_fields(run, layer)

    progress.step(tr("Joining roads"), 9)
    is_logical = given.direction is not None and is_dbase_logical(run, given.direction)
    network = network_of(layer, layer.ids, lines, length, surface, given, progress, is_logical)
    _describe(network, run)
    network = taking_effort(network, layer, read_heights(run, layer.crs), run.read(EffortSettings), progress)
    context, names = run.context.transformContext(), layer.column(named_by) if named_by else ()
    return ProjectedNetwork(network, layer.crs, context, bool(run["LENGTH_FIELD"]), run.seam, names), layer


def _surface_from_lengths(layer: Layer, lines: Lines, metres: Floats) -> Surface:
    """Returns a flat surface for roads that have no CRS. Without a CRS, the given lengths say how large a map unit
    is."""
    known = np.isfinite(metres[lines.feature])
    total = metres[np.unique(lines.feature[known])].sum()
    if total <= 0:
        raise no_crs(layer)
    return on_plane(total / lines.drawn_lengths()[known].sum())


def _on_the_earth(layer: Layer, lines: Lines, surface: Surface) -> Lines:
    if layer.crs.isGeographic() and np.abs(lines.xy).max() <= 360 and np.abs(lines.xy[:, 1]).max() <= 90:
        return lines
    placed = reduce_rows(np.logical_and, finite_rows(surface(lines.xy)), lines.offsets, False)
    if placed.mean() < 0.5:
        raise SitingError(
            "The coordinates of {layer} do not fit its CRS, {crs}.",
            "Set the CRS that the coordinates are really in, in the layer's properties.",
            layer=layer.name,
            crs=layer.crs.authid(),
        )
    return lines.take(np.flatnonzero(placed))


def _describe(network: Network, run: Run) -> None:
    graph, unit = network.graph, network.unit
    total = graph.link_length.sum()
    run.progress.show_info(
        tr(
            "{links:,} links, {nodes:,} nodes, {length}; the largest connected part has {share}% of that length.",
            links=len(graph.ends),
            nodes=graph.node_count,
            length=unit.show(total),
            share=figure(percent(graph.part_length[0], total)),
        )
    )
