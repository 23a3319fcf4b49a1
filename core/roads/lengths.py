"""Whether the lengths that a layer gives can be true. A road may be longer than it is drawn, but not shorter."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..base.messages import figure, tr
from ..base.progress import Progress
from ..base.ragged import Floats
from ..base.units import Unit

TOO_SHORT, TOO_LONG = 0.9, 20.0  # of the drawn length, for the whole layer
ROAD_TOO_SHORT, ROUNDING = 0.7, 100.0  # for one road: a share of its drawn length, and metres beyond that


def warn_if_lengths_look_wrong(
    given: Floats, drawn: Floats, ids: Sequence[Any], unit: Unit, progress: Progress
) -> None:
    """Warns if the given lengths cannot be true.

    Both arrays have a value for each feature in the study's unit, or NaN.
    """
    known = np.isfinite(given) & (drawn > 0)
    if not known.any():
        return
    ratio = given[known].sum() / drawn[known].sum()
    likely = _likely_unit(unit.metres / ratio) if ratio > 0 else None
    if not TOO_SHORT < ratio < TOO_LONG or (likely and ratio > 1.5 and np.std(given[known] / drawn[known]) < 0.05):
        progress.warn(
            "LENGTH_FIELD adds up to {given}, but the lines as drawn measure {drawn}{likely}.",
            "Give it in the chosen UNIT and not in metres, feet or the other of miles and kilometres, or leave "
            "LENGTH_FIELD empty. If the lines are only a sketch, this is no fault.",
            given=unit.show(given[known].sum()),
            drawn=unit.show(drawn[known].sum()),
            likely=tr(", so it is probably in {unit}", unit=likely) if likely else "",
        )
        return
    short = np.flatnonzero(known & (given < ROAD_TOO_SHORT * drawn - ROUNDING / unit.metres))
    if len(short):
        worst = short[np.argsort((given - drawn)[short])[:3]]
        progress.warn(
            "{count:,} roads are much shorter in LENGTH_FIELD than they are drawn, such as feature {examples}.",
            "Correct them, or empty their length to have it measured. If the lines are only a sketch, this is no "
            "fault.",
            count=len(short),
            examples=", ".join(f"{ids[i]} ({figure(given[i])} for {unit.show(drawn[i])})" for i in worst),
        )


def _likely_unit(metres: float) -> str | None:
    """Returns the name of the unit that is about this many metres."""
    units = {tr("feet"): 0.3048, tr("metres"): 1.0, tr("kilometres"): 1000.0, tr("miles"): 1609.344}
    near = [name for name, size in units.items() if 0.85 < metres / size < 1.05]
    return near[0] if near else tr("degrees") if 60_000 < metres < 115_000 else None
