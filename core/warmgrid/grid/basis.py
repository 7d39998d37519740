"""The orthonormal polynomials that span a sparse grid's interpolants, one for each point."""

import functools
from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from warmgrid.arrays import Floats, Integers
from warmgrid.grid import series
from warmgrid.grid.axis import Axis
from warmgrid.grid.index_set import PARAMETER, IndexSet
from warmgrid.grid.transform import Transform
from warmgrid.inputs.measures import Measure

_NARROW = 8
"""Up to this many columns, a walk of the tree for each beats tabulating the basis."""
_TABULATED_VALUES = 2**22


class Basis:
    """Evaluates series of polynomials on the first ``points`` of a grid.

    The point with node numbers k_n has the polynomial prod_n p_(k_n)(z_n).
    """

    def __init__(
        self, indices: IndexSet, points: int, axes: Sequence[Axis], measures: Sequence[Measure]
    ) -> None:
        self._make_transform = functools.partial(Transform, indices, points, axes, measures)
        rows, entries, degrees = indices.coordinates(np.arange(points))
        parameters = indices.entries[entries, PARAMETER]
        highest = np.zeros(len(axes), np.int64)
        np.maximum.at(highest, parameters, degrees)
        self._firsts = np.append(0, np.cumsum(highest))
        kinds = list(zip(measures, highest.tolist(), strict=True))
        tables = {kind: _recurrence_table(*kind) for kind in set(kinds)}
        self._recurrence = np.vstack([tables[kind] for kind in kinds])

        factors = self._firsts[parameters] + degrees - 1
        ends = np.cumsum(np.bincount(rows, minlength=points))
        last = ends[1:] - 1
        parents = indices.moved(np.arange(1, points), entries[last], np.zeros_like(last))
        self._parents = np.append(0, parents).astype(np.uint32)
        self._factors = np.append(0, factors[last]).astype(np.uint32)
        self._walk = _walk(rows, factors, ends)
        self.degrees = np.bincount(rows, degrees, points).astype(np.int64)
        """(functions,): the total degree of each."""
        self.support = csr_array(
            (np.ones(len(rows)), parameters, np.append(0, ends)), shape=(points, len(axes))
        )
        """(functions, parameters): 1 where a function depends on a parameter."""

    def __len__(self) -> int:
        return len(self._parents)

    @property
    def nbytes(self) -> int:
        """The memory held, roughly."""
        return 40 * len(self) + 16 * self.support.nnz + self._recurrence.nbytes

    def transform(self) -> Transform:
        """The map from values at the points to coefficients."""
        return self._make_transform()

    def tabulate(self, z: Floats) -> Floats:
        """Every function at z, (rows, parameters): (functions, rows)."""
        tree = (self._parents, self._factors)
        return series.tabulate_basis(z, self._firsts, self._recurrence, *tree)

    def weights(self, z: Floats) -> Floats:
        """The Lagrange polynomial of every point at z: (rows, points)."""
        weights = self.tabulate(z)
        self.transform().apply_transposed(weights)
        return weights.T

    def evaluate(self, z: Floats, coefficients: Floats) -> Floats:
        """The series of C-contiguous ``coefficients``, (functions, width), at z: (rows, width)."""
        if coefficients.shape[1] <= _NARROW:
            return series.sum_series(z, self._firsts, self._recurrence, self._walk, coefficients)
        out = np.empty((len(z), coefficients.shape[1]))
        # Few rows keep the table in cache; a wide product needs many to run at full speed.
        step = max(16, min(max(32, coefficients.shape[1]), _TABULATED_VALUES // len(self)))
        with np.errstate(over="ignore", invalid="ignore"):
            for start in range(0, len(z), step):
                part = slice(start, start + step)
                np.matmul(self.tabulate(z[part]).T, coefficients, out=out[part])
        return out

    def gradient(self, z: Floats, coefficients: Floats) -> Floats:
        """The series' derivatives with respect to z: (rows, parameters, width)."""
        tree = (self._parents, self._factors)
        return series.sum_gradients(z, self._firsts, self._recurrence, *tree, coefficients)


@functools.lru_cache(maxsize=1024)
def _recurrence_table(measure: Measure, degree: int) -> Floats:
    a, b = measure.recurrence(degree)
    return np.column_stack([a, np.append(0, b)[:degree], 1 / b])


def _walk(rows: Integers, factors: Integers, ends: Integers) -> Integers:
    """The order of ``series.sum_series``, from each function's factors, which stop at ``ends``."""
    lengths = np.diff(ends, prepend=0)
    paths = np.full((max(1, lengths.max()), len(ends)), -1, np.int32)
    paths[np.arange(len(rows)) - (ends - lengths)[rows], rows] = factors
    order = np.lexsort(paths[::-1])[:0:-1]
    return np.column_stack([order, factors[ends[order] - 1], lengths[order] - 1]).astype(np.uint32)
