"""Putting a result into the project: it is styled, marked, and put in its run's group, with stations on top."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import Any, ClassVar

from qgis.core import QgsLayerTree, QgsProcessingLayerPostProcessorInterface, QgsProject, QgsVectorLayer, QgsWkbTypes
from qgis.PyQt import sip

MARK = "evsiting/output"  # a layer property: the algorithm and the output that made it, as "findgaps:OUTPUT"
GROUP_MARK = "evsiting/run"


class _Group:
    """The layer group of one run, which is made when its first layer comes.

    A name that is taken gets a number, and so do the layers.
    """

    def __init__(self, title: str, has_points: bool) -> None:
        self._title, self._has_points, self._node, self._number = title, has_points, None, 1

    def take(self, layer: QgsVectorLayer, project: QgsProject) -> None:
        root = project.layerTreeRoot()
        if (loose := root.findLayer(layer.id())) is None:
            return
        if self._node is None or sip.isdeleted(self._node):
            self._begin(root)
        group: Any = self._node
        taken = {other.name() for other in project.mapLayers().values() if other is not layer}
        layer.setName(_numbered(layer.name(), taken, self._number)[0])
        group.insertLayer(sum(_height(node.layer()) <= _height(layer) for node in group.findLayers()), layer)
        loose.parent().removeChildNode(loose)

    def _begin(self, root: Any) -> None:
        title, self._number = _numbered(self._title, {group.name() for group in root.findGroups()}, 1)
        for earlier in filter(QgsLayerTree.isGroup, root.children()):
            earlier.setExpanded(earlier.isExpanded() and not earlier.customProperty(GROUP_MARK))
        above = itertools.takewhile(_holds_only_points, [] if self._has_points else root.children())
        self._node = node = root.insertGroup(len(list(above)), title)
        node.setCustomProperty(GROUP_MARK, 1)


def _numbered(name: str, taken: set[str], first: int) -> tuple[str, int]:
    names = ((name + f" ({number})" * (number > 1), number) for number in itertools.count(first))
    return next(name for name in names if name[0] not in taken)


def _height(layer: Any) -> tuple[int, bool]:
    """Returns a key for the drawing order. Points come first and then lines, and of each the main output."""
    kinds = [QgsWkbTypes.GeometryType.PointGeometry, QgsWkbTypes.GeometryType.LineGeometry]
    if not isinstance(layer, QgsVectorLayer):
        return 2, True
    kind = layer.geometryType()
    return kinds.index(kind) if kind in kinds else 2, not str(layer.customProperty(MARK)).endswith(":OUTPUT")


def _holds_only_points(node: Any) -> bool:
    return all(
        _height(child.layer())[0] == 0 for child in (node.findLayers() if QgsLayerTree.isGroup(node) else [node])
    )


class LayerPostProcessor(QgsProcessingLayerPostProcessorInterface):
    """Styles a result layer when it is loaded.

    QGIS does not keep the Python half of a post-processor alive, so each waits in `pending` until it has run.
    """

    pending: ClassVar[dict[str, LayerPostProcessor]] = {}

    def __init__(
        self, destination: str, output: str, title: str, is_point: bool, style: Callable[[QgsVectorLayer], None] | None
    ) -> None:
        super().__init__()
        self._destination, self._output, self._title, self._style = destination, output, title, style
        self._is_point = is_point
        self._group: _Group | None = None
        self._earlier = self.pending.get(destination)  # kept alive too, if a file is written twice
        self.pending[destination] = self

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        together = [self.pending[key] for key in context.layersToLoadOnCompletion() if key in self.pending]
        group = self._group or _Group(self._title, any(processor._is_point for processor in together))
        for arrival in together:  # of one run, or of all steps of one model
            arrival._group = group
        if isinstance(layer, QgsVectorLayer):
            layer.setCustomProperty(MARK, self._output)
            if self._style:
                self._style(layer)
            group.take(layer, context.project() or QgsProject.instance())
            layer.triggerRepaint()
        self.pending.pop(self._destination, None)
