"""The stages that a method is made of, and the set-up that they share."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from warmgrid.arrays import Floats
from warmgrid.linalg.factors.elimination import Elimination, Triangle, without_fill
from warmgrid.linalg.factors.factorisation import Factors, factorise
from warmgrid.linalg.factors.incomplete import incomplete_factors
from warmgrid.linalg.factors.single import single_cholesky
from warmgrid.linalg.krylov.preconditioners import (
    Factored,
    Identity,
    Jacobi,
    Pivoted,
    Preconditioner,
    Scaled,
    SharedInverse,
)
from warmgrid.linalg.lanes.matrices import Matrices
from warmgrid.linalg.lanes.vectors import Workspace
from warmgrid.linalg.linear.solver import Stage
from warmgrid.linalg.multigrid.levels import definite_part, multigrid

_REFINEMENTS = 20
"""The budget of iterations for a complete factorisation, which is useless if it needs more."""


class Stages:
    """Stages for matrices like ``centre``. Nothing is set up before a stage first runs.

    If the unknowns are a solid's displacements, ``motions`` (unknowns, motions) are its rigid ones.
    ``coarsening`` may give the last two arguments of `multigrid`.
    """

    def __init__(
        self,
        centre: Matrices,
        definite: bool,
        motions: Floats | None = None,
        coarsening: Callable[[], Sequence[Any]] = tuple,
    ) -> None:
        self._motions, self._coarsening = motions, coarsening
        self._centre, self._pattern, self._definite = centre, centre.pattern, definite
        # CG is sure to converge with any preconditioner, but IDR is not.
        self._patience = None if definite else min(200 + 4 * self._pattern.size, 5_000)

    def none(self) -> Stage:
        return Stage("none", lambda group, space: Identity(), self._patience)

    def jacobi(self) -> Stage:
        return Stage("jacobi", Jacobi, self._patience)

    def incomplete(self) -> Stage:
        def prepare(group: Matrices, space: Workspace) -> Preconditioner:
            factors = incomplete_factors(group, self.incomplete_triangle, self._definite, space)
            return Factored(factors, space)

        name = "incomplete_cholesky" if self._definite else "incomplete_lu"
        return Stage(name, prepare, self._patience)

    def interpolated(self, factors: Factors) -> Stage:
        def prepare(group: Matrices, space: Workspace) -> Preconditioner:
            # The solver rescales extreme matrices. Krylov methods ignore such a constant factor.
            inverse = factors.inverse_pivots / factors.inverse_pivots[0] / np.abs(group.values[0])
            return Factored(replace(factors, inverse_pivots=inverse), space)

        return Stage("interpolated", prepare, self._patience)

    def centre_factor(self, budget: int) -> Stage:
        def prepare(group: Matrices, space: Workspace) -> Preconditioner:
            return self._scaled(self._centre_factors, group, space)

        return Stage("centre_factor", prepare, budget)

    def centre_amg(self, budget: int) -> Stage:
        def prepare(group: Matrices, space: Workspace) -> Preconditioner:
            return self._scaled(self._centre_multigrid, group, space)

        return Stage("centre_amg", prepare, budget)

    def own_amg(self, budget: int) -> Stage:
        def prepare(single: Matrices, space: Workspace) -> Preconditioner:
            return Scaled(self._multigrid(single), single, space)

        return Stage("amg", prepare, budget, singly=True)

    def complete(self, singly: bool) -> Stage:
        def prepare(group: Matrices, space: Workspace) -> Preconditioner:
            return Factored(self._factorise(group, space), space)

        name = "cholesky" if self._definite else "lu"
        return Stage(name, prepare, _REFINEMENTS, singly, exact=True)

    def pivoted(self) -> Stage:
        return Stage(
            "pivoted_lu", lambda single, _: Pivoted(single), _REFINEMENTS, singly=True, exact=True
        )

    @cached_property
    def elimination(self) -> Elimination:
        return Elimination(self._pattern)

    @cached_property
    def incomplete_triangle(self) -> Triangle:
        return without_fill(self._pattern)

    @cached_property
    def _centre_factors(self) -> Factors:
        values = self._centre.values[:, 0]
        scales = 1 / np.sqrt(np.abs(values[self._pattern.diagonal]))
        values = values * np.repeat(scales, np.diff(self._pattern.indptr))
        unit = Matrices(self._pattern, (values * scales[self._pattern.indices])[:, None].copy())
        return self._factorise(unit, Workspace()).shared()

    @cached_property
    def _centre_multigrid(self) -> SharedInverse:
        return self._multigrid(self._centre, *self._coarsening())

    def _scaled(self, of_centre: SharedInverse, group: Matrices, space: Workspace) -> Scaled:
        # A rigid motion times a factor that varies in x is not rigid, and a slender body resists
        # it far more than it resists bending. So a solid's lanes are each scaled as a whole.
        return Scaled(of_centre, group, space, None if self._motions is None else self._centre)

    def _factorise(self, group: Matrices, space: Workspace) -> Factors:
        if self._definite and group.lanes == 1:
            return single_cholesky(group, self.elimination.triangle, space)
        return factorise(group, self.elimination.triangle, self._definite, space)

    def _multigrid(self, single: Matrices, *coarsening: Any) -> SharedInverse:
        matrix = self._pattern.filled(single.values[:, 0])
        definite = matrix if self._definite else definite_part(matrix)
        return multigrid(definite, self._motions, *coarsening).inverse
