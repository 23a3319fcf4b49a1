"""Road layers as people have them."""

import math

import pytest
from geojson_files import geojson
from kit import (
    column,
    corridor,
    data,
    layer,
    lines,
    north,
    points,
    positions,
    refusal,
    reprojected,
    rows,
    run,
    saved,
    simple_study,
)
from pytest import approx
from qgis.core import QgsDistanceArea, QgsProject


def distances(roads, *trips, **options):
    result = run("routeflows", ROADS=roads, FLOWS=lines(list(trips)), **options)
    return [row["distance"] and approx(row["distance"], abs=0.003) for row in rows(result["OUTPUT"])]


def parts(roads, **options):
    return run("checknetwork", ROADS=roads, **options)["PART_COUNT"]


@pytest.mark.parametrize(
    "crs", ["EPSG:4326", "EPSG:3857", "EPSG:25833", "PROJ:+proj=tmerc +lon_0=10 +datum=WGS84 +units=us-ft"]
)
def test_any_crs_gives_true_distances_and_the_same_plan(crs):
    study = simple_study(CANDIDATES=points(north(50, 100, 300, 350)), EXISTING=points(north(400)), STATIONS=2)
    for name, other in zip(("ROADS", "FLOWS", "CANDIDATES", "EXISTING"), (crs, "EPSG:3035", "EPSG:4326", "EPSG:3857")):
        study[name] = reprojected(study[name], other)
    result = run("placestations", "OUTPUT_FLOWS", **study)
    assert column(result["OUTPUT_FLOWS"], "distance") == approx([400, 100], abs=1e-4)
    assert (result["COVERED_VOLUME"], result["OUTPUT"].crs()) == (13, study["ROADS"].crs())
    assert positions(reprojected(result["OUTPUT"], corridor(0, 1).crs())) == north(100, 300, 400)


def test_lengths_equal_those_that_qgis_measures_on_the_ellipsoid():
    roads = layer("LineString", ["LineString(-3 58, 9 44, 9.5 44.2)", "LineString(170 -40, 175 -40)"], crs="EPSG:4326")
    measure = QgsDistanceArea()
    measure.setSourceCrs(roads.crs(), QgsProject.instance().transformContext())
    measure.setEllipsoid("WGS84")
    expected = [measure.measureLength(feature.geometry()) / 1000 for feature in roads.getFeatures()]
    assert column(run("checknetwork", ROADS=roads)["OUTPUT"], "length") == approx(expected, rel=1e-7)


@pytest.mark.parametrize("suffix", [None, ".gpkg", ".shp"])
def test_no_crs_is_an_error_unless_lengths_are_given(tmp_path, suffix):
    study = {"ROADS": corridor(0, 1, 2, crs=None, km=[80, 70]), "FLOWS": lines([north(0, 2)], crs=None)}
    study = {name: saved(made, tmp_path / f"{name}{suffix}") if suffix else made for name, made in study.items()}
    assert "has no CRS" in refusal("routeflows", **study)
    assert column(run("routeflows", **study, LENGTH_FIELD="km")["OUTPUT"], "distance") == approx([150])
    assert "has no CRS" in refusal("routeflows", **study | {"ROADS": corridor(0, 1, 2)})


def test_a_wrong_crs_is_named():
    assert "far from the roads" in refusal(
        "placestations", **simple_study(FLOWS=lines([north(0, 400)], volume=[1], crs="EPSG:3857"))
    )
    assert "far from the roads" in refusal(
        "placestations", **simple_study(EXISTING=points(north(100), crs="EPSG:4326"))
    )
    assert "do not fit its CRS" in refusal("checknetwork", ROADS=corridor(0, 50, 100, crs="EPSG:4326"))


