"""Writing a workbook with GDAL. A text stays a text there, even if it begins like a formula."""

from __future__ import annotations

import re
from pathlib import Path

from osgeo import ogr

from ...core.base.messages import tr
from ...core.questions.handover import Column
from .read_back import gdal_failures

NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")


def write_workbook(path: Path, sheets: dict[str, list[Column]]) -> None:
    """Writes the sheets that have any row. Raises OSError if they cannot be read back."""
    sheets = {name: columns for name, columns in sheets.items() if columns and columns[0].cells}
    with gdal_failures():
        driver = ogr.GetDriverByName("XLSX")
        book = None if driver is None else driver.CreateDataSource(str(path))
        if book is None:
            raise OSError(tr("GDAL could not create an XLSX file"))
        for name, columns in sheets.items():
            sheet = book.CreateLayer(name, geom_type=ogr.wkbNone)
            for column in columns:
                is_text = any(isinstance(cell, str) for cell in column.cells)
                sheet.CreateField(ogr.FieldDefn(column.heading, ogr.OFTString if is_text else ogr.OFTReal))
            for cells in zip(*(column.cells for column in columns)):
                row = ogr.Feature(sheet.GetLayerDefn())
                for at, cell in enumerate(cells):
                    if cell is not None:
                        row.SetField(at, NOT_IN_XML.sub(" ", cell) if isinstance(cell, str) else float(cell))
                sheet.CreateFeature(row)
        del sheet, book  # which writes the file
    with gdal_failures():
        written = ogr.Open(str(path))
        if written is None or written.GetLayerCount() != len(sheets):
            raise OSError(tr("it cannot be opened again"))
