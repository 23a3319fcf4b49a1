"""One run of an algorithm: its parameter values, and its line to the Processing dialog."""

from __future__ import annotations

import os
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from qgis.core import (
    QgsMapLayer,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProperty,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QVariant

from ..core.base.messages import SitingError, advice
from ..core.base.progress import Progress
from ..core.questions.options import OPTIONS, is_on
from ..core.questions.settings import Settings, switch_value
from ..core.tables.rows import TypedRows
from .remedies import offered

Kind = TypeVar("Kind", bound=Settings)
READERS = {
    "enum": "parameterAsEnum",
    "boolean": "parameterAsBoolean",
    "crs": "parameterAsCrs",
    "field": "parameterAsString",
    "file": "parameterAsFile",
    "string": "parameterAsString",
    "matrix": "parameterAsMatrix",
    "number": "parameterAsDouble",
    "raster": "parameterAsRasterLayer",
    "source": "parameterAsSource",
}


def existing_file(value: object) -> Path | None:
    return Path(value) if isinstance(value, (str, Path)) and os.path.isfile(value) else None


def with_placeholder_layers(algorithm: QgsProcessingAlgorithm, parameters: dict[str, Any]) -> dict[str, Any]:
    """Returns the parameters with an empty layer in the place of each file, for QGIS's check before a run.

    That check calls a file that QGIS cannot open "not found", although the plugin may be able to read it.
    """
    sources = (definition.name() for definition in algorithm.parameterDefinitions() if definition.type() == "source")
    files = [name for name in sources if existing_file(parameters.get(name))]
    return {**parameters, **{name: QgsVectorLayer("None", "", "memory") for name in files}}


class FeedbackProgress(Progress):
    def __init__(self, feedback: QgsProcessingFeedback, parameters: Collection[str]) -> None:
        super().__init__()
        self._feedback, self._parameters = feedback, parameters

    def worded(self, problem: str, remedy: str, values: dict[str, Any]) -> str:
        return advice(problem, offered(remedy, self._parameters), **values).strip()

    def cancelled(self) -> bool:
        return bool(self._feedback.isCanceled())

    def show_step(self, name: str) -> None:
        self._feedback.setProgressText(name)

    def show_percent(self, done: float) -> None:
        self._feedback.setProgress(done)

    def show_info(self, text: str) -> None:
        self._feedback.pushInfo(text)

    def show_warning(self, text: str) -> None:
        self._feedback.pushWarning(text)


@dataclass
class OpenedInputs:
    """The layers of a run by the names of their parameters, those of them that were `loaded` before it, and their
    `sources`.

    Whenever QGIS looks a layer up, it discards the project's expression scope. If that happens in a background thread
    while the map is drawn, QGIS crashes. So loaded layers are looked up before the run leaves the main thread, and
    files only once.
    """

    loaded: dict[str, Any] = field(default_factory=dict)
    layers: dict[str, Any] = field(default_factory=dict)
    sources: dict[str, Any] = field(default_factory=dict)


class Run:
    """One run of an algorithm. `run[NAME]` is a parameter's value, or None if it is empty or this algorithm lacks
    it."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        progress: Progress,
        opened: OpenedInputs | None = None,
    ) -> None:
        self.algorithm, self.parameters, self.context, self.progress = algorithm, parameters, context, progress
        self.opened = opened or OpenedInputs()
        self.seam = 0.0  # the width of the world, once the study is known to lie across its edge

    def raw(self, name: str) -> Any:
        """Returns what was passed, without the wrappers of dialogs, batch runs and models. Any of them may be empty."""
        value = self.parameters.get(name)
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            value = value.sink
        elif isinstance(value, QgsProcessingFeatureSourceDefinition) and not self.is_subset(name):
            value = value.source
        return value.value(self.context.expressionContext())[0] if isinstance(value, QgsProperty) else value

    def given(self, name: str) -> bool:
        value = self.raw(name)
        return not (value is None or isinstance(value, QVariant) or (isinstance(value, (str, list)) and not value))

    def __getitem__(self, name: str) -> Any:
        definition = self.algorithm.parameterDefinition(name)
        if definition is None:
            return None
        if not self.given(name):
            default = definition.defaultValue()
            default = None if isinstance(default, QVariant) else default
            if default is None and not definition.flags() & definition.Flag.FlagOptional:
                raise SitingError("{name} has no value.", "Set it; it has no default.", name=name)
            return default
        if definition.type() == "boolean" and isinstance(self.raw(name), str):
            return switch_value(name, self.raw(name))
        value = self._opened_or_read(name, definition.type())
        if value is None and definition.type() == "source" and (path := existing_file(self.raw(name))):
            raise SitingError(
                'The file "{file}" is there, but is of no format that {name} can be read from.',
                "Check that it was downloaded whole; then convert it to GeoPackage or CSV.",
                file=path.name,
                name=name,
            )
        if value is None:
            raise SitingError(
                "The layer for {name} cannot be opened: {source}.",
                "Check that the file or table exists and that QGIS can add it to a project.",
                name=name,
                source=self.parameters[name],
            )
        if definition.type() == "number":
            return _within_range(definition, value)
        return value

    def _opened_or_read(self, name: str, kind: str) -> Any:
        kept = {"source": self.opened.sources, "raster": self.opened.layers}.get(kind, {})
        if name not in kept:
            kept[name] = getattr(self.algorithm, READERS[kind])(self.parameters, name, self.context)
        return kept[name]

    def open_loaded_layers(self) -> None:
        """Opens the inputs that are loaded already, which is quick. A file that is not loaded may take long."""
        for definition in self.algorithm.parameterDefinitions():
            if definition.type() in ("source", "raster") and self.given(name := definition.name()):
                value = self.raw(name)
                value = value.source.staticValue() if isinstance(value, QgsProcessingFeatureSourceDefinition) else value
                if not isinstance(value, QgsMapLayer):
                    value = QgsProcessingUtils.mapLayerFromString(str(value), self.context, False)
                if value is not None:
                    self.opened.loaded[name] = value
                    self._opened_or_read(name, definition.type())
                    self.layer_behind(name)

    def rows(self, name: str) -> TypedRows:
        """Returns the rows of a matrix parameter. There are none if this algorithm lacks it."""
        if not self.given(name):
            return TypedRows(name, [], None)
        return TypedRows(name, self.algorithm.parameterDefinition(name).headers(), _without_nulls(self.raw(name)))

    def read(self, kind: type[Kind]) -> Kind:
        """Returns the settings of a question. One that this algorithm does not offer keeps its default."""
        names = kind.parameter_names().items()
        return kind(**{field: self[name] for field, name in names if self.algorithm.parameterDefinition(name)})

    def chosen_options(self) -> list[str]:
        """Returns the options that this run switches on, whether or not the algorithm declares them."""
        return [option for option in OPTIONS if self.given(option) and is_on(option, self.raw(option))]

    def is_subset(self, name: str) -> bool:
        """Returns whether a source parameter takes only some features of its layer."""
        value = self.parameters.get(name)
        return isinstance(value, QgsProcessingFeatureSourceDefinition) and bool(
            value.selectedFeaturesOnly or value.featureLimit >= 0 or getattr(value, "filterExpression", "")
        )

    def layer_behind(self, name: str) -> Any:
        """Returns the map layer that a source parameter reads from, whether or not a selection applies."""
        value = self.parameters.get(name)
        value = value.source if isinstance(value, QgsProcessingFeatureSourceDefinition) else value
        if name not in self.opened.layers and self.given(name):
            self.opened.layers[name] = self.algorithm.parameterAsVectorLayer({name: value}, name, self.context)
        return self.opened.layers[name] if self.given(name) else None


def _without_nulls(cells: Any) -> Any:
    if isinstance(cells, (list, tuple)):
        return [_without_nulls(cell) for cell in cells]
    return None if isinstance(cells, QVariant) else cells


def _within_range(definition: Any, value: float) -> float:
    """Returns a number if it is within its parameter's limits, and refuses it otherwise.

    QGIS checks a typed number, but not the result of an expression.
    """
    if not definition.minimum() <= value <= definition.maximum():
        raise SitingError(
            "{name} is {value:g}, which is out of range.",
            "Give a number from {low:g} to {high:g}.",
            name=definition.name(),
            value=value,
            low=definition.minimum(),
            high=definition.maximum(),
        )
    return round(value) if definition.dataType() == definition.Type.Integer else value
