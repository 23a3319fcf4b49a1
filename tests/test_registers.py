"""Charger registers as they are downloaded. The small ones here are made up."""

import pytest
from kit import DATA, column, needs_data, north, points, refusal, rows, run, simple_study
from pytest import approx

GERMAN = """Register;;;
Stand: 1.1.2026;;;

Betreiber;Status;Anzahl Ladepunkte;{rated};Breitengrad{unit};Längengrad{unit};Hinweis;{p}1{kw};{p}2{kw}
Süd AG;In Betrieb;2;200;50,5;10,0;"zwei
Zeilen";"150; 150";150
Süd AG;In Betrieb;2;72;50,5005;10,0;;22;50
Nord AG;In Betrieb;3;400;51,0;10,0;;300;300
Nord AG;In Wartung;1;300;51,5;10,0;;300;
Ohne Ort;In Betrieb;1;300;;;;300;
"""
LAYOUTS = [
    {"rated": "Nennleistung Ladeeinrichtung [kW]", "unit": "", "p": "Nennleistung Stecker", "kw": ""},
    {"rated": "Anschlussleistung", "unit": " [DG]", "p": "P", "kw": " [kW]"},
]


def stations(tmp_path, text, encoding="utf-8", **more):
    (tmp_path / "register.csv").write_text(text, encoding=encoding)
    result = run("stationsfromregister", TABLE=str(tmp_path / "register.csv"), **more)
    return [tuple(row.values()) for row in rows(result["OUTPUT"])], result


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_german_register(tmp_path, layout, encoding):
    found, result = stations(tmp_path, GERMAN.format(**layout), encoding)
    assert found == [("Süd AG", 3, 250, 150), ("Nord AG", 3, 400, 300)]
    assert (result["STATION_COUNT"], result["POLE_COUNT"], result["TOTAL_KW"]) == (2, 6, 650)
    assert (
        result.warned("1 of 5 rows", "position") and "1 points not in service; 1 points under" in result.log.infos[-1]
    )


@pytest.mark.parametrize(
    ("header", "place"),
    [("coordonneesXY,puissance_nominale", '"[2.5, {}]"'), ("Xlongitude,Ylatitude,puiss_max", "2.5,{}")],
)
def test_the_french_register(tmp_path, header, place):
    lots = [
        ("E1", 47, 150, "libre"),
        ("E2", 47, 150_000, "libre"),
        ("E2", 47, 150, "libre"),
        ("E3", 48, 150, "réservé"),
    ]
    lines = [f"Aire,4,{point},{place.format(y)},{kw},Accès {access}" for point, y, kw, access in lots]
    found, result = stations(
        tmp_path, "\n".join([f"nom_station,nbre_pdc,id_pdc_itinerance,{header},condition_acces", *lines])
    )
    assert (found, result.warned("watts")) == ([("Aire", 2, 300, 150)], True)
    assert next(result["OUTPUT"].getFeatures()).geometry().asWkt() == "Point (2.5 47)"


@pytest.mark.parametrize(
    "header",
    [
        "Fuel Type Code,Station Name,Status Code,Access Code,EV DC Fast Count,Latitude,Longitude",
        "fuel_type_code,station_name,status_code,groups_with_access_code,ev_dc_fast_num,latitude,longitude",
    ],
)
def test_the_american_register(tmp_path, header):
    text = f"{header}\nELEC,Mall,E,public,4,40,-86\nELEC,Slow,E,public,,41,-86\nCNG,Gas,E,public,2,42,-86\n"
    text += "ELEC,Depot,E,Private,9,43,-86\nELEC,Soon,P,public,8,44,-86\nELEC,Nowhere,E,public,8,0,0\n"
    assert stations(tmp_path, text)[0] == [("Mall", 4, None, None)]
    assert "unknown power" in refusal("stationsfromregister", TABLE=str(tmp_path / "register.csv"), MIN_POWER=51)


def test_any_other_table_or_point_layer_and_the_result_feeds_a_study(tmp_path):
    fields = {"POLES_FIELD": "n", "POWER_FIELD": "power", "NAME_FIELD": "title"}
    text = "title;east;up;n;power\nA;500000;5600000;2;62,5\nB;500090;5600000;1;150 kW\n"
    text += "C;500180;5600000;1;50\nD;500290;5600000;1;50\n"
    found = stations(tmp_path, text, X_FIELD="east", Y_FIELD="up", CRS="EPSG:25832", **fields)[0]
    assert found == [("B", 4, 325, 150), ("D", 1, 50, 50)]
    made = run("stationsfromregister", TABLE=points([*north(100, 100.05, 300), None], n=[1, 2, 3, 4]), POLES_FIELD="n")
    assert (column(made["OUTPUT"], "poles"), made.warned("no known power"), made.warned("1 of 4")) == (
        [3, 3],
        True,
        True,
    )
    assert run("evaluatestations", **simple_study(RANGE=201), EXISTING=made["OUTPUT"])["COVERED_PERCENT"] == 100


def test_tables_that_give_no_station(tmp_path):
    table = tmp_path / "register.csv"
    for text, more, words in (
        ("a,b\n1,2\n", {}, "X_FIELD and Y_FIELD"),
        ("puissance_nominale,nom_station\n150,A\n", {}, "French"),
        ("lon,lat,kw\n9,50,22\n", {"POWER_FIELD": "kw"}, "1 points under MIN_POWER"),
        ("lon,lat\n9,50\n", {"X_FIELD": "lon"}, "Set both"),
    ):
        table.write_text(text)
        assert words in refusal("stationsfromregister", TABLE=str(table), **more)


@needs_data
@pytest.mark.parametrize(
    ("name", "least", "expected"),
    [("germany", 0, (6, 22, 291)), ("france", 50, (208, 3057, 764_250)), ("usa", 50, (273, 1176, 0))],
)
def test_real_registers(name, least, expected):
    result = run("stationsfromregister", TABLE=str(DATA / "registers" / f"{name}.csv"), MIN_POWER=least)
    assert (result["STATION_COUNT"], result["POLE_COUNT"], result["TOTAL_KW"]) == approx(expected)
