"""A listed claim about an equilibrium: its digits, or its formulas."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import sympy as sp

from smokelib.claims.checks import agrees, read_printed
from smokelib.claims.context import R0, Context, star
from smokelib.claims.ledger import Claim
from smokelib.claims.listed.case import TOTAL, Case, as_rounded, in_time, is_digits, other_r0
from smokelib.claims.repairs import likely_repairs, sample, value_of
from smokelib.claims.rules.existence import Equilibrium, Exists
from smokelib.dynamics.conservation import conserved_totals
from smokelib.dynamics.freestate import FreeState
from smokelib.dynamics.steady import Balance
from smokelib.errors import ModelError, SmokelibError, Undecided
from smokelib.models.model import Model, compiled
from smokelib.models.notation import tex

NEWTON_STEPS = 40


def says(case: Case) -> str:
    """Put the claim in words."""
    sides = (
        f"${tex(sp.Symbol(x))} = {case.texts[x] if is_digits(case.texts[x]) else tex(y)}$"
        for x, y in case.printed.items()
    )
    given = case.context.listing(case.given)
    return f"There is an equilibrium at {', '.join(sides)}{f' if {given}' * bool(given)}."


def decide(case: Case, earlier: Any) -> Claim:
    """Return the verdict, or raise `Undecided`."""
    if case.form.timed:
        raise Undecided("the rates depend on time.")
    if not {x.name for x in case.settling.states} & case.printed.keys():
        raise Undecided("it gives only states that count, and never come to rest.")
    if case.is_numerical and not case.given:
        return _digits(case)
    if not any(formula.has(R0) for formula in case.printed.values()):
        return _formulas(case, R0)
    readings = _readings_of_r0(case, earlier)
    for r0, words in readings if len(readings) > 1 else []:
        with suppress(Undecided):
            if not (claim := _formulas(case, r0, mending=False)).failed:
                return replace(claim, consequence=words)
    r0, words = readings[0]
    return replace(_formulas(case, r0), consequence=words)


def _readings_of_r0(case: Case, earlier: Any) -> list[tuple[sp.Expr, str | None]]:
    """Return what R₀ may stand for in a formula, the likeliest first, each with a remark."""
    remark = "In these formulas $R_0$ is read as {}."
    if other := other_r0(earlier):
        return [(other.intended, remark.format(f"the paper's own ({other.id})")), (R0, None)]
    ours = case.context.written_out(R0)
    if ours.is_Pow and ours.exp.is_Rational and ours.exp.p == 1:
        return [(R0, None), (ours.base, remark.format(f"ours to the power {ours.exp.q}"))]
    return [(R0, None)]


def _digits(case: Case) -> Claim:
    model = case.settling
    places = [i for i, x in enumerate(model.states) if x.name in case.printed]
    names = [model.states[i].name for i in places]
    printed = np.array([float(case.printed[x]) for x in names])
    texts = [
        _as_digits(case.texts[x], value, printed) for x, value in zip(names, printed, strict=True)
    ]
    listed = [np.array([*e.state.values()]) for e in Balance(model).solve()[0]]

    def distance(point: Any) -> float:
        return float(
            np.sum(abs(point[places] - printed) / (abs(point[places]) + abs(printed) + 1e-300))
        )

    start = np.array(min(listed, key=distance, default=np.ones(len(model.states))))
    start[places] = printed
    # The printed point may be a member of a family, of which the list holds only some.
    with suppress(SmokelibError):
        if agrees(texts, (near := _settled(model, start, model.values))[places]):
            listed.append(near)
    if not listed:
        raise Undecided("no equilibrium was found at the stated values.")
    ours = min(listed, key=lambda point: (not agrees(texts, point[places]), distance(point)))[
        places
    ]
    about: Any = {"at": case.at}
    if not agrees(texts, ours):
        slips = case.slips(lambda values: _settled(model, start, values)[places], texts)
        about |= {"slips": slips} if slips else {}
    judge = case.judge()
    judge.number(case.id, printed=texts, derived=ours, **about)
    claim = judge.claims[0]
    nearest = ", ".join(
        f"${tex(sp.Symbol(x))} = {tex(y)}$" for x, y in zip(names, ours, strict=True)
    )
    text = f"The nearest equilibrium at the stated values has {nearest}."
    return replace(claim, correction=text) if claim.failed else claim


def _as_digits(text: str, value: float, point: Any) -> str:
    """Return printed digits. A bare 0 or 1 in a point of small numbers is not a rounding."""
    if not is_digits(text):
        return f"{value:.9g}"
    is_bare = read_printed(text).as_tuple().exponent == 0 and abs(point).max() < 10
    return f"{value:.4f}" if is_bare else as_rounded(text)


def _settled(model: Model, start: Any, values: Mapping[Any, Any]) -> Any:
    """Return the equilibrium that Newton's method reaches, by its shortest steps."""
    n, arguments = len(model.states), (*model.states, *model.values)
    both = compiled((*model.rhs, *model.jacobian), arguments)
    point, parameters = np.array(start), [float(x) for x in values.values()]
    # Each state has its own unit, or a rate among 10¹⁵ bacteria would hide those among people.
    units = np.where(point != 0, abs(point), min(abs(point[point != 0]), default=1))
    for _ in range(NEWTON_STEPS):
        with np.errstate(all="ignore"):
            numbers = np.array(both(*point, *parameters), float)
        if not np.isfinite(numbers).all():
            break
        rates, J = numbers[:n], numbers[n:].reshape(n, n)
        if (abs(rates) <= 1e-13 * abs(J) @ abs(point)).all():
            return point
        sizes = abs(J) @ units + 1e-300
        point = point - units * np.linalg.lstsq(J * units / sizes[:, None], rates / sizes)[0]
        point[abs(point) < 1e-12 * units] = 0
    raise Undecided("Newton's method reached no equilibrium.")


