"""The points that preconditioners are made from: the centre, a few probes, and the first levels."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np

from warmgrid.arrays import Booleans, Floats
from warmgrid.errors import InvalidInput
from warmgrid.fem import Assembler, System
from warmgrid.grid import SparseGrid, count_points, level_indices
from warmgrid.limits import Limits
from warmgrid.linalg import Factors, FactorTable, Matrices, Methods, SparsityPattern, Workspace
from warmgrid.linalg.lanes import lane_groups
from warmgrid.spec import BaseSpec

_MOVED = 4
"""Parameters, on average, in which a probe leaves the centre, as the points of a sparse grid do."""
_FACTOR_BYTES_PER_DOF = 40


class Preconditioning:
    """The methods for one problem. What they need, it assembles by itself at their first use.

    ``columns`` are typical values of the form's parameters that follow the spec's, such as a time.
    Each matrix serves so many ``solves``.
    """

    def __init__(
        self,
        spec: BaseSpec,
        assembler: Assembler,
        pattern: SparsityPattern,
        lanes: int,
        columns: Sequence[float] = (),
        solves: int = 1,
    ) -> None:
        self._assemble, self._solves = partial(_assemble, assembler, columns), solves
        self.assembler, self.pattern = assembler, pattern
        self._spec, self.lanes = spec, lanes
        self._grid = SparseGrid(spec)
        self._centre = self._grid.centre
        self._methods: dict[bool, Methods] = {}

    def methods(self, definite: bool) -> Methods:
        if definite not in self._methods:
            self._methods[definite] = Methods(
                self.at_centre(),
                # No bound method: a cycle would keep gigabytes until the next full collection.
                partial(_probes, self._grid, self._assemble, self.pattern, self.lanes),
                dimension=self.assembler.dimension,
                lanes=self.lanes,
                definite=definite,
                nonlinear=self.assembler.kind == "nonlinear",
                motions=self.assembler.form.rigid_motions(),
                coarsening=self.assembler.form.coarsening,
                solves=self._solves,
                brief=self._spec.grid.accuracy is not None and self._solves == 1,
            )
        return self._methods[definite]

    def at_centre(self, lanes: int = 1) -> Matrices:
        return self._matrices(np.tile(self._centre, (lanes, 1)))

    def prepare(self) -> None:
        """Set up now what the first stage of a linear solve shares between all points."""
        if self.pattern.size and self.assembler.kind != "nonlinear":
            method = self.methods(self.definite).named(self._spec.solver.preconditioner)
            method.stages[0].prepare(self.at_centre(), Workspace())

    @cached_property
    def definite(self) -> bool:
        """Whether CG applies at the centre."""
        if self.assembler.kind == "symmetric":
            return bool(self._assemble(self._centre[None]).definite[0])
        return self.assembler.kind == "definite"

    def shifts(self, system: System) -> Floats:
        """0, or where constants make A singular, about the next eigenvalue of A over diag A."""
        return np.where(system.floating, self.pattern.size ** (-2 / self.assembler.dimension), 0.0)

    def interpolate(self, system: System, y: Floats) -> tuple[Factors, Booleans]:
        """The interpolated factors at the points ``y``, and the lanes that fell back."""
        grid, table = self._table
        weights = np.ascontiguousarray(grid.weights(y, grid.level_ends[-1]).T)
        return table.interpolate(weights, self._regular(system))

    @cached_property
    def _table(self) -> tuple[SparseGrid, FactorTable]:
        grid = SparseGrid(self._spec)
        for level in range((self._spec.solver.preconditioner_level or 0) + 1):
            grid.extend(level_indices(self._spec, level))
        points, symmetric = grid.level_ends[-1], self.assembler.kind in ("definite", "symmetric")
        table = FactorTable(
            self.methods(self.definite).stages.incomplete_triangle, symmetric, points
        )
        groups = lane_groups(points, self.lanes)
        table.fill((self._matrices(grid.y(rows)), count) for rows, count in groups)
        return grid, table

    def _matrices(self, y: Floats) -> Matrices:
        return self._regular(self._assemble(y))

    def _regular(self, system: System) -> Matrices:
        return Matrices(self.pattern, system.typical_values()).shifted(self.shifts(system))


def check_factor_bytes(spec: BaseSpec, dofs: int, limits: Limits) -> None:
    """Every worker holds an interpolated preconditioner's factors, if any level uses them."""
    last, pointer = spec.solver.preconditioner_level, "/solver/preconditioner_level"
    if last is None or (spec.grid.level is not None and spec.grid.level <= last):
        return
    try:
        points = count_points(spec, last, limits.max_points)[-1]
    except InvalidInput as error:
        raise InvalidInput(pointer, error.faults[0].detail) from None
    size = _FACTOR_BYTES_PER_DOF * dofs * points
    limits.require("max_factor_bytes", size, pointer, "lower preconditioner_level")


def _assemble(assembler: Assembler, columns: Sequence[float], y: Floats) -> System:
    system = assembler.assemble(np.hstack([y, np.tile(columns, (len(y), 1))]))
    for name in assembler.form.scope.given:
        system.give(name, np.zeros((assembler.dofs, len(y))))
    return system


def _probes(
    grid: SparseGrid, assemble: Callable[[Floats], System], pattern: SparsityPattern, lanes: int
) -> tuple[Matrices, Floats]:
    # RandomState gives the same numbers in every release of NumPy.
    draws = np.random.RandomState(0).uniform(-1, 1, (lanes, len(grid.centre)))
    moved = np.abs(draws) * len(grid.centre) < _MOVED
    ends = grid.quantiles(np.where(draws < 0, 0.01, 0.99))
    system = assemble(np.where(moved, ends, grid.centre))
    return Matrices(pattern, system.values), system.rhs
