"""Whatever goes wrong while the outputs are written, earlier results stay whole and no cut file is called a success."""

import os
import resource
import signal
from pathlib import Path

import numpy as np
import pytest
from evsiting.algorithms.io import drafts
from evsiting.algorithms.io.features import FormattedLayer
from evsiting.core.base import files
from evsiting.core.base.store import DiskCache
from kit import LOCAL, Log, corridor, lines, north, points, refusal, rows, run, saved, simple_study
from osgeo import gdal, osr
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsVectorLayer,
)

FORMATS = ["gpkg", "table", "sqlite", "shp", "geojson", "kml", "gml", "xlsx", "ods", "fgb", "csv", "tab"]
SUCCEEDED, BLAMED_THE_DISK, FAILED_OTHERWISE = 0, 10, 11


def destination(folder, file_format):
    if file_format == "table":
        return f"ogr:dbname='{folder / 'plan.gpkg'}' table=\"plan\" (geom)"
    return str(folder / f"plan.{file_format}")


def stored_rows(folder, file_format):
    source = f"{folder / 'plan.gpkg'}|layername=plan" if file_format == "table" else destination(folder, file_format)
    dataset = gdal.OpenEx(source.partition("|")[0], gdal.OF_VECTOR)
    table = dataset.GetLayerByName("plan") if file_format == "table" else dataset.GetLayer(0)
    return sum(1 for _ in table)


def routes(count, output):
    volumes = np.random.default_rng(count).random(count).tolist()
    flows = lines([north(0, 50 * (1 + row % 8)) for row in range(count)], volume=volumes)
    return {"ROADS": corridor(*range(0, 401, 50)), "FLOWS": flows, "VOLUME_FIELD": "volume", "OUTPUT": output}


def in_a_child(action):
    """Returns how a copy of this process ends that does `action`: an exit code, or minus the signal that killed it."""
    if (child := os.fork()) == 0:
        code = FAILED_OTHERWISE
        try:
            action()
            code = SUCCEEDED
        except QgsProcessingException as error:
            code = BLAMED_THE_DISK if "to the disk /" in str(error) else FAILED_OTHERWISE
        finally:
            os._exit(code)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


def with_room_for(size, name, **parameters):
    """The system refuses to let any file grow beyond `size`, as a full disk does."""

    def action():
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
        run(name, **parameters)

    return in_a_child(action)


