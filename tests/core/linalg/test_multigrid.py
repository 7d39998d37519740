"""Iteration counts with algebraic multigrid."""

import pytest

from examples import gallery
from tests.core.linalg.problems import Problem
from warmgrid.linalg.multigrid import levels


@pytest.mark.parametrize("degree", [1, 2])
def test_multigrid_iterations_hardly_grow_with_the_mesh(degree):
    counts = [
        Problem((n // degree,) * 2, {"preconditioner": "amg"}, degree=degree)
        .solve([[0.5, 0.5]])
        .iterations["first"][0]
        for n in (32, 128)
    ]
    assert counts[1] <= min(counts[0] + 4, 18)


@pytest.mark.parametrize("shape", ["simplex", "tensor"])
@pytest.mark.parametrize("degree", [1, 2])
def test_multigrid_copes_with_a_thin_plate(shape, degree):
    mesh = {**gallery.unit_box(*[12 // degree] * 3, shape=shape), "upper": [1, 1, 0.01]}
    boundary = [{"where": "left", "type": "dirichlet", "value": 0}]
    problem = Problem((1,), {"preconditioner": "amg"}, mesh=mesh, degree=degree, boundary=boundary)
    solved = problem.solve([[0, 0]])
    assert solved.iterations["first"][0] < 30
    assert solved.coefficients.max() == pytest.approx(0.5, rel=1e-2)


@pytest.mark.parametrize("cells", [(75, 21), (13, 11, 14)])
def test_a_box_of_any_divisions_is_coarsened_without_algebra(cells, monkeypatch):
    monkeypatch.delattr(levels, "_algebraic")
    solved = Problem(cells, {"preconditioner": "amg"}).solve([[0.5, 0.5]])
    assert solved.iterations["first"][0] <= 15


@pytest.mark.parametrize(
    "diffusion", [[[100, 0], [0, 1]], "where(sin(23*x1)*sin(17*x2) > 0.1, 100, 1)"]
)
def test_coarser_boxes_give_way_where_they_would_take_three_times_the_iterations(diffusion):
    solved = Problem((90, 90), {"preconditioner": "amg"}, diffusion=diffusion).solve([[0, 0]])
    assert solved.iterations["first"][0] <= 22
