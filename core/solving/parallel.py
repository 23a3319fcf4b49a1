"""Sharing independent pieces of work between two worker processes."""

from __future__ import annotations

import contextlib
import queue
import tempfile
from collections.abc import Callable, Iterator
from typing import Any

from ..base.progress import Progress
from .context import Fork, Incumbent, SearchContext
from .processes import Worker, interpreter
from .program import Limits

WORKERS = 2
POLL = 0.05

Prepare = Callable[..., Callable[[int], Any]]
"""A module-level function of some arrays, which returns the function that does piece number i."""


def each_piece(
    prepare: Prepare, arguments: tuple[Any, ...], count: int, in_workers: bool, progress: Progress
) -> Iterator[tuple[int, Any]]:
    """Yields the number and result of every piece, in any order. What no worker delivers is done in this process."""
    left, python = set(range(count)), interpreter() if in_workers else None
    if python is not None:
        with contextlib.closing(_from_workers(python, prepare, arguments, count)) as arrivals:
            for arrival in arrivals:
                progress.advance(1 - len(left) / count)
                if arrival is not None:
                    left.remove(arrival.key)
                    yield arrival.key, arrival.plan
    if left:
        do = prepare(*arguments, progress)
        for done, piece in enumerate(sorted(left), count - len(left)):
            progress.advance(done / count)
            yield piece, do(piece)


def _from_workers(python: str, prepare: Prepare, arguments: tuple[Any, ...], count: int) -> Any:
    """Yields the results of the workers as they arrive, and None whenever there is a pause."""
    inbox: queue.Queue[tuple[Worker, Any]] = queue.Queue()
    workers: list[Worker] = []
    try:
        with contextlib.suppress(OSError):
            for first in range(WORKERS):
                order = (Fork(do_pieces, (prepare, arguments, first, count)), Limits(), 0.0)
                workers.append(Worker(python, order, tempfile.gettempdir(), lambda *letter: inbox.put(letter)))
        busy = set(workers)
        while busy:
            try:
                worker, message = inbox.get(timeout=POLL)
            except queue.Empty:
                yield None
                continue
            if isinstance(message, Incumbent):
                yield message
            elif message in (None, "finished"):
                busy.discard(worker)
    finally:
        for worker in workers:
            worker.stop()


def do_pieces(context: SearchContext, prepare: Prepare, arguments: tuple[Any, ...], first: int, count: int) -> None:
    do = prepare(*arguments, Progress())
    for piece in range(first, count, WORKERS):
        context.post(Incumbent(do(piece), 0.0, key=piece))
