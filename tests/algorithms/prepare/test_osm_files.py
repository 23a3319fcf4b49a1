"""OpenStreetMap files in the forms in which they are downloaded. All are made here; a degree north is 111.2 km."""

import bz2
import contextlib
import gzip
import json
import lzma
import random
import subprocess
import zipfile
import zlib

import pytest
from evsiting.core.base import limits
from kit import column, layer, refusal, rows, run, shared
from osgeo import gdal, ogr
from pytest import approx
from qgis.core import QgsProcessingException, QgsVectorLayer

MAIN = {"highway": "primary"}


def tagged(tags):
    return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())


def xml(nodes, ways, form="plain"):
    """Nodes are {id: (km east, km north, tags)}, and ways (node ids, tags)."""
    place = {n: f'lon="{10 + x / 71.7:.7f}" lat="{50 + y / 111.23:.7f}"' for n, (x, y, *_) in nodes.items()}
    first = "".join(f'<node id="{n}" {place[n]}>{tagged(dict(*own[2:]))}</node>' for n, own in nodes.items())
    second = "".join(
        f'<way id="{at}">'
        + "".join(f'<nd ref="{n}" {place[n] if form == "geom" else ""}/>' for n in refs)
        + f"{tagged(tags)}</way>"
        for at, (refs, tags) in enumerate(ways, 1)
    )
    body = {"plain": first + second, "ways first": second + first, "geom": second}[form]
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6">{body}</osm>'.encode()


def roads(tmp_path, content, name="roads.osm", **more):
    (tmp_path / name).write_bytes(content)
    return run("roadsfromosm", INPUT=str(tmp_path / name), **more)


def refused(tmp_path, content, name="roads.osm"):
    (tmp_path / name).write_bytes(content)
    return refusal("roadsfromosm", INPUT=str(tmp_path / name))


def shapes(result):
    return [(f.geometry().asWkt(7), *f.attributes()) for f in result["OUTPUT"].getFeatures()]


def as_pbf(tmp_path, content, options=""):
    (tmp_path / "source.osm").write_bytes(content)
    tool = ["add-locations-to-ways"] if options == "inside" else ["cat", "-f", f"pbf{options}"]
    subprocess.run(["osmium", *tool, "-O", "-o", tmp_path / "made.pbf", tmp_path / "source.osm"], check=True)
    return (tmp_path / "made.pbf").read_bytes()


def drive(result, start, end):
    (a, b), (c, d) = ((10 + x / 71.7, 50 + y / 111.23) for x, y in (start, end))
    flows = layer("LineString", [f"LineString({a} {b}, {c} {d})"], crs="EPSG:4326")
    return column(
        run("routeflows", ROADS=result["OUTPUT"], FLOWS=flows, DIRECTION_FIELD="direction")["OUTPUT"], "distance"
    )[0]


def random_town(seed):
    dice = random.Random(seed)
    nodes = {n: (dice.uniform(-900, 9), dice.uniform(-9, 9)) for n in sorted(dice.sample(range(1, 2**40), 60))}
    nodes |= {n: (*nodes[n], {"barrier": "bollard", "name": ""}) for n in dice.sample(sorted(nodes), 3)}
    kinds = [MAIN | {"ref": "Bundesstraße 1"}, {"highway": "trunk", "oneway": "yes"}, {"building": "yes"}, {}]
    return nodes, [(dice.sample(sorted(nodes), dice.randint(2, 6)), dice.choice(kinds)) for _ in range(25)]


