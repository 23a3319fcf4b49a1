import importlib.util
import os
import subprocess
import sys

import headless
import pytest

os.environ["EVSITING_STORE"] = "off"  # but where a test asks for one
WITH_QGIS = importlib.util.find_spec("qgis") is not None  # without it, only the engine's tests can be run
if WITH_QGIS:
    headless.start()
headless.import_plugin()
STATUS = []
collect_ignore = [] if WITH_QGIS else ["algorithms", "ui", "plugin", "core/api"]  # the API is held against the plugin


@pytest.fixture(autouse=WITH_QGIS)
def empty_project():
    from qgis.core import QgsProject

    yield
    QgsProject.instance().clear()


def pytest_sessionfinish(exitstatus):
    STATUS.append(int(exitstatus))


@pytest.hookimpl(trylast=True)
def pytest_unconfigure():
    if STATUS:
        headless.leave(STATUS[0])


@pytest.fixture(scope="session")
def installed(tmp_path_factory):
    """Runs a script where the engine was installed from a wheel, and which has GeoPandas but no QGIS."""
    folder = tmp_path_factory.mktemp("installed")
    headless.copy_checkout(folder / "any name")
    pip, alone = [sys.executable, "-m", "pip", "--quiet"], ["--no-deps", "--no-build-isolation", "--no-index"]
    subprocess.run([*pip, "wheel", *alone, "--wheel-dir", folder, folder / "any name"], check=True)
    subprocess.run([*pip, "install", *alone, "--target", folder / "site", *folder.glob("*.whl")], check=True)
    sources = [
        sorted(path.name for path in (root / "core").rglob("*.py"))
        for root in (folder / "site/evsiting", headless.ROOT)
    ]
    assert sources[0] == sources[1]

    def run_script(script, *arguments):
        if "EVSITING_LAYERS_PYTHON" not in os.environ:
            pytest.skip("scripts/test sets up the Python that has GeoPandas")
        clean = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        command = [os.environ["EVSITING_LAYERS_PYTHON"], "-c", script, *arguments]
        done = subprocess.run(command, cwd=folder / "site", env=clean, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run_script
