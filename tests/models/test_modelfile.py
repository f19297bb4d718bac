from pathlib import Path

import pytest
import sympy as sp

import smokelib as sl

RELAPSE = Path(__file__).parents[1] / "files/relapse.toml"
TEXT = RELAPSE.read_text("utf-8")


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "m.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return sl.load(path)

    return read


def edited(old, new):
    assert old in TEXT
    return TEXT.replace(old, new, 1)


def test_the_example_gives_its_equations():
    model = sl.load(RELAPSE)
    P, S, Q, μ, β, γ, α = sp.symbols("P S Q mu beta gamma alpha")
    cases = β * P * S / (P + S + Q)
    expected = [μ * (S + Q) - cases, cases + α * Q - (γ + μ) * S, γ * S - (α + μ) * Q]
    assert (model.rhs - sp.Matrix(expected)).expand().is_zero_matrix
    assert [model.values[p] * 100 for p in (μ, β, γ, α)] == [2, 30, 20, 10]
    assert (model.infected, model.free) == ((S, Q), {P: 1000})
    assert model.initial == {P: 990, S: 10, Q: 0}


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_encodings_and_line_endings(read, encoding, ending):
    assert read(TEXT.replace("\n", ending).encode(encoding)) == sl.load(RELAPSE)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("beta*P*S/N", "beta×P·S*N^−1"),
        ('"gamma*S"', "“gamma*S”"),
        ('"gamma*S"', "gamma*S"),
        ("new = true", "new = True"),
        ("mu = 0.02", "mu\u00a0=\u00a00.02"),
        ("mu = 0.02", "mu = 0,02"),
        ("mu = 0.02", "mu = .02"),
        ("mu = 0.02", "mu = 1/50  # a year"),
        ("mu = 0.02", "mu = 2e−2"),
        ("mu = 0.02", "mu = 2×10⁻²"),
        ("name =", "format = 1\nname ="),
    ],
)
def test_typed_and_pasted_forms(read, old, new):
    assert read(edited(old, new)) == sl.load(RELAPSE)


def test_greek_names_and_keywords_need_no_quotes(read):
    model = read(TEXT.replace("beta", "β").replace("alpha", "lambda").replace("mu", "µ"))
    assert [p.name for p in model.values] == ["μ", "β", "gamma", "lambda"]
    assert sl.r0(model.at(lambda_=0)) == pytest.approx(0.3 / 0.22)


def test_flows_may_come_after_a_table(read):
    start, end = TEXT.index("flows = ["), TEXT.index("[definitions]")
    assert read(TEXT[:start] + TEXT[end:] + TEXT[start:end]) == sl.load(RELAPSE)


def test_a_parameter_set(read):
    model = read(TEXT + "[sets.a]\nparameters = { beta = 0.6 }\nreading = { N = 1000 }\n")
    assert sl.r0(model.using("a")) == pytest.approx(5.625 * 2)


def test_t_is_time_unless_the_file_defines_it(read):
    t = sp.Symbol("t")
    seasonal = edited("gamma*S", "gamma*(1 + cos(2*pi*t))*S(t)")
    model = read(seasonal)
    assert model.time == t and model.notes == (
        "t is read as time, since the file gives it no value.",
    )
    gamma, S = model.symbols("gamma S")
    assert model.flows[2].rate == gamma * (1 + sp.cos(2 * sp.pi * t)) * S
    assert read(edited("gamma*S", "t*S").replace("gamma", "t")).time is None
    assert read(edited("[definitions]", '[definitions]\nunused = "t"')).time is None
    assert sl.load(RELAPSE).reading(gamma="exp(-t)").time == t
    assert sl.load(RELAPSE).reading(gamma="exp(-t)").reading(gamma=1).time is None


def test_a_pi_that_may_be_a_forgotten_parameter_is_noted(read):
    assert "3.14159" in read(edited("mu*N", "pi")).notes[0]


def test_a_state_may_be_capped_or_raised_to_a_named_power(read):
    gamma, S, alpha = sp.symbols("gamma S alpha")
    rate = read(edited("gamma*S", "min(gamma*S^alpha, 5)")).flows[2].rate
    assert rate.doit() == sp.Min(gamma * S**alpha, 5)


def test_assumptions(read):
    mu, alpha = sp.symbols("mu alpha")
    assert read(TEXT + 'assume = ["mu < alpha ≤ 1"]').assumptions == (mu < alpha, alpha <= 1)


DOUBLING = "".join(f'd{i + 1} = "d{i}/(1 + d{i})"\n' for i in range(40))
MANY_STATES = str([f"x{i}" for i in range(61)])

