"""A weak form's residual and Jacobian, applied cell by cell with no matrix.

That suits a space too large to assemble, in which a few products are all that is needed. Functions
are (lanes, dofs).
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from warmgrid.arrays import Floats, Integers
from warmgrid.expressions import Node
from warmgrid.fem.assembly.dirichlet import DirichletValues
from warmgrid.fem.assembly.solution import Solution
from warmgrid.fem.forms.integrand import Integrand
from warmgrid.fem.forms.weak_form import WeakForm
from warmgrid.fem.integration.coefficients import Coefficient
from warmgrid.fem.integration.guards import zero_where_undefined
from warmgrid.fem.integration.jets import Part, listed
from warmgrid.fem.integration.lanes import Lanes
from warmgrid.mesh.quadrature import Places, Quadrature


class Tangent:
    """The equations about a function ``u`` that takes the Dirichlet values."""

    def __init__(
        self, form: WeakForm, lanes: Lanes, u: Floats, terms: Iterable[Part], slopes: list[Part]
    ) -> None:
        self._numbering, self._lanes, self._u, self._slopes = form.numbering, lanes, u, slopes
        self.residual = _integrals(terms, u)
        """(lanes, dofs). At a Dirichlet value, it is the reaction."""
        self.free = np.zeros(form.space.dofs)
        """(dofs,): 1 at the unknowns, and 0 elsewhere."""
        self.free[form.numbering.free] = 1

    def __call__(self, step: Floats) -> Floats:
        """The Jacobian times ``step``."""
        return _integrals(self._slopes, step)

    def diagonal(self) -> Floats:
        """(lanes, dofs): the Jacobian's."""
        out = np.zeros(self._u.T.shape)
        for part in self._slopes:
            part.add_diagonal(out)
        return np.ascontiguousarray(out.T)

    def solution(self, step: Floats) -> Solution:
        """u + ``step``, for functionals."""
        order = self._numbering.dof_of_row
        held = order[self._numbering.unknowns :]
        return Solution(
            self._u + step, self._lanes, order, lambda _: (self.residual + self(step)).T[held]
        )


class MatrixFree:
    """On simplices the Jacobian takes the least quadrature that keeps it regular.

    So does the residual if it is ``rough``, which costs its integrals an order of accuracy.
    """

    def __init__(self, form: WeakForm, *, rough: bool = False) -> None:
        self._form, self._dirichlet = form, DirichletValues(form)
        space, scope = form.space, form.scope
        self._least = space.least_quadrature() if space.basis.is_simplex else form.quadrature()
        self._accurate = self._least if rough else form.quadrature()
        self._slopes: list[Integrand] = []
        for integrand in form.integrands:
            if scope.uses_solution(integrand.coefficient):
                self._slopes += integrand.linearised(scope)
            elif integrand.bilinear:
                self._slopes.append(integrand)
        self._coefficients: dict[tuple[Node, Quadrature], Coefficient] = {}

    def tangent(self, y: Floats, u: Floats) -> Tangent:
        """At the points ``y`` (lanes, parameters), about ``u`` with their Dirichlet values."""
        form, lanes = self._form, Lanes(self._form.scope, y)
        order = form.numbering.dof_of_row
        u = np.array(u, order="C")
        u[:, order[form.numbering.unknowns :]] = self._dirichlet(lanes).T
        rows = np.ascontiguousarray(u.T[order])
        slopes = list(self._parts(self._slopes, self._least, lanes, rows))
        for part in slopes:
            part.coefficients[:] = zero_where_undefined(part.coefficients)
        terms = self._parts(form.integrands, self._accurate, lanes, rows)
        return Tangent(form, lanes, u, terms, slopes)

    def _parts(
        self, integrands: Iterable[Integrand], in_cells: Quadrature, lanes: Lanes, rows: Floats
    ) -> Iterator[Part]:
        space = self._form.space
        groups: dict[Quadrature, list[Integrand]] = {}
        for integrand in integrands:
            own = self._least if self._form.is_plain_stiffness(integrand) else in_cells
            for quadrature in [own] if integrand.on is None else self._alike(integrand.on):
                groups.setdefault(quadrature, []).append(integrand)
        for quadrature, group in groups.items():
            nodes = space.cells[quadrature.cells].astype(np.uint32)
            products = listed([each.products for each in group], space.mesh.dimension)
            for part in quadrature.parts(lanes.count):
                shape = len(group), (part.stop - part.start) * quadrature.size, lanes.count
                values = np.empty(shape)
                for own, integrand in zip(values, group, strict=True):
                    own[:] = self._coefficient(integrand.coefficient, quadrature)(lanes, part, rows)
                inverse = quadrature.select(quadrature.inverse_jacobians, part)
                yield Part(
                    np.ascontiguousarray(quadrature.reference_jets.transpose(1, 0, 2)),
                    np.ascontiguousarray(inverse),
                    quadrature.select(quadrature.weights, part),
                    nodes[part],
                    space.components,
                    products,
                    values.reshape(-1, lanes.count),
                )

    def _alike(self, on: Integers | Places) -> Sequence[Quadrature]:
        """In groups with the same reference points, as those sides have that are the same facet."""
        if isinstance(on, Places):
            return on.singles
        facets = self._form.space.mesh.split_sides(on)[1]
        return [self._form.quadrature(on[facets == facet]) for facet in np.unique(facets)]

    def _coefficient(self, node: Node, quadrature: Quadrature) -> Coefficient:
        if (node, quadrature) not in self._coefficients:
            self._coefficients[node, quadrature] = Coefficient(node, self._form, quadrature)
        return self._coefficients[node, quadrature]


def _integrals(parts: Iterable[Part], u: Floats) -> Floats:
    u = np.ascontiguousarray(u.T)
    out = np.zeros(u.shape)
    for part in parts:
        part.add_integrals(u, out)
    return np.ascontiguousarray(out.T)
