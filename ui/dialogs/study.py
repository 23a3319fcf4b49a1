"""QGIS's own Processing dialog, filled in from the project's last runs and from its layers."""

from __future__ import annotations

from collections.abc import Collection
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsMapLayer, QgsProcessingFeatureSourceDefinition, QgsProject, QgsProperty, QgsVectorLayer

from ...core.base.messages import tr
from ...core.base.units import KILOMETRES
from ...core.models.corridors.rules import presets
from .guesses import (
    SAME_ROLE,
    for_residents,
    guessed_field,
    guessed_layers,
    recent_plans,
    role_of,
    sample_inputs,
    to_hand_over,
)
from .memory import NOTHING, Memory, memory_key
from .unstable import ProcessingDialog, assisted_dialog

LAYERS, VALUES = ("source", "raster"), ("number", "enum", "boolean", "string", "matrix")
COUNT_FIELDS = ("COUNT_FIELD", "FLOW_FIELD")
ON_FOOT = 2
PRESET = ("MAX_SPACING", "MAX_ACCESS", "MIN_KW", "MIN_POINT_KW", "MIN_POINTS")


def study_dialog(algorithm: Any, usable: Collection[str], sample: Path) -> Any:
    """Returns the filled dialog, or None where Processing is to open its plain one."""
    return assisted_dialog(algorithm.id(), lambda dialog: _Assistant(dialog, usable).fill(sample))


