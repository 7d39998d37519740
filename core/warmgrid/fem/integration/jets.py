"""The integrals of products with a given function, cell by cell and with no table.

A *jet* is a function's value and its derivatives at one point. The jets of all components stand one
after the other.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from warmgrid.arrays import Floats, Integers
from warmgrid.fem.forms.integrand import Product
from warmgrid.fem.forms.scope import Operator
from warmgrid.linalg.lanes.vectors import aligned
from warmgrid.packs import Packs, lane_kernel, zero_like


class Products(NamedTuple):
    """Each has a coefficient, and places in the jets. Those with no trial function have -1."""

    coefficients: Integers
    tests: Integers
    trials: Integers
    weights: Floats


def listed(by_coefficient: Sequence[Sequence[Product]], dimension: int) -> Products:
    def place(operator: Operator | None) -> int:
        if operator is None:
            return -1
        within = 0 if operator.axis is None else operator.axis + 1
        return operator.component * (dimension + 1) + within

    rows = [
        (number, place(test), place(trial), weight)
        for number, products in enumerate(by_coefficient)
        for test, trial, weight in products
    ]
    numbers, tests, trials = np.array([row[:3] for row in rows]).T.copy()
    return Products(numbers, tests, trials, np.array([row[3] for row in rows], float))


@dataclass(frozen=True, eq=False)
class Part:
    """Some cells or sides, and the integrands there. Functions are (dofs, lanes)."""

    basis: Floats
    """(points, jet, nodes), in the reference cell."""
    inverse: Floats
    """(cells that repeat, points or 1, dimension, dimension): dr/dx."""
    weights: Floats
    """(cells that repeat, points)"""
    nodes: Integers
    """(cells, nodes)"""
    components: int
    products: Products
    coefficients: Floats
    """(coefficients * cells * points, lanes)"""

    def add_integrals(self, u: Floats, out: Floats) -> None:
        _, jet, nodes = self.basis.shape
        sizes = jet, *[self.components * jet] * 2, *[self.components * nodes] * 2
        _add_integrals(*self._arguments, u, out, *(aligned(n, u.shape[1]) for n in sizes))

    def add_diagonal(self, out: Floats) -> None:
        """That of the matrix that `add_integrals` applies."""
        _add_diagonal(*self._arguments, out)

    @property
    def _arguments(self) -> tuple[object, ...]:
        geometry = self.basis, self.inverse, self.weights, self.nodes
        return geometry, self.components, self.products, self.coefficients


@lane_kernel
def _add_integrals(
    geometry: tuple[Floats, Floats, Floats, Integers],
    components: int,
    products: Products,
    coefficients: Packs,
    u: Packs,
    out: Packs,
    reference: Packs,
    jets: Packs,
    factors: Packs,
    own: Packs,
    sums: Packs,
) -> None:
    (basis, inverses, weights, nodes), (numbers, tests, trials, shares) = geometry, products
    points, jet, size = basis.shape
    zero = zero_like(out[0])
    for cell in range(len(nodes)):
        for c in range(components):
            for n in range(size):
                own[c * size + n], sums[c * size + n] = u[nodes[cell, n] * components + c], zero
        t, w = cell % len(inverses), cell % len(weights)
        for q in range(points):
            at, measure = min(q, inverses.shape[1] - 1), weights[w, q]
            for c in range(components):
                for j in range(jet):
                    total = zero
                    for n in range(size):
                        total += basis[q, j, n] * own[c * size + n]
                    reference[j], factors[c * jet + j] = total, zero
                jets[c * jet] = reference[0]
                for x in range(jet - 1):
                    total = zero
                    for r in range(jet - 1):
                        total += inverses[t, at, r, x] * reference[r + 1]
                    jets[c * jet + x + 1] = total
            for p in range(len(shares)):
                term = coefficients[(numbers[p] * len(nodes) + cell) * points + q]
                if trials[p] >= 0:
                    term = term * jets[trials[p]]
                factors[tests[p]] += (shares[p] * measure) * term
            for c in range(components):
                reference[0] = factors[c * jet]
                for r in range(jet - 1):
                    total = zero
                    for x in range(jet - 1):
                        total += inverses[t, at, r, x] * factors[c * jet + x + 1]
                    reference[r + 1] = total
                for n in range(size):
                    total = sums[c * size + n]
                    for j in range(jet):
                        total += basis[q, j, n] * reference[j]
                    sums[c * size + n] = total
        for c in range(components):
            for n in range(size):
                out[nodes[cell, n] * components + c] += sums[c * size + n]


@lane_kernel
def _add_diagonal(
    geometry: tuple[Floats, Floats, Floats, Integers],
    components: int,
    products: Products,
    coefficients: Packs,
    out: Packs,
) -> None:
    (basis, inverses, weights, nodes), (numbers, tests, trials, shares) = geometry, products
    points, jet, size = basis.shape
    physical, of_test, of_trial = np.empty((jet, size)), tests % jet, trials % jet
    owners = tests // jet
    on_diagonal = np.flatnonzero(owners == trials // jet)
    for cell in range(len(nodes)):
        t, w = cell % len(inverses), cell % len(weights)
        for q in range(points):
            at, measure = min(q, inverses.shape[1] - 1), weights[w, q]
            for n in range(size):
                physical[0, n] = basis[q, 0, n]
                for x in range(jet - 1):
                    slope = 0.0
                    for r in range(jet - 1):
                        slope += inverses[t, at, r, x] * basis[q, r + 1, n]
                    physical[x + 1, n] = slope
            for p in on_diagonal:
                term = coefficients[(numbers[p] * len(nodes) + cell) * points + q]
                term = (shares[p] * measure) * term
                for n in range(size):
                    square = physical[of_test[p], n] * physical[of_trial[p], n]
                    out[nodes[cell, n] * components + owners[p]] += square * term
