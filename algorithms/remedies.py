"""A remedy is written once for all algorithms. Each gives only those of its alternatives that it offers."""

from __future__ import annotations

import re
from collections.abc import Collection

PARAMETER = re.compile(r"\b[A-Z][A-Z_]{3,}\b|\bcandidates\b")
NO_PARAMETER = {"OCPI", "JSON", "NULL", "PATH", "QGIS", "TNTP", "GDAL", "MISS_RATE"}
BETWEEN_ALTERNATIVES = re.compile(r"[,;] or |, (?!for example|such as|which|and )")


def offered(remedy: str, parameters: Collection[str]) -> str:
    def applies(text: str) -> bool:
        return all(name.upper() in parameters or name in NO_PARAMETER for name in PARAMETER.findall(text))

    def fitted(sentence: str) -> str:
        if applies(sentence):
            return sentence
        left = [part for part in BETWEEN_ALTERNATIVES.split(sentence.rstrip(".")) if applies(part)]
        text = ", or ".join(left)
        return f"{text[0].upper()}{text[1:]}." if left else ""

    return " ".join(filter(None, map(fitted, re.split(r"(?<=\.) (?=[A-Z])", remedy))))
