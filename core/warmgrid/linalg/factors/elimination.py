"""The order of a sparse factorisation, and where the entries of its factors are.

The tree and the row patterns follow Liu, "The role of elimination trees in sparse factorization",
SIAM J. Matrix Anal. Appl. 11 (1990).
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spilu

from warmgrid.arrays import Integers
from warmgrid.jit import kernel
from warmgrid.linalg.lanes.matrices import SparsityPattern


class ByRow(NamedTuple):
    """The entries of a `Triangle`, listed by row."""

    starts: Integers
    columns: Integers
    slots: Integers
    """The entry's position in the triangle's ``rows``."""
    below: Integers
    """The entry of the matrix at this place, or -1."""
    above: Integers
    """The entry of the matrix at the transposed place, or -1."""


class Triangle:
    """The entries of L below the diagonal, stored by column. U has the transposed pattern."""

    def __init__(self, pattern: SparsityPattern, *layout: Integers) -> None:
        self._pattern = pattern
        order, starts, rows, blocks = map(_unsigned, layout)
        self.order = order
        """(size,): the unknown that each step eliminates. Rows and columns count steps."""
        self.column_starts, self.rows = starts, rows
        """The rows ascend in each column."""
        self.blocks = blocks
        """The first column of each block, and the end. A block is one column, or four that are
        dense among themselves and have the same rows below."""

    @cached_property
    def steps(self) -> Integers:
        """(size,): the step that eliminates each unknown, which is the inverse of ``order``."""
        return np.argsort(self.order).astype(np.uint32)

    @cached_property
    def by_row(self) -> ByRow:
        pattern, slots = self._pattern, np.arange(len(self.rows), dtype=np.uint32)
        arrays = slots, self.rows.view(np.int32), self.column_starts.astype(np.int32)
        listed = sparse.csc_array(arrays, shape=(pattern.size, pattern.size)).tocsr()
        starts, columns = _unsigned(listed.indptr), _unsigned(listed.indices)
        entries = pattern.filled(np.arange(pattern.entries, dtype=np.int32))
        below, above = (
            _locate(matrix.indptr, matrix.indices, matrix.data, self.order, starts, columns)
            for matrix in (entries, entries.T.tocsr())
        )
        return ByRow(starts, columns, listed.data, below, above)


class Elimination:
    """Plans a complete factorisation in minimum degree order.

    ``entries`` and ``operations`` give its cost before ``triangle`` takes any memory.
    """

    def __init__(self, pattern: SparsityPattern) -> None:
        self._pattern = pattern
        graph = _graph(pattern)
        order = _minimum_degree(graph)
        lower = _lower(graph, order)
        self._order = order[_postorder(_tree(lower.indptr, lower.indices))]
        self._lower = _lower(graph, self._order)
        self._parents = _tree(self._lower.indptr, self._lower.indices)
        self._counts = np.zeros(pattern.size, np.int64)
        self._climb(self._counts, np.empty(0, np.int32))
        self.entries = int(self._counts.sum())
        self.operations = float(np.square(self._counts, dtype=float).sum() / 2)
        """Multiply-adds of a Cholesky factorisation."""

    @cached_property
    def triangle(self) -> Triangle:
        starts = np.concatenate([[0], np.cumsum(self._counts)])
        rows = np.empty(self.entries, np.int32)
        self._climb(starts[:-1].copy(), rows)
        blocks = _blocks(self._parents, self._counts)
        return Triangle(self._pattern, self._order, starts, rows, blocks)

    def _climb(self, ends: Integers, rows: Integers) -> None:
        _climb(self._lower.indptr, self._lower.indices, self._parents, ends, rows)


def without_fill(pattern: SparsityPattern) -> Triangle:
    """The triangle of an incomplete factorisation: natural order, and the matrix's own entries."""
    order = np.arange(pattern.size)
    lower = _lower(_graph(pattern), order).tocsc()
    return Triangle(pattern, order, lower.indptr, lower.indices, np.arange(pattern.size + 1))


