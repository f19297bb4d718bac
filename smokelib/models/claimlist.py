"""Read the `claims` of a model file. Only their shape is checked: a wrong formula is a finding."""

import re
from collections.abc import Collection, Mapping
from typing import Any

from smokelib.errors import ModelError, suggest
from smokelib.models.fields import known, place, read_table, read_text, typed

KINDS = ("r0", "equilibrium", "stable", "unstable")
_KEYS = ("id", "at", "says", "set", "given", *KINDS)
_ID = re.compile("[a-z0-9][a-z0-9_.-]*")


def read_claims(
    entries: Any, states: list[str], sets: Collection[str]
) -> tuple[Mapping[str, Any], ...]:
    """Return each claim with its `id`, `at` and `given`, and whichever other keys it has.

    Numbers and formulas stay text, and lists become tuples.
    """
    claims: dict[str, Mapping[str, Any]] = {}
    with place("claims"):
        typed(entries, list)
    for number, entry in enumerate(entries, 1):
        with place(f"claim {number}"):
            claim = _claim(entry, states, sets)
            if claim["id"] in claims:
                raise ModelError(f"the id {claim['id']!r} is given twice. Rename one of them.")
            claims[claim["id"]] = claim
    return tuple(claims.values())


def _claim(entry: Any, states: list[str], sets: Collection[str]) -> dict[str, Any]:
    for key in typed(entry, dict):
        known(key, _KEYS, "key")
    kinds = [kind for kind in KINDS if kind in entry]
    if not kinds:
        raise ModelError(f"it claims nothing. Give one of {', '.join(KINDS)}.")
    if len(kinds) > 1 and kinds != ["stable", "unstable"]:
        raise ModelError(f"it has both {kinds[0]} and {kinds[1]}. Make a claim of each.")
    readers: dict[str, Any] = {
        "id": _id,
        "at": _printed,
        "says": read_text,
        "set": lambda name: _set(name, sets),
        "given": _conditions,
        "r0": _printed,
        "stable": lambda names: _states(names, states),
        "unstable": lambda names: _states(names, states),
    }
    claim: dict[str, Any] = {"at": "", "given": ()}
    for key, read in readers.items():
        if key in entry or key == "id":
            with place(key):
                claim[key] = read(entry.get(key))
    if "equilibrium" in entry:
        claim["equilibrium"] = read_table(entry, "equilibrium", _printed, states)
        if not claim["equilibrium"]:
            raise ModelError(f'equilibrium: it is empty. Write {{ {states[0]} = "0.4", … }}.')
    return claim


def _id(value: Any) -> str:
    if not _ID.fullmatch(text := _printed(value)) or len(text) > 80:
        raise ModelError(
            f"{text[:40]!r} cannot be an id. Use up to 80 small letters, digits and hyphens, "
            'as in "theorem-2".'
        )
    return text


def _printed(value: Any) -> str:
    text = str(value) if type(value) is int else read_text(value).strip()
    if not text:
        raise ModelError("it is empty. Give what the paper prints.")
    return text.replace("_", "") if re.fullmatch(r"[-+.eE\d_]*\d_\d[-+.eE\d_]*", text) else text


def _set(name: Any, sets: Collection[str]) -> str:
    if (name := _printed(name)) not in sets:
        raise ModelError(f"there is no parameter set {name[:40]!r}. {suggest(name, sets)}")
    return name


def _conditions(value: Any) -> tuple[str, ...]:
    return tuple(map(_printed, [value] if isinstance(value, str) else typed(value, list)))


def _states(names: Any, states: list[str]) -> tuple[str, ...]:
    chosen = tuple(known(name, states, "state") for name in typed(names, list))
    if len(set(chosen)) < len(chosen):
        raise ModelError("list each positive state once.")
    return chosen
