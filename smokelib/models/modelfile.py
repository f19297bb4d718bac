"""Build a model from its file, and say where and why a wrong one is wrong."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any

import sympy as sp

from smokelib.algebra.deadline import within
from smokelib.errors import ModelError, SolverError
from smokelib.models.claimlist import KINDS, read_claims
from smokelib.models.equations import with_equations
from smokelib.models.expressions import (
    NAME,
    NO_DELAYS,
    NO_FRACTIONS,
    normalise,
    parse,
    parse_relation,
    substitute,
)
from smokelib.models.fields import (
    check_name,
    known,
    place,
    read_formula,
    read_number,
    read_pair,
    read_table,
    read_text,
    typed,
)
from smokelib.models.model import Flow, Model, ParameterSet, with_time
from smokelib.models.tomltext import read_toml

FORMAT = 1
MAX_BYTES = 200_000
MAX_STATES = 60
MAX_SECONDS = 5
MAX_SBML_BYTES = 10_000_000
MAX_SBML_SECONDS = 20
PAPERS = ("zaman2011", "huo2013", "plsq_education", "xiao2018", "habte")
PAPER_FILES = Path(__file__).parents[1] / "papers"

_XML = re.compile(rb"[\0\s\xef\xbb\xbf\xfe\xff]*<")  # in any encoding; no TOML starts with <
_KEYS = (
    "format name description states infected flows equations new definitions parameters "
    "initial free sets bounds descriptions units layout paper claims assume"
)


def load(source: str | Path, infected: str | Iterable[str] | None = None) -> Model:
    """Read a model file, an SBML file, or one of the book's models by its key, such as `"huo2013"`.

    `infected` names the infected states, as a list or as `"E,I"`. Without it, those of an SBML file
    are inferred where that is plain. `model.notes` says how the file was read.
    """
    path = PAPER_FILES / f"{source}.toml" if source in PAPERS else Path(source)
    if infected is not None:
        listed = infected.split(",") if isinstance(infected, str) else infected
        infected = [name for x in listed if (name := str(x).strip())]
    with place(str(source)):
        try:
            with path.open("rb") as file:
                raw = file.read(MAX_SBML_BYTES + 1)
        except OSError as error:
            raise ModelError(f"{error.strerror}. Give a model file or one of {PAPERS}.") from None
        read, most, seconds = _model, MAX_BYTES, MAX_SECONDS
        if _XML.match(raw):
            from smokelib.models.sbmlfile import read_sbml  # libSBML is slow to import

            read, most, seconds = read_sbml, MAX_SBML_BYTES, MAX_SBML_SECONDS
        if len(raw) > most:
            raise ModelError(f"the file is larger than the limit of {most} bytes.")
        try:
            return within(seconds, "reading", lambda: read(raw, path.stem, infected))
        except SolverError as error:
            raise ModelError(str(error)) from None
        except RecursionError:
            raise ModelError("its brackets or definitions nest too deeply. Flatten them.") from None


def _keyed(table: Mapping[str, Any]) -> dict[sp.Symbol, Any]:
    return {sp.Symbol(name): value for name, value in table.items()}


def _lifted(data: dict[str, Any]) -> dict[str, Any]:
    """Move up each list that TOML filed under the table header above it."""
    tables = [x for x in data.values() if isinstance(x, dict)]
    for table in tables:
        for key in ("states", "infected", "flows"):
            if key not in data and isinstance(table.get(key), list):
                data[key] = table.pop(key)
        if "equations" in data and "new" not in data and isinstance(table.get("new"), dict):
            data["new"] = table.pop("new")
    if isinstance(data.get("sets"), dict):
        tables += data["sets"].values()
        tables += [
            x for one in data["sets"].values() if isinstance(one, dict) for x in one.values()
        ]
    for key in ("flows", "claims"):
        tables += data[key][-1:] if isinstance(data.get(key), list) else []
    # [paper] takes any key, so these two are told by their contents.
    shapes = {
        "claims": lambda item: isinstance(item, dict) and any(kind in item for kind in KINDS),
        "assume": lambda item: isinstance(item, str) and re.search("[<>=≤≥≠⩽⩾]", item),
    }
    for key, fits in shapes.items():
        for table in tables:
            found = table.get(key) if isinstance(table, dict) else None
            if key not in data and isinstance(found, list) and any(map(fits, found)):
                data[key] = table.pop(key)
    return data


def _check_keys(data: Mapping[str, Any]) -> None:
    for key in data:
        if re.search("^orders?$|fractional|caputo", key.lower()):
            raise ModelError(f"{key[:40]}: {NO_FRACTIONS}")
        if re.fullmatch("(delay|lag)s?", key.lower()):
            raise ModelError(f"{key}: {NO_DELAYS}")
        known(key, _KEYS.split(), "key")


def _model(raw: bytes, stem: str, infected: Sequence[str] | None) -> Model:
    if not (data := read_toml(raw)):
        raise ModelError("the file is empty. Give a model file or an SBML file.")
    if data.get("format", FORMAT) != FORMAT:
        raise ModelError(f"format {data['format']!r} is not format {FORMAT}. Upgrade smokelib.")
    _check_keys(_lifted(data))
    if "equations" in data:
        data["equations"] = _by_state(data)
        data.setdefault("states", list(data["equations"]))
    with place("states"):
        states = [
            check_name(normalise(read_text(name))) for name in typed(data.get("states"), list)
        ]
        if not 0 < len(states) <= MAX_STATES:
            raise ModelError(f"a model has from 1 to {MAX_STATES} states, not {len(states)}.")
    with place("infected"):
        listed = typed(data.get("infected"), list) if infected is None else infected
        infected = [known(name, states, "state") for name in listed]
        if not infected or len(set(infected)) < len(infected):
            raise ModelError("list each infected state once, and at least one.")
    values = read_table(data, "parameters", read_number)
    formulas = read_table(data, "definitions", read_formula)
    symbols = _declare([*states, *values, *formulas])
    written_out = _write_out(formulas, symbols)

    def expression(value: Any) -> sp.Expr:
        parse(read_formula(value), written_out, timed=True)  # the limits apply to the whole
        return parse(read_formula(value), symbols, timed=True)

    flows = [] if "equations" in data else _flows(data, states, infected, expression)
    constants = {name: symbols[name] for name in symbols if name not in states}
    bounds = read_table(data, "bounds", read_pair, symbols)
    for name, value in values.items():
        if value < 0 and name not in bounds:
            raise ModelError(
                f"[parameters]: {name} = {float(value):g} is negative. If that is meant, "
                f"add {name} = [-inf, inf] under [bounds]."
            )
    with place("name"):
        name = read_text(data.get("name", "")) or read_text(stem)
    model = Model(
        name=name,
        states=tuple(map(sp.Symbol, states)),
        infected=tuple(map(sp.Symbol, infected)),
        flows=tuple(flows),
        values=_keyed(values),
        definitions=_keyed({name: expression(text) for name, text in formulas.items()}),
        free=_keyed(read_table(data, "free", lambda x: parse(read_formula(x), constants), states)),
        sets=read_table(data, "sets", lambda entry: _set(entry, states, constants)),
        bounds=bounds,
        descriptions=read_table(data, "descriptions", read_text, symbols),
        units=read_table(data, "units", read_text, ["time", "population", *symbols]),
        layout=read_table(data, "layout", read_pair, states),
        paper=read_table(data, "paper", lambda value: value),
        assumptions=_assumptions(data.get("assume", []), symbols),
    )
    initial = _keyed(read_table(data, "initial", read_number, states))
    with place("[initial]"):
        model = replace(model, initial=initial)
    if "equations" in data:
        equations = _keyed(read_table(data, "equations", expression, states))
        new = _keyed(read_table(data, "new", expression, infected)) if "new" in data else None
        meanings = {**model.values, **model.definitions}
        for x, side in equations.items():
            with place(f"[equations]: {x}, at the given values"):
                substitute(side, meanings)
        model = with_equations(model, equations, new)
    model = with_time(model)
    model = replace(model, notes=(*model.notes, *_undeclared(model)))
    if "claims" in data:
        # Read again with each decimal as text, since 2.50 claims more than 2.5.
        entries = _lifted(read_toml(raw, decimals=str))["claims"]
        model = replace(model, claims=read_claims(entries, states, model.sets))
    _evaluate(model)
    for name in model.sets:
        with place(f"[sets.{name}]"):
            _evaluate(model.using(name))
    return model


def _assumptions(entries: Any, symbols: Mapping[str, sp.Symbol]) -> tuple[sp.Rel, ...]:
    relations = []
    with place("assume"):
        for entry in [entries] if isinstance(entries, str) else typed(entries, list):
            with place(repr(read_text(entry)[:60])):
                relations += parse_relation(entry, symbols)
    return tuple(relations)


def _undeclared(model: Model) -> Iterator[str]:
    """Say how t and pi were read, since either may be a parameter that was forgotten."""
    if model.time is not None:
        yield "t is read as time, since the file gives it no value."
    waves = dict.fromkeys(model.rhs.atoms(sp.sin, sp.cos), sp.Dummy())
    if model.rhs.xreplace(waves).has(sp.pi):
        yield "pi is read as 3.14159…, since the file gives it no value."


def _evaluate(model: Model) -> None:
    """Put the values in, since a parameter can hide a huge exponent or a division by zero."""
    meanings = {**model.values, **model.definitions}
    for number, flow in enumerate(model.flows, 1):
        with place(f"flow {number}, at the given values"):
            substitute(flow.rate, meanings)
    for x, formula in model.free.items():
        with place(f"[free]: {x}"):
            value = substitute(formula, meanings)
            if not value.is_number:
                raise ModelError(f"{formula} depends on the states. Give a number or a parameter.")
            if value < 0 or value != 0 and x in model.infected:
                raise ModelError("infected states must be 0 here, and the others at least 0.")


def _declare(names: list[str]) -> dict[str, sp.Symbol]:
    for name in names:
        if names.count(check_name(name)) > 1:
            raise ModelError(f"{name!r} is declared twice. Rename one of them.")
    return {name: sp.Symbol(name) for name in names}


def _write_out(formulas: Mapping[str, str], symbols: Mapping[str, sp.Symbol]) -> dict[str, sp.Expr]:
    uses = {name: NAME.findall(normalise(text)) for name, text in formulas.items()}
    meanings = dict(symbols)
    try:
        for name in TopologicalSorter(uses).static_order():
            if name in formulas:
                with place(f"[definitions]: {name}"):
                    meanings[name] = parse(formulas[name], meanings, timed=True)
    except CycleError as error:
        circle = " → ".join(error.args[1])
        raise ModelError(f"[definitions]: {circle} is circular. Break the circle.") from None
    return meanings


def _by_state(data: Mapping[str, Any]) -> dict[str, Any]:
    """Return [equations] under the names of the states, where a key may be dS/dt or S'."""
    if "flows" in data:
        raise ModelError("it has both `flows` and [equations]. Keep one of them.")
    sides = {}
    with place("[equations]"):
        for key, side in typed(data["equations"], dict).items():
            key = re.sub(r"\s|\(t\)", "", normalise(key))
            if re.match(r"\w*[dD](_\w+)?\^", key):
                raise ModelError(f"{key[:40]}: {NO_FRACTIONS}")
            name = check_name(re.sub(r"^d(.+)/dt$|^(.+)['’′]$", r"\1\2", key))
            if name in sides:
                raise ModelError(f"{name!r} is given twice. Remove one.")
            sides[name] = side
    return sides


