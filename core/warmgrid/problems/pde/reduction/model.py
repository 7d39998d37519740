"""Galerkin solutions in the span of a basis V, with estimates of their errors.

The weights c solve V A(y) V^T c = V b(y). The error is A(y)^-1 r, for the residual r. With k random
vectors W and Z = A(y_0)^-T W, the k numbers Z^T r / sqrt(k) are about as long as A(y_0)^-1 r
(Smetana, Zahm and Patera, SIAM J. Sci. Comput. 41, 2019). All of these are short sums of arrays
that are projected once, so a point costs nothing of the mesh's size.
"""

from collections.abc import Iterable

import numpy as np
from scipy.sparse import csr_array

from warmgrid.arrays import Booleans, Floats
from warmgrid.fem import Assembler, WeakForm
from warmgrid.grid import SparseGrid
from warmgrid.linalg.lanes import lanes
from warmgrid.linalg.lanes.matrices import EPSILON
from warmgrid.linalg.subspaces.basis import OrthonormalBasis
from warmgrid.linalg.subspaces.galerkin import solve_nested
from warmgrid.linalg.subspaces.products import LANES, add_combination, in_packs, inner
from warmgrid.problems.pde.reduction.guards import Guards
from warmgrid.problems.pde.reduction.materials import NotSeparable, Separation
from warmgrid.problems.pde.reduction.quantities import Measure, ReducedQuantities
from warmgrid.problems.pde.reduction.span import Candidates
from warmgrid.problems.pde.reduction.system import SeparatedSystem, Spans
from warmgrid.problems.reduced import SKETCH_ROWS, Approximation, combined, lengths
from warmgrid.spec import BaseSpec

FEWEST_UNKNOWNS = 1_000
"""Below this, a full solve costs about as much as storing its point."""
_MOST_VECTORS, _MOST_BYTES = 512, 2**31
_SOLVE_WORK = 1_000
"""A full solve takes as long as this many multiplications an unknown in a small dense system."""


def galerkin_model(
    spec: BaseSpec, form: WeakForm, measures: Iterable[Measure]
) -> "GalerkinModel | None":
    """None if the form has none, or none that would pay."""
    if form.numbering.unknowns < FEWEST_UNKNOWNS:
        return None
    try:
        with np.errstate(all="ignore"):
            return GalerkinModel(spec, form, measures)
    except NotSeparable:
        return None


