"""What an audit knows besides a claim: the model, the standing assumptions and some names."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import sympy as sp

from smokelib.claims.checks import as_expression
from smokelib.dynamics.reproduction import r0_formula
from smokelib.errors import ModelError, suggest
from smokelib.models.expressions import NAME, exact, normalise, parse, parse_relation
from smokelib.models.model import Model
from smokelib.models.notation import tex

_R0 = (sp.Symbol("R0"), sp.Symbol("R_0"))


def star(state: sp.Symbol) -> sp.Symbol:
    """Return the symbol for a state's value at an equilibrium."""
    return sp.Symbol(f"{state.name}_star")


def as_printed(side: Any) -> Any:
    """Return an exact expression or matrix in plain symbols. Text may use any names."""
    if isinstance(side, str):
        return parse(side, _names_in(side))
    if isinstance(side, list | tuple):
        return as_expression([_rows(entry) for entry in side])
    expr = as_expression(side)
    return expr.xreplace({x: sp.Symbol(x.name) for x in expr.free_symbols if not x.is_Dummy})


def _rows(entry: Any) -> Any:
    return list(map(as_printed, entry)) if isinstance(entry, list | tuple) else as_printed(entry)


def _names_in(text: str) -> dict[str, sp.Symbol]:
    text = normalise(text)
    found = (x for x in NAME.finditer(text) if not text[x.end() :].lstrip().startswith("("))
    return {x[0]: sp.Symbol(x[0]) for x in found}


@dataclass(frozen=True)
class Context:
    """A model, what the paper assumes throughout, and the `names` that the audit has defined."""

    model: Model
    assuming: tuple[Any, ...] = ()
    names: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)

    @cached_property
    def known(self) -> set[sp.Symbol]:
        """Every symbol that has a meaning."""
        model = self.model
        own = {*model.states, *map(star, model.states), *model.values, *model.definitions}
        return own | set(self.names) | ({model.time} if model.time else set())

    @cached_property
    def _r0(self) -> sp.Expr:
        return r0_formula(self.model)

    def written_out(self, side: Any) -> Any:
        """Return an expression or matrix in the states and parameters. `R0` is the derived one."""
        expr = as_printed(side)
        thresholds = {x: self._r0 for x in _R0 if x in expr.free_symbols - self.known}
        return self.model.expand(expr.xreplace({**thresholds, **self.names}))

    def expression(self, side: Any, extra: Iterable[sp.Symbol] = ()) -> sp.Expr:
        """As `written_out`, but refuse a name that has no meaning."""
        expr = self.written_out(side)
        for stranger in sorted(expr.free_symbols - self.known - set(extra), key=str):
            choices = [x.name for x in (*self.model.values, *self.model.states, *self.names)]
            raise ModelError(f"the model has no {stranger}. {suggest(stranger.name, choices)}")
        return expr

    def state(self, name: Any) -> sp.Symbol:
        """Return the state with this name."""
        states = {x.name: x for x in self.model.states}
        if (text := normalise(str(name))) not in states:
            raise ModelError(f"there is no state {text!r}. {suggest(text, states)}")
        return states[text]

    def relations(self, given: Iterable[Any]) -> list[sp.Rel]:
        """Write out hypotheses, which are relations or text such as "0 < q < 1"."""
        return [
            part
            for relation in _as_typed(given)
            for part in _without_roots(
                relation.func(*map(self.written_out, relation.args), evaluate=False)
            )
        ]

    @cached_property
    def standing(self) -> list[sp.Rel]:
        """The paper's standing assumptions."""
        return self.relations([*self.model.assumptions, *self.assuming])

    @cached_property
    def bounds(self) -> list[sp.Rel]:
        """The file's bounds. Like the bound at zero they are open: an edge is another model."""
        found = []
        for p in self.model.values:
            low, high = self.model.bounds.get(p.name, (0, math.inf))
            found += [p > exact(low)] if low > 0 else []
            found += [p < exact(high)] if high < math.inf else []
        return found

    def text(self, expr: Any) -> str:
        """Return LaTeX, with the defined names in place of their formulas."""
        return tex(as_printed(expr).xreplace({value: x for x, value in self.names.items()}))

    def listing(self, given: Iterable[Any]) -> str:
        """Return hypotheses as they were stated, with $LaTeX$."""
        signs = {"==": "=", "<=": r"\le", ">=": r"\ge", "!=": r"\ne"}
        return ", ".join(
            f"${self.text(x.lhs)} {signs.get(x.rel_op, x.rel_op)} {self.text(x.rhs)}$"
            for x in _as_typed(given)
        )


def _as_typed(given: Iterable[Any]) -> list[sp.Rel]:
    found = []
    for hypothesis in given:
        if isinstance(hypothesis, str):
            found += parse_relation(hypothesis, _names_in(hypothesis))
        elif isinstance(hypothesis, sp.Rel):
            found.append(hypothesis)
        elif hypothesis is not sp.true:  # SymPy settles x > 0 at once for a positive x
            raise TypeError(f"a hypothesis is a relation such as R0 > 1, not {hypothesis!r}.")
    return found


def _without_roots(relation: sp.Rel) -> list[sp.Rel]:
    """Turn √K < 1 into K < 1, and max(a, b) < 1 into a < 1 and b < 1: the prover needs ratios."""
    if relation.lhs.is_number and not relation.rhs.is_number:
        relation = relation.reversed
    if not relation.rhs.is_positive:
        return [relation]
    side, bound = relation.args
    if side.is_Pow and side.exp.is_Rational and side.exp.p == 1:
        return _without_roots(relation.func(side.base, bound**side.exp.q, evaluate=False))
    if isinstance(side, sp.Max) and relation.rel_op in ("<", "<="):
        return [y for x in side.args for y in _without_roots(relation.func(x, bound))]
    return [relation]
