"""Advance many parameter sets together, each by its own Taylor polynomial and step size.

In every array but the output, the last axis runs over the sets.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from smokelib.dynamics.lsoda import Array
from smokelib.dynamics.series import ORDER, Series, dot
from smokelib.models.model import Flow, Model, compiled

Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]

MAX_STEPS = 100_000
UNDERFLOW = 1e-180  # a state below this is left to LSODA, which works in logarithms
# Costs, in steps of one set.
STEP_OVERHEAD = 500
LSODA_COST = 4_000
FEWEST_SETS = 8  # fewer do not repay the overhead

_DEGREES = np.arange(ORDER + 1.0)[:, None]


@dataclass
class _Sets:
    """The sets that are still under way."""

    row: Indices  # in the output
    written: Indices  # how many of the requested times are done
    now: Array  # since the first requested time
    unit: Array  # the last step, in which the next series counts time so as not to overflow
    y: Array
    values: Array
    constants: Array

    def only(self, chosen: Mask) -> "_Sets":
        if chosen.all():
            return self
        return _Sets(*(getattr(self, x.name).compress(chosen, axis=-1) for x in fields(self)))


@dataclass
class _Step:
    """Each set's polynomial, which is trusted from `start` to `end`."""

    terms: Array
    start: Array
    end: Array
    unit: Array

    @cached_property
    def length(self) -> Array:
        return self.end - self.start

    def only(self, chosen: Indices | slice) -> "_Step":
        return _Step(*(getattr(self, x.name)[..., chosen] for x in fields(self)))

    def state(self, time: Array) -> Array:
        return dot(self.terms, self._powers(time))

    def state_and_slope(self, time: Array) -> tuple[Array, Array]:
        powers = self._powers(time)
        y = dot(self.terms, powers)
        powers[:-1] *= _DEGREES[1:]
        return y, dot(self.terms[1:], powers[:-1]) / self.unit

    def _powers(self, time: Array) -> Array:
        x = (time - self.start) / self.unit
        powers = np.empty((ORDER + 1, len(x)))
        powers[0], powers[1], known = 1, x, 1
        while known < ORDER:  # each product doubles the degree
            more = min(known, ORDER - known)
            np.multiply(powers[1 : more + 1], powers[known], out=powers[known + 1 :][:more])
            known += more
        return powers


