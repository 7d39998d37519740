"""The compiled parts of evaluating an expression."""

import math

import numpy as np

from warmgrid.arrays import Floats
from warmgrid.packs import Packs, lane_kernel, larger, power_of_two

_LANES = 16
_WHOLE = 1.5 * 2.0**52
"""Adding this and taking it away again rounds to a whole number."""
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
"""The first has 32 bits, so its multiples are exact."""
_TAYLOR = tuple(1 / math.factorial(power) for power in range(14))
_OUT_OF_RANGE = 750.0


def combine(shapes: Floats, rows: slice, weights: Floats) -> Floats:
    """shapes[:, rows].T @ weights, for C-contiguous (terms, places) and (terms, lanes).

    BLAS would round a lane differently depending on where it sits in the batch.
    """
    span = range(shapes.shape[1])[rows]
    out = np.empty((len(span), weights.shape[1]))
    _combine(shapes.ravel()[span.start :], len(out), *shapes.shape, weights, out)
    return out


def exponentiate(values: Floats) -> Floats:
    """Overwrite the C-contiguous ``values`` with their exponentials, to about one rounding.

    Without AVX-512, NumPy takes one number at a time, which would be most of an assembly.
    """
    flat = values.reshape(-1)
    whole = len(flat) - len(flat) % _LANES
    _exponentiate(whole // _LANES, flat[:whole].reshape(-1, _LANES))
    if whole < len(flat):
        last = np.resize(flat[whole:], (1, _LANES))
        _exponentiate(1, last)
        flat[whole:] = last[0, : len(flat) - whole]
    return values


@lane_kernel
def _combine(
    shapes: Floats, rows: int, terms: int, places: int, weights: Packs, out: Packs
) -> None:
    # Four sums at a time keep the processor busy. A last one may be taken several times.
    for i in range(0, rows, 4):
        j, m, n = min(i + 1, rows - 1), min(i + 2, rows - 1), min(i + 3, rows - 1)
        a, b = shapes[i] * weights[0], shapes[j] * weights[0]
        c, d = shapes[m] * weights[0], shapes[n] * weights[0]
        for k in range(1, terms):
            weight, at = weights[k], k * places
            a, b = a + shapes[np.uint64(at + i)] * weight, b + shapes[np.uint64(at + j)] * weight
            c, d = c + shapes[np.uint64(at + m)] * weight, d + shapes[np.uint64(at + n)] * weight
        out[i], out[j], out[m], out[n] = a, b, c, d


@lane_kernel
def _exponentiate(rows: int, values: Packs) -> None:
    """exp(x) = 2^n exp(r), with |r| <= log(2) / 2. In two halves, 2^n overflows as it should."""
    c = _TAYLOR
    for row in range(rows):
        x = 0.0 - larger(0.0 - larger(values[row], -_OUT_OF_RANGE), -_OUT_OF_RANGE)
        n = (x * (1 / math.log(2)) + _WHOLE) - _WHOLE
        r = (x - n * _LN2_HIGH) - n * _LN2_LOW
        s = r * r
        even = c[2] + s * (c[4] + s * (c[6] + s * (c[8] + s * (c[10] + s * c[12]))))
        odd = c[3] + s * (c[5] + s * (c[7] + s * (c[9] + s * (c[11] + s * c[13]))))
        half = (n * 0.5 + _WHOLE) - _WHOLE
        power = 1.0 + (r + s * (even + r * odd))
        values[row] = power * power_of_two(half) * power_of_two(n - half)
