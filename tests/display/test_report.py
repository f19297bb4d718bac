"""The text of `smokelib analyse` stays readable for a large model, and loses no fact."""

import json

import pytest

import smokelib as sl
from smokelib.display.page import page
from smokelib.display.report import WIDTH, as_json, as_report
from smokelib.dynamics.analyse import analyse


def analysed(tmp_path, text):
    (path := tmp_path / "model.toml").write_text(text)
    return analyse(sl.load(path))


def test_a_total_of_nearly_one_is_a_decimal_in_the_formula(tmp_path):
    facts = analysed(
        tmp_path,
        """infected = ["I"]
        equations = { S = "-b*S*I", I = "b*S*I - k*I", R = "k*I" }
        parameters = { b = 0.5, k = 0.25 }
        initial = { S = 1, I = 0.000001269999998, R = 0 }""",
    )
    assert "= 1.00000127*b/k\n" in as_report(facts)
    assert json.loads(as_json(facts))["r0_formula"] == "500000634999999*b/(500000000000000*k)"


@pytest.fixture(scope="module")
def towns(tmp_path_factory):
    """Four closed towns. Each may end with everyone at risk, or with everyone recovered."""
    numbers = range(1, 5)
    return analysed(
        tmp_path_factory.mktemp("towns"),
        f"infected = {[f'I{i}' for i in numbers]}\n[equations]\n"
        + "".join(
            f'S{i} = "-b{i}*S{i}*I{i}"\nI{i} = "b{i}*S{i}*I{i} - k{i}*I{i}"\nR{i} = "k{i}*I{i}"\n'
            for i in numbers
        )
        + "[parameters]\nidle = 1\n"
        + "".join(f"b{i} = {i + 1}\nk{i} = 1\n" for i in numbers)
        + "[initial]\n"
        + "".join(f"S{i} = 1\nI{i} = 0\nR{i} = 0\n" for i in numbers),
    )


@pytest.mark.slow
def test_empty_states_and_idle_parameters_are_gathered(towns):
    report = as_report(towns)
    assert "S1 = 1, S2 = 1, S3 = 1, S4 = 1, and 0 in the other states" in report
    assert report.endswith("It is 0 for idle, b1, k1, b2, k2, b3, k3.")
    assert max(map(len, report.splitlines())) <= WIDTH


@pytest.mark.slow
def test_the_ends_of_families_that_are_left_out_are_counted(towns):
    assert len(json.loads(as_json(towns))["equilibria"]) == 2**4
    assert as_report(towns).count("one of a family") == 6
    assert "10 more lie in such families" in as_report(towns)
    assert "10 more lie in such families" in page(towns)
