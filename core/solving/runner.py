"""Running a search: in worker processes where possible, else in this one.

SciPy's solver cannot be interrupted, may overrun its time limit, and in older versions holds the interpreter lock,
which would freeze QGIS. A process can simply be killed, and a second one uses a second core.
"""

from __future__ import annotations

import queue
import shutil
import tempfile
import time
from typing import Any

from ..messages import tr
from ..progress import Progress
from . import pulp_solvers
from .board import Board, Bound, Fault, Fork, Lane, Offer
from .processes import Worker, interpreter
from .program import Limits, Solver
from .scoreboard import Scoreboard

GRACE = 0.5  # seconds past the limit in which a lane may still post its last result
POLL = 0.05
TINY_SITES, TINY_VISITS = 12, 1000  # a search this small ends before a process could start


def require_solver(solver: int) -> None:
    if solver != Solver.HIGHS:
        pulp_solvers.find(Solver(solver))


def is_tiny(sites: int, visits: int = 0) -> bool:
    return sites <= TINY_SITES and visits <= TINY_VISITS


def run(lane: Lane, arguments: tuple[Any, ...], scores: Scoreboard, tiny: bool) -> None:
    """Run `lane` until it ends or the time is up, but at least until it has posted a plan."""
    require_solver(scores.limits.solver)
    job, deadline = Fork(lane, arguments, needed=True), time.monotonic() + scores.limits.seconds
    if tiny and scores.limits.solver == Solver.HIGHS:
        _run_here(job, scores, deadline)
    elif not _run_in_workers(job, scores, deadline):
        scores.progress.warn(
            "No separate Python process could be started, so the solver runs inside QGIS, on one core.",
            "QGIS may not respond, nor cancel, until the solver pauses; a lower TIME_LIMIT shortens the wait.",
        )
        _run_here(job, scores, deadline)
    scores.log(at_once=True)


def compute(lane: Lane, arguments: tuple[Any, ...], progress: Progress, tiny: bool) -> Any:
    """The one result of a lane that has no objective and no time limit, but must be open to a cancel."""
    scores = Scoreboard(Limits(seconds=1e7), progress, maximise=True, trivial=0.0, silent=True)
    run(lane, arguments, scores, tiny)
    return scores.best().plan


def _run_here(job: Fork, scores: Scoreboard, deadline: float) -> None:
    def post(message: Offer | Bound | Fault | Fork) -> None:
        if not isinstance(message, Fork):
            scores.receive(message)
        elif message.needed:
            message.lane(board.portion(0.5), *message.arguments)

    board = Board(scores.limits, deadline, post, lambda: _show_time(scores, deadline))
    job.lane(board, *job.arguments)


def _show_time(scores: Scoreboard, deadline: float) -> None:
    scores.progress.advance(1 - (deadline - time.monotonic()) / scores.limits.seconds)


def _run_in_workers(job: Fork, scores: Scoreboard, deadline: float) -> bool:
    """False if no worker could be started."""
    python = interpreter()
    if python is None:
        return False
    scratch = tempfile.mkdtemp(prefix="evsiting-")  # for the files of a solver, which a kill would leave behind
    crew = _Crew(python, scratch, scores, deadline)
    try:
        crew.hire(job)
        while crew.awaited and not (scores.has_plan and time.monotonic() > deadline + GRACE):
            _show_time(scores, deadline)
            crew.listen()
    finally:
        for worker in crew.needed:
            worker.stop()
        shutil.rmtree(scratch, ignore_errors=True)
    return bool(crew.started)


class _Crew:
    def __init__(self, python: str, scratch: str, scores: Scoreboard, deadline: float) -> None:
        self._python, self._scratch, self._scores, self._deadline = python, scratch, scores, deadline
        self._inbox: queue.Queue[tuple[Worker, Any]] = queue.Queue()
        self._ended: set[Worker] = set()
        self.needed: dict[Worker, bool] = {}
        self.started: set[Worker] = set()
        self.awaited: set[Worker] = set()

    def hire(self, job: Fork) -> None:
        order = (job, self._scores.limits, time.time() + self._deadline - time.monotonic())
        try:
            worker = Worker(self._python, order, self._scratch, lambda *letter: self._inbox.put(letter))
        except OSError:
            return
        self.needed[worker] = job.needed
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
        elif isinstance(message, (Offer, Bound, Fault)):
            self._scores.receive(message, repeatable=self.needed[worker])
        elif message == "started":
            self.started.add(worker)
        elif worker not in self._ended:
            self._ended.add(worker)
            if message is None and worker in self.started:
                self._scores.receive(Fault(tr("its process was killed, or crashed")))
            self.awaited.discard(worker)
