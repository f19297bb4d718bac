from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from numpy.linalg import eigvals

import smokelib as sl

MODELS = Path(__file__).parents[1] / "files"


def load(name):
    return sl.load(MODELS / f"{name}.toml")


def edited(tmp_path, name, *changes):
    text = (MODELS / f"{name}.toml").read_text("utf-8")
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    (tmp_path / "m.toml").write_text(text, "utf-8")
    return sl.load(tmp_path / "m.toml")


# Each is derived by hand, as new cases a day times the days spent infectious.
BY_HAND = {
    "sir": "beta*Lambda/mu/(gamma + mu)",
    "seir": "sigma/(sigma + mu) * beta/(gamma + mu)",
    "vector_host": "sqrt(beta_h*(b/mu)/nu * beta_v*(c/nu)/(gamma + mu))",
    "relapse": "beta/(gamma + mu - gamma*alpha/(alpha + mu))",
    "backward": "beta/(gamma + c)",
    "closed_outbreak": "beta*(1/alpha + (1 - p)*eta/gamma + p/(gamma + q + h))",
    "cholera": "Lambda/mu * (omega + mu)/(omega + mu + xi) * sigma/(sigma + mu)"
    " * (beta + b1*s/(K*chi) + b2*s/(K*delta))/(h + gamma + mu)",
    "two_strains": "Max((1 - p)*beta1, beta2) * Lambda/mu * sigma/(sigma + mu)/(gamma + mu)",
}


@pytest.mark.parametrize("name", BY_HAND)
def test_r0_is_the_textbook_formula(name):
    model = load(name)
    expected = sp.sympify(BY_HAND[name], {p.name: p for p in model.values})
    formula = sl.r0_formula(model)
    assert sl.r0(model) == pytest.approx(float(expected.subs(model.values)), rel=1e-12)
    for power in (1, 2):  # unequal values, which would show two parameters swapped
        at = {p: sp.Rational(1, i + 2) ** power for i, p in enumerate(model.values)}
        assert sp.simplify(formula.subs(at) - expected.subs(at)) == 0


def test_the_matrices_of_seir():
    model = load("seir")
    S, E, I, R, Λ, β, σ, γ, μ = model.symbols("S E I R Lambda beta sigma gamma mu")
    assert sl.free_state(model) == {S: Λ / μ, E: 0, I: 0, R: 0}
    assert sl.next_generation(model) == (
        sp.Matrix([[0, β], [0, 0]]),
        sp.Matrix([[σ + μ, 0], [-σ, γ + μ]]),
    )


def test_sensitivities_of_sir_follow_the_free_state():
    expected = {"Lambda": 1, "beta": 1, "gamma": -0.18 / 0.2, "mu": -1 - 0.02 / 0.2}
    assert sl.sensitivity(load("sir")) == pytest.approx(expected, abs=1e-8)


def test_sensitivities_vanish_with_r0():
    assert set(sl.sensitivity(load("sir").at(beta=0)).values()) == {0}


def test_spectral_radius_of_small_matrices():
    a, b, c = sp.symbols("a b c", positive=True)
    assert sl.spectral_radius(sp.Matrix([[a, b], [0, 0]])) == a
    assert sl.spectral_radius(sp.Matrix([[0, a, 0], [0, 0, b], [c, 0, 0]])) ** 3 == a * b * c
    assert sl.spectral_radius(sp.Matrix([[1, 2], [3, 2]])) == 4
    assert sl.spectral_radius(sp.zeros(2)) == 0


def test_spectral_radius_is_right_or_refused_for_any_pattern():
    rng, solved = np.random.default_rng(0), 0
    for n in rng.integers(2, 7, 150):
        K = rng.integers(1, 9, (n, n)) * (rng.random((n, n)) < 0.15)
        K += np.eye(n, dtype=int)[rng.permutation(n)]  # cycles of every length
        with suppress(sl.SolverError):
            assert float(sl.spectral_radius(sp.Matrix(K))) == pytest.approx(max(abs(eigvals(K))))
            solved += 1
    assert solved > 75


def test_a_cubic_has_a_number_but_no_formula():
    model = load("three_groups").at(c11=0.4, c22=0.4, c33=0.4, c12=0.1, c13=0.1, c23=0.1)
    assert sl.r0(model) == pytest.approx(0.6 * 0.3 / 0.32 / 0.2)  # each row sums to 0.6
    with pytest.raises(sl.SolverError, match="closed form"):
        sl.r0_formula(model)


def test_r0_is_taken_where_the_vectors_have_settled():
    model = load("dengue")
    larvae = 500_000 * (1 - 0.1 * (0.08 + 0.2) / (4 * 0.08))
    (L_v,) = model.symbols("L_v")
    assert float(sl.free_state(model)[L_v].subs(model.values)) == pytest.approx(larvae)


def test_a_closed_population_takes_its_size_from_free_or_else_from_initial():
    model = load("backward")
    assert sl.r0(model.starting(S=5, I=2)) == pytest.approx(1 / 2.2)
    assert sl.r0(replace(model, free={}).starting(S=5, I=2)) == pytest.approx(7 / 2.2)


def test_a_size_that_nothing_fixes_is_not_guessed_and_the_suggested_line_works(tmp_path):
    with pytest.raises(sl.ModelError, match=r"under \[initial\], such as S = 1 if"):
        sl.r0(replace(load("backward"), free={}))
    model = edited(tmp_path, "backward", ("[free]\nS = 1", "[initial]\nS = 1"))
    assert sl.r0(model) == pytest.approx(1 / 2.2)


def test_a_rounded_free_state_is_accepted(tmp_path):
    model = edited(tmp_path, "sir", ("[initial]", "[free]\nS = 666.7\n[initial]")).at(mu=0.03)
    assert sl.r0(model) == pytest.approx(0.0005 * 20 / 0.03 / 0.21, rel=1e-12)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[initial]", "[free]\nS = 900\n[initial]", r"not an equilibrium.*S = 1000"),
        ('"gamma*I"', '"gamma*I - 1"', "no infection-free state.*I changes"),
        ("beta*S*I", "beta*S*sqrt(I)", "no finite slope"),
        ("beta*S*I", "-beta*S*I", "new cases is negative"),
        ('"mu*I"', '"-gamma*I"', "V is singular.*I would not empty"),
        ('"mu*S"', '"0"', "no single infection-free state"),
    ],
)
def test_a_model_without_r0_says_why(tmp_path, old, new, message):
    with pytest.raises(sl.ModelError, match=message):
        sl.r0(edited(tmp_path, "sir", (old, new)))