@pytest.mark.parametrize(
    ("kind", "shape", "length"),
    [
        ("MultiLineString", "MultiLineString((0 0, 0 4000), (0 10000, 0 4000))", 10),
        ("LineStringZ", "LineStringZ(0 0 5, 0 10000 9000)", 10),
        ("LineStringM", "LineStringM(0 0 1, 0 10000 2)", 10),
        ("MultiLineStringZM", "MultiLineStringZM((0 0 1 1, 0 10000 2 2))", 10),
        ("CircularString", "CircularString(0 0, 5000 5000, 0 10000)", 5 * math.pi),
        (
            "MultiCurve",
            "MultiCurve(CompoundCurve((0 0, 0 2000), CircularString(0 2000, 4000 6000, 0 10000)))",
            2 + 4 * math.pi,
        ),
    ],
)
def test_multi_part_z_m_and_curved_lines(kind, shape, length):
    result = run(
        "routeflows",
        ROADS=layer(kind, [shape]),
        FLOWS=layer(kind, [shape.replace("0 10000, 0 4000", "0 4000, 0 10000")]),
    )
    assert column(result["OUTPUT"], "distance") == approx([length], rel=1e-4)


def test_a_given_length_is_shared_between_parts_and_splits():
    roads = layer("MultiLineString", ["MultiLineString((0 0, 0 2000), (0 2000, 0 10000))"], km=[50.0])
    assert distances(roads, north(0, 2), north(1, 6), LENGTH_FIELD="km") == [10, 25]


def test_broken_geometries_are_skipped_with_a_count():
    shapes = [
        "LineString(0 0, 0 0, 0 9000)",
        None,
        "LineString EMPTY",
        "LineString(5 5, 5 5)",
        "LineString(7 7)",
        "LineString(0 0, nan nan)",
    ]
    result = run("checknetwork", ROADS=layer("LineString", shapes))
    assert (result["TOTAL_LENGTH"], result.warned("5 of 6 features", "skipped")) == (approx(9), True)


def test_loops_duplicates_and_parallel_links_never_add_up():
    ring = [(0, 10), (3, 12), (3, 8), (0, 10)]
    roads = lines([north(0, 5, 10), north(0, 5, 10), north(10, 5, 0), [(0, 0), (4, 5), (0, 10)], ring])
    assert distances(roads, north(0, 10), north(2, 7), [(0, 0), (3, 8)]) == [10, 5, 10 + math.hypot(3, 2)]
    assert run("checknetwork", "OUTPUT_NODES", ROADS=roads)["OUTPUT_NODES"].featureCount() == 2


def test_a_site_on_a_road_drawn_once_per_direction_serves_both():
    study = {
        "ROADS": lines([north(0, 100), north(100, 0)]),
        "FLOWS": lines([north(0, 100), north(100, 0)]),
        "DEFAULT_DIRECTION": 0,
    }
    assert run("evaluatestations", **study, EXISTING=points(north(50)), RANGE=100)["COVERED_VOLUME"] == 2


@pytest.mark.parametrize("short_by", [0, 0.0009, -0.0009])
def test_a_road_that_ends_on_or_just_short_of_another_is_joined(short_by):
    roads = lines([north(0, 80), [(10, 30), (short_by, 30)]])
    assert distances(roads, [(0, 0), (10, 30)]) == [40]
    assert (parts(roads, JOIN=1), parts(roads, TOLERANCE=0.5)) == (2, 2 if short_by else 1)


def test_a_bridge_is_joined_only_on_request_and_a_shared_vertex_always():
    bridge, junction = (
        lines([north(0, 20), [(-5, 10), (5, 10)]]),
        lines([north(0, 10, 20), [(-5, 10), (0, 10), (5, 10)]]),
    )
    assert [parts(bridge, JOIN=join) for join in range(3)] == [2, 2, 1]
    assert [parts(junction, JOIN=join) for join in range(3)] == [1, 2, 1]
    assert distances(bridge, [(0, 0), (5, 10)], JOIN=2) == [15]


def test_a_wide_tolerance_closes_gaps_without_shrinking_short_links():
    marks = [i * 0.02 for i in range(501)]
    roads = lines([*(north(a, b) for a, b in zip(marks, marks[1:])), north(10.04, 12)])
    assert (parts(roads), parts(roads, TOLERANCE=50)) == (2, 1)
    assert distances(roads, north(0, 12), TOLERANCE=50) == [11.96]


def test_closely_spaced_vertices_do_not_run_together():
    dense = north(*(i * 0.0005 for i in range(2001)))
    assert distances(lines([dense, dense[::-1]]), north(0, 1)) == [1]


def test_trip_ends_snap_to_the_nearest_point_of_the_road():
    trips = [north(10, 20), [(2, 5), (-3, 25)], north(12, 17), north(17, 12), [(1, 14), (-1, 14)]]
    assert distances(lines([north(0, 10, 20, 30)]), *trips) == [10, 20, 5, 5, 0]


