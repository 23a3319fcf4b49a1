"""What the dialogs of a project remember. It is stored in the project; only a dialog ever reads or writes it."""

from __future__ import annotations

import json
import os
from typing import Any

from qgis.core import QgsProject

SCOPE, KEY = "evsiting", "study"
FORMAT = 1  # projects store it, so a change needs a migration in `Memory.__init__`
PARTS = ("values", "layers", "fields", "names")
NOTHING = object()
# These mean something else in each algorithm, or would turn it into another question.
OWN = (
    "BUDGET",
    "TABLE",
    "INPUT",
    "COST_FIELD",
    "PREVIOUS",
    "compareplans:EXISTING",
    "MAX_CHANGES",
    "nextstations:MIN_SEPARATION",
    "evaluatestations:POLE_CAPACITY",
    "evaluatestations:EXISTING_POLES_FIELD",
)


APART = ("placeforresidents", "placetruckstations")  # whose studies share no value with those of cars on trips


def memory_key(algorithm: str, parameter: str) -> str:
    """Returns the name under which the value of a parameter is remembered. Most are shared by all algorithms."""
    is_shared_layer = algorithm == "placetruckstations" and parameter in (
        "ROADS",
        "FLOWS",
        "UNIT",
        "CANDIDATES",
        "REGIONS",
    )
    is_apart = algorithm in APART and not is_shared_layer and not parameter.endswith("_FIELD")
    return (
        f"{algorithm}:{parameter}" if is_apart or parameter in OWN or f"{algorithm}:{parameter}" in OWN else parameter
    )


class Memory:
    """What the dialogs of a project remember.

    `values` is by parameter. `layers` has, by parameter, a layer's id or a local file, or None where the user chose
    none. `fields` has the chosen fields of each such layer, and `names` its name when it was last used. No other source
    is ever stored, so neither is a password.
    """

    def __init__(self, project: QgsProject) -> None:
        self._project = project
        try:
            stored = json.loads(project.readEntry(SCOPE, KEY)[0])
            self._is_newer = stored["format"] > FORMAT
            parts = [dict(stored.get(name, {})) for name in PARTS * (not self._is_newer)]
        except (ValueError, TypeError, KeyError):
            self._is_newer, parts = False, []
        found: list[dict[str, Any]] = parts or [{} for _ in PARTS]
        self.values, self.layers, self.fields, self.names = found

    def save(self) -> None:
        """Stores the memory in the project, unless a later version has written it."""
        if not self._is_newer:
            fields = {place: fields for place, fields in self.fields.items() if self.finds(place)}
            names = {place: name for place, name in self.names.items() if place in self.layers.values()}
            stored = {"format": FORMAT, **dict(zip(PARTS, (self.values, self.layers, fields, names)))}
            self._project.writeEntry(SCOPE, KEY, json.dumps(stored))

    def keep(self, parameter: str, place: str | None) -> None:
        self.layers[parameter] = place
        if place and (layer := self._project.mapLayer(place)) is not None:
            self.names[place] = layer.name()

    def is_renamed(self, place: Any) -> bool:
        """Returns whether a layer has been renamed since it was last used.

        A new name may mean that the layer was set aside, so the user is asked again.
        """
        layer = self._project.mapLayer(place) if isinstance(place, str) else None
        return layer is not None and layer.name() != self.names.get(place, layer.name())

    def finds(self, place: Any) -> bool:
        if not isinstance(place, str):
            return False
        layer = self._project.mapLayer(place)
        return bool(layer.isValid()) if layer is not None else is_local_file(place)


def is_local_file(source: str) -> bool:
    file, _, options = source.partition("|")
    return os.path.isfile(file) and (not options or (options.startswith("layername=") and "|" not in options))
