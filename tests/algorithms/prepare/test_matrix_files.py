"""The matrix files of transport models give the flows of the same table as CSV."""

import os
import subprocess

import pytest
from kit import layer, north, points, refusal, rows, run
from osgeo import gdal
from qgis.core import QgsVectorLayer

FLOWS = {("7", "12"): 1500.5, ("7", "3"): 20.0, ("12", "7"): 8.0, ("3", "3"): 4.0}
TEXTS = {
    "trips.tntp": "<NUMBER OF ZONES> 3\n<TOTAL OD FLOW> 1532.5\n<END OF METADATA>\n~ a note: 1\n"
    "Origin 7\n 12 : 1500.5;\n 3 : 2e1; 7 : 0;\nOrigin\t12\n7:8.0;\nOrigin 3\n 3 : 4",
    "a.fma": "$OR;D2\r\n* From To\r\n7.00 8.00\r\n* Factor\r\n0.5\r\n7 12 3001\r\n7 3 40\r\n12 7 16\r\n3 3 8\r\n"
    '$NAMES\r\n7 "Süd"\r\n',
    "b.txt": "$VMR;D3\n* Mode\n4\n0 24\n1.00\n* Zones\n3\n7 12\n3\n* Obj 7\n0 1500.5\n20\n* Obj 12\n8 0 0\n0 0 4\n",
    "c": "$VN\n3\n7 12 3\n0 1500.5 20 8 0 0 0 0 4",
}
OMX = """
import sys, h5py, numpy
with h5py.File(sys.argv[1], "w") as file:
    cars = numpy.array([[0, 1500.5, 20], [8, 0, 0], [0, numpy.nan, 4]], dtype="float32")
    file.create_dataset("data/cars", data=cars, compression="gzip")
    file["data/trucks"] = -numpy.ones((3, 3), dtype="int32")
    file["lookup/district"], file["lookup/no"] = [3, 3, 7], numpy.array([7, 12, 3], dtype=sys.argv[2])
"""


def given(table, **more):
    return {"TABLE": table, "ZONES": points(north(0, 50, 90), zone=[3, 7, 12]), "ZONE_FIELD": "zone", **more}


def flows(table, **more):
    return {
        (row["origin"], row["dest"]): row["volume"]
        for row in rows(run("flowsfromtable", **given(table, **more))["OUTPUT"])
    }


@pytest.mark.parametrize("name", TEXTS)
def test_tntp_and_visum_text(tmp_path, name):
    (tmp_path / name).write_bytes(TEXTS[name].encode("cp1252"))
    assert flows(str(tmp_path / name)) == FLOWS


@pytest.mark.parametrize(
    "text", [TEXTS["c"][:-2], "$O\n0 24\n1\n7 12 5\n7 3", "<END OF METADATA>\n1 2 900 6 ;", "$ON\n7 12 5 6"]
)
def test_a_matrix_that_is_not_whole_is_refused(tmp_path, text):
    (tmp_path / "m.mtx").write_text(text)
    assert "cannot be read as a matrix" in refusal("flowsfromtable", **given(str(tmp_path / "m.mtx")))


@pytest.mark.parametrize("ids", ["uint32", "S4"])
def test_omx(tmp_path, monkeypatch, ids):
    if "EVSITING_LAYERS_PYTHON" not in os.environ:
        pytest.skip("scripts/test sets up the Python that has h5py")
    path = str(tmp_path / "demand.omx")
    subprocess.run([os.environ["EVSITING_LAYERS_PYTHON"], "-I", "-c", OMX, path, ids], check=True)
    assert flows(path, MATRIX="Cars") == FLOWS
    assert "cars, trucks" in refusal("flowsfromtable", **given(path))
    assert "volume -1" in refusal("flowsfromtable", **given(path, MATRIX="trucks"))
    monkeypatch.setattr(gdal, "GetDriverByName", lambda name: None)
    assert "no HDF5 driver" in refusal("flowsfromtable", **given(path))


def test_a_point_for_thousands_in_a_table_that_is_typed_already(tmp_path):
    fields = {"ORIGIN_FIELD": "a", "DESTINATION_FIELD": "b", "VOLUME_FIELD": "n"}

    def warned(table):
        return run("flowsfromtable", **given(table, **fields)).warned("thousands")

    def typed(volumes):
        return layer("None", [None] * 3, a=[3, 7, 12], b=[7, 12, 3], n=volumes)

    (tmp_path / "od.csv").write_text("a;b;n\n3;7;1.200\n7;12;15.750\n")
    assert warned(QgsVectorLayer(f"{(tmp_path / 'od.csv').as_uri()}?delimiter=;&geomType=none", "od", "delimitedtext"))
    assert [warned(typed(own)) for own in ([1.2, 640.0, 3.075], [120.0, 45.5, 30.0], [1.2, 0.5, 640.0])] == [
        True,
        False,
        False,
    ]