class _Assistant:
    """Fills a dialog in and remembers its values. The dialog's signals keep it alive."""

    def __init__(self, dialog: ProcessingDialog, usable: Collection[str]) -> None:
        self._dialog, self._name, self._project = dialog, dialog.algorithm.name(), QgsProject.instance()
        self._inputs = {
            parameter.name(): parameter
            for parameter in dialog.algorithm.parameterDefinitions()
            if parameter.name() in usable
        }
        self._plans = recent_plans(self._project, Memory(self._project).is_renamed)
        self._continues_plan = self._name == "sizestations" and bool(self._plans)
        self._defaults = {name: self._value(name) for name in self._named(*VALUES)}
        self._offered: dict[str, str | None] = {}
        self._known = set(self._project.mapLayers())
        self._asked: dict[str, Any] = {}

    def _named(self, *kinds: str) -> list[str]:
        return [name for name, parameter in self._inputs.items() if parameter.type() in kinds]

    def _key(self, name: str) -> str:
        return "PLAN" if name == "EXISTING" and self._continues_plan else memory_key(self._name, name)

    def _value(self, name: str) -> Any:
        value = self._dialog.value(name)
        if isinstance(value, QgsProcessingFeatureSourceDefinition):
            value = value.source
        value = value.staticValue() if isinstance(value, QgsProperty) else value
        if isinstance(value, list):
            return [cell if isinstance(cell, (str, int, float)) else "" for cell in value] or None
        value = value.id() if isinstance(value, QgsMapLayer) else value
        return value if isinstance(value, (str, int, float)) and value != "" else None

    def _set(self, name: str, value: Any) -> None:
        self._dialog.set_value(name, value)

    def _is_optional(self, name: str) -> bool:
        return bool(self._inputs[name].flags() & self._inputs[name].Flag.FlagOptional)

    def fill(self, sample: Path) -> None:
        memory = Memory(self._project)
        guesses = guessed_layers(self._project, memory.is_renamed)
        guesses |= {"PLAN_A": guesses["EXISTING"]} if "EXISTING" in guesses else {}
        guesses |= for_residents(self._project, guesses) | sample_inputs(guesses, sample)
        guesses |= dict(zip(("PLAN_B", "PLAN_A"), self._plans))
        guesses |= to_hand_over(self._project) if self._name == "exportplan" else dict(zip(["PLAN"], self._plans))
        if self._name == "stationsfromregister" and memory.values.get("VEHICLES") == ON_FOOT:
            memory.values = {"MIN_POWER": 0} | memory.values | {"VEHICLES": 0}  # residents use slow chargers
        for name in self._named(*VALUES):
            value = memory.values.get(self._key(name), guesses.get(f"{self._name}:{name}", NOTHING))
            if value is not NOTHING and (value is not None or self._is_optional(name)):
                self._set(name, value)
        for name in self._named(*LAYERS):
            place = memory.layers.get(self._key(name), NOTHING)
            is_there = (
                not self._key(name).startswith(("PLAN", "ALTERNATIVES"))
                and memory.finds(place)
                and not memory.is_renamed(place)
            )
            if not is_there and not (place is None and self._is_optional(name)):
                place = (
                    guesses.get(SAME_ROLE.get(name, self._key(name)))
                    if self._name != "placeforresidents"
                    else guesses.get(self._key(name))
                )
            self._offer(name, place.id() if isinstance(place, QgsMapLayer) else place)
            self._fill_fields(name)
            self._dialog.on_change(name, partial(self._fill_fields, name))
        if self._continues_plan and (plan := self._layer("EXISTING")) in self._plans:
            self._dialog.say(tr('The stations are those of "{name}", the plan that was made last.', name=plan.name()))
        if "RULE" in self._inputs:
            self._dialog.on_change("RULE", self._show_preset)
            self._show_preset()
        if "TARGET_PERCENT" in self._inputs and "RULE" in self._inputs:
            for name in ("RULE", "BUDGET"):
                self._dialog.on_change(name, self._show_share)
            if self._value("TARGET_PERCENT") is None:
                self._show_share()
        self._dialog.on_run(self._note)
        self._dialog.on_success(self._remember)

    def _offer(self, name: str, place: str | None) -> None:
        self._offered[name] = place
        if place is None:
            self._dialog.clear_layer(name)
        else:
            self._set(name, place)

    def _fields_of(self, name: str) -> list[str]:
        return [field for field in self._named("field") if self._layer_of(field) == name]

    def _layer_of(self, field: str) -> str:
        """Returns the input whose fields a parameter chooses from. The count is in COUNTS once that is given."""
        if field in COUNT_FIELDS and "COUNTS" in self._inputs and self._value("COUNTS"):
            return "COUNTS"
        return str(self._inputs[field].parentLayerParameterName())

    def _fill_fields(self, name: str) -> None:
        fields = self._fields_of(name)
        if name in ("ROADS", "COUNTS") and "COUNTS" in self._inputs:
            fields = [field for field in fields if field not in COUNT_FIELDS]
            [count] = [field for field in COUNT_FIELDS if field in self._inputs]
            self._counted = self._layer(self._layer_of(count))  # kept, since the choice of fields does not own it
            self._dialog.offer_fields_of(count, self._counted)
            self._choose_fields(self._layer_of(count), [count])
        if fields:
            self._choose_fields(name, fields)

    def _layer(self, name: str) -> Any:
        return self._project.mapLayer(place) or QgsVectorLayer(place) if (place := self._value(name)) else None

    def _choose_fields(self, name: str, fields: list[str]) -> None:
        place, layer = self._value(name), self._layer(name)
        present, chosen = [] if layer is None else layer.fields().names(), Memory(self._project).fields.get(place, {})
        for parameter in fields:
            field = chosen.get(self._key(parameter), NOTHING)
            if field not in present and not (field is None and self._is_optional(parameter)):
                field = guessed_field(self._name, self._inputs[parameter], layer)
            self._set(parameter, field or "")
            self._offered[parameter] = field

    def _show_preset(self) -> None:
        """Shows the values of a preset in the unit that it is written in, and locks them."""
        rule = presets()[number - 1].as_written(KILOMETRES) if (number := self._value("RULE")) else None
        for name, value in zip(PRESET, vars(rule).values()) if rule else ():
            self._set(name, value)
        for name in PRESET:
            self._dialog.set_enabled(name, rule is None)
        for name in PRESET[:2]:
            self._dialog.set_suffix(name, f" {rule.written_in.symbol}" if rule and rule.written_in else "")

    def _show_share(self) -> None:
        """Asks for the share of the network that a preset lays down, unless a budget asks another question."""
        share = presets()[number - 1].share if (number := self._value("RULE")) else 100
        self._set("TARGET_PERCENT", share if share < 100 and self._value("BUDGET") is None else None)

    def _note(self) -> None:
        """Notes the inputs as the run begins, because the layers that it adds will shift the choices."""
        self._asked = {name: self._value(name) for name in self._named(*VALUES, *LAYERS, "field")}
        self._known = set(self._project.mapLayers())

    def _remember(self) -> None:
        """Remembers the inputs of a run that succeeded.

        A default, or the want of anything to offer, is no choice that another dialog should follow.
        """
        if not self._asked:
            return
        memory, asked = Memory(self._project), self._asked
        for name in self._named(*VALUES):
            if asked[name] != memory.values.get(self._key(name), self._defaults[name]):
                memory.values[self._key(name)] = asked[name]
        for name in self._named(*LAYERS):
            if memory.finds(asked[name]) or (asked[name] is None and self._offered[name]):
                memory.keep(self._key(name), asked[name])
            for field in self._fields_of(name) * memory.finds(asked[name]):
                if asked[field] or self._offered.get(field):
                    memory.fields.setdefault(asked[name], {})[self._key(field)] = asked[field]
        for made in self._project.mapLayers().keys() - self._known:
            if (role := role_of(self._project.mapLayer(made))[0]) not in ("", "PLAN"):
                memory.keep(role, made)
        memory.save()
