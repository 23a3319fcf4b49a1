"""The values that a question takes. Each is named as its Processing parameter is, in small letters."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from ..base.messages import SitingError, tr
from ..base.progress import Progress

TINY = 1e-300
ON, OFF = ("true", "yes", "on", "1", "t", "y"), ("false", "no", "off", "0", "f", "n", "")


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


def switch_value(name: str, value: Any) -> bool:
    """Returns whether a switch is on. It may be given as text, as on a command line."""
    if not isinstance(value, str):
        return bool(value)
    if (word := value.strip().casefold()) not in ON + OFF:
        raise SitingError(
            '{name} is "{value}", which is neither on nor off.', "Give true or false.", name=name, value=value
        )
    return word in ON


def warn_of_no_effect(name: str, reason: str, progress: Progress) -> None:
    progress.warn("{name} has no effect, because {reason}.", "Leave it out, or change that.", name=name, reason=reason)


def within(default: float | None, low: float = 0.0, high: float = np.inf) -> Any:
    return field(default=default, metadata={"range": (low, high)})


def named(parameter: str, default: Any = None) -> Any:
    """Declares a setting whose parameter has another name."""
    return field(default=default, metadata={"parameter": parameter})


@dataclass(frozen=True)
class Settings:
    def __post_init__(self) -> None:
        for setting in fields(self):
            if isinstance(setting.default, bool):
                object.__setattr__(self, setting.name, switch_value(setting.name, getattr(self, setting.name)))
            if "range" in setting.metadata and (value := getattr(self, setting.name)) is not None:
                require_within(setting.name, value, *setting.metadata["range"])

    @classmethod
    def parameter_names(cls) -> dict[str, str]:
        """Returns the name of the Processing parameter for each field."""
        return {setting.name: setting.metadata.get("parameter") or setting.name.upper() for setting in fields(cls)}