def test_a_scrap_of_road_takes_only_the_trip_ends_that_lie_on_it():
    roads = lines([north(0, 100), [(5, 50), (5, 52)]])
    assert distances(roads, [(0, 0), (4.9, 51)], [(0, 0), (5, 51)]) == [51, None]


def test_islands_are_unrouted_with_their_volume_and_nothing_routable_is_an_error():
    roads, flows = (
        lines([north(0, 100), north(150, 200)]),
        lines([north(0, 100), north(0, 200), [(0, 0), (80, 0)], None], volume=[5, 7, 2, 1]),
    )
    result = run("placestations", "OUTPUT_FLOWS", **simple_study(ROADS=roads, FLOWS=flows))
    assert (result["UNROUTED_VOLUME"], result["TOTAL_VOLUME"]) == (10, 5)
    assert column(result["OUTPUT_FLOWS"], "state") == ["covered", *["unrouted"] * 3]
    assert result.warned("volume 7", "2 unconnected parts") and result.warned("volume 2", "MAX_TRIP_SNAP")
    assert result.warned("volume 1,", "no usable geometry")
    assert "No trip can be routed" in refusal("routeflows", ROADS=roads, FLOWS=lines([north(0, 200)]))
    assert "No trip can be routed" in refusal("routeflows", ROADS=roads, FLOWS=lines([[(60, 0), (60, 90)]]))


def one_way_square(code):
    """A direct link with this code, and a two-way detour three times as long."""
    return lines([north(0, 10), [(0, 0), (10, 0), (10, 10), (0, 10)]], way=[code, None])


@pytest.mark.parametrize(
    ("codes", "expected"),
    [
        (["yes", "YES", "F", "ft", "1", 1, 1.0, True], [10, 30]),
        (["-1", -1, "T", " Tf "], [30, 10]),
        (["no", "B", "b", "0", 0], [10, 10]),
    ],
)
def test_usual_one_way_codes(codes, expected):
    for code in codes:
        assert distances(one_way_square(code), north(0, 10), north(10, 0), DIRECTION_FIELD="way") == expected


def test_own_and_unknown_one_way_codes():
    assert distances(one_way_square("up"), north(10, 0), DIRECTION_FIELD="way", VALUE_FORWARD="up") == [30]
    assert distances(one_way_square("yes"), north(0, 10), DIRECTION_FIELD="way", VALUE_BACKWARD="yes") == [30]
    assert run("checknetwork", ROADS=one_way_square("reversible"), DIRECTION_FIELD="way").warned('"reversible"')


def test_with_speeds_trips_take_the_fastest_route_and_null_takes_the_default():
    roads = lines([north(0, 10), [(0, 0), (10, 0), (10, 10), (0, 10)]], speed=[None, 100.0], km=[10.0, None])
    assert distances(roads, north(0, 10), SPEED_FIELD="speed", DEFAULT_SPEED=20) == [30]
    result = run("routeflows", ROADS=roads, FLOWS=lines([north(0, 10)]), SPEED_FIELD="speed", LENGTH_FIELD="km")
    assert column(result["OUTPUT"], "distance") == [10]
    assert result.warned("DEFAULT_SPEED") and result.warned("length as drawn")


def test_a_range_that_does_not_fit_the_network_is_compared_with_it():
    assert "the shortest link is 50 km" in refusal("placestations", **simple_study(RANGE=20))
    assert run("evaluatestations", **simple_study(RANGE=20, EXISTING=points(north(50)))).warned("50 km", "20 km")
    assert run("placestations", **simple_study(RANGE=200_000)).warned("400 km", "metres")
    assert "the longest is 400 km" in refusal("maxflowcapture", **simple_study(RANGE=200_000))
    assert run("checknetwork", ROADS=corridor(0, 10, m=[10_000]), LENGTH_FIELD="m").warned("LENGTH_FIELD", "metres")


