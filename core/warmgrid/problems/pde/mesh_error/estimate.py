"""The mesh's error, by the cheapest comparison that can show it.

Small problems are solved again on finer meshes, and large boxes on coarser ones. The rest take one
step in a richer space, if they are stationary.
"""

import math
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from warmgrid.arrays import Floats
from warmgrid.errors import SolveFailed
from warmgrid.expressions import Node, parse
from warmgrid.grid import count_points
from warmgrid.problems.assessment import MeshAssessment
from warmgrid.problems.interface import BatchSolver
from warmgrid.problems.pde.mesh_error import other_meshes, warnings
from warmgrid.problems.pde.mesh_error.enrichment import from_richer_space
from warmgrid.problems.pde.mesh_error.jumps import Jumps
from warmgrid.problems.pde.mesh_error.peaks import of_unbounded_peaks
from warmgrid.problems.pde.mesh_error.samples import Errors, Sample, latin_hypercube, solve
from warmgrid.problems.pde.mesh_error.thin_features import ThinFeature, thin_features
from warmgrid.problems.pde.solver.point_solver import PointSolver
from warmgrid.spec import Solver

if TYPE_CHECKING:
    from warmgrid.problems.pde.discretization import FiniteElements

# Finer meshes are always used up to this many dofs, and, if nothing else will do, up to the next.
_CHEAP_DOFS, _AFFORDABLE_DOFS = 10_000, 150_000
# Beyond that, one may have the user's dofs once for each so many points of the build.
_POINTS_THAT_PAY = 64
_MOST_DOFS = 2_000_000
# A suspect peak is followed to meshes of up to this many dofs.
_PEAK_DOFS = 60_000
# Coarser meshes need this many cells along each axis of the user's.
_FEWEST_CELLS = 16
# A lane group of solves costs little more than one, but the richer space is paid for by the point.
_POINTS, _POINTS_IF_ENRICHED = 16, 4
# Where a jump cuts through cells, the next mesh or two may share the error by chance.
_HALVINGS_AT_JUMPS = 3


def assess(elements: "FiniteElements", solver: BatchSolver | None = None) -> MeshAssessment:
    """``solver`` is one of ``elements`` whose set-up may be shared."""
    with np.errstate(all="ignore"):
        return _Estimator(elements, solver).assess()


