from __future__ import annotations

from dataclasses import replace

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeatureRequest,
    QgsGeometry,
    QgsPointXY,
    QgsRectangle,
    QgsWkbTypes,
)

from ...core.base.ragged import Floats
from ...core.prepare.sample import load_sample
from ...core.prepare.sample_town import sample_town
from ...ui import styles
from ...ui.world import world_layer
from ..base import RESOURCES, Algorithm, Outputs
from ..declare import LINES, POINTS, POLYGONS, Parameter, sink
from ..io.frame import transformed
from ..io.result_layer import ResultLayer
from ..run import Run
from .pair_lines import pair_sheet

SAMPLE_CRS = "EPSG:25832"
EXTENT = (6.5, 53.8, 14.5, 58.5)


class SampleData(Algorithm):
    """The sample region."""

    ID = "sampledata"
    GROUP = "prepare"
    TITLE = "Load the sample region (Denmark)"
    HELP = (
        "Loads a sketch of Denmark to try the algorithms on: towns, the main roads and bridges between them with "
        "counts, one dual carriageway, flows, candidate sites with costs, five regions, a few chargers beside the "
        "roads, and the streets and homes of a made-up small town.\n"
        "Positions and populations are approximate, and all traffic, costs and chargers are made up. Do not plan with "
        "it. The coastline is the Natural Earth map that comes with QGIS."
    )

    def parameters(self) -> list[Parameter]:
        return [
            sink("OUTPUT_ROADS", "Roads", "With a speed, a direction and a synthetic count.", LINES, ticked=True),
            sink("OUTPUT_FLOWS", "Flows", "Synthetic long trips a day between the towns.", LINES, ticked=True),
            sink("OUTPUT_PLACES", "Towns", "With a rough population.", POINTS, ticked=True),
            sink("OUTPUT_SITES", "Sites", "Candidates in towns and along the roads, with costs.", POINTS, ticked=True),
            sink("OUTPUT_LAND", "Land", "A backdrop.", POLYGONS, ticked=True),
            sink(
                "OUTPUT_CHARGERS",
                "Chargers",
                "Made-up stations, with synthetic kWh a day in synth_kwh.",
                POINTS,
                ticked=True,
            ),
            sink(
                "OUTPUT_REGIONS", "Regions", "Rough outlines, with a made-up grid limit in most.", POLYGONS, ticked=True
            ),
            sink(
                "OUTPUT_STREETS",
                "Streets of a small town",
                "A made-up town on a river, for residents.",
                LINES,
                ticked=True,
            ),
            sink("OUTPUT_HOMES", "Homes of a small town", "With made-up households.", POINTS, ticked=True),
        ]

    def compute(self, run: Run) -> Outputs:
        for output in self.destinationParameterDefinitions():  # a script that names no output gets them all
            run.parameters.setdefault(output.name(), "TEMPORARY_OUTPUT")
        sample, crs = load_sample(RESOURCES / "sample", run.progress), QgsCoordinateReferenceSystem(SAMPLE_CRS)
        to_map = QgsCoordinateTransform(QgsCoordinateReferenceSystem("EPSG:4326"), crs, run.context.transformContext())

        def on_map(lon_lat: Floats) -> Floats:
            return transformed(lon_lat, to_map, run.progress)

        roads, towns = replace(sample.roads, xy=on_map(sample.roads.xy)), on_map(sample.towns)
        town_columns = {"name": sample.town_names, "population": sample.population}
        town = sample_town()
        streets = replace(town.streets, xy=on_map(town.streets.xy))
        return Outputs(
            {
                "OUTPUT_STREETS": lambda: ResultLayer.of_lines(crs, streets, town.street_columns, styles.plain_lines),
                "OUTPUT_HOMES": lambda: ResultLayer.of_points(
                    crs, on_map(town.homes), town.home_columns, styles.small_points
                ),
                "OUTPUT_LAND": lambda: _land(to_map),
                "OUTPUT_REGIONS": lambda: _regions(
                    [on_map(ring) for ring in sample.regions], sample.region_columns, crs
                ),
                "OUTPUT_FLOWS": lambda: pair_sheet(crs, towns, sample.town_names, sample.flows),
                "OUTPUT_ROADS": lambda: ResultLayer.of_lines(crs, roads, sample.road_columns, styles.plain_lines),
                "OUTPUT_SITES": lambda: ResultLayer.of_points(
                    crs, on_map(sample.sites), sample.site_columns, styles.small_points
                ),
                "OUTPUT_CHARGERS": lambda: ResultLayer.of_points(
                    crs, on_map(sample.chargers), sample.charger_columns, styles.chargers
                ),
                "OUTPUT_PLACES": lambda: ResultLayer.of_points(crs, towns, town_columns, styles.places),
            }
        )


def _regions(rings: list[Floats], columns: dict[str, object], crs: QgsCoordinateReferenceSystem) -> ResultLayer:
    shapes = [QgsGeometry.fromMultiPolygonXY([[[QgsPointXY(*xy) for xy in ring]]]) for ring in rings]
    return ResultLayer(QgsWkbTypes.Type.MultiPolygon, crs, shapes, columns, styles.outlines)


def _land(to_map: QgsCoordinateTransform) -> ResultLayer:
    """Returns the land around the sample. It is empty where this QGIS has no world map."""
    world, extent, shapes = world_layer("countries"), QgsRectangle(*EXTENT), []
    for country in world.getFeatures(QgsFeatureRequest(extent)):
        shape = country.geometry().clipped(extent)
        if not shape.isEmpty() and shape.convertToMultiType():
            shape.transform(to_map)
            shapes.append(shape)
    columns = {"source": ["Natural Earth"] * len(shapes)}
    return ResultLayer(QgsWkbTypes.Type.MultiPolygon, to_map.destinationCrs(), shapes, columns, styles.land)
