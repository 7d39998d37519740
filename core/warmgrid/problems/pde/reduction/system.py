"""A(y) x = b(y) and the Dirichlet values, each as a short sum of (weight in y) * (fixed array)."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from warmgrid.arrays import Floats, Integers
from warmgrid.expressions import Node, is_zero
from warmgrid.expressions.separation import products
from warmgrid.expressions.tree import ONE
from warmgrid.fem import Assembler, WeakForm
from warmgrid.linalg.lanes import lane_groups
from warmgrid.mesh.quadrature import SideNodes
from warmgrid.problems.pde.reduction.materials import NotSeparable, Separation
from warmgrid.problems.pde.reduction.span import Candidates, Span

_MOST_ENTRIES = 2**27
"""Of all the matrix's terms together, which then take 1.5 GB."""


class Spans:
    """Those of a linear form's parts. Making them needs no assembly."""

    def __init__(self, form: WeakForm, separation: Separation, candidates: Candidates) -> None:
        if any(form.scope.uses_solution(i.coefficient) for i in form.integrands):
            raise NotSeparable

        def of_integrands(bilinear: bool) -> list[Node]:
            own = (i for i in form.integrands if i.bilinear == bilinear)
            return separation.factors((i.coefficient, form.quadrature(i.on)) for i in own)

        matrix, load, space = of_integrands(True), of_integrands(False), form.space
        values = separation.factors(
            (condition.value, SideNodes(space.mesh, space.basis, condition.on))
            for condition in form.dirichlet
            if not is_zero(condition.value)
        )
        if (lifted := products([[ONE, *matrix], values])) is None:
            raise NotSeparable
        self.of_residual = [*matrix, *load]
        """The functions of y in the residual of a given solution."""
        self.matrix, self.values = Span(matrix, candidates), Span(values, candidates)
        self.load = Span([*load, *lifted], candidates)


class MatrixTerm(NamedTuple):
    """A matrix on all dofs, without its empty rows."""

    rows: Integers
    matrix: csr_array
    """(rows, dofs)"""


class SeparatedSystem:
    """The arrays that belong to ``spans``, on all dofs. A and b are 0 at the Dirichlet values."""

    def __init__(
        self, assembler: Assembler, lanes: int, spans: Spans, candidates: Candidates
    ) -> None:
        self._assembler = assembler
        self.matrices: list[MatrixTerm] = []
        self.loads = np.zeros((len(spans.load.points), assembler.dofs))
        """(terms, dofs)"""
        self.values = np.zeros((len(spans.values.points), assembler.dofs))
        """(terms, dofs): the Dirichlet values at the points of their span, and 0 elsewhere."""
        points = np.unique(
            np.concatenate([s.points for s in (spans.matrix, spans.load, spans.values)])
        )
        # The memory of a group's matrices costs more to get than a few single ones to assemble.
        for rows, count in lane_groups(len(points), lanes if len(points) >= lanes else 1):
            system = assembler.assemble(candidates.y[points[rows]])
            if system.faults:
                raise NotSeparable
            if rows[0] == 0:
                centre = system.values[:, 0].copy()
            lifts = system.solution(np.zeros_like(system.rhs)).u
            for lane, point in enumerate(points[rows[:count]]):
                if point in spans.matrix.points:
                    self._add_matrix(system.values[:, lane] - centre if point else centre)
                for term in np.flatnonzero(spans.load.points == point):
                    self.loads[term, assembler.free] = system.rhs[:, lane]
                self.values[spans.values.points == point] = lifts[lane]
        self.loads[1:] -= self.loads[0]

    def _add_matrix(self, values: Floats) -> None:
        assembler = self._assembler
        entries = np.flatnonzero(values != 0)
        if len(entries) + sum(term.matrix.nnz for term in self.matrices) > _MOST_ENTRIES:
            raise NotSeparable
        starts = np.searchsorted(entries, assembler.indptr).astype(np.int32)
        used = np.flatnonzero(np.diff(starts))
        columns = assembler.free.astype(np.int32)[assembler.indices[entries]]
        arrays = (values[entries], columns, np.append(starts[used], starts[-1]))
        matrix = csr_array(arrays, shape=(len(used), assembler.dofs))
        self.matrices.append(MatrixTerm(assembler.free[used].astype(np.uint32), matrix))
