"""An SBML file runs as it does in libroadrunner, or is refused by the name of its feature."""

import math
from dataclasses import replace

import libsbml
import numpy as np
import pytest
import roadrunner
import sympy as sp
from numpy.testing import assert_allclose

from smokelib import ModelError, load, r0, sensitivity, simulate, to_sbml
from smokelib.models.modelfile import MAX_SBML_BYTES, PAPERS


def formula(text):
    tree = libsbml.parseL3Formula(text)
    assert tree is not None, libsbml.getLastParseL3Error()
    return tree


def write(text, level=(3, 2)):
    """Build SBML from lines (or parts between semicolons) in a notation like Antimony's.

    `cell V 2`, `A@V 1 amount only boundary`, `k = 1`, `x := …` (a rule), `x' = …`, `x == …` (an
    initial assignment), `def f lambda(…)`, and `A + 2 B -> C : rate | local=1`.
    """
    document = libsbml.SBMLDocument(*level)
    model = document.createModel("trial")

    def declare(name, constant):
        if (item := model.getElementBySId(name)) is None:
            (item := model.createParameter()).setId(name)
            item.setConstant(True)
        if not constant:
            item.setConstant(False)
        return item

    for line in filter(None, map(str.strip, text.replace(";", "\n").split("\n"))):
        first, second, *rest = line.split()
        if "->" in line:
            add_reaction(model, line)
        elif first == "def":
            (function := model.createFunctionDefinition()).setId(second)
            function.setMath(formula(" ".join(rest)))
        elif first == "cell":
            (cell := model.createCompartment()).setId(second)
            cell.setSize(float(rest[0]))
            cell.setConstant(True)
        elif "@" in first:
            (species := model.createSpecies()).setId(first.split("@")[0])
            species.setCompartment(first.split("@")[1])
            start = (
                species.setInitialAmount if "amount" in rest else species.setInitialConcentration
            )
            start(float(second))
            species.setHasOnlySubstanceUnits("only" in rest)
            species.setBoundaryCondition("boundary" in rest)
            species.setConstant(False)
        elif second == "==":
            declare(first, True)
            (assignment := model.createInitialAssignment()).setSymbol(first)
            assignment.setMath(formula(" ".join(rest)))
        elif second == ":=" or first.endswith("'"):
            declare(name := first.rstrip("'"), False)
            rule = model.createAssignmentRule() if second == ":=" else model.createRateRule()
            rule.setVariable(name)
            rule.setMath(formula(" ".join(rest)))
        else:
            declare(first, True).setValue(float(rest[0]))
    return libsbml.writeSBMLToString(document)


def add_reaction(model, line):
    sides, law = line.split(":")
    reaction = model.createReaction()
    reaction.setId(f"J{model.getNumReactions()}")
    reaction.setReversible(False)
    reaction.setFast(False)
    creators = reaction.createReactant, reaction.createProduct
    for side, create in zip(sides.split("->"), creators, strict=True):
        for *count, name in filter(None, map(str.split, side.split("+"))):
            (reference := create()).setSpecies(name)
            reference.setConstant(True)
            if not count or count[0][0].isdigit():
                reference.setStoichiometry(float(count[0]) if count else 1)
            elif model.getLevel() == 2:
                reference.createStoichiometryMath().setMath(formula(count[0]))
            else:
                reference.setId(count[0])
    rate, *local = law.split("|")
    (kinetics := reaction.createKineticLaw()).setMath(formula(rate))
    for name, value in (item.strip().split("=") for item in local):
        create = kinetics.createLocalParameter if model.getLevel() > 2 else kinetics.createParameter
        (parameter := create()).setId(name)
        parameter.setValue(float(value))


@pytest.fixture
def read(tmp_path):
    def read(xml, infected=None):
        (path := tmp_path / "model.xml").write_bytes(xml.encode() if type(xml) is str else xml)
        return load(path, infected)

    return read


def assert_runs_alike(model, xml):
    runner = roadrunner.RoadRunner(xml)
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-10, 1e-13
    document = libsbml.readSBMLFromString(xml)
    species = [document.getModel().getSpecies(x.name) for x in model.states]
    columns = [
        x.name if s is None or s.getHasOnlySubstanceUnits() else f"[{x}]"
        for x, s in zip(model.states, species, strict=True)
    ]
    theirs = np.array(runner.simulate(0, 4, 21, columns))
    assert np.ptp(theirs, axis=0).max() > 0.01
    assert_allclose(simulate(model, np.linspace(0, 4, 21)).values, theirs, rtol=1e-6, atol=1e-7)


