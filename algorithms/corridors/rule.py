"""What the two corridor algorithms share: the rule, the study, and the layers and numbers of its gaps."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import chain

from ...core.base.messages import tr
from ...core.base.units import KILOMETRES
from ...core.models.corridors.columns import corridor_columns, gap_columns, summary_columns
from ...core.models.corridors.compliance import Compliance
from ...core.models.corridors.rules import presets
from ...core.questions.corridors import CorridorAudit, CorridorSettings, audit_corridors
from ...ui import styles
from ...ui.features import line_geometries
from ...ui.map_context import MapContext
from .. import parameters
from ..declare import (
    ABOVE_ZERO,
    LINES,
    POINTS,
    TABLE,
    Parameter,
    advanced,
    choice,
    count,
    field,
    number,
    prefilled,
    sink,
)
from ..io.frame import ProjectedNetwork
from ..io.inputs import read_sites
from ..io.layer import Layer
from ..io.result_layer import ResultLayer
from ..io.roads import read_network
from ..results import map_context_for
from ..run import Run


def _rule() -> Parameter:
    rule = choice(
        "RULE",
        "Rule",
        "A preset sets the five values below.",
        [tr("The values below"), *(preset.title for preset in presets())],
    )
    rule.setHelp(
        " ".join(
            [
                rule.help(),
                *(f"{preset.title}: {preset.sentence(KILOMETRES)}. {preset.remark}".strip() for preset in presets()),
            ]
        )
    )
    return rule


def rule_parameters(sites: list[Parameter], sided: str) -> list[Parameter]:
    return [
        *parameters.network(),
        field(
            "CORRIDOR_FIELD",
            "Road number field",
            "A road with no number is no corridor, but can be driven to reach a site. Leave it empty to make every "
            "road a corridor.",
            "ROADS",
        ),
        _rule(),
        number(
            "MAX_SPACING",
            "Most distance between stations",
            "It is measured along the corridor, in each direction.",
            60.0,
            ABOVE_ZERO,
        ),
        number(
            "MAX_ACCESS", "Farthest drive to a station", "It is measured from where a driver leaves the corridor.", 3.0
        ),
        number("MIN_KW", "Least power of a station (kW)", "An existing station with less does not count.", 0.0),
        number(
            "MIN_POINT_KW",
            "Least power of its strongest point (kW)",
            "An existing station with no point of this power does not count.",
            0.0,
        ),
        count("MIN_POINTS", "Least number of such points", "A station with fewer does not count.", 1, 1),
        *sites,
        prefilled(
            field(
                "KW_FIELD",
                "Station power field",
                "The field with the kW of all of a station's points together.",
                "EXISTING",
            ),
            "kw",
        ),
        prefilled(
            field(
                "POINT_KW_FIELD",
                "Point power field",
                "The field with the kW of a station's strongest point.",
                "EXISTING",
            ),
            "max_kw",
        ),
        field(
            "TRUCKS_FIELD",
            "Truck station field",
            "Under a truck rule, only stations marked yes or 1 count. Leave it empty to use the field trucks of a "
            "register.",
            "EXISTING",
        ),
        *advanced(
            parameters.access(),
            field(
                "POINTS_FIELD",
                "Number of points field",
                "The field that counts the points with the rule's power. Leave it empty to use poles_150 or poles_350 "
                "of a register.",
                "EXISTING",
            ),
            field(
                "HEADING_FIELD",
                "Direction of travel field",
                "For stations and sites on one side of a centre line, give degrees or a compass word. NULL means both "
                "directions.",
                sided,
            ),
            choice(
                "BOTH_WAYS",
                "A station for both directions needs",
                "The law can be read either way, and the report gives both results.",
                [tr("The power and points of one"), tr("Twice as much")],
            ),
        ),
    ]


def gap_labels() -> dict[str, str]:
    return {
        "GAP_COUNT": tr("Gaps"),
        "LONGEST_GAP": tr("Longest gap (0 if there is none)"),
        "COMPLIANT_PERCENT": tr("Corridor length that complies (%)"),
        "BETWEEN_PERCENT": tr("Length between two stations that are near enough (%)"),
    }


def audit_outputs() -> list[Parameter]:
    return [
        sink("OUTPUT_ROADS", "Corridors", "Each link of a corridor, with whether it complies.", LINES, ticked=True),
        sink("OUTPUT_CORRIDORS", "Table of corridors", "A row for each, with its percentages.", TABLE, ticked=True),
        sink(
            "OUTPUT_STATIONS",
            "Stations that count",
            "Every existing station, with why it does not.",
            POINTS,
            ticked=True,
        ),
        parameters.report(),
    ]


@dataclass(frozen=True)
class CorridorInputs:
    frame: ProjectedNetwork
    roads: Layer
    audit: CorridorAudit

    @property
    def map_context(self) -> MapContext:
        return map_context_for(self.frame, self.audit.study.network, self.audit.layers, self.audit.study.sites)

    def gap_layer(self, found: Compliance) -> ResultLayer:
        lines, unit = chain.from_iterable(map(line_geometries, found.gap_lines())), found.study.network.unit.symbol
        return ResultLayer.of_lines(
            self.frame.crs, lines, gap_columns(found, self.map_context.site_name), partial(styles.gaps, unit)
        )

    def sheets(self, found: Compliance) -> dict[str, Callable[[], ResultLayer]]:
        return {
            "OUTPUT_ROADS": lambda: self._roads(found),
            "OUTPUT_CORRIDORS": lambda: ResultLayer.of_rows(summary_columns(found)),
            "OUTPUT_STATIONS": self._stations,
        }

    def _roads(self, found: Compliance) -> ResultLayer:
        links, columns = corridor_columns(found)
        return ResultLayer.of_lines(
            self.frame.crs, found.study.network.link_lines().take(links), columns, styles.compliance
        )

    def _stations(self) -> ResultLayer:
        stations, points = self.audit.layers.existing, self.audit.layers.options.existing
        carried = [] if stations is None else [(stations, points.feature)]
        return ResultLayer.of_points(
            self.frame.crs, points.xy, self.audit.station_columns(), styles.counting_stations, carried
        )


def read_corridors(run: Run, to_build: bool) -> CorridorInputs:
    frame, roads = read_network(run)
    layers = read_sites(run, frame).placed(to_build=to_build)
    return CorridorInputs(
        frame, roads, audit_corridors(frame.network, roads, layers, run.read(CorridorSettings), run.progress)
    )
