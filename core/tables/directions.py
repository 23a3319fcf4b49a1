"""One-way codes."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from ..base.messages import tr
from ..base.progress import Progress
from ..base.ragged import Flags
from .numbers import plain_text

FORWARD, BACKWARD, BOTH = 0, 1, 2
USUAL_CODES = {
    FORWARD: ("yes", "y", "true", "1", "f", "ft", "forward"),
    BACKWARD: ("-1", "t", "tf", "reverse", "backward"),
    BOTH: ("no", "n", "false", "0", "b", "both"),
}


TRUE_AND_FALSE = {"t": FORWARD, "y": FORWARD, "f": BOTH, "n": BOTH}


def has_one_way_codes(values: Sequence[Any]) -> bool:
    """Returns whether most values are usual codes, and some of them mean one way."""
    codes = {_code(value) for value in values} - {""}
    one_way = codes & {*USUAL_CODES[FORWARD], *USUAL_CODES[BACKWARD]}
    return bool(one_way) and 2 * len(one_way | (codes & {*USUAL_CODES[BOTH]})) >= len(codes)


def drivable(
    values: Sequence[Any], given: Sequence[str | None], default: int, field: str, logical: bool, progress: Progress
) -> Flags:
    """Returns an array (features, 2) that says whether each may be driven forward and backward.

    `given` has the user's three codes, and `logical` says that the field is known to hold true and false.
    """
    is_plain = set(map(type, values)) <= {str, int, float, bool, type(None)}
    codes = list(map(lru_cache(maxsize=1000, typed=True)(_code) if is_plain else _code, values))
    meaning = {_code(code): direction for direction, code in enumerate(given) if _code(code)}
    if not meaning:
        meaning = {code: direction for direction, usual in USUAL_CODES.items() for code in usual}
        if {"ft", "tf"} & set(codes):
            del meaning["n"]  # beside FT and TF it stands for a closed road, not for "no"
        if logical or _are_true_and_false(values, field, progress):
            meaning |= TRUE_AND_FALSE
    unknown = Counter(code for code in codes if code and code not in meaning)
    if unknown:
        progress.warn(
            '{count:,} roads have a code in "{field}" that is not understood ({codes}), and take DEFAULT_DIRECTION.',
            "Name the codes in VALUE_FORWARD, VALUE_BACKWARD and VALUE_BOTH.",
            count=sum(unknown.values()),
            field=field,
            codes=", ".join(f'"{code}"' for code, _ in unknown.most_common(5)),
        )
    direction = np.array([meaning.get(code, default) for code in codes])
    return np.column_stack([direction != BACKWARD, direction != FORWARD])


def _are_true_and_false(values: Sequence[Any], field: str, progress: Progress) -> bool:
    """Returns whether the codes T and F mean true and false.

    T and F with no B could also be "to" and "from". Databases write truth in small letters.
    """
    letters = {plain_text(value).strip() for value in values} - {""}
    if not letters or not letters <= set("TFtf") or field.casefold().startswith("dir"):
        return False
    logical = letters == {"t", "f"} or (letters < {"t", "f"} and "one" in field.casefold())
    progress.warn(
        'The field "{field}" holds only T or F, with no B, so it may be true/false or F/T/B. It was read as {reading}.',
        "To say which, set VALUE_FORWARD to the code of the one-way roads, and VALUE_BOTH or VALUE_BACKWARD to the "
        "other.",
        field=field,
        reading=tr("true (one-way) and false (two-way)") if logical else tr("F forward only and T backward only"),
    )
    return logical


def _code(value: Any) -> str:
    return re.sub(r"(?<=\d)\.0+$", "", plain_text(value).strip().casefold())
