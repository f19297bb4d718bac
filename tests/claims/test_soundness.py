"""Random statements about random models, each verdict held against floating-point evidence.

The evidence shares no code with the rules: `eval` of the equations, `fsolve`, `eigvals` and
`odeint`. For a longer run: `python tests/claims/test_soundness.py FIRST_SEED LAST_SEED`.
"""

import random
import re
import sys
import tempfile
import warnings
from collections import Counter
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import odeint
from scipy.optimize import fsolve

import smokelib as sl
from smokelib.claims.context import Context
from smokelib.claims.rules.statement import Rule
from smokelib.claims.theorems import decided
from smokelib.errors import Undecided

POINTS = 12  # at which a confirmed statement is tested
STARTS = 30  # of the search for equilibria
FEATURES = ["latent", "waning", "relapse", "reinfection", "saturation", "treatment", "death"]


class Epidemic:
    """An SIR model with up to two more features, and its R₀ as derived by hand."""

    def __init__(self, rng):
        has = self.features = rng.sample(FEATURES, rng.randint(0, 2))
        new = "beta*S*I" + "/(1 + a*I)" * ("saturation" in has)
        cure = "g*I" + " + c*I/(1 + h*I)" * ("treatment" in has)
        back = " + ".join(["0", *["r*R"] * ("relapse" in has), *["k*R*I"] * ("reinfection" in has)])
        waning, death = "w*R" if "waning" in has else "0", "d*I" if "death" in has else "0"
        self.equations = {"S": f"b - {new} - mu*S + {waning}"}
        if "latent" in has:
            self.equations["E"], new = f"{new} - (s + mu)*E", "s*E"
        self.equations["I"] = f"{new} + {back} - ({cure}) - mu*I - {death}"
        self.equations["R"] = f"{cure} - ({back}) - mu*R - {waning}"
        self.states = list(self.equations)
        self.infected = [x for x in self.states if x in "EI" + "R" * ("relapse" in has)]
        self.names = sorted(set(re.findall("[a-z]+", " ".join(self.equations.values()))))
        stays = f"(1 - r/(r + mu{' + w' * ('waning' in has)}))" if "relapse" in has else "1"
        leaves = f"mu{' + d' * ('death' in has)} + (g{' + c' * ('treatment' in has)})*{stays}"
        self.r0 = f"beta*b/mu{'*s/(s + mu)' * ('latent' in has)}/({leaves})"
        self.code = compile(f"[{', '.join(self.equations.values())}]", "rates", "eval")
        self.table = {p: round(10 ** rng.uniform(-1, 0.5), 2) for p in self.names}

    def loaded(self, folder):
        lines = [f"infected = {self.infected}", "[equations]"]
        lines += [f'{x} = "{rate}"' for x, rate in self.equations.items()]
        lines += ["[parameters]", *(f"{p} = {x}" for p, x in self.table.items())]
        (path := folder / "random.toml").write_text("\n".join(lines))
        return sl.load(path)

    def rates(self, y, values):
        return np.array(eval(self.code, values | dict(zip(self.states, y, strict=True))))

    def per_head(self, logs, values):
        """Return the rates of the states' logarithms, in which a small state is not lost."""
        y = np.exp(logs.clip(-300, 100))
        return self.rates(y, values) / y

    def lead(self, y, values):
        """Return the largest real part of an eigenvalue, by complex steps."""
        J = [self.rates(y + 1e-30j * e, values).imag * 1e30 for e in np.eye(len(y))]
        return np.linalg.eigvals(J).real.max()

    def equilibria(self, present, values):
        size = values["b"] / values["mu"]
        if present != self.states:  # by hand: with I = 0 only S is left, and I > 0 feeds all
            return [np.eye(len(self.states))[0] * size] * (present == ["S"])
        rng, found = np.random.default_rng(0), []
        per_head = partial(self.per_head, values=values)
        for _ in range(STARTS):
            z = fsolve(per_head, np.log(size) - rng.uniform(0, 7, len(present)), xtol=1e-13)
            is_root = abs(per_head(z)).max() < 1e-9 and z.min() > -20
            if is_root and not any(np.allclose(z, old, atol=1e-5) for old in found):
                found.append(z)
        return sorted(map(np.exp, found), key=lambda y: y[0])


def random_statement(epidemic, rng):
    """Return a statement, and a function that says whether it is true at some values."""
    kind = rng.choice([stability, stability, counting, counting, bound, slope, attraction])
    statement, is_true = kind(epidemic, rng.choice([["S"], *[epidemic.states] * 3]), rng)
    p, q = rng.sample(epidemic.names, 2)
    thresholds = [f"{epidemic.r0} {x}" for x in ("< 1", "> 1", "> 1", "> 1", "< 1.1", "> 0.9")]
    given = [rng.choice(thresholds), *[f"{p} < {q}"] * (rng.random() < 0.25)]
    return replace(statement, given=[*given, *statement.given]), is_true


def stability(epidemic, present, rng):
    kind, sign = rng.choice([(sl.LocallyStable, -1), (sl.Unstable, 1)])
    assumed = rng.random() < 0.4

    def is_true(values):
        found = epidemic.equilibria(present, values)
        return (assumed or found) and all(sign * epidemic.lead(y, values) > 0 for y in found)

    return kind(present, given=[sl.Exists(present)] * assumed), is_true


