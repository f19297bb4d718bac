"""Factor ratios of polynomials in many symbols, for which SymPy's dense routines are slow."""

from collections import Counter
from functools import lru_cache
from typing import Any

import sympy as sp

from smokelib.algebra.rational import as_fraction, is_rational
from smokelib.algebra.sparse import irreducibles, without_common_factors
from smokelib.errors import Undecided

LONGEST_WITH_ROOTS = 60  # operations; SymPy can take minutes over more


@lru_cache(maxsize=4096)
def factored(expr: sp.Expr) -> sp.Expr:
    """Return what `sympy.factor` does, but leave a long expression with roots as it is."""
    if not (isinstance(expr, sp.Expr) and is_rational(expr)):
        return sp.factor(expr) if sp.count_ops(expr) <= LONGEST_WITH_ROOTS else expr
    try:
        powers = _powers(expr)
    except Undecided:
        return sp.factor(expr)
    number = sp.Mul(*(x**n for x, n in powers.items() if x.is_Number))
    rest = sp.Mul(*(x**n for x, n in powers.items() if not x.is_Number))
    if rest.is_Add and number not in (-1, 0, 1):
        return sp.Mul(number, rest, evaluate=False)
    return number * rest


def irreducible_factors(polynomial: sp.Expr) -> list[sp.Expr]:
    """Return each factor of a polynomial once, without the numbers."""
    return [x for x in _powers(polynomial) if not x.is_Number]


def _powers(expr: sp.Expr) -> Counter[sp.Expr]:
    """Return the numbers and irreducible polynomials in a rational function, with their powers."""
    found: Counter[sp.Expr] = Counter()
    if expr.is_Mul:
        for part in expr.args:
            found.update(_powers(part))
    elif expr.is_Pow:
        if sp.S.Zero in (inner := _powers(expr.base)) and expr.exp < 0:
            raise Undecided(f"{expr} divides by zero.")
        found.update({x: n * int(expr.exp) for x, n in inner.items()})
    elif expr.is_Add:
        top, below = without_common_factors(*as_fraction(expr))
        found.update(x for factor in irreducibles(top) for x in _upright(factor))
        found.subtract(x for p in below for factor in irreducibles(p) for x in _upright(factor))
    else:
        found[expr] = 1
    return found


def _upright(p: Any) -> list[sp.Expr]:
    """Write a factor as SymPy would: its leading term is positive, and −1 stands apart."""
    if len(p) <= 1:
        return [p.as_expr()]
    order = _order(p.ring.symbols)
    leading = max(p, key=lambda powers: [powers[i] for i in order])
    return [p.as_expr()] if p[leading] > 0 else [sp.S.NegativeOne, (-p).as_expr()]


@lru_cache(maxsize=256)
def _order(symbols: tuple[sp.Symbol, ...]) -> list[int]:
    return [symbols.index(x) for x in sp.Poly(sp.Add(*symbols)).gens]
