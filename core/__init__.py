"""The siting engine, without QGIS. The three names here are its public API; all else may change."""

from .api.problem import Problem
from .api.result import Result
from .base.messages import SitingError

__all__ = ["Problem", "Result", "SitingError"]
