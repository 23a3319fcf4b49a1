"""Putting text, tables and maps on the pages of a layout. All measures are in millimetres."""

from __future__ import annotations

import base64
from collections.abc import Sequence
from typing import Any

from qgis.core import (
    QgsExpressionContextUtils,
    QgsLayoutFrame,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemManualTable,
    QgsLayoutItemMap,
    QgsLayoutItemPage,
    QgsLayoutItemPicture,
    QgsLayoutItemScaleBar,
    QgsLayoutObject,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsLegendStyle,
    QgsPrintLayout,
    QgsProperty,
    QgsRectangle,
    QgsScaleBarSettings,
    QgsTableCell,
    QgsTextFormat,
    QgsUnitTypes,
)
from qgis.PyQt.QtCore import QRectF, Qt
from qgis.PyQt.QtGui import QColor, QFont, QFontMetricsF

from .. import world

MARGIN, FOOT = 16.0, 20.0
BELOW_MAP = 21.0  # for its legend, scale and credits
POINT, MAGNIFIED = 0.3528, 10  # text is measured at ten times its size, which makes the measures exact enough
CELL_SIZE, CELL_MARGIN = 8.5, 1.2


def _font(size: float, bold: bool = False) -> QFont:
    font = QFont()
    font.setPointSizeF(size)
    font.setBold(bold)
    return font


def _format(size: float, bold: bool = False) -> QgsTextFormat:
    text = QgsTextFormat()
    text.setFont(_font(size, bold))
    text.setSize(size)
    return text


def extent_of(text: str, width: float, size: float, bold: bool = False) -> tuple[float, float]:
    """Returns the width and height that a text takes when it is wrapped at this width."""
    font = _font(size, bold)
    font.setPixelSize(round(size * MAGNIFIED))
    room = QRectF(0, 0, 0.96 * width / POINT * MAGNIFIED, 1e6)
    box = QFontMetricsF(font).boundingRect(room, int(Qt.TextFlag.TextWordWrap), text)
    return box.width() * POINT / MAGNIFIED, 1.04 * box.height() * POINT / MAGNIFIED


