"""Libraries that a QGIS may lack. They load on first use, so the plugin itself always loads."""

from __future__ import annotations

import importlib
import sys
from types import ModuleType
from typing import Any

from .messages import SitingError, tr

OLDEST_SCIPY = (1, 9)  # the first with scipy.optimize.milp


def require(name: str) -> ModuleType:
    """Import a module, or say how to get its library on this system."""
    library = name.partition(".")[0]
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise SitingError(
            "The Python library {library} is missing.",
            "Install it ({how}), then restart QGIS.",
            library=library,
            how=_how_to_install(library),
        ) from error


def require_scipy() -> None:
    version = require("scipy").__version__
    if tuple(int(part) for part in version.split(".")[:2]) < OLDEST_SCIPY:
        raise SitingError(
            "SciPy {version} is too old.", "Move to a QGIS or system that has SciPy 1.9 or later.", version=version
        )


def _how_to_install(library: str) -> str:
    if sys.platform == "win32":
        return tr("in the OSGeo4W Shell: python -m pip install {library}", library=library)
    if sys.platform == "darwin":
        return tr("with the Python inside QGIS.app: python3 -m pip install {library}", library=library)
    return tr("on Debian or Ubuntu: sudo apt install python3-{library}", library=library)


class _OnFirstUse:
    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("_"):
            raise AttributeError(attribute)
        return getattr(require(self._name), attribute)


sparse: Any = _OnFirstUse("scipy.sparse")
csgraph: Any = _OnFirstUse("scipy.sparse.csgraph")
spatial: Any = _OnFirstUse("scipy.spatial")
optimize: Any = _OnFirstUse("scipy.optimize")
special: Any = _OnFirstUse("scipy.special")
blas: Any = _OnFirstUse("scipy.linalg.blas")
