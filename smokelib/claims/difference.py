"""Show where two long expressions differ, and leave out what they share."""

from collections.abc import Iterator
from typing import Any

import sympy as sp

from smokelib.algebra.deadline import if_in_time
from smokelib.algebra.factors import factored
from smokelib.algebra.signs import decide
from smokelib.errors import Undecided
from smokelib.models.notation import tex

SHORT = 24  # operations in an expression that the eye can compare whole
FEW_ENTRIES = 4
MOST_ENTRIES = 8
LARGEST_EXPANDED = 600  # operations; multiplying out more can take minutes
SECONDS = 3
DOTS = r"\cdots"

Pair = tuple[str, str]


def contrast(printed: Any, derived: Any) -> Pair | None:
    """Return the two sides as text with $LaTeX$, cut down to where they differ.

    Dots stand for what is the same on both sides. The answer is `None` where the sides are
    short enough to show whole, are equal, or have too little in common.
    """
    try:
        if isinstance(printed, sp.MatrixBase) or isinstance(derived, sp.MatrixBase):
            return _entries(printed, derived)
        if _short(printed, derived) or _same(printed, derived):
            return None
    except Undecided:
        return None
    pair = _shortest(printed, derived)
    return (f"${pair[0]}$", f"${pair[1]}$") if pair else None


def _short(*sides: Any) -> bool:
    return all(sp.count_ops(side) <= SHORT for side in sides)


def _same(a: sp.Expr, b: sp.Expr) -> bool:
    return a == b or decide(sp.Eq(a, b, evaluate=False)) is None


def _entries(printed: Any, derived: Any) -> Pair | None:
    if getattr(printed, "shape", ()) != getattr(derived, "shape", ()):
        return None
    if len(printed) <= FEW_ENTRIES and _short(printed, derived):
        return None
    sides = []
    for index, (a, b) in enumerate(zip(printed, derived, strict=True)):
        if not _same(a, b):
            row, column = divmod(index, printed.cols)
            place = index + 1 if 1 in printed.shape else (row + 1, column + 1)
            pair = (not _short(a, b) and _shortest(a, b)) or (tex(a), tex(b))
            sides.append([f"entry {place}: ${side}$" for side in pair])
    if not 0 < len(sides) <= MOST_ENTRIES:
        return None
    rest = "; the other entries agree" * (len(sides) < len(printed))
    left, right = ("; ".join(side) for side in zip(*sides, strict=True))
    return left, right + rest


def _shortest(a: sp.Expr, b: sp.Expr) -> Pair | None:
    """Prefer the paper's own grouping of terms, in which a reader can find the place."""

    def length(pair: Pair) -> int:
        return len(pair[0]) + len(pair[1])

    whole, grouped = length((tex(a), tex(b))), _elided(a, b)
    gaps = None if 2 * length(grouped) <= whole else if_in_time(SECONDS, lambda: [*_gaps(a, b)])
    best = min([grouped, *(gaps or [])], key=length)
    return best if length(best) < 0.8 * whole else None


def _gaps(a: sp.Expr, b: sp.Expr) -> Iterator[Pair]:
    """Yield the printed side as the derived one plus a term, or times a factor."""
    if sp.count_ops(a) + sp.count_ops(b) <= LARGEST_EXPANDED:
        yield _in_sum(tex(factored(a - b))), DOTS
        if b != 0:
            ratio = factored(a / b)
            yield _in_product(tex(ratio), ratio.is_Add), f"({DOTS})"


def _elided(a: sp.Expr, b: sp.Expr) -> Pair:
    """Drop the terms or factors that both sides have, from the outside in."""
    for kind in (sp.Add, sp.Mul):
        if shared := set(kind.make_args(a)) & set(kind.make_args(b)):
            rest = [kind(*(x for x in kind.make_args(y) if x not in shared)) for y in (a, b)]
            left, right = _elided(*rest)
            if kind is sp.Add:
                return _in_sum(left), _in_sum(right)
            return _in_product(left, rest[0].is_Add), _in_product(right, rest[1].is_Add)
    if a.is_Pow and b.is_Pow and a.exp == b.exp:
        left, right = _elided(a.base, b.base)
        power = r"\frac{1}{%s}" if a.exp == -1 else rf"\left(%s\right)^{{{tex(a.exp)}}}"
        return power % left, power % right
    return tex(a), tex(b)


def _in_sum(term: str) -> str:
    return DOTS if term == "0" else f"{DOTS} {'' if term.startswith('-') else '+ '}{term}"


def _in_product(factor: str, is_sum: bool) -> str:
    if is_sum or factor.startswith(("-", DOTS)):
        factor = rf"\left({factor}\right)"
    return f"({DOTS})" if factor == "1" else rf"({DOTS}) \cdot {factor}"
