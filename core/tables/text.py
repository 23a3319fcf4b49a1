"""Delimited text files as spreadsheets and people save them."""

from __future__ import annotations

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

DELIMITERS = "\t;|,"  # the comma comes last: where another fits as well, commas are decimal marks
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decoded(data: bytes) -> str:
    for mark, encoding in MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    if data[:200].count(0) > len(data[:200]) // 4:
        return data.decode("utf-16-le" if data[0] else "utf-16-be", errors="replace")
    text = data.decode("utf-8", errors="replace")
    if "\ufffd" not in text:
        return text
    broken = text.count("\ufffd")  # a stray byte in UTF-8 leaves most accents whole; a code page breaks them all
    return (
        data.decode("cp1252", errors="replace")
        if 2 * broken > len(text) - len(text.encode("ascii", "ignore"))
        else text
    )


def cells_of(data: bytes) -> tuple[list[list[str]], str]:
    """All rows, a title and the header included, and the delimiter between their cells."""
    text = decoded(data).replace("\x00", "").rstrip("\x1a")
    declared = re.match(r'"?sep=(.)"?\s*$', text[:20].splitlines()[0] if text else "")
    delimiter = declared.group(1) if declared else max(DELIMITERS, key=lambda mark: _regularity(text, mark))
    shared: dict[str, str] = {}  # most cells of a large table repeat
    return [list(map(shared.setdefault, row, row)) for row in _rows(text, delimiter)], delimiter


def _rows(text: str, delimiter: str) -> Iterator[list[str]]:
    lines = (line.group() for line in re.finditer(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+", text))
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _regularity(text: str, delimiter: str) -> int:
    """How many of the first rows this delimiter splits into the same number of cells."""
    widths = Counter(len(row) for row in islice(_rows(text[:1_000_000], delimiter), 200) if len(row) > 1)
    return max(widths.values(), default=0)
