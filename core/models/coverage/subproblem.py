"""One question, "most weight under these conditions", and the best answers to it so far."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ...base.ragged import Ints
from ...solving.conditions import Conditions


@dataclass
class Subproblem:
    """The question of the most weight under one set of conditions, with the best answers so far.

    The `conditions` are for all sites of the study. With a `goal`, the question is only whether that weight can be
    reached.

    The `spurious` plans stand in the way of a proof: they satisfy windows for trips that they do not cover.
    """

    conditions: Conditions
    gap: float
    bound: float
    on_plan: Callable[[Ints, float], None]
    on_bound: Callable[[float], None] = lambda bound: None
    goal: float | None = None
    value: float = -1.0
    sites: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    spurious: list[Ints] = field(default_factory=list)

    @property
    def floor(self) -> float:
        """Returns the weight that a plan must exceed to be of interest."""
        return self.value if self.goal is None else max(self.value, float(np.nextafter(self.goal, 0)))

    @property
    def cutoff(self) -> float:
        """Returns a bound that need not be improved."""
        return self.floor if self.goal is not None else self.value * (1 + max(self.gap / 100, 5e-9))

    @property
    def won(self) -> bool:
        return self.goal is not None and self.value >= self.goal

    @property
    def settled(self) -> bool:
        return self.won or self.bound <= self.cutoff

    def improves(self, value: float) -> bool:
        return value > self.value + 1e-12 * abs(self.value)

    def record(self, sites: Ints, value: float) -> None:
        self.sites, self.value = sites, value
        self.on_plan(sites, value)

    def tighten(self, bound: float) -> None:
        if bound < self.bound:
            self.bound = bound
            self.on_bound(bound)
