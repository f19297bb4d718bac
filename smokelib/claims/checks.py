"""Checks: the only things that can give a claim its verdict."""

import operator
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import islice
from typing import Any, Literal, TypeVar

import numpy as np
import sympy as sp

from smokelib.algebra.deadline import within as time_limit
from smokelib.algebra.forms import evaluated, sign_of
from smokelib.algebra.obligation import Obligation
from smokelib.algebra.rational import symbols_of
from smokelib.algebra.signs import (
    ALLOWED,
    Point,
    bearing_on,
    decide,
    proves,
    sign_at,
    substituted,
    true_at,
)
from smokelib.claims import spectrum
from smokelib.claims.reading import as_expression as as_expression
from smokelib.claims.reading import (
    as_hypotheses,
    as_relation,
    as_typed,
    bounds_on,
    conditions_of,
    declarations,
    plain,
    readings,
    resolved,
    rounding_matters,
    totals_in,
    typed_point,
    written_out,
)
from smokelib.claims.reading import exact_point as exact_point
from smokelib.dynamics.stability import eigenvalues, pace
from smokelib.errors import SolverError, Undecided
from smokelib.models.expressions import exact, normalise
from smokelib.models.model import Model
from smokelib.models.notation import as_str, tex

T = TypeVar("T")
POINT_SECONDS = 10.0  # for exact arithmetic at one point
LONGEST_SHOWN = 1_200  # characters of LaTeX; a longer formula is described instead
_ORDER = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


@dataclass(frozen=True)
class Side:
    """One side of a comparison: its `value` for the ledger, and `text` with $LaTeX$."""

    value: Any
    text: str


@dataclass(frozen=True)
class Check:
    """The outcome of a comparison. `holds` says whether it came out as asserted."""

    holds: bool
    method: Literal["exact", "numerical"]
    general: bool  # about all admissible values, and not one example
    what: str
    printed: Side
    derived: Side
    tolerance: Any = None
    obligations: tuple[Obligation, ...] = field(default=(), compare=False, repr=False)

    def __bool__(self) -> bool:
        return self.holds

    def __str__(self) -> str:
        label = f"{self.what}: " if self.what else ""
        if self.printed.text == self.derived.text:
            return label + self.derived.text
        return (
            f"{label}{self.printed.text}; {'' if self.holds else 'but '}found {self.derived.text}"
        )


Checks = Check | Iterable[Check]


def listed(checks: Checks) -> list[Check]:
    """Return one check or several as a list, and refuse anything that is not a check."""
    found = list(checks) if isinstance(checks, Iterable) else [checks]
    if not found or not all(isinstance(check, Check) for check in found):
        raise TypeError("a verdict needs checks, such as equal(…) or holds(…), and nothing else.")
    return found


def symbolic_side(expr: Any) -> Side:
    """Write an expression, relation or matrix as one side of a check."""
    # Even to print a very long expression takes a while.
    huge = next(islice(sp.preorder_traversal(expr), 2 * LONGEST_SHOWN, None), None) is not None
    text = "" if huge else as_str(expr.tolist() if isinstance(expr, sp.MatrixBase) else expr)
    if huge or len(text) > 4 * LONGEST_SHOWN:
        return Side(*["an expression too long to print"] * 2)
    written = tex(expr)
    shown = f"${written}$" if len(written) <= LONGEST_SHOWN else "an expression too long to print"
    return Side(text, shown)


def _numeric(values: Any) -> Side:
    numbers = np.vectorize(lambda x: float(f"{x:.6g}") + 0.0)(np.asarray(values, dtype=float))
    if not np.isfinite(numbers).all():
        raise Undecided(f"the computed value {values} is not finite.")
    return Side(numbers.tolist(), f"${tex(numbers.tolist())}$")


def point_text(point: Mapping[sp.Symbol, sp.Expr]) -> str:
    """Write a point as a list of equations in $LaTeX$."""

    def value(x: sp.Expr) -> str:
        return (
            tex(float(x)) if not x.is_Rational or exact(float(f"{float(x):.6g}")) == x else tex(x)
        )

    return ", ".join(f"${tex(x)} = {value(point[x])}$" for x in sorted(point, key=str))


