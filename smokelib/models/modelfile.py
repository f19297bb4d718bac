"""Build a model from its file, and say where and why a wrong one is wrong."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any

import sympy as sp

from smokelib.algebra.deadline import within
from smokelib.errors import ModelError, SolverError, suggest
from smokelib.models.expressions import NAME, normalise, parse, substitute
from smokelib.models.model import Flow, Model, ParameterSet
from smokelib.models.tomltext import read_toml

FORMAT = 1
MAX_BYTES = 200_000
MAX_STATES = 60
MAX_ENTRIES = 500
MAX_SECONDS = 5
PAPERS = ("zaman2011", "huo2013", "plsq_education", "xiao2018", "habte")
PAPER_FILES = Path(__file__).parents[1] / "papers"

_KEYS = (
    "format name description states infected flows definitions parameters initial free "
    "sets bounds descriptions units layout paper"
)
_KINDS = {str: "text in quotes", list: "a list in [ ]", dict: "a table", bool: "true or false"}
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def load(source: str | Path) -> Model:
    """Read a model file, or one of the book's models by its key, such as `"huo2013"`."""
    path = PAPER_FILES / f"{source}.toml" if source in PAPERS else Path(source)
    with place(str(source)):
        try:
            with path.open("rb") as file:
                raw = file.read(MAX_BYTES + 1)
        except OSError as error:
            raise ModelError(f"{error.strerror}. Give a model file or one of {PAPERS}.") from None
        if len(raw) > MAX_BYTES:
            raise ModelError(f"the file is larger than the limit of {MAX_BYTES} bytes.")
        try:
            return within(MAX_SECONDS, "reading", lambda: _model(read_toml(raw), path.stem))
        except SolverError as error:
            raise ModelError(str(error)) from None
        except RecursionError:
            raise ModelError("its brackets or definitions nest too deeply. Flatten them.") from None


@contextmanager
def place(where: str) -> Iterator[None]:
    """Say where an error arose, with nothing in the message that a terminal would obey."""
    try:
        yield
    except ModelError as error:
        raise ModelError(_CONTROL.sub("?", f"{where}: {error}")) from None


def _typed(value: Any, kind: type) -> Any:
    if value is None:
        raise ModelError(f"it is missing. Add it, as {_KINDS[kind]}.")
    if not isinstance(value, kind):
        raise ModelError(f"expected {_KINDS[kind]}, found {str(value)[:40]!r}.")
    if kind in (list, dict) and len(value) > MAX_ENTRIES:  # type: ignore[arg-type]
        raise ModelError(f"it has more than the limit of {MAX_ENTRIES} entries.")
    return value


def _known(name: Any, choices: Iterable[str], kind: str) -> str:
    name, choices = normalise(_typed(name, str)), list(choices)
    if name not in choices:
        raise ModelError(f"there is no {kind} {name[:40]!r}. {suggest(name, choices)}")
    return name


def _table(data: Mapping[str, Any], key: str, read: Any, among: Any = None) -> dict[str, Any]:
    """Read each entry of an optional table. Keys must be `among` some names, if given."""
    entries = {}
    with place(f"[{key}]"):
        for name, value in _typed(data.get(key, {}), dict).items():
            name = normalise(name) if among is None else _known(name, among, "name")
            if name in entries:
                raise ModelError(f"{name!r} is given twice. Remove one.")
            with place(name):
                entries[name] = read(value)
    return entries


def _text(value: Any) -> str:
    return _CONTROL.sub(" ", _typed(value, str))


def _formula(value: Any) -> str:
    if isinstance(value, float) and not abs(value) < float("inf"):
        raise ModelError(f"{value} is not a finite number. Give a value such as 0.5.")
    return repr(value) if type(value) in (int, float) else _text(value)


def _number(value: Any) -> sp.Expr:
    with suppress(ModelError):
        number = parse(_formula(value), {})
        if number == 0 or 1e-100 <= abs(number) <= 1e100:
            return number
    raise ModelError(
        f"{str(value)[:40]!r} is not a finite number of size 1e-100 to 1e100. Write 0.5, 2e-3 or "
        '"1/70". A formula with names in it goes under [definitions].'
    )


def _pair(value: Any) -> tuple[float, float]:
    if len(_typed(value, list)) != 2 or not all(type(x) in (int, float) for x in value):
        raise ModelError("expected two numbers, such as [0, 1].")
    return value[0], value[1]


def _keyed(table: Mapping[str, Any]) -> dict[sp.Symbol, Any]:
    return {sp.Symbol(name): value for name, value in table.items()}


