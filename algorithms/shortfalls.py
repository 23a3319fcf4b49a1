"""The stretches that are too long, as a layer."""

from __future__ import annotations

from itertools import chain

import numpy as np

from ..core.planning.plan import Plan
from ..ui import styles
from ..ui.features import line_geometries
from ..ui.setting import Setting
from ..ui.stretches import Stretches
from .io.inputs import Inputs
from .io.sheets import Sheet


def stretch_sheet(inputs: Inputs, plan: Plan, setting: Setting) -> Sheet:
    found = Stretches(plan, np.flatnonzero(plan.demand.study.routed), setting)
    columns = {"flow_id": np.array(inputs.flows.ids, dtype=np.int64)[found.flow], **found.columns()}
    geometries = chain.from_iterable(map(line_geometries, found.lines()))
    return Sheet.of_lines(inputs.frame.crs, geometries, columns, styles.long_stretches)
