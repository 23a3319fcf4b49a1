"""Running a search: in worker processes where possible, else in this one.

SciPy's solver cannot be interrupted, may overrun its time limit, and in older versions holds the interpreter lock,
which would freeze QGIS. A process can simply be killed, and a second one uses a second core.
"""

from __future__ import annotations

import ctypes
import queue
import shutil
import sys
import tempfile
import time
from contextlib import suppress
from typing import Any

from ..base.messages import tr
from ..base.progress import Progress
from . import pulp_solvers
from .best_known import BestKnown
from .context import Bound, Fault, Fork, Incumbent, SearchContext, Task
from .processes import Worker, interpreter
from .program import Limits, Solver

GRACE = 0.5  # seconds past the limit in which a task may still post its last result
# Once a plan is proven, the first task has this long to find one as good, because its plan is the same in every run.
CATCH_UP, CATCH_UP_SHARE = 2.0, 0.1  # seconds, or a share of the time so far
POLL = 0.05
TINY_SITES, TINY_VISITS = 12, 1000  # a search this small ends before a process could start


def require_solver(solver: int) -> None:
    if solver != Solver.HIGHS:
        pulp_solvers.find(Solver(solver))


def is_tiny(sites: int, visits: int = 0) -> bool:
    return sites <= TINY_SITES and visits <= TINY_VISITS


def run(task: Task, arguments: tuple[Any, ...], best_known: BestKnown, tiny: bool) -> None:
    """Run `task` until it ends or the time is up, but at least until it has posted a plan."""
    require_solver(best_known.limits.solver)
    job, deadline = Fork(task, arguments, needed=True), time.monotonic() + best_known.limits.seconds
    if tiny and best_known.limits.solver == Solver.HIGHS:
        _run_here(job, best_known, deadline)
    elif not _run_in_workers(job, best_known, deadline):
        best_known.progress.warn(
            "No separate Python process could be started, so the solver runs inside QGIS, on one core.",
            "QGIS may not respond, nor cancel, until the solver pauses; a lower TIME_LIMIT shortens the wait.",
        )
        _run_here(job, best_known, deadline)
    best_known.log(at_once=True)


def compute(task: Task, arguments: tuple[Any, ...], progress: Progress, tiny: bool) -> Any:
    """Returns the one result of a task that has no objective and no time limit, but must be open to a cancel."""
    best_known = BestKnown(Limits(seconds=1e7), progress, maximise=True, trivial=0.0, silent=True)
    run(task, arguments, best_known, tiny)
    return best_known.best().plan


def _run_here(job: Fork, best_known: BestKnown, deadline: float) -> None:
    def post(message: Incumbent | Bound | Fault | Fork) -> None:
        if not isinstance(message, Fork):
            best_known.receive(message)
        elif message.needed:
            message.task(context.portion(0.5), *message.arguments)

    context = SearchContext(best_known.limits, deadline, post, lambda: _show_time(best_known, deadline))
    job.task(context, *job.arguments)


def _show_time(best_known: BestKnown, deadline: float) -> None:
    best_known.progress.advance(1 - (deadline - time.monotonic()) / best_known.limits.seconds)


def _run_in_workers(job: Fork, best_known: BestKnown, deadline: float) -> bool:
    """Runs a job in worker processes, and returns False if none could be started."""
    python = interpreter()
    if python is None:
        return False
    _return_freed_memory()
    scratch = tempfile.mkdtemp(prefix="evsiting-")  # for the files of a solver, which a kill would leave behind
    crew = _WorkerPool(python, scratch, best_known, deadline)
    started = time.monotonic()
    try:
        crew.hire(job)
        while crew.awaited and not (best_known.has_plan and time.monotonic() > deadline + GRACE):
            _show_time(best_known, deadline)
            crew.listen()
            if not crew.is_winding_up and best_known.is_proven:
                crew.is_winding_up = True
                deadline = min(
                    deadline, time.monotonic() + max(CATCH_UP, CATCH_UP_SHARE * (time.monotonic() - started))
                )
    finally:
        for worker in crew.needed:
            worker.stop()
        shutil.rmtree(scratch, ignore_errors=True)
    return bool(crew.started)


def _return_freed_memory() -> None:
    """Gives the system the memory that routing has freed, which Linux's C library would keep from the workers."""
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):
            ctypes.CDLL(None).malloc_trim(0)


class _WorkerPool:
    def __init__(self, python: str, scratch: str, best_known: BestKnown, deadline: float) -> None:
        self._python, self._scratch, self._scores, self._deadline = python, scratch, best_known, deadline
        self._inbox: queue.Queue[tuple[Worker, Any]] = queue.Queue()
        self._ended: set[Worker] = set()
        self.needed: dict[Worker, bool] = {}
        self.started: set[Worker] = set()
        self.awaited: set[Worker] = set()
        self._stopgap: Worker | None = None
        self.is_winding_up = False

    def hire(self, job: Fork) -> None:
        if self._stopgap is not None:
            self._stopgap.stop()
            self._ended.add(self._stopgap)
            del self.needed[self._stopgap]
            self._stopgap = None
        order = (job, self._scores.limits, time.time() + self._deadline - time.monotonic())
        try:
            worker = Worker(self._python, order, self._scratch, lambda *letter: self._inbox.put(letter))
        except OSError:
            return
        self.needed[worker], self._stopgap = job.needed, worker if job.stopgap else None
        if job.needed:
            self.awaited.add(worker)

    def listen(self) -> None:
        try:
            worker, message = self._inbox.get(timeout=POLL)
        except queue.Empty:
            self._scores.log()
            return
        if isinstance(message, Fork):
            self.hire(message)
        elif isinstance(message, (Incumbent, Bound, Fault)):
            self._scores.receive(message, repeatable=self.needed.get(worker, False))
        elif message == "started":
            self.started.add(worker)
        elif worker not in self._ended:
            self._ended.add(worker)
            if message is None and worker in self.started:
                self._scores.receive(Fault(tr("its process was killed, or crashed")))
            self.awaited.discard(worker)
