"""The only file that touches the parts of Processing's dialog that QGIS marks as not stable.

Those are QgsProcessingAlgorithmDialogBase, QgsProcessingParametersWidget and QgsProcessingMapLayerComboBox, and the
Python classes that Processing builds on them. QGIS 4.4 turns some of their attributes into methods, and both forms are
taken here. Whatever else goes wrong, the user gets Processing's plain dialog.
"""

from __future__ import annotations

import html
import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from qgis.core import Qgis, QgsMessageLog
from qgis.gui import QgsFieldComboBox, QgsMapLayerComboBox
from qgis.PyQt import sip
from qgis.PyQt.QtWidgets import QComboBox, QDoubleSpinBox

_opening: list[str] = []


class ProcessingDialog:
    """The inputs and the events of Processing's dialog for one algorithm. `window` is the dialog itself."""

    def __init__(self, window: Any) -> None:
        self.window, self.algorithm, self._panel = window, window.algorithm(), window.mainWidget()
        panel = self._panel
        self._context = panel.processingContext() if hasattr(panel, "processingContext") else panel.processing_context

    def _wrapper(self, name: str) -> Any:
        return self._panel.wrapper(name) if callable(self._panel.wrappers) else self._panel.wrappers[name]

    def value(self, name: str) -> Any:
        return self._wrapper(name).parameterValue()

    def set_value(self, name: str, value: Any) -> None:
        self._wrapper(name).setParameterValue(value, self._context)

    def set_enabled(self, name: str, enabled: bool) -> None:
        self._wrapper(name).wrappedWidget().setEnabled(enabled)

    def set_suffix(self, name: str, suffix: str) -> None:
        widget = self._wrapper(name).wrappedWidget()
        for found in (widget, *widget.findChildren(QDoubleSpinBox)):
            if isinstance(found, QDoubleSpinBox):
                found.setSuffix(suffix)

    def clear_layer(self, name: str) -> None:
        """Empties a choice of layer. Left to itself, a required one starts at the first layer of its geometry."""
        for found in self._wrapper(name).wrappedWidget().findChildren(QComboBox):
            if found.inherits("QgsMapLayerComboBox"):
                choice = sip.cast(found, QgsMapLayerComboBox)
                choice.setAllowEmptyLayer(True)
                choice.setLayer(None)

    def offer_fields_of(self, name: str, layer: Any) -> None:
        """Makes a choice of field list those of another layer than its parameter's parent."""
        widget = self._wrapper(name).wrappedWidget()
        for found in (widget, *widget.findChildren(QComboBox)):
            if found.inherits("QgsFieldComboBox"):
                sip.cast(found, QgsFieldComboBox).setLayer(layer)

    def on_change(self, name: str, action: Callable[[], None]) -> None:
        """Calls `action` when an input changes, until the dialog closes: its widgets still signal after that."""
        changed = self._wrapper(name).widgetValueHasChanged
        link = [changed.connect(lambda *_: _guarded(action))]
        closed = getattr(self.window, "rejected", self.window.destroyed)
        closed.connect(lambda *_: link and changed.disconnect(link.pop()))

    def say(self, text: str) -> None:
        """Shows a note above the inputs until it is closed."""
        self.window.messageBar().pushMessage("", html.escape(text), Qgis.MessageLevel.Info, 0)

    def on_run(self, action: Callable[[], None]) -> None:
        self.window.runButton().clicked.connect(lambda *_: _guarded(action))

    def on_success(self, action: Callable[[], None]) -> None:
        self.window.algorithmFinished.connect(lambda succeeded, *_: _guarded(action) if succeeded else None)


def assisted_dialog(algorithm_id: str, assist: Callable[[ProcessingDialog], None]) -> Any:
    """Returns Processing's dialog after `assist` has worked on it, or None, which makes Processing open its plain one.

    It is also None outside QGIS Desktop, and when Processing asks again while it builds the dialog for this call.
    """
    from qgis import utils

    if _opening or utils.iface is None:
        return None
    window = None
    _opening.append(algorithm_id)
    try:
        import processing  # QGIS's Processing plugin, which is not there when this module is first imported

        window = processing.createAlgorithmDialog(algorithm_id)
        assist(ProcessingDialog(window))
    except Exception:
        _log_failure()
        with suppress(Exception):
            window.reject()  # type: ignore[union-attr]
            window.deleteLater()  # type: ignore[union-attr]
        return None
    finally:
        _opening.clear()
    return window


def _guarded(action: Callable[[], None]) -> None:
    try:
        action()
    except Exception:
        _log_failure()


def _log_failure() -> None:
    text = f"The dialog could not be filled in, and works without that.\n{traceback.format_exc()}"
    QgsMessageLog.logMessage(text, "EV Station Siting", Qgis.MessageLevel.Warning, notifyUser=False)
