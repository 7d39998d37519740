"""A problem as the finite element method sees it."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace

import numpy as np

from warmgrid.arrays import Booleans, Floats, Integers
from warmgrid.expressions import Node, is_zero, names, region_name, regions
from warmgrid.expressions.domains import continued, roots
from warmgrid.expressions.operations import call
from warmgrid.fem.forms.integrand import Integrand, Support
from warmgrid.fem.forms.scope import Operator, Scope
from warmgrid.fem.forms.strain import Strain
from warmgrid.fem.forms.terms import Term
from warmgrid.fem.spaces.coarsening import Coarsening, coarsening
from warmgrid.fem.spaces.numbering import Numbering
from warmgrid.fem.spaces.rigid import rigid_motions
from warmgrid.fem.spaces.space import Space
from warmgrid.mesh.quadrature import Quadrature
from warmgrid.mesh.topology import pieces


@dataclass(frozen=True, eq=False)
class Dirichlet:
    """One component of the solution equals ``value`` on some sides."""

    value: Node
    _: KW_ONLY
    on: Integers
    component: int = 0
    name: str = "a Dirichlet value"
    """What a message calls the value."""


@dataclass(frozen=True, eq=False)
class Bounds:
    """A point has no solution unless lower < ``value`` < upper in every cell."""

    value: Node
    lower: float
    upper: float = math.inf
    _: KW_ONLY
    name: str
    """What a message calls the value."""

    @property
    def demand(self) -> str:
        """What the value must be, in words."""
        if self.upper < math.inf:
            return f"above {self.lower:g} and below {self.upper:g}"
        return f"{f'above {self.lower:g}' if self.lower else 'positive'} and finite"


class WeakForm:
    """Find the u in ``space`` that takes the Dirichlet values and balances the other ``terms``.

    At a node that several Dirichlet values share, the first one holds.
    """

    def __init__(
        self, space: Space, scope: Scope, terms: Sequence[Term | Dirichlet | Bounds]
    ) -> None:
        self._solid = space.components > 1 and any(isinstance(term, Strain) for term in terms)
        self.bounds = [term for term in terms if isinstance(term, Bounds)]
        self.space, self.scope = space, scope
        self.dirichlet = [term for term in terms if isinstance(term, Dirichlet)]
        if any(value.component not in range(space.components) for value in self.dirichlet):
            raise ValueError(f"a Dirichlet value is for none of the {space.components} components")
        integrands = [
            integrand
            for term in terms
            if isinstance(term, Term)
            for integrand in term.integrands(space)
            if integrand.positive or not is_zero(integrand.coefficient)
        ]
        self.roots = {r: i.on for i in integrands for r in roots(i.coefficient, scope.solution)}
        """The roots of the solution in the terms, and the sides on which each is taken."""
        self.integrands = [
            replace(i, coefficient=self.continued(i.coefficient)) for i in integrands
        ]
        self.held = [self._held(component) for component in range(space.components)]
        """For each component, the sides on which it has Dirichlet values."""
        self.numbering = Numbering(space, self.held)
        self._quadratures: dict[bytes | None, Quadrature] = {}

    def quadrature(self, sides: Support = None) -> Quadrature:
        """The space's rule, shared by all who integrate over the cells, or over these ``sides``."""
        if isinstance(sides, Quadrature):
            return sides
        key = None if sides is None else sides.astype(np.int64).tobytes()
        if key not in self._quadratures:
            rule = self.space.quadrature() if sides is None else self.space.side_quadrature(sides)
            self._quadratures[key] = rule
        return self._quadratures[key]

    def is_plain_stiffness(self, integrand: Integrand) -> bool:
        """Whether it has derivatives alone, and a constant coefficient in each straight simplex."""
        space, node = self.space, integrand.coefficient
        straight = space.basis.is_simplex and space.mesh.bends is None and not space.axisymmetric
        operators = (operator for product in integrand.products for operator in product[:2])
        stiffness = all(operator and operator.axis is not None for operator in operators)
        by_cell = names(node) <= {*self.scope.parameters, *map(region_name, regions(node))}
        return straight and stiffness and by_cell and integrand.on is None

    def continued(self, node: Node) -> Node:
        """``node``, in which a root of what the terms take a root of is 0 below 0.

        Where a reaction of fractional order has used up u, the elements undershoot 0 a little.
        """
        return continued(node, {root.arguments[0] for root in self.roots})

    def factors(
        self, test: Operator, among: Sequence[Integrand] | None = None
    ) -> dict[Quadrature, Node]:
        """What multiplies ``test`` v in all or some integrands, by where it is integrated."""
        found: dict[Quadrature, list[Node]] = {}
        for integrand in self.integrands if among is None else among:
            for linear in integrand.linear_forms(self.scope):
                if linear.products[0].test == test:
                    found.setdefault(self.quadrature(linear.on), []).append(linear.coefficient)
        return {quadrature: call("+", *factors) for quadrature, factors in found.items()}

    def floating_cells(self) -> Booleans:
        """(cells,): in the cell's piece of the mesh, nothing tells u from u + constant at any y."""
        piece_of_cell = pieces(self.space.mesh)
        anchors: list[tuple[int, Support]] = list(enumerate(self.held))
        for integrand in self.integrands:
            for slope in integrand.linearised(self.scope):
                anchors += [(component, slope.on) for component in slope.anchors]
        anchored = np.zeros((self.space.components, piece_of_cell.max() + 1), dtype=bool)
        for component, support in anchors:
            anchored[component, piece_of_cell[self.quadrature(support).cells]] = True
        return np.asarray(~anchored.all(axis=0))[piece_of_cell]

    def rigid_motions(self) -> Floats | None:
        """(unknowns, motions), if u is the displacement of a solid in 2-D or 3-D."""
        if not self._solid:
            return None
        x = self.space.coordinates - self.space.coordinates.mean(axis=0)
        return rigid_motions(x / np.abs(x).max()).reshape(self.space.dofs, -1)[self.numbering.free]

    def coarsening(self) -> Coarsening:
        return coarsening(self.space, self.numbering.free, self._solid)

    def _held(self, component: int) -> Integers:
        sides: Integers = np.empty(0, dtype=np.int64)
        for condition in self.dirichlet:
            if condition.component == component:
                sides = np.concatenate([sides, np.setdiff1d(condition.on, sides)])
        return sides
