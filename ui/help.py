"""The manual, shown from the Markdown files that come with the plugin."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QImage
from qgis.PyQt.QtWidgets import QDialog, QPushButton, QTextBrowser, QVBoxLayout, QWidget

from ..core.base.messages import tr

PAGE_WIDTH = 860  # pixels


class _Pages(QTextBrowser):
    def __init__(self, pictures: Path) -> None:
        super().__init__()
        self._pictures = pictures

    def loadResource(self, kind: int, url: QUrl) -> Any:
        """Loads a picture and shrinks it to the page, which Qt's Markdown reader does not do."""
        if url.path().endswith((".png", ".svg")):
            image = QImage(str(self._pictures / url.fileName()))
            return image.scaledToWidth(min(image.width(), PAGE_WIDTH), Qt.TransformationMode.SmoothTransformation)
        return super().loadResource(kind, url)


class HelpWindow(QDialog):
    def __init__(self, first_page: Path, parent: QWidget | None) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("EV Station Siting"))
        self.resize(PAGE_WIDTH + 70, 720)
        self.pages, back = _Pages(first_page.parent / "docs" / "images"), QPushButton(tr("Back"))
        self.pages.setOpenLinks(False)
        self.pages.anchorClicked.connect(lambda link: self.pages.setSource(self.pages.source().resolved(link)))
        self.pages.setSource(QUrl.fromLocalFile(str(first_page)))
        back.clicked.connect(self.pages.backward)
        layout = QVBoxLayout(self)
        layout.addWidget(back, alignment=Qt.AlignmentFlag.AlignLeft)
        layout.addWidget(self.pages)
