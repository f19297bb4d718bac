"""`smokelib check`, on three of the papers as printed and on models solved by hand."""

import json
import re
from pathlib import Path

import pytest

import smokelib as sl
from smokelib.claims import ledger
from smokelib.claims.listed import check
from smokelib.cli import main
from smokelib.display.mathtext import plain

HERE = Path(__file__).parent
# R₀ = β/(γ + μ) = 2.5, and the endemic point is (1/R₀, μ(R₀ − 1)/β, γS/μ) = (0.4, 0.1, 0.5).
SIR = """
states = ["P", "S", "Q"]
infected = ["S"]
claims = [{{ id = "c", {claim} }}]
[equations]
P = "mu - beta*P*S - mu*P"
S = "beta*P*S - (mu + gamma)*S"
Q = "gamma*S - mu*Q"
[parameters]
mu = 0.02
beta = 0.3
gamma = 0.1
[sets.other]
at = "Table 2"
parameters = {{ beta = 0.77, gamma = 0.13 }}
"""
ENDEMIC = 'P = "(gamma + mu)/beta", S = "mu*(R0 - 1)/beta", Q = "gamma*S/mu"'


def written(tmp_path, text):
    (path := tmp_path / "My Paper.toml").write_text(text, "utf-8")
    return path


def verdicts(path):
    return {claim.id.partition("/")[2]: claim for claim in check(sl.load(path), "paper")}


@pytest.mark.parametrize(
    ("claim", "verdict", "words"),
    [
        ('r0 = "beta/(gamma + mu)"', "confirmed", ""),
        ('r0 = "β*P0/(γ + μ)"', "confirmed", ""),
        ('r0 = "beta/(2*mu)", given = ["gamma = mu"]', "confirmed", ""),
        ('r0 = "beta/(gamma - mu)"', "misprint", "Read gamma + mu for gamma - mu"),
        ('r0 = "beta/(delta + mu)"', "misprint", "gamma for delta. The model has no delta"),
        ('r0 = "beta/gamma"', "misprint", "gamma + mu"),
        ('r0 = "(gamma + mu)^2/(3*beta)"', "refuted", "beta/(gamma + mu)"),
        ('r0 = "sqrt(beta/(gamma + mu))"', "unverifiable", "passes 1 at the same values"),
        ('r0 = "(beta + gamma)/(2*gamma + mu)"', "unverifiable", "passes 1 at the same values"),
        ('r0 = "2.5"', "confirmed", ""),
        ('r0 = "5/2"', "confirmed", ""),
        ('r0 = "3.000"', "not_reproduced", "mu = 0 (left out)"),
        ('r0 = "5.1333"', "not_reproduced", "all the values of Table 2"),
        ('r0 = "5.1333", set = "other"', "confirmed", ""),
        ('equilibrium = { P = "0.4", S = "0.1", Q = "0.5" }', "confirmed", ""),
        ('equilibrium = { S = "0.10" }', "confirmed", ""),
        ('equilibrium = { P = "1", S = "0", Q = "0" }', "confirmed", ""),
        ('equilibrium = { P = "0", S = "0", Q = "0" }', "not_reproduced", ""),
        ('equilibrium = { P = "0.1", S = "0.6", Q = "0.3" }', "not_reproduced", "gamma = 0.01"),
        (f"equilibrium = {{ {ENDEMIC} }}", "confirmed", ""),
        (f'equilibrium = {{ {ENDEMIC} }}, given = ["R0 > 1"]', "confirmed", ""),
        (f'equilibrium = {{ {ENDEMIC} }}, given = ["R0 < 1"]', "refuted", ""),
        ('equilibrium = { P = "(gamma + mu)/beta" }', "confirmed", ""),
        (f"equilibrium = {{ {ENDEMIC.replace('- 1', '+ 1')} }}", "misprint", "Read"),
        (f"equilibrium = {{ {ENDEMIC.replace('S/mu', 'S/beta')} }}", "misprint", "Read"),
        (f"equilibrium = {{ {ENDEMIC.replace('(gamma', '(nu')} }}", "misprint", "has no nu"),
        ('stable = ["P", "S", "Q"], given = ["R0 > 1"]', "confirmed", ""),
        ('stable = ["P"], given = ["R0 < 1"]', "confirmed", ""),
        ('unstable = ["P"], given = ["R0 > 1"]', "confirmed", ""),
        ('stable = ["P"], given = ["R0 > 1"]', "refuted", "0.18"),  # β − γ − μ
        ('stable = ["P", "S", "Q"], given = ["beta > gamma"]', "misprint", "wherever"),
        ('stable = ["P", "S"], given = ["R0 > 1"]', "unverifiable", "Q has an inflow"),
        ('stable = ["P"], given = ["R0 < 1", "R0 > 2"]', "unverifiable", "would be empty"),
    ],
)
@pytest.mark.slow
def test_each_kind_of_claim(tmp_path, claim, verdict, words):
    found = verdicts(written(tmp_path, SIR.format(claim=claim)))["c"]
    assert found.verdict == verdict
    assert words in plain(f"{found.correction} {found.slips} {found.derived_text}")


def test_a_number_that_follows_from_a_wrong_formula_points_to_it(tmp_path):
    both = 'r0 = "3.75" }, { id = "f", r0 = "beta/(gamma - mu)"'
    assert verdicts(written(tmp_path, SIR.format(claim=both)))["c"].finding == "paper/f"


def test_a_formula_that_takes_the_population_as_1_lacks_only_a_hypothesis(tmp_path):
    text = SIR.format(claim='r0 = "beta/(gamma + mu)"').replace('"mu - beta', '"b - beta')
    found = verdicts(written(tmp_path, text.replace("mu = 0.02", "mu = 0.02\nb = 0.02")))["c"]
    assert (found.verdict, found.effect) == ("misprint", "hypothesis")
    assert "b/mu = 1" in plain(found.correction)


