"""The question about residents, for GeoDataFrames."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ..base.progress import Progress
from ..questions.alternatives import AlternativeSettings, resident_alternatives
from ..questions.carrying import carried
from ..questions.network import NetworkSettings
from ..questions.options import require_taken
from ..questions.residents import ResidentSettings, place_for_residents, resident_study
from .arguments import Keywords, SearchSettings, layer_reader
from .conditions import region_tables
from .result import Result, result_of, with_alternatives


def for_residents(
    places: Any, roads: Any = None, *, candidates: Any = None, existing: Any = None, towns: Any = None, **settings: Any
) -> Result:
    """Places chargers within a walk of the most homes (MCLP). It has no flows, so it answers at once."""
    progress, keywords = Progress(), Keywords(settings)
    require_taken("placeforresidents", keywords.chosen_options(), progress)
    conditions, given = keywords.take_conditions("placeforresidents"), keywords.take(ResidentSettings)
    limits, network = keywords.take(SearchSettings).limits, keywords.take(NetworkSettings)
    keywords.require_all_taken()
    region = layer_reader().Region(roads, candidates, existing, network, progress, towns, places)
    study, layers = resident_study(inputs := region.resident_inputs(places, conditions), given, progress)
    plan, verdict = place_for_residents(study, layers, given, limits, progress)
    order, columns = plan.station_columns()
    columns = carried(layers, study.sites, order, columns)
    tables = region_tables(region.table, study.conditions, plan.is_new, plan)
    tables["places"] = region.points(
        study.homes.xy, plan.home_columns(order, columns), inputs.places, study.homes.feature
    )
    result = result_of(
        plan.numbers(verdict), progress.warnings, region.stations(study.sites, order, columns), tables=tables
    )

    def alternatives(loss: AlternativeSettings) -> Any:
        found = resident_alternatives(plan, loss, Progress(), given.budget, given.coverage)
        return region.stations(study.sites, *found.columns(order, columns))

    return with_alternatives(replace(result, poles=plan.poles[order].tolist() * bool(given.per_pole)), alternatives)
