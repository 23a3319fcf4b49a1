"""What the algorithms on the forecast share: their parameters, and the reading of their layers."""

from __future__ import annotations

from dataclasses import dataclass

from ...core.base.messages import tr
from ...core.base.ragged import Ints
from ...core.planning.replay import Columns
from ...core.planning.study import Study
from ...core.questions.drivers import Drivers
from ...core.questions.forecast_study import ForecastInputs, ForecastStudy
from ...core.roads.network import Network
from ...ui.map_context import MapContext
from .. import parameters
from ..declare import ABOVE_ZERO, POINTS, POLYGONS, Parameter, advanced, field, layer, number, prefilled, text
from ..io.frame import ProjectedNetwork
from ..io.gazetteer import read_gazetteer
from ..io.inputs import Inputs, check_sizes, read_drivers, read_flows, read_sites
from ..io.layer import Layer, read_layer
from ..io.result_layer import ResultLayer
from ..io.roads import read_network
from ..peak import peak_parameters
from ..results import Style, map_context_for, station_layer
from ..run import Run


def use_parameters(
    question: str, specific: list[Parameter], to_build: bool = False, flows: bool = False
) -> list[Parameter]:
    """Returns the parameters of a study and of the forecast, together with an algorithm's `specific` ones.

    Unless `flows`, FLOWS may be empty.
    """
    growth = number(
        "TRAFFIC_PERCENT",
        "Demand, as a percentage of today's",
        "Give 200 for a year with twice as much charging as today.",
        100.0,
        ABOVE_ZERO,
    )
    fields = [
        parameters.existing_poles(tr("The poles that each station has today. Empty: all draw drivers alike.")),
        prefilled(
            field(
                "POLE_KW_FIELD",
                "Pole rating field (kW)",
                "The kW of one pole. Leave it empty to treat all stations alike.",
                "EXISTING",
            ),
            "pole_kw",
        ),
        prefilled(
            field(
                "OPERATOR_FIELD",
                "Operator field",
                "The company that runs a station. Leave it empty to use a field called operator, if there is one.",
                "EXISTING",
            ),
            "operator",
        ),
        field(
            "OBSERVED_FIELD",
            "Observed energy field (kWh a day)",
            "The forecast is fitted to it, and its error is measured. Write NULL where the energy is not known.",
            "EXISTING",
        ),
        *advanced(
            field(
                "KIND_FIELD",
                "Kind of site field",
                "A class such as service area or shop, which the candidates may have too. With observed energy, each "
                "class gets a fitted factor of attraction.",
                "EXISTING",
            ),
            field(
                "OPENED_FIELD",
                "Opening date field",
                "With observed energy, stations under a year old get a fitted factor, as does a new one in its first "
                "year.",
                "EXISTING",
            ),
            text(
                "OBSERVED_DATE",
                "Date of the observations",
                "Write it as 2025-06-30. Leave it empty to take the date of the latest opening.",
            ),
        ),
    ]
    places = [
        layer(
            "PLACES",
            "Places",
            "The places where people live. They charge within 40 km of home, and the less the farther that is.",
            [POINTS, POLYGONS],
            optional=True,
        ),
        prefilled(
            field("WEIGHT_FIELD", "Population field", "Leave it empty to count each place as 1.", "PLACES"),
            "population",
        ),
        *advanced(
            number(
                "LOCAL_KWH",
                "Fast charging per inhabitant (kWh a day)",
                "It is multiplied by the population field.",
                0.02,
            ),
            number(
                "VISIT_KWH",
                "Energy of a local visit (kWh)",
                "It turns the energy of local drivers into a number of visits.",
                34.0,
                ABOVE_ZERO,
            ),
        ),
    ]
    study = parameters.study(
        question, [*specific, growth, *peak_parameters(), *fields], "" if to_build else "EXISTING", flows=flows
    )
    return [*(known for known in study if to_build or known.name() not in ("CANDIDATES", "SITE_SPACING")), *places]


def use_labels() -> dict[str, str]:
    return {
        "DAILY_KWH": tr("Energy a day (kWh)"),
        "UNSERVED_KWH": tr("Energy of people with no station near enough (kWh a day)"),
        "MISPLACED_PERCENT": tr("Energy misplaced in regions left out of the fit (%)"),
        "BASELINE_PERCENT": tr("The same, by each operator's mean per pole (%)"),
        "LOCATION_SKILL": tr("Rank correlation there once operator and size are taken out"),
    }


@dataclass(frozen=True)
class ForecastLayers(ForecastInputs):
    frame: ProjectedNetwork
    flow_layer: Layer | None

    def map_context(self, forecast_study: ForecastStudy) -> MapContext:
        return map_context_for(self.frame, forecast_study.network, self.sites, forecast_study.sites)

    def inputs(self, network: Network, study: Study) -> Inputs:
        """Returns the same inputs in the form that the results of a plan for trips need."""
        if self.flows is None or self.flow_layer is None:
            raise ValueError("FLOWS")
        return Inputs(network, study, self.sites, self.drivers, self.frame, self.flow_layer, self.flows.lines)

    def sheet(
        self, forecast_study: ForecastStudy, order: Ints, columns: Columns, style: Style, recipe: str | None = None
    ) -> ResultLayer:
        return station_layer(self.frame, self.sites, forecast_study.sites, order, columns, style, recipe)


def read_forecast_layers(run: Run) -> ForecastLayers:
    drivers = read_drivers(run, round_trip=True) if run.given("FLOWS") else Drivers()
    check_sizes(run)
    frame, _ = read_network(run)
    flows, flow_layer = read_flows(run, frame) if run.given("FLOWS") else (None, None)
    towns = read_layer(run, "PLACES", as_points=True) if run.given("PLACES") else None
    places = None if towns is None else (towns, frame.points(towns, run.progress))
    gazetteer = read_gazetteer(
        run, frame, places, (flow_layer, flows.lines) if flow_layer is not None and flows else None
    )
    return ForecastLayers(frame.network, flows, read_sites(run, frame, gazetteer), drivers, places, frame, flow_layer)
