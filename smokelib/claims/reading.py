"""Read what a check is given: floats as fractions, symbols by name, and a model's conditions."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from typing import Any

import sympy as sp
from sympy.core.facts import InconsistentAssumptions

from smokelib.algebra.rational import LARGEST_POWER, symbols_of
from smokelib.algebra.signs import Point, substituted
from smokelib.dynamics.conservation import conserved_totals
from smokelib.errors import Undecided
from smokelib.models.expressions import exact
from smokelib.models.model import Model

Reading = dict[sp.Expr, sp.Expr]
NUDGE = sp.Rational(1, 10**10)  # the share by which a rounded float may be off


def as_typed(side: Any) -> Any:
    """Return an expression, or a matrix for a matrix or a list, with its floats still in it."""
    if isinstance(side, sp.MatrixBase | list | tuple):
        return sp.ImmutableMatrix(side)
    if isinstance(side, bool | str) or not isinstance(
        expr := sp.sympify(side, strict=True), sp.Expr
    ):
        raise TypeError(f"expected a number or a SymPy expression, got {side!r}")
    return expr


def as_expression(side: Any) -> Any:
    """Return an exact expression, or an exact matrix for a matrix or a list."""
    expr = as_typed(side)
    fractions, *nudged = readings([expr])
    if nudged:
        raise rounding_matters([expr])
    return expr.xreplace(fractions)


def as_relation(relation: Any) -> sp.Rel:
    """Refuse anything but a relation between expressions."""
    if relation is sp.true or relation is sp.false:
        raise TypeError(
            f"expected a relation, but SymPy has already made it {relation}. "
            "Use plain symbols, or write it as sympy.Gt(a, b, evaluate=False)."
        )
    if not isinstance(relation, sp.Rel) or any(x.is_Matrix for x in relation.args):
        raise TypeError(f"expected a relation in symbols, such as R0 > 1, got {relation!r}.")
    return relation


def as_hypotheses(given: Any) -> list[sp.Rel]:
    """Return a list of relations, less any that SymPy has settled, as x > 0 for a positive x."""
    if isinstance(given, str | sp.Rel):
        raise TypeError("give the hypotheses as a list, such as given=[R0 > 1].")
    return [as_relation(g) for g in given if g is not sp.true]


def fraction_behind(number: float) -> sp.Rational | None:
    """Return the short decimal or simple fraction that a float stands for, if there is one."""
    simple = Fraction(number).limit_denominator(100_000)
    short = [simple] if abs(simple.numerator) * simple.denominator < 10**10 else []
    for guess in (Fraction(f"{number:.12g}"), *short):
        if abs(float(guess) - number) <= 2 * math.ulp(number):
            return sp.Rational(guess)
    return None


def _floats(exprs: Iterable[Any]) -> list[sp.Float]:
    return sorted(set().union(*(expr.atoms(sp.Float) for expr in exprs)))


def readings(exprs: Iterable[Any]) -> list[Reading]:
    """Read each float as a fraction. Further readings nudge each float that stands for none.

    An outcome that is the same in all the readings does not rest on rounding.
    """
    exprs = list(exprs)
    behind = {x: fraction_behind(float(x)) for x in _floats(exprs)}
    first = {x: exact(x) if fraction is None else fraction for x, fraction in behind.items()}
    for power in set().union(*(expr.atoms(sp.Pow) for expr in exprs)) if first else ():
        if power.exp.is_Float and first[power.exp].q > LARGEST_POWER:
            raise rounding_matters([power.exp])
    rounded = [x for x, fraction in behind.items() if fraction is None]
    return [first, *(first | {x: first[x] * (1 + way)} for x in rounded for way in (NUDGE, -NUDGE))]


def rounding_matters(exprs: Iterable[Any]) -> Undecided:
    """Return the error for an outcome that may rest on a rounded float."""
    worst = max((float(x) for x in _floats(exprs)), key=lambda x: fraction_behind(x) is None)
    return Undecided(
        f"the answer may rest on the rounded float {worst!r}. Write it exactly, with "
        "sympy.Rational or sympy.sqrt, or compare numbers with `close`."
    )


def _plain(x: Any) -> sp.Symbol:
    if isinstance(x, str):
        return sp.Symbol(x)
    return sp.Symbol(x.name) if x.is_Symbol and not x.is_Dummy else x


def plain(expr: Any) -> Any:
    """Return an expression, relation or matrix in symbols that have a name and nothing else."""
    names = {x: _plain(x) for x in symbols_of(expr) if x != _plain(x)}
    return substituted(expr, names) if isinstance(expr, sp.Rel) else expr.xreplace(names)


def declarations(exprs: Iterable[Any], model: Model | None) -> Reading:
    """Map plain symbols to ones that carry all that `exprs` and the model declare of that name."""
    facts: dict[sp.Symbol, list[tuple[str, bool]]] = defaultdict(list)
    for x in set().union(*map(symbols_of, exprs)):
        facts[_plain(x)] += x.assumptions0.items()
    for x in (*model.states, *model.values) if model else ():
        low = model.bounds.get(x.name, (0, math.inf))[0]  # type: ignore[union-attr]
        facts[x].append(("real" if low < 0 else "positive", True))
    return {x: y for x in facts if x.is_Symbol and (y := _declared(x, set(facts[x]))) != x}


def _declared(x: sp.Symbol, facts: set[tuple[str, bool]]) -> sp.Symbol:
    if x.is_Dummy:
        return x
    try:
        symbol = sp.Symbol(x.name, **dict(facts))
    except InconsistentAssumptions:
        symbol = None
    if symbol is None or len(dict(facts)) < len(facts) or symbol.is_real is False:
        raise ValueError(f"no real number is all that {x} is declared to be. Use a plain symbol.")
    return x if symbol.assumptions0 == sp.Symbol(x.name, positive=True).assumptions0 else symbol


def written_out(expr: Any, model: Model | None) -> Any:
    """Return an expression or relation in plain symbols, with the model's definitions put in."""
    expr = plain(expr)
    if model is None:
        return expr
    if isinstance(expr, sp.Rel):
        return expr.func(*map(model.expand, expr.args), evaluate=False)
    return model.expand(expr)