def _flows(
    data: Mapping[str, Any], states: list[str], infected: list[str], expression: Any
) -> list[Flow]:
    if "flows" not in data:
        raise ModelError("flows: it is missing. Add it, as a list in [ ], or an [equations] table.")
    if "new" in data:
        raise ModelError("[new] goes with [equations]. Mark a flow with `new = true` instead.")
    with place("flows"):
        entries = typed(data["flows"], list)
    flows = []
    for number, entry in enumerate(entries, 1):
        with place(f"flow {number}"):
            flows.append(_flow(entry, states, infected, expression))
    if not any(flow.new for flow in flows):
        raise ModelError("flows: none is marked as new cases. Add `new = true` to the infection.")
    return flows


def _flow(entry: Any, states: list[str], infected: list[str], expression: Any) -> Flow:
    for key in typed(entry, dict):
        known(key, ["from", "to", "rate", "new"], "key")
    ends: dict[str, sp.Symbol] = {}
    for key in ("from", "to"):
        if key in entry:
            with place(key):
                ends[key] = sp.Symbol(known(entry[key], states, "state"))
    if ends.get("from") == ends.get("to"):
        raise ModelError("it moves nobody. Give `from`, `to`, or two different states.")
    with place("new"):
        new = typed(entry.get("new", False), bool)
        if new and ends.get("to") not in map(sp.Symbol, infected):
            raise ModelError(f"new cases must go to an infected state: {', '.join(infected)}.")
    with place(f"rate {str(entry['rate'])[:60]!r}" if "rate" in entry else "rate"):
        return Flow(ends.get("from"), ends.get("to"), expression(entry.get("rate")), new)


def _set(entry: Any, states: list[str], constants: Iterable[str]) -> ParameterSet:
    for key in typed(entry, dict):
        known(key, ["at", "parameters", "initial", "reading", "inferred"], "key")
    return ParameterSet(
        at=read_text(entry.get("at", "")),
        parameters=_keyed(read_table(entry, "parameters", read_number, constants)),
        initial=_keyed(read_table(entry, "initial", read_number, states)),
        reading=read_table(
            entry, "reading", lambda x: x if type(x) is str else read_number(x), constants
        ),
        inferred=read_table(entry, "inferred", read_text, [*states, *constants]),
    )
