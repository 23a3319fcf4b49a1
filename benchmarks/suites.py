"""The list of suites, and how their figures are written. A suite yields the rows of its table, and nothing that needs
absent data.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

from studies import Row

SUITES: dict[str, Callable[[], Iterator[Row]]] = {}


def suite(function: Callable[[], Iterator[Row]]) -> Callable[[], Iterator[Row]]:
    SUITES[function.__name__] = function
    return function


def number(value: float | None) -> str:
    return "none" if value is None or value >= 1e300 else f"{value:,.0f}"


def gigabytes(size: float) -> str:
    return f"{size / 1e9:.2f}"


def figures(found: Row) -> Row:
    return {
        "Read s": f"{found['routing']:.1f}",
        "Route s": f"{found['prepared'] - found['routing']:.1f}",
        "Solve s": f"{found['solved'] - found['prepared']:.1f}",
        "Total s": f"{found['seconds']:.1f}",
        "GB": gigabytes(found["memory"]),
        "Objective": number(found["OBJECTIVE"]),
        "Bound": number(found["BOUND"]),
        "Gap %": f"{found['GAP_PERCENT']:.2f}" + " (optimal)" * (found["STATUS"] == "optimal"),
    }


def outcome(found: Row) -> str:
    if found.get("OBJECTIVE") is None:
        return "no plan"
    bound = found.get("BOUND")
    return number(found["OBJECTIVE"]) + (f", bound {number(bound)}" if bound else "")
