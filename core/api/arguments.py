"""What the entry points of the API share."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, TypeVar

from ..base.libraries import require_scipy
from ..base.messages import SitingError
from ..questions.conditions import ConditionSettings
from ..questions.options import OPTIONS, is_on, takes
from ..questions.settings import TINY, Settings, within
from ..solving.program import Limits, Solver
from .conditions import GivenConditions

Kind = TypeVar("Kind", bound=Settings)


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


@dataclass(frozen=True)
class SearchSettings(Settings):
    time_limit: float = within(60.0, TINY)
    gap: float = within(0.01)
    solver: int = within(0, 0, len(Solver) - 1)
    seed: int = within(0)

    @property
    def limits(self) -> Limits:
        return Limits(self.time_limit, self.gap, self.solver, self.seed)


@dataclass(frozen=True)
class WeightSettings(Settings):
    weight_by: int = within(0, 0, 1)


class Keywords:
    """The keyword arguments of one call, which the settings of a question take in turn.

    A keyword is the name of a Processing parameter in small letters, with or without its `_field`.
    """

    def __init__(self, given: dict[str, Any]) -> None:
        self._left = dict(given)

    def take(self, kind: type[Kind], **positional: Any) -> Kind:
        values = dict(positional)
        for field, parameter in kind.parameter_names().items():
            spellings = [field, *(name for name in _spellings(parameter) if name not in kind.parameter_names())]
            if (name := next((name for name in spellings if name in self._left), None)) is not None:
                values[field] = self._left.pop(name)
        return kind(**values)

    def take_conditions(self, question: str) -> GivenConditions:
        """Takes the conditions, once `require_taken` has refused those that the question does not take."""
        layers = [self._left.pop(name, None) for name in ("required", "excluded", "regions", "previous")]
        return GivenConditions(
            self.take(ConditionSettings) if takes(question, "REGIONS") else ConditionSettings(), *layers
        )

    def chosen_options(self) -> set[str]:
        """Returns the options that the keywords switch on, among those that no settings have taken."""
        return {option for option in OPTIONS for name in _spellings(option) if is_on(option, self._left.get(name))}

    def require_all_taken(self) -> None:
        if self._left:
            raise TypeError(f"unexpected keyword argument {next(iter(self._left))!r}")


def _spellings(parameter: str) -> tuple[str, str]:
    return parameter.lower(), parameter.lower().removesuffix("_field")
