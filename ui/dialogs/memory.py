"""What the dialogs of a project remember. It is stored in the project; only a dialog ever reads or writes it."""

from __future__ import annotations

import json
import os
from typing import Any

from qgis.core import QgsProject

SCOPE, KEY = "evsiting", "study"
FORMAT = 1  # projects store it, so a change needs a migration in `Memory.__init__`
NOTHING = object()


class Memory:
    """`values` is by parameter. `layers` has, by parameter, a layer's id or a local file, or None where the user chose
    none. `fields` has the chosen fields of each such layer. No other source is ever stored, so neither is a password.
    """

    def __init__(self, project: QgsProject) -> None:
        self._project = project
        try:
            stored = json.loads(project.readEntry(SCOPE, KEY)[0])
            self._is_newer = stored["format"] > FORMAT
            parts = [dict(stored[name]) for name in ("values", "layers", "fields") * (not self._is_newer)]
        except (ValueError, TypeError, KeyError):
            self._is_newer, parts = False, []
        found: list[dict[str, Any]] = parts or [{}, {}, {}]
        self.values, self.layers, self.fields = found

    def save(self) -> None:
        """What a later version wrote is left as it is."""
        if not self._is_newer:
            fields = {place: own for place, own in self.fields.items() if self.finds(place)}
            stored = {"format": FORMAT, "values": self.values, "layers": self.layers, "fields": fields}
            self._project.writeEntry(SCOPE, KEY, json.dumps(stored))

    def finds(self, place: Any) -> bool:
        if not isinstance(place, str):
            return False
        layer = self._project.mapLayer(place)
        return bool(layer.isValid()) if layer is not None else is_local_file(place)


def is_local_file(source: str) -> bool:
    file, _, options = source.partition("|")
    return os.path.isfile(file) and (not options or (options.startswith("layername=") and "|" not in options))
