"""The siting engine, without QGIS. The four names here are its public API; all else may change."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .api.corridors import Corridors
    from .api.problem import Problem
    from .api.result import Result
    from .base.messages import SitingError

__all__ = ["Corridors", "Problem", "Result", "SitingError"]
_HOMES = dict(zip(__all__, ("api.corridors", "api.problem", "api.result", "base.messages")))


def __getattr__(name: str) -> Any:
    """Loads a public name on first use, so that a worker process loads only the model that it solves."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*globals(), *__all__]