def bounds_on(symbols: Iterable[sp.Symbol], model: Model) -> Iterator[sp.Rel]:
    """Yield the file's bounds. Like the bound at zero they are open: an edge is another model."""
    for x in symbols:
        low, high = model.bounds.get(x.name, (0, math.inf))
        if low == high:
            yield sp.Eq(x, exact(low))
            continue
        if low not in (0, -math.inf):
            yield x > exact(low)
        if high < math.inf:
            yield x < exact(high)


def totals_in(model: Model) -> list[sp.Rel]:
    """Return an equation for each conserved total whose size the model gives."""
    totals = conserved_totals(model) if model.free or model.initial else []
    return [sp.Eq(total, size, evaluate=False) for total, size in totals if size != 0]


def conditions_of(model: Model, symbols: Iterable[sp.Symbol]) -> list[sp.Rel]:
    """Return what a model takes for granted, in a statement about these symbols."""
    assumed = [written_out(g, model) for g in model.assumptions]
    mentioned = set(symbols).union(*map(symbols_of, assumed))
    totals = totals_in(model) if mentioned & set(model.states) else []
    return [*totals, *assumed, *bounds_on([*model.values, *model.states], model)]


def typed_point(at: Model | Mapping[Any, Any], model: Model | None = None) -> Point:
    """Return a point by name, floats and all. A model fills in its values and definitions."""
    if isinstance(at, Model):
        return {**at.definitions, **at.values}
    if not isinstance(at, Mapping):
        raise TypeError(f"at= takes a model, or a mapping from symbols to values, not {at!r}.")
    point = {_plain(x): plain(as_typed(value)) for x, value in at.items()}
    if len(point) < len(at):
        raise ValueError("the point gives one name two values.")
    return (typed_point(model) if model else {}) | point


def resolved(point: Point, reading: Reading) -> Point:
    """Make a point exact. Its entries may use one another, as an equilibrium uses parameters."""
    point = {x: value.xreplace(reading) for x, value in point.items()}
    for _ in range(len(point).bit_length()):  # each round doubles the depth that is resolved
        point = {x: value.xreplace(point) for x, value in point.items()}
    return point


def exact_point(at: Model | Mapping[Any, Any]) -> Point:
    """Return a model's values, or a mapping, as exact numbers by name."""
    point = typed_point(at.values if isinstance(at, Model) else at)
    return resolved(point, readings(point.values())[0])
