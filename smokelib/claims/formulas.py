"""Compare a printed formula with a derived one, knowing what the model's names mean."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import sympy as sp

from smokelib.algebra.signs import declared_signs
from smokelib.claims.checks import Check, Side, equal
from smokelib.claims.context import Context, as_printed
from smokelib.claims.difference import contrast
from smokelib.claims.reading import as_typed, plain
from smokelib.claims.repairs import carried_out
from smokelib.models.notation import tex


def compared(
    printed: Any, derived: Any, repair: Any, context: Context | None
) -> tuple[Check, tuple[str, Check] | None, str]:
    """Return the check, the repair with its own check, and what to say if the repair fails too."""
    read = as_printed if context is None else context.read
    check = same(printed, derived, context)
    if check:
        return check, None, ""
    left, right = read(printed), read(derived)
    lacking = model_lacks(_strangers(left, right, context) if context else [])
    ours = f"{lacking} The derived form is {check.derived.text}.".strip()
    if sides := contrast(left, right):
        ours = f"{lacking} Where the paper has {sides[0]}, we derive {sides[1]}.".strip()
        check = replace(
            check,
            printed=Side(check.printed.value, sides[0]),
            derived=Side(check.derived.value, sides[1]),
        )
    if repair is None:
        return check, None, ours
    if isinstance(repair, Mapping):
        swaps = {old if isinstance(old, tuple) else read(old): read(x) for old, x in repair.items()}
        text, repaired = carried_out(swaps, left)
        repair = f"{text} {lacking}".strip(), repaired
    return check, (repair[0], same(repair[1], derived, context)), ours


def model_lacks(strangers: Sequence[sp.Symbol]) -> str:
    """Say that the model has none of these symbols, if there are any."""
    names = " and no ".join(f"${tex(x)}$" for x in strangers)
    return f"The model has no {names}." if names else ""


def same(printed: Any, derived: Any, context: Context | None) -> Check:
    """Check that two sides are the same function, if need be with the model's help."""
    read = as_printed if context is None else context.read
    # SymPy's own objects go on as they are, so that `equal` can see a rounded float.
    left, right = (read(x) if _has_text(x) else x for x in (printed, derived))
    check = equal(left, right)
    if check or context is None or _has_signed_stranger([left, right], context):
        return check
    model = replace(context.model, assumptions=tuple(context.standing))
    informed = equal(context.written_out(left), context.written_out(right), model=model)
    # The page shows the names, and the ledger's values stand alone.
    printed, derived = (
        Side(informed.printed.value, check.printed.text),
        Side(informed.derived.value, check.derived.text),
    )
    return replace(informed, printed=printed, derived=derived)


def _has_signed_stranger(sides: Any, context: Context) -> bool:
    """Say whether a symbol that is not the model's is declared to be other than positive."""
    symbols = set().union(*(as_typed(side).free_symbols for side in sides))
    return any(declared_signs(x) != {1} and plain(x) not in context.known for x in symbols)


def _has_text(side: Any) -> bool:
    return any(map(_has_text, side)) if isinstance(side, list | tuple) else isinstance(side, str)


def _strangers(printed: Any, derived: Any, context: Context) -> list[sp.Symbol]:
    unknown = context.written_out(printed).free_symbols - context.known - derived.free_symbols
    return sorted(unknown, key=str)
