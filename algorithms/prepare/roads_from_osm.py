from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core.base.messages import SitingError, tr
from ...core.osm.roads import osm_roads
from ...core.osm.tags import Travel
from ...ui import styles
from ..base import Algorithm, Outputs
from ..declare import LINES, Parameter, advanced, choice, layer, sink, switch
from ..io.frame import earth_surface
from ..io.osm import read_osm
from ..io.result_layer import ResultLayer
from ..run import Run


class RoadsFromOsm(Algorithm):
    """A road layer for cars, trucks or walkers from OpenStreetMap, in whichever form it came."""

    ID = "roadsfromosm"
    GROUP = "prepare"
    TITLE = "Roads from OpenStreetMap"
    HELP = (
        "Makes a road layer with directions and speeds from an OpenStreetMap file, packed or not, a "
        "QuickOSM or OSMnx layer, or Geofabrik's roads. The other algorithms take it as it is: it joins where "
        "OpenStreetMap does, and never a bridge with the road below.\n"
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
            layer(
                "INPUT",
                "OpenStreetMap file or layer",
                "A file may be PBF, XML or Overpass JSON. It is recognised by its content.",
                [LINES],
            ),
            choice(
                "VEHICLES",
                "Roads for",
                "Roads that are closed to these are left out. On foot, all streets, paths and steps are kept whatever "
                "the lowest class, nothing is one-way, and the field cars says where a car can stand.",
                [tr("Cars"), tr("Trucks"), tr("People on foot")],
            ),
            choice(
                "LOWEST_CLASS",
                "Lowest class",
                "Lower classes reach more chargers, and make studies slower.",
                classes,
                3,
            ),
            *advanced(
                switch(
                    "FERRIES",
                    "Keep car ferries",
                    "This also keeps car trains. A crossing uses up range like a road.",
                    False,
                ),
            ),
            sink("OUTPUT", "Roads", "With class, ref, name, direction (F, T or B), speed (km/h) and structure.", LINES),
        ]

    def numbers(self) -> dict[str, str]:
        return {"ROAD_COUNT": tr("Roads")}

    def compute(self, run: Run) -> Outputs:
        run.progress.step(tr("Reading OpenStreetMap"), 60)
        title, crs, ways = read_osm(run, Travel(run["VEHICLES"] == 1, run["FERRIES"], run["VEHICLES"] == 2))
        surface = earth_surface(crs, run.context.transformContext(), run.progress)
        if surface is None:
            raise SitingError("{layer} has a CRS that is not on the Earth.", "Set its CRS to WGS 84.", layer=title)
        lines, left_out = ways.lines.cleaned(), ways.left_out
        left_out[tr("lines without a length")] = len(np.setdiff1d(ways.lines.feature, lines.feature))
        roads = [ways.named[row][0] for row in lines.feature.tolist()]
        wanted = np.array([road.rank for road in roads]) <= run["LOWEST_CLASS"]
        left_out[tr("roads below LOWEST_CLASS")] = len(np.unique(lines.feature[~wanted]))
        causes = "; ".join(f"{count:,} {cause}" for cause, count in left_out.most_common() if count)
        if not wanted.any():
            raise SitingError(
                "No road of {layer} is left. Left out: {causes}.",
                "Choose a lower LOWEST_CLASS, or an extract that has roads.",
                layer=title,
                causes=causes or tr("nothing, as it is empty"),
            )
        run.progress.step(tr("Linking slip roads, and keeping bridges apart"), 80)
        made = osm_roads(replace(lines, feature=np.arange(len(lines))), roads, wanted, surface, run.progress)
        if causes:
            run.progress.show_info(tr("Left out: {causes}.", causes=causes))
        if pieces := int((~wanted[made.feature]).sum()):
            run.progress.show_info(
                tr("{count:,} short pieces of lower streets were kept for slip roads and ferries.", count=pieces)
            )
        kept, rows = [roads[line] for line in made.feature.tolist()], lines.feature[made.feature].tolist()
        columns = {
            "class": [road.kind for road in kept],
            "ref": [ways.named[row][1] for row in rows],
            "name": [ways.named[row][2] for row in rows],
            "direction": [road.direction for road in kept],
            "speed": np.array([road.speed for road in kept]),
            "structure": [road.structure for road in kept],
        }
        if run["VEHICLES"] == 2:
            columns["cars"] = np.array([road.cars and road.kind != "ferry" for road in kept], dtype=np.int64)
        if doubted := [line for line, road in enumerate(kept) if road.doubted_speed]:
            first = doubted[0]
            run.progress.warn(
                "{count:,} roads have a speed limit that cannot be right and take the usual speed of their class, such "
                'as maxspeed={limit} on the {kind} road "{name}" (feature {feature} of the result).',
                "Correct the field speed where you know better.",
                count=len(doubted),
                limit=kept[first].doubted_speed,
                kind=kept[first].kind,
                name=ways.named[rows[first]][2] or ways.named[rows[first]][1] or "",
                feature=first + 1,
            )
        return Outputs(
            {"OUTPUT": lambda: ResultLayer.of_lines(crs, made, columns, styles.road_classes)},
            {"ROAD_COUNT": len(made)},
        )
