"""The zip, a clone in the plugin folder, and the plugin's life in QGIS."""

import configparser
import subprocess
import sys
import zipfile

import evsiting
import headless
import pytest
from qgis.core import QgsApplication, QgsProject
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtWidgets import QDockWidget, QMainWindow, QMenu

LINKS = ["--email", "a@example.org", "--repository", "https://example.org/r", "--tracker", "https://example.org/t"]


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    subprocess.run([sys.executable, headless.ROOT / "scripts" / "package", "--folder", folder, *LINKS], check=True)
    return next(folder.glob("*.zip"))


def test_the_zip_meets_the_rules_of_the_plugin_repository(archive, tmp_path):
    names = zipfile.ZipFile(archive).namelist()
    assert archive.stat().st_size < 25e6 and {name.split("/")[0] for name in names} == {"evsiting"}
    assert {name.rpartition(".")[2] for name in names} <= {
        "py",
        "md",
        "txt",
        "csv",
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


class Desktop(QMainWindow):
    """A real main window, menu and canvas, offered under the names by which QGIS Desktop offers its own."""

    def __init__(self):
        super().__init__()
        self._menu, self._canvas = self.menuBar().addMenu("Plugins"), QgsMapCanvas(self)

    def mainWindow(self):
        return self

    def pluginMenu(self):
        return self._menu

    def mapCanvas(self):
        return self._canvas


def test_the_menu_works_and_unloading_leaves_nothing_behind():
    loaded, desktop = headless.start()[1], Desktop()
    loaded.unload()
    menus, plugin = len(desktop.findChildren(QMenu)), evsiting.classFactory(desktop)
    try:
        plugin.initGui()
        actions = {action.text(): action for action in plugin.menu.actions()}
        for text in ("Load the sample region", "Plan panel", "Help"):
            actions[text].trigger()
        assert (QgsProject.instance().count(), len(desktop.findChildren(QDockWidget))) == (5, 1)
        assert "charging stations" in plugin.help.pages.toPlainText()
        plugin.unload()
        assert (desktop.pluginMenu().actions(), desktop.findChildren(QDockWidget)) == ([], [])
        assert len(desktop.findChildren(QMenu)) == menus
        assert QgsApplication.processingRegistry().providerById("evsiting") is None
    finally:
        loaded.initProcessing()
