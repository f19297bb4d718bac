"""A compartment model, stated as its flows."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from graphlib import TopologicalSorter
from typing import Any

import sympy as sp

from smokelib.errors import ModelError, suggest
from smokelib.models.expressions import TIME, exact, normalise, parse
from smokelib.models.notation import tex

Values = Mapping[sp.Symbol, sp.Expr]


@dataclass(frozen=True)
class Flow:
    """People per unit time from `source` to `target`; `None` is the world outside."""

    source: sp.Symbol | None
    target: sp.Symbol | None
    rate: sp.Expr
    new: bool = False


@dataclass(frozen=True)
class ParameterSet:
    """Values that replace the model's own for one table or figure of a paper."""

    at: str
    parameters: Values
    initial: Values
    reading: Mapping[str, str | float]
    inferred: Mapping[str, str]


@dataclass(frozen=True, repr=False)
class Model:
    """A model with its current values. It never changes: each method returns a new one.

    `states` holds plain SymPy symbols. `values` and `initial` map symbols to exact rationals.
    """

    name: str
    states: tuple[sp.Symbol, ...]
    infected: tuple[sp.Symbol, ...]
    flows: tuple[Flow, ...]
    values: Values
    initial: Values = field(default_factory=dict)
    definitions: Values = field(default_factory=dict)
    free: Values = field(default_factory=dict)
    sets: Mapping[str, ParameterSet] = field(default_factory=dict)
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    descriptions: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    layout: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    paper: Mapping[str, Any] = field(default_factory=dict)
    time: sp.Symbol | None = None  # set only where a rate depends on it
    events: tuple[str, ...] = ()  # SBML events, which the flows leave out
    notes: tuple[str, ...] = ()  # how the file was read, where it left a choice
    claims: tuple[Mapping[str, Any], ...] = ()
    assumptions: tuple[sp.Rel, ...] = ()  # what the paper takes to hold throughout
    equations: Values = field(default_factory=dict)  # as typed, if the flows were read from them

    def __post_init__(self) -> None:
        for symbol, value in [*self.values.items(), *self.initial.items()]:
            low, high = self.bounds.get(symbol.name, (0, float("inf")))
            if not (value.is_number and value.is_real):
                raise ModelError(f"{symbol} = {value} is not a finite number.")
            if not low <= float(value) <= high:
                span = f"at least {low:g}" if high == float("inf") else f"from {low:g} to {high:g}"
                raise ModelError(f"{symbol} = {float(value):g} is impossible: it must be {span}.")

    def symbols(self, names: str) -> tuple[sp.Symbol, ...]:
        """Return the symbols of states, parameters or definitions, named with spaces between."""
        known = [*self.states, *self.values, *self.definitions]
        known += [] if self.time is None else [self.time]
        return tuple(_lookup(name, known, "name") for name in names.split())

    def expand(self, expr: Any) -> Any:
        """Write out the definitions in an expression or matrix."""
        return expr.xreplace(self._written_out)

    @cached_property
    def _written_out(self) -> dict[sp.Symbol, sp.Expr]:
        uses = {name: expr.free_symbols for name, expr in self.definitions.items()}
        done: dict[sp.Symbol, sp.Expr] = {}
        for name in TopologicalSorter(uses).static_order():
            if name in uses:
                done[name] = self.definitions[name].xreplace(done)
        return done

    def _net_flow(self, state: sp.Symbol) -> sp.Expr:
        return sp.Add(*(f.rate * ((f.target == state) - (f.source == state)) for f in self.flows))

    @cached_property
    def rhs(self) -> sp.ImmutableMatrix:
        """The right-hand sides of the ODEs, in the order of `states`."""
        return self.expand(sp.ImmutableMatrix([self._net_flow(x) for x in self.states]))

    @cached_property
    def jacobian(self) -> sp.ImmutableMatrix:
        """The Jacobian matrix of `rhs`."""
        return self.rhs.jacobian(self.states)

    def at(self, **values: Any) -> Model:
        """Return the model with other parameter values. Write `lambda_` for `lambda`."""
        return replace(self, values={**self.values, **_named(values, self.values, "parameter")})

    def starting(self, **initial: Any) -> Model:
        """Return the model with other initial values."""
        return replace(self, initial={**self.initial, **_named(initial, self.states, "state")})

    def varied(self, **values: Any) -> Model:
        """As `at`, where `initial_S` also sets the initial value of S."""
        starts = [name for name in values if name.startswith("initial_")]
        initial = {name.removeprefix("initial_"): values.pop(name) for name in starts}
        return self.at(**values).starting(**initial)

    def reading(self, **meanings: str | float) -> Model:
        """Read a name another way: as a constant (`N=700`) or a definition (`N="P + S"`)."""
        values, definitions = dict(self.values), dict(self.definitions)
        for name, meaning in meanings.items():
            symbol = _lookup(name, [*values, *definitions], "parameter or definition")
            values.pop(symbol, None)
            definitions.pop(symbol, None)
            if isinstance(meaning, str):
                names = {x.name: x for x in [*self.states, *values]}
                definitions[symbol] = parse(meaning, names, timed=TIME not in self.definitions)
            else:
                values[symbol] = exact(meaning)
        model = with_time(replace(self, values=values, definitions=definitions))
        if meanings and self._follows_equations and not model._follows_equations:
            raise ModelError(
                f"{', '.join(meanings)} was written out to find the flows of the equations. "
                "Give the other reading under [sets], or change the file."
            )
        return model

    @cached_property
    def _follows_equations(self) -> bool:
        """Whether there are typed equations, and the flows still add up to them."""
        return tuple(self.equations) == self.states and all(
            sp.expand_mul(self.expand(self.equations[x]) - side) == 0
            for x, side in zip(self.states, self.rhs, strict=True)
        )

    def using(self, name: str) -> Model:
        """Return the model with one of its file's named parameter sets applied."""
        if name not in self.sets:
            raise ModelError(f"there is no parameter set {name!r}. {suggest(name, self.sets)}")
        chosen = self.sets[name]
        model = self.reading(**chosen.reading)
        model = model.at(**{x.name: value for x, value in chosen.parameters.items()})
        return replace(model, initial={**self.initial, **chosen.initial})

    def __repr__(self) -> str:
        return f"<Model {self.name!r}: {', '.join(x.name for x in self.states)}>"

    def _repr_latex_(self) -> str:
        rows = (f"{left} &= {right}" for left, right in written_equations(self))
        return r"$$\begin{aligned}" + r" \\[4pt] ".join(rows) + r"\end{aligned}$$"


