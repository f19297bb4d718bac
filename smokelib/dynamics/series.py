"""The Taylor series of a model's solution, for many parameter sets at once.

Each part of a rate gets a series of its own, and a rule that gives its term k from terms already
known. Term k of the rates then gives term k + 1 of the states. In every array, the last axis runs
over the sets.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from math import prod
from typing import NamedTuple

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from smokelib.dynamics.lsoda import Array
from smokelib.models.model import Model, compiled

ORDER = 18
dot = partial(np.einsum, "k...,k...->...")  # sums products over the first axis
Rule = Callable[[int, Array, list[Array], Array], None]


class NoSeries(Exception):
    """A rate has a part with no rule, such as a switch."""


class _Part(NamedTuple):
    """How to compute one series: the rule, where its operands are, and where its constants are."""

    rule: Rule
    operands: list[int]
    constants: slice


class Series:
    """The series of a model whose rates depend on its states alone."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._places = {x: i for i, x in enumerate([*model.states, sp.S.One])}
        self._parts: dict[int, _Part] = {}
        self._memory = np.empty(0)

        # Each term of each flow is a weight times a series. The weights are the first constants.
        terms = [(flow, *x) for flow in model.flows for x in self._terms(model.expand(flow.rate))]
        # Terms that are products come first. Nothing else needs them, so one call computes all.
        factors = [part.as_two_terms() for _, _, part in terms if part.is_Mul]
        terms.sort(key=lambda term: not term[2].is_Mul)
        self._constants = [weight for _, weight, _ in terms]
        self._factor_places = self._place_all(pair[side] for side in (0, 1) for pair in factors)
        self._term_places = self._place_all(part for _, _, part in terms[len(factors) :])
        self.count = len(self._places) + len(self._factor_places)  # of series held for each set
        signs = [[(f.target == x) - (f.source == x) for f, _, _ in terms] for x in model.states]
        self._integrals = np.array(signs) / np.arange(1, ORDER + 1)[:, None, None]

    def constants(self, values: Array) -> Array:
        """Return the constants that `about` needs, from a row for each parameter."""
        found = compiled(tuple(self._constants), tuple(self.model.values))(*values)
        constants = np.empty((len(found), values.shape[1]))
        for row, constant in zip(constants, found, strict=True):
            row[:] = constant
        return constants

    def about(self, y: Array, constants: Array, unit: Array) -> Array:
        """Return the series about `y` as terms × states × sets, with time counted in `unit`.

        The next call overwrites it: one table stays in the processor's cache, where two would not.
        """
        table, factors = self._room(len(unit))
        n, pairs, series = len(y), len(self._factor_places) // 2, list(table.swapaxes(0, 1))
        table[0, :n] = y
        table[0, n], table[1:, n] = 1, 0
        weights = constants[: pairs + len(self._term_places)] * unit
        rules = [
            (part.rule, series[i], [series[j] for j in part.operands], constants[part.constants])
            for i, part in self._parts.items()
        ]
        flows = np.empty_like(weights)
        for k in range(ORDER):
            for rule, result, operands, own_constants in rules:
                rule(k, result, operands, own_constants)
            # Without "clip", `take` writes to a buffer first.
            table[k].take(self._factor_places, axis=0, out=factors[k], mode="clip")
            dot(factors[: k + 1, :pairs], factors[k::-1, pairs:], out=flows[:pairs])
            table[k].take(self._term_places, axis=0, out=flows[pairs:], mode="clip")
            flows *= weights
            np.dot(self._integrals[k], flows, out=table[k + 1, :n])
        return table[:, :n]

    def _room(self, sets: int) -> tuple[Array, Array]:
        """Return room for the series and for the factors' copies, in the same memory each time."""
        shape = (ORDER + 1, self.count, sets)
        if self._memory.size < prod(shape):
            self._memory = np.empty(prod(shape))
        room = self._memory[: prod(shape)].reshape(shape)
        return room[:, : len(self._places)], room[:, len(self._places) :]

    def _terms(self, expr: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
        """Split each term of a sum into a constant and the rest."""
        terms = sp.Add.make_args(expr)
        split = (term.as_independent(*self.model.states, as_Add=False) for term in terms)
        return [(constant, rest if constant != 0 else sp.S.One) for constant, rest in split]

    def _place_all(self, exprs: Iterable[sp.Expr]) -> NDArray[np.intp]:
        return np.array([self._place(expr) for expr in exprs], dtype=np.intp)

    def _place(self, expr: sp.Expr) -> int:
        """Return the position of an expression's series, adding its parts if it is new."""
        if expr in self._places:
            return self._places[expr]
        weights, terms = zip(*self._terms(expr), strict=True)
        if expr.is_Add or weights != (1,):
            return self._add(expr, _sum, terms, weights)
        if expr.is_Mul:
            return self._add(expr, _product, expr.as_two_terms())
        if expr.is_Pow:
            base, exponent = expr.args
            if exponent.is_Integer and exponent > 1:  # unlike `_power`, this allows a base of 0
                return self._add(expr, _product, [base, base ** (exponent - 1)])
            if exponent.has(*self.model.states):
                return self._add(expr, _exp, [exponent * sp.log(base)])
            return self._add(expr, _power, [base], [exponent])
        if expr.func in (sp.sin, sp.cos):
            return self._add_wave(expr)
        if expr.func in (sp.exp, sp.log):
            return self._add(expr, _exp if expr.func is sp.exp else _log, expr.args)
        raise NoSeries

    def _add(
        self,
        expr: sp.Expr,
        rule: Rule,
        operands: Sequence[sp.Expr],
        constants: Sequence[sp.Expr] = (),
    ) -> int:
        places = [self._place(operand) for operand in operands]
        first = len(self._constants)
        self._constants += constants
        place = self._places[expr] = len(self._places)
        self._parts[place] = _Part(rule, places, slice(first, len(self._constants)))
        return place

    def _add_wave(self, expr: sp.Expr) -> int:
        """Add the sine and the cosine of an angle together, since each needs the other."""
        (angle,) = expr.args
        sine = self._add(sp.sin(angle, evaluate=False), _sin, [angle])
        cosine = self._add(sp.cos(angle, evaluate=False), _cos, [angle])
        self._parts[sine].operands.append(cosine)
        self._parts[cosine].operands.append(sine)
        return self._places[expr]


# Each rule sets w[k], which is term k of its result.


def _sum(k: int, w: Array, operands: list[Array], weights: Array) -> None:
    np.multiply(weights[0], operands[0][k], out=w[k])
    for weight, a in zip(weights[1:], operands[1:], strict=True):
        w[k] += weight * a[k]


def _product(k: int, w: Array, operands: list[Array], _: Array) -> None:
    a, b = operands
    np.einsum("kn,kn->n", a[: k + 1], b[k::-1], out=w[k])


def _exp(k: int, w: Array, operands: list[Array], _: Array) -> None:
    (a,) = operands  # w′ = w·a′
    w[k] = _chain(k, w, a) if k else np.exp(a[0])


def _log(k: int, w: Array, operands: list[Array], _: Array) -> None:
    (a,) = operands  # a·w′ = a′
    w[k] = (a[k] - dot(w[:k], a[k:0:-1]) + _chain(k, w, a)) / a[0] if k else np.log(a[0])


def _power(k: int, w: Array, operands: list[Array], constants: Array) -> None:
    (a,), (p,) = operands, constants  # a·w′ = p·w·a′
    w[k] = ((p + 1) * _chain(k, w, a) - dot(w[:k], a[k:0:-1])) / a[0] if k else a[0] ** p


def _sin(k: int, w: Array, operands: list[Array], _: Array) -> None:
    angle, cosine = operands
    w[k] = _chain(k, cosine, angle) if k else np.sin(angle[0])


def _cos(k: int, w: Array, operands: list[Array], _: Array) -> None:
    angle, sine = operands
    w[k] = -_chain(k, sine, angle) if k else np.cos(angle[0])


def _chain(k: int, u: Array, a: Array) -> Array:
    """Return term k of the integral of u·a′. It needs only the terms of u below k."""
    return dot(np.arange(k, 0, -1)[:, None] / k * u[:k], a[k:0:-1])
