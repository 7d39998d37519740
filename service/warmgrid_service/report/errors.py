"""The report's table of errors by output."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from warmgrid.arrays import frobenius
from warmgrid.collocation.tolerance import NOISY
from warmgrid.problems.outputs import Outputs
from warmgrid.surrogate import Surrogate

Parts = Mapping[str, float | None]
"""An output's errors, as the metrics give them."""


class ErrorRow(NamedTuple):
    name: str
    parts: Parts
    spread: float
    """The standard deviation, as a root mean square over the components."""

    @property
    def share(self) -> float | None:
        """The total error as a share of the spread. None if only the solver's error varies."""
        total, noise = self.parts["total"], NOISY * (self.parts["solver"] or 0)
        return total / self.spread if total is not None and self.spread > noise else None


def error_rows(
    surrogate: Surrogate, outputs: Outputs, errors: Mapping[str, Parts]
) -> list[ErrorRow]:
    """At the highest level, with the quantities first. Empty if no error is known."""
    if all(part is None for parts in errors.values() for part in parts.values()):
        return []
    names = sorted(outputs, key=lambda name: not outputs[name].is_quantity)
    return [
        ErrorRow(name, errors[name], frobenius(moments.std) / math.sqrt(len(moments.std)))
        for name, moments in surrogate.moments(names).items()
    ]
