"""A listed claim about R₀: a formula, or a number."""

from cmath import isclose
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain, combinations, product
from typing import Any

import numpy as np
import sympy as sp
from scipy.optimize import brentq

from smokelib.claims.audit import Judge
from smokelib.claims.checks import agrees, close
from smokelib.claims.context import Context, star
from smokelib.claims.formulas import same
from smokelib.claims.ledger import Claim
from smokelib.claims.listed.case import TOTAL, Case, as_rounded, in_time, is_digits
from smokelib.claims.listed.population import only_where, resting_sizes, with_named_sizes
from smokelib.claims.repairs import Repair, Swaps, likely_repairs, one_use_renamed, sample, value_of
from smokelib.dynamics.conservation import populations
from smokelib.dynamics.freestate import FreeState
from smokelib.dynamics.reproduction import Generations
from smokelib.dynamics.stability import largest
from smokelib.errors import SolverError, Undecided
from smokelib.models.expressions import parse
from smokelib.models.model import compiled
from smokelib.models.notation import tex

CROSSINGS = 6  # values from which each parameter is moved to the threshold
_ANOTHER_CHOICE = (
    "It is not the derived $R_0$, but it passes 1 at the same values. The paper may count other "
    "flows as new cases, or another number of generations."
)
_ANOTHER_COUNT = (
    "It is exactly the {} of the derived $R_0$, so it passes 1 at the same values. Authors differ "
    "on whether two steps of infection, as through a vector, make one generation."
)


def says(case: Case) -> str:
    """Put the claim in words."""
    text = case.texts["r0"]
    return f"$R_0 = {text if is_digits(text) else tex(_as_typed(case)[0])}$."


class _Uses(dict[str, sp.Expr]):
    """Names for the parser, with a new symbol for each use. `meanings` says what those are."""

    def __init__(self, symbols: Iterable[sp.Symbol]) -> None:
        super().__init__({x.name: x for x in symbols})
        self.meanings: Swaps = {}

    def __getitem__(self, name: str) -> sp.Expr:
        self.meanings[use := sp.Dummy(name)] = super().__getitem__(name)
        return use


def _as_typed(case: Case) -> tuple[sp.Expr, Swaps]:
    """Return the formula. If SymPy would cancel letters, each use has a symbol, and its meaning."""
    printed, uses = case.printed["r0"], _Uses(case.context.known)
    typed = parse(case.texts["r0"], uses, printed=True)
    kept = sum(x in case.context.known for x in sp.preorder_traversal(printed))
    return (typed, uses.meanings) if kept < len(uses.meanings) else (printed, {})


def decide(case: Case, earlier: list[tuple[Case, Claim]]) -> Claim:
    """Return the verdict, or raise `Undecided`."""
    generations = Generations(FreeState(case.form.model))
    if case.is_numerical:
        return _number(case, generations, earlier)
    try:
        derived = generations.formula()
    except SolverError:
        return _without_formula(case, generations)
    return _formula(case, derived, _Reader(case, generations.free))


class _Reader:
    """Reads a printed R₀, in which a state, perhaps written S0 or S*, is that with no infection."""

    def __init__(self, case: Case, free: FreeState) -> None:
        self.case, self.model, self.printed = case, case.form.model, case.printed["r0"]
        self.free = {x: free.formulas.get(x, sp.S.Zero) for x in self.model.states}
        self.at_rest = self.free | {star(x): value for x, value in self.free.items()}
        self.at_rest |= case.marked(lambda: self.free)
        if TOTAL not in case.context.known:
            self.at_rest[TOTAL] = sp.Add(*self.free.values())

    def meaning(self, expr: sp.Expr) -> sp.Expr:
        return self.model.expand(expr).xreplace(self.at_rest)

    def repair(self, derived: sp.Expr, context: Context) -> Repair | None:
        """Return the smallest change that gives the derived formula."""
        marked = self.printed.free_symbols & self.at_rest.keys()
        letters = [*self.model.values, *self.model.definitions, *marked]
        numbers = sample({x: context.solved(self.meaning(x)) for x in letters})
        goal = value_of(derived, numbers)
        lacking = self.case.lacking([self.meaning(self.printed)])
        is_right = partial(isclose, goal)
        for text, repaired in chain(
            one_use_renamed(*_as_typed(self.case), numbers, is_right),
            likely_repairs(self.printed, numbers, is_right),
        ):
            with suppress(Undecided):
                if same(self.meaning(repaired), derived, context):
                    return f"{text} {lacking}".strip(), self.meaning(repaired)
        return None


