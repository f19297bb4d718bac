"""A model typed as its equations has the flows, and the R₀, that one would give it by hand."""

from dataclasses import replace
from pathlib import Path

import pytest
import sympy as sp

import smokelib as sl
from smokelib.models.equations import with_equations
from smokelib.models.expressions import parse
from smokelib.models.modelfile import PAPER_FILES

FILES = sorted((Path(__file__).parents[1] / "files").glob("*.toml"))
PRINTED = {
    "zaman2011": """
        P = "b*N - beta1*L*P - (d1 + mu)*P"
        L = "beta1*L*P - beta2*L*S - (d2 + mu)*L"
        S = "beta2*L*S - (gamma + d3 + mu)*S"
        Q = "gamma*S - (d4 + mu)*Q"
    """,
    "huo2013": """
        P = "b - beta1*P*L - (d1 + mu)*P"
        L = "beta1*P*L - beta2*L*S + rho2*L*R - (d2 + mu)*L"
        S = "beta2*L*S + rho1*S*R - (omega + d3 + mu)*S"
        R = "omega*S - rho1*S*R - rho2*L*R - (gamma + d4 + mu)*R"
        Q = "gamma*R - (d5 + mu)*Q"
    """,
    "plsq_education": """
        P = "b*N - beta*(1 - omega)*L*P - (d + mu)*P"
        L = "beta*(1 - omega)*L*P - beta*(1 - omega)*L*S - (d + mu)*L"
        S = "beta*(1 - omega)*L*S - (gamma + d + mu)*S"
        Q = "gamma*S - (d + mu)*Q"
    """,
    "xiao2018": """
        P_N = "q*mu - beta*P_N*S - mu*P_N"
        P_E = "(1 - q)*mu - beta*delta*P_E*S - mu*P_E"
        S = "beta*S*(P_N + delta*P_E) + alpha*Q_t - (mu + gamma + lambda)*S"
        Q_t = "gamma*S - (mu + alpha + eta)*Q_t"
        Q_p = "eta*Q_t - mu*Q_p"
        Z = "lambda*S - (mu + nu)*Z"
    """,
    "habte": """
        P_N = "mu*xi - (beta*S + mu)*P_N"
        P_E = "mu*(1 - xi) - (beta*delta*S + mu)*P_E"
        S = "beta*(P_N + delta*P_E)*S + kappa*Q_T - (mu + epsilon + alpha)*S"
        Q_T = "alpha*zeta*S - (mu + kappa + nu)*Q_T"
        Q_P = "alpha*(1 - zeta)*S + nu*Q_T - mu*Q_P"
    """,
}
VALUES = "b = 3\nc = 0.7\ng = 0.2\nk = 0.5\nm = 0.02\np = 0.3\ns = 0.4\nK = 9"


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "m.toml").write_text(text, encoding="utf-8")
        return sl.load(tmp_path / "m.toml")

    return read


def small(infected, equations, more=""):
    lines = "\n".join('{} = "{}"'.format(*line.split(" = ")) for line in equations.split("; "))
    return f"infected = {infected.split()}\n[equations]\n{lines}\n[parameters]\n{VALUES}\n{more}"


def arrows(model):
    """The total rate from each state to each other, apart for new cases."""
    totals = {}
    for f in model.flows:
        key = f"{f.source or ''}{'=>' if f.new else '->'}{f.target or ''}"
        totals[key] = sp.expand(totals.get(key, 0) + model.expand(f.rate))
    return totals


@pytest.mark.parametrize("paper", PRINTED)
def test_each_paper_as_printed_has_its_flows_and_r0(read, paper):
    text = (PAPER_FILES / f"{paper}.toml").read_text("utf-8")
    start = text.index("flows = [")
    text = text[:start] + text[text.index("\n]\n", start) + 3 :]
    typed, flows = read(f"{text}\n[equations]{PRINTED[paper]}"), sl.load(paper)
    assert arrows(typed) == arrows(flows)
    assert sl.r0(typed) == pytest.approx(sl.r0(flows), rel=1e-12)
    for name in flows.sets:
        assert (typed.using(name).rhs - flows.using(name).rhs).expand().is_zero_matrix


@pytest.mark.parametrize("form", [lambda x: x, pytest.param(sp.expand_mul, marks=pytest.mark.slow)])
@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_flows_come_back_from_their_sums(path, form):
    model = sl.load(path)
    sums = {
        x: form(sum(f.rate * ((f.target == x) - (f.source == x)) for f in model.flows))
        for x in model.states
    }
    again = with_equations(replace(model, flows=()), sums)
    assert (again.rhs - model.rhs).expand().is_zero_matrix
    cases = [{k: v for k, v in arrows(m).items() if "=>" in k} for m in (again, model)]
    assert cases[0] == cases[1]