class _Estimator:
    def __init__(self, elements: "FiniteElements", solver: BatchSolver | None) -> None:
        spec = elements.problem.spec
        # The user's tolerance may be too loose to show the mesh's error, or their solver slow.
        options = Solver(nonlinear_method=spec.solver.nonlinear_method)
        self._shared = solver if spec.solver == options else None
        self._own = elements.posing(spec.model_copy(update={"solver": options}))
        self._y = latin_hypercube(spec, _POINTS)
        self._jumps = Jumps(parse(formula.text) for formula in self._own.problem.all_formulas())
        self._sample: Sample | None = None
        """The last solves on the user's mesh, if there were any."""

    def assess(self) -> MeshAssessment:
        own = self._own
        thin = thin_features(own, self._y)
        halvings, unseen = self._halvings_to_see(thin)
        names, errors = list(own.problem.outputs(own.dofs)), None
        if all(feature.quantity for feature in unseen):
            with suppress(SolveFailed):
                errors = self._estimate(halvings)
                errors = errors and self._with_cut_jumps(errors)
        errors = errors or Errors(math.nan, np.full(len(names), math.nan))
        blind = {feature.quantity for feature in unseen}
        known = {
            name: error
            for name, error in zip(names, errors.outputs.tolist(), strict=True)
            if math.isfinite(error) and name not in blind
        }
        found = [warnings.of_thin_feature(own, f, (f.quantity or names[0]) in known) for f in thin]
        found += warnings.of_fields(own)
        if self._sample:
            found += warnings.of_convection(self._sample, errors.outputs[0])
        if own.problem.peak_outputs():
            with suppress(SolveFailed):
                halvings = min(self._halvings_within(_PEAK_DOFS), _HALVINGS_AT_JUMPS)
                found += of_unbounded_peaks(self._sample or self._solve_on(own), known, halvings)
        # Even where the elements hold the solution exactly, rounding is left.
        relative = max(errors.relative, math.ulp(1.0)) if math.isfinite(errors.relative) else None
        return MeshAssessment(
            relative=relative, finite_element=known, warnings=tuple(dict.fromkeys(found))
        )

    def _halvings_to_see(self, thin: list[ThinFeature]) -> tuple[int, list[ThinFeature]]:
        """How often cells are halved to show the ``thin`` features, and those that stay unseen."""
        finer, halvings = self._own, 0
        while thin and halvings < self._halvings_within(_CHEAP_DOFS):
            finer, halvings = finer.refined()[0], halvings + 1
            thin = thin_features(finer, self._y)
        return halvings, thin

    def _estimate(self, halvings: int) -> Errors | None:
        """``halvings`` is the fewest that a finer mesh must have."""
        if cheap := self._halvings_within(_CHEAP_DOFS):
            more = _HALVINGS_AT_JUMPS if halvings or self._is_cut else 1
            own = self._solve_on(self._own)
            return other_meshes.from_finer_meshes(own, min(halvings + more, cheap), cheap)
        with suppress(SolveFailed):  # A coarser mesh may have no solution where the user's has.
            if errors := self._from_coarser_meshes():
                return errors
        if isinstance(self._solver, PointSolver):
            y = latin_hypercube(self._own.problem.spec, _POINTS_IF_ENRICHED)
            solver = self._solver.narrowed(len(y))
            self._sample = solve(self._own, y, solver=solver)
            if errors := from_richer_space(self._sample, solver):
                return errors
        if self._halvings_within(self._affordable_dofs()):
            return other_meshes.from_finer_meshes(self._solve_on(self._own), 1, 1)
        return None

    def _with_cut_jumps(self, errors: Errors) -> Errors:
        """Quadrature moves a jump that cuts cells, and other meshes may move it just as far."""
        mesh = self._jumps.fitted(self._own.space.mesh, self._followed)
        if mesh is None:
            return errors
        moved = other_meshes.from_fitted_mesh(self._sample or self._solve_on(self._own), mesh)
        return Errors(
            max(errors.relative, moved.relative), np.maximum(errors.outputs, moved.outputs)
        )

    def _from_coarser_meshes(self) -> Errors | None:
        """None if there are none, or if they would have errors that the user's mesh has not."""
        own, jumps = self._own, self._jumps
        if min(own.space.mesh.divisions, default=0) < _FEWEST_CELLS:
            return None
        doublings = 1 if jumps else other_meshes.most_coarsenings(own)
        if thin_features(own, self._y, cells=2**doublings):
            return None
        if not jumps:
            return other_meshes.from_coarser_meshes(own, self._solve_on)
        coarser = other_meshes.coarsened(own, 1)
        if not self._followed <= jumps.followed_by(coarser.space.mesh):
            return None
        return other_meshes.from_coarser_mesh(own, coarser, self._solve_on, cut=self._is_cut)

    def _solve_on(self, elements: "FiniteElements", guesses: Floats | None = None) -> Sample:
        if elements is not self._own:
            return solve(elements, self._y, guesses)
        self._sample = solve(elements, self._y, guesses, self._solver)
        return self._sample

    @cached_property
    def _solver(self) -> BatchSolver:
        return self._shared or self._own.solver()

    @cached_property
    def _followed(self) -> set[Node]:
        return self._jumps.followed_by(self._own.space.mesh) if self._jumps else set()

    @property
    def _is_cut(self) -> bool:
        return len(self._followed) < len(self._jumps)

    def _halvings_within(self, dofs: int) -> int:
        space = self._own.space
        return max(0, math.floor(math.log2(dofs / space.dofs) / space.mesh.dimension))

    def _affordable_dofs(self) -> int:
        spec = self._own.problem.spec
        level = spec.grid.level
        points = 0 if level is None else count_points(spec, level, _MOST_DOFS)[-1]
        paid = self._own.space.dofs * points // _POINTS_THAT_PAY
        return min(max(_AFFORDABLE_DOFS, paid), _MOST_DOFS)
