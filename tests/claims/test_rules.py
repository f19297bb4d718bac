"""The rules, on theorems whose truth is known: from textbooks, from the papers, by construction."""

import random
from functools import partial

import numpy as np
import pytest
import sympy as sp

import smokelib as sl
from smokelib import (
    Absent,
    Bounded,
    Equilibrium,
    Exists,
    FallsWith,
    GloballyStable,
    LocallyStable,
    NonNegative,
    Only,
    RisesWith,
    Unique,
    Unstable,
)
from smokelib.claims.audit import Judge

SIR = """
states = ["P", "S", "Q"]
infected = ["S"]
flows = [
  { to = "P", rate = "mu" },
  { from = "P", to = "S", rate = "beta*P*S", new = true },
  { from = "S", to = "Q", rate = "gamma*S" },
  { from = "P", rate = "mu*P" },
  { from = "S", rate = "mu*S" },
  { from = "Q", rate = "mu*Q" },
]
[parameters]
mu = 0.02
beta = 0.3
gamma = 0.1
"""
FREE, ALL = {"P": 1}, ["P", "S", "Q"]
ENDEMIC = {"P": "1/R0", "S": "mu*(R0 - 1)/beta", "Q": "gamma*(R0 - 1)/beta"}
BELOW, ABOVE = {"given": ["R0 < 1"]}, {"given": ["R0 > 1"]}
V_FREE = "P - log(P) + S"
V_ENDEMIC = "P - P_star*log(P) + S - S_star*log(S)"


def loaded(tmp_path, text=SIR):
    (path := tmp_path / "model.toml").write_text(text, "utf-8")
    return sl.load(path)


def decided(model, statement, **more):
    audit = Judge("test", model)
    audit.claim("claim", statement, at="Theorem 1", **more)
    return audit.claims[0]


def verdict(model, statement, **more):
    try:
        return decided(model, statement, **more).verdict
    except sl.Undecided:
        return "undecided"


TRUE = {
    "non-negative": NonNegative(strict=True),
    "bounded": Bounded(by=1, rate="mu"),
    "equilibrium": Equilibrium(ENDEMIC),
    "exists": Exists(ENDEMIC, **ABOVE),
    "unique": Unique(ALL, **ABOVE),
    "absent": Absent(ALL, given=["R0 <= 1"]),
    "only": Only([FREE, ALL]),
    "locally stable": LocallyStable(ALL, **ABOVE),
    "unstable": Unstable(FREE, **ABOVE),
    "globally stable": GloballyStable(FREE, lyapunov=V_FREE, given=["R0 <= 1"]),
    "rises with": RisesWith("S", "beta", ALL, **ABOVE),
    "falls with": FallsWith("R0", "gamma"),
}


@pytest.mark.parametrize("rule", TRUE)
def test_each_rule_proves_its_textbook_theorem(tmp_path, rule):
    claim = decided(loaded(tmp_path), TRUE[rule])
    assert (claim.verdict, claim.rule, claim.method) == ("confirmed", rule, "exact")
    assert claim.evidence[0].startswith("The hypotheses can hold together")


def test_a_slower_rate_than_the_true_one_also_holds(tmp_path):
    """N′ = μ(1 − N) exceeds μ(1 − N)/2 only below the bound, of which nothing is asserted."""
    assert verdict(loaded(tmp_path), Bounded(by=1, rate="mu/2")) == "confirmed"


FALSE = {
    "dropped: stable": LocallyStable(FREE),
    "dropped: exists": Exists(ENDEMIC),
    "dropped: global": GloballyStable(FREE, lyapunov=V_FREE),
    "dropped: unique": Unique(ALL),
    "reversed: stable": LocallyStable(FREE, **ABOVE),
    "reversed: unstable": Unstable(FREE, **BELOW),
    "reversed: endemic": LocallyStable(ALL, **BELOW),
    "reversed: absent": Absent(ALL, **ABOVE),
    "reversed: global": GloballyStable(ENDEMIC, lyapunov=V_ENDEMIC, **BELOW),
    "widened": Unique(ALL, given=["R0 > 0.9"]),
    "other point: none": LocallyStable({"P": 2}, **BELOW),
    "other point: face": Exists(["P", "S"], **ABOVE),
    "other point: formula": Equilibrium(ENDEMIC | {"Q": "mu*(R0 - 1)/beta"}),
    "too few kinds": Only([FREE]),
    "unseeded": GloballyStable(ALL, seeded=[], lyapunov=V_ENDEMIC, **ABOVE),
    "tight bound": Bounded(by="1/2"),
    "fast rate": Bounded(by=1, rate="2*mu"),
    "other way": FallsWith("S", "beta", ALL, **ABOVE),
    "no effect": RisesWith("P", "beta", FREE),
    "not monotone": RisesWith("S", "mu", ALL, **ABOVE),
}


