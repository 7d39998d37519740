"""A build with a reduced basis answers as one that solves every point."""

import io

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import warmgrid
from examples.gallery import uniform, unit_box
from tests.core.collocation.reduction import specs
from tests.core.collocation.reduction.specs import MEAN, PEAK, blocks, solved_in_full
from warmgrid.collocation import reductions
from warmgrid.problems.pde.reduction import model
from warmgrid.problems.pde.solver import point_solver


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def work(surrogate):
    return [(mesh["points"], mesh["full_solves"]) for mesh in surrogate.metrics()["meshes"]]


def assert_points_are_right(surrogate, spec, share=3e-6):
    """Returns the error of each output at the points."""
    errors = {}
    for name, values in solved_in_full(spec, surrogate.point_table().y).items():
        errors[name] = rms(surrogate.point_values(name) - values)
        assert errors[name] <= share * rms(values), name
    return errors


@pytest.mark.parametrize("name", ["blocks", "offset", "contrast", "convection", "solid"])
def test_points_are_right_and_their_error_is_reported(name):
    spec = getattr(specs, name)()
    surrogate = warmgrid.build(spec)
    metrics = surrogate.metrics()
    assert metrics["tolerance_met"]
    assert np.isnan(surrogate.point_table().residual[1:]).all()  # None was stored whole.
    for output, error in assert_points_are_right(surrogate, spec).items():
        assert error / 10 <= metrics["errors"][output]["solver"] <= 1_000 * error, output


def test_neighbouring_meshes_may_get_their_bases_in_one_level(monkeypatch):
    open_level = reductions.Reductions.open_level

    def all_at_once(self):
        monkeypatch.setattr(reductions, "_POINTS_THAT_PAY", 2 if len(self._terms) > 3 else 10**6)
        open_level(self)

    monkeypatch.setattr(reductions.Reductions, "open_level", all_at_once)
    monkeypatch.setattr(model, "FEWEST_UNKNOWNS", 10)
    spec = blocks(quantities=[MEAN], mesh=unit_box(8, 8)) | {"grid": {"accuracy": 1e-3}}
    reduced, whole = warmgrid.build(spec), warmgrid.build(spec | {"solver": {"rtol": 1e-11}})
    assert np.isnan(reduced.point_table().residual).any()
    y = np.random.default_rng(0).uniform(0.2, 1, (4, 3))
    assert_allclose(reduced.evaluate(y)["mean"], whole.evaluate(y)["mean"], rtol=1e-4)


def test_without_a_whole_sketch_every_point_is_solved_in_full(monkeypatch):
    rows = point_solver.sketch_rows

    def failing(preconditioning, numbers):
        return np.where(numbers[:, None] == 3, np.nan, rows(preconditioning, numbers))

    monkeypatch.setattr(point_solver, "sketch_rows", failing)
    surrogate = warmgrid.build(spec := blocks(1e-2))
    ((points, solves),) = work(surrogate)
    assert solves == points
    assert_points_are_right(surrogate, spec)


def test_many_points_take_few_solves_and_little_room():
    surrogate, file = warmgrid.build(blocks(1e-6)), io.BytesIO()
    ((points, solves),) = work(surrogate)
    assert solves < points / 20
    surrogate.save(file)
    assert file.tell() < 8 * points * surrogate.outputs["u"] / 10
    file.seek(0)
    y = np.random.default_rng(0).uniform(0.2, 1, (16, 3))
    expected, found = solved_in_full(blocks(), y), warmgrid.load(file).evaluate(y, ["u", "mean"])
    assert rms(found["mean"] - expected["mean"]) < 1e-6 * rms(expected["mean"])
    assert rms(found["u"] - expected["u"]) < 1e-5 * rms(expected["u"])


@pytest.mark.filterwarnings("ignore:the accuracy")
@pytest.mark.parametrize(
    "spec", [specs.several_meshes(), blocks(1e-2, [MEAN, PEAK], source="1 + x1")]
)
@pytest.mark.slow
def test_it_makes_the_choices_and_estimates_of_a_build_without_one(spec):
    reduced, whole = warmgrid.build(spec), warmgrid.build(spec | {"solver": {"rtol": 1e-11}})
    assert [points for points, _ in work(reduced)] == [solves for _, solves in work(whole)]
    assert any(solves < points for points, solves in work(reduced))
    y = np.random.default_rng(0).uniform(0.2, 1, (4, 3))
    for name, values in whole.evaluate(y, whole.outputs).items():
        assert_allclose(reduced.evaluate(y, name)[name], values, atol=1e-5 * rms(values))
        found, expected = (s.metrics()["errors"][name]["total"] for s in (reduced, whole))
        assert found == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize(
    "spec",
    [
        blocks() | {"grid": {"level": 2}},
        blocks() | {"grid": {"tolerance": 1e-2}},
        blocks(1e-2) | {"solver": {"compare": ["zero"]}},
        blocks(1e-2, diffusion="exp(y1*x1 + y2 + y3)"),
        blocks(1e-2, lower_order="u^3"),
        blocks(1e-2, type="parabolic", times=[1], steps=2),
    ],
    ids=["level", "tolerance", "compare", "inseparable", "nonlinear", "parabolic"],
)
def test_other_builds_solve_every_point(spec):
    surrogate = warmgrid.build(spec)
    assert work(surrogate) == [(surrogate.points, surrogate.points)]
    assert np.isfinite(surrogate.point_table().residual).all()


def test_threads_give_the_same_surrogate():
    one, two = (warmgrid.build(blocks(), workers=count) for count in (1, 2))
    assert_array_equal(one.point_values(), two.point_values())


def test_points_that_a_full_basis_cannot_hold_are_solved_whole(monkeypatch):
    monkeypatch.setattr(model, "_MOST_VECTORS", 8)
    spec = specs.convection()
    surrogate = warmgrid.build(spec)
    assert 1 < np.isfinite(surrogate.point_table().residual).sum() < surrogate.points
    assert_points_are_right(surrogate, spec)


def test_a_solution_that_vanishes_at_the_centre_or_everywhere():
    for source in ("y2*x1 + y3", 0):
        spec = specs.spec_of(uniform(3), [MEAN], diffusion="2 + y1*x2", source=source)
        assert_points_are_right(warmgrid.build(spec), spec)


def test_a_point_without_a_solution_fails_as_in_any_build():
    """The diffusion is negative only in a corner of the parameters, and in a part of the mesh."""
    spec = specs.spec_of(uniform(2), [MEAN], 1e-5, diffusion="1.5 + (y1 + y2)*x1*x2", source=1)
    with pytest.raises(warmgrid.SolveFailed, match="diffusion"):
        warmgrid.build(spec)
