from pathlib import Path

import pytest

import smokelib as sl

TEXT = (Path(__file__).parents[1] / "files/relapse.toml").read_text("utf-8")
SET = "[sets.fast]\nparameters = { beta = 0.6 }\n"
INLINE = """claims = [
  { id = "r0", at = "Equation (4)", r0 = "beta/(δ - mu)", says = "R0 is as printed" },
  { id = "value", r0 = 2.50, set = "fast" },
  { id = "endemic", at = "Section 3", equilibrium = { P = 1_000.0, S = 3, Q = "1.0e-3" } },
  { id = "theorem-2", at = "Theorem 2", stable = ["P", "S"], given = "R0 > 1" },
]
"""


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "m.toml").write_text(text, encoding="utf-8")
        return sl.load(tmp_path / "m.toml")

    return read


@pytest.mark.parametrize(
    "text",
    [
        INLINE + TEXT + SET,
        TEXT + INLINE + SET,
        TEXT + SET + INLINE,
        TEXT + SET + "[paper]\n" + INLINE,
    ],
)
def test_claims_keep_their_digits_wherever_they_stand(read, text):
    formula, value, endemic, theorem = read(text).claims
    assert (formula["r0"], formula["says"]) == ("beta/(δ - mu)", "R0 is as printed")
    assert value == {"id": "value", "at": "", "given": (), "r0": "2.50", "set": "fast"}
    assert endemic["equilibrium"] == {"P": "1000.0", "S": "3", "Q": "1.0e-3"}
    assert (theorem["stable"], theorem["given"]) == (("P", "S"), ("R0 > 1",))


def test_claims_as_tables(read):
    model = read(TEXT + '[[claims]]\nid = "a"\nr0 = 2,50\n[[claims]]\nid = "b"\nunstable = ["P"]')
    assert [model.claims[0]["r0"], model.claims[1]["unstable"]] == ["2.50", ("P",)]


def test_a_paper_keeps_a_list_of_its_own(read):
    model = read(TEXT + '[paper]\nclaims = ["a"]\nassume = ["mixing is even"]')
    assert model.paper == {"claims": ["a"], "assume": ["mixing is even"]}


@pytest.mark.parametrize(
    ("claim", "message"),
    [
        ('{ r0 = "2" }', "claim 1: id: it is missing"),
        ('{ id = "Theorem 2", r0 = "2" }', "cannot be an id"),
        ('{ id = "a", r0 = "2" }, { id = "a", r0 = "3" }', "claim 2: the id 'a' is given twice"),
        ('{ id = "a" }', "claims nothing"),
        ('{ id = "a", R0 = "2" }', "Did you mean 'r0'"),
        ('{ id = "a", r0 = "2", stable = ["P"] }', "both r0 and stable"),
        ('{ id = "a", r0 = true }', "r0: expected text"),
        ('{ id = "a", r0 = "2", set = "slow" }', "no parameter set 'slow'"),
        ('{ id = "a", stable = ["P", "X"] }', "stable: there is no state 'X'"),
        ('{ id = "a", stable = ["P", "P"] }', "once"),
        ('{ id = "a", equilibrium = { s = 1 } }', "Did you mean 'S'"),
        ('{ id = "a", equilibrium = {} }', "empty"),
        ('"r0"', "expected a table"),
    ],
)
def test_a_wrong_claim_names_its_cause(read, claim, message):
    with pytest.raises(sl.ModelError, match=message):
        read(f"claims = [{claim}]\n{TEXT}")
