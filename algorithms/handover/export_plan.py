from __future__ import annotations

import uuid
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from qgis import utils
from qgis.core import (
    Qgis,
    QgsFeedback,
    QgsLayoutExporter,
    QgsProcessingAlgorithm,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingUtils,
    QgsProject,
)
from qgis.PyQt.QtGui import QFont, QFontMetrics

from ...core.base.messages import SitingError, tr
from ...core.questions.handover import Column
from ...ui.export.layout import Document, build_layout
from ...ui.export.map_layers import store, styled_layers
from ..base import Algorithm, Outputs
from ..declare import LINES, POINTS, POLYGONS, Parameter, advanced, choice, described, layer, text
from ..io.drafts import not_written_whole
from ..io.workbook import write_workbook
from ..run import Run
from .gathering import Gathered, gather

BASEMAPS = ("wms", "vectortile", "xyzvectortiles", "arcgismapserver")  # providers


class ExportPlan(Algorithm):
    """A plan as a PDF, a print layout and a workbook."""

    ID = "exportplan"
    GROUP = "handover"
    TITLE = "Export a plan for the client"
    HELP = (
        "Turns the stations of any result into a PDF: the answer with its map, the table of sites, a page for each new "
        "station, and what it all rests on. It can also write a workbook. It needs no network.\n"
        "In QGIS Desktop the layout joins the project, where you can edit it and export its atlas again."
    )

    def flags(self) -> Any:
        return super().flags() | QgsProcessingAlgorithm.Flag.FlagNoThreading  # a layout lives in the main thread

    def parameters(self) -> list[Parameter]:
        logo = QgsProcessingParameterFile("LOGO", tr("Logo"), optional=True)
        pdf = QgsProcessingParameterFileDestination("OUTPUT", tr("PDF"), tr("PDF files (*.pdf)"))
        workbook = QgsProcessingParameterFileDestination(
            "OUTPUT_WORKBOOK", tr("Workbook"), tr("Excel files (*.xlsx)"), optional=True, createByDefault=False
        )
        return [
            layer(
                "PLAN", "Plan", "The stations of any result of this plugin, from the project or from a file.", [POINTS]
            ),
            layer(
                "ALTERNATIVES",
                "Search areas",
                "The layer of that name from the run that chose the sites.",
                [POINTS],
                optional=True,
            ),
            layer("ROADS", "Roads", "They are drawn on the maps.", [LINES], optional=True),
            layer(
                "TOWNS", "Towns", "They are named on the maps, the largest first.", [POINTS, POLYGONS], optional=True
            ),
            layer("REGIONS", "Regions", "They are drawn on the maps, and get a table.", [POLYGONS], optional=True),
            text("TITLE", "Title", "It heads the first page, and names the layout."),
            text("CLIENT", "Client", "The name of whoever receives the plan."),
            text(
                "CURRENCY", "Currency", "A sign or a code for the plan's costs, such as $ or EUR. Nothing is converted."
            ),
            choice("UNIT", "Distance unit", "The unit of the scale bars.", [tr("Kilometres"), tr("Miles")]),
            *advanced(
                described(logo, "A picture for the first page."),
                choice("PAPER", "Page size", "All pages are upright.", [tr("A4"), tr("Letter")]),
                text("CREDITS", "Data credits", "It stands under each map, beside the rights in the layers' metadata."),
            ),
            described(pdf, "The document for the client."),
            described(workbook, "It has sheets for the summary, the sites, the regions and the assumptions."),
        ]

    def compute(self, run: Run) -> Outputs:
        project = run.context.project() if utils.iface is not None else None
        visible = [] if project is None else project.layerTreeRoot().checkedLayers()
        basemap = [shown for shown in visible if shown.providerType() in BASEMAPS]
        run.progress.step(tr("Reading the plan"), 15)
        found = gather(run, basemap)
        _check_fonts(run, found.document)
        path = QgsProcessingUtils.generateTempFilename("layout.gpkg")
        try:
            names = store(found.tables, found.crs, path)
        except OSError as error:
            raise not_written_whole("OUTPUT", Path(path).parent, error) from None
        files: dict[str, Callable[[Path], None]] = {
            "OUTPUT": partial(_write_pdf, run, found, path, names, basemap),
            "OUTPUT_WORKBOOK": lambda file: write_workbook(file, _sheets(found.document)),
        }
        return Outputs(
            {}, files=files, afterwards=project and partial(_add_layout, run, project, found, path, names, basemap)
        )


