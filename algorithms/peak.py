"""What the algorithms that size for the peak hour share."""

from __future__ import annotations

from ..core.base.messages import tr
from . import parameters
from .declare import ABOVE_ZERO, Parameter, advanced, number, prefilled
from .results import plan_labels


def peak_parameters() -> list[Parameter]:
    return [
        prefilled(
            number(
                "EV_PERCENT", "Electric share of the volume (%)", "Only these vehicles charge.", 100.0, ABOVE_ZERO, 100
            ),
            2,
        ),
        parameters.volume_unit(),
        number("PERIOD_DAYS", "Days that the volume is for", "365 for yearly flows.", 1.0, ABOVE_ZERO),
        number("CONSUMPTION", "Consumption (kWh per 100 km)", "Per 100 km, whatever the unit.", 20.0, ABOVE_ZERO),
        number(
            "POWER", "Mean power of a pole (kW)", "What it delivers over a stop, not its rating.", 100.0, ABOVE_ZERO
        ),
        number(
            "MAX_WAITING", "Drivers who may have to wait (%)", "Of those who arrive in the peak hour.", 10.0, 0.001, 99
        ),
        *advanced(
            number("PEAK_PERCENT", "Peak hour's share of a day (%)", "An even day would be 4.2.", 8.0, ABOVE_ZERO, 100),
            number(
                "STOP_MINUTES", "Minutes at a pole without charging", "Parking, plugging in and paying.", 5.0, high=600
            ),
        ),
    ]


def peak_labels() -> dict[str, str]:
    return plan_labels() | {"TOTAL_KW": tr("Power of all poles (kW)"), "DAILY_KWH": tr("Energy a day (kWh)")}
