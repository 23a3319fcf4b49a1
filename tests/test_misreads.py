"""Inputs that look ordinary and could be misread without a word."""

import csv
import json

import pytest
from evsiting.core.base.messages import figures
from evsiting.core.base.progress import Progress
from evsiting.core.questions.coverage import explain_unspent
from evsiting.core.solving.best_known import Verdict
from kit import column, corridor, layer, lines, north, points, refusal, reprojected, rows, run, saved, simple_study
from osgeo import ogr
from pytest import approx
from qgis.core import QgsVectorLayer


def distances(roads, *trips, **more):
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


@pytest.mark.parametrize("apart", [0, 0.006])
def test_a_row_per_connector_is_one_station(apart):
    connectors = points(north(*(50 + apart * i for i in range(4))), poles=[1] * 4)
    study = {"ROADS": corridor(0, 100), "FLOWS": lines([north(0, 100)], volume=[10]), "VOLUME_FIELD": "volume"}
    study |= {"RANGE": 110, "POLE_CAPACITY": 500, "EXISTING_POLES_FIELD": "poles"}
    result = run("evaluatestations", **study, EXISTING=connectors)
    assert (result["COVERED_VOLUME"], column(result["OUTPUT"], "poles")) == (approx(10), [4])


def test_a_tiny_flow_counts_for_a_target_of_100_percent():
    study = simple_study(FLOWS=lines([north(0, 100), north(300, 400)], volume=[1e9, 1e-9]))
    assert run("feweststations", **study, COVERAGE=100)["STATION_COUNT"] == 2
    assert column(run("coveragecurve", **study, CURVE=1, COVERAGE_STEP=50)["OUTPUT"], "stations") == [1, 2]
    assert run("fewestpoles", **study, COVERAGE=100, POLE_CAPACITY=1e12)["STATION_COUNT"] == 2
    assert "99.99" in refusal("feweststations", **study, COVERAGE=100, CANDIDATES=points(north(50)))


@pytest.mark.parametrize("follow", [True, False])
@pytest.mark.parametrize(
    "parts", [[(60, 90), (0, 30), (30, 60)], [(0, 30), (60, 30), (60, 90)], [(30, 0), (60, 90), (30, 60)]]
)
def test_the_parts_of_a_route_are_chained(parts, follow):
    route = layer("MultiLineString", ["MultiLineString(" + ", ".join(f"(0 {a}000, 0 {b}000)" for a, b in parts) + ")"])
    result = run("routeflows", ROADS=corridor(0, 90), FLOWS=route, FOLLOW_LINES=follow)
    line = next(result["OUTPUT"].getFeatures())
    assert (line["distance"], line.geometry().asPolyline()[0].y(), result.warned("chained")) == (approx(90), 0, True)


def geojson(path, geometries, properties=None):
    features = [{"type": "Feature", "geometry": shape, "properties": properties or {}} for shape in geometries]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return str(path)


def test_lines_inside_a_geometry_collection(tmp_path):
    south, on = ({"type": "LineString", "coordinates": [[10, y], [10, y + 0.5]]} for y in (50, 50.5))
    nested = {"type": "GeometryCollection", "geometries": [{"type": "Point", "coordinates": [10, 51]}, on]}
    assert distances(geojson(tmp_path / "roads.geojson", [south, nested]), north(0, 100))[0] == [100]


def test_true_and_false_as_one_way_codes(tmp_path):
    def there_and_back(roads):
        return distances(roads, north(0, 10), north(10, 0), DIRECTION_FIELD="oneway")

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
    assert distances(short_and_long(oneway=["yes", "no"]), north(0, 10))[1].warned("DIRECTION_FIELD")
    assert distances(short_and_long(other_tags=['"oneway"=>"yes"', ""]), north(0, 10))[1].warned("OpenStreetMap")
    for harmless in ({"oneway": ["no", None]}, {"direction": ["north", "east"]}):
        assert not distances(short_and_long(**harmless), north(0, 10))[1].log.warnings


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
    found, result = distances(short_and_long(maxspeed=[short, long]), north(0, 10), SPEED_FIELD="maxspeed")
    assert (found, result.warned(words, "DEFAULT_SPEED") if words else not result.log.warnings) == ([taken], True)


