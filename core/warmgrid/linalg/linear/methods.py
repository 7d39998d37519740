"""Which stages solve a problem. The choice depends on the problem alone, never on a clock."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from warmgrid.arrays import Floats
from warmgrid.kinds import Kinds
from warmgrid.linalg.factors.factorisation import Factors
from warmgrid.linalg.lanes.matrices import Matrices
from warmgrid.linalg.linear.solver import LinearSolver, Method, Stage, Stop
from warmgrid.linalg.linear.stages import Stages

_CENTRE_FACTOR_SIZE = {1: np.inf, 2: 150_000, 3: 3_000}
"""By dimension, the unknowns beyond which multigrid is faster than a factor at the centre."""
_BRIEF_FACTOR_SIZE = _CENTRE_FACTOR_SIZE | {2: 40_000}
"""Likewise for a few groups. A factor saves a sixth of each, but costs two more to set up."""
_FACTOR_SIZE = {1: np.inf, 2: 1_200_000, 3: 40_000}
"""By dimension, the unknowns beyond which no complete factor is even considered."""
_SOLID_SIZE = {1: np.inf, 2: 600_000, 3: 150_000}
"""By dimension, the unknowns of a solid beyond which its factor's size is not even counted."""
_SOLID_ENTRIES = 60_000_000
"""The largest factor of a solid. Its set-up takes 32 bytes for each entry."""
_GROUP_BYTES = 2**29
"""The most memory for a lane group's complete factors. Beyond it, lanes are factorised singly."""
_SMOOTH = 20
"""The centre factor is kept if it solves the probes from zero within this many iterations."""
_FACTOR_BUDGET = 40
"""The fewest iterations that the centre factor gets before a lane moves on to its own."""
_SAVED_BY_OWN_FACTOR = 4
"""In each further solve, as iterations with the centre factor: about six give way to two."""
_AMG_BUDGET = 120
"""The iterations that multigrid gets before a lane moves on to the next stage."""
_SOLID_AMG_BUDGET = 1_000
"""Likewise for a solid, where bending takes hundreds with any hierarchy."""
_LAST_AMG_BUDGET = 2_000
"""The iterations that multigrid gets where no stage follows."""


