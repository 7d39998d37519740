"""From a batch of points to their solutions: assembly, then a batched solve."""

import time
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from warmgrid.arrays import Floats, Integers
from warmgrid.errors import SolveFailed
from warmgrid.fem import Assembler, Functional, System, WeakForm
from warmgrid.linalg import SolveState, SparsityPattern, Workspace
from warmgrid.linalg.lanes import in_lanes, lane_groups, lanes
from warmgrid.problems.batch import Batch, Solved
from warmgrid.problems.pde.solver import causes
from warmgrid.problems.pde.solver.group_solver import GroupSolver
from warmgrid.problems.pde.solver.lane_solver import LaneSolver
from warmgrid.problems.pde.solver.preconditioning import Preconditioning
from warmgrid.problems.pde.solver.quantities import Quantities
from warmgrid.problems.pde.solver.sketch import sketch_rows
from warmgrid.spec import BaseSpec


class PointSolver(LaneSolver):
    """Solves a weak form at any points. Its set-up is costly: keep it for the whole build.

    ``quantities`` give ``quantity_size`` numbers in all. A point's result is the same, bit for bit,
    in any batch and on any instance.
    """

    def __init__(
        self, spec: BaseSpec, form: WeakForm, quantities: Sequence[Functional], quantity_size: int
    ) -> None:
        self._options = spec.solver
        self._assembler = Assembler(form)
        self._pattern = SparsityPattern(self._assembler.indptr, self._assembler.indices)
        self._free = np.asarray(self._assembler.free, np.uint32)
        dofs = self._assembler.dofs
        super().__init__(dofs, quantity_size, lanes(dofs, self._pattern.entries))
        self._preconditioning = Preconditioning(spec, self._assembler, self._pattern, self.lanes)
        self._quantities = Quantities(quantities, len(self._free))
        self._workspace = Workspace()

    def prepare(self) -> None:
        """Do in idle time the set-up that the first batch would do. It changes no result."""
        with np.errstate(all="ignore"):
            self._preconditioning.prepare()

    def narrowed(self, lanes: int) -> "PointSolver":
        """With the same set-up, for groups of at most so many ``lanes``. It may round otherwise."""
        narrow = copy(self)
        narrow.lanes = min(lanes, self.lanes)
        return narrow

    def inverse(self, y: Floats, u: Floats) -> Callable[[Floats], Floats]:
        """Roughly that of the Jacobian at the solutions ``u``, for at most `lanes` points ``y``.

        It takes and gives (points, dofs), and serves until the next solve.
        """
        ((rows, count),) = lane_groups(len(y), self.lanes)
        system = self._assembler.assemble(y[rows])
        group = GroupSolver(self._preconditioning, self._options, system, y[rows], 1, count)
        solve = group.inverse(in_lanes(u, rows, self._free, np.empty(system.rhs.shape)))

        def apply(residuals: Floats) -> Floats:
            steps, b = np.zeros(residuals.shape), np.empty(system.rhs.shape)
            steps[:, self._free] = solve(in_lanes(residuals, rows, self._free, b)).T[:count]
            return steps

        return apply

    def solve(self, batch: Batch) -> Solved:
        if not batch.sketch:
            return super().solve(batch)
        solved = replace(self._blank(batch), quantity_errors=None)
        solved.coefficients[:] = 0
        solved.coefficients[:, self._free] = sketch_rows(self._preconditioning, batch.indices)
        return solved.select(np.asarray(np.isfinite(solved.coefficients).all(axis=1)))

    def _evaluate_group(
        self, y: Floats, given: Floats | None, rows: Integers, count: int, solved: Solved
    ) -> None:
        system, part = self._assembler.assemble(y), rows[:count]
        x = self._workspace("solution", system.rhs.shape)
        solution = system.solution(in_lanes(given, rows, self._free, x))
        solved.coefficients[part] = solution.u[:count]
        solved.quantities[part] = self._quantities.values(solution)[:count]
        solved.quantities[rows[list(system.faults)]] = np.nan

    def _solve_group(
        self, batch: Batch, rows: Integers, count: int, solved: Solved, caveats: Integers
    ) -> str:
        started, y, part = time.perf_counter(), batch.y[rows], slice(rows[0], rows[0] + count)
        system = self._assembler.assemble(y)
        assembled = time.perf_counter()
        options = self._options.stopping_at(batch.rtol)
        solver = GroupSolver(self._preconditioning, options, system, y, batch.level, count)
        outcomes: list[SolveState] = []
        for name, guesses in batch.guesses.items():
            x = self._workspace("compared" if outcomes else "solution", system.rhs.shape)
            outcomes.append(solver.solve(in_lanes(guesses, rows, self._free, x)))
            # A compared guess that fails has still cost its iterations.
            solved.iterations[name][part] = outcomes[-1].iterations[:count]
        solving = time.perf_counter() - assembled

        outcome = outcomes[0]
        measured = self._quantities.measure(system, solver, outcome)
        assert solved.quantity_errors is not None
        solved.coefficients[part] = measured.solution.u[:count]
        solved.quantities[part] = measured.values[:count]
        solved.quantity_errors[part] = measured.errors[:count]
        solved.residuals[part] = outcome.residuals[:count]
        solved.solver_errors[part] = outcome.errors[:count]
        caveats[part] = outcome.caveats[:count]
        solved.fallbacks[part] = solver.fallbacks[:count]
        good = outcome.solved[:count] & np.isfinite(solved.quantities[part]).all(axis=1)
        for lane in np.flatnonzero(~good).tolist():
            failure = SolveFailed(y[lane], self._cause(system, outcome, lane))
            solved.failures[int(batch.indices[rows[lane]])] = failure
        solved.seconds["solve"] += solving
        solved.seconds["assembly"] += time.perf_counter() - started - solving
        return solver.name

    def _cause(self, system: System, outcome: SolveState, lane: int) -> str:
        if lane in system.faults:
            return system.faults[lane]
        if outcome.solved[lane]:
            return causes.NOT_FINITE
        if self._assembler.kind != "nonlinear":
            return causes.linear_cause(outcome, lane, self._options)
        return causes.nonlinear_cause(system, outcome, lane, self._options)
