"""Bring a model to the form in which it has equilibria: no time, no counters, no endless growth."""

import warnings
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

import sympy as sp

from smokelib.algebra.pieces import at_zero, is_undefined
from smokelib.dynamics.conservation import at_risk, populations
from smokelib.models.model import Flow, Model, Values, with_time

AT_TIME_ZERO = (
    "The rates depend on time. R0, the equilibria and the sensitivities are those of the rates "
    "held at t = 0, and need not tell what happens later."
)
IN_PROPORTIONS = (
    "The population settles at no given size, and the rates depend only on its make-up. "
    "So each state is given as a proportion, and R0 tells whether the infected proportion grows."
)


@dataclass(frozen=True)
class StandardForm:
    """The `model` to analyse, and how it differs from the one that was given."""

    model: Model
    clocks: list[sp.Symbol]  # the states that were read as time
    counters: list[sp.Symbol]  # the states that were set aside
    timed: Model | None  # the model before time was held at 0, if it depends on time
    growth: sp.Expr | None  # the growth rate of the total, if the states became proportions

    @property
    def notes(self) -> list[str]:
        return [
            *(f"{x} rises at a constant rate, and is read as a clock." for x in self.clocks),
            *(f"{x} only counts, and is set aside." for x in self.counters),
            *self.cautions,
        ]

    @property
    def cautions(self) -> list[str]:
        """The changes that give the results another meaning."""
        return [AT_TIME_ZERO] * bool(self.timed) + [IN_PROPORTIONS] * (self.growth is not None)


def standard_form(model: Model, proportions: bool = True) -> StandardForm:
    """Read a clock as time, set counters aside, hold time at 0, and take proportions if need be."""
    clocks = _clocks(model)
    timed = _without(_as_time(model, clocks), clocks)
    counters = _counters(timed)
    timed = with_time(_without(timed, counters))
    frozen = timed
    if timed.time is not None:
        frozen = replace(
            _rewritten(timed, lambda x: x.xreplace({timed.time: sp.S.Zero})), time=None
        )
    frozen = _decided(frozen)
    growth = _growth_with_no_size(frozen) if proportions else None
    return StandardForm(
        frozen if growth is None else _in_proportions(frozen, growth),
        clocks,
        counters,
        None if timed.time is None else timed,
        growth,
    )


def standard_model(model: Model, proportions: bool = True) -> Model:
    """Return the model in standard form, with a warning where that changes what results mean."""
    form = standard_form(model, proportions)
    for caution in form.cautions:
        warnings.warn(caution, stacklevel=3)
    return form.model


def _rewritten(model: Model, change: Callable[[sp.Expr], sp.Expr]) -> Model:
    flows = tuple(replace(flow, rate=change(flow.rate)) for flow in model.flows)
    definitions = {name: change(expr) for name, expr in model.definitions.items()}
    return replace(model, flows=flows, definitions=definitions, equations={})


def _used(model: Model) -> set[sp.Symbol]:
    return set().union(*(model.expand(flow.rate).free_symbols for flow in model.flows))


def _clocks(model: Model) -> list[sp.Symbol]:
    """Return the states that change at a constant rate, and that some rate uses."""
    used = _used(model) - {*model.infected}
    rates = zip(model.states, model.rhs, strict=True)
    return [
        x for x, rate in rates if x in used and rate != 0 and rate.free_symbols <= {*model.values}
    ]


def _as_time(model: Model, clocks: list[sp.Symbol]) -> Model:
    if not clocks:
        return model
    time, rates = model.time or sp.Dummy("t"), dict(zip(model.states, model.rhs, strict=True))
    readings = {x: model.initial.get(x, sp.S.Zero) + rates[x] * time for x in clocks}
    return replace(_rewritten(model, lambda expr: expr.xreplace(readings)), time=time)


def _counters(model: Model) -> list[sp.Symbol]:
    """Return the states that no rate uses, except where a population with no births ends up."""
    born = {flow.target for flow in model.flows if flow.source is None}
    renewed = {x for group in populations(model) if born & {*group} for x in group}
    idle = renewed - _used(model) - {*model.infected}
    return [x for x in model.states if x in idle]


def _without(model: Model, states: Collection[sp.Symbol]) -> Model:
    if not states:
        return model

    def end(x: sp.Symbol | None) -> sp.Symbol | None:
        return None if x in states else x

    flows = [
        replace(flow, source=end(flow.source), target=end(flow.target)) for flow in model.flows
    ]
    return replace(
        model,
        states=tuple(x for x in model.states if x not in states),
        flows=tuple(flow for flow in flows if flow.source or flow.target),
        initial={x: value for x, value in model.initial.items() if x not in states},
        free={x: value for x, value in model.free.items() if x not in states},
        equations={},
    )


def _decided(model: Model) -> Model:
    """Replace each choice between cases that the parameters settle by the case that holds."""

    def choose(expr: sp.Piecewise) -> sp.Expr:
        return sp.Piecewise(
            *(
                (piece, test if model.expand(test).has(*model.states) else settled(test))
                for piece, test in expr.args
            )
        )

    def settled(test: sp.Basic) -> sp.Basic:
        return model.expand(test).xreplace(model.values)

    if not model.rhs.has(sp.Piecewise):
        return model
    return _rewritten(model, lambda x: x.replace(lambda y: isinstance(y, sp.Piecewise), choose))


def _growth_with_no_size(model: Model) -> sp.Expr | None:
    """Return N′, if only proportions matter and nothing fixes N.

    That is so where N moves even with no infection, or where the file gives it no size.
    """
    if model.free or len(populations(model)) > 1 or not at_risk(model) or not _scales(model):
        return None
    growth = sp.Add(*(f.rate * ((f.source is None) - (f.target is None)) for f in model.flows))
    healthy = [_sample(at_zero(rate, model.infected), model, model.values) for rate in model.rhs]
    moves = abs(sum(healthy)) > 1e-12 * sum(map(abs, healthy))
    return growth if moves or not model.initial else None


def _scales(model: Model) -> bool:
    """Whether doubling every state doubles every rate, and not just as a parameter is zero."""
    values = {p: value or sp.Rational(1, 3) for p, value in model.values.items()}
    samples = ((_sample(f, model, values), _sample(f, model, values, 10**9)) for f in model.rhs)
    return all(abs(large / 10**9 - small) <= 1e-12 * abs(small) for small, large in samples)


def _sample(expr: sp.Expr, model: Model, values: Values, scale: int = 1) -> complex:
    """Evaluate at a point that is in no way special."""
    point = {x: scale * sp.sqrt(sp.Float(i + 2, 30)) for i, x in enumerate(model.states)}
    value = expr.xreplace({**values, **point})
    return complex("nan") if is_undefined(value) else complex(value)


def _in_proportions(model: Model, growth: sp.Expr) -> Model:
    """Growth dilutes every state alike, and the first state at risk makes the total up to 1."""
    rest = at_risk(model)[0]
    flows = [*model.flows, *(Flow(x, None, growth * x) for x in model.states)]
    flows = [replace(f, source=f.source or rest, target=f.target or rest) for f in flows]
    size = sum(model.initial.values())
    return replace(
        model,
        flows=tuple(flow for flow in flows if flow.source != flow.target),
        initial={x: n / size for x, n in model.initial.items()} if size else {rest: sp.S.One},
        equations={},
    )
