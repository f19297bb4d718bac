"""Write a model as SBML, so that other solvers can run it."""

import re
import unicodedata
from html import escape
from typing import Any

import sympy as sp

from smokelib.errors import ModelError
from smokelib.models.model import Model, initial_values

NAMESPACE = "urn:smokelib:model"  # of the annotation that says what is infected, and what is new

_NOT_XML = re.compile("[^\t\n\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_RESERVED = "time pi avogadro exponentiale true false inf infinity nan notanumber"
_FUNCTIONS = {  # the others have SymPy's names, in small letters
    sp.log: "ln",
    sp.Eq: "eq",
    sp.Ne: "neq",
    sp.Lt: "lt",
    sp.Le: "leq",
    sp.Gt: "gt",
    sp.Ge: "geq",
}
_OPERATORS = {sp.Add: " + ", sp.Mul: " * ", sp.Pow: " ^ "}


def to_sbml(model: Model) -> str:
    """Return SBML Level 3 Version 2: a species for each state, a reaction for each flow.

    An id is the symbol's name where SBML allows it (β becomes `beta`, and `time` `time_`). The
    `name` attribute is always the symbol's own. Descriptions and units are in the notes. An
    annotation records the infected states and the new cases, so that `load` gives the model back.
    """
    import libsbml

    initial_values(model)  # refuses a model with no start
    if model.events:
        raise ModelError(
            f"the events of {model.name!r} were set aside, and would be lost. Use its own file, "
            "or export dataclasses.replace(model, events=())."
        )
    taken = set(_RESERVED.split())
    symbols = sorted([*model.states, *model.values, *model.definitions], key=_is_respelled)
    ids = {x: _identifier(x.name, taken) for x in symbols}
    document = libsbml.SBMLDocument(3, 2)
    sbml = document.createModel(_identifier("exported", taken))
    _label(sbml, model.name, model.paper.get("citation"), *map(": ".join, model.units.items()))
    place = sbml.createCompartment()
    place.setId(_identifier("population", taken))
    place.setSize(1)
    place.setConstant(True)

    for x in [*model.states, *model.values, *model.definitions]:
        item = sbml.createSpecies() if x in model.states else sbml.createParameter()
        item.setId(ids[x])
        item.setConstant(x in model.values)
        _label(item, x.name, model.descriptions.get(x.name), model.units.get(x.name))
        if x in model.definitions:
            rule = sbml.createAssignmentRule()
            rule.setVariable(ids[x])
            rule.setMath(libsbml.parseL3Formula(_formula(model.definitions[x], ids)))
            continue
        if x in model.states:
            item.setCompartment(place.getId())
            item.setHasOnlySubstanceUnits(True)
            item.setBoundaryCondition(False)
            item.setInitialAmount(float(value := model.initial[x]))
        else:
            item.setValue(float(value := model.values[x]))
        if _rounded(value) != float(value):
            exact = sbml.createInitialAssignment()
            exact.setSymbol(ids[x])
            exact.setMath(libsbml.parseL3Formula(_formula(value, ids)))

    new = []
    for number, flow in enumerate(model.flows, 1):
        reaction = sbml.createReaction()
        reaction.setId(_identifier(f"flow_{number}", taken))
        new += [reaction.getId()] if flow.new else []
        reaction.setReversible(False)
        ends = {flow.source: reaction.createReactant, flow.target: reaction.createProduct}
        for x in model.states:
            if x in ends:
                end = ends[x]()
                end.setSpecies(ids[x])
                end.setStoichiometry(1)
                end.setConstant(True)
            elif model.expand(flow.rate).has(x):
                reaction.createModifier().setSpecies(ids[x])
        reaction.createKineticLaw().setMath(libsbml.parseL3Formula(_formula(flow.rate, ids)))
    marks = f'infected="{" ".join(ids[x] for x in model.infected)}" new="{" ".join(new)}"'
    sbml.setAnnotation(f'<smokelib:model xmlns:smokelib="{NAMESPACE}" {marks}/>')
    return libsbml.writeSBMLToString(document)


def _is_respelled(x: sp.Symbol) -> bool:
    return not x.name.isascii() or x.name.lower() in _RESERVED.split()


def _identifier(name: str, taken: set[str]) -> str:
    spelt = (c if c.isascii() else unicodedata.name(c, "x").split()[-1].lower() for c in name)
    word = re.sub(r"\W", "_", "".join(spelt))
    while word in taken or word.lower() in _RESERVED.split():
        word += "_"
    taken.add(word)
    return word


def _label(item: Any, name: str, *notes: object) -> None:
    # libSBML writes anything that looks like an entity unescaped, so & is escaped once more.
    name, *lines = (_NOT_XML.sub(" ", str(s or "")).replace("&", "&amp;") for s in (name, *notes))
    item.setName(name)
    if body := "".join(f"<p>{escape(line)}</p>" for line in lines if line):
        item.setNotes(f'<body xmlns="http://www.w3.org/1999/xhtml">{body}</body>')


def _rounded(value: sp.Expr) -> float:
    """libSBML writes 15 digits, and a double needs up to 17."""
    return float(f"{float(value):.15g}")


def _formula(expr: sp.Expr, ids: dict[sp.Symbol, str]) -> str:
    if expr.is_Symbol:
        return ids.get(expr, "time")  # the one symbol that is not declared
    if expr in (sp.true, sp.false):
        return str(expr).lower()
    if expr is sp.pi:
        return "pi"
    if isinstance(expr, sp.ITE):
        return _formula(expr.to_nnf(simplify=False), ids)
    if expr.is_Piecewise:
        parts = [_formula(part, ids) for piece in expr.args for part in piece.args]
        return f"piecewise({', '.join(parts[:-1] if parts[-1] == 'true' else parts)})"
    if not expr.is_number:
        parts = [_formula(part, ids) for part in expr.args]
        if expr.func in _OPERATORS:
            return f"({_OPERATORS[expr.func].join(parts)})"
        return f"{_FUNCTIONS.get(expr.func, expr.func.__name__.lower())}({', '.join(parts)})"
    head = _rounded(expr)
    if head == float(expr):
        return f"({head!r})"
    if expr.is_Rational and max(abs(expr.p), expr.q) < 10**15:
        return f"({expr.p}.0 / {expr.q}.0)"
    return f"({head!r} + {float(expr) - head!r})"
