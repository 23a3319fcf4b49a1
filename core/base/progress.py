"""The one object through which the engine reports, and through which it is stopped."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import partial
from typing import Any

from .messages import Cancelled, advice


class Progress:
    """The line from the engine to its user.

    This base class is silent and never cancelled; a front end overrides `cancelled` and the `show_` methods.
    """

    def __init__(self) -> None:
        self.warnings: list[str] = []
        self._start = self._end = 0.0

    def cancelled(self) -> bool:
        return False

    def show_step(self, name: str) -> None:
        """Shows that a named step begins."""

    def show_percent(self, done: float) -> None:
        """Shows how much of the whole run is done."""

    def show_info(self, text: str) -> None:
        """Shows a line in the log."""

    def show_warning(self, text: str) -> None:
        """Shows that something was left out or assumed."""

    def quiet(self) -> Progress:
        """Returns the progress of a side calculation, which says nothing but can be cancelled."""
        return _Quiet(self)

    def check(self) -> None:
        if self.cancelled():
            raise Cancelled

    def step(self, name: str, until: float) -> None:
        """Begin a step that ends when `until` percent of the run is done."""
        self._start, self._end = self._end, max(until, self._end)
        self.show_step(name)
        self.advance(0.0)

    def advance(self, share: float) -> None:
        """Report the share of the current step that is done, and stop here if cancelled."""
        self.check()
        self.show_percent(self._start + (self._end - self._start) * min(share, 1.0))

    def worded(self, problem: str, remedy: str, values: dict[str, Any]) -> str:
        return advice(problem, remedy, **values)

    def warn(self, problem: str, remedy: str, /, **values: Any) -> None:
        text = self.worded(problem, remedy, values)
        if text not in self.warnings:
            self.warnings.append(text)
            self.show_warning(text)


class _Quiet(Progress):
    def __init__(self, main: Progress) -> None:
        super().__init__()
        self._main = main

    def cancelled(self) -> bool:
        return self._main.cancelled()


WORTH_A_THREAD = 300_000  # items


@contextmanager
def beside(work: Callable[..., Any], *arguments: Any, size: int, progress: Progress) -> Iterator[Callable[[], Any]]:
    """Begins large work on arrays in another thread, and yields the way to wait for its result. Cancel does not
    wait."""
    if size < WORTH_A_THREAD:
        yield partial(work, *arguments)
        return
    pool = ThreadPoolExecutor(1)
    future = pool.submit(work, *arguments)

    def result() -> Any:
        while not wait([future], timeout=0.05).done:
            progress.check()
        return future.result()

    try:
        yield result
    finally:
        pool.shutdown(wait=False)


def patiently(work: Callable[..., Any], *arguments: Any, size: int, progress: Progress) -> Any:
    """Returns the result of work that cannot be interrupted, while Cancel still answers."""
    with beside(work, *arguments, size=size, progress=progress) as result:
        return result()
