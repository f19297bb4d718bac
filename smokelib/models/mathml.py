"""Turn the mathematics of an SBML file, as libSBML parses it, into SymPy."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from itertools import pairwise, product
from typing import Any

import libsbml
import sympy as sp

from smokelib.errors import ModelError, suggest
from smokelib.models.expressions import FUNCTIONS, NO_DELAYS, applied, exact

AVOGADRO = sp.Rational("6.02214179e23")  # the value that SBML fixes


def _quotient(top: sp.Expr, bottom: sp.Expr) -> sp.Expr:
    ratio = top / bottom
    return sp.Piecewise((sp.floor(ratio), ratio >= 0), (sp.ceiling(ratio), True))


def _factorial(n: sp.Expr) -> sp.Expr:
    if not (n.is_Integer and 0 <= n <= 170):
        raise ModelError("factorial is supported only of a whole number from 0 to 170.")
    return sp.factorial(n)


def _trigonometry() -> Iterator[tuple[str, Callable[..., sp.Expr]]]:
    """Yield all 24 functions, with sec, csc and cot as reciprocals, which every solver has."""
    for (name, reciprocal), h in product(
        [("sin", "csc"), ("cos", "sec"), ("tan", "cot")], ["", "h"]
    ):
        function, inverse = getattr(sp, name + h), getattr(sp, f"a{name}{h}")
        yield f"{name}{h}".upper(), function
        yield f"arc{name}{h}".upper(), inverse
        yield f"{reciprocal}{h}".upper(), lambda x, f=function: 1 / f(x)
        yield f"arc{reciprocal}{h}".upper(), lambda x, f=inverse: f(1 / x)


def _by_type(prefix: str, **meanings: Any) -> dict[int, Any]:
    return {getattr(libsbml, f"AST_{prefix}{name}"): value for name, value in meanings.items()}


_CONSTANTS = _by_type("CONSTANT_", E=sp.E, PI=sp.pi, TRUE=sp.true, FALSE=sp.false)
_CONSTANTS[libsbml.AST_NAME_AVOGADRO] = AVOGADRO
_RELATIONS = _by_type("RELATIONAL_", EQ=sp.Eq, NEQ=sp.Ne, LT=sp.Lt, LEQ=sp.Le, GT=sp.Gt, GEQ=sp.Ge)
_LOGIC = _by_type("LOGICAL_", AND=sp.And, OR=sp.Or, NOT=sp.Not, XOR=sp.Xor, IMPLIES=sp.Implies)
_ARITHMETIC = _by_type(
    "",
    PLUS=sp.Add,
    TIMES=sp.Mul,
    MINUS=lambda x, y=None: -x if y is None else x - y,
    DIVIDE=lambda x, y: x / y,
    POWER=sp.Pow,
) | _by_type(
    "FUNCTION_",
    POWER=sp.Pow,
    ROOT=lambda degree, x: applied(sp.Pow, x, 1 / degree),
    EXP=sp.exp,
    LN=sp.log,
    LOG=lambda base, x: sp.log(x) / sp.log(base),
    ABS=FUNCTIONS["abs"],
    MAX=sp.Max,
    MIN=sp.Min,
    FLOOR=sp.floor,
    CEILING=sp.ceiling,
    FACTORIAL=_factorial,
    QUOTIENT=_quotient,
    REM=lambda x, y: x - y * _quotient(x, y),
)
_ARITHMETIC |= _by_type("FUNCTION_", **dict(_trigonometry()))


def finite(value: float) -> sp.Expr:
    if not math.isfinite(value):
        raise ModelError(f"the value {value} is not supported. Give a finite number.")
    return exact(value)


class MathReader:
    """Reads formulas, with the file's function definitions written out."""

    def __init__(self, functions: Mapping[str, Any], time: sp.Symbol) -> None:
        self.functions, self.time = functions, time
        self.calling: list[str] = []
        self.call = cache(self._call)

    def read(self, node: Any, names: Mapping[str, sp.Basic]) -> sp.Expr:
        """Return a formula in which each of `names` stands for its value."""
        return _as_number(self._value(node, names))

    def _value(self, node: Any, names: Mapping[str, sp.Basic]) -> sp.Basic:
        if node is None:
            raise ModelError("its <math> is missing. Add it.")
        kind = node.getType()
        if kind in _CONSTANTS:
            return _CONSTANTS[kind]
        if node.isNumber():
            return _number(node)
        if kind == libsbml.AST_NAME_TIME:
            return self.time
        if kind == libsbml.AST_NAME:
            if (name := _name(node)) not in names:
                raise ModelError(f"the name {name[:40]!r} is not declared. {suggest(name, names)}")
            return names[name]
        if kind == libsbml.AST_FUNCTION_DELAY:
            raise ModelError(f"it has a delay, and {NO_DELAYS}")
        if kind == libsbml.AST_FUNCTION_RATE_OF:
            raise ModelError("rateOf is not supported. Write the rate out.")
        arguments = tuple(self._value(child, names) for child in _operands(node))
        if kind == libsbml.AST_FUNCTION:
            return self.call(_name(node), arguments)
        label = node.getName() or node.getOperatorName() or "an operator"
        if not node.hasCorrectNumberArguments():
            raise ModelError(f"{label} cannot take {len(arguments)} arguments.")
        try:
            return _operation(kind, label, arguments)
        except (TypeError, ValueError) as error:
            cause = error if isinstance(error, ModelError) else f"{label} has no real value here."
            raise ModelError(str(cause)) from None

    def _call(self, name: str, arguments: tuple[sp.Basic, ...]) -> sp.Basic:
        if name not in self.functions:
            choices = suggest(name, self.functions)
            raise ModelError(f"the function {name[:40]!r} is not defined. {choices}")
        if name in self.calling:
            raise ModelError(f"the function {name!r} calls itself, which SBML forbids.")
        function = self.functions[name]
        names = [_name(function.getArgument(i)) for i in range(function.getNumArguments())]
        if function.getBody() is None:
            raise ModelError(f"the function {name!r} has no body. Add it.")
        if len(names) != len(arguments):
            raise ModelError(f"{name} takes {len(names)} arguments, not {len(arguments)}.")
        self.calling.append(name)
        value = self._value(function.getBody(), dict(zip(names, arguments, strict=True)))
        self.calling.pop()
        return value


