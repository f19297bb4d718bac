"""Open an SBML document safely, and refuse by name each feature that a `Model` cannot hold."""

import codecs
import re
from typing import Any
from xml.parsers import expat

import libsbml

from smokelib.errors import ModelError
from smokelib.models.tomltext import decode

MAX_DEPTH = 200
MAX_FORMULA = 10_000  # elements of one <math>

_PACKAGE = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d+/(\w+)/version\d+")
_DECORATIVE = ("layout", "render", "groups")  # packages that leave the mathematics alone
_DECLARATION = re.compile(r"\A(\s*)<\?xml\s[^>]*>")


def read_document(raw: bytes) -> Any:
    """Return a libSBML document that has a model, and nothing that would be lost in reading."""
    text = _decoded(raw)
    _screen(text)
    document = libsbml.readSBMLFromString(f'<?xml version="1.0" encoding="UTF-8"?>{text}')
    if document.getLevel() == 1:
        raise ModelError("SBML Level 1 is not supported. Convert the file to Level 2 or 3.")
    for error in map(document.getError, range(document.getNumErrors())):
        if (error.isError() or error.isFatal()) and not _is_harmless(error):
            detail = error.getMessage().strip().split("\n")[-1].strip()
            detail = "" if detail.startswith("Reference") else detail[:300]
            cause = f"{error.getShortMessage().rstrip('.')}. {detail}".strip()
            raise ModelError(f"line {error.getLine()} is not valid SBML: {cause}")
    if (model := document.getModel()) is None:
        raise ModelError("the document holds no <model>.")
    if any(rule.isAlgebraic() for rule in model.getListOfRules()):
        raise ModelError("algebraic rules are not supported. Solve each for an assignment rule.")
    for reaction in model.getListOfReactions():
        if reaction.isSetFast() and reaction.getFast():
            raise ModelError(f"{reaction.getId()}: fast reactions are not supported.")
        if not reaction.isSetKineticLaw():
            raise ModelError(f"reaction {reaction.getId()} has no kinetic law. Add one.")
    return document


def _is_harmless(error: Any) -> bool:
    """Whether an error leaves the mathematics whole."""
    in_commentary = error.getErrorId() // 100 in (104, 108)  # annotations and notes
    out_of_order = error.getErrorId() == libsbml.IncorrectOrderInModel
    return in_commentary or out_of_order or error.getPackage() in _DECORATIVE


def _decoded(raw: bytes) -> str:
    """Return the text without its XML declaration, since libSBML reads only UTF-8."""
    try:
        text = decode(raw)
    except ModelError:
        if not re.match(rb"""(?i)<\?xml[^>]*encoding=["'](iso-8859-1|latin|windows-1252)""", raw):
            raise
        text = codecs.decode(raw, "cp1252", "replace")
    return _DECLARATION.sub(r"\1", text)


def _screen(text: str) -> None:
    """Keep from libSBML what could make it open another file, or overflow its stack."""
    parser = expat.ParserCreate(namespace_separator=" ")
    path: list[str] = []
    formula = 0

    def refuse_doctype(*_: Any) -> None:
        raise ModelError("it has a DOCTYPE, and entities are never resolved. Remove it.")

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal formula
        namespace, _, tag = name.rpartition(" ")
        if not path and tag != "sbml":
            raise ModelError(f"it is XML, but starts with <{tag[:40]}> and not <sbml>.")
        if "annotation" not in path:
            # A package that is only declared, on <sbml>, changes nothing.
            for used in [namespace, *(attributes if path else [])]:
                if (package := _PACKAGE.match(used)) and package[1] not in _DECORATIVE:
                    raise ModelError(
                        f"the SBML package {package[1]!r} is not supported. Export core SBML."
                    )
        path.append(tag)
        formula = formula + 1 if "math" in path else 0
        if len(path) > MAX_DEPTH or formula > MAX_FORMULA:
            raise ModelError(
                f"line {parser.CurrentLineNumber} passes the limit of {MAX_DEPTH} nested "
                f"elements, or {MAX_FORMULA} in one formula."
            )

    parser.StartDoctypeDeclHandler = refuse_doctype
    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: path.pop()
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise ModelError(f"line {error.lineno} is not valid XML ({cause}).") from None