@pytest.mark.parametrize("name", FALSE)
def test_a_false_variant_is_refuted(tmp_path, name):
    assert verdict(loaded(tmp_path), FALSE[name]) == "refuted"


@pytest.mark.slow
@pytest.mark.parametrize(
    "spoiled",
    [
        {"lyapunov": "P - log(P) - S"},
        {"lyapunov": "P - log(P) + 2*S"},
        {"lyapunov": "P - log(P)"},
        {"lyapunov": "P - 2*log(P) + S"},
        {"lyapunov": "-(P - log(P) + S)"},
        {"lyapunov": "(P + S + Q - 1)^2"},
        {"lyapunov": "1"},
        {"lyapunov": V_FREE, "terms": ["-mu*(P - 1)^2/P", "-S"]},
        {},
    ],
)
def test_a_spoiled_lyapunov_function_neither_proves_nor_refutes(tmp_path, spoiled):
    assert verdict(loaded(tmp_path), GloballyStable(FREE, **BELOW), **spoiled) == "undecided"


@pytest.mark.slow
def test_a_threshold_itself_is_not_decided_by_the_jacobian(tmp_path):
    assert verdict(loaded(tmp_path), LocallyStable(FREE, given=["R0 <= 1"])) == "undecided"


@pytest.mark.slow
def test_hypotheses_that_cannot_hold_prove_nothing(tmp_path):
    with pytest.raises(sl.Undecided, match="empty"):
        decided(loaded(tmp_path), NonNegative(given=["R0 > 1", "beta < gamma"]))


@pytest.mark.parametrize(
    ("flow", "flipped", "statement"),
    [
        ('from = "S", to = "Q"', 'from = "Q", to = "S"', NonNegative()),
        ('from = "Q", rate', 'to = "Q", rate', Bounded(by=1)),
        ('from = "Q", rate', 'to = "Q", rate', LocallyStable(FREE, given=["beta < gamma"])),
        ('to = "P", rate', 'from = "P", rate', Equilibrium(FREE)),
        ('from = "P", rate', 'to = "P", rate', GloballyStable(FREE, lyapunov=V_FREE)),
    ],
)
def test_a_flipped_flow_refutes_the_theorem(tmp_path, flow, flipped, statement):
    assert verdict(loaded(tmp_path, SIR.replace(flow, flipped)), statement) == "refuted"


def test_stability_is_within_a_conserved_total(tmp_path):
    sis = """
    states = ["P", "S"]
    infected = ["S"]
    flows = [{ from = "P", to = "S", rate = "beta*P*S", new = true },
             { from = "S", to = "P", rate = "gamma*S" }]
    parameters = { beta = 2, gamma = 1 }
    initial = { P = 9, S = 1 }
    """
    model = loaded(tmp_path, sis)
    assert verdict(model, LocallyStable(["P", "S"], given=["10*beta > gamma"])) == "confirmed"
    assert verdict(model, LocallyStable(["P"], given=["beta < gamma"])) == "refuted"


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_a_chain_is_stable_exactly_below_its_threshold(tmp_path, seed):
    """With stages in a row, R₀ is the sum of (chance to reach) × (contacts) × (stay)."""
    rng = random.Random(seed)
    stages = [f"S{i}" for i in range(rng.randint(1, 3))]
    contacts = [rng.randint(1, 4) for _ in stages]
    force = " + ".join(f"{c}*{x}" for c, x in zip(contacts, stages, strict=True))
    flows = [
        '{ to = "P", rate = "mu" }',
        f'{{ from = "P", to = "S0", rate = "beta*P*({force})", new = true }}',
    ]
    flows += [f'{{ from = "{x}", rate = "mu*{x}" }}' for x in ["P", *stages]]
    flows += [
        f'{{ from = "{x}", to = "{y}", rate = "k*{x}" }}'
        for x, y in zip(stages, stages[1:], strict=False)
    ]
    text = f"states = {['P', *stages]}\ninfected = {stages}\nflows = [{', '.join(flows)}]\n"
    model = loaded(tmp_path, text + f"[parameters]\nmu = 0.1\nk = 0.5\nbeta = {rng.random():.2f}")
    stays = [*["(k + mu)"] * (len(stages) - 1), "mu"]
    R0 = " + ".join(f"{c}*beta*(k/(k + mu))^{i}/{stays[i]}" for i, c in enumerate(contacts))
    factor = rng.choice([0.5, 0.9, 1, 1.5, 3])
    expected = "confirmed" if factor <= 1 else "refuted"
    assert verdict(model, LocallyStable(FREE, given=[f"{R0} < {factor}"])) == expected


