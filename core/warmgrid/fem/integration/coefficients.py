"""An expression at the points of a quadrature."""

import numpy as np

from warmgrid.arrays import Floats, Integers
from warmgrid.expressions import Evaluator, Node, names, region_name, regions
from warmgrid.fem.forms.scope import COORDINATES, NORMAL
from warmgrid.fem.forms.weak_form import WeakForm
from warmgrid.fem.integration.kernels import gather, gather_slopes
from warmgrid.fem.integration.lanes import Lanes
from warmgrid.mesh.quadrature import Quadrature, SideQuadrature


class Coefficient:
    """``node`` in the scope of ``form``. With ``inner``, x stays strictly inside its cell."""

    def __init__(
        self, node: Node, form: WeakForm, quadrature: Quadrature, *, inner: bool = False
    ) -> None:
        self.quadrature = quadrature
        scope, used = form.scope, names(node)
        axes = {name: axis for axis, name in enumerate(COORDINATES) if name in used}
        fixed = {name: quadrature.compact_coordinate(axis, inner) for name, axis in axes.items()}
        fixed |= {region_name(name): _indicator(quadrature, name) for name in regions(node)}
        fixed |= {n: _normal(quadrature, axis) for axis, n in enumerate(NORMAL) if n in used}
        self._evaluator = Evaluator(node, fixed, scope.parameters, layout=quadrature.layout)
        self._fields = used & {*scope.fields, *scope.given}
        if self._fields:
            self._nodes = form.space.cells[quadrature.cells].astype(np.uint32)
        self._solution = {
            name: (form.numbering.rows[component][quadrature.cells], axis)
            for name, (component, axis) in scope.solution.items()
            if name in used
        }
        self._definitions = {
            name: Coefficient(definition, form, quadrature, inner=True)
            for name, definition in scope.definitions_in(node).items()
        }

    @property
    def varies(self) -> bool:
        """False for an expression in x alone."""
        return self._evaluator.varies

    def __call__(self, lanes: Lanes, part: slice, u: Floats | None = None) -> Floats:
        """Values that broadcast to (cells of ``part`` * points, lanes). ``u`` is (rows, lanes)."""
        varying = {name: defined(lanes, part, u) for name, defined in self._definitions.items()}
        for name in self._fields:
            varying[name] = self._interpolate(lanes.field(name), self._nodes, None, part)
        if u is not None:
            for name, (rows, axis) in self._solution.items():
                varying[name] = self._interpolate(u, rows, axis, part)
        size = self.quadrature.size
        return self._evaluator(lanes.y, varying, slice(part.start * size, part.stop * size))

    def _interpolate(
        self, vectors: Floats, rows: Integers, axis: int | None, part: slice
    ) -> Floats:
        quadrature, kernel = self.quadrature, gather if axis is None else gather_slopes
        return kernel(quadrature.basis_functions(axis, part), rows[part], vectors, quadrature.size)


def _normal(quadrature: Quadrature, axis: int) -> Floats:
    if not isinstance(quadrature, SideQuadrature):
        raise ValueError("only a side has a normal")
    shape = (quadrature.count, quadrature.size)
    return np.broadcast_to(quadrature.normals[..., axis], shape).flatten()


def _indicator(quadrature: Quadrature, region: str) -> Floats:
    inside = np.zeros(len(quadrature.mesh.cells))
    inside[quadrature.mesh.regions[region]] = 1
    return np.repeat(inside[quadrature.cells], quadrature.size).reshape(quadrature.layout)
