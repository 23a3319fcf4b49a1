from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core.base.messages import tr
from ...core.base.packed import whole
from ...core.base.ragged import Floats
from ...core.roads.seam import unrolled
from ...core.tables.kinds import MATRICES, FileKind
from ...core.tables.matrices import tntp_cells, visum_cells
from ...core.tables.numbers import plain_text
from ...core.tables.od import Pairs, flows_of_list, flows_of_matrix
from ...core.tables.text import decoded
from ...core.tables.zones import Zones
from ..base import Algorithm, Outputs
from ..declare import LINES, POINTS, POLYGONS, TABLE, Parameter, advanced, field, layer, sink, text
from ..io.files import directly_read_file
from ..io.frame import find_seam, warn_of_missing_geometry
from ..io.grid import read_grid, warn_if_text_had_thousands
from ..io.layer import Layer, read_layer
from ..io.omx import omx_cells
from ..run import Run
from .pair_lines import pair_labels, pair_product


class FlowsFromTable(Algorithm):
    """Flow lines from an origin-destination list or matrix."""

    ID = "flowsfromtable"
    GROUP = "prepare"
    TITLE = "Flows from an origin-destination table"
    HELP = (
        "Draws a flow line between zones for each pair in a table. The table is a list with a row per pair or, if you "
        "leave the destination field empty, a matrix with the destinations in its header.\n"
        "Ids are matched by value, so 7, 7.0 and 007 are one zone. Repeated pairs are added up, totals are skipped, "
        "and zones that the layer lacks are reported."
    )

    def parameters(self) -> list[Parameter]:
        return [
            layer("TABLE", "Table", "Any table; or a matrix as OMX, TNTP trips, or Visum's $O or $V text.", [TABLE]),
            field(
                "ORIGIN_FIELD",
                "Origin field",
                "In a matrix, this is the column of row labels. Leave it empty to use the first column.",
                "TABLE",
            ),
            field("DESTINATION_FIELD", "Destination field", "Leave it empty if the table is a matrix.", "TABLE"),
            field(
                "VOLUME_FIELD",
                "Volume field",
                "This is for a list of pairs. Leave it empty to count each row as 1.",
                "TABLE",
            ),
            layer("ZONES", "Zones", "A flow starts and ends at a zone's point, or in its polygon.", [POINTS, POLYGONS]),
            field("ZONE_FIELD", "Zone id field", "The ids that the table uses.", "ZONES", optional=False),
            *advanced(text("MATRIX", "Matrix of an OMX file", "Give the name of the matrix if the file has several.")),
            sink("OUTPUT", "Flows", "A straight line for each pair, in the CRS of the zones.", LINES),
        ]

    def numbers(self) -> dict[str, str]:
        return pair_labels()

    def compute(self, run: Run) -> Outputs:
        run.progress.step(tr("Reading zones"), 10)
        zone_layer = read_layer(run, "ZONES", as_points=True)
        zone_layer.require_geometry()
        find_seam(run, zone_layer.crs, zone_layer.shapes.xy)
        zones, xy = _zones(run, zone_layer)
        run.progress.step(tr("Reading the table"), 70)
        return pair_product(zone_layer.crs, xy, zones.ids, _flows(run, zones))


def _flows(run: Run, zones: Zones) -> Pairs:
    path, kind = directly_read_file(run, "TABLE")
    if path is not None and kind in MATRICES:
        title = tr('table "{name}"', name=path.name)
        if kind == FileKind.OMX:
            cells = omx_cells(path, run["MATRIX"] or run["VOLUME_FIELD"], zones, run.progress)
        else:
            cells = (tntp_cells if kind == FileKind.TNTP else visum_cells)(decoded(whole(path)), title, run.progress)
        return cells.flows(title, zones, run.progress)
    grid, origin = read_grid(run, "TABLE"), run["ORIGIN_FIELD"]
    if run["DESTINATION_FIELD"]:
        pairs = flows_of_list(grid, origin, run["DESTINATION_FIELD"], run["VOLUME_FIELD"], zones, run.progress)
    else:
        pairs = flows_of_matrix(grid, origin, zones, run.progress)
    if (pairs.volume % 1 > 0).any() and not any("thousands" in warning for warning in run.progress.warnings):
        warn_if_text_had_thousands(run, "TABLE", grid.name)
    return pairs


def _zones(run: Run, zones: Layer) -> tuple[Zones, Floats]:
    values = zones.column(run["ZONE_FIELD"])
    warn_of_missing_geometry(zones, zones.shapes, run.progress)
    points = zones.shapes.take(
        np.flatnonzero([values[row] is not None and values[row] != "" for row in zones.shapes.feature])
    )
    points = replace(points, xy=unrolled(points.xy, run.seam))
    ids, xy = points.centres(np.array([plain_text(values[row]) for row in points.feature], dtype=str))
    if len(ids) < len(np.unique(points.feature)):
        run.progress.warn(
            "{count:,} features of {layer} repeat the id of another; such a zone lies midway between its features.",
            "Give each zone one feature to say where it lies.",
            count=len(np.unique(points.feature)) - len(ids),
            layer=zones.name,
        )
    return Zones(ids.tolist()), xy
