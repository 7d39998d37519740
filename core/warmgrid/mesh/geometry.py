"""The map x(r) from a reference cell to the cells of a mesh."""

import numpy as np

from warmgrid.arrays import Floats
from warmgrid.mesh.elements import Element, element


def jacobians(shape: str, corners: Floats, points: Floats) -> Floats:
    """dx/dr as (cells, n, dimension, dimension), with n = 1 where it is constant.

    ``corners`` is a `Mesh.geometry`, and ``points`` (cells or 1, n, dimension).
    """
    basis, edges = _basis(shape, corners), corners - corners[:, :1]
    if basis.is_simplex and basis.degree == 1:
        return edges[:, None, 1:].swapaxes(2, 3)
    return edges.swapaxes(1, 2)[:, None] @ basis.gradients(points)


def inverse_maps(shape: str, corners: Floats, points: Floats) -> tuple[Floats, Floats]:
    """dr/dx and |det dx/dr|, for the `jacobians` of the same arguments."""
    inverse, volume = adjugates(jacobians(shape, corners, points))
    inverse /= volume[..., None, None]
    return inverse, np.abs(volume)


def _basis(shape: str, corners: Floats) -> Element:
    return element(shape, 1 if corners.shape[1] == len(element(shape, 1).vertices) else 2)


def adjugates(matrices: Floats) -> tuple[Floats, Floats]:
    """Adjugates (..., d, d) and determinants (...,) for d <= 3; their quotients are the inverses.

    Unlike elimination, the explicit formula keeps the zeros of a box's cells exact.
    """
    size = matrices.shape[-1]
    result = np.ones(matrices.shape)
    if size == 2:
        result[..., 0, 0], result[..., 0, 1] = matrices[..., 1, 1], -matrices[..., 0, 1]
        result[..., 1, 0], result[..., 1, 1] = -matrices[..., 1, 0], matrices[..., 0, 0]
    elif size == 3:
        for row in range(3):
            others = matrices[..., (row + 1) % 3], matrices[..., (row + 2) % 3]
            result[..., row, :] = np.cross(*others)
    return result, np.einsum("...i,...i->...", result[..., 0, :], matrices[..., 0])


def positions(shape: str, corners: Floats, points: Floats) -> Floats:
    """x (cells, dimension) of one reference point (cells, dimension) in each cell."""
    weights = _basis(shape, corners).values(points)
    offsets: Floats = np.einsum("cv,cvd->cd", weights, corners - corners[:, :1])
    return corners[:, 0] + offsets


def reference_points(shape: str, corners: Floats, x: Floats) -> Floats:
    """Invert `positions` by Newton's method. An x outside its cell gives a point on the cell."""
    basis = _basis(shape, corners)
    x, corners = x - corners[:, 0], corners - corners[:, :1]
    points = np.tile(basis.centre, (len(x), 1))
    for _ in range(1 if basis.is_simplex and basis.degree == 1 else 30):
        adjugate, determinant = adjugates(jacobians(shape, corners, points[:, None])[:, 0])
        miss = x - positions(shape, corners, points)
        # At a straight corner of a quadrilateral the map is singular; the point stays there.
        determinant[determinant == 0] = np.inf
        step = np.einsum("cij,cj->ci", adjugate, miss) / determinant[:, None]
        previous, points = points, basis.clamp(points + step)
        if np.abs(points - previous).max(initial=0) < 1e-13:
            break
    return points


def outward_normals(facets: Floats, inside: Floats) -> Floats:
    """Unit normals (..., dimension) of ``facets`` (..., vertices, dimension), away from ``inside``.

    That of a warped quadrilateral is normal to both its diagonals.
    """
    away = np.einsum("...vi->...i", facets) / facets.shape[-2] - inside
    if facets.shape[-1] == 1:
        return np.asarray(np.sign(away))
    if facets.shape[-1] == 2:
        normals = (facets[..., 1, ::-1] - facets[..., 0, ::-1]) * [1, -1]
    else:
        first, second = facets[..., 2, :] - facets[..., 0, :], facets[..., 1, :]
        normals = np.cross(first, facets[..., -1, :] - second)
    lengths = np.sqrt(np.einsum("...i,...i->...", normals, normals))
    scales = np.copysign(lengths, np.einsum("...i,...i->...", normals, away))
    result: Floats = normals / np.where(lengths > 0, scales, 1)[..., None]
    return result
