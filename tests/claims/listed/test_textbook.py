"""Textbook results: a true claim is never a fault, and a false one never passes."""

import pytest

import smokelib as sl
from smokelib.claims.listed import check
from smokelib.display.mathtext import plain

MODELS = {
    # Bacteria divide in water. With their division as a transfer, R₀ = aeH/(Kr(m − n)).
    "cholera": """
        infected = ["I", "B"]
        equations.S = "u*(H - S) - a*B/(K + B)*S"
        equations.I = "a*B/(K + B)*S - r*I"
        equations.B = "B*(n - m) + e*I"
        parameters = { u = 1e-4, H = 1e4, a = 1, K = 1e6, r = 0.2, n = 0.07, m = 0.4, e = 10 }""",
    # Shares p and q of the births to E and I are born exposed.
    "vertical": """
        infected = ["E", "I"]
        equations.S = "b - beta*S*I - p*b*E - q*b*I - b*S"
        equations.E = "beta*S*I + p*b*E + q*b*I - (k + b)*E"
        equations.I = "k*E - (g + b)*I"
        parameters = { b = 0.02, beta = 0.5, p = 0.1, q = 0.2, k = 0.2, g = 0.1 }""",
    # Ross's own R₀ is ab/(rg), and x = (R₀ − 1)/(R₀ + b/g) at the endemic point.
    "vector": """
        infected = ["x", "y"]
        equations = { x = "a*y*(1 - x) - r*x", y = "b*x*(1 - y) - g*y" }
        parameters = { a = 0.3, b = 0.2, r = 0.1, g = 0.15 }""",
    "stages": """
        infected = ["I", "J", "K"]
        equations.S = "A - force*S - mu*S"
        equations.I = "force*S - (mu + f)*I"
        equations.J = "f*I - (mu + g)*J"
        equations.K = "g*J - (mu + h)*K"
        definitions = { force = "(a*I + b*J + c*K)/(S + I + J + K)" }
        parameters = { A = 100, mu = 0.02, a = 2, b = 0.01, c = 0.05, f = 4, g = 0.12, h = 0.5 }""",
    # R₀ is a long root.
    "patches": """
        infected = ["I", "J"]
        equations.S = "A - a*S*I - mu*S + g*I - m*S + n*T"
        equations.I = "a*S*I - (mu + g)*I - m*I + n*J"
        equations.T = "B - b*T*J - mu*T + h*J + m*S - n*T"
        equations.J = "b*T*J - (mu + h)*J + m*I - n*J"
        [parameters]
        A = 10\nB = 5\na = 1e-3\nb = 5e-4\nmu = 0.02\ng = 0.2\nh = 0.3\nm = 0.05\nn = 0.03""",
    # With no infection, T is the positive root of a quadratic.
    "logistic": """
        infected = ["I", "V"]
        equations.T = "s - d*T + r*T*(1 - T/K) - k*T*V"
        equations.I = "k*T*V - a*I"
        equations.V = "n*a*I - c*V"
        [parameters]
        s = 10\nd = 0.02\nr = 0.03\nK = 1500\nk = 2.4e-5\na = 0.24\nn = 500\nc = 2.4""",
    "large": """
        infected = ["I"]
        equations = { S = "A - b*S*I - m*S", I = "b*S*I - m*I" }
        parameters = { A = 123456.789, b = 20, m = 1 }""",
    # The endemic point is (1/2, 1/2, 10¹⁶/2). With no infection, (λ + 1)² = 2.
    "shedding": """
        infected = ["I", "B"]
        equations = { S = "1 - b*S*B - S", I = "b*S*B - I", B = "n*I - B" }
        parameters = { b = 2e-16, n = 1e16 }""",
    "host": """
        infected = ["I"]
        equations = { S = "A - b*S*I - S", I = "c*S*I - I" }
        parameters = { A = 1e14, b = 1, c = 2e-14 }""",
    "latent": """
        infected = ["L", "B"]
        equations.S = "m - b*S*(L + B) + h*L + g*B - m*S"
        equations.L = "b*S*(L + B) - (h + k + m)*L"
        equations.B = "k*L - (g + m)*B"
        parameters = { m = 0.1, b = 0.6, h = 0.1, g = 0.3, k = 0.2 }""",
    "two shares": """
        infected = ["E", "I"]
        equations.S = "A - beta*S*I - mu*S"
        equations.E = "beta*S*I - (mu + k)*E"
        equations.I = "p*k*E - (mu + g)*I"
        equations.R = "g*I + q*k*E - mu*R"
        parameters = { A = 1, beta = 0.1, mu = 0.02, k = 0.3, g = 0.1, p = 0.7, q = 0.3 }""",
}
# A predator invades the infection-free state where eA/μ > d, which is not so at these values.
MODELS["hunted"] = (
    MODELS["stages"]
    .replace('- mu*S"', '- mu*S - S*Y"\nequations.Y = "e*S*Y - d*Y"')
    .replace("A = 100", "A = 100, e = 1e-9, d = 1")
)
ROSS = 'r0 = "a*b/(r*g)"'
POINT = 'equilibrium = { x = "(R0 - 1)/(R0 + b/g)", y = "(R0 - 1)/(R0 + a/r)" }'
BELOW, ABOVE = 'given = ["R0 < 1"]', 'given = ["R0 > 1"]'


