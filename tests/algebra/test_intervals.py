import numpy as np
import pytest
import sympy as sp

from smokelib.algebra.intervals import certain_sign, enclose, isolate_root, iv, solve
from smokelib.errors import SolverError, Undecided

x, y = sp.symbols("x y")


def test_an_enclosure_holds_the_whole_range():
    values = enclose(x**2 - 1 / y, {x: iv.mpf([-1, 2]), y: iv.mpf([1, 2])})
    assert (values.a, values.b) == (-1, 3.5)
    assert certain_sign(values) is None


def test_a_fraction_is_not_rounded_to_one_side():
    assert certain_sign(enclose(sp.Rational(1, 3), {}) * 3 - 1) is None


@pytest.mark.parametrize("expr", [sp.sin(x), y, 0.1 * x, sp.sqrt(x)])
def test_what_cannot_be_enclosed_is_refused(expr):
    with pytest.raises(Undecided, match="cannot enclose"):
        enclose(expr, {x: iv.mpf(1)})


def test_a_root_is_enclosed_tightly():
    box = isolate_root([x**2 + y**2 - 4, x - y], {x: 1, y: 2})
    assert iv.sqrt(2) in box[x] and box[x].delta < 1e-25


@pytest.mark.parametrize("equation", [x**2 + sp.Rational(1, 10**70), x**2, x**2 + 1, 1 / x])
def test_a_near_miss_or_a_double_root_is_not_certified(equation):
    for guess in (1e-35, 0.7, 0):
        with pytest.raises(SolverError, match="no simple root"):
            isolate_root([equation], {x: guess})


def test_a_linear_system_that_needs_a_pivot():
    matrix = np.array([[iv.mpf(0), iv.mpc(0, 1)], [iv.mpf(2), iv.mpf(1)]])
    first, second = solve(matrix, np.array([1, 0]))
    assert iv.mpc(0, 0.5) in first and iv.mpc(0, -1) in second


def test_a_matrix_that_may_be_singular_is_refused():
    with pytest.raises(Undecided, match="singular"):
        solve(np.array([[iv.mpf([-1, 1])]]), np.array([1]))
