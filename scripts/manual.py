"""Writes the parts of the manual that come from the code, and the file of texts for translators."""

from __future__ import annotations

import ast
import re
from collections.abc import Iterator
from html import escape
from pathlib import Path
from typing import Any

import headless

ROOT = headless.ROOT
NOTICE = "<!-- Written by scripts/manual.py from the code. Edit the code, then run that. -->\n"
TEXT_ARGUMENTS = {"tr": (0,), "described": (1,), "SitingError": (0, 1), "advice": (0, 1), "warn": (0, 1)}
TEXT_ARGUMENTS |= dict.fromkeys(
    ("layer", "field", "number", "count", "choice", "switch", "text", "sink", "crs", "matrix", "raster"), (1, 2)
)
TOPICS = {
    "Limits and settings": (
        "core/base/limits",
        "core/base/messages",
        "core/questions/settings",
        "core/questions/options",
    ),
    "Conditions": (
        "core/questions/conditions",
        "core/questions/contradictions",
        "core/planning/conditions",
        "core/models/setcover",
        "core/models/coverage",
        "algorithms/io/conditions",
    ),
    "Residents": ("core/questions/residents", "algorithms/io/homes"),
    "Trucks": ("core/questions/trucks", "core/models/trucks"),
    "Comparing plans": ("core/questions/comparison", "algorithms/analyse/compare_plans"),
    "Handing over": ("core/questions/handover", "algorithms/handover"),
    "Libraries and solvers": ("core/base/libraries", "core/solving", "algorithms/base"),
    "Tables and numbers": (
        "core/tables",
        "core/questions/site_traits",
        "core/base/packed",
        "core/registers",
        "algorithms/prepare/flows_from_table",
    ),
    "Outputs": ("algorithms/io/destinations", "algorithms/io/drafts", "algorithms/io/writer"),
    "Costs and poles": (
        "core/models/capacity",
        "core/questions/site_values",
        "core/questions/pole",
        "core/questions/series",
        "core/questions/peak",
        "core/questions/least_cost",
        "algorithms/locate",
        "algorithms/analyse",
    ),
    "Layers, fields and the network": (
        "core/osm",
        "algorithms/io",
        "core/roads",
        "core/questions/network",
        "algorithms/run",
        "algorithms/prepare",
    ),
    "Trips, sites and range": (
        "core/planning",
        "core/trips",
        "core/models/choice",
        "core/prepare",
        "core/questions/coverage",
        "core/questions/drivers",
        "core/questions/effort",
        "core/questions/rollout",
        "core/questions/routed_study",
    ),
    "Station use": (
        "core/models/forecast",
        *(f"core/questions/{name}" for name in ("forecast_study", "calibration", "forecast", "next", "more", "sizing")),
    ),
    "Corridors": (
        "core/models/corridors",
        "core/questions/corridors",
        "core/questions/closing",
        "algorithms/corridors",
    ),
    "Traffic counts": ("core/models/walks", "core/questions/fitting", "core/questions/counts"),
    "The plan panel": ("algorithms/re", "ui/"),
    "The Python API": ("core/api", "core/questions/settings"),
}


def texts() -> Iterator[tuple[str, str, list[str]]]:
    """The file, the kind and the strings of everything in the source that a user may read."""
    for path in [
        ROOT / "plugin.py",
        *(p for name in ("algorithms", "core", "ui") for p in sorted((ROOT / name).rglob("*.py"))),
    ]:
        nodes = [
            node
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
            if isinstance(node, (ast.Call, ast.Assign))
        ]
        for node in sorted(nodes, key=lambda node: (node.lineno, node.col_offset)):
            if isinstance(node, ast.Assign):
                kind = getattr(node.targets[0], "id", "")
                found = [node.value] if kind in ("TITLE", "HELP") else []
            else:
                kind = getattr(node.func, "id", None) or getattr(node.func, "attr", "")
                found = [node.args[at] for at in TEXT_ARGUMENTS.get(kind, ()) if at < len(node.args)]
            if strings := [
                text.value for text in found if isinstance(text, ast.Constant) and isinstance(text.value, str)
            ]:
                yield path.relative_to(ROOT).as_posix(), kind, strings


def translation_file() -> str:
    headless.import_plugin()
    from evsiting.core.base.messages import sentences

    sources: dict[str, None] = {}
    for _, kind, strings in texts():
        has_remedy = kind in ("SitingError", "advice", "warn") and len(strings) == 2
        sources |= dict.fromkeys([strings[0], *sentences(strings[1])] if has_remedy else strings)
    messages = "".join(
        f'<message><source>{escape(source, quote=False)}</source><translation type="unfinished"/></message>\n'
        for source in sources
    )
    head = '<?xml version="1.0" encoding="utf-8"?>'
    return f'{head}\n<TS version="2.1"><context><name>evsiting</name>\n{messages}</context></TS>\n'


def _row(*cells: Any) -> str:
    return "| " + " | ".join(str(cell).replace("|", "\\|") for cell in cells) + " |\n"


