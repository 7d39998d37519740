import numpy as np
import pytest
from scipy import stats

from tests.core.grid.oracle import (
    all_y,
    beta,
    grid_of,
    lognormal,
    loguniform,
    normal,
    spec_of,
    truncated,
    uniform,
)
from warmgrid.errors import InvalidInput
from warmgrid.grid import SparseGrid, check_grid, level_indices


def nodes_of(distribution, level, rule="auto"):
    return all_y(grid_of([distribution], level, rule=rule))[:, 0]


def test_clenshaw_curtis_nodes_are_chebyshev_extrema():
    nodes = nodes_of(uniform(2, 6), 6)
    assert nodes[:3].tolist() == [4, 2, 6]
    np.testing.assert_allclose(np.sort(nodes), 4 - 2 * np.cos(np.arange(65) * np.pi / 64), 1e-15)


def test_gauss_patterson_starts_with_the_gauss_and_kronrod_nodes():
    nodes = nodes_of(uniform(), 2, "gauss_patterson")
    expected = [0, np.sqrt(0.6), 0.4342437493468026, 0.9604912687080203]
    np.testing.assert_allclose(nodes[nodes >= 0], expected, atol=2e-16)


@pytest.mark.parametrize("level", range(1, 6))
def test_gauss_patterson_integrates_to_its_degree(level):
    grid = grid_of([uniform()], level, rule="gauss_patterson")
    degree = 3 * 2**level - 1
    means = (
        grid.basis(grid.level_ends[-1])
        .transform()
        .coefficients(np.polynomial.legendre.legvander(all_y(grid)[:, 0], degree))[0]
    )
    np.testing.assert_allclose(means, np.eye(degree + 1)[0], atol=1e-12)


@pytest.mark.parametrize(
    ("distribution", "law"),
    [
        (uniform(1, 3), stats.uniform(1, 2)),
        (normal(1, 2), stats.norm(1, 2)),
        (beta(2, 7, 0, 1), stats.beta(2, 7)),
        (truncated(0, 1, -1, 30), stats.truncnorm(-1, 30)),
    ],
)
def test_each_leja_level_starts_at_the_weighted_maximum(distribution, law):
    nodes = nodes_of(distribution, 8, "leja")
    assert nodes[0] == pytest.approx(law.mean(), rel=1e-12)
    candidates = np.linspace(*np.clip(law.support(), -25, 25), 20_000)

    def height(x, earlier):
        return np.sqrt(law.pdf(x)) * np.abs(np.subtract.outer(x, earlier)).prod(axis=-1)

    for k in range(1, len(nodes), 2):
        assert height(nodes[k], nodes[:k]) >= height(candidates, nodes[:k]).max() * (1 - 1e-9)


@pytest.mark.parametrize("rule", ["clenshaw_curtis", "leja"])
@pytest.mark.parametrize(
    "distribution",
    [
        uniform(0.1, 0.7),
        uniform(1e4, 1e4 + 1e-3),
        loguniform(1e-7, 0.3),
        beta(0.5, 0.7, 0.1, 0.3),
        truncated(0.3, 7, 0.1, 0.7),
    ],
)
def test_end_nodes_are_the_bounds_exactly(distribution, rule):
    nodes = nodes_of(distribution, 3, rule)
    assert (nodes.min(), nodes.max()) == (distribution["lower"], distribution["upper"])


def test_level_0_is_the_centre_of_the_natural_variable():
    spec = spec_of([uniform(1, 2), normal(3, 2), lognormal(1, 2), loguniform(1, 100)])
    np.testing.assert_allclose(SparseGrid(spec).centre, [1.5, 3, np.e, 10], rtol=1e-15)


def test_stored_nodes_win_over_computed_ones_and_are_continued():
    spec = spec_of([uniform(), normal(), normal(5, 1)])
    grid = SparseGrid(spec, {"axis_1": np.array([0, -1.5, 1.5])})
    for level in range(3):
        grid.extend(level_indices(spec, level))
    y = all_y(grid)
    assert set(y[:7, 2]) == {3.5, 5, 6.5}
    assert len(grid.nodes["axis_1"]) == 5
    assert grid.basis(len(y)).transform().coefficients(y[:, 1:2] ** 4)[0] == pytest.approx(
        3, rel=1e-13
    )


def test_quantiles():
    laws = [stats.lognorm(0.5, scale=np.e), stats.beta(2, 3, 1, 4), stats.truncnorm(40, 50)]
    grid = grid_of([lognormal(1, 0.5), beta(2, 3, 1, 5), truncated(0, 1, 40, 50)], 0)
    probabilities = np.random.default_rng(0).random((50, 3))
    found = [law.cdf(y) for law, y in zip(laws, grid.quantiles(probabilities).T, strict=True)]
    np.testing.assert_allclose(np.transpose(found), probabilities, atol=1e-6)


def test_auto_takes_wide_bounds_for_none():
    assert nodes_of(truncated(0, 1, -4, 4), 1).tolist() == [0, -4, 4]
    np.testing.assert_allclose(nodes_of(truncated(0, 1, -6, 6), 1), [0, -(2**0.5), 2**0.5])
    np.testing.assert_allclose(nodes_of(truncated(0, 1, -1e9, 1e9), 1), [0, -(2**0.5), 2**0.5])
    with pytest.raises(InvalidInput, match=r"/grid/rule: .*y1 has bounds too wide"):
        check_grid(spec_of([truncated(0, 1, 0, 1e30)], rule="clenshaw_curtis"))


@pytest.mark.parametrize(
    "distribution",
    [
        uniform(0, 5e-324),
        normal(1e20, 1),
        normal(0, 1e308),
        lognormal(800, 1),
        lognormal(-800, 1),
        loguniform(1e300, 1.0000000000000002e300),
        beta(1e308, 1e308, 0, 1),
        truncated(0, 1e-300, 1, 2),
    ],
)
def test_a_distribution_that_floats_cannot_hold_is_refused(distribution):
    with pytest.raises(InvalidInput, match=r"/parameters/1/distribution: .*y2"):
        check_grid(spec_of([uniform(), distribution]))
