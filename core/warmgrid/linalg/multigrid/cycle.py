"""A V-cycle on one matrix, applied to all lanes in float32.

Every level is scaled to a unit diagonal. A forward Gauss-Seidel sweep before the coarse correction
and a backward one after it make the cycle symmetric, as CG needs.
"""

from typing import Any, NamedTuple

import numpy as np

from warmgrid.arrays import Floats, Integers, random_signs
from warmgrid.linalg.krylov.preconditioners import SharedInverse
from warmgrid.linalg.lanes.vectors import Workspace
from warmgrid.packs import Packs, lane_kernel, zero_like

_TRIAL_CYCLES = 5


class _Rows(NamedTuple):
    indptr: Integers
    indices: Integers
    values: Any


class Level(NamedTuple):
    """A positive definite CSR matrix, and an approximate inverse of it with a unit diagonal."""

    matrix: Any
    inverse: SharedInverse

    def contraction(self) -> float:
        """The share of a random error's energy norm that the last of a few corrections leaves."""
        roots, steps = np.sqrt(self.matrix.diagonal()), self.inverse.steps
        error = random_signs(len(roots)) / roots
        image, work = self.matrix @ error, np.empty((len(roots), 1), np.float32)
        for _ in range(_TRIAL_CYCLES):
            before = (error * image).sum()
            work[steps, 0] = image / roots
            self.inverse.solve(work)
            error -= work[steps, 0] / roots
            image = self.matrix @ error
        return float(np.sqrt((error * image).sum() / before)) if before else 0.0


class Cycle:
    """The `SharedInverse` of a CSR ``matrix``, given the ``prolongation`` from a coarser level."""

    def __init__(self, matrix: Any, prolongation: Any, coarse: Level) -> None:
        self.steps = np.arange(matrix.shape[0], dtype=np.uint32)
        self._coarse, self._space = coarse.inverse, Workspace()
        roots, rows = np.sqrt(matrix.diagonal()), np.repeat(self.steps, np.diff(matrix.indptr))
        unit = _Rows(matrix.indptr, matrix.indices, _scaled(matrix, 1 / roots, 1 / roots))
        self._rows = (
            _selected(unit, matrix.indices < rows),
            _selected(unit, matrix.indices > rows),
            _Rows(
                prolongation.indptr.astype(np.uint32),
                coarse.inverse.steps[prolongation.indices],
                _scaled(prolongation, roots, coarse.matrix.diagonal() ** -0.5),
            ),
        )

    def solve(self, x: Any) -> None:
        smoothed = self._space("smoothed", x.shape, np.float32)
        coarse = self._space("coarse", (len(self._coarse.steps), x.shape[1]), np.float32)
        coarse.fill(0)
        _descend(*self._rows, x, smoothed, coarse)
        self._coarse.solve(coarse)
        _ascend(*self._rows, x, smoothed, coarse)


def _scaled(matrix: Any, left: Floats, right: Floats) -> Any:
    values = matrix.data * np.repeat(left, np.diff(matrix.indptr))
    values *= right[matrix.indices]
    return values.astype(np.float32)


def _selected(rows: _Rows, mask: Any) -> _Rows:
    entries = np.flatnonzero(mask)
    before = np.zeros(len(mask) + 1, np.uint32)
    np.cumsum(mask, out=before[1:])
    return _Rows(before[rows.indptr], rows.indices[entries].astype(np.uint32), rows.values[entries])


@lane_kernel
def _descend(lower: _Rows, upper: _Rows, p: _Rows, b: Packs, x: Packs, coarse: Packs) -> None:
    """Solve (I + L) x = b, and restrict the residual, which is then -U x."""
    size = len(lower.indptr) - 1
    for i in range(size):
        total = b[i]
        for k in range(lower.indptr[i], lower.indptr[i + 1]):
            total -= lower.values[k] * x[lower.indices[k]]
        x[i] = total
    for i in range(size):
        residual = zero_like(x[i])
        for k in range(upper.indptr[i], upper.indptr[i + 1]):
            residual -= upper.values[k] * x[upper.indices[k]]
        for k in range(p.indptr[i], p.indptr[i + 1]):
            coarse[p.indices[k]] += p.values[k] * residual


@lane_kernel
def _ascend(lower: _Rows, upper: _Rows, p: _Rows, b: Packs, x: Packs, coarse: Packs) -> None:
    """Correct ``x`` and sweep backwards. The result overwrites ``b``."""
    size = len(lower.indptr) - 1
    for i in range(size):
        total = x[i]
        for k in range(p.indptr[i], p.indptr[i + 1]):
            total += p.values[k] * coarse[p.indices[k]]
        x[i] = total
    for i in range(size - 1, -1, -1):
        total = b[i]
        for k in range(lower.indptr[i], lower.indptr[i + 1]):
            total -= lower.values[k] * x[lower.indices[k]]
        for k in range(upper.indptr[i], upper.indptr[i + 1]):
            total -= upper.values[k] * b[upper.indices[k]]
        b[i] = total
