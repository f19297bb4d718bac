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
from smokelib.errors import SmokelibError, SolverError, Undecided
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
    return _formula(case, derived, _at_rest(case, generations.free))


def _at_rest(case: Case, free: FreeState) -> dict[sp.Symbol, sp.Expr]:
    """In R₀ a state, perhaps written S0 or S*, has its value with no infection."""
    found: dict[sp.Symbol, sp.Expr] = {}
    for x in case.form.model.states:
        marked = {sp.Symbol(f"{x}0"), sp.Symbol(f"{x}_0")} - case.context.known
        found |= dict.fromkeys([x, star(x), *marked], free.formulas.get(x, sp.S.Zero))
    return found


def _formula(case: Case, derived: sp.Expr, at_rest: dict[sp.Symbol, sp.Expr]) -> Claim:
    model, printed = case.form.model, case.printed["r0"]
    context = Context(model, case.given)

    def meaning(expr: sp.Expr) -> sp.Expr:
        return model.expand(expr).xreplace(at_rest)

    judge, repair = Judge(case.paper, model, assuming=case.given), None
    if not same(meaning(printed), derived, context):
        if _same_threshold(meaning(printed), derived, context):
            raise Undecided(f"{_ANOTHER_CHOICE} Ours is ${tex(derived)}$.")
        repair = in_time(lambda: _repair(case, derived, meaning, at_rest, context))
    judge.formula(case.id, printed=meaning(printed), derived=derived, repair=repair, at=case.at)
    return judge.claims[0]


def _repair(
    case: Case, derived: sp.Expr, meaning: Any, at_rest: Any, context: Context
) -> Repair | None:
    model, printed = context.model, case.printed["r0"]
    letters = [*model.values, *model.definitions, *(printed.free_symbols & at_rest.keys())]
    numbers = sample({x: context.solved(meaning(x)) for x in letters})
    goal = value_of(derived, numbers)
    for text, repaired in likely_repairs(printed, numbers, lambda value: isclose(value, goal)):
        with suppress(Undecided):
            if same(meaning(repaired), derived, context):
                return f"{text} {case.lacking([meaning(printed)])}".strip(), meaning(repaired)
    return None


def _same_threshold(printed: sp.Expr, derived: sp.Expr, context: Context) -> bool:
    """Say whether two formulas are shown to lie on the same side of 1, and are never negative."""
    if printed.free_symbols - context.known:
        return False
    given = [*context.bounds, *context.standing]
    # A root is on the same side of 1 as what stands under it.
    ours, theirs = (_under_the_root(x) for x in (derived, printed))
    with suppress(Undecided):
        ratio = sp.Gt(sp.cancel((theirs - 1) / (ours - 1)), 0, evaluate=False)
        return proves(ratio, given) and proves(sp.Gt(theirs, 0, evaluate=False), given)
    return False


def _under_the_root(expr: sp.Expr) -> sp.Expr:
    return expr if expr.is_rational_function() else sp.expand_power_base(expr**2, force=True)


def _value(case: Case, printed: sp.Expr, generations: Generations) -> float | None:
    """Return a printed formula's value at the model's values, if it has one."""
    with suppress(SmokelibError, TypeError):
        at_rest = _at_rest(case, generations.free)
        return float(case.model.expand(printed).xreplace(at_rest).xreplace(case.model.values))
    return None


def _without_formula(case: Case, generations: Generations) -> Claim:
    """With no closed form, the file's values can still put the formula on the wrong side of 1."""
    value, ours = _value(case, case.printed["r0"], generations), generations.r0
    why = "no closed form of $R_0$ was found to compare it with."
    if value is None:
        raise Undecided(f"{why} {case.lacking(case.printed.values())}".strip())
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
        for formula, verdict in earlier:
            value = (
                _value(case, formula.printed["r0"], generations) if formula.kind == "r0" else None
            )
            if value is None or formula.is_numerical or not agrees(text, value):
                continue
            about["consequence"] = f"The printed formula ({formula.id}) does give this number."
            if not verdict.failed:
                raise Undecided(f"{about['consequence']} Ours is ${tex(generations.r0)}$.")
            about["cause"] = formula.id
        slips = case.slips(lambda values: generations.r0_at(np.array([*values.values()])), text)
        about |= {"slips": slips} if slips else {}
    judge.number(case.id, printed=text, derived=generations.r0, **about)
    return judge.claims[0]
