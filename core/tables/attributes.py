"""The attributes of a layer, whoever read it."""

from __future__ import annotations

import re
from functools import cached_property
from typing import Any

import numpy as np

from ..base.messages import tr
from ..base.progress import Progress
from ..base.ragged import Floats
from .numbers import amounts, warn_if_point_marks_thousands

NAME_FIELD = re.compile(r"(?i)name|navn|naam|title|label|^nom")


class Attributes:
    name: str

    def __len__(self) -> int:
        raise NotImplementedError

    def has(self, *fields: str) -> bool:
        return set(fields) <= set(self.names())

    def names(self) -> list[str]:
        """Returns the names of the fields, in order."""
        raise NotImplementedError

    def column(self, field: str) -> list[Any]:
        """Returns the values of a field, with None for NULL."""
        raise NotImplementedError

    def place(self, field: str, row: int) -> str:
        """Returns where a value is, for a message."""
        raise NotImplementedError

    def label(self, row: int) -> str:
        """Returns what to call a feature."""
        raise NotImplementedError

    def reference(self, row: int) -> str:
        """Returns how to find a feature again, for a message."""
        return tr("row {row}", row=row)

    def given_name(self, row: int) -> str:
        """Returns the `place` of a plan's station, or else the text of a field that is plainly a name, if any."""
        values = (self.cell(field, row) for field in self._name_fields)
        return next((value.strip() for value in values if isinstance(value, str) and value.strip()), "")

    @cached_property
    def _name_fields(self) -> list[str]:
        place = ["place"] * self.has("station_id", "status", "place")
        return place + [field for field in self.names() if NAME_FIELD.search(field)]

    def cell(self, field: str, row: int) -> Any:
        return self.column(field)[row]

    def amounts(self, field: str) -> Floats:
        """Returns a column of numbers that are not negative, with NaN for NULL."""
        return amounts(self.column(field), lambda row: self.place(field, row))

    def amounts_or(self, field: str | None, default: float, instead: str, progress: Progress) -> Floats:
        """Returns a column as `amounts` does, with `default` for NULL and where there is no field.

        A warning describes the default as `instead`.
        """
        if not field:
            return np.full(len(self), default)
        values = self.amounts(field)
        warn_if_point_marks_thousands(values, tr('Field "{field}" of {layer}', field=field, layer=self.name), progress)
        if np.isnan(values).any():
            progress.warn(
                '{count:,} of {total:,} features of {layer} have no value in "{field}" and take {instead}.',
                "Fill in the field if that is not what you mean.",
                count=int(np.isnan(values).sum()),
                total=len(self),
                layer=self.name,
                field=field,
                instead=instead,
            )
        return np.where(np.isnan(values), default, values)
