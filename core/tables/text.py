"""Delimited text files as spreadsheets and people save them."""

from __future__ import annotations

import codecs
import contextlib
import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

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


@dataclass(frozen=True)
class DelimitedText:
    """All rows of a file, a title and the header included. `stray_quotes` has the numbers of the lines with one."""

    rows: list[list[str]]
    delimiter: str
    stray_quotes: list[int]


def cells_of(data: bytes) -> DelimitedText:
    """Splits a file into cells. A quote that would swallow the rows after it is read as an ordinary character."""
    text = decoded(data).replace("\x00", "").rstrip("\x1a")
    lines = re.findall(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+", text)
    declared = re.match(r'"?sep=(.)"?\s*$', text[:20].splitlines()[0] if text else "")
    usual = {mark: _usual_width(lines, mark) for mark in (declared.group(1) if declared else DELIMITERS)}
    delimiter = max(usual, key=lambda mark: usual[mark][1])
    rows: list[list[str]] = []
    stray_quotes: list[int] = []
    shared: dict[str, str] = {}  # most cells of a large table repeat
    for line, row, has_stray_quote in _records(lines, delimiter, usual[delimiter][0]):
        rows.append(list(map(shared.setdefault, row, row)))
        if has_stray_quote:
            stray_quotes.append(line + 1)
    return DelimitedText(rows, delimiter, stray_quotes)


def _usual_width(lines: list[str], delimiter: str) -> tuple[int, int]:
    """Returns the commonest number of cells above one in the first lines, and how many lines have it."""
    widths = Counter(len(_cells_of_line(line, delimiter)) for line in lines[:200])
    return max(
        ((width, count) for width, count in widths.items() if width > 1), key=lambda pair: pair[::-1], default=(1, 0)
    )


def _cells_of_line(line: str, delimiter: str) -> list[str]:
    """Splits one line by itself. What follows a quote that is not closed is split like any other text."""
    try:
        row = next(csv.reader([line.rstrip("\r\n") + "\n"], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return line.rstrip("\r\n").split(delimiter)
    return [*row[:-1], *row[-1][:-1].split(delimiter)] if row and row[-1].endswith("\n") else row


def _records(lines: list[str], delimiter: str, width: int) -> Iterator[tuple[int, list[str], bool]]:
    """Yields the first line of each record, its cells, and whether it had a stray quote."""
    first = 0
    while first < len(lines):
        start = first
        # The reader asks for the empty line at the end only if a quote is still open there.
        rest = (lines[at] if at < len(lines) else "" for at in range(start, len(lines) + 1))
        reader = csv.reader(rest, delimiter=delimiter, skipinitialspace=True)
        with contextlib.suppress(csv.Error):  # a quote has swallowed more than a cell may hold
            for row in reader:
                end = start + reader.line_num
                if end > len(lines) or (end > first + 1 and _are_rows(lines[first:end], delimiter, width)):
                    break
                yield first, row, False
                first = end
        if first < len(lines):
            yield first, _cells_of_line(lines[first], delimiter), '"' in lines[first]
            first += 1


def _are_rows(lines: list[str], delimiter: str, width: int) -> bool:
    """Returns whether lines that a quote joins are rows of their own, and not one row with line breaks in a cell."""
    widths = [len(_cells_of_line(line, delimiter)) for line in lines if line.strip()]
    try:
        is_well_formed = len(next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))) == width
    except csv.Error:
        is_well_formed = False
    return width > 1 and (set(widths) == {width} if is_well_formed else min(widths[:2]) >= width)