# What is replaced, by what, and then the place, the cause and the suggestion of the message.
WRONG = [
    ("gamma*S", "gama*S", "flow 3", "'gama' has no value", "Did you mean 'gamma'"),
    ("alpha = 0.1", "", "flow 4", "'alpha' has no value", "under [parameters]"),
    ("alpha = 0.1", "alpha =", "line 21", "not valid TOML", "A value is missing"),
    ("alpha = 0.1", "alpha = nan", "[parameters]: alpha", "not a finite number", "Write 0.5"),
    ("alpha = 0.1", "alpha = inf", "[parameters]: alpha", "not a finite number", "Write 0.5"),
    ("alpha = 0.1", "alpha = 1e200", "[parameters]: alpha", "1e-100 to 1e100", "Write 0.5"),
    ("alpha = 0.1", "alpha = true", "[parameters]: alpha", "not a finite number", "Write 0.5"),
    ("alpha = 0.1", 'alpha = "2*mu"', "[parameters]: alpha", "not a finite", "[definitions]"),
    ("alpha = 0.1", "alpha = -1", "[parameters]: alpha", "negative", "under [bounds]"),
    ("alpha = 0.1", "alpha = 1,500", "line 21", "ambiguous", "write 1500 or 1.5"),
    ("alpha = 0.1", "mu = 0.1", "line 21", "given twice", "Remove one"),
    ("alpha = 0.1", "alpha = 0.1\nQ = 1", "'Q'", "declared twice", "Rename"),
    ('to = "Q"', 'to = "q"', "flow 3: to", "no state 'q'", "Did you mean 'Q'"),
    ('to = "Q"', 'to = "S"', "flow 3", "moves nobody", "two different states"),
    ('to = "Q"', 'too = "Q"', "flow 3", "no key 'too'", "Did you mean 'to'"),
    (', rate = "gamma*S"', "", "flow 3: rate", "missing", "Add it"),
    ("gamma*S", "open('x')", "flow 3", "'open' is not a function", "exp, log"),
    ("gamma*S", "S.func", "flow 3", "'.' is out of place", "Use numbers, names"),
    ("gamma*S", "gamma*S(t - 2)", "flow 3", "S(t - …) is a delay", "An extra state"),
    ("gamma*S", "delay(S, 2)", "flow 3", "delays are not supported", "An extra state"),
    ("name =", "order = 0.9\nname =", "order", "fractional order", "order 1"),
    ("alpha = 0.1", "rec.rate = 0.1", "[parameters]", "cannot hold a dot", "Write rec_rate"),
    ('"P", "S", "Q"]', '"P", "S", "q.n"]', "states", "cannot hold a dot", "Write q_n"),
    ("gamma*S", "rec.rate*S", "flow 3", "cannot hold a dot", "Use numbers, names"),
    ("P = 1000", 'P = "t"', "[free]: P", "the time t", "only in a rate"),
    ("name =", 'assume = ["mu < nu"]\nname =', "assume: 'mu < nu'", "'nu' has no", "Choose"),
    ("name =", 'assume = ["mu"]\nname =', "assume", "compares nothing", "such as R0 > 1"),
    ("gamma*S", "S/(gamma - 2*alpha)", "flow 3, at the given", "not a finite", "division by zero"),
    ("gamma*S", "S^(900*gamma)", "flow 3, at the given", "exponents pass the limit", "Rescale"),
    (", new = true", "", "flows", "none is marked", "Add `new = true`"),
    ('"mu*N"', '"mu*N", new = true', "flow 1: new", "must go to an infected state", "S, Q"),
    ('["S", "Q"]', '["S", "R"]', "infected", "no state 'R'", "Choose from: P, S, Q"),
    ('["P", "S", "Q"]', '"P"', "states", "found 'P'", "a list in [ ]"),
    ('["P", "S", "Q"]', MANY_STATES, "states", "not 61", "from 1 to 60"),
    ("flows = [", "flows = [" + '{to = "P", rate = 1},' * 500, "flows", "more than", "500"),
    ("[parameters]", "[parameter]", "'parameter'", "no key", "Did you mean 'parameters'"),
    ('"P + S + Q"', '"M"\nM = "N"', "[definitions]", "circular", "Break the circle"),
    ("\n\n[parameters]", f'\nd0 = "S"\n{DOUBLING}[parameters]', "[definitions]: d", "5000", "Simp"),
    ("S = 10\n", "S = -10\n", "[initial]: S", "impossible", "at least 0"),
    ("P = 1000", "S = 5", "[free]: S", "infected states", "must be 0"),
    ("P = 1000", 'P = "N"', "[free]: P", "depends on the states", "Give a number"),
    ("name =", "format = 2\nname =", "format 2", "not format 1", "Upgrade"),
    ("name =", "#" * 200_000 + "\nname =", "the file", "larger than the limit", "200000"),
    ('"Smoking with relapse"', "[" * 5000, "brackets", "nest too deeply", "Flatten"),
]


@pytest.mark.parametrize("case", WRONG, ids=lambda case: f"{case[2]}: {case[3]}")
def test_a_wrong_file_gets_place_cause_and_suggestion(read, case):
    with pytest.raises(sl.ModelError) as error:
        read(edited(*case[:2]))
    message = str(error.value)
    assert message.isprintable()  # one line
    assert [part for part in ("m.toml: ", *case[2:]) if part not in message] == [], message


def test_a_code_page_is_not_guessed(read):
    with pytest.raises(sl.ModelError, match="line 1 is not Unicode text. Save the file as UTF-8"):
        read('name = "Rechute à Orléans"'.encode("cp1252"))


def test_a_missing_file_lists_the_papers(tmp_path):
    with pytest.raises(sl.ModelError, match="none.toml: .*Give a model file or one of .*huo2013"):
        sl.load(tmp_path / "none.toml")


def test_control_characters_do_not_reach_the_terminal(read):
    assert read(edited("Smoking with", r"\u001b[2J")).name == " [2J relapse"
