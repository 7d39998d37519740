"""Points in cells or on sides, with the basis and the geometry at them."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from warmgrid.arrays import Floats, Integers
from warmgrid.interruption import checkpoint
from warmgrid.mesh.box import block_corners
from warmgrid.mesh.elements import Element, element
from warmgrid.mesh.geometry import inverse_maps
from warmgrid.mesh.mesh import Mesh

# Coefficients are evaluated and consumed in parts of about this many numbers, to stay in cache.
_PART_VALUES = 2**17
# Every part starts at the first cell of a box's block, which has 1, 2 or 6.
_BLOCK = 6
# How far towards its cell's centre a point on a side moves to be inside the cell.
_INSET = 1e-11


class Quadrature:
    """The same reference points in every cell.

    Arrays over cells may be short: they then repeat. `select` takes a part of either kind.
    With ``revolved``, the weights are those of the rings that the points sweep about x1 = 0.
    """

    _divisions: tuple[int, ...] = ()
    """Those of the box, if the points repeat in all of its blocks."""

    def __init__(self, mesh: Mesh, basis: Element, order: int, revolved: bool = False) -> None:
        self.mesh, self.basis, self._revolved = mesh, basis, revolved
        self._divisions = mesh.divisions
        points, self._rule_weights = basis.rule(order)
        self.cells: Integers | slice = slice(None)
        self.count = len(mesh.cells)
        self._points = points[None]
        self._kinds: Integers | slice = slice(None)

    @property
    def size(self) -> int:
        """The number of points in one cell."""
        return int(self._points.shape[1])

    def parts(self, lanes: int) -> Iterator[slice]:
        step = _BLOCK * max(2, _PART_VALUES // (_BLOCK * self.size * max(lanes, 8)))
        for at in range(0, self.count, step):
            checkpoint()
            yield slice(at, min(at + step, self.count))

    def select(self, array: Floats, part: slice) -> Floats:
        return array[part] if len(array) == self.count else array

    @cached_property
    def values(self) -> Floats:
        """(cells, points, nodes): the basis."""
        return np.ascontiguousarray(self.basis.values(self._points)[self._kinds])

    def gradients(self, part: slice) -> Floats:
        """(cells, points or 1, nodes, dimension): the basis's gradients in x."""
        return self.select(self._reference_gradients, part) @ self.select(self._map[0], part)

    def basis_functions(self, axis: int | None, part: slice) -> Floats:
        """(cells, points or 1, nodes): `values`, or with an ``axis``, that part of `gradients`."""
        if axis is None:
            return self.select(self.values, part)
        column = self.select(self._map[0], part)[..., axis, None]
        return np.ascontiguousarray((self.select(self._reference_gradients, part) @ column)[..., 0])

    @cached_property
    def reference_jets(self) -> Floats:
        """(1 + dimension, points, nodes): the basis and its reference gradient in cell 0."""
        points = self._points[self._kinds][0]
        gradients = np.moveaxis(self.basis.gradients(points), -1, 0)
        return np.concatenate([self.basis.values(points)[None], gradients])

    @property
    def inverse_jacobians(self) -> Floats:
        """(cells, points or 1, dimension, dimension): dr/dx."""
        return self._map[0]

    @cached_property
    def weights(self) -> Floats:
        """(cells, points)."""
        return self._swept(self._map[1] * self._rule_weights)

    def coordinate(self, axis: int) -> Floats:
        """(cells * points,): one coordinate of every point."""
        shape = element(self.mesh.cell_type, 1).values(self._points[0])
        return self._bent(self.mesh.nodes[:, axis][self.mesh.cells] @ shape.T, axis)

    @property
    def layout(self) -> tuple[int, ...]:
        """The points as an array, with an axis for each of a box's."""
        return *self._divisions, self.count * self.size // math.prod(self._divisions)

    def compact_coordinate(self, axis: int, inner: bool = False) -> Floats:
        """`coordinate`, or the ``inner`` one, as an array that broadcasts to `layout`."""
        if not self._divisions:
            return self.inner_coordinate(axis) if inner else self.coordinate(axis)
        line = tuple(slice(None if k == axis else 1) for k in range(self.mesh.dimension))
        cells = self.mesh.cells.reshape(*self._divisions, -1, self.mesh.cells.shape[1])[line]
        x = self.mesh.nodes[cells, axis] @ element(self.mesh.cell_type, 1).values(self._points[0]).T
        return np.asarray(x.reshape(*x.shape[:-2], -1))

    def inner_coordinate(self, axis: int) -> Floats:
        """As `coordinate`, but strictly inside the cell, whose material then counts."""
        return self.coordinate(axis)

    def position(self, point: int) -> Floats:
        """x of one of the (cells * points) points."""
        item, q = divmod(point, self.size)
        cell = item if isinstance(self.cells, slice) else self.cells[item]
        kind = 0 if isinstance(self._kinds, slice) else self._kinds[item]
        shape = element(self.mesh.cell_type, 1).values(self._points[kind, q])
        return np.asarray(shape @ self.mesh.nodes[self.mesh.cells[cell]])

    def _bent(self, x: Floats, axis: int) -> Floats:
        """From one coordinate in the straight cells, (cells, points), to `coordinate`."""
        if self.mesh.bends is not None and self.basis.degree == 2:
            bends = self.mesh.bends[self.cells, None, :, axis]
            x = x + np.vecdot(self.values[..., self.mesh.cells.shape[1] :], bends)
        return x.ravel()

    def _swept(self, weights: Floats) -> Floats:
        if not self._revolved:
            return np.ascontiguousarray(weights)
        radii = np.maximum(self.coordinate(0), 0).reshape(self.count, self.size)
        return np.ascontiguousarray(2 * np.pi * radii * np.resize(weights, radii.shape))

    def _inset(self, axis: int) -> Floats:
        x = self.coordinate(axis)
        centres = self.mesh.nodes[self.mesh.cells[self.cells], axis].mean(axis=1).repeat(self.size)
        inner: Floats = np.nextafter(x + _INSET * (centres - x), centres)
        return inner

    @cached_property
    def _reference_gradients(self) -> Floats:
        constant = self.basis.is_simplex and self.basis.degree == 1
        return self.basis.gradients(self._points[:, :1] if constant else self._points)[self._kinds]

    @cached_property
    def _map(self) -> tuple[Floats, Floats]:
        """dr/dx (cells, points or 1, dimension, dimension) and |det dx/dr| (cells, points or 1)."""
        mesh = self.mesh
        points, is_whole = self._points[self._kinds], isinstance(self.cells, slice)
        if is_whole and mesh.divisions:
            return inverse_maps(mesh.cell_type, block_corners(mesh), points)
        if is_whole and self.basis.is_simplex and mesh.bends is None:
            return mesh.affine_maps
        return inverse_maps(mesh.cell_type, mesh.geometry(self.cells, self.basis.degree), points)