def _formulas(case: Case, r0: sp.Expr, mending: bool = True) -> Claim:
    """Judge formulas in which R₀ stands for `r0`. If `mending`, look for a repair."""
    model = case.settling
    states = [x for x in model.states if x.name in case.printed]
    marked = case.marked(lambda: FreeState(case.form.model).formulas)
    marked |= {star(x): x for x in model.definitions if star(x) not in case.context.known}
    if TOTAL not in case.context.known:
        marked |= dict.fromkeys([TOTAL, star(TOTAL)], sp.Add(*model.states))
    printed = sp.Tuple(*(case.printed[x.name] for x in states)).xreplace({**marked, R0: r0})
    # Only a condition on R₀ is taken to promise that no state is negative.
    promised = any(
        x.has(R0) for h in case.context.as_typed(case.given) for x in map(case.context.read, h.args)
    )
    kind = Exists if promised else Equilibrium

    def statement(formulas: Sequence[sp.Expr]) -> Equilibrium | Exists:
        point = _completed(dict(zip(states, formulas, strict=True)), Context(model), model)
        return kind(point, given=case.given)

    def verdict(formulas: Sequence[sp.Expr]) -> Claim:
        (judge := case.judge()).claim(case.id, statement(formulas), at=case.at)
        return judge.claims[0]

    if lacking := case.lacking(printed):
        claim = _meaningless(case, printed, lacking)
    elif not (claim := verdict(printed)).failed or not mending:
        return claim
    else:
        claim = replace(
            claim, correction=f"{claim.printed_text} fails: it is {claim.derived_text}."
        )

    def repaired() -> Claim | None:
        for text, formulas in _repairs(case, dict(zip(states, printed, strict=True))):
            with suppress(SmokelibError):
                if not (mended := verdict(formulas)).failed:
                    correction, evidence = f"{text} {lacking}".strip(), mended.evidence
                    return replace(
                        claim,
                        verdict="misprint",
                        effect="slip",
                        correction=correction,
                        correction_evidence=evidence,
                    )
        return None

    if mended := in_time(repaired):
        return mended
    if lacking:
        raise case.undefined(printed)
    if free := [x for x, y in statement(printed).equilibrium.items() if x == y]:
        raise Undecided(f"it does not give {free[0]}. Give a formula for each state.")
    return claim


