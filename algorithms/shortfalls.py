"""The stretches that are too long, as a layer."""

from __future__ import annotations

from itertools import chain

import numpy as np

from ..core.planning.plan import Plan
from ..ui import styles
from ..ui.features import line_geometries
from ..ui.map_context import MapContext
from ..ui.stretches import LongStretches
from .io.inputs import Inputs
from .io.result_layer import ResultLayer


def stretch_layer(inputs: Inputs, plan: Plan, map_context: MapContext) -> ResultLayer:
    found = LongStretches(plan, np.flatnonzero(plan.demand.study.routed), map_context)
    columns = {"flow_id": np.array(inputs.flows.ids, dtype=np.int64)[found.flow], **found.columns()}
    geometries = chain.from_iterable(map(line_geometries, found.lines()))
    return ResultLayer.of_lines(inputs.frame.crs, geometries, columns, styles.long_stretches)
