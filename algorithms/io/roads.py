"""From the road layer and the Network parameters to a joined network."""

from __future__ import annotations

import numpy as np

from ...core import limits
from ...core.messages import SitingError, figure, percent, tr
from ...core.ragged import Floats, finite_rows, reduce_rows
from ...core.roads.joining import Join, Roads, build_network
from ...core.roads.lines import Lines, Surface, on_plane
from ...core.roads.network import Network
from ...core.tables.directions import drivable
from ...core.units import KILOMETRES, MILES
from ..run import Run
from .frame import Frame, earth_surface, no_crs, warn_of_missing_geometry
from .layer import Layer, read_layer

ROAD_FIELDS = ("LENGTH_FIELD", "DIRECTION_FIELD", "SPEED_FIELD", "FLOW_FIELD", "REVERSE_FLOW_FIELD")
LENGTH_MISMATCH = 20.0  # lengths this many times the drawn ones, or as much shorter, are in another unit


def read_network(run: Run) -> tuple[Frame, Layer]:
    progress, source = run.progress, run["ROADS"]
    limits.check_roads(source.featureCount())
    progress.step(tr("Reading roads"), 4)
    layer = read_layer(source, progress, only=[run[name] for name in ROAD_FIELDS if run[name]])
    lines = layer.shapes.cleaned()
    if not len(lines):
        raise SitingError(
            "There are no roads: {layer} has no line with a length.",
            "Choose a line layer, and check its filter and selection.",
            layer=layer.name,
        )
    limits.check_roads(len(lines))
    unit = (KILOMETRES, MILES)[run["UNIT"]]
    length = layer.amounts_or(run["LENGTH_FIELD"], np.nan, tr("the length as drawn"), progress)
    surface = earth_surface(layer.crs, run.context.transformContext(), progress)
    if surface is None:
        surface = _surface_from_lengths(layer, lines, length * unit.metres)
    lines = _on_the_earth(layer, lines, surface)
    warn_of_missing_geometry(layer, lines, progress)
    codes = layer.column(run["DIRECTION_FIELD"]) if run["DIRECTION_FIELD"] else [None] * len(layer)
    given = [run["VALUE_FORWARD"], run["VALUE_BACKWARD"], run["VALUE_BOTH"]]
    ways = drivable(codes, given, run["DEFAULT_DIRECTION"], f'"{run["DIRECTION_FIELD"]}"', progress)

    progress.step(tr("Joining roads"), 9)
    roads = Roads(lines, length, _speeds(run, layer), ways, surface, unit)
    network = build_network(roads, Join(run["JOIN"]), run["TOLERANCE"], progress)
    _describe(network, run)
    return Frame(network, layer.crs, run.context.transformContext(), bool(run["LENGTH_FIELD"])), layer


def _surface_from_lengths(layer: Layer, lines: Lines, metres: Floats) -> Surface:
    """Without a CRS, the given lengths say how large a map unit is."""
    known = np.isfinite(metres[lines.feature])
    total = metres[np.unique(lines.feature[known])].sum()
    if total <= 0:
        raise no_crs(layer)
    return on_plane(total / lines.drawn_lengths()[known].sum())


def _on_the_earth(layer: Layer, lines: Lines, surface: Surface) -> Lines:
    placed = reduce_rows(np.logical_and, finite_rows(surface(lines.xy)), lines.offsets, False)
    if placed.mean() < 0.5:
        raise SitingError(
            "The coordinates of {layer} do not fit its CRS, {crs}.",
            "Set the CRS that the coordinates are really in, in the layer's properties.",
            layer=layer.name,
            crs=layer.crs.authid(),
        )
    return lines.take(np.flatnonzero(placed))


def _speeds(run: Run, layer: Layer) -> Floats:
    if not run["SPEED_FIELD"]:
        return np.ones(len(layer))
    speed = layer.amounts(run["SPEED_FIELD"])
    unknown = ~(speed > 0)  # as in QGIS's own network analysis, 0 stands for unknown
    if unknown.any():
        run.progress.warn(
            '{count:,} of {total:,} roads have no speed in "{field}", or 0, and take DEFAULT_SPEED.',
            "Fill in the field, or check that DEFAULT_SPEED suits them.",
            count=int(unknown.sum()),
            total=len(layer),
            field=run["SPEED_FIELD"],
        )
    return np.where(unknown, run["DEFAULT_SPEED"], speed)


def _describe(network: Network, run: Run) -> None:
    graph, unit = network.graph, network.unit
    total, drawn = graph.link_length.sum(), np.diff(network.span).sum() / unit.metres
    run.progress.show_info(
        tr(
            "{links:,} links, {nodes:,} nodes, {length}; the largest connected part has {share}% of that length.",
            links=len(graph.ends),
            nodes=graph.node_count,
            length=unit.show(total),
            share=figure(percent(graph.part_length[0], total)),
        )
    )
    if not drawn / LENGTH_MISMATCH < total < drawn * LENGTH_MISMATCH:
        run.progress.warn(
            "LENGTH_FIELD adds up to {given}, but the lines as drawn measure {drawn}.",
            "Check that the field is in the chosen UNIT and not in metres or feet.",
            given=unit.show(total),
            drawn=unit.show(drawn),
        )
