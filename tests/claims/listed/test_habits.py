"""The ways in which papers write a true result are never taken for faults."""

import pytest

import smokelib as sl
from smokelib.claims.listed import check
from smokelib.display.mathtext import plain

MODELS = {
    # R₀ = β/γ = 3, or 2.97 with the 990 who are at risk at the start.
    "closed": """
        infected = ["I"]
        equations = { S = "-beta*S*I/N", I = "beta*S*I/N - g*I", R = "g*I" }
        parameters = { beta = 0.3, g = 0.1, N = 1000 }
        initial = { S = 990, I = 10, R = 0 }""",
    "seeded": """
        infected = ["I"]
        equations = { S = "-beta*S*I", I = "beta*S*I - g*I", R = "g*I" }
        parameters = { beta = 0.3, g = 0.1 }
        initial = { S = 1, I = 0.001, R = 0 }""",
    # R₀ = β/(γ + μ), and S = N/R₀ at the endemic point.
    "renewed": """
        infected = ["I"]
        equations.S = "b*N - beta*S*I/N - mu*S"
        equations.I = "beta*S*I/N - (g + mu)*I"
        equations.R = "g*I - mu*R"
        definitions = { N = "S + I + R" }
        parameters = { beta = 0.5, g = 0.1, mu = 0.02, b = 0.02 }
        initial = { S = 990, I = 10, R = 0 }""",
    "recruited": """
        infected = ["I"]
        equations = { S = "A - beta*S*I - mu*S", I = "beta*S*I - (g + mu)*I", R = "g*I - mu*R" }
        parameters = { beta = 0.01, g = 0.1, mu = 0.01, A = 1 }""",
    "constant N": """
        infected = ["I"]
        equations = { S = "A - beta*S*I/N - mu*S", I = "beta*S*I/N - (g + mu)*I" }
        parameters = { beta = 0.3, g = 0.1, mu = 0.01, A = 10, N = 1000 }""",
    # Ross's model: R₀² = ab/(rg) = 4.
    "vector": """
        infected = ["x", "y"]
        equations = { x = "a*y*(1 - x) - r*x", y = "b*x*(1 - y) - g*y" }
        parameters = { a = 0.2, b = 0.2, r = 0.1, g = 0.1 }""",
    # With direct spread too, R₀ is the larger root of λ² = (c/r)λ + ab/(rg).
    "two routes": """
        infected = ["x", "y"]
        equations = { x = "(a*y + c*x)*(1 - x) - r*x", y = "b*x*(1 - y) - g*y" }
        parameters = { a = 0.2, b = 0.2, c = 0.05, r = 0.1, g = 0.1 }""",
    "two strains": """
        infected = ["I", "J"]
        equations = { S = "mu - a*S*I - b*S*J - mu*S", I = "a*S*I - g*I", J = "b*S*J - h*J" }
        parameters = { a = 0.4, b = 0.3, g = 0.1, h = 0.2, mu = 0.02 }""",
}
# In proportions the outflow from I is γ + b.
MODELS["growing"] = MODELS["renewed"].replace("b = 0.02", "b = 0.03")
REST = 'I = "mu*(R0 - 1)/beta", R = "g*I/mu"'


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "claim", "verdict", "words"),
    [
        ("closed", 'r0 = "beta/g"', "confirmed", ""),
        ("closed", 'r0 = "beta/(2*g)"', "misprint", ""),
        ("closed", 'r0 = "2.97"', "unverifiable", "initial state"),
        ("closed", 'r0 = "2.50"', "not_reproduced", ""),
        ("seeded", 'r0 = "beta/g"', "confirmed", ""),
        ("seeded", 'r0 = "3.000"', "unverifiable", "Ours is 3.003"),
        ("renewed", 'r0 = "beta/(g + mu)"', "confirmed", ""),
        ("renewed", 'stable = ["S"], given = ["R0 < 1"]', "confirmed", ""),
        ("renewed", 'stable = ["S"], given = ["R0 < 2"]', "refuted", ""),
        ("renewed", 'equilibrium = { S = "N/R0", I = "mu*N*(R0 - 1)/beta" }', "confirmed", ""),
        ("growing", 'stable = ["S"], given = ["beta < g + b"]', "confirmed", "proportion"),
        ("recruited", 'r0 = "beta*N/(g + mu)"', "confirmed", ""),
        ("recruited", 'r0 = "beta*A/(k1*k2)"', "unverifiable", "[definitions]"),
        ("recruited", f'equilibrium = {{ S = "S0/R0", {REST} }}', "confirmed", ""),
        ("recruited", f'equilibrium = {{ S = "N/R0", {REST} }}', "confirmed", ""),
        ("recruited", f'equilibrium = {{ S = "S0*R0", {REST} }}', "misprint", ""),
        ("recruited", 'equilibrium = { S = "A/(beta*I + mu)", I = "I" }', "unverifiable", "give I"),
        ("constant N", 'r0 = "beta/(g + mu)"', "misprint", "holds only if A/mu = N"),
        ("constant N", 'equilibrium = { S = "N", I = "0" }', "misprint", "A/mu = N"),
        ("constant N", 'stable = ["S"], given = ["beta < g + mu"]', "misprint", "A/mu = N"),
        ("constant N", 'stable = ["S"], given = ["beta < 2*g + mu"]', "refuted", ""),
        ("vector", 'r0 = "4.00"', "unverifiable", "its square"),
        ("vector", 'r0 = "3.00"', "not_reproduced", ""),
        ("two routes", 'r0 = "c/r + a*b/(r*g)"', "unverifiable", "passes 1"),
        ("two routes", 'r0 = "c/r + sqrt(a*b/(r*g))"', "refuted", ""),
        ("two routes", 'stable = [], given = ["R0 < 1"]', "confirmed", ""),
        ("two routes", 'unstable = [], given = ["R0 > 1"]', "confirmed", ""),
        ("two routes", 'stable = [], given = ["R0 < 1.5"]', "refuted", ""),
        ("two routes", 'unstable = [], given = ["R0 > 0.9"]', "refuted", ""),
        ("two strains", 'r0 = "a/g + b/h"', "refuted", ""),
        ("two strains", 'unstable = ["S"], given = ["R0 > 1"]', "confirmed", ""),
        ("two strains", 'stable = ["S", "I"], given = ["R0 > 1"]', "refuted", ""),
    ],
)
def test_verdict(tmp_path, model, claim, verdict, words):
    path = tmp_path / "paper.toml"
    path.write_text(f'claims = [{{ id = "c", {claim} }}]{MODELS[model]}')
    (found,) = check(sl.load(path), "paper")
    assert found.verdict == verdict
    assert words in plain(f"{found.correction} {found.consequence} {found.derived_text}")


def test_a_growing_population_has_no_equilibrium_to_prove(tmp_path):
    (path := tmp_path / "paper.toml").write_text(MODELS["growing"])
    audit = sl.Audit("paper", sl.load(path))
    with pytest.raises(sl.Undecided):
        audit.claim("c", sl.Exists(["S"], given=["b = mu"]), at="here")
