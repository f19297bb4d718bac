"""Take expressions apart where they are not smooth: at min, max and other cases, and at zero."""

from collections.abc import Collection, Iterable, Mapping
from itertools import product
from math import prod

import sympy as sp

from smokelib.errors import SolverError

MAX_CASES = 64

Point = Mapping[sp.Symbol, sp.Expr]
Case = dict[sp.Expr, sp.Expr]  # each kink, with the piece that stands for it


def kinks(exprs: Iterable[sp.Expr], unknowns: Collection[sp.Symbol]) -> list[sp.Expr]:
    """Return the parts, such as min(x, 5), that switch between pieces as the unknowns change."""
    found = sp.Tuple(*exprs).atoms(sp.Min, sp.Max, sp.Abs, sp.Piecewise)
    return sorted((kink for kink in found if kink.has(*unknowns)), key=sp.default_sort_key)


def _pieces(kink: sp.Expr) -> list[sp.Expr]:
    if isinstance(kink, sp.Piecewise):
        return [piece for piece, _ in kink.args]
    return [kink.args[0], -kink.args[0]] if isinstance(kink, sp.Abs) else list(kink.args)


def cases(switches: list[sp.Expr]) -> list[Case]:
    """Return every choice of pieces, or raise `SolverError` if there are too many."""
    choices = [_pieces(kink) for kink in switches]
    if prod(map(len, choices)) > MAX_CASES:
        raise SolverError("there are too many cases of min and max.")
    return [dict(zip(switches, choice, strict=True)) for choice in product(*choices)]


def cases_at(switches: list[sp.Expr], point: Point) -> list[Case]:
    """Return the choices that hold at a point. There are several where pieces meet."""
    choices = [[x for x in _pieces(kink) if _agree(kink, x, point)] for kink in switches]
    chosen = zip(range(MAX_CASES), product(*choices), strict=False)
    return [dict(zip(switches, choice, strict=True)) for _, choice in chosen]


def holds_at(case: Case, point: Point) -> bool:
    return all(_agree(kink, piece, point) for kink, piece in case.items())


def _agree(kink: sp.Expr, piece: sp.Expr, point: Point) -> bool:
    try:
        a, b = float(kink.xreplace(point)), float(piece.xreplace(point))
    except (TypeError, ValueError):  # undefined there
        return False
    return abs(a - b) <= 1e-11 * abs(a)


def in_case(expr: sp.Expr, case: Case) -> sp.Expr:
    """Put each chosen piece in the place of its kink."""
    for _ in case:  # a piece may hold another kink
        expr = expr.xreplace(case)
    return expr


def with_exponents(expr: sp.Expr, bases: Collection[sp.Symbol], values: Point) -> sp.Expr:
    """Give its value to each named power of `bases`. The slope k·xᵏ/x says nothing at x = 0."""
    return expr.replace(
        lambda x: x.is_Pow and not x.exp.is_number and x.base.has(*bases),
        lambda x: x.base ** x.exp.xreplace(values),
    )


def is_undefined(expr: sp.Basic) -> bool:
    return bool(expr.has(sp.nan, sp.zoo, sp.oo, -sp.oo))


def at_zero(expr: sp.Expr, names: Iterable[sp.Symbol]) -> sp.Expr:
    """Set `names` to zero. Where that gives 0/0, as in xy/(x + y), let them shrink together."""
    names = list(names)
    value = expr.xreplace(dict.fromkeys(names, sp.S.Zero))
    if not is_undefined(value):
        return value
    if expr.is_Add:
        return sp.Add(*(at_zero(term, names) for term in expr.args))
    small = sp.Dummy(positive=True)
    return sp.cancel(expr.xreplace(dict.fromkeys(names, small))).xreplace({small: sp.S.Zero})