def _in_time(work: Callable[[], T]) -> T:
    try:
        return time_limit(POINT_SECONDS, "the check", work)
    except SolverError:
        raise Undecided(f"exact arithmetic at this point took over {POINT_SECONDS:g} s.") from None


def _entries(left: Any, right: Any) -> list[tuple[sp.Expr, sp.Expr]] | None:
    """Pair the entries of two sides, or return `None` if their sizes differ."""
    a, b = (x if x.is_Matrix else sp.ImmutableMatrix([x]) for x in (left, right))
    if a.shape == b.shape or 1 in a.shape and a.shape == b.shape[::-1]:
        return list(zip(a, b, strict=True))
    if left.is_Matrix != right.is_Matrix or len(a) == len(b) and 1 in (*a.shape, *b.shape):
        shapes = " and ".join("×".join(map(str, x.shape)) for x in (a, b))
        raise ValueError(f"cannot compare the shapes {shapes}. Give both sides the same shape.")
    return None


def _in_general(
    relation: sp.Rel,
    given: Sequence[sp.Rel],
    model: Model | None,
    known: Sequence[sp.Rel] | None = None,
) -> Obligation:
    """Prove or refute a relation, under `given` and what is `known` of the model."""
    typed = [relation, *given]
    declared = declarations(typed, model)
    stated = [written_out(x, model) for x in typed]
    if model is not None:
        symbols = set().union(*map(symbols_of, stated))
        stated += bearing_on(symbols, conditions_of(model, symbols) if known is None else known)
    (claim, *region), *nudged = (
        [substituted(x, reading | declared) for x in stated] for reading in readings(typed)
    )
    if (witness := decide(claim, region)) is None:
        firm = all(proves(other, around) for other, *around in nudged)
    else:
        firm = all(
            sign_at(other, witness) == sign_at(claim, witness)
            and all(true_at(g, witness) for g in around)
            for other, *around in nudged
        )
    if not firm:
        raise rounding_matters(typed)
    return Obligation(claim, tuple(region), witness is None, witness)


def equal(printed: Any, derived: Any, what: str = "", *, model: Model | None = None) -> Check:
    """Check exactly that two expressions, lists or matrices are the same function.

    Symbols match by name. A `model` adds what it does for `holds`.
    """
    sides = [as_typed(printed), as_typed(derived)]
    fractions, *nudged = readings(sides)
    shown = [symbolic_side(plain(x).xreplace(fractions)) for x in sides]
    if (pairs := _entries(*sides)) is None:
        return Check(False, "exact", True, what, shown[0], shown[1])
    # A name that one side leaves plain, as the library's own results do, is positive on both.
    everywhere = symbols_of(sides[0]) | symbols_of(sides[1])
    positive = {x: plain(x) for x in everywhere if plain(x) in everywhere}
    found = []
    for pair in pairs:
        identity = substituted(sp.Eq(*pair, evaluate=False), positive)
        if identity.has(sp.nan, sp.zoo):
            raise Undecided(f"{identity} divides by zero.")
        if identity.lhs == identity.rhs:
            found.append(Obligation(substituted(identity, fractions)))
            continue
        found.append(_in_general(identity, [], model))
        if not found[-1].true:
            if nudged:
                raise rounding_matters(sides)
            return Check(False, "exact", True, what, shown[0], shown[1], None, (found[-1],))
    return Check(True, "exact", True, what, shown[0], shown[1], None, tuple(found))


def holds(
    relation: sp.Rel,
    what: str = "",
    *,
    given: Sequence[Any] = (),
    at: Any = None,
    model: Model | None = None,
) -> Check:
    """Check an inequality or `Eq` exactly, for all positive symbols that satisfy `given`.

    Symbols match by name, and one that is declared real may have any sign. A `model` adds its
    definitions, bounds (without their ends), conserved totals and assumptions.
    With `at` (a model, or a mapping from symbols to values), check it at that one point.
    Raises `Undecided` when some seconds bring neither a proof nor a counterexample.
    """
    relation, given = as_relation(relation), as_hypotheses(given)
    if at is not None:
        return _in_time(lambda: _at_point(relation, what, given, typed_point(at, model)))
    return _general_check(relation, what, given, _in_general(relation, given, model))


