"""Starting and stopping worker processes from inside QGIS.

`sys.executable` may be QGIS itself or some other Python, and `multiprocessing` would open new QGIS windows, so
the interpreter is looked up and checked. Only it, on this package's own worker, is ever started, and never by a shell.
"""

from __future__ import annotations

import contextlib
import json
import os
import signal
import subprocess  # nosec B404
import sys
import threading
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any

from . import windows_job, wire

NO_CONSOLE = getattr(subprocess, "CREATE_NO_WINDOW", 0)


@lru_cache(maxsize=1)
def interpreter() -> str | None:
    """Returns a Python of the same version as the one that is running, if one can be found."""
    versioned = f"python{sys.version_info.major}.{sys.version_info.minor}"
    prefix, beside = Path(sys.prefix), Path(sys.executable or ".").parent
    for folder in (prefix / "bin", prefix, prefix / "Scripts", beside / "bin", beside):
        for name in (versioned, "python3", "python.exe", "python"):
            if (folder / name).is_file() and _is_this_version(folder / name):
                return str(folder / name)
    return None


def _quietly(command: list[str]) -> subprocess.CompletedProcess[bytes]:
    """Runs a command without a console or standard input.

    QGIS on Windows has no standard input, and a child that would inherit it fails to start.
    """
    return subprocess.run(  # nosec B603
        command, stdin=subprocess.DEVNULL, capture_output=True, timeout=10, creationflags=NO_CONSOLE, check=False
    )


def _is_this_version(python: Path) -> bool:
    command = [str(python), "-S", "-c", "import sys; print(sys.hexversion)"]
    try:
        result = _quietly(command)
    except (OSError, subprocess.SubprocessError):
        return False
    return result.stdout.strip() == str(sys.hexversion).encode()


class Worker:
    """One process running one job. `deliver(worker, message)` is called from a thread, last of all with None."""

    def __init__(self, python: str, job: Any, scratch: str, deliver: Callable[[Worker, Any], None]) -> None:
        one_thread = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
        search_path = json.dumps([os.path.abspath(entry) for entry in sys.path])
        self._process = subprocess.Popen(  # nosec B603
            [python, os.path.abspath(Path(__file__).with_name("worker.py")), search_path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, **one_thread, "TMPDIR": scratch, "TMP": scratch, "TEMP": scratch},
            cwd=scratch,
            start_new_session=True,
            creationflags=NO_CONSOLE,
        )
        self._job = windows_job.holding(self._process.pid)
        self._thread = threading.Thread(target=self._converse, args=([job], deliver), daemon=True)
        self._thread.start()

    def _converse(self, jobs: list[Any], deliver: Callable[[Worker, Any], None]) -> None:
        orders: Any = self._process.stdin
        try:
            deliver(self, wire.receive(self._process.stdout))
            wire.send(orders, jobs.pop())  # popped, so that a large job is freed once it is sent
            while True:
                deliver(self, wire.receive(self._process.stdout))
        except (EOFError, OSError, ValueError):
            deliver(self, None)

    def stop(self) -> None:
        """Kill the worker, and any solver that it started."""
        with contextlib.suppress(OSError, subprocess.SubprocessError):
            if self._job is not None:
                windows_job.close(self._job)
                self._job = None
            elif sys.platform == "win32":
                taskkill = str(Path(os.environ.get("SYSTEMROOT", "C:/Windows"), "System32", "taskkill.exe"))
                command = [taskkill, "/F", "/T", "/PID", str(self._process.pid)]
                _quietly(command)
            else:
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()
        self._process.wait()
        self._thread.join(1.0)
        for pipe in (self._process.stdin, self._process.stdout):
            with contextlib.suppress(OSError):
                if pipe:
                    pipe.close()