def _check_fonts(run: Run, document: Document) -> None:
    font = QFontMetrics(QFont())
    if not font.inFontUcs4(ord("a")):
        raise SitingError("This system has no font, so the PDF would have no text.", "Install one, such as DejaVu.")
    texts = [document.title, document.client, *document.plan.columns["place"].cells]
    if missing := [
        letter for letter in sorted(set("".join(texts))) if letter.isalpha() and not font.inFontUcs4(ord(letter))
    ]:
        run.progress.warn(
            "No installed font has the letters {letters}, so the PDF shows boxes for them. The workbook has them.",
            "Install a font for that script, such as one of the Noto family.",
            letters=" ".join(missing[:8]),
        )


def _write_pdf(run: Run, found: Gathered, path: str, names: list[str], basemap: list[Any], file: Path) -> None:
    project, layers = QgsProject(), styled_layers(path, names)
    project.addMapLayers(list(layers.values()))
    layout = build_layout(project, found.document, layers, basemap, found.crs, found.view)
    settings, feedback = QgsLayoutExporter.PdfExportSettings(), QgsFeedback()
    settings.dpi, settings.appendGeoreference, settings.exportMetadata = 200, False, False
    settings.textRenderFormat = Qgis.TextRenderFormat.AlwaysText

    def show(percent: float) -> None:
        run.progress.show_percent(15 + 0.85 * percent)
        if run.progress.cancelled():
            feedback.cancel()

    feedback.progressChanged.connect(show)
    if layout.atlas().enabled():
        result = QgsLayoutExporter.exportToPdf(layout.atlas(), str(file), settings, feedback)[0]
    else:
        result = QgsLayoutExporter(layout).exportToPdf(str(file), settings)
    run.progress.check()
    if result != QgsLayoutExporter.ExportResult.Success or b"%%EOF" not in file.read_bytes()[-32:]:
        raise OSError(tr("QGIS could not finish the PDF"))


def _sheets(document: Document) -> dict[str, list[Column]]:
    plan = document.plan
    texts = {
        tr("Title"): document.title,
        tr("Client"): document.client,
        tr("Answer"): plan.sentence(),
        tr("As planned"): document.as_planned,
        tr("Data"): document.credits,
    }
    texts, figures = {words: value for words, value in texts.items() if value}, plan.key_figures()
    summary = [
        Column(tr("Item"), [*figures, *texts]),
        Column(tr("Figure"), [*figures.values(), *[None] * len(texts)]),
        Column(tr("Text"), [*[None] * len(figures), *texts.values()]),
    ]
    reasons = [plan.reason(at) for at in range(len(plan.built))]
    assumed = [*document.assumptions, *((tr("Limit"), sentence) for sentence in plan.limits())]
    return {
        tr("Summary"): [column for column in summary if any(column.cells)],
        tr("Sites"): [*plan.columns.values(), *[Column(tr("Reason"), reasons)] * any(reasons)],
        tr("Regions"): document.regions,
        tr("Assumptions"): [
            Column(heading, list(cells)) for heading, cells in zip((tr("Setting"), tr("Value")), zip(*assumed))
        ],
    }


def _add_layout(
    run: Run, project: QgsProject, found: Gathered, path: str, names: list[str], basemap: list[Any]
) -> None:
    """Adds the layout to the project. Its layers are attached to the project, and are saved with it."""
    try:
        attached = project.createAttachedFile(f"layout_{uuid.uuid4().hex[:8]}.gpkg")
        Path(attached).write_bytes(Path(path).read_bytes())
    except OSError as error:
        run.progress.warn(
            "The layout could not be added to the project: {reason}.", "Make room on the disk.", reason=error.strerror
        )
        return
    layers = styled_layers(attached, names)
    project.addMapLayers(list(layers.values()), False)
    layout, manager = (
        build_layout(project, found.document, layers, basemap, found.crs, found.view),
        project.layoutManager(),
    )
    titles = (found.document.title + f" ({number})" * (number > 1) for number in range(1, len(manager.layouts()) + 2))
    layout.setName(next(title for title in titles if manager.layoutByName(title) is None))
    manager.addLayout(layout)
    run.progress.show_info(
        tr('The layout "{name}" is in the Layout Manager. Export its atlas to get the PDF again.', name=layout.name())
    )
