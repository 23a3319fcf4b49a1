"""Benchmarks of plans for an uncertain range."""

from __future__ import annotations

from collections.abc import Iterator

from measure import measure
from studies import Row, present, run, study
from suites import suite


@suite
def range_spread() -> Iterator[Row]:
    for name in present("indiana", "washington", "germany"):
        asked = study(name) | {"MAX_DETOUR": 5, "STATIONS": 30 if name == "germany" else 8}
        plans = {"One range, without slack": measure("without_slack", parameters=asked)}
        plans["One range"] = run("placestations", **asked)
        plans |= {f"Spread {spread}": run("placestations", **asked, RANGE_SPREAD=spread) for spread in (10, 20)}
        for title, found in plans.items():
            yield {
                "Network": name,
                "Plan": title,
                "At RANGE %": f"{found['COVERED_PERCENT']:.1f}",
                "At a tenth less %": f"{found['LOW_RANGE_PERCENT']:.1f}",
                "Gap %": f"{found['GAP_PERCENT']:.2f}",
                "Total s": f"{found['seconds']:.1f}",
            }
