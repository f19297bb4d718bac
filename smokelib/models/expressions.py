"""Parse arithmetic into SymPy. Nothing is evaluated as code, and no name is reserved."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import sympy as sp

from smokelib.errors import ModelError, suggest

MAX_LENGTH = 2_000
MAX_NESTING = 30
MAX_EXPONENT = 50
MAX_TERMS = 5_000
MAX_BITS = 4_000

TIME = sp.Symbol("t")
FUNCTIONS = {
    "exp": sp.exp,
    "log": sp.log,
    "ln": sp.log,
    "sqrt": sp.sqrt,
    "sin": sp.sin,
    "cos": sp.cos,
    "tanh": sp.tanh,
    "abs": lambda x: sp.Max(x, -x, evaluate=False),  # SymPy's Abs would take x to be complex
}
EXTREMES = {"max": sp.Max, "Max": sp.Max, "min": sp.Min, "Min": sp.Min}
NAME = re.compile(r"[^\W\d]\w*")
_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[^\W\d]\w*|\*\*|\S")
_PASTED = str.maketrans("−–‐‑×·⋅∙∗÷⁄∕", "----*****///", "\u200b\u2060\ufeff\u00ad")
_RELATIONS = {
    **dict.fromkeys(["<=", "≤", "⩽", "≦"], sp.Le),
    **dict.fromkeys([">=", "≥", "⩾", "≧"], sp.Ge),
    **dict.fromkeys(["!=", "≠"], sp.Ne),
    **dict.fromkeys(["==", "="], sp.Eq),
    "<": sp.Lt,
    ">": sp.Gt,
}
NO_DELAYS = "delays are not supported. An extra state, left at the rate 1/tau, comes close to one."
NO_FRACTIONS = "derivatives of fractional order are not supported. Give the model of order 1."
_SUPERSCRIPT = re.compile("[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")


def normalise(text: str) -> str:
    """Undo what a PDF does to mathematics: −, ×, x², β₁ and italic letters."""
    text = _SUPERSCRIPT.sub(lambda power: f"^({power[0]})", text)
    text = re.sub("[¼-¾⅐-⅞]", r"(\g<0>)", text)  # or 2½ would become 21/2
    return unicodedata.normalize("NFKC", text).translate(_PASTED).strip()


def spelt(name: str) -> str:
    """Write the Greek letters of a name in Latin ones: β1 is beta1, and Λ is Lambda."""

    def word(letter: re.Match[str]) -> str:
        latin = unicodedata.name(letter[0], "x").split()[-1].replace("LAMDA", "LAMBDA")
        return latin.capitalize() if letter[0].isupper() else latin.lower()

    return re.sub("[Α-Ωα-ω]", word, name)


def parse(
    text: str, names: Mapping[str, sp.Expr], *, timed: bool = False, printed: bool = False
) -> sp.Expr:
    """Read `text`, in which each of `names` stands for its value. Decimals become rationals.

    If `timed`, `t` is time unless it is among `names`. If `printed`, the text is a paper's: β₁
    may stand for `beta_1`, and a name that is still unknown becomes a symbol of its own.
    """
    if len(text) > MAX_LENGTH:
        raise ModelError(f"the expression is longer than {MAX_LENGTH} characters. Split it up.")
    parser = _Parser(_TOKEN.findall(normalise(text)), names, timed, printed)
    expr = parser.sum(0)
    if parser.ahead:
        raise parser.unexpected()
    return _bounded(expr)


def parse_relation(
    text: str, names: Mapping[str, sp.Expr], *, printed: bool = False
) -> list[sp.Rel]:
    """Read a comparison, or a chain such as `0 < q <= 1`, as unevaluated relations."""
    parts = re.split(f"({'|'.join(_RELATIONS)})", normalise(text))
    if len(parts) == 1:
        raise ModelError("it compares nothing. Write a relation such as R0 > 1 or 0 < q <= 1.")
    sides = [parse(side, names, printed=printed) for side in parts[::2]]
    links = zip(sides[:-1], parts[1::2], sides[1:], strict=True)
    return [_RELATIONS[sign](left, right, evaluate=False) for left, sign, right in links]


def substitute(expr: sp.Expr, meanings: dict[sp.Expr, sp.Expr]) -> sp.Expr:
    """Write out values and definitions under the limits of `parse`. Results join `meanings`."""
    if expr.is_Symbol and expr in meanings:
        meanings[expr] = substitute(meanings[expr], meanings)
    elif expr.is_Piecewise and expr not in meanings:
        pieces = []
        for value, condition in expr.args:  # a branch that is not taken may be undefined
            if (condition := substitute(condition, meanings)) != sp.false:
                pieces.append((substitute(value, meanings), condition))
            if condition == sp.true:
                break
        meanings[expr] = _bounded(sp.Piecewise(*pieces) if pieces else sp.nan)
    elif expr.args and expr not in meanings:
        meanings[expr] = applied(expr.func, *(substitute(arg, meanings) for arg in expr.args))
    return meanings.get(expr, expr)


def applied(function: Callable[..., sp.Basic], *arguments: Any) -> sp.Basic:
    """Return `function(*arguments)`, under the limits of `parse`."""
    if function is sp.Pow:
        _small(arguments[1])
    elif function is sp.exp:
        # A switch such as exp(5*(20 - t)) holds a large number, but SymPy computes nothing.
        (exponent,) = arguments
        _small(exponent if exponent.is_number else exponent.as_coeff_Add()[1])
    result = function(*arguments)
    return _bounded(result) if isinstance(result, sp.Expr) else result


@lru_cache(maxsize=50_000)
def _extent(expr: sp.Expr) -> tuple[int, int, float]:
    """Count the terms, the depth and the highest power, with definitions written out."""
    if not expr.args:
        return 1, 0, 0 if expr.is_Number else 1
    sizes, depths, powers = zip(*map(_extent, expr.args), strict=True)
    power = max(powers) * (abs(expr.exp) if expr.is_Pow and expr.exp.is_Number else 1)
    return 1 + sum(sizes), 1 + max(depths), power


def _bits(expr: sp.Expr) -> int:
    factor = expr.as_coeff_Mul()[0]
    return max(factor.p.bit_length(), factor.q.bit_length()) if factor.is_Rational else 0


def _bounded(expr: sp.Expr) -> sp.Expr:
    size, depth, power = _extent(expr)
    if size > MAX_TERMS or depth > 3 * MAX_NESTING:
        raise ModelError(
            f"with its definitions written out it passes the limit of {MAX_TERMS} terms, "
            f"{3 * MAX_NESTING} deep. Simplify the definitions."
        )
    if power > MAX_EXPONENT:
        raise ModelError(f"its exponents pass the limit of {MAX_EXPONENT}. Rescale the model.")
    if _bits(expr) > MAX_BITS:
        raise ModelError("a number in it has too many digits. Rescale the model.")
    if expr.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I) or expr.is_number and not expr.is_real:
        raise ModelError("it is not a finite real number. Look for a division by zero.")
    return expr


class _Parser:
    """Recursive descent over sum > product > sign > power > atom."""

    def __init__(
        self, tokens: list[str], names: Mapping[str, sp.Expr], timed: bool, printed: bool
    ) -> None:
        self.tokens = tokens[::-1]
        self.names = names
        self.timed = timed and "t" not in names
        self.printed = printed

    @property
    def ahead(self) -> str:
        return self.tokens[-1] if self.tokens else ""

    def take(self, *options: str) -> str:
        return self.tokens.pop() if self.ahead in options else ""

    def unexpected(self) -> ModelError:
        token = self.ahead
        if not token:
            return ModelError("it ends too early. Look for a missing term or bracket.")
        if token == ",":
            return ModelError("',' is out of place. Write decimals with a point, as in 0.5.")
        if token[0].isalnum() or token == "(":
            return ModelError(f"an operator is missing before {token!r}. Write * for a product.")
        cause = ": a name cannot hold a dot" if token[0] == "." else ""
        return ModelError(
            f"{token!r} is out of place{cause}. Use numbers, names, + - * / ^ and brackets."
        )

    def sum(self, depth: int) -> sp.Expr:
        terms = [self.product(depth)]
        while self.ahead in ("+", "-"):
            terms.append(self.product(depth))
        return _bounded(sp.Add(*terms))

    def product(self, depth: int) -> sp.Expr:
        # The sign is a factor of its own, or SymPy would turn −(a + b)x into (−a − b)x.
        factors = [sp.Integer(-1 if self.take("+", "-") == "-" else 1), self.signed(depth)]
        while operator := self.take("*", "/"):
            factor = self.signed(depth)
            factors.append(factor if operator == "*" else 1 / factor)
        return _bounded(sp.Mul(*factors))

    def signed(self, depth: int) -> sp.Expr:
        if depth > MAX_NESTING:
            raise ModelError(f"it nests deeper than {MAX_NESTING} levels. Use definitions.")
        if sign := self.take("+", "-"):
            return self.signed(depth + 1) * (-1 if sign == "-" else 1)
        base = self.atom(depth)
        if not self.take("^", "**"):
            return base
        return _bounded(base ** _small(self.signed(depth + 1)))

    def atom(self, depth: int) -> sp.Expr:
        if opening := self.take("(", "["):
            inner = self.sum(depth + 1)
            if not self.take(")" if opening == "(" else "]"):
                raise self.unexpected()
            return inner
        token = self.ahead
        if re.match(r"\.?[0-9]", token):
            power = token.lower().partition("e")[2]
            if len(token) > 60 or abs(int(power or 0)) > 300:
                raise ModelError(f"the number {token[:60]} is out of range. Rescale the model.")
            return sp.Rational(self.tokens.pop())
        if not NAME.fullmatch(token):
            raise self.unexpected()
        self.tokens.pop()
        if self.ahead.startswith("."):
            raise self.unexpected()
        if token in self.names:
            self.skip_time(token)
            return self.names[token]
        is_function = token in FUNCTIONS or token in EXTREMES
        if self.ahead == "(" and (is_function or not self.printed):
            return self.call(token, depth)
        return self.undeclared(token)

    def skip_time(self, name: str) -> None:
        """Read S(t) as S, and refuse S(t - tau)."""
        following = "".join(self.tokens[:-4:-1]).replace("[", "(").replace("]", ")")
        if self.timed and following == "(t)":
            del self.tokens[-3:]
        elif self.timed and following == "(t-":
            raise ModelError(f"{name}(t - …) is a delay, and {NO_DELAYS} For a product, write *.")

    def undeclared(self, name: str) -> sp.Expr:
        if self.printed:
            key = spelt(name).replace("_", "")
            alike = [other for other in self.names if spelt(other).replace("_", "") == key]
            if len(alike) == 1:
                return self.names[alike[0]]
            if alike:
                raise ModelError(f"{name!r} could be {' or '.join(alike)}. Write one of them.")
        if name in ("pi", "π") and not {"pi", "π"} & {*self.names}:
            return sp.pi
        if self.printed or self.timed and name == "t":
            return sp.Symbol(name)
        if name == "e" and self.ahead in ("^", "**"):
            raise ModelError("the name 'e' has no value. For the exponential, write exp(…).")
        if name in FUNCTIONS:
            raise ModelError(f"{name} is a function. Write {name}(…), with round brackets.")
        if name == "t":
            raise ModelError("the time t can stand only in a rate or a definition.")
        raise ModelError(
            f"the name {name!r} has no value. {suggest(name, self.names)} "
            "A new name goes under [parameters]."
        )

    def call(self, token: str, depth: int) -> sp.Expr:
        if token.lower() in ("delay", "lag", "lagvalue", "past"):
            raise ModelError(f"{token}(…) is a delay, and {NO_DELAYS}")
        if token in EXTREMES:
            arguments: list[sp.Expr] = []
            while self.take("," if arguments else "("):
                arguments.append(self.sum(depth + 1))
            if not self.take(")"):
                raise self.unexpected()
            return EXTREMES[token](*arguments, evaluate=False)
        if token not in FUNCTIONS:
            choices = suggest(token, [*FUNCTIONS, "max", "min"])
            raise ModelError(f"{token!r} is not a function. {choices}")
        return applied(FUNCTIONS[token], self.atom(depth))


def _small(exponent: sp.Expr) -> sp.Expr:
    """Refuse a huge constant exponent before SymPy starts to compute the power."""
    for term in sp.Add.make_args(exponent):
        if term.is_number and term.is_finite and abs(term) > MAX_EXPONENT:
            raise ModelError(f"its exponents pass the limit of {MAX_EXPONENT}. Rescale the model.")
    return exponent


def exact(value: object) -> sp.Expr:
    """Return a number or expression with each float read as the decimal that it prints as."""
    if isinstance(value, bool | str):
        raise TypeError(f"expected a number or a SymPy expression, got {value!r}")
    if isinstance(value, float):
        finite = abs(value) < float("inf")
        return sp.Rational(repr(float(value))) if finite else sp.sympify(value)
    expr = sp.sympify(value, strict=True)
    return expr.xreplace({number: exact(float(number)) for number in expr.atoms(sp.Float)})
