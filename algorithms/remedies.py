"""Fitting a remedy to the algorithm that shows it.

A remedy is written once for all algorithms, with a whole sentence for each way out. A sentence that names a parameter
which the algorithm lacks is left out. That is decided on the source text, so it holds in every translation.
"""

from __future__ import annotations

import re
from collections.abc import Collection

from ..core.base.messages import sentences

PARAMETER = re.compile(r"\b[A-Z][A-Z_]{3,}\b")
NO_PARAMETER = {"OCPI", "JSON", "NULL", "PATH", "QGIS", "TNTP", "GDAL", "MISS_RATE", "BETWEEN_PERCENT"}


def offered(remedy: str, parameters: Collection[str]) -> str:
    """Returns the sentences of a remedy that name only these parameters."""
    known = NO_PARAMETER.union(parameters)
    return " ".join(sentence for sentence in sentences(remedy) if known.issuperset(PARAMETER.findall(sentence)))
