"""The parameters of drivers' hours, and reading the roads as trucks drive them."""

from __future__ import annotations

from dataclasses import replace

from qgis.core import QgsProcessingParameterEnum

from ...core.base.messages import tr
from ...core.questions.drivers import Drivers
from ...core.questions.options import require_taken
from ...core.questions.trucks import SLOWEST, HourSettings, for_trucks
from ..declare import Parameter, advanced, described, number
from ..run import Run
from .frame import ProjectedNetwork
from .inputs import check_sizes, read_drivers
from .roads import read_network


def hours(optional: bool = False) -> list[Parameter]:
    laws = [tr("EU: 4.5 hours, and 9 a day"), tr("US: 8 hours, and 11 a day")]
    law = QgsProcessingParameterEnum(
        "HOURS", tr("Drivers' hours"), laws, defaultValue=None if optional else 0, optional=optional
    )
    return [
        described(law, "The longest drive without a break, and between two rests. With them, every trip is one-way."),
        number(
            "MAX_DELAY",
            "Delay that is still on time (minutes)",
            "It is measured against a diesel truck under the same hours.",
            0.0,
        ),
        *advanced(
            number(
                "TOP_SPEED",
                "Top speed (km/h)",
                "It is in km/h whatever the unit, and also holds where a road has no speed.",
                80.0,
                SLOWEST,
                200,
            )
        ),
    ]


def read_trucks(run: Run) -> tuple[ProjectedNetwork, Drivers]:
    """Returns the roads with hours of driving as their costs, and the drivers under their law."""
    require_taken("placetruckstations", run.chosen_options(), run.progress.quiet())
    given, drivers = run.read(HourSettings), read_drivers(run, round_trip=False)
    check_sizes(run)
    frame = read_network(run, given.top_speed)[0]
    network, drivers = for_trucks(frame.network, drivers, bool(run["SPEED_FIELD"]), given, run.progress)
    return replace(frame, network=network), drivers
