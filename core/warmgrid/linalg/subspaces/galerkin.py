"""Many small dense systems, each a combination of the same few matrices."""

import numpy as np

from warmgrid.arrays import Floats
from warmgrid.linalg.lanes.vectors import aligned
from warmgrid.linalg.subspaces.products import LANES
from warmgrid.packs import Packs, lane_kernel, zero_like

_ROWS = 4
"""So many rows of L are eliminated together, which then share each load of U."""


def solve_nested(
    terms: Floats, factors: Floats, loads: Floats, leading: int, symmetric: bool
) -> tuple[Floats, Floats]:
    """Solve (terms @ factors[p]) x = loads[p] for each point p, and also its ``leading`` block.

    ``terms`` is (size, size, terms), ``factors`` (points, terms) and ``loads`` (points, size). Both
    results are like ``loads``. Nothing is pivoted, so a caller must judge them by their residuals.
    """
    points, size = loads.shape
    whole = _in_groups(loads)
    part, lower = np.empty_like(whole), aligned((size + _ROWS) * size, LANES)
    upper = aligned(*lower.shape)
    lower.fill(0)
    counts = (len(whole) // size, size, leading, symmetric)
    _solve(np.ascontiguousarray(terms), _in_groups(factors), *counts, lower, upper, whole, part)
    return _in_rows(whole, size)[:points], _in_rows(part, size)[:points]


def _in_groups(rows: Floats) -> Floats:
    """From (points, width) to (groups * width, LANES)."""
    padded = np.pad(rows, ((0, -len(rows) % LANES), (0, 0)), mode="edge")
    return padded.reshape(-1, LANES, rows.shape[1]).swapaxes(1, 2).copy().reshape(-1, LANES)


def _in_rows(groups: Floats, width: int) -> Floats:
    return groups.reshape(-1, width, LANES).swapaxes(1, 2).copy().reshape(-1, width)


@lane_kernel
def _solve(
    terms: Floats,
    factors: Packs,
    groups: int,
    size: int,
    leading: int,
    symmetric: bool,
    lower: Packs,
    upper: Packs,
    x: Packs,
    nested: Packs,
) -> None:
    """A = L D U, a row of L and a column of U at a time. ``x`` holds the loads at first.

    Row i of ``lower`` is that of L, and then 1 / D_i. Row i of ``upper`` is column i of U. While it
    is being made, each holds its entries times D.
    """
    count = terms.shape[2]
    for group in range(groups):
        own, first = group * count, group * size
        for i in range(size):
            row, start = i * size, i - i % _ROWS
            if i == start:
                for r in range(i, min(i + _ROWS, size)):
                    for j in range(r + 1):
                        entry = zero_like(x[0])
                        for t in range(count):
                            entry += terms[r, j, t] * factors[own + t]
                        lower[r * size + j] = entry
                # Rows beyond the last are scratch.
                p, q, s = row + size, row + 2 * size, row + 3 * size
                for j in range(start):
                    a, b, c, d = lower[row + j], lower[p + j], lower[q + j], lower[s + j]
                    for k in range(j):
                        known = upper[j * size + k]
                        a, b = a - lower[row + k] * known, b - lower[p + k] * known
                        c, d = c - lower[q + k] * known, d - lower[s + k] * known
                    lower[row + j], lower[p + j], lower[q + j], lower[s + j] = a, b, c, d
            for j in range(i):
                entry = lower[row + j]
                for k in range(j if j >= start else 0):
                    entry -= lower[row + k] * upper[j * size + k]
                lower[row + j] = entry
                if not symmetric:
                    entry = zero_like(entry)
                    for t in range(count):
                        entry += terms[j, i, t] * factors[own + t]
                    for k in range(j):
                        entry -= upper[row + k] * lower[j * size + k]
                upper[row + j] = entry
            pivot, load = lower[row + i], x[first + i]
            for j in range(i):
                inverse = lower[j * size + j]
                left = lower[row + j] * inverse
                pivot -= left * upper[row + j]
                load -= left * x[first + j]
                lower[row + j], upper[row + j] = left, upper[row + j] * inverse
            lower[row + i], x[first + i] = 1.0 / pivot, load
        for i in range(size):
            x[first + i] *= lower[i * size + i]
            nested[first + i] = x[first + i] if i < leading else zero_like(x[0])
        for i in range(size - 1, 0, -1):
            for j in range(i):
                x[first + j] -= upper[i * size + j] * x[first + i]
                if i < leading:
                    nested[first + j] -= upper[i * size + j] * nested[first + i]
