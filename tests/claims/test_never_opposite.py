"""Inputs that invite the opposite answer. Each gets the right one, or none."""

import random
from contextlib import suppress
from dataclasses import replace

import pytest
import sympy as sp

import smokelib as sl
from smokelib.algebra import signs
from smokelib.models.model import Flow

x, y, z, a, b = sp.symbols("x y z a b")
real = sp.Symbol("x", real=True)
S, I, R, N, beta, gamma, q = sp.symbols("S I R N beta gamma q")

CLOSED = """
states = ["S", "I"]
infected = ["I"]
assume = ["beta > gamma"]
flows = [
  { from = "S", to = "I", rate = "q*beta*S*I/N", new = true },
  { from = "I", to = "S", rate = "gamma*I" },
]
definitions = { N = "S + I" }
parameters = { beta = 0.8, gamma = 0.1, q = 0.5 }
initial = { S = 90, I = 10 }
bounds = { q = [0, 1] }
"""


@pytest.fixture(scope="module")
def closed(tmp_path_factory):
    """SIS among 100 people, with R0 = 4: the endemic state is S = 25, I = 75."""
    path = tmp_path_factory.mktemp("model") / "closed.toml"
    path.write_text(CLOSED)
    return sl.load(path)


@pytest.mark.parametrize("kind", ["positive", "real", "nonnegative", "integer"])
def test_symbols_match_by_name(kind):
    u, v = sp.symbols("x y", **{kind: True})
    assert sl.equal(u / (u + v), x / (x + y))
    assert sl.equal(sp.sqrt(u**2 * v), x * sp.sqrt(y))
    assert not sl.equal(v / (u + v), x / (x + y))
    assert sl.holds(sp.Gt(u, v, evaluate=False), at={x: 2, "y": 1})
    assert sl.stable(sp.Matrix([[x - y]]), at={u: 1, v: 2})


def test_a_real_symbol_may_be_negative_or_zero():
    assert not sl.holds(real**3 + real > 0)
    assert not sl.holds(sp.Gt(real**2 * y, 0, evaluate=False))
    assert not sl.equal(sp.sqrt(real**2), real)
    assert sl.holds(real**2 - 2 * real * y + y**2 >= 0)
    assert sl.holds(real**3 + real > 0, given=[real > 0])
    assert sl.holds(real**3 + real < 0, given=[real < -1])
    assert not sl.holds(real > 0, given=[real > -1])


def test_a_counterexample_respects_a_declared_integer():
    n = sp.Symbol("n", integer=True, positive=True)
    with pytest.raises(sl.Undecided):
        sl.holds(n**2 - n >= 0)


def test_contradictory_declarations_are_refused():
    with pytest.raises(ValueError, match="no real number"):
        sl.holds(sp.Symbol("x", positive=True) + sp.Symbol("x", negative=True) > y)


def test_shapes():
    assert sl.equal(sp.Matrix([[x]]), x) and not sl.equal(y, sp.Matrix([[x]]))
    assert sl.equal(sp.Matrix([[x, y]]), [x, y]) and not sl.equal(sp.Matrix([[x, y]]), [y, x])
    for sides in [(sp.zeros(2, 1), 0), (sp.eye(2), [1, 0, 0, 1])]:
        with pytest.raises(ValueError, match="shape"):
            sl.equal(*sides)


def test_a_check_knows_its_model(closed):
    for relation in [S < N, q < 1, I < 100, beta / gamma > 1]:
        assert sl.holds(relation, model=closed)
        assert not sl.holds(relation)
    assert not sl.holds(q * beta > gamma, model=closed)
    assert not sl.holds(I < 99, model=closed)
    assert sl.equal(beta * S / N, beta * (100 - I) / 100, model=closed)
    assert not sl.equal(beta * S / N, beta * I / 100, model=closed)
    assert sl.holds(beta * S / N < gamma, at={S: 1, I: 99}, model=closed)


def test_positivity_respects_the_bounds(sir):
    assert all(sl.stays_nonnegative(sl.load("xiao2018")))
    fed = replace(sir, flows=(*sir.flows, Flow(None, sir.states[2], a)))
    fed = replace(fed, values={**sir.values, a: sp.S.One})
    assert all(sl.stays_nonnegative(fed))
    drained = sl.stays_nonnegative(replace(fed, bounds={"a": (-1, 1)}))
    assert [check.holds for check in drained] == [True, True, False]


@pytest.mark.parametrize("printed", [1 / 3 * x, [1 / 3 * x], sp.Matrix([(0.1 + 0.2) / 0.9 * x])])
def test_a_float_is_the_fraction_it_stands_for(printed):
    assert sl.equal(printed, x / 3)
    assert not sl.equal(0.3333 * x, x / 3)
    assert sl.holds((1 / 3) * (a + b) ** 2 >= sp.Rational(4, 3) * a * b)
    assert sl.holds(sp.Eq(3 * x, 1), at={x: 1 / 3})


@pytest.mark.parametrize(
    "attempt",
    [
        lambda: sl.equal(2**0.5 * x, sp.sqrt(2) * x),
        lambda: sl.holds(2**0.5 * x > sp.sqrt(2) * x),
        lambda: sl.holds(2**0.5 * x <= sp.sqrt(2) * x),
        lambda: sl.holds(sp.Eq(x**2, 2), at={x: 2**0.5}),
        lambda: sl.holds(x ** (2**0.5) > y),
        lambda: sl.stable(sp.Matrix([[2 - x**2]]), at={x: 2**0.5}),
    ],
)
def test_rounding_error_decides_nothing(attempt):
    with pytest.raises(sl.Undecided, match="rounded"):
        attempt()


