"""What every algorithm shares: its identity in the toolbox, one clear message on failure, and its outputs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputBoolean,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
)
from qgis.PyQt.QtGui import QIcon

from ..core.base.libraries import require_scipy
from ..core.base.messages import Cancelled, SitingError, advice, plain_numbers, tr
from ..core.base.progress import Progress
from ..core.questions.options import require_taken, takes
from ..core.solving.program import SolverFault
from ..core.solving.runner import require_solver
from ..ui.dialogs.study import study_dialog
from ..ui.report.page import Picture, Report, Table, explanation_of_poles, page
from .assumptions import assumptions, settings_in_words, warn_of_idle_values
from .declare import Parameter
from .dialog_layout import laid_out
from .io.destinations import check_destinations
from .io.result_layer import ResultLayer
from .io.writer import Writer
from .recipe import settings_table
from .run import FeedbackProgress, OpenedInputs, Run, with_placeholder_layers

RESOURCES = Path(__file__).parents[1] / "resources"
ICON = str(RESOURCES / "icon.svg")


def group_titles() -> dict[str, str]:
    """Returns the titles of the toolbox's groups, in the order of a planner's questions.

    They are numbered because the toolbox sorts by title.
    """
    return {
        "prepare": tr("1 Prepare data"),
        "evaluate": tr("2 Judge what is there"),
        "locate": tr("3 Decide where to build"),
        "size": tr("4 Decide how large"),
        "analyse": tr("5 Compare plans"),
        "handover": tr("6 Hand a plan over"),
    }


@dataclass(frozen=True)
class Outputs:
    """The outputs that a run can deliver. A layer or the report is made only if it is asked for.

    The `summary` goes into the metadata of the main layer. Each of `files` writes to a path, and what comes
    `afterwards` happens once all is written.
    """

    layers: dict[str, Callable[[], ResultLayer]]
    numbers: dict[str, Any] = field(default_factory=dict)
    report: Callable[[], Report] | None = None
    summary: str = ""
    files: dict[str, Callable[[Path], None]] = field(default_factory=dict)
    afterwards: Callable[[], None] | None = None

    def adding(
        self, layers: dict[str, Callable[[], ResultLayer]], at: int, parts: Callable[[], Sequence[Picture | Table]]
    ) -> Outputs:
        """Returns the outputs with further layers, and with further parts at some place in the report."""
        plain = self.report

        def longer(report: Report) -> Report:
            return replace(report, parts=[*report.parts[:at], *parts(), *report.parts[at:]])

        return replace(self, layers=self.layers | layers, report=plain and (lambda: longer(plain())))


class Algorithm(QgsProcessingAlgorithm):
    """The base class of all algorithms.

    A subclass names itself, lists its parameters and numbers, and computes its outputs.
    """

    ID = GROUP = TITLE = HELP = ""
    MODEL = ""  # its name in the literature, for the toolbox's search and the manual
    ADVANCED = ""  # shared parameters that this dialog shows only under Advanced
    _opened: OpenedInputs | None = None

    def parameters(self) -> list[Parameter]:
        raise NotImplementedError

    def numbers(self) -> dict[str, str]:
        """Returns the name and label of each output that is not a layer or file."""
        return {}

    def compute(self, run: Run) -> Outputs:
        raise NotImplementedError

    def name(self) -> str:
        return self.ID

    def displayName(self) -> str:
        return tr(self.TITLE)

    def groupId(self) -> str:
        return self.GROUP

    def group(self) -> str:
        return group_titles()[self.GROUP]

    def shortHelpString(self) -> str:
        texts = [tr(self.HELP), *(parameter.description() for parameter in self.parameterDefinitions())]
        literature = tr("In the literature, this model is called {model}.", model=self.MODEL) * bool(self.MODEL)
        return "\n".join(filter(None, [texts[0], explanation_of_poles(" ".join(texts)), literature]))

    def tags(self) -> list[str]:
        return tr("electric,vehicle,charging,station,location,siting,ev").split(",") + self.MODEL.split()

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def createInstance(self) -> Algorithm:
        return type(self)()

    def initAlgorithm(self, configuration: Any = None) -> None:
        for parameter in laid_out(self.ID, self.parameters(), self.ADVANCED.split()):
            self.addParameter(parameter)
        for name, label in self.numbers().items():
            self.addOutput(_output(name, label))

    def usable(self) -> set[str]:
        """Returns the names of the parameters that it has, less the options that it does not take."""
        return {parameter.name() for parameter in self.parameterDefinitions() if takes(self.ID, parameter.name())}

    def createCustomParametersWidget(self, parent: Any = None) -> Any:
        return study_dialog(self, self.usable(), RESOURCES / "sample")

    def checkParameterValues(self, parameters: dict[str, Any], context: QgsProcessingContext) -> tuple[bool, str]:
        return super().checkParameterValues(with_placeholder_layers(self, parameters), context)

    def prepareAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback | None
    ) -> bool:
        run = Run(self, parameters, context, Progress())
        run.open_loaded_layers()
        self._opened = run.opened
        return True

    def processAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback | None
    ) -> dict[str, Any]:
        progress = FeedbackProgress(feedback or QgsProcessingFeedback(), self.usable())
        run, self._opened = Run(self, dict(parameters), context, progress, self._opened), None
        writer = Writer(run)
        try:
            require_scipy()
            require_solver(run["SOLVER"] or 0)
            check_destinations(run)
            writer.check_formats()
            for line in assumptions(run):
                run.progress.show_info(line)
            require_taken(self.ID, run.chosen_options(), run.progress)
            warn_of_idle_values(run)
            return self._deliver(run, self.compute(run), writer)
        except SitingError as error:
            message = run.progress.worded(error.problem, error.remedy, error.values)
        except Cancelled:
            message = tr("Cancelled. No result was written.")
        except MemoryError:
            message = advice("Memory ran out.", "Close other programs, or use smaller layers.")
        except SolverFault as fault:
            message = advice("The solver failed: {detail}.", "Check for extreme volumes or capacities.", detail=fault)
        except BaseException:
            writer.discard()
            raise
        writer.discard()
        raise QgsProcessingException(message)

    def _deliver(self, run: Run, product: Outputs, writer: Writer) -> dict[str, Any]:
        run.progress.step(tr("Writing the results"), 100)
        for name, sheet in product.layers.items():
            if run.given(name):
                made = sheet()
                writer.write_layer(
                    name, made.told(product.summary, settings_in_words(run)) if name == "OUTPUT" else made
                )
        for name, write in product.files.items():
            if name == "OUTPUT" or run.given(name):
                writer.write_file(name, write)
        if product.report and run.given("OUTPUT_REPORT"):
            text = page(self.displayName(), product.report(), settings_table(run), run.progress)
            writer.write_text("OUTPUT_REPORT", text)
        run.progress.advance(1.0)
        writer.publish()
        if product.afterwards:
            product.afterwards()
        return {**writer.written, **plain_numbers(product.numbers)}


def _output(name: str, label: str) -> Any:
    if name == "CONVERGED":
        return QgsProcessingOutputBoolean(name, label)
    return (QgsProcessingOutputString if name == "STATUS" else QgsProcessingOutputNumber)(name, label)
