"""The public entry point for spacing rules, which need no flows."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

from ..base.progress import Progress
from ..base.ragged import flags_at
from ..models.corridors.columns import gap_columns, summary_columns
from ..models.corridors.compliance import Compliance
from ..questions.alternatives import AlternativeSettings, corridor_alternatives
from ..questions.closing_gaps import FillSettings, close_gaps
from ..questions.corridors import CorridorAudit, CorridorSettings, audit_corridors
from ..questions.network import NetworkSettings, SnapSettings
from ..questions.site_values import SiteLayers
from .arguments import Keywords, SearchSettings, layer_reader
from .conditions import region_tables
from .result import Result, result_of, with_alternatives


class Corridors:
    """Roads and stations under one rule."""

    def __init__(self, region: Any, sites: SiteLayers, given: CorridorSettings, warnings: list[str]) -> None:
        self._region, self._sites, self._given, self._warnings = region, sites, given, warnings
        given.spacing_rule(region.network.unit)  # a contradiction is refused at once

    @classmethod
    def from_layers(
        cls,
        roads: Any,
        existing: Any = None,
        *,
        candidates: Any = None,
        towns: Any = None,
        **settings: Any,
    ) -> Corridors:
        """Reads GeoDataFrames in any CRS. The `settings` are the parameters of Find gaps on corridors."""
        progress, keywords = Progress(), Keywords(settings)
        network, snap, given = (
            keywords.take(NetworkSettings),
            keywords.take(SnapSettings),
            keywords.take(CorridorSettings),
        )
        keywords.require_all_taken()
        region = layer_reader().Region(roads, candidates, existing, network, progress, towns)
        return cls(region, region.sites(snap), given, progress.warnings)

    def find_gaps(self) -> Result:
        """Finds where the existing stations are farther apart than the rule allows."""
        progress, sites = Progress(), self._sites.placed(candidates=None, spacing=0.0, to_build=False)
        audit = self._audit(sites, progress)
        return self._result(audit, audit.today, audit.today.numbers(), None, progress)

    def fill_gaps(self, cost: str | None = None, **settings: Any) -> Result:
        """Finds the fewest or cheapest stations that close the gaps, or that reach a `target_percent` between stations.
        With a `budget`, those that make the most length comply.
        """
        progress, keywords = Progress(), Keywords(settings)
        given, limits = keywords.take(FillSettings, cost=cost), keywords.take(SearchSettings).limits
        conditions = keywords.take_conditions("fillgaps")
        keywords.require_all_taken()
        audit = self._audit(self._region.under(self._sites, conditions), progress)
        filled = close_gaps(audit, self._region.roads, given, limits, progress)
        stations = self._region.stations(audit.study.sites, *filled.station_columns())
        result = self._result(audit, filled.after, filled.numbers(), stations, progress)

        def alternatives(_: AlternativeSettings) -> Any:
            built = flags_at(filled.order, len(filled.cost))
            found = corridor_alternatives(
                filled.stretches, filled.conditions, built, Progress(), filled.cost, given.budget
            )
            return self._region.stations(audit.study.sites, *found.columns(*filled.station_columns()))

        tables = result.tables | region_tables(self._region.table, filled.conditions, filled.is_new)
        return with_alternatives(replace(result, tables=tables), alternatives)

    def _audit(self, sites: SiteLayers, progress: Progress) -> CorridorAudit:
        return audit_corridors(self._region.network, self._region.roads, sites, self._given, progress)

    def _result(
        self, audit: CorridorAudit, found: Compliance, numbers: dict[str, Any], stations: Any, progress: Progress
    ) -> Result:
        region, names = self._region, partial(self._sites.site_name, audit.study.sites)
        tables = {
            "gaps": region.lines(found.gap_lines(), gap_columns(found, names)),
            "corridors": region.table(summary_columns(found)),
            "existing": region.every_existing(self._sites.options.existing, audit.station_columns()),
        }
        stations = tables["existing"] if stations is None else stations
        return result_of(numbers, self._warnings + progress.warnings, stations, tables=tables)
