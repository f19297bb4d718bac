"""Checks: the only things that can give a claim its verdict."""

import operator
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, Literal

import numpy as np
import sympy as sp

from smokelib.algebra.signs import decide, sign_of, true_at
from smokelib.dynamics.stability import characteristic, eigenvalues, hurwitz
from smokelib.errors import Undecided
from smokelib.models.expressions import exact, normalise
from smokelib.models.model import Model
from smokelib.models.notation import tex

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
    plain = str(expr.tolist() if isinstance(expr, sp.MatrixBase) else expr)
    if len(plain) > 4 * LONGEST_SHOWN:
        return Side(*["an expression too long to print"] * 2)
    written = tex(expr)
    shown = f"${written}$" if len(written) <= LONGEST_SHOWN else "an expression too long to print"
    return Side(plain, shown)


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


def exact_point(at: Model | Mapping[sp.Symbol, Any]) -> dict[sp.Symbol, sp.Expr]:
    """Make a point exact. Its entries may use one another, as an equilibrium uses parameters."""
    point = {x: exact(value) for x, value in (at.values if isinstance(at, Model) else at).items()}
    for _ in point:
        point = {x: value.xreplace(point) for x, value in point.items()}
    return point


def _relation(relation: Any) -> sp.Rel:
    if not isinstance(relation, sp.Rel):
        raise TypeError(f"expected a relation in symbols, such as R0 > 1, got {relation!r}.")
    return relation.func(exact(relation.lhs), exact(relation.rhs), evaluate=False)


def as_expression(side: Any) -> Any:
    """Return an exact expression, or an exact matrix for a matrix or a list."""
    if isinstance(side, sp.MatrixBase | list | tuple):
        return sp.ImmutableMatrix(side).applyfunc(exact)
    return exact(side)


def _rounded(side: Any) -> bool:
    """Say whether floating-point arithmetic, such as 1/3, has left its mark on an expression."""
    floats = sp.Tuple(*sp.flatten([side])).atoms(sp.Float)
    return any(float(f"{float(x):.12g}") != float(x) for x in floats)


def equal(printed: Any, derived: Any, what: str = "") -> Check:
    """Check exactly that two expressions, lists or matrices are the same function."""
    left, right = as_expression(printed), as_expression(derived)
    if getattr(left, "shape", ()) != getattr(right, "shape", ()):
        return Check(False, "exact", True, what, symbolic_side(left), symbolic_side(right))
    pairs = zip(left, right, strict=True) if left.is_Matrix else [(left, right)]
    same = all(a == b or decide(sp.Eq(a, b, evaluate=False)) is None for a, b in pairs)
    if not same and any(map(_rounded, (printed, derived))):
        raise Undecided("the sides differ, but one holds a rounded float. Use sympy.Rational.")
    return Check(same, "exact", True, what, symbolic_side(left), symbolic_side(right))


def holds(relation: sp.Rel, what: str = "", *, given: Sequence[Any] = (), at: Any = None) -> Check:
    """Check an inequality or `Eq` exactly, for all positive symbols that satisfy `given`.

    With `at` (a model, or a mapping from symbols to values), check it at that one point.
    Raises `Undecided` when neither a proof nor a counterexample is found.
    """
    relation, given = _relation(relation), [_relation(g) for g in given]
    asserted = symbolic_side(relation)
    if at is not None:
        point = exact_point(at)
        if not all(true_at(g, point) for g in given):
            raise Undecided(f"the point does not satisfy {given}.")
        sides = [sp.sympify(x.xreplace(point)) for x in relation.args if not x.is_number]
        true = true_at(relation, point)
        found = _numeric([0 if sign_of(x) == 0 else x for x in sides] or [relation.lhs])
        found = Side(found.value, " against ".join(f"${tex(x)}$" for x in found.value))
        return Check(true, "exact", False, what, asserted, found, drift(found.value))
    if given:
        condition = ", ".join(symbolic_side(g).text for g in given)
        asserted = Side(f"{asserted.value} given {given}", f"{asserted.text} when {condition}")
    if (witness := decide(relation, given)) is None:
        proof = Side("true for all admissible values", "true for all admissible values")
        return Check(True, "exact", True, what, asserted, proof)
    found = Side(
        f"false at {dict(sorted(witness.items(), key=str))}", f"false at {point_text(witness)}"
    )
    return Check(False, "exact", True, what, asserted, found)


def _is_hurwitz(matrix: sp.Matrix) -> bool:
    # In placeholders, so that entries with square roots stay cheap.
    names = {x: sp.Dummy() for x in set(matrix) if not x.is_Rational}
    minors = hurwitz(characteristic(matrix.applyfunc(lambda x: names.get(x, x))))
    back = {name: x for x, name in names.items()}
    return all(sign_of(minor.xreplace(back)) > 0 for minor in minors)


