"""What is kept between runs changes the speed and nothing else."""

import errno
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import headless
import numpy as np
import pytest
from detour_oracle import Region
from evsiting.algorithms.reopen import reopen
from evsiting.core.base import store
from evsiting.core.base.progress import Progress
from evsiting.core.roads import joining
from evsiting.core.trips import routing
from evsiting.ui.store import StoreDialog
from kit import column, lines, reprojected, rows, run, saved
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsGeometry,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsVectorLayer,
)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("EVSITING_STORE", str(tmp_path / "kept"))
    monkeypatch.setattr(store, "WORTH_KEEPING", 0)
    return tmp_path / "kept"


@pytest.fixture
def work(monkeypatch):
    """What was worked out rather than found."""
    done = []
    for owner, name in ((joining, "_joined"), (routing.Router, "_batches")):
        original = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *given, own=original, name=name: done.append(name) or own(*given))
    return done


@pytest.fixture
def study(tmp_path):
    case = Region(1)
    study = case.parameters(70, 6) | {"EXISTING": case.sites(), "LENGTH_FIELD": None}
    shapes = [(case.xy[a], case.xy[b]) for a, b, _ in case.links]
    given = {name: column(study["ROADS"], name) for name in ("length_km", "way")}
    study["ROADS"] = lines(shapes, **given, kmh=[1.0 + 200 * (link % 2) for link in range(len(shapes))])
    for name in ("ROADS", "FLOWS"):
        study[name] = QgsVectorLayer(saved(study[name], tmp_path / f"{name}.gpkg"))
        QgsProject.instance().addMapLayer(study[name])
    return study


def answer(study):
    return rows(run("evaluatestations", "OUTPUT_FLOWS", **study)["OUTPUT_FLOWS"])


def test_other_questions_and_the_panel_neither_join_nor_route_again(folder, work, study):
    answer(study)
    assert sorted(set(work)) == ["_batches", "_joined"]
    work.clear()
    answer(study | {"RANGE": 90})
    plan = run("placestations", **study | {"EXISTING": None}, STATIONS=2, load=True)
    reopen(plan["OUTPUT"], QgsProject.instance(), Progress())
    run("forecastuse", **study)
    run("findgaps", **study)
    run("checknetwork", **study)
    assert work == []


def _bend(study, commit):
    roads = study["ROADS"]
    roads.startEditing()
    for feature in roads.getFeatures():
        first, last = feature.geometry().asPolyline()
        roads.changeGeometry(feature.id(), QgsGeometry.fromPolylineXY([first, first.project(900, 40), last]))
    assert not commit or roads.commitChanges()


def _two_way(study, commit):
    roads = study["ROADS"]
    roads.startEditing()
    for feature in roads.getFeatures():
        roads.changeAttributeValue(feature.id(), roads.fields().lookupField("way"), "B")
    assert not commit or roads.commitChanges()


def _select(study):
    study["ROADS"].selectByExpression("fid > 1")
    study["ROADS"] = QgsProcessingFeatureSourceDefinition(study["ROADS"].id(), True)


def _other_crs(study):
    for name in ("ROADS", "FLOWS", "EXISTING"):
        study[name].setCrs(QgsCoordinateReferenceSystem("EPSG:3857"))


CHANGES = {
    "a vertex": lambda study: _bend(study, True),
    "an unsaved vertex": lambda study: _bend(study, False),
    "an attribute": lambda study: _two_way(study, True),
    "an unsaved attribute": lambda study: _two_way(study, False),
    "a selection": _select,
    "a filter": lambda study: study["ROADS"].setSubsetString("fid > 1"),
    "other flows": lambda study: study.update(FLOWS=reprojected(Region(2).parameters(70, 6)["FLOWS"], "EPSG:4326")),
    "another CRS": _other_crs,
    "lengths": lambda study: study.update(LENGTH_FIELD="length_km"),
    "speeds": lambda study: study.update(SPEED_FIELD="kmh"),
    "the unit": lambda study: study.update(UNIT=1),
    "crossings": lambda study: study.update(JOIN=2, TOLERANCE=3000),
}


@pytest.mark.parametrize("change", CHANGES)
def test_after_a_change_the_answer_is_that_of_a_cold_run(folder, study, monkeypatch, change):
    before = answer(study)
    CHANGES[change](study)
    warm = answer(study)
    monkeypatch.setenv("EVSITING_STORE", "off")
    assert before != warm == answer(study)


def test_another_version_finds_nothing_and_another_process_everything(folder, tmp_path):
    headless.copy_checkout(tmp_path / "evsiting")
    script = (
        "import numpy; from evsiting.core.base import store, progress; store.WORTH_KEEPING = 0\n"
        "store.disk_cached(['x'], lambda: print('worked') or [numpy.zeros(2)], progress.Progress())"
    )

    def worked():
        return b"worked" in subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True).stdout

    assert [worked(), worked()] == [True, False]
    with (tmp_path / "evsiting/core/roads/ties.py").open("a") as source:
        source.write("# changed\n")
    assert worked()


@pytest.mark.parametrize("damage", ["cut", "flipped", "empty", "text", "swapped"])
def test_a_damaged_entry_is_made_again(folder, work, study, damage):
    before = answer(study)
    contents = {path: path.read_bytes() for path in folder.iterdir()}
    for path, own in contents.items():
        other = next(content for content in contents.values() if content != own)
        flipped = own[:-9] + bytes([own[-9] ^ 1]) + own[-8:]
        path.write_bytes(
            {"cut": own[:-20], "flipped": flipped, "empty": b"", "text": b"[1]\n", "swapped": other}[damage]
        )
    assert answer(study) == before
    assert {path: path.read_bytes() for path in folder.iterdir()} == contents


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS, errno.EACCES])
def test_a_full_disk_or_a_read_only_folder_leaves_nothing_behind(folder, study, monkeypatch, code):
    def refuse(*_, **__):
        raise OSError(code, "refused")

    def refuse_new_files(path, mode="r", *arguments, opened=Path.open, **options):
        return refuse() if "x" in mode else opened(path, mode, *arguments, **options)

    monkeypatch.setattr(Path, *(("replace", refuse) if code == errno.ENOSPC else ("open", refuse_new_files)))
    first = answer(study)
    assert not list(folder.iterdir())
    monkeypatch.setenv("EVSITING_STORE", "off")
    assert first == answer(study)


def test_a_file_in_place_of_the_folder(folder, study):
    folder.write_text("mine")
    assert answer(study) == answer(study) and folder.read_text() == "mine"


def test_runs_at_once_get_their_own_answers_while_the_store_is_cleared(folder):
    def ask(turn):
        if turn % 7 == 0:
            store.DiskCache(folder).clear()
        return set(store.disk_cached([turn % 3], lambda: [np.full(50_000, turn % 3)], Progress())[0]) == {turn % 3}

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(ask, range(120)))


def test_the_oldest_entries_give_way_and_the_dialog_clears_only_its_own(folder):
    small = store.DiskCache(folder, 2500)
    for name in "abcd":
        small.write(name * 64, [np.zeros(100)])
    assert small.read("d" * 64) and not small.read("a" * 64) and small.size() <= 2500 + 100
    (folder / "notes.txt").write_text("mine")
    dialog = StoreDialog(None)
    assert str(folder) in dialog.text()
    dialog.clear.click()
    assert [path.name for path in folder.iterdir()] == ["notes.txt"]