def messages_page() -> str:
    rows: dict[str, dict[str, None]] = {topic: {} for topic in TOPICS}
    for path, kind, strings in texts():
        if kind in ("SitingError", "advice", "warn"):
            topic = next(topic for topic, starts in TOPICS.items() if path.startswith(starts))
            cells = (re.sub(r"\{(\w+)[^}]*\}", r"*\1*", string) for string in strings)
            rows[topic][_row("warning" if kind == "warn" else "error", *cells)] = None
    return (
        f"{NOTICE}# Warnings and errors\n\nThis page is for a user who has met a message, and says what to do about "
        f"each one.\nAfter a warning the run goes on, "
        "and the report repeats it; after an error nothing is written. Words in italics are filled in.\n"
    ) + "".join(
        f"\n## {topic}\n\n{_row('Kind', 'Message', 'Remedy')}|---|---|---|\n{''.join(lines)}"
        for topic, lines in rows.items()
    )


def _option_table() -> str:
    from evsiting.core.questions.options import NOT_WITH_EXTRA_PERCENT, OPTIONS, QUESTIONS

    alike: dict[Any, list[str]] = {}
    for name, question in QUESTIONS.items():
        alike.setdefault(question, []).append(f"`{name.split()[0]}` {name.partition(' ')[2]}".strip())
    rows = (
        _row(
            ", ".join(names),
            *(
                ", ".join(option for option in OPTIONS if option in listed) or "none"
                for listed in (question.takes, question.idle, set(OPTIONS) - question.takes - question.idle)
            ),
        )
        for question, names in alike.items()
    )
    return (
        "\n## Which question takes which option\n\nAn option that a question does not take is not in its dialog. A "
        "script that passes it gets a refusal that names it,\nor a warning where it cannot matter.\n\n"
        f"{_row('Questions', 'Take', 'Warn of', 'Refuse')}|---|---|---|---|\n{''.join(rows)}"
        f"\nNo question takes EXTRA_PERCENT together with {', '.join(NOT_WITH_EXTRA_PERCENT)}.\n"
    )


def _parameter_row(parameter: Any) -> str:
    label = parameter.description().rpartition(": ")[2]
    default, meaning = parameter.defaultValue(), f"**{label}.** {parameter.help()}"
    if parameter.type() == "enum":
        meaning += " " + "; ".join(f"`{at}` {option}" for at, option in enumerate(parameter.options())) + "."
    if isinstance(default, (int, float)):
        default = str(default).lower() if isinstance(default, bool) else f"{default:.10g}"
    else:
        default = "optional" if parameter.flags() & parameter.Flag.FlagOptional else "required"
    return _row(f"`{parameter.name()}`", meaning, default)


def _parameter_table(rows: list[str]) -> str:
    return f"{_row('Parameter', 'Meaning', 'Default')}|---|---|---|\n{''.join(rows)}"


def algorithms_page() -> str:
    from evsiting.algorithms import parameters
    from evsiting.algorithms.base import group_titles
    from evsiting.algorithms.provider import ALGORITHMS

    groups = {
        name: [_parameter_row(p) for p in getattr(parameters, name.lower())()]
        for name in ("Network", "Trips", "Detours", "Battery", "Sites", "Poles", "Solver")
    }
    page = (
        f"{NOTICE}# Algorithms\n\nThis page is for anyone who fills in a dialog or writes a script. It says what each "
        f"parameter means and which\n"
        f"questions take it. The fields of the output layers are in [Reading the "
        f"results](results.md).\n{_option_table()}"
    )
    page += "\n## Shared parameters\n"
    page += "".join(f"\n### {name}\n\n{_parameter_table(rows)}" for name, rows in groups.items())
    for group in group_titles():
        algorithms = [kind().create() for kind in ALGORITHMS if group == kind.GROUP]
        page += f"\n## {algorithms[0].group()}\n"
        for algorithm in algorithms:
            rows = [
                _parameter_row(parameter)
                for parameter in algorithm.parameterDefinitions()
                if parameter.name() in algorithm.usable()
            ]
            shared = [
                name
                for name, group in groups.items()
                if sum(row not in rows for row in group) <= (name in ("Sites", "Detours"))
            ]
            own = [row for row in rows if not any(row in groups[name] for name in shared)]
            page += f"\n### {algorithm.displayName()}\n\n`evsiting:{algorithm.name()}`\n\n"
            page += algorithm.shortHelpString().replace("\n", "\n\n") + "\n\n"
            if shared:
                page += "Shared parameters: " + ", ".join(f"[{name}](#{name.lower()})" for name in shared) + ".\n\n"
            page += _parameter_table(own)
            if numbers := [f"`{o.name()}`" for o in algorithm.outputDefinitions() if not o.name().startswith("OUTPUT")]:
                page += f"\nAlso returns {', '.join(numbers)}.\n"
    return page


def pages() -> dict[Path, str]:
    return {
        ROOT / "docs" / "algorithms.md": algorithms_page(),
        ROOT / "docs" / "messages.md": messages_page(),
        ROOT / "resources" / "i18n" / "evsiting.ts": translation_file(),
    }


if __name__ == "__main__":
    headless.start()
    for target, content in pages().items():
        target.write_text(content, encoding="utf-8")
    headless.leave()
