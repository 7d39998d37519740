"""The terms whose coefficients do not use the solution, as a matrix and a load over all rows."""

from collections.abc import Iterable, Iterator

import numpy as np

from warmgrid.arrays import Floats, Integers
from warmgrid.expressions import Node
from warmgrid.fem.assembly.buffers import Buffers
from warmgrid.fem.assembly.entry_map import EntryMap
from warmgrid.fem.forms.integrand import Integrand, Support
from warmgrid.fem.forms.weak_form import WeakForm
from warmgrid.fem.integration import guards
from warmgrid.fem.integration.coefficients import Coefficient
from warmgrid.fem.integration.integrator import Integrator, total
from warmgrid.fem.integration.lanes import Lanes
from warmgrid.fem.integration.pairs import PairIntegrator, pairs_pay
from warmgrid.fem.integration.tables import ProductTable
from warmgrid.mesh.quadrature import Quadrature
from warmgrid.mesh.topology import pieces


class _Sum:
    """A sum of integrals. Those in x alone are added up once, in the one lane of ``common``."""

    def __init__(self, size: int, common: Lanes) -> None:
        self._size, self._common = size, common
        self._fixed: Floats | None = None
        self._varying: list[Integrator] = []
        self._buffers = Buffers()

    def include(self, integrator: Integrator) -> None:
        if integrator.coefficient.varies:
            self._varying.append(integrator)
            return
        if self._fixed is None:
            self._fixed = np.zeros((self._size, 1))
        integrator.add_to(self._fixed, self._common)

    def __call__(self, lanes: Lanes) -> Floats:
        result = self._buffers.take(self._size, lanes.count)
        result[:] = 0.0 if self._fixed is None else self._fixed
        for integrator in self._varying:
            integrator.add_to(result, lanes)
        return result


class LinearTerms:
    """`matrix` gives (entries, lanes) and `load` gives (rows, lanes), each from `lanes`."""

    def __init__(self, form: WeakForm, entries: EntryMap, integrands: Iterable[Integrand]) -> None:
        self._form, self._entries = form, entries
        space, piece_of_cell = form.space, pieces(form.space.mesh)
        self._common = Lanes.common(form.scope, space.components, piece_of_cell.max() + 1)
        for anchored, sides in zip(self._common.anchored, form.held, strict=True):
            anchored[piece_of_cell[space.mesh.split_sides(sides)[0]]] = True
        self._pieces: Integers | None = None if self._common.anchored.all() else piece_of_cell
        self.matrix = _Sum(entries.size, self._common)
        self.load = _Sum(space.dofs, self._common)
        self._sign_varies = False
        # Only the faults that their guards find are wanted of these integrals.
        self._checks = _Sum(1, self._common)
        for node, support, guard in _checks(form):
            if not form.scope.uses_solution(node):
                coefficient = Coefficient(node, form, form.quadrature(support))
                self._checks.include(total(coefficient, guard=guard))
        for integrand in integrands:
            coefficient = Coefficient(integrand.coefficient, form, _quadrature(form, integrand))
            if integrand.bilinear:
                self._include_in_matrix(integrand, coefficient)
            else:
                self._include_in_load(integrand, coefficient)

    @property
    def definite(self) -> bool:
        """Whether it is known for every y that each term is positive semidefinite."""
        return not self._sign_varies and bool(self._common.definite[0])

    def lanes(self, y: Floats) -> Lanes:
        """Lanes for the points ``y`` (lanes, parameters)."""
        lanes = self._common.at(y)
        self._checks(lanes)
        return lanes

    def _include_in_matrix(self, integrand: Integrand, coefficient: Coefficient) -> None:
        guard = _required(integrand)
        if not integrand.semidefinite:
            self._common.definite &= bool(integrand.minors)
        elif integrand.anchors or not integrand.positive:
            guard = guards.noting_signs(guard, integrand.anchors, self._pieces)
            self._sign_varies |= coefficient.varies and not integrand.positive
        table, slots = ProductTable(integrand.products), self._entries.slots(integrand)
        by_pairs = pairs_pay(table, coefficient.quadrature)
        kind = PairIntegrator if by_pairs else Integrator
        self.matrix.include(kind(coefficient, table, slots, guard))

    def _include_in_load(self, integrand: Integrand, coefficient: Coefficient) -> None:
        # Integrands stand on the left of the equation, and the load on the right.
        table = ProductTable(p._replace(weight=-p.weight) for p in integrand.products)
        rows = self._form.numbering.cell_rows(table.test_components, coefficient.quadrature.cells)
        self.load.include(Integrator(coefficient, table, rows, _required(integrand)))


def _quadrature(form: WeakForm, integrand: Integrand) -> Quadrature:
    """The form's rule, or a smaller one that is exact."""
    if form.is_plain_stiffness(integrand):
        return form.space.least_quadrature()
    return form.quadrature(integrand.on)


def _checks(form: WeakForm) -> Iterator[tuple[Node, Support, guards.Guard]]:
    for bounds in form.bounds:
        guard = guards.within(bounds.lower, bounds.upper, bounds.name, bounds.demand)
        yield bounds.value, None, guard
    minors = {(name, minor): i.on for i in form.integrands for name, minor in i.minors.items()}
    for (name, minor), support in minors.items():
        yield minor, support, guards.positive(name)


def _required(integrand: Integrand) -> guards.Guard:
    return (guards.positive if integrand.positive else guards.finite)(integrand.name)
