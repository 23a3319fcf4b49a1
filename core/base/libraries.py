"""Libraries that a QGIS may lack. They load on first use, so the plugin itself always loads."""

from __future__ import annotations

import importlib
import os
import sys
from functools import lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any

from .messages import SitingError, tr

OLDEST_SCIPY = (1, 9)  # the first with scipy.optimize.milp
SPARSE_ARRAYS = (1, 15)


def require(name: str) -> ModuleType:
    """Import a module, or say how to get its library on this system."""
    library = name.partition(".")[0]
    try:
        return importlib.import_module(name)
    except (ImportError, OSError, ValueError) as error:  # the last two come from a broken or mismatched binary
        if isinstance(error, ModuleNotFoundError) and error.name in (library, name) and not _is_there(library):
            raise SitingError(
                "The Python library {library} is missing.",
                "Install it ({how}), then restart QGIS.",
                library=library,
                how=_how_to_install(library),
            ) from error
        raise SitingError(
            "The Python library {library} is installed, but fails to load: {error}.",
            "Repair or update this QGIS or its {library}. Do not add a second copy beside it, which can crash QGIS.",
            library=library,
            error=" ".join(f"{type(error).__name__}: {error}".split())[:600].rstrip("."),
        ) from error


def _is_there(library: str) -> bool:
    return sys.modules.get(library) is not None


def require_scipy() -> None:
    version = require("scipy").__version__
    if _release() < OLDEST_SCIPY:
        raise SitingError(
            "SciPy {version} is too old; 1.9 or later is needed.",
            "Move to {newer}. Upgrading SciPy inside QGIS would bring a second NumPy, which can crash it.",
            version=version,
            newer=tr("a QGIS for macOS from 2026 or later, or one from conda-forge with its scipy package")
            if sys.platform == "darwin"
            else tr("a newer QGIS or system"),
        )
    require("scipy.sparse.csgraph")  # SciPy itself loads even where its binaries do not


def _release() -> tuple[int, ...]:
    return tuple(int(part) for part in require("scipy").__version__.split(".")[:2])


def _how_to_install(library: str) -> str:
    if "FLATPAK_ID" in os.environ or Path("/.flatpak-info").exists():
        return f"flatpak run --devel --command=pip3 org.qgis.qgis install {library} --user"
    if Path(sys.prefix, "conda-meta").is_dir():
        return f"conda install {library}"
    if sys.platform == "win32" and library == "pulp":
        return tr("in the OSGeo4W Shell: python -m pip install pulp")
    if sys.platform == "win32":
        return tr("run OSGeo4W Setup, choose Advanced Install, and add python3-{library}", library=library)
    if sys.platform == "darwin":
        python = Path(sys.executable or "QGIS.app/Contents/MacOS/QGIS").with_name("python")
        python = python if python.exists() else python.parent / "bin" / "python3"
        command = f'"{python}" -m pip install --user --no-deps {library}'
        return (
            command if library == "pulp" else tr("move to a QGIS from 2026 or later, or run {command}", command=command)
        )
    return tr("on Debian or Ubuntu: sudo apt install python3-{library}", library=library)


def sparse_rows(*arguments: Any, **options: Any) -> Any:
    """Returns a compressed sparse row array, or a sparse matrix in an older SciPy whose solvers mishandle such arrays.

    Use only what both kinds have: `@`, slices that keep two dimensions, `indptr`, `indices` and `data`.
    """
    made = (sparse.csr_array if _has_sparse_arrays() else sparse.csr_matrix)(*arguments, **options)
    return narrowed(made)


def narrowed(matrix: Any) -> Any:
    """Returns the matrix with 32-bit indices, the only ones that some versions of HiGHS and of SciPy's graphs take."""
    matrix.indices, matrix.indptr = (values.astype("int32", copy=False) for values in (matrix.indices, matrix.indptr))
    return matrix


@lru_cache(maxsize=1)
def _has_sparse_arrays() -> bool:
    return _release() >= SPARSE_ARRAYS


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
lapack: Any = _OnFirstUse("scipy.linalg.lapack")
blas: Any = _OnFirstUse("scipy.linalg.blas")
