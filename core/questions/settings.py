"""The values that a question takes. Each is named as its Processing parameter is, in small letters."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from ..base.messages import SitingError, tr

TINY = 1e-300


def require_within(name: str, value: float, low: float = 0.0, high: float = np.inf) -> None:
    if not (low <= value <= high and np.isfinite(value)):
        raise SitingError(
            "{name} cannot be {value}.",
            "Give a finite number {low}{high}.",
            name=name,
            value=value,
            low=tr("above 0") if low == TINY else tr("of at least {low:g}", low=low),
            high=tr(" and at most {high:g}", high=high) * bool(np.isfinite(high)),
        )


def within(default: float | None, low: float = 0.0, high: float = np.inf) -> Any:
    return field(default=default, metadata={"range": (low, high)})


def named(parameter: str, default: Any = None) -> Any:
    """A setting whose parameter has another name."""
    return field(default=default, metadata={"parameter": parameter})


@dataclass(frozen=True)
class Settings:
    def __post_init__(self) -> None:
        for own in fields(self):
            if "range" in own.metadata and (value := getattr(self, own.name)) is not None:
                require_within(own.name, value, *own.metadata["range"])
