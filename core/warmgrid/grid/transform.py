"""From values at a grid's points to coefficients of orthonormal polynomials, by 1-D transforms.

Point number p, with node numbers k_n, stands for the polynomial prod p_(k_n)(z_n). The values
first become surpluses, by lower triangular maps along every parameter, and then coefficients, by
upper triangular ones. In that order no step leaves a downward closed set.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from warmgrid.arrays import Floats, Integers
from warmgrid.grid.axis import Axis
from warmgrid.grid.index_set import IndexSet
from warmgrid.grid.kernels import apply
from warmgrid.inputs.measures import Measure


class _Step(NamedTuple):
    targets: Integers
    matrix: Floats
    sources: Integers
    kept: int


class Transform:
    """The linear map for the first ``points`` of a grid, with one measure for each parameter."""

    def __init__(
        self, indices: IndexSet, points: int, axes: Sequence[Axis], measures: Sequence[Measure]
    ) -> None:
        self._subtractions: list[_Step] = []
        self._projections: list[_Step] = []
        for parameter, level, lines in indices.fibres(points):
            axis = axes[parameter]
            earlier = int(axis.sizes[level])
            old, new = lines[:, :earlier].copy(), lines[:, earlier:].copy()
            projection = axis.projection(level, measures[parameter])
            self._subtractions.append(_Step(new, -axis.prediction(level), old, new.shape[1]))
            self._projections.append(_Step(lines, projection, new, earlier))

    def coefficients(self, values: Floats) -> Floats:
        """Those of the interpolant of ``values``, both (points, width).

        The first row is the mean, and the squares of the others sum to the variance.
        """
        coefficients = np.array(values, dtype=np.float64, order="C")
        self.apply(coefficients)
        return coefficients

    def apply(self, values: Floats) -> None:
        """Turn C-contiguous ``values``, (points, width), into coefficients, in place."""
        for step in (*self._subtractions, *self._projections):
            apply(values, *step)

    def apply_transposed(self, polynomials: Floats) -> None:
        """Turn the polynomials' values, (points, rows), into Lagrange weights, in place."""
        for lines, matrix, new, _ in reversed(self._projections):
            apply(polynomials, new, np.ascontiguousarray(matrix.T), lines, 0)
        for new, matrix, old, _ in reversed(self._subtractions):
            apply(polynomials, old, np.ascontiguousarray(matrix.T), new, old.shape[1])
