"""The rows of Z^T / sqrt(k), with which a Galerkin model estimates its errors.

They take solves at the centre, so they come from a solver, whose preconditioner is there already.
"""

import math

import numpy as np

from warmgrid.arrays import Floats, Integers, random_signs
from warmgrid.linalg import LinearSolver, Matrices, Stop
from warmgrid.linalg.lanes import lane_groups
from warmgrid.problems.pde.solver.preconditioning import Preconditioning
from warmgrid.problems.reduced import SKETCH_ROWS


@np.errstate(all="ignore")
def sketch_rows(preconditioning: Preconditioning, numbers: Integers) -> Floats:
    """(numbers, unknowns). NaN where the solve fails."""
    pattern, width = preconditioning.pattern, preconditioning.lanes
    methods = preconditioning.methods(preconditioning.definite)
    matrices, name = preconditioning.at_centre(width), "auto"
    if preconditioning.assembler.kind == "general":
        # The pattern is symmetric, and so is the matrix that multigrid is made of.
        transposed = pattern.filled(np.arange(pattern.entries)).T.tocsr().data
        matrices, name = Matrices(pattern, matrices.values[transposed]), "amg"
    solver = LinearSolver(methods.named(name), matrices, rough=True)
    signs = random_signs(pattern.size, SKETCH_ROWS) / math.sqrt(SKETCH_ROWS)
    # A random vector has 1 / sqrt(size) of its length along an error, and that part must be solved.
    stop = Stop(0.3 / math.sqrt(pattern.size))
    found = np.empty((len(numbers), pattern.size))
    for rows, count in lane_groups(len(numbers), width):
        loads = signs.take(numbers[rows], axis=1)
        state = solver.solve(loads, np.zeros_like(loads), stop)
        state.x[:, ~state.solved] = np.nan
        found[rows[:count]] = state.x.T[:count]
    return found