# The infected states, the equations, and the flows; => marks new cases.
READINGS = {
    "split between targets": (
        "E I",
        "S = -b*S*I; E = (1 - p)*b*S*I - s*E; I = p*b*S*I + s*E - g*I",
        "S=>E (1 - p)*b*S*I; S=>I p*b*S*I; E->I s*E; I-> g*I",
    ),
    "the same, multiplied out": (
        "I A",
        "S = -b*S*I; I = b*S*I - p*b*S*I - g*I; A = p*b*S*I - g*A",
        "S=>I (1 - p)*b*S*I; S=>A p*b*S*I; I-> g*I; A-> g*A",
    ),
    "factored": (
        "I",
        "S = m*(1 - S) - (b*S - g)*I; I = (b*S - g - m)*I",
        "->S m; S=>I b*S*I; I->S g*I; S-> m*S; I-> m*I",
    ),
    "without dimensions": (
        "I",
        "S = -b*S*I; I = (b*S - 1)*I; R = I",
        "S=>I b*S*I; I->R I",
    ),
    "susceptibles eliminated": (
        "I",
        "I = b*(K - I - R)*I - g*I; R = g*I - m*R",
        "=>I b*(K - I - R)*I; I->R g*I; R-> m*R",
    ),
    "vector and host in proportions": (
        "H V",
        "H = b*V*(1 - H) - g*H; V = c*H*(1 - V) - m*V",
        "=>H b*V*(1 - H); =>V c*H*(1 - V); H-> g*H; V-> m*V",
    ),
    "births from a total": (
        "I",
        "S = m*(S + I) - b*S*I/(S + I) - m*S; I = b*S*I/(I + S) - m*I",
        "->S m*(S + I); S=>I b*S*I/(S + I); S-> m*S; I-> m*I",
    ),
    "logistic growth": (
        "I",
        "S = k*S*(1 - (S + I)/K) - b*S*I; I = b*S*I - g*I",
        "->S k*S*(1 - (S + I)/K); S=>I b*S*I; I-> g*I",
    ),
    "contacts that fall with the news": (
        "I",
        "S = -(b - c*I/(k + I))*S*I; I = (b - c*I/(k + I))*S*I - g*I",
        "S=>I (b - c*I/(k + I))*S*I; I-> g*I",
    ),
    "a risk that saturates": (
        "I",
        "S = -b*S*(1 - exp(-k*I)); I = b*S*(1 - exp(-k*I)) - g*I",
        "S=>I b*S*(1 - exp(-k*I)); I-> g*I",
    ),
    "a steep campaign": (
        "I",
        "S = -b*S*I/(1 + exp(5*(20 - t))); I = b*S*I/(1 + exp(5*(20 - t))) - abs(g)*I",
        "S=>I b*S*I/(1 + exp(100 - 5*t)); I-> abs(g)*I",
    ),
    "quitting by contact": (
        "I",
        "S = -b*S*I; I = (b - c)*S*I - g*I; R = c*S*I",
        "S=>I b*S*I; I->R c*S*I; I-> g*I",
    ),
    "relapse, alone and by contact": (
        "I",
        "S = -b*S*I; I = b*S*I + (c*I + k)*R - g*I; R = g*I - c*R*I - k*R",
        "S=>I b*S*I; R=>I c*R*I; R->I k*R; I->R g*I",
    ),
    "a counter listed first": (
        "E I",
        "C = b*S*I; S = -b*S*I; E = p*b*S*I - s*E; I = (1 - p)*b*S*I + s*E - g*I",
        "->C b*S*I; S=>E p*b*S*I; S=>I (1 - p)*b*S*I; E->I s*E; I-> g*I",
    ),
    "shedding": (
        "I W",
        "S = -b*S*W; I = b*S*W - g*I; R = g*I; W = k*g*I - c*W",
        "S=>I b*S*W; I->R g*I; ->W k*g*I; W-> c*W",
    ),
    "infected at birth": (
        "E I",
        "S = k - p*k*I - b*S*I; E = b*S*I + p*k*I - s*E; I = s*E - g*I",
        "->S k; S=>E b*S*I + p*k*I; E->I s*E; I-> g*I",
    ),
    "a share that leaves the model": (
        "E I",
        "S = -b*S*I; E = b*S*I - s*E; I = p*s*E - g*I",
        "S=>E b*S*I; E->I p*s*E; E-> (1 - p)*s*E; I-> g*I",
    ),
    "linear": ("E I", "E = b*I - s*E; I = s*E - g*I", "=>E b*I; E->I s*E; I-> g*I"),
    "seasonal and capped": (
        "I",
        "S = -b*(1 - p*cos(t))*S*I; I = b*(1 - p*cos(t))*S*I - min(g*I, k); R = min(g*I, k)",
        "S=>I b*(1 - p*cos(t))*S*I; I->R min(g*I, k)",
    ),
}


@pytest.mark.parametrize("case", READINGS)
def test_readings(read, case):
    infected, equations, flows = READINGS[case]
    model = read(small(infected, equations))
    expected = (flow.split(" ", 1) for flow in flows.split("; "))
    assert arrows(model) == {key: sp.expand(parse(x, {}, printed=True)) for key, x in expected}


SIR = "S = m*N - (f + m)*S; I = f*S - out*I; R = g*I - m*R"
DEFINED = (
    '[definitions]\nN = "S + I + R"\nf = "b*I/N"\nout = "g + m"\n[initial]\nS = 9\nI = 1\nR = 0\n'
)


