from __future__ import annotations

from dataclasses import replace

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem

from ...core.base.messages import tr
from ...core.prepare.pooling import pool_stations
from ...core.tables.registers import GivenFields, Register, read_register
from ...ui import styles
from ..base import Product
from ..declare import POINTS, TABLE, Parameter, advanced, crs, field, layer, number, sink
from ..io.frame import earth_surface, no_crs
from ..io.grid import TableAlgorithm, grid_of, read_grid
from ..io.layer import read_layer
from ..io.sheets import Sheet
from ..run import Run


class StationsFromRegister(TableAlgorithm):
    """A charger register as it is downloaded, pooled into stations."""

    ID = "stationsfromregister"
    GROUP = "prepare"
    TITLE = "Stations from a charger register"
    HELP = (
        "Turns a charger register, as it is downloaded, into a point for each station with its poles and power. The "
        "German (Bundesnetzagentur), French (IRVE) and American (AFDC) registers are recognised by their columns. For "
        "any other table or point layer, name the columns under Advanced.\n"
        "Weak and private points and those not in service are left out, and counted in the log."
    )

    def parameters(self) -> list[Parameter]:
        return [
            layer("TABLE", "Register", "A CSV file, a spreadsheet, or any point layer.", [TABLE]),
            number("MIN_POWER", "Least power of a point (kW)", "Weaker points are left out.", 50.0),
            number(
                "POOL_DISTANCE",
                "One station within (metres)",
                "Rows that are linked by steps of at most this are one station.",
                100.0,
                high=5_000,
            ),
            *advanced(
                field("X_FIELD", "Longitude or x field", "Empty: the register's own, or the geometry.", "TABLE"),
                field("Y_FIELD", "Latitude or y field", "Empty: the register's own, or the geometry.", "TABLE"),
                crs("CRS", "CRS of these fields", "Empty: degrees of WGS 84."),
                field("POLES_FIELD", "Poles field", "The charging points of a row. Empty: one.", "TABLE"),
                field("POWER_FIELD", "Power field", "The kW of each point of a row.", "TABLE"),
                field("NAME_FIELD", "Name field", "Empty: the register's own, or a field called name.", "TABLE"),
            ),
            sink("OUTPUT", "Chargers", "A point for each station, with name, poles, kw and max_kw.", POINTS),
        ]

    def numbers(self) -> dict[str, str]:
        return {"STATION_COUNT": tr("Stations"), "POLE_COUNT": tr("Poles"), "TOTAL_KW": tr("Known power (kW)")}

    def compute(self, run: Run) -> Product:
        run.progress.step(tr("Reading the register"), 70)
        register, system = _read(run)
        run.progress.show_info(tr("{count:,} rows, read as {title}.", count=len(register.xy), title=register.title))
        run.progress.step(tr("Pooling the points into stations"), 90)
        surface = earth_surface(system, run.context.transformContext(), run.progress)
        if surface is None:
            raise no_crs(read_layer(run, "TABLE", as_points=True))
        blank = (register.xy == 0).all(axis=1) & system.isGeographic()  # how registers write "unknown"
        xyz = np.full((len(blank), 3), np.nan)
        usable = np.isfinite(register.xy).all(axis=1) & ~blank
        xyz[usable] = surface(register.xy[usable])
        found = pool_stations(register, xyz, run["MIN_POWER"], run["POOL_DISTANCE"], run.progress)
        columns = {
            "name": [name or None for name in found.name],
            "poles": found.poles,
            "kw": found.kw,
            "max_kw": found.max_kw,
        }
        numbers = {
            "STATION_COUNT": len(found.row),
            "POLE_COUNT": int(found.poles.sum()),
            "TOTAL_KW": float(np.nansum(found.kw)),
        }
        return Product(
            {"OUTPUT": lambda: Sheet.of_points(system, register.xy[found.row], columns, styles.chargers)}, numbers
        )


def _read(run: Run) -> tuple[Register, QgsCoordinateReferenceSystem]:
    given = GivenFields(*(run[f"{name}_FIELD"] for name in ("X", "Y", "POLES", "POWER", "NAME")))
    behind = run.layer_behind("TABLE")
    if given.x or behind is None or not behind.isSpatial():
        system = run["CRS"] if run["CRS"] is not None and run["CRS"].isValid() else None
        return read_register(read_grid(run, "TABLE"), given, run.progress)[0], system or QgsCoordinateReferenceSystem(
            "EPSG:4326"
        )
    points = read_layer(run, "TABLE", as_points=True)
    grid = grid_of(points)
    grid = replace(grid, rows=[[*points.fields.names(), ""], *([*row, "row"] for row in points.rows)])  # none is blank
    register, rows = read_register(grid, given, run.progress)
    xy = np.full((len(points), 2), np.nan)
    features, centres = points.shapes.centres(points.shapes.feature)
    xy[features] = centres
    return replace(register, xy=xy[np.array(rows) - 1]), points.crs