@pytest.mark.parametrize("seed", range(2))
def test_every_form_of_a_file_gives_the_same_roads(tmp_path, seed):
    plain = xml(*random_town(seed))
    with zipfile.ZipFile(tmp_path / "packed", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("readme.txt", "Roads")
        archive.writestr("export/map.osm", plain)
    forms = [xml(*random_town(seed), "ways first"), (tmp_path / "packed").read_bytes()]
    forms += [packer.compress(plain) for packer in (gzip, bz2, lzma)]
    forms += [as_pbf(tmp_path, plain, own) for own in ("", ",pbf_dense_nodes=false", ",pbf_compression=none", "inside")]
    expected = shapes(roads(tmp_path, plain))
    assert len(expected) > 8
    for at, content in enumerate([*forms, gzip.compress(forms[-2])]):
        assert shapes(roads(tmp_path, content, f"map{at}")) == expected, at


def test_coordinates_inside_the_ways_in_xml_and_json(tmp_path):
    nodes, ways = {1: (0, 0), 2: (0, 10), 3: (0, 30)}, [((1, 2), MAIN), ((2, 3), MAIN)]
    assert drive(roads(tmp_path, xml(nodes, ways, "geom")), (0, 0), (0, 30)) == approx(30, abs=0.05)
    way = {"type": "way", "id": 1, "nodes": [1, 2], "tags": MAIN, "geometry": [{"lat": y, "lon": 10} for y in (50, 51)]}
    answer = json.dumps({"version": 0.6, "elements": [way]}).encode()
    assert drive(roads(tmp_path, answer, "export.json"), (0, 0), (0, 111.23)) == approx(111.2, abs=0.1)
    assert "none of their nodes" in refused(tmp_path, xml({}, ways))


def test_a_large_answer_with_the_ways_first_loses_no_road(tmp_path):
    ids = random.Random(0).sample(range(1, 10**9), 20_001)
    nodes = {n: (at % 2 / 10, at / 50) for at, n in enumerate(ids)}
    assert (
        roads(tmp_path, xml(nodes, [(pair, MAIN) for pair in zip(ids, ids[1:])], "ways first"))["ROAD_COUNT"] == 20_000
    )
    lines = QgsVectorLayer(f"{tmp_path}/roads.osm|layername=lines")
    assert "ways before their nodes" in refusal("checknetwork", ROADS=lines)


def test_the_file_gives_the_lines_that_gdal_reads_in_a_real_town():
    path = str(shared("yuma.osm.pbf"))
    source = ogr.Open(path)
    theirs = [f.geometry().GetPoints() for f in source.GetLayerByName("lines") if f["highway"] == "motorway"]
    made = run("roadsfromosm", INPUT=path, LOWEST_CLASS=0)["OUTPUT"]
    ours = [[(p.x(), p.y()) for p in f.geometry().vertices()] for f in made.getFeatures() if f["class"] == "motorway"]
    assert len(ours) == len(theirs) > 20
    assert all(sum(a, ()) == approx(sum(b, ()), abs=3e-5) for a, b in zip(ours, theirs))


def test_a_pbf_that_compresses_a_hundredfold(tmp_path):
    nodes = {n: (0, n * 0.011123) for n in range(1, 8001)}
    plain = xml(nodes, [(range(n, n + 1000), MAIN) for n in range(1, 8000, 1000)])
    tight, loose = (as_pbf(tmp_path, plain, f",add_metadata=false{own}") for own in ("", ",pbf_compression=none"))
    assert (len(loose) > 60 * len(tight), roads(tmp_path, tight, "a.osm.pbf")["ROAD_COUNT"]) == (True, 8)


def test_what_an_editor_marked_deleted_is_left_out(tmp_path):
    plain = xml({n: (0, n) for n in range(1, 7)}, [((1, 2), MAIN), ((2, 3), MAIN), ((3, 4), MAIN), ((4, 5, 6), MAIN)])
    edited = plain.replace(b'<way id="2"', b'<way id="2" visible="false"').replace(
        b'<node id="6"', b'<node visible="false" id="6"'
    )
    for content in (edited.replace(b'visible="false"', b'action="delete"'), as_pbf(tmp_path, edited, ",history=true")):
        result = roads(tmp_path, content, "edited")
        assert run("checknetwork", ROADS=result["OUTPUT"])["TOTAL_LENGTH"] == approx(3, abs=0.01)
        assert "1 ways marked as deleted" in result.log.infos[-1]


def test_a_way_with_missing_nodes_keeps_its_known_pieces(tmp_path):
    content = xml({1: (0, 0), 2: (0, 4), 4: (9, 9), 6: (20, 4), 7: (20, 0)}, [(range(1, 8), MAIN)])
    for result in (roads(tmp_path, content), roads(tmp_path, as_pbf(tmp_path, content), "a.pbf")):
        found = run("checknetwork", ROADS=result["OUTPUT"])
        assert (found["PART_COUNT"], found["TOTAL_LENGTH"]) == (2, approx(8, abs=0.02))
        assert result.warned("1 roads have nodes that the file lacks")


@pytest.mark.parametrize("crossing", [{"route": "ferry", "motorcar": "yes"}, {"route": "shuttle_train"}])
def test_ferries_and_car_trains_are_driven_from_shore_to_shore(tmp_path, crossing):
    """There is an island with only a lane, and the far landing has a stub of main road and one-way ramps."""
    stops = [0, 10, 12, 20, 22, 30, 30.2, 30.5, 40]
    nodes = {at: (0, y) for at, y in enumerate(stops, 1)} | {20: (0.2, 30.35), 21: (3, 12)}
    lane, ramp = {"highway": "service"}, {"highway": "service", "oneway": "yes"}
    ways = [((at, at + 1), tags) for at, tags in enumerate([MAIN, lane, crossing, lane, crossing, MAIN, ramp, MAIN], 1)]
    result = roads(tmp_path, xml(nodes, [*ways, ((8, 20, 7), ramp), ((3, 21), lane)]), FERRIES=True)
    assert (drive(result, (0, 0), (0, 40)), drive(result, (0, 40), (0, 0))) == approx((40, 40.2), abs=0.03)
    assert result["ROAD_COUNT"] == 9


@pytest.mark.parametrize(
    ("node", "way", "cars", "trucks"),
    [
        ({"barrier": "bollard"}, {}, False, False),
        ({"barrier": "gate", "access": "private"}, {}, False, False),
        ({"barrier": "gate", "locked": "yes"}, {}, False, False),
        ({"barrier": "bollard", "motor_vehicle": "yes"}, {}, True, True),
        ({"barrier": "lift_gate", "hgv": "no"}, {}, True, False),
        *(({"barrier": kind}, {}, True, True) for kind in ("toll_booth", "border_control", "gate")),
        ({}, {"access": "permit"}, False, False),
        ({}, {"access": "emergency"}, False, False),
        ({}, {"service": "emergency_access"}, False, False),
        ({}, {"hgv": "no", "motorcar": "yes"}, True, False),
        ({}, {"motor_vehicle": "no", "hgv": "designated"}, False, True),
    ],
)
def test_what_bars_cars_and_trucks(tmp_path, node, way, cars, trucks):
    nodes = {1: (0, 0), 2: (0, 5, node), 3: (0, 10), 4: (12, 5)}
    for at, ways in enumerate(([((1, 2, 3), MAIN | way)], [((1, 2), MAIN | way), ((3, 2), MAIN)])):
        content = xml(nodes, [*ways, ((1, 4, 3), MAIN)])
        found = drive(roads(tmp_path, content, VEHICLES=at), (0, 0), (0, 10))
        assert found == approx(10 if (cars, trucks)[at] else 26, abs=0.1)


def test_a_filter_on_a_file_is_honoured(tmp_path):
    roads(
        tmp_path, xml({n: (0, n) for n in (1, 2, 3)}, [((1, 2), MAIN | {"name": "a"}), ((2, 3), MAIN | {"name": "b"})])
    )
    lines = QgsVectorLayer(f"{tmp_path}/roads.osm|layername=lines")
    assert lines.setSubsetString("name = 'b'")
    assert [row["name"] for row in rows(run("roadsfromosm", INPUT=lines)["OUTPUT"])] == ["b"]


def test_a_layer_that_gdal_reads_needs_no_room_in_the_current_folder_and_is_never_read_in_part(tmp_path, monkeypatch):
    content = xml({n: (0, n / 100) for n in range(1, 9002)}, [(range(n, n + 4), MAIN) for n in range(1, 9000, 3)])
    (tmp_path / "whole.osm").write_bytes(content)
    (tmp_path / "cut.osm").write_bytes(content[:-9000] + b"<<")
    (tmp_path / "gone").mkdir()
    monkeypatch.chdir(tmp_path / "gone")
    (tmp_path / "gone").rmdir()
    gdal.SetConfigOption("OSM_MAX_TMPFILE_SIZE", "0")
    try:
        assert run("checknetwork", ROADS=f"{tmp_path}/whole.osm|layername=lines")["TOTAL_LENGTH"] == approx(90, abs=0.1)
    finally:
        gdal.SetConfigOption("OSM_MAX_TMPFILE_SIZE", None)
    assert "only in part" in refusal("checknetwork", ROADS=f"{tmp_path}/cut.osm|layername=lines")


def test_damaged_files_get_a_message(tmp_path):
    plain, dice = xml(*random_town(0)), random.Random(0)
    pbf = as_pbf(tmp_path, plain, ",pbf_compression=none")
    for content in (plain[:-9], gzip.compress(plain)[:-30], pbf[:-9], b'<!DOCTYPE osm [<!ENTITY a "b">]><osm ></osm>'):
        assert "damaged or cut short" in refused(tmp_path, content)
    assert "incomplete" in refused(
        tmp_path, plain.replace(b"</osm>", b"<remark>runtime error: timed out</remark></osm>")
    )
    assert "is there, but" in refused(tmp_path, b"\x00\x01\x02", "roads.bin")
    for _ in range(40):  # any other exception fails the test
        at = dice.randrange(20, len(pbf))
        with contextlib.suppress(QgsProcessingException):
            roads(tmp_path, pbf[:at] + dice.randbytes(2) + pbf[at + 2 :], "changed.pbf")


def test_a_file_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED", 1_000_000)
    content, block = b'<osm version="0.6">' + b" " * 9_000_000, zlib.compress(bytes(2_000_000))
    blob = b"\x10\x80\x89\x7a\x1a" + bytes([len(block) & 127 | 128, len(block) >> 7]) + block
    header = b"\x0a\x07OSMData\x18" + bytes([len(blob) & 127 | 128, len(blob) >> 7])
    pbf = as_pbf(tmp_path, xml({}, [])) + len(header).to_bytes(4, "big") + header + blob
    for packed in (gzip.compress(content), bz2.compress(content), pbf):
        assert "200 times its size" in refused(tmp_path, packed, "packed")
    assert "200 times" in refusal("stationsfromregister", TABLE=str(tmp_path / "packed"))


@pytest.mark.parametrize(
    ("tags", "for_cars", "for_trucks"),
    [
        ({"vehicle:backward": "no"}, ("F", 70), ("F", 70)),
        ({"hgv:forward": "no", "maxspeed:backward": "90"}, ("B", 79), ("T", 90)),
        ({"access": "no", "motor_vehicle:forward": "yes"}, ("F", 70), ("F", 70)),
        ({"oneway:hgv": "yes", "maxspeed": "100", "maxspeed:hgv": "60"}, ("B", 100), ("F", 60)),
        ({"oneway": "yes", "oneway:motor_vehicle": "no", "oneway:bicycle": "yes"}, ("B", 70), ("B", 70)),
    ],
)
def test_tags_for_one_side_or_one_vehicle(tmp_path, tags, for_cars, for_trucks):
    content = xml({1: (0, 0), 2: (0, 5)}, [((1, 2), MAIN | tags)])
    found = [rows(roads(tmp_path, content, VEHICLES=kind)["OUTPUT"])[0] for kind in (0, 1)]
    assert [(road["direction"], road["speed"]) for road in found] == [for_cars, for_trucks]


def test_a_speed_limit_that_cannot_be_right_is_set_aside(tmp_path):
    limits = [("tertiary", "none"), ("primary", "999"), ("motorway", "none")]
    ways = [
        ((at, at + 1), {"highway": kind, "maxspeed": limit, "name": f"Way {at}"})
        for at, (kind, limit) in enumerate(limits, 1)
    ]
    result = roads(tmp_path, xml({n: (0, n) for n in range(1, 5)}, ways), LOWEST_CLASS=5)
    assert column(result["OUTPUT"], "speed") == [50, 70, 130] and result.warned("2 roads", '"Way 1"')


def test_a_history_file_is_refused(tmp_path):
    plain = xml({1: (0, 0), 2: (0, 5)}, [((1, 2), MAIN), ((1, 2), {"highway": "path"})])
    history = plain.replace(b'<way id="1"', b'<way id="1" version="1"').replace(
        b'<way id="2"', b'<way id="1" version="2"'
    )
    for content in (history, as_pbf(tmp_path, history, ",history=true")):
        assert "history file" in refused(tmp_path, content, "old")