def test_definitions_are_seen_through_and_kept_in_the_flows(read):
    model = read(small("I", SIR, DEFINED))
    assert [str(f.rate) for f in model.flows] == ["N*m", "S*f", "I*g", "S*m", "I*m", "R*m"]
    assert sl.r0(model) == pytest.approx(3 / 0.22)
    assert "The new cases are S → I at S*f." in model.notes[1]
    assert "&= f S - out I" in model._repr_latex_()


def test_another_reading_changes_the_flows_or_is_refused(read):
    with pytest.raises(sl.ModelError, match="out was written out"):
        read(small("I", SIR, DEFINED)).reading(out=1)
    model = read(small("I", SIR, DEFINED + "[sets.a]\nreading = { out = 1 }")).using("a")
    b, S, I, R, out = model.symbols("b S I R out")
    assert sp.expand(model.rhs[1] - b * S * I / (S + I + R) + out * I) == 0


WATER = "S = m - b*S*W - m*S; I = b*S*W - g*I; W = k*I - c*W"


def test_new_overrules_the_reading(read):
    once = 3 * 0.5 / (0.2 * 0.7)
    found = read(small("I W", WATER))
    assert sl.r0(found) == pytest.approx(once)
    assert "W gains I*k, which no other state loses. It is not counted" in found.notes[2]
    chosen = read(small("I W", WATER, '[new]\nI = "b*W*S"\nW = "k*I"'))
    assert sl.r0(chosen) == pytest.approx(once**0.5)


def test_infected_births_are_new_cases_unless_new_leaves_them_out(read):
    births = "S = m*(1 - p*I) - b*S*I - m*S; I = p*m*I + b*S*I - (g + m)*I"
    assert sl.r0(read(small("I", births))) == pytest.approx((3 + 0.006) / 0.22)
    chosen = read(small("I", births, '[new]\nI = "b*S*I"'))
    assert sl.r0(chosen) == pytest.approx(3 / (0.22 - 0.006))


def test_new_can_name_a_gain_that_would_be_set_against_a_loss(read):
    births = "S = m - b*S*I - m*S; I = p*m*I + b*S*I - (g + m)*I"
    assert sl.r0(read(small("I", births))) == pytest.approx(3 / (0.22 - 0.006))
    chosen = read(small("I", births, '[new]\nI = "b*S*I + p*m*I"'))
    assert sl.r0(chosen) == pytest.approx((3 + 0.006) / 0.22)


def test_definitions_and_initial_values_may_be_typed_as_printed(read):
    equations = "S = -f(t)*S(t)*I(t); I = f(t)*S*I - g*I"
    model = read(small("I", equations, '[definitions]\nf(t) = "b*t"\n[initial]\nS(0) = 9'))
    b, t, S, I = model.symbols("b t S I")
    assert model.rhs[0] == -b * t * S * I and model.initial == {S: 9}


@pytest.mark.parametrize("key", ['"dI/dt"', "dI/dt", "dI(t)/dt", "I'", "I′", "I'(t)"])
def test_a_key_may_be_a_derivative(read, key):
    text = small("I W", WATER)
    assert read(text.replace("\nI = ", f"\n{key} = ")) == read(text)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("K = 9", '[new]\nI = "b*S"', r"I does not gain S\*b. Its equation gains S\*W\*b"),
        ("K = 9", '[new]\nI = "b*S*W - g*I"', r"does not gain -I\*g"),
        ("K = 9", '[new]\nS = "m"', r"\[new\]: there is no name 'S'"),
        ("infected", 'states = ["S", "I", "W", "R"]\ninfected', "R has no equation"),
        ("infected", 'states = ["I", "W"]\ninfected', "no name 'S'"),
        ("infected", "flows = []\ninfected", "both `flows` and"),
        ("['I', 'W']", "['S']", "no term is new cases"),
        ("\nI = ", '\n"D^0.9 I" = ', "fractional order"),
        ("k*I", "k*I(t - s)", r"\[equations\]: W: I\(t - …\) is a delay"),
        ("k*I", "I*e^(-k)", r"write exp\(…\)"),
        ("k*I", "I*exp{-k}", "exp is a function"),
        ("infected", "```toml\ninfected", "Remove the lines of backticks"),
        ("k*I", "I/(k - 0.5)", "W, at the given values"),
        ("k*I", "*".join(f"(I + {n}*k)" for n in range(1, 12)), "limit of 400 terms"),
    ],
)
def test_wrong_equations_name_their_cause(read, old, new, message):
    with pytest.raises(sl.ModelError, match=message):
        read(small("I W", WATER).replace(old, new))


def test_the_manuals_examples_are_read_as_it_says(read):
    page = (Path(__file__).parents[2] / "book/model-file.md").read_text("utf-8")
    _, equations, new, claims = (part.split("```")[0] for part in page.split("```toml")[1:])
    assert read(equations).notes[1] in page
    assert sl.r0(read(equations + new)) == pytest.approx(0.3 / 0.12)
    assert len(read(claims + equations).claims) == 4
