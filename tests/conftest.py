import importlib.util

import headless
import pytest

WITH_QGIS = importlib.util.find_spec("qgis") is not None  # without it, only the engine's tests can be run
if WITH_QGIS:
    headless.start()
headless.import_plugin()
STATUS = []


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
