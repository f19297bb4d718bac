"""Fast arithmetic on ratios of polynomials. SymPy's own routes expand, and are slow."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cache, lru_cache, reduce
from math import gcd, lcm, prod
from operator import or_
from typing import Any

import sympy as sp

from smokelib.algebra.sparse import times, without_common_factors
from smokelib.errors import Undecided

# No deadline can interrupt one operation on integers, so a huge power is refused beforehand.
LARGEST_POWER = 10_000


@lru_cache(maxsize=50_000)
def is_rational(expr: sp.Expr) -> bool:
    """Say whether an expression is built from symbols and fractions by + − × ÷ alone."""
    if expr.is_Add or expr.is_Mul:
        return all(map(is_rational, expr.args))
    if expr.is_Pow:
        return expr.exp.is_Integer and abs(expr.exp.p) <= LARGEST_POWER and is_rational(expr.base)
    return expr.is_Symbol or expr.is_Rational


@lru_cache(maxsize=50_000)
def symbols_of(expr: sp.Basic) -> frozenset[sp.Symbol]:
    """Return the free symbols, and visit a repeated part only once."""
    if expr.is_Add or expr.is_Mul or expr.is_Pow or expr.is_Relational:
        return frozenset().union(*map(symbols_of, expr.args))
    return frozenset(expr.free_symbols)


def value_at(expr: sp.Expr, point: Mapping[sp.Symbol, Fraction | sp.Rational]) -> Fraction:
    """Evaluate a rational function exactly. At a pole, raise `ZeroDivisionError`."""
    # Pairs of integers are several times faster than fractions.
    known = {x: (value.numerator, value.denominator) for x, value in point.items()}

    def value(x: sp.Expr) -> tuple[int, int]:
        if x.is_Rational:
            return x.p, x.q
        if x.is_Symbol or x in known:
            return known[x]
        if x.is_Pow:
            (p, q), n = value(x.base), x.exp.p
            p, q = (p**n, q**n) if n >= 0 else (q**-n, p**-n)
            if not q:
                raise ZeroDivisionError
        elif x.is_Mul:
            p, q = map(prod, zip(*map(value, x.args), strict=True))
        else:
            terms = list(map(value, x.args))
            q = lcm(*(bottom for _, bottom in terms))
            p = sum(top * (q // bottom) for top, bottom in terms)
            p, q = p // (common := gcd(p, q)), q // common
        known[x] = p, q
        return p, q

    return Fraction(*value(expr))


@lru_cache(maxsize=50_000)
def derivative(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """Return `expr.diff(x)`, without SymPy's costly questions about each part."""
    if x not in symbols_of(expr):
        return sp.S.Zero
    if expr.is_Add:
        return sp.Add(*(derivative(term, x) for term in expr.args))
    if expr.is_Mul:
        parts = expr.args
        moving = (i for i, part in enumerate(parts) if x in symbols_of(part))
        return sp.Add(
            *(sp.Mul(*parts[:i], derivative(parts[i], x), *parts[i + 1 :]) for i in moving)
        )
    if expr.is_Pow and expr.exp.is_Integer:
        return expr * (derivative(expr.base, x) * expr.exp / expr.base)
    return expr.diff(x)


def jacobian(column: sp.Matrix, symbols: Sequence[sp.Symbol]) -> sp.Matrix:
    """Return `column.jacobian(symbols)`, by way of `derivative`."""
    return sp.Matrix([[derivative(f, x) for x in symbols] for f in column])


@lru_cache(maxsize=256)
def as_fraction(expr: sp.Expr) -> tuple[Any, Counter[Any]]:
    """Return the numerator of a rational function, and the factors of its denominator."""
    ring = sp.ring(sorted(symbols_of(expr), key=str), sp.ZZ)[0]

    def product(factors: Counter[Any]) -> Any:
        return reduce(times, factors.elements(), ring.one)

    @cache
    def split(x: sp.Expr) -> tuple[Any, Counter[Any]]:
        if x.is_Rational:
            return ring(x.p), Counter([ring(x.q)] if x.q > 1 else [])
        if x.is_Symbol:
            return ring.gens[ring.symbols.index(x)], Counter()
        if x.is_Pow:
            (top, below), n = split(x.base), int(x.exp)
            if n < 0:
                if not top:
                    raise Undecided(f"{x} divides by zero.")
                top, below = product(below), Counter([top])
            return top ** abs(n), Counter({p: k * abs(n) for p, k in below.items()})
        parts = [split(arg) for arg in x.args]
        if x.is_Mul:
            tops, belows = zip(*parts, strict=True)
            return reduce(times, tops), sum(belows, Counter())
        # Terms over one denominator are added first, which spares multiplications.
        over: dict[frozenset[Any], Any] = defaultdict(int)
        for top, below in parts:
            over[frozenset(below.items())] += top
        common = reduce(or_, (below for _, below in parts))
        terms = (times(top, product(common - Counter(dict(key)))) for key, top in over.items())
        return sum(terms), common

    return split(expr)


def cancelled(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """Return the numerator and the denominator, in lowest terms."""
    if not is_rational(expr):
        return sp.fraction(sp.cancel(sp.together(expr)))
    top, below = without_common_factors(*as_fraction(expr))
    if not top:
        return sp.S.Zero, sp.S.One
    bottom = reduce(times, below, top.ring.one)
    number = gcd(top.content(), bottom.content()) * (1 if bottom.LC > 0 else -1)
    return top.quo_ground(number).as_expr(), bottom.quo_ground(number).as_expr()
