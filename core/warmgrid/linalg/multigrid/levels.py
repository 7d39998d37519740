"""The coarse levels of a matrix: those that its mesh offers, or else PyAMG's."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from warmgrid.arrays import Floats
from warmgrid.linalg.factors.elimination import Elimination
from warmgrid.linalg.factors.single import single_cholesky
from warmgrid.linalg.lanes.matrices import Matrices, SparsityPattern
from warmgrid.linalg.lanes.vectors import Workspace
from warmgrid.linalg.multigrid.cycle import Cycle, Level

_COARSEST = 500
"""A level with at most this many unknowns is factorised."""
_LINEAR_PART = 20_000
"""So is the part of degree 1 up to this size, if its factor is smaller than the whole matrix."""
_CONTRACTION = 0.4
"""Coarser boxes must reach this. Anisotropy and jumps between their nodes keep them from it."""
_OPTIONS = {"max_levels": 30, "presmoother": None, "postsmoother": None}


def multigrid(
    matrix: Any, motions: Floats | None = None, linear: Any = None, boxes: Sequence[Any] = ()
) -> Level:
    """For a positive definite SciPy matrix.

    Coarse levels hold the constants, or else the ``motions`` (size, motions) of a rigid body.
    ``linear`` may be the prolongation from elements of degree 1, which have the leading unknowns.
    ``boxes`` may be the further ones, from ever coarser boxes.
    """
    matrix = sparse.csr_array(matrix / matrix.diagonal().max())
    if linear is None or not linear.shape[1]:
        return _geometric(matrix, boxes) or _algebraic(matrix, motions)
    coarse = _projected(matrix, linear)
    below = _geometric(coarse, boxes)
    if below is None and coarse.shape[0] <= _LINEAR_PART:
        below = _factorised(coarse, matrix.nnz)
    own = None if motions is None else motions[: linear.shape[1]]
    return Level(matrix, Cycle(matrix, linear, below or _algebraic(coarse, own)))


def definite_part(matrix: Any) -> Any:
    """A positive definite stand-in for a SciPy matrix that has advection or negative reaction.

    It is the symmetric part, with each negative row sum made positive on the diagonal. Diffusion
    has zero row sums, so a negative sum comes from reaction.
    """
    symmetric = (matrix + matrix.T) / 2
    return symmetric + sparse.diags_array(2 * np.maximum(-symmetric.sum(axis=1), 0))


def _geometric(matrix: Any, boxes: Sequence[Any]) -> Level | None:
    matrices = [matrix]
    for prolongation in boxes:
        if matrices[-1].shape[0] <= _COARSEST or not prolongation.shape[1]:
            break
        matrices.append(_projected(matrices[-1], prolongation))
    if len(matrices) == 1:
        return None
    level = _stacked(matrices, boxes[: len(matrices) - 1])
    return level if level.contraction() <= _CONTRACTION else None


def _algebraic(matrix: Any, motions: Floats | None) -> Level:
    return _stacked(*(_classical(matrix) if motions is None else _aggregated(matrix, motions)))


def _stacked(matrices: list[Any], prolongations: Sequence[Any]) -> Level:
    if (size := matrices[-1].shape[0]) > _COARSEST:
        # Nothing is strongly coupled, as under a dominant reaction: the sweeps alone will do.
        matrices = [*matrices, sparse.eye_array(1, format="csr")]
        prolongations = [*prolongations, sparse.csr_array((size, 1))]
    level = _factorised(matrices[-1])
    assert level is not None
    for matrix, prolongation in zip(matrices[-2::-1], reversed(prolongations), strict=True):
        level = Level(matrix, Cycle(matrix, prolongation, level))
    return level


def _projected(matrix: Any, prolongation: Any) -> Any:
    coarse = sparse.csr_array(prolongation.T) @ (matrix @ prolongation)
    coarse.indices, coarse.indptr = sparse.safely_cast_index_arrays(coarse)
    return coarse


def _factorised(matrix: Any, most_entries: float = np.inf) -> Level | None:
    scale = sparse.diags_array(matrix.diagonal() ** -0.5)
    half = scale @ matrix @ scale / 2
    # Rounding may cancel an entry on one side only, and the pattern must be symmetric.
    unit = sparse.csr_array(half + half.T).sorted_indices()
    pattern = SparsityPattern(unit.indptr, unit.indices)
    elimination = Elimination(pattern)
    if elimination.entries > most_entries:
        return None
    single = Matrices(pattern, unit.data[:, None].copy())
    return Level(matrix, single_cholesky(single, elimination.triangle, Workspace()).shared())


def _classical(matrix: Any) -> tuple[list[Any], list[Any]]:
    # Only large problems pay for the import.
    import pyamg

    matrix.eliminate_zeros()
    strength = ("classical", {"theta": _strong(matrix), "norm": "min"})
    found = pyamg.ruge_stuben_solver(matrix, strength=strength, max_coarse=_COARSEST, **_OPTIONS)
    return [level.A for level in found.levels], [level.P for level in found.levels[:-1]]


def _aggregated(matrix: Any, motions: Floats) -> tuple[list[Any], list[Any]]:
    """By smoothed aggregation."""
    import pyamg

    levels = pyamg.smoothed_aggregation_solver(
        matrix,
        motions,
        smooth="energy",
        improve_candidates=None,
        max_coarse=_COARSEST // motions.shape[1],
        **_OPTIONS,
    ).levels
    # An aggregate with too few nodes to tell the motions apart leaves empty rows.
    kept = [np.flatnonzero(level.A.diagonal() > 0) for level in levels]
    matrices = [level.A.tocsr()[rows][:, rows] for level, rows in zip(levels, kept, strict=True)]
    steps = zip(levels, kept, kept[1:], strict=False)
    return matrices, [level.P.tocsr()[fine][:, coarse] for level, fine, coarse in steps]


def _strong(matrix: Any) -> float:
    """The share of a row's most negative entry from which a coupling counts as strong.

    Stretched and quadratic cells have large positive entries. These cancel negative ones of up to
    half the largest, and coarsening along those would cost hundreds of iterations.
    """
    upper, diagonal = sparse.triu(matrix, 1, format="coo"), matrix.diagonal()
    positive = upper.data > 0.05 * np.sqrt(diagonal[upper.row] * diagonal[upper.col])
    return 0.6 if positive.any() else 0.25