def _general_check(relation: sp.Rel, what: str, given: list[sp.Rel], found: Obligation) -> Check:
    fractions = readings([relation, *given])[0]
    relation, *given = (substituted(plain(x), fractions) for x in (relation, *given))
    asserted = symbolic_side(relation)
    if given:
        condition = ", ".join(symbolic_side(g).text for g in given)
        asserted = Side(
            f"{asserted.value} given {as_str(given)}", f"{asserted.text} when {condition}"
        )
    if found.point is None:
        outcome = Side("true for all admissible values", "true for all admissible values")
    else:
        witness = dict(sorted(found.point.items(), key=str))
        outcome = Side(f"false at {witness}", f"false at {point_text(witness)}")
    return Check(found.true, "exact", True, what, asserted, outcome, None, (found,))


def _at_point(relation: sp.Rel, what: str, given: list[sp.Rel], at: Point) -> Check:
    typed = [plain(x) for x in (relation, *given)]
    fractions, *nudged = readings([*typed, *at.values()])
    relation, *given = (substituted(x, fractions) for x in typed)
    point = resolved(at, fractions)
    if not all(true_at(g, point) for g in given):
        raise Undecided(f"the point does not satisfy {given}.")
    sign = sign_at(relation, point)
    if any(sign_at(substituted(typed[0], other), resolved(at, other)) != sign for other in nudged):
        raise rounding_matters([*typed, *at.values()])
    true = sign in ALLOWED[relation.rel_op]
    sides = [evaluated(x, point) for x in relation.args if not x.is_number]
    found = _numeric([0 if sign_of(x) == 0 else x for x in sides] or [relation.lhs])
    found = Side(found.value, " against ".join(f"${tex(x)}$" for x in found.value))
    obligation = Obligation(relation, tuple(given), true, point)
    return Check(
        true,
        "exact",
        False,
        what,
        symbolic_side(relation),
        found,
        drift(found.value),
        (obligation,),
    )


def _spectrum(J: sp.Matrix, at: Any, model: Model | None, relation: str, what: str) -> Check:
    J, point = plain(as_typed(J)), typed_point(at, model)
    if not (J.is_Matrix and J.is_square):
        raise ValueError("expected a square matrix, such as model.jacobian.")
    fractions, *nudged = readings([J, *point.values()])
    matrix, *others = (J.xreplace(x).xreplace(resolved(point, x)) for x in (fractions, *nudged))
    if matrix.free_symbols:
        raise Undecided(f"{matrix.free_symbols} have no value at this point.")
    if matrix.has(sp.nan, sp.zoo):
        raise Undecided("the matrix divides by zero at this point.")
    noise = 1e-9 * pace(np.array(matrix, dtype=float))
    model = model or (at if isinstance(at, Model) else None)
    laws = spectrum.conserved_by(model) if model and len(model.states) == J.rows else sp.Matrix()
    closed = 0 < laws.rows < J.rows and not any(map(sign_of, laws * matrix))
    if closed:
        matrix, *others = (spectrum.restricted(x, laws) for x in (matrix, *others))
    lead = eigenvalues(matrix)[0].real
    decays = spectrum.is_hurwitz(matrix)
    if not decays and lead <= noise and spectrum.is_singular(matrix):
        if closed:
            raise Undecided(
                "an eigenvalue is zero even within the conserved totals, as on a line of "
                "equilibria. `equilibria` sets such eigenvalues aside; here they decide nothing."
            )
        if spectrum.looks_closed(J):
            raise Undecided(
                "an eigenvalue is zero, and the matrix seems to conserve a total. Pass model= "
                "to judge stability within the conserved totals, as `equilibria` does."
            )
    if any((eigenvalues(other)[0].real < 0) != decays for other in others):
        raise rounding_matters([J, *point.values()])
    if relation == ">" and not decays:
        # If J − εI is not stable, some eigenvalue of J has real part at least ε.
        shift = exact(float(f"{lead / 2:.1g}")) * sp.eye(matrix.rows)
        if lead <= 0 or spectrum.is_hurwitz(matrix - shift):
            raise Undecided("an eigenvalue lies on the imaginary axis.")
    found = _numeric(0 if abs(lead) < 1e-4 * noise else lead)
    leading = r"\max \operatorname{Re} \lambda"
    asserted = Side(f"max Re(eigenvalue) {relation} 0", f"${leading} {relation} 0$")
    within = " within the conserved totals" * closed
    found = Side(found.value, f"${leading} = {tex(found.value)}${within}")
    obligation = spectrum.about_roots(matrix, sp.Lt if relation == "<" else sp.Le, decays)
    true = decays == (relation == "<")
    return Check(
        true, "exact", False, what, asserted, found, drift(lead, 1e5 * noise), (obligation,)
    )


