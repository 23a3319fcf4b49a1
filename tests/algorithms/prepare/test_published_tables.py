"""Tables as agencies publish them, and as people break them."""

import csv
import io
import os
import random
import subprocess

import pytest
from evsiting.core.tables.text import cells_of
from kit import north, points, refusal, rows, run, simple_study
from qgis.core import QgsVectorLayer

LIST = {"ORIGIN_FIELD": "from", "DESTINATION_FIELD": "to", "VOLUME_FIELD": "n"}


def flows(tmp_path, text, name="table.csv", action=run, **more):
    if text is not None:
        (tmp_path / name).write_text(text)
    zones = points(north(0, 30, 60), zone=["P", "Q", "NA"])
    result = action("flowsfromtable", TABLE=str(tmp_path / name), ZONES=zones, ZONE_FIELD="zone", **more)
    return (
        result
        if action is refusal
        else ({(row["origin"], row["dest"]): row["volume"] for row in rows(result["OUTPUT"])}, result)
    )


@pytest.mark.parametrize("total", ["Total", "All modes", "Insgesamt", "0", ""])
def test_a_total_beside_its_parts_counts_once(tmp_path, total):
    parts = [("P,Q", 70, 30), ("Q,P", 5, 15), ("P,NA", 8, 1)]
    text = "".join(f"{pair},{total},{car + bus}\n{pair},car,{car}\n{pair},bus,{bus}\n" for pair, car, bus in parts)
    found, result = flows(tmp_path, f"from,to,mode,n\n{text}", **LIST)
    assert found == {("P", "Q"): 100, ("Q", "P"): 20, ("P", "NA"): 9} and result.warned("mode", "counts twice")


def test_totals_in_two_columns_and_parts_without_a_total(tmp_path):
    cells = {
        "Total": {"Total": 10, "young": 4, "old": 6},
        "f": {"Total": 7, "young": 3, "old": 4},
        "m": {"Total": 3, "young": 1, "old": 2},
    }
    text = "".join(f"P,Q,{sex},{age},{n}\n" for sex, ages in cells.items() for age, n in ages.items())
    assert flows(tmp_path, f"from,to,sex,age,n\n{text}", **LIST)[0] == {("P", "Q"): 10}
    found, result = flows(tmp_path, "from,to,mode,n\nP,Q,car,5\nP,Q,bus,5\nQ,P,car,9\nQ,P,bus,2\n", **LIST)
    assert found == {("P", "Q"): 10, ("Q", "P"): 11} and not result.log.warnings


def test_withheld_cells_are_empty_and_counted(tmp_path):
    for text, fields in (
        ("from;to;n\nP;Q;12\nQ;P;<5\nP;NA;x\nNA;P;*\n", LIST),
        (",P,Q,NA\nP,,12,x\nQ,<5,,\nNA,*,,\n", {}),
    ):
        found, result = flows(tmp_path, text, **fields)
        assert sum(found.values()) == 12 and result.warned("3 cells", "withhold")


def test_a_blank_origin_repeats_the_one_above_only_where_origins_are_written_once(tmp_path):
    found, _ = flows(tmp_path, "from,to,n\nP,Q,1\n,NA,2\n,Total,3\nNA,P,4\n,Q,5\n,,12\n", **LIST)
    assert found == {("P", "Q"): 1, ("P", "NA"): 2, ("NA", "P"): 4, ("NA", "Q"): 5}
    found, result = flows(tmp_path, "from,to,n\nP,Q,1\nP,NA,2\n,Q,40\n", **LIST)
    assert sum(found.values()) == 3 and result.warned("not in the zone layer")


def test_a_zone_called_na_is_no_blank(tmp_path):
    found, _ = flows(tmp_path, "from,to\nNA,NA\nNA,P\nNA,NA\n", ORIGIN_FIELD="from", DESTINATION_FIELD="to")
    assert found == {("NA", "NA"): 2, ("NA", "P"): 1}


@pytest.mark.parametrize(
    "notes", [('"about', "", ""), ("", "", '"last'), ('"one', "two", 'three"'), ('"one', '"two"', '"three')]
)
def test_a_stray_quote_swallows_no_row(tmp_path, notes):
    text = "from,to,note,n\nP,Q,{},1\nQ,P,{},2\nP,NA,{},4\n".format(*notes)
    found, result = flows(tmp_path, text, **LIST)
    assert sum(found.values()) == 7 and result.warned("open a quote")


@pytest.mark.parametrize("seed", range(20))
def test_a_well_formed_file_is_read_as_it_was_written(seed):
    dice, file = random.Random(seed), io.StringIO()
    words = ["7", "a b", 'say "no"', "x, y", "two\nlines", "", '5"']
    table = [list("abcd"), *([str(row), *dice.choices(words, k=3)] for row in range(30))]
    csv.writer(file).writerows(table)
    text = cells_of(file.getvalue().encode())
    assert (text.rows, text.stray_quotes) == (table, [])


def test_a_shifted_row_is_reported(tmp_path):
    assert flows(tmp_path, "from,to,n\nP,Q,1,250\nQ,P,2\nP,NA,3\n", **LIST)[1].warned("wrong", "row 2")


def test_rows_that_qgis_loses_to_a_stray_quote_are_reported(tmp_path):
    (tmp_path / "old.csv").write_text('WKT,note\nPOINT(0 100000),"new\nPOINT(0 200000),b\nPOINT(0 300000),c\n')
    study, stations = simple_study(), QgsVectorLayer(str(tmp_path / "old.csv"))
    stations.setCrs(study["ROADS"].crs())
    assert run("placestations", **study, EXISTING=stations).warned("of the 3 rows", "line 2")


def test_matrix_formats_read_numbers_as_a_csv_file_does(tmp_path):
    found, result = flows(tmp_path, "$ON\nP Q\nQ P 1,200.5\nP NA <5\nNA P\nNA Q 3\n", "a.mtx")
    assert found == {("Q", "P"): 1200.5, ("NA", "Q"): 3} and result.warned("2 entries", "no volume")
    assert "could mean" in flows(tmp_path, "<END OF METADATA>\nOrigin P\nQ : 1,200;", "a.tntp", refusal)
    assert "not a number" in flows(tmp_path, "$VN\n2\nP Q\n0 1_0 nan 0\n", "b.mtx", refusal)


def test_the_empty_value_of_an_omx_matrix(tmp_path):
    if "EVSITING_LAYERS_PYTHON" not in os.environ:
        pytest.skip("scripts/test sets up the Python that has h5py")
    script = (
        "import sys, h5py; f = h5py.File(sys.argv[1], 'w'); f['data/m'] = [[99999.0, 5], [99999, 0]];"
        "f['data/m'].attrs['NA'] = 99999; f['lookup/id'] = [b'P', b'Q']; f.close()"
    )
    subprocess.run([os.environ["EVSITING_LAYERS_PYTHON"], "-I", "-c", script, tmp_path / "m.omx"], check=True)
    assert flows(tmp_path, None, "m.omx")[0] == {("P", "Q"): 5}
