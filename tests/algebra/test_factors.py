"""The fast routines against SymPy's own, on seeded random rational functions."""

from fractions import Fraction
from random import Random

import pytest
import sympy as sp

from smokelib.algebra.factors import factored
from smokelib.algebra.rational import cancelled, derivative, value_at
from smokelib.algebra.sparse import times
from smokelib.models.notation import as_str

SYMBOLS = x, a, S, beta = sp.symbols("x a S beta")
HIDDEN_ZERO = (x + 1) ** 2 - x**2 - 2 * x - 1


def drawn(seed):
    rng = Random(seed)

    def polynomial():
        numbers = (-2, -1, 1, 1, 3, sp.Rational(1, 2))
        terms = (sp.Mul(*rng.choices(SYMBOLS, k=rng.randint(0, 2))) for _ in range(3))
        return sum(rng.choice(numbers) * term for term in terms) or x

    p, q, r = polynomial(), polynomial(), polynomial()
    return rng.choice([(p * q).expand() / p + r, (p * q * q).expand(), p / q - r / (2 * q), p / r])


CASES = [
    *map(drawn, range(24)),
    *(2 * x + 2, -x - a, a - x, (2 * x + 2) ** -2, x**2 - a**2, x / 2 + a / 3, sp.Integer(6)),
    *(HIDDEN_ZERO, HIDDEN_ZERO / (a + 1) * (x + a), HIDDEN_ZERO + 3, x / (x + 1) + 1 / (x + 1)),
]


@pytest.mark.parametrize("expr", CASES, ids=range(len(CASES)))
def test_the_fast_routines_agree_with_sympy(expr):
    assert factored(expr) == sp.factor(expr)
    assert derivative(expr, x) == expr.diff(x)
    assert as_str([expr, sp.Gt(expr, 0.5)]) == str([expr, sp.Gt(expr, 0.5)])
    top, bottom = cancelled(expr)
    assert sp.gcd(top, bottom) == 1 and sp.cancel(top / bottom - expr) == 0
    point = dict(zip(SYMBOLS, map(Fraction, ("7/3", "-11/5", "13", "1/17")), strict=True))
    assert value_at(expr, point) == expr.subs(point)


@pytest.mark.parametrize("expr", [sp.sqrt(x) * a + a, 0.5 * x + 0.5, 1 / HIDDEN_ZERO + a])
def test_what_is_no_rational_function_is_left_to_sympy(expr):
    assert factored(expr) == sp.factor(expr)


def test_a_pole_inside_a_denominator_is_still_a_pole():
    with pytest.raises(ZeroDivisionError):
        value_at(1 / (1 + 1 / (x - 1)), {x: Fraction(1)})


@pytest.mark.parametrize("power", [1, 200])
def test_a_long_product_is_right_even_where_a_power_overflows_a_byte(power):
    _, u, v, w = sp.ring("u v w", sp.ZZ)
    p, q = (u**power + v + w + 1) ** 5, (u - v - w + 1) ** 5
    assert times(p, q) == p * q
