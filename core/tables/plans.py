"""What the layer of one of the plugin's plans says about its stations, whichever release and question made it."""

from __future__ import annotations

import re

import numpy as np

from ..base.ragged import Flags, Floats, Ints, flags_at
from .attributes import Attributes
from .numbers import plain_text

ORDER_FIELDS = ("order", "rank", "year")


def is_planned(stations: Attributes) -> bool:
    """Returns whether these are the stations of one of the plugin's own results."""
    return stations.has("station_id", "status")


def with_status(stations: Attributes, *statuses: str) -> Flags:
    return np.array([status in statuses for status in stations.column("status")], dtype=bool)


def new_rows(stations: Attributes) -> Flags:
    """Returns the features that a plan builds: those whose status is new, or all if the layer is not a plan."""
    return with_status(stations, "new") if is_planned(stations) else np.ones(len(stations), dtype=bool)


def station_numbers(stations: Attributes) -> Ints:
    """Returns the `station_id` of each feature. One that has none, or repeats another's, gets a number after them."""
    texts = map(plain_text, stations.column("station_id")) if stations.has("station_id") else [""] * len(stations)
    numbers = np.array([int(text) if text.isdecimal() and len(text) < 10 else 0 for text in texts], dtype=np.int64)
    numbers *= flags_at(np.unique(numbers, return_index=True)[1], len(numbers))
    return np.where(numbers > 0, numbers, numbers.max(initial=0) + np.cumsum(numbers <= 0))


def planned_costs(stations: Attributes | None) -> Floats | None:
    """Returns what a plan spends on each of its stations, or None if it has no costs of its own.

    A field `cost` may also be just one of the candidates'. Plans without the field `priced` show the difference by the
    fields around it.
    """
    if stations is None or not is_planned(stations) or not stations.has("cost"):
        return None
    names = [name.casefold() for name in stations.names()]
    before, _, after = ["", *names, ""][names.index("cost") : names.index("cost") + 3]
    is_own = before in ("corridor", "kwh_before") or (
        before == "at_stake" and after in ("cost_class", "year", "source", "poles")
    )
    priced = np.full(len(stations), is_own)
    if stations.has("priced") and not (is_own and before != "at_stake"):
        priced = stations.amounts("priced") > 0
    if "src_cost" not in names:  # else the field was written by a later step
        priced &= ~_built_earlier(stations)
    return np.nan_to_num(stations.amounts("cost")) * priced if priced.any() else None


def _built_earlier(stations: Attributes) -> Flags:
    """Returns the stations that an earlier plan built and paid for, and that this one takes as existing."""
    earlier = [stations.column(name) for name in stations.names() if re.fullmatch(r"src\d*_status", name)]
    was_new = np.array([[status == "new" for status in column] for column in earlier], dtype=bool)
    return np.asarray(
        was_new.reshape(len(earlier), len(stations)).any(axis=0) & with_status(stations, "existing", "other")
    )


def paid_poles(stations: Attributes) -> Floats:
    """Returns the poles that the cost of each station includes. That of a corridor plan is for the site alone."""
    if stations.has("new_poles") and stations.has("energy") | stations.has("wait_min"):
        return np.nan_to_num(stations.amounts("new_poles"))
    if stations.has("net_kwh", "poles"):
        return np.nan_to_num(stations.amounts("poles")) * new_rows(stations)
    return np.zeros(len(stations))
