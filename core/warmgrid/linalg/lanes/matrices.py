"""Sparse matrices that share one pattern, with one matrix in each lane."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from warmgrid.arrays import Floats, Integers
from warmgrid.packs import Packs, lane_kernel, zero_like

EPSILON = float(np.finfo(np.float64).eps)


class SparsityPattern:
    """Where the entries of a square matrix are, as CSR. Every diagonal entry is among them."""

    def __init__(self, indptr: Integers, indices: Integers) -> None:
        self.indptr = np.asarray(indptr, np.uint32)
        self.indices = np.asarray(indices, np.uint32)
        self.size = len(indptr) - 1
        self.entries = len(indices)

    @cached_property
    def diagonal(self) -> Integers:
        """(size,): the position of each diagonal entry."""
        rows = np.repeat(np.arange(self.size, dtype=np.uint32), np.diff(self.indptr))
        return np.flatnonzero(rows == self.indices)

    def filled(self, values: Any) -> Any:
        """A new SciPy CSR array with these (entries,) values."""
        arrays = (np.array(values), self.indices.astype(np.int32), self.indptr.astype(np.int32))
        return sparse.csr_array(arrays, shape=(self.size, self.size))


@dataclass(frozen=True)
class Matrices:
    """The matrix A of each lane. Vectors are (size, lanes), and scalars (lanes,)."""

    pattern: SparsityPattern
    values: Floats
    """(entries, lanes), C-contiguous."""

    @property
    def lanes(self) -> int:
        return int(self.values.shape[1])

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of the vectors that these matrices act on."""
        return self.pattern.size, self.lanes

    def lane(self, lane: int) -> "Matrices":
        return Matrices(self.pattern, self.values[:, lane : lane + 1].copy())

    def diagonal(self, out: Floats | None = None) -> Floats:
        return np.take(self.values, self.pattern.diagonal, axis=0, out=out, mode="clip")

    def shifted(self, shift: Floats) -> "Matrices":
        """A + shift * |diag A|. It is a copy only if some lane is shifted."""
        if not shift.any():
            return self
        values = self.values.copy()
        values[self.pattern.diagonal] += shift * np.abs(self.diagonal())
        return Matrices(self.pattern, values)

    def multiply(self, x: Floats, out: Floats) -> Floats:
        """Set out = A x, and return the inner products of ``x`` and ``out``."""
        total = np.empty((1, self.lanes))
        _multiply(self.pattern.indptr, self.pattern.indices, self.values, x, out, total)
        return total.ravel()

    def residual(self, b: Floats, x: Floats, out: Floats) -> tuple[Floats, Floats]:
        """Set out = b - A x. Returns norm(out), and its rounding error, eps * norm(|A| |x|)."""
        squares = np.empty((2, self.lanes))
        _residual(self.pattern.indptr, self.pattern.indices, self.values, b, x, out, squares)
        norms = np.sqrt(squares)
        return norms[0], EPSILON * norms[1]


@lane_kernel
def _multiply(
    indptr: Integers, indices: Integers, values: Packs, x: Packs, product: Packs, out: Packs
) -> None:
    total = zero_like(out[0])
    for i in range(len(indptr) - 1):
        row = zero_like(total)
        for k in range(indptr[i], indptr[i + 1]):
            row += values[k] * x[indices[k]]
        product[i] = row
        total += row * x[i]
    out[0] = total


@lane_kernel
def _residual(
    indptr: Integers, indices: Integers, values: Packs, b: Packs, x: Packs, r: Packs, out: Packs
) -> None:
    squares = magnitudes = zero_like(out[0])
    for i in range(len(indptr) - 1):
        row = magnitude = zero_like(squares)
        for k in range(indptr[i], indptr[i + 1]):
            term = values[k] * x[indices[k]]
            row += term
            magnitude += abs(term)
        left = b[i] - row
        r[i] = left
        squares += left * left
        magnitudes += magnitude * magnitude
    out[0] = squares
    out[1] = magnitudes
