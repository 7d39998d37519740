import math
import re

import numpy as np
import pytest

from warmgrid.errors import InvalidInput
from warmgrid.expressions import Evaluator, is_affine, names, parse, region_name, regions


def value(text, x=0.0, y=0.0):
    evaluator = Evaluator(parse(text), {"x1": np.array([x])}, ["y"])
    return evaluator(np.array([[y]])).item()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2*3", 7),
        ("-2^2", -4),
        ("-y**2", -9),
        ("2^-1", 0.5),
        ("2^3^2", 512),
        ("2^-y^2", 2**-9),
        ("2*-y", -6),
        ("2^y*4", 32),
        ("8/4/2", 1),
        ("8/4*2", 4),
        ("1 - 2 - y", -4),
        ("1e-2 + .5 + 2.E1", 20.51),
        ("2*e - pi", 2 * math.e - math.pi),
        ("(x < y) + (x > y) + (y <= 3) + (y >= 4) + (y == 3) + (y != 3)", 3),
        ("(x < y) - (y > x) - (y > 0)", -1),
        ("0 < x < 1", 1),
        ("1 < x < 2", 0),
        ("not x > 1 and y", 1),
        ("1 or 0 and 0", 1),
        ("not 0 or 0", 1),
        ("min(y, 2, x) + max(y, x)", 3.5),
        ("floor(-x) + abs(-y)", 2),
        ("where(x > 1, log(-y), sqrt(y + 1))", 2),
        ("x > 1 and log(x - 1) < 0", 0),
        ("\n x1 *\ty ", 1.5),
    ],
)
def test_meaning(text, expected):
    assert value(text, x=0.5, y=3.0) == pytest.approx(expected, rel=1e-15)


@pytest.mark.parametrize(
    "text", ["sqrt(y) > 1", "where(log(y), 1, 2)", "not sqrt(y)", "max(sqrt(y), 1)", "1 and log(y)"]
)
def test_an_undefined_value_is_not_hidden(text):
    assert math.isnan(value(text, y=-1.0))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "found the end at character 1"),
        ("1 +", "found the end at character 4"),
        ("2 y", "at character 3; for a product, write 2*y"),
        ("(1", "')'"),
        ("sine(x)", "unknown function 'sine'"),
        ("exp", "'(' after exp"),
        ("exp(1, 2)", "it takes 1"),
        ("where(1, 2)", "it takes 3"),
        ("region(steel)", "in quotes"),
        ("x = 1", "found '='"),
        ("__import__('os').system('true')", "unknown function '__import__'"),
        ("x.real", "found '.'"),
        ("9^9^9^9", "not finite"),
        ("1/0", "not finite"),
        ("1e999", "not finite"),
        ("(" * 5000 + "x" + ")" * 5000, "max_expression_depth"),
        ("-" * 5000 + "x", "max_expression_depth"),
        ("x^" * 5000 + "x", "max_expression_depth"),
        ("0<(" * 30 + "x" + ")<1" * 30, "nested chains"),
    ],
    ids=lambda text: text[:20],
)
def test_refusal_names_the_cause(text, cause):
    with pytest.raises(InvalidInput, match=re.escape(cause)):
        parse(text)


def test_a_long_sum_is_not_deep():
    assert value(" + ".join(f"{k}*y*x" for k in range(3000)), x=2.0, y=1.0) == 2999 * 3000


def test_regions_are_names():
    node = parse("""region("hot steel") * y + region('x')""")
    assert regions(node) == {"hot steel", "x"}
    assert names(node) == {"y", region_name("hot steel"), region_name("x")}


def test_a_field_is_the_sum_of_its_terms():
    rng = np.random.default_rng(0)
    modes, y = rng.normal(size=(6, 9)), rng.normal(size=(4, 7))
    parameters = ["k", *(f"g_{k}" for k in range(1, 7))]
    evaluator = Evaluator(parse("exp(1 + k*g/2) + g"), {}, parameters, {"g": modes})
    g = modes.T @ y[:, 1:].T
    np.testing.assert_allclose(evaluator(y), np.exp(1 + y[:, 0] * g / 2) + g, rtol=1e-13)


@pytest.mark.parametrize(
    ("text", "affine"),
    [
        ("3*u + 2*du_dx1 - sin(x)", True),
        ("exp(y)*(u - 1)/(2 + x)", True),
        ("where(x < 1, u, 2*u^1)", True),
        ("u*du_dx1", False),
        ("1/u", False),
        ("abs(u)", False),
        ("u > 0", False),
        ("where(u > 0, 1, 2)", False),
    ],
)
def test_affine_terms_are_recognised(text, affine):
    assert is_affine(parse(text), ["u", "du_dx1"]) == affine


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2*y*sin(x1)*x2*x1/3 + x2 + y", lambda a, b, y: 2 * y * np.sin(a) * b * a / 3 + b + y),
        ("x1*(y*x2 + y^2)/(1 + x2)", lambda a, b, y: a * (y * b + y**2) / (1 + b)),
        ("max(x1, y) + x2", lambda a, b, y: np.maximum(a, y) + b),
        ("x2", lambda a, b, y: b + 0 * a * y),
    ],
)
def test_coordinates_may_be_given_along_their_own_axes(text, expected):
    a, b, y = np.linspace(0, 1, 3)[:, None], np.linspace(1, 2, 4)[None], np.array([0.3, 0.7])
    evaluator = Evaluator(parse(text), {"x1": a, "x2": b}, ["y"], layout=(3, 4))
    values = np.broadcast_to(evaluator(y[:, None], rows=slice(2, 9)), (7, 2))
    np.testing.assert_allclose(values, expected(a[..., None], b[..., None], y).reshape(12, 2)[2:9])