class Sheets:
    """A layout that is filled from the top of each page down. `y` is how far the present page is full."""

    def __init__(self, layout: QgsPrintLayout, paper: tuple[float, float], footer: str) -> None:
        self.layout, self._paper, self._footer = layout, paper, footer
        self.width, self.y, self._shown_if = paper[0] - 2 * MARGIN, MARGIN, ""

    @property
    def room(self) -> float:
        return self._paper[1] - FOOT - self.y

    def new_page(self, shown_if: str | None = None) -> None:
        """Begins a page, which the atlas exports only where the expression `shown_if` holds, or that of the last."""
        page, self._shown_if = QgsLayoutItemPage(self.layout), self._shown_if if shown_if is None else shown_if
        page.setPageSize(QgsLayoutSize(*self._paper))
        if self._shown_if:
            left_out = QgsProperty.fromExpression(f"NOT coalesce({self._shown_if}, true)")
            page.dataDefinedProperties().setProperty(QgsLayoutObject.DataDefinedProperty.ExcludeFromExports, left_out)
        self.layout.pageCollection().addPage(page)
        self.label(self._footer, MARGIN, self._paper[1] - 14, self.width, 7, most=8)
        self.y = MARGIN

    def place(self, item: Any, x: float, y: float, width: float, height: float) -> None:
        self.layout.addLayoutItem(item)
        item.attemptResize(QgsLayoutSize(width, height))
        item.attemptMove(QgsLayoutPoint(x, y), page=self.layout.pageCollection().pageCount() - 1)

    def label(
        self,
        text: str,
        x: float,
        y: float,
        width: float,
        size: float,
        bold: bool = False,
        most: float = 80,
        like: Sequence[str] = (),
    ) -> float:
        """Writes a text, in smaller type if it would be higher than `most`, and returns its height.

        With `like`, the text is an expression, and these are all its values.
        """
        while True:
            across, height = map(max, zip(*(extent_of(value, width, size, bold) for value in like or [text])))
            if (height <= most and across <= width) or size < 3:
                break
            size *= 0.93
        item = QgsLayoutItemLabel(self.layout)
        if "[%" in text and not like:  # the value of a variable is shown as it is, and never evaluated
            QgsExpressionContextUtils.setLayoutItemVariable(item, "literal_text", text)
            text = "[% @literal_text %]"
        item.setText(text)
        item.setFont(_font(size, bold))
        item.setHAlign(Qt.AlignmentFlag.AlignLeft)
        self.place(item, x, y, width, height + 1)
        return float(height)

    def paragraph(
        self, text: str, size: float = 10, bold: bool = False, most: float = 80, like: Sequence[str] = ()
    ) -> None:
        if any(like) if like else text:
            if not like and min(extent_of(text, self.width, size, bold)[1], most) > self.room:
                self.new_page()
            self.y += self.label(text, MARGIN, self.y, self.width, size, bold, most, like) + 3

    def heading(self, text: str) -> None:
        if self.room < 35:
            self.new_page()
        self.y += 2
        self.paragraph(text, 13, bold=True)

    def picture(self, png: bytes, height: float) -> None:
        if height > self.room:
            self.new_page()
        item = QgsLayoutItemPicture(self.layout)
        item.setPicturePath("base64:" + base64.b64encode(png).decode())
        self.place(item, MARGIN, self.y, self.width, height)
        self.y += height + 3

    def table(self, headings: list[str], rows: list[list[str]], widths: list[float], numeric: list[bool]) -> None:
        """Writes a table, over as many pages as it takes. `widths` are shares of the page's."""
        widths = [self.width * share / sum(widths) - 2 * CELL_MARGIN - 0.3 for share in widths]

        def height(cells: list[str], bold: bool = False) -> float:
            tallest = max(extent_of(cell, width, CELL_SIZE, bold)[1] for cell, width in zip(cells, widths))
            return tallest + 2 * CELL_MARGIN + 0.2

        heights, first = [height(row) for row in rows], 0
        while first < len(rows):
            last, used = first + 1, height(headings, True) + heights[first] + 1
            while last < len(rows) and used + heights[last] <= self.room:
                last, used = last + 1, used + heights[last]
            self._table_part(headings, rows[first:last], widths, numeric, used)
            if (first := last) < len(rows):
                self.new_page()

    def _table_part(
        self, headings: list[str], rows: list[list[str]], widths: list[float], numeric: list[bool], height: float
    ) -> None:
        table = QgsLayoutItemManualTable.create(self.layout)
        self.layout.addMultiFrame(table)
        sides = [Qt.AlignmentFlag.AlignRight if is_number else Qt.AlignmentFlag.AlignLeft for is_number in numeric]
        cells = [[QgsTableCell(text) for text in row] for row in (headings, *rows)]
        for column, side in enumerate(sides):
            cells[0][column].setTextFormat(_format(CELL_SIZE, bold=True))
            for row in cells:
                row[column].setHorizontalAlignment(side)
        table.setTableContents(cells)
        table.setColumnWidths(widths)
        table.setWrapBehavior(table.WrapBehavior.WrapText)
        table.setContentTextFormat(_format(CELL_SIZE))
        table.setCellMargin(CELL_MARGIN)
        table.setVerticalGrid(False)
        table.setGridStrokeWidth(0.15)
        table.setGridColor(QColor("#cccccc"))
        frame = QgsLayoutFrame(self.layout, table)
        frame.attemptResize(QgsLayoutSize(self.width, height + 6))
        table.addFrame(frame)
        frame.attemptMove(QgsLayoutPoint(MARGIN, self.y), page=self.layout.pageCollection().pageCount() - 1)
        self.y += height + 3

    def map(
        self,
        layers: list[Any],
        in_legend: list[Any],
        crs: Any,
        view: QgsRectangle,
        height: float,
        credits: str,
        miles: bool,
    ) -> QgsLayoutItemMap:
        """Draws a map with its legend, its scale and its credits below."""
        item = QgsLayoutItemMap(self.layout)
        self.place(item, MARGIN, self.y, self.width, height)
        item.setCrs(crs)
        item.setLayers(layers)
        item.setKeepLayerSet(True)
        item.setBackgroundColor(QColor(world.WATER))
        item.setFrameEnabled(True)
        item.setMapFlags(QgsLayoutItemMap.MapItemFlags())  # which leaves out labels that the frame would cut
        item.zoomToExtent(view)
        self.y += height + 1
        self._legend(item, in_legend)
        self._scale_bar(item, miles)
        self.label(credits, MARGIN, self.y + 12, self.width, 6.5, most=7)
        self.y += BELOW_MAP - 1
        return item

    def _legend(self, of: QgsLayoutItemMap, layers: list[Any]) -> None:
        legend = QgsLayoutItemLegend(self.layout)
        legend.setAutoUpdateModel(False)
        legend.model().rootGroup().clear()
        for layer in layers:
            node = legend.model().rootGroup().addLayer(layer)
            node.setCustomProperty("legend/title-style", "hidden" if layer.renderer().type() == "RuleRenderer" else "")
        legend.setStyleFont(QgsLegendStyle.Style.SymbolLabel, _font(7.5))
        legend.setColumnCount(len(layers))
        legend.setSymbolHeight(3)
        legend.setSymbolWidth(5)
        legend.setBoxSpace(0.5)
        legend.setBackgroundEnabled(False)
        legend.setLinkedMap(of)
        self.place(legend, MARGIN, self.y, self.width - 55, 11)

    def _scale_bar(self, of: QgsLayoutItemMap, miles: bool) -> None:
        bar, units = QgsLayoutItemScaleBar(self.layout), QgsUnitTypes.DistanceUnit
        bar.setStyle("Line Ticks Up")
        bar.setLinkedMap(of)
        bar.setUnits(units.DistanceMiles if miles else units.DistanceKilometers)
        bar.setUnitLabel("mi" if miles else "km")
        bar.setSegmentSizeMode(QgsScaleBarSettings.SegmentSizeMode.SegmentSizeFitWidth)
        bar.setMinimumBarWidth(14)
        bar.setMaximumBarWidth(36)
        bar.setNumberOfSegmentsLeft(0)
        bar.setNumberOfSegments(1)
        bar.setHeight(1.5)
        bar.setLabelBarSpace(1)
        bar.setTextFormat(_format(7.5))
        self.place(bar, MARGIN + self.width - 48, self.y, 48, 9)