class GalerkinModel:
    """A ``ReducedModel``. Its first vectors span the Dirichlet values, where the others are 0."""

    def __init__(self, spec: BaseSpec, form: WeakForm, measures: Iterable[Measure]) -> None:
        separation = Separation(form)
        candidates = Candidates(SparseGrid(spec), form.scope.parameters)
        self._spans = Spans(form, separation, candidates)
        assembler = Assembler(form)
        unknowns, width = len(assembler.free), lanes(assembler.dofs, len(assembler.indices))
        self._system = SeparatedSystem(assembler, width, self._spans, candidates)
        self._guards = Guards(assembler, width, separation, candidates)
        self._quantities = ReducedQuantities(
            assembler, list(measures), self._spans.of_residual, candidates
        )
        self._symmetric = assembler.kind != "general"
        self._dofs, self._held = assembler.dofs, form.numbering.dof_of_row[unknowns:]
        self.most_vectors = _most_vectors(unknowns, len(self._system.matrices))

    @property
    def basis(self) -> Floats:
        return self._basis.vectors

    def start(self, sketch: Floats, basis: Floats) -> None:
        is_whole = len(sketch) == SKETCH_ROWS
        self._tests = sketch if is_whole else np.full((SKETCH_ROWS, self._dofs), np.nan)
        self._tested_loads = inner(self._system.loads, in_packs(self._tests))
        self._basis, terms = OrthonormalBasis(self._dofs), len(self._system.matrices)
        if len(basis):
            self._basis.append(basis)
        elif self._system.values.any():
            self._basis.absorb(self._system.values, 0)
        self._lifts = int(np.count_nonzero(self.basis[:, self._held].any(axis=1)))
        values = self._system.values
        self._lift_weights = np.einsum("td,vd->tv", values, self.basis[: self._lifts])
        self._lift_weights[1:] -= self._lift_weights[0]
        self._matrices, self._loads = (
            np.empty((0, 0, terms)),
            np.empty((len(self._system.loads), 0)),
        )
        self._tested = np.empty((0, terms, SKETCH_ROWS))
        self._quantities.clear()
        self._project(0)

    def absorb(self, solutions: Floats, precision: float) -> Floats:
        known = len(self._basis)
        weights = self._basis.absorb(solutions, precision, self._held)
        self._project(known)
        return weights

    def admits(self, y: Floats) -> Booleans:
        admitted = np.full(len(y), np.isfinite(self._tested_loads).all())
        for span in (self._spans.matrix, self._spans.load, self._spans.values):
            admitted &= np.isfinite(span.weights(y)[:, 0])
        with np.errstate(all="ignore"):
            admitted[admitted] = self._guards.passed(y[admitted])
        return admitted

    @np.errstate(all="ignore")
    def solve(self, y: Floats) -> tuple[Approximation, Approximation]:
        factors, of_loads = self._spans.matrix.weights(y), self._spans.load.weights(y)
        lifts, size = self._lifts, len(self._basis) - self._lifts
        whole = part = np.empty((len(y), 0))
        if size and len(y):
            matrices, loads = (
                self._matrices[lifts:, lifts:],
                combined(of_loads, self._loads[:, lifts:]),
            )
            whole, part = solve_nested(matrices, factors, loads, 3 * size // 4, self._symmetric)
        tested = combined(of_loads, self._tested_loads)
        errors, coarse = (tested - self._tested_products(factors, x) for x in (whole, part))
        # The step from one solution to the other is known, and shows by how much the centre's
        # matrix underrates an error at this y.
        rounding = 100 * EPSILON * lengths(whole)
        gains = np.fmax(1, lengths(whole - part) / (lengths(coarse - errors) + rounding))
        values = combined(self._spans.values.weights(y), self._lift_weights)
        return (
            Approximation(np.hstack([values, whole]), gains[:, None] * errors),
            Approximation(np.hstack([values, part]), gains[:, None] * coarse),
        )

    def solutions(self, weights: Floats) -> Floats:
        solutions, basis = np.empty((len(weights), self._dofs)), self.basis[: weights.shape[1]]
        for start in range(0, len(weights), LANES):
            rows = solutions[start : start + LANES]
            packs = in_packs(weights[start : start + LANES])
            rows[:] = add_combination(basis, packs, np.zeros((self._dofs, LANES))).T[: len(rows)]
        return solutions

    @np.errstate(all="ignore")
    def quantities(self, y: Floats, weights: Floats) -> Floats:
        return self._quantities(y, weights, self.basis)

    def _tested_products(self, factors: Floats, weights: Floats) -> Floats:
        """Z^T A(y) x, (points, sketch), for the weights of the vectors after the lifts."""
        table = self._tested[self._lifts :]
        terms = combined(weights, table.reshape(len(table), table.shape[1] * SKETCH_ROWS))
        total = np.zeros((len(weights), SKETCH_ROWS))
        for term, factor in enumerate(factors.T):
            total += factor[:, None] * terms[:, term * SKETCH_ROWS : (term + 1) * SKETCH_ROWS]
        return total

    @np.errstate(all="ignore")
    def _project(self, known: int) -> None:
        """Take the vectors after the first ``known`` into all the small arrays."""
        added = len(self._basis) - known
        self._matrices = np.pad(self._matrices, ((0, added), (0, added), (0, 0)))
        self._loads = np.pad(self._loads, ((0, 0), (0, added)))
        self._tested = np.pad(self._tested, ((0, added), (0, 0), (0, 0)))
        for start in range(known, len(self._basis), LANES):
            basis = self.basis[: start + LANES]
            new, count = slice(start, len(basis)), len(basis) - start
            packs = in_packs(basis[new])
            self._quantities.extend(packs, count)
            self._loads[:, new] = inner(self._system.loads, packs)[:, :count]
            # An entry is always computed from the later of its two vectors, in whatever block.
            later = np.arange(len(basis))[:, None] <= np.arange(start, len(basis))
            for term, (rows, matrix) in enumerate(self._system.matrices):
                images = matrix @ packs
                self._tested[new, term] = inner(self._tests, images, rows).T[:count]
                above = below = inner(basis, images, rows)[:, :count]
                if not self._symmetric:
                    below = inner(basis, csr_array(matrix.T) @ packs[rows])[:, :count]
                projected = self._matrices[: len(basis), : len(basis), term]
                np.copyto(projected.T[:, new], below, where=later)
                np.copyto(projected[:, new], above, where=later)


def _most_vectors(unknowns: int, terms: int) -> int:
    """A small system must take under a quarter of a full solve's time."""
    sizes = np.arange(min(_MOST_VECTORS, unknowns // 4, _MOST_BYTES // (8 * unknowns)) + 1)
    return int(sizes[sizes**3 / 6 + terms * sizes**2 / 2 <= _SOLVE_WORK * unknowns / 4].max())
