"""What a search sees of the outside world: the clock, the solver, and somewhere to post its results.

A search is a function `task(context, *arguments)`. It posts every better plan and bound at once, so it can be
killed at any moment without loss.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..base.messages import tr
from . import highs, pulp_solvers
from .program import Answer, Limits, Program, Solver, SolverFault

Task = Callable[..., None]
ROUNDING = 1e-6  # how far, relatively, a solver's tolerances may put a bound on the wrong side of a plan
SOLVER_MARGIN = 0.03  # of the time left: solvers overrun a little, and an answer that comes late is lost


@dataclass(frozen=True)
class Incumbent:
    """A `plan` for question number `key`. Of two equal objectives, the higher `tiebreak` wins."""

    plan: Any
    objective: float
    tiebreak: float = 0.0
    key: int = 0


@dataclass(frozen=True)
class Bound:
    value: float
    key: int = 0


@dataclass(frozen=True)
class Fault:
    detail: str


@dataclass(frozen=True)
class Fork:
    """A second task for a second core. Unless it is `needed`, it stops when the first task does. A `stopgap`
    stops as soon as another is started."""

    task: Task
    arguments: tuple[Any, ...]
    needed: bool = False
    stopgap: bool = False


@dataclass(frozen=True)
class SearchContext:
    limits: Limits
    deadline: float  # on this process's monotonic clock
    post: Callable[[Incumbent | Bound | Fault | Fork], None]
    check: Callable[[], None] = lambda: None

    @property
    def seconds_left(self) -> float:
        self.check()
        return max(self.deadline - time.monotonic(), 0.0)

    @property
    def running(self) -> bool:
        return self.seconds_left > 0

    def portion(self, share: float) -> SearchContext:
        """Returns a context whose time ends when `share` of the time left is used."""
        return replace(self, deadline=time.monotonic() + share * self.seconds_left)

    def hurry(self, seconds: float) -> float:
        """Returns how far a schedule must have come, from 0 to 1, to end within the `seconds` that it started with.

        It is 0 for the first tenth of that time, so that a search that is well within it does not depend on the clock.
        """
        return max(1 - self.seconds_left / (0.9 * seconds), 0.0)

    def random(self, stream: int = 0) -> np.random.Generator:
        return np.random.default_rng([self.limits.seed, stream])

    def closes(self, objective: float, bound: float) -> bool:
        return abs(bound - objective) <= (self.limits.gap / 100 + 1e-9) * abs(objective)

    def believes(self, bound: float, known: float) -> bool:
        """Returns whether a solver's upper bound is consistent with a solution worth `known`.

        If not, a fault is posted.
        """
        if bound < known - ROUNDING * abs(known):
            self.post(Fault(tr("it claimed a bound that a known plan beats")))
            return False
        return True

    def solve(self, program: Program, gap: float | None = None, may_be_infeasible: bool = False) -> Answer:
        """Returns the chosen solver's answer, checked. A fault is posted and gives an empty answer."""
        gap = 0.9 * self.limits.gap / 100 if gap is None else gap
        seconds = self.seconds_left * (1 - SOLVER_MARGIN)
        if seconds < 0.01:
            return Answer()
        try:
            if self.limits.solver == Solver.HIGHS:
                answer = highs.solve_integer(program, seconds, gap)
            else:
                answer = pulp_solvers.solve_integer(Solver(self.limits.solver), program, seconds, gap)
            if answer.x is not None and not program.allows(answer.x):
                raise SolverFault("its answer breaks the model's constraints")
        except SolverFault as fault:
            if not may_be_infeasible:
                self.post(Fault(str(fault)))
            return Answer()
        return answer

    def relax(self, program: Program, interior: bool = False) -> Answer:
        """Solves a linear program. Linear programs always go to HiGHS, which gives their duals without a round trip
        through files.
        """
        return highs.solve_linear(program, self.seconds_left, interior) if self.running else Answer()
