"""Attributes, site layers and selections as people have them."""

import math
import sqlite3

import pytest
from kit import (
    column,
    corridor,
    layer,
    lines,
    north,
    points,
    positions,
    refusal,
    rows,
    run,
    saved,
    simple_study,
)
from pytest import approx
from qgis.core import QgsProcessingFeatureSourceDefinition, QgsProject, QgsProperty, QgsVectorLayer


def with_volumes(*values):
    return simple_study(FLOWS=lines([north(0, 100)] * len(values), volume=list(values), title="trips"))


@pytest.mark.parametrize(
    ("texts", "total"),
    [
        (["1234", " 7 "], 1241),
        ([" 1 234,5 ", "2"], 1236.5),
        (["1,234.5", "1,000"], 2234.5),
        (["1.234,5", "1.000"], 2234.5),
        (["1.234", "0.5"], 1.734),
        (["1\u00a0234", "1'000", "1e3", ""], 3234),
    ],
)
def test_numbers_stored_as_text(texts, total):
    assert run("placestations", **with_volumes(*texts))["TOTAL_VOLUME"] == approx(total)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (["5", "1,234"], "could mean"),
        (["1.5", "2,5"], "one decimal mark"),
        (["5", "many"], "not a number"),
        (["5", "-3"], "not negative"),
        ([5.0, -3.0], "not negative"),
        ([5.0, math.nan], "finite"),
        ([5.0, math.inf], "finite"),
    ],
)
def test_a_bad_or_ambiguous_number_names_the_layer_field_and_feature(values, words):
    message = refusal("placestations", **with_volumes(*values))
    assert words in message
    assert 'Field "volume" of feature 2 in layer "trips"' in message


@pytest.mark.parametrize("bad", [-1.0, math.nan, math.inf])
def test_bad_lengths_speeds_and_costs_are_errors(bad):
    for name in ("LENGTH_FIELD", "SPEED_FIELD"):
        assert "feature 2" in refusal("checknetwork", ROADS=corridor(0, 5, 9, value=[1.0, bad]), **{name: "value"})
    for cost in (bad, None):
        sites = points(north(50, 100), cost=[1.0, cost])
        assert "feature 2" in refusal(
            "placewithinbudget", **simple_study(), CANDIDATES=sites, COST_FIELD="cost", BUDGET=5
        )


def test_null_volume_is_zero_with_a_warning():
    result = run("placestations", **with_volumes(5.0, None))
    assert (result["TOTAL_VOLUME"], result.warned("1 of 2 features", "take 0")) == (5, True)
    assert "volume of 0" in refusal("placestations", **with_volumes(0.0, None))


def test_the_slips_that_a_dialog_invites_get_a_warning():
    study = simple_study()
    assert run("routeflows", **study | {"ROADS": study["FLOWS"]}).warned("ROADS and FLOWS are both")
    assert run("routeflows", **study | {"VOLUME_FIELD": None}).warned("counts as 1")
    assert not run("routeflows", **study).log.warnings


def test_missing_things_get_one_clear_message():
    assert "no roads" in refusal("placestations", **simple_study(ROADS=lines([])))
    assert "no flows" in refusal("placestations", **simple_study(FLOWS=lines([], volume=[])))
    assert "nope" in refusal("placestations", **simple_study(VOLUME_FIELD="nope"))
    assert "nope" in refusal("placestations", **simple_study(LENGTH_FIELD="nope"))
    assert "No candidate" in refusal("placestations", **simple_study(CANDIDATES=points([(20, 100)])))
    assert "RANGE" in refusal("placestations", **simple_study(RANGE=QgsProperty.fromExpression("-5")))
    assert "RANGE" in refusal("placestations", **simple_study(RANGE=QgsProperty.fromExpression("NULL")))


def test_multi_points_and_polygons_as_sites_and_a_distant_site_is_reported():
    squares = [
        f"Polygon((-900 {y - 500}, 900 {y - 500}, 900 {y + 500}, -900 {y + 500}, -900 {y - 500}))"
        for y in (100_000, 300_000)
    ]
    bow_tie = "Polygon((-500 199500, 500 200500, 500 199500, -500 200500, -500 199500))"
    for sites in (
        layer("MultiPoint", ["MultiPoint(0 100000, 0 300000, 9000 5)"]),
        layer("Polygon", [*squares, bow_tie, None]),
    ):
        result = run("placestations", **simple_study(), CANDIDATES=sites, STATIONS=2)
        assert positions(result["OUTPUT"]) == north(100, 300)
        assert result.warned("1 of 3 sites", "MAX_SITE_SNAP") or result.warned("1 of 4 features", "skipped")


