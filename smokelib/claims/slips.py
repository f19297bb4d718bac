"""Search for the small slip that would turn stated inputs into a printed result."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import combinations
from typing import Any

import numpy as np
import sympy as sp

from smokelib.claims.checks import read_printed, same_digits
from smokelib.errors import SmokelibError
from smokelib.models.model import Model, compiled
from smokelib.models.notation import tex

Numbers = dict[str, float]


@dataclass(frozen=True)
class Slip:
    """A `description` in words, and the parameter values that it `changes`."""

    description: str
    changes: Numbers


@dataclass(frozen=True)
class Slips:
    """The `hits` among the candidates `tried`, and the significant `digits` that a hit matches."""

    hits: tuple[Slip, ...]
    tried: int
    digits: int

    def __str__(self) -> str:
        if not self.hits:
            return f"None of the {self.tried:,} small slips that we tried gives the printed result."
        count = len(self.hits)
        fit = (
            f"all {self.digits} printed digits"
            if self.digits
            else "the description, which has no digits to match and so is weak evidence"
        )
        shown = "; or ".join(hit.description for hit in self.hits[:3])
        more = f"; and {count - 3:,} more" if count > 3 else ""
        verb = "fits" if count == 1 else "fit"
        found = f"Of {self.tried:,} slips tried, {count:,} {verb} {fit}: {shown}{more}."
        return f"A hypothesis only. {found}"

    def _repr_markdown_(self) -> str:
        return str(self)


def find_slips(
    model: Model,
    compute: Any,
    printed: str | Sequence[str] | Callable[[Any], bool],
    *,
    tables: Mapping[str, Model] | None = None,
    first: Sequence[str] = (),
    depth: int = 1,
) -> Slips:
    """Try small slips in the model's values, and keep those that give the printed result.

    `compute` is an expression in the parameters, a list of them, or a function from
    `{name: float}` to numbers. `printed` holds the numbers as text or, where the paper gives
    none, a test of what `compute` returns. `tables` names the paper's other values. Slips in the
    parameters named by `first` are listed first. With `depth=2`, pairs of slips are tried when
    no single one fits. The result lists its `hits`, each with the values that it `changes`.
    """
    values = _numbers(model)
    evaluate = compute if callable(compute) and not isinstance(compute, sp.Basic) else None
    if evaluate is None:
        exprs = tuple(compute) if isinstance(compute, list | tuple | sp.MatrixBase) else (compute,)
        function = compiled(exprs, tuple(model.values), "math")
        evaluate = lambda trial: np.squeeze(function(*trial.values()))  # noqa: E731
    texts = [] if callable(printed) else [printed] if isinstance(printed, str) else printed
    targets = [read_printed(text) for text in texts]

    def fits(changes: Numbers) -> bool:
        result = evaluate(values | changes)
        if callable(printed):
            return bool(printed(result))
        return all(same_digits(a, b) for a, b in zip(targets, np.ravel(result), strict=True))

    def survives(slip: Slip) -> bool:
        try:
            with np.errstate(all="ignore"):
                return fits(slip.changes)
        except (ArithmeticError, ValueError, TypeError, IndexError, SmokelibError):
            return False  # a slip may well give a model with no such result

    if fits({}):
        raise ValueError("the stated values give the printed result: there is no slip to find.")
    unique: dict[frozenset[Any], Slip] = {}
    for slip in _candidates(values, {name: _numbers(m) for name, m in (tables or {}).items()}):
        if changed := frozenset(slip.changes.items() - values.items()):
            unique.setdefault(changed, Slip(slip.description, dict(sorted(changed))))
    trials = sorted(unique.values(), key=lambda slip: not set(slip.changes) <= set(first))
    hits = list(filter(survives, trials))
    if not hits and depth > 1:
        pairs = [
            Slip(f"{a.description}, together with {b.description}", a.changes | b.changes)
            for a, b in combinations(trials, 2)
            if not a.changes.keys() & b.changes.keys()
        ]
        trials, hits = trials + pairs, list(filter(survives, pairs))
    return Slips(tuple(hits), len(trials), sum(len(x.as_tuple().digits) for x in targets))


def _numbers(model: Model) -> Numbers:
    return {symbol.name: float(value) for symbol, value in model.values.items()}


def _candidates(values: Numbers, tables: Mapping[str, Numbers]) -> Iterator[Slip]:
    """Yield the slips, the most ordinary kinds first."""

    def one(name: str, value: Any, how: str) -> Slip:
        written = f"${tex(sp.Symbol(name))} = {tex(float(value))}$"
        return Slip(f"{written} ({how})", {name: float(value)})

    for title, table in tables.items():
        shared = {name: table[name] for name in values if name in table}
        yield from (one(name, value, f"from {title}") for name, value in shared.items())
        yield Slip(f"all the values of {title}", shared)
    for places in (-1, 1):
        yield from (one(x, _shift(v, places), "a moved decimal point") for x, v in values.items())
    yield from (one(name, 0, "left out") for name in values)
    yield from (one(name, 1, "left out as a factor") for name in values)
    for a, b in combinations(values, 2):
        both = f"${tex(sp.Symbol(a))}$ and ${tex(sp.Symbol(b))}$ swapped"
        yield Slip(both, {a: values[b], b: values[a]})
    for name, value in values.items():
        text = format(Decimal(repr(value)), "f").removesuffix(".0")
        for i in range(len(text) - 1):
            if text[i : i + 2].isdigit():
                swapped = text[:i] + text[i + 1] + text[i] + text[i + 2 :]
                yield one(name, swapped, "two digits transposed")
    for places in (-2, 2, -3, 3):
        yield from (one(x, _shift(v, places), "a moved decimal point") for x, v in values.items())
    for name in values:
        for other, value in values.items():
            yield one(name, value, f"the value of ${tex(sp.Symbol(other))}$")


def _shift(value: float, places: int) -> Decimal:
    return Decimal(repr(value)).scaleb(places)