def stable(J: sp.Matrix, what: str = "", *, at: Any, model: Model | None = None) -> Check:
    """Check by Routh–Hurwitz, exactly, that all eigenvalues at a point have negative real part.

    In a closed population pass the `model`: as in `equilibria`, its totals are then held fixed.
    """
    return _in_time(lambda: _spectrum(J, at, model, "<", what))


def unstable(J: sp.Matrix, what: str = "", *, at: Any, model: Model | None = None) -> Check:
    """Check exactly that some eigenvalue at a point has positive real part. See `stable`."""
    return _in_time(lambda: _spectrum(J, at, model, ">", what))


def counterexample(*, at: Any, hypotheses: Sequence[Any], conclusion: Any, what: str = "") -> Check:
    """Test a theorem's `conclusion` (a relation or a check) at a point that meets `hypotheses`.

    Raises `Undecided` if the point does not meet them.
    """
    met = [h if isinstance(h, Check) else holds(h, at=at) for h in hypotheses]
    if unmet := [str(check) for check in met if not check]:
        raise Undecided(f"this is no counterexample, since a hypothesis fails: {unmet[0]}")
    check = conclusion if isinstance(conclusion, Check) else holds(conclusion, at=at)
    return replace(
        check,
        general=False,
        method=check.method if all(h.method == "exact" for h in met) else "numerical",
        what=what or check.what,
        derived=Side(check.derived.value, f"{check.derived.text} at {point_text(exact_point(at))}"),
        obligations=tuple(x for step in (*met, check) for x in step.obligations),
    )


def stays_nonnegative(model: Model, *, given: Sequence[Any] = ()) -> list[Check]:
    """Check that no state can fall while it is empty, so that none becomes negative.

    The parameters take all values that the model's bounds and assumptions allow.
    """
    if model.events:
        raise Undecided("the model has events, which could make a state negative.")
    given, assumed = as_hypotheses(given), [written_out(g, model) for g in model.assumptions]
    # Nothing keeps a state within its bounds, or within an assumption, as time goes on.
    known = [*(g for g in assumed if not g.has(*model.states)), *bounds_on(model.values, model)]
    totals = totals_in(model) if model.free else []
    limits = {name: span for name, span in model.bounds.items() if sp.Symbol(name) in model.values}
    model, checks = replace(model, bounds=limits, initial={}), []
    for x, rate in zip(model.states, model.rhs, strict=True):
        inflow = sp.Ge(rate.xreplace({x: sp.S.Zero}), 0, evaluate=False)
        found = _in_general(inflow, given, model, known)
        if totals and not found.true:
            emptied = [substituted(total, {x: sp.S.Zero}) for total in totals]
            found = _in_general(inflow, given, model, [*emptied, *known])
        what = f"The rate of ${tex(x)}$ at ${tex(x)} = 0$"
        checks.append(_general_check(inflow, what, given, found))
    return checks


def read_printed(printed: str) -> Decimal:
    """Read a printed number, keeping its trailing zeros."""
    if not isinstance(printed, str):
        raise TypeError(f'give a printed number as text, "{printed}", so that its digits are kept.')
    text = normalise(printed)
    if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text):
        raise ValueError(f'{printed!r} is not a number such as "0.966" or "4.49e-7".')
    return Decimal(text)