def _model(data: dict[str, Any], stem: str) -> Model:
    if data.get("format", FORMAT) != FORMAT:
        raise ModelError(f"format {data['format']!r} is not format {FORMAT}. Upgrade smokelib.")
    # TOML files a key under the table header above it, which is seldom what was meant.
    for table in [x for x in data.values() if isinstance(x, dict)]:
        for key in ("states", "infected", "flows"):
            if key not in data and isinstance(table.get(key), list):
                data[key] = table.pop(key)
    for key in data:
        _known(key, _KEYS.split(), "key")
    with place("states"):
        states = [normalise(_text(name)) for name in _typed(data.get("states"), list)]
        if not 0 < len(states) <= MAX_STATES:
            raise ModelError(f"a model has from 1 to {MAX_STATES} states, not {len(states)}.")
    with place("infected"):
        infected = [_known(name, states, "state") for name in _typed(data.get("infected"), list)]
        if not infected or len(set(infected)) < len(infected):
            raise ModelError("list each infected state once, and at least one.")
    values = _table(data, "parameters", _number)
    formulas = _table(data, "definitions", _formula)
    symbols = _declare([*states, *values, *formulas])
    written_out = _write_out(formulas, symbols)

    def expression(value: Any) -> sp.Expr:
        parse(_formula(value), written_out)  # the limits apply with definitions written out
        return parse(_formula(value), symbols)

    with place("flows"):
        entries = _typed(data.get("flows"), list)
    flows = []
    for number, entry in enumerate(entries, 1):
        with place(f"flow {number}"):
            flows.append(_flow(entry, states, infected, expression))
    if not any(flow.new for flow in flows):
        raise ModelError("flows: none is marked as new cases. Add `new = true` to the infection.")

    constants = {name: symbols[name] for name in symbols if name not in states}
    bounds = _table(data, "bounds", _pair, symbols)
    for name, value in values.items():
        if value < 0 and name not in bounds:
            raise ModelError(
                f"[parameters]: {name} = {float(value):g} is negative. If that is meant, "
                f"add {name} = [-inf, inf] under [bounds]."
            )
    with place("name"):
        name = _text(data.get("name", stem))
    model = Model(
        name=name,
        states=tuple(map(sp.Symbol, states)),
        infected=tuple(map(sp.Symbol, infected)),
        flows=tuple(flows),
        values=_keyed(values),
        definitions=_keyed({name: parse(text, symbols) for name, text in formulas.items()}),
        free=_keyed(_table(data, "free", lambda x: parse(_formula(x), constants), states)),
        sets=_table(data, "sets", lambda entry: _set(entry, states, constants)),
        bounds=bounds,
        descriptions=_table(data, "descriptions", _text, symbols),
        units=_table(data, "units", _text, ["time", "population", *symbols]),
        layout=_table(data, "layout", _pair, states),
        paper=_table(data, "paper", lambda value: value),
    )
    initial = _keyed(_table(data, "initial", _number, states))
    with place("[initial]"):
        model = replace(model, initial=initial)
    _evaluate(model)
    for name in model.sets:
        with place(f"[sets.{name}]"):
            _evaluate(model.using(name))
    return model


def _evaluate(model: Model) -> None:
    """Put the values in, since a parameter can hide a huge exponent or a division by zero."""
    meanings = {**model.values, **model.definitions}
    for number, flow in enumerate(model.flows, 1):
        with place(f"flow {number}, at the given values"):
            if substitute(flow.rate, meanings).has(sp.Max, sp.Min):
                raise ModelError("max and min of a state have no derivative. Use a smooth rate.")
    for x, formula in model.free.items():
        with place(f"[free]: {x}"):
            value = substitute(formula, meanings)
            if not value.is_number:
                raise ModelError(f"{formula} depends on the states. Give a number or a parameter.")
            if value < 0 or value != 0 and x in model.infected:
                raise ModelError("infected states must be 0 here, and the others at least 0.")


def _declare(names: list[str]) -> dict[str, sp.Symbol]:
    for name in names:
        if not NAME.fullmatch(name):
            raise ModelError(f"{name[:40]!r} cannot be a name. Use letters, digits and _.")
        if names.count(name) > 1:
            raise ModelError(f"{name!r} is declared twice. Rename one of them.")
    return {name: sp.Symbol(name) for name in names}


def _write_out(formulas: Mapping[str, str], symbols: Mapping[str, sp.Symbol]) -> dict[str, sp.Expr]:
    uses = {name: NAME.findall(normalise(text)) for name, text in formulas.items()}
    meanings = dict(symbols)
    try:
        for name in TopologicalSorter(uses).static_order():
            if name in formulas:
                with place(f"[definitions]: {name}"):
                    meanings[name] = parse(formulas[name], meanings)
    except CycleError as error:
        circle = " → ".join(error.args[1])
        raise ModelError(f"[definitions]: {circle} is circular. Break the circle.") from None
    return meanings


def _flow(entry: Any, states: list[str], infected: list[str], expression: Any) -> Flow:
    for key in _typed(entry, dict):
        _known(key, ["from", "to", "rate", "new"], "key")
    ends: dict[str, sp.Symbol] = {}
    for key in ("from", "to"):
        if key in entry:
            with place(key):
                ends[key] = sp.Symbol(_known(entry[key], states, "state"))
    if ends.get("from") == ends.get("to"):
        raise ModelError("it moves nobody. Give `from`, `to`, or two different states.")
    with place("new"):
        new = _typed(entry.get("new", False), bool)
        if new and ends.get("to") not in map(sp.Symbol, infected):
            raise ModelError(f"new cases must go to an infected state: {', '.join(infected)}.")
    with place(f"rate {str(entry['rate'])[:60]!r}" if "rate" in entry else "rate"):
        return Flow(ends.get("from"), ends.get("to"), expression(entry.get("rate")), new)


def _set(entry: Any, states: list[str], constants: Iterable[str]) -> ParameterSet:
    for key in _typed(entry, dict):
        _known(key, ["at", "parameters", "initial", "reading", "inferred"], "key")
    return ParameterSet(
        at=_text(entry.get("at", "")),
        parameters=_keyed(_table(entry, "parameters", _number, constants)),
        initial=_keyed(_table(entry, "initial", _number, states)),
        reading=_table(entry, "reading", lambda x: x if type(x) is str else _number(x), constants),
        inferred=_table(entry, "inferred", _text, [*states, *constants]),
    )
