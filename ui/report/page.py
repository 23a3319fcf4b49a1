"""One self-contained HTML page. All text is escaped here, and nowhere else."""

from __future__ import annotations

import base64
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any

from ...core.base.messages import SitingError, figures, tr
from ...core.base.progress import Progress

STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #222; max-width: 860px; margin: 2em auto; padding: 0 1em; }
h1 { font-size: 1.5em; margin-bottom: .2em; }
h2 { font-size: 1.1em; margin: 1.6em 0 .4em; border-bottom: 1px solid #ccc; break-after: avoid; }
.answer { font-size: 1.2em; border-left: 5px solid #0072b2; padding: .4em .8em; background: #eef5fa; }
img { display: block; max-width: 100%; margin: auto; break-inside: avoid; }
table { border-collapse: collapse; width: 100%; font-size: .92em; }
th, td { text-align: left; padding: .2em .6em; border-bottom: 1px solid #e4e4e4; }
td:last-child { overflow-wrap: anywhere; }
.number { text-align: right; font-variant-numeric: tabular-nums; white-space: nowrap; }
tr, li { break-inside: avoid; }
.note { color: #555; font-size: .9em; }
@page { margin: 16mm; }
@media print { body { margin: 0; font-size: 10pt; max-width: none; } img { max-height: 165mm; } }
"""
MOST_OPEN, MOST_ROWS = 25, 200  # rows of a table that are in sight, and that are on the page at all


@dataclass(frozen=True)
class Picture:
    """A picture of a report, whose `draw` makes the PNG."""

    title: str
    draw: Callable[[], bytes]
    note: str = ""


@dataclass(frozen=True)
class Table:
    title: str
    columns: dict[str, Any]
    note: str = ""


@dataclass(frozen=True)
class Report:
    """The `answer` in a sentence, how `sure` it is in plain words, the pictures and tables that back it, and
    the `rule` by which it was judged.
    """

    answer: str
    sure: str
    parts: list[Picture | Table] = field(default_factory=list)
    rule: str = ""


def page(title: str, report: Report, settings: Table, progress: Progress) -> str:
    body = [
        f"<h1>{escape(title)}</h1>",
        f'<p class="answer">{escape(report.answer)}</p>',
        f"<p>{escape(report.sure)}</p>" if report.sure else "",
        f"<p>{escape(report.rule)}</p>" if report.rule else "",
    ]
    for part in report.parts:
        progress.check()
        body.append(_table(part) if isinstance(part, Table) else _picture(part, progress))
    body.insert(4, _note(explanation_of_poles(re.sub(r"<[^>]*>", " ", "".join(body)))))
    notes = "".join(f"<li>{escape(warning)}</li>" for warning in progress.warnings)
    body += [_heading(tr("What was left out or assumed")), f"<ul>{notes}</ul>" if notes else _note(tr("Nothing."))]
    return (
        '<!DOCTYPE html>\n<html><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{STYLE}</style></head>\n<body>\n"
        + "\n".join([*body, _table(settings), "</body></html>\n"])
    )


def explanation_of_poles(text: str) -> str:
    """Returns the sentence that explains the papers' word "pole" if a text uses it, and else nothing."""
    uses_word = re.search(rf"(?i)\b{tr('pole')}s?\b", text)
    return tr("A pole is one charging point, which charges one vehicle at a time.") if uses_word else ""


def _heading(text: str) -> str:
    return f"<h2>{escape(text)}</h2>"


def _note(text: str) -> str:
    return f'<p class="note">{escape(text)}</p>' if text else ""


def _picture(picture: Picture, progress: Progress) -> str:
    try:
        data = base64.b64encode(picture.draw()).decode()
    except SitingError as missing:  # no plotting library: the rest of the report is still worth having
        progress.warn(missing.problem, missing.remedy, **missing.values)
        return ""
    image = f'<img alt="{escape(picture.title)}" src="data:image/png;base64,{data}">'
    return _heading(picture.title) + image + _note(picture.note)


def _table(table: Table) -> str:
    rows = list(zip(*map(_texts, table.columns.values())))
    if not rows:
        return "" if table.columns or not table.note else f"{_heading(table.title)}<p>{escape(table.note)}</p>"
    numeric = [any(_is_number(value) for value in column) for column in table.columns.values()]

    def line(tag: str, cells: Sequence[Any]) -> str:
        opening = [f'<{tag} class="number">' if is_numeric else f"<{tag}>" for is_numeric in numeric]
        return "<tr>" + "".join(f"{start}{escape(cell)}</{tag}>" for start, cell in zip(opening, cells)) + "</tr>"

    more = tr("The first {shown} of {all:,} rows; the result layer has all.", shown=MOST_ROWS, all=len(rows))
    head = f"<table><thead>{line('th', list(table.columns)) * any(table.columns)}</thead><tbody>"
    first, rest = (
        head + "\n".join(line("td", row) for row in part) + "</tbody></table>"
        for part in (rows[:MOST_OPEN], rows[MOST_OPEN:MOST_ROWS])
    )
    summary = escape(tr("{count:,} more rows", count=min(len(rows), MOST_ROWS) - MOST_OPEN))
    folded = f"<details><summary>{summary}</summary>{rest}</details>" * (len(rows) > MOST_OPEN)
    return f"{_heading(table.title)}{first}{folded}{_note(more if len(rows) > MOST_ROWS else '')}{_note(table.note)}"


def _is_number(value: Any) -> bool:
    return value is not None and not isinstance(value, str)


def _texts(column: Any) -> list[str]:
    numbers = iter(figures([value for value in column if _is_number(value)]))
    return [next(numbers) if _is_number(value) else value or "" for value in column]