def _meaningless(case: Case, printed: sp.Tuple, lacking: str) -> Claim:
    """Refute a point with a stray symbol: the rates cannot vanish for all its values."""
    model, judge = case.settling, case.judge()
    states = [x for x in model.states if x.name in case.printed]
    point = _completed(dict(zip(states, printed, strict=True)), case.context, model)
    rates = list(model.rhs.xreplace(point))
    judge.formula(case.id, printed=rates, derived=[0] * len(rates), at=case.at)
    claim = judge.claims[0]
    return (
        replace(claim, correction=f"The rates do not vanish there. {lacking}")
        if claim.failed
        else claim
    )


def _completed(
    point: dict[sp.Symbol, sp.Expr], context: Context, model: Model
) -> dict[sp.Symbol, sp.Expr]:
    """Solve for the states that are left out, and write the others in the parameters."""
    unstarred = {star(x): x for x in model.states}
    point = {x: context.written_out(y).xreplace(unstarred) for x, y in point.items()}
    with suppress(ModelError):  # a total of no given size stays free
        sizes = dict(conserved_totals(model))
        point = {x: y.xreplace(sizes) for x, y in point.items()}
    for _ in model.states:
        for x in point:
            value = point[x] = _isolated(x, point[x])
            point |= {z: y.xreplace({x: value}) for z, y in point.items() if z != x}
        missing = [x for x in model.states if x not in point]
        for rate in model.rhs.xreplace(point) if missing else []:
            top = sp.numer(sp.cancel(rate))
            held = [x for x in missing if top.has(x)]
            if len(held) == 1 and not (slope := top.diff(held[0])).has(held[0]):
                point[held[0]] = sp.factor(-top.subs(held[0], 0) / slope)
                break
    if missing := [x.name for x in model.states if x not in point]:
        raise Undecided(f"it does not give {', '.join(missing)}. Give a formula for each state.")
    if circular := [x for x, y in point.items() if y != x and y.has(x)]:
        raise Undecided(f"its formula for {circular[0]} leads back to {circular[0]}.")
    return point


def _isolated(x: sp.Symbol, formula: sp.Expr) -> sp.Expr:
    """Solve x = formula, where x stands in it linearly, as S does in N/R₀."""
    if not formula.has(x) or (slope := sp.cancel(formula.diff(x))).has(x):
        return formula
    rest = sp.cancel(formula.subs(x, 0))
    if slope == 1 or rest == 0:  # x is free, or the formulas only fix its ratio to the others
        return x if (slope, rest) == (1, 0) else formula
    return sp.factor(rest / (1 - slope))


def _repairs(case: Case, point: dict[sp.Symbol, sp.Expr]) -> Iterator[tuple[str, list[sp.Expr]]]:
    """Yield changes to the formulas in the parameters, and then to those that use other states."""
    model, context = case.settling, Context(case.settling, case.given)
    if len(point) < len(model.states):
        return
    point = {x: y.xreplace({star(z): z for z in point}) for x, y in point.items()}
    named = sp.Tuple(*point.values()).free_symbols & {R0, *model.definitions}
    numbers = sample({x: context.solved(context.written_out(x)) for x in {*model.values, *named}})
    flows = [model.expand(flow.rate) for flow in model.flows]

    def evaluated(known: dict[sp.Symbol, complex]) -> dict[sp.Symbol, complex]:
        known = {**numbers, **known}
        for x in [*point] * len(point):
            if x not in known and point[x].free_symbols <= known.keys():
                known[x] = value_of(point[x], known)
        return known

    def at_rest(states: list[sp.Symbol], values: list[complex]) -> bool:
        known = evaluated(dict(zip(states, values, strict=True)))
        if not point.keys() <= known.keys():
            return False
        size = sum(abs(value_of(rate, known)) for rate in flows)
        return all(abs(value_of(rate, known)) <= 1e-10 * size for rate in model.rhs)

    for uses_states in (False, True):
        # A zero stays, and no other state is emptied: that would name another equilibrium.
        states = [x for x, y in point.items() if y != 0 and y.has(*point) == uses_states]
        formulas, letters = (
            sp.Tuple(*(point[x] for x in states)),
            evaluated({}) if uses_states else numbers,
        )
        for text, repaired in likely_repairs(formulas, letters, partial(at_rest, states)):
            if all(sp.cancel(y) != 0 for y in repaired):
                yield text, list((point | dict(zip(states, repaired, strict=True))).values())