@pytest.mark.parametrize("suffix", [".gpkg", ".shp"])
def test_clashing_attributes_are_written_without_loss(tmp_path, suffix):
    own = {
        "fid": [7, 7],
        "Volume": ["a", "b"],
        "status": ["x", "y"],
        "src_status": ["p", "q"],
        "station_id_old": [1, 2],
        "station_id_new": [3, 4],
    }
    study = simple_study(CANDIDATES=points(north(100, 300), **own), EXISTING=points(north(0), fid=[7], owner=["Æble"]))
    study["FLOWS"] = lines([north(0, 400)] * 2, volume=[1, 2], fid=[1, 1], state=["mine", "too"])
    result = run(
        "placestations", **study, OUTPUT=str(tmp_path / f"s{suffix}"), OUTPUT_FLOWS=str(tmp_path / f"f{suffix}")
    )
    stations, flows = rows(result["OUTPUT"]), rows(result["OUTPUT_FLOWS"])
    assert [row["status"] for row in stations] == ["new", "new", "existing"]
    carried = [
        [
            value
            for name, value in row.items()
            if name not in ("fid", "station_id", "status", "volume", "at_stake", "place", "by_range")
        ]
        for row in stations
    ]
    assert carried == [[7, "a", "x", "p", 1, 3, None], [7, "b", "y", "q", 2, 4, None], [7, *[None] * 5, "Æble"]]
    assert [(row["state"], row["src_state"], row["src_fid"]) for row in flows] == [
        ("covered", "mine", 1),
        ("covered", "too", 1),
    ]


def test_selections_filters_and_database_layers_are_honoured(tmp_path):
    study = simple_study()
    flows = QgsProject.instance().addMapLayer(study["FLOWS"])
    flows.selectByExpression("volume = 3")
    assert (
        run("placestations", **study | {"FLOWS": QgsProcessingFeatureSourceDefinition(flows.id(), True)})[
            "TOTAL_VOLUME"
        ]
        == 3
    )
    filtered = QgsVectorLayer(saved(flows, tmp_path / "flows.gpkg"))
    filtered.setSubsetString("volume > 5")
    assert run("placestations", **study | {"FLOWS": filtered})["TOTAL_VOLUME"] == 10
    query = QgsVectorLayer(
        f"?layer_ref={flows.id()}:f&query=select geometry, volume * 2 as volume from f", "query", "virtual"
    )
    query.setCrs(flows.crs())
    assert run("placestations", **study | {"FLOWS": query})["TOTAL_VOLUME"] == 26


def test_inputs_are_never_modified_or_overwritten(tmp_path):
    study = simple_study()
    roads = saved(study["ROADS"], tmp_path / "roads.gpkg")
    for output in (roads, f"ogr:dbname='{roads}' table=\"roads\" (geom)"):
        assert "would overwrite" in refusal("placestations", **study | {"ROADS": roads, "OUTPUT": output})
    twice = str(tmp_path / "out.gpkg")
    assert "would overwrite" in refusal("placestations", **study, OUTPUT=twice, OUTPUT_ROADS=twice)
    run("placestations", **study | {"ROADS": roads, "OUTPUT": f"ogr:dbname='{roads}' table=\"plan\" (geom)"})
    assert sqlite3.connect(roads).execute("select count(*) from roads").fetchone() == (8,)
    assert column(study["FLOWS"], "volume") == [10, 3]


@pytest.mark.parametrize("apart", [0, 0.006])
def test_a_row_per_connector_is_one_station(apart):
    connectors = points(north(*(50 + apart * i for i in range(4))), poles=[1] * 4)
    study = {"ROADS": corridor(0, 100), "FLOWS": lines([north(0, 100)], volume=[10]), "VOLUME_FIELD": "volume"}
    study |= {"RANGE": 110, "POLE_CAPACITY": 500, "EXISTING_POLES_FIELD": "poles"}
    result = run("evaluatestations", **study, EXISTING=connectors)
    assert (result["COVERED_VOLUME"], column(result["OUTPUT"], "poles")) == (approx(10), [4])


@pytest.mark.parametrize("follow", [True, False])
@pytest.mark.parametrize(
    "parts", [[(60, 90), (0, 30), (30, 60)], [(0, 30), (60, 30), (60, 90)], [(30, 0), (60, 90), (30, 60)]]
)
def test_the_parts_of_a_route_are_chained(parts, follow):
    route = layer("MultiLineString", ["MultiLineString(" + ", ".join(f"(0 {a}000, 0 {b}000)" for a, b in parts) + ")"])
    result = run("routeflows", ROADS=corridor(0, 90), FLOWS=route, FOLLOW_LINES=follow)
    line = next(result["OUTPUT"].getFeatures())
    assert (line["distance"], line.geometry().asPolyline()[0].y(), result.warned("chained")) == (approx(90), 0, True)


@pytest.mark.parametrize("name", ["ROADS", "FLOWS", "EXISTING", "CANDIDATES"])
def test_a_table_without_geometry_is_called_one(name):
    table = layer("None", [None], title="chargers", volume=[1])
    assert '"chargers" has no geometry' in refusal("placestations", **simple_study(**{name: table}))
