from __future__ import annotations

from dataclasses import replace

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem

from ...core.base.messages import tr
from ...core.base.ragged import finite_rows
from ...core.registers.layouts import PLUGS
from ...core.registers.pooling import pool_stations
from ...core.registers.reading import GivenFields, Register, read_register
from ...core.registers.records import grid_of_extract, with_tags_unpacked
from ...core.registers.swapped import unswapped
from ...core.tables.kinds import OSM, FileKind
from ...ui import styles
from ..base import Algorithm, Outputs
from ..declare import POINTS, TABLE, Parameter, advanced, choice, crs, field, layer, number, sink
from ..io.files import directly_read_file
from ..io.frame import earth_surface, no_crs
from ..io.grid import grid_of, read_grid
from ..io.layer import read_layer
from ..io.result_layer import ResultLayer
from ..run import Run


class StationsFromRegister(Algorithm):
    """A charger register as it is downloaded, pooled into stations."""

    ID = "stationsfromregister"
    GROUP = "prepare"
    TITLE = "Stations from a charger register"
    HELP = (
        "Turns a charger register, as it is downloaded, into a point for each station with its poles and power. The "
        "German, French, American and British registers, OCPI locations and OpenStreetMap extracts are recognised. "
        "For any other table or point layer, name the columns under Advanced.\n"
        "Weak and private points and those not in service are left out, and counted in the log."
    )

    def parameters(self) -> list[Parameter]:
        return [
            layer("TABLE", "Register", "A table, a point layer, OCPI as JSON, or an OpenStreetMap extract.", [TABLE]),
            number("MIN_POWER", "Least power of a point (kW)", "Weaker points are left out.", 50.0),
            number(
                "POOL_DISTANCE",
                "One station within (metres)",
                "Rows of one operator that are linked by steps of at most this are one station.",
                100.0,
                high=5_000,
            ),
            *advanced(
                choice("PLUG", "Plug", "Only points that have this plug are kept.", [tr("Any"), *PLUGS]),
                choice(
                    "VEHICLES",
                    "Vehicles",
                    "For trucks, only points that the register marks for them are kept.",
                    [tr("Cars"), tr("Trucks")],
                ),
                field(
                    "X_FIELD",
                    "Longitude or x field",
                    "Leave it empty to use the register's own coordinates, or the layer's geometry.",
                    "TABLE",
                ),
                field(
                    "Y_FIELD",
                    "Latitude or y field",
                    "Leave it empty to use the register's own coordinates, or the layer's geometry.",
                    "TABLE",
                ),
                crs("CRS", "CRS of these fields", "Leave it empty for degrees of WGS 84."),
                field(
                    "POLES_FIELD",
                    "Poles field",
                    "The number of charging points in a row. Leave it empty to use the register's own count, or else "
                    "one.",
                    "TABLE",
                ),
                field("POWER_FIELD", "Power field", "The power of each point of a row, in kW or watts.", "TABLE"),
                field(
                    "NAME_FIELD",
                    "Name field",
                    "Leave it empty to use the register's own names, or a field called name.",
                    "TABLE",
                ),
                field(
                    "OPERATOR_FIELD",
                    "Operator field",
                    "Leave it empty to use the register's own operators, or a field called operator.",
                    "TABLE",
                ),
            ),
            sink("OUTPUT", "Chargers", "A point for each station, with its name, operator, poles and power.", POINTS),
        ]

    def numbers(self) -> dict[str, str]:
        return {"STATION_COUNT": tr("Stations"), "POLE_COUNT": tr("Poles"), "TOTAL_KW": tr("Known power (kW)")}

    def compute(self, run: Run) -> Outputs:
        run.progress.step(tr("Reading the register"), 70)
        register, system = _read(run)
        run.progress.step(tr("Pooling the points into stations"), 90)
        surface = earth_surface(system, run.context.transformContext(), run.progress)
        if surface is None:
            raise no_crs(read_layer(run, "TABLE", as_points=True))
        xy = register.xy
        if system.isGeographic():  # 0, 0 is how registers write "unknown"
            xy = unswapped(np.where((xy == 0).all(axis=1, keepdims=True), np.nan, xy), run.progress)
        xyz, usable = np.full((len(xy), 3), np.nan), finite_rows(xy)
        xyz[usable] = surface(xy[usable])
        found = pool_stations(register, xyz, run["MIN_POWER"], run["POOL_DISTANCE"], run["VEHICLES"] == 1, run.progress)
        columns = found.columns
        numbers = {
            "STATION_COUNT": len(found.row),
            "POLE_COUNT": int(columns["poles"].sum()),
            "TOTAL_KW": float(np.nansum(columns["kw"])),
        }
        return Outputs(
            {"OUTPUT": lambda: ResultLayer.of_points(system, xy[found.row], columns, styles.chargers)}, numbers
        )


def _read(run: Run) -> tuple[Register, QgsCoordinateReferenceSystem]:
    given = GivenFields(*(run[f"{name}_FIELD"] for name in ("X", "Y", "POLES", "POWER", "NAME", "OPERATOR")))
    plug, (path, kind) = (None, *PLUGS)[run["PLUG"]], directly_read_file(run, "TABLE")
    system = run["CRS"] if run["CRS"] is not None and run["CRS"].isValid() else None
    degrees = QgsCoordinateReferenceSystem("EPSG:4326")
    if path is not None and kind in OSM:
        grid = grid_of_extract(path, kind, f'"{path.name}"', run.progress)
        return read_register(grid, given, plug, run.progress), degrees
    behind = None if kind == FileKind.JSON else run.layer_behind("TABLE")
    if given.x or behind is None or not behind.isSpatial():
        return read_register(read_grid(run, "TABLE"), given, plug, run.progress), system or degrees
    points = read_layer(run, "TABLE", as_points=True)
    rows = [[*points.fields.names(), ""], *([*row, "row"] for row in points.rows)]  # so that none is blank
    register = read_register(with_tags_unpacked(replace(grid_of(points), rows=rows)), given, plug, run.progress)
    xy = np.full((len(points), 2), np.nan)
    features, centres = points.shapes.centres(points.shapes.feature)
    xy[features] = centres
    return replace(register, xy=xy[np.array(register.source, dtype=np.int64) - 1]), points.crs