def _spectrum(J: sp.Matrix, at: Any, relation: str, what: str, true: Any) -> Check:
    matrix = as_expression(J).xreplace(exact_point(at))
    if matrix.free_symbols:
        raise Undecided(f"{matrix.free_symbols} have no value at this point.")
    lead = eigenvalues(matrix)[0].real
    noise = 1e-9 * float(np.abs(np.array(matrix, dtype=float)).max())
    found = _numeric(0 if abs(lead) < 1e-4 * noise else lead)
    leading = r"\max \operatorname{Re} \lambda"
    asserted = Side(f"max Re(eigenvalue) {relation} 0", f"${leading} {relation} 0$")
    found = Side(found.value, f"${leading} = {tex(found.value)}$")
    return Check(
        true(matrix, lead), "exact", False, what, asserted, found, drift(lead, 1e5 * noise)
    )


def stable(J: sp.Matrix, what: str = "", *, at: Any) -> Check:
    """Check by Routh–Hurwitz, exactly, that all eigenvalues at a point have negative real part."""
    return _spectrum(J, at, "<", what, lambda matrix, _: _is_hurwitz(matrix))


def unstable(J: sp.Matrix, what: str = "", *, at: Any) -> Check:
    """Check exactly that some eigenvalue at a point has positive real part."""

    def grows(matrix: sp.Matrix, lead: float) -> bool:
        # If J − εI is not stable, some eigenvalue of J has real part at least ε.
        if lead > 0 and not _is_hurwitz(matrix - exact(float(f"{lead / 2:.1g}")) * sp.eye(J.rows)):
            return True
        if _is_hurwitz(matrix):
            return False
        raise Undecided("an eigenvalue lies on the imaginary axis.")

    return _spectrum(J, at, ">", what, grows)


def counterexample(*, at: Any, hypotheses: Sequence[Any], conclusion: Any, what: str = "") -> Check:
    """Test a theorem's `conclusion` (a relation or a check) at a point that meets `hypotheses`.

    Raises `Undecided` if the point does not meet them.
    """
    point = exact_point(at)
    met = [h if isinstance(h, Check) else holds(h, at=point) for h in hypotheses]
    if unmet := [str(check) for check in met if not check]:
        raise Undecided(f"this is no counterexample, since a hypothesis fails: {unmet[0]}")
    check = conclusion if isinstance(conclusion, Check) else holds(conclusion, at=point)
    found = Side(check.derived.value, f"{check.derived.text} at {point_text(point)}")
    method = check.method if all(h.method == "exact" for h in met) else "numerical"
    return replace(check, general=False, method=method, what=what or check.what, derived=found)


def stays_nonnegative(model: Model, *, given: Sequence[Any] = ()) -> list[Check]:
    """Check that no state can fall while it is empty, so that none becomes negative."""
    checks = []
    for x, rate in zip(model.states, model.rhs, strict=True):
        inflow = sp.Ge(rate.xreplace({x: sp.S.Zero}), 0, evaluate=False)
        checks.append(holds(inflow, f"The rate of ${tex(x)}$ at ${tex(x)} = 0$", given=given))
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
    value, bound = float(value), float(bound)
    sign = {"<=": r"\le", ">=": r"\ge"}.get(relation, relation)
    asserted = Side(f"{relation} {bound:.4g}", f"${sign} {tex(bound)}$")
    true = _ORDER[relation](value, bound)
    return Check(true, "numerical", False, what, asserted, _numeric(value), drift(value, bound))


def close(values: Any, target: Any, what: str = "", *, within: float) -> Check:
    """Check that computed numbers lie `within` a distance of a target, entry by entry."""
    ours, goal = (
        np.array(list(x.values()) if isinstance(x, Mapping) else x, dtype=float)
        for x in (values, target)
    )
    aim = _numeric(goal)
    asserted = Side(aim.value, f"within ${tex(within)}$ of {aim.text}")
    true = bool(np.abs(ours - goal).max() <= within)
    found = _numeric(np.where(np.abs(ours) < 1e-3 * within, 0, ours))  # below this is solver noise
    return Check(true, "numerical", False, what, asserted, found, drift(ours, 1e3 * within))


def drift(values: Any, scale: float = 0) -> Any:
    """Return how far each number may move between machines: one part in 10⁴."""
    allowed = 1e-4 * np.maximum(np.abs(values), abs(scale))
    return np.vectorize(lambda x: float(f"{x:.1g}"))(allowed).tolist()