class Stepper:
    """Solves a model at the times `t`. Raises `NoSeries` if its rates have no Taylor series."""

    def __init__(self, model: Model, t: Array, rtol: float) -> None:
        self.n, self.has_clock, self.first_time = len(model.states), model.time is not None, t[0]
        model = _with_clock(model)
        self.series = Series(model)
        self.rates = compiled(tuple(model.rhs), (*model.states, *model.values))
        # A pulse needs a function or a power of the states. Mass action has none.
        self.may_pulse = any(x.has(*model.states) for x in model.rhs.atoms(sp.Function, sp.Pow))
        self.rtol, self.span = rtol, t[-1] - t[0]
        self.times = np.append(t - t[0], np.inf)  # a set that is done waits for the last for ever

    @property
    def batch_size(self) -> int:
        """The most sets to solve at once, for at most 70 MB of series."""
        return min(4_096, 1 + 400_000 // self.series.count)

    @np.errstate(all="ignore")
    def solve(self, rows: Array, out: Array, count: Callable[[int], object]) -> Mask:
        """Fill `out` (sets × times × states, contiguous), and return which sets were solved.

        A row is an initial state and then every parameter. The sets left unsolved are those
        that suit LSODA better: stiff, singular, near underflow, struck by a pulse or left behind.
        """
        sets, solved = self._begin(rows), np.zeros(len(rows), dtype=bool)
        for _ in range(MAX_STEPS):
            step = self._longest_step(sets)
            y, slope = step.state_and_slope(step.end)
            sound = (step.length > 0) & _representable(sets.y, y)
            slack = self._slack(sets, step, y)
            sound &= self._obeys_the_model(y, slope, sets.values, slack)
            sound = self._record(sets, step, slack, sound, out)

            done = sound & (step.end == self.span)
            solved[sets.row[done]] = True
            count(int(done.sum()))

            going_on = sound & ~done & ~self._cheaper_alone(sets, step, y)
            if not going_on.any():
                break
            sets = replace(sets, y=y, now=step.end, unit=step.length).only(going_on)
        return solved

    def _begin(self, rows: Array) -> _Sets:
        size, y, values = len(rows), rows.T[: self.n].copy(), rows.T[self.n :].copy()
        return _Sets(
            row=np.arange(size),
            written=np.zeros(size, dtype=np.intp),
            now=np.zeros(size),
            unit=np.full(size, 1e-3 * self.span),
            y=np.vstack([y, np.full(size, self.first_time)]) if self.has_clock else y,
            values=values,
            constants=self.series.constants(values),
        )

    def _longest_step(self, sets: _Sets) -> _Step:
        """Go as far as the last two terms stay within the tolerance, relative to each state.

        Both are kept in the sum, so the error is that of the next term, and needs no more margin.
        """
        terms = self.series.about(sets.y, sets.constants, sets.unit)
        allowed = self.rtol * abs(sets.y) + 1e-200
        excess = (abs(terms[-2:]) / allowed).max(axis=1)
        reach = (excess ** (-1 / _DEGREES[-2:])).min(axis=0)
        end = np.minimum(sets.now + reach * sets.unit, self.span)
        return _Step(terms, sets.now, end, sets.unit)

    def _slack(self, sets: _Sets, step: _Step, y: Array) -> Array:
        """Return how far the polynomial's slope may be from the model's, during a step to `y`."""
        error = (300 * self.rtol + 1e-10) * (abs(sets.y) + abs(y)) + 1e-190
        return error / step.length

    def _obeys_the_model(self, y: Array, slope: Array, values: Array, slack: Array) -> Mask:
        """Small last terms can mislead, so compare the polynomial's slope with the model's."""
        defect = [ours - rate for ours, rate in zip(slope, self.rates(*y, *values), strict=True)]
        return np.all(np.abs(defect) <= slack, axis=0)

    def _record(self, sets: _Sets, step: _Step, slack: Array, sound: Mask, out: Array) -> Mask:
        """Write the requested times that the step covers, and return which sets are still sound."""
        sound = sound.copy()
        flat, states = out.reshape(-1), np.arange(self.n)[:, None]  # one index is faster than two
        while len(due := np.flatnonzero(sound & ((time := self.times[sets.written]) <= step.end))):
            # Unless few are due, it is cheaper to evaluate all the sets than to copy those out.
            few = 6 * len(due) < len(sound)
            chosen, wanted = (due, np.arange(len(due))) if few else (slice(None), due)
            part = step.only(due) if few else step
            if self.may_pulse:  # a series knows nothing of a distant pulse, so look at each time
                y, slope = part.state_and_slope(time[chosen])
                obeys = self._obeys_the_model(y, slope, sets.values[:, chosen], slack[:, chosen])
                sound[due] = obeys[wanted]
            else:
                y = part.state(time[chosen])
            first = (sets.row[due] * out.shape[1] + sets.written[due]) * self.n
            flat[first + states] = y[: self.n].take(wanted, axis=1)
            sets.written[due] += 1
        return sound

    def _cheaper_alone(self, sets: _Sets, step: _Step, y: Array) -> Mask:
        """Which sets have so far to go, and so little to gain here, that LSODA should have them."""
        steps_left = (self.span - step.end) / step.length
        slow = steps_left * (1 + STEP_OVERHEAD / len(sets.row)) > LSODA_COST
        change = abs(y - sets.y)[: self.n]
        stiff = (change <= 0.01 * abs(sets.y[: self.n])).all(axis=0)  # short steps, little change
        return slow & (stiff | (len(sets.row) < FEWEST_SETS))


def _with_clock(model: Model) -> Model:
    """Make time a last state, which grows at the rate 1."""
    if model.time is None:
        return model
    tick = Flow(None, model.time, sp.S.One)
    return replace(model, states=(*model.states, model.time), flows=(*model.flows, tick), time=None)


def _representable(before: Array, after: Array) -> Mask:
    """Which sets have neither overflowed nor come near to underflow."""
    return (np.isfinite(after) & ((before == 0) | (abs(after) > UNDERFLOW))).all(axis=0)
