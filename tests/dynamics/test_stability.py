import numpy as np
import pytest
import sympy as sp

import smokelib as sl

a, b, c, d = sp.symbols("a b c d")


def test_characteristic_polynomial_holds_trace_and_determinant():
    assert sl.characteristic(sp.Matrix([[a, b], [c, d]])) == [1, -a - d, a * d - b * c]


def test_hurwitz_determinants_of_a_quartic():
    third = a * b * c - c**2 - a**2 * d
    assert sl.hurwitz([1, a, b, c, d]) == [a, a * b - c, third, sp.expand(d * third)]


@pytest.mark.parametrize("seed", range(30))
def test_routh_hurwitz_agrees_with_numpy(seed):
    rng = np.random.default_rng(seed)
    size = rng.integers(2, 6)
    matrix = rng.integers(-9, 10, (size, size)) - 8 * np.eye(size, dtype=int)
    positive = all(x > 0 for x in sl.hurwitz(sl.characteristic(sp.Matrix(matrix))))
    assert positive == (np.linalg.eigvals(matrix).real.max() < -1e-9)


def test_eigenvalues_come_largest_first():
    matrix = [[-5, 0, 0], [0, 1, -2], [0, 2, 1]]
    assert sl.eigenvalues(matrix) == pytest.approx([1 + 2j, 1 - 2j, -5])


def test_derivative_of_the_total(sir):
    (mu,), total = sir.symbols("mu"), sum(sir.states)
    assert sp.expand(sl.derivative_along(sir, total**2) - 2 * total * mu * (1 - total)) == 0