AB = "cell V 1; A@V 2; B@V 0.5; k = 0.7;"
DECAY = AB + "A -> B : k*A"
CLOSED = "cell V 1; S@V 990; I@V 10; R@V 0; b = 0.0005; g = 0.2;"
SIR = CLOSED + "S -> I : b*S*I; I -> R : g*I;"
OPEN = "cell V 1; S@V 990; I@V 10; b = 0.0005; g = 0.2; m = 0.05; -> S : 50; S -> : m*S;"
FEATURES = {
    "functions": "def f lambda(k, x, k*x); def g lambda(A, B, f(B, A)/(1 + A));"
    + (AB + "A -> B : g(A, k) + f(0.1, A)"),
    "rules in any order": AB + "u := 2*w; w := k*B + time; A -> B : u*A",
    "rate rules": AB + "p = 1; p' = -k*p + A; B' = p - B*(1 - A); A -> : p*A",
    "assigned species": AB + "B := 2*A; A -> : k*B",
    "initial assignments": AB + "A == 3*q; q == B + k + time; h == 2*k; A -> B : h*q*A",
    "compartments": "cell V 2; cell W 0.3; A@V 2; B@W 1 amount; C@W 1 only; D@V 3 amount only;"
    "k = 0.7; A -> B : V*k*A; B -> C : k*B; C + D -> A : k*C*D",
    "assigned compartment": "cell V 5; k = 0.7; V == 3*k; A@V 2 amount; B@V 1; A -> B : k*A",
    "boundary species": AB + "X@V 3 boundary; Y@V 1 boundary; Y' = -Y; X + A -> Y + B : k*X*A*Y",
    "local parameters": AB + "A -> B : k*A | k=2; B -> A : k*B*A | k=0.1 | A=3; B -> : k*h*B | h=2",
    "stoichiometry": AB + "C@V 0; 2 A + B -> 3 B + 0.5 C : k*A*B; C + C -> A : C",
    "catalyst": AB + "E@V 0.4; A + E -> B + E : k*A*E",
    "reversible": AB + "A -> B : k*A - 3*B",
    "rate of a reaction": AB + "A -> : k*A; -> B : J1/2",
    "negative values": AB + "q = -0.3; p = -1; p' = q*p + 0.2; A -> B : -q*A",
    "a parameter named t": AB + "t = 3; A -> B : k*A*time/t",
    "switch in time": AB + "A -> B : piecewise(k, time < 1, 0, time < 2.5, 2*k)*A",
    "switch in a state": AB + "A -> B : piecewise(k*A, A > 1 && !(B > 9), 0.1*A)",
    "steep switch": AB + "A -> B : k*A/(1 + exp(40*(2 - time)))",
    "undefined branch": AB + "q = 0; A -> B : piecewise(A/q, q > 0, A)",
    "odd exponent": AB + "n = 1.23456789; A -> B : k^n*A^n/(1.5^n + A^n)",
}
MATHEMATICS = [
    "abs(A - 1) + floor(time) + ceil(time/3) + factorial(3)",
    "root(3, A) + sqrt(B) + log(2, 1 + A) + log10(B) + ln(A) + exp(-A) + pi + exponentiale",
    "sin(A) + cos(A) + tan(k) + sec(k) + csc(B) + cot(B)",
    "sinh(A) + cosh(A) + tanh(A) + sech(A) + csch(B) + coth(B)",
    "asin(k) + acos(k) + atan(A) + arcsec(1 + A) + arccsc(1 + A) + arccot(A)",
    "arcsinh(A) + arccosh(1 + A) + arctanh(k) + arcsech(k) + arccsch(A) + arccoth(1 + A)",
    "max(A, B, 1) + min(A, time) + rem(time, 1.5) + rem(-time, 1.5) + quotient(-7, 2)",
    "piecewise(1, xor(time > 1, time > 3), 2, implies(A < 1, false), 3) + avogadro/6e23",
    "(time > 1) + piecewise(1, 1 < time < 2, 0) + piecewise(2, k != 1 || A <= 0, 0)",
]


@pytest.mark.parametrize("level", [(2, 4), (3, 2)])
@pytest.mark.parametrize("feature", FEATURES)
def test_a_feature_runs_as_in_libroadrunner(read, feature, level):
    xml = write(FEATURES[feature], level)
    assert_runs_alike(read(xml), xml)


@pytest.mark.parametrize("rate", MATHEMATICS)
def test_each_function_runs_as_in_libroadrunner_and_is_exported(read, rate):
    xml = write(f"{DECAY}; y = 0; y' = {rate}")
    assert_runs_alike(model := read(xml), xml)
    assert_runs_alike(model, to_sbml(model))


@pytest.mark.parametrize(
    "xml",
    [
        write(AB + "A -> k*2 B : A", (2, 4)),
        write(AB + "A -> k*A B : A", (2, 1)),
        write(AB + "C@V 0; A -> n B + m C : A; n == k; m := 1 - k", (3, 1)),
        write(DECAY + "; c = 3").replace('id="trial"', 'id="trial" conversionFactor="c"'),
        write(DECAY + "; c = 3").replace('id="B"', 'id="B" conversionFactor="c"'),
    ],
    ids=["formula", "varying", "assigned", "model's factor", "species' factor"],
)
def test_stoichiometry_by_formula_and_conversion_factors(read, xml):
    assert_runs_alike(read(xml), xml)


