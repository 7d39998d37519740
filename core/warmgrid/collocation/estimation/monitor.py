"""The interpolants of the outputs, followed from level to level through their sketches."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from warmgrid.arrays import Floats, frobenius
from warmgrid.grid import SparseGrid
from warmgrid.grid.gaps import Gaps
from warmgrid.problems.batch import Solved
from warmgrid.problems.outputs import Output
from warmgrid.problems.reduced import ReducedModel, combined

_TINY = float(np.finfo(float).tiny)
_SPACING = 1.2
"""An interpolant is kept for later comparison once the grid has grown by this factor."""


class Monitor:
    """Holds the sketches side by side, the primary output first.

    A size is an output's norm, as a root mean square over y.
    """

    def __init__(self, grid: SparseGrid, outputs: Sequence[Output]) -> None:
        self._grid = grid
        self._outputs = outputs
        self._widths = [output.norm.width for output in outputs]
        self._firsts = np.cumsum([0, *self._widths[:-1]])
        self.outputs = [output.name for output in outputs]
        self.width = sum(self._widths)
        self._values = self._surpluses = self._coefficients = np.zeros((0, self.width))
        self._sizes = np.zeros((0, len(self.outputs)))
        self._earlier: list[Floats] = []
        self.norms = np.ones(len(self.outputs))
        """The size of each output."""
        self.added: list[Floats] = []
        """By level, the size of what it added to each output."""
        self._skipped: list[int] = []
        self.gap_errors = np.zeros(len(self.outputs))
        """What filling in the skipped points adds to each output's error."""
        self.reduced_model: ReducedModel | None = None
        """That of the reduced points, if it is told any."""
        self._of_vectors = {o.name: np.zeros((0, o.norm.width)) for o in outputs}

    @property
    def increments(self) -> list[float]:
        """The size of what each level added to u."""
        return [float(added[0]) for added in self.added]

    @property
    def increment(self) -> float:
        """The size of what the last level added to u, relatively. At most 1, even on overflow."""
        added, norm = self.increments[-1], self.norms[0]
        return float(added / norm) if added < norm else 1.0

    @property
    def spreads(self) -> Floats:
        """The standard deviation of each output."""
        return self.by_output(self._coefficients[1:])

    @property
    def coefficients(self) -> list[Floats]:
        """By output, the orthonormal coefficients of its sketch: (points, its width)."""
        return np.split(self._coefficients, self._firsts[1:], axis=1)

    def sketch(self, solved: Solved) -> Floats:
        """(points, width)"""
        return np.hstack([self._sketch(output, solved) for output in self._outputs])

    def open_level(self) -> None:
        added = self._grid.level_ends[-1] - len(self._values)
        self._values = np.vstack([self._values, np.empty((added, self.width))])

    def tell(self, solved: Solved) -> None:
        self._values[solved.indices] = self.sketch(solved)
        self._skipped += solved.skipped

    def close_level(self) -> None:
        self.basis = self._grid.basis(len(self._values))
        gaps = None
        if 0 < len(self._skipped) < len(self._values):
            gaps = Gaps(self._grid, len(self._values), np.sort(self._skipped))
            gaps.fill(self._values)
            # The earlier levels' gaps have new values too.
            self._surpluses, self._sizes = self._surpluses[:0], self._sizes[:0]
        self.transform = self.basis.transform()
        previous, self._coefficients = self._coefficients, self.transform.coefficients(self._values)
        if gaps:
            self.gap_errors = np.array([gaps.error(own) for own in self.coefficients])
        change = self._coefficients.copy()
        change[: len(previous)] -= previous
        self.added.append(self.by_output(change))
        self.norms = np.maximum(self.by_output(self._coefficients), _TINY)
        earlier = self._earlier
        if not earlier or len(change) >= _SPACING * len(earlier[-1]):
            earlier.append(self._coefficients)
        while len(earlier) > 1 and 2 * len(earlier[1]) <= len(change):
            del earlier[0]

    def recent_change(self, y: Floats) -> tuple[Floats, Floats]:
        """Each output's since the grid had at most half of its points, over all y and at ``y``."""
        change = self._coefficients.copy()
        change[: len(self._earlier[0])] -= self._earlier[0]
        at_y = self.basis.evaluate(self._grid.domain.standardise(y), change)
        return self.by_output(change), self.by_output(at_y) / len(y) ** 0.5

    def spectrum(self) -> Floats:
        """The size of each orthonormal coefficient, relatively: (points, outputs)."""
        scaled = self._coefficients / np.repeat(self.norms, self._widths)
        return np.asarray(np.sqrt(np.add.reduceat(scaled**2, self._firsts, 1)))

    def misses(self, y: Floats, sketches: Floats, weights: Floats) -> Floats:
        """How far each output's interpolant at ``y`` is from ``sketches``, as a weighted norm."""
        interpolated = self.basis.evaluate(self._grid.domain.standardise(y), self._coefficients)
        return self.by_output((interpolated - sketches) * np.sqrt(weights)[:, None])

    def contributions(self) -> Floats:
        """The size of what each multi-index adds, relatively: (multi-indices, outputs)."""
        ends = [end for end in [0, *self._grid.level_ends] if end >= len(self._surpluses)]
        for start, stop in pairwise(ends):
            new = np.arange(start, stop)
            surpluses = self._values[new] - self._grid.predict(new, self._surpluses)
            self._surpluses = np.vstack([self._surpluses, surpluses])
            positions = np.arange(*np.searchsorted(self._grid.index_starts, [start, stop]))
            # Scaled, so that the squares of very large or very small outputs stay in range.
            scales = np.maximum(self.by_output(surpluses), _TINY)
            scaled = surpluses / np.repeat(scales, self._widths)
            squares = np.add.reduceat(
                self._grid.increment_norms(scaled, positions), self._firsts, 1
            )
            self._sizes = np.vstack([self._sizes, scales * np.sqrt(squares)])
        return self._sizes / self.norms

    def _sketch(self, output: Output, solved: Solved) -> Floats:
        if output.is_quantity or not solved.reduced:
            return output.norm.sketch(output.of(solved))
        assert self.reduced_model
        known = self._of_vectors[output.name]
        added = output.norm.sketch(self.reduced_model.basis[len(known) :, output.columns])
        self._of_vectors[output.name] = known = np.vstack([known, added])
        return combined(solved.coefficients, known)

    def by_output(self, array: Floats) -> Floats:
        """The root of the sum of squares in each output's columns of ``array``, (rows, width)."""
        return np.array([frobenius(part) for part in np.split(array, self._firsts[1:], axis=1)])
