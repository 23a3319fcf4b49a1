"""What the entry points of the API share."""

from __future__ import annotations

from typing import Any

from ..base.libraries import require_scipy
from ..base.messages import SitingError
from ..questions.settings import TINY, require_within
from ..solving.program import Limits


def layer_reader() -> Any:
    require_scipy()
    try:
        from . import layers
    except ImportError as error:
        raise SitingError(
            "Layers need {name}, which is not installed.",
            'Run pip install "geopandas>=0.14" "shapely>=2".',
            name=error.name,
        ) from None
    return layers


def search_limits(time_limit: float, gap: float, seed: int) -> Limits:
    for name, value, least in (("time_limit", time_limit, TINY), ("gap", gap, 0), ("seed", seed, 0)):
        require_within(name, value, least)
    return Limits(time_limit, gap, seed=seed)
