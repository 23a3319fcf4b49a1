"""Seeded synthetic countries, so that the benchmarks run without outside data."""

from __future__ import annotations

import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
from evsiting.core.base.ragged import Floats
from osgeo import gdal, ogr, osr
from scipy.spatial import cKDTree

ORIGIN = np.array([4_200_000.0, 2_400_000.0])  # in EPSG:3035
KEPT = 0.85  # of the minor links of the lattice
MAIN_ROADS = ((32, 120.0), (8, 85.0))  # every so many rows and columns, and their speed


def _write(package: Any, name: str, shapes: Floats, **columns: Floats) -> None:
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(3035)
    kind = ogr.wkbPoint if shapes.shape[1] == 1 else ogr.wkbLineString
    layer = package.CreateLayer(name, crs, kind, ["SPATIAL_INDEX=NO"])
    for column in columns:
        layer.CreateField(ogr.FieldDefn(column, ogr.OFTReal))
    layer.StartTransaction()
    for row, shape in enumerate((ORIGIN + 1000 * shapes).tolist()):
        feature, geometry = ogr.Feature(layer.GetLayerDefn()), ogr.Geometry(kind)
        for x, y in shape:
            geometry.AddPoint_2D(x, y)
        feature.SetGeometry(geometry)
        for column, values in columns.items():
            feature.SetField(column, float(values[row]))
        layer.CreateFeature(feature)
    layer.CommitTransaction()


