"""A progress dialog for work that the panel does in the GUI thread."""

from __future__ import annotations

from qgis.PyQt.QtCore import QCoreApplication, Qt
from qgis.PyQt.QtWidgets import QProgressDialog, QWidget

from ...core.base.messages import tr
from ...core.base.progress import Progress

STUDY_PERCENT = 25  # of a full run, that reading and routing take


class ProgressDialog(Progress):
    """A progress dialog. It is modal, so that no layer can change under the work while events are processed."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__()
        self._dialog = QProgressDialog("", tr("Cancel"), 0, STUDY_PERCENT + 1, parent)
        self._dialog.setWindowModality(Qt.WindowModality.ApplicationModal)
        self._dialog.show()
        self._closed = False

    def cancelled(self) -> bool:
        if self._closed:  # the network keeps this object for its coordinate transforms
            return False
        QCoreApplication.processEvents()
        return bool(self._dialog.wasCanceled())

    def show_step(self, name: str) -> None:
        self._dialog.setLabelText(name)

    def show_percent(self, done: float) -> None:
        self._dialog.setValue(min(int(done), STUDY_PERCENT))

    def close(self) -> None:
        self._closed = True
        self._dialog.hide()
        self._dialog.deleteLater()
