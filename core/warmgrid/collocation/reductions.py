"""Which of a build's meshes have a reduced basis."""

from collections.abc import Iterator, Mapping

from warmgrid.collocation.accuracy import Meshes
from warmgrid.collocation.adaptivity import steering_outputs
from warmgrid.collocation.reduction import Allowance, ReducedBasis
from warmgrid.collocation.reduction.basis import GUESS
from warmgrid.collocation.terms import Terms
from warmgrid.grid import MeshGrids
from warmgrid.problems.interface import Problem

_POINTS_THAT_PAY = 64
"""On a finer mesh. A reduced model takes about as long to set up as a few groups take to solve."""


class Reductions(Mapping[int, ReducedBasis]):
    """By refinement. The coarsest mesh gets one after its centre, and others once they are busy.

    Stored points depend on this rule: a later one may begin a basis sooner, but never later.
    """

    def __init__(
        self, problem: Problem, meshes: Meshes | None, grids: MeshGrids, terms: Terms
    ) -> None:
        spec = problem.spec
        # Whoever names a stop or a guess means each point to be solved so.
        is_free = spec.solver.has_free_stop and spec.solver.guesses == [GUESS]
        self._hierarchy = meshes.hierarchy if meshes and is_free and spec.grid.accuracy else None
        self._problem, self._grids, self._terms = problem, grids, terms
        outputs = problem.outputs(terms[0].dofs)
        steering = steering_outputs(spec, outputs)
        self._allowance = Allowance(spec.grid.accuracy or 0, outputs, steering, terms[0].monitor)
        self._bases: dict[int, ReducedBasis] = {}
        self._asked: set[int] = set()

    def __getitem__(self, refinement: int) -> ReducedBasis:
        return self._bases[refinement]

    def __iter__(self) -> Iterator[int]:
        return iter(sorted(self._bases))

    def __len__(self) -> int:
        return len(self._bases)

    def open_level(self) -> None:
        """Follow the grids, which have just added a level, before the terms do."""
        # A mesh's solutions are made of the coarser ones', which a new basis cannot give yet.
        for k, term in reversed(list(enumerate(self._terms))):
            is_busy = self._grids[k].level_ends[-1] >= (_POINTS_THAT_PAY if k else 2)
            if self._hierarchy is None or k in self._asked or not is_busy:
                continue
            self._asked.add(k)
            if model := self._hierarchy[k].reduced_model():
                kept, group = self._terms.reduce(k, model), self._problem.group_size(term.dofs)
                self._bases[k] = ReducedBasis(kept, self._allowance, term.dofs, group)