def _graph(pattern: SparsityPattern) -> Any:
    ones = pattern.filled(np.ones(pattern.entries, np.int8))
    return ones + ones.T


def _lower(graph: Any, order: Integers) -> Any:
    return sparse.tril(graph[order][:, order], k=-1, format="csr")


def _minimum_degree(graph: Any) -> Integers:
    # SciPy offers SuperLU's ordering only with a factorisation, so ask for one that drops all.
    dominant = sparse.csc_array(graph * 1e-9 + sparse.eye_array(graph.shape[0]))
    factors = spilu(
        dominant,
        drop_tol=0.5,
        fill_factor=1,
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0,
        relax=1,
        panel_size=1,
        options={"SymmetricMode": True},
    )
    return np.argsort(factors.perm_c)


def _unsigned(array: Integers) -> Integers:
    return array.view(np.uint32) if array.dtype == np.int32 else np.asarray(array, np.uint32)


@kernel
def _tree(indptr: Integers, indices: Integers) -> Integers:
    """Each step's parent in the elimination tree. A root's parent is the number of steps."""
    size = len(indptr) - 1
    parents, ancestors = np.empty(size, np.int64), np.empty(size, np.int64)
    for k in range(size):
        parents[k] = ancestors[k] = size
        for entry in range(indptr[k], indptr[k + 1]):
            node = np.int64(indices[entry])
            while node < k:
                above = ancestors[node]
                ancestors[node] = k
                if above == size:
                    parents[node] = k
                node = above
    return parents


@kernel
def _postorder(parents: Integers) -> Integers:
    """The steps, ordered so that each subtree is contiguous, which keeps a solve in the cache."""
    size = len(parents)
    sizes, ends, order = np.ones(size + 1, np.int64), np.empty(size + 1, np.int64), parents.copy()
    for node in range(size):
        sizes[parents[node]] += sizes[node]
    ends[size] = size
    for node in range(size - 1, -1, -1):
        ends[node] = ends[parents[node]] - 1
        ends[parents[node]] -= sizes[node]
        order[ends[node]] = node
    return order


@kernel
def _climb(
    indptr: Integers, indices: Integers, parents: Integers, ends: Integers, rows: Integers
) -> None:
    """Append each entry of L to its column. With ``rows`` empty, only move the columns' ends."""
    seen = np.empty(len(parents), np.int64)
    for k in range(len(parents)):
        seen[k] = k
        for entry in range(indptr[k], indptr[k + 1]):
            node = np.int64(indices[entry])
            while seen[node] != k:
                seen[node] = k
                if len(rows):
                    rows[ends[node]] = k
                ends[node] += 1
                node = parents[node]


@kernel
def _blocks(parents: Integers, counts: Integers) -> Integers:
    blocks, block, j = np.zeros(len(parents) + 1, np.int64), 0, 0
    while j < len(parents):
        k = j
        while k < min(j + 3, len(parents) - 1) and parents[k] == k + 1:
            k += 1
        j += 4 if k == j + 3 and counts[j] == counts[k] + 3 else 1
        block += 1
        blocks[block] = j
    return blocks[: block + 1]


@kernel
def _locate(
    indptr: Integers,
    indices: Integers,
    entries: Integers,
    order: Integers,
    row_starts: Integers,
    columns: Integers,
) -> Integers:
    found, in_row = np.empty(len(columns), np.int32), np.full(len(order), -1, np.int32)
    for k, unknown in enumerate(order):
        for entry in range(indptr[unknown], indptr[unknown + 1]):
            in_row[indices[entry]] = entries[entry]
        for place in range(row_starts[k], row_starts[k + 1]):
            found[place] = in_row[order[columns[place]]]
        for entry in range(indptr[unknown], indptr[unknown + 1]):
            in_row[indices[entry]] = -1
    return found
