"""Running an algorithm for the panel in the background."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsVectorLayer,
)

from .opened import Job

LOADED = ("OUTPUT", "OUTPUT_GAPS")


class _LastWords(QgsProcessingFeedback):
    """Feedback that keeps the last error and the last note, to show one of them when the run has ended."""

    error = note = ""

    def reportError(self, error: str | None, fatalError: bool = False) -> None:
        self.error = error or ""

    def pushInfo(self, info: str | None) -> None:
        self.note = info or ""


class BackgroundRun:
    """One run. When it ends, its layers join the project, and `done` gets the main one, or None, and a message."""

    def __init__(self, job: Job, project: QgsProject, done: Callable[[QgsVectorLayer | None, str], None]) -> None:
        self._project, self._done, self._context, self.feedback = project, done, QgsProcessingContext(), _LastWords()
        self._context.setProject(project)
        self._algorithm = QgsApplication.processingRegistry().createAlgorithmById(job[0])
        names = [name for name in LOADED if self._algorithm.parameterDefinition(name)]
        outputs = {name: QgsProcessingOutputLayerDefinition("TEMPORARY_OUTPUT", project) for name in names}
        self._parameters = job[1] | outputs
        self._task = QgsProcessingAlgRunnerTask(self._algorithm, self._parameters, self._context, self.feedback)
        self._task.executed.connect(self._ended)
        _RUNNING.add(self)
        QgsApplication.taskManager().addTask(self._task)

    def cancel(self) -> None:
        if self in _RUNNING:
            self._task.cancel()

    def _ended(self, succeeded: bool, results: dict[str, Any]) -> None:
        _RUNNING.discard(self)
        if not succeeded or self.feedback.isCanceled():
            self._done(None, self.feedback.error * (not self.feedback.isCanceled()))
            return
        layers = {}
        for key, details in self._context.layersToLoadOnCompletion().items():
            layer = layers[key] = self._context.takeResultLayer(key)
            layer.setName(details.name)
            self._project.addMapLayer(layer)
            details.postProcessor().postProcessLayer(layer, self._context, self.feedback)
        self._done(layers[results["OUTPUT"]], self.feedback.note)


_RUNNING: set[BackgroundRun] = set()  # a task does not keep its context and feedback alive