@pytest.mark.parametrize(
    ("text", "infected", "expected"),
    [
        (SIR, "I", 0.0005 * 1000 / 0.2),
        (OPEN + "S + I -> 2 I : b*S*I; I -> : g*I", "I", 2.5),
        (OPEN + "S -> I : b*S*I - g*I; I -> : m*I", "I", 0.5 / 0.25),
        (OPEN + "C@V 0; S -> C + I : b*S*I; I -> : g*I", "I", 2.5),
        (OPEN + "W@V 0; W + S -> I : b*S*W; -> W : 3*I; W -> : W; I -> : g*I", "I W", 7.5 / 1.5),
        (OPEN + "R@V 0; S -> I : b*S*I*exp(-R); I -> R : g*I; R -> S : R", "I", 2.5),
        (OPEN + "c := (3 - b)*exp(-time) + b; S -> I : c*S*I/1000; I -> : g*I", "I", 15),
        (
            OPEN + "cell W 4; E@W 0; S -> E : b*S*I; E -> I : W*E; E -> : W*E; I -> : g*I",
            "I E",
            1.25,
        ),
        (
            CLOSED + "H@V 0; C = 3; C' = H; S -> I : b*S*I*exp(-C); I -> H : g*I; H -> R : H",
            "I",
            2.5,
        ),
        (CLOSED + "S' = 50 - b*S*I - S/20; I' = (b*S - g)*I; R' = g*I - R", "I", 2.5),
    ],
)
@pytest.mark.filterwarnings("ignore:The rates depend on time")
def test_the_infected_states_and_new_cases_are_inferred(read, text, infected, expected):
    model = read(write(text))
    assert model.infected == model.symbols(infected)
    assert "inferred" in model.notes[0] and "new cases" in model.notes[1]
    assert r0(model) == pytest.approx(expected)


def test_where_infection_is_not_plain_the_model_runs_and_r0_asks(read):
    model = read(write(DECAY))
    assert model.infected == ()
    assert simulate(model, 1).final["A"] == pytest.approx(2 * math.exp(-0.7))
    with pytest.raises(ModelError, match="--infected.*The states are A, B"):
        r0(model)


def test_infected_states_are_given_by_id_or_name(read):
    xml = write(SIR).replace('id="I"', 'id="I" name="Heavy smokers"')
    for infected in ("I", ["I"], "Heavy smokers", [sp.Symbol("I")]):
        model = read(xml, infected)
        assert model.infected == model.symbols("I") and "inferred" not in model.notes[0]
    with pytest.raises(ModelError, match="no state 'i'. Did you mean 'I'"):
        read(xml, "i")
    with pytest.raises(ModelError, match="nothing is new cases.*S, I, R"):
        read(xml, "S")


def test_a_rule_that_assigns_a_constant_keeps_its_sensitivity(read):
    rules = "wet = 0; b := piecewise(1/2000, wet == 0, 1/500); days = 5; g := 1/days; m := 1/20;"
    model = read(write(OPEN + rules + "S -> I : b*S*I; I -> : g*I"))
    assert sensitivity(model) == pytest.approx({"b": 1, "days": 1, "m": -1})
    assert any("wet = 0" in note for note in model.notes)


def inserted(xml, part):
    return xml.replace("</model>", part + "</model>")


def mathml(text):
    return libsbml.writeMathMLToString(formula(text)).partition("?>")[2]


def test_events_are_set_aside_but_never_in_silence(read):
    event = f"""<listOfEvents><event id="ban"><trigger>{mathml("time > 2")}</trigger>
      <listOfEventAssignments><eventAssignment variable="S">{mathml("0")}</eventAssignment>
      </listOfEventAssignments></event></listOfEvents>"""
    model = read(inserted(write(SIR, (2, 4)), event))
    assert model.events == ("ban",) and any("ban" in note for note in model.notes)
    assert r0(model) == pytest.approx(2.5)
    for use in (lambda: simulate(model, 5), lambda: to_sbml(model)):
        with pytest.raises(ModelError, match="events"):
            use()
    assert read(to_sbml(replace(model, events=()))).rhs == model.rhs


def with_package(name, element):
    namespace = f'xmlns:{name}="http://www.sbml.org/sbml/level3/version1/{name}/version1"'
    xml = write(DECAY, (3, 1)).replace("<sbml ", f'<sbml {namespace} {name}:required="true" ')
    return inserted(xml, f"<{name}:{element}/>")


