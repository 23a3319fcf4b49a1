"""Flows between points, as a layer that the siting algorithms take as it is."""

from __future__ import annotations

from collections.abc import Sequence

from ...core.base.messages import tr
from ...core.base.ragged import Floats
from ...core.roads.lines import Lines
from ...core.tables.od import Pairs
from ...ui import styles
from ..base import Outputs
from ..io.result_layer import ResultLayer


def pair_labels() -> dict[str, str]:
    return {"FLOW_COUNT": tr("Flows"), "TOTAL_VOLUME": tr("Total volume")}


def pair_sheet(crs: object, xy: Floats, names: Sequence[str], pairs: Pairs) -> ResultLayer:
    columns = {
        "origin": [names[place] for place in pairs.origin],
        "dest": [names[place] for place in pairs.destination],
        "volume": pairs.volume,
    }
    return ResultLayer.of_lines(
        crs, Lines.between(xy[pairs.origin], xy[pairs.destination]), columns, styles.desire_lines
    )


def pair_product(crs: object, xy: Floats, names: Sequence[str], pairs: Pairs) -> Outputs:
    numbers = {"FLOW_COUNT": len(pairs.volume), "TOTAL_VOLUME": float(pairs.volume.sum())}
    return Outputs({"OUTPUT": lambda: pair_sheet(crs, xy, names, pairs)}, numbers)
