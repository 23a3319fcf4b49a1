"""Registers that were converted, abridged or written for other vehicles."""

import json
import tracemalloc

import numpy as np
import pytest
from evsiting.core.roads.clusters import linked_groups
from kit import column, refusal, run, shared
from osgeo import gdal
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist
from test_osm_files import as_pbf, tagged, xml
from test_registers import stations


def totals(result):
    return result["STATION_COUNT"], result["POLE_COUNT"], result["TOTAL_KW"]


@pytest.mark.parametrize(
    ("name", "x", "y"),
    [("france", "consolidated_longitude", "consolidated_latitude"), ("usa", "Longitude", "Latitude")],
)
def test_a_real_register_reads_the_same_as_a_shapefile(tmp_path, name, x, y):
    table = str(shared(f"registers/{name}.csv"))
    source = gdal.OpenEx(table, open_options=[f"X_POSSIBLE_NAMES={x}", f"Y_POSSIBLE_NAMES={y}"])
    gdal.VectorTranslate(
        str(tmp_path / "r.shp"), source, dstSRS="EPSG:4326", reproject=False, layerCreationOptions=["ENCODING=UTF-8"]
    )
    whole, cut = (run("stationsfromregister", TABLE=path, PLUG=1) for path in (table, str(tmp_path / "r.shp")))
    assert totals(cut) == totals(whole) and whole["STATION_COUNT"] > 100


def test_the_german_register_with_cut_headings(tmp_path):
    text = "Betreiber,Anzahl Lad,Nennleistu,Breitengra,Längengra,Steckertyp,Nennleis_1,Steckert_1,Nennleis_2\n"
    text += "A,2,172,50,9,CCS,150,Typ 2,22\n"
    assert stations(tmp_path, text)[0] == [("A", 1, 150, 150)]


def test_none_in_a_count_is_zero(tmp_path):
    text = "name,lon,lat,kw,n\na,9,50,150,none\nb,9,51,150,3\nc,9,52,150,N/A\nd,9,53,150,NA\n"
    assert stations(tmp_path, text, POLES_FIELD="n")[0] == [("b", 3, 450, 150)]


def test_an_unknown_status_and_an_unused_count_are_reported(tmp_path):
    text = "name,lon,lat,kw,Status,Number of ports\na,9,50,150,Operational,2\nb,9,51,150,Phase 2,8\n"
    _, result = stations(tmp_path, text)
    assert result.warned('"Status"', '"Phase 2"') and result.warned('"Number of ports"', "POLES_FIELD")
    assert not stations(tmp_path, text.replace("Phase 2", "Planned"), POLES_FIELD="Number of ports")[1].log.warnings


@pytest.mark.parametrize(
    ("cells", "kw"),
    [
        (["1,000 kW", "350 kW"], [1000, 350]),
        (["1.200 kW", "1,2 MW"], [1200, 1200]),
        (["1,400 kW", "22,000 kW"], [1.4, 22]),
        (["3,700", "50"], [3.7, 50]),
    ],
)
def test_a_thousands_mark_in_a_power(tmp_path, cells, kw):
    text = "lon;lat;power\n" + "".join(f"9;{50 + row};{cell}\n" for row, cell in enumerate(cells))
    assert [row[2] for row in stations(tmp_path, text, MIN_POWER=0)[0]] == kw


def test_whom_an_ocpi_point_serves(tmp_path):
    def location(number, types=(), restrictions=()):
        evse = {
            "uid": f"E{number}",
            "status": "AVAILABLE",
            "parking": [{"parking_id": "1"}],
            "parking_restrictions": restrictions,
        }
        evse["connectors"] = [{"standard": "IEC_62196_T2_COMBO", "max_electric_power": 400_000}]
        place = {
            "coordinates": {"latitude": 50 + number, "longitude": 9},
            "parking_places": [{"id": "1", "vehicle_types": types}],
        }
        return {"id": f"L{number}", "name": str(number), "evses": [evse], **place}

    text = json.dumps(
        [
            location(0),
            location(1, ["RIGID", "SEMI_TRACTOR"]),
            location(2, ["PERSONAL_VEHICLE", "RIGID"]),
            location(3, [], ["MOTORCYCLES"]),
            location(4, [], ["EMPLOYEES"]),
        ]
    )
    (cars, result), (trucks, _) = (stations(tmp_path, text, name="ocpi.json", VEHICLES=kind) for kind in (0, 1))
    assert [row[0] for row in cars] == ["0", "2"] and [row[0] for row in trucks] == ["1", "2"]
    assert column(result["OUTPUT"], "trucks") == [0, 1] and not result.log.warnings


def test_chargers_for_two_wheelers_and_a_register_that_names_no_trucks(tmp_path):
    text = "nom_station,coordonneesXY,puissance_nominale,station_deux_roues\n"
    text += 'a,"[2.1,48.1]",50,false\nb,"[2.1,49.1]",50,TRUE\n'
    found, result = stations(tmp_path, text)
    assert [row[0] for row in found] == ["a"] and column(result["OUTPUT"], "trucks") == [None]
    assert "marks no charger for trucks" in refusal(
        "stationsfromregister", TABLE=str(tmp_path / "register.csv"), VEHICLES=1
    )


@pytest.mark.parametrize("packed", [False, True])
def test_a_station_that_is_a_relation(tmp_path, packed):
    hub = {"amenity": "charging_station", "capacity": "6", "charging_station:output": "400 kW", "hgv": "yes"}
    content = xml(
        {1: (0, 0), 2: (0.1, 0), 3: (0.1, 0.1), 4: (0, 0.1), 5: (0, 9, hub), 6: (0, 20)}, [((1, 2, 3, 4, 1), {})]
    )
    members = ['type="way" ref="1"', 'type="node" ref="5"', 'type="node" ref="6"']
    relations = "".join(
        f'<relation id="{at}"><member {member} role=""/>{tagged(hub)}</relation>'
        for at, member in enumerate(members, 1)
    )
    content = content.replace(b"</osm>", f"{relations}</osm>".encode())
    (tmp_path / "map").write_bytes(as_pbf(tmp_path, content) if packed else content)
    result = run("stationsfromregister", TABLE=str(tmp_path / "map"), VEHICLES=1)
    latitudes = sorted(feature.geometry().asPoint().y() for feature in result["OUTPUT"].getFeatures())
    assert totals(result) == (3, 18, 7200) and latitudes == pytest.approx(50 + np.array([0.05, 9, 20]) / 111.23)


@pytest.mark.parametrize("seed", range(8))
def test_linked_groups_are_those_of_all_close_pairs(seed):
    dice = np.random.default_rng(seed)
    xyz, kind, step = (
        6e6 + dice.uniform(0, 600, (300, 3)).round(-1),
        dice.integers(2, size=300),
        [0, 45, 85, 130][seed % 4],
    )
    expected = connected_components((cdist(xyz, xyz) <= step) & (kind[:, None] == kind))[1]
    found = linked_groups(xyz, step, kind)
    assert ((found[:, None] == found) == (expected[:, None] == expected)).all()


def test_pooling_a_crowd_takes_memory_in_proportion():
    crowd = np.random.default_rng(0).uniform(0, 150, (20_000, 3)) * [1, 1, 0]
    tracemalloc.start()
    groups = linked_groups(crowd, 100.0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert not groups.any() and peak < 100e6
