"""Charger registers as they are downloaded. The small ones here are made up."""

import json
import re

import headless
import pytest
from evsiting.core.registers import layouts, reading
from kit import column, north, points, refusal, rows, run, saved, shared, simple_study
from pytest import approx
from qgis.core import QgsVectorLayer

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


def stations(tmp_path, text, encoding="utf-8", name="register.csv", **more):
    (tmp_path / name).write_text(text, encoding=encoding)
    result = run("stationsfromregister", TABLE=str(tmp_path / name), **more)
    return [tuple(row.values())[:4] for row in rows(result["OUTPUT"])], result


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
        ("E3", 47, 150, "réservé"),
    ]
    lines = [f"Aire,4,{point},{place.format(y)},{kw},Accès {access}" for point, y, kw, access in lots]
    found, result = stations(
        tmp_path, "\n".join([f"nom_station,nbre_pdc,id_pdc_itinerance,{header},condition_acces", *lines])
    )
    assert (found, result.warned("watts")) == ([("Aire", 3, 450, 150)], True)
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
    found, result = stations(tmp_path, text)
    assert (found, result.warned("per charging unit")) == ([("Mall", 4, None, None)], True)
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


@pytest.mark.parametrize(
    ("name", "least", "expected"),
    [("germany", 0, (6, 22, 291)), ("france", 50, (208, 3057, 764_250)), ("usa", 50, (278, 1176, 0))],
)
def test_real_registers(name, least, expected):
    result = run("stationsfromregister", TABLE=str(shared(f"registers/{name}.csv")), MIN_POWER=least)
    assert (result["STATION_COUNT"], result["POLE_COUNT"], result["TOTAL_KW"]) == approx(expected)


def test_irve_3_and_a_point_that_is_listed_twice_with_other_rounding(tmp_path):
    text = (
        "nom_station,id_pdc_itinerance,puissance_nominale_kw,station_longitude,station_latitude,prise_type_combo_ccs\n"
    )
    text += "A,FRXE1,150,4.123456,45.987654,true\nA,FRXE1,150,4.12,45.99,true\nA,FRXE2,100,4.123456,45.987654,false\n"
    text += "B,FRXE1,50,5,44,true\nC,Non concerné,50,6,44,true\nC,Non concerné,50,6,44,true\n"
    found, result = stations(tmp_path, text)
    assert found == [("A", 2, 250, 150), ("B", 1, 50, 50), ("C", 2, 100, 50)]
    assert "1 rows that repeat" in result.log.infos[-1]
    assert stations(tmp_path, text, PLUG=1)[0][0] == ("A", 1, 150, 150)


def test_swapped_coordinates_are_put_right_and_overseas_stations_stay(tmp_path):
    home, overseas = [(2, 48), (5, 45), (-1, 44), (7, 48.5), (3, 43.5)], [(55.5, -21), (45.2, -12.8), (-61.5, 16.2)]
    text = "lon,lat\n" + "".join(f"{x},{y}\n" for x, y in [*home, *overseas, (47.2, 1.5), (46, 4)])
    result = stations(tmp_path, text)[1]
    found = [(point.x(), point.y()) for f in result["OUTPUT"].getFeatures() for point in f.geometry().vertices()]
    assert (found, result.warned("2 rows", "swapped")) == ([*home, *overseas, (1.5, 47.2), (4, 46)], True)
    assert not stations(tmp_path, "lon,lat\n2,48\n2.1,48\n48,2\n48,2.1\n")[1].warned("swapped")  # which half is wrong?
    assert stations(tmp_path, "lon,lat\n-120,40\n-121,41\n40.5,-120.5\n")[1]["STATION_COUNT"] == 3


@pytest.mark.parametrize(
    ("cells", "kw"),
    [
        (["150 kW", "22kW", "50000 W", "0.35 MW", "62,5 kVA", "2 x 75 kW", "120,000 W"], [150, 50, 350, 62.5, 75, 120]),
        (["150000", "1800", "7400", "50 000", "3.5e5"], [150, 50, 350]),
        (["150", "1200", "60", "3750 kW", "90000"], [150, 1200, 60, 3750, 90]),
    ],
)
def test_power_in_watts_or_with_its_unit(tmp_path, cells, kw):
    text = "lon;lat;Power\n" + "".join(f"9;{40 + at};{cell}\n" for at, cell in enumerate(cells))
    assert [row[3] for row in stations(tmp_path, text)[0]] == kw


