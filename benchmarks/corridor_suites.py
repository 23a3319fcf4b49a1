"""Benchmarks of the spacing rules."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache

from osgeo import ogr
from studies import DATA, SCRATCH, Row, present, roads_of, run, table_of
from suites import suite


def french_corridors() -> Row:
    study = {"ROADS": roads_of("france"), "CORRIDOR_FIELD": "NATIONALRO", "EXISTING": table_of("france", "chargers")}
    return study | {"RULE": 1, "KW_FIELD": "p_cum", "POINT_KW_FIELD": "p_max", "ACCESS": 1}


@suite
def corridors() -> Iterator[Row]:
    for name in present("france"):
        areas, anywhere = {"CANDIDATES": table_of(name, "service_areas")}, {"SITE_SPACING": 5}
        for words, algorithm, own in (
            ("Today", "findgaps", {}),
            ("Today, by road", "findgaps", {"ACCESS": 0}),
            ("Today, twice as much for both directions", "findgaps", {"BOTH_WAYS": 1}),
            ("Service areas", "fillgaps", areas),
            ("Service areas, one-sided", "fillgaps", areas | {"HEADING_FIELD": "sens_aire"}),
            ("Service areas, one-sided, BUDGET 30", "fillgaps", areas | {"HEADING_FIELD": "sens_aire", "BUDGET": 30}),
            ("A site every 5 km", "fillgaps", anywhere),
            ("A site every 5 km, BUDGET 30", "fillgaps", anywhere | {"BUDGET": 30}),
        ):
            found = run(algorithm, **french_corridors() | own)
            row = {
                "Case": words,
                "Compliant %": f"{found['COMPLIANT_PERCENT']:.1f}",
                "Between %": f"{found['BETWEEN_PERCENT']:.1f}",
            }
            row |= {"Gaps": found["GAP_COUNT"], "Total s": f"{found['seconds']:.1f}"}
            if algorithm == "fillgaps":
                row |= {"New stations": found["STATION_COUNT"], "Gap to the bound %": f"{found['GAP_PERCENT']:.2f}"}
            yield row


@cache
def _in_a_row(name: str, table: str, copies: int) -> str:
    """Returns a layer with so many copies of a state's table side by side, whose roads are linked to each other."""
    path = SCRATCH / f"{name}-{table}-{copies}.gpkg"
    source, target = ogr.Open(str(DATA / f"{name}.gpkg")), ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    roads, rows = source.GetLayerByName("roads"), source.GetLayerByName(table)
    ends = sorted(road.GetGeometryRef().GetPoint_2D(0) for road in roads)
    made, step = target.CreateLayer(table, rows.GetSpatialRef(), rows.GetGeomType()), ends[-1][0] - ends[0][0] + 0.05
    made.StartTransaction()
    for copy in range(copies):
        shapes = [row.GetGeometryRef().GetPoints() for row in rows]
        for points in shapes + [[ends[-1], (ends[0][0] + step, ends[0][1])]] * (table == "roads" and copy + 1 < copies):
            feature, shape = ogr.Feature(made.GetLayerDefn()), ogr.Geometry(rows.GetGeomType())
            for x, y, *_ in points:
                shape.AddPoint_2D(x + copy * step, y)
            feature.SetGeometry(shape)
            made.CreateFeature(feature)
    made.CommitTransaction()
    return str(path)


@suite
def raw_corridors() -> Iterator[Row]:
    outputs = dict.fromkeys(("OUTPUT_ROADS", "OUTPUT_CORRIDORS", "OUTPUT_STATIONS"), "TEMPORARY_OUTPUT")
    for name in present("washington", "indiana"):
        for has_stations in (False, True):
            row: Row = {"Roads": name, "Stations": "its chargers" if has_stations else "none"}
            tables = {"ROADS": "roads", "EXISTING": "chargers"} if has_stations else {"ROADS": "roads"}
            one_way = run(
                "findgaps",
                **{key: table_of(name, own) for key, own in tables.items()},
                **outputs,
                DIRECTION_FIELD="oneway",
            )
            once, tenfold = (
                run("findgaps", **{key: _in_a_row(name, own, copies) for key, own in tables.items()}, **outputs)
                for copies in (1, 10)
            )
            yield row | {
                "With directions, s": f"{one_way['seconds']:.1f}",
                "Without, s": f"{once['seconds']:.1f}",
                "Ten copies, s": f"{tenfold['seconds']:.1f}",
                "Ratio": f"{tenfold['seconds'] / once['seconds']:.1f}",
            }
