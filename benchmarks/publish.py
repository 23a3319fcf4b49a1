"""Runs suites and puts each one's table between its markers in docs/benchmarks.md."""

from __future__ import annotations

import argparse
import re
import sys

import battery_suites  # noqa: F401 (each of these registers its suites)
import condition_suites  # noqa: F401
import continent_suites  # noqa: F401
import corridor_suites  # noqa: F401
import count_suites  # noqa: F401
import coverage_suites  # noqa: F401
import headless
import method_suites  # noqa: F401
import range_suites  # noqa: F401
import resident_suites  # noqa: F401
import scale_suites  # noqa: F401
import sizing_suites  # noqa: F401
import truck_suites  # noqa: F401
import use_suites  # noqa: F401
from studies import Row
from suites import SUITES

PAGE = headless.ROOT / "docs" / "benchmarks.md"


def table(rows: list[Row]) -> str:
    names = list(dict.fromkeys(name for row in rows for name in row))
    lines = [names, ["---"] * len(names), *([str(row.get(name, "")) for name in names] for row in rows)]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="suite", help=", ".join(SUITES))
    names = parser.parse_args().suites or list(SUITES)
    if unknown := set(names) - set(SUITES):
        parser.error(f"no such suite: {', '.join(sorted(unknown))}")
    for name in names:
        rows = []
        for row in SUITES[name]():
            print(name, row, flush=True)
            rows.append(row)
        if not rows:
            print(f"{name} needs the test networks in ../shared/data; its table is left as it is.", file=sys.stderr)
            continue
        text = PAGE.read_text(encoding="utf-8")
        place = re.search(rf"<!-- {name} -->\n(.*?)<!-- end -->", text, re.S)
        PAGE.write_text(f"{text[: place.start(1)]}\n{table(rows)}\n{text[place.end(1) :]}", encoding="utf-8")


if __name__ == "__main__":
    main()