def test_a_rounded_float_is_harmless_far_from_the_border():
    assert sl.holds(2**0.5 * x > x) and not sl.holds(2**0.5 * x > 2 * x)


@pytest.mark.slow
@pytest.mark.parametrize(
    "relation",
    [
        (x + y + z) / 3 >= (x * y * z) ** (1 / 3),
        (x + y + z + a + b) ** 60 >= x**59 * y + (x - y) ** 3 * z**57,
        (x + 2) ** (x + 2) ** (x + 2) ** (x + 2) > x + 1,
        x ** (10**9) + 1 > x,
    ],
)
def test_a_hard_truth_ends_undecided(relation, monkeypatch):
    monkeypatch.setattr(signs, "PROOF_SECONDS", 0.3)
    monkeypatch.setattr(signs, "SEARCH_SECONDS", 0.3)
    with pytest.raises(sl.Undecided):
        sl.holds(relation)


def test_close_matches_by_key():
    assert not sl.close({"S": 400, "I": 60}, {"I": 400, "S": 60}, within=0.01)
    assert sl.close({"S": 400, "I": 60}, {I: 60, S: 400}, within=0.01)
    assert sl.close([[1], [2]], [1, 2], within=0.01)
    with pytest.raises(ValueError, match="only one side has I, R"):
        sl.close({"S": 400, "I": 60}, {"S": 400, "R": 60}, within=0.01)


def test_stable_has_one_meaning_in_a_closed_population(closed):
    verdicts = {e.state["I"]: e.stable for e in sl.equilibria(closed)}
    assert verdicts == {0: False, 75: True}
    for cases, verdict in verdicts.items():
        at = {S: 100 - cases, I: cases}
        assert sl.stable(closed.jacobian, at=at, model=closed).holds is verdict
        assert sl.unstable(closed.jacobian, at=at, model=closed).holds is not verdict
    with pytest.raises(sl.Undecided, match="Pass model="):
        sl.stable(closed.jacobian, at={**closed.values, S: 25, I: 75})
    with pytest.raises(sl.Undecided, match="even within"):
        sl.stable(closed.jacobian, at={S: 100, I: 0, q: 0.125}, model=closed)


def _polynomial(rng, symbols, weights=(-3, -2, -1, 1, 2, 3)):
    return sum(rng.choice(weights) * sp.prod(rng.choices(symbols, k=k)) for k in (0, 1, 2))


def _disguised(rng, expr):
    """The same function, in another form and perhaps with floats."""
    expr = rng.choice([sp.expand, sp.together, sp.factor])(expr)
    floats = {c: sp.Float(c.p / c.q) for c in expr.atoms(sp.Rational) if c.q > 1}
    return expr.xreplace(floats) if rng.random() < 0.5 else expr


@pytest.mark.slow
@pytest.mark.parametrize("kind", [{}, {"positive": True}, {"real": True}, {"negative": True}])
def test_relations_whose_truth_is_known_by_construction(kind, monkeypatch):
    monkeypatch.setattr(signs, "SEARCH_POINTS", 40)
    rng, symbols, answers = random.Random(0), sp.symbols("x y z", **kind), []
    sides = [-1] if "negative" in kind else [-1, 1] if "real" in kind else [1]
    for _ in range(8):
        point = {s: rng.choice(sides) * sp.Rational(rng.randint(1, 9), 3) for s in symbols}
        f, g = _polynomial(rng, symbols), _polynomial(rng, symbols)
        g += 1 - g.subs(point)  # so that the point meets g > 0
        f -= f.subs(point)
        true = g * (f**2 + sp.Rational(rng.randint(1, 6), 7))
        false = f**2 - g / rng.randint(1, 9)  # negative at the point
        for expr, truth in [(true, True), (false, False)]:
            relation = sp.Ge(_disguised(rng, expr), 0, evaluate=False)
            with suppress(sl.Undecided):
                check = sl.holds(relation, given=[sp.Gt(g, 0, evaluate=False)])
                assert check.holds is truth
                answers.append(truth)
        ratio = f / 3 / (g**2 + 1)
        assert sl.equal(_disguised(rng, ratio), ratio)
        assert not sl.equal(_disguised(rng, ratio + g / 7), ratio)
    assert answers.count(True) >= 1 and answers.count(False) >= 4


@pytest.mark.slow
def test_spectra_that_are_known_by_construction():
    rng = random.Random(0)
    for _ in range(25):
        parts = [sp.Rational(rng.choice([-5, -1, -1, 1]), 10 ** rng.randint(0, 6)) for _ in "ab"]
        J = sp.diag(parts[0], sp.Matrix([[parts[1], -2], [2, parts[1]]]))
        mix = sp.Matrix(3, 3, lambda i, j: 9 * (i == j) + rng.randint(-3, 3))
        J = x * mix * J * mix.inv()
        assert sl.stable(J, at={x: 1 / 3}).holds is bool(max(parts) < 0)
        assert sl.unstable(J, at={x: 1 / 3}).holds is bool(max(parts) > 0)