def _name(node: Any) -> str:
    return (node.getName() or "").strip()  # libSBML leaves no-break spaces on


def _number(node: Any) -> sp.Expr:
    if node.isInteger():
        return sp.Integer(node.getInteger())
    if node.isRational():
        return applied(lambda p, q: sp.S(p) / q, node.getNumerator(), node.getDenominator())
    if node.getType() == libsbml.AST_REAL_E and 0 < abs(node.getReal()) < math.inf:
        return finite(node.getMantissa()) * sp.Integer(10) ** node.getExponent()
    return finite(node.getReal())


def _operands(node: Any) -> list[Any]:
    """Return the arguments. libSBML nests a long sum in pairs, too deeply for recursion."""
    chains = (libsbml.AST_PLUS, libsbml.AST_TIMES)
    operands, pending = [], [node]
    while pending:
        last = pending.pop()
        if last is node or last.getType() == node.getType() in chains:
            pending += [last.getChild(i) for i in reversed(range(last.getNumChildren()))]
        else:
            operands.append(last)
    return operands


def _operation(kind: int, label: str, arguments: tuple[sp.Basic, ...]) -> sp.Basic:
    if kind in _LOGIC:
        return sp.to_nnf(_LOGIC[kind](*map(_as_condition, arguments)), simplify=False)
    if kind == libsbml.AST_FUNCTION_PIECEWISE:
        conditions = [*map(_as_condition, arguments[1::2]), sp.true]  # the last is <otherwise>
        return applied(
            sp.Piecewise, *zip(map(_as_number, arguments[::2]), conditions, strict=False)
        )
    numbers = [_as_number(argument) for argument in arguments]
    if kind in _RELATIONS:
        return sp.And(*(_RELATIONS[kind](x, y) for x, y in pairwise(numbers)))
    if kind not in _ARITHMETIC:
        raise ModelError(f"the function {label} is not supported.")
    function: Callable[..., sp.Expr] = _ARITHMETIC[kind]
    return applied(function, *numbers)


def _as_number(value: sp.Basic) -> sp.Expr:
    return value if isinstance(value, sp.Expr) else sp.Piecewise((1, value), (0, True))


def _as_condition(value: sp.Basic) -> sp.Basic:
    return sp.Ne(value, 0) if isinstance(value, sp.Expr) else value