def visible_files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.mark.parametrize("file_format", FORMATS)
def test_a_full_disk_is_an_error_that_leaves_the_earlier_result(tmp_path, file_format):
    (roomy := tmp_path / "roomy").mkdir()
    (full := tmp_path / "full").mkdir()
    run("routeflows", **routes(600, destination(roomy, file_format)))
    run("routeflows", **routes(3, destination(full, file_format)))
    needed = max(path.stat().st_size for path in roomy.iterdir())
    for size in (needed // 2, needed - 200):
        assert with_room_for(size, "routeflows", **routes(600, destination(full, file_format))) == BLAMED_THE_DISK
        assert stored_rows(full, file_format) == 3
        assert not list(full.glob(".evsiting*"))
    assert with_room_for(needed * 9, "routeflows", **routes(600, destination(full, file_format))) == SUCCEEDED
    assert stored_rows(full, file_format) == 600


def test_a_full_disk_leaves_the_earlier_report(tmp_path):
    (report := tmp_path / "report.html").write_text("earlier")
    assert (
        with_room_for(3000, "evaluatestations", **simple_study(EXISTING=points(north(100))), OUTPUT_REPORT=str(report))
        == BLAMED_THE_DISK
    )
    assert report.read_text() == "earlier"


@pytest.mark.parametrize("file_format", FORMATS)
def test_a_second_output_that_fails_leaves_the_earlier_first(tmp_path, file_format):
    study = simple_study(EXISTING=points(north(100, 200)), OUTPUT=destination(tmp_path, file_format))
    run("evaluatestations", **study)
    study["EXISTING"] = points(north(100, 200, 300))
    assert "cannot be written" in refusal("evaluatestations", **study, OUTPUT_ROADS="nosuchprovider:somewhere")
    assert stored_rows(tmp_path, file_format) == 2

    def block_the_report(log, step):
        if step == "Writing the results":
            (tmp_path / "gone").rmdir()

    (tmp_path / "gone").mkdir()
    report = str(tmp_path / "gone" / "report.html")
    assert "OUTPUT_REPORT" in refusal("evaluatestations", **study, OUTPUT_REPORT=report, log=Log(block_the_report))
    assert stored_rows(tmp_path, file_format) == 2


@pytest.mark.parametrize("file_format", FORMATS)
def test_a_process_that_is_killed_while_it_writes_leaves_the_earlier_result(tmp_path, file_format):
    run("routeflows", **routes(3, destination(tmp_path, file_format)))
    all_features, copy_table = FormattedLayer.features, drafts._copy_table

    def features_until_killed(layer):
        for row, feature in enumerate(all_features(layer)):
            if row == 300:
                os.kill(os.getpid(), signal.SIGKILL)
            yield feature

    def copy_table_until_killed(*arguments):
        copy_table(*arguments)
        os.kill(os.getpid(), signal.SIGKILL)

    moments = [(FormattedLayer, "features", features_until_killed)]
    moments += [(drafts, "_copy_table", copy_table_until_killed)] * (file_format == "table")
    for moment in moments:
        study = routes(600, destination(tmp_path, file_format))
        assert in_a_child(lambda: (setattr(*moment), run("routeflows", **study))) == -signal.SIGKILL  # noqa: B023
        assert stored_rows(tmp_path, file_format) == 3
    run("routeflows", **routes(5, destination(tmp_path, file_format)))
    assert stored_rows(tmp_path, file_format) == 5


def test_a_format_that_cannot_hold_an_output_is_refused_before_the_work(tmp_path):
    run("placestations", **simple_study(), OUTPUT=str(tmp_path / "plan.gpkg"))
    before, log = visible_files(tmp_path), Log()
    outputs = {"OUTPUT": str(tmp_path / "plan.gpkg"), "OUTPUT_FLOWS": str(tmp_path / "flows.dxf")}
    assert "OUTPUT_FLOWS cannot be written as a .dxf" in refusal("placestations", **simple_study(), **outputs, log=log)
    assert log.steps == [] and visible_files(tmp_path)["plan.gpkg"] == before["plan.gpkg"]


@pytest.mark.parametrize("file_format", [name for name in FORMATS if name != "table"])
def test_awkward_field_names_and_tables_without_geometry_can_be_read_back(tmp_path, file_format):
    existing = points(north(100), **{"P&R": ["a < b & c"], "2 words": ["x"]})
    plan = run("evaluatestations", **simple_study(EXISTING=existing), OUTPUT=destination(tmp_path, file_format))
    assert "a < b & c" in rows(plan["OUTPUT"])[0].values()
    curve = {**simple_study(), "MAX_STATIONS": 2, "OUTPUT": str(tmp_path / f"curve.{file_format}")}
    if file_format == "fgb":
        assert "cannot be written as a .fgb" in refusal("coveragecurve", **curve)
    else:
        table = run("coveragecurve", **curve)["OUTPUT"]
        assert Path(table.source().partition("|")[0]).is_file() and len(rows(table)) >= 2


def test_a_raster_input_is_not_overwritten(tmp_path):
    heights = gdal.GetDriverByName("MEM").Create("", 4, 4, 1, gdal.GDT_Float32)
    heights.SetGeoTransform([-2e5, 1e5, 0, 5e5, 0, -1.5e5])
    heights.SetSpatialRef(osr.SpatialReference(QgsCoordinateReferenceSystem(LOCAL).toWkt()))
    gdal.Translate(path := str(tmp_path / "heights.gpkg"), heights)
    before = Path(path).read_bytes()
    assert "would overwrite" in refusal("placestations", **simple_study(), ELEVATION=path, OUTPUT=path)
    assert Path(path).read_bytes() == before


def test_other_tables_of_a_geopackage_survive_a_new_one(tmp_path):
    path = saved(corridor(0, 5, 9), tmp_path / "work.gpkg")
    for count in (3, 5):
        run("routeflows", **routes(count, f"ogr:dbname='{path}' table=\"plan\" (geom)"))
        assert [QgsVectorLayer(f"{path}|layername={name}").featureCount() for name in ("work", "plan")] == [2, count]


def test_two_outputs_that_differ_in_letter_case_are_one_file_where_the_disk_says_so(tmp_path, monkeypatch):
    outputs = {"OUTPUT": str(tmp_path / "Plan.gpkg"), "OUTPUT_FLOWS": str(tmp_path / "plan.gpkg")}
    assert not files.is_same_file(*map(Path, outputs.values())) or files.ignores_case(tmp_path)
    monkeypatch.setattr(files, "ignores_case", lambda folder: True)
    assert "OUTPUT_FLOWS" in refusal("placestations", **simple_study(), **outputs)


def test_the_store_touches_only_its_own_files(tmp_path):
    foreign = [tmp_path / "download.zip.part", tmp_path / "notes.kept"]
    for path in foreign:
        path.write_bytes(bytes(5000))
        os.utime(path, (0, 0))
    store = DiskCache(tmp_path, 3000)
    for digit in "12":
        store.write(digit * 64, [np.zeros(300)])
    assert store.size() < 3000
    store.clear()
    assert sorted(tmp_path.iterdir()) == foreign


@pytest.mark.parametrize("suffix", [".gpkg", ".shp"])
def test_a_failure_while_writing_takes_back_the_outputs_before_it(tmp_path, suffix):
    outputs = {"OUTPUT": str(tmp_path / f"stations{suffix}"), "OUTPUT_ROADS": "nosuchprovider:somewhere"}
    assert "OUTPUT_ROADS cannot be written" in refusal("placestations", **simple_study(), **outputs)
    assert list(tmp_path.iterdir()) == []


def test_an_output_that_cannot_be_written_is_refused_before_the_work(tmp_path):
    (tmp_path / "folder.gpkg").mkdir()
    for name, path in (("OUTPUT", "missing/out.gpkg"), ("OUTPUT", "folder.gpkg"), ("OUTPUT_REPORT", "missing/r.html")):
        log = Log()
        assert f"{name} cannot be written" in refusal(
            "placestations", **simple_study(), log=log, **{name: str(tmp_path / path)}
        )
        assert log.steps == []


def test_outputs_left_blank_in_the_batch_dialog_are_skipped():
    blank = QgsProcessingOutputLayerDefinition("", QgsProject.instance())
    assert "OUTPUT_FLOWS" not in run("placestations", **simple_study(), OUTPUT_FLOWS=blank, OUTPUT_REPORT="")
