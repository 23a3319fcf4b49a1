"""The first lines of a run's log: what it was given, and what it was not."""

from __future__ import annotations

import contextlib
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingFeatureSourceDefinition

from ..core.base.messages import SitingError, tr
from ..core.questions.settings import warn_of_no_effect
from ..core.tables.numbers import plain_text
from .dialog_layout import plain_label
from .run import Run, existing_file

MISSED_WHEN_EMPTY = ("DIRECTION_FIELD", "SPEED_FIELD", "MAX_DETOUR")
NEEDS = {
    "DEFAULT_SPEED": "SPEED_FIELD",
    **dict.fromkeys(("VALUE_FORWARD", "VALUE_BACKWARD", "VALUE_BOTH"), "DIRECTION_FIELD"),
    **dict.fromkeys(("KW_FIELD", "POINT_KW_FIELD", "POINTS_FIELD", "TRUCKS_FIELD", "UPGRADE_COST"), "EXISTING"),
    **dict.fromkeys(("EXISTING_POLES_FIELD", "POLE_KW_FIELD", "OPERATOR_FIELD"), "EXISTING"),
    **dict.fromkeys(("CARS_FIELD", "LENGTH_FIELD", "JOIN", "TOLERANCE"), "ROADS"),
    **dict.fromkeys(("WEIGHT_FIELD", "LOCAL_KWH"), "PLACES"),
    **dict.fromkeys(("VOLUME_FIELD", "FOLLOW_LINES"), "FLOWS"),
}


def assumptions(run: Run) -> list[str]:
    """Returns the log lines that name every input in plain sight, and the advanced ones that differ from their
    defaults.
    """
    return [f"{'; '.join(said)}." for said in _inputs_in_words(run) if said]


def settings_in_words(run: Run) -> list[str]:
    """Returns the inputs of a run that a client may ask about, each as "label: value"."""
    fields = {
        plain_label(parameter) for parameter in run.algorithm.parameterDefinitions() if parameter.type() == "field"
    }
    lines = _inputs_in_words(run)[1]
    return [
        line
        for line in lines
        if line.partition(": ")[0] not in fields and line.partition(": ")[2] not in (tr("none"), "0")
    ]


def _inputs_in_words(run: Run) -> tuple[list[str], list[str]]:
    layers: list[str] = []
    values = []
    for parameter in run.algorithm.parameterDefinitions():
        if parameter.isDestination() or parameter.type() == "matrix" or parameter.flags() & parameter.Flag.FlagHidden:
            continue
        name, is_plain = parameter.name(), not parameter.flags() & parameter.Flag.FlagAdvanced
        if parameter.type() in ("source", "raster"):
            layers += [f"{plain_label(parameter)}: {_layer_name(run, name)}"] * (is_plain or run.given(name))
            continue
        with contextlib.suppress(SitingError):  # it is refused where it is read
            if is_plain or name in MISSED_WHEN_EMPTY or (run.given(name) and run[name] != parameter.defaultValue()):
                values.append(f"{plain_label(parameter)}: {_shown(parameter, run[name])}")
    return layers, values


def warn_of_idle_values(run: Run) -> None:
    """Warns of each value that was changed from its default, but only counts together with an input that is empty."""
    for name, needed in NEEDS.items():
        definition = run.algorithm.parameterDefinition(name)
        is_alone = definition and run.algorithm.parameterDefinition(needed) and not run.given(needed)
        if is_alone and run.given(name) and run[name] != definition.defaultValue():
            warn_of_no_effect(name, tr("{name} is empty", name=needed), run.progress)


def _layer_name(run: Run, name: str) -> str:
    """Returns what to call an input layer, without opening it and without its source, which may hold a password."""
    if not run.given(name):
        return tr("none")
    value = run.raw(name)
    value = value.source.staticValue() if isinstance(value, QgsProcessingFeatureSourceDefinition) else value
    if (layer := run.opened.loaded.get(name)) is not None:
        return str(layer.name()) + tr(" (in part)") * run.is_subset(name)
    file, _, table = str(value).partition("|layername=")
    return f"{Path(file).name} {table}".strip() if existing_file(file) else tr("not in the project")


def _shown(definition: Any, value: Any) -> str:
    if value is None:
        return tr("none")
    if definition.type() == "enum":
        return str(definition.options()[value])
    if definition.type() == "boolean":
        return tr("yes") if value else tr("no")
    return str(value.authid()) if definition.type() == "crs" else plain_text(value)