def test_a_status_or_access_column_in_any_table(tmp_path):
    text = "name,x,y,kw,State,Operational status,Access type\nA,9,50,50,PA,In use,Public\nB,9,51,50,PA,,Customers\n"
    text += "C,9,52,50,PA,Removed,Public\nD,9,53,50,PA,PLANNED,Public\nE,9,54,50,PA,Open,Private - staff\n"
    found, result = stations(tmp_path, text)
    assert [row[0] for row in found] == ["A", "B"]
    assert "2 points not in service; 1 points private" in result.log.infos[-1]
    assert "names no plugs" in refusal("stationsfromregister", TABLE=str(tmp_path / "register.csv"), PLUG=1)


CONNECTORS = [  # location, EVSE, status, standard, volts, amperes, watts
    ("1", "1", "AVAILABLE", "CHADEMO", 500, 125, 50_000),
    ("1", "1", "AVAILABLE", "IEC_62196_T2_COMBO", 920, 500, 175_000),
    ("1", "2", "CHARGING", "IEC_62196_T2_COMBO", 500, 200, None),
    ("1", "3", "REMOVED", "IEC_62196_T2_COMBO", 500, 200, None),
    ("2", "1", "UNKNOWN", "CHADEMO", 500, 125, 60_000),
]


def ocpi_json(prefix):
    locations = {}
    for location, uid, status, standard, volts, amperes, watts in CONNECTORS:
        place = {"latitude": f"50.00{location}", "longitude": f"9.00{2 * int(location)}"}
        evses = locations.setdefault(location, {"id": location, "name": location, "coordinates": place, "evses": {}})
        evses["evses"].setdefault(uid, {"uid": uid, "status": status, "connectors": []})["connectors"].append(
            {"standard": standard, f"{prefix}voltage": volts, f"{prefix}amperage": amperes, "max_electric_power": watts}
        )
    return [own | {"evses": list(own["evses"].values())} for own in locations.values()]


@pytest.mark.parametrize("form", ["answer", "list", "table"])
def test_ocpi_locations(tmp_path, form):
    text = json.dumps({"status_code": 1000, "data": ocpi_json("max_")} if form == "answer" else ocpi_json(""))
    if form == "table":
        text = "id,evses.uid,evses.status,standard,max_voltage,max_amperage,max_electric_power,name,"
        text += "coordinates.latitude,coordinates.longitude\n"
        for row in CONNECTORS:
            text += ",".join(str(cell or "") for cell in row) + f",{row[0]},50.00{row[0]},9.00{2 * int(row[0])}\n"
    name = "register.csv" if form == "table" else "locations"
    assert stations(tmp_path, text, name=name)[0] == [("1", 2, 275, 175), ("2", 1, 60, 60)]
    assert stations(tmp_path, text, name=name, PLUG=3)[0] == [("1", 1, 50, 50), ("2", 1, 60, 60)]


def test_other_json_is_read_if_it_is_flat_and_else_refused_with_the_remedy(tmp_path):
    assert stations(tmp_path, '[{"name": "A", "lon": 9, "lat": 50, "kw": 75}]', name="a.json")[0] == [("A", 1, 75, 75)]
    for text, words in (('[{"AddressInfo": {"Latitude": 50}}]', "Flatten it"), ('{"data": [{"evses": [', "cut short")):
        (tmp_path / "b.json").write_text(text)
        assert words in refusal("stationsfromregister", TABLE=str(tmp_path / "b.json"))


def test_the_british_register(tmp_path):
    text = "chargeDeviceID,name,latitude,longitude,chargeDeviceStatus,"
    text += ",".join(f"connector{n}{part}" for n in (1, 2) for part in ("Type", "RatedOutputKW", "Status"))
    text += "\na1,A,52,-1,In service,JEVS G105 (CHAdeMO) DC,50,In service,CCS Type 2 Combo,120,In service"
    text += "\na2,B,53,-1,In service,JEVS G105 (CHAdeMO) DC,50,In service,CCS Type 2 Combo,120,Out of service"
    text += "\na3,C,54,-1,Planned,CCS Type 2 Combo,350,In service,,,\n"
    assert stations(tmp_path, text)[0] == [("A", 1, 120, 120), ("B", 1, 50, 50)]
    assert stations(tmp_path, text, PLUG=1)[0] == [("A", 1, 120, 120)]