def ask_infected(model: Model) -> str:
    """Say how to name the infected states, which an SBML file does not record."""
    return (
        "Name them with --infected A,B or load(path, infected=[…]). "
        f"The states are {', '.join(x.name for x in model.states)}."
    )


def naming_infected(states: Sequence[sp.Symbol]) -> str:
    """Say how to make exactly these states the infected ones."""
    names = [x.name for x in states]
    return (
        f"For an R₀, write infected = {json.dumps(names, ensure_ascii=False)} "
        f"or pass --infected {','.join(names)}."
    )


def with_time(model: Model) -> Model:
    """Return the model with `time` set if, and only if, a rate depends on it."""
    time = model.time or TIME
    declared = time in model.states or time in model.values or time in model.definitions
    timed = not declared and any(model.expand(flow.rate).has(time) for flow in model.flows)
    return replace(model, time=time if timed else None)


def written_equations(model: Model) -> list[tuple[str, str]]:
    """Return the two sides of each ODE and definition, in LaTeX."""
    rows = []
    for x in model.states:
        gains = [f"+ {_term(f.rate)}" for f in model.flows if f.target == x]
        losses = [f"- {_term(f.rate)}" for f in model.flows if f.source == x]
        side = " ".join(gains + losses).removeprefix("+ ") or "0"
        side = tex(model.equations[x]) if model._follows_equations else side
        rows.append((rf"\frac{{\mathrm{{d}}{tex(x)}}}{{\mathrm{{d}}t}}", side))
    return rows + [(tex(name), tex(expr)) for name, expr in model.definitions.items()]


def initial_values(model: Model) -> list[sp.Expr]:
    """Return the initial values in the order of the states, and refuse a model that lacks one."""
    if missing := [x.name for x in model.states if x not in model.initial]:
        raise ModelError(
            f"{', '.join(missing)} has no initial value. Add it under [initial] (in SBML, to the "
            "species), or give it with `model.starting`."
        )
    return [model.initial[x] for x in model.states]


def _term(rate: sp.Expr) -> str:
    return rf"\left({tex(rate)}\right)" if rate.is_Add else tex(rate)


def _lookup(name: str, known: Any, kind: str) -> sp.Symbol:
    symbols = {symbol.name: symbol for symbol in known}
    for spelling in (normalise(name), name.removesuffix("_")):
        if spelling in symbols:
            return symbols[spelling]
    raise ModelError(f"there is no {kind} {name!r}. {suggest(name, symbols)}")


def _named(values: Mapping[str, Any], known: Any, kind: str) -> dict[sp.Symbol, sp.Expr]:
    return {_lookup(name, known, kind): exact(value) for name, value in values.items()}


@lru_cache(maxsize=256)
def compiled(
    exprs: tuple[sp.Expr, ...], arguments: Sequence[sp.Symbol], module: str = "numpy"
) -> Callable[..., list[Any]]:
    """Compile expressions to one function that returns a list. No name reaches the code."""
    safe = {symbol: sp.Symbol(f"a_{i}") for i, symbol in enumerate(arguments)}
    body = [sp.sympify(expr).xreplace(safe) for expr in exprs]
    return sp.lambdify(list(safe.values()), body, module, cse=True, docstring_limit=0)
