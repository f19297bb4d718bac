"""Repairs of a printed formula: carry out a given one, or look for the smallest."""

import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import combinations, product
from math import prod
from typing import Any

import sympy as sp

from smokelib.models.notation import tex

Repair = tuple[str, Any]  # the repair in words, and the repaired formula
Numbers = Mapping[sp.Symbol, complex]
Swaps = dict[sp.Symbol, sp.Symbol]
MOST_LETTERS = 2  # that one repair may change
FEWEST_LETTERS = 5  # in a formula for which changing two is still a small repair
LONGEST_QUOTED = 12  # operations in a sum or formula that a repair quotes whole
_GAP = sp.Dummy("gap")
_UNDEFINED = (ArithmeticError, TypeError, ValueError)
_as_complex = lru_cache(maxsize=1_000)(complex)  # SymPy converts even −1 slowly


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


def sample(meanings: Mapping[sp.Symbol, sp.Expr]) -> Numbers:
    """Give each letter the value of its meaning, at a point that is in no way special."""
    rng = random.Random(0)
    basic = sorted(sp.Tuple(*meanings.values()).free_symbols, key=str)
    point = {x: sp.Float(rng.uniform(0.2, 0.8)) for x in basic}
    return {x: complex(y.xreplace(point)) for x, y in {**point, **meanings}.items()}


def likely_repairs(
    printed: Any, numbers: Numbers, is_right: Callable[[Any], bool]
) -> Iterator[Repair]:
    """Yield small changes after which a formula's value passes a test, the smallest first.

    `numbers` gives the letters that have a meaning. The caller must still check a repair exactly.
    """
    letters = sorted(numbers, key=str)
    strangers = sorted(printed.free_symbols - set(letters), key=str)
    used = sorted(printed.free_symbols - set(strangers), key=str)
    if len(strangers) > MOST_LETTERS:
        return

    def passes(formula: Any, more: Numbers, in_gap: sp.Expr = sp.S.One) -> bool:
        with suppress(*_UNDEFINED):
            return is_right(value_of(formula, {**numbers, **more, _GAP: value_of(in_gap, numbers)}))
        return False

    def renamed(options: Iterator[Swaps]) -> Iterator[Repair]:
        for swaps in options:
            if passes(printed, {old: numbers[new] for old, new in swaps.items()}):
                yield carried_out(swaps, printed)

    def edited(formula: Any, edits: Sequence["_Edit"]) -> Iterator[Repair]:
        for edit, (piece, around) in product(edits, list(_pieces(formula))):
            whole = around[-1]
            for other in edit(piece, letters):
                if passes(whole, {}, other):
                    quoted = _quoted(piece, around, formula)
                    new, old = (tex(quoted.xreplace({_GAP: x})) for x in (other, piece))
                    yield f"Read ${new}$ for ${old}$.", whole.xreplace({_GAP: other})

    if not strangers:
        yield from renamed(x for old in used for x in _changes([old], letters))
        yield from edited(printed, _EDITS)
        yield from renamed({a: b, b: a} for a, b in combinations(used, 2))
        if len(used) >= FEWEST_LETTERS:
            yield from renamed(x for pair in combinations(used, 2) for x in _changes(pair, letters))
        return
    yield from renamed(_changes(strangers, letters))
    if len(strangers) == 1:
        yield from renamed(x for old in used for x in _changes([*strangers, old], letters))
        for swaps in _changes(strangers, letters):
            first, formula = carried_out(swaps, printed)
            for second, repaired in edited(formula, _EDITS[:3]):
                yield f"{first[:-1]}, and then {second.removeprefix('Read ')}", repaired


def one_use_renamed(
    typed: sp.Expr, uses: Swaps, numbers: Numbers, is_right: Callable[[Any], bool]
) -> Iterator[Repair]:
    """Yield changes of one of the `uses` of a letter: a slip can make two factors cancel."""
    for use, letter in product(uses, sorted(numbers, key=str)):
        with suppress(KeyError, *_UNDEFINED):
            if is_right(value_of(repaired := typed.xreplace(uses | {use: letter}), numbers)):
                words = f"Read ${tex(letter)}$ for one ${tex(uses[use])}$, which gives"
                yield f"{words} ${tex(repaired)}$.", repaired


def _changes(olds: Sequence[sp.Symbol], letters: Sequence[sp.Symbol]) -> Iterator[Swaps]:
    for news in product(*([x for x in letters if x != old] for old in olds)):
        yield dict(zip(olds, news, strict=True))


def _pieces(expr: Any) -> Iterator[tuple[sp.Expr, list[Any]]]:
    """Yield each piece of a formula, and all that surrounds it, outwards, with a gap for it."""
    for i, arg in enumerate(expr.args[:1] if expr.is_Pow and expr.exp == -1 else expr.args):
        for piece, around in _pieces(arg):
            yield piece, [*around, expr.func(*expr.args[:i], around[-1], *expr.args[i + 1 :])]
    if not isinstance(expr, sp.Tuple):
        yield expr, [_GAP]


def _quoted(piece: sp.Expr, around: list[Any], formula: Any) -> sp.Expr:
    """Return as much of a piece's surroundings as a reader needs to find the one place."""
    options = [x for x in around if not isinstance(x, sp.Tuple)]
    # A sign or a term makes sense only in its sum, and a short formula is best read whole.
    first = next((x for x in options if x.is_Add), options[-1])
    start = options.index(first) if sp.count_ops(first) <= LONGEST_QUOTED else 0
    parts = list(sp.preorder_traversal(formula))
    is_clear = (x for x in options[start:] if parts.count(x.xreplace({_GAP: piece})) == 1)
    return next(is_clear, options[-1])


def value_of(expr: Any, numbers: Numbers) -> Any:
    """Evaluate in floats. SymPy's own substitution is too slow for thousands of candidates."""
    if expr.is_Atom:
        return numbers[expr] if expr.is_Symbol else _as_complex(expr)
    args = [value_of(arg, numbers) for arg in expr.args]
    if isinstance(expr, sp.Tuple):
        return args
    if expr.is_Add or expr.is_Mul:
        return sum(args) if expr.is_Add else prod(args)
    if expr.is_Pow:
        return args[0] ** args[1]
    return complex(expr.func(*(x.real for x in args)))


def _without_a_part(expr: sp.Expr) -> list[sp.Expr]:
    parts = expr.args if expr.is_Add or expr.is_Mul else ()
    return [expr.func(*parts[:i], *parts[i + 1 :]) for i in range(len(parts))]


_Edit = Callable[[sp.Expr, Sequence[sp.Symbol]], Sequence[sp.Expr]]
# What may stand for a piece, with the commonest slips first.
_EDITS: list[_Edit] = [
    lambda x, letters: letters if x.is_Symbol else [],
    lambda x, _: [-x],
    lambda x, _: _without_a_part(x),
    lambda x, letters: [y for p in letters for y in (x + p, x * p, x - p, x / p)],
    lambda x, _: [x**2, sp.sqrt(x), 1 / x, 2 * x, x / 2, 1 - x],
    lambda x, letters: [x * (1 - p) for p in letters],
]
