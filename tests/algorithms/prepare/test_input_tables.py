"""Origin-destination tables, saved in every way that people save them."""

from pathlib import Path

import pytest
from kit import data, layer, lines, north, points, refusal, rows, run, saved, shared
from osgeo import ogr
from pytest import approx
from qgis.core import QgsVectorLayer

NAMES = ["Køge", "Århus", "Odense"]
CLEAN = {("Køge", "Århus"): 1234.5, ("Køge", "Odense"): 20, ("Århus", "Køge"): 7, ("Odense", "Århus"): 300}
LIST = [["from", "to", "trips"], *([a, b, volume] for (a, b), volume in CLEAN.items())]
MATRIX = [["from", *NAMES[::-1]], *([a, *(CLEAN.get((a, b), "") for b in NAMES[::-1])] for a in NAMES)]
AS_LIST = {"ORIGIN_FIELD": "from", "DESTINATION_FIELD": "to", "VOLUME_FIELD": "trips"}


def flows(table, ids=NAMES, **fields):
    result = run("flowsfromtable", TABLE=table, ZONES=points(north(0, 100, 200), id=ids), ZONE_FIELD="id", **fields)
    return {(row["origin"], row["dest"]): row["volume"] for row in rows(result["OUTPUT"])}, result


def written(folder, table, delimiter=",", encoding="utf-8", title="", newline="\n", comma=False):
    def cell(value):
        return str(value).replace(".", ",") if comma else str(value)

    path = folder / "od table é.csv"
    path.write_bytes((title + "".join(delimiter.join(map(cell, row)) + newline for row in table)).encode(encoding))
    return str(path)


