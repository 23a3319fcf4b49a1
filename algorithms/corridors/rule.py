"""What the two corridor algorithms share: the rule, the study, and the layers and numbers of its gaps."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from ...core.base.messages import SitingError, figure, tr
from ...core.base.ragged import Flags
from ...core.corridors.spacing import (
    Compliance,
    CorridorStudy,
    SpacingRule,
    build_corridor_study,
    check_spacing,
    presets,
)
from ...core.corridors.strokes import find_corridors
from ...core.planning.sites import Points, SiteOptions
from ...core.trips.shapes import path_lines
from ...ui import styles
from ...ui.corridors import corridor_columns, gap_columns
from ...ui.features import line_geometries
from ...ui.setting import Setting
from .. import parameters
from ..declare import ABOVE_ZERO, Parameter, advanced, choice, field, number, prefilled
from ..io.frame import Frame
from ..io.inputs import SiteLayers, read_sites
from ..io.layer import Layer
from ..io.roads import read_network
from ..io.sheets import Sheet
from ..results import setting_for
from ..run import Run

OWN_VALUES = ("MAX_SPACING", "MAX_ACCESS", "MIN_KW", "MIN_POINT_KW")
NOTABLE = 5.0  # points by which straight lines must differ for the log to say so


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

    def numbers(self, found: Compliance) -> dict[str, Any]:
        longest = found.gaps[0].length if found.gaps else 0.0
        return {"GAP_COUNT": len(found.gaps), "LONGEST_GAP": longest, "COMPLIANT_PERCENT": found.percent}

    def gap_sheet(self, found: Compliance) -> Sheet:
        paths, unit = found.gap_paths(), self.study.network.unit.symbol
        rows, links = np.arange(len(paths)), self.study.network.link_lines()
        batches = path_lines(links, paths, rows, rows < 0) if len(rows) else ()
        lines = chain.from_iterable(map(line_geometries, batches))
        return Sheet.of_lines(self.frame.crs, lines, gap_columns(found, self.setting), partial(styles.gaps, unit))

    def road_sheet(self, found: Compliance) -> Sheet:
        links, columns = corridor_columns(found)
        return Sheet.of_lines(self.frame.crs, self.study.network.link_lines().take(links), columns, styles.compliance)


def read_corridors(run: Run, to_build: bool) -> CorridorInputs:
    rule, name = _rule(run)
    frame, roads = read_network(run)
    layers = read_sites(run, frame)
    options = replace(layers.options, to_build=to_build)
    if layers.existing is not None:
        kept, points = _strong_enough(run, layers.existing, rule)[options.existing.feature], options.existing
        options = replace(options, existing=Points(points.xy[kept], points.feature[kept], points.name))
    run.progress.step(tr("Following the corridors"), 25)
    numbers = roads.column(run["CORRIDOR_FIELD"]) if run["CORRIDOR_FIELD"] else None
    corridors = find_corridors(frame.network, numbers, run.progress)
    study = build_corridor_study(frame.network, corridors, options, rule, run["ACCESS"] == 1, run.progress)
    if not study.straight and len(options.existing.xy):
        existing = SiteOptions(existing=options.existing, max_snap=options.max_snap, to_build=False)
        _compare_access(run, study, build_corridor_study(frame.network, corridors, existing, rule, True, run.progress))
    return CorridorInputs(frame, layers, study, name)


def _compare_access(run: Run, *studies: CorridorStudy) -> None:
    by_road, straight = (check_spacing(study, study.sites.existing, run.progress).percent for study in studies)
    if straight - by_road >= NOTABLE:
        run.progress.warn(
            "With the existing stations, {road:.1f}% complies by road, but {straight:.1f}% in straight lines.",
            "If the road layer lacks slip roads or side streets, set ACCESS to straight lines.",
            road=by_road,
            straight=straight,
        )


def _rule(run: Run) -> tuple[SpacingRule, str]:
    if not run["RULE"]:
        return SpacingRule(*(run[name] for name in OWN_VALUES)), ""
    name, rule = list(presets().items())[run["RULE"] - 1]
    per_km = 1 / (1.0, 1.609344)[run["UNIT"]]
    values = (rule.spacing * per_km, rule.access * per_km, rule.station_kw, rule.point_kw)
    for own, value in zip(OWN_VALUES, values):
        if run[own] != run.algorithm.parameterDefinition(own).defaultValue() and not np.isclose(run[own], value):
            raise SitingError(
                'RULE is the preset "{rule}", which sets {name} to {value}, but {name} is also given as {given}.',
                "Set RULE to its first option to use your own values, or put {name} back to its default.",
                rule=name,
                name=own,
                value=figure(value),
                given=figure(run[own]),
            )
    return SpacingRule(*values), name


def _strong_enough(run: Run, stations: Layer, rule: SpacingRule) -> Flags:
    """The stations of one of our own corridor plans met the rule when it was made."""
    strong, own = np.ones(len(stations), dtype=bool), stations.has("station_id", "status", "corridor")
    planned = np.array([status == "new" for status in stations.column("status")], dtype=bool) if own else ~strong
    for name, least in (("KW_FIELD", rule.station_kw), ("POINT_KW_FIELD", rule.point_kw)):
        if least <= 0 or (own and not run[name]):
            continue
        if not run[name]:
            raise SitingError(
                "The rule asks for {least} kW, but {name} is empty, so no station's power is known.",
                "Set {name}; Stations from a charger register gives the fields kw and max_kw.",
                least=figure(least),
                name=name,
            )
        power = np.where(planned, np.inf, stations.amounts(run[name]))
        if np.isnan(power).any():
            run.progress.warn(
                '{count:,} of {total:,} stations have no power in "{field}", and do not count.',
                "Fill it in if they meet the rule.",
                count=int(np.isnan(power).sum()),
                total=len(power),
                field=run[name],
            )
        strong &= power >= least
    if not strong.all():
        run.progress.show_info(
            tr(
                "{count:,} of {total:,} existing stations are strong enough.",
                count=int(strong.sum()),
                total=len(strong),
            )
        )
    return strong
