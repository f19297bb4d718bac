"""What an audit knows besides a claim: the model, the standing assumptions and some names."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import sympy as sp

from smokelib.algebra.roots import without_roots
from smokelib.algebra.signs import proves
from smokelib.claims.reading import as_expression, bounds_on, plain
from smokelib.dynamics.reproduction import r0_formula
from smokelib.errors import ModelError, SmokelibError, suggest
from smokelib.models.expressions import normalise, parse, parse_relation
from smokelib.models.model import Model
from smokelib.models.notation import tex, tidy

R0 = sp.Symbol("R_0")
PROOF_SECONDS = 30
_NEARLY_ZERO = sp.Rational(1, 10**6)
_WORD = re.compile(r"\\?[A-Za-z]+(?:_\{[^}]*\})?")


def star(state: sp.Symbol) -> sp.Symbol:
    """Return the symbol for a state's value at an equilibrium."""
    return sp.Symbol(f"{state.name}_star")


def as_printed(side: Any, known: Iterable[sp.Symbol] = ()) -> Any:
    """Return an exact expression or matrix in plain symbols. Text may use any names."""
    if isinstance(side, str):
        return parse(side, {x.name: x for x in known}, printed=True)
    if isinstance(side, list | tuple):
        return as_expression([_rows(entry, known) for entry in side])
    return plain(as_expression(side))


def _rows(entry: Any, known: Iterable[sp.Symbol]) -> Any:
    if isinstance(entry, list | tuple):
        return [as_printed(x, known) for x in entry]
    return as_printed(entry, known)


