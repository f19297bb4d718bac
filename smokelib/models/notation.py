"""Write numbers and expressions the way a paper would."""

from functools import lru_cache
from numbers import Complex, Real
from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from smokelib.algebra.factors import factored


class GainsFirst:
    """A mixin for SymPy's printers: 1 − ω, and not −ω + 1."""

    def _as_ordered_terms(self, expr: sp.Expr, order: Any = None) -> list[sp.Expr]:
        return sorted(_ordered_terms(expr), key=lambda term: term.could_extract_minus_sign())


@lru_cache(maxsize=10_000)
def _ordered_terms(expr: sp.Expr) -> tuple[sp.Expr, ...]:
    return tuple(expr.as_ordered_terms())


class _Remembering:
    """A mixin for printers with fixed settings. The steps of a proof share most of their parts."""

    def _print(self, expr: Any, **options: Any) -> str:
        if options or not isinstance(expr, sp.Add | sp.Mul | sp.Pow | sp.Symbol):
            return super()._print(expr, **options)  # type: ignore[misc]
        return self._part(expr)

    @lru_cache(maxsize=50_000)  # noqa: B019 (each printer lasts as long as the module)
    def _part(self, expr: sp.Expr) -> str:
        return super()._print(expr)  # type: ignore[misc]


class _PlainPrinter(_Remembering, StrPrinter):
    def _as_ordered_terms(self, expr: sp.Expr, order: Any = None) -> list[sp.Expr]:
        return list(_ordered_terms(expr))


class _Printer(_Remembering, GainsFirst, LatexPrinter):
    def _print_Symbol(self, expr: sp.Symbol, style: str = "plain") -> str:
        name = expr.name.removesuffix("_star")
        written = self._deal_with_super_sub(name, style=style)
        return written if name == expr.name else f"{{{written}^{{*}}}}"

    def _print_Mul(self, expr: sp.Expr) -> str:
        # Epidemiologists write β P S, with the rates before the compartments.
        if expr.could_extract_minus_sign() or any(x.is_Number for x in expr.args[1:]):
            negated = -expr
            if negated.is_Mul and not negated.could_extract_minus_sign():
                return "- " + self._print_Mul(negated)
            return super()._print_Mul(expr)
        if any(x.is_Pow and x.exp.is_negative for x in expr.args):
            top, bottom = sp.fraction(expr)
            return rf"\frac{{{self._print(top)}}}{{{self._print(bottom)}}}"
        factors = sorted(expr.as_ordered_factors(), key=_place_in_product)
        return " ".join(
            rf"\left({self._print(x)}\right)" if x.is_Add else self._print(x) for x in factors
        )


class _TextPrinter(GainsFirst, StrPrinter):
    pass


_LATEX, _PLAIN = _Printer({"mat_delim": "(", "ln_notation": True}), _PlainPrinter()


def as_str(expr: Any) -> str:
    """Return `str(expr)`, sooner."""
    return _PLAIN.doprint(expr)


def as_text(expr: sp.Expr) -> str:
    """Return an expression as a model file would have it."""
    return _TextPrinter().doprint(expr).replace("**", "^")


def _place_in_product(factor: sp.Expr) -> tuple[bool, bool, bool]:
    has_state = any(x.name[0].isupper() for x in factor.free_symbols)
    return not factor.is_Number, has_state, factor.is_Add


def tex(value: Any, digits: int = 6) -> str:
    """Return LaTeX for an expression, a matrix, a number or a tuple of them.

    Floats get `digits` significant digits. A symbol named `S_star` is written S*.
    """
    if isinstance(value, sp.Basic | sp.MatrixBase) and not isinstance(value, sp.Float):
        return _LATEX.doprint(value)
    if isinstance(value, Real | sp.Float):
        mantissa, _, power = f"{float(value) + 0.0:.{digits}g}".partition("e")
        return mantissa + (rf" \times 10^{{{int(power)}}}" if power else "")
    if isinstance(value, Complex):
        sign = "-" if float(value.imag) < 0 else "+"
        imaginary = rf" {sign} {tex(abs(value.imag), digits)}\,\mathrm{{i}}" if value.imag else ""
        return tex(value.real, digits) + imaginary
    if isinstance(value, str):
        raise TypeError(f"expected a number or an expression, got the text {value!r}")
    return r"\left(" + r",\; ".join(tex(item, digits) for item in value) + r"\right)"


def by_name(numbers: dict[str, float]) -> str:
    """Return plain text such as "P = 990, S = 10"."""
    return ", ".join(f"{name} = {value:.6g}" for name, value in numbers.items())


def tidy(expr: sp.Expr) -> sp.Expr:
    """Factor an expression, and turn each bracket the natural way: (1 − ω), not −(ω − 1)."""
    factors = []
    for factor in sp.Mul.make_args(factored(expr)):
        base, power = factor.as_base_exp()
        small = dict.fromkeys(base.free_symbols, sp.Rational(1, 3))
        if base.is_Add and power.is_Integer and base.xreplace(small).is_negative:
            factors += [(-1) ** power, (-base) ** power]
        else:
            factors.append(factor)
    return sp.Mul(*factors)
