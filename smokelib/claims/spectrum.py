"""Where the eigenvalues of a matrix of exact numbers lie."""

from random import Random

import sympy as sp

from smokelib.algebra.forms import sign_of
from smokelib.algebra.obligation import Obligation
from smokelib.dynamics.conservation import totals_of, weights
from smokelib.dynamics.stability import characteristic, hurwitz
from smokelib.models.model import Model

_REAL, _IMAGINARY = sp.symbols("real_part imaginary_part", real=True)


def coefficients_of(matrix: sp.Matrix) -> list[sp.Expr]:
    """Return the characteristic coefficients, through placeholders so that nothing is expanded."""
    names = {x: sp.Dummy() for x in dict.fromkeys(matrix) if not x.is_Rational}
    back = {name: x for x, name in names.items()}
    return [a.xreplace(back) for a in characteristic(matrix.applyfunc(lambda x: names.get(x, x)))]


def is_hurwitz(matrix: sp.Matrix) -> bool:
    """Say whether all eigenvalues have negative real part."""
    # Placeholders again: determinants in the matrix's entries have too many terms.
    values = coefficients_of(matrix)
    names = [a if a.is_Rational else sp.Dummy() for a in values]
    back = dict(zip(names, values, strict=True))
    return all(sign_of(minor.xreplace(back)) > 0 for minor in hurwitz(names))


def is_singular(matrix: sp.Matrix) -> bool:
    """Say whether zero is an eigenvalue."""
    return sign_of(coefficients_of(matrix)[-1]) == 0


def about_roots(matrix: sp.Matrix, kind: type[sp.Rel], true: bool) -> Obligation:
    """State, without Routh–Hurwitz, whether each eigenvalue's real part compares so with zero."""
    coefficients = coefficients_of(matrix)
    real, imaginary = sp.S.Zero, sp.S.Zero
    for a in coefficients:  # Horner's rule, at a complex number
        real, imaginary = (
            real * _REAL - imaginary * _IMAGINARY + a,
            real * _IMAGINARY + imaginary * _REAL,
        )
    root = tuple(sp.Eq(part, 0, evaluate=False) for part in (real, imaginary))
    # A polynomial that is negative at zero has a positive root, which is easier to find.
    on_the_line = {_IMAGINARY: sp.S.Zero} if sign_of(coefficients[-1]) < 0 else None
    return Obligation(kind(_REAL, 0, evaluate=False), root, true, on_the_line)


def conserved_by(model: Model) -> sp.Matrix:
    """Return a row of weights for each total that the model conserves."""
    return weights(totals_of(model, tuple(model.rhs)), model.states)


def restricted(matrix: sp.Matrix, laws: sp.Matrix) -> sp.Matrix:
    """Restrict a Jacobian to the disturbances that keep the totals, one for each row of `laws`."""
    laws, dependent = laws.rref()
    kept = [i for i in range(matrix.rows) if i not in dependent]
    return (matrix - matrix[:, list(dependent)] * laws).extract(kept, kept)


def looks_closed(J: sp.Matrix) -> bool:
    """Say whether some rows add up to zero whatever the values, as in a closed population."""
    rng, symbols = Random(0), sorted(J.free_symbols, key=str)
    samples = [J.xreplace({x: sp.Integer(rng.randint(2, 99)) for x in symbols}) for _ in range(3)]
    laws = sp.Matrix.hstack(*samples).evalf(30).T.nullspace(iszerofunc=lambda x: abs(x) < 1e-12)
    sizes = [[abs(float(w)) for w in law if abs(w) > 1e-9] for law in laws]
    return any(len(w) > 1 and (symbols or max(w) - min(w) < 1e-9) for w in sizes)