def test_check_network_shows_parts_gaps_and_traps_and_its_tolerance_works():
    shapes = [north(0, 50), north(50.012, 80), [(0.0035, 20), (30, 20)], [(0, 0), (-5, 0)], [(40, 40), (41, 40)]]
    roads = lines(shapes, way=["no", "no", "no", "yes", "no"])
    result = run("checknetwork", "OUTPUT_GAPS", "OUTPUT_NODES", ROADS=roads, DIRECTION_FIELD="way")
    assert (result["PART_COUNT"], result["TRAP_COUNT"], column(result["OUTPUT"], "trap")) == (4, 1, [0, 0, 0, 1, 0])
    assert result["LARGEST_PERCENT"] == approx(100 * 55 / result["TOTAL_LENGTH"])
    assert column(result["OUTPUT_GAPS"], "width_m") == approx([3.5, 12], abs=0.01)
    assert positions(result["OUTPUT_GAPS"]) == [(0, 50.006), (0.002, 20)]
    assert 12 <= result["SUGGESTED_TOLERANCE"] <= 13
    assert parts(roads, TOLERANCE=result["SUGGESTED_TOLERANCE"]) == 2


def test_montana_and_britain_as_published():
    assert run("checknetwork", ROADS=data("montana", "roads"))["LARGEST_PERCENT"] >= 96.7
    roads = data("britain", "roads")
    flows = run("gravityflows", ROADS=roads, PLACES=data("britain", "places"), WEIGHT_FIELD="population")
    result = run("placestations", "OUTPUT_ROADS", ROADS=roads, FLOWS=flows["OUTPUT"], VOLUME_FIELD="volume", RANGE=200)
    assert result["TOTAL_VOLUME"] + result["SHORT_VOLUME"] + result["UNROUTED_VOLUME"] == approx(1e6)
    assert result["GAP_PERCENT"] < 2


def test_a_trip_end_that_is_moved_far_out_of_a_trap_gets_a_warning():
    roads = lines([north(0, 50), north(50, 58)], way=["B", "F"])
    flows = lines([north(0, 58), north(0, 50.5), north(0, 20)], volume=[30.0, 60.0, 10.0])
    result = run("routeflows", ROADS=roads, FLOWS=flows, VOLUME_FIELD="volume", DIRECTION_FIELD="way")
    assert result.warned("1 trips (volume 30, 30% of all) were moved by up to 8 km")


def test_stations_of_another_region_are_not_blamed_on_the_crs():
    study = simple_study()
    far = layer("Point", ["Point(-3.7 40.4)"], crs="EPSG:4326")
    message = refusal("evaluatestations", **study, EXISTING=far)
    assert "same region" in message and "CRS" not in message
    assert "wrong CRS" in refusal("evaluatestations", **study, EXISTING=points(north(100), crs="EPSG:3857"))


def rounded_distances(roads, *trips, **more):
    result = run("routeflows", ROADS=roads, FLOWS=lines(list(trips)), **more)
    return [round(distance) for distance in column(result["OUTPUT"], "distance")], result


def short_and_long(**columns):
    return lines([north(0, 10), [(0, 0), (10, 0), (10, 10), (0, 10)]], **columns)


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857"])
@pytest.mark.parametrize("roads", [["179.2 -16, -179.2 -16"], ["179.2 -16, 180 -16", "-180 -16, -179.2 -16"]])
def test_a_study_across_the_180th_meridian(crs, roads):
    def made(shapes):
        return reprojected(layer("LineString", [f"LineString({shape})" for shape in shapes], crs="EPSG:4326"), crs)

    study = {"ROADS": made(roads), "FLOWS": made(["179.2 -16, -179.2 -16"]), "RANGE": 90, "SITE_SPACING": 43}
    result = run("placestations", "OUTPUT_FLOWS", **study)
    places = sorted(f.geometry().asPoint().x() for f in reprojected(result["OUTPUT"], "EPSG:4326").getFeatures())
    assert (places, result["COVERED_PERCENT"]) == (approx([-179.6, 179.6]), 100)
    assert column(result["OUTPUT_FLOWS"], "distance") == approx([171.26], abs=0.01)


def test_lines_inside_a_geometry_collection(tmp_path):
    south, on = ({"type": "LineString", "coordinates": [[10, y], [10, y + 0.5]]} for y in (50, 50.5))
    nested = {"type": "GeometryCollection", "geometries": [{"type": "Point", "coordinates": [10, 51]}, on]}
    assert rounded_distances(geojson(tmp_path / "roads.geojson", [south, nested]), north(0, 100))[0] == [100]


