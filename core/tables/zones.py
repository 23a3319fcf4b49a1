"""Matching the zone ids of a table to those of a layer, by value."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from ..base.messages import SitingError
from .numbers import plain_text


def loose(value: Any) -> str:
    """Returns an id or name without what people vary: spaces, letter case, leading zeros, a trailing .0, an
    exponent."""
    text = re.sub(r"\s+", "", unicodedata.normalize("NFKC", plain_text(value))).casefold()
    if re.fullmatch(r"[+-]?(\d{1,25}([.,]0{1,2})?|\d([.,]\d+)?e\+\d\d?)", text):
        return f"{Decimal(text.replace(',', '.')).normalize():f}"
    return text


class Zones:
    """The distinct `ids` of a zone layer."""

    def __init__(self, ids: Sequence[str]) -> None:
        self.ids = ids
        self._known = {zone: position for position, zone in enumerate(ids)}
        self._alike: dict[str, list[int]] = defaultdict(list)
        for position, zone in enumerate(ids):
            self._alike[loose(zone)].append(position)

    def has(self, value: Any) -> bool:
        return loose(value) in self._alike

    def find(self, value: Any) -> int:
        """Returns the position of a zone, or -1. An exact match wins over a loose one."""
        text = plain_text(value)
        if text not in self._known:
            alike = self._alike.get(loose(text), [-1])
            alike = [zone for zone in alike if zone >= 0 and self.ids[zone].strip() == text.strip()] or alike
            if len(alike) > 1:
                raise SitingError(
                    'Zone "{id}" of the table could be any of these in the zone layer: {zones}.',
                    "Write the id exactly as the zone layer has it.",
                    id=text,
                    zones=", ".join(f'"{self.ids[zone]}"' for zone in alike),
                )
            self._known[text] = alike[0]
        return self._known[text]
