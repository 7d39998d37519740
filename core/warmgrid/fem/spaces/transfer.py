"""Carrying functions from one space to another, by interpolation."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.sparse import csr_array, eye_array, kron

from warmgrid.arrays import Floats
from warmgrid.fem.spaces.space import Space
from warmgrid.mesh.elements import element
from warmgrid.mesh.location import Location, locate, sampling_matrix
from warmgrid.mesh.refinement import child_corners, refined


@dataclass(frozen=True, eq=False)
class Transfer:
    """Interpolation at the nodes of ``target``, of functions with any number of components."""

    target: Space
    matrix: csr_array
    """(target's nodes, source's nodes)"""

    @classmethod
    def between(cls, source: Space, target: Space) -> "Transfer":
        """For two spaces on the same domain."""
        return cls._sampling(source, target, locate(source.mesh, target.coordinates))

    @classmethod
    def to_refined(cls, coarse: Space) -> "Transfer":
        """To the space with half the cell size, which holds every function of ``coarse``."""
        fine = coarse.alike_on(refined(coarse.mesh))
        if coarse.mesh.divisions and coarse.degree == 1:
            return cls(fine, _between_corners(coarse.mesh.divisions, coarse.basis.is_simplex))
        if coarse.mesh.divisions:
            return cls.between(coarse, fine)
        return cls._sampling(coarse, fine, _in_parents(fine))

    @classmethod
    def to_quadratic(cls, linear: Space) -> "Transfer":
        """To the space of degree 2 on the same mesh."""
        return cls.from_linear(Space.on(linear.mesh, 2, linear.components, linear.axisymmetric))

    @classmethod
    def from_linear(cls, quadratic: Space) -> "Transfer":
        """From the space of degree 1 on the same mesh."""
        linear = Space.on(quadratic.mesh, 1, quadratic.components, quadratic.axisymmetric)
        return cls._sampling(linear, quadratic, _in_cells(quadratic, quadratic.basis.nodes))

    @classmethod
    def _sampling(cls, source: Space, target: Space, found: Location) -> "Transfer":
        return cls(target, sampling_matrix(source.basis, source.cells, found, source.nodes))

    def of_dofs(self, states: int = 1) -> csr_array:
        """`matrix` for all components, of so many functions one after the other."""
        matrix, components = self.matrix, self.target.components
        if components > 1:
            matrix = kron(matrix, eye_array(components), format="csr")
        return csr_array(kron(eye_array(states), matrix, format="csr")) if states > 1 else matrix

    def __call__(self, functions: Floats) -> Floats:
        """From (functions, source's nodes * components) to the same on the target."""
        by_node = functions.T.reshape(self.matrix.shape[1], -1)
        return np.asarray(self.matrix @ by_node).reshape(-1, len(functions)).T

    def transposed(self, residuals: Floats) -> Floats:
        """From (residuals, target's nodes * components) to the same on the source."""
        by_node = residuals.T.reshape(self.matrix.shape[0], -1)
        return np.asarray(self.matrix.T @ by_node).reshape(-1, len(residuals)).T


def _between_corners(divisions: tuple[int, ...], is_simplex: bool) -> csr_array:
    """A node of a halved box is the mean of the corners around it, or of their diagonal's ends."""
    numbers = np.arange(math.prod(n + 1 for n in divisions), dtype=np.int32)
    numbers = numbers.reshape([n + 1 for n in divisions])
    ends = [[(np.arange(2 * n + 1) + up) // 2 for up in (0, 1)] for n in divisions]
    corners = zip(*ends, strict=True) if is_simplex else product(*ends)
    columns = np.stack([numbers[np.ix_(*corner)].ravel() for corner in corners], axis=1)
    count = columns.shape[1]
    starts = np.arange(0, columns.size + 1, count, dtype=np.int32)
    return csr_array((np.full(columns.size, 1 / count), columns.ravel(), starts))


def _in_parents(fine: Space) -> Location:
    """Where the nodes of a split mesh lie in the mesh that was split. This needs no search."""
    cell_type = fine.mesh.cell_type
    nodes = element(cell_type, 1).values(fine.basis.nodes) @ child_corners(cell_type)
    return _in_cells(fine, nodes.reshape(-1, fine.mesh.dimension))


def _in_cells(fine: Space, reference: Floats) -> Location:
    """For a space whose cells list their nodes at the ``reference`` points of each coarse cell."""
    example = np.empty(fine.nodes, dtype=np.int64)
    example[fine.cells.ravel()] = np.arange(fine.cells.size)
    cells, within = np.divmod(example, len(reference))
    return Location(cells, reference[within], np.ones(fine.nodes, dtype=bool))
