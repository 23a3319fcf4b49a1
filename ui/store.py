"""Where QGIS keeps joined networks and routes between runs, and the dialog that shows and clears them."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsSettings
from qgis.PyQt.QtCore import QStandardPaths, Qt
from qgis.PyQt.QtWidgets import QCheckBox, QMessageBox, QWidget

from ..core.base.messages import tr
from ..core.base.store import DiskCache, current_store

SETTING = "evsiting/keep"


def _store() -> DiskCache:
    return DiskCache(
        Path(QStandardPaths.writableLocation(QStandardPaths.StandardLocation.GenericCacheLocation), "evsiting")
    )


def chosen_store() -> DiskCache | None:
    return _store() if QgsSettings().value(SETTING, True, type=bool) else None


class StoreDialog(QMessageBox):
    def __init__(self, parent: QWidget | None) -> None:
        super().__init__(parent)
        store = current_store() or _store()
        self.setWindowTitle(tr("Kept networks and routes"))
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setText(
            tr(
                "Joined roads and routes are kept, so that the next question on the same layers starts sooner. They "
                "take {size:,.0f} MB of at most {most:,.0f} MB in {folder}.",
                size=store.size() / 1e6,
                most=store.most_bytes / 1e6,
                folder=store.folder,
            )
        )
        self.keep = QCheckBox(tr("Keep them"))
        self.keep.setChecked(chosen_store() is not None)
        self.keep.toggled.connect(lambda on: QgsSettings().setValue(SETTING, on))
        self.setCheckBox(self.keep)
        self.clear = self.addButton(tr("Clear"), QMessageBox.ButtonRole.DestructiveRole)
        self.clear.clicked.connect(lambda: store.clear())
        self.addButton(QMessageBox.StandardButton.Close)