def country(
    path: str, links: int, trips: int, width: float, spacing: float, reach: float, towns: int
) -> dict[str, int]:
    """A jittered lattice `width` km wide and as long as `links` needs, with faster main roads, and gravity flows
    between random pairs of towns that are at most `reach` km apart."""
    dice, across = np.random.default_rng(0), round(width / spacing)
    column, row = (axis.ravel() for axis in np.indices((int(1.1 * links / (2 * KEPT) / across) + 2, across))[::-1])
    xy = spacing * (np.column_stack([column, row]) + dice.uniform(-0.35, 0.35, (len(row), 2)))
    east, north = np.flatnonzero(column < across - 1), np.flatnonzero(row < row.max())
    ends = np.vstack([np.column_stack([east, east + 1]), np.column_stack([north, north + across])])
    line = np.append(row[east], column[north])
    speed = np.select([line % every == every // 2 for every, _ in MAIN_ROADS], [fast for _, fast in MAIN_ROADS], 50.0)
    kept = np.flatnonzero((speed > 50) | (dice.random(len(ends)) < KEPT))
    kept = kept[np.argsort(ends[kept, 0], kind="stable")[:links]]
    start, end = xy[ends[kept, 0]], xy[ends[kept, 1]]
    bend = (start + end) / 2 + spacing * dice.uniform(-0.08, 0.08, start.shape)

    place, size = start[dice.choice(links, towns, replace=False)], dice.pareto(1.2, towns) + 1
    pairs = cKDTree(place).query_pairs(reach, output_type="ndarray")
    pairs = pairs[dice.choice(len(pairs), trips, replace=False)]
    volume = size[pairs].prod(axis=1) / (20 + np.linalg.norm(np.diff(place[pairs], axis=1)[:, 0], axis=1)) ** 1.5
    package = ogr.GetDriverByName("GPKG").CreateDataSource(path)
    _write(package, "roads", np.stack([start, bend, end], axis=1), speed=speed[kept])
    _write(package, "flows", place[pairs], volume=volume * 1e6 / volume.sum())
    return {"links": len(kept), "trips": len(pairs)}


def city(path: str, homes: int, sites: int) -> dict[str, int]:
    """Streets 100 m apart with some missing, homes in neighbourhoods of unequal density, and sites at the kerb."""
    country(path, links=2 * sites, trips=1, width=18, spacing=0.1, reach=99, towns=2)
    package, dice = ogr.Open(path, update=True), np.random.default_rng(0)
    bends = np.array([road.GetGeometryRef().GetPoint_2D(1) for road in package.GetLayer("roads")])
    bends = (bends - ORIGIN) / 1000
    centres = bends[dice.choice(len(bends), 150)]
    density = 0.2 + np.exp(-((cKDTree(centres).query(bends)[0] / 0.5) ** 2))
    xy = bends[dice.choice(len(bends), homes, p=density / density.sum())] + dice.uniform(-0.04, 0.04, (homes, 2))
    _write(package, "homes", xy[:, None], households=1 + dice.poisson(1.0, homes))
    _write(package, "sites", bends[dice.choice(len(bends), sites, replace=False), None])
    return {"links": len(bends)}


def grid(path: str, side: int, places: int) -> dict[str, int]:
    """A square grid of roads 2 km apart, and places of very different sizes at random."""
    dice, package = np.random.default_rng(0), ogr.GetDriverByName("GPKG").CreateDataSource(path)
    nodes = 2.0 * np.indices((side, side)).T
    _write(package, "roads", np.vstack([nodes, nodes[:, :, ::-1]]))
    _write(package, "places", dice.uniform(0, nodes.max(), (places, 1, 2)), population=dice.lognormal(9, 1, places))
    return {"nodes": side * side}


def hills(path: str) -> dict[str, str]:
    """Rasters of 1-second cells from 135 to 95 degrees west and 30 to 60 north: 62 GB of heights each. The single files
    are written only over Washington, and the mosaic has one file for all its 1,200 parts."""
    wave, driver = np.sin(np.arange(3600) * np.pi / 900), gdal.GetDriverByName("GTiff")
    rough = np.random.default_rng(0).normal(0, 1, (3600, 3600))
    degree = (600 + 400 * np.outer(wave, wave) + rough).round().astype("float32").tobytes()
    made = {"one file": f"{path}.tif", "compressed": f"{path}-deflate.tif", "mosaic": f"{path}.vrt"}
    for name, packing in ((made["one file"], []), (made["compressed"], ["COMPRESS=DEFLATE", "ZLEVEL=1"])):
        options = ["TILED=YES", "SPARSE_OK=YES", "BIGTIFF=YES", *packing]
        raster = driver.Create(name, 144_000, 108_000, 1, gdal.GDT_Float32, options)
        raster.SetGeoTransform((-135, 1 / 3600, 0, 60, 0, -1 / 3600))
        raster.SetProjection("EPSG:4326")
        for x, y in np.ndindex(9, 5):
            raster.WriteRaster(3600 * (10 + x), 3600 * (10 + y), 3600, 3600, degree)
        del raster
    tile = driver.Create(f"{path}-part.tif", 3600, 3600, 1, gdal.GDT_Float32, ["TILED=YES"])
    tile.WriteRaster(0, 0, 3600, 3600, degree)
    del tile
    sources = "".join(
        f"<SimpleSource><SourceFilename>{path}-part.tif</SourceFilename>"
        '<SrcRect xOff="0" yOff="0" xSize="3600" ySize="3600"/>'
        f'<DstRect xOff="{3600 * x}" yOff="{3600 * y}" xSize="3600" ySize="3600"/></SimpleSource>'
        for x, y in np.ndindex(40, 30)
    )
    Path(made["mosaic"]).write_text(
        f'<VRTDataset rasterXSize="144000" rasterYSize="108000"><SRS>EPSG:4326</SRS>'
        f"<GeoTransform>-135, {1 / 3600}, 0, 60, 0, {-1 / 3600}</GeoTransform>"
        f'<VRTRasterBand dataType="Float32" band="1">{sources}</VRTRasterBand></VRTDataset>'
    )
    return made


def oversized(path: str, lines: int, points: int) -> dict[str, int]:
    """The layers `small`, `lines` and `points`; the last two repeat one feature this many times."""
    package, road = ogr.GetDriverByName("GPKG").CreateDataSource(path), np.array([[[0.0, 0.0], [0.0, 100.0]]])
    for name, shapes in (("small", road), ("lines", road), ("points", road[:, :1])):
        _write(package, name, shapes)
    del package
    with closing(sqlite3.connect(path)) as database, database:
        for table, count in (("lines", lines), ("points", points)):
            database.execute(
                f"with recursive n(i) as (select 2 union all select i + 1 from n where i < ?) "
                f"insert into {table} (geom) select geom from n, (select geom from {table})",
                [count],
            )
    return {"lines": lines, "points": points}


def extract(path: str, ways: int) -> dict[str, int]:
    """An OpenStreetMap file: a lattice of ways of five nodes, of all classes, with slip roads and tagged nodes."""
    side, dice = int((ways / 2) ** 0.5) + 2, np.random.default_rng(0)
    kinds = ["residential"] * 12 + ["service", "footway", "tertiary", "tertiary", "secondary", "secondary", "primary"]
    kinds.append("motorway_link")
    corners = [(a, a + step) for a in range(side * (side - 1)) for step in (1, side) if a % side < side - 1][:ways]
    corner = 0.004 * np.column_stack([np.arange(side**2) % side, np.arange(side**2) // side]) + (9, 50)
    share = np.array([0.25, 0.5, 0.75])[:, None]
    inner = (corner[corners][:, :1] * (1 - share) + corner[corners][:, 1:] * share).reshape(-1, 2)
    with open(path, "w", encoding="utf-8") as file:
        file.write('<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6">\n')
        for node, (x, y) in enumerate(np.vstack([corner, inner + dice.normal(0, 1e-4, inner.shape)]).tolist(), 1):
            tag = '<tag k="highway" v="crossing"/>' * (node % 10 == 0)
            file.write(f'<node id="{node}" lat="{y:.7f}" lon="{x:.7f}">{tag}</node>\n')
        for way, ((start, end), kind) in enumerate(zip(corners, dice.choice(kinds, ways))):
            nodes = "".join(
                f'<nd ref="{node + 1}"/>' for node in (start, *range(side**2 + 3 * way, side**2 + 3 * way + 3), end)
            )
            tags = {
                "highway": kind,
                "name": f"Road {way}",
                "maxspeed": f"{20 + way % 5 * 10} mph",
                "surface": "asphalt",
            }
            file.write(
                f'<way id="{way + 1}">{nodes}'
                + "".join(f'<tag k="{k}" v="{v}"/>' for k, v in tags.items())
                + "</way>\n"
            )
        file.write("</osm>\n")
    return {"ways": len(corners)}


def register(path: str, rows: int) -> dict[str, int]:
    """A register in the French layout, as wide as the real one, with four points at each station."""
    places = np.repeat(np.random.default_rng(0).uniform((-1, 43), (7, 50), (rows // 4, 2)), 4, axis=0)
    with open(path, "w", encoding="utf-8") as file:
        file.write("nom_station,coordonneesXY,nbre_pdc,id_pdc_itinerance,puissance_nominale,condition_acces,")
        file.write(",".join(f"colonne_{column}" for column in range(46)) + "\n")
        for row, (x, y) in enumerate(places.tolist()):
            file.write(
                f'Aire {row // 4},"[{x:.6f}, {y:.6f}]",4,FRXXXE{row},{(22, 150, 150, 300)[row % 4]},Accès libre,'
            )
            file.write(",".join(f"donnée {row % (7 + column)}" for column in range(46)) + "\n")
    return {"rows": len(places)}
