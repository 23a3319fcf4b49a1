"""The public entry point for spacing rules, which need no flows."""

from __future__ import annotations

from functools import partial
from typing import Any

from ..base.progress import Progress
from ..base.ragged import Ints
from ..base.units import KILOMETRES
from ..models.corridors.columns import corridor_station_columns, gap_columns
from ..models.corridors.spacing import Compliance, CorridorStudy
from ..planning.replay import Columns
from ..questions.corridors import CorridorSettings, close_gaps, find_gaps, study_corridors
from ..questions.site_values import SiteLayers
from .arguments import layer_reader, search_limits
from .result import Result, result_of


class Corridors:
    """Roads and stations under one rule. Distances are in km."""

    def __init__(self, region: Any, sites: SiteLayers, given: CorridorSettings, warnings: list[str]) -> None:
        self._region, self._sites, self._given, self._warnings = region, sites, given, warnings
        self._rule = given.spacing_rule(KILOMETRES)[0]

    @classmethod
    def from_layers(
        cls,
        roads: Any,
        existing: Any = None,
        *,
        candidates: Any = None,
        direction: str | None = None,
        site_spacing: float = 0.0,
        **rule: Any,
    ) -> Corridors:
        """From GeoDataFrames in any CRS. `rule` takes the settings of Find gaps on corridors."""
        progress, given = Progress(), CorridorSettings(**rule)
        region = layer_reader().Region(roads, candidates, existing, direction, None, progress)
        return cls(region, region.sites(site_spacing), given, progress.warnings)

    def find_gaps(self) -> Result:
        """Where the existing stations are farther apart than the rule allows."""
        progress, sites = Progress(), self._sites.placed(candidates=None, spacing=0.0, to_build=False)
        found = find_gaps(self._study(sites, progress), progress)
        return self._result(found, found.numbers(), *corridor_station_columns(found, None), progress)

    def fill_gaps(
        self, cost: str | None = None, *, time_limit: float = 60.0, gap: float = 0.01, seed: int = 0
    ) -> Result:
        """The fewest new stations that close the gaps; or the cheapest, by this column of the candidates."""
        progress, limits = Progress(), search_limits(time_limit, gap, seed)
        filled = close_gaps(self._study(self._sites, progress), self._sites, cost, limits, progress)
        return self._result(filled.after, filled.numbers(), filled.order, filled.columns, progress)

    def _study(self, sites: SiteLayers, progress: Progress) -> CorridorStudy:
        return study_corridors(self._region.network, self._region.roads, sites, self._given, self._rule, progress)

    def _result(
        self, found: Compliance, numbers: dict[str, Any], order: Ints, columns: Columns, progress: Progress
    ) -> Result:
        region, sites = self._region, found.study.sites
        gaps = region.lines(found.gap_lines(), gap_columns(found, partial(self._sites.site_name, sites)))
        stations = region.stations(sites, order, columns)
        return result_of(numbers, self._warnings + progress.warnings, stations, tables={"gaps": gaps})