def test_theorem_5_of_huo_and_zhu_is_refuted_at_their_table_from_its_statement():
    claim = decided(sl.load("huo2013"), LocallyStable(["P", "L"], **ABOVE))
    assert claim.verdict == "refuted" and claim.derived_text.endswith("at Table 2")
    light = 0.2 / 0.0132 - 0.013 / 0.038
    assert np.isclose(claim.derived, 0.0411 * light - (0.041 + 0.0037 + 0.0111))


@pytest.mark.slow
def test_the_local_theorems_of_xiao_are_proved_and_their_reverses_refuted():
    model = sl.load("xiao2018")
    free, smoking = {"P_N": "q", "P_E": "1 - q"}, model.states
    true = [LocallyStable(free, **BELOW), Unstable(free, **ABOVE), LocallyStable(smoking, **ABOVE)]
    assert verdict(model, true) == "confirmed"
    for false in (LocallyStable(free, **ABOVE), Unstable(smoking, **ABOVE)):
        assert verdict(model, [true[0], false]) == "refuted"


@pytest.mark.slow
def test_a_sum_of_states_may_seed_only_if_each_brings_smokers(tmp_path):
    model = loaded(tmp_path)
    seeded = partial(GloballyStable, ALL, lyapunov=V_ENDEMIC, **ABOVE)
    assert verdict(model, seeded(seeded=["S"])) == "confirmed"
    assert verdict(model, seeded(seeded=["S + Q"])) == "undecided"  # these quitters never relapse
    assert verdict(model, seeded(seeded=["S + P"])) == "refuted"


def test_a_repair_that_is_a_statement_must_be_proved(tmp_path):
    model, loose = loaded(tmp_path), LocallyStable(ALL, given=["beta > gamma"])
    repair = ("Add $R_0 > 1$.", LocallyStable(ALL, **ABOVE))
    claim = decided(model, loose, repair=repair, effect="hypothesis", cause="other")
    assert (claim.verdict, claim.effect, claim.finding) == ("misprint", "hypothesis", "test/other")
    assert (
        verdict(model, loose, repair=("Add $R_0 < 1$.", LocallyStable(ALL, **BELOW))) == "refuted"
    )
    with pytest.raises(sl.Undecided, match="holds with the hypothesis"):
        decided(model, loose, effect="hypothesis")


def test_a_free_form_proof_is_told_apart_from_a_rule():
    audit = Judge("test")
    audit.theorem("claim", at="Theorem 1", proof=sl.holds(sp.Symbol("x") + 1 > 0))
    assert audit.claims[0].rule is None
    with pytest.raises(TypeError, match="is a statement"):
        audit.claim("claim", sl.holds(sp.Symbol("x") + 1 > 0), at="Theorem 1")


def test_a_formula_is_read_by_name_against_its_model(tmp_path):
    model = loaded(tmp_path, SIR + '[definitions]\nN = "P + S + Q"')
    audit, (beta, gamma, mu) = Judge("test", model), sp.symbols("beta gamma mu", positive=True)
    audit.define(m="gamma + mu")
    R0 = sl.r0_formula(model)
    audit.formula("a", at="1", printed=beta / (gamma + mu), derived=R0)
    audit.formula("b", at="1", printed="β/m", derived=R0)
    audit.formula("c", at="1", printed="mu*(1 - N)", derived=sum(model.rhs))
    audit.formula("d", at="1", printed="beta/(delta + mu)", derived=R0)
    assert [claim.verdict for claim in audit.claims] == ["confirmed"] * 3 + ["refuted"]
    assert audit.claims[-1].correction.startswith(r"The model has no $\delta$.")
