"""Read the values of a model file, each with a message for a wrong one."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import sympy as sp

from smokelib.errors import ModelError, suggest
from smokelib.models.expressions import NAME, normalise, parse

MAX_ENTRIES = 500

_KINDS = {str: "text in quotes", list: "a list in [ ]", dict: "a table", bool: "true or false"}
_AS_PRINTED = {"initial": "(0)", "definitions": "(t)"}  # S(0) = 990, and beta(t) = "…"
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


@contextmanager
def place(where: str) -> Iterator[None]:
    """Say where an error arose, with nothing in the message that a terminal would obey."""
    try:
        yield
    except ModelError as error:
        raise ModelError(_CONTROL.sub("?", f"{where}: {error}")) from None


def typed(value: Any, kind: type) -> Any:
    if value is None:
        raise ModelError(f"it is missing. Add it, as {_KINDS[kind]}.")
    if not isinstance(value, kind):
        raise ModelError(f"expected {_KINDS[kind]}, found {str(value)[:40]!r}.")
    if kind in (list, dict) and len(value) > MAX_ENTRIES:  # type: ignore[arg-type]
        raise ModelError(f"it has more than the limit of {MAX_ENTRIES} entries.")
    return value


def known(name: Any, choices: Iterable[str], kind: str) -> str:
    name, choices = normalise(typed(name, str)), list(choices)
    if name not in choices:
        raise ModelError(f"there is no {kind} {name[:40]!r}. {suggest(name, choices)}")
    return name


def check_name(name: str) -> str:
    if "." in name:
        mended = name[:40].replace(".", "_")
        raise ModelError(f"{name[:40]!r}: a name cannot hold a dot. Write {mended} throughout.")
    if not NAME.fullmatch(name):
        raise ModelError(f"{name[:40]!r} cannot be a name. Use letters, digits and _.")
    return name


def read_table(data: Mapping[str, Any], key: str, read: Any, among: Any = None) -> dict[str, Any]:
    """Read each entry of an optional table. Keys must be `among` some names, if given."""
    entries = {}
    with place(f"[{key}]"):
        for name, value in typed(data.get(key, {}), dict).items():
            if isinstance(value, dict) and value and read in (read_number, read_formula):
                check_name(f"{name}.{next(iter(value))}")  # TOML reads a.b = 1 as a table
            name = name.removesuffix(_AS_PRINTED.get(key, ""))
            name = normalise(name) if among is None else known(name, among, "name")
            if name in entries:
                raise ModelError(f"{name!r} is given twice. Remove one.")
            with place(name):
                entries[name] = read(value)
    return entries


def read_text(value: Any) -> str:
    return _CONTROL.sub(" ", typed(value, str))


def read_formula(value: Any) -> str:
    if isinstance(value, float) and not abs(value) < float("inf"):
        raise ModelError(f"{value} is not a finite number. Give a value such as 0.5.")
    return repr(value) if type(value) in (int, float) else read_text(value)


def read_number(value: Any) -> sp.Expr:
    with suppress(ModelError):
        number = parse(read_formula(value), {})
        if number == 0 or 1e-100 <= abs(number) <= 1e100:
            return number
    raise ModelError(
        f"{str(value)[:40]!r} is not a finite number of size 1e-100 to 1e100. Write 0.5, 2e-3 or "
        '"1/70". A formula with names in it goes under [definitions].'
    )


def read_pair(value: Any) -> tuple[float, float]:
    if len(typed(value, list)) != 2 or not all(type(x) in (int, float) for x in value):
        raise ModelError("expected two numbers, such as [0, 1].")
    return value[0], value[1]