@pytest.mark.parametrize(("gap", "joining"), [(0, {}), (0, {"JOIN": 1}), (0, {"JOIN": 2}), (0.004, {"TOLERANCE": 9})])
def test_only_equal_levels_join(gap, joining):
    below, ramp = [[(-10, 0), (0, 0)], [(0, 0), (10, 0)]], [[(10, 0), (10, 10), (0, 10)]]
    roads = lines([*below, north(-5, gap), north(gap, 10), *ramp], F_ZLEV=[0, None, 0, 1, 0], T_ZLEV=[0, 0, 1, 0, 0])
    trip, levels = [(-10, 0), (0, 10)], {"FROM_LEVEL_FIELD": "F_ZLEV", "TO_LEVEL_FIELD": "T_ZLEV"}
    found, result = distances(roads, trip, north(-5, 10), **levels, **joining)
    assert (found, result.log.warnings) == ([40, 15], [])
    found, result = distances(roads, trip, **joining)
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


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".csv", ".geojson"])
def test_lists_json_and_long_names_in_any_script_are_carried(tmp_path, suffix):
    own = {"address": {"town": "Køge"}, "plugs": ["CCS", "T2"], "оператор_станции": "А", "оператор_сети": "Б"}  # noqa: RUF001
    sites = geojson(tmp_path / "sites.geojson", [{"type": "Point", "coordinates": [10, 50.5]}], own)
    [row] = rows(
        run("evaluatestations", **simple_study(), EXISTING=sites, OUTPUT=str(tmp_path / f"o{suffix}"))["OUTPUT"]
    )
    assert [json.loads(row[n]) if isinstance(row[n], str) else row[n] for n in ("address", "plugs")] == [*own.values()][
        :2
    ]
    names = ["опера", "src_опе"] if suffix == ".shp" else list(own)[2:]
    assert [row[name] for name in names] == list(own.values())[2:]


def test_text_that_a_shapefile_cuts_is_reported(tmp_path):
    result = run(
        "evaluatestations",
        **simple_study(),
        EXISTING=points(north(9), note=["é" * 200]),
        OUTPUT=str(tmp_path / "o.shp"),
    )
    assert (column(result["OUTPUT"], "note"), result.warned("note", "254 bytes")) == (["é" * 127], True)


def test_spreadsheets_get_positions_and_no_formulas(tmp_path):
    texts = ["=1+1", "+A1", "-A1", "@SUM(A1)", "-5", "plain"]
    sites = points(north(*range(10, 70, 10)), name=texts, height=[-1.5] * 6, x=[7] * 6)
    study = simple_study(EXISTING=sites, OUTPUT_FLOWS=str(tmp_path / "flows.csv"))
    for name in ("o.csv", "o.xlsx"):
        run("evaluatestations", **study, OUTPUT=str(tmp_path / name))
    with (tmp_path / "o.csv").open(encoding="utf-8-sig") as file:
        found = list(csv.DictReader(file))
    assert [row["name"] for row in found] == ["'=1+1", "'+A1", "'-A1", "'@SUM(A1)", "-5", "plain"]
    assert [float(found[0][name]) for name in ("x", "y", "height", "src_x")] == [0, 10_000, -1.5, 7]
    book = QgsVectorLayer(str(tmp_path / "o.xlsx"))
    assert (column(book, "name"), column(book, "y")[-1]) == (texts, 60_000)
    with (tmp_path / "flows.csv").open(encoding="utf-8-sig") as file:
        assert ogr.CreateGeometryFromWkt(next(csv.DictReader(file))["wkt"]).Length() == approx(400_000)


@pytest.mark.parametrize("name", ["ROADS", "FLOWS", "EXISTING", "CANDIDATES"])
def test_a_table_without_geometry_is_called_one(name):
    table = layer("None", [None], title="chargers", volume=[1])
    assert '"chargers" has no geometry' in refusal("placestations", **simple_study(**{name: table}))


def test_evaluating_without_candidates_calls_no_trip_uncoverable():
    result = run("evaluatestations", "OUTPUT_FLOWS", **simple_study(ROADS=corridor(0, 400)), EXISTING=points(north(50)))
    assert (column(result["OUTPUT_FLOWS"], "state"), result.log.warnings) == (["uncovered", "covered"], [])


def test_the_range_that_a_hopeless_trip_needs_says_why_it_exceeds_the_route():
    result = run("placestations", **simple_study(), CANDIDATES=points(north(50)))
    assert result.warned("needs a range of 700 km", "to each end and back")


def test_unspent_stations_are_called_useless_only_when_that_is_proven():
    assert any("proven that the rest" in line for line in run("placestations", **simple_study()).log.infos)
    said = []
    progress = Progress()
    progress.show_info = said.append
    explain_unspent("3 of 4 poles", Verdict(100.0, 100.005, 0.01), progress)
    assert "has not ruled one out" in said[0]


def test_a_column_of_figures_has_one_number_of_decimals():
    assert figures([1234.56, 7.25, 0.4]) == ["1,235", "7", "0"]
    assert (figures([12.5, 3, 0.25]), figures([10, 3]), figures([0.004, 0.0012])) == (
        ["12.50", "3.00", "0.25"],
        ["10", "3"],
        ["0.0040", "0.0012"],
    )