def loaded(tmp_path, text, **options):
    (path := tmp_path / "paper.toml").write_text(text)
    return sl.load(path, **options)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "claims", "verdict", "words"),
    [
        ("cholera", ['r0 = "a*e*H/(K*r*(m - n))"'], "unverifiable", "[new]"),
        ("cholera", ['r0 = "a*e*H/(K*r*(m + n))"'], "refuted", "formula gives 1.06383"),
        ("cholera", [f'stable = ["S", "I", "B"], {ABOVE}'], "confirmed", "that m - n > 0"),
        ("cholera", ['stable = ["S"], given = ["R0 < 2"]'], "refuted", ""),
        ("vertical", ['r0 = "(beta*k + p*b*(b + g) + q*b*k)/((b + k)*(b + g))"'], "confirmed", ""),
        ("vertical", ['r0 = "beta*k/((b + k - b*p)*(b + g) - b*q*k)"'], "unverifiable", "passes 1"),
        ("vertical", [f'stable = ["S", "E", "I"], {ABOVE}'], "confirmed", "p < 1, q < 1"),
        ("vertical", ['stable = ["S", "E", "I"], given = ["beta > g"]'], "misprint", "but that"),
        ("vector", [ROSS], "unverifiable", "exactly the square of"),
        ("vector", ['r0 = "a*a/(r*g)"'], "misprint", "read as the square of ours"),
        ("vector", ['r0 = "a*a/(r*g)"', 'r0 = "4.00"'], "unverifiable", "repaired formula"),
        ("vector", ['r0 = "(a + b)/(r + g)"'], "refuted", "formula gives 2,"),
        ("vector", [ROSS, f"{POINT}, {ABOVE}"], "confirmed", "the paper's own (c0)"),
        ("vector", [f"{POINT}, {ABOVE}"], "confirmed", "to the power 2"),
        ("vector", [ROSS, POINT.replace("+ b/g", "- b/g")], "misprint", "Read"),
        ("vector", [ROSS, 'equilibrium = { x = "(R0^2 - 1)/(R0^2 + b/g)" }'], "confirmed", ""),
        ("vector", [ROSS, 'stable = [], given = ["R0 < 2"]'], "unverifiable", "in place of R0"),
        ("stages", [f'stable = ["S"], {BELOW}'], "confirmed", ""),
        ("stages", [f'unstable = ["S"], {ABOVE}'], "confirmed", ""),
        ("stages", [f'unstable = ["S"], {BELOW}'], "refuted", ""),
        ("stages", ['stable = ["S"], given = ["R0 < 2"]'], "refuted", ""),
        ("hunted", [f'stable = ["S"], {BELOW}'], "refuted", ""),
        ("hunted", ['stable = ["S"], given = ["R0 < 1", "e*A < d*mu"]'], "confirmed", ""),
        ("logistic", [f'stable = ["T"], {BELOW}'], "confirmed", ""),
        ("logistic", [f'unstable = ["T"], {ABOVE}'], "confirmed", ""),
        ("logistic", ['stable = ["T"], given = ["k*n*s < c*d"]'], "refuted", ""),
        # R₀ = 2469135.78, and S = 123456.789 with no infection.
        ("large", ['r0 = "2469000"'], "confirmed", ""),
        ("large", ['r0 = "2469100.0"'], "not_reproduced", ""),
        ("large", ['r0 = "2000000"'], "not_reproduced", ""),
        ("large", ['equilibrium = { S = "123460", I = "0" }'], "confirmed", ""),
        ("large", ['equilibrium = { S = "123470", I = "0" }'], "not_reproduced", ""),
        ("shedding", ['equilibrium = { S = "0.500", I = "0.500" }'], "confirmed", ""),
        ("shedding", ['equilibrium = { S = "0.600" }'], "not_reproduced", "S = 0.5"),
        ("shedding", ['stable = ["S"]'], "refuted", "0.414214"),
        ("host", ['equilibrium = { S = "1.00e14", I = "0" }'], "confirmed", ""),
        ("host", ['equilibrium = { S = "1.02e14", I = "0" }'], "not_reproduced", ""),
        ("latent", ['r0 = "b*(k + g + m)/((k + h + m)*(g + m))"'], "confirmed", ""),
        ("latent", ['r0 = "b*(k + h + m)/((k + h + m)*(g + m))"'], "misprint", "g for one h"),
        ("patches", [f'stable = ["S", "T"], {BELOW}'], "confirmed", ""),
        ("patches", ['r0 = "max(a*S/(mu + g + m), b*T/(mu + h + n))"'], "refuted", "gives 1.2037"),
        ("two shares", ['r0 = "beta*A*(1 - q)*k/(mu*(mu + k)*(mu + g))"'], "unverifiable", "p + q"),
        ("two shares", ['r0 = "beta*A*p*k/(mu*(mu + k)*(mu - g))"'], "misprint", "Read"),
    ],
)
def test_verdict(tmp_path, model, claims, verdict, words):
    listed = ", ".join(f'{{ id = "c{i}", {claim} }}' for i, claim in enumerate(claims))
    *_, found = check(loaded(tmp_path, f"claims = [{listed}]{MODELS[model]}"), "paper")
    assert found.verdict == verdict
    assert words in plain(f"{found.correction} {found.consequence} {found.derived_text}")