class SideQuadrature(Quadrature):
    """Points on some sides, with the whole basis of each side's cell."""

    cells: Integers
    _kinds: Integers

    def __init__(
        self, mesh: Mesh, basis: Element, order: int, sides: Integers, revolved: bool = False
    ) -> None:
        self.mesh, self.basis, self._revolved = mesh, basis, revolved
        self._points, self._rule_weights, self._reference_normals = basis.facet_rule(order)
        self.sides = sides
        self.cells, self._kinds = mesh.split_sides(sides)
        self.count = len(sides)

    @cached_property
    def weights(self) -> Floats:
        areas: Floats = np.linalg.norm(self._area_vectors, axis=2)
        return self._swept(areas * self._rule_weights)

    @cached_property
    def normals(self) -> Floats:
        """(sides, points or 1, dimension): outward, of length 1."""
        lengths: Floats = np.linalg.norm(self._area_vectors, axis=2, keepdims=True)
        return self._area_vectors / lengths

    def coordinate(self, axis: int) -> Floats:
        shape = element(self.mesh.cell_type, 1).values(self._points)[self._kinds]
        corners = self.mesh.nodes[self.mesh.cells[self.cells], axis]
        on_side = np.take_along_axis(corners, self.basis.facets[self._kinds], axis=1)
        # Rounding must not move a point off a flat side: sqrt(1 - x1) has a value at x1 = 1.
        bounds = on_side.min(axis=1, keepdims=True), on_side.max(axis=1, keepdims=True)
        return self._bent(np.clip(np.einsum("sqv,sv->sq", shape, corners), *bounds), axis)

    def inner_coordinate(self, axis: int) -> Floats:
        return self._inset(axis)

    @cached_property
    def _area_vectors(self) -> Floats:
        inverse, volume = self._map
        normals: Floats = np.einsum("sr,sqrd->sqd", self._reference_normals[self._kinds], inverse)
        return normals * volume[..., None]


class SideNodes(SideQuadrature):
    """The basis's own nodes on some sides, where Dirichlet values are taken. It has no weights."""

    def __init__(self, mesh: Mesh, basis: Element, sides: Integers) -> None:
        self.mesh, self.basis = mesh, basis
        self._points = basis.nodes[basis.facet_nodes]
        self.cells, self._kinds = mesh.split_sides(sides)
        self.count = len(sides)


class CellPoints(Quadrature):
    """Any reference ``points`` (kinds, points, dimension) in some ``cells``, each of weight 1.

    ``kinds`` (cells,) says which points a cell has. It is ``slice(None)`` if there is one kind.
    """

    def __init__(
        self,
        mesh: Mesh,
        basis: Element,
        cells: Integers | slice,
        points: Floats,
        kinds: Integers | slice,
    ) -> None:
        self.mesh, self.basis = mesh, basis
        self.cells, self._points, self._kinds = cells, points, kinds
        self.count = len(mesh.cells[cells])

    @cached_property
    def weights(self) -> Floats:
        return np.ones((1, self.size))

    def coordinate(self, axis: int) -> Floats:
        shape = element(self.mesh.cell_type, 1).values(self._points)[self._kinds]
        corners = self.mesh.nodes[self.mesh.cells[self.cells], axis]
        return self._bent((shape * corners[:, None]).sum(axis=2), axis)

    def inner_coordinate(self, axis: int) -> Floats:
        return self._inset(axis)


class Places(CellPoints):
    """One point, ``reference`` (places, dimension), in each of ``cells`` (places,)."""

    def __init__(self, mesh: Mesh, basis: Element, cells: Integers, reference: Floats) -> None:
        super().__init__(mesh, basis, cells, reference[:, None], np.arange(len(cells)))

    @cached_property
    def singles(self) -> list["Places"]:
        """Each place by itself."""
        cells = np.asarray(self.cells)[:, None]
        return [Places(self.mesh, self.basis, *at) for at in zip(cells, self._points, strict=True)]