def _formula(case: Case, derived: sp.Expr, reader: _Reader) -> Claim:
    model, printed = reader.model, reader.meaning(reader.printed)
    context, repair, reading = Context(model, case.given), None, ""
    case.intended = printed
    if not same(printed, derived, context):
        if not printed.free_symbols - context.known and _cross_together(printed, derived, context):
            case.is_other_convention = True
            raise Undecided(_another_convention(case, printed, derived, context))
        if whole := in_time(lambda: _right_if_shares_add_up(printed, derived, context)):
            raise Undecided(
                f"It holds if ${tex(whole)} = 1$, as at the file's values. If the paper assumes "
                "that, add it under `assume`."
            )
        if repair := in_time(lambda: reader.repair(derived, context)):
            case.intended = repair[1]
        elif (square := _under_the_root(derived)) and (
            repair := in_time(lambda: reader.repair(square, context))
        ):
            derived, case.intended, case.is_other_convention = square, repair[1], True
            reading = "The paper's $R_0$ is read as the square of ours. "
        elif balanced := in_time(lambda: _if_balanced(case, derived, reader)):
            return balanced
        elif case.strangers([printed]):
            raise case.undefined([printed])
    judge = Judge(case.paper, model, assuming=case.given)
    judge.formula(case.id, printed=printed, derived=derived, repair=repair, at=case.at)
    claim, theirs, ours = judge.claims[0], _value(printed, case), _value(derived, case)
    if claim.failed and theirs is not None and ours is not None:
        return replace(claim, consequence=reading + _at_the_values(theirs, ours))
    return claim


def _under_the_root(r0: sp.Expr) -> sp.Expr | None:
    return r0.base if r0.is_Pow and r0.exp == sp.S.Half else None


def _another_convention(case: Case, printed: sp.Expr, derived: sp.Expr, context: Context) -> str:
    text = _ANOTHER_CHOICE
    for words, power in (("square", 2), ("square root", sp.S.Half)):
        with suppress(Undecided):
            if in_time(lambda power=power: same(printed, derived**power, context)):  # type: ignore[misc]
                text = _ANOTHER_COUNT.format(words)
    advice = " To follow the paper, list its new cases under [new]." * bool(case.source.equations)
    return f"{text} Ours is ${tex(derived)}$.{advice}"


def _at_the_values(printed: float, ours: float) -> str:
    return f"At the file's values the formula gives ${tex(printed)}$, and $R_0$ is ${tex(ours)}$."


def _if_balanced(case: Case, derived: sp.Expr, reader: _Reader) -> Claim | None:
    """Return a misprint if the formula, or a small repair, is right where births balance deaths."""
    if not (sizes := resting_sizes(reader.model)):
        return None
    model, printed = reader.model, reader.meaning(reader.printed)
    context = Context(model, (*case.given, *sizes))
    condition = only_where(sizes)
    with suppress(Undecided):
        if same(printed, derived, context):
            text, effect = f"It holds only if {condition}.", "hypothesis"
        elif repair := reader.repair(derived, context):
            text, effect = f"{repair[0]} It then holds if {condition}.", "slip"
            case.intended = repair[1]
        else:
            return None
        judge, mended = Judge(case.paper, model), same(case.intended, derived, context)
        about: Any = {"at": case.at, "effect": effect, "repair": (text, mended)}
        judge.statement(case.id, same(printed, derived, Context(model, case.given)), **about)
        return replace(judge.claims[0], kind="formula")
    return None


def _right_if_shares_add_up(printed: sp.Expr, derived: sp.Expr, context: Context) -> sp.Expr | None:
    """Return a sum such as p + q that is 1 at the file's values, if the formula needs only that."""
    values = context.model.values
    used = [p for p in values if 0 < values[p] < 1 and (printed.has(p) or derived.has(p))]
    for first, *others in chain(combinations(used, 2), combinations(used, 3)):
        if values[first] + sum(values[p] for p in others) == 1:
            rest = {first: 1 - sp.Add(*others)}
            with suppress(Undecided):
                if same(printed.xreplace(rest), derived.xreplace(rest), context):
                    return sp.Add(first, *others)
    return None


