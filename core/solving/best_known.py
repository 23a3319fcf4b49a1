"""The best plan and the best bound that the tasks have posted."""

from __future__ import annotations

import math
import time
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

from ..base.messages import SitingError, figure, percent, tr
from ..base.progress import Progress
from .context import ROUNDING, Bound, Fault, Incumbent
from .program import Limits, Solver

LOG_PAUSE = 1.0  # seconds between two lines about progress


@dataclass(frozen=True)
class Verdict:
    """What a plan achieves, a `bound` on what any plan could, and the `allowed` gap in percent."""

    objective: float
    bound: float
    allowed: float

    @property
    def gap_percent(self) -> float:
        gap = abs(self.bound - self.objective)
        if self.objective <= 0:
            return 100.0 if gap > 0 else 0.0
        return percent(gap, self.objective)

    @property
    def status(self) -> str:
        return "optimal" if self.gap_percent <= self.allowed + 1e-6 else "feasible"

    def numbers(self) -> dict[str, Any]:
        return {"BOUND": float(self.bound), "GAP_PERCENT": float(self.gap_percent), "STATUS": self.status}


class BestKnown:
    """The best plan and bound so far for each question, by its `key`.

    `trivial` is the bound that holds before any is posted.

    Where the problem is `growing` during the search, the latest plan replaces the earlier ones. What is `paid` before
    the search is added to every objective and bound that it posts.
    """

    def __init__(
        self,
        limits: Limits,
        progress: Progress,
        *,
        maximise: bool,
        trivial: float,
        keys: int = 1,
        silent: bool = False,
        growing: bool = False,
        paid: float = 0.0,
    ) -> None:
        self.limits, self.progress, self._keys, self._silent = limits, progress, keys, silent
        self._growing, self._paid = growing, paid
        self._sign = 1.0 if maximise else -1.0
        self._best: dict[int, Incumbent] = {}
        self._best_of_lead: dict[int, Incumbent] = {}
        self._bounds: dict[int, list[float]] = defaultdict(lambda: [trivial])
        self._fault = ""
        self._logged_at, self._last_line = 0.0, ""

    @property
    def has_plan(self) -> bool:
        """Returns whether every question has a plan."""
        return len(self._best) == self._keys

    @property
    def is_proven(self) -> bool:
        """Returns whether every question has a plan that counts as optimal."""
        objectives = {key: incumbent.objective for key, incumbent in self._best.items()}
        return (
            self.has_plan
            and not (self._growing or self._silent)
            and all(
                math.isfinite(value) and self.verdict(value, key).status == "optimal"
                for key, value in objectives.items()
            )
        )

    def receive(self, message: Incumbent | Bound | Fault, repeatable: bool = True) -> None:
        if isinstance(message, Fault):
            self._fault = message.detail
            if self.has_plan:
                self._warn_of_fault(message.detail)
        elif isinstance(message, Bound):
            self._bounds[message.key].append(message.value + self._paid)
        else:
            message = replace(message, objective=message.objective + self._paid)
            for store in (self._best, self._best_of_lead) if repeatable else (self._best,):
                if self._growing or message.key not in store or self._rank(message) >= self._rank(store[message.key]):
                    store[message.key] = message
        self.log()

    def _rank(self, incumbent: Incumbent) -> tuple[float, float]:
        return self._sign * incumbent.objective, incumbent.tiebreak

    def best(self, key: int = 0) -> Incumbent:
        """Returns the lead task's plan if that is proven, because it is the same in every run; else the best of any
        task.
        """
        if key not in self._best:
            raise SitingError(
                "The optimisation stopped before it had a plan ({detail}).",
                "Memory may have run out. Close other programs, or use fewer flows or sites.",
                detail=self._fault,
            )
        lead = self._best_of_lead.get(key)
        if lead is not None and math.isfinite(lead.objective) and self.verdict(lead.objective, key).status == "optimal":
            return lead
        return self._best[key]

    def bound(self, key: int = 0) -> float:
        """Returns the tightest bound that was posted. It is infinite if it was proven that there is no plan."""
        return self._sign * min(self._sign * bound for bound in self._bounds[key])

    def verdict(self, objective: float, key: int = 0) -> Verdict:
        """Returns the tightest bound that no known plan contradicts."""
        known = max(self._sign * objective, self._rank(self._best[key])[0])
        bounds = [self._sign * bound for bound in self._bounds[key]]
        sound = [bound for bound in bounds if bound >= known - ROUNDING * abs(known)]
        if len(sound) < len(bounds):
            self._warn_of_fault(tr("it claimed a bound that a known plan beats"))
        return Verdict(objective, self._sign * max(min(sound, default=known), known), self.limits.gap)

    def log(self, at_once: bool = False) -> None:
        if self._silent or not self.has_plan or not (at_once or time.monotonic() - self._logged_at > LOG_PAUSE):
            return
        if not all(
            math.isfinite(incumbent.objective) for incumbent in self._best.values()
        ):  # no plan meets the target yet
            return
        verdicts = [self.verdict(incumbent.objective, key) for key, incumbent in self._best.items()]
        widest = max(verdicts, key=lambda verdict: verdict.gap_percent)
        gap = f"{widest.gap_percent:.2f}"
        if self._keys > 1:
            line = tr("{count} of {all} plans found, widest gap {gap}%", count=len(verdicts), all=self._keys, gap=gap)
        else:
            plan, bound = figure(widest.objective), figure(widest.bound)
            line = tr("Best plan {plan}, bound {bound}, gap {gap}%", plan=plan, bound=bound, gap=gap)
        if line != self._last_line:
            self._logged_at, self._last_line = time.monotonic(), line
            self.progress.show_info(line)

    def _warn_of_fault(self, detail: str) -> None:
        self.progress.warn(
            "The solver {solver} failed ({detail}), so the plan is the best found without it.",
            "The plan and its bound are valid; for a tighter gap, run again or choose another SOLVER.",
            solver=Solver(self.limits.solver).title,
            detail=detail,
        )
