"""Bilinear forms that couple several components, integrated without their table.

Such a table is huge: 12,600 numbers for the strain in a quadratic tetrahedron. But its blocks are
all sums of the same integrals, those of a *pair* of the cell's basis functions or derivatives.
"""

from functools import partial
from itertools import product

import numpy as np

from warmgrid.arrays import Floats, Integers
from warmgrid.fem.integration.coefficients import Coefficient
from warmgrid.fem.integration.guards import Guard
from warmgrid.fem.integration.integrator import Integrator
from warmgrid.fem.integration.tables import ProductTable, along_axes
from warmgrid.linalg.lanes.vectors import aligned
from warmgrid.mesh.quadrature import Quadrature
from warmgrid.packs import Packs, lane_kernel, zero_like


def pairs_pay(table: ProductTable, quadrature: Quadrature) -> bool:
    """Whether there are fewer pairs than columns, and the table differs from point to point."""
    constant = quadrature.basis.is_simplex and quadrature.basis.degree == 1
    return not constant and len(table.axes) ** 2 < 2 * len(table.blocks)


class PairIntegrator(Integrator):
    """Gives what `Integrator` does."""

    def __init__(
        self, coefficient: Coefficient, table: ProductTable, slots: Integers, guard: Guard
    ) -> None:
        axes = sorted(table.axes, key=str)
        super().__init__(coefficient, partial(_functions, axes), slots, guard)
        nodes = len(coefficient.quadrature.basis.nodes)
        starts, pairs, factors = [0], [], []
        for block, i, j in product(table.blocks.values(), range(nodes), range(nodes)):
            for test, trial, weight in block:
                assert trial is not None
                a, b = axes.index(test.axis) * nodes + i, axes.index(trial.axis) * nodes + j
                pairs.append(max(a, b) * (max(a, b) + 1) // 2 + min(a, b))
                factors.append(weight)
            starts.append(len(pairs))
        self._sums = np.array(starts, np.uint32), np.array(pairs, np.uint32), np.array(factors)

    def _scatter(
        self, table: Floats, weights: Floats, values: Floats, slots: Integers, out: Floats
    ) -> None:
        _, functions, points = table.shape
        sizes = points, functions * (functions + 1) // 2, slots.shape[1]
        work = (aligned(rows, out.shape[1]) for rows in sizes)
        _scatter(table, weights[:, None], values, *self._sums, slots[:, None], out, *work)


def _functions(axes: list[int | None], quadrature: Quadrature, part: slice) -> Floats:
    """(cells, axes * nodes, points)."""
    functions = along_axes(axes, quadrature, part)
    return np.ascontiguousarray(functions.reshape(*functions.shape[:2], -1).mT)


@lane_kernel
def _scatter(
    functions: Floats,
    weights: Floats,
    values: Packs,
    starts: Integers,
    which: Integers,
    factors: Floats,
    slots: Integers,
    out: Packs,
    weighted: Packs,
    pairs: Packs,
    columns: Packs,
) -> None:
    """Column p of a cell is the sum of factors[k] * pairs[which[k]], from k = starts[p] on."""
    count, points, t, w = functions.shape[1], functions.shape[2], 0, 0
    zero = zero_like(out[0])
    for cell in range(len(slots)):
        pair = 0
        for a in range(count):
            for q in range(points):
                weighted[q] = weights[w, 0, q] * functions[t, a, q] * values[cell * points + q]
            for b in range(a + 1):
                total = zero
                for q in range(points):
                    total += functions[t, b, q] * weighted[q]
                pairs[pair] = total
                pair += 1
        for p in range(slots.shape[2]):
            total = zero
            for k in range(starts[p], starts[p + 1]):
                total += factors[k] * pairs[which[k]]
            columns[p] = total
        # In a loop of their own, many of these misses of the cache are under way at once.
        for p in range(slots.shape[2]):
            out[slots[cell, 0, p]] += columns[p]
        t = t + 1 if t + 1 < len(functions) else 0
        w = w + 1 if w + 1 < len(weights) else 0
