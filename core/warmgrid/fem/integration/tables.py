"""Products of basis functions at the points of a quadrature, as (cells, points, columns)."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias

import numpy as np

from warmgrid.arrays import Floats, Integers
from warmgrid.fem.forms.integrand import Product
from warmgrid.jit import kernel
from warmgrid.mesh.quadrature import Quadrature

Table: TypeAlias = Callable[[Quadrature, slice], Floats]


def one(quadrature: Quadrature, part: slice) -> Floats:
    return np.ones((1, 1, 1))


class ProductTable:
    """The table of a sum of products, with one block of columns after the other.

    A block belongs to one component of the test function, and in a bilinear form to one of the
    trial function. There the basis functions v_i and u_j have the column i * nodes + j.
    """

    def __init__(self, products: Iterable[Product]) -> None:
        self.blocks: dict[tuple[int, ...], list[Product]] = {}
        """The products, by their components."""
        self.axes: set[int | None] = set()
        """Along which the products differentiate. None stands for a value."""
        for product in products:
            operators = [operator for operator in product[:2] if operator is not None]
            self.blocks.setdefault(tuple(o.component for o in operators), []).append(product)
            self.axes.update(operator.axis for operator in operators)
        self.blocks = dict(sorted(self.blocks.items()))

    @property
    def test_components(self) -> list[int]:
        """That of each block."""
        return [block[0] for block in self.blocks]

    def __call__(self, quadrature: Quadrature, part: slice) -> Floats:
        axes = sorted(self.axes, key=str)
        functions = along_axes(axes, quadrature, part)
        listed = [
            (block, axes.index(test.axis), axes.index(trial.axis) if trial else 0, weight)
            for block, products in enumerate(self.blocks.values())
            for test, trial, weight in products
        ]
        is_bilinear = len(next(iter(self.blocks))) == 2
        others = functions if is_bilinear else np.ones((*functions.shape[:2], 1, 1))
        cells, points, _, nodes = functions.shape
        out = np.zeros((cells, points, len(self.blocks), nodes, others.shape[3]))
        *places, weights = np.array(listed).T.copy()
        _add_products(functions, others, np.array(places, np.uint32), weights, out)
        return out.reshape(cells, points, -1)


def along_axes(axes: Sequence[int | None], quadrature: Quadrature, part: slice) -> Floats:
    """(cells that repeat, points or 1, axes, nodes): derivatives, and for the axis None, values."""
    gradients = quadrature.gradients(part) if set(axes) - {None} else np.empty(0)
    along = (
        quadrature.select(quadrature.values, part) if axis is None else gradients[..., axis]
        for axis in axes
    )
    return np.ascontiguousarray(np.stack(np.broadcast_arrays(*along), axis=2))


@kernel
def _add_products(
    tests: Floats, trials: Floats, places: Integers, weights: Floats, out: Floats
) -> None:
    for cell in range(out.shape[0]):
        for q in range(out.shape[1]):
            for k in range(len(weights)):
                block, a, b = places[0, k], places[1, k], places[2, k]
                for i in range(out.shape[3]):
                    factor = weights[k] * tests[cell, q, a, i]
                    for j in range(out.shape[4]):
                        out[cell, q, block, i, j] += factor * trials[cell, q, b, j]
