"""EV Station Siting: a QGIS plugin, and in `core` the same engine without QGIS."""

from __future__ import annotations

from typing import Any


def classFactory(iface: Any) -> Any:
    """The entry point that QGIS calls. The import is late so that `core` works without QGIS."""
    from .plugin import Plugin

    return Plugin(iface)
