"""What a build with an accuracy stores, and how quickly it gives its whole field."""

import io
import warnings

import numpy as np

import warmgrid
from benchmarks.speed.expert import cases
from benchmarks.speed.measuring import row, seconds, table
from warmgrid.grid import SparseGrid

CASES = [
    cases.blocks((3, 2), (240, 240)).with_accuracy(1e-4, refine_mesh=False),
    cases.blocks((2, 2, 2), (32, 32, 32)).with_accuracy(1e-4, refine_mesh=False),
    cases.smooth(7, (8, 8)).with_accuracy(2e-5),
]
_ROWS, _COLUMNS = 1000, 4096


def main():
    """The dense form has a whole vector for each point of the coarsest mesh's grid."""
    columns = "stored", "dense", "share", "u at 1,000 y", "the dense product", "share"
    table("Storage and fields", "build", *columns)
    for case in CASES:
        with warnings.catch_warnings(action="ignore"):
            measure(case.name, warmgrid.build(case.spec, workers=2))


def measure(name, surrogate):
    file, dofs = io.BytesIO(), surrogate.outputs["u"]
    surrogate.save(file)
    points = surrogate.metrics()["meshes"][0]["points"]
    draws = np.random.default_rng(0).random((_ROWS, len(surrogate.parameters)))
    y = SparseGrid(surrogate.spec).quantiles(draws)
    ours = seconds(lambda: surrogate.evaluate(y, "u"), 5)
    dense = seconds(lambda: _dense_product(points, dofs), 3)
    stored, whole = file.tell(), 8 * points * dofs
    sizes = f"{stored / 1e6:,.0f} MB", f"{whole / 1e6:,.0f} MB", f"{stored / whole:.1%}"
    row(name, *sizes, f"{ours:.2f} s", f"{dense:.1f} s", f"{ours / dense:.1%}")


def _dense_product(points, dofs):
    """The same few columns stand for all, which spares it the reading of gigabytes."""
    weights, part = np.ones((_ROWS, points)), np.ones((points, _COLUMNS))
    result = np.empty((_ROWS, dofs))
    for start in range(0, dofs, _COLUMNS):
        np.matmul(weights, part[:, : dofs - start], out=result[:, start : start + _COLUMNS])
