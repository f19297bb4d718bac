"""The signs that one expression can take, at a point or for all positive values of its symbols."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from random import Random
from typing import Any

import sympy as sp

from smokelib.algebra.factors import factored
from smokelib.algebra.rational import (
    LARGEST_POWER,
    as_fraction,
    cancelled,
    is_rational,
    symbols_of,
    value_at,
)
from smokelib.errors import Undecided

Signs = frozenset[int]
ANY_SIGN = frozenset({-1, 0, 1})
POSITIVE = frozenset({1})


def sign_of(number: sp.Expr) -> int:
    """Return the sign of a rational or algebraic number."""
    if number.is_Rational:
        return (number.p > 0) - (number.p < 0)
    if number.free_symbols or number.has(sp.nan, sp.zoo):
        raise Undecided(f"{number} is not a number: give every symbol a value.")
    try:
        number = number.evalf(30, maxn=300, strict=True)
    except sp.PrecisionExhausted:
        if not is_zero(number):
            raise Undecided(f"cannot tell {number} from zero.") from None
        return 0
    if not (number.is_Number and number.is_extended_real):
        raise Undecided(f"{number} is not real.")
    return int(sp.sign(number))


def evaluated(expr: sp.Expr, point: Mapping[sp.Symbol, Any]) -> sp.Expr:
    """Put a point into an expression. Raise `Undecided` where it has no real value."""
    if expr.is_Symbol and isinstance(value := point.get(expr), sp.Rational):
        return value
    values = {x: sp.sympify(point.get(x, x)) for x in symbols_of(expr)}
    if is_rational(expr) and all(value.is_Rational for value in values.values()):
        try:
            return sp.Rational(value_at(expr, values))
        except ZeroDivisionError:
            raise Undecided(f"{str(expr)[:300]} divides by zero at this point.") from None

    def put(x: sp.Expr) -> sp.Expr:
        if x.is_Symbol or not symbols_of(x):
            return values.get(x, x)
        if not (x.is_Add or x.is_Mul or x.is_Pow or isinstance(x, sp.exp | sp.log | sp.Abs)):
            return x.xreplace(values)
        args = [put(arg) for arg in x.args]
        if x.is_Pow and args[1].is_Rational and max(abs(args[1].p), args[1].q) > LARGEST_POWER:
            raise Undecided("an exponent is too long for exact arithmetic.")
        root = x.is_Pow and not args[1].is_Integer
        if (root or isinstance(x, sp.log)) and args[0].is_extended_negative:
            raise Undecided(f"{x} is not real at this point.")
        return x.func(*args)

    return put(expr)


def is_zero(expr: sp.Expr) -> bool:
    """Say whether an expression is shown to vanish for all positive values."""
    if is_rational(expr):
        return not as_fraction(expr)[0]
    if sp.sfield(expr)[1] == 0:
        return True
    positive = {x: sp.Dummy(positive=True) for x in expr.free_symbols}
    return sp.simplify(expr.xreplace(positive)) == 0


@lru_cache(maxsize=10_000)
def keeps_to(expr: sp.Expr, allowed: Signs) -> bool:
    """Say whether an expression is shown to have an allowed sign wherever it is defined."""
    return any(signs <= allowed for signs in _narrowing(expr))


@lru_cache(maxsize=10_000)
def signs_of(expr: sp.Expr) -> Signs:
    """Return a set that holds every sign the expression can take."""
    for signs in _narrowing(expr):
        if len(signs) == 1:
            break
    return signs


def _narrowing(expr: sp.Expr) -> Iterator[Signs]:
    """Yield ever smaller sets that hold every sign of the expression, at ever greater cost."""
    yield (signs := signs_by_form(expr))
    if not is_rational(expr) and (expr.has(sp.nan, sp.zoo) or not expr.is_rational_function()):
        yield signs & _by_its_root(expr)
        return
    try:
        if is_rational(expr):
            top, below = as_fraction(expr)
            factors = (_power(_by_coefficients(p), k) for p, k in below.items())
            yield (signs := signs & _product([_by_coefficients(top), *factors]))
            if signs == ANY_SIGN and _seen_to_change_sign(expr):
                return
        top, bottom = cancelled(expr)
    except Undecided:  # the edge of a region can lie on a pole
        return
    yield (signs := signs & signs_by_form(top / bottom))
    yield (signs := signs & signs_by_form(factored(top) / factored(bottom)))
    if signs == ANY_SIGN and expr.is_Add:  # a sum of squares hides its sign when expanded
        yield _sum([signs_of(term) for term in expr.args])


def around_its_root(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr, sp.Expr] | None:
    """Return p, q and K, if the expression is p + q√K and has no other root."""
    roots = [x for x in expr.atoms(sp.Pow) if not x.exp.is_Integer]
    if len(roots) != 1 or roots[0].exp != sp.S.Half:
        return None
    line = expr.xreplace({roots[0]: (root := sp.Dummy())})
    if (q := line.diff(root)).has(root):
        return None
    return line.xreplace({root: sp.S.Zero}), q, roots[0].base


def _by_its_root(expr: sp.Expr) -> Signs:
    """Give p + q√K the sign of q if q²K > p², as in the positive root of a quadratic."""
    parts = None if expr.has(sp.nan, sp.zoo) else around_its_root(expr)
    if parts is None or not all(map(is_rational, parts)):
        return ANY_SIGN
    p, q, K = parts
    return signs_of(q) if signs_of(q**2 * K - p**2) == POSITIVE else ANY_SIGN


def _seen_to_change_sign(expr: sp.Expr) -> bool:
    """Try some points, which can spare a factorisation."""
    rng, symbols, seen = Random(0), sorted(symbols_of(expr), key=str), set()
    for _ in range(24):
        point = {x: Fraction(rng.randint(1, 9) * 10 ** rng.randint(0, 6), 1000) for x in symbols}
        with suppress(ZeroDivisionError):
            seen |= {value > 0} if (value := value_at(expr, point)) else set()
        if len(seen) == 2:
            return True
    return False


def _by_coefficients(polynomial: Any) -> Signs:
    return _sum([frozenset({1 if c > 0 else -1}) for c in polynomial.values()] or [frozenset({0})])


def _sum(terms: list[Signs]) -> Signs:
    seen = frozenset().union(*terms)
    if {-1, 1} <= seen:
        return ANY_SIGN
    return seen if all(0 in term for term in terms) else seen - {0}


def _product(factors: Iterable[Signs]) -> Signs:
    product = POSITIVE
    for factor in factors:
        product = frozenset(a * b for a in product for b in factor)
    return product


def _power(base: Signs, n: int) -> Signs:
    return frozenset(s ** abs(n) for s in base if s or n > 0) or ANY_SIGN


@lru_cache(maxsize=50_000)
def signs_by_form(expr: sp.Expr) -> Signs:
    """Read the sign off sums, products and powers as they are written."""
    if not is_rational(expr) and expr.has(sp.nan, sp.zoo):
        return ANY_SIGN
    if not symbols_of(expr):
        try:
            return frozenset({sign_of(expr)})
        except Undecided:
            return ANY_SIGN
    if expr.is_Symbol or isinstance(expr, sp.exp):
        return POSITIVE
    if isinstance(expr, sp.Abs):
        return _power(signs_by_form(expr.args[0]), 2)
    if isinstance(expr, sp.Max | sp.Min):
        extreme = max if isinstance(expr, sp.Max) else min
        each = [signs_by_form(x) for x in expr.args]
        return frozenset(range(extreme(map(min, each)), extreme(map(max, each)) + 1))
    if expr.is_Pow:
        base = signs_by_form(expr.base)
        if not expr.exp.is_Integer:
            return base if base == POSITIVE else ANY_SIGN
        return _power(base, int(expr.exp))
    if expr.is_Mul:
        return _product(map(signs_by_form, expr.args))
    return _sum(list(map(signs_by_form, expr.args))) if expr.is_Add else ANY_SIGN
