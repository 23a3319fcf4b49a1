"""The zip, a clone in the plugin folder, and the plugin's life in QGIS."""

import configparser
import json
import subprocess
import sys
import zipfile
from pathlib import Path

import desktop
import headless
import pytest
from qgis.core import QgsApplication

LINKS = ["--email", "a@example.org", "--repository", "https://example.org/r", "--tracker", "https://example.org/t"]


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    subprocess.run([sys.executable, headless.ROOT / "scripts" / "package.py", "--folder", folder, *LINKS], check=True)
    return next(folder.glob("*.zip"))


def test_the_zip_meets_the_rules_of_the_plugin_repository(archive, tmp_path):
    names = zipfile.ZipFile(archive).namelist()
    assert archive.stat().st_size < 25e6 and {name.split("/")[0] for name in names} == {"evsiting"}
    assert {name.rpartition(".")[2] for name in names} <= {
        "py",
        "md",
        "txt",
        "csv",
        "osm",
        "asc",
        "prj",
        "svg",
        "png",
        "model3",
        "ts",
        "evsiting/LICENSE",
    }
    zipfile.ZipFile(archive).extractall(tmp_path)
    metadata = configparser.ConfigParser()
    metadata.read(tmp_path / "evsiting" / "metadata.txt")
    general = metadata["general"]
    assert (general["qgisMaximumVersion"], general["email"], "SciPy" in general["about"]) == (
        "4.99",
        "a@example.org",
        True,
    )
    assert f'version = "{general["version"]}"' in (headless.ROOT / "pyproject.toml").read_text()
    assert "GNU GENERAL PUBLIC LICENSE" in (tmp_path / "evsiting" / "LICENSE").read_text()
    scan = subprocess.run([sys.executable, "-m", "bandit", "-q", "-r", tmp_path], capture_output=True, text=True)
    assert scan.returncode == 0, scan.stdout


@pytest.mark.parametrize("name", ["evsiting", "ev-station-siting"])
def test_the_zip_and_a_clone_run_the_main_job_in_qgis_process(archive, tmp_path, name):
    folder = tmp_path / "plug ins æé"
    if name == "evsiting":
        zipfile.ZipFile(archive).extractall(folder)
    else:
        headless.copy_checkout(folder / name)
    qgis = headless.CommandLine(tmp_path, folder, name)
    study = {"ROADS": folder / "vej é.gpkg", "FLOWS": folder / "ture å.gpkg", "RANGE": 150, "OUTPUT": folder / "ø.shp"}
    qgis.run("evsiting:sampledata", OUTPUT_ROADS=study["ROADS"], OUTPUT_FLOWS=study["FLOWS"])
    result = qgis.run("evsiting:placestations", **study, VOLUME_FIELD="volume", STATIONS=6)
    assert (result["STATUS"], result["STATION_COUNT"], study["OUTPUT"].exists()) == ("optimal", 6, True)
    with pytest.raises(RuntimeError, match="nope") as failure:
        qgis.run("evsiting:placestations", **study, VOLUME_FIELD="nope")
    assert "Traceback" not in str(failure.value)


def test_the_plugin_loads_without_scipy():
    script = (
        "import sys; sys.modules['scipy'] = None; import headless; application, plugin = headless.start();"
        "print(len(plugin.provider.algorithms())); headless.leave()"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=headless.ROOT / "scripts", capture_output=True, text=True)
    assert int(done.stdout) == len(QgsApplication.processingRegistry().providerById("evsiting").algorithms())


def test_the_menu_a_dialog_the_panel_and_unloading_in_qgis_desktop(archive, tmp_path):
    zipfile.ZipFile(archive).extractall(desktop.plugin_folder(tmp_path))
    desktop.launch(tmp_path, Path(__file__).with_name("desktop_walk.py"), SEEN=tmp_path / "seen.json")
    assert json.loads((tmp_path / "seen.json").read_text()) == {
        "prefilled": [5, "direction", "speed"],
        "layers": [
            "Chargers",
            "Flows",
            "Homes of a small town",
            "Land",
            "Regions",
            "Road coverage",
            "Roads",
            "Search areas",
            "Sites",
            "Stations",
            "Streets of a small town",
            "Synthetic hill",
            "Towns",
        ],
        "legend": ["New station (larger: more traffic)", "Existing station"],
        "panel": "15 stations",
        "help": True,
        "left": {"menus": 0, "docks": 0, "providers": 0, "layers": 13},
    }
