"""The worked examples in the engine's docstrings hold."""

import doctest
import importlib

import headless
import pytest

WITH_EXAMPLES = [
    path for path in sorted((headless.ROOT / "core").rglob("*.py")) if ">>> " in path.read_text(encoding="utf-8")
]


@pytest.mark.parametrize("path", WITH_EXAMPLES, ids=lambda path: path.stem)
def test_the_examples(path):
    module = importlib.import_module(".".join(["evsiting", *path.relative_to(headless.ROOT).with_suffix("").parts]))
    failed, tried = doctest.testmod(module)
    assert tried and not failed
