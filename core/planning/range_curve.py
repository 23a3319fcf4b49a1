"""What a plan covers if the range is shorter or longer than was planned for."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.messages import tr
from ..base.progress import Progress
from ..base.ragged import Floats

RANGE_PERCENTS = np.array([70, 75, 80, 85, 90, 92, 94, 96, 98, 100, 105, 110, 120, 130])
LOW_RANGE = 90  # percent of the range
EDGE = 10.0  # points of coverage that are lost at the low range, from which a plan stands on an edge


@dataclass(frozen=True)
class RangeCurve:
    """The percentage that is `covered` at each of the RANGE_PERCENTS."""

    covered: Floats

    def at(self, range_percent: int) -> float:
        return float(self.covered[RANGE_PERCENTS.tolist().index(range_percent)])

    @property
    def low(self) -> float:
        return self.at(LOW_RANGE)

    @property
    def is_on_edge(self) -> bool:
        return self.at(100) - self.low >= EDGE - 1e-9

    def as_text(self) -> str:
        """Returns the curve as a plan's layer keeps it: each percentage of the range, a colon, and the coverage."""
        return " ".join(f"{share}:{covered:.1f}" for share, covered in zip(RANGE_PERCENTS, self.covered))

    @staticmethod
    def of_text(text: object) -> RangeCurve | None:
        """Returns the curve that `as_text` wrote, or None for anything else."""
        try:
            known = {int(share): float(covered) for share, covered in (pair.split(":") for pair in str(text).split())}
            curve = RangeCurve(np.array([known[share] for share in RANGE_PERCENTS.tolist()]))
        except (ValueError, KeyError):
            return None
        return curve if ((curve.covered >= 0) & (curve.covered <= 100)).all() else None


def warn_if_on_edge(curve: RangeCurve | None, progress: Progress) -> None:
    if curve is not None and curve.is_on_edge:
        progress.warn(
            "These stations stand on the edge of the range: they cover {now:.1f}%, but only {low:.1f}% with a tenth "
            "less range.",
            "Plan with a RANGE_SPREAD of 10 or 20, or with a larger one than before.",
            now=curve.at(100),
            low=curve.low,
        )


def range_sentence(curve: RangeCurve) -> str:
    return tr(
        "These stations cover {now:.1f}% at the planned range, {low:.1f}% with a tenth less, and {lower:.1f}% with a "
        "fifth less.",
        now=curve.at(100),
        low=curve.low,
        lower=curve.at(80),
    )
