"""The complete Cholesky factors of one matrix, with consecutive rows of L in the lanes.

This is the up-looking method of `factorisation`, whose triangular solves for neighbouring rows
visit nearly the same columns. Solving for them together reads each column once.
"""

import numpy as np

from warmgrid.arrays import Floats, Integers
from warmgrid.linalg.factors.elimination import Triangle
from warmgrid.linalg.factors.factorisation import Factors
from warmgrid.linalg.lanes.matrices import Matrices
from warmgrid.linalg.lanes.vectors import Workspace
from warmgrid.packs import Packs, lane_kernel, zero_like

_ROWS = 16


def single_cholesky(single: Matrices, triangle: Triangle, space: Workspace) -> Factors:
    """As `factorise`, for one lane that is symmetric in pattern and values, with all its fill."""
    lower, inverse = space("lower", (len(triangle.rows), 1)), space("inverse pivots", single.shape)
    x = space("rows", (single.pattern.size, _ROWS))
    x.fill(0)
    pattern, arrays = single.pattern, (single.values, lower, inverse, x)
    layout = triangle.order, triangle.steps, triangle.column_starts, triangle.rows, triangle.blocks
    _cholesky(layout, pattern.indptr, pattern.indices, *(array.ravel() for array in arrays), x)
    return Factors(triangle, lower, lower, inverse)


@lane_kernel
def _cholesky(
    layout: tuple[Integers, ...],
    indptr: Integers,
    indices: Integers,
    values: Floats,
    lower: Floats,
    inverse: Floats,
    flat: Floats,
    x: Packs,
) -> None:
    """``flat`` is ``x`` by single numbers. Column j is known up to ``ends[j]``."""
    order, steps, starts, rows, blocks = layout
    size, zero = len(order), zero_like(x[0])
    ends, needed, fourth = starts.copy(), np.zeros(size, np.bool_), np.zeros(size, np.bool_)
    for block in range(len(blocks) - 1):
        fourth[blocks[block + 1] - 1] = blocks[block + 1] - blocks[block] == 4
    for first in range(0, size, _ROWS):
        last, j = min(first + _ROWS, size), first
        for k in range(first, last):
            for entry in range(indptr[order[k]], indptr[order[k] + 1]):
                column = int(steps[indices[entry]])
                if column <= k:
                    flat[column * _ROWS + k - first] = values[entry]
                    needed[column], j = True, min(j, column)
        while j < last:
            if not needed[j]:
                j += 1
                continue
            after = j + (4 if j + 3 < first and fourth[j + 3] else 1)
            for column in range(j, after):
                if column >= first:
                    inverse[column] = 1.0 / flat[column * _ROWS + column - first]
                while ends[column] < starts[column + 1] and rows[ends[column]] < last:
                    left = flat[column * _ROWS + rows[ends[column]] - first]
                    lower[ends[column]] = left * inverse[column]
                    ends[column] += 1
                # A block's rows below itself wait until all its four columns are known.
                stop = ends[column] if after == j + 1 else starts[column] + after - column - 1
                known = x[column]
                for slot in range(np.uint64(starts[column]), np.uint64(stop)):
                    x[rows[slot]] -= lower[slot] * known
            if after > j + 1:
                a, b, c, d = x[j], x[j + 1], x[j + 2], x[j + 3]
                p, q = np.uint64(starts[j] + 3), np.uint64(starts[j + 1] + 2)
                r, s = np.uint64(starts[j + 2] + 1), np.uint64(starts[j + 3])
                for n in range(np.uint64(ends[j + 3] - starts[j + 3])):
                    i = rows[s + n]
                    half = x[i] - lower[p + n] * a - lower[q + n] * b
                    x[i] = half - lower[r + n] * c - lower[s + n] * d
            for column in range(j, after):
                x[column], needed[column] = zero, False
            if j < first:  # A row with an entry in a column has one in that column's parent too.
                needed[rows[starts[after - 1]]] = True
            j = after