@pytest.mark.slow
def test_the_threshold_theorem_is_cited_only_at_the_state_of_r0(tmp_path):
    audit = sl.Audit("paper", loaded(tmp_path, MODELS["stages"]))
    audit.claim("right", sl.LocallyStable({"S": "A/mu"}, given=["R0 < 1"]), at="here")
    # This is the equilibrium at the file's values, and at few others.
    audit.claim("wrong", sl.LocallyStable({"S": "5000"}, given=["R0 < 1"]), at="here")
    assert [claim.verdict for claim in audit.claims] == ["confirmed", "refuted"]
    assert any("The threshold theorem" in step for step in audit.claims[0].evidence)


@pytest.mark.parametrize(
    ("text", "r0"),
    [
        (  # The latent can be reinfected, and are infected all the same.
            """equations.S = "1 - b*S*I - S"
            equations.E = "b*S*I - b*E*I - 2*E"
            equations.I = "b*E*I + E - 2*I"
            parameters = { b = 8 }""",
            8 * (1 / 2) * (1 / 2),
        ),
        (  # Only the free virus E infects.
            """equations.S = "1 - b*S*E - S"
            equations.E = "3*I - 2*E"
            equations.I = "b*S*E - I"
            parameters = { b = 2 }""",
            2 * 3 / 2,
        ),
    ],
)
def test_too_few_infected_states_get_the_line_that_mends_them(tmp_path, text, r0):
    with pytest.raises(sl.ModelError, match="--infected E,I"):
        sl.r0(loaded(tmp_path, text, infected=["I"]))
    assert sl.r0(loaded(tmp_path, text, infected=["E", "I"])) == pytest.approx(r0)
