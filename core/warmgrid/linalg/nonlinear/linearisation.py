"""The linear system of one nonlinear step, and whether the state that it belongs to is stable."""

import numpy as np

from warmgrid.arrays import Booleans, Floats
from warmgrid.linalg.krylov.preconditioners import Jacobi
from warmgrid.linalg.lanes.matrices import Matrices
from warmgrid.linalg.lanes.vectors import add_multiple, copy_lanes, dot, norm
from warmgrid.linalg.linear.solver import LinearSolver, Method, Stage, Stop
from warmgrid.linalg.nonlinear.equations import Equations

ROUGH = 1e-3
"""The relative tolerance for a step of which mainly the length matters."""
_DOMINANT = 0.03
"""The inertia, relative to diag A, from which the diagonal is the better preconditioner."""
_MARGINAL = 1e-12
"""An eigenvalue that is this near 0, relative to the diagonal, owes its sign to rounding."""


class Linearisation:
    """Solves with K = A + N'(x) + diag(``inertia``) in the lanes ``newton``.

    The lanes ``picard`` have Picard's matrix, and the others either. A later linearisation
    overwrites this one's factors.
    """

    def __init__(
        self,
        method: Method,
        equations: Equations,
        x: Floats,
        newton: Booleans,
        inertia: Floats | None = None,
        picard: Booleans | None = None,
    ) -> None:
        term, matrices = equations.term, equations.matrices
        matrices = Matrices(matrices.pattern, matrices.values.copy())
        picard = np.zeros_like(newton) if picard is None else picard
        self.falling = np.zeros(len(newton), bool)
        """(lanes,): N falls somewhere as x rises. Only then can a state be unstable."""
        if newton.any():
            jacobian = term.jacobian(x)
            used = ~picard & np.isfinite(dot(jacobian, np.zeros(len(jacobian))))
            add_multiple(matrices.values, np.where(used, 1.0, 0.0), jacobian)
            if term.may_fall or not term.quasilinear:
                slopes = term.reaction_jacobian(x) if term.quasilinear else jacobian
                diagonal = slopes.take(matrices.pattern.diagonal, axis=0)
                self.falling = newton & used & _any_negative(diagonal)
        if term.quasilinear and (lagged := picard | ~newton.any()).any():
            add_multiple(matrices.values, np.where(lagged, 1.0, 0.0), term.frozen(x))
        # The trace of a shift lets Newton leave a point where the Jacobian is singular like A.
        shifts = np.where(newton, 1e-14 * (equations.shifts > 0), equations.shifts)
        self.matrices = matrices = matrices.shifted(shifts)
        self._diagonal = None
        if inertia is not None:
            self._dominant = (inertia >= _DOMINANT * np.abs(matrices.diagonal())).all(axis=0)
            matrices.values[matrices.pattern.diagonal] += inertia
            if self._dominant.any() and not method.stages[0].exact:
                jacobi = Method(False, (Stage("jacobi", Jacobi, budget=60),))
                self._diagonal = LinearSolver(jacobi, matrices, rough=True)
        self.solver = LinearSolver(method, matrices, rough=True)

    def __call__(self, r: Floats, stop: Stop, lanes: Booleans) -> tuple[Floats, Floats]:
        """The step K^-1 r, and its norm, which is NaN where the solve failed."""
        if self._diagonal is None:
            step, solved = self.solver.step(r, stop, lanes)
        else:
            step, solved = self._diagonal.step(r, Stop(ROUGH), lanes & self._dominant)
            others, also = self.solver.step(r, stop, lanes & ~solved)
            copy_lanes(step, also, others)
            solved = solved | also
        return step, np.where(solved, norm(step), np.nan)

    def unstable(self, lanes: Booleans) -> Booleans:
        """Those of ``lanes`` in which K has a negative eigenvalue, at the cost of one solve.

        A stable operator answers a positive load with a positive v, by the maximum principle, and
        an unstable one does not. Its matrix may break that principle, so the negative part w of v
        must also show w.K w < 0, which no positive definite K can.
        """
        lanes = lanes & self.falling
        if not lanes.any():
            return lanes
        load = np.abs(self.matrices.diagonal())
        v, lengths = self(load, Stop(ROUGH), lanes)
        lanes = lanes & np.isfinite(lengths) & _any_negative(v)
        if not lanes.any():
            return lanes
        w = np.minimum(v, 0) / lengths
        energy = self.matrices.multiply(w, np.empty_like(w))
        return np.asarray(lanes & (energy < -_MARGINAL * dot(w, load * w)))


def _any_negative(vectors: Floats) -> Booleans:
    """(lanes,). NumPy reduces the whole array many times faster than each of its columns."""
    if vectors.min() >= 0:
        return np.zeros(vectors.shape[1], bool)
    return np.asarray(vectors.min(axis=0) < 0)


def safe_start(method: Method, equations: Equations, lanes: Booleans) -> Floats:
    """The first state at which N is defined: the ambient one, the solution without N, or 1."""

    def undefined(x: Floats) -> Booleans:
        return np.asarray(lanes & ~np.isfinite(norm(equations.residual(x))))

    x = equations.at_ambient()
    if (rest := undefined(x)).any():
        linear = Linearisation(method, equations, x, np.zeros_like(lanes), picard=rest)
        copy_lanes(x, rest, linear(equations.b, Stop(1e-8), rest)[0])
        x[:, undefined(x)] = 1
    return x
