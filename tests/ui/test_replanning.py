"""Locks, bars and Plan again in QGIS Desktop. `desktop_replanning.py` drives the panel."""

import json
from pathlib import Path

import desktop
import headless
from test_export_plan import pages_of


def test_lock_bar_plan_again_compare_and_hand_over(tmp_path):
    (desktop.plugin_folder(tmp_path) / "evsiting").symlink_to(headless.ROOT)
    desktop.launch(tmp_path, Path(__file__).with_name("desktop_replanning.py"), FOLDER=tmp_path)
    plans = json.loads((tmp_path / "seen.json").read_text())
    for name, words in (("placestations", "cover"), ("fillgaps", "in no gap"), ("nextstations", "kWh a day")):
        seen = plans[name]
        assert words in seen["headline"] and "(+0" in seen["headline"] and "(-" in seen["changed"], seen
        assert not seen["notes"] and "could replace it" in seen["alternatives"]
        assert seen["cancelled"] == ["Cancelled. The plan is as it was.", True]
        assert seen["lock"] in seen["second"] and seen["locked"] == 1
        assert seen["bar"] in seen["first"] and seen["bar"] not in seen["second"]
        assert seen["changes"][seen["lock"]] == "same" != seen["changes"][seen["bar"]]
        assert seen["message"].startswith("From plan A to plan B")
        assert seen["sizes"] and "the plan that was made last" in seen["says"]
    first, second = (pages_of(tmp_path / name) for name in ("first.pdf", "second.pdf"))
    assert len(first) == len(second) == 4 + 3 and min(plans["export"]["layers"]) > 0
    assert (
        "kWh a day" in first[0]
        and second[0].startswith("Second title")
        and first[1].replace("First", "Second") == second[1]
    )