class Methods:
    """The methods for one problem, each set up when it is first needed.

    ``centre`` is the matrix at the centre point, in a single lane. ``probes`` gives the matrices
    and right-hand sides at a few typical points, in as many ``lanes`` as a group has. Each matrix
    serves so many ``solves``, one after the other. The work is ``brief`` if few points are solved.
    """

    def __init__(
        self,
        centre: Matrices,
        probes: Callable[[], tuple[Matrices, Floats]],
        *,
        dimension: int,
        lanes: int,
        definite: bool,
        nonlinear: bool,
        solves: int = 1,
        brief: bool = False,
        motions: Floats | None = None,
        coarsening: Callable[[], Sequence[Any]] = tuple,
    ) -> None:
        """``motions`` and ``coarsening`` are those of `Stages`."""
        self.stages = Stages(centre, definite, motions, coarsening)
        self._solid = motions is not None
        self._probes, self._pattern = probes, centre.pattern
        self._dimension, self._lanes = dimension, lanes
        self._definite, self._nonlinear, self._solves = definite, nonlinear, solves
        self._factor_size = (_BRIEF_FACTOR_SIZE if brief else _CENTRE_FACTOR_SIZE)[dimension]
        self._named: dict[str, Method] = {}

    def named(self, preconditioner: str) -> Method:
        """The method for one of the names in ``PRECONDITIONERS``."""
        if preconditioner not in self._named:
            choice = PRECONDITIONERS[preconditioner]
            estimator = None if choice.near_inverse else self.named("auto")
            self._named[preconditioner] = self._method(choice.stages(self), estimator)
        return self._named[preconditioner]

    def interpolated(self, factors: Factors) -> Method:
        """The method for the one lane group that these ``factors`` were interpolated for."""
        return self._method([self.stages.interpolated(factors)], self.named("auto"))

    def _method(self, stages: list[Stage], estimator: Method | None) -> Method:
        if not self._definite:
            # Neither IDR nor LU without pivoting is sure to work, but LU with pivoting is.
            stages = [*stages, self.stages.pivoted()]
        return Method(self._definite, tuple(stages), estimator)

    def multigrid_stages(self) -> list[Stage]:
        """The centre's hierarchy for all lanes, and then a preconditioner of the lane's own."""
        # Multigrid knows nothing of advection, so a lane's own hierarchy would do no better there.
        own = self.stages.own_amg(_LAST_AMG_BUDGET) if self._definite else self.stages.incomplete()
        return [self.stages.centre_amg(_SOLID_AMG_BUDGET if self._solid else _AMG_BUDGET), own]

    def automatic_stages(self) -> list[Stage]:
        """The stages that should be fastest, judged by size, fill and a trial at the probes."""
        if self._solid:
            # Multigrid takes several times a factor's iterations on a solid, so memory decides.
            counted = self._pattern.size <= _SOLID_SIZE[self._dimension]
            if not counted or self.stages.elimination.entries > _SOLID_ENTRIES:
                return self.multigrid_stages()
        elif self._pattern.size > self._factor_size:
            return self._auto_for_large()
        fill, triangles = self.stages.elimination, 1 if self._definite else 2
        fits = 8 * triangles * self._lanes * fill.entries <= _GROUP_BYTES
        cost = self._cost_of_factorising()
        centre = self.stages.centre_factor(max(_FACTOR_BUDGET, cost))
        own = self.stages.complete(singly=not fits)
        if fits and cost < _SAVED_BY_OWN_FACTOR * (self._solves - 1):
            return [own]
        cheap = fits and cost < _FACTOR_BUDGET
        # Every Newton step has another matrix, and gains nothing from a warm start.
        if cheap and (self._nonlinear or self._is_rough(centre, max(_SMOOTH, cost))):
            return [own]
        return [centre, own]

    def _auto_for_large(self) -> list[Stage]:
        """Multigrid first, since a complete factor of this size takes seconds for each point."""
        if self._pattern.size > _FACTOR_SIZE[self._dimension]:
            return self.multigrid_stages()
        centre, complete = self.stages.centre_amg(_AMG_BUDGET), self.stages.complete(singly=True)
        if self._definite:
            return [centre, self.stages.own_amg(_AMG_BUDGET), complete]
        # In 2-D, ILU(0) would take thousands of iterations.
        return [centre, *([self.stages.incomplete()] if self._dimension == 3 else []), complete]

    def _is_rough(self, centre: Stage, iterations: int) -> bool:
        """Whether the centre factor needs more than ``iterations`` at half of the probes."""
        matrices, b = self._probes()
        solver = LinearSolver(Method(self._definite, (centre,)), matrices, rough=True)
        state = solver.solve(b, np.zeros_like(b), Stop(1e-10, max_iterations=iterations))
        return bool(state.solved.mean() <= 0.5)

    def _cost_of_factorising(self) -> int:
        """The time of one factorisation, in iterations with the centre factor.

        The weights are rough relative times of the kernels.
        """
        fill, pattern = self.stages.elimination, self._pattern
        iteration = 2 * fill.entries + 4 * pattern.entries + 30 * pattern.size
        return round((3 * fill.operations + 20 * fill.entries) / iteration)


class Choice(NamedTuple):
    """What one value of a spec's ``preconditioner`` stands for."""

    stages: Callable[[Methods], list[Stage]]
    near_inverse: bool = False
    """Whether the stages can estimate the error themselves. If not, those of "auto" do."""
    leeway: float = 1e5
    """A solution is refined if its relative error exceeds leeway * rtol. The default is wide,
    since whoever names a preconditioner may be counting its iterations."""


PRECONDITIONERS = Kinds(
    "preconditioner",
    {
        "auto": Choice(Methods.automatic_stages, near_inverse=True, leeway=1e3),
        "none": Choice(lambda methods: [methods.stages.none()]),
        "jacobi": Choice(lambda methods: [methods.stages.jacobi()]),
        "incomplete_cholesky": Choice(lambda methods: [methods.stages.incomplete()]),
        # For the first levels, where each point has its own factors. See Methods.interpolated.
        "interpolated": Choice(lambda methods: [methods.stages.incomplete()]),
        "amg": Choice(Methods.multigrid_stages),
    },
)
