"""The siting engine, without QGIS. The four names here are its public API; all else may change."""

from .api.corridors import Corridors
from .api.problem import Problem
from .api.result import Result
from .base.messages import SitingError

__all__ = ["Corridors", "Problem", "Result", "SitingError"]
