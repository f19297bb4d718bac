import random
from contextlib import suppress

import pytest
import sympy as sp

from smokelib import Undecided
from smokelib.algebra.signs import decide, sign_of

x, y, q = sp.symbols("x y q")


@pytest.mark.parametrize(
    ("relation", "given"),
    [
        (2 - x - 1 / x <= 0, []),
        (q * (2 - x - 1 / x) + (1 - q) * (2 - y - 1 / y) <= 0, [q < 1]),
        (x * (1 - q) > 0, [q < 1]),
        (x * y - q >= 0, [x * y / q >= 1]),
        (x < q, [x < y, y < q]),
        ((x - y + sp.sqrt((x - y) ** 2 + q)) / q > 0, []),
        (x - y - sp.sqrt((x - y) ** 2 + q) < 0, []),
        (sp.Eq(x * y, q), [sp.Eq(x, q / y)]),
        (sp.Eq(sp.log(x * y), sp.log(x) + sp.log(y)), []),
    ],
)
def test_true_relations_are_proved(relation, given):
    assert decide(relation, given) is None


@pytest.mark.parametrize(
    ("relation", "given"),
    [
        (x > y, []),
        ((x - 1) ** 2 > 0, []),
        (x < y, [x <= y]),
        (x * (1 - q) > 0, [q < 2]),
        (x < 1000, []),
        (x - y + sp.sqrt(x**2 + q) > 0, []),
        (x - y + (1 - q) * sp.sqrt((x - y) ** 2 + q) > 0, []),
        (x > sp.Rational(1, 1000), []),
        (sp.Eq(x + y / 10**30, x), []),
    ],
)
def test_false_relations_get_a_counterexample(relation, given):
    point = decide(relation, given)
    assert not relation.subs(point)
    assert all(condition.subs(point) for condition in given)


def test_a_narrow_failure_is_never_called_a_proof():
    with pytest.raises(Undecided):
        decide((x - sp.Rational(31415, 10007)) ** 2 > sp.Rational(1, 10**20))


def test_contradictory_conditions_prove_nothing():
    with pytest.raises(Undecided, match="empty"):
        decide(x > 0, [x < y, y < x])


def test_signs_of_algebraic_numbers():
    root = sp.sqrt(2)
    assert sign_of(root - sp.Rational(141421356237309504880168873, 10**26)) == -1
    assert sign_of((1 + root) ** 2 - 3 - 2 * root) == 0


@pytest.mark.slow
def test_what_is_proved_survives_floating_point_sampling():
    rng, proved = random.Random(0), 0

    def polynomial(weights):
        return sum(rng.choice(weights) * term for term in (1, x, y, x * y, x**2, y**2))

    for _ in range(30):
        claim, condition = polynomial([-1, 1, 2, 3]), polynomial([-1, 0, 0, 1]) + x - 2 * y * q
        with suppress(Undecided):
            if point := decide(sp.Ge(claim, 0), [condition > 0]):
                assert claim.subs(point) < 0 < condition.subs(point)
                continue
            proved += 1
            both = sp.lambdify((x, y, q), [claim, condition])
            samples = [both(*(10 ** rng.uniform(-3, 3) for _ in "xyq")) for _ in range(3000)]
            assert all(value >= 0 for value, allowed in samples if allowed > 0)
    assert proved >= 3


def test_nested_fractions_are_compared_exactly():
    nested = 1 / (1 + 1 / (x + 1 / y)) ** 2 - q / (x + y) / (x - y)
    flat = ((x * y + 1) / (x * y + y + 1)) ** 2 + q / (y**2 - x**2)
    assert decide(sp.Eq(nested, flat)) is None
    assert decide(sp.Eq(nested, flat + (x - 1) * (x - 2) * (x - 3) / 10**9)) is not None


def test_a_hidden_division_by_zero_proves_nothing():
    zero = (x + 1) ** 2 - x**2 - 2 * x - 1
    with pytest.raises(Undecided):
        decide(sp.Eq(y * zero.subs(x, q) / zero, 0))
