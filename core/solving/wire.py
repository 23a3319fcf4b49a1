"""Messages between processes: JSON for the structure and raw bytes for the arrays. Nothing is pickled."""

from __future__ import annotations

import dataclasses
import importlib
import json
from typing import IO, Any

import numpy as np

CORE = __name__.rsplit(".", 2)[0]  # the two ends know this package by different names


def send(stream: IO[bytes], message: Any) -> None:
    arrays: list[Any] = []
    body = _flattened(message, arrays)
    layout = [(array.dtype.str, array.shape) for array in arrays]
    stream.write(json.dumps([body, layout]).encode() + b"\n")
    for array in arrays:
        stream.write(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)
    stream.flush()


def receive(stream: Any) -> Any:
    """Returns the next message. Raises EOFError if the other end has gone, even in mid-message."""
    header = stream.readline()
    if not header.endswith(b"\n"):
        raise EOFError
    body, layout = json.loads(header)
    arrays = [np.empty(shape, dtype=dtype) for dtype, shape in layout]
    for array in arrays:
        if array.size and stream.readinto(array.reshape(-1).view(np.uint8).data) != array.nbytes:
            raise EOFError
    return _rebuilt(body, arrays)


def _name(thing: Any) -> list[str]:
    return [thing.__module__[len(CORE) :], thing.__name__]


def _flattened(value: Any, arrays: list[Any]) -> Any:
    if isinstance(value, np.ndarray):
        arrays.append(value)
        return {"array": len(arrays) - 1}
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, (tuple, list)):
        return [_flattened(item, arrays) for item in value]
    if dataclasses.is_dataclass(value):
        fields = [_flattened(getattr(value, field.name), arrays) for field in dataclasses.fields(value)]
        return {"name": _name(type(value)), "fields": fields}
    return {"name": _name(value)} if callable(value) else value


def _rebuilt(value: Any, arrays: list[Any]) -> Any:
    if isinstance(value, list):
        return tuple(_rebuilt(item, arrays) for item in value)
    if not isinstance(value, dict):
        return value
    if "array" in value:
        return arrays[value["array"]]
    module, name = value["name"]
    thing = getattr(importlib.import_module(CORE + module), name)
    return thing(*_rebuilt(value["fields"], arrays)) if "fields" in value else thing
