"""Write a model's rates and their slopes as JavaScript. No name from a file reaches the code."""

from collections.abc import Sequence
from itertools import product
from math import prod
from typing import Any

import sympy as sp
from sympy.printing.jscode import JavascriptCodePrinter

from smokelib.dynamics.conservation import everyone_at_risk
from smokelib.dynamics.lsoda import divided
from smokelib.dynamics.standard import standard_form
from smokelib.dynamics.switches import switches
from smokelib.errors import ModelError
from smokelib.models.model import Model

MAX_TERMS = 64  # a product that would expand to more stays whole


class Code:
    """JavaScript functions of (t, x, p) that return arrays. The page's data cite them by number."""

    def __init__(self) -> None:
        self._numbers: dict[tuple[sp.Expr, ...], int] = {}

    def add(self, exprs: Sequence[sp.Expr]) -> int:
        """Return the number of the function for expressions that `anonymous` has renamed."""
        return self._numbers.setdefault(tuple(exprs), len(self._numbers))

    def __str__(self) -> str:
        return "[\n" + ",\n".join(map(_function, self._numbers)) + "\n]"


def _function(exprs: tuple[sp.Expr, ...]) -> str:
    printer = JavascriptCodePrinter({"strict": True})
    shared, results = sp.cse(exprs, sp.numbered_symbols("c"), order="none")
    try:
        steps = [f"const {name} = {printer.doprint(expr)};" for name, expr in shared]
        steps.append(f"return [{', '.join(map(printer.doprint, results))}];")
    except (NotImplementedError, ValueError) as error:
        cause = str(error).splitlines()[0].rpartition(": ")[2]
        raise ModelError(f"a rate cannot be written for the browser: {cause}") from None
    return f"(t, x, p) => {{ {' '.join(' '.join(steps).split())} }}"


def anonymous(model: Model) -> dict[sp.Symbol, sp.Symbol]:
    """Name the states x[i], the parameters p[i] and the time t."""
    names = {x: f"x[{i}]" for i, x in enumerate(model.states)}
    names |= {p: f"p[{i}]" for i, p in enumerate(model.values)}
    names |= {model.time: "t"} if model.time else {}
    return {symbol: sp.Symbol(name, real=True) for symbol, name in names.items()}


def system(model: Model, code: Code) -> dict[str, Any]:
    """Describe the equations twice: as paces for the solver, and as terms for R₀ and equilibria.

    The pace of a state with x′ = x·g is g, the rate of ln x. Any other state's pace is x′.
    """
    names = anonymous(model)
    states, time = [names[x] for x in model.states], sp.Symbol("t", real=True)
    per_head = [divided(rate, x) for x, rate in zip(model.states, model.rhs, strict=True)]
    paces = [
        (rate if g is None else g).xreplace(names)
        for rate, g in zip(model.rhs, per_head, strict=True)
    ]
    places = {x: i for i, x in enumerate(model.states)}
    terms, links = [], []
    for flow in model.flows:
        for term in _terms(model.expand(flow.rate).xreplace(names), states):
            terms.append(term)
            links.append([places.get(flow.source, -1), places.get(flow.target, -1), flow.new])
    form = standard_form(model, proportions=False)
    free = model.free or everyone_at_risk(model, {x: x for x in model.states})
    return {
        "infected": [x in model.infected for x in model.states],
        "perHead": [g is not None for g in per_head],
        "timed": form.timed is not None,
        "counters": [places[x] for x in [*form.counters, *form.clocks]],
        "links": links,
        "paces": _with_slopes(paces, [*states, time], code),
        "terms": _with_slopes(terms, states, code),
        "switches": code.add([x.xreplace(names) for x in _switches(model)]),
        "free": code.add(
            [model.expand(free.get(x, sp.S.Zero)).xreplace(names) for x in model.states]
        ),
        "freeIsGiven": bool(model.free),
    }


def _terms(rate: sp.Expr, states: list[sp.Symbol]) -> list[sp.Expr]:
    """Multiply out the brackets that hold states, so that each term is a gain or a loss."""
    if rate.is_Add and rate.has(*states):
        return [term for part in rate.args for term in _terms(part, states)]
    if rate.is_Mul:
        factors = [_terms(factor, states) for factor in rate.args]
        if prod(map(len, factors)) <= MAX_TERMS:
            return [sp.Mul(*choice) for choice in product(*factors)]
    return [rate]


def _with_slopes(exprs: list[sp.Expr], variables: list[sp.Symbol], code: Code) -> dict[str, Any]:
    """Add the expressions and their derivatives. `places` gives each slope's row and column."""
    places = [
        (i, j)
        for i, used in enumerate(expr.free_symbols for expr in exprs)
        for j, x in enumerate(variables)
        if x in used
    ]
    slopes = [_between_jumps(exprs[i].diff(variables[j])) for i, j in places]
    return {"values": code.add(exprs), "slopes": code.add(slopes), "places": places}


def _between_jumps(slope: sp.Expr) -> sp.Expr:
    """Take a step function's slope as 0, and write p·xᵖ/x as p·xᵖ⁻¹, which has a value at 0."""
    slope = slope.xreplace(dict.fromkeys(slope.atoms(sp.Subs, sp.Derivative, sp.DiracDelta), 0))
    named_exponent = any(not power.exp.is_Number for power in sp.S(slope).atoms(sp.Pow))
    return sp.powsimp(slope, combine="exp") if named_exponent else sp.S(slope)


def _switches(model: Model) -> list[sp.Expr]:
    """Return functions of time that change value wherever a rate jumps or bends."""
    return [
        x if isinstance(x, sp.Expr) else sp.Piecewise((1, x), (0, True))
        for x in switches(model.rhs)
        if model.time in x.free_symbols and not x.has(*model.states)
    ]