def _cross_together(printed: sp.Expr, derived: sp.Expr, context: Context) -> bool:
    """Move one value at a time until R₀ is 1, and compare the formulas on either side."""
    values, rng = context.model.values, np.random.default_rng(0)
    both = compiled((context.solved(printed), context.solved(derived)), tuple(values))
    table = np.array([float(x) or 0.01 for x in values.values()])
    bounded = sp.Tuple(*context.bounds, *context.shares).free_symbols
    directions = np.eye(len(table))[[p not in bounded for p in values]]

    def excess(log: float, start: Any, direction: Any) -> Any:
        with np.errstate(all="ignore"):
            return np.array(both(*(start * np.exp(log * direction))), float) - 1

    agreements = []
    for _, direction in product(range(CROSSINGS), directions):
        along = partial(excess, start=table * rng.uniform(0.1, 1, len(table)), direction=direction)
        with suppress(ValueError):  # this value alone does not bring R₀ to 1
            place = brentq(lambda log, along=along: along(log)[1], -12, 12)
            agreements += [along(place + step).prod() > 0 for step in (-1e-6, 1e-6)]
    return bool(agreements) and all(agreements)


def _value(expr: sp.Expr, case: Case) -> float | None:
    """Return a formula's value at a claim's values, if it has one."""
    with suppress(TypeError):
        return float(expr.xreplace(case.model.values))
    return None


def _without_formula(case: Case, generations: Generations) -> Claim:
    """With no closed form, the file's values can still put the formula on the wrong side of 1."""
    reader, ours = _Reader(case, generations.free), generations.r0
    why = "no closed form of $R_0$ was found to compare it with."
    if (value := _value(reader.meaning(reader.printed), case)) is None:
        raise Undecided(f"{why} {case.lacking([reader.meaning(reader.printed)])}".strip())
    found = _at_the_values(value, ours)
    if (value - 1) * (ours - 1) > -1e-9 or case.given:
        raise Undecided(f"{why} {found}")
    judge = case.judge()
    judge.statement(case.id, close(ours, value, "$R_0$", within=1e-9), at=case.at)
    return replace(judge.claims[0], correction=found)


def _number(case: Case, generations: Generations, earlier: list[tuple[Case, Claim]]) -> Claim:
    text, judge = case.texts["r0"], case.judge()
    # A fraction claims all its digits.
    text = as_rounded(text) if is_digits(text) else f"{float(case.printed['r0']):.9g}"
    about: Any = {"at": case.at}
    if not agrees(text, generations.r0):
        about |= _explanation(case, text, generations, earlier)
    judge.number(case.id, printed=text, derived=generations.r0, **about)
    return judge.claims[0]


def _explanation(
    case: Case, text: str, generations: Generations, earlier: list[tuple[Case, Claim]]
) -> dict[str, Any]:
    """Look for the number in the paper's own formula, and then among slips in the values."""
    routes: list[Any] = [lambda values: generations.r0_at(np.array([*values.values()]))]
    for formula, verdict in (x for x in earlier if x[0].intended is not None):
        printed = _Reader(formula, generations.free).meaning(formula.printed["r0"])
        for name, expr in {"printed": printed, "repaired": formula.intended}.items():
            if (value := _value(expr, case)) is not None and agrees(text, value):
                gives = f"The {name} formula ({formula.id}) does give this number."
                if not verdict.failed or name == "repaired" and formula.is_other_convention:
                    cautions = " ".join(case.form.cautions)
                    raise Undecided(f"{gives} Ours is ${tex(generations.r0)}$. {cautions}".strip())
                return {"consequence": gives, "cause": formula.id}
        routes += [formula.intended] * (_value(formula.intended, case) is not None)
    for how, value in _other_conventions(generations):
        if np.isfinite(value) and agrees(text, value):
            raise Undecided(f"Ours is ${tex(generations.r0)}$, but the printed number is {how}.")
    searches = [slips for route in routes if (slips := case.slips(route, text))]
    return {"slips": max(searches, key=lambda slips: bool(slips.hits))} if searches else {}


def _other_conventions(generations: Generations) -> Iterator[tuple[str, float]]:
    """Yield the numbers that other authors would call R₀, each with its description."""
    model, free = generations.model, generations.free

    def radius(point: Any) -> float:
        F, V = generations.numbers(np.array(point, float), generations.values)
        return largest(F @ np.linalg.inv(V))

    if len(populations(model)) > 1:
        yield "its square, which counts two steps of infection as one", generations.r0**2
        yield "its square root, which counts each step of infection", generations.r0**0.5
    if free.balance.dependent and model.initial:
        yield "that of the initial state", radius([model.initial.get(x, 0) for x in free.states])
        yield (
            "that of the population's round size",
            Generations(FreeState(with_named_sizes(model))).r0,
        )
