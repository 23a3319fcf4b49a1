"""The pages of a plan: the answer, the table of sites, a page for each new station, and what it all rests on.

One layout holds them all. Its atlas has a feature for each new station, and exports the opening pages only with the
first and the closing pages only with the last.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from qgis.core import QgsLayoutItemMap, QgsLayoutItemPicture, QgsPrintLayout, QgsProject, QgsRectangle, QgsVectorLayer

from ...core.base.messages import SitingError, tr
from ...core.planning.range_curve import range_sentence
from ...core.questions.handover import Column, Handover
from ..report import pictures
from .sheets import BELOW_MAP, FOOT, MARGIN, Sheets

PAPERS = ((210.0, 297.0), (215.9, 279.4))  # A4 and Letter, in millimetres
IN_THE_TABLE = (
    "number",
    "place",
    "order",
    "rank",
    "year",
    "poles",
    "night_poles",
    "kw",
    "cost",
    "net_kwh",
    "kwh",
    "at_stake",
    "routes",
)
SHORTLIST = ("number", "place", "poles", "cost", "net_kwh", "kwh_range", "payback")
MOST_COLUMNS, MOST_EXISTING = 7, 100
ABOVE_MAP, KEY_FIGURES, LOGO = 56.0, 22.0, 34.0
CHART = 66.0
PAGE_TEXTS = ("title", "reason", "area", "labels", "values")


@dataclass(frozen=True)
class Document:
    """All that is told of a plan. `as_planned` is what its run said, and `pages` has each of PAGE_TEXTS per station."""

    plan: Handover
    title: str
    client: str
    logo: str
    paper: tuple[float, float]
    miles: bool
    as_planned: str
    assumptions: list[tuple[str, str]]
    credits: str
    regions: list[Column]
    pages: dict[str, list[str]]


def overview_size(paper: tuple[float, float]) -> tuple[float, float]:
    return paper[0] - 2 * MARGIN, paper[1] - MARGIN - FOOT - ABOVE_MAP - KEY_FIGURES - BELOW_MAP


def build_layout(
    project: QgsProject,
    document: Document,
    layers: dict[str, QgsVectorLayer],
    basemap: list[Any],
    crs: Any,
    view: QgsRectangle,
) -> QgsPrintLayout:
    layout, has_atlas = QgsPrintLayout(project), "pages" in layers
    layout.setName(document.title)
    sheets = Sheets(layout, document.paper, " \u00b7 ".join(filter(None, [document.title, document.client])))

    def draw_map(without: tuple[str, ...], height: float) -> QgsLayoutItemMap:
        shown = {name: layer for name, layer in layers.items() if name not in ("pages", *without)}
        backdrop = [shown.pop(name) for name in ("provinces", "land") if name in shown]
        legend = [layer for name, layer in shown.items() if not name.endswith("towns")]
        return sheets.map(
            [*shown.values(), *basemap, *backdrop], legend, crs, view, height, document.credits, document.miles
        )

    sheets.new_page("@atlas_featurenumber <= 1" * has_atlas)
    _opening(sheets, document)
    if len(document.plan.layer):
        sheets.y = MARGIN + ABOVE_MAP + KEY_FIGURES
        draw_map(("stations", "areas", "all_towns"), overview_size(document.paper)[1])
        sheets.new_page()
        _tables(sheets, document)
    if has_atlas:
        sheets.new_page("")
        detail = draw_map(("badges", "towns"), _station_texts(sheets, document))
        detail.setAtlasDriven(True)
        detail.setAtlasScalingMode(QgsLayoutItemMap.AtlasScalingMode.Auto)
        layout.atlas().setCoverageLayer(layers["pages"])
        layout.atlas().setPageNameExpression('"number"')
        layout.atlas().setEnabled(True)
        sheets.new_page("@atlas_featurenumber = @atlas_totalfeatures")
    _closing(sheets, document)
    return layout


def _opening(sheets: Sheets, document: Document) -> None:
    width = sheets.width - (LOGO + 4) * bool(document.logo)
    sheets.y += sheets.label(document.title, MARGIN, sheets.y, width, 20, bold=True, most=13) + 1
    if document.client:
        sheets.y += sheets.label(tr("For {client}", client=document.client), MARGIN, sheets.y, width, 11, most=6)
    if document.logo:
        logo = QgsLayoutItemPicture(sheets.layout)
        logo.setPicturePath(document.logo)
        sheets.place(logo, MARGIN + sheets.width - LOGO, MARGIN, LOGO, 16)
    sheets.y = MARGIN + 22
    sheets.paragraph(document.plan.sentence(), 13, bold=True, most=13)
    sheets.paragraph(document.as_planned, 9.5, most=MARGIN + ABOVE_MAP - sheets.y - 2)
    figures, sheets.y = document.plan.key_figures(), MARGIN + ABOVE_MAP
    for at, (words, value) in enumerate(figures.items()):
        x, width = MARGIN + at * sheets.width / len(figures), sheets.width / len(figures) - 4
        sheets.label(f"{value:,}", x, sheets.y, width, 15 if len(figures) < 6 else 10.5, bold=True, most=7)
        sheets.label(words, x, sheets.y + 7.5, width, 8, most=13)
    sheets.y += KEY_FIGURES


def _table(sheets: Sheets, columns: list[Column], most: int | None = None) -> None:
    rows = [[column.text(row) for column in columns] for row in range(len(columns[0].cells))][:most]
    numeric = [not any(isinstance(cell, str) for cell in column.cells) or column.is_range for column in columns]
    longest = [max(map(len, cells)) for cells in zip([column.heading for column in columns], *rows)]
    widths = [
        (2.6 if column.is_range else 1.0 if letters < 6 else 1.9) if is_number else 5.0
        for column, is_number, letters in zip(columns, numeric, longest)
    ]
    sheets.table([column.heading for column in columns], rows, widths, numeric)


def _tables(sheets: Sheets, document: Document) -> None:
    plan = document.plan
    is_shortlist = "net_kwh" in plan.columns
    columns = {
        name: plan.columns[name] for name in (SHORTLIST if is_shortlist else IN_THE_TABLE) if name in plan.columns
    }
    shown = [
        column
        for name, column in columns.items()
        if name == "number" or column.cells != columns["number"].cells or name not in ("order", "rank")
    ]
    sheets.heading(
        tr("The shortlist") if is_shortlist else tr("The sites") if len(plan.built) else tr("The existing stations")
    )
    if len(shown) < len(columns):
        sheets.paragraph(tr("They are numbered in the order in which to build them."), 9.5)
    if not len(plan.built) and len(plan.listed) > MOST_EXISTING:
        sheets.paragraph(tr("These are the first {count}. The workbook has them all.", count=MOST_EXISTING), 9.5)
    _table(sheets, shown[:MOST_COLUMNS], None if len(plan.built) else MOST_EXISTING)
    if document.regions:
        sheets.heading(tr("By region"))
        _table(sheets, document.regions)


def _station_texts(sheets: Sheets, document: Document) -> float:
    """Writes the texts of a station's page, and returns the height that is left for its map."""
    pages = document.pages
    sheets.paragraph('[% "title" %]', 15, bold=True, most=15, like=pages["title"])
    for name in ("reason", "area"):
        sheets.paragraph(f'[% "{name}" %]', most=20, like=pages[name])
    height = sheets.label('[% "labels" %]', MARGIN, sheets.y, 75, 9.5, like=pages["labels"])
    sheets.label('[% "values" %]', MARGIN + 76, sheets.y, sheets.width - 76, 9.5, like=pages["values"])
    sheets.y += height + 5
    return sheets.room - BELOW_MAP


def _closing(sheets: Sheets, document: Document) -> None:
    if (curve := document.plan.range_curve) is not None:
        sheets.heading(tr("If the range is not as planned"))
        sheets.paragraph(range_sentence(curve), 9.5)
        with suppress(SitingError):  # without a plotting library, the sentence must do
            sheets.picture(pictures.range_curve(curve, 1.0, tr("Range (% of the planned one)")), CHART)
    if document.assumptions:
        sheets.heading(tr("What was assumed"))
        sheets.table(
            [tr("Setting"), tr("Value")], [list(pair) for pair in document.assumptions], [1, 1], [False, False]
        )
    sheets.heading(tr("What this plan does not say"))
    for sentence in document.plan.limits():
        sheets.paragraph(sentence, 9.5)
    sheets.heading(tr("Data"))
    sheets.paragraph(document.credits, 9.5)
