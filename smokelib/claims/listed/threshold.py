"""A listed claim about R₀: a formula, or a number."""

from cmath import isclose
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import sympy as sp

from smokelib.algebra.signs import proves
from smokelib.claims.audit import Judge
from smokelib.claims.checks import agrees, close
from smokelib.claims.context import Context, star
from smokelib.claims.formulas import same
from smokelib.claims.ledger import Claim
from smokelib.claims.listed.case import Case, in_time, is_digits
from smokelib.claims.repairs import Repair, likely_repairs, sample, value_of
from smokelib.dynamics.freestate import FreeState
from smokelib.dynamics.reproduction import Generations
from smokelib.errors import SolverError, Undecided
from smokelib.models.notation import tex

_ANOTHER_CHOICE = (
    "It is not the derived $R_0$, but it passes 1 at the same values. The paper may count other "
    "flows as new cases, or another number of generations."
)


def says(case: Case) -> str:
    """Put the claim in words."""
    text = case.texts["r0"]
    return f"$R_0 = {text if is_digits(text) else tex(case.printed['r0'])}$."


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
        self.at_rest: dict[sp.Symbol, sp.Expr] = {}
        for x, value in self.free.items():
            marked = {sp.Symbol(f"{x}0"), sp.Symbol(f"{x}_0")} - case.context.known
            self.at_rest |= dict.fromkeys([x, star(x), *marked], value)

    def meaning(self, expr: sp.Expr) -> sp.Expr:
        return self.model.expand(expr).xreplace(self.at_rest)

    def repair(self, derived: sp.Expr, context: Context) -> Repair | None:
        """Return the smallest change that gives the derived formula."""
        marked = self.printed.free_symbols & self.at_rest.keys()
        letters = [*self.model.values, *self.model.definitions, *marked]
        numbers = sample({x: context.solved(self.meaning(x)) for x in letters})
        goal = value_of(derived, numbers)
        lacking = self.case.lacking([self.meaning(self.printed)])
        for text, repaired in likely_repairs(self.printed, numbers, lambda x: isclose(x, goal)):
            with suppress(Undecided):
                if same(self.meaning(repaired), derived, context):
                    return f"{text} {lacking}".strip(), self.meaning(repaired)
        return None

    def balance(self) -> sp.Rel | None:
        """Return what papers often take for granted: that the population rests at N, or at 1."""
        total = sp.factor(sum(self.free.values()))
        sizes = [p for p in self.model.values if p.name[0] == "N" and self.printed.has(p)]
        size = sizes[0] if sizes else sp.S.One
        unsure = total != 0 and not sp.cancel(total / size).is_number
        return sp.Eq(total, size, evaluate=False) if unsure else None


def _formula(case: Case, derived: sp.Expr, reader: _Reader) -> Claim:
    model, printed = reader.model, reader.meaning(reader.printed)
    context, repair = Context(model, case.given), None
    case.intended = printed
    if not same(printed, derived, context):
        if _same_threshold(printed, derived, context):
            raise Undecided(f"{_ANOTHER_CHOICE} Ours is ${tex(derived)}$.")
        if repair := in_time(lambda: reader.repair(derived, context)):
            case.intended = repair[1]
        elif balanced := in_time(lambda: _if_balanced(case, derived, reader)):
            return balanced
    judge = Judge(case.paper, model, assuming=case.given)
    judge.formula(case.id, printed=printed, derived=derived, repair=repair, at=case.at)
    return judge.claims[0]


def _if_balanced(case: Case, derived: sp.Expr, reader: _Reader) -> Claim | None:
    """Return a misprint if the formula, or a small repair, is right where births balance deaths."""
    if (balance := reader.balance()) is None:
        return None
    model, printed = reader.model, reader.meaning(reader.printed)
    context = Context(model, (*case.given, balance))
    condition = f"${tex(balance)}$, where the population with no infection rests"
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


def _same_threshold(printed: sp.Expr, derived: sp.Expr, context: Context) -> bool:
    """Say whether two formulas are shown to lie on the same side of 1, and are never negative."""
    if printed.free_symbols - context.known:
        return False
    given = [*context.bounds, *context.shares, *context.standing]
    # A root is on the same side of 1 as what stands under it.
    ours, theirs = (_under_the_root(x) for x in (derived, printed))
    with suppress(Undecided):
        ratio = sp.Gt(sp.cancel((theirs - 1) / (ours - 1)), 0, evaluate=False)
        return proves(ratio, given) and proves(sp.Gt(theirs, 0, evaluate=False), given)
    return False


def _under_the_root(expr: sp.Expr) -> sp.Expr:
    return expr if expr.is_rational_function() else sp.expand_power_base(expr**2, force=True)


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
    found = f"At the file's values the formula gives ${tex(value)}$, and $R_0$ is ${tex(ours)}$."
    if (value - 1) * (ours - 1) > -1e-9 or case.given:
        raise Undecided(f"{why} {found}")
    judge = case.judge()
    judge.statement(case.id, close(ours, value, "$R_0$", within=1e-9), at=case.at)
    return replace(judge.claims[0], correction=found)


def _number(case: Case, generations: Generations, earlier: list[tuple[Case, Claim]]) -> Claim:
    text, judge = case.texts["r0"], case.judge()
    if not is_digits(text):  # a fraction claims all its digits
        text = f"{float(case.printed['r0']):.9g}"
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
                if not verdict.failed:
                    raise Undecided(f"{gives} Ours is ${tex(generations.r0)}$.")
                return {"consequence": gives, "cause": formula.id}
        routes += [formula.intended] * (_value(formula.intended, case) is not None)
    searches = [slips for route in routes if (slips := case.slips(route, text))]
    return {"slips": max(searches, key=lambda slips: bool(slips.hits))} if searches else {}