@dataclass(frozen=True)
class Context:
    """A model, what the paper assumes throughout, and the `names` that the audit has defined."""

    model: Model
    assuming: tuple[Any, ...] = ()
    names: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    proofs: list[Any] = field(default_factory=list, compare=False)  # shared by its variants
    seconds: float = PROOF_SECONDS  # for a proof. Each search for values gets a third as long

    @cached_property
    def known(self) -> set[sp.Symbol]:
        """Every symbol that has a meaning."""
        model = self.model
        own = {*model.states, *map(star, model.states), *model.values, *model.definitions}
        return own | set(self.names) | ({model.time} if model.time else set())

    def read(self, side: Any) -> Any:
        """Return what was typed, as text or in SymPy, in this context's symbols."""
        taken = {x.name for x in self.known}
        if {"R0", "R_0"} & taken:
            return as_printed(side, self.known)
        return as_printed(side, [*self.known, R0]).xreplace({sp.Symbol("R0"): R0})

    def defining(self, name: str, meaning: Any) -> "Context":
        """Return the context with one more name."""
        if (symbol := sp.Symbol(name)) in self.known - set(self.names):
            raise ModelError(f"the model already has {name}. Choose another name.")
        earlier = replace(self, names={x: y for x, y in self.names.items() if x != symbol})
        earlier.expression(meaning)
        return replace(self, names={**earlier.names, symbol: earlier.read(meaning)})

    def _without_names(self, expr: Any) -> Any:
        for name, meaning in reversed(list(self.names.items())):
            expr = expr.xreplace({name: meaning})
        if R0 in expr.free_symbols - self.known:
            return expr.xreplace({R0: self._r0})
        return expr

    @cached_property
    def _r0(self) -> sp.Expr:
        return r0_formula(self.model)

    def written_out(self, side: Any) -> Any:
        """Return an expression or matrix in the states and parameters. `R0` is the derived one."""
        return self.model.expand(self._without_names(self.read(side)))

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
            for relation in self.as_typed(given)
            for part in without_roots(
                relation.func(*map(self.written_out, relation.args), evaluate=False)
            )
        ]

    @cached_property
    def standing(self) -> list[sp.Rel]:
        """The paper's standing assumptions."""
        return self.relations([*self.model.assumptions, *self.assuming])

    def solved(self, expr: sp.Expr) -> sp.Expr:
        """Remove one parameter for each standing equation, such as b = d + μ."""
        for equation in (h for h in self.standing if h.rel_op == "=="):
            gap = equation.lhs - equation.rhs
            linear = [p for p in sorted(gap.free_symbols, key=str) if not gap.diff(p).has(p)]
            expr = expr.xreplace({p: -gap.subs(p, 0) / gap.diff(p) for p in linear[:1]})
        return expr

    @cached_property
    def bounds(self) -> list[sp.Rel]:
        """The file's bounds on the parameters, less those that only exclude zero."""
        bounds = bounds_on(self.model.values, self.model)
        return [x for x in bounds if not (x.rel_op == ">" and 0 < x.rhs <= _NEARLY_ZERO)]

    @cached_property
    def readings(self) -> list[sp.Symbol]:
        """The names that the file reads in two ways, as N may be a constant or the total."""
        names = (name for chosen in self.model.sets.values() for name in chosen.reading)
        return list(map(sp.Symbol, dict.fromkeys(names)))

    @cached_property
    def shares(self) -> list[sp.Rel]:
        """What keeps the rates positive, such as p < 1 for (1 − p)β, unless the bounds say so."""
        model, found = self.model, []
        rates = sp.Tuple(
            *(model.expand(flow.rate) for flow in model.flows), *model.equations.values()
        )
        for term in sorted(rates.atoms(sp.Mul), key=str):
            for factor in (x for x in term.args if x.is_Add and x.free_symbols <= {*model.values}):
                value = factor.xreplace(model.values)
                gap = -factor if value.is_negative else factor
                losses, gains = sp.sift(
                    gap.args, lambda x: x.could_extract_minus_sign(), binary=True
                )
                needed = sp.Lt(-sp.Add(*losses), sp.Add(*gains), evaluate=False)
                is_share = gains == [1] and value.is_real
                if is_share and not proves(needed, self.bounds):
                    found.append(needed)
        return list(dict.fromkeys(found))

    def text(self, expr: Any) -> str:
        """Return LaTeX, with the defined names in place of their formulas."""
        expr = self.read(expr)
        return tex(expr if expr.is_Atom else expr.xreplace(self._abbreviations))

    @cached_property
    def _abbreviations(self) -> dict[sp.Expr, sp.Symbol]:
        found = {}
        for name in (R0, *self.names):
            with suppress(SmokelibError):  # a model may have no R₀
                found[self._without_names(name)] = name
        return {meaning: name for meaning, name in found.items() if not meaning.is_Atom}

    def glossary(self, text: str) -> str:
        """Define the names that occur in a text with $LaTeX$, and those that they use."""
        words = set(_WORD.findall(" ".join(text.split("$")[1::2])))
        meanings = {**self.model.definitions, **self.names}
        if R0 not in self.known and tex(R0) in words:
            meanings = {R0: tidy(self._r0), **meanings}
        used = {x for x in meanings if tex(x) in words or x in self.model.definitions}
        used -= {*self.readings}  # each statement gives its own
        for name in reversed(meanings):
            used |= meanings[name].free_symbols if name in used else set()
        return ", ".join(f"${tex(x)} = {tex(y)}$" for x, y in meanings.items() if x in used)

    def listing(self, given: Iterable[Any]) -> str:
        """Return hypotheses as they were stated, with $LaTeX$."""
        signs = {"==": "=", "<=": r"\le", ">=": r"\ge", "!=": r"\ne"}
        return ", ".join(
            f"${self.text(x.lhs)} {signs.get(x.rel_op, x.rel_op)} {self.text(x.rhs)}$"
            for x in self.as_typed(given)
        )

    def as_typed(self, given: Iterable[Any]) -> list[sp.Rel]:
        """Return hypotheses as relations, with their names left in."""
        found = []
        for hypothesis in given:
            if isinstance(hypothesis, str):
                names = {x.name: x for x in self.known}
                found += parse_relation(hypothesis, names, printed=True)
            elif isinstance(hypothesis, sp.Rel):
                found.append(hypothesis)
            elif hypothesis is not sp.true:  # SymPy settles x > 0 at once for a positive x
                raise TypeError(f"a hypothesis is a relation such as R0 > 1, not {hypothesis!r}.")
        return found
