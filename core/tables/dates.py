"""Dates as they stand in users' tables: as dates, or as text in the usual spellings."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from datetime import date
from typing import Any

import numpy as np

from ..base.messages import SitingError
from ..base.progress import Progress
from ..base.ragged import Floats
from .numbers import is_blank, plain_text

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
TIME = re.compile(r"[T ]\s*\d{1,2}:\d\d.*")
FIRST_YEAR, LAST_YEAR = 1900, 2200
MID_YEAR, MID_MONTH = (7, 1), 15  # what a date without its month or day stands for


def days(cells: Sequence[Any], place: Callable[[int], str], progress: Progress) -> Floats:
    """Returns the number of the day in each cell, with NaN for NULL. `place` says where a cell is.

    Where the year comes last, the whole column decides whether the day or the month comes first.

    >>> np.diff(days(["2024-03-01", "2/3/2024", "13.03.2024", "14 March 2024", 20240315], str, Progress())).tolist()
    [1.0, 11.0, 1.0, 1.0]
    """
    texts = [_text(cell) for cell in cells]
    found = (re.fullmatch(r"(\d\d?)([/.-])(\d\d?)\2(?:\d\d|\d{4})", text) for text in texts)
    pairs = [(int(match[1]), int(match[3]), match[2]) for match in found if match]
    day_first, month_first = any(pair[0] > 12 for pair in pairs), any(pair[1] > 12 for pair in pairs)
    if not (day_first or month_first) and any(one != other and mark != "." for one, other, mark in pairs):
        progress.warn(
            "{place} and those like it could be read in two ways, and were read with the day before the month.",
            "If the month comes first, write the dates as 2025-06-30.",
            place=place(next(row for row, text in enumerate(texts) if re.match(r"\d\d?[/-]\d\d?[/-]", text))),
        )
    numbers = np.full(len(texts), np.nan)
    for row, text in ((row, text) for row, text in enumerate(texts) if text):
        try:
            numbers[row] = _date(text, month_first and not day_first).toordinal()
        except (ValueError, OverflowError):
            raise SitingError(
                '{place} is "{value}", which cannot be read as a date.',
                "Write dates as 2025-06-30, or leave them empty.",
                place=place(row),
                value=text,
            ) from None
    return numbers


def _text(cell: Any) -> str:
    if hasattr(cell, "isNull"):  # a date of Qt's
        return "" if cell.isNull() else str(cell.toString("yyyy-MM-dd"))
    text = "" if is_blank(cell) or cell != cell else TIME.sub("", plain_text(cell)).strip()
    return "" if text.casefold() in ("nat", "null", "na", "n/a", "-") else text


def _date(text: str, month_first: bool) -> date:
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text.casefold())
    parts = re.findall(r"\d+|[^\W\d]+", re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text))
    named = [MONTHS.index(part[:3]) + 1 for part in parts if not part.isdecimal()]
    numbers = [int(part) for part in parts if part.isdecimal()]
    if not numbers or len(named) > 1 or len(parts) > 3:
        raise ValueError(text)
    if numbers[0] >= FIRST_YEAR:
        year, *rest = numbers
    else:
        *rest, year = numbers
        year, rest = year + 2000 * (year < 100 and len(parts) == 3), rest if month_first else rest[::-1]
    if not FIRST_YEAR <= year <= LAST_YEAR:
        raise ValueError(text)
    month, day, *_ = [*named, *rest, MID_MONTH] if named or rest else MID_YEAR
    return date(year, month, day)
