"""Continuous functions with one or more components, which are polynomials in each cell."""

from dataclasses import dataclass, replace

from warmgrid.arrays import Floats, Integers
from warmgrid.mesh.elements import Element, element
from warmgrid.mesh.mesh import Mesh
from warmgrid.mesh.quadrature import Quadrature, SideQuadrature
from warmgrid.mesh.topology import quadratic_nodes


@dataclass(frozen=True, eq=False)
class Space:
    """Lagrange elements on a mesh. The mesh's own nodes are the space's first nodes.

    A function is a flat vector of dofs. Component c at node n is the dof n * components + c.
    """

    mesh: Mesh
    degree: int
    components: int
    coordinates: Floats
    """(nodes, dimension)"""
    cells: Integers
    """(cells, nodes of a cell), in VTK's order."""
    axisymmetric: bool = False
    """Whether x1 is a radius, and integrals are over the body that the mesh sweeps about x1 = 0."""

    @classmethod
    def on(
        cls, mesh: Mesh, degree: int, components: int = 1, axisymmetric: bool = False
    ) -> "Space":
        coordinates, cells = quadratic_nodes(mesh) if degree == 2 else (mesh.nodes, mesh.cells)
        return cls(mesh, degree, components, coordinates, cells, axisymmetric)

    def alike_on(self, mesh: Mesh) -> "Space":
        """The same kind of space on another mesh."""
        return Space.on(mesh, self.degree, self.components, self.axisymmetric)

    def moved(self, mesh: Mesh) -> "Space":
        """With the same dofs, on a ``mesh`` that differs only in where its nodes lie."""
        coordinates, shifts = self.coordinates.copy(), mesh.nodes - self.mesh.nodes
        for nodes, vertices in zip(self.cells.T, self.basis.supports, strict=True):
            shift = shifts[mesh.cells[:, vertices]].mean(axis=1)
            coordinates[nodes] = self.coordinates[nodes] + shift
        return replace(self, mesh=mesh, coordinates=coordinates)

    @property
    def basis(self) -> Element:
        return element(self.mesh.cell_type, self.degree)

    @property
    def nodes(self) -> int:
        return len(self.coordinates)

    @property
    def dofs(self) -> int:
        return self.nodes * self.components

    def cell_dofs(self, component: int) -> Integers:
        """(cells, nodes of a cell): the dofs of one component."""
        return self.cells * self.components + component

    def quadrature(self, order: int | None = None) -> Quadrature:
        """A new rule for all the cells. By default it is exact for the mass matrix of a simplex."""
        return Quadrature(self.mesh, self.basis, order or self._order, self.axisymmetric)

    def least_quadrature(self) -> Quadrature:
        """A new rule that is just exact for the stiffness of a straight simplex."""
        return self.quadrature(max(2 * self.degree - 2, 1) + self.axisymmetric)

    def side_quadrature(self, sides: Integers) -> SideQuadrature:
        return SideQuadrature(self.mesh, self.basis, self._order, sides, self.axisymmetric)

    @property
    def _order(self) -> int:
        """The radius is one more linear factor."""
        return 2 * self.degree + self.axisymmetric
