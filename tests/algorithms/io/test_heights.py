"""Heights of a raster that are not those of the road."""

import numpy as np
import pytest
from kit import LOCAL, column, corridor, layer, lines, north, points, refusal, rows, run, shared
from osgeo import gdal, osr
from pytest import approx
from qgis.core import QgsCoordinateReferenceSystem

KM = 110 - (np.arange(480) + 0.5) / 4
RIDGE = np.maximum(0, 1500 - 150 * abs(KM - 50))


def strip(path, heights, alpha=None, mask=None, unit="", vertical=None):
    """A raster along the road, with a height for each of KM and no value for no data."""
    options = ["ALPHA=YES"] * (alpha is not None)
    made = gdal.GetDriverByName("GTiff").Create(str(path), 8, 480, 1 + len(options), gdal.GDT_Float32, options)
    made.SetGeoTransform((-1000, 250, 0, 110e3, 0, -250))
    system = osr.SpatialReference(QgsCoordinateReferenceSystem(LOCAL).toWkt())
    if vertical:
        flat, system, upright = system, osr.SpatialReference(), osr.SpatialReference()
        upright.ImportFromEPSG(vertical)
        system.SetCompoundCS("local", flat, upright)
    made.SetSpatialRef(system)
    made.GetRasterBand(1).WriteArray(np.tile(heights[:, None], 8))
    made.GetRasterBand(1).SetUnitType(unit) if unit else None
    if mask is not None:
        made.CreateMaskBand(gdal.GMF_PER_DATASET)
        made.GetRasterBand(1).GetMaskBand().WriteArray(np.tile(255 * mask[:, None], 8))
    if alpha is not None:
        made.GetRasterBand(2).WriteArray(np.tile(255 * alpha[:, None], 8))
    return str(path)


def climbed(elevation, roads=None, action=run):
    """The metres climbed from one end of a road of 100 km to the other, and the run."""
    study = {"ROADS": roads or corridor(0, 100), "FLOWS": lines([north(0, 100)]), "EXISTING": points(north(0))}
    result = action(
        "evaluatestations",
        "OUTPUT_FLOWS",
        **study,
        TRIP=1,
        RANGE=900,
        ELEVATION=elevation,
        CLIMB_KM=100,
        REGAIN_PERCENT=0,
    )
    return result if action is refusal else (10 * (column(result["OUTPUT_FLOWS"], "max_leg")[0] - 100), result)


@pytest.mark.parametrize(
    "marks", [{"structure": [None, "tunnel", None]}, {"Bridge": ["F", "T", "F"]}, {"tunnel": [None, "yes", "no"]}]
)
def test_a_structure_runs_straight_between_its_ends(tmp_path, marks):
    path = strip(tmp_path / "ridge.tif", 300 + RIDGE + 2 * KM)
    assert climbed(path, corridor(0, 39, 61, 100, **marks))[0] == approx(200, abs=8)
    assert climbed(path, corridor(0, 39, 61, 100))[0] > 1300


@pytest.mark.parametrize("depth", [0.1, 1])
def test_the_sea_bed_is_no_valley(tmp_path, depth):
    metres, result = climbed(strip(tmp_path / "sound.tif", 5 - depth * RIDGE))
    assert metres < 20 and result.warned("sea bed")


def test_land_below_the_sea_is_climbed_out_of(tmp_path):
    made = gdal.GetDriverByName("GTiff").Create(path := str(tmp_path / "rift.tif"), 100, 4, 1, gdal.GDT_Float32)
    made.SetGeoTransform((35.2, 0.003, 0, 31.9, 0, -0.05))
    made.SetProjection(QgsCoordinateReferenceSystem("EPSG:4326").toWkt())
    made.GetRasterBand(1).WriteArray(np.tile(np.linspace(-20, -400, 100), (4, 1)))
    del made
    road, start = (
        layer(kind, [f"{kind}({xy})"], crs="EPSG:4326")
        for kind, xy in (("LineString", "35.49 31.8, 35.21 31.8"), ("Point", "35.49 31.8"))
    )
    result = run(
        "evaluatestations",
        "OUTPUT_FLOWS",
        ROADS=road,
        FLOWS=road,
        EXISTING=start,
        TRIP=1,
        RANGE=900,
        ELEVATION=path,
        CLIMB_KM=100,
    )
    [flow] = rows(result["OUTPUT_FLOWS"])
    assert 10 * (flow["max_leg"] - flow["distance"]) == approx(330, abs=30)


@pytest.mark.parametrize("void", [32767, 65535, 9999, -9999, -32768, -3.4e38, 0, "alpha", "mask"])
def test_values_that_stand_for_no_data(tmp_path, void):
    known = ~((KM > 30) & (KM < 55))
    heights = np.where(known, 900, 400 if isinstance(void, str) else void)
    metres, result = climbed(strip(tmp_path / "void.tif", heights, **({void: known} if isinstance(void, str) else {})))
    assert metres == approx(0, abs=1) and result.warned("no height")


@pytest.mark.parametrize("declared", [{"unit": "ft"}, {"unit": "US survey foot"}, {"vertical": 6360}])
def test_a_declared_unit_is_obeyed(tmp_path, declared):
    in_metres = climbed(strip(tmp_path / "m.tif", RIDGE))[0]
    assert climbed(strip(tmp_path / "ft.tif", RIDGE / 0.3048, **declared))[0] == approx(in_metres, rel=1e-3)


def test_undeclared_feet_in_the_mountains_are_still_refused(tmp_path):
    assert "not in metres" in climbed(strip(tmp_path / "ft.tif", 7000 + 9 * KM), action=refusal)


def test_andorras_tunnels_climb_nothing_and_its_passes_do():
    roads = run("roadsfromosm", INPUT=str(shared("andorra/andorra.osm.pbf")))["OUTPUT"]
    heights = str(shared("andorra/N42E001.hgt.zip"))
    tunnel = max(
        (road for road in roads.getFeatures() if road["structure"] == "tunnel"),
        key=lambda road: road.geometry().length(),
    )
    west, east = (tunnel.geometry().asPolyline()[at] for at in (0, -1))
    flows = layer("LineString", [f"LineString({west.x()} {west.y()}, {east.x()} {east.y()})"], crs="EPSG:4326")
    study = {"FLOWS": flows, "EXISTING": layer("Point", [west.asWkt()], crs="EPSG:4326"), "TRIP": 1, "RANGE": 900}

    def metres():
        [flow] = rows(
            run(
                "evaluatestations",
                "OUTPUT_FLOWS",
                **study,
                ROADS=roads,
                ELEVATION=heights,
                CLIMB_KM=100,
                REGAIN_PERCENT=0,
            )["OUTPUT_FLOWS"]
        )
        return 10 * (flow["max_leg"] - flow["distance"])

    through = metres()
    roads.dataProvider().deleteFeatures([tunnel.id()])
    assert through < 20 and metres() > 250
