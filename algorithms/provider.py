"""The Processing provider."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingModelAlgorithm, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..core.base.messages import tr
from ..core.base.store import set_store
from ..ui.dialogs.study import study_dialog
from ..ui.store import chosen_store
from .analyse.calibrate_poles import CalibratePoles
from .analyse.compare_plans import ComparePlans
from .analyse.cost_scenarios import CostScenarios
from .analyse.coverage_curve import CoverageCurve
from .analyse.evaluate_stations import EvaluateStations
from .base import ICON, RESOURCES
from .corridors.fill_gaps import FillGaps
from .corridors.find_gaps import FindGaps
from .handover.export_plan import ExportPlan
from .locate.fewest_poles import FewestPoles
from .locate.fewest_stations import FewestStations
from .locate.least_cost_plan import LeastCostPlan
from .locate.max_flow_capture import MaxFlowCapture
from .locate.place_for_residents import PlaceForResidents
from .locate.place_poles import PlacePoles
from .locate.place_stations import PlaceStations
from .locate.place_truck_stations import PlaceTruckStations
from .locate.place_within_budget import PlaceWithinBudget
from .locate.rollout import PlanRollout
from .locate.route_node_coverage import RouteNodeCoverage
from .locate.total_flow_capture import TotalFlowCapture
from .prepare.check_network import CheckNetwork
from .prepare.classify_sites import ClassifySites
from .prepare.fit_flows import FitFlows
from .prepare.flows_from_table import FlowsFromTable
from .prepare.gravity_flows import GravityFlows
from .prepare.roads_from_osm import RoadsFromOsm
from .prepare.route_flows import RouteFlows
from .prepare.sample_data import SampleData
from .prepare.stations_from_register import StationsFromRegister
from .prepare.thin_sites import ThinSites
from .run import with_placeholder_layers
from .use.add_poles import AddPoles
from .use.forecast_use import ForecastUse
from .use.next_stations import BestNextStations
from .use.size_stations import SizeStations

ALGORITHMS = (  # in the order of the menu
    RoadsFromOsm,
    StationsFromRegister,
    CheckNetwork,
    FlowsFromTable,
    GravityFlows,
    FitFlows,
    RouteFlows,
    ThinSites,
    ClassifySites,
    SampleData,
    EvaluateStations,
    ForecastUse,
    FindGaps,
    PlaceStations,
    BestNextStations,
    FewestStations,
    PlaceWithinBudget,
    PlanRollout,
    MaxFlowCapture,
    TotalFlowCapture,
    FillGaps,
    PlaceForResidents,
    PlaceTruckStations,
    RouteNodeCoverage,
    SizeStations,
    AddPoles,
    LeastCostPlan,
    PlacePoles,
    FewestPoles,
    CalibratePoles,
    ComparePlans,
    CoverageCurve,
    CostScenarios,
    ExportPlan,
)


class ExampleModel(QgsProcessingModelAlgorithm):
    """An example model, which accepts every file that its steps accept."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path = path
        self.fromFile(str(path))

    def createInstance(self) -> ExampleModel:
        return ExampleModel(self._path)

    def createCustomParametersWidget(self, parent: Any = None) -> Any:
        return study_dialog(self, {parameter.name() for parameter in self.parameterDefinitions()}, RESOURCES / "sample")

    def checkParameterValues(self, parameters: dict[str, Any], context: QgsProcessingContext) -> tuple[bool, str]:
        return super().checkParameterValues(with_placeholder_layers(self, parameters), context)


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "evsiting"

    def name(self) -> str:
        return tr("EV Station Siting")

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def loadAlgorithms(self) -> None:
        set_store(chosen_store)
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())
        if QgsApplication.processingRegistry().providerById(self.id()) is not None:
            self._load_models()

    def _load_models(self) -> None:
        """Loads the example models. A model finds its steps, and so its outputs, only once this provider is
        registered."""
        for path in sorted((RESOURCES / "models").glob("*.model3")):
            self.addAlgorithm(ExampleModel(path))
