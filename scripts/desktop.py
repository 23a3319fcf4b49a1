"""Driving QGIS Desktop as a user would, for the tests and the manual's pictures.

`launch` runs outside QGIS. All else runs inside it, in a generator whose every yield lets QGIS get on with its events.
"""

from __future__ import annotations

import os
import subprocess
import sys
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

SETTINGS = """[PythonPlugins]
evsiting=true
processing=true
[core]
NewsFeed\\httpsfeedqgisorg\\disabled=true
[app]
news-feed\\items\\httpsfeedqgisorg\\disabled=true
"""


def plugin_folder(home: Path) -> Path:
    folder = home / "profiles" / "default" / "python" / "plugins"
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def launch(home: Path, script: Path, seconds: float = 240, **variables: Any) -> None:
    """Run a script in QGIS Desktop on a virtual screen, in a profile under `home` that holds the plugin."""
    settings = home / "profiles" / "default" / "QGIS"
    settings.mkdir(parents=True, exist_ok=True)
    for version in (3, 4):
        (settings / f"QGIS{version}.ini").write_text(SETTINGS)
    own = {"QGIS_CUSTOM_CONFIG_PATH": home, "PYTHONPATH": Path(__file__).parent, **variables}
    own["QT_QPA_PLATFORM"] = "xcb"  # QGIS Desktop crashes offscreen
    command = ["qgis", "--nologo", "--noversioncheck", "--profiles-path", str(home), "--code", str(script)]
    screen = ["xvfb-run", "--auto-servernum", "--server-args=-screen 0 1400x1000x24"]
    environment = {**os.environ, **{name: str(value) for name, value in own.items()}}
    subprocess.run([*screen, *command], env=environment, timeout=seconds, check=True)


def play(steps: Iterator[None], finish: Callable[[], None] = lambda: None, pause: int = 300) -> None:
    from qgis.PyQt.QtCore import QTimer

    def step() -> None:
        try:
            next(steps)
            QTimer.singleShot(pause, step)
            return
        except StopIteration:
            finish()
            code = 0
        except Exception:
            traceback.print_exc(file=sys.__stderr__)
            code = 1
        os._exit(code)

    def fail(*error: Any) -> None:
        traceback.print_exception(*error, file=sys.__stderr__)
        os._exit(1)

    sys.excepthook = fail  # QGIS would show it in a window, and go on
    QTimer.singleShot(0, step)


def menu_actions() -> dict[str, Any]:
    from qgis import utils

    found, menus = {}, [utils.plugins["evsiting"].menu]
    for menu in menus:
        menus += [action.menu() for action in menu.actions() if action.menu()]
        found |= {action.text(): action for action in menu.actions()}
    return found


def dialog_from(opener: Callable[[], Any]) -> Any:
    """Yields until the Processing dialog is there, and returns it. Its class has another name from QGIS 4.2 on."""
    from qgis.PyQt.QtCore import QTimer
    from qgis.PyQt.QtWidgets import QApplication

    QTimer.singleShot(0, opener)
    while True:
        yield
        for widget in QApplication.allWidgets():
            if hasattr(widget, "runButton") and widget.isVisible():
                return widget


def open_dialog(algorithm: str) -> Any:
    """As the toolbox opens it."""
    import processing

    return dialog_from(lambda: processing.execAlgorithmDialog(f"evsiting:{algorithm}"))


def run_dialog(dialog: Any) -> Iterator[None]:
    dialog.runButton().click()
    yield
    while not dialog.runButton().isEnabled():
        yield
    yield