PLAIN = write(DECAY, (3, 1))
ALGEBRAIC = f"<listOfRules><algebraicRule>{mathml('k - 1')}</algebraicRule></listOfRules>"
DOUBLING = ";".join(f"def f{n + 1} lambda(x, f{n}(x + 1)*f{n}(x + 2))" for n in range(40))
REFUSED = {
    "algebraic rules": PLAIN.replace("<listOfReactions>", ALGEBRAIC + "<listOfReactions>"),
    "delay": write(AB + "A -> B : delay(A, 1)"),
    "rateOf": write(DECAY + "; y = 0; y' = rateOf(A)"),
    "fast reactions": PLAIN.replace('fast="false"', 'fast="true"'),
    "V: compartments of variable size": write(DECAY + "; V' = 1"),
    "compartments of variable size": write(DECAY + "; V := 1 + A"),
    "package 'comp'": with_package("comp", "listOfSubmodels"),
    "package 'fbc'": with_package("fbc", "listOfObjectives"),
    "factorial": write(AB + "A -> B : factorial(A)"),
    "Level 1": libsbml.writeSBMLToString(libsbml.SBMLDocument(1, 2)),
    "not <sbml>": "<html/>",
    "line 3 is not valid XML": "\n".join(PLAIN.split("\n")[:3]),
    "not valid SBML": PLAIN.replace('value="0.7"', 'value="0,7"'),
    "'kk' is not declared": write(AB + "A -> B : kk*A"),
    "k has no value": PLAIN.replace('value="0.7"', ""),
    "nan is not supported": PLAIN.replace('value="0.7"', 'value="NaN"'),
    "'A' is declared twice": PLAIN.replace('id="k"', 'id="A"'),
    "circular": write(DECAY + "; u := w; w := u"),
    "calls itself": write("def f lambda(x, f(x));" + AB + "A -> B : f(A)"),
    "takes 1 arguments": write("def f lambda(x, x);" + AB + "A -> B : f(A, B)"),
    "changes A, which is constant or has a rule": write(DECAY + "; A' = 1"),
    "division by zero": write(AB + "q = 0; A -> B : A/q"),
    "exponents pass": write(AB + "q = 1e9; A -> B : A*9^q^q"),
    "limit of": write(f"def f0 lambda(x, exp(x)/x); {DOUBLING}; {AB} A -> B : f40(A)"),
    "nested elements": PLAIN.replace("<ci> k </ci>", "<apply><abs/>" * 9999 + "</apply>" * 9999),
    "in one formula": PLAIN.replace("<ci> k </ci>", "<ci> k </ci>" * 99999),
    "nothing in it changes": write("k = 1"),
    "DOCTYPE": PLAIN.replace("<sbml ", '<!DOCTYPE sbml [<!ENTITY e SYSTEM "other.txt">]><sbml '),
    f"{MAX_SBML_BYTES} bytes": PLAIN + " " * MAX_SBML_BYTES,
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_cannot_be_read_is_refused_by_name(read, cause):
    with pytest.raises(ModelError, match=cause):
        read(REFUSED[cause])


def test_names_may_be_padded_with_no_break_spaces(read):
    assert read(PLAIN.replace("<ci> k <", "<ci>\xa0k\xa0<")) == read(PLAIN)


def test_the_longest_formula_is_read(read):
    long_sum = "<apply><plus/>" + "<ci> k </ci>" * 9000 + "</apply>"
    model = read(PLAIN.replace("<ci> k </ci>", long_sum))
    A, k = model.symbols("A k")
    assert model.rhs[0] == -9000 * k * A


@pytest.mark.parametrize("encoding", ["UTF-8-sig", "UTF-16", "ISO-8859-1"])
def test_encodings(read, encoding):
    xml = PLAIN.replace("UTF-8", encoding.removesuffix("-sig"))
    xml = xml.replace('id="trial"', 'name="Modèle"').replace("\n", "\r\n")
    assert read(xml.encode(encoding)).name == "Modèle"


@pytest.mark.parametrize("paper", PAPERS)
def test_an_export_is_read_back_whole(read, paper):
    model = load(paper)
    back = read(to_sbml(model))
    for field in ("name", "states", "infected", "flows", "values", "initial", "definitions"):
        assert getattr(back, field) == getattr(model, field), field


def test_names_and_time_survive_an_export(read, tmp_path):
    (path := tmp_path / "greek.toml").write_text(
        """infected = ["Σ"]
        equations = { time = "-β*(1 + cos(pi*t))*time*Σ", "Σ" = "β*(1 + cos(pi*t))*time*Σ - Σ/3" }
        parameters = { "β" = "1/7" }
        initial = { time = 9, "Σ" = "1/3" }""",
        "utf-8",
    )
    model = load(path)
    back = read(to_sbml(model))
    assert (back.rhs, back.time, back.initial) == (model.rhs, model.time, model.initial)
