"""Smaller spaces within a space, as prolongations between their unknowns, for multigrid."""

from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, kron

from warmgrid.arrays import Booleans, Integers
from warmgrid.fem.spaces.space import Space
from warmgrid.fem.spaces.transfer import Transfer
from warmgrid.mesh.mesh import Mesh
from warmgrid.mesh.topology import stretches

_MOST_STRETCH = 2.9
"""On a cube pressed this flat, degree 1 is as good a coarse level as one that multigrid finds."""
_LONG = 1.5
"""An axis is not coarsened while its cells are this many times as long as another's."""


class Coarsening(NamedTuple):
    linear: csr_array | None = None
    """(unknowns, unknowns at vertices): the functions of degree 1 among those of degree 2."""
    boxes: tuple[csr_array, ...] = ()
    """To the functions of degree 1 from those on every other node of a box, and so on."""


def coarsening(space: Space, free: Integers, solid: bool) -> Coarsening:
    """Those that should make good coarse levels. ``free`` are the dofs that are unknowns."""
    mesh, linear = space.mesh, None
    at_vertices = free[free < len(mesh.nodes) * space.components]
    if space.degree == 2:
        if not solid and np.median(stretches(mesh)) > _MOST_STRETCH:
            return Coarsening()
        linear = csr_array(Transfer.from_linear(space).of_dofs()[free][:, at_vertices])
        linear.eliminate_zeros()
    if not mesh.divisions or space.components > 1:
        return Coarsening(linear)
    is_free = np.zeros([count + 1 for count in mesh.divisions], bool)
    is_free.flat[at_vertices] = True
    return Coarsening(linear, tuple(_boxes(mesh, is_free)))


def _boxes(mesh: Mesh, free: Booleans) -> Iterator[csr_array]:
    """``free`` has the shape of the box's nodes. Interpolation is multilinear in any cells."""
    lower, upper = mesh.bounds
    while (cells := np.array(free.shape) - 1).max() > 1:
        sizes = np.where(cells > 1, (upper - lower) / cells, np.inf)
        steps = np.where(sizes < _LONG * sizes.min(), 2, 1)
        kept = [np.append(np.arange(0, n, step), n) for n, step in zip(cells, steps, strict=True)]
        coarse = free[np.ix_(*kept)]
        whole = reduce(lambda a, b: csr_array(kron(a, b, format="csr")), map(_between, kept))
        yield csr_array(whole[free.ravel()][:, coarse.ravel()])
        free = coarse


def _between(kept: Integers) -> csr_array:
    """Linear interpolation from the nodes ``kept`` of a line, of which no two in a row lack."""
    nodes = np.arange(kept[-1] + 1, dtype=np.int32)
    ends = np.r_[np.searchsorted(kept, nodes, "right") - 1, np.searchsorted(kept, nodes)]
    return csr_array((np.full(len(ends), 0.5), (np.tile(nodes, 2), ends.astype(np.int32))))
