from __future__ import annotations

from collections import Counter
from dataclasses import replace

import numpy as np

from ...core.base.messages import SitingError, tr
from ...core.prepare.osm_roads import osm_roads
from ...core.tables.osm_tags import Way
from ...ui import styles
from ..base import Algorithm, Product
from ..declare import LINES, Parameter, advanced, choice, layer, sink, switch
from ..io.frame import earth_surface, no_crs
from ..io.osm import read_ways
from ..io.sheets import Sheet
from ..run import Run


class RoadsFromOsm(Algorithm):
    """A road layer for cars from OpenStreetMap, in whichever form it came."""

    ID = "roadsfromosm"
    GROUP = "prepare"
    TITLE = "Roads from OpenStreetMap"
    HELP = (
        "Makes a road layer with directions and speeds from a .osm.pbf or .osm file, a QuickOSM or OSMnx layer, or "
        "Geofabrik's roads. The other algorithms take it as it is: it joins where OpenStreetMap does, and never a "
        "bridge with the road below.\n"
        "A class brings its slip roads, and the short pieces of lower streets that link those. What is left out is "
        "counted in the log. The data stays © OpenStreetMap contributors, under the ODbL."
    )

    def parameters(self) -> list[Parameter]:
        classes = [
            tr("Motorway"),
            tr("Trunk"),
            tr("Primary"),
            tr("Secondary"),
            tr("Tertiary"),
            tr("Every drivable road"),
        ]
        return [
            layer("INPUT", "OpenStreetMap file or layer", "Of a file, the lines are read.", [LINES]),
            choice("LOWEST_CLASS", "Lowest class", "Lower ones reach more chargers, and take longer.", classes, 3),
            *advanced(switch("FERRIES", "Keep car ferries", "A crossing then uses up range like a road.", False)),
            sink("OUTPUT", "Roads", "With class, ref, name, direction (F, T or B) and speed (km/h).", LINES),
        ]

    def numbers(self) -> dict[str, str]:
        return {"ROAD_COUNT": tr("Roads")}

    def compute(self, run: Run) -> Product:
        run.progress.step(tr("Reading OpenStreetMap"), 60)
        source, ways, refs, names = read_ways(run)
        surface = earth_surface(source.crs, run.context.transformContext(), run.progress)
        if surface is None:
            raise no_crs(source)
        lines = source.shapes.cleaned()
        left_out = Counter(way for way in ways if isinstance(way, str))
        left_out[tr("lines without a length")] = sum(
            isinstance(ways[row], Way) for row in np.setdiff1d(np.arange(len(ways)), lines.feature)
        )
        lines = lines.take(np.flatnonzero([isinstance(ways[row], Way) for row in lines.feature.tolist()]))
        roads = [way for row in lines.feature.tolist() if isinstance(way := ways[row], Way)]
        wanted = np.array([road.rank for road in roads]) <= run["LOWEST_CLASS"]
        left_out[tr("roads below LOWEST_CLASS")] = len(np.unique(lines.feature[~wanted]))
        causes = "; ".join(f"{count:,} {cause}" for cause, count in left_out.most_common() if count)
        if not wanted.any():
            raise SitingError(
                "No road of {layer} is left. Left out: {causes}.",
                "Choose a lower LOWEST_CLASS, or an extract that has roads.",
                layer=source.name,
                causes=causes or tr("nothing, as it is empty"),
            )
        run.progress.step(tr("Linking slip roads, and keeping bridges apart"), 80)
        is_slip, level = (
            np.array([road.kind.endswith("_link") for road in roads]),
            np.array([road.level for road in roads]),
        )
        drivable = np.array([road.direction for road in roads])[:, None] != np.array(["T", "F"])
        made = osm_roads(
            replace(lines, feature=np.arange(len(lines))), wanted, is_slip, drivable, level, surface, run.progress
        )
        if causes:
            run.progress.show_info(tr("Left out: {causes}.", causes=causes))
        if pieces := int((~wanted[made.feature]).sum()):
            run.progress.show_info(
                tr("{count:,} short pieces of lower streets were kept for slip roads.", count=pieces)
            )
        kept, rows = [roads[line] for line in made.feature.tolist()], lines.feature[made.feature].tolist()
        columns = {
            "class": [road.kind for road in kept],
            "ref": [refs[row] for row in rows],
            "name": [names[row] for row in rows],
            "direction": [road.direction for road in kept],
            "speed": np.array([road.speed for road in kept]),
        }
        return Product(
            {"OUTPUT": lambda: Sheet.of_lines(source.crs, made, columns, styles.road_classes)},
            {"ROAD_COUNT": len(made)},
        )
