import pytest
import sympy as sp

from smokelib import ModelError
from smokelib.models.expressions import exact, parse, parse_relation

a, b, c, β1 = sp.symbols("a b c β1")
NAMES = {x.name: x for x in (a, b, c, β1)}


@pytest.mark.parametrize("name", ["lambda", "gamma", "beta", "pi", "exp", "if", *"SEINQOβλΛ"])
def test_no_name_is_special(name):
    x = sp.Symbol(name)
    assert parse(f"2*{name}^2 - {name}", {name: x}) == 2 * x**2 - x


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a - b - c", a - b - c),
        ("a/b*c", a * c / b),
        ("a/b/c", a / (b * c)),
        ("-a^2", -(a**2)),
        ("a^-2*b", b / a**2),
        ("2^3^2", 512),
        ("a**2", a**2),
        ("a*-b", -a * b),
        ("a*[b + (c - 1)]", a * (b + c - 1)),
        ("0.1 + .2 + 3e-1", sp.Rational(3, 5)),
        ("exp(-a)*ln(b)/sqrt(c)", sp.exp(-a) * sp.log(b) / sp.sqrt(c)),
        ("max(a, b)", sp.Max(a, b)),
        ("a × b − c·a – 1 ÷ 2", a * b - c * a - sp.S.Half),
        ("𝛽₁*a²", β1 * a**2),
        ("3×10⁻⁴", sp.Rational(3, 10_000)),
        ("a/½", 2 * a),
        ("a\u00a0+\u200b b", a + b),
    ],
)
def test_arithmetic(text, expected):
    assert parse(text, NAMES) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "ends too early"),
        ("a*(b + c", "ends too early"),
        ("(a]", "']' is out of place"),
        ("2a", r"missing before 'a'. Write \*"),
        ("a(b + c)", r"missing before '\('"),
        ("2½", "operator is missing"),
        ("0,5*a", "decimals with a point"),
        ("A*b", "'A' has no value. Did you mean 'a'"),
        ("sqr(a)", "not a function. Did you mean 'sqrt'"),
        ("a.real", "'.' is out of place"),
        ("__import__('os')", "not a function"),
        ("a if b else c", "operator is missing"),
        ("a/(b - b)", "division by zero"),
        ("sqrt(-1)", "not a finite real"),
        ("a^51", "exponents pass the limit of 50"),
        ("(a^10)^10", "exponents pass the limit of 50"),
        ("9^9^9^9", "exponents pass the limit of 50"),
        ("exp(exp(9))", "exponents pass the limit of 50"),
        ("((9^50)^50)^50", "too many digits"),
        ("1e999", "out of range"),
        pytest.param("(" * 31 + "a" + ")" * 31, "deeper than 30", id="brackets"),
        pytest.param("-" * 500 + "a", "deeper than 30", id="signs"),
        pytest.param("a+" * 1000 + "a", "longer than 2000", id="length"),
    ],
)
def test_a_wrong_expression_names_its_cause(text, message):
    with pytest.raises(ModelError, match=message):
        parse(text, NAMES)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a > 1", [a > 1]),
        ("a <= b", [a <= b]),
        ("a ≥ b/c", [a >= b / c]),
        ("0 < a < 1", [sp.Lt(0, a), a < 1]),
        ("a = b", [sp.Eq(a, b)]),
        ("a ≠ b", [sp.Ne(a, b)]),
        ("2 > 1", [sp.Gt(2, 1, evaluate=False)]),
    ],
)
def test_relations(text, expected):
    assert parse_relation(text, NAMES) == expected


def test_a_printed_formula_may_spell_names_its_own_way():
    beta_1, lam, big, delta = sp.symbols("beta_1 lambda Lambda δ")
    names = {x.name: x for x in (beta_1, lam, big)}
    assert parse("β₁*λ/(Λ + δ)", names, printed=True) == beta_1 * lam / (big + delta)
    assert parse("beta1", NAMES, printed=True) == β1
    with pytest.raises(ModelError, match="could be beta_1 or β1"):
        parse("beta1", names | NAMES, printed=True)
    with pytest.raises(ModelError, match="operator is missing"):
        parse("δ(1 - λ)", names, printed=True)


def test_the_limits_themselves_are_allowed():
    assert parse("a^50", NAMES) == a**50
    assert parse("(" * 30 + "a" + ")" * 30, NAMES) == a
    assert parse("a+" * 999 + " a", NAMES) == 1000 * a


def test_a_float_is_the_decimal_that_it_prints_as():
    assert exact(0.1) == sp.Rational(1, 10)
    assert exact(0.3 * a) == 3 * a / 10
    with pytest.raises(TypeError):
        exact("a")
