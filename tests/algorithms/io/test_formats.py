"""What each output format does to fields and texts."""

import csv
import json

import pytest
from geojson_files import geojson
from kit import column, north, points, rows, run, simple_study
from osgeo import ogr
from pytest import approx
from qgis.core import QgsVectorLayer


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
