"""Studies that are too large are refused before the work."""

import pytest
from evsiting.core.base import limits
from kit import corridor, refusal, sample, simple_study


@pytest.mark.parametrize(
    ("limit", "name", "words"),
    [
        ("MAX_ROADS", "placestations", "The road layer has"),
        ("MAX_FLOWS", "placestations", "flows; the limit"),
        ("MAX_SITES", "placestations", "sites; the limit"),
        ("MAX_ROUTE_LINKS", "placestations", "The routes together"),
        ("MAX_GRAVITY_PAIRS", "gravityflows", "pairs; the limit"),
        ("MAX_SEGMENTS", "evaluatestations", "SPLIT_FLOWS"),
    ],
)
def test_each_limit_refuses(monkeypatch, limit, name, words):
    study, made = sample()
    monkeypatch.setattr(limits, limit, 50)
    study |= {
        "EXISTING": made["OUTPUT_SITES"],
        "PLACES": made["OUTPUT_PLACES"],
        "SPLIT_FLOWS": True,
        "POLE_CAPACITY": 1e4,
    }
    assert words in refusal(name, **study)


def test_a_spacing_typed_in_the_wrong_unit_is_refused():
    assert "SITE_SPACING" in refusal("placestations", **simple_study(ROADS=corridor(0, 400)), SITE_SPACING=1e-9)
