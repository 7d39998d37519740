"""Evaluating one expression at n places for a batch of points.

Parts in x alone are computed once, up to a bound on their memory. A sum of terms c_k(y) g_k(x),
however it is scaled or nested, becomes one matrix product.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import cast

import numpy as np

from warmgrid.arrays import Floats
from warmgrid.expressions.operations import VARIADIC, apply
from warmgrid.expressions.steps import (
    Column,
    Exponential,
    Fixed,
    Inputs,
    Operation,
    Power,
    Separable,
    Step,
    Varying,
)
from warmgrid.expressions.tree import Call, Constant, Name, Node, names
from warmgrid.interruption import checkpoint

_ONE = np.array(1.0)
_FEWEST_TABLES, _MOST_NUMBERS = 32, 2**25
"""Parts in x alone are kept until they pass both. Later ones are computed at each call."""


class Evaluator:
    """An expression bound to its places.

    ``fixed`` gives the names that depend on x alone, each (n,). ``parameters`` names the columns
    of y. ``fields`` gives each field's modes, (terms, n): the field g is the sum of g_k times
    mode k. Any other name must come as ``varying`` with each call.

    If the places are those of an array of the shape ``layout``, the ``fixed`` names need only
    broadcast to it. Then sin(x1) on a box is computed once for each value of x1.
    """

    def __init__(
        self,
        node: Node,
        fixed: Mapping[str, Floats],
        parameters: Sequence[str],
        fields: Mapping[str, Floats] | None = None,
        layout: tuple[int, ...] = (1,),
    ) -> None:
        self._layout = layout
        columns = {name: Column(column) for column, name in enumerate(parameters)}
        known: dict[str, Step] = {n: Fixed(np.asarray(v, float)) for n, v in fixed.items()}
        for name, modes in (fields or {}).items():
            terms: list[Step] = [columns[f"{name}_{k + 1}"] for k in range(len(modes))]
            known[name] = Separable(terms, [[mode] for mode in modes])
        with np.errstate(all="ignore"):
            self._step = _Compiler(known | columns, math.prod(layout)).step(node)

    @property
    def varies(self) -> bool:
        """False for an expression in x alone."""
        return not isinstance(self._step, Fixed)

    def __call__(
        self, y: Floats, varying: Mapping[str, Floats] | None = None, rows: slice = slice(None)
    ) -> Floats:
        """The values at a run of the places, as a 2-D array that broadcasts to (rows, lanes).

        ``y`` is (lanes, parameters), and each of ``varying`` is (rows, lanes). Undefined values
        come back as NaN or infinity. The result may be a view of an input: do not write to it.
        """
        inputs = Inputs(np.ascontiguousarray(y.T, float), varying or {}, rows, self._layout)
        with np.errstate(all="ignore"):
            values = self._step(inputs)
        return values if values.ndim else values.reshape(1, 1)


class _Compiler:
    def __init__(self, known: Mapping[str, Step], places: int) -> None:
        self._known = known
        fixed = {name: step.values for name, step in known.items() if isinstance(step, Fixed)}
        self._fixed = frozenset(fixed)
        places = max([places, *(values.size for values in fixed.values())])
        self._tables = max(_FEWEST_TABLES, _MOST_NUMBERS // max(places, 1))

    def step(self, node: Node) -> Step:
        if isinstance(node, Constant):
            return Fixed(np.array(node.value))
        if isinstance(node, Name):
            return self._known.get(node.name) or Varying(node.name)
        checkpoint()
        if names(node) <= self._fixed:
            # One argument at a time, so that a long sum holds two arrays.
            return _folded(node.operation, (self.step(argument) for argument in node.arguments))
        if self._tables <= 0:
            return self._untabulated(node)
        in_x = [each for each in node.arguments if names(each) and names(each) <= self._fixed]
        self._tables -= bool(in_x)
        arguments = list(node.arguments)
        if node.operation in VARIADIC and len(in_x) > _FEWEST_TABLES:
            others = [
                each for each in arguments if not (names(each) and names(each) <= self._fixed)
            ]
            arguments = [Call(node.operation, tuple(in_x)), *others]
        return _combined(node.operation, [self.step(argument) for argument in arguments])

    def _untabulated(self, node: Node) -> Step:
        if not isinstance(node, Call):
            return self.step(node)
        return Operation(node.operation, [self._untabulated(each) for each in node.arguments])


def _folded(operation: str, arguments: Iterable[Step]) -> Fixed:
    return Fixed(np.asarray(apply(operation, (cast(Fixed, each).values for each in arguments))))


def _combined(operation: str, arguments: list[Step]) -> Step:
    match operation, arguments:
        case "+", _:
            return _sum(arguments)
        case "*", _:
            return _product(arguments)
        case "negative", [argument]:
            return _product([Fixed(-_ONE), argument])
        case "/", [Separable() as top, Fixed() as bottom]:
            return Separable(top.weights, [_gathered([*s, 1 / bottom.values]) for s in top.shapes])
        case "/", [top, Fixed() as bottom] if bottom.values.ndim and _in_y_alone(top):
            return Separable([top], [[1 / bottom.values]])
        case "^", [base, Fixed(power)] if not isinstance(base, Fixed) and _is_small_whole(power):
            return Power(base, int(power))
        case "exp", [argument] if not (isinstance(argument, Fixed) or _in_y_alone(argument)):
            return Exponential(argument)
    return _operation(operation, arguments)


def _operation(operation: str, arguments: list[Step]) -> Step:
    if all(isinstance(argument, Fixed) for argument in arguments):
        return _folded(operation, arguments)
    return Operation(operation, arguments)


def _joined(operation: str, arguments: list[Step]) -> list[Step]:
    """The sum or product of ``arguments`` as a list of one step, or of none."""
    return [_operation(operation, arguments)] if len(arguments) > 1 else arguments


def _sort(operation: str, steps: list[Step]) -> tuple[list[Step], list[Step], list[Step]]:
    """The steps in x alone, joined; those in y alone, joined; and the rest."""
    in_x: list[Step] = [step for step in steps if isinstance(step, Fixed)]
    in_y: list[Step] = [step for step in steps if not isinstance(step, Fixed) and _in_y_alone(step)]
    rest: list[Step] = [
        step for step in steps if not (isinstance(step, Fixed) or _in_y_alone(step))
    ]
    return _joined(operation, in_x), _joined(operation, in_y), rest


def _sum(terms: list[Step]) -> Step:
    in_x, in_y, rest = _sort("+", terms)
    separable = [term for term in rest if isinstance(term, Separable)]
    if not separable:
        return _joined("+", [*in_x, *in_y, *rest])[0]
    separable += [Separable([Fixed(_ONE)], [[t.values]]) for t in in_x if isinstance(t, Fixed)]
    separable += [Separable([term], [[_ONE]]) for term in in_y]
    merged = Separable(
        [weight for term in separable for weight in term.weights],
        [shape for term in separable for shape in term.shapes],
    )
    return _joined("+", [merged, *(t for t in rest if not isinstance(t, Separable))])[0]


def _product(factors: list[Step]) -> Step:
    in_x = [step.values for step in factors if isinstance(step, Fixed)]
    _, in_y, rest = _sort("*", [step for step in factors if not isinstance(step, Fixed)])
    match in_y, rest:
        case [weight], [] if any(values.ndim for values in in_x):
            return Separable([weight], [_gathered(in_x)])
        case _, [Separable(weights, shapes)]:
            return Separable(
                [_joined("*", [weight, *in_y])[0] for weight in weights],
                [_gathered([*shape, *in_x]) for shape in shapes],
            )
    return _joined("*", [*_joined("*", list(map(Fixed, in_x))), *in_y, *rest])[0]


def _gathered(factors: list[Floats]) -> list[Floats]:
    """The same product, with one factor for each set of axes."""
    sizes = dict.fromkeys(factor.shape for factor in factors)
    return [apply("*", [factor for factor in factors if factor.shape == size]) for size in sizes]


def _in_y_alone(step: Step) -> bool:
    match step:
        case Fixed(values):
            return values.ndim == 0
        case Power(base):
            return _in_y_alone(base)
        case Operation(_, arguments):
            return all(map(_in_y_alone, arguments))
    return isinstance(step, Column)


def _is_small_whole(power: Floats) -> bool:
    return power.ndim == 0 and float(power) in range(2, 17)
