"""The demo: the sample and a plan through qgis_process, its PDF and workbook, then a QGIS project and a map."""

from __future__ import annotations

import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import headless

RANGE, MAX_DETOUR, STATIONS = 150, 5, 5
SAMPLE = ("roads", "flows", "places", "sites", "land", "chargers")


def solve(folder: Path) -> dict[str, Any]:
    data = folder / "denmark.gpkg"
    data.unlink(missing_ok=True)

    def table(name: str) -> str:
        return f"ogr:dbname='{data}' table=\"{name}\" (geom)"

    with tempfile.TemporaryDirectory() as scratch:
        (Path(scratch) / "evsiting").symlink_to(headless.ROOT)
        qgis = headless.CommandLine(Path(scratch), Path(scratch))
        sample = {f"OUTPUT_{name.upper()}": table(name) for name in SAMPLE}
        qgis.run("evsiting:sampledata", **sample)
        result = qgis.run(
            "evsiting:placestations",
            ROADS=f"{data}|layername=roads",
            FLOWS=f"{data}|layername=flows",
            VOLUME_FIELD="volume",
            CANDIDATES=f"{data}|layername=sites",
            EXISTING=f"{data}|layername=chargers",
            DIRECTION_FIELD="direction",
            SPEED_FIELD="speed",
            RANGE=RANGE,
            MAX_DETOUR=MAX_DETOUR,
            STATIONS=STATIONS,
            OUTPUT=table("stations"),
            OUTPUT_ROADS=table("coverage"),
            OUTPUT_ALTERNATIVES=table("search_areas"),
            OUTPUT_REPORT=folder / "report.html",
        )
        layers = {"PLAN": "stations", "ALTERNATIVES": "search_areas", "ROADS": "roads", "TOWNS": "places"}
        qgis.run(
            "evsiting:exportplan",
            **{parameter: f"{data}|layername={name}" for parameter, name in layers.items()},
            TITLE="Fast charging in Denmark",
            CREDITS="The sample region is approximate, and its traffic is synthetic",
            OUTPUT=folder / "plan.pdf",
            OUTPUT_WORKBOOK=folder / "plan.xlsx",
        )
        return dict(result)


def make_project(folder: Path) -> Any:
    from evsiting.ui import styles
    from qgis.core import QgsProject, QgsReferencedRectangle, QgsVectorLayer

    project = QgsProject.instance()
    for table, title, style in (
        ("land", "Land", styles.land),
        ("coverage", "Roads (wider: more traffic)", styles.road_coverage),
        ("places", "Towns", styles.places),
        ("stations", "Stations", partial(styles.stations, ["volume"])),
    ):
        layer = QgsVectorLayer(f"{folder / 'denmark.gpkg'}|layername={table}", title)
        style(layer)
        project.addMapLayer(layer, False)
        project.layerTreeRoot().insertLayer(0, layer)
    extent = project.mapLayersByName("Towns")[0].extent()
    extent.scale(1.12)
    project.setCrs(layer.crs())
    project.viewSettings().setDefaultViewExtent(QgsReferencedRectangle(extent, layer.crs()))
    project.write(str(folder / "denmark.qgz"))
    return project


def draw_map(project: Any, title: str, path: Path) -> None:
    from qgis.core import (
        QgsLayout,
        QgsLayoutExporter,
        QgsLayoutItemLegend,
        QgsLayoutItemMap,
        QgsLayoutPoint,
        QgsLayoutSize,
    )
    from qgis.PyQt.QtGui import QColor

    layout = QgsLayout(project)
    layout.initializeDefaults()
    layout.pageCollection().page(0).setPageSize(QgsLayoutSize(230, 240))
    view = QgsLayoutItemMap(layout)
    view.attemptResize(QgsLayoutSize(230, 240))
    view.setBackgroundColor(QColor("#e3eef5"))
    view.zoomToExtent(project.viewSettings().defaultViewExtent())
    layout.addLayoutItem(view)
    legend = QgsLayoutItemLegend(layout)
    legend.setLinkedMap(view)
    legend.setAutoUpdateModel(False)
    for name in ("Land", "Towns"):
        legend.model().rootGroup().removeLayer(project.mapLayersByName(name)[0])
    legend.setTitle(title)
    legend.setWrapString("\n")
    layout.addLayoutItem(legend)
    legend.attemptMove(QgsLayoutPoint(144, 4))
    if not QgsLayoutExporter(layout).renderPageToImage(0, dpi=110).save(str(path)):
        raise RuntimeError(f"{path} could not be written")


def main() -> None:
    folder = Path(sys.argv[1]).resolve()
    folder.mkdir(parents=True, exist_ok=True)
    result = solve(folder)
    headless.start()
    title = f"{result['STATION_COUNT']} more stations cover {result['COVERED_PERCENT']:.1f}%\nat a range of {RANGE} km"
    draw_map(make_project(folder), title, folder / "map.png")
    print("The sample is a rough sketch of Denmark, and its traffic is synthetic.")
    print(f"{title}: {result['COVERED_VOLUME']:,.0f} of {result['TOTAL_VOLUME']:,.0f} round trips.".replace("\n", " "))
    print(f"No plan covers more than {result['BOUND']:,.0f}; the status is {result['STATUS']}.")
    print(f"Wrote denmark.gpkg, denmark.qgz, map.png, report.html, plan.pdf and plan.xlsx to {folder}")
    headless.leave()


if __name__ == "__main__":
    main()
