"""The manual agrees with the product, and the product can be translated."""

import re
import shutil
import subprocess

import evsiting
import headless
import manual
import pytest
from evsiting import plugin
from kit import refusal, simple_study
from qgis.core import QgsApplication

PAGES = [headless.ROOT / "README.md", *sorted((headless.ROOT / "docs").glob("*.md"))]


def test_the_generated_pages_are_current():
    for path, text in manual.pages().items():
        assert path.read_text(encoding="utf-8") == text, "run scripts/manual.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_pictures_exist(page):
    for target in re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target


@pytest.mark.skipif(not shutil.which("lrelease"), reason="Qt's lrelease is not installed")
def test_a_translation_reaches_labels_and_messages(tmp_path, monkeypatch):
    (tmp_path / "i18n").mkdir()
    source = tmp_path / "i18n" / f"evsiting_{QgsApplication.locale()}.ts"
    pattern = r'<source>(.*?)</source><translation type="unfinished"/>'
    translated = re.sub(
        pattern, r"<source>\1</source><translation>«\1»</translation>", manual.translation_file(), flags=re.S
    )
    source.write_text(translated, encoding="utf-8")
    subprocess.run(["lrelease", "-silent", source], check=True)
    monkeypatch.setattr(plugin, "RESOURCES", tmp_path)
    translating = evsiting.classFactory(None)
    try:
        for kind in plugin.ALGORITHMS:
            algorithm = kind().create()
            shown = [algorithm.displayName(), algorithm.group(), algorithm.shortHelpString()]
            shown += [text for p in algorithm.parameterDefinitions() for text in (p.description(), p.help())]
            assert all(text.startswith("«") for text in shown), kind.ID
        assert refusal("placestations", **simple_study(RANGE=20)).startswith(
            "«No trip can be covered with a range of 20 km"
        )
    finally:
        translating.unload()
