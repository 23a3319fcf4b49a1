"""The program that a worker process runs: read one task from standard input, run it, post to standard output."""

from __future__ import annotations

import importlib
import importlib.util
import json
import os
import signal
import sys
import threading
import time
from pathlib import Path

PACKAGE = "evsiting_core"  # the plugin's folder may have any name, so the worker gives the package its own


def main() -> None:
    sys.path[:] = json.loads(sys.argv[1])  # the parent's, so that both use the same NumPy and SciPy
    orders, posts = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    for standard in (0, 1):  # solvers print, and may read; they must not touch the two pipes
        os.dup2(os.open(os.devnull, os.O_RDWR), standard)
    spec = importlib.util.spec_from_file_location(PACKAGE, Path(__file__).parents[1] / "__init__.py")
    if spec is None or spec.loader is None:
        raise ImportError(PACKAGE)
    sys.modules[PACKAGE] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules[PACKAGE])
    wire, context = (importlib.import_module(f"{PACKAGE}.solving.{name}") for name in ("wire", "context"))
    importlib.import_module("scipy.optimize")
    wire.send(posts, "started")

    job, limits, wall_deadline = wire.receive(orders)
    threading.Thread(target=_end_with_parent, args=(orders.fileno(),), daemon=True).start()
    deadline = time.monotonic() + wall_deadline - time.time()
    try:
        job.task(context.SearchContext(limits, deadline, lambda message: wire.send(posts, message)), *job.arguments)
    except Exception as error:  # the parent has the best plan so far, and tells the user
        wire.send(posts, context.Fault(f"{type(error).__name__}: {error}"))
    wire.send(posts, "finished")
    os._exit(0)


def _end_with_parent(orders: int) -> None:
    os.read(orders, 1)  # returns only when the parent's end of the pipe closes
    if sys.platform != "win32":
        os.killpg(0, signal.SIGKILL)
    os._exit(1)


if __name__ == "__main__":
    main()
