"""What the two corridor algorithms share: the rule, the study, and the layers and numbers of its gaps."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from itertools import chain

from ...core.base.messages import tr
from ...core.base.units import KILOMETRES, MILES
from ...core.models.corridors.columns import corridor_columns, gap_columns
from ...core.models.corridors.spacing import (
    Compliance,
    CorridorStudy,
    presets,
)
from ...core.questions.corridors import CorridorSettings, study_corridors
from ...core.questions.site_values import SiteLayers
from ...ui import styles
from ...ui.features import line_geometries
from ...ui.setting import Setting
from .. import parameters
from ..declare import ABOVE_ZERO, Parameter, advanced, choice, field, number, prefilled
from ..io.frame import Frame
from ..io.inputs import read_sites
from ..io.roads import read_network
from ..io.sheets import Sheet
from ..results import setting_for
from ..run import Run


def rule_parameters(sites: list[Parameter]) -> list[Parameter]:
    return [
        *parameters.network(),
        field(
            "CORRIDOR_FIELD",
            "Road number field",
            "Roads with no number are no corridor, but can be driven to reach a site. Empty: every road is a corridor.",
            "ROADS",
        ),
        choice("RULE", "Rule", "A preset sets the four values below.", [tr("The values below"), *presets()]),
        number(
            "MAX_SPACING", "Most distance between stations", "Along the corridor, in each direction.", 60.0, ABOVE_ZERO
        ),
        number("MAX_ACCESS", "Farthest drive to a station", "From where one leaves the corridor.", 3.0),
        number("MIN_KW", "Least power of a station (kW)", "An existing station with less does not count.", 0.0),
        number("MIN_POINT_KW", "Least power of its strongest point (kW)", "One with less does not count.", 0.0),
        *sites,
        prefilled(field("KW_FIELD", "Station power field", "The kW of all its points.", "EXISTING"), "kw"),
        prefilled(field("POINT_KW_FIELD", "Point power field", "The kW of its strongest point.", "EXISTING"), "max_kw"),
        *advanced(parameters.access()),
    ]


def gap_labels() -> dict[str, str]:
    return {
        "GAP_COUNT": tr("Gaps"),
        "LONGEST_GAP": tr("Longest gap (0 if there is none)"),
        "COMPLIANT_PERCENT": tr("Corridor length that complies (%)"),
    }


@dataclass(frozen=True)
class CorridorInputs:
    frame: Frame
    sites: SiteLayers
    study: CorridorStudy
    rule_name: str

    @property
    def setting(self) -> Setting:
        return setting_for(self.frame, self.study.network, self.sites, self.study.sites)

    def gap_sheet(self, found: Compliance) -> Sheet:
        lines, unit = chain.from_iterable(map(line_geometries, found.gap_lines())), self.study.network.unit.symbol
        return Sheet.of_lines(
            self.frame.crs, lines, gap_columns(found, self.setting.site_name), partial(styles.gaps, unit)
        )

    def road_sheet(self, found: Compliance) -> Sheet:
        links, columns = corridor_columns(found)
        return Sheet.of_lines(self.frame.crs, self.study.network.link_lines().take(links), columns, styles.compliance)


def read_corridors(run: Run, to_build: bool) -> CorridorInputs:
    given = run.read(CorridorSettings)
    rule, name = given.spacing_rule((KILOMETRES, MILES)[run["UNIT"]])
    frame, roads = read_network(run)
    layers = read_sites(run, frame).placed(to_build=to_build)
    return CorridorInputs(frame, layers, study_corridors(frame.network, roads, layers, given, rule, run.progress), name)
