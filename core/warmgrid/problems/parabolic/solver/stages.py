"""What the stages of all points share, and which parts of their systems change with time."""

import math
from collections.abc import Iterable

import numpy as np

from warmgrid.arrays import Floats
from warmgrid.expressions import Node, names
from warmgrid.fem import Assembler, Solution, WeakForm
from warmgrid.linalg import SparsityPattern
from warmgrid.linalg.lanes import lanes
from warmgrid.problems.parabolic.solver.capacity import Capacities
from warmgrid.problems.parabolic.solver.scheme import rate_of
from warmgrid.problems.parabolic.spec import ParabolicProblem
from warmgrid.problems.parabolic.stepping.steps import Steps
from warmgrid.problems.parabolic.weak_form import HISTORY, at_stage, time_name
from warmgrid.problems.pde.solver.preconditioning import Preconditioning
from warmgrid.spec import BaseSpec, Solver

_SIMILAR = 8
"""Rates share a preconditioner in ranges of this ratio, which costs each a few iterations."""
_MANY_ENTRIES, _CACHED_LANES = 20_000, 8
"""Every stage reads the same matrices and factors, and half a group fits the cache better."""


class StageEquations:
    """The stage form ``form``, set up for ``steps``."""

    def __init__(
        self, spec: BaseSpec, equation: ParabolicProblem, form: WeakForm, steps: Steps
    ) -> None:
        self.spec, self.steps, self._time = spec, steps, time_name(spec)
        self.assembler = assembler = Assembler(form)
        self.capacities = Capacities(equation, form, self._time)
        self.history_in_form = HISTORY in form.scope.given
        self._pattern = SparsityPattern(assembler.indptr, assembler.indices)
        self.lanes = lanes(assembler.dofs, self._pattern.entries)

        linear = [i for i in form.integrands if not form.scope.uses_solution(i.coefficient)]
        loads = [i.coefficient for i in linear if not i.bilinear]
        self.matrix_changes = self._use_time(i.coefficient for i in linear if i.bilinear)
        self.load_changes = self._use_time([*loads, *(held.value for held in form.dirichlet)])

        sizes = sorted(step.size for step in steps)
        self._usual_rate = rate_of(sizes[len(sizes) // 2])
        reused = not (self.matrix_changes or assembler.nonlinear)
        self._solves = 2 * len(sizes) // len(set(sizes)) if reused else 1
        if self._solves > 1 and self._pattern.entries > _MANY_ENTRIES:
            self.lanes = min(self.lanes, _CACHED_LANES)
        self._preconditionings: dict[int, Preconditioning] = {}

    @property
    def usual(self) -> Preconditioning:
        """That for the median step."""
        return self._preconditioning(0)

    def preconditioning(self, rate: float) -> Preconditioning:
        usual = self.usual
        if not self._pattern.size:
            return usual
        method = usual.methods(usual.definite).named(self.spec.solver.preconditioner)
        if method.stages[0].exact:  # It takes nothing from the matrix at the centre.
            return usual
        return self._preconditioning(round(math.log(rate / self._usual_rate, _SIMILAR)))

    def options(self, rtol: float | None) -> Solver:
        """For one stage. The errors of all add up, so they share a batch's ``rtol``."""
        own = self.spec.solver
        return own.stopping_at(rtol and max(rtol / (2 * len(self.steps)), min(rtol, own.rtol)))

    def at_rest(self, y: Floats, time: float, x: Floats) -> Solution:
        """The state with the unknowns ``x``. A flux lacks what the cells at its sides store."""
        solution = self.assembler.solution(at_stage(y, time, 0.0), x)
        solution.lanes.give(HISTORY, np.zeros(solution.u.T.shape))
        return solution

    def _preconditioning(self, power: int) -> Preconditioning:
        if power not in self._preconditionings:
            columns = self.steps.stretches[-1].end / 2, self._usual_rate * _SIMILAR**power
            self._preconditionings[power] = Preconditioning(
                self.spec, self.assembler, self._pattern, self.lanes, columns, self._solves
            )
        return self._preconditionings[power]

    def _use_time(self, nodes: Iterable[Node]) -> bool:
        defined = self.assembler.form.scope.definitions_in
        return any(
            self._time in names(node) or self._use_time(defined(node).values()) for node in nodes
        )
