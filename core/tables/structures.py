"""Which roads are tunnels, bridges or ferries, going by the fields that layers usually have for that."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np

from ..base.ragged import Flags
from .attributes import Attributes
from .numbers import is_blank, plain_text

MARK_FIELD = re.compile(r"(?i)(is_?)?(tunnel|bridge|ferry)")  # anything but a no marks the road
KIND_FIELD = re.compile(r"(?i)structure|class|route|highway")  # the value says what the road is
STRUCTURES = re.compile(r"(?i)tunnel|bridge|viaduct|ferry")
NO = re.compile(r"(?i)no?|f(alse)?|0|nan|none")


def structure_fields(names: Iterable[str]) -> list[str]:
    return [name for name in names if MARK_FIELD.fullmatch(name) or KIND_FIELD.fullmatch(name)]


def off_the_ground(roads: Attributes) -> Flags:
    """Returns which roads do not follow the height of the land."""
    found = np.zeros(len(roads), dtype=bool)
    for name in structure_fields(roads.names()):
        texts = [plain_text(value).strip() for value in roads.column(name)]
        if MARK_FIELD.fullmatch(name):
            marks = {text for text in set(texts) if not (is_blank(text) or NO.fullmatch(text))}
        else:
            marks = set(filter(STRUCTURES.fullmatch, set(texts)))
        found |= np.array([text in marks for text in texts], dtype=bool)
    return found
