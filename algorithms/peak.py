"""What the algorithms that size for the peak hour share."""

from __future__ import annotations

from ..core.base.messages import tr
from . import parameters
from .declare import ABOVE_ZERO, Parameter, advanced, number, prefilled
from .results import plan_labels


def electric_share(offered: float) -> Parameter:
    """Returns EV_PERCENT, which a dialog opens with at the `offered` value."""
    share = number(
        "EV_PERCENT", "Electric share of the volume (%)", "Only these vehicles charge.", 100.0, ABOVE_ZERO, 100
    )
    return prefilled(share, offered)


def period_days() -> Parameter:
    return number(
        "PERIOD_DAYS",
        "Days that the volume is for",
        "Give 1 for daily flows, and 365 for yearly ones.",
        1.0,
        ABOVE_ZERO,
    )


def max_waiting() -> Parameter:
    return number(
        "MAX_WAITING",
        "Drivers who may have to wait (%)",
        "This is a share of those who arrive in the peak hour.",
        10.0,
        0.001,
        99,
    )


def peak_share(default: float) -> Parameter:
    return number(
        "PEAK_PERCENT",
        "Peak hour's share of a day (%)",
        "If traffic were even over the day, this would be 4.2.",
        default,
        ABOVE_ZERO,
        100,
    )


def peak_parameters() -> list[Parameter]:
    return [
        electric_share(2),
        parameters.volume_unit(),
        period_days(),
        parameters.consumption(),
        number(
            "POWER",
            "Mean power of a pole (kW)",
            "Give what a pole delivers on average over a stop, not its rating.",
            100.0,
            ABOVE_ZERO,
        ),
        max_waiting(),
        *advanced(
            peak_share(8.0),
            number(
                "STOP_MINUTES",
                "Minutes at a pole without charging",
                "This is the time for parking, plugging in and paying.",
                5.0,
                high=600,
            ),
        ),
    ]


def peak_labels() -> dict[str, str]:
    return plan_labels() | {
        "TOTAL_KW": tr("Power of all poles (kW)"),
        "DAILY_KWH": tr("Energy a day (kWh)"),
        "PLAN_COST": tr("Cost of the plan's own stations"),
        "ENLARGEMENT_COST": tr("Cost of enlarging other stations"),
    }
