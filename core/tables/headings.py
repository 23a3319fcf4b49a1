"""Directions of travel, as degrees or as compass words in English, French or German; and yes or no."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..base.messages import SitingError
from ..base.ragged import Flags, Floats
from .numbers import Place, is_blank, plain_text

WORDS = {
    "north": "n",
    "nord": "n",
    "south": "s",
    "sued": "s",
    "sud": "s",
    "ouest": "w",
    "west": "w",
    "east": "e",
    "est": "e",
    "ost": "e",
}
BEARINGS = dict(zip(("n", "ne", "e", "se", "s", "sw", "w", "nw"), range(0, 360, 45)))
EITHER = frozenset({"both", "deux", "lesdeux", "doublesens", "beide", "beidseitig"})
FILLERS = re.compile(r"^(richtung|direction|sens|vers|le|l)+|(bound|wards?|en|lich|b)$")
YES = frozenset({"1", "true", "t", "yes", "y", "oui", "vrai", "ja", "j", "wahr", "x", "hgv", "designated"})
NO = frozenset({"0", "false", "f", "no", "n", "non", "faux", "nein", "falsch"})


def _letters(value: Any) -> str:
    return re.sub(r"[^a-z0-9]", "", plain_text(value).casefold().replace("\u00fc", "u"))


def headings(values: Sequence[Any], place: Place) -> tuple[Floats, Flags]:
    """Returns headings in degrees clockwise from north, with NaN for both directions, and which were given only
    roughly, as a word.
    """
    degrees, is_word = np.full(len(values), np.nan), np.zeros(len(values), dtype=bool)
    for at, value in enumerate(values):
        if is_blank(value) or _letters(value) in EITHER:
            continue
        if re.fullmatch(r"-?\d+([.,]\d*)?", number := plain_text(value).strip(" \u00b0")):
            degrees[at] = float(number.replace(",", ".")) % 360
            continue
        word = re.sub("|".join(WORDS), lambda found: WORDS[found[0]], FILLERS.sub("", _letters(value)))
        if word not in BEARINGS:
            raise SitingError(
                '{place} is "{value}", which is no direction of travel.',
                "Give degrees, a word such as north, ouest or S\u00fcd, or NULL for both directions. A lone O is "
                "refused, as it is west in French and east in German.",
                place=place(at),
                value=value,
            )
        degrees[at], is_word[at] = BEARINGS[word], True
    return degrees, is_word


def marked(values: Sequence[Any], place: Place) -> Flags:
    """Returns which values say yes. NULL is no."""
    words = ["0" if is_blank(value) else _letters(value) for value in values]
    for at, word in enumerate(words):
        if word not in YES | NO and not word.isdigit():
            raise SitingError(
                '{place} is "{value}", which is neither yes nor no.',
                "Give 1 or 0, or yes or no.",
                place=place(at),
                value=values[at],
            )
    return np.array([word not in NO and bool(word.strip("0")) for word in words], dtype=bool)