def test_a_state_that_only_counts_does_not_refute_an_equilibrium(tmp_path):
    text = SIR.format(claim='stable = ["P", "S", "Q"], given = ["R0 > 1"]')
    found = verdicts(written(tmp_path, text.replace("gamma*S - mu*Q", "gamma*S")))
    assert found["c"].verdict == "confirmed"


@pytest.mark.slow
def test_a_share_with_no_bound_is_not_taken_above_1(tmp_path):
    text = SIR.format(claim='stable = ["P"], given = ["R0 < 1"]').replace(
        '"mu - b', '"(1 - p)*mu - b'
    )
    path = written(tmp_path, text.replace("mu = 0.02", "mu = 0.02\np = 0.6"))
    assert verdicts(path)["c"].verdict == "confirmed"
    with pytest.raises(sl.Undecided, match="If the paper assumes .p < 1"):
        sl.Audit("x", sl.load(path)).claim("c", sl.Exists(["P"]), at="here")


def test_rates_that_depend_on_time_give_no_accusation(tmp_path):
    text = SIR.format(claim='r0 = "beta/(gamma + mu)"').replace("beta*P", "beta*(1 + cos(t))*P")
    assert verdicts(written(tmp_path, text))["c"].verdict == "unverifiable"


@pytest.mark.slow
def test_it_finds_the_misprint_and_the_mismatched_table_of_the_campaign_paper():
    found = verdicts(HERE / "campaign.toml")
    assert found["r0"].verdict == "misprint"
    assert plain(found["r0"].correction).startswith("Read omega for δ, and mu for omega.")
    assert found["table-1"].verdict == "not_reproduced"
    assert "all the values of Figure 2" in found["table-1"].slips
    assert found["caption"].finding == "paper/r0"  # it takes P = N, though b is not quite d + μ
    assert found["theorem-2"].effect == "hypothesis"


@pytest.mark.slow
def test_it_refutes_theorem_5_of_huo_and_zhu_at_their_table():
    found = verdicts(HERE / "huo.toml")
    assert [claim.verdict for claim in found.values()] == ["confirmed"] * 3 + ["refuted"]
    light = 0.2 / 0.0132 - 0.013 / 0.038
    assert found["theorem-5"].derived == pytest.approx(0.0411 * light - 0.0558, rel=1e-5)


@pytest.mark.slow
def test_it_finds_that_habte_left_out_epsilon():
    found = verdicts(HERE / "habte.toml")["endemic"]
    assert found.verdict == "not_reproduced"
    assert "epsilon = 0 (left out)" in plain(found.slips)


def test_the_json_is_a_ledger_and_a_failure_is_no_error(tmp_path, capsys):
    path = written(tmp_path, SIR.format(claim='r0 = "beta/(gamma - mu)"'))
    assert main(["check", str(path), "--json"]) == 0
    (stored := tmp_path / "claims.json").write_text(capsys.readouterr().out, "utf-8")
    (claim,) = ledger.read(stored)
    assert (claim.id, claim.finding, claim.effect) == ("my-paper/c", "my-paper/c", "slip")


@pytest.mark.parametrize(
    ("claim", "cause"),
    [
        ('r0 = "beta/(gamma + "', "claim c: it ends too early"),
        ('stable = ["P"], given = ["R1 < 1"]', "the model has no R1"),
        ('stable = ["P"], given = ["R0"]', "compares nothing"),
    ],
)
def test_a_typing_error_is_an_error_and_no_verdict(tmp_path, capsys, claim, cause):
    assert main(["check", str(written(tmp_path, SIR.format(claim=claim)))]) == 1
    assert cause in capsys.readouterr().err


def test_a_file_with_no_claims_says_how_to_add_one(capsys):
    assert main(["check", "habte"]) == 1
    assert "claims = [" in capsys.readouterr().err


def test_the_page_never_replaces_its_model_file(tmp_path, capsys):
    path = written(tmp_path, text := SIR.format(claim='r0 = "2.5"'))
    assert main(["check", str(path), "--html", str(path)]) == 1
    assert path.read_text("utf-8") == text


@pytest.mark.slow
def test_the_page_stands_alone_and_keeps_text_as_text(tmp_path, capsys):
    text = r"<b id=x>$\frac{1}{2}$ &amp;</script>"
    claim = f"r0 = '5.1333', at = '{text}', says = '{text}'"
    source = f"name = '{text}'" + SIR.format(claim=claim).replace('"Table 2"', f"'{text}'")
    out = tmp_path / "new" / "page.html"
    assert main(["check", str(written(tmp_path, source)), "--html", str(out), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["claims"][0]["statement"] == text
    page = out.read_text("utf-8")
    assert "<b id=x>" not in page
    assert page.count(r"&lt;b id=x&gt;$\frac{1}{2}$ &amp;amp;") >= 4
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    assert page.count("<img ") == 3
    assert 'class="explorer ' in page and "<mfrac" in page


@pytest.mark.parametrize(
    ("latex", "line"),
    [
        (r"\frac{\beta_{hv} N}{\left(\gamma + \mu\right)^{2}}", "beta_hv N/(gamma + mu)^2"),
        (r"\frac{a + b}{\frac{c}{d}}", "(a + b)/(c/d)"),
        (r"\sqrt{{S^{*}}} \le 2 \times 10^{-5}", "sqrt(S*) <= 2 * 10^-5"),
    ],
)
def test_latex_on_one_line_keeps_its_brackets(latex, line):
    assert plain(f"${latex}$") == line
