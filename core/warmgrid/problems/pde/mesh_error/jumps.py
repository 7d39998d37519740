"""The places where a problem's data jump, and whether a mesh's cells follow them."""

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from warmgrid.arrays import Floats
from warmgrid.expressions import Evaluator, Node, names
from warmgrid.expressions.operations import COMPARISONS
from warmgrid.expressions.tree import Call
from warmgrid.fem import COORDINATES
from warmgrid.mesh.elements import element
from warmgrid.mesh.fitting import fitted
from warmgrid.mesh.mesh import Mesh
from warmgrid.mesh.quadrature import Quadrature


class Jumps:
    """The comparisons and floors in a problem's expressions that depend on x."""

    def __init__(self, expressions: Iterable[Node]) -> None:
        self._steps = list(dict.fromkeys(step for node in expressions for step in _steps(node)))

    def __len__(self) -> int:
        return len(self._steps)

    def followed_by(self, mesh: Mesh) -> set[Node]:
        """Those that stay in place for every y, and are constant within each cell."""
        quadrature = Quadrature(mesh, element(mesh.cell_type, 1), 2)
        x = {COORDINATES[k]: quadrature.compact_coordinate(k) for k in range(mesh.dimension)}
        followed: set[Node] = set()
        for step in self._steps:
            if names(step) <= x.keys():
                evaluator = Evaluator(step, x, [], layout=quadrature.layout)
                values = evaluator(np.empty((1, 0))).reshape(-1, quadrature.size)
                if (values == values[:, :1]).all():
                    followed.add(step)
        return followed

    def fitted(self, mesh: Mesh, followed: set[Node]) -> Mesh | None:
        """With nodes moved onto those that stay in place. None if no node has to move.

        Even one that is ``followed`` may cut a sliver off a cell, outside its quadrature points.
        """
        fixed = [step for step in self._steps if names(step) <= set(COORDINATES)]
        if not fixed:
            return None
        # Those that are followed come first, so that their nodes stay on them.
        fixed.sort(key=lambda step: step not in followed)
        moved = fitted(mesh, [partial(_values, step) for step in fixed])
        return None if np.array_equal(moved.nodes, mesh.nodes) else moved


def _values(step: Node, x: Floats) -> Floats:
    return Evaluator(step, dict(zip(COORDINATES, x.T, strict=False)), [])(np.empty((1, 0))).ravel()


def _steps(node: Node) -> Iterator[Node]:
    if isinstance(node, Call) and not names(node).isdisjoint(COORDINATES):
        if node.operation in (*COMPARISONS, "floor"):
            yield node
        else:
            for argument in node.arguments:
                yield from _steps(argument)
