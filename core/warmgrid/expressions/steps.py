"""The steps of a compiled expression. Each yields an array that broadcasts to (n, lanes)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from warmgrid.arrays import Floats
from warmgrid.expressions.kernels import combine, exponentiate
from warmgrid.expressions.operations import OPERATIONS, VARIADIC, apply
from warmgrid.interruption import checkpoint


class Inputs(NamedTuple):
    y: Floats
    """(parameters, lanes)"""
    varying: Mapping[str, Floats]
    rows: slice
    layout: tuple[int, ...]
    """The n places as an array. A function of x with several axes broadcasts to it."""


@dataclass(eq=False)
class Fixed:
    """A constant, or a function of x alone, already computed."""

    values: Floats

    def __call__(self, inputs: Inputs) -> Floats:
        if self.values.ndim > 1:
            self.values = np.broadcast_to(self.values, inputs.layout).ravel()
        return self.values[inputs.rows, None] if self.values.ndim else self.values


@dataclass(eq=False)
class Column:
    """One parameter."""

    column: int

    def __call__(self, inputs: Inputs) -> Floats:
        return inputs.y[self.column : self.column + 1]


@dataclass(eq=False)
class Varying:
    """A name whose values differ by place and by lane, such as u."""

    name: str

    def __call__(self, inputs: Inputs) -> Floats:
        return inputs.varying[self.name]


@dataclass(eq=False)
class Separable:
    """The sum over k of weights[k](y) * shapes[k](x).

    Each shape is a product of arrays as in `Fixed`, which is written out at the first call.
    """

    weights: list["Step"]
    shapes: list[list[Floats]]
    _matrix: Floats | None = field(default=None, init=False)

    def __call__(self, inputs: Inputs) -> Floats:
        weights = np.empty((len(self.weights), inputs.y.shape[1]))
        for k, weight in enumerate(self.weights):
            weights[k] = weight(inputs)
        if self._matrix is None:
            self._matrix = self._stacked(inputs.layout)
        return combine(self._matrix, inputs.rows, weights)

    def _stacked(self, layout: tuple[int, ...]) -> Floats:
        sizes = {factor.shape for shape in self.shapes for factor in shape}
        matrix = np.empty((len(self.shapes), *np.broadcast_shapes(layout, *sizes)))
        for row, shape in zip(matrix, self.shapes, strict=True):
            *smaller, largest = sorted(shape, key=np.size)
            np.multiply(math.prod(smaller), largest, out=row)
        self.shapes = []
        return matrix.reshape(len(matrix), -1)


@dataclass(eq=False)
class Power:
    """A small whole power, by squaring: several times quicker than the general one."""

    base: "Step"
    exponent: int

    def __call__(self, inputs: Inputs) -> Floats:
        base = self.base(inputs)
        result = base * base
        for position, bit in enumerate(f"{self.exponent:b}"[1:]):
            if position:
                result *= result
            if bit == "1":
                result *= base
        return result


@dataclass(eq=False)
class Exponential:
    """Of an argument that varies in both x and y."""

    argument: "Step"

    def __call__(self, inputs: Inputs) -> Floats:
        copy = None if _is_temporary(self.argument) else True
        return exponentiate(np.array(self.argument(inputs), float, copy=copy, order="C"))


@dataclass(eq=False)
class Operation:
    """Any other operation. It overwrites a temporary argument rather than allocate."""

    operation: str
    arguments: list["Step"]

    def __call__(self, inputs: Inputs) -> Any:
        function = OPERATIONS[self.operation]
        if not isinstance(function, np.ufunc):
            return apply(self.operation, (argument(inputs) for argument in self.arguments))
        first, *rest = self.arguments
        result, spare = first(inputs), _is_temporary(first)
        if not rest and self.operation not in VARIADIC:
            return function(result, out=result if spare else None)
        for argument in rest:
            checkpoint()
            other = argument(inputs)
            if spare and _covers(result, other):
                result = function(result, other, out=result)
            elif _is_temporary(argument) and _covers(other, result):
                result = function(result, other, out=other)
            else:
                result = function(result, other)
            spare = True
        return result


Step: TypeAlias = Fixed | Column | Varying | Separable | Power | Exponential | Operation


def _is_temporary(step: Step) -> bool:
    return isinstance(step, Separable | Power | Exponential | Operation)


def _covers(array: Floats, other: Floats) -> bool:
    """Whether ``array`` already has the shape that the two broadcast to."""
    if array.ndim < 2 or other.ndim < 2:
        return array.ndim == 2
    return other.shape[0] in (1, array.shape[0]) and other.shape[1] in (1, array.shape[1])
