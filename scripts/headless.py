"""QGIS without its desktop, for the scripts, the tests and the benchmarks."""

from __future__ import annotations

import atexit
import importlib.util
import json
import os
import shutil
import subprocess
import sys
import tempfile
from functools import lru_cache
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]


def import_plugin() -> None:
    """Make this checkout importable as `evsiting`, whatever its folder is called."""
    if "evsiting" not in sys.modules:
        spec = importlib.util.spec_from_file_location("evsiting", ROOT / "__init__.py")
        sys.modules["evsiting"] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules["evsiting"])


@lru_cache(maxsize=1)
def start() -> tuple[Any, Any]:
    """The application, in a profile of its own, and the plugin with its provider loaded."""
    profile = tempfile.mkdtemp(prefix="qgis-profile-")
    atexit.register(shutil.rmtree, profile, ignore_errors=True)
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    os.environ.update(QGIS_CUSTOM_CONFIG_PATH=profile, XDG_RUNTIME_DIR=profile)
    from qgis.analysis import QgsNativeAlgorithms
    from qgis.core import QgsApplication

    application = QgsApplication([], True, profile)
    application.initQgis()
    application.processingRegistry().addProvider(QgsNativeAlgorithms(application.processingRegistry()))
    import_plugin()
    plugin = sys.modules["evsiting"].classFactory(None)
    plugin.initProcessing()
    return application, plugin


def copy_checkout(target: Path) -> None:
    """What a clone of the working tree would hold."""
    shutil.copytree(ROOT, target, ignore=shutil.ignore_patterns(".*", "__pycache__", "build", "dist", "demo-output"))


def leave(code: int = 0) -> None:
    """Exit without tearing QGIS down, which can crash once Python has freed its half of the objects."""
    atexit._run_exitfuncs()
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(code)


class CommandLine:
    """qgis_process in a clean profile under `folder`, with the plugin that lies in `plugins` switched on."""

    def __init__(self, folder: Path, plugins: Path, name: str = "evsiting") -> None:
        # Debian 12's qgis_process is a wrapper that passes an option which the program does not know.
        self._program = shutil.which("qgis_process.bin") or "qgis_process"
        own = {"QGIS_PLUGINPATH": plugins, "QGIS_CUSTOM_CONFIG_PATH": folder, "XDG_RUNTIME_DIR": folder}
        self._environment = {**os.environ, "QT_QPA_PLATFORM": "offscreen", **{k: str(v) for k, v in own.items()}}
        self.call("plugins", "enable", name)

    def call(self, *arguments: str) -> subprocess.CompletedProcess[str]:
        command = [self._program, *arguments]
        return subprocess.run(command, env=self._environment, capture_output=True, text=True, check=False)

    def run(self, algorithm: str, **parameters: Any) -> dict[str, Any]:
        done = self.call("run", algorithm, "--json", "--", *(f"{name}={value}" for name, value in parameters.items()))
        if done.returncode:
            raise RuntimeError(f"{algorithm} failed:\n{done.stdout}\n{done.stderr}")
        return json.loads(done.stdout[done.stdout.index("{") :])["results"]
