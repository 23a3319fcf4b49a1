"""The siting engine, without QGIS. The three names here are its public API; all else may change."""

from .api import Problem, Result
from .messages import SitingError

__all__ = ["Problem", "Result", "SitingError"]
