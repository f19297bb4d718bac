"""Split right-hand sides into the terms that each state gains and loses."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace

import sympy as sp

from smokelib.errors import ModelError
from smokelib.models.model import Model, Values

MAX_TERMS = 400  # of one equation, multiplied out
FEW = sp.Rational(1, 10**9)  # the size of each state at which a bracket's sign is taken


@dataclass(frozen=True, eq=False)
class Term:
    """A gain or loss of `state`, at a `coefficient` with no state in it times a `shape`."""

    state: sp.Symbol
    gain: bool
    coefficient: sp.Expr
    shape: sp.Expr

    @property
    def rate(self) -> sp.Expr:
        return self.coefficient * self.shape


def drivers(model: Model, rate: sp.Expr) -> set[sp.Symbol]:
    """Return the states that a rate depends on, other than through a denominator."""

    def above(expr: sp.Expr) -> set[sp.Symbol]:
        if expr.is_Pow and expr.exp.is_negative:
            return set()
        return {expr} if expr.is_Symbol else set().union(*map(above, expr.args))

    return above(model.expand(rate)) & {*model.states}


class Splitter:
    """Multiplies out the brackets that gather several terms, and keeps those that are one factor.

    So (βS − γ)I is a gain and a loss, but (1 − p)βSI is one gain. Definitions are written out,
    except for those that are `kept`. `model` supplies the names and values, and needs no flows.
    """

    def __init__(self, model: Model, equations: Values, kept: Collection[sp.Symbol] = ()) -> None:
        self.model, self.kept = model, kept
        self.brackets = {x: model.expand(side).atoms(sp.Add) for x, side in equations.items()}
        self.as_typed: dict[sp.Expr, sp.Expr] = {}  # a sum of rates, and how the file wrote it

    def terms(self, state: sp.Symbol, side: sp.Expr, apart: Collection[Term] = ()) -> list[Term]:
        """Return terms of `state` whose gains less losses are `side`.

        A gain like one of `apart` is never set against a loss.
        """
        terms: list[Term] = []
        for typed in side.as_ordered_terms():
            parts = [self._term(state, part) for part in self._parts(state, _factors(typed))]
            if len(signs := {part.gain for part in parts}) == 1:
                written = typed if True in signs else -typed
                self.as_typed.setdefault(sp.Add(*(part.rate for part in parts)), _upright(written))
            terms += parts
            _check_size(len(terms))
        rates = {self.model.expand(term.rate) for term in apart}
        kept = [term for term in terms if term.gain and self.model.expand(term.rate) in rates]
        return kept + self._netted([x for x in terms if x.coefficient != 0 and x not in kept])

    def size(self, expr: sp.Expr, each: sp.Expr = FEW) -> float:
        """Return the value at the file's parameters, at time 0 and with every state at `each`."""
        sample = {**self.model.values, **dict.fromkeys(self.model.states, each)}
        try:
            number = self.model.expand(expr).xreplace(sample)
            number = number.xreplace(dict.fromkeys(number.free_symbols, sp.S.Zero)).evalf()
        except (TypeError, ValueError):  # 0/0 in a comparison
            return math.nan
        return float(number) if number.is_real else math.nan

    def share(self, part: Term, whole: Term) -> sp.Expr | None:
        """Return q if `part` is q times `whole` as written, with q from 0 to 1."""
        expand = self.model.expand
        if expand(part.shape) != expand(whole.shape):
            return None
        ratio = expand(part.coefficient) / expand(whole.coefficient)
        if _bases(ratio) & _bases(expand(whole.coefficient)):
            return None
        return ratio if 0 <= self.size(ratio) <= 1 else None

    def _term(self, state: sp.Symbol, factors: list[sp.Expr]) -> Term:
        number = sp.Mul(*(x for x in factors if x.is_Number))
        varying = [x for x in factors if self._has_states(x)]
        constant = [x for x in factors if not x.is_Number and x not in varying]
        return Term(state, bool(number > 0), sp.Mul(abs(number), *constant), sp.Mul(*varying))

    def _parts(self, state: sp.Symbol, factors: list[sp.Expr]) -> list[list[sp.Expr]]:
        """Return products, each as a list of factors, whose sum is the product of `factors`."""
        whole = []
        for i, factor in enumerate(factors):
            before, after = factors[:i], factors[i + 1 :]
            is_defined = factor in self.model.definitions and factor not in self.kept
            if is_defined and not self._is_birth(state, factor, before + after):
                return self._parts(
                    state, [*before, *_factors(self.model.definitions[factor]), *after]
                )
            if not factor.is_Add:
                whole.append(factor)
            elif sign := self._sign_if_whole(state, factor, before + after):
                whole += [sp.Integer(sign), sign * factor]
            else:
                parts = []
                for term in factor.as_ordered_terms():
                    parts += self._parts(state, [*before, *_factors(term), *after])
                    _check_size(len(parts))
                return parts
        return [whole]

    def _is_birth(self, state: sp.Symbol, factor: sp.Expr, rest: list[sp.Expr]) -> bool:
        """Births μN stay whole, or they would be read as the dead of each state coming back."""
        members = set(sp.Add.make_args(self.model.expand(factor)))
        is_total = len(members) > 1 and state in members and members <= {*self.model.states}
        others = sp.Mul(*rest)
        return is_total and not self._has_states(others) and self.size(others) >= 0

    def _sign_if_whole(self, state: sp.Symbol, bracket: sp.Expr, rest: list[sp.Expr]) -> int:
        """Return the sign of a bracket that is one factor, or 0 if it gathers terms."""
        if self._is_birth(state, bracket, rest):
            return 1
        if len({_is_minus(term) for term in bracket.args}) == 1:
            return 0
        constant, size = bracket.as_coeff_Add()[0], self.size(bracket)
        if constant != 0 and self._has_states(bracket) and self.size(bracket, sp.S.Zero) == 0:
            return -1 if size < 0 else 1  # a response that saturates, such as 1 − exp(−kI)
        sign = -1 if (constant or size) < 0 else 1
        upright = sign * bracket
        taken = [-term for term in upright.args if _is_minus(term)]
        beside = drivers(self.model, sp.Mul(*rest))
        if not self._has_states(bracket):
            is_share = constant != 0 and sign * size >= 0  # 1 − p
        else:  # 1 − S/K or N − I − R, in a gain or a contact
            is_share = (
                len(taken) == len(upright.args) - 1
                and all(map(self._has_states, taken))
                and (constant != 0 or {*taken} <= {*self.model.states})
                and (len(beside) > 1 or bool(beside) and sign * self.size(sp.Mul(*rest)) >= 0)
            )
        either = {self.model.expand(bracket), self.model.expand(-bracket)}
        recurs = any(either & found for x, found in self.brackets.items() if x != state)
        return sign if is_share or recurs and len(beside) > 1 else 0

    def _has_states(self, expr: sp.Expr) -> bool:
        return not self.model.expand(expr).free_symbols.isdisjoint(self.model.states)

    def _netted(self, terms: list[Term]) -> list[Term]:
        """Read βSI − pβSI as the one gain (1 − p)βSI, and likewise for a loss."""
        netted = []
        waiting = sorted(terms, key=lambda term: len(_bases(term.coefficient)))
        while waiting:
            whole, left = waiting.pop(0), sp.S.One
            for part in [term for term in waiting if term.gain != whole.gain]:
                share = self.share(part, whole)
                named = share == 1 or bool(whole.coefficient.free_symbols)
                if share is not None and named and self.size(left - share) >= 0:
                    waiting.remove(part)
                    left -= share
            if left != 0:
                netted.append((terms.index(whole), left, whole))
        return [replace(x, coefficient=left * x.coefficient) for _, left, x in sorted(netted)]


def _check_size(count: int) -> None:
    if count > MAX_TERMS:
        raise ModelError(
            f"multiplied out, an equation passes the limit of {MAX_TERMS} terms. Give `flows`."
        )


def _factors(expr: sp.Expr) -> list[sp.Expr]:
    return list(sp.Mul.make_args(expr))


def _is_minus(term: sp.Expr) -> bool:
    """Whether a term has a minus sign, which SymPy may have moved into a bracket."""
    if term.is_Add:
        return all(map(_is_minus, term.args))
    return sum(map(_is_minus, term.args)) % 2 == 1 if term.is_Mul else bool(term.is_negative)


def _bases(expr: sp.Expr) -> set[sp.Expr]:
    return {x.as_base_exp()[0] for x in sp.Mul.make_args(expr) if not x.is_Number}


def _upright(rate: sp.Expr) -> sp.Expr:
    """Write (μ + γ)S and (1 − p)S, where SymPy has −(−μ − γ)S and −(p − 1)S."""
    if rate.is_Mul and rate.could_extract_minus_sign():
        for bracket in rate.args:
            if bracket.is_Add and any(term.could_extract_minus_sign() for term in bracket.args):
                return sp.Mul(-1, *(-x if x is bracket else x for x in rate.args))
    return rate