def test_the_american_download_per_charging_unit(tmp_path):
    text = "Station Name,Latitude,Longitude,EV DC Fast Count,"
    text += ",".join(
        f"EV {own} {part}" for own in ("J1772", "CCS", "J3400") for part in ("Connector Count", "Power Output (kW)")
    )
    text += "\nA,40,-86,2,0,,1,350,1,250\nA,40,-86,2,0,,0,,1,250\nA,40,-86,2,1,7,0,,0,\n"
    assert [stations(tmp_path, text, PLUG=plug)[0] for plug in range(3)] == [
        [("A", 2, 600, 350)],
        [("A", 1, 350, 350)],
        [("A", 2, 500, 250)],
    ]


def test_plugs_in_the_real_american_register():
    every, ccs = (run("stationsfromregister", TABLE=str(shared("registers/usa.csv")), PLUG=plug) for plug in (0, 1))
    assert every["POLE_COUNT"] - ccs["POLE_COUNT"] == approx(643, abs=9)  # nine ports are private or out of service


def test_an_openstreetmap_extract_and_its_points_as_registers(tmp_path):
    def tags(**own):
        return "".join(f'<tag k="{key.replace("__", ":")}" v="{value}"/>' for key, value in own.items())

    charger = {"amenity": "charging_station", "socket__type2_combo__output": "300 kW"}
    mixed = tags(
        **charger, name="A", capacity=3, socket__type2_combo=2, socket__chademo=2, socket__chademo__output="50kW"
    )
    text = f'<osm version="0.6"><node id="1" lat="50" lon="9">{mixed}</node>'
    text += f'<node id="2" lat="51" lon="9">{tags(**charger, access="private")}</node>'
    text += f'<node id="3" lat="52" lon="9">{tags(amenity="cafe", name="Cafe")}</node>'
    text += '<node id="4" lat="53" lon="9"/><node id="5" lat="53" lon="9.001"/><node id="6" lat="53.001" lon="9"/>'
    text += f"""<way id="1">{"".join(f'<nd ref="{n}"/>' for n in (4, 5, 6, 4))}"""
    text += f"{tags(**charger, name='B', capacity=6, socket__type2_combo='yes')}</way></osm>"
    assert stations(tmp_path, text, name="a.osm")[0] == [("A", 3, 650, 300), ("B", 6, 1800, 300)]
    nodes = saved(QgsVectorLayer(f"{tmp_path}/a.osm|layername=points"), tmp_path / "points.gpkg")
    assert column(run("stationsfromregister", TABLE=nodes)["OUTPUT"], "kw") == [650]


def test_the_layout_in_the_architecture_page_reads_its_register(tmp_path, monkeypatch):
    page = (headless.ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    added = eval(re.search(r"```python\n(RegisterLayout\(.*?)```", page, re.S).group(1), vars(layouts))
    monkeypatch.setattr(reading, "layouts", lambda: [added, *layouts.layouts()])
    text = "navn;øst;nord;antall_ladepunkter;effekt;tilgang\nA;10,7;59,9;4;150 kW;alle\nB;10,8;60,9;2;50;ansatte\n"
    assert stations(tmp_path, text)[0] == [("A", 4, 600, 150)]


def test_operators_are_never_pooled_and_each_station_has_its_rating(tmp_path):
    cells = ["10,50,150,Alpha", "10,50.0001,350,ALPHA", "10,50.0002,50,alpha", "10,50,300,Beta"]
    (tmp_path / "a.csv").write_text("lon,lat,power,operator\n" + "\n".join(cells))
    found = rows(run("stationsfromregister", TABLE=str(tmp_path / "a.csv"))["OUTPUT"])
    names = ("poles", "pole_kw", "poles_150", "poles_350")
    assert {row["operator"].lower(): [row[name] for name in names] for row in found} == {
        "alpha": approx([3, 550 / 3, 2, 1]),
        "beta": [1, 300, 1, 0],
    }