def test_true_and_false_as_one_way_codes(tmp_path):
    def there_and_back(roads):
        return rounded_distances(roads, north(0, 10), north(10, 0), DIRECTION_FIELD="oneway")

    found, result = there_and_back(short_and_long(oneway=[True, False]))
    assert (found, result.log.warnings) == ([10, 30], [])
    found, result = there_and_back(short_and_long(oneway=["t", "f"]))
    assert (found, result.warned("true (one-way)")) == ([10, 30], True)
    found, result = there_and_back(short_and_long(oneway=["T", "F"]))
    assert (found, result.warned("F forward only")) == ([30, 10], True)
    shapes, table = saved(short_and_long(oneway=["T", "F"]), tmp_path / "roads.shp"), tmp_path / "roads.dbf"
    table.write_bytes(table.read_bytes().replace(b"oneway\0\0\0\0\0C", b"oneway\0\0\0\0\0L"))
    found, result = there_and_back(shapes)
    assert (found, result.log.warnings) == ([10, 30], [])


def test_one_way_codes_that_a_run_ignores():
    assert rounded_distances(short_and_long(oneway=["yes", "no"]), north(0, 10))[1].warned("DIRECTION_FIELD")
    assert rounded_distances(short_and_long(other_tags=['"oneway"=>"yes"', ""]), north(0, 10))[1].warned(
        "OpenStreetMap"
    )
    for harmless in ({"oneway": ["no", None]}, {"direction": ["north", "east"]}):
        assert not rounded_distances(short_and_long(**harmless), north(0, 10))[1].log.warnings


@pytest.mark.parametrize(
    ("short", "long", "taken", "words"),
    [
        ("20 mph", "100", 30, None),
        ("21 mph", "100", 10, None),
        ("walk", "30;50", 30, '"30;50" = 40 km/h'),
        ("DE:zone30", "none", 30, '"none" = 130 km/h'),
        ("DE:urban", "70|100", 10, '"DE:urban" = 50 km/h'),
        ("signals", "160 km/h", 30, "1 of 2 roads"),
    ],
)
def test_speeds_as_openstreetmap_writes_them(short, long, taken, words):
    found, result = rounded_distances(short_and_long(maxspeed=[short, long]), north(0, 10), SPEED_FIELD="maxspeed")
    assert (found, result.warned(words, "DEFAULT_SPEED") if words else not result.log.warnings) == ([taken], True)


@pytest.mark.parametrize(("gap", "joining"), [(0, {}), (0, {"JOIN": 1}), (0, {"JOIN": 2}), (0.004, {"TOLERANCE": 9})])
def test_only_equal_levels_join(gap, joining):
    below, ramp = [[(-10, 0), (0, 0)], [(0, 0), (10, 0)]], [[(10, 0), (10, 10), (0, 10)]]
    roads = lines([*below, north(-5, gap), north(gap, 10), *ramp], F_ZLEV=[0, None, 0, 1, 0], T_ZLEV=[0, 0, 1, 0, 0])
    trip, levels = [(-10, 0), (0, 10)], {"FROM_LEVEL_FIELD": "F_ZLEV", "TO_LEVEL_FIELD": "T_ZLEV"}
    found, result = rounded_distances(roads, trip, north(-5, 10), **levels, **joining)
    assert (found, result.log.warnings) == ([40, 15], [])
    found, result = rounded_distances(roads, trip, **joining)
    assert (found, result.warned("F_ZLEV", "ignored")) == ([20], True)
    assert "Set both" in refusal("checknetwork", ROADS=roads, TO_LEVEL_FIELD="T_ZLEV")


def test_given_lengths_that_cannot_be_true():
    def check(*lengths, **more):
        return run(
            "checknetwork", ROADS=corridor(0, 100, 200, 205, length=list(lengths)), LENGTH_FIELD="length", **more
        )

    assert check(62.1, 62.1, 3.1).warned("127.3 km", "205 km", "probably in miles")
    assert check(100.0, 100.0, 5.0, UNIT=1).warned("probably in kilometres")
    assert check(100.0, 101.0, 0.5).warned("1 roads", "feature 3 (0.5 for 5 km)")
    assert not check(99.0, 130.0, 5.0).log.warnings