def same_digits(printed: Decimal, value: float) -> bool:
    """Say whether `value` rounds or truncates to `printed`."""
    if not np.isfinite(value):
        return False
    ours = Decimal(f"{value:.13g}")  # so that 0.29999999999999993 counts as 0.3
    unit = Decimal(1).scaleb(int(printed.as_tuple().exponent))
    truncates = ours * printed >= 0 and 0 <= abs(ours) - abs(printed) < unit
    return truncates or abs(ours - printed) <= unit / 2


def agrees(printed: str | Sequence[str], derived: Any, what: str = "") -> Check:
    """Check that our number rounds or truncates to a printed one; or each of several."""
    single = np.ndim(printed) == 0
    texts: list[Any] = [printed] if single else list(printed)
    ours = [float(x) for x in ([derived] if single else derived)]
    theirs = [read_printed(text) for text in texts]
    true = all([same_digits(a, b) for a, b in zip(theirs, ours, strict=True)])  # noqa: C419
    written = r",\; ".join(re.sub(r"[eE](.+)", r" \\times 10^{\1}", normalise(x)) for x in texts)
    asserted = Side(printed, f"${written}$") if single else Side(texts, f"$({written})$")
    found = _numeric(ours[0] if single else ours)
    return Check(true, "numerical", False, what, asserted, found, drift(found.value))


def measured(value: float, relation: str, bound: float, what: str = "") -> Check:
    """Check a computed number against a bound, with `<`, `<=`, `>` or `>=`."""
    if isinstance(value, bool | np.bool_):
        raise TypeError("measure a quantity, and not whether something is true.")
    if relation not in _ORDER:
        raise ValueError(f"{relation!r} is not one of {', '.join(_ORDER)}.")
    value, bound = float(value), float(bound)
    if np.isnan(bound):
        raise Undecided("the bound is not a number.")
    sign = {"<=": r"\le", ">=": r"\ge"}.get(relation, relation)
    asserted = Side(f"{relation} {bound:.4g}", f"${sign} {tex(bound)}$")
    true = _ORDER[relation](value, bound)
    return Check(true, "numerical", False, what, asserted, _numeric(value), drift(value, bound))


def close(values: Any, target: Any, what: str = "", *, within: float) -> Check:
    """Check that computed numbers lie `within` a distance of a target, entry by entry.

    Two mappings are matched by the names of their keys.
    """
    if not within >= 0:
        raise ValueError(f"within={within} is no distance.")
    if isinstance(values, Mapping) and isinstance(target, Mapping):
        names, target = list(map(str, values)), {str(x): y for x, y in target.items()}
        if unmatched := sorted(target.keys() ^ set(names)):
            raise ValueError(f"only one side has {', '.join(unmatched)}. Give both the same keys.")
        target = [target[name] for name in names]
    ours, goal = (
        np.array(list(x.values()) if isinstance(x, Mapping) else x, dtype=float)
        for x in (values, target)
    )
    if ours.squeeze().shape == goal.squeeze().shape and ours.size > 1:
        goal = goal.reshape(ours.shape)  # or a row and a column would make a square
    if np.broadcast_shapes(ours.shape, goal.shape) not in (ours.shape, goal.shape):
        raise ValueError(f"cannot compare the shapes {ours.shape} and {goal.shape}.")
    aim = _numeric(goal)
    asserted = Side(aim.value, f"within ${tex(within)}$ of {aim.text}")
    true = bool(np.abs(ours - goal).max() <= within)
    found = _numeric(np.where(np.abs(ours) < 1e-3 * within, 0, ours))  # below this is solver noise
    return Check(true, "numerical", False, what, asserted, found, drift(ours, 1e3 * within))


def drift(values: Any, scale: float = 0) -> Any:
    """Return how far each number may move between machines: one part in 10⁴."""
    allowed = 1e-4 * np.maximum(np.abs(values), abs(scale))
    return np.vectorize(lambda x: float(f"{x:.1g}"))(allowed).tolist()