def counting(epidemic, present, rng):
    statement, place, counts = rng.choice(
        [
            (sl.Exists(present), present, range(1, 9)),
            (sl.Unique(present), present, [1]),
            (sl.Absent(present), present, [0]),
            (sl.Absent(["S", "I"]), ["S", "I"], [0]),
            (sl.Only([["S"]]), epidemic.states, [0]),
        ]
    )
    return statement, lambda values: len(epidemic.equilibria(place, values)) in counts


def bound(epidemic, present, rng):
    by = rng.choice(["b/mu", "b/mu", "2*b/mu", "b/(mu + g)", "b/g"])
    rate = rng.choice([None, "mu", "mu/2", "2*mu", "g"])

    def is_true(values):
        # The total's rate is linear, so it is largest with everyone in one state.
        limit, decay = eval(by, dict(values)), eval(rate or "0", dict(values))
        return all(
            epidemic.rates(e * total, values).sum() <= decay * (limit - total) + 1e-9 * total
            for e in np.eye(len(epidemic.states))
            for total in limit * np.array([1, 1.1, 1e6])
        )

    return sl.Bounded(by=by, rate=rate), is_true


def slope(epidemic, present, rng):
    kind, sign = rng.choice([(sl.RisesWith, 1), (sl.FallsWith, -1)])
    x, p = rng.choice(epidemic.states), rng.choice(epidemic.names)

    def is_true(values):
        moved = values | {p: values[p] * 1.0001}
        before, after = (epidemic.equilibria(epidemic.states, v) for v in (values, moved))
        changes = [
            (b / a - 1)[epidemic.states.index(x)] for a, b in zip(before, after, strict=True)
        ]
        return changes and all(sign * change > 1e-12 for change in changes)

    return kind(x, p, epidemic.states), is_true


def attraction(epidemic, present, rng):
    weights = {"S": "1", "E": "1", "I": "(s + mu)/s" if "E" in epidemic.states else "1"}
    if "relapse" in epidemic.features or rng.random() < 0.2:
        weights["R"] = f"{weights['I']}*r/(r + mu)" if "r" in epidemic.names else "1"
    V = " + ".join(
        f"{weights[x]}*({x}{f' - {x}_star*log({x})' * (x in present)})"
        for x in epidemic.states
        if x in weights
    )

    def is_true(values):
        others = epidemic.equilibria(epidemic.states, values) if present == ["S"] else []
        found = epidemic.equilibria(present, values)
        if others or len(found) != 1 or (lead := epidemic.lead(found[0], values)) > 0:
            return False
        starts = np.random.default_rng(0).uniform(-4, 2, (2, len(found[0])))
        times = [0, 40 / min(-lead, values["mu"])]
        flow = partial(epidemic.per_head, values=values)
        ends = (odeint(lambda z, _: flow(z), z, times, mxstep=10**5)[-1] for z in starts)
        return all(np.allclose(np.exp(z), found[0], 1e-3, 1e-6) for z in ends)

    return sl.GloballyStable(present, lyapunov=V), is_true


def admissible(epidemic, statement, rng):
    texts = [h for h in statement.given if isinstance(h, str)]
    draws = ({p: 10 ** rng.uniform(-1.3, 1) for p in epidemic.names} for _ in range(3000))
    return [v for v in draws if all(eval(h, dict(v)) for h in texts)][:POINTS]


def verdicts(seed, folder, patch):
    """Yield each verdict of one seed, and the values, if any, that contradict it."""
    rng, witnesses, record = random.Random(seed), [], Rule._met
    patch.setattr(Rule, "_met", lambda rule, at: witnesses.append(at) or record(rule, at))
    epidemic = Epidemic(rng)
    model = epidemic.loaded(folder)
    for _ in range(8):
        statement, is_true = random_statement(epidemic, rng)
        try:
            # A new context, or a repeated statement would reuse its proof and record no witness.
            confirmed = all(decided([statement], Context(model)).checks)
        except Undecided:
            yield statement, "undecided", []
            continue
        witness = {p.name: float(x) for p, x in witnesses[-1].items()}
        assert all(eval(h, dict(witness)) for h in statement.given if isinstance(h, str))
        points = admissible(epidemic, statement, rng) if confirmed else [witness]
        with warnings.catch_warnings(action="ignore"):  # most starts of fsolve lead nowhere
            against = [v for v in points if bool(is_true(v)) != confirmed]
        yield statement, "confirmed" if confirmed else "refuted", against


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_no_verdict_is_contradicted_by_floats(seed, tmp_path, monkeypatch):
    found = list(verdicts(seed, tmp_path, monkeypatch))
    assert [x for x in found if x[2]] == []
    assert {"confirmed", "refuted"} <= {verdict for _, verdict, _ in found}


if __name__ == "__main__":
    counts = Counter()
    for seed in range(int(sys.argv[1]), int(sys.argv[2]) + 1):
        with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
            for statement, verdict, against in verdicts(seed, Path(folder), patch):
                counts[verdict] += 1
                if against:
                    print("Contradicted:", seed, verdict, statement, against[0], flush=True)
        print(seed, dict(counts), flush=True)
