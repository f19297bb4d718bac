"""Repairs of a printed formula: carry out a given one, or look for the smallest."""

import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import combinations, product
from math import prod
from typing import Any

import sympy as sp

from smokelib.models.notation import tex

Repair = tuple[str, Any]  # the repair in words, and the repaired formula
MOST_STRANGERS = 2
_PLACE = sp.Dummy("place")


def carried_out(repair: Mapping[Any, Any], printed: Any) -> Repair:
    """Carry out `{wrong: right}` or `{(row, column): entry}`, and put it in words."""
    swaps = {old: new for old, new in repair.items() if not isinstance(old, tuple)}
    words = [f"${tex(new)}$ for ${tex(old)}$" for old, new in swaps.items()]
    # Through placeholders, and larger pieces first, so that one swap cannot feed another.
    holders = {old: sp.Dummy() for old in sorted(swaps, key=sp.count_ops, reverse=True)}
    repaired = printed.subs(list(holders.items())).subs({holders[x]: swaps[x] for x in swaps})
    for place, entry in repair.items():
        if isinstance(place, tuple):
            repaired = sp.Matrix(repaired)
            repaired[place[0] - 1, place[1] - 1] = entry
            words.append(f"${tex(entry)}$ in row {place[0]}, column {place[1]}")
    return f"Read {', and '.join(words)}.", repaired


def likely_repairs(
    printed: sp.Expr,
    is_right: Callable[[Mapping[sp.Symbol, complex], complex], bool],
    letters: Sequence[sp.Symbol],
    meaning: Callable[[sp.Expr], sp.Expr],
) -> Iterator[Repair]:
    """Yield the small changes to a formula that pass a test in floats, the smallest first.

    `is_right(point, value)` tests the formula's value at a point. `letters` may be put in, and
    `meaning` writes them out. The caller must still check a repair exactly.
    """
    strangers = sorted(printed.free_symbols - set(letters), key=str)
    if len(strangers) > MOST_STRANGERS:
        return
    written = {x: meaning(x) for x in letters}
    rng = random.Random(0)
    basic = sorted(sp.Tuple(*written.values(), *strangers).free_symbols, key=str)
    point: dict[sp.Symbol, Any] = {x: sp.Float(rng.uniform(0.2, 0.8)) for x in basic}
    numbers = {x: complex(y.xreplace(point)) for x, y in (point | written).items()}

    def passes(formula: sp.Expr, more: Mapping[sp.Symbol, complex] = {}) -> bool:
        try:
            return is_right(numbers, _value(formula, {**numbers, **more}))
        except (ArithmeticError, TypeError, ValueError):
            return False

    for swaps in _renamings(printed, strangers, letters):
        if passes(printed, {old: numbers[new] for old, new in swaps.items()}):
            yield carried_out(swaps, printed)
    for kind in _EDITS:
        for piece, around, frame in _pieces(printed):
            for other in kind(piece, letters):
                try:
                    value = _value(other, numbers)
                except (ArithmeticError, TypeError, ValueError):
                    continue
                if passes(frame, {_PLACE: value}):
                    new = around.xreplace({_PLACE: other})
                    old = around.xreplace({_PLACE: piece})
                    yield f"Read ${tex(new)}$ for ${tex(old)}$.", frame.xreplace({_PLACE: other})


def _renamings(
    printed: sp.Expr, strangers: list[sp.Symbol], letters: Sequence[sp.Symbol]
) -> Iterator[dict[sp.Symbol, sp.Symbol]]:
    """Yield changes of a letter wherever it stands, and exchanges of two."""
    if strangers:
        for choice in product(letters, repeat=len(strangers)):
            yield dict(zip(strangers, choice, strict=True))
        return
    used = sorted(printed.free_symbols, key=str)
    yield from ({old: new} for old in used for new in letters if new != old)
    yield from ({a: b, b: a} for a, b in combinations(used, 2))


def _pieces(expr: sp.Expr) -> Iterator[tuple[sp.Expr, sp.Expr, sp.Expr]]:
    """Yield each piece of a formula, with a gap for it in its nearest sum and in the whole."""
    for i, arg in enumerate(expr.args):
        if expr.is_Pow and i == 1 and expr.exp == -1:
            continue
        for piece, around, frame in _pieces(arg):
            whole = expr.func(*expr.args[:i], frame, *expr.args[i + 1 :])
            yield piece, around if around.is_Add else whole, whole
    yield expr, _PLACE, _PLACE


def _value(expr: sp.Expr, numbers: Mapping[sp.Symbol, complex]) -> complex:
    """Evaluate in floats. SymPy's own substitution is too slow for thousands of candidates."""
    if expr.is_Atom:
        return numbers[expr] if expr.is_Symbol else complex(expr)
    args = [_value(arg, numbers) for arg in expr.args]
    if expr.is_Add:
        return sum(args)
    if expr.is_Mul:
        return prod(args)
    return args[0] ** args[1] if expr.is_Pow else complex(expr.func(*args))


_Edit = Callable[[sp.Expr, Sequence[sp.Symbol]], Sequence[sp.Expr]]
# What may stand for a piece, with the commonest slips first.
_EDITS: list[_Edit] = [
    lambda x, letters: letters if x.is_Symbol else [],  # one letter
    lambda x, _: [-x],  # a sign
    lambda x, _: [x.func(*x.args[:i], *x.args[i + 1 :]) for i in _droppable(x)],
    lambda x, letters: [y for p in letters for y in (x + p, x * p, x - p, x / p)],  # an omission
    lambda x, _: [x**2, sp.sqrt(x), 1 / x, 2 * x, x / 2, 1 - x],
    lambda x, letters: [x * (1 - p) for p in letters],
]


def _droppable(expr: sp.Expr) -> range:
    return range(len(expr.args) if expr.is_Add or expr.is_Mul else 0)
