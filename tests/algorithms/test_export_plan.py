"""Export a plan for the client. The PDF is read back with Poppler, and the workbook with GDAL."""

import resource
import signal
import subprocess
import zipfile

import numpy as np
import pytest
from evsiting.algorithms.handover import export_plan
from evsiting.ui.declutter import spread_out
from kit import Log, north, points, refusal, run, saved
from osgeo import ogr
from qgis.PyQt.QtGui import QImage
from scipy.spatial.distance import pdist
from test_carrying import PLANS, study
from test_conditions import bands


def pages_of(pdf):
    text = subprocess.run(["pdftotext", "-layout", pdf, "-"], check=True, capture_output=True, encoding="utf-8").stdout
    return [" ".join(page.split()) for page in text.split("\f")[:-1]]


def sheets_of(workbook):
    book = ogr.Open(workbook)
    return {sheet.GetName(): [row.items() for row in sheet] for sheet in book}


@pytest.fixture
def files(tmp_path):
    return {"OUTPUT": str(tmp_path / "plan.pdf"), "OUTPUT_WORKBOOK": str(tmp_path / "plan.xlsx")}


def hand_drawn(*names):
    count = len(names)
    return points(
        north(*range(0, 30 * count, 30)), station_id=list(range(1, count + 1)), status=["new"] * count, place=names
    )


@pytest.mark.parametrize("name", PLANS)
def test_every_kind_of_plan_from_a_geopackage(name, files, tmp_path):
    made = run(name, **study(), **PLANS[name])
    run(
        "exportplan",
        PLAN=saved(made["OUTPUT"], tmp_path / "plan.gpkg"),
        ROADS=study()["ROADS"],
        CURRENCY="EUR",
        **files,
    )
    pages, sheets, count = pages_of(files["OUTPUT"]), sheets_of(files["OUTPUT_WORKBOOK"]), made["STATION_COUNT"]
    assert len(pages) == count + 3 and f"This plan builds {count} new station" in pages[0]
    assert [page.split(":")[0] for page in pages[2:-1]] == [f"Station {number}" for number in range(1, count + 1)]
    assert all("Natural Earth" in page and "New station" in page for page in (pages[0], *pages[2:-1]))
    assert list(sheets) == ["Summary", "Sites", "Assumptions"] and len(sheets["Sites"]) == count
    assert all(cell is not None for row in sheets["Sites"] for heading, cell in row.items() if heading != "Reason")
    assert {round(row["Longitude (degrees)"]) for row in sheets["Sites"]} == {10}
    cost = sum(row.get("Cost (EUR)", 0) for row in sheets["Sites"])
    assert bool(cost) == bool(made.get("TOTAL_COST")) == ("EUR" in " ".join(pages)) and cost <= made.get(
        "TOTAL_COST", 0
    )


def test_a_plan_in_the_project_brings_its_coverage_and_settings(files):
    made = run("placestations", "OUTPUT_ALTERNATIVES", **study(), STATIONS=3, load=True)
    context = {"ALTERNATIVES": made["OUTPUT_ALTERNATIVES"], "REGIONS": bands(0, 200, 400, name=["South", "North"])}
    run("exportplan", PLAN=made["OUTPUT"], **context, PAPER=1, **files)
    pages, sheets = pages_of(files["OUTPUT"]), sheets_of(files["OUTPUT_WORKBOOK"])
    assert "of the round trips can be driven" in pages[0] and "Vehicle range 200" in pages[-1]
    assert any("could replace it" in page for page in pages)
    assert sum(row["New stations"] for row in sheets["Regions"]) == made["STATION_COUNT"]


def test_users_text_stays_text(files):
    names = ["=1+1", "<b>Bold</b>", "[% 2*3 %]", "Århus Ψ Жук"]
    run("exportplan", PLAN=hand_drawn(*names), TITLE="[% 6*7 %]", CLIENT="<i>Us</i>", **files)
    pages = pages_of(files["OUTPUT"])
    assert "[% 6*7 %] For <i>Us</i>" in pages[0] and all(name in pages[1] for name in names)
    assert all(name in page for name, page in zip(names, pages[2:]))
    assert [row["Site"] for row in sheets_of(files["OUTPUT_WORKBOOK"])["Sites"]] == names
    with zipfile.ZipFile(files["OUTPUT_WORKBOOK"]) as book:
        assert not any(b"<f>" in book.read(part) for part in book.namelist())


def test_a_long_table_loses_no_row(files):
    names = [f"Stop {number} " + "by the long and winding road " * (number % 5) for number in range(40)]
    plan = points(north(*range(40)), station_id=list(range(1, 41)), status=["existing"] * 40, place=names)
    run("exportplan", PLAN=plan, **files)
    pages = pages_of(files["OUTPUT"])
    assert "builds no new station" in pages[0] and all(
        f"Stop {number} " in " ".join(pages) + " " for number in range(40)
    )


def test_an_empty_plan_has_one_page(files):
    plan = hand_drawn("gone")
    plan.dataProvider().truncate()
    run("exportplan", PLAN=plan, **files)
    [page] = pages_of(files["OUTPUT"])
    assert "builds no new station" in page


def test_a_logo_is_embedded_or_refused_and_so_is_a_layer_that_is_no_plan(files, tmp_path):
    (tmp_path / "logo.png").write_text("no picture")
    assert "logo.png" in refusal("exportplan", PLAN=hand_drawn("a"), LOGO=str(tmp_path / "logo.png"), **files)
    assert "not the stations of one plan" in refusal("exportplan", PLAN=points(north(0)), **files)
    logo = QImage(40, 20, QImage.Format.Format_RGB32)
    logo.fill(255)
    logo.save(str(tmp_path / "logo.png"))
    run("exportplan", PLAN=hand_drawn("a"), LOGO=str(tmp_path / "logo.png"), **files)
    assert b"/Subtype /Image" in (tmp_path / "plan.pdf").read_bytes()


def test_letters_that_no_font_has_are_warned_of(files):
    assert run("exportplan", PLAN=hand_drawn("\U00012000"), **files).warned("No installed font")


def test_a_full_disk_and_cancel_leave_the_earlier_pdf(files, tmp_path, monkeypatch):
    (tmp_path / "plan.pdf").write_text("earlier")
    plan, write, limits = hand_drawn("a", "b", "c"), export_plan._write_pdf, resource.getrlimit(resource.RLIMIT_FSIZE)
    log = Log()
    log.progressChanged.connect(lambda percent: 20 < percent < 99 and log.cancel())
    assert "Cancelled" in refusal("exportplan", PLAN=plan, log=log, **files)

    def on_a_full_disk(*arguments):
        handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (9000, limits[1]))
        try:
            write(*arguments)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
            signal.signal(signal.SIGXFSZ, handler)

    monkeypatch.setattr(export_plan, "_write_pdf", on_a_full_disk)
    assert "cannot be written whole" in refusal("exportplan", PLAN=plan, **files)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_no_number_hides_another():
    assert pdist(spread_out(np.random.default_rng(0).normal(size=(200, 2)), 1.5)).min() >= 1.5
