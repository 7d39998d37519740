"""A reduced model: a problem solved in the span of a few of its solutions.

A solution is given by its *weights*, as ``weights @ basis``. Every result for a point is the same,
bit for bit, among any other points, and whether the basis was grown or restored.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from warmgrid.arrays import Booleans, Floats
from warmgrid.jit import kernel

SKETCH_ROWS = 16
"""The width of the sketch of an error."""


@dataclass(frozen=True)
class Approximation:
    """Some points, solved in one basis."""

    weights: Floats
    """(points, vectors)"""
    errors: Floats
    """(points, width): sketches of what the solutions lack, about as long as that in the 2-norm."""

    @property
    def error_norms(self) -> Floats:
        """(points,). Infinite where the small system has no solution."""
        norms = lengths(self.errors)
        return np.where(np.isfinite(norms), norms, np.inf)


class ReducedModel(Protocol):
    """For one thread at a time. ``y`` is always (points, parameters), as physical values."""

    most_vectors: int
    """Beyond about this many, the basis costs more than it saves."""

    @property
    def basis(self) -> Floats:
        """(vectors, dofs), with orthonormal rows. It must not be changed."""

    def start(self, sketch: Floats, basis: Floats) -> None:
        """Before all else. ``sketch`` holds the rows that the mesh's solver gave for it.

        ``basis`` is empty, or the first rows of one that an equal model once had.
        """

    def absorb(self, solutions: Floats, precision: float) -> Floats:
        """Extend the basis until it holds solutions of admitted points to a relative precision.

        From (points, dofs) to their weights.
        """

    def admits(self, y: Floats) -> Booleans:
        """(points,). Any other point needs a full solve, which also says what is wrong with it."""

    def solve(self, y: Floats) -> tuple[Approximation, Approximation]:
        """Admitted points in the whole basis, and in the basis without its last quarter."""

    def solutions(self, weights: Floats) -> Floats:
        """(points, dofs)"""

    def quantities(self, y: Floats, weights: Floats) -> Floats:
        """(points, components), side by side. Not finite where they cannot be taken."""


def lengths(rows: Floats) -> Floats:
    """The 2-norm of each row, also where its squares would overflow."""
    scales = np.abs(rows).max(axis=1, initial=np.finfo(float).tiny)
    scaled = rows / scales[:, None]
    return np.asarray(scales * np.sqrt(np.einsum("pk,pk->p", scaled, scaled)))


def combined(weights: Floats, rows: Floats) -> Floats:
    """``weights @ rows[: weights.shape[1]]``, in which a row's rounding depends on no other row."""
    if weights.shape[1] > len(rows):
        raise ValueError(f"{weights.shape[1]} weights are too many for {len(rows)} rows")
    out = np.zeros((len(weights), rows.shape[1]))
    weights, rows = (np.require(array, np.float64, ["C", "W"]) for array in (weights, rows))
    _combine(weights, rows, out)
    return out


@kernel
def _combine(weights: Floats, rows: Floats, out: Floats) -> None:
    for point in range(len(weights)):
        total = out[point]
        for k in range(weights.shape[1]):
            weight, row = weights[point, k], rows[k]
            for column in range(len(total)):
                total[column] += weight * row[column]
