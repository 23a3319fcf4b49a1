"""The way in: a planner's questions, each of which opens its dialog."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from qgis.PyQt.QtWidgets import QDialog, QGroupBox, QLabel, QPushButton, QVBoxLayout, QWidget

from ...core.base.messages import tr

SAMPLE = "sampledata"


def questions() -> dict[str, dict[str, str]]:
    return {
        tr("What do you have?"): {
            SAMPLE: tr("Nothing yet: load the sample region"),
            "roadsfromosm": tr("An OpenStreetMap extract, for the roads"),
            "stationsfromregister": tr("A register of chargers"),
            "gravityflows": tr("Towns, to estimate the trips between them"),
            "fitflows": tr("Traffic counts, to give those trips real volumes"),
            "flowsfromtable": tr("A table of trips between zones"),
        },
        tr("How good are today's chargers?"): {
            "evaluatestations": tr("Which trips can be driven?"),
            "findgaps": tr("Where are the gaps under a spacing rule?"),
            "forecastuse": tr("How busy is each station?"),
        },
        tr("Where should we build?"): {
            "placestations": tr("Where do new stations allow the most trips?"),
            "fillgaps": tr("Which stations close the gaps?"),
            "nextstations": tr("Which next stations sell the most energy?"),
            "placeforresidents": tr("Which streets put the most homes within a walk of a charger?"),
            "placetruckstations": tr("Where can trucks charge while their drivers must rest?"),
        },
        tr("How large?"): {
            "sizestations": tr("How many poles does each station need?"),
            "addpoles": tr("Where do more poles cut the queues most?"),
            "leastcostplan": tr("What is the cheapest plan, with its sizes?"),
        },
        tr("And then?"): {
            "compareplans": tr("How do two plans differ?"),
            "exportplan": tr("Hand the plan over, as a PDF and a workbook"),
        },
    }


class StartPage(QDialog):
    def __init__(self, opener: Callable[[str], None], parent: QWidget | None) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Start a study"))
        page, self.buttons = QVBoxLayout(self), {}
        page.addWidget(QLabel(tr("Each dialog starts from the layers and values of those before it.")))
        for title, algorithms in questions().items():
            box = QGroupBox(title)
            column = QVBoxLayout(box)
            for algorithm, words in algorithms.items():
                button = self.buttons[algorithm] = QPushButton(words)
                button.setAutoDefault(False)
                button.setStyleSheet("text-align: left; padding: 4px 8px")
                button.clicked.connect(partial(lambda name, *_: opener(name), algorithm))
                column.addWidget(button)
            page.addWidget(box)
