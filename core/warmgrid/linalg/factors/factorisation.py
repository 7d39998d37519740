"""A = L D U without pivoting, with unit triangles L and U, one factorisation in each lane.

Row k of L and column k of U come from a sparse triangular solve with the k rows before them: the
up-looking method of Davis, "Direct methods for sparse linear systems", section 4.7. Updates that
fall outside the triangle are dropped, so a triangle without fill gives IC(0) or ILU(0).
"""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from warmgrid.arrays import Floats, Integers
from warmgrid.linalg.factors.elimination import ByRow, Triangle
from warmgrid.linalg.factors.substitution import backward, forward
from warmgrid.linalg.lanes.matrices import Matrices
from warmgrid.linalg.lanes.vectors import Workspace
from warmgrid.packs import Packs, lane_kernel, zero_like

_Layout: TypeAlias = tuple[Integers, Integers, Integers, ByRow]


@dataclass(frozen=True)
class Factors:
    """L, D and U of each lane. If the arrays lack the lane axis, all lanes share the factors."""

    triangle: Triangle
    lower: Any
    """(entries, lanes): L below its diagonal."""
    upper: Any
    """(entries, lanes): the transpose of U. For symmetric matrices it is ``lower`` itself."""
    inverse_pivots: Any
    """(size, lanes): the diagonal of D^-1."""

    @property
    def order(self) -> Integers:
        return self.triangle.order

    @property
    def steps(self) -> Integers:
        return self.triangle.steps

    def solve(self, x: Any) -> None:
        """Overwrite the (size, lanes) array ``x``, whose rows are in ``order``, with A^-1 x."""
        layout = self.triangle.blocks, self.triangle.column_starts, self.triangle.rows
        forward(*layout, self.lower, x)
        backward(*layout, self.upper, self.inverse_pivots, x)

    def shared(self) -> "Factors":
        """The first lane's factors in float32, for all lanes."""
        lower = self.lower[:, 0].astype(np.float32)
        upper = lower if self.upper is self.lower else self.upper[:, 0].astype(np.float32)
        return Factors(self.triangle, lower, upper, self.inverse_pivots[:, 0].astype(np.float32))


def factorise(matrices: Matrices, triangle: Triangle, symmetric: bool, space: Workspace) -> Factors:
    """Factorise on ``triangle``, into arrays of ``space``. A zero pivot gives a lane inf or NaN."""
    shape = (len(triangle.rows), matrices.lanes)
    lower = space("lower", shape)
    pivots: Floats = matrices.diagonal(space("pivots", matrices.shape))
    inverse, row = space("inverse pivots", matrices.shape), space("row", matrices.shape)
    row.fill(0)
    layout = triangle.order, triangle.column_starts, triangle.rows, triangle.by_row
    if symmetric:
        _cholesky(layout, matrices.values, pivots, lower, inverse, row)
        return Factors(triangle, lower, lower, inverse)
    upper, column = space("upper", shape), space("column", matrices.shape)
    column.fill(0)
    _lu(layout, matrices.values, pivots, lower, upper, inverse, row, column)
    return Factors(triangle, lower, upper, inverse)


@lane_kernel
def _cholesky(
    layout: _Layout, values: Packs, diagonal: Packs, lower: Packs, inverse: Packs, row: Packs
) -> None:
    order, column_starts, rows, (row_starts, columns, slots, below, _) = layout
    zero = zero_like(row[0])
    for k in range(len(order)):
        for place in range(row_starts[k], row_starts[k + 1]):
            row[columns[place]] = values[below[place]] if below[place] >= 0 else zero
        pivot = diagonal[order[k]]
        for place in range(row_starts[k], row_starts[k + 1]):
            j = columns[place]
            left = row[j]
            for slot in range(column_starts[j], slots[place]):
                row[rows[slot]] -= lower[slot] * left
            entry = left * inverse[j]
            lower[slots[place]] = entry
            pivot -= entry * left
        inverse[k] = 1.0 / pivot


@lane_kernel
def _lu(
    layout: _Layout,
    values: Packs,
    diagonal: Packs,
    lower: Packs,
    upper: Packs,
    inverse: Packs,
    row: Packs,
    column: Packs,
) -> None:
    order, column_starts, rows, (row_starts, columns, slots, below, above) = layout
    zero = zero_like(row[0])
    for k in range(len(order)):
        for place in range(row_starts[k], row_starts[k + 1]):
            row[columns[place]] = values[below[place]] if below[place] >= 0 else zero
            column[columns[place]] = values[above[place]] if above[place] >= 0 else zero
        pivot = diagonal[order[k]]
        for place in range(row_starts[k], row_starts[k + 1]):
            j = columns[place]
            left, top = row[j], column[j]
            for slot in range(column_starts[j], slots[place]):
                row[rows[slot]] -= upper[slot] * left
                column[rows[slot]] -= lower[slot] * top
            entry = left * inverse[j]
            lower[slots[place]] = entry
            upper[slots[place]] = top * inverse[j]
            pivot -= entry * top
        inverse[k] = 1.0 / pivot
