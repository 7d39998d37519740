"""What is asked of a solver, and what it tells in return."""

from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np

from warmgrid.arrays import Booleans, Floats, Integers
from warmgrid.errors import SolveFailed


@dataclass(frozen=True)
class Batch:
    """Points of one level, with their guesses."""

    level: int
    indices: Integers
    """(points,): each point's position in the grid."""
    y: Floats
    """(points, parameters), as physical values."""
    guesses: dict[str, Floats | None]
    """By name, (points, dofs), or None for zero. The first is solved from; the rest only count."""
    solve: bool = True
    """If not, the first guess stands for the solution, and only its quantities are asked for.

    A point at which they cannot be taken is then left out, and is no failure. One that is not
    among the problem's sharp outputs may be only roughly right.
    """
    refinement: int = 0
    """Of the mesh that they are to be solved on."""
    rtol: float | None = None
    """If given, a solver may use it in place of the spec's."""
    sketch: bool = False
    """If set, each index stands for a row of the sketch that a reduced model of the mesh needs.

    The rows come as ``coefficients``, and one that cannot be found is left out.
    """


@dataclass(frozen=True)
class Solved:
    """The points of a batch that were solved, and why the others were not."""

    indices: Integers
    """(points,)"""
    coefficients: Floats
    """(points, dofs), C-contiguous and finite."""
    quantities: Floats
    """(points, components): the quantities side by side, in the spec's order."""
    iterations: dict[str, Integers]
    """By guess, (points,). Negative where unknown."""
    residuals: Floats
    """(points,): the 2-norm of the last residual. NaN where unknown."""
    solver_errors: Floats
    """(points,): an estimate of the 2-norm of the error that the solver left. NaN where unknown."""
    fallbacks: Integers
    """(points,): 1 where an interpolated preconditioner was not positive definite, else 0."""
    method: str = ""
    """The solver and preconditioner that ran, such as "cg, centre_factor"."""
    seconds: dict[str, float] = field(default_factory=dict)
    """Spent on the whole batch, under "assembly" and "solve"."""
    failures: dict[int, SolveFailed] = field(default_factory=dict)
    """By point index."""
    warnings: frozenset[str] = frozenset()
    """Doubts about points that count as solved. They hold no point's numbers, and so merge."""
    quantity_errors: Floats | None = None
    """Like ``quantities``: an estimate of what each lacks, with its sign. NaN where unknown."""
    refinement: int = 0
    """That of the batch."""
    reduced: bool = False
    """If set, ``coefficients`` are fewer than the dofs: the weights of the mesh's reduced basis."""
    causes: tuple[str | None, ...] = ()
    """Empty, or by point: why it failed, if its vector only stands in for a solution."""

    @property
    def skipped(self) -> dict[int, str]:
        """The ``causes``, by point index."""
        pairs = zip(self.indices.tolist(), self.causes, strict=False) if self.causes else ()
        return {index: cause for index, cause in pairs if cause}

    @property
    def in_full(self) -> Booleans:
        """(points,): those that took a full solve. A reduced point with iterations did."""
        if not self.reduced:
            return np.ones(len(self.indices), bool)
        return np.asarray(sum(self.iterations.values()) > 0)

    def without_points(self) -> "Solved":
        """What it tells of the batch as a whole: the time, the method and the warnings."""
        return self.select(np.zeros(len(self.indices), bool))

    def select(self, rows: Booleans) -> "Solved":
        """Some of the points."""
        if rows.all():
            return self
        return replace(
            self,
            indices=self.indices[rows],
            coefficients=self.coefficients[rows],
            quantities=self.quantities[rows],
            iterations={guess: counts[rows] for guess, counts in self.iterations.items()},
            residuals=self.residuals[rows],
            solver_errors=self.solver_errors[rows],
            fallbacks=self.fallbacks[rows],
            quantity_errors=None if self.quantity_errors is None else self.quantity_errors[rows],
            causes=tuple(compress(self.causes, rows)),
        )