WAYS = {
    "clean": {},
    "semicolons": {"delimiter": ";", "comma": True},
    "tabs": {"delimiter": "\t"},
    "spaces after commas": {"delimiter": ", "},
    "bom": {"encoding": "utf-8-sig", "newline": "\r\n"},
    "utf-16": {"encoding": "utf-16", "delimiter": "\t", "newline": "\r\n"},
    "utf-16 without a mark": {"encoding": "utf-16-le"},
    "windows-1252": {"encoding": "cp1252", "delimiter": ";"},
    "title": {"title": "Trips in 2024\n\n"},
    "title with a comma": {"title": "Trips, per day;;\n", "delimiter": ";"},
    "excel hint": {"title": "sep=;\n", "delimiter": ";"},
    "old mac": {"newline": "\r"},
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(("table", "fields"), [(LIST, AS_LIST), (MATRIX, {}), (MATRIX, {"ORIGIN_FIELD": "from"})])
def test_every_way_of_saving_gives_the_clean_files_flows(tmp_path, table, fields, way):
    found, result = flows(written(tmp_path, table, **WAYS[way]), **fields)
    assert (found, result["TOTAL_VOLUME"], result.log.warnings) == (CLEAN, 1561.5, [])


def test_a_stray_byte_does_not_turn_utf_8_into_a_code_page(tmp_path):
    table = Path(written(tmp_path, LIST))
    table.write_bytes(b"Trips \x96 2024\n" + table.read_bytes())
    assert flows(str(table), **AS_LIST)[0] == CLEAN


def test_a_title_row_with_the_field_names_that_the_dialog_offers(tmp_path):
    table = written(tmp_path, LIST, title="Trips,,\n")
    assert flows(table, ORIGIN_FIELD="Trips", DESTINATION_FIELD="field_2", VOLUME_FIELD="field_3")[0] == CLEAN


@pytest.mark.parametrize("ids", [NAMES, [7, 8, 9]])
def test_a_matrix_in_xlsx_with_its_header_as_the_first_row(tmp_path, ids):
    rename = dict(zip(NAMES, ids))
    book = ogr.GetDriverByName("XLSX").CreateDataSource(str(tmp_path / "od.xlsx"))
    sheet, named = book.CreateLayer("od"), ids is NAMES
    for position, name in enumerate(MATRIX[0]):  # OGR writes no header for fields that are called Field1 and so on
        sheet.CreateField(
            ogr.FieldDefn(
                name if named else f"Field{position + 1}", ogr.OFTString if named and not position else ogr.OFTReal
            )
        )
    for row in MATRIX[named:]:
        feature = ogr.Feature(sheet.GetLayerDefn())
        for position, value in enumerate(row):
            if value not in ("", "from"):
                feature.SetField(position, rename.get(value, value))
        sheet.CreateFeature(feature)
    del feature, sheet, book
    assert flows(str(tmp_path / "od.xlsx"), ids)[0] == {
        (str(rename[a]), str(rename[b])): v for (a, b), v in CLEAN.items()
    }


def test_a_table_in_a_geopackage_or_in_memory(tmp_path):
    for table, fields in ((LIST, AS_LIST), (MATRIX, {})):
        columns = {name: [None if value == "" else value for value in values] for name, *values in zip(*table)}
        made = layer("None", [None] * (len(table) - 1), **columns)
        assert flows(made, **fields)[0] == flows(saved(made, tmp_path / f"{len(fields)}.gpkg"), **fields)[0] == CLEAN


@pytest.mark.parametrize("ids", [[7, 8, 9], [7.0, 8.0, 9.0], ["007", "008", "009"], [" 7", "8 ", "9"]])
def test_ids_match_by_value(tmp_path, ids):
    table = [LIST[0], ["7.0", "0009", 1], ["9.00E+00", " 8", 2]]
    ends = [
        f.geometry().asPolyline() for f in flows(written(tmp_path, table), ids, **AS_LIST)[1]["OUTPUT"].getFeatures()
    ]
    assert sorted((a.y(), b.y()) for a, b in ends) == [(0, 200_000), (200_000, 100_000)]


def test_case_and_spaces_do_not_matter_but_an_exact_match_wins(tmp_path):
    assert flows(written(tmp_path, [LIST[0], ["KØGE ", "od ense", 1]]), **AS_LIST)[0] == {("Køge", "Odense"): 1}
    assert flows(written(tmp_path, [LIST[0], ["07", "7", 1]]), ["7", "07", "9"], **AS_LIST)[0] == {("07", "7"): 1}
    zones = points(north(0, 1, 2), id=["7", "07", "9"])
    assert "could be any" in refusal(
        "flowsfromtable", TABLE=written(tmp_path, [LIST[0], ["007", "9", 1]]), ZONES=zones, ZONE_FIELD="id", **AS_LIST
    )


def test_unknown_zones_repeats_blanks_a_diagonal_and_a_total_in_a_list(tmp_path):
    table = [
        *LIST,
        ["Køge", "Odense", 5],
        ["Køge", "Oslo", 11],
        ["Odense", "Køge", ""],
        ["Køge", "Køge", 9],
        ["Total", "", 1586.5],
    ]
    found, result = flows(written(tmp_path, table), **AS_LIST)
    assert found == {**CLEAN, ("Køge", "Odense"): 25, ("Køge", "Køge"): 9, ("Odense", "Køge"): 0}
    assert result.warned('("Oslo")', "volume of 11") and result.warned("no volume")
    plan = run("placestations", ROADS=lines([north(0, 200)]), FLOWS=result["OUTPUT"], VOLUME_FIELD="volume", RANGE=300)
    assert plan["SHORT_VOLUME"] == 9


@pytest.mark.parametrize("word", ["Total", "SUM", "I alt", "Σύνολο"])
def test_total_rows_and_columns_of_a_matrix_are_recognised(tmp_path, word):
    table = [[*MATRIX[0], word], *([*row, sum(v or 0 for v in row[1:])] for row in MATRIX[1:])]
    table.append([word, *(sum(v or 0 for v in values) for _, *values in list(zip(*table))[1:])])
    found, result = flows(written(tmp_path, table))
    assert (found, result.log.warnings) == (CLEAN, [])


def test_a_matrix_of_which_the_layer_has_only_a_few_zones(tmp_path):
    ids = list(range(101, 110))
    found, result = flows(written(tmp_path, [["", *ids], *([a, *[2] * 9] for a in ids)]), [101, 105, 999])
    assert (len(found), result.warned("7 zones", "volume of 154")) == (4, True)


def test_polygon_zones_and_tables_that_cannot_be_read(tmp_path):
    squares = [f"Polygon((0 {y}, 2 {y}, 2 {y + 2}, 0 {y + 2}, 0 {y}))" for y in (0, 10, 20)]
    zones = {"ZONES": layer("Polygon", squares, id=NAMES), "ZONE_FIELD": "id"}
    assert run("flowsfromtable", TABLE=written(tmp_path, LIST), **zones, **AS_LIST)["TOTAL_VOLUME"] == 1561.5
    assert "DESTINATION_FIELD" in refusal("flowsfromtable", TABLE=written(tmp_path, LIST), **zones)
    assert "Row 3, column 3" in refusal(
        "flowsfromtable", TABLE=written(tmp_path, [*LIST[:2], ["Køge", "Odense", -1]]), **zones, **AS_LIST
    )
    assert '"a"' in refusal("flowsfromtable", TABLE=written(tmp_path, [LIST[0], ["a", "b", 1]]), **zones, **AS_LIST)


def test_the_german_table_gives_the_german_flows():
    def by_ends(source):
        return {f.geometry().asWkt(6): f["volume"] for f in source.getFeatures()}

    fields = {"ORIGIN_FIELD": "origin", "DESTINATION_FIELD": "destination", "VOLUME_FIELD": "volume"}
    result = run(
        "flowsfromtable",
        TABLE=str(shared("germany_od.csv")),
        ZONES=data("germany", "zones"),
        ZONE_FIELD="zone",
        **fields,
    )
    assert by_ends(result["OUTPUT"]) == approx(by_ends(QgsVectorLayer(data("germany", "flows"))))


def test_a_last_row_that_happens_to_add_up_is_not_dropped_in_silence(tmp_path):
    ids, table = [1, 2, 3], [LIST[0], [1, 2, 4], [2, 3, 6]]
    assert flows(written(tmp_path, [*table, [1, 9, 10]]), ids, **AS_LIST)[1].warned('("9")', "volume of 10")
    assert flows(written(tmp_path, [*table, ["Oslo", 1, 10]]), ids, **AS_LIST)[1].warned('("Oslo")')
    assert flows(written(tmp_path, [*table, ["Σ", "", 10]]), ids, **AS_LIST)[1].warned('"Σ"', "as a total")
    matrix = [["", 1, 2, 3], [1, 0, 4, 1], [2, 6, 0, 1]]
    assert flows(written(tmp_path, [*matrix, [9, 6, 4, 2]]), ids)[1].warned('("9")')
    assert flows(written(tmp_path, [*matrix, ["Oslo", 6, 4, 2]]), ids)[1].warned('"Oslo"', "as a total")


def test_a_row_of_volumes_is_never_taken_for_a_header(tmp_path):
    ids, body = [1, 2, 3], [[1, 0, 3, 2], [2, 0, 0, 7], [3, 9, 0, 0]]
    found, result = flows(written(tmp_path, [["", "X1", "X2", "X3"], *body]), ids)
    assert (found, result.warned("Row 1")) == ({("1", "2"): 3, ("1", "3"): 2, ("2", "3"): 7, ("3", "1"): 9}, True)
    zones = {"ZONES": points(north(0, 1, 2), id=ids), "ZONE_FIELD": "id"}
    for table in (body, [["", "a", "b", "c"], *body]):
        assert "no header" in refusal("flowsfromtable", TABLE=written(tmp_path, table), **zones)


def test_a_list_without_a_header_keeps_its_first_flow_and_an_empty_table_is_called_empty(tmp_path):
    fields = dict(zip(AS_LIST, map(str, LIST[1])))
    found, result = flows(written(tmp_path, LIST[1:]), **fields)
    assert (found, result.warned("no header")) == (CLEAN, True)
    zones = {"ZONES": points(north(0), id=[1]), "ZONE_FIELD": "id"}
    for table, given in (([], AS_LIST), ([], {}), (LIST[:1], AS_LIST)):
        assert "is empty" in refusal("flowsfromtable", TABLE=written(tmp_path, table), **zones, **given)
