from dataclasses import replace

import numpy as np
import pytest
import sympy as sp

import smokelib as sl
from smokelib.models.model import Flow

x, y = sp.symbols("x y")


@pytest.mark.parametrize(
    ("printed", "value", "agrees"),
    [
        ("0.967", 0.966708, True),
        ("0.966", 0.966708, True),
        ("0.965", 0.966708, False),
        ("0.968", 0.966708, False),
        ("0.9670", 0.966708, False),
        ("−76.17", -76.1766, True),
        ("76.17", -76.1766, False),
        ("4.4940e-7", 4.49404e-7, True),
        ("4.4940e-7", 4.4942e-7, False),
        ("0.3", 0.29999999999999993, True),
        ("0.2", 0.29999999999999993, False),
    ],
)
def test_a_number_agrees_when_ours_rounds_or_truncates_to_it(printed, value, agrees):
    assert sl.agrees(printed, value).holds is agrees


def test_every_number_of_a_list_must_agree():
    assert sl.agrees(["1.0", "2.0"], [1, 2])
    assert not sl.agrees(["1.0", "2.0"], [1, 2.2])
    with pytest.raises(ValueError, match="shorter"):
        sl.agrees(["1.0", "2.0"], [7])


def test_a_printed_float_has_lost_its_digits():
    with pytest.raises(TypeError, match="as text"):
        sl.agrees(0.96, 0.96)


def test_equal_compares_functions_and_shapes():
    assert sl.equal((x**2 - y**2) / (x - y), x + y)
    assert sl.equal(0.3 * x, 3 * x / 10)
    assert not sl.equal([x, y], [x, x])
    assert not sl.equal([x], [x, x])


def test_a_relation_at_a_point_is_exact_and_is_no_proof():
    check = sl.holds(x + y <= 0.3, at={x: 0.1, y: 0.2})
    assert (check.holds, check.general) == (True, False)
    assert not sl.holds(x + y < 0.3, at={x: 0.1, y: 0.2})


def test_stability_is_decided_below_rounding_error():
    J = sp.Matrix([[x - 1, -1], [2, 0]])
    tiny = sp.Rational(1, 10**40)
    assert sl.stable(J, at={x: 1 - tiny})
    assert not sl.stable(J, at={x: 1})
    assert not sl.stable(J, at={x: 1 + tiny})


def test_instability_needs_a_positive_real_part():
    J = sp.Matrix([[x - 1, -1], [2, 0]])
    assert sl.unstable(J, at={x: sp.sqrt(2)})
    assert not sl.unstable(J, at={x: 0.5})
    with pytest.raises(sl.Undecided):
        sl.unstable(J, at={x: 1})


def test_a_counterexample_must_meet_the_hypotheses():
    assert not sl.counterexample(at={x: 2}, hypotheses=[x > 1], conclusion=x > 3)
    with pytest.raises(sl.Undecided, match="hypothesis"):
        sl.counterexample(at={x: 1}, hypotheses=[x > 1], conclusion=x > 3)


def test_a_constant_drain_breaks_positivity(sir):
    assert all(sl.stays_nonnegative(sir))
    drained = replace(sir, flows=(*sir.flows, Flow(sir.states[2], None, sp.S.One)))
    assert [check.holds for check in sl.stays_nonnegative(drained)] == [True, True, False]


def test_numerical_checks():
    assert sl.measured(2, ">", 1) and not sl.measured(2, "<=", 1)
    assert sl.close([1, 2], [1, 2.05], within=0.1) and not sl.close([1, 2], [1, 2.2], within=0.1)
    with pytest.raises(sl.Undecided):
        sl.measured(np.nan, "<", 1)


@pytest.mark.parametrize(
    "attempt",
    [lambda: sl.holds(True), lambda: sl.equal(True, True), lambda: sl.measured(True, ">", 0)],
)
def test_a_bare_truth_is_no_check(attempt):
    with pytest.raises(TypeError):
        attempt()
