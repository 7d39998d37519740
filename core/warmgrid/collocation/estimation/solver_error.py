"""The error that inexact solves leave in the interpolant of each output."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from warmgrid.arrays import Floats, frobenius, random_signs
from warmgrid.collocation.estimation.monitor import Monitor
from warmgrid.problems.batch import Solved
from warmgrid.problems.outputs import Output

_TRIALS = 4
_ROUNDING = float(np.finfo(float).eps)


class SolverErrors:
    """Collects the errors that the solves report, for the ``outputs`` that ``monitor`` follows."""

    def __init__(self, monitor: Monitor, outputs: Sequence[Output], dofs: int) -> None:
        self._monitor, self._dofs = monitor, dofs
        self._quantities = {n: output for n, output in enumerate(outputs) if output.is_quantity}
        self._of_solution = np.zeros(0)
        """(points,): the root mean square of each point's error."""
        self._sketches = {n: np.zeros((0, q.norm.width)) for n, q in self._quantities.items()}

    def open_level(self, points: int) -> None:
        """The level brings that many new ``points``."""
        self._of_solution = np.append(self._of_solution, np.zeros(points))
        for number, known in self._sketches.items():
            self._sketches[number] = np.vstack([known, np.full((points, known.shape[1]), np.nan)])

    def tell(self, solved: Solved) -> None:
        self._of_solution[solved.indices] = solved.solver_errors / math.sqrt(self._dofs)
        if solved.quantity_errors is not None:
            errors = replace(solved, quantities=solved.quantity_errors)
            for number, quantity in self._quantities.items():
                self._sketches[number][solved.indices] = quantity.norm.sketch(quantity.of(errors))

    def by_output(self) -> Floats:
        """In each output's own units, once the monitor has closed the level: (outputs,).

        NaN where unknown. A quantity without errors of its own is taken to be as good as u.
        """
        monitor = self._monitor
        if not np.isfinite(self._of_solution).all():
            return np.full(len(monitor.outputs), np.nan)
        errors = self._relative() * monitor.norms
        for number, sketches in self._sketches.items():
            if np.isfinite(sketches).all():
                errors[number] = frobenius(monitor.transform.coefficients(sketches))
        return np.asarray(np.maximum(errors, _ROUNDING * monitor.norms))

    def _relative(self) -> float:
        """The error of the solution, over its size."""
        monitor, sizes = self._monitor, self._of_solution
        if not any(monitor.increments):
            return math.nan
        # Only their sizes are known. Errors that point in independent directions are amplified more
        # than those that all point one way, and a solver's lie between the two.
        noise = sizes[:, None] * random_signs(len(sizes), _TRIALS) / math.sqrt(_TRIALS)
        coefficients = monitor.transform.coefficients(np.column_stack([sizes, noise]))
        aligned = frobenius(coefficients[:, 0]) / monitor.norms[0]
        independent = frobenius(coefficients[:, 1:]) / monitor.norms[0]
        return math.sqrt(aligned * independent)
