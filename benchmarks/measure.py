"""Runs one case in a fresh QGIS process, and watches the memory and processor time of all that it starts (Linux)."""

from __future__ import annotations

import contextlib
import json
import os
import resource
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

PAGE, TICK = os.sysconf("SC_PAGE_SIZE"), os.sysconf("SC_CLK_TCK")


def _family(root: int) -> dict[int, list[str]]:
    """The status fields of a process and of its descendants."""
    everyone = {}
    for path in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError):
            everyone[int(path.parent.name)] = path.read_text().rpartition(")")[2].split()
    family = [root] if root in everyone else []
    for member in family:
        family += [pid for pid, fields in everyone.items() if int(fields[1]) == member]
    return {pid: everyone[pid] for pid in family}


def measure(
    case: str,
    *,
    patience: float = 3600,
    memory_cap: int | None = None,
    store: Path | str = "off",
    code: Path = Path(__file__).parents[1],
    **arguments: Any,
) -> dict[str, Any]:
    """The result of `cases.<case>`, with its peak `memory` in bytes and its `cpu` seconds. Empty of the case's own
    figures if it was still running after `patience` seconds. It runs the plugin in the folder `code`."""
    with tempfile.TemporaryDirectory() as folder:
        answer = Path(folder) / "answer.json"
        command = [sys.executable, str(code / "benchmarks" / "cases.py"), case, json.dumps(arguments), str(answer)]
        process = subprocess.Popen(
            command,
            env={**os.environ, "TMPDIR": folder, "EVSITING_STORE": str(store), "PYTHONPATH": str(code / "scripts")},
        )
        if memory_cap:
            resource.prlimit(process.pid, resource.RLIMIT_AS, (memory_cap, memory_cap))
        deadline, memory, cpu = time.monotonic() + patience, 0, {}
        while process.poll() is None:
            family = _family(process.pid)
            memory = max(memory, PAGE * sum(int(fields[21]) for fields in family.values()))
            cpu |= {pid: (int(fields[11]) + int(fields[12])) / TICK for pid, fields in family.items()}
            for pid in family if time.monotonic() > deadline else ():
                with contextlib.suppress(OSError):
                    os.kill(pid, signal.SIGKILL)
            time.sleep(0.1)
        if process.returncode and time.monotonic() < deadline:
            raise RuntimeError(f"{case} failed: {arguments}")
        return {"memory": memory, "cpu": sum(cpu.values())} | (
            json.loads(answer.read_text()) if answer.exists() else {}
        )
