"""Numbers that may be stored as text, with either decimal mark. The mark is decided once per column."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from ..base.messages import SitingError
from ..base.progress import Progress
from ..base.ragged import Floats

Place = Callable[[int], str]
"""Says where the value at a position came from, for a message."""

BLANKS = frozenset({"", "null", "n/a", "na", "#n/a", "-", "\u2013", "\u2014"})
_SPACES = re.compile(r"[\s'\u2019]")


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group}\s'\u2019]\d{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?")


_STYLES = {".": (_pattern(".", ","), ","), ",": (_pattern(",", "."), ".")}


def is_blank(value: Any) -> bool:
    return value is None or (isinstance(value, str) and value.strip().casefold() in BLANKS)


def is_number(value: Any) -> bool:
    if isinstance(value, str):
        return any(_read(value, mark) is not None for mark in _STYLES)
    return isinstance(value, (int, float))


def _read(text: str, mark: str) -> float | None:
    pattern, group = _STYLES[mark]
    text = text.strip().replace("\u2212", "-")
    if not pattern.fullmatch(text):
        return None
    return float(_SPACES.sub("", text).replace(group, "").replace(mark, "."))


def amounts(values: Sequence[Any], place: Place, point_is_decimal: bool = False) -> Floats:
    """Reads finite numbers of 0 or more, with NaN for blanks. `point_is_decimal` settles what 1.234 means."""
    if set(map(type, values)) <= {int, float}:
        with contextlib.suppress(OverflowError):
            if (np.isfinite(plain := np.array(values, dtype=float)) & (plain >= 0)).all():
                return plain
    first_at: dict[str, int] = {}
    for position, value in enumerate(values):
        if isinstance(value, str) and not is_blank(value):
            first_at.setdefault(value, position)
    of_text = _read_column(first_at, place, point_is_decimal)
    numbers = np.full(len(values), np.nan)
    for position, value in enumerate(values):
        if is_blank(value):
            continue
        number = of_text[value] if isinstance(value, str) else value
        if not isinstance(number, (int, float, Real, Decimal)):
            raise _not_a_number(value, place(position))
        if not (math.isfinite(number := float(number)) and number >= 0):
            raise SitingError(
                "{place} is {value}, but must be a finite number that is not negative.",
                "Correct the value, or filter the feature out.",
                place=place(position),
                value=value,
            )
        numbers[position] = number
    return numbers


def _read_column(first_at: dict[str, int], place: Place, point_is_decimal: bool) -> dict[str, Any]:
    point, comma = ({text: _read(text, mark) for text in first_at} for mark in ".,")
    for text, position in first_at.items():
        if point[text] is None and comma[text] is None:
            raise _not_a_number(text, place(position))
    needs_comma = next((text for text in first_at if point[text] is None), None)
    needs_point = next((text for text in first_at if comma[text] is None), None)
    if needs_comma and needs_point:
        raise SitingError(
            '{place} is "{value}", with a decimal comma, but the same column holds "{other}".',
            "Use one decimal mark throughout.",
            place=place(first_at[needs_comma]),
            value=needs_comma,
            other=needs_point,
        )
    if needs_comma or needs_point:
        return comma if needs_comma else point
    for text, position in first_at.items():
        if point[text] != comma[text] and not (point_is_decimal and "," not in text):
            raise SitingError(
                '{place} is "{value}", which could mean {one:g} or {other:g}, and no other value settles it.',
                "Store the column as numbers, or write it without thousands separators and with a decimal point.",
                place=place(position),
                value=text,
                one=point[text],
                other=comma[text],
            )
    return point


def _not_a_number(value: Any, place: str) -> SitingError:
    return SitingError(
        '{place} is "{value}", which is not a number.',
        "Correct the value, or choose another field.",
        place=place,
        value=value,
    )


def warn_if_point_marks_thousands(values: Floats, what: str, progress: Progress) -> None:
    """Warns if a point in these numbers may have marked thousands.

    Where 1.200 was typed as a number, what should be large is small and has a fraction, and the rest is whole.
    """
    values = values[values > 0]
    whole, broken = values[values % 1 == 0], values[values % 1 > 0]
    thousandths = bool(np.allclose(broken * 1000, np.round(broken * 1000), rtol=0, atol=1e-6))
    if len(whole) and len(broken) and thousandths and broken.min() > 1 and values.max() < 1000:
        larger = whole[whole >= 100]
        if 4 * len(larger) >= len(whole) and np.median(larger) > 20 * np.median(broken):
            warn_of_thousands(f"{broken[0]:.3f}", what, progress)


def warn_of_thousands(example: str, what: str, progress: Progress) -> None:
    progress.warn(
        "{what} has values such as {example}, which were read as decimals; the point may mark thousands.",
        "If it does, write the numbers without it, and load the table again.",
        what=what,
        example=example,
    )


def plain_text(value: Any) -> str:
    """Returns a code or id as text, so that 7 and 7.0 both give "7"."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value)
