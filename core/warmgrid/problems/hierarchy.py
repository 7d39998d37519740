"""A discretization and its uniform refinements, each made when it is first needed."""

import threading
from dataclasses import replace
from itertools import takewhile

import numpy as np
from scipy.sparse import csr_array

from warmgrid.arrays import Floats, Integers
from warmgrid.jit import kernel
from warmgrid.limits import Limits
from warmgrid.mesh import Mesh
from warmgrid.problems.batch import Batch, Solved
from warmgrid.problems.interface import BatchSolver, Discretization, Problem


class Hierarchy:
    """``hierarchy[k]`` has the cells of ``coarsest`` halved k times. Thread-safe.

    Only the coarsest is ever stored, so the numbering that refinement gives must never change.
    """

    def __init__(self, coarsest: Discretization) -> None:
        self._discretizations = [coarsest]
        self._prolongations: list[csr_array] = []
        self._lock = threading.Lock()

    def __getitem__(self, refinement: int) -> Discretization:
        if refinement >= len(self._discretizations):
            with self._lock:
                while refinement >= len(self._discretizations):
                    finer, prolongation = self._discretizations[-1].finer()
                    self._prolongations.append(prolongation)
                    self._discretizations.append(finer)
        return self._discretizations[refinement]

    def prolongations(self, refinement: int) -> list[csr_array]:
        """From mesh 0 to mesh 1, and so on up to ``refinement``: each (finer dofs, dofs)."""
        self[refinement]
        return self._prolongations[:refinement]


class MeshSolvers:
    """A solver for each mesh of ``hierarchy``, made at its first use. For one thread at a time."""

    def __init__(self, hierarchy: Hierarchy) -> None:
        self._hierarchy = hierarchy
        self._solvers: dict[int, BatchSolver] = {}

    def __getitem__(self, refinement: int) -> BatchSolver:
        if refinement not in self._solvers:
            self._solvers[refinement] = self._hierarchy[refinement].solver()
        return self._solvers[refinement]

    def solve(self, batch: Batch) -> Solved:
        return replace(self[batch.refinement].solve(batch), refinement=batch.refinement)


def allowed_dofs(problem: Problem, dofs: int, upload: Mesh | None, limits: Limits) -> list[int]:
    """By refinement, for the meshes that a build may use. The spec's own has ``dofs``."""
    grid = problem.spec.grid
    finer = problem.refined_dofs(upload, limits) if grid.refine_mesh else ()
    return [dofs, *takewhile(lambda count: count <= (grid.max_dofs or count), finer)]


def add_prolonged(prolongation: csr_array, coarse: Floats, fine: Floats) -> None:
    """To each row of the C-contiguous ``fine``, add that of ``coarse`` carried to its mesh."""
    if len(fine) != len(coarse) or prolongation.shape != (fine.shape[1], coarse.shape[1]):
        raise ValueError("the solutions do not fit the prolongation")
    indptr, indices = (np.asarray(a, np.int32) for a in (prolongation.indptr, prolongation.indices))
    rows = np.require(coarse, np.float64, ["C", "W"])
    _add_products(indptr.view(np.uint32), indices.view(np.uint32), prolongation.data, rows, fine)


@kernel
def _add_products(
    indptr: Integers, indices: Integers, data: Floats, coarse: Floats, fine: Floats
) -> None:
    # Four rows at a time share the loads of the matrix. A last one may be taken several times.
    last = len(fine) - 1
    for i in range(0, len(fine), 4):
        j, k, m = min(i + 1, last), min(i + 2, last), min(i + 3, last)
        for dof in range(fine.shape[1]):
            a, b, c, d = fine[i, dof], fine[j, dof], fine[k, dof], fine[m, dof]
            for entry in range(indptr[dof], indptr[dof + 1]):
                share, at = data[entry], indices[entry]
                a, b = a + share * coarse[i, at], b + share * coarse[j, at]
                c, d = c + share * coarse[k, at], d + share * coarse[m, at]
            fine[i, dof], fine[j, dof], fine[k, dof], fine[m, dof] = a, b, c, d
