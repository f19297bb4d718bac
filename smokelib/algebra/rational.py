"""Fast arithmetic on ratios of polynomials. SymPy's own routes expand, and are slow."""

from collections import Counter
from collections.abc import Mapping
from fractions import Fraction
from functools import cache, lru_cache, reduce
from math import prod
from operator import or_
from typing import Any

import sympy as sp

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


def value_at(expr: sp.Expr, point: Mapping[sp.Symbol, Fraction]) -> Fraction:
    """Evaluate a rational function exactly. At a pole, raise `ZeroDivisionError`."""

    @cache
    def value(x: sp.Expr) -> Any:
        if x.is_Symbol:
            return point[x]
        if x.is_Rational:
            return Fraction(x.p, x.q)
        if x.is_Pow:
            return value(x.base) ** x.exp.p
        return (prod if x.is_Mul else sum)(map(value, x.args))

    return value(expr)


@lru_cache(maxsize=256)
def as_fraction(expr: sp.Expr) -> tuple[Any, Counter[Any]]:
    """Return the numerator of a rational function, and the factors of its denominator."""
    ring = sp.ring(sorted(symbols_of(expr), key=str), sp.ZZ)[0]

    def product(factors: Counter[Any]) -> Any:
        return prod(factors.elements(), start=ring.one)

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
            return prod(top for top, _ in parts), sum((below for _, below in parts), Counter())
        common = reduce(or_, (below for _, below in parts))
        return sum(top * product(common - below) for top, below in parts), common

    return split(expr)


def cancelled(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """Return the numerator and the denominator, in lowest terms."""
    if not is_rational(expr):
        return sp.fraction(sp.cancel(sp.together(expr)))
    top, below = as_fraction(expr)
    top, bottom = top.cancel(prod(below.elements(), start=top.ring.one))
    return top.as_expr(), bottom.as_expr()
