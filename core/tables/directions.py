"""One-way codes."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..progress import Progress
from ..ragged import Flags
from .numbers import plain_text

FORWARD, BACKWARD, BOTH = 0, 1, 2
USUAL_CODES = {
    FORWARD: ("yes", "y", "true", "1", "f", "ft", "forward"),
    BACKWARD: ("-1", "t", "tf", "reverse", "backward"),
    BOTH: ("no", "n", "false", "0", "b", "both"),
}


def drivable(values: Sequence[Any], given: Sequence[str | None], default: int, field: str, progress: Progress) -> Flags:
    """(features, 2): whether each may be driven forward and backward. `given` has the user's three codes."""
    codes = [_code(value) for value in values]
    meaning = {_code(code): direction for direction, code in enumerate(given) if _code(code)}
    if not meaning:
        meaning = {code: direction for direction, usual in USUAL_CODES.items() for code in usual}
        if {"ft", "tf"} & set(codes):
            del meaning["n"]  # beside FT and TF it stands for a closed road, not for "no"
    unknown = Counter(code for code in codes if code and code not in meaning)
    if unknown:
        progress.warn(
            "{count:,} roads have a code in {field} that is not understood ({codes}), and take DEFAULT_DIRECTION.",
            "Name the codes in VALUE_FORWARD, VALUE_BACKWARD and VALUE_BOTH.",
            count=sum(unknown.values()),
            field=field,
            codes=", ".join(f'"{code}"' for code, _ in unknown.most_common(5)),
        )
    direction = np.array([meaning.get(code, default) for code in codes])
    return np.column_stack([direction != BACKWARD, direction != FORWARD])


def _code(value: Any) -> str:
    return re.sub(r"(?<=\d)\.0+$", "", plain_text(value).strip().casefold())
