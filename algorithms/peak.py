"""What the two algorithms that size for the peak hour share."""

from __future__ import annotations

from dataclasses import replace

from ..core.base.messages import tr
from ..core.capacity.peak_models import question_the_period
from ..core.capacity.queues import Peak
from ..core.planning.demand import Demand
from ..core.planning.plan import Plan
from .base import Product
from .declare import ABOVE_ZERO, Parameter, advanced, number
from .results import plan_labels
from .run import Run


def peak_parameters() -> list[Parameter]:
    return [
        number("EV_PERCENT", "Electric share of the volume (%)", "Only these vehicles charge.", 100.0, ABOVE_ZERO, 100),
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


def read_peak(run: Run, demand: Demand) -> Peak:
    question_the_period(demand, run["PERIOD_DAYS"], run.progress)
    daily, kwh = run["EV_PERCENT"] / 100 / run["PERIOD_DAYS"], run["CONSUMPTION"] * demand.study.unit.metres / 100_000
    return Peak(daily, kwh, run["PEAK_PERCENT"] / 100, run["STOP_MINUTES"] / 60, run["MAX_WAITING"] / 100)


def peak_labels() -> dict[str, str]:
    return plan_labels() | {"TOTAL_KW": tr("Power of all poles (kW)"), "DAILY_KWH": tr("Energy a day (kWh)")}


def with_bill(product: Product, plan: Plan) -> Product:
    kw, kwh = (0.0, 0.0) if plan.queues is None else (plan.queues.poles @ plan.queues.power, plan.queues.kwh.sum())
    return replace(product, numbers=product.numbers | {"TOTAL_KW": float(kw), "DAILY_KWH": float(kwh)})
