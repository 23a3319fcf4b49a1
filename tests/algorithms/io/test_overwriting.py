"""No output ever changes an input, however either is spelt."""

import hashlib
import os
import random
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from kit import refusal, run, saved, simple_study
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsProcessingException,
    QgsProject,
    QgsVectorFileWriter,
    QgsVectorLayer,
)


def add_table(source, path, name):
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.layerName = name
    if path.exists():
        options.actionOnExistingFile = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
    context = QgsProject.instance().transformContext()
    assert QgsVectorFileWriter.writeAsVectorFormatV3(source, str(path), context, options)[0] == 0


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Roads and flows in a GeoPackage, a Shapefile and GeoJSON, with links to them and to their folder."""
    study, data = simple_study(), tmp_path / "my data"
    data.mkdir()
    in_degrees = QgsFeatureRequest().setDestinationCrs(
        QgsCoordinateReferenceSystem("EPSG:4326"), QgsProject.instance().transformContext()
    )
    for name in ("roads", "flows"):
        add_table(study[name.upper()], data / "study.gpkg", name)
        saved(study[name.upper()], data / f"{name}.shp")
        saved(study[name.upper()].materialize(in_degrees), data / f"{name}.geojson")
    (tmp_path / "linked").symlink_to(data)
    for name in ("study.gpkg", "roads.geojson"):
        (data / f"soft{Path(name).suffix}").symlink_to(name)
    os.link(data / "roads.geojson", data / "hard.geojson")
    monkeypatch.chdir(data)
    return data


def contents(path, table):
    if path.suffix != ".gpkg":
        return {
            file.name: hashlib.sha256(file.read_bytes()).digest()
            for file in path.parent.glob(f"{path.stem}.*")
            if (file.suffix == ".geojson") == (path.suffix == ".geojson") and file.suffix != ".gpkg"
        }
    with closing(sqlite3.connect(path)) as database:
        return database.execute(f"select * from {table}").fetchall()


def spelt(name, folder, dice):
    return dice.choice(
        [name, f"./{name}", f"../my data/{name}", str(folder / name), str(folder.parent / "linked" / name)]
    )


@pytest.mark.parametrize("seed", range(8))
def test_no_spelling_changes_an_input(folder, seed):
    dice, outcomes = random.Random(seed), set()
    sources = ["study.gpkg", "study.gpkg|layername=roads", "study.gpkg|layername=ROADS", "study.gpkg|layerid=0"]
    sources += ["soft.gpkg", "study.gpkg|subset=fid > 0", "roads.shp", "hard.geojson"]
    source = sources[seed]
    stored = folder / (
        "roads.shp" if source[-3:] in ("shp", "dbf") else "roads.geojson" if "json" in source else "study.gpkg"
    )
    before = contents(stored, "roads"), contents(folder / "study.gpkg", "flows")
    files = ["study.gpkg", "study", "soft.gpkg", "study.gpkg|layername=roads", "new.gpkg", "new.shp", "study.GPKG"]
    files += ["roads.shp", "roads.SHP", "roads.dbf", "roads.prj", "roads.geojson", "soft.geojson", "hard.geojson"]
    for _ in range(20):
        output, table = spelt(dice.choice(files), folder, dice), dice.choice(["roads", "Roads", "FLOWS", "plan"])
        output = dice.choice([output, f"ogr:{output}", f"ogr:dbname='{output}' table=\"{table}\" (geom)"])
        name = dice.choice(["OUTPUT", "OUTPUT_STRETCHES", "OUTPUT_REPORT"])
        study = {"ROADS": spelt(source, folder, dice), "FLOWS": "study.gpkg|layername=flows", "RANGE": 200}
        try:
            run(
                "placestations",
                **study,
                **{name: output if name != "OUTPUT_REPORT" else spelt(stored.name, folder, dice)},
            )
            outcomes.add("written")
        except QgsProcessingException as error:
            outcomes.add("refused" if "would overwrite" in str(error) else "other")
        assert (contents(stored, "roads"), contents(folder / "study.gpkg", "flows")) == before, (study, name, output)
    assert {"written", "refused"} <= outcomes


def test_another_table_of_the_same_file_may_be_written(folder):
    study = {"ROADS": "study.gpkg", "FLOWS": "study.gpkg|layername=flows"}
    assert run("routeflows", **study, OUTPUT="ogr:dbname='study.gpkg' table=\"study\" (geom)")["TOTAL_VOLUME"] == 2


def test_tables_behind_a_query_a_virtual_layer_or_a_vrt_file_are_inputs_too(folder):
    (folder / "roads.vrt").write_text(
        '<OGRVRTDataSource><OGRVRTLayer name="roads"><SrcDataSource relativeToVRT="1">roads.shp</SrcDataSource>'
        "</OGRVRTLayer></OGRVRTDataSource>"
    )
    behind = QgsProject.instance().addMapLayer(QgsVectorLayer(str(folder / "roads.shp"), "behind"))
    virtual = QgsVectorLayer(f"?layer_ref={behind.id()}:r&query=select geometry from r", "query", "virtual")
    for roads, output in (
        ("roads.vrt", "roads.shp"),
        (virtual, "roads.shp"),
        ("study.gpkg|layername=flows|subset=select * from roads", "ogr:dbname='study.gpkg' table=\"roads\" (geom)"),
    ):
        assert "would overwrite" in refusal("routeflows", ROADS=roads, FLOWS="flows.shp", OUTPUT=output)


def test_a_table_that_qgis_cannot_open_is_an_input_too(folder):
    (folder / "od.csv").write_text("a\tb\n1\t2\n", encoding="utf-16")
    assert "would overwrite" in refusal(
        "flowsfromtable", TABLE="od.csv", ZONES="flows.shp", ZONE_FIELD="volume", OUTPUT="od.csv"
    )


def test_a_message_names_the_table_and_not_only_the_file(folder):
    assert "flows" in refusal("routeflows", ROADS="study.gpkg", FLOWS="study.gpkg|layername=flows", VOLUME_FIELD="no")
